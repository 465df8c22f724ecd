"""Read one table by age, long or with columns for each sex, into long form."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mortlab._core.table import KEYS, open_rows
from mortlab._types import FloatArray
from mortlab.readers.cells import keys
from mortlab.readers.cells.names import MEASURES
from mortlab.readers.cells.numbers import is_number, is_withheld, read_numbers
from mortlab.readers.grid import Column, Indices, naming
from mortlab.readers.options import Options
from mortlab.readers.tables.body import data_rows, sections
from mortlab.readers.tables.dimensions import add_up, check_ages
from mortlab.readers.tables.headers import UNNAMED, Field, Header
from mortlab.readers.tables.life_tables import recognise_life_table
from mortlab.readers.tables.remarks import Remarks
from mortlab.readers.tables.symbols import settle
from mortlab.readers.tables.titles import Title, read_title

_Blocks = dict[tuple[str | None, str | None, int], list[Field]]


@dataclass(frozen=True)
class Part:
    """The table of one file or sheet. Its column `place` names the file and `row` the row, for messages."""

    header: Header
    table: pd.DataFrame
    hmd: bool
    age_basis: str | None = None

    @property
    def measures(self) -> list[str]:
        return [name for name in MEASURES if name in self.table]


def read_by_age(header: Header, options: Options, by_sex: bool) -> Part:
    title = read_title(header, by_sex, options.columns)
    age = header.strongest().having("age")[0]
    values = header.having(*MEASURES, UNNAMED) or header.having("population") or header.spare
    rows = data_rows(header, age, keys.is_age, values)
    unlabelled_total = len(rows) > 2 and not header.grid.codes[rows[-1], age.position]
    header = as_found = recognise_life_table(header, rows, options.columns)
    remarks = Remarks(header, rows)
    header = settle(remarks.without_other_measures(header), rows, title.measure, options.decimal)
    header = header.recast(
        [f for f in header.fields if f.role not in (*MEASURES, *KEYS, "open_interval", "width")], None
    )
    basis = None
    if not title.hmd:  # whose title holds only a name, which may be any text
        header = remarks.with_initial_exposure(header)
        remarks.warn(header)
        basis = remarks.age_basis(header)

    fields = header.having(*MEASURES)
    columns = {field: header.column(field, rows) for field in fields}
    people = [columns[field] for field in header.having("deaths", "population_count")]
    numbers = dict(zip(fields, read_numbers(list(columns.values()), options.decimal, people), strict=True))
    numbers = {field: values * field.scale for field, values in numbers.items()}
    if unlabelled_total and all(map(_ends_with_sum, numbers.values())):
        rows = rows[:-1]
    for field in header.having("qx"):
        columns[field].refuse(numbers[field] > 1, "is above 1", "If it is per 1,000, say so in its name.")
    for field in header.spare if fields[0].year else ():
        unnamed = not field.label and field.position > age.position
        if re.search(r"\d{4}", field.label) or (unnamed and header.column(field, rows).map(is_number).any()):
            header.grid.warn(f"column {field.position + 1}, {field.label!r}, names no year and was left out.")

    blocks = _blocks(header)
    tables = []
    for (sex, _, _), block in blocks.items():
        present = np.ones(len(rows), dtype=bool)
        if block[0].panel > 1:  # the last of several tables side by side may be shorter
            present[:] = header.grid.codes[rows][:, [field.position for field in block]].any(axis=1)
        table = _keys(header, rows[present], block[0], blocks, replace(title, sex=sex or title.sex), options)
        at = np.searchsorted(rows, table.index)
        gaps = [columns[f].map(is_withheld)[at] for f in block if np.isnan(numbers[f]).any()]
        table = table.assign(withheld=np.any(gaps, axis=0), **{f.role: numbers[f][at] for f in block})
        tables.append(table)
    table = add_up(_number_open_class(pd.concat(tables), header), header, options.add_up)
    check_ages(table, header)
    return Part(as_found, table.reset_index(drop=True), title.hmd, basis)


def _number_open_class(table: pd.DataFrame, header: Header) -> pd.DataFrame:
    """An open class that names no age starts after the last age that has a number."""
    if not (unnumbered := open_rows(table) & (table["age"] == keys.OLDEST).to_numpy()).any():
        return table
    groups = [table[key].to_numpy() for key in KEYS[:-1] if key in table] or np.zeros(len(table))
    known = table.filter(MEASURES).notna().any(axis=1).to_numpy() & ~unnumbered
    start = (table["age"] + table.get("width", 1)).where(known).groupby(groups).transform("max").to_numpy()
    if (early := start[start < 80]).size:
        header.grid.warn(f"the open age class was taken to start at {early[0]:g}, after the last age given.")
    ages = np.where(unnumbered, start, table["age"])
    kept = (unnumbered | (ages < start)) & ~np.isnan(ages)
    return table[kept].assign(age=ages[kept].astype(table["age"].dtype))


def _ends_with_sum(values: FloatArray) -> bool:
    with np.errstate(over="ignore"):
        return bool(np.isclose(values[-1], np.nansum(values[:-1]), rtol=1e-3))


def _blocks(header: Header) -> _Blocks:
    """Group the number columns by the sex and year that their names give, and the ages beside them."""
    fields = header.having(*MEASURES)
    sexes = {field.sex for field in fields}
    rename: dict[str | None, str | None] = {}
    if not sexes & {"female", "male"}:
        rename = {"total": None}  # "Total deaths" need not be about sexes
    elif {"female", "male"} <= sexes:
        rename = {None: "total"}
    blocks: _Blocks = {}
    for field in fields:
        block = blocks.setdefault((rename.get(field.sex, field.sex), field.year, field.panel), [])
        if rivals := [other for other in block if other.role == field.role]:
            raise header.rivals([*rivals, field])
        block.append(field)
    roles = {field.role for field in fields}
    for (sex, year, _), block in blocks.items():
        for role in sorted(roles - {field.role for field in block}):
            name = " ".join(filter(None, (year, sex, role)))
            raise header.error(
                f"column {block[0].label!r} has no {name} column to go with it. Name each column with its "
                f"sex, as in 'Male deaths' and 'Male exposure', or with {naming('male deaths')}."
            )
    return blocks


def _keys(
    header: Header, rows: Indices, first: Field, blocks: _Blocks, title: Title, options: Options
) -> pd.DataFrame:
    """The key columns for the block of number columns that begins at `first`, indexed by `rows`."""

    def column(role: str) -> Column | None:
        found = header.having(role)
        if len(found) > 1 and len(found) not in (len(blocks), len({panel for _, _, panel in blocks})):
            raise header.rivals(found)
        if not found:
            return sections(header, rows, role) if role in ("sex", "year") else None
        return header.column(header.nearest(found, first), rows)

    table: dict[str, Any] = {"place": header.grid.origin, "row": header.grid.numbers[rows]}
    keep = np.ones(len(rows), dtype=bool)
    if population := column("population"):
        if not population.empty.all():
            population.refuse(population.empty, "names no population")
            table["population"] = keys.read_labels(population)
    elif title.population:
        table["population"] = title.population
    if len({sex for sex, _, _ in blocks}) == 1 and (sex := column("sex")):
        table["sex"] = keys.read_sexes(sex, options.sex_codes)
    elif title.sex:
        table["sex"] = title.sex
    period = keys.parse_period(first.year)[:2] if first.year else title.period
    if not first.year and (year := column("year")):
        start, end, side = year.map(keys.parse_period, int).T
        year.refuse(start == 0, "is not a year", f"To leave the column out, pass {naming('year', None)}.")
        table |= keys.period_keys(start, end)
        wanted = 1 if options.territory == "after" else -1
        keep = (side != -wanted) | ~np.isin(start, start[side == wanted])
    elif period:
        table |= keys.period_keys(*(np.full(len(rows), year) for year in period))
    if age := column("age"):
        table |= keys.read_ages(age)
    if flag := column("open_interval"):
        flag.refuse(~flag.map(lambda cell: keys.as_code(cell) in keys.FLAGS), "is neither true nor false")
        table["open_interval"] = flag.map(lambda cell: keys.FLAGS[keys.as_code(cell)])
    if width := column("width"):
        closed = ~table.get("open_interval", np.zeros(len(rows), dtype=bool))
        width = replace(width, rows=rows[closed])
        table["width"] = np.full(len(rows), np.nan)
        table["width"][closed] = read_numbers([width], options.decimal)[0]
        width.refuse(~(table["width"][closed] > 0), "is not the width of a closed age group")
    return pd.DataFrame(table, rows)[keep]
