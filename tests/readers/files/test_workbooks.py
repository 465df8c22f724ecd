"""xlsx, xls and ods workbooks. Each test runs on all three formats."""

from datetime import datetime

import pytest

import mortlab as ml

NAMES = ["Age", "Deaths", "Exposure"]
TABLE = [NAMES, [60, 5, 100.5], [61, 6, 90]]
VALUES = TABLE[1:]


def test_a_table_among_titles_notes_and_other_sheets(workbook):
    rows = [["Our scheme"], [], NAMES, ["60", 5, " 100.5"], [], [61.0, 6, 90], ["Total", 11, 190.5]]
    sheets = {"Notes": [["Read me"]], "Data": [[None, *row] for row in rows], "Old": TABLE}
    assert ml.read(workbook(sheets, hidden=["Old"])).to_numpy().tolist() == VALUES


@pytest.mark.parametrize("sheet", ["final", 1])
def test_rival_sheets_need_a_choice(workbook, sheet):
    path = workbook({"Draft": [NAMES, [70, 1, 9]], "Final": TABLE})
    with pytest.raises(ml.DataError, match="sheet="):
        ml.read(path)
    with pytest.raises(ml.DataError, match="Choose from 'Draft', 'Final'"):
        ml.read(path, sheet="Fnal")
    assert ml.read(path, sheet=sheet).to_numpy().tolist() == VALUES


def test_sheets_named_by_year_sex_or_content_are_put_together(workbook):
    assert ml.read(workbook({"2020": TABLE, "2019": TABLE}))["year"].tolist() == [2019, 2019, 2020, 2020]
    assert ml.read(workbook({"Men": TABLE, "Women": TABLE}), ages=60)["sex"].tolist() == ["female", "male"]
    halves = {"Deaths": [["Age", "M", "F"], [60, 5, 4]], "Exposure": [["Age", "M", "F"], [60, 90, 80]]}
    assert ml.read(workbook(halves)).to_numpy().tolist() == [["female", 60, 4, 80], ["male", 60, 5, 90]]


def test_a_sheet_of_numbers_is_not_left_out_in_silence(workbook):
    with pytest.warns(ml.DataWarning, match="sheet '2020'.* left out"):
        ml.read(workbook({"2019": TABLE, "2020": [["Aeg", *NAMES[1:]], *VALUES]}))


def test_tables_side_by_side_as_the_ons_prints_them(workbook):
    rows = [
        ["National Life Tables, Utopia, based on data for the years 2011-2013"],
        ["National life tables, Males", None, None, None, "National life tables, Females"],
        ["age", "mx", "qx", None, "age", "mx", "qx"],
        [0, 0.5, 0.4, None, 0, 0.2, 0.18],
    ]
    assert ml.read(workbook({"Table": rows})).to_numpy().tolist() == [
        ["Utopia", "female", 2012, 0, 0.2, 0.18, "2011-2013"],
        ["Utopia", "male", 2012, 0, 0.5, 0.4, "2011-2013"],
    ]


def test_dates_and_flags_stored_as_such(workbook):
    life = [datetime(1950, 2, 3), datetime(2010, 4, 5), datetime(2011, 6, 7), True]
    assert ml.read(workbook({"Lives": [["dob", "entry", "exit", "died"], life]})).iloc[0].tolist() == life


def test_dates_that_a_spreadsheet_half_converted(workbook):
    rows = [["dob", "entry", "exit", "died"], [datetime(1950, 2, 3), "2010-01-01", None, 0]]
    with pytest.raises(ml.DataError, match="may have been swapped"):
        ml.read(workbook({"Lives": [*rows, ["13/02/1950", "2010-01-01", None, 0]]}))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ([62, "#DIV/0!", 80], "'#DIV/0!' .* is not a number"),
        ([62, True, 80], "'True' .* is not a number"),
        ([datetime(2024, 4, 1), 1, 80], "is a date, not an age"),
    ],
)
def test_a_bad_cell_is_refused_with_its_sheet_and_row(workbook, row, message):
    with pytest.raises(ml.DataError, match=f"sheet 'Data', row 4: .*{message}"):
        ml.read(workbook({"Notes": [["Read me"]], "Data": [*TABLE, row]}))


def test_a_download_cut_short(workbook):
    path = workbook({"Data": TABLE})
    path.write_bytes(path.read_bytes()[:700])
    with pytest.raises(ml.DataError, match="damaged"):
        ml.read(path)


@pytest.mark.parametrize(
    "names",
    [
        ("M", "F", "T"),
        ("Males", "Females", "Total"),
        ("Males 2019", "2019_females", "Both sexes 2019"),
        ("Male pensioners", "Female pensioners", "All pensioners"),
    ],
)
def test_sheets_for_each_sex_and_their_total(workbook, names):
    path = workbook({name: [NAMES, [60, deaths, 99]] for name, deaths in zip(names, (5, 4, 9), strict=True)})
    assert ml.read(path)[["sex", "deaths"]].to_numpy().tolist() == [["female", 4], ["male", 5]]
    assert ml.read(path, sex="total", years=2019 if "2019" in names[0] else None)["deaths"].tolist() == [9]


@pytest.mark.parametrize("name", ["M", "Total", "Isle of Man", "Extract 2024", "Males, females"])
def test_a_sheet_name_that_need_not_be_a_sex_or_year(workbook, name):
    assert ml.read(workbook({name: TABLE})).to_numpy().tolist() == VALUES


def test_a_summary_sheet_is_not_counted_twice(workbook):
    path = workbook({"2018": TABLE, "2019": TABLE, "2016-2019": TABLE})
    with pytest.raises(ml.DataError, match=r"years=\(2016, 2019\) or years=\[2018, 2019\]"):
        ml.read(path)
    assert ml.read(path, years=[2018, 2019], ages=60)["year"].tolist() == [2018, 2019]
    assert ml.read(path, years=(2016, 2019), ages=60)["period"].tolist() == ["2016-2019"]


def test_rolling_periods_may_overlap(workbook):
    path = workbook(dict.fromkeys(["2010-2012", "2011-2013", "2012-2014"], TABLE))
    assert ml.read(path, ages=60)["year"].tolist() == [2011, 2012, 2013]
    assert ml.read(path, ages=60, years=(2011, 2013))["period"].tolist() == ["2011-2013"]


def test_an_error_is_not_an_empty_date_of_death(workbook):
    rows = [
        ["dob", "entry", "dod"],
        ["1950-01-01", "2010-01-01", "2011-01-01"],
        ["1950-01-01", "2010-01-01", "#DIV/0!"],
    ]
    with pytest.raises(ml.DataError, match=r"row 3: '#DIV/0!' .* is not a date"):
        ml.read(workbook({"Notes": [["Read me"]], "Lives": [[None, *row] for row in rows]}))


@pytest.mark.parametrize("workbook", ["xlsx", "ods"], indirect=True)
def test_a_birth_before_1900(workbook):
    life = [datetime(1890, 2, 3), datetime(1960, 4, 5), datetime(1971, 6, 7), True]
    rows = [[None, "dob", "entry", "exit", "died"], [None, *life]]
    assert ml.read(workbook({"Lives": rows})).iloc[0].tolist() == life
