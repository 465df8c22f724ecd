"""What the rows above the column names, and the sheet's name, say about a table.

The layouts of the Human Mortality Database (HMD), the Office for National Statistics (ONS) and the
Social Security Administration (SSA) differ from a user's own only in this.
"""

import re
from dataclasses import dataclass

from mortlab.data.readers.decoding import looks_western
from mortlab.data.readers.grid import ENCODING_ADVICE, WHITESPACE, as_keyword
from mortlab.data.readers.headers import Header
from mortlab.data.readers.keys import parse_period
from mortlab.data.readers.names import MEASURES, meaning
from mortlab.data.table import SEX_BY_SPELLING

_HMD_MEASURES = {
    "deaths": "deaths",
    "exposure to risk": "exposure",
    "death rates": "mx",
    "population size": "population_count",
    "life tables": None,
}
_HMD = re.compile(
    rf"(?P<population>.+?)[, ]+(?P<what>{'|'.join(_HMD_MEASURES)}) ?"
    r"\((?P<shape>[^)]*(?:\dx\d|abridged|-year|lexis)[^)]*)\)[, ]*(?P<sex>females|males|total|both sexes)?",
    re.I,
)
_PUBLISHERS = (
    re.compile(r"National Life Tables, (?P<population>[^,]+)", re.I),
    re.compile(r"(?P<population>United States) life table functions", re.I),
)
_SCALE = re.compile(r"\b(in (thousands|millions)|per (1[,. ]?000|10{1,2}[,. ]?000|thousand|mille))\b", re.I)
_ONS_PERIOD = re.compile(r"based on data for the years (\d{4} ?(?:[-–]|to) ?\d{4})", re.I)


@dataclass(frozen=True)
class Title:
    population: str | None = None
    sex: str | None = None
    period: tuple[int, int] | None = None
    measure: str | None = None  # what columns called only "Female" and "Male" hold
    hmd: bool = False


def read_title(header: Header) -> Title:
    grid = header.grid
    rows = [[cell[:300] for cell in grid.row(index) if cell] for index in range(header.index)]
    for index, row in enumerate(rows):
        if match := _HMD.match((", " if grid.separator == "," else " ").join(row)[:300]):
            if re.search("cohort|lexis", match["shape"], re.I):
                raise grid.error(index, "this HMD file is by cohort or Lexis triangle. Use the period files.")
            if grid.guessed_encoding and not looks_western(match["population"]):
                raise grid.error(index, f"the name of the population cannot be decoded. {ENCODING_ADVICE}")
            measure = _HMD_MEASURES[match["what"].lower()]
            return Title(match["population"], _sex(match["sex"] or ""), None, measure, hmd=True)

    cells = [" ".join(row) for row in rows] if grid.separator == WHITESPACE else [c for r in rows for c in r]
    if scale := _SCALE.search(" ".join(cells)):
        grid.warn(f"the title says {scale[0]!r}, but the numbers were read as they stand.")
    sheet = [grid.name] if grid.separator is None else []
    populations = [m["population"] for cell in cells for name in _PUBLISHERS if (m := name.match(cell))]
    sexes = {_sex(cell.rpartition(",")[2]) for cell in cells + sheet if len(cell) > 1} & {"female", "male"}
    periods = [parse_period(text)[:2] for text in _ONS_PERIOD.findall(" ".join(cells)) + sheet]
    words = re.findall(r"[^\W\d_]+", grid.name.partition(" in ")[0])
    measures = {meaning(text)[0] for text in cells + words if len(text) > 1} & set(MEASURES)
    return Title(
        populations[0].strip() if populations else None,
        sexes.pop() if len(sexes) == 1 else None,
        next((period for period in periods if 1500 < period[0] < 2200), None),
        measures.pop() if len(measures) == 1 else None,
    )


def _sex(text: str) -> str | None:
    return SEX_BY_SPELLING.get(as_keyword(text))
