"""The part of a table that suits a method. Where no part does, a DataError gives the reason."""

import numpy as np
import pandas as pd

from mortlab._core.cells import cells, missing_cells, span
from mortlab._core.result import Caution, add_notes, warn_of
from mortlab.errors import DataError, DataWarning
from mortlab.graduation.standard import Standard, standard_rates

__all__ = ["closed_cells", "covered_cells", "death_curve", "fill_gaps", "frailty_cells"]

OLD_AGE = 80
FRAILTY_AGES = 15
CURVE_DEATHS = 500
LARGEST_MISSING_SHARE = 0.25
NOTABLE_SHARE = 0.05  # of the deaths: without them a comparison no longer speaks for the whole table


def fill_gaps(table: pd.DataFrame) -> pd.DataFrame:
    """Add an empty cell for each missing age, unless over a quarter of the range is missing."""
    table = cells(table)
    missing = missing_cells(table)
    if missing.empty or missing["width"].sum() > LARGEST_MISSING_SHARE * (np.ptp(table["age"]) + 1):
        return table
    if (table["width"] == 1).all() and (missing["width"] % 1 == 0).all():
        ages = [np.arange(age, age + width) for age, width in missing[["age", "width"]].to_numpy()]
        missing = pd.DataFrame({"age": np.concatenate(ages), "width": 1.0, "open_interval": False})
    labels = {key: table[key].iloc[0] for key in ("population", "sex", "year") if key in table}
    missing = missing.assign(deaths=0, exposure=0, **labels).astype({"age": table["age"].dtype})
    return pd.concat([table, missing]).sort_values("age", ignore_index=True)


def closed_cells(table: pd.DataFrame, first_age: float = 0) -> pd.DataFrame:
    """`fill_gaps` from `first_age` on, without the open group and without empty cells at either end."""
    table = fill_gaps(table)
    table = table[(table["age"] >= first_age) & ~table["open_interval"]]
    exposed = np.flatnonzero(table["exposure"])
    if not exposed.size:
        raise DataError(f"There is no exposure in a closed age group from age {first_age:g} on.")
    return table.iloc[exposed[0] : exposed[-1] + 1]


def covered_cells(table: pd.DataFrame, standard: Standard) -> pd.DataFrame:
    """The `closed_cells` for which the standard has a positive rate. A note names the others."""
    whole, table, notes = cells(table), closed_cells(table), []
    if len(top := whole[whole["open_interval"] & (whole["exposure"] > 0)]):
        notes.append(f"The open group {span(top)}, with {top['deaths'].sum():,.0f} deaths, is not compared.")
    covered, exposed = ~np.isnan(standard_rates(table, standard)), table["exposure"] > 0
    if not (covered & exposed).any():
        raise DataError(f"The standard has no rates that match the ages {span(table)}.")
    if (lost := exposed & ~covered).any():
        message = f"The standard has no positive rate, or only an open group, at ages {span(table[lost])}."
        message += " They are left out."
        if (share := table["deaths"][lost].sum() / max(table["deaths"].sum(), 1)) > NOTABLE_SHARE:
            message = Caution(f"{message} They hold {share:.0%} of the deaths: look for a fuller standard.")
        notes.append(message)
    warn_of(notes, DataWarning)
    return add_notes(table[covered], *notes)


def frailty_cells(table: pd.DataFrame, first_age: float = 40) -> pd.DataFrame:
    """The `closed_cells`, provided that they could show the bend that frailty puts in the rates."""
    table = closed_cells(table, first_age)
    if (table["width"] != 1).any():
        raise DataError("This needs single ages, and the data are in age groups.")
    with_deaths = table.loc[table["deaths"] > 0, "age"]
    if not (with_deaths >= OLD_AGE).any():
        raise DataError(f"Frailty shows only in old age, and there are no deaths from age {OLD_AGE} on.")
    if len(with_deaths) < FRAILTY_AGES:
        raise DataError(f"A bend needs deaths at {FRAILTY_AGES} ages or more, not {len(with_deaths)}.")
    return table


def death_curve(life: pd.DataFrame, deaths: float | None = None) -> pd.Series:
    """The `dx` of a life table from birth to old age. The last age takes all who reach it.

    `deaths` is the number observed, if it is known: a curve that rests on a few is mostly noise.
    """
    first, last = life["age"].iloc[[0, -1]]
    if first > 0 or last < OLD_AGE:
        raise DataError(f"This needs the ages from 0 to {OLD_AGE} at least, not {first:g} to {last:g}.")
    if (np.diff(life["age"]) != 1).any():
        raise DataError("This needs single ages, and the data are in age groups.")
    if deaths is not None and deaths < CURVE_DEATHS:
        raise DataError(f"This needs {CURVE_DEATHS} deaths or more, not {deaths:.0f}.")
    return pd.Series(np.r_[life["dx"].iloc[:-1], life["lx"].iloc[-1]], pd.Index(life["age"]), name="dx")
