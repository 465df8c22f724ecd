"""What a refusal about layout shows: the corner of the sheet, and ranges to start pointing from."""

import re

import numpy as np
import pandas as pd

from mortlab._core.table import KEYS
from mortlab.errors import argument
from mortlab.readers import limits
from mortlab.readers.cells.dates import holds_dates
from mortlab.readers.cells.keys import age_span, is_age, names_period
from mortlab.readers.cells.names import meaning, sexes_in, split_scale
from mortlab.readers.cells.numbers import typical
from mortlab.readers.grid import Column, Grid, Indices, as_text, encoding_advice, letters

_FIGURE = re.compile(r"\W{0,3}\d|Y\d")


def way_on(grid: Grid, pointed: bool) -> str:
    """The longest run of rows with figures is taken for the data. A user who points gets no suggestion."""
    figures = np.array([bool(_FIGURE.match(as_text(cell))) for cell in grid.values])[grid.codes]
    data = np.flatnonzero(figures.sum(axis=1) > 1)
    rows = max(np.split(data, np.flatnonzero(np.diff(data) > 1) + 1), key=len) if data.size else np.arange(1)
    shown = np.unique([0, *range(max(rows[0] - 3, 0), min(rows[0] + 3, len(grid.codes))), rows[-1]])
    corner = pd.DataFrame([grid.row(index)[:9] for index in shown], grid.numbers[shown])
    text = corner.rename(columns=lambda position: letters(grid.left + position)).to_string(max_colwidth=17)
    if grid.guessed_encoding and not text.isascii():
        text += f"\n\n{encoding_advice()}"
    if pointed:
        return f"\n\n{text}"
    cells = _ranges(grid, rows, np.flatnonzero(figures[rows[0], : limits.HEADER_COLUMNS]))
    sheet = f"{argument('sheet', grid.name)} and " if grid.origin != grid.file else ""
    return f"\n\n{text}\n\nCheck the roles and ranges, then point: {sheet}{argument('cells', cells)}"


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

    def span(top: int, bottom: int, left: int, right: int) -> str:
        return f"{grid.address(top, left)}:{grid.address(bottom, right)}"

    cells = {role: span(first, last, column.position, column.position) for role, column in found.items()}
    if across:
        title = " ".join(cell for row in above for cell in row)
        small = typical(Column(grid, rows[1:], figures[0], "")) < 1 and "deaths" not in title.casefold()
        name = _with_sex("qx" if small else "deaths", title) + " (thousands)" * (
            split_scale(title)[1] == 1000
        )
        blocks = {name: (first, last)}
        if ages_across and "year" not in found:  # then each row holds another thing
            cells, blocks = {}, {name: (first, first)} | ({} if small else {"exposure": (last, last)})
        blocks = {"age" if ages_across else "year": (rows[0], rows[0])} | blocks
        cells |= {role: span(*ends, *figures[[0, -1]]) for role, ends in blocks.items()}
    return cells if len(cells) > 1 else {"age": "A2:A9", "deaths": "B2:B9", "exposure": "C2:C9"}


def _roles(free: list[Column], beside_block: str | None) -> dict[str, Column]:
    """A column for each role that the table needs: by its name if that is known, and else by its values."""
    named = {meaning(column.label)[0]: column for column in free[::-1]}
    dates, numbers = [*filter(holds_dates, free)], [column for column in free if typical(column) >= 0]
    words = sorted((c for c in free if c not in dates + numbers), key=lambda column: -len(set(column.codes)))
    ages = [column for column in free if column.map(is_age).mean() >= 0.5]
    years = [column for column in free if names_period(as_text(column.cell(0)))]
    rates = [column for column in numbers if typical(column) < 1 and "deaths" not in named]
    if len(dates) > 1:
        likely = {"birth": dates, "entry": dates, "exit": dates, "status": (words or numbers)[::-1]}
    elif beside_block:
        likely = {"age": ages} if beside_block == "age" else {"year": years, "population": words}
    elif rates:
        likely = {"age": ages, "mx" if "mx" in named else "qx": rates}
    else:
        likely = {"age": ages, "deaths": sorted(numbers, key=typical), "exposure": numbers[::-1]}
    if "age" in likely and ages and len(set(ages[0].codes)) < len(ages[0].rows):
        likely["population"] = words
    found = {role: named[role] for role in ("sex", "year", "death", *likely) if role in named}
    for role, columns in likely.items():
        for column in [column for column in columns if column not in found.values()][:1]:
            found.setdefault(role, column)
    return {_with_sex(role, c.label) if role in ("mx", "qx") else role: c for role, c in found.items()}


def _with_sex(role: str, text: str) -> str:
    sexes = sexes_in(text) - {"total"}
    return f"{sexes.pop()} {role}" if len(sexes) == 1 else role
