"""Find the tables in a grid, also where they are turned, stacked, or named by nothing that we know."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from mortlab._core.table import summarise
from mortlab.errors import DataError, argument
from mortlab.readers import limits
from mortlab.readers.account import Account
from mortlab.readers.cells.keys import is_age, names_period
from mortlab.readers.cells.names import meaning
from mortlab.readers.cells.numbers import is_number
from mortlab.readers.files.paths import File
from mortlab.readers.files.r_data import is_r_data, r_grids
from mortlab.readers.files.text import text_grid
from mortlab.readers.files.workbooks import is_workbook, workbook_grids
from mortlab.readers.grid import Column, Grid, as_keyword, as_text, build_grid
from mortlab.readers.options import Options
from mortlab.readers.tables.headers import UNNAMED, Header, find_header, header_at, lines_up, no_header
from mortlab.readers.tables.life_tables import recognise_life_table

_MORTALITY = re.compile("mortality|cso|life")


def open_grids(file: File, options: Options, account: Account) -> list[Grid]:
    """The sheets of a file, as the user sees them."""

    def named(grid: Grid) -> int:
        header = locate(grid, options.columns)
        return len(header.fields) if header and lines_up(header.grid, header.index) else 0

    if is_workbook(file):
        return workbook_grids(file, options.sheet, account)
    grids = r_grids(file) if is_r_data(file) else [text_grid(file, options.encoding, named)]
    if options.cells and options.sheet is not None:
        grids = _choose(grids, options.sheet, file.name)
    return [replace(grid, account=account) for grid in grids]


def find_tables(grids: list[Grid], options: Options, alone: bool) -> list[Header]:
    """The tables in the sheets of one file."""
    if not grids[0].of_workbook:
        grids = stacked_tables(grids[0]) if grids[0].separator else grids
        if options.sheet is not None and (alone or len(grids) > 1):
            grids = _choose(grids, options.sheet, grids[0].file)
    headers = [locate(grid, options.columns) for grid in grids]
    if not any(headers):
        raise no_header(max(grids, key=lambda grid: grid.codes.size), options.columns)
    for grid, header in zip(grids, headers, strict=True):
        if not header and sum(not isinstance(cell, str) for cell in grid.values) > len(grid.values) / 2:
            grid.warn("the sheet holds numbers, but no column names that are known, so it was left out.")
        elif not header:
            grid.say("no table was found, so the sheet was left out.")
    return [part for header in headers if header for part in by_indicator(header)]


def _choose(grids: list[Grid], sheet: object, origin: str) -> list[Grid]:
    """The table of that name or position, or those inside the R list of that name."""
    if grids[0].name == origin:
        raise DataError(f"In {origin}: there are no sheets, so leave out {argument('sheet')}.")
    if chosen := [
        g for i, g in enumerate(grids) if sheet == i or f"${sheet}$".casefold() in f"${g.name}$".casefold()
    ]:
        return chosen
    names = summarise(repr(grid.name) for grid in grids[:20])
    raise DataError(
        f"In {origin}: there is no table {sheet!r}. Choose from {names} with {argument('sheet')}."
    )


def locate(grid: Grid, columns: Mapping[str, str | None]) -> Header | None:
    """The table's column names, if any row has them."""
    return find_header(grid, columns) or _matrix(grid, columns) or _foreign_life_table(grid, columns)


def by_indicator(header: Header) -> list[Header]:
    """Part a column of mixed values by the column that says what each is, such as "Deaths" or "Exposure"."""
    values = [field for field in header.fields if field.role == UNNAMED or field.label.casefold() == "value"]
    grid, rows = header.grid, np.arange(header.index + 1, len(header.grid.codes))
    for field in header.spare if values else ():
        roles = header.column(field, rows).map(_indicator, object)
        counts = [role for role in ("deaths", "exposure", "population_count") if role in roles]
        if wanted := counts or [role for role in ("mx", "qx") if role in roles][:1]:
            grid.say(f"only the rows that {field.label!r} calls {' or '.join(wanted)} were read.")
            parts = [grid.take(np.r_[: header.index + 1, rows[roles == role]]) for role in wanted]
            return [
                replace(header.recast(values, r), grid=part) for r, part in zip(wanted, parts, strict=True)
            ]
    return [header]


def stacked_tables(grid: Grid) -> list[Grid]:
    """The tables of qx in a file of the Society of Actuaries, each as a sheet called "Table 1" and so on."""
    if not len(grid.codes) or as_keyword(grid.row(0)[0]) != "table name:":
        return [grid]
    labels = Column(grid, np.arange(len(grid.codes)), 0, "").map(as_keyword, object)
    for row in np.flatnonzero(np.isin(labels, ("content type:", "scaling factor:"))).tolist():
        said = as_keyword(" ".join(grid.row(row)[1:]))
        if said not in ("", "0") and not _MORTALITY.search(said):
            raise grid.error(row, f"the {labels[row]} {said!r} shows that these are not plain death rates.")
    starts, corners = np.flatnonzero(labels == "table #"), np.flatnonzero(labels == "row\\column")
    if len(starts) != len(corners) or not len(starts):
        return [grid]
    tables = []
    for number, (start, corner, end) in enumerate(
        zip(starts, corners, [*starts[1:], len(labels)], strict=True), 1
    ):
        if np.count_nonzero(grid.codes[corner]) == 2:
            described = [row for row in range(start, corner) if labels[row] == "table description:"]
            table = grid.take([0, *described, *range(corner, end)]).with_row(
                1 + len(described), ["age", "qx"]
            )
            tables.append(replace(table, name=f"Table {number}", origin=f"{grid.origin}, 'Table {number}'"))
    if not tables:
        raise grid.layout_error(corners[0], "the rates go by duration or year too, and none is ultimate.")
    if len(tables) < len(starts):
        grid.warn("this is a select table. Its ultimate rates were read, and the select rates left out.")
    return tables if len(tables) > 1 else [replace(tables[0], origin=grid.origin)]


def _indicator(cell: object) -> str:
    role, _, weak = meaning(as_text(cell))
    return (
        ""
        if weak and role not in ("mx", "qx")
        else {"population": "population_count"}.get(role or "", role or "")
    )


def _matrix(grid: Grid, columns: Mapping[str, str | None]) -> Header | None:
    """Age by year without a corner, as R's write.table leaves it, or year by age."""
    for index, row, below in _row_pairs(grid):
        names = row[: grid.lengths[index]]
        if grid.lengths[index + 1] == len(names) + 1 and all(map(names_period, names)):
            return find_header(grid.with_row(index, ["", *names]), columns)
        ages = [cell for cell in row[1:] if cell]
        if len(ages) > 1 and all(map(is_age, ages)) and names_period(below[0]) and not is_number(row[0]):
            body = grid.codes[index:][np.count_nonzero(grid.codes[index:], axis=1) > 1]
            rows = [
                *map(grid.row, range(index)),
                ["age", *grid.values[body[1:, 0]]],
                *grid.values[body.T[1:]],
            ]
            origin = f"{grid.origin}, whose columns were turned into rows"
            turned = build_grid(enumerate(rows, 1 - index), origin, grid.name, grid.file)
            return find_header(replace(turned, separator=grid.separator, account=grid.account), columns)
    return None


def _foreign_life_table(grid: Grid, columns: Mapping[str, str | None]) -> Header | None:
    """A life table needs no names: a column of ages and its own numbers are enough."""
    for index, row, below in _row_pairs(grid):
        if sum(map(is_number, below)) > 1 and not any(map(is_number, row)):
            header = header_at(grid, index, columns)
            rows = np.arange(index + 1, len(grid.codes))
            ages = [field for field in header.spare if header.holds_ages(field)]
            # A column that counts 1, 2, 3, or has no name, more likely numbers the rows.
            ages.sort(key=lambda field: (not field.label, below[field.position] == "1"))
            header = header.recast([] if header.having("age") else ages[:1], "age")
            if header.having("age"):
                rows = rows[header.column(header.having("age")[0], rows).map(is_age)]
                if recognise_life_table(header, rows, columns, quiet=True).having("lx"):
                    return header
    return None


def _row_pairs(grid: Grid) -> Iterator[tuple[int, list[str], list[str]]]:
    for index in range(min(len(grid.codes) - 1, limits.HEADER_ROWS)):
        yield index, grid.row(index), grid.row(index + 1)
