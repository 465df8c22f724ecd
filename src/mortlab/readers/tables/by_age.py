"""Read one table by age, long or with columns for each sex, into long form."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortlab._core.table import FLAGS, KEYS, open_rows, schedules
from mortlab.readers.cells import keys
from mortlab.readers.cells.names import MEASURES
from mortlab.readers.cells.numbers import is_percentage, is_withheld, read_numbers
from mortlab.readers.grid import Column, Indices, naming
from mortlab.readers.tables import remarks
from mortlab.readers.tables.body import check_totals, data_rows, sections
from mortlab.readers.tables.dimensions import add_up, check_ages
from mortlab.readers.tables.headers import UNNAMED, Field, Header
from mortlab.readers.tables.symbols import recognise_life_table, settle
from mortlab.readers.tables.usage import tell_usage


class Part(NamedTuple):
    """The table of one file or sheet. Its column `place` names the file and `row` the row, for messages."""

    header: Header
    table: pd.DataFrame
    hmd: bool
    measures: list[str]


def read_by_age(header: Header, by_sex: bool) -> Part:
    title = remarks.read_title(header, by_sex)
    values = header.having(*MEASURES, UNNAMED) or header.having("population") or header.spare
    rows = data_rows(header, header.strongest().having("age")[0], keys.is_age, values)
    header = as_found = recognise_life_table(header, rows)
    header = settle(remarks.without_other_measures(header, rows), rows, title.get("measure"))
    header = replace(header, fields=header.having(*MEASURES, *KEYS, "open_interval", "width"))
    if "hmd" not in title:  # whose title holds only a name, which may be any text
        header = remarks.with_initial_exposure(header, rows)
        remarks.heed(header, rows, remarks.texts(header, rows))
    tell_usage(header, rows)
    table = tabulate(header, check_totals(header, rows), title)
    return Part(as_found, table, "hmd" in title, [name for name in MEASURES if name in table])


def tabulate(header: Header, rows: Indices, title: dict[str, str]) -> pd.DataFrame:
    """Read and check the cells, once the role of each column is settled."""
    blocks, grid = _blocks(header), header.grid
    columns = {field: header.column(field, rows) for field in header.having(*MEASURES)}
    people = [columns[field] for field in header.having("deaths", "population_count")]
    numbers = dict(zip(columns, read_numbers(list(columns.values()), people), strict=True))
    for field, column in columns.items():
        signed, is_rate = column.map(is_percentage), field.role in ("mx", "qx")
        column.refuse(signed & (not is_rate), "is not a number that can be a percentage")
        scale = field.scale if is_rate else max(field.scale, 1 / field.scale)  # qx × 1,000, deaths × 1,000
        if scale == 0.01 and grid.formats_unknown and not (signed | (numbers[field] > 1)).any():
            grid.warn(
                f"if the cells of {field.label!r} show a % sign, they came out too small: save as xlsx."
            )
        if scale != 1 or signed.any():
            grid.say(f"{field.role} was multiplied by {0.01 if signed.any() else scale:g}.")
        numbers[field] *= np.where(signed, 1, scale)  # a cell with its own sign is a fraction already
        if field.role == "qx":
            column.refuse(numbers[field] > 1, "is above 1", "If it is per 1,000, say so in its name.")

    tables = []
    for (sex, year, panel), block in blocks.items():
        # Of several tables side by side, one may be shorter.
        shorter = panel > 1 or (len(blocks) > 1 and len(block) > 1 and header.having("qx"))
        present = np.any([~columns[field].empty for field in block], axis=0) | (not shorter)
        table = _keys(header, rows[present], replace(block[0], sex=sex, year=year), blocks, title)
        at = np.searchsorted(rows, table.index)
        gaps = [columns[f].map(is_withheld)[at] for f in block if np.isnan(numbers[f]).any()]
        tables.append(table.assign(withheld=np.any(gaps, axis=0), **{f.role: numbers[f][at] for f in block}))
    table = add_up(_number_open_class(pd.concat(tables), header), header)
    check_ages(table, header)
    return table.reset_index(drop=True)


def _number_open_class(table: pd.DataFrame, header: Header) -> pd.DataFrame:
    """An open class that names no age starts after the last age that has a number."""
    if not (unnumbered := open_rows(table) & (table["age"] == keys.OLDEST).to_numpy()).any():
        return table
    ends = (table["age"] + table.get("width", 1)).mask(table.filter(MEASURES).isna().all(axis=1) | unnumbered)
    start = ends.groupby(schedules(table)).transform("max").to_numpy()
    if (early := start[start < 80]).size:
        header.grid.warn(f"the open age class was taken to start at {early[0]:g}, after the last age given.")
    ages = np.where(unnumbered, start, table["age"])
    kept = (unnumbered | (ages < start)) & ~np.isnan(ages)
    return table[kept].assign(age=ages[kept].astype(table["age"].dtype))


def _blocks(header: Header) -> dict[Any, list[Field]]:
    """Group the number columns by the sex and year that their names give, and the ages beside them."""
    fields, blocks = header.having(*MEASURES), dict[Any, list[Field]]()
    sexes, years = {field.sex for field in fields} & {"female", "male"}, {field.year for field in fields}
    # "Total deaths" need not be about sexes, and a year in only some of the names tells nothing apart.
    rename: dict[Any, Any] = {None: "total"} if len(sexes) == 2 else {} if sexes else {"total": None}
    for field in fields:
        year = None if None in years and len(years) == 2 else field.year
        block = blocks.setdefault((rename.get(field.sex, field.sex), year, field.panel), [])
        if rivals := [other for other in block if other.role == field.role]:
            raise header.rivals(rivals[0], field)
        block.append(field)
    for (sex, year, _), block in blocks.items():
        for role in sorted({field.role for field in fields} - {field.role for field in block}):
            name = f"{sex} {role}" if sex else role
            raise header.lacks(name, f"It must go with {block[0].label!r}{f' in {year}' * bool(year)}.")
    return blocks


def _keys(header: Header, rows: Indices, first: Field, blocks: Any, title: dict[str, str]) -> pd.DataFrame:
    """The key columns for the block of number columns that begins at `first`, indexed by `rows`."""

    def column(role: str) -> Column | None:
        if not (found := header.having(role)):
            return sections(header, rows, role) if role in ("sex", "year") else None
        differing = len({header.column(field, rows).codes.tobytes() for field in found})
        if differing > 1 and len(found) not in (len(blocks), len({panel for _, _, panel in blocks})):
            raise header.rivals(*found)
        return header.column(header.nearest(role, first), rows)

    grid, keep = header.grid, np.ones(len(rows), dtype=bool)
    table: dict[str, Any] = {"place": grid.origin, "row": grid.numbers[rows]}
    if len(chosen := [header.column(f, rows) for f in header.having("population") if f.chosen]) > 1:
        table["population"] = [*map(", ".join, zip(*map(keys.read_labels, chosen), strict=True))]
    elif (population := column("population")) and not population.empty.all():
        population.refuse(population.empty, "names no population")
        table["population"] = keys.read_labels(population)
    elif "population" in title:
        table["population"] = title["population"]
    if len({sex for sex, _, _ in blocks}) == 1 and (sex := column("sex")):
        table["sex"] = keys.read_sexes(sex)
    elif named := first.sex or title.get("sex"):
        table["sex"] = named
    if not first.year and (year := column("year")):
        start, end, side = year.map(keys.parse_period, int).T
        year.refuse(start == 0, "is not a year", f"To leave the column out, pass {naming('year', None)}.")
        table |= keys.period_keys(start, end)
        wanted = 1 if grid.options.territory == "after" else -1
        if not (keep := (side != -wanted) | ~np.isin(start, start[side == wanted])).all():
            grid.say(
                f"where borders changed, a year is of the territory {grid.options.territory} the change."
            )
    elif period := first.year or title.get("year"):
        table |= keys.period_keys(*(np.full(len(rows), year) for year in keys.parse_period(period)[:2]))
    if age := column("age"):
        table |= keys.read_ages(age)
    if flag := column("open_interval"):
        flag.refuse(~flag.map(lambda cell: keys.as_code(cell) in FLAGS), "is neither true nor false")
        table["open_interval"] = flag.map(lambda cell: FLAGS[keys.as_code(cell)])
    if width := column("width"):
        closed = ~table.get("open_interval", np.zeros(len(rows), dtype=bool))
        table["width"] = np.full(len(rows), np.nan)
        table["width"][closed] = read_numbers([replace(width, rows=rows[closed])])[0]
        width.refuse(closed & ~(table["width"] > 0), "is not the width of a closed age group")
    return pd.DataFrame(table, rows)[keep]
