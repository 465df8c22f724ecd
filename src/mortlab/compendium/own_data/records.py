"""Dated records of lives: their exposure, and how many of them it rests on."""

import numpy as np
import pandas as pd

from mortlab.errors import argument
from mortlab.exposure import exposure_from_records
from mortlab.exposure.records import Dates, spells
from mortlab.readers.account import Account


def exposure_by_year(
    records: pd.DataFrame, start: str | None, end: str | None, account: Account
) -> pd.DataFrame:
    if end is None and (still := records["exit"].isna().sum()):
        raise account.error(
            f"{still:,} of the records have no exit. Give the day after the study closed, "
            f"as in {argument('end', '2025-01-01')}."
        )
    table = exposure_from_records(records, start=start, end=end, by_year=True)
    if outside := round(records["died"].sum() - table["deaths"].sum()):
        account.say(f"the study leaves out {outside:,} of the deaths, dated before start or from end on.")
    last = records["exit"].max()
    if pd.notna(last) and (years := table.loc[table["exposure"] > 0, "year"]).max() > last.year:
        account.warn(
            f"the last exit is in {last.year}, but the study runs to {years.max()}. "
            "If the records stop earlier, so should end, or the rates will be too low."
        )
    return table


def records_used(records: pd.DataFrame, start: str | None, end: str | None, rows: pd.DataFrame) -> dict:
    """How many records are observed in these rows of their exposure, and from when to when."""
    lives, seen = spells(records, start, end), []
    stop, chosen = lives.exit + lives.died, np.ones(len(records), dtype=bool)  # the day of death counts
    for key in {"population", "sex"} & set(records):
        chosen &= records[key].isin(rows[key].unique()).to_numpy()
    for first_year, next_year in _runs(rows["year"]):
        for first_age, next_age in _runs(rows["age"]):
            first = np.maximum(lives.entry, _birthday(lives.birth, first_age)).clip(min=_new_year(first_year))
            last = np.minimum(stop, _birthday(lives.birth, next_age)).clip(max=_new_year(next_year)) - 1
            seen.append(pd.DataFrame({"first": first, "last": last})[chosen & (first <= last)])
    days = pd.concat(seen)
    return {
        "records used": f"{days.index.nunique():,}",
        "observed": f"{days['first'].min():%Y-%m-%d} to {days['last'].max():%Y-%m-%d}" if len(days) else "",
    }


def _runs(values: pd.Series) -> list[tuple[int, int]]:
    """Each stretch of consecutive numbers, as its first and the one after its last."""
    numbers = np.unique(values)
    return [(run[0], run[-1] + 1) for run in np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)]


def _birthday(birth: Dates, age: int) -> Dates:
    month = birth.astype("datetime64[M]")
    return (month + 12 * int(age)).astype("datetime64[D]") + (birth - month)


def _new_year(year: int) -> np.datetime64:
    return np.datetime64(f"{int(year):04}-01-01")
