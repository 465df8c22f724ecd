import calendar
import datetime as dt
import warnings
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mortlab as ml
from mortlab._core.table import validate

DAY = dt.timedelta(1)


def records_of(*rows, **columns):
    return pd.DataFrame(rows, columns=["birth", "entry", "exit", "died"]).assign(**columns)


def days(table, column="exposure"):
    return dict(zip(table["age"], (table[column] * 365.25).round(6), strict=True))


def test_born_on_29_february():
    """By hand: birthdays fall on 29 February in 2020 and 2024, and otherwise on 1 March."""
    table = ml.exposure_from_records(records_of(("1960-02-29", "2019-01-01", "2025-01-01", False)))
    assert days(table) == {58: 59, 59: 365, 60: 366, 61: 365, 62: 365, 63: 365, 64: 307}
    assert sum(days(table).values()) == 2192


def test_death_on_a_birthday_counts_once_at_the_new_age():
    dies = ("1950-06-15", "2019-06-15", "2020-06-15", True)
    table = ml.exposure_from_records(records_of(dies, ("1950-01-01", "2020-01-01", "2020-01-11", False)))
    assert table["deaths"].tolist() == [0, 1]
    assert days(table) == {69: 366, 70: 10}
    assert days(table, "initial_exposure") == {69: 366, 70: 375}
    alone = validate(ml.exposure_from_records(records_of(dies)))
    assert "age 70 there is a death but no exposure" in alone.attrs["notes"][0]
    assert (days(alone)[70], days(alone, "initial_exposure")[70]) == (0.5, 365)


def test_the_study_includes_its_start_and_not_its_end():
    records = records_of(
        *[("1950-06-15", "2010-01-01", date, 1) for date in ("2012-12-31", "2013-01-01", "2014-01-01")],
        ("1950-06-15", "2015-01-01", None, 0),
    )
    table = ml.exposure_from_records(records, start="2013-01-01", end=dt.date(2014, 1, 1))
    assert table["deaths"].tolist() == [1, 0]
    assert days(table) == {62: 165, 63: 200}


def recorded_age(birth, policy_start, date, definition, interval):
    """The definitions as a clerk would apply them, by comparing (month, day)."""
    if interval == "calendar":
        date = date.replace(month=1, day=1)
    if interval == "policy":
        years = recorded_age(policy_start, None, date, "last", "life")
        return recorded_age(birth, None, policy_start, definition, "life") + years
    months = 12 * (date.year - birth.year) + date.month - birth.month - (date.day < birth.day)
    return (months + {"last": 0, "nearest": 6, "next": 12}[definition]) // 12


def day_by_day(lives, start, end, definition, interval):
    central, initial, deaths = Counter(), Counter(), Counter()
    for birth, entry, exit_, died in lives:

        def cell(date, birth=birth, entry=entry):
            return date.year, recorded_age(birth, entry, date, definition, interval)

        for ordinal in range(max(entry, start).toordinal(), min(exit_, end).toordinal()):
            central[cell(dt.date.fromordinal(ordinal))] += 1
        if died and start <= exit_ < end:
            deaths[cell(exit_)] += 1
            date = exit_
            while date < end and cell(date)[1] == cell(exit_)[1]:
                initial[cell(exit_)] += 1
                date += DAY
    return deaths, central, initial + central


def awkward_dates(years):
    """Dates around the turn of a month, where calendar code goes wrong."""
    return st.builds(
        lambda year, month, day: dt.date(year, month, min(day, calendar.monthrange(year, month)[1])),
        st.sampled_from(years),
        st.sampled_from([1, 2, 3, 8, 9, 10, 12]),
        st.sampled_from([1, 15, 28, 29, 30, 31]),
    )


@pytest.mark.parametrize("interval", ["life", "policy", "calendar"])
@pytest.mark.parametrize("definition", ["last", "nearest", "next"])
@settings(max_examples=20)
@given(
    rows=st.lists(
        st.tuples(awkward_dates([1900, 1959, 1960]), *[awkward_dates(range(1999, 2003))] * 2, st.booleans()),
        max_size=8,
    )
)
def test_agrees_with_counting_every_day(rows, definition, interval):
    start, end = dt.date(1999, 3, 1), dt.date(2002, 9, 1)
    lives = [(birth, min(a, b), max(a, b), died) for birth, a, b, died in rows]
    lives.append((dt.date(1960, 2, 29), dt.date(2000, 2, 29), end, False))
    records = records_of(*lives, policy_start=lambda frame: frame["entry"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ml.DataWarning)
        table = ml.exposure_from_records(
            records, start=start, end=end, by_year=True, age_definition=definition, rate_interval=interval
        )
    table = validate(table).set_index(["year", "age"])
    deaths, central, initial = day_by_day(lives, start, end, definition, interval)
    central.update({cell: count / 2 for cell, count in deaths.items() if not central[cell]})
    for column, expected, unit in (
        ("deaths", deaths, 1),
        ("exposure", central, 365.25),
        ("initial_exposure", initial, 365.25),
    ):
        assert (table[column][table[column] != 0] * unit).round(6).to_dict() == dict(expected)


def test_many_lives_add_up_to_their_days():
    rng = np.random.default_rng(1)
    birth, entry, length = rng.integers([[-9000], [13000], [1]], [[0], [16000], [4000]], (3, 100_000))
    when = {"birth": birth, "entry": entry, "exit": entry + length}
    records = pd.DataFrame({name: value.astype("datetime64[D]") for name, value in when.items()})
    table = ml.exposure_from_records(records.assign(died=False))
    assert sum(days(table).values()) == length.sum()


def test_split_by_population_and_sex_with_empty_ages_kept():
    records = records_of(
        ("1950-01-01", "2010-01-01", "2010-01-11", False),
        ("1948-01-01", "2010-01-01", "2010-01-21", True),
        ("1950-01-01", "2010-01-01", "2010-01-31", False),
        sex=["M", "male", "F"],
        population=["B", "B", "A"],
    )
    before = records.copy()
    table = ml.exposure_from_records(records)
    assert list(table) == ["population", "sex", "age", "deaths", "exposure", "initial_exposure"]
    assert table.iloc[:, :4].to_numpy().tolist() == [
        ["A", "female", 60, 0],
        ["B", "male", 60, 0],
        ["B", "male", 61, 0],
        ["B", "male", 62, 1],
    ]
    assert (table["exposure"] * 365.25).tolist() == pytest.approx([30, 10, 0, 20])
    pd.testing.assert_frame_equal(records, before)


@pytest.mark.parametrize(
    "convert",
    [
        lambda text: text,
        lambda text: text.fillna(" ").astype("category"),
        lambda text: text.astype("string"),
        pd.to_datetime,
        lambda text: pd.to_datetime(text).dt.date,
        lambda text: (pd.to_datetime(text) + pd.Timedelta(hours=23)).dt.tz_localize("America/New_York"),
    ],
)
@pytest.mark.parametrize("died", [[True, False], [1, 0], [1.0, 0.0], ["1", "0"], pd.array([True, False])])
def test_spellings_of_dates_and_states(convert, died):
    records = records_of(("1950-01-01", "2010-01-01", "2010-01-11", 1), ("1950-01-01", "2010-01-01", None, 0))
    records = records.assign(died=died, **{name: convert(records[name]) for name in records.columns[:3]})
    table = ml.exposure_from_records(records, end="2010-02-01")
    assert (days(table), table["deaths"].tolist()) == ({60: 41}, [1])


def test_start_age_says_what_is_estimated():
    """Section 14.8 of the notes: q at x - 1/2 for age nearest birthday, and at x - 1 for age next."""
    records = records_of(("1950-01-01", "2010-02-01", "2010-03-01", False))
    for definition, expected in {"nearest": [60, 59.5], "next": [61, 60]}.items():
        table = ml.exposure_from_records(records, age_definition=definition)
        assert table.loc[0, ["age", "start_age"]].tolist() == expected


GOOD = ("1950-01-01", "2010-01-01", "2012-01-01", False)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (("1950-01-01", "2010-01-01", "1949-01-01", True), "death is before birth"),
        (("1950-01-01", "1949-01-01", "2010-01-01", False), "entry is before birth"),
        (("1950-01-01", "2010-01-01", "2009-12-31", False), "exit 2009-12-31.*exit is before entry"),
        (("1950-01-01", "2010-01-01", "2011-01-01", "lapsed"), "died lapsed.*state is unknown"),
        (("1950-01-01", "2010-01-01", "2011-01-01", 2), "state is unknown"),
        (("1950-01-01", "2010-01-01", "2011-01-01", None), "state is unknown"),
        (("1950-01-01", "2010-01-01", None, True), "no exit date"),
        (("1950-01-01", "2010-01-01", None, False), "needs an end="),
        (("1950-01-01", "2010-01-01", "9999-12-31", False), "beyond age 130"),
        ((None, "2010-01-01", "2011-01-01", False), "birth is missing"),
        (("01/02/1950", "2010-01-01", "2011-01-01", False), "birth is not a date"),
        (("1951-02-29", "2010-01-01", "2011-01-01", False), "birth is not a date"),
        ((1950, "2010-01-01", "2011-01-01", False), "birth is not a date"),
    ],
)
def test_impossible_records_name_their_row(row, cause):
    with pytest.raises(ml.DataError, match=rf"row 2 \(index 1, id B.*{cause}"):
        ml.exposure_from_records(records_of(GOOD, row, id=["A", "B"]))


def test_several_records_of_one_life():
    later = ("1950-01-01", "2012-01-01", "2012-02-01", True)
    assert sum(days(ml.exposure_from_records(records_of(later, GOOD, id=7))).values()) == 761
    assert ml.exposure_from_records(records_of(later, later, id=None))["deaths"].sum() == 2
    for row, cause in (
        (("1950-01-01", "2012-01-15", "2013-01-01", False), "overlaps"),
        (("1950-01-01", "2013-01-01", "2014-01-01", False), "follows the death"),
        (("1951-01-01", "2013-01-01", "2014-01-01", False), "different date of birth"),
    ):
        with pytest.raises(ml.DataError, match=f"row 1 .*{cause}"):
            ml.exposure_from_records(records_of(row, later, id=7))


@pytest.mark.parametrize(
    ("records", "options", "message"),
    [
        (records_of(GOOD).drop(columns="died"), {}, "no column 'died'"),
        (records_of(), {}, "no rows"),
        (records_of(GOOD, sex="x"), {}, "row 1.*sex is not"),
        (records_of(GOOD, population=None), {}, "population is missing"),
        (records_of(GOOD), {"start": 2010}, "start must be a date"),
        (records_of(GOOD), {"start": "2011-01-01", "end": "2011-01-01"}, "end after it starts"),
        (records_of(GOOD), {"start": "2020-01-01"}, "no life is under observation"),
        (records_of(GOOD), {"age_definition": "exact"}, "age_definition must be"),
        (records_of(GOOD), {"rate_interval": "tax"}, "rate_interval"),
        (records_of(GOOD), {"rate_interval": "policy"}, "no column 'policy_start'"),
        (records_of(GOOD, policy_start="2011-01-01"), {"rate_interval": "policy"}, "before the policy"),
        (records_of(("2010-05-01", "2010-05-01", "2011-01-01", 0)), {"rate_interval": "calendar"}, "no age"),
    ],
)
def test_refusals(records, options, message):
    with pytest.raises(ml.DataError, match=message):
        ml.exposure_from_records(records, **options)
