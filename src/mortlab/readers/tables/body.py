"""Tell the data rows from the units, notes, totals and repeated column names among them.

A row is passed over only when it plainly is one of those. Any other stays, to be read or refused.
"""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mortlab._core.table import parse_sex, summarise
from mortlab.readers.cells.keys import is_total, is_unknown, names_period
from mortlab.readers.cells.names import COUNTS, MEASURES, SCALE
from mortlab.readers.cells.numbers import is_number, is_withheld, loose_numbers
from mortlab.readers.grid import WHITESPACE, Cell, Column, Indices, as_keyword, as_text, shorten
from mortlab.readers.tables.headers import Field, Header

_NOTE = re.compile(r"[#*†]+ +[^\W\d_]|(sources?|notes?|footnotes?|quelle)\b")
_WORD = re.compile(r"[^\W\d_]{2,}")
_MOST_ASIDES = 10_000  # beyond this many, the column is the wrong one and should fail at once
_MOST_TOTALS = 500
_UNIT = re.compile(rf"{SCALE.pattern}|thousand|million|000|per ?\d|month|week|\bday\b")  # no prose here


def data_rows(header: Header, anchor: Field, fits: Callable[[Cell], bool], values: list[Field]) -> Indices:
    """Return the rows that hold data. Most are known at once, because their `anchor` cell `fits`."""
    grid, rows = header.grid, header.below
    keep = header.column(anchor, rows).map(fits)
    first, last = np.flatnonzero(keep)[[0, -1]] if keep.any() else (len(rows), len(rows))
    for count, index in enumerate(np.flatnonzero(~keep)):
        place = "above" if index < first else "among" if index < last else "below"
        keep[index] = count >= _MOST_ASIDES or not _is_aside(header, rows[index], anchor, values, place)
    for key in header.having("year"):
        keep &= ~header.column(key, rows).map(is_total)
    notes = Column(grid, rows, 0, "")  # a column of notes may mark the subtotals
    if header.columns[0] in header.spare and (keep & notes.empty).any():
        keep &= ~notes.map(is_total)
    for key in [] if header.of_records else [anchor, *header.having("sex")]:
        column = header.column(key, rows)
        unknown = column.map(is_unknown)
        if any((loose_numbers(header.column(field, rows[unknown])) > 0).any() for field in values):
            grid.warn(f"rows of unknown {key.role} were left out ({column.count(unknown)}).")
        keep &= ~unknown
    if not keep.any() and not (keep := np.count_nonzero(grid.codes[rows], axis=1) > 1).any():
        raise grid.error(header.index, "there are no data rows below the column names.")
    if not keep.all():
        grid.say(f"units, totals or notes were passed over in row {summarise(grid.numbers[rows[~keep]])}.")

    names, lengths, rows = grid.lengths[header.index], grid.lengths[rows[keep]], rows[keep]
    beyond = grid.codes[rows, np.flatnonzero(grid.codes[header.index])[-1] + 1 :].any(axis=1)
    if (slipped := lengths != names if grid.separator == WHITESPACE else (lengths > names) & beyond).any():
        raise replace(header, index=rows[slipped][0]).error(
            f"there are {lengths[slipped][0]} cells but {names} column names. A value is missing or cut "
            f"short, or has {grid.separator!r} in it and no quotation marks."
        )
    return rows


@np.errstate(over="ignore", invalid="ignore")
def check_totals(header: Header, rows: Indices) -> Indices:
    """Warn of a total that is not the sum of its rows. Return the rows without a total that has no label."""
    grid = header.grid
    if len(rows) > 2 and header.column(header.having("age")[0], rows).empty[-1]:
        numbers = (loose_numbers(header.column(field, rows)) for field in header.having(*MEASURES))
        if all(np.isclose(each[-1], np.nansum(each[:-1], axis=0), rtol=1e-3).any() for each in numbers):
            return rows[:-1]
    totals = [i for i in np.setdiff1d(header.below, rows)[:_MOST_TOTALS] if any(map(is_total, grid.row(i)))]
    parts = np.setdiff1d(header.below, totals)
    keys = grid.codes[:, [field.position for field in header.having("population", "sex", "year")]]
    stretch = np.searchsorted(totals, parts)
    for field in header.having(*COUNTS, "population_count") if 0 < len(totals) < _MOST_TOTALS else ():
        column, stated = header.column(field, parts), header.column(field, np.array(totals))
        values, odd = np.nan_to_num(loose_numbers(column)), stated.map(is_number)
        for k, total in enumerate(loose_numbers(stated)):
            # It may be of all the rows, of those next to it, or of those with its sex, year and population.
            alike = ((keys[parts] == keys[totals[k]]) | (keys[totals[k]] == 0)).all(axis=1)
            sums = np.array([stretch >= 0, stretch == k, stretch == k + 1, alike]) @ values
            odd[k] &= not np.isclose(sums, total, rtol=0.002).any()
        if odd.any() and not column.map(is_withheld).any():
            grid.warn(f"the total {stated.quote(odd)} is not the sum of its rows. Is one lost or mistyped?")
    return rows


def sections(header: Header, rows: Indices, role: str) -> Column | None:
    """For each data row, the sex or year that stands alone in a row above it, if a table is so divided."""
    grid, names = header.grid, parse_sex if role == "sex" else names_period
    lone = np.setdiff1d(np.flatnonzero(np.count_nonzero(grid.codes[: rows[-1]], axis=1) == 1), rows)
    labels = {row: as_text(grid.values[grid.codes[row].max()]) for row in lone[:_MOST_ASIDES]}
    heads = np.array([row for row, label in labels.items() if names(label)], dtype=int)
    if all(is_total(labels[row]) for row in heads[heads > header.index]):
        return None
    positions, first = grid.codes[heads].argmax(axis=1), heads[heads > header.index][0]
    if heads[0] > rows[0] or len(set(positions)) > 1:
        raise replace(header, index=first).error(f"a table for {shorten(labels[first])} begins here.")
    grid.say(f"the {role} of each row was taken from the heading above it.")
    return Column(grid, heads[np.searchsorted(heads, rows) - 1], positions[0], role)


def _is_aside(header: Header, index: int, anchor: Field, values: list[Field], place: str) -> bool:
    grid, here = header.grid, replace(header, index=index)
    row, names = grid.row(index), grid.row(header.index)
    filled, own = [cell for cell in row if cell] or [""], row[anchor.position]
    if own and as_keyword(own) == as_keyword(names[anchor.position]):
        if place != "above" and list(map(as_keyword, row)) != list(map(as_keyword, names)):
            raise here.error("a second table begins here.")
        return True
    # A totals row may add up the ages too, but "Total" as a sex marks one only if it lacks its year.
    dated = all(row[field.position] for field in header.having("year"))
    sexes = [field.position for field in header.having("sex") if dated]
    summed = is_number(own) and not header.of_records
    labels = [cell for position, cell in enumerate(row) if not own or (summed and position not in sexes)]
    if any(map(is_total, [own, *labels])) or _NOTE.match(filled[0].casefold()):
        return True

    cells = [row[field.position] for field in values]
    if header.of_records:
        if len(filled) == 1:  # a lone identifier may be a person whose dates are missing
            return " " in filled[0] or not any(map(str.isalnum, filled[0][:1]))
        return place == "above" and all(cells[:2]) and not re.search(r"\d", "".join(cells))
    if is_unknown(own) or (len(filled) == 1 and names_period(filled[0])):
        return True
    if any(map(is_number, cells)):
        # A sentence may have been split at its commas or spaces, or may label deaths of unknown age.
        sentence = " ".join(filled) if grid.separator == WHITESPACE else filled[0]
        if prose := len(_WORD.findall(sentence)) > 3 and not all(map(is_number, cells)):
            grid.warn(f"row {grid.numbers[index]}, {shorten(sentence)}, was taken for a note and left out.")
        return prose
    if place == "above" and (len(filled) > 1 or not row[0]):
        for unit in [cell for cell in cells if _UNIT.search(as_keyword(cell))]:
            raise here.error(
                f"a column is in units of {shorten(unit)}. Point with a role like 'qx per 1000'."
            )
    if place == "among" and all(cells) and grid.separator != WHITESPACE:
        grid.warn(f"row {grid.numbers[index]} may begin a second table, but the rows were read as one.")
    return not (place == "among" and len(filled) > 2 and all(map(_WORD.fullmatch, cells)))
