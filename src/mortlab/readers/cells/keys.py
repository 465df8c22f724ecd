"""The columns that say whose row it is: age, year, sex and labels."""

import html
import math
import re
import unicodedata
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mortlab._core.sense import OLDEST
from mortlab._core.table import canonical_sex, parse_age, parse_sex
from mortlab.errors import argument
from mortlab.readers.grid import (
    Cell,
    Column,
    Mask,
    as_keyword,
    as_text,
    encoding_advice,
    looks_western,
    naming,
)

_ESCAPED = ("'=", "'+", "'-", "'@")  # how our own CSV files keep a spreadsheet from running a label
_OPEN_CLASS = ("y_open", "open-ended age class")  # which starts where the other ages end
_UNKNOWN = re.compile(
    r"(age )?(unk|unknown|not (stated|known|specified)|unspecified|ns|unbekannt|inconnu)( age)?"
)
_TOTAL = re.compile(r"((grand|sub)[ -]?)?(total[se]?|sum(me)?|(ins)?gesamt|overall)\b.*|.* total")
_ALL = ("all", "all ages", "all years")
_YEAR = re.compile(r"(\d)[,. ]?(\d{3})(?:[.,]0+)?([+-]?)")
_PERIOD = re.compile(r"(\d{4}) ?(?:[-–—/]|to) ?(\d{4}|\d\d)")


def age_span(cell: Cell) -> tuple[float, float]:
    text = html.unescape(as_keyword(cell))
    return (OLDEST, math.inf) if text in _OPEN_CLASS else parse_age(text)


def is_age(cell: Cell) -> bool:
    return age_span(cell)[0] <= OLDEST


def is_unknown(cell: Cell) -> bool:
    return bool(_UNKNOWN.fullmatch(as_keyword(cell)))


def is_total(cell: Cell) -> bool:
    text = as_keyword(cell)
    return bool(_TOTAL.fullmatch(text)) or text.rstrip(":") in _ALL


def read_ages(column: Column) -> dict[str, NDArray[Any]]:
    """Return `age`, with `open_interval` and `width` where the file has such groups."""
    dated = column.map(lambda cell: isinstance(cell, datetime))
    column.refuse(dated, "is a date, not an age", "A spreadsheet makes one of 1-4: type it again as text.")
    age, last = column.map(age_span, float).T
    advice = f"If another column has the ages, name it with {naming('age')}." if np.isnan(age).all() else ""
    column.refuse(np.isnan(age) | (last < age), "is not an age", advice, misfit=True)
    column.refuse(age < 0, "is negative")
    column.refuse(age > OLDEST, f"is not an age: it is above {OLDEST}")
    keys = {"age": age.astype(int) if (age % 1 == 0).all() else age}
    is_open, grouped = np.isinf(last), np.isfinite(last) & (last > age)
    if is_open.any():
        keys["open_interval"] = is_open
    # In 60-65, 65-70 a group ends where the next begins; in 60-64, 65-69 it includes its last age.
    inner = grouped & (age < age.max())
    touching = inner.any() and np.isin(last[inner], age[grouped | is_open]).all()
    width = np.where(grouped, last - age + (not touching), 1)
    if (width > 1).any():
        keys["width"] = np.where(is_open, np.nan, width)
    return keys


def parse_period(cell: Cell) -> tuple[int, int, int]:
    """First and last year, or zeros, and the sign of HMD's mark for a change of territory."""
    text = as_keyword(cell)
    if match := _YEAR.fullmatch(text):
        year = int(match[1] + match[2])
        return year, year, {"": 0, "-": -1, "+": 1}[match[3]]
    if match := _PERIOD.fullmatch(text):
        first, last = int(match[1]), int(match[2])
        last = last if last > 99 else first + (last - first) % 100
        if 0 <= last - first <= 50:
            return first, last, 0
    return 0, 0, 0


def names_period(label: str) -> str | None:
    """The year or period in a name such as 2010, "2020/22" or R's X2010."""
    label = label.removeprefix("X")
    return label if 1500 < parse_period(label)[0] < 2200 and label[:4].isdigit() else None


def period_keys(first: NDArray[np.int64], last: NDArray[np.int64]) -> dict[str, NDArray[Any]]:
    """A period of several years goes by its middle year, the earlier of two, and keeps its name."""
    keys: dict[str, NDArray[Any]] = {"year": (first + last) // 2}
    if (last > first).any():
        keys["period"] = np.array([f"{a}-{b}" for a, b in zip(first, last, strict=True)], dtype=object)
    return keys


def read_sexes(column: Column) -> NDArray[np.object_]:
    known = {as_code(code): canonical_sex(sex) for code, sex in column.grid.options.sex_codes.items()}
    sexes = column.map(lambda cell: known.get(as_code(cell)) or parse_sex(as_code(cell)) or "", object)
    if (unknown := sexes == "").any():
        coded, none = argument("sex_codes", blanks(column, unknown)), naming("sex", None)
        column.refuse(unknown, "is not a known sex", f"Write 'female' or 'male' in {coded}, or pass {none}.")
    return sexes


def read_labels(column: Column) -> NDArray[np.object_]:
    labels = column.map(_label, object)
    if column.grid.guessed_encoding:
        column.refuse(~column.map(lambda cell: looks_western(as_text(cell))), "cannot be decoded")
        if (accented := column.map(lambda cell: not as_text(cell).isascii())).any():
            column.grid.warn(f"{column.quote(accented)} was read as Windows-1252. {encoding_advice()}")
    return labels


def _label(cell: Cell) -> str:
    """Text as it stands, with each accent joined to its letter so that equal labels compare equal."""
    text = cell if isinstance(cell, str) else as_text(cell)
    return unicodedata.normalize("NFC", text[1:] if text.startswith(_ESCAPED) else text)


def blanks(column: Column, unknown: Mask) -> dict[str, object]:
    """A dict of codes for the user to fill in. An example with values would be copied, right or wrong."""
    codes = sorted(set(column.map(as_code, object)[unknown]))
    return {code[:40]: ... for code in codes[:8]}


def as_code(cell: object) -> str:
    """Spell a code so that 1, 1.0 and "1" are the same."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", as_keyword(cell))
