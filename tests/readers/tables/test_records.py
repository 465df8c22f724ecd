"""Dated records. The expected dates are those typed into each file."""

import tempfile
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mortlab as ml

NAMES = "id,Date of birth,entry,exit,status\n"
ONE_LIFE = NAMES + "A,1950-02-03,2010-01-01,2011-01-01,died\n"


def test_records_give_the_exposure(read):
    """One year of 365 days for the life that dies, and 31 days for the life still observed."""
    records = read(f"Members\n{ONE_LIFE}B,1960-01-01,2011-12-01,,in force\nTotal,,,,1\nEnd of file")
    table = ml.exposure_from_records(records, end="2012-01-01")
    assert table[["deaths", "exposure"]].sum().tolist() == pytest.approx([1, 396 / 365.25])


def test_a_date_of_death_ends_the_record_unless_it_comes_after_the_exit(read):
    text = "population,sex,dob,start,end,dod\n" + "".join(
        f"North,F,1950-01-01,2010-01-01,2015-01-01,{death}\n" for death in ("2012-01-01", "", "2016-01-01")
    )
    with pytest.warns(ml.DataWarning, match="after the exit do not count.* row 4"):
        records = read(text)
    assert list(records) == ["population", "sex", "birth", "entry", "exit", "died"]
    assert records["exit"].dt.year.tolist() == [2012, 2015, 2015]
    assert records["died"].tolist() == [True, False, False]


def test_status_codes(read):
    text = ONE_LIFE.replace("died", "2")
    with pytest.raises(ml.DataError, match="status_codes="):
        read(text)
    assert read(text, status_codes={2: True})["died"].tolist() == [True]


def test_an_empty_column_of_deaths_does_not_mean_that_nobody_died(read):
    with pytest.raises(ml.DataError, match="does not say why the record ends"):
        read("birth,entry,exit,died\n1950-01-01,2010-01-01,2011-01-01,")


@pytest.mark.parametrize("first", [True, False])
@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("#2,,2010-01-01,,0", "every record needs one"),
        ("a label of many words,1950-02-30,2010-01-01,,0", "'1950-02-30' .* is not a date"),
        ("B,Feb 1950,Jan 2010,May 2011,1", "is not a date"),
        ("B,1950-01-01,1949-01-01,,0", "is before the birth"),
        ("B,1950-01-01,2010-01-01,2009-01-01,0", "is before the entry"),
        ("B,1950-01-01,2010-01-01,,1", "no date of exit or death"),
        ("B,13/01/1950,01/13/2010,,0", "opposite order"),
        (",1950-01-01,2010-01-01,,0", "names no id"),
    ],
)
def test_a_bad_record_is_refused_and_never_dropped(read, row, message, first):
    with pytest.raises(ml.DataError, match=f"row {2 if first else 3}:.*{message}"):
        read(ONE_LIFE.replace("A,", f"{row}\nA,") if first else ONE_LIFE + row)


def test_a_title_gives_the_sex(read):
    assert read("Female members\n" + ONE_LIFE)["sex"].tolist() == ["female"]


def test_a_year_in_the_title_is_not_said_to_be_used(read):
    records = read("Report of the trustees for the years 2020-2021\n" + ONE_LIFE)
    assert "year" not in " ".join(records.attrs["reading"])


def test_an_age_at_exit_needs_an_age_at_entry(read):
    with pytest.raises(ml.DataError, match="no entry_age column"):
        read("dob,entry,Out,died\n1950-01-01,2010-01-01,62.25,1", columns={"exit_age": "Out"})


def test_an_age_at_entry_stands_for_the_birth(read):
    records = read("age at entry,entry,exit,died\n60.5,2010-07-02,2011-01-01,1")
    assert abs(records["birth"][0] - pd.Timestamp("1950-01-01")) <= pd.Timedelta(days=1)


def test_whole_ages_are_exact_and_a_death_falls_in_the_year_that_it_ends(read):
    with pytest.warns(ml.DataWarning, match="ages are whole"):
        table = read("entry age,exit age,age at death\n60,62,62\n61,63,")
    assert table.to_numpy().tolist() == [[60, 0, 1], [61, 1, 2], [62, 0, 1]]


@given(st.lists(st.tuples(st.integers(0, 400), st.integers(1, 80), st.booleans()), min_size=1, max_size=9))
@settings(max_examples=15, deadline=None, derandomize=True)
def test_records_by_age_lose_no_time_and_no_death(lives):
    lives = [(0.25, 1, True), *((start / 4, quarters / 4, died) for start, quarters, died in lives)]
    with tempfile.TemporaryDirectory() as folder:
        rows = [f"{start},{start + years},{died}" for start, years, died in lives]
        (path := Path(folder, "lives.csv")).write_text("\n".join(["age in,age out,died", *rows]))
        table = ml.read(path)
    assert table["exposure"].sum() == pytest.approx(sum(years for _, years, _ in lives))
    assert table["deaths"].sum() == sum(died for _, _, died in lives)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("62.5,61,0", "is before the entry"),
        ("782.5,909,1", "not an age in years"),
        ("60.5,,0", "no age at exit"),
    ],
)
def test_bad_ages(read, row, message):
    with pytest.raises(ml.DataError, match=f"row 3.*{message}"):
        read(f"entry age,exit age,died\n60.5,61,1\n{row}")
