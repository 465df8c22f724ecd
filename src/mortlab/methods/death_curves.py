"""Death curves: life-table deaths by single age, one column a year.

A column's last value is its open class. A year that is open earlier than the others ends in NaN.
"""

import warnings
from collections.abc import Mapping
from typing import Literal

import numpy as np
import pandas as pd

from mortlab.data.table import schedule, summarise, validate
from mortlab.errors import DataError, DataWarning
from mortlab.methods._options import check_whole
from mortlab.methods.life_table import life_table
from mortlab.methods.mixture_model import Curves

__all__ = ["death_curves"]

YOUNGEST_OPEN_AGE = 60
_WORKING_RADIX = 100_000


def death_curves(
    table: pd.DataFrame,
    *,
    open_ages: int | Mapping[int, int] | pd.Series | None = None,
    infant: Literal["andreev_kingkade"] | float = "andreev_kingkade",
    radix: float = 100_000,
) -> pd.DataFrame:
    """The `dx` of each year's period life table, as the age x year frame that the mixture fits take.

    `table` holds one population and sex. `open_ages` begins the open class earlier than the table does: one
    age for all years, or an age for each year named. `infant` and `radix` go to `life_table`, whose rules for
    empty ages apply; one DataWarning names the years concerned. The last age is always the open class.
    """
    table = validate(table)
    if "year" not in table:
        raise DataError("In the table: no column 'year'. For a single schedule, use `life_table`.")
    schedule(
        table.drop(columns="year").drop_duplicates(
            [key for key in ("population", "sex", "age") if key in table]
        )
    )
    if isinstance(open_ages, pd.Series):
        open_ages = open_ages.to_dict()
    if not isinstance(open_ages, Mapping):
        open_ages = {} if open_ages is None else dict.fromkeys(table["year"].unique().tolist(), open_ages)
    if unknown := set(open_ages) - set(table["year"]):
        raise DataError(
            f"open_ages names {summarise(unknown)}, but the table has {summarise(table['year'])}."
        )

    columns, notes = {}, {}
    for year, rows in table.groupby("year"):
        if year in open_ages:
            rows = _close(rows, check_whole(f"The open age of {year}", open_ages[year], 1))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DataWarning)
            try:
                life = life_table(rows, infant=infant, radix=radix, last="open")
            except DataError as error:
                raise DataError(f"In {year}: {error}") from None
        columns[year] = life.set_index("age")["dx"]
        if caught:
            notes[year] = " ".join(str(warning.message) for warning in caught)
    if notes:
        year, note = next(iter(notes.items()))
        warnings.warn(f"Some ages are empty in {summarise(notes)}. In {year}: {note}", DataWarning, 2)
    return pd.DataFrame(columns).rename_axis(index="age", columns="year")


def checked_series(dx: pd.Series) -> pd.DataFrame:
    """One valid death curve, as a frame of one column."""
    if not isinstance(dx, pd.Series):
        raise DataError(
            f"dx must be a Series of deaths by age, not {type(dx).__name__}. "
            "From a table: life_table(table).set_index('age')['dx']."
        )
    return _checked_counts(dx.to_frame(0), [""])


def checked_frame(dx: pd.DataFrame) -> pd.DataFrame:
    """Valid death curves, sorted by age and year."""
    if not isinstance(dx, pd.DataFrame):
        raise DataError(
            f"dx must be a DataFrame with a row an age and a column a year, not {type(dx).__name__}."
        )
    if "deaths" in dx:
        raise DataError("dx must have a row an age and a column a year. Make it with death_curves(table).")
    dx = dx.set_axis(_labels(dx.columns, "year"), axis="columns").sort_index(axis="columns")
    return _checked_counts(dx, [f" in {year}" for year in dx.columns])


def to_cells(dx: pd.DataFrame) -> tuple[Curves, float]:
    """Curves in the model's layout, scaled to 100,000 deaths a year, and the factor to undo that."""
    values = dx.to_numpy().T
    unit = float(np.nansum(values, axis=1).mean() / _WORKING_RADIX)
    ages, open_age = np.arange(len(dx)), dx.count().to_numpy() - 1
    counts = np.zeros((len(values), len(ages) + 1))
    counts[:, 1:] = np.where(ages < open_age[:, None], values, 0)
    counts[:, -1] = values[np.arange(len(values)), open_age]
    return Curves(counts / unit, np.minimum(ages, open_age[:, None]).astype(float)), unit


def _close(rows: pd.DataFrame, open_age: int) -> pd.DataFrame:
    """Pool the ages from `open_age` into one open row."""
    above = rows["age"] >= open_age
    if not above.any():
        return rows
    pooled = {name: rows.loc[above, name].sum() for name in ("deaths", "exposure")}
    return pd.concat([rows[~above], rows[above].nsmallest(1, "age").assign(**pooled)])


def _labels(labels: pd.Index, name: str) -> pd.Index:
    """Ages or years as whole numbers. Text is read too, because headers from a CSV file are text."""
    if labels.empty or labels.nlevels > 1:
        raise DataError(f"dx must be labelled by {name}, with one label for each.")
    numbers = pd.to_numeric(labels.astype(str).str.removesuffix("+"), errors="coerce").to_numpy(dtype=float)
    if (bad := ~np.isfinite(numbers) | (np.floor(numbers) != numbers)).any():
        raise DataError(f"In dx: the {name} {str(labels[bad][0])!r} is not a whole number.")
    index = pd.Index(numbers.astype(int), name=name)
    if index.has_duplicates:
        raise DataError(f"In dx: the {name} {index[index.duplicated()][0]} repeats.")
    return index


def _checked_counts(dx: pd.DataFrame, places: list[str]) -> pd.DataFrame:
    dx = dx.set_axis(_labels(dx.index, "age")).sort_index()
    if dx.index[0] != 0:
        raise DataError(
            f"The mixture describes the whole of life, so dx must start at age 0, not {dx.index[0]}."
        )
    if (gaps := np.flatnonzero(np.diff(dx.index) != 1)).size:
        before, after = dx.index[gaps[0] : gaps[0] + 2]
        raise DataError(
            f"In dx: there is a gap in the ages: {before} is followed by {after}. Give single ages."
        )
    numbers = dx.apply(pd.to_numeric, errors="coerce").astype(float)
    values = numbers.to_numpy()
    present = ~np.isnan(values)
    followed = np.logical_or.accumulate(present[::-1])[::-1]
    for bad, cause in (
        (~present & dx.notna().to_numpy(), "not a number"),
        (~present & followed, "missing, which leaves a gap"),
        (np.isinf(values), "infinite"),
        (values < 0, "negative"),
    ):
        if bad.any():
            age, column = np.argwhere(bad)[0]
            raise DataError(f"In dx: the count at age {age}{places[column]} is {cause}.")
    for place, ages, with_deaths in zip(places, present.sum(axis=0), (values > 0).sum(axis=0), strict=True):
        if with_deaths <= 8:
            raise DataError(f"In dx: {with_deaths} ages have deaths{place}, too few for eight parameters.")
        if ages - 1 < YOUNGEST_OPEN_AGE:
            raise DataError(
                f"In dx: the open class{place} is {ages - 1}+, which hides adult mortality. "
                f"The mixture needs single ages up to {YOUNGEST_OPEN_AGE} at least."
            )
    return numbers[present.any(axis=1)]
