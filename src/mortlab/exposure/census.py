"""Exposure from head counts: the census approximation."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from mortlab._types import FloatArray
from mortlab.errors import DataError
from mortlab.exposure.rate_intervals import AgeDefinition, age_changes, start_age_offset
from mortlab.exposure.records import DAYS_PER_YEAR, Date, day, spells


def exposure_from_census(
    census: pd.DataFrame, *, census_age: AgeDefinition = "last", death_age: AgeDefinition = "last"
) -> pd.Series:
    """Central exposure by age from the first census to the last, by the trapezium rule.

    `census` has consecutive single ages as its index and one column of counts for each census. The
    columns are labelled by dates or by times in years, such as 2013.0, and need not be evenly spaced.

    By the principle of correspondence, the counts are first moved from their own definition of age
    ("last", "nearest" or "next" birthday) to that of the deaths, taking birthdays as evenly spread. The
    result has the ages, so defined, that the census covers in full.
    """
    census_offset, death_offset = start_age_offset(census_age), start_age_offset(death_age)
    age, time, counts = _checked(census)
    edges = (np.r_[age, age[-1] + 1] + census_offset).clip(min=0)
    if edges[1] == 0 and counts[0].any():
        raise DataError("In the census: nobody can be aged 0 next birthday.")
    younger = np.r_[0, np.trapezoid(counts, time, axis=1).cumsum()]

    wanted = np.arange(max(age[0] - 1, 0), age[-1] + 2)
    low, high = ((wanted + death_offset + step).clip(min=0) for step in (0, 1))
    covered = (low >= edges[0]) & (high <= edges[-1]) & (high > low)
    if not covered.any():
        raise DataError(f"The census has too few ages to cover a year of age {death_age} birthday.")
    exposure = np.interp(high, edges, younger) - np.interp(low, edges, younger)
    return pd.Series(exposure[covered], pd.Index(wanted[covered], name="age"), name="exposure")


def take_census(
    records: pd.DataFrame, dates: Date | Iterable[Date], *, age_definition: AgeDefinition = "last"
) -> pd.DataFrame:
    """Count the lives under observation on each date, by age: P_x(t), with one column for each date.

    `records` and the conventions are those of `exposure_from_records`. All records are counted together.
    """
    listed = dates if isinstance(dates, Iterable) and not isinstance(dates, str) else [dates]
    when = np.unique([day(date, "A census date") for date in listed])
    if not when.size:
        raise DataError("Give at least one census date.")
    lives = spells(records, when[0], when[-1] + 1)
    birthdays = age_changes(records, lives, age_definition)
    ages = []
    for date in when:
        present = (lives.entry <= date) & (date < lives.exit)
        ages.append(birthdays[present].age(np.array([date])))
    if not (everyone := np.concatenate(ages)).size:
        raise DataError("In the records: no life is under observation on any census date.")
    youngest, oldest = everyone.min(), everyone.max()
    counts = np.column_stack([np.bincount(age, minlength=oldest + 1)[youngest:] for age in ages])
    return pd.DataFrame(counts, pd.RangeIndex(youngest, oldest + 1, name="age"), pd.DatetimeIndex(when))


def _checked(census: pd.DataFrame) -> tuple[np.ndarray, FloatArray, FloatArray]:
    if not isinstance(census, pd.DataFrame) or census.empty or census.shape[1] < 2:
        raise DataError(
            "The census must be a DataFrame with ages as its index and at least two dates as columns."
        )
    age = pd.to_numeric(census.index, errors="coerce").to_numpy(float)
    if not ((age >= 0) & np.isfinite(age) & (age == age.round())).all():
        raise DataError("In the census: the index must hold ages in whole years.")
    time = _years(census.columns)
    if not np.isfinite(time).all() or len(set(time)) < len(time):
        raise DataError("In the census: a date is missing or repeats.")
    rows, columns = np.argsort(age), np.argsort(time)
    census, age = census.iloc[rows, columns], age[rows].astype(int)
    if (wrong := np.flatnonzero(np.diff(age) != 1)).size:
        raise DataError(f"In the census: age {age[wrong[0]]} is followed by {age[wrong[0] + 1]}.")
    counts = census.apply(pd.to_numeric, errors="coerce").to_numpy(float, na_value=np.nan)
    if (bad := np.argwhere(~(np.isfinite(counts) & (counts >= 0)))).size:
        row, column = bad[0]
        raise DataError(
            f"In the census: the count at age {age[row]}, {census.columns[column]} is missing or negative."
        )
    return age, time[columns], counts


def _years(labels: pd.Index) -> FloatArray:
    if not isinstance(labels, pd.DatetimeIndex):
        numbers = pd.to_numeric(labels, errors="coerce").to_numpy(float)
        if not np.isnan(numbers).any():
            return numbers
    days = np.array([day(label, "A census column") for label in labels])
    return (days - days[0]).view(np.int64) / DAYS_PER_YEAR
