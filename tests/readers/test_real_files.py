"""Real downloads, checked against each other and against a plain parse by pandas."""

import ast

import numpy as np
import pandas as pd
import pytest

import mortlab as ml
from mortlab.data.download import fetch
from mortlab.data.sources import download_for

XLS, XLSX = "nationallifetables3yearenglandandwales.xls", "nationallifetables3yreng.xlsx"
SSA = "PerLifeTables_M_Hist_TR2020.csv"


def plain(path):
    return pd.read_csv(path, sep=r"\s+", skiprows=2, na_values=".", dtype={"Year": str})


@pytest.mark.parametrize("country", ["GBR_NP", "ISL", "USA"])
def test_deaths_and_exposures(formats, country):
    paths = [formats / f"{country}.{what}_1x1.txt" for what in ("Deaths", "Exposures")]
    table = ml.read(*paths)
    for name, raw in zip(("deaths", "exposure"), map(plain, paths), strict=True):
        np.testing.assert_array_equal(table[name], pd.concat([raw["Female"], raw["Male"]]))
    assert table["open_interval"].equals(table["age"] == 110)


def test_rates(formats):
    path = formats / "AUS.Mx_1x1.txt"
    np.testing.assert_array_equal(ml.read(path, sex="male")["mx"], plain(path)["Male"])


def test_populations_count_1959_once(formats):
    raw = plain(path := formats / "USA.Population.txt")
    table = ml.read(path, sex="total", years=1959)
    np.testing.assert_array_equal(table["population_count"], raw.loc[raw["Year"] == "1959+", "Total"])


def test_age_groups_add_up_the_single_ages(formats):
    with pytest.warns(ml.DataWarning, match="age groups differ"):
        table = ml.read(
            formats / "USA.Deaths_5x1.txt", formats / "USA.Exposures_1x1.txt", sex="male", years=2016
        )
    lived = plain(formats / "USA.Exposures_1x1.txt").query("Year == '2016'")["Male"].to_numpy()
    np.testing.assert_allclose(table["exposure"], np.add.reduceat(lived, table["age"]))
    single = plain(formats / "USA.Deaths_1x1.txt").query("Year == '2016'")["Male"].to_numpy()
    assert table["width"][:3].tolist() == [1, 4, 5]
    np.testing.assert_allclose(table["deaths"], np.add.reduceat(single, table["age"]), atol=0.03)


@pytest.fixture(scope="module")
def usa(formats):
    return ml.read(formats / "USA.Deaths_1x1.txt", formats / "USA.Exposures_1x1.txt", sex="male", years=2016)


def test_our_life_table_agrees_with_the_hmds(formats, usa):
    """The HMD prints e0 = 76.21 and e65 = 18.15 for US males in 2016."""
    printed = ml.read(formats / "USA.mltper_1x1.txt", years=2016)
    assert printed["ex"][[0, 65]].tolist() == [76.21, 18.15]
    np.testing.assert_allclose(ml.life_table(usa)["ex"][[0, 65]], [76.21, 18.15], atol=0.03)


@pytest.mark.parametrize(("name", "skip"), [(XLS, 6), (XLSX, 5)])
def test_ons_workbooks(formats, name, skip):
    raw = pd.read_excel(formats / name, "2015-2017", skiprows=skip, nrows=101, engine="calamine")
    table = ml.read(formats / name, years=2016)
    np.testing.assert_array_equal(table["qx"], pd.concat([raw["qx.1"], raw["qx"]]))
    assert set(table["period"]) == {"2015-2017"}


def test_ssa_file(formats):
    raw, table = pd.read_csv(formats / SSA, skiprows=4), ml.read(formats / SSA)
    np.testing.assert_allclose(table[["year", "qx", "dx", "Lx"]], raw[["Year", "q(x)", "d(x)", "L(x)"]])


@pytest.mark.parametrize(
    ("name", "options"),
    [(XLS, {"sheet": "2015-2017"}), (XLSX, {"sheet": "2015-2017"}), (SSA, {"years": 2016})],
)
def test_a_published_table_serves_as_the_standard(formats, usa, name, options):
    standard = ml.read(formats / name, sex="male", **options)
    adults = usa[usa["age"].between(60, 89)]
    expected = adults["exposure"] * standard["mx"][adults.index]
    statistic = ml.compare_rates(adults, standard).loc["chi_square", "statistic"]
    assert statistic == pytest.approx(((adults["deaths"] - expected) ** 2 / expected).sum())
    graduated = ml.graduate(adults, "standard", standard=standard)
    np.testing.assert_allclose(graduated.fitted, adults["deaths"] / adults["exposure"], rtol=0.3)


@pytest.mark.parametrize(
    ("name", "skip", "sex"), [("nchs_2022_table02.xlsx", 2, "male"), ("nchs_2005_Table03.xls", 6, "female")]
)
def test_nchs_workbooks(formats, name, skip, sex):
    raw = pd.read_excel(formats / name, skiprows=skip, nrows=101, engine="calamine")
    table, printed = ml.read(formats / name, sex=sex), ["qx", "lx", "dx", "Lx", "Tx", "ex"]
    np.testing.assert_array_equal(table[printed], raw[printed])
    assert table["age"].tolist() == list(range(101))
    assert table["open_interval"].equals(table["age"] == 100)


@pytest.mark.parametrize(("sex", "first"), [("male", 1), ("female", 15)])
def test_destatis_file(formats, sex, first):
    path = formats / "destatis_2020-2022.csv"
    raw = pd.read_csv(path, sep=";", decimal=",", skiprows=10, nrows=101, header=None)
    table = ml.read(path, sex=sex, years=(2020, 2022))
    expected = raw[[first + offset for offset in (0, 4, 6, 8, 10, 12)]]
    np.testing.assert_allclose(table[["qx", "lx", "dx", "Lx", "Tx", "ex"]], expected, rtol=1e-12)


def test_istat_file(formats):
    path = formats / "istat_2014_femmine.csv"
    raw = pd.read_csv(path, sep=";", decimal=",", skiprows=1).iloc[:, [0, 1, 2, 3, 4, 6]]
    table = ml.read(path, sex="female", years=2014)
    np.testing.assert_allclose(table[["age", "lx", "dx", "qx", "Lx", "ex"]], raw * [1, 1, 1, 0.001, 1, 1])


def test_eurostat_file(formats):
    """The file's own totals over all ages are 227,733,475 females and 217,069,355 males."""
    table = ml.read(formats / "eurostat_demo_pjan_1_Data.csv")
    assert table.groupby("sex")["population_count"].sum().tolist() == [227_733_475, 217_069_355]
    assert table["age"].tolist() == [*range(101)] * 2
    assert table["open_interval"].equals(table["age"] == 100)


def test_stats_nz_files(formats):
    """The deaths are in groups up to 100+ and the population in single ages up to 95+."""
    paths = [formats / f"statsnz_{what}.csv.gz" for what in ("deaths", "pop")]
    deaths = pd.read_csv(paths[0], skiprows=3, nrows=22, header=None)[4]
    people = pd.read_csv(paths[1], skiprows=4, nrows=96, header=None)[4]
    with pytest.warns(ml.DataWarning, match="population stands for|age groups differ"):
        table = ml.read(*paths, sex="female", years=2022)
    assert table["age"].tolist() == [0, 1, *range(5, 100, 5)]
    assert table["deaths"].tolist() == [*deaths[:20], deaths[20:].sum()]
    assert table["exposure"].tolist() == np.add.reduceat(people.to_numpy(), table["age"]).tolist()


@pytest.mark.parametrize(("name", "ages"), [("soa_t17.csv", 101), ("soa_t1152.csv", 96)])
def test_soa_files(formats, name, ages):
    last_rows = [line.split(",")[:2] for line in (formats / name).read_text("cp1252").splitlines()[-ages:]]
    with pytest.warns(ml.DataWarning, match="age nearest birthday|ultimate rates were read"):
        table = ml.read(formats / name, sex="female")
    np.testing.assert_array_equal(table[["age", "qx"]], np.array(last_rows, dtype=float))


@pytest.mark.parametrize("names", [["stmomo_Dxt.csv", "stmomo_Ext.csv"], ["EWMaleData.rda"]])
def test_stmomo_files(formats, names):
    table = ml.read(*(formats / name for name in names))
    for column, name in (("deaths", "Dxt"), ("exposure", "Ext")):
        raw = pd.read_csv(formats / f"stmomo_{name}.csv", index_col=0).rename(columns=int)
        read = table.pivot(index="age", columns="year", values=column)
        pd.testing.assert_frame_equal(read, raw, check_dtype=False, check_names=False, rtol=1e-12)


def test_dbkgrad_file(load):
    italy = load("Italy", "male", source="italy")
    with pytest.warns(ml.DataWarning, match="population stands for|deaths were computed|half the deaths"):
        table = ml.read(fetch(download_for("italy", "Italy")))
    columns = ["year", "age", "deaths", "exposure"]
    np.testing.assert_allclose(table[columns], italy[columns])


def follow(path):
    """Read a file by the call that its refusal suggests."""
    with pytest.raises(ml.DataError) as refusal:
        ml.read(path)
    sheet, _, cells = str(refusal.value).rpartition("point: ")[2].partition("cells=")
    return ml.read(path, sheet=sheet.split("'")[1] if sheet else None, cells=ast.literal_eval(cells))


def test_rp_2014(formats):
    raw = pd.read_excel(path := formats / "soa_RP2014.xlsx", skiprows=3, engine="calamine")
    with pytest.warns(ml.DataWarning, match="no rate at age 81–120"):
        np.testing.assert_array_equal(follow(path)[["age", "qx"]], raw[["Age", "Total Males Employee"]])
    cells = {"age": "A37:A107", "male qx": "C37:C107", "female qx": "F37:F107"}
    printed = [raw[f"Total {sex} Healthy Annuitant"].dropna() for sex in ("Females", "Males")]
    np.testing.assert_array_equal(ml.read(path, sheet="RP2014", cells=cells)["qx"], pd.concat(printed))


@pytest.mark.parametrize(("sex", "first"), [("male", 1), ("female", 7), ("total", 13)])
def test_statistik_austria(formats, sex, first):
    path = formats / "statat_smoothed.ods"
    raw = pd.read_excel(path, "2019-2021", skiprows=7, nrows=112, header=None, engine="calamine")
    table = ml.read(path, sex=sex, years=(2019, 2021))[["age", "qx", "lx", "dx", "Lx", "Tx", "ex"]]
    np.testing.assert_array_equal(table, raw[[0, *range(first, first + 6)]].dropna().astype(float))


def test_un_world_population_prospects(formats):
    raw = pd.read_csv(path := formats / "wpp2017_deaths_female.csv", skiprows=12, dtype=str)
    raw = raw.sort_values([raw.columns[2], "Period"])
    with pytest.warns(ml.DataWarning, match="read as the group"):
        table = follow(path)
    thousands = raw.iloc[:, 6:].replace(" ", "", regex=True).astype(float)
    np.testing.assert_array_equal(table["deaths"], 1000 * thousands.to_numpy().ravel())
    assert table.iloc[0][["sex", "period", "age", "width"]].tolist() == ["female", "1950-1955", 0, 5]


def test_stats_nz_cohorts(formats):
    path, printed = formats / "statsnz_cohorts_male.xlsx", ["age", "lx", "Lx", "dx", "qx", "mx", "ex"]
    raw = pd.read_excel(path, "1876", skiprows=11, nrows=51, header=None, engine="calamine").to_numpy(float)
    with pytest.warns(ml.DataWarning, match="any `year` is one of birth"):
        table = ml.read(path, sheet="1876", sex="male", years=1876)
    np.testing.assert_array_equal(
        table[printed], np.vstack([raw[:, :9], raw[:-1, 10:]])[:, [0, 1, 2, 3, 5, 6, 8]]
    )


def test_abs_file(formats):
    path = formats / "abs_LifeTablesAUS.csv"
    raw = pd.read_csv(path, skiprows=7, nrows=101, header=None, thousands=",", encoding="cp1252").to_numpy()
    np.testing.assert_array_equal(
        ml.read(path)[["lx", "qx", "Lx", "ex"]], np.vstack([raw[:, 5:9], raw[:, 1:5]])
    )


def test_th_00_02(formats):
    """Its `Lx` are the survivors."""
    raw = pd.read_excel(path := formats / "insee_TH00-02_D.xls", "Table", engine="calamine")
    np.testing.assert_array_equal(ml.read(path)[["age", "lx", "qx", "ex"]], raw[["Age", "Lx", "Qx", "Ex"]])
