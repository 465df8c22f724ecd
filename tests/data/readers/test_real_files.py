"""Real downloads, checked against each other and against a plain parse by pandas."""

import numpy as np
import pandas as pd
import pytest

import mortlab as ml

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


def test_age_groups_add_up_the_single_ages(formats, write):
    """There is no file of grouped exposures, so the grouped deaths stand in for them."""
    grouped = formats / "USA.Deaths_5x1.txt"
    stand_in = write(grouped.read_text().replace("Deaths (", "Exposure to risk ("), "Exposures_5x1.txt")
    table = ml.read(grouped, stand_in, sex="male", years=2016)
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
    raw = pd.read_excel(formats / name, "2015-2017", skiprows=skip, nrows=101)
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
