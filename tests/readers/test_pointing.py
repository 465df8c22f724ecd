"""`cells=`, and the refusals that lead to it. The expected values are those typed into each file."""

import ast
from datetime import datetime

import pytest

import mortlab as ml

ODD = "Our scheme\n\nWiek,Zgony,Lata\n60,5,90\n61,6,80\nRazem,11,170\n"
CELLS = {"age": "A4:A5", "deaths": "B4:B5", "exposure": "C4:C5"}
COUNTS = [[60, 5, 90], [61, 6, 80]]


def suggested(call):
    """The arguments in the last line of a refusal."""
    with pytest.raises(ml.DataError) as refusal:
        call()
    text = str(refusal.value).rpartition("\n")[2].partition(": ")[2]
    return {each.arg: ast.literal_eval(each.value) for each in ast.parse(f"f({text})").body[0].value.keywords}


@pytest.mark.parametrize(
    ("content", "cells"),
    [
        (ODD, CELLS),
        (ODD.replace(",", ";"), {"age": "$a$4:$a$5", "deaths": "B5:B4", "exposure": " C4:C5 "}),
        ("60 5 90\n\n61 6 80", {"age": "A1:A", "deaths": "B1:B", "exposure": "C1:C"}),
        ("60,5,90\n61,6,80", {"age": "A1:A99", "deaths": "B1:B99", "exposure": "C1:C99"}),
        ("a,60,61\nb,5,6\nc,90,80", {"age": "B1:C1", "deaths": "B2:C2", "exposure": "B3:C3"}),
        ("60,5,90,,61,6,80", {"age": "A1,E1", "deaths": "B1,F1", "exposure": "C1 G1"}),
        ('"Two\nlines",,\n60,5,90\n61,6,80', {"age": "A2:A3", "deaths": "B2:B3", "exposure": "C2:C3"}),
        ("60,5,0.09\n61,6,0.08", {"age": "A1:A2", "deaths": "B1:B2", "exposure (thousands)": "C1:C2"}),
    ],
)
def test_columns_rows_and_areas_of_text(read, content, cells):
    assert read(content, cells=cells).to_numpy().tolist() == COUNTS


def test_letters_count_from_the_edge_of_the_sheet(workbook):
    rows = [[], [None] * 26 + [60, 0.2, 0.1], [], [None] * 26 + [61, 0.4, "x"]]
    path = workbook({"Notes": [["Read me"]], "2019": rows})
    table = ml.read(path, sheet="2019", cells={"age": "AA2:AA4", "male qx": "AB2:AB4"})
    assert table[["sex", "age", "qx"]].to_numpy().tolist() == [["male", 60, 0.2], ["male", 61, 0.4]]
    assert "year" not in table
    with pytest.raises(ml.DataError, match=r"sheet '2019', row 4: 'x' .* not a number: see cell AC4"):
        ml.read(path, sheet="2019", cells={"age": "AA2:AA4", "qx": "AC2:AC4"})
    with pytest.raises(ml.DataError, match=r"which of 'Notes', '2019'.*sheet="):
        ml.read(path, cells={"age": "AA2:AA4", "qx": "AB2:AB4"})


def test_blocks_in_two_sheets_or_files(workbook, write):
    cells = {"age": "One!A2:A3", "year": "One!B1:C1", "deaths": "One!B2:C3", "exposure": "'No 2'!A1:B2"}
    expected = [[2010, 60, 5, 90], [2010, 61, 6, 80], [2011, 60, 7, 70], [2011, 61, 8, 60]]
    path = workbook({"One": [[None, 2010, 2011], [60, 5, 7], [61, 6, 8]], "No 2": [[90, 70], [80, 60]]})
    assert ml.read(path, cells=cells).to_numpy().tolist() == expected
    paths = write(",2010,2011\n60,5,7\n61,6,8", "One"), write("90,70\n80,60", "No 2")
    assert ml.read(*paths, cells=cells).to_numpy().tolist() == expected


def test_each_sex_may_have_its_own_ages_and_one_cell_may_give_the_year(read):
    cells = {
        "year": "A1",
        "male age": "A2:A3",
        "male mx": "B2:B3",
        "female age": "A5:A6",
        "female mx": "B5:B6",
    }
    table = read("2019,\n60,0.3\n61,0.4\n,\n70,0.1\n71,0.2", cells=cells)
    assert table.iloc[[0, -1], :4].to_numpy().tolist() == [["female", 2019, 70, 0.1], ["male", 2019, 61, 0.4]]


def test_records(workbook):
    life = [datetime(1950, 2, 3), datetime(2010, 4, 5), datetime(2011, 6, 7)]
    path = workbook({"Lives": [["a", "b", "c", "d"], [*life, "Z"], [*life[:2], None, "Q"]]})
    cells = {"birth": "A2:A", "entry": "B2:B", "exit": "C2:C", "status": "D2:D"}
    records = ml.read(path, cells=cells, status_codes={"Z": True, "Q": False})
    assert records.iloc[0].tolist() == [*life, True]
    assert records["exit"].isna().tolist() == [False, True]


def test_a_further_range_is_added_up(read):
    cells = {"cause": "A1:A2", "age": "B1:B2", "deaths": "C1:C2", "exposure": "D1:D2"}
    assert read("x,60,2,90\ny,60,3,90", cells=cells, add_up="cause").to_numpy().tolist() == COUNTS[:1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"age": "A4:A6", "deaths": "B4:B6", "exposure": "C4:C6"}, "'Razem' .* not an age: see cell A6"),
        ({"deaths": "B4:B6"}, "'age' has 2 × 1 cells, but 'deaths' has 3 × 1"),
        ({"exposure": "C4"}, "'exposure' has 1 × 1"),
        ({"deaths": "Zgony"}, "'Zgony' is not a range"),
        ({"deaths": "H4:H5"}, "'deaths' are empty"),
        ({"deaths": "A1:XFD1048576"}, "more cells in a range than the limit"),
        ({"deths": "B4:B5"}, "Unknown role 'deths' in cells="),
        ({"qx": "B4:B5"}, "takes age with deaths and exposure"),
        ({"age": 4}, "cells must be a dict"),
    ],
)
def test_refusals(read, change, message):
    with pytest.raises(ml.DataError, match=message):
        read(ODD, cells=CELLS | change)


@pytest.mark.parametrize(
    ("content", "change", "message"),
    [
        (ODD.replace("Our scheme", "Our lives are in thousands"), {}, "says 'in thousands'"),
        (ODD.replace("Wiek", "Age nearest"), {}, "age nearest birthday"),
        (ODD.replace("6,80", "6,1,080"), {}, "differ in their number of cells"),
        (ODD, {"exposure": "C5:C6"}, "one cell out of step"),
    ],
)
def test_pointing_does_not_silence_a_doubt(read, content, change, message):
    with pytest.warns(ml.DataWarning, match=message):
        read(content, cells=CELLS | change)


def test_a_refusal_shows_the_corner(read):
    with pytest.raises(ml.DataError) as refusal:
        read(ODD)
    lines = [line.split() for line in str(refusal.value).splitlines()]
    assert lines[2:6] == [
        [*"ABC"],
        ["1", "Our", "scheme"],
        ["3", "Wiek", "Zgony", "Lata"],
        ["4", "60", "5", "90"],
    ]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (ODD, {"age": [60, 61], "deaths": [5, 6], "exposure": [90, 80]}),
        ("At,Lived,Expected,Gone\n60,90,7,5\n61,80,8,6", {"deaths": [5, 6], "exposure": [90, 80]}),
        ("At,Exp. claims,Gone,Lived\n60,0.7,5,90\n61,0.8,6,80", {"deaths": [5, 6], "exposure": [90, 80]}),
        ("At,Year,Gone,Lived\n60,2010,5,90\n61,2010,6,80", {"deaths": [5, 6], "exposure": [90, 80]}),
        ("At,Graduated\n60,0.1\n61,0.2", {"qx": [0.1, 0.2]}),
        ("60;90;5\n61;80;6", {"deaths": [5, 6], "exposure": [90, 80]}),
        ("Wiek,Men's rate\n60,0.01\n61,0.02", {"sex": ["male"] * 2, "qx": [0.01, 0.02]}),
        ("age,deaths,exposure\n60,5,90\n61,6,80\nage,qx\n60,0.1\n", {"deaths": [5, 6]}),
        ("age,deaths,exposure\n60,5,90\n61,6,80\n60,1,9\n61,1,9", {"deaths": [5, 6]}),
        ("Age,Retired,,Age,qx\n60,0.1,,0,0.3\n61,0.2,,1,0.4", {"age": [60, 61], "qx": [0.1, 0.2]}),
        (",Men,,Women,\nAt,Dying,Lived,Dying,Lived\n60,5,90,2,70", {"deaths": [5], "exposure": [90]}),
        ("age,deaths,exposure\n,,thousands\n60,5,0.9", {"exposure": [900]}),
        ("age,Rate per 1000\n60,500\n61,250", {"qx": [0.5, 0.25]}),
        ("k,age,qx\n1,60,0.1\n2,60,0.2\n1,61,0.3\n2,61,0.4", {"qx": [0.1, 0.3, 0.2, 0.4]}),
        ("Plan,age,qx\nA,60,0.1\nB,60,0.2", {"population": ["A", "B"], "qx": [0.1, 0.2]}),
        (
            "Wiek,2010,2011\n60,0.1,0.2\n61,0.3,0.4",
            {"year": [2010, 2010, 2011, 2011], "qx": [0.1, 0.3, 0.2, 0.4]},
        ),
        ("Wiek,60,61,62\nZgony,5,6,7\nLata,90,80,70", {"age": [60, 61, 62], "exposure": [90, 80, 70]}),
        ("Nr,Ur,Od,Do,Stan\n1,1950-02-03,2010-01-01,2011-01-01,dead", {"died": [True]}),
    ],
)
def test_the_suggestion_reads_the_table(read, content, expected):
    table = read(content, **suggested(lambda: read(content)))
    assert {name: table[name].tolist() for name in expected} == expected


def test_the_suggestion_names_the_sheet(workbook):
    path = workbook(
        {"Notes": [["Read me"]], "Dane": [[None, "a", "b", "c"], *([None, *row] for row in COUNTS)]}
    )
    assert ml.read(path, **suggested(lambda: ml.read(path))).to_numpy().tolist() == COUNTS


def test_a_refusal_blames_the_names_and_not_the_total(read):
    with pytest.raises(ml.DataError, match="row 2: expected column names"):
        read("Our scheme\n,Attained,In force,Ceased\n,60,90,5\n,61,80,6\n,All,170,11")


def test_among_many_rates_the_corner_tells_them_apart_and_no_role_is_asked_for_the_sheet(read):
    names = "Age,Total Males Employee,Total Males Healthy Annuitant,,Age,Males,Females"
    with pytest.raises(ml.DataError, match="'Total Males Employee' holds") as refusal:
        read(f"{names}\n60,0.1,0.2,,0,0.3,0.4\n61,0.1,0.2,,1,0.3,0.4")
    cause, corner, _ = str(refusal.value).split("\n\n")
    assert "columns=" not in cause
    assert {"Employee", "Healthy", "Annuitant"} <= set(corner.split())
