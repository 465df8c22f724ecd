"""Tell the data rows from the units, notes, totals and repeated column names among them.

A row is passed over only when it plainly is one of those. Any other stays, to be read or refused.
"""

import re
from collections.abc import Callable
from typing import Literal

import numpy as np

from mortlab._core.table import parse_sex, summarise
from mortlab.readers.cells.keys import is_unknown, names_period
from mortlab.readers.cells.names import COUNTS
from mortlab.readers.cells.numbers import is_number, is_withheld, loose_numbers
from mortlab.readers.grid import WHITESPACE, Cell, Column, Indices, as_keyword, as_text, shorten
from mortlab.readers.tables.headers import Field, Header
from mortlab.readers.tables.remarks import SCALE

_TOTAL = re.compile(
    r"((grand|sub)[ -]?)?(totals?|totale|sum|summe|gesamt|insgesamt|overall)\b.*"
    r"|all( ages| years)?:?|.* total"
)
_NOTE = re.compile(r"[#*†]+ +[^\W\d_]|(sources?|notes?|footnotes?|quelle)\b")
_WORD = re.compile(r"[^\W\d_]{2,}")
_MOST_TOTALS = 500
_MOST_ASIDES = 10_000  # beyond this many, the column is the wrong one and should fail at once
_UNIT = re.compile(rf"{SCALE.pattern}|thousand|million|000|per ?\d|month|week|\bday\b")  # no prose here
_Place = Literal["above", "among", "below"]


def data_rows(header: Header, anchor: Field, fits: Callable[[Cell], bool], values: list[Field]) -> Indices:
    """Return the rows that hold data. Most are known at once, because their `anchor` cell `fits`."""
    grid = header.grid
    rows = np.arange(header.index + 1, len(grid.codes))
    keep = Column(grid, rows, anchor.position, anchor.label).map(fits)
    first, last = np.flatnonzero(keep)[[0, -1]] if keep.any() else (len(rows), len(rows))
    strays = np.flatnonzero(~keep)
    keep[strays[_MOST_ASIDES:]] = True
    for index in strays[:_MOST_ASIDES]:
        place: _Place = "above" if index < first else "among" if index < last else "below"
        keep[index] = not _is_aside(header, rows[index], anchor, values, place)
    for key in header.having("year"):
        keep &= ~header.column(key, rows).map(is_total)
    if any(field.position == 0 for field in header.spare):  # a column of notes may mark the subtotals
        notes = Column(grid, rows, 0, "")
        if (plain := keep & notes.empty).any():
            keep = plain | (keep & ~notes.map(is_total))
    for key in [] if header.of_records else [anchor, *header.having("sex")]:
        unknown = header.column(key, rows).map(is_unknown)
        if any((loose_numbers(header.column(field, rows[unknown])) > 0).any() for field in values):
            where = header.column(key, rows).quote(unknown)
            grid.warn(f"rows of unknown {key.role} were left out ({unknown.sum():,}, the first {where}).")
        keep &= ~unknown
    if not keep.any():
        keep = np.count_nonzero(grid.codes[rows], axis=1) > 1  # so that the refusal names their fault
    if not keep.any():
        raise header.error("there are no data rows below the column names.")
    _check_lengths(header, rows[keep])
    if (skipped := grid.numbers[rows[~keep]]).size:
        grid.say(f"units, totals or notes were passed over in row {summarise(skipped)}.")
    return rows[keep]


def check_totals(header: Header, rows: Indices) -> None:
    """A total is of all the rows, of those next to it, or of those with its sex, year and population."""
    grid, body = header.grid, np.arange(header.index + 1, len(header.grid.codes))
    totals = [i for i in np.setdiff1d(body, rows)[:_MOST_TOTALS] if any(map(is_total, grid.row(i)))]
    parts = np.setdiff1d(body, totals)
    keys = grid.codes[:, [field.position for field in header.having("population", "sex", "year")]]
    stretch = np.searchsorted(totals, parts)
    for field in header.having(*COUNTS, "population_count") if 0 < len(totals) < _MOST_TOTALS else ():
        column, stated = header.column(field, parts), header.column(field, np.array(totals))
        values, odd = np.nan_to_num(loose_numbers(column)), stated.map(is_number)
        for k, total in enumerate(loose_numbers(stated)):
            alike = ((keys[parts] == keys[totals[k]]) | (keys[totals[k]] == 0)).all(axis=1)
            sums = [
                values[chosen].sum(axis=0) for chosen in (stretch >= 0, stretch == k, stretch == k + 1, alike)
            ]
            odd[k] &= not np.isclose(sums, total, rtol=0.002).any()
        if odd.any() and not column.map(is_withheld).any():
            grid.warn(
                f"the total {stated.quote(odd)} is not the sum of its rows. Is one missing or mistyped?"
            )


def sections(header: Header, rows: Indices, role: str) -> Column | None:
    """For each data row, the sex or year that stands alone in a row above it, if a table is so divided."""
    grid = header.grid
    lone = np.flatnonzero(np.count_nonzero(grid.codes[: rows[-1]], axis=1) == 1)
    lone = np.setdiff1d(lone, rows)[:_MOST_ASIDES]
    positions = grid.codes[lone].argmax(axis=1)
    labels = [as_text(cell) for cell in grid.values[grid.codes[lone, positions]]]
    heads = np.array(
        [bool(parse_sex(text) if role == "sex" else names_period(text)) for text in labels], bool
    )
    below = [label for label, under in zip(labels, heads & (lone > header.index), strict=True) if under]
    if header.having(role) or all(map(is_total, below)):
        return None
    if lone[heads][0] > rows[0] or len(set(positions[heads])) > 1:
        cause = f"a table for {shorten(below[0])} begins here."
        raise grid.layout_error(lone[heads & (lone > header.index)][0], cause)
    grid.say(f"the {role} of each row was taken from the heading above it.")
    return Column(grid, lone[heads][np.searchsorted(lone[heads], rows) - 1], positions[heads][0], role)


def is_total(cell: Cell) -> bool:
    return bool(_TOTAL.fullmatch(as_keyword(cell)))


def _is_aside(header: Header, index: int, anchor: Field, values: list[Field], place: _Place) -> bool:
    grid = header.grid
    row, names = grid.row(index), grid.row(header.index)
    filled = [cell for cell in row if cell] or [""]
    own = row[anchor.position]
    if own and as_keyword(own) == as_keyword(names[anchor.position]):
        if place != "above" and list(map(as_keyword, row)) != list(map(as_keyword, names)):
            raise grid.layout_error(index, "a second table begins here.")
        return True
    # A totals row may add up the ages too, but "Total" as a sex marks one only if it lacks its year.
    dated = all(row[field.position] for field in header.having("year"))
    sexes = [field.position for field in header.having("sex") if dated]
    summed = is_number(own) and not header.of_records
    labels = [cell for position, cell in enumerate(row) if not own or (summed and position not in sexes)]
    if any(map(is_total, [own, *labels])) or (is_unknown(own) and not header.of_records):
        return True
    if _NOTE.match(filled[0].casefold()) or (
        len(filled) == 1 and names_period(filled[0]) and not header.of_records
    ):
        return True

    cells = [row[field.position] for field in values]
    if header.of_records:
        if len(filled) == 1:  # a lone identifier may be a person whose dates are missing
            return " " in filled[0] or not any(map(str.isalnum, filled[0][:1]))
        return place == "above" and all(cells[:2]) and not re.search(r"\d", "".join(cells))
    if any(map(is_number, cells)):
        # A sentence may have been split at its commas or spaces, or may label deaths of unknown age.
        sentence = " ".join(filled) if grid.separator == WHITESPACE else filled[0]
        if prose := len(_WORD.findall(sentence)) > 3 and not all(map(is_number, cells)):
            grid.warn(f"row {grid.numbers[index]}, {shorten(sentence)}, was taken for a note and left out.")
        return prose
    if place == "above" and (len(filled) > 1 or not row[0]):
        _refuse_scale(header, index, values)
    if place == "among" and len(filled) > 2 and all(_WORD.fullmatch(cell) for cell in cells):
        return False
    if place == "among" and all(cells) and grid.separator != WHITESPACE:
        grid.warn(f"row {grid.numbers[index]} may begin a second table, but the rows below were read as one.")
    return True


def _refuse_scale(header: Header, index: int, values: list[Field]) -> None:
    row = header.grid.row(index)
    for field in values:
        if _UNIT.search(as_keyword(row[field.position])):
            advice = f"Give the unit with the role, as in '{field.role} (thousands)' or 'qx per 1000'."
            cause = f"column {field.label!r} is in units of {shorten(row[field.position])}. {advice}"
            raise header.grid.layout_error(index, cause)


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
        cause = f"there are {lengths[first]} cells but {expected} column names. {advice}"
        raise grid.layout_error(rows[first], cause)
