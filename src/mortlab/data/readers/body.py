"""Tell the data rows from the units, notes, totals and repeated column names among them.

A row is passed over only when it plainly is one of those. Any other stays, to be read or refused.
"""

import re
from collections.abc import Callable

import numpy as np

from mortlab.data.readers.grid import WHITESPACE, Cell, Column, Indices, as_keyword, shorten
from mortlab.data.readers.headers import Field, Header
from mortlab.data.readers.names import meaning
from mortlab.data.readers.numbers import is_number

__all__: list[str] = []

_TOTAL = re.compile(
    r"((grand|sub)[ -]?)?(totals?|totale|sum|summe|gesamt|insgesamt|overall)\b.*"
    r"|all( ages| years)?:?|.* total"
)
_NOTE = re.compile(r"[#*†]|```|(sources?|notes?|footnotes?|quelle)\b")
_MOST_ASIDES = 10_000  # beyond this many, the column is the wrong one and should fail at once
_SCALE = re.compile(r"thousand|million|000|%|‰|per ?(cent|mille|\d)|month|week|\bdays?\b")


def data_rows(header: Header, anchor: Field, fits: Callable[[Cell], bool], values: list[Field]) -> Indices:
    """Return the rows that hold data. Most are known at once, because their `anchor` cell `fits`."""
    grid = header.grid
    rows = np.arange(header.index + 1, len(grid.codes))
    keep = Column(grid, rows, anchor.position, anchor.label).map(fits)
    first = keep.argmax() if keep.any() else len(rows)
    strays = np.flatnonzero(~keep)
    keep[strays[_MOST_ASIDES:]] = True
    for index in strays[:_MOST_ASIDES]:
        keep[index] = not _is_aside(header, rows[index], anchor, values, above_data=index < first)
    for year in header.having("year"):
        keep &= ~Column(grid, rows, year.position, year.label).map(_is_total)
    if not keep.any():
        raise header.error("there are no data rows below the column names.")
    _check_lengths(header, rows[keep])
    return rows[keep]


def _is_total(cell: Cell) -> bool:
    return bool(_TOTAL.fullmatch(as_keyword(cell)))


def _is_aside(header: Header, index: int, anchor: Field, values: list[Field], above_data: bool) -> bool:
    grid = header.grid
    row, names = grid.row(index), grid.row(header.index)
    filled = [cell for cell in row if cell] or [""]
    own = row[anchor.position]
    if own and as_keyword(own) == as_keyword(names[anchor.position]):
        if not above_data and list(map(as_keyword, row)) != list(map(as_keyword, names)):
            raise grid.error(index, "a second table begins here. Give each table its own file or sheet.")
        return True
    if _is_total(own) or (not own and any(map(_is_total, filled))):
        return True
    if len(filled) == 1 and not above_data and meaning(filled[0])[1] and not header.having("sex"):
        raise grid.error(index, f"a table for {shorten(filled[0])} begins here. Put the sex in a column.")
    cells = [row[field.position] for field in values]
    numbers = [is_number(cell) or (header.of_records and cell[:1].isdigit()) for cell in cells]
    if above_data and not any(numbers) and (len(filled) > 1 or not row[0]):
        for field, cell in zip(values, cells, strict=True):
            if not header.of_records and _SCALE.search(cell.casefold()):
                raise grid.error(
                    index,
                    f"column {field.label!r} is in units of {shorten(cell)}. "
                    "Convert it to plain counts, person-years or rates, and remove this row.",
                )
    if _NOTE.match(filled[0].casefold()) or (len(filled[0].split()) > 3 and not all(numbers)):
        return len(filled) < len(header.fields) or not all(numbers) or filled[0] == own
    if header.of_records:  # a row with only a name or a number in it may be a person whose dates are missing
        units = above_data and all(cells[:2])
        return not any(numbers) and (units or (len(filled) == 1 and " " in filled[0]))
    return not any(numbers)


def _check_lengths(header: Header, rows: Indices) -> None:
    """Refuse rows whose cells have slipped out from under their names."""
    grid = header.grid
    if grid.separator is None:
        return
    expected, lengths = grid.lengths[header.index], grid.lengths[rows]
    if grid.separator == WHITESPACE:
        bad, advice = (
            lengths != expected,
            "A value is missing or has a space in it, or the file is cut short.",
        )
    else:
        named = np.flatnonzero(grid.codes[header.index])[-1] + 1
        bad = (lengths > expected) & grid.codes[rows, named:].any(axis=1)
        advice = f"A number or text with {grid.separator!r} in it must be in quotation marks."
    if bad.any():
        first = bad.argmax()
        raise grid.error(
            rows[first], f"there are {lengths[first]} cells but {expected} column names. {advice}"
        )
