"""Find the row of column names below any titles, and give each column its role."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from mortlab.errors import DataError, argument
from mortlab.readers import limits
from mortlab.readers.cells.keys import age_span, is_age, names_period
from mortlab.readers.cells.names import (
    COUNTS,
    MEASURES,
    given_role,
    meaning,
    sexes_in,
    split_scale,
    split_sex,
)
from mortlab.readers.cells.numbers import is_number
from mortlab.readers.grid import WHITESPACE, Column, Grid, Indices, LayoutError, as_keyword, naming

UNNAMED = "value"  # the role of a column called only "Female" or "2010": a title must say what it holds
_HMD_TITLE = re.compile(r"\((period|cohort) \d+x\d+\)|\bLast modified:")


@dataclass(frozen=True)
class Field:
    position: int
    label: str
    role: str
    sex: str | None = None
    weak: bool = False
    chosen: bool = False  # named by the user
    year: str | None = None
    panel: int = 0  # counts the tables that stand side by side, each with its own ages
    scale: float = 1

    @property
    def block(self) -> tuple[str | None, str | None, int]:
        return self.sex, self.year, self.panel


@dataclass(frozen=True)
class Header:
    grid: Grid
    index: int
    fields: list[Field]
    columns: list[Field]  # every column, without its role

    @property
    def spare(self) -> list[Field]:
        used = {field.position for field in self.fields}
        return [field for field in self.columns if field.position not in used]

    @property
    def below(self) -> Indices:
        return np.arange(self.index + 1, len(self.grid.codes))

    @property
    def of_records(self) -> bool:
        roles = {field.role for field in self.fields}
        by_age = "entry_age" in roles and roles & {"exit_age", "death_age", "entry"}
        return {"birth", "entry"} <= roles or bool(by_age and not roles & {*COUNTS[1:], "mx", "qx"})

    def having(self, *roles: str) -> list[Field]:
        return [field for field in self.fields if field.role in roles]

    def column(self, field: Field, rows: Indices) -> Column:
        return Column(self.grid, rows, field.position, field.label)

    def first_ages(self, field: Field) -> list[str]:
        """Those at the top of a column, perhaps below a few rows of units, provided that they rise."""
        cells = [*filter(is_age, self.column(field, self.below[:8]).map(str, object))]
        return cells if len(cells) < 2 or 0 < age_span(cells[1])[0] - age_span(cells[0])[0] <= 10 else []

    def nearest(self, role: str, field: Field) -> Field:
        """Of a key column that tables side by side repeat, the one that goes with `field`."""
        keys = [key for key in self.having(role) if key.sex == field.sex] or self.having(role)
        return min(keys, key=lambda key: (key.position > field.position, abs(key.position - field.position)))

    def recast(self, fields: list[Field], role: str | None = None) -> "Header":
        """Give some columns another role, or none."""
        changed = {field.position for field in fields}
        kept = [field for field in self.fields if field.position not in changed]
        kept += [replace(field, role=role) for field in fields] if role else []
        return replace(self, fields=sorted(kept, key=lambda field: field.position))

    def strongest(self) -> "Header":
        """Where columns compete for a role, keep those with the best claim to it."""
        ranked = sorted(self.fields, key=lambda f: (f.chosen, not f.weak))
        best = {(f.role, f.sex, f.year): (f.chosen, f.weak) for f in ranked}
        return self.recast([f for f in self.fields if best[f.role, f.sex, f.year] != (f.chosen, f.weak)])

    def error(self, cause: str) -> DataError:
        return LayoutError(f"In {self.grid.origin}, row {self.grid.numbers[self.index]}: {cause}", self.grid)

    def lacks(self, role: str, advice: str = "") -> DataError:
        named = argument("cells", {role: ...}) if self.grid.options.cells else naming(role)
        return self.error(f"there is no {role} column. Name it with {named}. {advice}".strip())

    def rivals(self, first: Field, second: Field, *_: Field) -> DataError:
        advice = f" Choose with {naming(first.role, first.label)}." if first.label != second.label else ""
        return self.error(f"{first.label!r} and {second.label!r} could both be {first.role}.{advice}")


def find_header(grid: Grid) -> Header | None:
    """Return the row that names most columns before the data begin, if there is any."""
    best, best_score, anchor = None, (False, 0, 0, 0), 0
    for index in range(min(len(grid.codes), limits.HEADER_ROWS)):
        row = grid.row(index)
        if best and row[anchor][:1].isdigit():
            break
        if _HMD_TITLE.search(" ".join(cell[:300] for cell in row)):
            continue
        header = header_at(grid, index)
        if header.of_records or (header.having("age") and header.having(*MEASURES, UNNAMED, "population")):
            # Split at spaces, a title such as "Deaths and exposure by age" names columns too.
            unknown = grid.lengths[index] - len(header.fields) if grid.separator == WHITESPACE else 0
            others = sum(bool(field.label) for field in header.having("age", UNNAMED))
            score = lines_up(grid, index), len(header.having(*MEASURES)), -unknown, others
            if best is None or score > best_score:
                anchors = header.having("birth", "entry_age") if header.of_records else header.having("age")
                best, best_score, anchor = header, score, anchors[0].position
    return best


def lines_up(grid: Grid, index: int) -> bool:
    """Whether a row split at spaces has as many words as the first row of numbers below it."""
    for below in range(index + 1, min(index + 10, len(grid.codes))) if grid.separator == WHITESPACE else ():
        if sum(cell[:1].isdigit() for cell in grid.row(below)) > grid.lengths[below] / 2:
            return bool(grid.lengths[below] == grid.lengths[index])
    return grid.separator != WHITESPACE


def check_columns(headers: list[Header]) -> None:
    """Refuse an entry of columns= or add_up= that found no column."""
    first, options = headers[0], headers[0].grid.options
    labels = {as_keyword(field.label) for header in headers for field in header.fields if field.chosen}
    labels |= {as_keyword(name) for header in headers for name in (header.grid.name, header.grid.file)}
    for role, label in options.columns.items():
        if label is not None and not {*map(as_keyword, (role, label, *label.split(" + ")))} & labels:
            raise first.error(f"{argument('columns')} names {label!r}, but there is no such column.")
    others = {as_keyword(field.label) for header in headers for field in header.columns}
    others -= {as_keyword(f.label) for h in headers for f in h.having("age", "sex", "year", *COUNTS)}
    if unknown := [label for label in options.add_up if as_keyword(label) not in others]:
        raise first.error(f"{argument('add_up')} names {unknown[0]!r}, but there is no such further column.")


def no_header(grid: Grid) -> DataError:
    """Explain, from the likeliest row, why no table was found."""
    if not (headers := [header_at(grid, index) for index in range(min(len(grid.codes), limits.HEADER_ROWS))]):
        return DataError(f"In {grid.origin}: there are no rows.")
    named = [h for h in headers if not any(is_number(f.label) and not f.year for f in h.columns)]
    header = max(named or headers[:1], key=lambda h: (len(h.fields), sum(bool(f.label) for f in h.columns)))
    if header.having("birth", "entry", "exit", "death", "exit_age") and not header.having(*COUNTS[1:]):
        by_age = argument("columns", {"entry_age": ..., "exit_age": ...})
        return header.lacks("entry" if header.having("birth") else "birth", f"For ages, pass {by_age}.")
    if header.having(*MEASURES, UNNAMED) and not header.having("age"):
        return header.lacks("age")
    return header.error(f"expected column names such as age and deaths. Others need {argument('columns')}.")


def header_at(grid: Grid, index: int) -> Header:
    """Take a row for the column names. The rows close above may add a sex, a year or what is counted."""
    row, columns = grid.row(index), grid.options.columns
    # Words split at spaces line up with no column.
    uppers = [grid.row(i) for i in range(index - 1, max(index - 4, -1), -1) if grid.separator != WHITESPACE]
    sexes = _merged(next((upper for upper in uppers if _names_sexes(upper, row)), [""] * len(row)))
    years = _merged(next(filter(_names_years, uppers), [""] * len(row)))
    groups, chosen = [*map(_merged, uppers)], _chosen(row, columns)
    fields, panel = [], 0
    for position, label in enumerate(row):
        name, year = _split_year(label)
        role, sex, weak = meaning(name)
        if position in chosen:
            role, sex, weak = chosen[position][0], chosen[position][1] or sex, False
        elif not label and uppers and meaning(uppers[0][position])[0] in ("population", "sex", "year", "age"):
            role, sex, weak = meaning(label := uppers[0][position])
        elif not role and (sex or (year and not name)):
            above = (meaning(group[position])[0] for group in groups)
            role = next((role for role in above if role in MEASURES), UNNAMED)
        role = "" if not role or columns.get(role, "") is None else role
        if role in (*MEASURES, UNNAMED, "") or (role == "population" and not weak and position not in chosen):
            sex = sex or _group_sex(sexes[position]) or (None if role else split_sex(label)[1])
            year = year or names_period(years[position])
        panel += role == "age" and row.count(label) > 1
        scale = split_scale(label)[1] if role in MEASURES else 1
        fields.append(Field(position, label, role, sex, weak, position in chosen, year, panel, scale))
    header = Header(grid, index, [f for f in fields if f.role], [replace(f, role="") for f in fields])
    return header if header.having("age") or header.of_records else _with_unnamed_ages(header)


def _with_unnamed_ages(header: Header) -> Header:
    """Ages may stand under an empty corner, but so may the row numbers that R and pandas write."""
    values = header.having(*MEASURES, UNNAMED)
    for field in [field for field in header.spare if values and field.position < values[0].position]:
        corner = re.search(r"(?i)\bage\b.*[/\\]|[/\\].*\bage\b", field.label)
        if (corner or not field.label) and (ages := header.first_ages(field)):
            alone = not any(other.label for other in header.spare if other.position < values[-1].position)
            numbered = age_span(ages[0])[0] in ((1,) if values[0].year else (0, 1))
            if corner or not all(map(is_number, ages)) or (alone and not numbered):
                return header.recast([field], "age")
    return header


def _merged(upper: list[str]) -> list[str]:
    """The upper name of each column. A merged cell holds its text in its first column."""
    return list(itertools.accumulate(upper, lambda left, cell: cell or left, initial=""))[1:]


def _split_year(label: str) -> tuple[str, str | None]:
    """Split "2010", "Males 2010" or "deaths_2010" into the rest and the year."""
    if (match := re.fullmatch(r"(\D+?)[ _.]*(\d{4})", label)) and names_period(match[2]):
        role, sex, _ = meaning(match[1])
        if role in (*COUNTS, "mx", "qx") or (sex and not role):
            return match[1], match[2]
    return ("", year) if (year := names_period(label)) else (label, None)


def _names_years(row: list[str]) -> bool:
    """Years above groups of columns, unlike the title "Extract, 2024" when it is split at its comma."""
    years = [label for label in row[1:] if label]
    plain = not row[0] or meaning(row[0])[0] in ("year", "age")
    return plain and bool(years) and all(map(names_period, years)) and bool(len(years) > 1 or row[1])


def _names_sexes(upper: list[str], row: list[str]) -> bool:
    """Sexes above groups of columns. In the title "Males, females", one stands over no column of numbers."""
    starts = [position for position, label in enumerate(upper) if label]
    groups = [(_group_sex(upper[a]), row[a:b]) for a, b in itertools.pairwise([*starts, len(row)])]
    under = [{meaning(label)[0] for label in labels if label} for sex, labels in groups if sex]
    is_title = any(roles and roles <= {"age", "year", "sex"} for roles in under)
    return len({sex for sex, _ in groups if sex}) > 1 and not is_title


def _group_sex(label: str) -> str | None:
    role, sex, _ = meaning(label.rpartition(",")[2])
    return None if role else sex or ("total" if sexes_in(label) >= {"female", "male"} else None)


def _chosen(row: list[str], columns: Mapping[str, str | None]) -> dict[int, tuple[str, str | None]]:
    """Match columns= to a row. It maps roles to names; the other way round, as in pandas, works too."""
    chosen: dict[int, tuple[str, str | None]] = {}
    for key, value in columns.items():
        for role, label in ((given_role(key), value), (given_role(value), key)):
            # Several columns may name the population together, as in "Region + Band".
            names = [*map(as_keyword, (label, *label.split(" + ")))] if label else []
            exact = [i for i, cell in enumerate(row) if cell == label]
            found = exact or [i for i, cell in enumerate(row) if as_keyword(cell) in names]
            if role and label and found:
                chosen |= dict.fromkeys(found, role)
                break
    return chosen
