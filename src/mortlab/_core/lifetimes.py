"""Checks shared by the methods that take one row for each life or each observation of a life."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from mortlab._types import FloatArray
from mortlab.errors import DataError

ROUND_OFF = float(np.sqrt(np.finfo(float).eps))  # R's tolerance, in `aeqSurv` and for the median


@dataclass(frozen=True)
class Lifetimes:
    """Right-censored lifetimes. A life is at risk at t when entry < t <= exit, as in R's `Surv`."""

    entry: FloatArray
    exit: FloatArray
    died: NDArray[np.bool_]

    def at_risk(self, times: FloatArray) -> NDArray[np.intp]:
        return np.searchsorted(np.sort(self.entry), times) - np.searchsorted(np.sort(self.exit), times)


def read_lifetimes(
    data: pd.DataFrame, time: str, event: str | None, entry: str | None = None, *, tie: bool = True
) -> Lifetimes:
    """Take lifetimes from the named columns. Without an event column, every life ends in the event.

    With `tie`, times that differ only by round-off become equal, as under R's `timefix`.
    """
    exits = numbers(data, time)
    refuse(data, exits < 0, "is negative", time)
    died = np.ones(len(data), dtype=bool)
    if event is not None:
        flags = numbers(data, event)
        cause = "must be 1 for an event or 0 for censoring (for competing risks, use lifelines)"
        refuse(data, (flags != 0) & (flags != 1), cause, event)
        died = flags == 1
    entries = np.full(len(data), -np.inf)
    if entry is not None:
        entries = numbers(data, entry)
        refuse(data, entries < 0, "is negative", entry)
    if tie:
        entries, exits = _tied(np.array([entries, exits]))
    refuse(data, exits <= entries, f"is not after {entry}", time)
    return Lifetimes(entries, exits, died)


def _tied(times: FloatArray) -> FloatArray:
    """Give each run of nearly equal times the first one's value, so that 60.1 + 0.2 is 60.3."""
    distinct = np.unique(times[np.isfinite(times)])
    # R scales by the mean alone, so that one code for "never" would tie all the other times.
    scale = np.minimum(distinct.mean(), np.maximum(distinct, 1))
    kept = np.append(-np.inf, distinct[np.diff(distinct, prepend=-np.inf) > ROUND_OFF * scale])
    return kept[np.searchsorted(kept, times, "right") - 1]


def column(data: pd.DataFrame, name: str) -> pd.Series:
    """The one column of that name, with no value missing."""
    if not isinstance(data, pd.DataFrame):
        raise DataError(f"Expected a DataFrame with the column {name!r}, got {type(data).__name__}.")
    if not isinstance(name, str) or name not in data:
        raise DataError(f"There is no column {name!r}. The table has: {', '.join(map(str, data.columns))}.")
    if list(data.columns).count(name) > 1:
        raise DataError(f"The column {name!r} repeats.")
    if data.empty:
        raise DataError("The table has no rows.")
    refuse(data, data[name].isna(), "is missing", name)
    return data[name]


def numbers(data: pd.DataFrame, name: str) -> FloatArray:
    """A column of finite numbers."""
    values = column(data, name)
    if values.dtype.kind in "mM":
        raise DataError(f"The column {name!r} holds dates or durations. Convert it to a number of years.")
    if values.dtype.kind not in "biuf":
        values = pd.to_numeric(values.astype(object), errors="coerce")
    array = values.to_numpy(dtype=float)
    refuse(data, ~np.isfinite(array), "is not a finite number", name)
    return array


def refuse(data: pd.DataFrame, bad: ArrayLike, cause: str, name: str) -> None:
    """Raise an error that names the first bad row, by position from 1 and by index label."""
    rows = np.flatnonzero(np.asarray(bad))
    if rows.size:
        value = data[name].iloc[rows[0]]
        shown = "" if pd.isna(value) else f" {value!r}" if isinstance(value, str) else f" {value}"
        more = f" Rows with this fault: {rows.size}." if rows.size > 1 else ""
        raise DataError(f"In row {rows[0] + 1} (index {data.index[rows[0]]}): {name}{shown} {cause}.{more}")


def check_times(times: ArrayLike) -> FloatArray:
    """One time or several, finite and not negative."""
    try:
        array = np.atleast_1d(np.asarray(times, dtype=float))
    except (TypeError, ValueError):
        raise DataError(f"Times must be numbers, not {times!r}.") from None
    if array.ndim != 1 or array.size == 0:
        raise DataError("Times must be one number or a flat list of at least one.")
    if (bad := ~np.isfinite(array) | (array < 0)).any():
        raise DataError(f"Times must be finite and not negative, but one is {array[bad][0]:g}.")
    return array
