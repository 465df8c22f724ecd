"""What the rows above the column names, and the sheet's name, say about a table.

The layout of the Human Mortality Database (HMD) differs from a user's own only in this.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from mortlab._core.table import parse_sex
from mortlab.readers.cells.keys import names_period
from mortlab.readers.cells.names import MEASURES, meaning, sexes_in, split_scale
from mortlab.readers.grid import WHITESPACE, as_keyword, encoding_advice, looks_western, naming, shorten
from mortlab.readers.tables.headers import Header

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
_YEARS = re.compile(r"(?<!\d)\d{4}( ?([-–—/]|to) ?(\d{4}|\d\d))?(?!\d)")
_PERIOD = re.compile(
    r"(?:for the years |\b(?:year|jahr|anno|année): ?)(\d{4}(?: ?(?:[-–]|to) ?\d{4})?)", re.I
)
# A title speaks of the table. Other running text may name a sex or a year for any reason.
_SUBJECT = re.compile(
    r"tab[el]|tafel|tavol|mortal|death|expos|rate|probab|pensioner|\bdata\b|[qm]x|cso|ultimate", re.I
)
_BYLINE = re.compile(
    r"\b(compiled|prepared|produced|published|printed|extracted|source|contact|thanks)\b", re.I
)
_SYMBOLS = {"Dx": "deaths", "Ex": "exposure"}
_OTHER_PEOPLE = re.compile(r"widow|spouse|depend[ae]nt|wives|husband|child|exclud|except|without", re.I)


@dataclass(frozen=True)
class Title:
    population: str | None = None
    sex: str | None = None
    year: str | None = None
    measure: str | None = None  # what columns called only "Female" or "2010" hold
    hmd: bool = False


def split_by_sex(headers: list[Header]) -> bool:
    """Whether there are sheets for both sexes. Only then is "M" a sex, or "Total" the two together."""
    sheets = [header.grid.name for header in headers if header.grid.separator is None]
    return {"female", "male"} <= {_sheet_sex(name, by_sex=True) for name in sheets}


def read_title(header: Header, by_sex: bool, columns: Mapping[str, str | None]) -> Title:
    grid = header.grid
    if grid.homes is not None:
        return Title()
    rows = [[cell[:300] for cell in grid.row(index) if cell] for index in range(header.index)]
    for index, row in enumerate(rows):
        if match := _HMD.match((", " if grid.separator == "," else " ").join(row)[:300]):
            if re.search("cohort|lexis", match["shape"], re.I):
                raise grid.error(index, "this HMD file is by cohort or Lexis triangle. Use the period files.")
            if grid.guessed_encoding and not looks_western(match["population"]):
                raise grid.error(index, f"the name of the population cannot be decoded. {encoding_advice()}")
            measure = _HMD_MEASURES[match["what"].lower()]
            grid.say(
                f"the title, {match[0].strip()!r}, is the Human Mortality Database's, and says what it holds."
            )
            return Title(match["population"], _sex(match["sex"] or ""), None, measure, hmd=True)

    cells = [" ".join(row) for row in rows] if grid.separator == WHITESPACE else [c for r in rows for c in r]
    sheet = grid.name if grid.separator is None else ""
    populations = {
        m["population"].strip(): cell for cell in cells for p in _PUBLISHERS if (m := p.match(cell))
    }
    sexes = {sex: cell for cell in cells[::-1] for sex in sexes_in(cell) - {"total"}}
    if len(sexes) == 1 and (other := next(filter(_OTHER_PEOPLE.search, cells), None)):
        grid.warn(
            f"the title speaks of {sexes.popitem()[0]}s, but also says {shorten(other)}, so no sex was read."
        )
    sexes = sexes if len(sexes) == 1 else {}
    if sex := _sheet_sex(sheet, by_sex):
        sexes[sex] = sheet
    years = [(text, cell) for cell in cells for text in _PERIOD.findall(cell)] + [
        (_sheet_years(sheet), sheet)
    ]
    years = [(text, source) for text, source in years if names_period(text)]

    def taken(role: str, found: list[tuple[str, str]]) -> str | None:
        """The first that was found, unless columns have a say."""
        own = header.having(role) if role != "population" else []
        if (
            not found
            or own
            or columns.get(role, "") is None
            or any(f.year and role == "year" for f in header.fields)
        ):
            return None
        value, source = found[0]
        if source is sheet:
            grid.say(f"the {role} was taken from the sheet's name.")
        elif _BYLINE.search(source) or not (len(_words(source)) <= 3 or _SUBJECT.search(source)):
            grid.warn(
                f"the {role}, {value}, was taken from {source!r}. If wrongly, pass {naming(role, None)}."
            )
        else:
            grid.say(f"the {role} was taken from a title.")
        return value

    names = [as_keyword(grid.name), as_keyword(grid.file)]
    chosen = [role for name in names for role in MEASURES if as_keyword(columns.get(role) or "") == name]
    # A file's name is the last resort, and of an R object's only the last parts count.
    phrases = [re.split(r" by |,| \(", cell)[0] for cell in cells if split_scale(cell)[1] >= 1]
    phrases = [re.sub(r"(?i)^((estimated|resident|mean) )+", "", phrase) for phrase in phrases]
    name = " ".join(grid.name.partition(" in ")[0].split("$")[-2:])
    measure = chosen[0] if chosen else _measure(phrases) or _measure([name]) or _measure(_words(name))
    population, sex = (
        taken("population", [*populations.items()]),
        taken("sex", [*sexes.items()] * (len(sexes) == 1)),
    )
    return Title(population, sex, taken("year", years), measure)


def _measure(texts: list[str]) -> str | None:
    """The one thing that the texts name. In "death rates", the first word does not mean deaths."""
    roles = {_SYMBOLS.get(text) or meaning(text)[0] for text in texts if len(text) > 1}
    roles |= {"population_count" for text in texts if re.fullmatch("(?i)pop(ulations?)?", text)}
    rates = any(re.match("(?i)rates?$|prob", text) for text in texts)
    named = [role for role in (("mx", "qx") if rates else MEASURES) if role in roles]
    return named[0] if len(named) == 1 else None


def _sheet_sex(name: str, by_sex: bool) -> str | None:
    words = _words(_YEARS.sub(" ", name))
    several = {_sex(word) for word in words if word.casefold() != "man"} - {None}
    sexes = several if len(words) > 1 and by_sex else {_sex(" ".join(words))}
    if len(sexes) > 1:
        sexes -= {"total"}  # as in "All males"
    sex = sexes.pop() if len(sexes) == 1 else None
    return sex if by_sex or (sex != "total" and len("".join(words)) > 1) else None


def _sheet_years(name: str) -> str:
    """The years in "2019" or "Males 2015-19". In "Extract 2024" they need not be those of the data."""
    years = _YEARS.search(name)
    rest = _words(_YEARS.sub(" ", name, count=1))
    alone = all(_sex(word) or word.casefold() in ("year", "sexes") for word in rest)
    return years[0] if years and alone and len(_YEARS.findall(name)) == 1 else ""


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", text)


def _sex(text: str) -> str | None:
    return parse_sex(as_keyword(text))
