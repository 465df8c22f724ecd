"""What every fit, map and graduation shares: a title, a small table and notes.

A note says what was done, and travels with the result. A `Caution` is a note that is a warning too.
"""

import html
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable

import numpy as np
import pandas as pd

# MathJax skips elements of these classes, so a label such as $x$ is not typeset.
NO_MATHS = "tex2jax_ignore mathjax_ignore"


class Caution(str):
    """A note that says that a number may be wrong enough to matter, and what to do about it."""


def warn_of(notes: Iterable[str], category: type[Warning], stacklevel: int = 3) -> None:
    """Warn of each `Caution` among the notes, by default at the line that called the caller."""
    for note in notes:
        if isinstance(note, Caution):
            warnings.warn(str(note), category, stacklevel=stacklevel)


def notes_of(result: object) -> tuple[str, ...]:
    """A result's `notes`, or a table's `attrs["notes"]`."""
    if isinstance(result, pd.DataFrame | pd.Series):
        notes = result.attrs.get("notes", ())  # a user's own table may hold anything under that name
        return tuple(str(note) for note in np.array(notes, dtype=object).flat if note is not None)
    return result.notes if isinstance(result, Result) and hasattr(result, "notes") else ()


def add_notes(table: pd.DataFrame, *notes: str) -> pd.DataFrame:
    """Put in the table's `attrs["notes"]` those that it does not have yet, and return it."""
    table.attrs["notes"] = tuple(dict.fromkeys(map(str, (*notes_of(table), *notes))))
    return table


class Result(ABC):
    """A result shows itself as its title, its summary and its `notes`. Declare it with `repr=False`."""

    @abstractmethod
    def _title(self) -> str:
        """One line: what was fitted, and to whom."""

    @abstractmethod
    def _summary(self) -> pd.DataFrame:
        """The few numbers that a reader looks at first."""

    def __repr__(self) -> str:
        return self._as_text(notes_of(self))

    def _repr_html_(self) -> str:
        return self._as_html(notes_of(self))

    def _as_text(self, notes: Iterable[str]) -> str:
        return "\n".join([self._title(), self._shown().to_string(), *notes])

    def _as_html(self, notes: Iterable[str]) -> str:
        table = self._shown().to_html(border=0).replace("\n", "")
        remarks = "".join(f"<p><i>{html.escape(note)}</i></p>" for note in notes)
        return f'<div class="{NO_MATHS}"><p><b>{html.escape(self._title())}</b></p>{table}{remarks}</div>'

    def _shown(self) -> pd.DataFrame:
        return self._summary().astype(object).map(_text)


def _text(value: object) -> str:
    """Five significant digits, but two decimals of a log-likelihood, whose differences are what matters."""
    if value is None or value is pd.NA or value != value:
        return ""
    if not isinstance(value, float):
        return str(value)
    return f"{value:.2f}".removesuffix(".00") if 1e3 <= abs(value) < 1e12 else f"{value + 0.0:.5g}"
