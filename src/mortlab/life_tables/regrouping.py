"""Other schedules from a table of single ages: age groups, and the diagonal of a cohort."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from mortlab._core.table import open_rows, schedule, summarise, validate
from mortlab.errors import DataError


def abridge(table: pd.DataFrame, starts: Iterable[int]) -> pd.DataFrame:
    """Add up one schedule of single ages into groups that begin at the ages `starts`.

    The first group must begin at the first age. The last takes all remaining ages, and is open if the
    table's last age is. The result has a `width` column.
    """
    table = schedule(table)
    age, wanted = table["age"].to_numpy(), sorted(set(starts))
    if (gaps := np.flatnonzero(np.diff(age) != 1)).size:
        raise DataError(f"There is a gap in the ages after {age[gaps[0]]:g}.")
    if wanted[:1] != [age[0]] or not np.isin(wanted, age).all():
        raise DataError(
            f"The groups must start at ages of the table ({summarise(age)}), the first at {age[0]:g}."
        )
    rules = {"population": "first", "sex": "first", "year": "first", "age": "first"}
    rules |= {"deaths": "sum", "exposure": "sum", "open_interval": "last"}
    groups = table.groupby(np.searchsorted(wanted, age, side="right"))
    grouped = groups.agg({name: rule for name, rule in rules.items() if name in table})
    return grouped.assign(width=groups.size()).reset_index(drop=True)


def cohort(table: pd.DataFrame, born: int) -> pd.DataFrame:
    """The cells with year - age = `born`, as one schedule by age without a `year` column.

    Each is a square of the Lexis diagram, shared by those born in `born` and in the year before, so this
    is the cohort born around 1 January of `born`. An open age group mixes many cohorts and is left out.
    """
    table = validate(table)
    if "year" not in table:
        raise DataError("In the table: no column 'year', so a cohort cannot be followed.")
    keep = (table["year"] - table["age"] == born) & ~open_rows(table)
    if not keep.any():
        cohorts = summarise(table["year"] - table["age"])
        raise DataError(f"The table has no closed cell of the cohort born in {born}. It covers {cohorts}.")
    return schedule(table[keep].drop(columns="year"))
