"""What a reading says of itself, and what it warns of. The expected values are those typed into each file."""

import re
import zipfile
from datetime import date

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import mortlab as ml

NAMES, ROWS = "age,deaths,exposure\n", "60,9,1000\n61,11,990\n"
LIFE = "1950-03-01,2015-01-01"


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (
            "x,Dx,ECx\n" + ROWS,
            "column A ('x') became age, B ('Dx') became deaths, C ('ECx') became exposure.",
        ),
        ("Note,age,deaths,exposure\nnew,60,9,1000", "nothing was read from column A ('Note')."),
        ("Male pensioners\n" + NAMES + ROWS, "the sex was taken from a title."),
        ("Life table, year: 2019\nage,qx\n60,0.1", "the year was taken from a title."),
        ("age,qx per 1000\n60,9", "qx was multiplied by 0.001."),
        (NAMES + ROWS + "Total,20,1990", "passed over in row 4."),
        ("age,qx\n60,0.1", "only qx is printed"),
        ("age,mx\n0,0.1\n1,0.1\n5,0.1", "read as the group up to the next"),
        ("sex,age,qx\nF,60,0.1\nM,60,0.1\nT,60,0.1", "the total of both sexes was left out"),
        (f"dob,entry,exit,status\n{LIFE},2020-01-01,Dead", "in 'status', 'dead' is a death."),
        ("dob,entry,dod\n13/01/1950,01/02/2015,01/03/2016", "with the day first"),
        (f"dob,entry,dod,Annual pension\n{LIFE},2020-01-01,9000", "Amounts are not modelled"),
    ],
)
def test_an_ordinary_file_gets_an_account_and_no_warning(read, content, said):
    reading = read(content).attrs["reading"]
    assert isinstance(reading, tuple)
    assert said in " ".join(reading)


@pytest.mark.parametrize(
    ("content", "warned"),
    [
        ("age,pop,dths\n60,1000,9\n61,990,11", r"C \('dths'\) .* may hold the deaths.*'deaths': 'dths'"),
        ("Age,qx,qy\n60,0.010,0.006\n61,0.011,0.007", r"'qy'.* of the other sex"),
        ("x,Dx,Ex,Dy,Ey\n60,9,1000,6,1100", r"'Dy'.* of the other sex"),
        ("Age,Retired,,Age,Male qx,Female qx\n60,0.01,,0,0.003,0.002", r"'Retired'.* a second table"),
        ("Wiek,a,b\n1,2,3\n2,3,4\n3,4,5\n" + NAMES + ROWS, "second table seems to stand above"),
        (NAMES + ROWS + "Wiek,Zgony 2,Lata 2\n62,1,1000", "row 4 may begin a second table"),
        ("Compiled by the Women and Work Unit\n" + NAMES + ROWS, "sex was taken from 'Compiled.*'sex': None"),
        ("Report of the trustees for the years 2020-2021\n" + NAMES + ROWS, "year was taken from 'Report"),
        ("Cohort life tables (qx)\nage,1930,1931\n60,0.015,0.014", "'cohort', so any `year` is one of birth"),
        (NAMES + ROWS + "Total,33,2960", "total '33' in row 4 is not the sum"),
        (NAMES + "All ages,20,2990\n" + ROWS, "total '2990' in row 2 is not the sum"),
        (f"dob,entry,exit,status\n{LIFE},2020-01-01,A\n{LIFE},2020-01-01,D", "guessed .* 'd' is a death"),
        (
            f"dob,entry,dod,Paid up on\n{LIFE},2020-01-01,\n{LIFE},,2019-01-01",
            "holds dates.*'lapse': 'Paid up on'",
        ),
        (
            f"dob,entry,dod,status\n{LIFE},2020-01-01,dead\n{LIFE},,lapsed",
            "left stay at risk.*'lapsed' in row 3",
        ),
    ],
)
def test_what_could_change_a_number_warns_and_is_in_the_account(write, content, warned):
    with pytest.warns(ml.DataWarning) as caught:
        reading = ml.read(write(content, "qx.csv")).attrs["reading"]
    assert re.search(warned, " ".join(str(each.message) for each in caught))
    assert {str(each.message) for each in caught} <= set(reading)


def test_subtotals_that_agree_are_quiet(read):
    rows = (
        "M,60,9,1000\nF,60,5,800\nM,61,11,990\nF,61,6,700\nM,Total,20,1990\nF,Total,11,1500\n,Total,31,3490"
    )
    assert read("sex," + NAMES + rows)["deaths"].sum() == 31


def test_what_holds_for_many_sheets_is_said_once(workbook):
    sheet = [["Cohort life table"], ["age", "qx"], [60, 0.1]]
    with pytest.warns(ml.DataWarning, match="sheet '1930' and 2 more") as caught:
        table = ml.read(workbook(dict.fromkeys(["1930", "1931", "1932", "Old"], sheet), hidden=["Old"]))
    assert len(caught) == 1
    assert "hidden sheets were left out: 'Old'" in table.attrs["reading"][0]


def test_the_earliest_of_several_ways_out_ends_a_record(read):
    rows = f"{LIFE},2021-06-01,,,\n{LIFE},,2020-07-01,,\n{LIFE},,2022-01-01,2019-01-01,\n{LIFE},,,,2018-01-01"
    records = read(f"dob,Issue date,dod,Lapse date,Surrender date,Gone\n{rows}", columns={"lapse": "Gone"})
    assert records["exit"].dt.year.tolist() == [2021, 2020, 2019, 2018]
    assert records["died"].tolist() == [True, False, False, False]


def test_dates_that_do_not_matter_can_be_said_not_to(read):
    records = read(f"dob,entry,dod,Retired on\n{LIFE},2021-06-01,2016-01-01", columns={"lapse": None})
    assert records["exit"].dt.year.tolist() == [2021]


def test_a_total_of_any_name_is_not_added_to_its_parts(read):
    rows = "".join(f"{a},(alle),{30 + a},900\n{a},Krebs,{10 + a},900\n{a},Andere,20,900\n" for a in range(3))
    with pytest.warns(ml.DataWarning, match="'.alle.' are the sum of the others"):
        assert read("age,cause,deaths,exposure\n" + rows, add_up="cause")["deaths"].tolist() == [30, 31, 32]


def test_two_columns_may_name_the_population(read):
    text = "region,band,age,qx\n" + "".join(f"{r},{b},60,0.01\n" for r in "NS" for b in "AB")
    with pytest.raises(ml.DataError, match=r"columns=\{'population': 'region \+ band'\}"):
        read(text, columns={"population": "region"})
    table = read(text, columns={"population": "region + band"})
    assert table["population"].tolist() == ["N, A", "N, B", "S, A", "S, B"]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("age,qx (%)\n60,1.13%\n61,1.250 %", {"qx": [0.0113, 0.0125]}),
        ("age;qx\n60;1,13%\n61;0,0125", {"qx": [0.0113, 0.0125]}),
        ('"age" "deaths" "exposure"\n"7" 60 9 1000\n"9" 61 11 990\n', {"age": [60, 61], "deaths": [9, 11]}),
        ('"age";"qx"\n"1";60;0,1\n"2";61;0,2\n', {"age": [60, 61], "qx": [0.1, 0.2]}),
        ("age,mx\n&lt;1 year,0.02\n1-4 years,0.001\n&gt;= 5,0.016", {"age": [0, 1, 5]}),
        (",Männer,Frauen,Männer und Frauen,\nx,qx,qx,qx,x\n0,0.2,0.1,0.15,0", {"qx": [0.1, 0.2]}),
        ("Age,Male qx 2005,Male mx 2005\n60,0.4,0.5", {"mx": [0.5]}),
    ],
)
def test_spellings(read, content, expected):
    table = read(content)
    assert {name: table[name].tolist() for name in expected} == {n: approx(v) for n, v in expected.items()}


def test_a_year_is_for_both_sexes_or_neither(read):
    table = read("Age,qx2005,qy2005\n60,0.2,0.1", columns={"male qx": "qx2005", "female qx": "qy2005"})
    assert table[["sex", "qx"]].to_numpy().tolist() == [["female", 0.1], ["male", 0.2]]
    assert "year" not in table


@pytest.mark.parametrize("name", ["qx (%)", "qx"])
@pytest.mark.parametrize("shown", ["0.00%", "0.000 %"])
def test_cells_that_show_a_percentage_are_fractions_already(tmp_path, name, shown):
    book = openpyxl.Workbook()
    for row in (["age", name], [60, 0.0113], [61, 0.0125]):
        book.active.append(row)
        book.active.cell(book.active.max_row, 2).number_format = shown
    book.save(tmp_path / "q.xlsx")
    assert ml.read(tmp_path / "q.xlsx")["qx"].tolist() == approx([0.0113, 0.0125])


@pytest.mark.parametrize("workbook", ["ods"], indirect=True)
def test_percentages_in_opendocument(workbook, tmp_path):
    with zipfile.ZipFile(workbook({"A": [["age", "qx (%)"], [60, 0.0113]]})) as plain:
        parts = {name: plain.read(name) for name in plain.namelist()}
    with zipfile.ZipFile(tmp_path / "q.ods", "w") as book:
        for name, text in parts.items():
            book.writestr(name, text.replace(b'"float" office:value="0.', b'"percentage" office:value="0.'))
    assert ml.read(tmp_path / "q.ods")["qx"].tolist() == approx([0.0113])


@pytest.mark.parametrize("workbook", ["xlsx", "xls"], indirect=True)
def test_plain_numbers_under_a_per_cent_sign_are_divided(workbook):
    assert ml.read(workbook({"A": [["age", "qx (%)"], [60, 1.13]]}))["qx"].tolist() == approx([0.0113])


@pytest.mark.parametrize("workbook", ["xls"], indirect=True)
def test_an_old_workbook_does_not_tell_how_a_cell_is_shown(workbook):
    with pytest.warns(ml.DataWarning, match="show a % sign"):
        ml.read(workbook({"A": [["age", "qx (%)"], [60, 0.0113]]}))


@pytest.mark.parametrize("workbook", ["xlsx"], indirect=True)
def test_a_formula_without_a_value(workbook):
    life = [None, date(1940, 1, 1), date(2010, 1, 1), date(2015, 3, 1)]
    with pytest.warns(ml.DataWarning, match="cell E2 holds a formula with no saved value"):
        records = ml.read(
            workbook({"A": [[None, "dob", "entry", "exit", "dod"], [*life, "=D2"], [*life, life[3]]]})
        )
    assert records["exit"].tolist() == [pd.Timestamp("2015-03-01")] * 2
