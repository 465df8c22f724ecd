"""Death curves: life-table deaths by single age, one column a year.

A column's last value is its open class. A year that is open earlier than the others ends in NaN.
"""

import warnings
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd

from mortlab._core.options import check_number, check_whole
from mortlab._core.result import add_notes
from mortlab._core.table import over_years, summarise
from mortlab.errors import DataError, DataWarning
from mortlab.life_tables.table import life_table
from mortlab.mixture.model import Curves

__all__ = ["death_curves"]

_WORKING_RADIX = 100_000
_MOST_FILLED = 0.01


def death_curves(
    table: pd.DataFrame,
    *,
    open_ages: int | Mapping[int, int] | pd.Series | None = None,
    infant: Literal["andreev_kingkade"] | float = "andreev_kingkade",
    radix: float = 100_000,
) -> pd.DataFrame:
    """The `dx` of each year's period life table, as an age x year frame.

    Parameters
    ----------
    table
        Deaths and exposure of one population and sex, by year and single age.
    open_ages
        Begins the open class earlier than the table does: one age for all years, or one for each year named.
    infant, radix
        As for `life_table`, whose rules for empty ages apply; `attrs["notes"]` names the years concerned.

    Returns
    -------
    DataFrame
        A column's last value is its open class, after which it is NaN. The rates of old age are taken as
        observed: the mixture does its own smoothing.

    Warns
    -----
    DataWarning
        If over 1% of a curve's deaths fall at ages for which the table has no data.

    References
    ----------
    Zanotto and Azzalini, *On the smoothing of death curves using mixtures of probability distributions*,
    section 2.

    Examples
    --------
    >>> import mortlab as ml
    >>> men = ml.load("Denmark", sex="male", years=(2011, 2012), source="bundled")
    >>> dx = ml.death_curves(men, open_ages={2011: 85})
    >>> dx.count().to_dict(), dx.sum().round().tolist()
    ({2011: 86, 2012: 100}, [100000.0, 100000.0])
    """
    table = over_years(table)
    if "year" not in table:
        raise DataError("In the table: no column 'year'. For a single schedule, use `life_table`.")
    if isinstance(open_ages, pd.Series):
        open_ages = open_ages.to_dict()
    if not isinstance(open_ages, Mapping):
        open_ages = {} if open_ages is None else dict.fromkeys(table["year"].unique().tolist(), open_ages)
    for year in open_ages:
        check_number("A year in open_ages", year)
    if unknown := set(open_ages) - set(table["year"]):
        raise DataError(
            f"open_ages names {summarise(unknown)}, but the table has {summarise(table['year'])}."
        )

    columns, notes, filled = {}, {}, {}
    for year, rows in table.groupby("year"):
        if year in open_ages:
            rows = _close(rows, check_whole(f"The open age of {year}", open_ages[year], 1))
        try:
            columns[year], note, filled[year] = death_curve(rows, infant=infant, radix=radix)
        except DataError as error:
            raise DataError(f"In {year}: {error}") from None
        if note:
            notes[year] = note
    curves = pd.DataFrame(columns).rename_axis(index="age", columns="year")
    if notes:
        year = max(notes, key=filled.__getitem__)
        note = f"Some ages are empty in {summarise(notes)}. In {year}: {notes[year]}"
        warn_if_filled(note, filled[year])
        add_notes(curves, note)
    return curves


def warn_if_filled(note: str, share: float) -> None:
    """The note on empty ages is also a warning where they hold enough of the curve to move a fit."""
    if share > _MOST_FILLED:
        remedy = f"That supplies {share:.0%} of the curve's deaths. Pool more years, to fill those ages."
        warnings.warn(f"{note} {remedy}", DataWarning, stacklevel=3)


def death_curve(table: pd.DataFrame, **options: Any) -> tuple[pd.Series, str, float]:
    """The `dx` of one schedule, what was done about empty ages, and the share of `dx` that was filled in.

    The last age takes all who reach it. The life table's other notes concern expectations, not `dx`.
    """
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        life = life_table(table, last="open", old_age="raw", **options)
    empty = [note for note in life.attrs["notes"] if note.startswith("No ")]
    dx = pd.Series(life["dx"].to_numpy(), pd.Index(life["age"]), name="dx")
    if not empty:
        return dx, "", 0.0
    seen = table["exposure"] > 0 if "deaths" in table else table.filter(["mx", "qx"]).notna().any(axis=1)
    filled = dx.iloc[:-1].drop(table["age"][seen], errors="ignore")
    return dx, " ".join(empty), float(filled.sum() / dx.sum())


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
