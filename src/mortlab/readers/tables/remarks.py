"""What titles, upper column names, units and notes say about the numbers: their scale and their kind."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from mortlab.readers import limits
from mortlab.readers.cells.names import COUNTS, EXPECTED, LIFE_TABLE, MEASURES, squash
from mortlab.readers.cells.numbers import is_percentage
from mortlab.readers.grid import WHITESPACE, Indices, as_keyword, naming, shorten
from mortlab.readers.tables.headers import Field, Header

_TIME = "(months|weeks|days)"
# Not "2000", "100,000 births", "2.3 percent interest" or "12 months to June".
SCALE = re.compile(
    r"\b(in )?(thousands|millions)\b|(\bin |\bper |\()(thousand|million|hundred|mille?)s?\b"
    r"|(\bper|\bin|\bof|\bx|[×*/]) ?(10{0,2}[,. ]?000s\b|10\^\d)|(\bper|\bx|[×*/]) ?10{0,2}([,. ]?000|k)\b"
    r"|\bper 100\b|\b1[,. ]?000'?s\b|['’]000|(?<!\d)(?<!\d[,. ])000['’]?s?\b"
    r"|(?<!\d)(?<!\d )(%|‰|\bper ?cent(ages?)?\b)"
    rf"|\b(in|person|life|member|policy|exposure)[-:, ]+{_TIME}\b|[(\[]{_TIME}[)\]]|^{_TIME}$"
)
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
_COHORT = re.compile(r"cohort|kohort|g[eé]n[eé]ration|years? of birth|birth.?year|geburtsjahr|born in")
_UPPER_ROWS = 3


class Remarks:
    """The rows of a table that are neither its column names nor its data."""

    def __init__(self, header: Header, rows: Indices) -> None:
        self.header, grid = header, header.grid
        others = np.setdiff1d(np.arange(len(grid.codes)), np.append(rows, header.index), assume_unique=True)
        others = np.union1d(others[: 2 * limits.HEADER_ROWS], others[-limits.HEADER_ROWS :])
        self.rows = {int(i): [as_keyword(cell[:300]) for cell in grid.row(i)] for i in others}
        self.first_data_row = int(rows[0])

    def without_other_measures(self, header: Header) -> Header:
        """Leave out the columns that are marked as expected deaths, or as amounts of money."""
        if any(field.chosen for field in header.having(*LIFE_TABLE)):
            return header
        deaths = header.having("deaths", *(["dx"] if header.having("exposure", "initial_exposure") else []))
        for fields, role in ((deaths, "deaths"), (header.having("exposure", "initial_exposure"), "exposure")):
            marked = {
                field: text
                for field in fields
                for text in self._about(field)
                if not field.chosen
                and (_AMOUNTS.match(text) or (role == "deaths" and _expected(field, text)))
            }
            if marked and len(marked) == len(fields):
                field, text = marked.popitem()
                raise header.error(
                    f"column {field.label!r} is marked {shorten(text)}, so it is not the observed {role}. "
                    f"Name the column to read with {naming(role)}, even if it is this one."
                )
            header = header.recast(list(marked), None)
        return header

    def with_initial_exposure(self, header: Header) -> Header:
        """Give initial exposure its role, or leave it out where the central one is there too."""
        said = next(filter(_INITIAL.search, self.texts(header)), "")
        fields = [field for field in header.having("exposure") if not _central(field.label)]
        initial = [
            field
            for field in fields
            if any(map(_INITIAL.search, self._about(field))) or "initial" in squash(field.label)
        ]
        if said and not initial:  # a title or note speaks of every column that says nothing itself
            initial = [field for field in fields if not any(map(_central, self._about(field)))]
        doubtful = [field for field in initial if field.chosen or _central(said)]
        for field in doubtful[:1]:
            header.grid.warn(
                f"the file speaks of initial exposure, but column {field.label!r} was read as central. "
                f"If it is initial, pass {naming('initial_exposure', field.label)}."
            )
        initial = [field for field in initial if field not in doubtful]
        central = {field.sex for field in header.having("exposure") if field not in initial}
        header = header.recast([field for field in initial if field.sex in central], None)
        return header.recast([field for field in initial if field.sex not in central], "initial_exposure")

    def _about(self, field: Field) -> Iterator[str]:
        """The cells above and below a column's name. A merged cell holds its text in its first column."""
        header = self.header
        age = header.having("age")[0].position
        for index, row in self.rows.items():
            if not header.index - _UPPER_ROWS <= index < self.first_data_row:
                continue
            if header.grid.separator == WHITESPACE:
                if index > header.index and header.grid.lengths[index] == header.grid.lengths[header.index]:
                    yield row[field.position]
                continue
            start = field.position
            while index < header.index and start and not row[start]:
                start -= 1
            if start > age and len(row[start].split()) <= 4:  # further left or longer, it is a title
                yield row[start]

    def texts(self, header: Header) -> Iterator[str]:
        """Each row as one text and cell by cell, without the units of columns that are not read."""
        grid = header.grid
        names = grid.row(header.index)
        read = {field.position for field in header.having(*MEASURES)}
        used = {field.position for field in header.fields}
        if grid.separator is None:
            yield as_keyword(grid.name)
        for index, row in self.rows.items():
            if grid.separator == WHITESPACE:
                yield " ".join(filter(None, row))
                continue
            cells = []
            for position, cell in enumerate(row):
                merged = index < header.index and position + 1 in read and not row[position + 1]
                elsewhere = position and names[position] and position not in used and not merged
                if cell and not (elsewhere and len(cell.split()) <= 3):
                    cells.append(cell)
            yield " ".join(cells)
            for before, cell in itertools.pairwise(["", *cells]):
                if not (before[-1:].isdigit() and cell[0].isdigit()):  # "100,000", split at its comma
                    yield cell


def heed(header: Header, rows: Indices, texts: list[str]) -> str | None:
    """Warn of what the texts around a table say, but its numbers do not show. Return its age basis."""
    grid, measures = header.grid, header.having(*MEASURES)
    names = [as_keyword(field.label) for field in header.having(*COUNTS) if field.scale == 1]
    scaled = [f for f in measures if f.scale != 1 or is_percentage(header.column(f, rows).cell(0))]
    if (scale := next(filter(None, map(SCALE.search, texts + names)), None)) and scaled != measures:
        grid.warn(f"a title or note says {scale[0].lstrip('(')!r}, but the numbers were read as they stand.")
    said = " ".join([*texts, *(field.label.casefold() for field in measures)])
    expected = [text for text in texts if re.match(rf"{EXPECTED.pattern} (deaths|central)", text)]
    if expected and any(not field.chosen for field in header.having("deaths")) and not _ACTUAL.search(said):
        grid.warn(f"a title or note says {shorten(expected[0])}, but the deaths were read as observed.")
    if cohort := _COHORT.search(said):
        grid.warn(
            f"a title or note says {cohort[0]!r}. In a cohort's table any `year` is that of birth, and each "
            "age belongs to another calendar year, so it is no standard for one period."
        )
    labels = [as_keyword(field.label) for field in header.having("age")]
    if not (match := next(filter(None, map(_AGE_BASIS.search, labels + texts)), None)):
        return None
    basis = match["word"] or match["unit"] or "nearest"
    grid.warn(
        f"the ages are age {basis} birthday, and were read as they stand. mortlab takes age x to run from x "
        f"to x + 1, so it makes these lives {'a year' if basis == 'next' else 'half a year'} too old."
    )
    return basis


def _expected(field: Field, text: str) -> bool:
    return bool(EXPECTED.search(text)) and not _ACTUAL.search(text + squash(field.label))


def _central(text: str) -> bool:
    return bool(_CENTRAL.search(squash(text)))
