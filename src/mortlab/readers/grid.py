"""A sheet or text file as a rectangle of cells that remember their row.

Each distinct value is stored and parsed once, which is what makes a million records quick and small.
"""

import itertools
import unicodedata
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mortlab.errors import DataError, argument
from mortlab.readers import limits
from mortlab.readers.account import Account
from mortlab.readers.options import Options

Cell = str | float | datetime
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u2060\xad"))
WHITESPACE = " "  # as a separator: any run of spaces and tabs


@dataclass(frozen=True)
class Grid:
    origin: str  # the file, and sheet, as messages name it
    name: str  # of the sheet, or else the file
    file: str
    options: Options
    account: Account
    values: Any = None  # the distinct cells; the first is the empty one
    codes: Any = None  # row x column: positions in `values`. Empty rows are left out
    numbers: Any = None  # of each row, as the user sees it
    lengths: Any = None  # of each row, before padding
    left: int = 0  # the empty columns of a workbook before the first
    homes: Any = None  # row x column x 2: where each cell stood, if it was pointed at
    separator: str | None = None  # None in a workbook or R data
    guessed_encoding: bool = False
    formats_unknown: bool = False  # a cell that shows 1.13% then looks like a plain 0.0113

    def row(self, index: int) -> list[str]:
        return [as_text(cell) for cell in self.values[self.codes[index, : limits.HEADER_COLUMNS]]]

    def take(self, rows: Any) -> "Grid":
        return replace(self, codes=self.codes[rows], numbers=self.numbers[rows], lengths=self.lengths[rows])

    def with_row(self, index: int, cells: Sequence[Cell]) -> "Grid":
        codes, lengths = self.codes.copy(), self.lengths.copy()
        codes[index], lengths[index] = 0, len(cells)
        codes[index, : len(cells)] = [len(self.values) + i if cell else 0 for i, cell in enumerate(cells)]
        values = np.append(self.values, np.array(cells, dtype=object))
        return replace(self, values=values, codes=codes, lengths=lengths)

    def error(self, index: int, cause: str) -> DataError:
        return DataError(f"In {self.origin}, row {self.numbers[index]}: {cause}")

    def address(self, index: int, position: int) -> str:
        """The name that a spreadsheet gives a cell."""
        own = self.numbers[index], self.left + position
        row, column = own if self.homes is None else self.homes[index, position]
        return f"{letters(column)}{row}"

    def say(self, message: str) -> None:
        self.account.say(message, self.origin)

    def warn(self, message: str) -> None:
        self.account.warn(message, self.origin)


class LayoutError(DataError):
    """The table was not found, or its columns not understood. Pointing at it is the way on."""

    def __init__(self, message: str, grid: Grid | None = None) -> None:
        super().__init__(message)
        self.grid = grid


@dataclass(frozen=True, eq=False)
class Column:
    grid: Grid
    rows: Indices
    position: int
    label: str

    @cached_property
    def codes(self) -> NDArray[np.int32]:
        return self.grid.codes[self.rows, self.position]

    def map(self, parse: Callable[[Cell], Any], dtype: Any = bool) -> NDArray[Any]:
        """Apply `parse` to every cell."""
        inverse, codes = pd.factorize(self.codes)
        return np.array([parse(cell) for cell in self.grid.values[codes]], dtype=dtype)[inverse]

    @property
    def empty(self) -> Mask:
        return self.codes == 0

    def cell(self, index: int) -> Cell:
        return self.grid.values[self.codes[index]]

    def quote(self, bad: Mask) -> str:
        """Show the first marked cell with its row."""
        first = int(bad.argmax())
        return f"{shorten(self.cell(first))} in row {self.grid.numbers[self.rows[first]]}"

    def count(self, bad: Mask) -> str:
        return f"{bad.sum():,}, the first {self.quote(bad)}"

    def refuse(self, bad: Mask, cause: str, advice: str = "", misfit: bool = False) -> None:
        """Refuse the first marked cell, if there is one. A `misfit` at the top puts the layout in doubt."""
        if not bad.any():
            return
        first, others = int(bad.argmax()), int(bad.sum()) - 1
        cell = self.cell(first)
        subject = f"{shorten(cell)} in column" if cell != "" else "the empty cell in column"
        more = f" (and {others:,} more)" if others else ""
        if self.grid.guessed_encoding and not as_text(cell).isascii():
            advice = f"{advice} {encoding_advice()}".strip()
        address = self.grid.address(self.rows[first], self.position)
        message = f"{subject} {shorten(self.label)} {cause}: see cell {address}{more}. {advice}"
        error = self.grid.error(self.rows[first], message.strip())
        raise LayoutError(str(error), self.grid) if misfit and first == 0 else error


def build_grid(rows: Iterable[tuple[int, Sequence[Cell]]], blank: Grid, origin: str = "") -> Grid:
    """Fill a grid with numbered rows."""
    known: defaultdict[Cell, int] = defaultdict(itertools.count(1).__next__, {"": 0})
    flat, numbers, lengths, origin = array("i"), array("i"), array("i"), origin or blank.origin
    for number, row in rows:
        flat.extend(map(known.__getitem__, row))
        numbers.append(number)
        lengths.append(len(row))
        if len(known) > limits.DISTINCT_VALUES or len(flat) > limits.CELLS:
            break
    width = max(lengths, default=0)
    limits.check_count(origin, len(known), limits.DISTINCT_VALUES, "different values")
    limits.check_count(origin, len(numbers), limits.ROWS, "rows")
    limits.check_count(origin, len(numbers) * width, limits.CELLS, "cells")

    values = np.array([_trim(cell) if isinstance(cell, str) else cell for cell in known], dtype=object)
    recode = np.where(values == "", 0, np.arange(len(values))).astype(np.int32)
    codes = np.zeros((len(numbers), width), dtype=np.int32)
    codes[np.arange(width) < np.asarray(lengths)[:, None]] = recode[np.asarray(flat)]
    grid = replace(blank, origin=origin, values=values, codes=codes)
    return replace(grid, numbers=np.asarray(numbers), lengths=np.asarray(lengths)).take(codes.any(axis=1))


def agreed(columns: Sequence[Column], fits: Sequence[Mask], clash: str) -> int | None:
    """Which of two ways of reading the cells some of them prove. `fits` has a column for each way."""
    proof: dict[int, str] = {}
    for column, fit in zip(columns, fits, strict=True):
        only = fit & ~fit[:, ::-1]
        commoner_first = np.argsort(-only.sum(axis=0), kind="stable").tolist()
        for way in [way for way in commoner_first if only[:, way].any()]:
            if 1 - way in proof:
                column.refuse(only[:, way], f"{clash} {proof[1 - way]}")
            proof.setdefault(way, column.quote(only[:, way]))
    return next(iter(proof), None)


def letters(column: int) -> str:
    """A, B, ... Z, AA for the columns from 0."""
    return (letters(column // 26 - 1) if column > 25 else "") + chr(ord("A") + column % 26)


def naming(role: str, label: str | None = "its name") -> str:
    """The argument that gives a column its role, or with None leaves it out."""
    return argument("columns", {role: label})


def encoding_advice() -> str:
    western, cyrillic = (argument("encoding", page) for page in ("cp1252", "cp1251"))
    return f"The file is not UTF-8: name its code page, as in {western} or {cyrillic}."


def as_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return cell.date().isoformat() if isinstance(cell, datetime) else str(cell)


def as_keyword(cell: object) -> str:
    """Spell a cell for looking up: lower case, plain characters, single spaces, no full stop."""
    return " ".join(unicodedata.normalize("NFKC", as_text(cell)).casefold().split()).rstrip(".")


def looks_western(label: str) -> bool:
    """Tell "Österreich" from what another script turns into when it is read as Windows-1252."""
    foreign = [letter for letter in label if not letter.isascii()]
    return len(foreign) <= len(label) / 3 and all("À" <= c <= "ž" or c in "–—’" for c in foreign)


def shorten(cell: object) -> str:
    text = as_text(cell)
    return repr(text if len(text) <= 40 else text[:39] + "…")


def _trim(text: str) -> str:
    """Every kind of space becomes one plain space, so that labels which print alike are alike."""
    if text.isalnum():  # as most identifiers are
        return text
    return " ".join((text if text.isascii() else text.translate(_INVISIBLE)).strip("\x00").split())
