"""Read one table by age, long or with columns for each sex, into long form."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mortlab._core.table import FLAGS, KEYS, open_rows, schedules
from mortlab._types import FloatArray
from mortlab.readers.cells import keys
from mortlab.readers.cells.names import MEASURES
from mortlab.readers.cells.numbers import is_percentage, is_withheld, loose_numbers, read_numbers
from mortlab.readers.grid import Column, Indices, naming
from mortlab.readers.options import Options
from mortlab.readers.tables.body import check_totals, data_rows, sections
from mortlab.readers.tables.dimensions import add_up, check_ages
from mortlab.readers.tables.headers import UNNAMED, Field, Header
from mortlab.readers.tables.life_tables import recognise_life_table
from mortlab.readers.tables.remarks import Remarks, heed
from mortlab.readers.tables.symbols import settle
from mortlab.readers.tables.titles import Title, read_title
from mortlab.readers.tables.usage import tell_usage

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
    header = replace(header, fields=header.having(*MEASURES, *KEYS, "open_interval", "width"))
    basis = None
    if not title.hmd:  # whose title holds only a name, which may be any text
        header = remarks.with_initial_exposure(header)
        basis = heed(header, rows, list(remarks.texts(header)))
    if unlabelled_total and all(_ends_with_sum(header.column(f, rows)) for f in header.having(*MEASURES)):
        rows = rows[:-1]
    tell_usage(header, rows)
    check_totals(header, rows)
    return Part(as_found, tabulate(header, rows, title, options), title.hmd, basis)


def tabulate(header: Header, rows: Indices, title: Title, options: Options) -> pd.DataFrame:
    """Read and check the cells, once the role of each column is settled."""
    if len(years := {field.year for field in header.having(*MEASURES)}) == 2 and None in years:
        header = replace(header, fields=[replace(field, year=None) for field in header.fields])
    blocks = _blocks(header)
    columns = {field: header.column(field, rows) for field in header.having(*MEASURES)}
    people = [columns[field] for field in header.having("deaths", "population_count")]
    numbers = dict(zip(columns, read_numbers(list(columns.values()), options.decimal, people), strict=True))
    for field, column in columns.items():
        numbers[field] = _rescaled(numbers[field], column, field)
        if field.role == "qx":
            column.refuse(numbers[field] > 1, "is above 1", "If it is per 1,000, say so in its name.")

    tables = []
    for (sex, _, panel), block in blocks.items():
        # Of several tables side by side, one may be shorter.
        shorter = panel > 1 or (len(blocks) > 1 and len(block) > 1 and header.having("qx"))
        present = np.any([~columns[field].empty for field in block], axis=0) | (not shorter)
        table = _keys(header, rows[present], block[0], blocks, replace(title, sex=sex or title.sex), options)
        at = np.searchsorted(rows, table.index)
        gaps = [columns[f].map(is_withheld)[at] for f in block if np.isnan(numbers[f]).any()]
        tables.append(table.assign(withheld=np.any(gaps, axis=0), **{f.role: numbers[f][at] for f in block}))
    table = add_up(_number_open_class(pd.concat(tables), header), header, options.add_up)
    check_ages(table, header)
    return table.reset_index(drop=True)


def _rescaled(values: FloatArray, column: Column, field: Field) -> FloatArray:
    """Apply the scale in a column's name. A cell that has its own per cent sign is a fraction already."""
    signed = column.map(is_percentage)
    column.refuse(signed & (field.role not in ("mx", "qx")), "is not a number that can be a percentage")
    if field.scale != 1 or signed.any():
        column.grid.say(f"{field.role} was multiplied by {0.01 if signed.any() else field.scale:g}.")
    if field.scale == 0.01 and column.grid.formats_unknown and not (signed | (values > 1)).any():
        column.grid.warn(
            f"if the cells of {field.label!r} show a % sign, they came out 100 times too small: save as xlsx."
        )
    return np.where(signed, values, values * field.scale)


def _number_open_class(table: pd.DataFrame, header: Header) -> pd.DataFrame:
    """An open class that names no age starts after the last age that has a number."""
    if not (unnumbered := open_rows(table) & (table["age"] == keys.OLDEST).to_numpy()).any():
        return table
    known = table.filter(MEASURES).notna().any(axis=1).to_numpy() & ~unnumbered
    start = (
        (table["age"] + table.get("width", 1))
        .where(known)
        .groupby(schedules(table))
        .transform("max")
        .to_numpy()
    )
    if (early := start[start < 80]).size:
        header.grid.warn(f"the open age class was taken to start at {early[0]:g}, after the last age given.")
    ages = np.where(unnumbered, start, table["age"])
    kept = (unnumbered | (ages < start)) & ~np.isnan(ages)
    return table[kept].assign(age=ages[kept].astype(table["age"].dtype))


def _ends_with_sum(column: Column) -> bool:
    values = loose_numbers(column)
    with np.errstate(over="ignore"):
        return bool(np.isclose(values[-1], np.nansum(values[:-1], axis=0), rtol=1e-3).any())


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
            advice = f"Name it with {naming(f'{sex} {role}')}." if sex and header.grid.homes is None else ""
            raise header.error(f"column {block[0].label!r} has no {name} column to go with it. {advice}")
    return blocks


def _keys(
    header: Header, rows: Indices, first: Field, blocks: _Blocks, title: Title, options: Options
) -> pd.DataFrame:
    """The key columns for the block of number columns that begins at `first`, indexed by `rows`."""

    def column(role: str) -> Column | None:
        found = [field for field in header.having(role) if field.sex == first.sex] or header.having(role)
        differing = len({header.column(field, rows).codes.tobytes() for field in found})
        if differing > 1 and len(found) not in (len(blocks), len({panel for _, _, panel in blocks})):
            raise header.rivals(found)
        if not found:
            return sections(header, rows, role) if role in ("sex", "year") else None
        return header.column(header.nearest(found, first), rows)

    table: dict[str, Any] = {"place": header.grid.origin, "row": header.grid.numbers[rows]}
    keep = np.ones(len(rows), dtype=bool)
    if len(chosen := [field for field in header.having("population") if field.chosen]) > 1:
        labels = [keys.read_labels(header.column(field, rows)) for field in chosen]
        table["population"] = [*map(", ".join, zip(*labels, strict=True))]
    elif population := column("population"):
        if not population.empty.all():
            population.refuse(population.empty, "names no population")
            table["population"] = keys.read_labels(population)
    elif title.population:
        table["population"] = title.population
    if len({sex for sex, _, _ in blocks}) == 1 and (sex := column("sex")):
        table["sex"] = keys.read_sexes(sex, options.sex_codes)
    elif title.sex:
        table["sex"] = title.sex
    if not first.year and (year := column("year")):
        start, end, side = year.map(keys.parse_period, int).T
        year.refuse(start == 0, "is not a year", f"To leave the column out, pass {naming('year', None)}.")
        table |= keys.period_keys(start, end)
        wanted = 1 if options.territory == "after" else -1
        if not (keep := (side != -wanted) | ~np.isin(start, start[side == wanted])).all():
            header.grid.say(
                f"where borders changed, a year is of the territory {options.territory} the change."
            )
    elif period := first.year or title.year:
        table |= keys.period_keys(*(np.full(len(rows), year) for year in keys.parse_period(period)[:2]))
    if age := column("age"):
        table |= keys.read_ages(age)
    if flag := column("open_interval"):
        flag.refuse(~flag.map(lambda cell: keys.as_code(cell) in FLAGS), "is neither true nor false")
        table["open_interval"] = flag.map(lambda cell: FLAGS[keys.as_code(cell)])
    if width := column("width"):
        closed = ~table.get("open_interval", np.zeros(len(rows), dtype=bool))
        width = replace(width, rows=rows[closed])
        table["width"] = np.full(len(rows), np.nan)
        table["width"][closed] = read_numbers([width], options.decimal)[0]
        width.refuse(~(table["width"][closed] > 0), "is not the width of a closed age group")
    return pd.DataFrame(table, rows)[keep]
