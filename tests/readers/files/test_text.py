"""Deaths and exposures in text files. The expected values are those typed into each file."""

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import mortlab as ml

NAMES = "age,deaths,exposure\n"
ROWS = "60,8,7620.5\n61,1200,15377.25\n62,0,99\n"
CLEAN = NAMES + ROWS
EXPECTED = pd.DataFrame({"age": [60, 61, 62], "deaths": [8.0, 1200, 0], "exposure": [7620.5, 15377.25, 99]})

SAME_TABLE = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "code page in a title": f"Смертность\n{CLEAN}".encode("cp1251"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "thousands commas": NAMES + '60,8,"7,620.5"\n61,"1,200","15,377.25"\n62,0,99',
    "thousands points": "age;deaths;exposure\n60;8;7.620,5\n61;1.200;15.377,25\n62;0;99",
    "thousands spaces": "age;deaths;exposure\n60;8;7 620,5\n61;1\xa0200;15\u202f377,25\n62;0;99",
    "titles and notes": f"Deaths by age\n\n{CLEAN}\n* Provisional\nSource: our books, 2020, 2021",
    "units": NAMES + "years,number,person-years\n" + ROWS,
    "empty cells": ",age,,deaths,exposure,\n,,,,,\n,60,,8,7620.5,\n\n,61,,1200,15377.25,\n,62,,0,99,",
    "total": CLEAN + "Total,1208,23096.75",
    "unlabelled total": CLEAN + ",1208,23096.75",
    "summed ages": "n,age,deaths,exposure\n1,60,8,7620.5\n2,61,1200,15377.25\n3,62,0,99\nSum,183,1208,",
    "repeated names": CLEAN.replace("61,", NAMES + "61,"),
    "unsorted": NAMES + "62,0,99\n60,8,7620.5\n61,1200,15377.25",
    **{
        names: f"{names}\n{ROWS}"
        for names in ("x,Dx,ECx", "x,dx,Ex", " AGE , Deaths ,Person-Years", "Age (years),d_x,Exposed to risk")
    },
}


@pytest.mark.parametrize("content", SAME_TABLE.values(), ids=SAME_TABLE)
def test_equals_the_clean_file(read, content):
    assert_frame_equal(read(content), EXPECTED)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("63,five,100", "'five' in column 'deaths' is not a number"),
        ("63,-1,100", "is negative"),
        ("63,1,1e999", "is infinite"),
        ("63,,100", "deaths is missing"),
        ("63,1", "exposure is missing"),
        ("63,1,0", "deaths without exposure"),
        ("61,1,100", "age 61 is a duplicate of row 3"),
        ("63,1,1,000", "4 cells but 3 column names"),
        ('63,1,"10,5"', "different decimal mark"),
        ('63,1,"100', "quotation mark is never closed"),
        ("#REF!,1,100", "is not an age"),
        ("*63,1,100", "is not an age"),
        ("999,1,100", "above 150"),
        ("sixty,one,many\n64,1,100", "is not a number"),
        ("Females\n60,1,100", "a table for 'Females' begins here"),
        ("age,qx\n60,0.1", "a second table begins here"),
    ],
)
def test_a_bad_row_is_refused_with_its_number(read, row, message):
    with pytest.raises(ml.DataError, match=rf"In table.csv, row 5\b.*{message}"):
        read(CLEAN + row)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        (NAMES, "no data rows"),
        ("dob;x\n1;mx;Wiek;61", "no entry column"),
        (ROWS, "expected column names"),
        (b"%PDF-1.7\n", "not a text, CSV"),
        (NAMES + "60+,1,9\n61,1,9", "already in the age group of row 2"),
        (NAMES + ",,thousands\n" + ROWS, "in units of 'thousands'"),
        ("age,deaths,exposure (thousands)\n" + ROWS, "no exposure column"),
        (",,Deaths\nage,Female,Male\n60,1,2", "nothing says what column 'Female' holds"),
        ("age,deaths,exposure,width\n60,1,9,0", "not the width of a closed age group"),
        (f"population,{NAMES}Total,60,1,9\nTotal,6l,1,9", "'6l' .* is not an age"),
    ],
)
def test_a_bad_file_is_refused(read, content, message):
    with pytest.raises(ml.DataError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "age at death not known,3,", "row 5, .* was taken for a note"),
        (CLEAN + "63,,", "missing values are left empty"),
        ("Exposure in thousands\n" + CLEAN, "a title or note says 'in thousands'"),
        (NAMES + "60,80,7.5", "more deaths than person-years"),
        (f"population,{NAMES}Zürich,60,5,90".encode("cp1252"), "'Zürich' .* read as Windows-1252"),
    ],
)
def test_a_doubt_is_a_warning_at_the_callers_line(write, content, message):
    with pytest.warns(ml.DataWarning, match=message) as caught:
        ml.read(write(content))
    assert [warning.filename for warning in caught] == [__file__]


def test_deaths_and_exposures_in_two_files(write):
    deaths = write("x,Dx\n62,0\n61,1200\n60,8", "a.csv")
    assert_frame_equal(ml.read(deaths, write("x;ECx\n60;7620,5\n61;15377,25\n62;99", "b.csv")), EXPECTED)


@pytest.mark.parametrize(
    "options",
    [
        {"decimal": ";"},
        {"encoding": "hex"},
        {"columns": {"deths": "d"}},
        {"columns": {1: "age"}},
        {"sheet": 0},
    ],
)
def test_a_bad_argument_is_named(read, options):
    with pytest.raises(ml.DataError, match=next(iter(options))):
        read(CLEAN, **options)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ml.DataError, match=r"no file or folder .*absent\.csv"):
        ml.read(tmp_path / "absent.csv")
