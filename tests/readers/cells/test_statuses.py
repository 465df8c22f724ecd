"""Who died. In each file the first life dies and the second does not."""

import pytest

import mortlab as ml


def two_lives(names, dead, alive):
    dates = "1950-01-01,2010-01-01,2011-01-01"
    return f"dob,entry,exit,{names}\n{dates},{dead}\n{dates},{alive}"


@pytest.mark.parametrize(
    "cells",
    [
        ("Status,Exit reason", "Left,Death", "Left,"),
        ("Status,Reason for leaving", "Terminated,Death", "Terminated,Lapse"),
        ("Status,Died", "Dead,Y", "Retired,"),
        ("Status,Date died", "Retired,2011-01-01", "Retired,"),
        ("Status,Deceased", "Left,2011-01-01", "Left,"),
        ("Date of death,Died", ",2011-01-01", ","),
    ],
)
def test_a_death_in_any_column_counts(read, cells):
    assert read(two_lives(*cells))["died"].tolist() == [True, False]


@pytest.mark.parametrize(
    ("cells", "columns"),
    [
        (("Status,Died", "Retired,Y", "Retired,N"), {"status": "Died"}),
        (("Status,Event", "Active,1", "Active,0"), {"status": "Event"}),
        (("Status,Event", "Dead,0", "Alive,0"), {"status": "Status"}),
        (("Status,Reason", "Dead,Cancer", "Alive,"), {"status": "Status"}),
        (("Died,dod", "N,2011-01-01", "N,"), {"status": None}),
        (("dod,Died", "2011-01-01,", ",2011-01-01"), {"death": "dod"}),
    ],
)
def test_columns_that_disagree_about_a_death_need_a_choice(read, cells, columns):
    with pytest.raises(ml.DataError, match=f"columns={columns}"):
        read(two_lives(*cells))
    assert read(two_lives(*cells), columns=columns)["died"].tolist() == [True, False]


def test_an_exit_of_no_stated_kind_may_be_a_death(read):
    with pytest.raises(ml.DataError, match=r"'Terminated' .* status_codes="):
        read(two_lives("Status,Reason", "Terminated,Death", "Terminated,"))


def test_records_without_a_death_are_reported(read):
    with pytest.warns(ml.DataWarning, match="no record ends in a death.* columns="):
        read(two_lives("Status,Why", "Left,Death", "Left,"))


@pytest.mark.parametrize(
    ("cells", "given", "asked"),
    [
        (("status", "2", "1"), {}, "'1': ..., '2': ..."),
        (("status", "9", "0"), {9: True}, "'0': ..."),
        (("status", "0", "1"), {1: False}, "'0': ..."),
        (("status", "D", "T"), {}, "'t': ..."),
        (("alive", "N", "Y"), {}, "'n': ..., 'y': ..."),
        (("In force", "FALSE", "TRUE"), {}, "'false': ..., 'true': ..."),
    ],
)
def test_no_code_is_assumed_outside_a_plain_yes_and_no(read, cells, given, asked):
    with pytest.raises(ml.DataError, match=f"status_codes={{{asked}}}"):
        read(two_lives(*cells), columns={"status": cells[0]}, status_codes=given)


def test_the_words_of_a_pension_scheme_are_known(read):
    lives = read(two_lives("Status", "Died", "Transfer out").replace("entry", "Date Pension Commenced"))
    assert lives["died"].tolist() == [True, False]
    assert lives["entry"].dt.year.tolist() == [2010, 2010]
