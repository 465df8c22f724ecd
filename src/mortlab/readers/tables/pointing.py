"""The table that the user points at with `cells`, and the corner of a sheet that shows them how."""

import re
from dataclasses import replace
from itertools import zip_longest
from textwrap import wrap

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mortlab._core.table import KEYS
from mortlab.errors import DataError, argument
from mortlab.readers import limits
from mortlab.readers.cells import names
from mortlab.readers.cells.dates import holds_dates
from mortlab.readers.cells.keys import age_span, is_age, names_period
from mortlab.readers.cells.names import COUNTS, EXPECTED, LIFE_TABLE, MEASURES, meaning, split_scale
from mortlab.readers.cells.numbers import typical
from mortlab.readers.grid import Column, Grid, Indices, LayoutError, as_keyword, as_text, letters
from mortlab.readers.tables.headers import Field, Header

_AREA = re.compile(r"([A-Z]{1,3})([1-9]\d{0,6})(?::([A-Z]{1,3})([1-9]\d{0,6})?)?")
_FIGURE = re.compile(r"\W{0,3}\d|Y\d")
_COUNTING = (None, "deaths", "exposure", "dx", "ex", "population", "population_count", "value")


def point(grids: list[Grid]) -> tuple[Header, list[str]]:
    """The ranges as the columns of a table of their own, and the titles and names that stand above them."""
    options, columns = grids[0].options, []
    if any(options.columns.values()):
        grids[0].account.say(f"the names in {argument('columns')} were not used, as you pointed.")
    for position, name in enumerate(options.cells):
        role, sex = names.given_role(name) or ("", None)
        role = "" if options.columns.get(role, "") is None else role
        columns.append(Field(position, name, role, sex, chosen=True, scale=split_scale(name)[1]))
    sheets, ranges = zip(*(_range(grids, text) for text in options.cells.values()), strict=True)
    main = max(columns, key=lambda field: (field.role in MEASURES, ranges[field.position].size))
    grid, shape, corner = sheets[main.position], ranges[main.position].shape, ranges[main.position][0, 0, 1:]
    values, above = np.array([""], dtype=object), []
    for field, sheet, cells in zip(columns, sheets, ranges, strict=True):
        along = all(size in (1, full) for size, full in zip(cells.shape, shape, strict=True))
        if not (cells.shape == shape if field.role in MEASURES else along):
            sizes = f"{field.label!r} has {len(cells)} × {cells.shape[1]} cells, but {main.label!r} has"
            raise LayoutError(f"In {grid.origin}: {sizes} {shape[0]} × {shape[1]}.", grid)
        if sheet is grid and abs(cells[0, 0, 1:] - corner) @ (np.array(cells.shape[:2]) > 1) == 1:
            grid.warn(f"the ranges of {field.label!r} and {main.label!r} are one cell out of step.")
        for row in map(sheet.row, np.flatnonzero(sheet.numbers < cells[0, 0, 1])[: limits.HEADER_ROWS]):
            above += [c for i, c in enumerate(row, sheet.left) if i == cells[0, 0, 2] or c.count(" ") > 2]
        cells[..., 0] += len(values) * (cells[..., 0] > 0)
        values = np.append(values, sheet.values)

    table = np.stack([np.broadcast_to(cells, shape).reshape(-1, 3) for cells in ranges], axis=1)
    filled, whole = table[..., 0] > 0, [cells.shape == shape for cells in ranges]
    keys = [field.role not in MEASURES for field in columns]
    table = table[filled[:, whole].any(axis=1) | filled[:, keys].all(axis=1)]  # without the empty rows
    if not table[:, main.position, 0].any():
        raise LayoutError(f"In {grid.origin}: the cells of {main.label!r} are empty.", grid)
    numbers = table[:, main.position, 1]
    if grid.separator and np.ptp(grid.lengths[np.isin(grid.numbers, numbers)]):
        grid.warn("these rows differ in their number of cells, so a value may be in the wrong column.")
    read = ", ".join(f"{text} became {name}" for name, text in options.cells.items())
    grid.say(f"{read}, as you pointed. Nothing else was read.")
    grid = replace(grid, values=values, codes=table[..., 0], numbers=numbers, homes=table[..., 1:])
    header = Header(grid, 0, [field for field in columns if field.role], columns)
    roles = {field.role for field in header.having(*MEASURES)}
    rates = roles <= {*LIFE_TABLE} and roles & {"mx", "qx", "lx"}
    counts = roles in ({*COUNTS[:2]}, {*COUNTS[::2]}, {"deaths"}, {"exposure"}, {"population_count"})
    if not (header.of_records or (header.having("age") and (rates or counts))):
        kinds = "age with deaths and exposure, age with rates, or birth, entry, exit and status"
        raise header.error(f"{argument('cells')} takes {kinds}.")
    return header, [as_keyword(cell[:300]) for cell in above]


def _range(grids: list[Grid], text: str) -> tuple[Grid, NDArray[np.int32]]:
    """The sheet, and row x column x (code, row number, column). Several areas follow each other downwards."""
    name, _, ranges = text.rpartition("!")
    found = [g for g in grids if as_keyword(name.strip("' ")) in ("", as_keyword(g.name), as_keyword(g.file))]
    if len(found) != 1:
        raise DataError(
            f"{text!r} does not say which of {', '.join(repr(grid.name) for grid in grids[:20])} it is in. "
            f"Choose with {argument('sheet')}, or name the sheet or file, as in '{grids[0].name}!A2:A9'."
        )
    grid, areas = found[0], list[NDArray[np.int32]]()
    for area in re.split("[,; ]+", ranges.replace("$", "").upper().strip()):
        if not (match := _AREA.fullmatch(area)) or not grid.codes.size:
            raise LayoutError(f"In {grid.origin}: {text!r} is not a range of its cells, as B2:B9 is.", grid)
        ends = match[1], match[3] or match[1]
        left, right = sorted(sum((ord(c) - 64) * 26**k for k, c in enumerate(end[::-1])) - 1 for end in ends)
        top, last = sorted(map(int, (match[2], match[4] or (grid.numbers[-1] if match[3] else match[2]))))
        width = right - left + 1
        limits.check_count(grid.origin, (last - top + 1) * width, limits.ROWS, "cells in a range")
        if areas and areas[0].shape[1] != width:
            raise LayoutError(f"In {grid.origin}: the areas of {text!r} differ in width.", grid)
        rows, columns = np.mgrid[top : last + 1, left : right + 1]
        index = np.searchsorted(grid.numbers[:-1], rows)
        at = np.clip(columns - grid.left, 0, grid.codes.shape[1] - 1)
        codes = grid.codes[index, at] * ((grid.numbers[index] == rows) & (grid.left + at == columns))
        areas.append(np.dstack([codes, rows, columns]).astype(np.int32))
    return grid, np.concatenate(areas)


def way_on(grid: Grid) -> str:
    """The corner, and ranges to start from. The longest run of rows with figures is taken for the data."""
    figures = np.array([bool(_FIGURE.match(as_text(cell))) for cell in grid.values])[grid.codes]
    data = np.flatnonzero(figures.sum(axis=1) > 1)
    rows = max(np.split(data, np.flatnonzero(np.diff(data) > 1) + 1), key=len) if data.size else np.arange(1)
    shown = np.unique([0, *range(max(rows[0] - 3, 0), min(rows[0] + 3, len(grid.codes))), rows[-1]])
    lines: list[tuple[object, ...]] = []
    for index in shown:  # names are wrapped, since they often differ only at the end
        row = [wrap(cell[:60], 15) if index < rows[0] else [cell] for cell in grid.row(index)[:9]]
        lines += zip_longest([grid.numbers[index]], *row, fillvalue="")
    corner = pd.DataFrame([line[1:] for line in lines], [line[0] for line in lines])
    text = corner.rename(columns=lambda position: letters(grid.left + position)).to_string(max_colwidth=17)
    if grid.options.cells:
        return text
    cells = _ranges(grid, rows, np.flatnonzero(figures[rows[0], : limits.HEADER_COLUMNS]))
    if grid.origin != grid.file:  # not by sheet=, since a notebook's standard takes only one argument
        cells = {role: f"{grid.name}!{area}" for role, area in cells.items()}
    return f"{text}\n\nCheck the roles and ranges, then point: {argument('cells', cells)}"


def _ranges(grid: Grid, rows: Indices, figures: Indices) -> dict[str, str]:
    top = [grid.row(rows[0])[position] for position in figures]
    ages_across = len(top) > 2 and set(np.diff([age_span(cell)[0] for cell in top])) <= {1, 4, 5, 10}
    across = len(rows) > 1 and (ages_across or all(map(names_period, top)))
    above = [grid.row(index) for index in range(max(rows[0] - 3, 0), rows[0] + across)]
    free = [
        Column(grid, rows[across:], position, next((r[position] for r in above[::-1] if r[position]), ""))
        for position in range(len(grid.row(0)))
        if not (across and position in figures) and grid.codes[rows[across:], position].any()
    ]
    found = _roles(free, ("year" if ages_across else "age") if across else None)
    keys = pd.DataFrame({role: found[role].codes for role in KEYS if role in found})
    kept = found["age"].map(is_age) & ~keys.duplicated() if "age" in found else rows[across:] >= 0
    first, last = rows[across:][np.flatnonzero(kept if kept.any() else ~kept)[[0, -1]]]
    boxes = {role: (first, last, column.position, column.position) for role, column in found.items()}
    if across:
        title = " ".join(cell for row in above for cell in row)
        small = typical(Column(grid, rows[1:], figures[0], "")) < 1 and "deaths" not in title.casefold()
        name = _as_named("qx" if small else "deaths", title)
        ends = {name: (first, last)}
        if ages_across and "year" not in found:  # then each row holds another thing
            boxes, ends = {}, {name: (first, first)} | ({} if small else {"exposure": (last, last)})
        for role, (a, b) in ({"age" if ages_across else "year": (rows[0], rows[0])} | ends).items():
            boxes[role] = a, b, figures[0], figures[-1]
    cells = {role: f"{grid.address(a, c)}:{grid.address(b, d)}" for role, (a, b, c, d) in boxes.items()}
    return cells if len(cells) > 1 else {"age": "A2:A9", "deaths": "B2:B9", "exposure": "C2:C9"}


def _roles(free: list[Column], beside_block: str | None) -> dict[str, Column]:
    """A column for each role that the table needs: by its name if that is known, and else by its values."""
    ends = [i for i, column in enumerate(free) if meaning(column.label)[0] == "age"][1:2]
    free = free[: ends[0]] if ends and ends[0] > 1 else free  # the first of several tables side by side
    named = {meaning(column.label)[0]: column for column in free[::-1]}
    dates, numbers = [*filter(holds_dates, free)], [column for column in free if typical(column) >= 0]
    words = sorted((c for c in free if c not in dates + numbers), key=lambda column: -len(set(column.codes)))
    ages = [column for column in free if column.map(is_age).mean() >= 0.5]
    years = [column for column in free if names_period(as_text(column.cell(0)))]
    rates = [c for c in numbers if min(typical(c), split_scale(c.label)[1]) < 1 and "deaths" not in named]
    rates = [column for column in rates if not re.search(r"(?i)\bexp\w*\W+(claims|deaths)", column.label)]
    counts = [c for c in numbers if not EXPECTED.search(c.label.lower()) and meaning(c.label)[0] in _COUNTING]
    if len(dates) > 1:
        likely = {"birth": dates, "entry": dates, "exit": dates, "status": (words or numbers)[::-1]}
    elif beside_block:
        likely = {"age": ages} if beside_block == "age" else {"year": years, "population": words}
    elif rates:
        likely = {"age": ages, "mx" if "mx" in named else "qx": rates}
    else:
        pair = sorted([column for column in counts if column not in ages[:1]][:2], key=typical)
        likely = {"age": ages, "deaths": pair, "exposure": pair[::-1]}
    if "age" in likely and ages and len(set(ages[0].codes)) < len(ages[0].rows):
        likely["population"] = words + [c for c in numbers if len(set(c.codes)) <= len(c.rows) / 2]
    found = {role: named[role] for role in ("sex", "year", "death", "lapse", *likely) if role in named}
    for role, columns in likely.items():
        for column in [column for column in columns if column not in found.values()][:1]:
            found.setdefault(role, column)
    return {_as_named(role, c.label, role not in COUNTS): c for role, c in found.items()}


def _as_named(role: str, text: str, with_sex: bool = True) -> str:
    """A role with the sex and the scale that a name or title gives it."""
    sex = f"{sexes.pop()} " if with_sex and len(sexes := names.sexes_in(text) - {"total"}) == 1 else ""
    unit = {1e3: " (thousands)", 1e-3: " per 1000", 1e-5: " per 100000"}.get(split_scale(text)[1], "")
    return sex + role + unit if role in MEASURES else role
