"""The cells of a table of one population: single ages or groups, the last of which may be open."""

import warnings

import numpy as np
import pandas as pd

from mortlab._core.result import add_notes
from mortlab._core.table import open_rows, row_widths, schedule, summarise, usual_widths
from mortlab._types import FloatArray
from mortlab.errors import DataError, DataWarning


def cells(table: pd.DataFrame) -> pd.DataFrame:
    """Validate a table of one population, sort it by age, and fill in `width` and `open_interval`.

    Without a `width`, ages that go up in fives or tens (after 0, 1, 5 if wanted) start age groups,
    as in `life_table`. A note says so, and a DataWarning too unless 0, 1, 5 leaves no doubt.
    """
    table = schedule(table, groups=True)
    ages = table["age"].to_numpy()
    if "width" not in table and (usual_widths(ages) != 1).any():
        message = (
            "The ages go up in fives or tens, so each is taken to start a group, and its rate to hold in the "
            "group's middle. Add a column `width` to settle it: 1 for single ages."
        )
        add_notes(table, message)
        if ages[:3].tolist() != [0, 1, 5]:
            warnings.warn(message, DataWarning, stacklevel=3)
    return with_intervals(table)


def missing_cells(table: pd.DataFrame) -> pd.DataFrame:
    """One row, with its age and width, for each stretch that lies between two cells."""
    ends = (table["age"] + table["width"]).shift()
    between = pd.DataFrame({"age": ends, "width": table["age"] - ends, "open_interval": False})
    return between[between["width"] > 1e-9]


def add_up(table: pd.DataFrame) -> pd.DataFrame:
    """One schedule from several years or sexes: total deaths and exposure, or else the mean `mx`."""
    keys = [key for key in ("age", "width", "open_interval") if key in table]
    by_cell = table.groupby(keys, dropna=False, as_index=False)
    total = by_cell[["deaths", "exposure"]].sum() if "deaths" in table else by_cell[["mx"]].mean()
    if (repeated := total["age"].duplicated()).any():
        age = total.loc[repeated, "age"].iloc[0]
        raise DataError(f"The age groups differ at age {age:g}, so the years or sexes cannot be added up.")
    return total


def rates_as_cells(rates: pd.DataFrame) -> pd.DataFrame:
    """`mx` as deaths in one person-year, which is all that a life table needs. A missing rate is empty."""
    return rates.assign(deaths=rates["mx"].fillna(0), exposure=rates["mx"].notna().astype(float))


def mid_age(table: pd.DataFrame) -> FloatArray:
    """The age last birthday at the middle of each cell: x for a single age, 62 for the group 60–64."""
    return table["age"].to_numpy(dtype=float) + (table["width"].to_numpy(dtype=float) - 1) / 2


def span(table: pd.DataFrame) -> str:
    """The ages that cells cover, as in "60–74, 76–99+"."""
    widths = np.ceil(table["width"]).astype(int)
    ages = [age + step for age, width in zip(table["age"], widths, strict=True) for step in range(width)]
    return summarise(ages) + ("+" if table["open_interval"].any() else "")


def with_intervals(table: pd.DataFrame) -> pd.DataFrame:
    is_open, width = open_rows(table), row_widths(table)
    width = np.where(is_open | np.isnan(width), 1.0, width)
    if (bad := ~(np.isfinite(width) & (width > 0))).any():
        raise DataError(f"The age group at age {table.loc[bad, 'age'].iloc[0]:g} has no positive width.")
    starts = table["age"].to_numpy(dtype=float)
    ends = np.where(is_open, np.inf, starts + width)
    if (overlaps := np.flatnonzero(ends[:-1] > starts[1:] + 1e-9)).size:
        row = overlaps[0]
        raise DataError(f"The age group that starts at {starts[row]:g} overlaps age {starts[row + 1]:g}.")
    return table.assign(open_interval=is_open, width=width)


def bounds(table: pd.DataFrame) -> tuple[FloatArray, FloatArray]:
    starts = table["age"].to_numpy(dtype=float)
    return starts, np.where(table["open_interval"], np.inf, starts + table["width"].to_numpy())
