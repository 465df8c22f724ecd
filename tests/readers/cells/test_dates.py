"""Dates as people write them. The expected dates are those typed into each file."""

import pandas as pd
import pytest

import mortlab as ml

NAMES = "id,Date of birth,entry,exit,status\n"
ONE_LIFE = NAMES + "A,1950-02-03,2010-01-01,2011-01-01,died\n"


def born(text):
    return ONE_LIFE.replace("1950-02-03", f'"{text}"')


@pytest.mark.parametrize(
    "text",
    [
        *("1950-02-23", "1950/2/23", "19500223", "23/02/1950", "2/23/1950", "23.02.1950", "23-Feb-1950"),
        *("23FEB1950", "February 23, 1950", "Thu 23rd February 1950", "1950-02-23T23:30:00-05:00"),
    ],
)
def test_date_spellings(read, text):
    assert read(born(text))["birth"].tolist() == [pd.Timestamp("1950-02-23")]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("03/02/1950", {"dayfirst": True}, "1950-02-03"),
        ("03/02/1950", {"dayfirst": False}, "1950-03-02"),
        ("23/02/30", {"last_year": 2025}, "1930-02-23"),
        ("36526", {"date_origin": "excel"}, "2000-01-01"),
        ("-1", {"date_origin": "1960-01-01"}, "1959-12-31"),
    ],
)
def test_the_argument_named_settles_an_ambiguous_date(read, text, options, expected):
    with pytest.raises(ml.DataError, match=f"row 2.* {next(iter(options))}="):
        read(born(text))
    assert read(born(text), **options)["birth"].tolist() == [pd.Timestamp(expected)]


def test_one_cell_shows_the_order_for_all(read):
    records = read(NAMES + "A,03/02/1950,01/04/2010,13/01/2011,1")
    assert records.loc[0, ["birth", "entry"]].tolist() == [
        pd.Timestamp("1950-02-03"),
        pd.Timestamp("2010-04-01"),
    ]


def test_a_decimal_year_beside_dates(read):
    assert read(born("1950,25"))["birth"].tolist() == [pd.Timestamp("1950-04-02")]


@pytest.mark.parametrize("origin", [None, "excel"])
def test_a_year_alone_is_no_date(read, origin):
    with pytest.raises(ml.DataError, match="is a year, not a date"):
        read(born("1950"), date_origin=origin)
