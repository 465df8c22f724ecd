"""Say which column became what, and warn of what was left out where it could change a number."""

import re

import numpy as np

from mortlab.errors import argument
from mortlab.readers.cells.dates import holds_dates
from mortlab.readers.cells.names import EXPECTED, MEASURES, meaning
from mortlab.readers.cells.numbers import is_number, typical
from mortlab.readers.grid import Indices, letters, naming, shorten
from mortlab.readers.tables.headers import Field, Header

_MONEY = re.compile(r"amounts?\b|pension\b|annuity|benefit|sum (assured|insured)|salary|[£$€]", re.I)


def tell_usage(header: Header, rows: Indices) -> None:
    grid, roles = header.grid, dict[str, list[Field]]()
    for field in header.fields:
        sex = field.sex if field.role in MEASURES else None
        roles.setdefault(" ".join(filter(None, (sex, field.role))), []).append(field)
    grid.say(", ".join(f"{_name(header, fields)} became {role}" for role, fields in roles.items()) + ".")
    if unused := [field for field in header.spare if grid.codes[rows, field.position].any()]:
        grid.say(f"nothing was read from {_name(header, unused, most=12)}.")
    above = [grid.row(index) for index in range(header.index)]
    if money := [
        f
        for f in unused
        if any(_MONEY.search(row[f.position]) for row in [*above[-1:], grid.row(header.index)])
    ]:
        grid.say(
            f"{_name(header, money)} seems to hold money. Amounts are not modelled: each life counts once."
        )
    doubts: dict[str, list[Field]] = {}
    for field in unused:
        doubts.setdefault(_doubt(header, field, rows), []).append(field)
    for doubt in filter(None, doubts):
        grid.warn(f"nothing was read from {_name(header, doubts[doubt])}, which {doubt}.")
    if sum(sum(map(is_number, row)) > 1 for row in above) > 2:
        grid.warn(f"another table seems to stand above row {grid.numbers[header.index]}. {_point()}.")


def _doubt(header: Header, field: Field, rows: Indices) -> str:
    column, measures = header.column(field, rows), header.having(*MEASURES)
    if header.of_records:
        advice = (
            f"If lives left then, pass {naming('lapse', field.label)}. {_point('the columns that matter')}"
        )
        return f"holds dates. {advice}" if holds_dates(column) and not meaning(field.label)[0] else ""
    if not (size := typical(column)) > 0 or meaning(field.label)[0] == "age":
        return ""
    beside = field.position > header.having("age")[0].position
    if measures[0].year and (re.search(r"\d{4}", field.label) or (beside and not field.label)):
        return "names no year"
    if field.panel and field.panel not in {measure.panel for measure in measures}:
        return f"seems to be a second table. {_point()}"
    if meaning(field.label)[0] or EXPECTED.search(field.label.casefold()) or not beside:
        return ""
    if measures[0].role == "population_count":
        return f"may hold the deaths. If so, pass {naming('deaths', field.label)}"
    if not header.having("sex") and not {measure.sex for measure in measures} >= {"female", "male"}:
        for used in header.having("mx", "qx", *["deaths"] * ("rat" not in field.label.casefold())):
            if (
                not used.chosen
                and 0.05 < abs(np.log(max(typical(header.column(used, rows)), 1e-9) / size)) < 1.2
            ):
                return f"may be the {used.role} of the other sex, or of other lives. {_point()}"
    return ""


def _point(what: str = "the one that you want") -> str:
    return f"Point at {what} with {argument('cells')}"


def _name(header: Header, fields: list[Field], most: int = 3) -> str:
    names = [
        letters(header.grid.left + f.position) + f" ({shorten(f.label)})" * bool(f.label) for f in fields
    ]
    listed = ", ".join(names) if len(names) <= most else f"{names[0]} to {names[-1]}"
    return f"column{'s' * (len(names) > 1)} {listed}"
