"""The table that the user points at with `cells`. Nothing about its layout is guessed."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mortlab.errors import DataError, argument
from mortlab.readers import limits
from mortlab.readers.cells.names import LIFE_TABLE, MEASURES, ROLES, given_role, split_scale
from mortlab.readers.grid import Grid, LayoutError, as_keyword
from mortlab.readers.options import Options
from mortlab.readers.tables.headers import Field, Header

_AREA = re.compile(r"([A-Z]{1,3})([1-9]\d{0,6})(?::([A-Z]{1,3})([1-9]\d{0,6})?)?")


def point(grids: list[Grid], options: Options) -> tuple[Header, list[str]]:
    """The ranges as the columns of a table of their own, and the text that stands above them."""
    columns = [_field(position, name, options) for position, name in enumerate(options.cells)]
    sheets = [_sheet(grids, text) for text in options.cells.values()]
    ranges = [_range(sheet, text) for sheet, text in zip(sheets, options.cells.values(), strict=True)]
    main = max(columns, key=lambda field: (field.role in MEASURES, ranges[field.position].size)).position
    grid, shape = sheets[main], ranges[main].shape
    values, above, whole = np.array([""], dtype=object), [], [cells.shape == shape for cells in ranges]
    for field, sheet, cells in zip(columns, sheets, ranges, strict=True):
        along = all(size in (1, full) for size, full in zip(cells.shape, shape, strict=True))
        if not (whole[field.position] if field.role in MEASURES else along):
            sizes = [f"{each.shape[0]} × {each.shape[1]} cells" for each in (cells, ranges[main])]
            cause = f"{field.label!r} has {sizes[0]}, but {columns[main].label!r} has {sizes[1]}."
            raise LayoutError(f"In {grid.origin}: {cause}", grid)
        shifts = abs(cells[0, 0, 1:] - ranges[main][0, 0, 1:])[np.array(cells.shape[:2]) > 1]
        if sheet is grid and shifts.sum() == 1:
            grid.warn(f"the ranges of {field.label!r} and {columns[main].label!r} are one cell out of step.")
        above += _text_above(sheet, *cells[0, 0, 1:])
        cells[..., 0] += len(values) * (cells[..., 0] > 0)
        values = np.append(values, sheet.values)

    table = np.stack([np.broadcast_to(cells, shape).reshape(-1, 3) for cells in ranges], axis=1)
    filled, keys = table[..., 0] > 0, [field.role not in MEASURES for field in columns]
    table = table[filled[:, whole].any(axis=1) | filled[:, keys].all(axis=1)]
    if not table[:, main, 0].any():
        raise LayoutError(f"In {grid.origin}: the cells of {columns[main].label!r} are empty.", grid)
    if grid.separator and np.ptp(grid.lengths[np.isin(grid.numbers, table[:, main, 1])]):
        grid.warn("these rows differ in their number of cells, so a value may be in the wrong column.")
    read = ", ".join(f"{text} became {name}" for name, text in options.cells.items())
    grid.say(f"{read}, as you pointed. Nothing else was read.")
    grid = replace(grid, values=values, codes=table[..., 0], numbers=table[:, main, 1], homes=table[..., 1:])
    header = Header(grid, 0, [field for field in columns if field.role], columns)
    _check_roles(header)
    return header, above


def _field(position: int, name: str, options: Options) -> Field:
    rest, scale = split_scale(name)
    role, sex = given_role(rest.strip(" ()")) or ("", None)
    if not role and name not in options.add_up:
        raise DataError(f"Unknown role {name!r} in {argument('cells')}. Choose from {', '.join(ROLES)}.")
    role = "" if options.columns.get(role, "") is None else role
    return Field(position, name, role, sex, chosen=True).scaled(scale)


def _sheet(grids: list[Grid], text: str) -> Grid:
    """The sheet or file that a range names, as in Deaths!B2:K9, or else the only one."""
    name = as_keyword(text.rpartition("!")[0].strip("' "))
    found = [grid for grid in grids if name in ("", as_keyword(grid.name), as_keyword(grid.file))]
    if len(found) != 1:
        names = ", ".join(repr(grid.name) for grid in grids[:20])
        raise DataError(
            f"In {grids[0].file}: {text!r} does not say which of {names} it is in. Choose a sheet with "
            f"{argument('sheet')}, or name the sheet or file in each range, as in '{grids[0].name}!A2:A9'."
        )
    return found[0]


def _range(grid: Grid, text: str) -> NDArray[np.int32]:
    """Row x column x (code, row number, column number). Several areas follow each other downwards."""
    areas = []
    for area in re.split("[,; ]+", text.rpartition("!")[2].replace("$", "").upper().strip()):
        if not (match := _AREA.fullmatch(area)) or not grid.codes.size:
            raise LayoutError(f"In {grid.origin}: {text!r} is not a range of its cells, as B2:B9 is.", grid)
        left, right = sorted(map(_column_number, (match[1], match[3] or match[1])))
        top, bottom = sorted(map(int, (match[2], match[4] or (grid.numbers[-1] if match[3] else match[2]))))
        limits.check_count(
            grid.origin, (bottom - top + 1) * (right - left + 1), limits.ROWS, "cells in a range"
        )
        rows, columns = np.mgrid[top : bottom + 1, left : right + 1]
        index = np.searchsorted(grid.numbers[:-1], rows)
        position = np.clip(columns - grid.left, 0, grid.codes.shape[1] - 1)
        inside = (grid.numbers[index] == rows) & (position + grid.left == columns)
        areas.append(np.dstack([grid.codes[index, position] * inside, rows, columns]).astype(np.int32))
    if len({area.shape[1] for area in areas}) > 1:
        raise LayoutError(f"In {grid.origin}: the areas of {text!r} differ in width.", grid)
    return np.concatenate(areas)


def _column_number(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(letters[::-1])) - 1


def _text_above(grid: Grid, row: int, column: int) -> list[str]:
    """The titles above a cell, and the names of its column."""
    rows = map(grid.row, np.flatnonzero(grid.numbers < row)[: limits.HEADER_ROWS])
    cells = ((position + grid.left, cell) for row in rows for position, cell in enumerate(row))
    return [as_keyword(cell[:300]) for place, cell in cells if place == column or cell.count(" ") > 2]


def _check_roles(header: Header) -> None:
    measures = {field.role for field in header.having(*MEASURES)}
    rates = measures <= {*LIFE_TABLE} and measures & {"mx", "qx", "lx"}
    counts = measures in ({"deaths", "exposure"}, {"deaths", "initial_exposure"})
    alone = measures in ({"deaths"}, {"exposure"}, {"population_count"})
    if not (header.of_records or (header.having("age") and (rates or counts or alone))):
        raise header.error(
            f"{argument('cells')} takes age with deaths and exposure; age with mx, qx or lx and the rest of "
            "a life table; or birth, entry, exit and status."
        )
