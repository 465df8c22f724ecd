"""The rows of a life table from deaths and exposure."""

import numpy as np
import pandas as pd

from mortlab._core.table import summarise
from mortlab._types import FloatArray
from mortlab.errors import DataError
from mortlab.life_tables.rows import FILLED_IN, STOPS_EARLY, Rows, judged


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
    beyond = age[top + 1 :]
    exposure[top] = exposure[top:].sum()
    age, width, deaths, exposure = (column[first : top + 1] for column in (age, width, deaths, exposure))

    observed, empty = np.flatnonzero(exposure), np.flatnonzero(exposure == 0)
    rates = deaths / np.where(exposure > 0, exposure, 1)
    if empty.size:
        place = np.searchsorted(observed, empty)
        below, above = observed[place - 1], observed[place]
        rates[empty] = (deaths[below] + deaths[above]) / (exposure[below] + exposure[above])
    blank = np.full(len(age), np.nan)
    rows = Rows(age, width, rates, exposure, blank, blank, is_open, infant)
    if beyond.size:
        rule = f"the open interval is {age[-1]:g}+" if is_open else f"the table ends with age {age[-1]:g}"
        note = f"No {'deaths' if is_open else 'exposure'} at age {summarise(beyond)}: {rule}."
        notes.append(judged(note, rows.at_stake(-1), STOPS_EARLY))
    if empty.size:
        note = f"No exposure at age {summarise(age[empty])}: the neighbouring ages' pooled rate is used."
        notes.append(judged(note, rows.at_stake(empty), FILLED_IN))
    return rows
