"""What titles, upper column names, units, notes and the sheet's name say about a table.

The layout of the Human Mortality Database (HMD) differs from a user's own only in this.
"""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from mortlab._core.table import parse_sex
from mortlab.readers import limits
from mortlab.readers.cells import names
from mortlab.readers.cells.keys import names_period
from mortlab.readers.cells.names import COUNTS, EXPECTED, LIFE_TABLE, MEASURES, SCALE, meaning, squash
from mortlab.readers.cells.numbers import is_percentage
from mortlab.readers.grid import WHITESPACE, Indices, as_keyword, encoding_advice, looks_western, naming
from mortlab.readers.tables.headers import UNNAMED, Field, Header

_HMD = re.compile(
    r"(?P<population>.+?)[, ]+(?P<what>deaths|exposure to risk|death rates|population size|life tables) ?"
    r"\((?P<shape>[^)]*(?:\dx\d|abridged|-year|lexis)[^)]*)\)[, ]*(?P<sex>females|males|total|both sexes)?",
    re.I,
)
_PUBLISHERS = re.compile(r"National Life Tables, ([^,]+)|(United States) life table functions", re.I)
_YEARS = re.compile(r"(?<!\d)\d{4}(?: ?(?:[-–—/]|to) ?(?:\d{4}|\d\d))?(?!\d)")
_PERIOD = re.compile(r"(?i)(?:for the years |\b(?:year|jahr|anno|année): ?)(\d{4}(?: ?(?:[-–]|to) ?\d{4})?)")
# A title speaks of the table. Other running text may name a sex or a year for any reason.
_SUBJECT = re.compile(r"(?i)tab[el]|tafel|tavol|mortal|death|expos|rate|prob|pensioner|\bdata|[qm]x|ultimate")
_BYLINE = re.compile(r"(?i)\b(compiled|prepared|produced|published|printed|extracted|source|contact|thanks)")
_OTHER_PEOPLE = re.compile(r"(?i)widow|spouse|depend[ae]nt|wives|husband|child|exclud|except|without")
_SYMBOLS = {"Dx": "deaths", "Ex": "exposure"}
_WORD = re.compile(r"[^\W\d_]+")
_COHORT = re.compile(r"cohort|kohort|g[eé]n[eé]ration|years? of birth|birth.?year|geburtsjahr|born in")
_EXPOSURE = r"(expos\w+|etr)\b"
_INITIAL = re.compile(
    rf"\binitial\W+{_EXPOSURE}|\b{_EXPOSURE}[^.;]{{0,25}}\binitial\b|^\W*(actual )?initial\W*$"
)
_CENTRAL = re.compile("central|^e(cx?|xc)$|person ?years")
_ACTUAL = re.compile("actual|observed")
_AMOUNTS = re.compile(r"^\W*(by )?amounts?\b")
_AGE_BASIS = re.compile(
    r"\bages?[\W_]*((basis|at|is|are|by|to|the)\W+){0,2}(?P<word>nearest|next)"
    r"|\bnearest (birthday|age)|\banb\b|^\((?P<unit>nearest|next)( birthday)?\)$"
)


def split_by_sex(headers: list[Header]) -> bool:
    """Whether there are sheets for both sexes. Only then is "M" a sex, or "Total" the two together."""
    sheets = [header.grid.name for header in headers if header.grid.separator is None]
    return {"female", "male"} <= {_sheet_sex(name, by_sex=True) for name in sheets}


def read_title(header: Header, by_sex: bool) -> dict[str, str]:
    """Any population, sex and year, and the `measure` that columns called only "Female" or "2010" hold."""
    grid, columns = header.grid, header.grid.options.columns
    rows = [[cell[:300] for cell in grid.row(index) if cell] for index in range(header.index)]
    for index, row in enumerate(rows):
        if match := _HMD.match((", " if grid.separator == "," else " ").join(row)[:300]):
            if re.search("cohort|lexis", match["shape"], re.I):
                raise grid.error(index, "this HMD file is by cohort or Lexis triangle. Use the period files.")
            if grid.guessed_encoding and not looks_western(match["population"]):
                raise grid.error(index, f"the name of the population cannot be decoded. {encoding_advice()}")
            grid.say("the title is the Human Mortality Database's, and gave the population and the measure.")
            sex, measure = parse_sex(match["sex"]) or "", meaning(match["what"])[0] or ""
            return {"population": match["population"], "sex": sex, "measure": measure, "hmd": "yes"}

    cells = [" ".join(row) for row in rows] if grid.separator == WHITESPACE else [c for r in rows for c in r]
    sheet = grid.name if grid.separator is None else ""
    sexes = {sex: cell for cell in cells[::-1] for sex in names.sexes_in(cell) - {"total"}}
    if len(sexes) == 1 and (other := next(filter(_OTHER_PEOPLE.search, cells), None)):
        grid.warn(f"the title speaks of {sexes.popitem()[0]}s, but also says {other!r}, so no sex was read.")
    sexes = (sexes if len(sexes) == 1 else {}) | ({own: sheet} if (own := _sheet_sex(sheet, by_sex)) else {})
    years = [(year, cell) for cell in cells for year in _PERIOD.findall(cell)]
    # In "Extract 2024", unlike "Males 2015-19", the years need not be those of the data.
    plain = all(parse_sex(word) or word.casefold() in ("year", "sexes") for word in _WORD.findall(sheet))
    years += [(dated[0], sheet)] if plain and len(dated := _YEARS.findall(sheet)) == 1 else []
    found = [("population", (m[1] or m[2]).strip(), cell) for cell in cells if (m := _PUBLISHERS.match(cell))]
    found += [("sex", sex, source) for sex, source in sexes.items() if len(sexes) == 1]
    found += [("year", year, source) for year, source in years if names_period(year)]
    title = {"measure": _measure(header, cells)}
    for role, value, source in found:
        if role != "sex" and not header.having("age"):  # records take nothing else from a title
            continue
        in_names = all(getattr(f, role, None) for f in header.having(*MEASURES, UNNAMED) or header.fields)
        if role in title or header.having(role) or in_names or columns.get(role, "") is None:
            continue
        title[role] = value
        if source == sheet:
            grid.say(f"the {role} was taken from the name of the sheet.")
        elif (len(source.split()) <= 3 or _SUBJECT.search(source)) and not _BYLINE.search(source):
            grid.say(f"the {role} was taken from a title.")
        else:
            grid.warn(f"the {role} was taken from {source!r}. If wrongly, pass {naming(role, None)}.")
    return title


def _measure(header: Header, cells: list[str]) -> str:
    """The one thing that the user, the titles, or else the name of the sheet or file, say a table holds."""
    grid, own = header.grid, [as_keyword(header.grid.name), as_keyword(header.grid.file)]
    chosen = [role for name in own for role in MEASURES if as_keyword(grid.options.columns.get(role)) == name]
    phrases = [re.split(r" by |,| \(", cell)[0] for cell in cells if names.split_scale(cell)[1] >= 1]
    phrases = [re.sub(r"(?i)^((estimated|resident|mean) )+", "", phrase) for phrase in phrases]
    name = " ".join(grid.name.partition(" in ")[0].split("$")[-2:])  # the last parts of an R object's
    for texts in [] if chosen else (phrases, [name], _WORD.findall(name)):
        roles = {_SYMBOLS.get(text) or meaning(text)[0] for text in texts if len(text) > 1}
        roles |= {"population_count" for text in texts if re.fullmatch("(?i)pop(ulations?)?", text)}
        rates = any(re.match("(?i)rates?$|prob", text) for text in texts)  # "death rates" are not deaths
        if len(named := [role for role in (("mx", "qx") if rates else MEASURES) if role in roles]) == 1:
            return named[0]
    return chosen[0] if chosen else ""


def _sheet_sex(name: str, by_sex: bool) -> str | None:
    words = _WORD.findall(as_keyword(_YEARS.sub(" ", name)))
    sexes = {parse_sex(word) for word in words if word != "man"} - {None}
    sexes = sexes if len(words) > 1 and by_sex else {parse_sex(" ".join(words))}
    sexes -= {"total"} if len(sexes) > 1 else set()  # as in "All males"
    sex = sexes.pop() if len(sexes) == 1 else None
    return sex if by_sex or (sex != "total" and len("".join(words)) > 1) else None


def without_other_measures(header: Header, rows: Indices) -> Header:
    """Leave out the columns that are marked as expected deaths, or as amounts of money."""
    exposures = header.having(*COUNTS[1:])
    groups = {"deaths": header.having("deaths", *["dx"] * bool(exposures)), "exposure": exposures}
    for role, fields in groups.items() if not any(f.chosen for f in header.having(*LIFE_TABLE)) else ():
        marked = {}
        for field, text in [(f, text) for f in fields if not f.chosen for text in _about(header, rows, f)]:
            expected = EXPECTED.search(text) and not _ACTUAL.search(text + squash(field.label))
            if _AMOUNTS.match(text) or (role == "deaths" and expected):
                marked[field] = f"column {field.label!r} is marked {text!r}, so it is not the observed {role}"
        if marked and len(marked) == len(fields):
            raise header.error(f"{marked.popitem()[1]}. To read it or another, pass {naming(role)}.")
        header = header.recast(list(marked))
    return header


def with_initial_exposure(header: Header, rows: Indices) -> Header:
    """Give initial exposure its role, or leave it out where the central one is there too."""
    said = next(filter(_INITIAL.search, texts(header, rows)), "")
    about = {f: [*_about(header, rows, f)] for f in header.having("exposure") if not _central(f.label)}
    initial = [f for f in about if any(map(_INITIAL.search, about[f])) or "initial" in squash(f.label)]
    if said and not initial:  # a title or note speaks of every column that says nothing itself
        initial = [field for field in about if not any(map(_central, about[field]))]
    for field in [field for field in initial if field.chosen or _central(said)]:
        advice = naming("initial_exposure", field.label)
        header.grid.warn(f"initial exposure is spoken of, but it was read as central. Else pass {advice}.")
        initial.remove(field)
    central = {field.sex for field in header.having("exposure") if field not in initial}
    return header.recast(initial, "initial_exposure").recast([f for f in initial if f.sex in central])


def heed(header: Header, rows: Indices, texts: list[str]) -> None:
    """Warn of what the texts around a table say, but its numbers do not show."""
    grid, measures = header.grid, header.having(*MEASURES)
    labels = [as_keyword(field.label) for field in header.having(*COUNTS) if field.scale == 1]
    scaled = [f for f in measures if f.scale != 1 or is_percentage(header.column(f, rows).cell(0))]
    settled = scaled == measures or any(field.chosen for field in scaled)
    if (scale := next(filter(None, map(SCALE.search, texts + labels)), None)) and not settled:
        grid.warn(f"a title or note says {scale[0].lstrip('(')!r}, but the numbers were read as they stand.")
    said = "\n".join([*texts, *(as_keyword(field.label) for field in header.having("age", *MEASURES))])
    expected = re.search(rf"(?m)^{EXPECTED.pattern} (deaths|central)", said)
    if expected and any(not field.chosen for field in header.having("deaths")) and not _ACTUAL.search(said):
        grid.warn(f"a title or note says {expected[0]!r}, but the deaths were read as observed.")
    if cohort := _COHORT.search(said):
        grid.warn(
            f"a title says {cohort[0]!r}, so any `year` is one of birth, and the rates are no period's."
        )
    if match := next(filter(None, map(_AGE_BASIS.search, said.split("\n")[::-1])), None):
        basis = grid.account.attrs.setdefault("age_basis", match["word"] or match["unit"] or "nearest")
        grid.warn(
            f"the ages are age {basis} birthday, and were read as they stand. mortlab takes age x to run "
            f"from x to x + 1, so these lives are {'a year' if basis == 'next' else 'half a year'} too old."
        )


def texts(header: Header, rows: Indices) -> list[str]:
    """Each row that is not data, whole and cell by cell, without the units of columns that are not read."""
    grid, read = header.grid, {field.position for field in header.having(*MEASURES)}
    labels = grid.row(header.index)
    unread = {field.position for field in header.spare if field.position and labels[field.position]}
    others = np.setdiff1d(np.arange(len(grid.codes)), np.append(rows, header.index), assume_unique=True)
    found = [as_keyword(grid.name)] if grid.separator is None else []
    for index in np.union1d(others[: 2 * limits.HEADER_ROWS], others[-limits.HEADER_ROWS :]):
        row = [as_keyword(cell[:300]) for cell in grid.row(index)]
        merged = {position - 1 for position in read if index < header.index and not row[position]}
        units = unread - merged if grid.separator != WHITESPACE else set()
        cells = [cell for i, cell in enumerate(row) if cell and not (i in units and len(cell.split()) <= 3)]
        found.append(" ".join(cells))
        pairs = itertools.pairwise(["", *cells]) if grid.separator != WHITESPACE else ()
        # Not the end of "100,000", split at its comma.
        found += [cell for before, cell in pairs if not (before[-1:].isdigit() and cell[0].isdigit())]
    return found


def _about(header: Header, rows: Indices, field: Field) -> Iterator[str]:
    """The cells above and below a column's name. A merged cell holds its text in its first column."""
    grid, age = header.grid, header.having("age")[0].position
    for index in [*range(max(header.index - 3, 0), header.index), *range(header.index + 1, rows[0])[:99]]:
        row, start = [as_keyword(cell[:300]) for cell in grid.row(index)], field.position
        while index < header.index and start and not row[start]:
            start -= 1
        if grid.separator == WHITESPACE:
            if index > header.index and grid.lengths[index] == grid.lengths[header.index]:
                yield row[start]
        elif start > age and len(row[start].split()) <= 4:  # further left or longer, it is a title
            yield row[start]


def _central(text: str) -> bool:
    return bool(_CENTRAL.search(squash(text)))
