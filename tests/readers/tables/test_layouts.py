"""Matrices, stacked tables and names in several rows. The expected values are those typed into each file."""

import pytest

import mortlab as ml

CELLS = [[2010, 60, 50, 5000], [2010, 61, 55, 4900], [2011, 60, 48, 5100], [2011, 61, 52, 4950]]
MATRICES = {
    "write.csv": '"","2010","2011"\n"60",{},{}\n"61",{},{}',
    "write.table": '"2010" "2011"\n"60" {} {}\n"61" {} {}',
    "R's names": "age,X2010,X2011\n60,{},{}\n61,{},{}",
    "corner": "Age \\ Year;2010;2011;Total\n60;{};{};1\n61;{};{};1\nTotal;;;1",
    "turned": "Our scheme\nYear,60,61\n2010,{0},{2}\n2011,{1},{3}\nSource: our books",
    "sections": "age,Value\n2010\n60,{0}\n61,{2}\n2011\n60,{1}\n61,{3}",
    "bulk": "unit,age\\TIME_PERIOD\t2010 \t2011 \nNR,TOTAL\t:\t:\n"
    "NR,Y60\t{} \t{} p\nNR,Y61\t{} ep\t{}\nNR,UNK\t0\t0",
}


@pytest.mark.parametrize("layout", MATRICES.values(), ids=MATRICES)
def test_age_by_year(write, layout):
    deaths, exposure = layout.format(50, 48, 55, 52), layout.format(5000, 5100, 4900, 4950)
    assert ml.read(write(exposure, "Ext.txt"), write(deaths, "my deaths.txt")).to_numpy().tolist() == CELLS
    paths = write(deaths, "a.txt"), write(exposure, "b.txt")
    assert ml.read(*paths, columns={"deaths": "a.txt", "exposure": "b.txt"}).to_numpy().tolist() == CELLS


@pytest.mark.parametrize(
    "content",
    [
        "age,deaths 2010,exposure 2010,deaths_2011,exposure_2011\n60,50,5000,48,5100\n61,55,4900,52,4950",
        ",2010,,2011,\nage,deaths,exposure,deaths,exposure\n60,50,5000,48,5100\n61,55,4900,52,4950",
        ",Deaths,,Exposure,\nage,2010,2011,2010,2011\n60,50,48,5000,5100\n61,55,52,4900,4950",
        "age,Measure,2010,2011\n60,Deaths,50,48\n60,Exposure,5000,5100\n61,Deaths,55,52\n61,Exposure,4900,4950",
        "2010\nage,deaths,exposure\n60,50,5000\n61,55,4900\n2011\nage,deaths,exposure\n60,48,5100\n61,52,4950",
    ],
)
def test_years_and_measures_in_one_file(read, content):
    assert read(content).to_numpy().tolist() == CELLS


@pytest.mark.parametrize(
    "content",
    [
        "Death rates by age\n,2010,\n,Male,Female\n60 years,0.2,0.1",
        "Death rates\n,Male,Female\nage,2010,2010\n60,0.2,0.1",
        "Year,age,mx\nMales\n2010,60,0.2\nFemales\n2010,60,0.1",
        "sex,age,indic_de,TIME_PERIOD,OBS_VALUE\nM,Y60,DEATHRATE,2010,0.2\nM,Y60,LIFEXP,2010,9\nF,Y60,DEATHRATE,2010,0.1",
    ],
)
def test_rates_by_sex_and_year(read, content):
    expected = [["female", 2010, 60, 0.1], ["male", 2010, 60, 0.2]]
    assert read(content).drop(columns="qx").to_numpy().tolist() == expected


def test_the_name_death_rates_does_not_mean_deaths(write):
    with pytest.raises(ml.DataError, match="nothing says what column '2010' holds"):
        ml.read(write(",2010\n60,0.01", "scheme_death_rates.csv"))


@pytest.mark.parametrize(
    "content", [",deaths,exposure\n0,5,90\n1,6,80", ",Alder,deaths,exposure\n7,60,5,90\n8,61,6,80"]
)
def test_row_numbers_are_not_ages(read, content):
    with pytest.raises(ml.DataError, match="no age column"):
        read(content)


def test_a_column_that_names_no_year_is_not_left_out_in_silence(write):
    with pytest.warns(ml.DataWarning, match=r"'2011\*'.* names no year"):
        assert ml.read(write("age,2010,2011*\n60,0.1,0.2", "qx.csv"))["year"].tolist() == [2010]


def test_the_open_class_starts_after_each_countrys_last_age(write):
    rows = ["AA,Y84\t9", "AA,Y85\t8", "AA,Y_OPEN\t7", "BB,Y84\t6", "BB,Y85\t: ", "BB,Y_OPEN\t5"]
    table = ml.read(write("\n".join(["geo,age\\time\t2016", *rows]), "demo_pjan.tsv"))
    assert table["age"].tolist() == [84, 85, 86, 84, 85]
    assert table.loc[table["open_interval"], "population_count"].tolist() == [7, 5]


def test_subtotals_and_suppressed_deaths(read):
    rows = ["Notes,Five-Year Age Groups,Sex,Deaths,Population,Crude Rate", ",< 1 year,Female,20,1000,2000.0"]
    rows += [
        ",< 1 year,Male,30,1000,3000.0",
        "Total,< 1 year,,50,2000,2500.0",
        ",1-4 years,Male,Suppressed,4000,Suppressed",
    ]
    with pytest.warns(ml.DataWarning, match=r"not given were left out \(age 1\)"):
        assert read("\n".join(rows))["deaths"].tolist() == [20, 30]


def test_a_totals_row_labelled_under_the_sex(read):
    rows = "sex,year,age,deaths,exposure\nmale,2010,80,5,100\nmale,2010,81,7,90\n"
    assert read(rows + "Total,,161,12,190")["deaths"].tolist() == [5, 7]
    with pytest.raises(ml.DataError, match="161"):  # with a year it is a row for both sexes, and mistyped
        read(rows + "Total,2010,161,12,190")


def test_a_shorter_table_side_by_side(read):
    assert read("age,qx,,age,qx\n0,0.1,,2,0.3\n1,0.2,,,")["qx"].tolist() == [0.1, 0.2, 0.3]
    with pytest.raises(ml.DataError, match="age 0 is in two tables side by side"):
        read("age,qx,age,qx\n0,0.1,0,0.3")


def soa(*tables, kind="Insured Lives Mortality"):
    parts = [f"Table # ,{number}\nRow\\Column,{rows}\n" for number, rows in enumerate(tables, 1)]
    return f"Table Name:,Invented\nContent Type:,{kind}\n\n" + "\n".join(parts)


def test_a_select_table_gives_its_ultimate_rates(read):
    with pytest.warns(ml.DataWarning, match="ultimate rates were read"):
        table = read(soa("1,2\n60,0.1,0.2", "1\n62,0.3"))
    assert table[["age", "qx"]].to_numpy().tolist() == [[62, 0.3]]


def test_stacked_tables_are_chosen_like_sheets(read):
    with pytest.raises(ml.DataError, match="sheet='Table 1'"):
        read(text := soa("1\n50,0.1", "1\n60,0.2"))
    assert read(text, sheet="Table 2")["qx"].tolist() == [0.2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (soa("1\n60,0.01", kind="Projection Scale"), "not plain death rates"),
        (soa("1,2\n60,0.1,0.2"), "by duration"),
    ],
)
def test_other_rates_are_refused(read, content, message):
    with pytest.raises(ml.DataError, match=message):
        read(content)
