"""Crude probabilities and exposures for kernel graduation, from labelled rates or from the tidy table."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mortlab._core.table import REQUIRED, open_rows, over_years, summarise
from mortlab._types import FloatArray
from mortlab.errors import DataError

Labelled: TypeAlias = pd.Series | pd.DataFrame
_AXIS_NAMES = ("age", "year", "duration")


@dataclass(frozen=True)
class Cells:
    """Probabilities and initial exposures as matrices, with one column for a schedule. NaN is missing."""

    labels: tuple[pd.Index, ...]
    q: FloatArray
    exposure: FloatArray | None

    @property
    def observed(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.q)

    def labelled(self, values: FloatArray, name: str) -> Labelled:
        if len(self.labels) == 1:
            return pd.Series(values[:, 0], index=self.labels[0], name=name)
        return pd.DataFrame(values, index=self.labels[0], columns=self.labels[1])

    def locate(self, where: NDArray[np.bool_]) -> str:
        """Name cells, as in "age 3–5" or "age 3, year 1990 and 12 more cells"."""
        if len(self.labels) == 1:
            return f"{self.labels[0].name} {summarise(self.labels[0][where[:, 0]])}"
        first, *more = np.argwhere(where)
        place = ", ".join(f"{axis.name} {axis[i]:g}" for axis, i in zip(self.labels, first, strict=True))
        return place + (f" and {len(more)} more cell{'s' * (len(more) > 1)}" if more else "")

    def refuse(self, where: NDArray[np.bool_], cause: str) -> None:
        if where.any():
            raise DataError(f"{cause} at {self.locate(where)}.")


def read_cells(q: Labelled, exposure: Labelled | None, notes: list[str]) -> tuple[Cells, pd.DataFrame]:
    """The checked cells, and a table's population, sex and year. Rules that apply are added to `notes`."""
    keys = pd.DataFrame()
    if isinstance(q, pd.DataFrame) and any(column in REQUIRED for column in q.columns):
        if exposure is not None:
            raise DataError("A table with age, deaths and exposure has its own exposure: pass no other.")
        table = _closed_ages(over_years(q), notes)
        keys = table.filter(["population", "sex", "year"])
        q, exposure = _from_table(table, notes)
    cells = _align(q, exposure)
    cells.refuse((cells.q < 0) | (cells.q > 1), "q must be a probability, but it lies outside [0, 1]")
    if cells.exposure is not None:
        cells.refuse((cells.exposure < 0) | np.isinf(cells.exposure), "The exposure is negative or infinite")
        cells.refuse(cells.observed & np.isnan(cells.exposure), "There is a rate but the exposure is missing")
        cells.refuse((cells.q > 0) & (cells.exposure == 0), "There are deaths without exposure")
        cells.q[cells.exposure == 0] = np.nan
    if (count := cells.observed.sum()) < 3:
        raise DataError(f"Graduation needs at least 3 cells with data, but there are {count}.")
    if not cells.observed.all():
        notes.append(
            f"There are no data at {cells.locate(~cells.observed)}. "
            "Such cells carry no weight and are estimated from their neighbours."
        )
    return cells, keys


def _closed_ages(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    if (is_open := open_rows(table)).any():
        notes.append(
            f"The open age group ({summarise(table.loc[is_open, 'age'])} and over) is left out: "
            "it has no one-year probability of death."
        )
        table = table[~is_open]
    return table


def _from_table(table: pd.DataFrame, notes: list[str]) -> tuple[Labelled, Labelled]:
    table = table.set_index([key for key in ("age", "year") if key in table])
    deaths = table["deaths"].astype(float)
    initial = table["exposure"] + deaths / 2
    if (excess := deaths > initial).any():
        notes.append(
            f"The death rate exceeds 2 at age {summarise(table.index.get_level_values('age')[excess])}. "
            "There the initial exposure is taken to be the number of deaths, so that q = 1."
        )
        initial = initial.mask(excess, deaths)
    q = deaths / initial.where(initial > 0)
    return (q.unstack(), initial.unstack()) if table.index.nlevels == 2 else (q, initial)


def _align(q: Labelled, exposure: Labelled | None) -> Cells:
    q = _with_numeric_labels(q, "q")
    if q.ndim == 2 and q.columns.name == "age":
        raise DataError("q must have ages down and years across. Transpose it, and the exposure, with .T.")
    for number, axis in enumerate(q.axes):
        if not np.isfinite(axis).all():
            raise DataError(
                f"Every {axis.name} of q must be a number. Leave out an open group such as '110+'."
            )
        q = q.sort_index(axis=number)
    if exposure is not None:
        exposure = _with_numeric_labels(exposure, "exposure")
        if exposure.ndim != q.ndim:
            raise DataError(f"q is a {type(q).__name__}, so exposure must be one too.")
        for number, (wanted, held) in enumerate(zip(q.axes, exposure.axes, strict=True)):
            if len(absent := wanted.difference(held)):
                raise DataError(
                    f"The labels of q and exposure differ: exposure has no {wanted.name} {summarise(absent)}."
                )
            exposure = exposure.take([held.get_loc(label) for label in wanted], axis=number)
    labels = tuple(axis for axis in q.axes if len(axis) != 1) or (q.index,)
    shape = (len(labels[0]), len(labels[1]) if len(labels) == 2 else 1)
    place = Cells(labels, np.empty(shape), None)
    if q.empty:
        raise DataError("There are no rates to graduate.")

    def matrix(values: Labelled, name: str) -> FloatArray:
        raw = values.to_numpy().ravel()
        numbers = np.array(pd.to_numeric(pd.Series(raw), errors="coerce"), dtype=float)
        place.refuse((np.isnan(numbers) & pd.notna(raw)).reshape(shape), f"{name} is not a number")
        return numbers.reshape(shape)

    return Cells(labels, matrix(q, "q"), None if exposure is None else matrix(exposure, "The exposure"))


def _with_numeric_labels(values: Labelled, name: str) -> Labelled:
    """Read labels such as "1990" as numbers. Those that are not numbers become NaN."""
    if not isinstance(values, pd.Series | pd.DataFrame) or any(axis.nlevels > 1 for axis in values.axes):
        raise DataError(
            f"{name} must be a Series indexed by age, or a DataFrame with ages down and years across."
        )
    names = [str(axis.name).lower() for axis in values.axes]
    spare = [default for default in _AXIS_NAMES if default not in names]
    for number, (axis, own) in enumerate(zip(values.axes, names, strict=True)):
        labels = pd.Index(pd.to_numeric(axis.to_numpy(dtype=object), errors="coerce"))
        labels.name = own if own in _AXIS_NAMES else spare.pop(0)
        if (repeated := labels.duplicated() & labels.notna()).any():
            raise DataError(f"In {name}, the {labels.name} {labels[repeated][0]:g} repeats.")
        values = values.set_axis(labels, axis=number)
    return values
