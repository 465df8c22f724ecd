"""One population's cells in one year or several, and their values as a Series or as ages x years."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from mortlab._core.cells import cells
from mortlab._core.table import open_rows, validate
from mortlab._types import FloatArray
from mortlab.errors import DataError

Labelled: TypeAlias = Any  # a Series by age, or a DataFrame age x year


def is_surface(table: pd.DataFrame) -> bool:
    return "year" in table and len(table["year"].unique()) > 1


def surface_cells(table: pd.DataFrame) -> pd.DataFrame:
    """`cells` for several years that group their closed ages alike. An open group may start anywhere."""
    table = validate(table)
    table = table.take(np.lexsort((table["age"], table["year"]))).reset_index(drop=True)
    table["open_interval"] = is_open = open_rows(table)
    if is_open.all():
        return table.assign(width=1.0)
    keys = [key for key in ("population", "sex", "age", "width") if key in table]
    outline = table.loc[~is_open, keys].drop_duplicates()
    if "width" in keys and (repeated := outline.duplicated(keys[:-1])).any():
        age = outline["age"][repeated].iloc[0]
        raise DataError(f"The group at age {age:g} is not as wide in every year.")
    ages = cells(outline.assign(deaths=0, exposure=0))
    table["width"] = np.where(is_open, 1.0, np.interp(table["age"], ages["age"], ages["width"]))
    return table


def age_cells(table: pd.DataFrame) -> pd.DataFrame:
    """One row for each age."""
    return table.take(np.unique(table["age"], return_index=True)[1]) if is_surface(table) else table


class Counts(NamedTuple):
    """Deaths and exposure as ages x years. A schedule has one column, and None for its `years`."""

    deaths: FloatArray
    exposure: FloatArray
    cells: pd.DataFrame  # a row of the table for each age
    years: pd.Index | None

    @property
    def ages(self) -> pd.Index:
        return pd.Index(self.cells["age"].to_numpy(), name="age")

    def labelled(self, values: FloatArray, name: str) -> Labelled:
        """Values of these cells, as a Series of that name or as a DataFrame."""
        if self.years is None:
            return pd.Series(values.ravel(), self.ages, name=name)
        return pd.DataFrame(values.reshape(self.deaths.shape), self.ages, self.years)


def counts_of(table: pd.DataFrame) -> Counts:
    """A cell of a surface that has no row is empty."""
    counts = np.array([table[name].to_numpy(dtype=float) for name in ("deaths", "exposure")])
    if not is_surface(table):
        return Counts(counts[0, :, None], counts[1, :, None], table, None)
    (ages, rows), (years, columns) = (np.unique(table[key], return_inverse=True) for key in ("age", "year"))
    grids = np.zeros((2, len(ages), len(years)))
    grids[:, rows, columns] = counts
    return Counts(grids[0], grids[1], age_cells(table), pd.Index(years, name="year"))
