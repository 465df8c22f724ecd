"""Find the tables in a file, also where they are turned, stacked, or named by nothing that we know."""

import re
from dataclasses import replace

import numpy as np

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
from mortlab.readers.tables.symbols import recognise_life_table


def open_grids(file: File, options: Options, account: Account, alone: bool) -> list[Grid]:
    """The sheets of a file, as the user sees them."""

    def named(grid: Grid) -> int:
        return len(found.fields) if (found := _locate(grid)) and lines_up(found.grid, found.index) else 0

    blank = Grid(file.name, file.name, file.name, options, account)  # all that they share but their cells
    if is_workbook(file):
        return workbook_grids(file, blank)
    return _choose(r_grids(file, blank), alone) if is_r_data(file) else [text_grid(file, blank, named)]


def find_tables(grids: list[Grid], alone: bool) -> list[Header]:
    """The tables in the sheets of one file."""
    grids = _choose(_stacked_tables(grids[0]), alone) if grids[0].separator else grids
    if not any(headers := [*map(_locate, grids)]):
        raise no_header(max(grids, key=lambda grid: grid.codes.size))
    for grid in [grid for grid, header in zip(grids, headers, strict=True) if not header]:
        numeric = sum(not isinstance(cell, str) for cell in grid.values) > len(grid.values) / 2
        (grid.warn if numeric else grid.say)("no column names were understood, so the sheet was left out.")
    return [part for header in headers if header for part in _by_indicator(header)]


def _choose(grids: list[Grid], alone: bool) -> list[Grid]:
    """The table of the name or position asked for, or those inside the R list of that name."""
    sheet, file = grids[0].options.sheet, grids[0].file
    if sheet is None or (len(grids) == 1 and not alone):
        return grids
    if grids[0].name == file:
        raise DataError(f"In {file}: there are no sheets, so leave out {argument('sheet')}.")
    name, names = f"${sheet}$".casefold(), ", ".join(repr(grid.name) for grid in grids[:20])
    if chosen := [grid for i, grid in enumerate(grids) if sheet == i or name in f"${grid.name}$".casefold()]:
        return chosen
    raise DataError(f"In {file}: there is no table {sheet!r}. Choose from {names} with {argument('sheet')}.")


def _locate(grid: Grid) -> Header | None:
    """The table's column names, if any row has them."""
    rows = range(min(len(grid.codes) - 1, limits.HEADER_ROWS))
    guesses = (guess(grid, index) for guess in (_matrix, _foreign_life_table) for index in rows)
    return find_header(grid) or next(filter(None, guesses), None)


def _by_indicator(header: Header) -> list[Header]:
    """Part a column of mixed values by the column that says what each is, such as "Deaths" or "Exposure"."""

    def indicated(cell: object) -> str | None:
        role, _, weak = meaning(as_text(cell))
        return None if weak and role not in ("mx", "qx") else role and role.replace("_count", "")

    values = [field for field in header.fields if field.role == UNNAMED or field.label.casefold() == "value"]
    for field in header.spare if values else ():
        roles, parts = header.column(field, header.below).map(indicated, object), []
        counts = [role for role in ("deaths", "exposure", "population") if role in roles]
        for role in counts or [role for role in ("mx", "qx") if role in roles][:1]:
            grid = header.grid.take(np.r_[: header.index + 1, header.below[roles == role]])
            grid.say(f"the {role} is in the rows that {field.label!r} calls so. Other rows were not used.")
            parts.append(replace(header.recast(values, role + "_count" * (role == "population")), grid=grid))
        if parts:
            return parts
    return [header]


def _stacked_tables(grid: Grid) -> list[Grid]:
    """The tables of qx in a file of the Society of Actuaries, each as a sheet called "Table 1" and so on."""
    if not len(grid.codes) or as_keyword(grid.row(0)[0]) != "table name:":
        return [grid]
    labels = Column(grid, np.arange(len(grid.codes)), 0, "").map(as_keyword, object)
    for row in np.flatnonzero(np.isin(labels, ("content type:", "scaling factor:"))).tolist():
        if not re.search("^0?$|mortality|cso|life", said := as_keyword(" ".join(grid.row(row)[1:]))):
            raise grid.error(row, f"the {labels[row]} {said!r} shows that these are not plain death rates.")
    starts, corners = np.flatnonzero(labels == "table #"), np.flatnonzero(labels == "row\\column")
    if len(starts) != len(corners) or not len(starts):
        return [grid]
    tables, ends = [], [*starts[1:], len(labels)]
    for k in np.flatnonzero(np.count_nonzero(grid.codes[corners], axis=1) == 2):
        titles = [0, *(row for row in range(starts[k], corners[k]) if labels[row] == "table description:")]
        table = grid.take([*titles, *range(corners[k], ends[k])]).with_row(len(titles), ["age", "qx"])
        tables.append(replace(table, name=f"Table {k + 1}", origin=f"{grid.origin}, 'Table {k + 1}'"))
    if not tables:
        raise header_at(grid, corners[0]).error("the rates go by duration or year too, and none is ultimate.")
    if len(tables) < len(starts):
        grid.warn("this is a select table. Its ultimate rates were read, and the select rates left out.")
    return tables if len(tables) > 1 else [replace(tables[0], origin=grid.origin)]


def _matrix(grid: Grid, index: int) -> Header | None:
    """Age by year without a corner, as R's write.table leaves it, or year by age."""
    corner, *names = row = grid.row(index)[: grid.lengths[index]]
    if grid.lengths[index + 1] == len(row) + 1 and all(map(names_period, row)):
        return find_header(grid.with_row(index, ["", *row]))
    ages = [cell for cell in names if cell]
    ages_across = len(ages) > 1 and all(map(is_age, ages)) and not is_number(corner)
    if not (ages_across and names_period(grid.row(index + 1)[0])):
        return None
    years, *body = grid.values[grid.codes[index:][np.count_nonzero(grid.codes[index:], axis=1) > 1].T]
    rows = enumerate([*map(grid.row, range(index)), ["age", *years[1:]], *body], 1 - index)
    return find_header(build_grid(rows, grid, f"{grid.origin}, whose columns were turned into rows"))


def _foreign_life_table(grid: Grid, index: int) -> Header | None:
    """A life table needs no names: a column of ages and its own numbers are enough."""
    if sum(map(is_number, below := grid.row(index + 1))) < 2 or any(map(is_number, grid.row(index))):
        return None
    header = header_at(grid, index)
    # A column that counts 1, 2, 3, or has no name, more likely numbers the rows.
    ages = sorted(
        filter(header.first_ages, header.spare), key=lambda f: (not f.label, below[f.position] == "1")
    )
    for age in (header.having("age") or ages)[:1]:
        header, rows = header.recast([age], "age"), header.below[header.column(age, header.below).map(is_age)]
        return header if rows.size and recognise_life_table(header, rows).having("lx") else None
    return None
