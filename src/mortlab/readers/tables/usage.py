"""Say which column became what, and warn of what was left out where it could change a number."""

import re

from mortlab.errors import argument
from mortlab.readers.cells.dates import holds_dates
from mortlab.readers.cells.names import EXPECTED, MEASURES, meaning
from mortlab.readers.cells.numbers import is_number, typical
from mortlab.readers.grid import Indices, letters, naming, shorten
from mortlab.readers.tables.headers import Field, Header

_MONEY = re.compile(r"amounts?\b|pension\b|annuity|benefit|sum (assured|insured)|salary|[£$€]", re.I)


def tell_usage(header: Header, rows: Indices) -> None:
    grid, uses, doubts = header.grid, dict[str, list[str]](), dict[str, list[str]]()
    above, unused = [grid.row(index) for index in range(header.index)], []
    for field in sorted(header.fields + header.spare, key=lambda field: field.position):
        name = letters(grid.left + field.position) + f" ({shorten(field.label)})" * bool(field.label)
        if field.role:
            sex = f"{field.sex} " if field.sex and field.role in MEASURES else ""
            uses.setdefault(sex + field.role, []).append(name)
        elif grid.codes[rows, field.position].any():
            unused.append(name)
            doubts.setdefault(_doubt(header, field, rows), []).append(name)
            if _MONEY.search(" ".join([field.label, *(row[field.position] for row in above[-1:])])):
                grid.say(f"column {name} holds money. Amounts are not modelled: each life counts once.")
    grid.say(f"column {', '.join(f'{_listed(names)} became {role}' for role, names in uses.items())}.")
    if unused:
        grid.say(f"nothing was read from column {_listed(unused)}.")
    for doubt in filter(None, doubts):
        grid.warn(f"column {_listed(doubts[doubt])} was not read, but {doubt}.")
    if sum(sum(map(is_number, row)) > 1 for row in above) > 2:
        grid.warn(
            f"a second table seems to stand above the one read. Point at either with {argument('cells')}."
        )


def _doubt(header: Header, field: Field, rows: Indices) -> str:
    column, measures, role = header.column(field, rows), header.having(*MEASURES), meaning(field.label)[0]
    if header.of_records or not measures:
        settled = role in ("death", "deaths", "birth") or header.grid.options.columns.get("lapse", "") is None
        advice = f"If lives left then, pass {naming('lapse', field.label)}; if not, {naming('lapse', None)}"
        return f"holds dates. {advice}" if holds_dates(column) and not settled else ""
    beside, size = field.position > header.having("age")[0].position, typical(column)
    if measures[0].year and size > 0 and (re.search(r"\d{4}", field.label) or (beside and not field.label)):
        return f"names no year. To read it, point with {argument('cells')}"
    if field.panel and size > 0 and role != "age" and field.panel not in {each.panel for each in measures}:
        return f"seems to be a second table. Point at either with {argument('cells')}"
    if role or EXPECTED.search(field.label.casefold()) or not (beside and size > 0):
        return ""
    if measures[0].role == "population_count":
        return f"may hold the deaths. If so, pass {naming('deaths', field.label)}"
    both_sexes = header.having("sex") or {each.sex for each in measures} >= {"female", "male"}
    for used in header.having("mx", "qx", *["deaths"] * ("rat" not in field.label.casefold())):
        ratio = typical(header.column(used, rows)) / size  # if near 1, the column only restates the other
        if not (both_sexes or used.chosen) and 0.3 < ratio < 3.3 and abs(ratio - 1) > 0.05:
            return (
                f"may be the {used.role} of the other sex, or of other lives. Point with {argument('cells')}"
            )
    return ""


def _listed(names: list[str]) -> str:
    return " and ".join(names) if len(names) <= 8 else f"{names[0]} to {names[-1]}"
