"""The rows of a life table from deaths and exposure."""

import numpy as np
import pandas as pd

from mortlab._core.table import summarise
from mortlab._types import FloatArray
from mortlab.errors import DataError
from mortlab.life_tables.rows import Rows


def rows_of_counts(
    table: pd.DataFrame, width: FloatArray, is_open: bool, infant: float | str, notes: list[str]
) -> Rows:
    """Central rates, after the rules for empty ages. Each rule that is used adds a sentence to `notes`."""
    age = table["age"].to_numpy()
    deaths, exposure = (table[name].to_numpy(float, copy=True) for name in ("deaths", "exposure"))
    usable = np.flatnonzero(deaths if is_open else exposure)
    if not usable.size:
        raise DataError(f"There {'are no deaths' if is_open else 'is no exposure'} at any age.")
    first, top = np.flatnonzero(exposure)[0], usable[-1]
    if first > 0:
        notes.append(f"No exposure at age {summarise(age[:first])}: the table starts at {age[first]:g}.")
    if top < len(age) - 1:
        exposure[top] = exposure[top:].sum()
        rule = f"the open interval is {age[top]:g}+" if is_open else f"the table ends with age {age[top]:g}"
        notes.append(f"No {'deaths' if is_open else 'exposure'} at age {summarise(age[top + 1 :])}: {rule}.")
    age, width, deaths, exposure = (column[first : top + 1] for column in (age, width, deaths, exposure))

    observed, empty = np.flatnonzero(exposure), np.flatnonzero(exposure == 0)
    rates = deaths / np.where(exposure > 0, exposure, 1)
    if empty.size:
        place = np.searchsorted(observed, empty)
        below, above = observed[place - 1], observed[place]
        rates[empty] = (deaths[below] + deaths[above]) / (exposure[below] + exposure[above])
        notes.append(
            f"No exposure at age {summarise(age[empty])}: the neighbouring ages' pooled rate is used."
        )
    blank = np.full(len(age), np.nan)
    return Rows(age, width, rates, exposure, blank, blank, is_open, infant)
