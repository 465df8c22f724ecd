"""Dated records of individual lives: checked, and turned into arrays of days."""

import datetime as dt
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from mortlab._core.table import FLAGS, check_distinct_columns, parse_sex
from mortlab.errors import DataError, DataWarning, argument

Dates = NDArray[np.datetime64]
Date = str | dt.date | np.datetime64

DAYS_PER_YEAR = 365.25
OLDEST_AGE = 130


@dataclass(frozen=True)
class Spells:
    """One entry per record. A life is observed from `entry` up to, but not on, `exit`."""

    birth: Dates
    entry: Dates
    exit: Dates
    died: NDArray[np.bool_]

    @property
    def observed(self) -> NDArray[np.bool_]:
        return (self.exit > self.entry) | self.died


def spells(records: pd.DataFrame, start: Date | None, end: Date | None) -> Spells:
    """Check the records and cut them to the study. A record outside it is left with no length."""
    if not isinstance(records, pd.DataFrame):
        raise DataError(f"Expected a DataFrame of records, got {type(records).__name__}.")
    check_distinct_columns(records, "the records")
    if records.empty:
        raise DataError("In the records: there are no rows.")
    birth, entry = dates(records, "birth"), dates(records, "entry")
    exit_, died = dates(records, "exit", may_be_missing=True), _died(records)
    ongoing = np.isnat(exit_)
    refuse(records, died & ongoing, "a death has no exit date")
    refuse(records, died & (exit_ < birth), "death is before birth", "exit", "birth")
    refuse(records, entry < birth, "entry is before birth", "entry", "birth")
    refuse(records, exit_ < entry, "exit is before entry", "exit", "entry")
    if "id" in records:
        _check_repeated_lives(records, birth, entry, exit_, died)

    if end is None:
        refuse(records, ongoing, f"exit is missing, so the study needs an {argument('end')} date")
    if start is not None:
        died &= exit_ >= day(start, "start")
        entry = np.maximum(entry, day(start, "start"))
    if end is not None:
        if start is not None and day(end, "end") <= day(start, "start"):
            raise DataError(f"The study must end after it starts, not run from {start} to {end}.")
        died &= exit_ < day(end, "end")
        exit_ = np.fmin(exit_, day(end, "end"))
    cut = Spells(birth, entry, np.maximum(entry, exit_), died)
    too_old = (cut.exit - birth).view(np.int64) > OLDEST_AGE * DAYS_PER_YEAR
    refuse(records, too_old & cut.observed, f"a life is observed beyond age {OLDEST_AGE}", "birth", "exit")
    if (unlived := cut.exit[cut.observed & (cut.exit > np.datetime64(dt.date.today()) + 1)]).size:
        message = (
            f"Exposure runs into the future, up to {unlived.max()}, in {unlived.size:,} of the records. That "
            f"makes the rates too low: give the day after the study closed with {argument('end')}."
        )
        warnings.warn(message, DataWarning, stacklevel=3)
    return cut


def dates(records: pd.DataFrame, name: str, *, may_be_missing: bool = False) -> Dates:
    """A column as calendar days. Times of day and time zones are dropped."""
    column = _column(records, name)
    if not pd.api.types.is_datetime64_any_dtype(column):
        # Only ISO text is read: 01/02/1960 is ambiguous, and pandas would take a number for nanoseconds.
        codes, distinct = pd.factorize(column)
        distinct = distinct.astype(object)
        blank = np.array([*(isinstance(value, str) and not value.strip() for value in distinct), True])
        days = np.array([*map(_iso_day, distinct), None], dtype="datetime64[D]")[codes]
        refuse(records, np.isnat(days) & ~blank[codes], f"{name} is not a date such as 1960-02-29", name)
    else:
        days = column.dt.tz_localize(None).to_numpy().astype("datetime64[D]")
    if not may_be_missing:
        refuse(records, np.isnat(days), f"{name} is missing")
    return days


def day(value: object, name: str) -> np.datetime64:
    """One date given as an option."""
    if (parsed := _iso_day(value)) is None:
        raise DataError(f"{name} must be a date such as '2020-01-01', not {value!r}.")
    return np.datetime64(parsed, "D")


def groups(records: pd.DataFrame) -> tuple[NDArray[np.intp], pd.DataFrame]:
    """Each record's group number, and the population and sex of each group."""
    number, labels = np.zeros(len(records), dtype=np.intp), pd.DataFrame(index=[0])
    for name in ("population", "sex"):
        if name not in records:
            continue
        codes, distinct = pd.factorize(records[name], sort=True)
        refuse(records, codes < 0, f"{name} is missing")
        if name == "sex":
            merged, distinct = pd.factorize(pd.Index(map(parse_sex, distinct)), sort=True)
            codes = merged[codes]
            refuse(records, codes < 0, "sex is not female, male or total", name)
        number = number * len(distinct) + codes
        labels = labels.merge(pd.DataFrame({name: list(distinct)}), how="cross")
    return number, labels


def refuse(records: pd.DataFrame, bad: ArrayLike, cause: str, *columns: str) -> None:
    """Raise a DataError that names the first bad record and shows the columns at fault."""
    rows = np.flatnonzero(bad)
    if not rows.size:
        return
    shown = [name for name in ("id", *columns) if name in records]
    facts = [f"index {records.index[rows[0]]}"]
    facts += [f"{name} {str(records[name].iloc[rows[0]]).removesuffix(' 00:00:00')}" for name in shown]
    more = f", and in {rows.size - 1} more" if rows.size > 1 else ""
    raise DataError(f"In the records, row {rows[0] + 1} ({', '.join(facts)}){more}: {cause}.")


def _column(records: pd.DataFrame, name: str) -> pd.Series:
    if name not in records:
        raise DataError(f"In the records: no column {name!r}. They have: {', '.join(map(str, records))}.")
    return records[name]


def _iso_day(value: Any) -> dt.date | None:
    if isinstance(value, str):
        try:
            value = dt.datetime.fromisoformat(value.strip())
        except ValueError:
            return None
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if not isinstance(value, dt.date) or value is pd.NaT:
        return None
    return dt.date(value.year, value.month, value.day)


def _died(records: pd.DataFrame) -> NDArray[np.bool_]:
    codes, distinct = pd.factorize(_column(records, "died"), use_na_sentinel=False)
    states = [FLAGS.get(str(state).strip().casefold().removesuffix(".0")) for state in distinct]
    unknown = np.array([state is None for state in states])
    refuse(records, unknown[codes], "the state is unknown: died must be True or False, 1 or 0", "died")
    return np.array(states, dtype=bool)[codes]


def _check_repeated_lives(
    records: pd.DataFrame, birth: Dates, entry: Dates, exit_: Dates, died: NDArray[np.bool_]
) -> None:
    """A life may have several records, but must not be counted twice or come back from the dead."""
    if records["id"].is_unique:
        return
    keys = [name for name in ("population", "id") if name in records]
    life = records.groupby(keys, sort=False, observed=True).ngroup().to_numpy(float)  # NaN without an id
    order = np.lexsort((died, exit_, entry, life))
    earlier, later = order[:-1], order[1:]
    for fault, cause in (
        (birth[earlier] != birth[later], "another record with this id has a different date of birth"),
        (~(exit_[earlier] <= entry[later]), "the record overlaps another with this id"),
        (died[earlier], "the record follows the death of this id"),
    ):
        bad = np.zeros(len(records), dtype=bool)
        bad[later] = fault & (life[earlier] == life[later])
        refuse(records, bad, cause, "entry")
