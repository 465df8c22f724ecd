"""Numbers as people write them. One table has one decimal mark, and its own cells must show which."""

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from mortlab._types import FloatArray
from mortlab.errors import argument
from mortlab.readers.grid import WHITESPACE, Cell, Column, agreed, as_keyword

_MISSING = {"", "na", "n/a", "n.a", "#n/a", "nan", "null", "none", "-", "–", "—", ":"}  # and "." or ".."
_WITHHELD = re.compile(r"(?i:not (applicable|available)|suppressed|confidential)|:( [a-z]+)?|\.\.\.?|…|[CS]")
_FLAG = re.compile(r"(?<=\d) [bdeprsu]{1,3}$")  # "1234 p" is provisional, and "1234 e" an estimate
_EXPONENT = r"(?:[eE][+-]?\d{1,3})?"
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}"
        rf"|[1-9]\d{{0,2}}([{other} '’])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d*)?)",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}


def read_numbers(columns: Sequence[Column], people: Sequence[Column] = ()) -> list[FloatArray]:
    """Parse the number columns of one table, of which some count `people`. A missing value gives NaN."""
    readings = [loose_numbers(column) for column in columns]
    for column, reading in zip(columns, readings, strict=True):
        if (unread := np.isnan(reading).all(axis=1)).any():
            unread &= ~column.map(is_missing) & ~column.map(is_withheld)
            column.refuse(unread, "is not a number", misfit=True)
    mark = columns[0].grid.options.decimal or _decimal_mark(columns, readings, people)
    parsed = []
    for column, reading in zip(columns, readings, strict=True):
        values = reading[:, ".,".index(mark)]
        other_mark = np.isnan(values) & ~np.isnan(reading).all(axis=1)
        column.refuse(other_mark, f"does not fit {argument('decimal', mark)}")
        column.refuse(np.isinf(values), "is infinite")
        column.refuse(values < 0, "is negative")
        parsed.append(values)
    return parsed


def loose_numbers(column: Column) -> FloatArray:
    """Each cell's value with a decimal point and with a decimal comma, or NaN where it has none."""
    return column.map(_both_readings, float).reshape(-1, 2)


def typical(column: Column) -> float:
    """The median of a column of numbers, to judge what it may be. NaN for any other column."""
    values = np.fmin(*loose_numbers(column).T)[~column.empty]
    return float(np.nanmedian(values)) if np.isnan(values).sum() < len(values) / 2 else math.nan


def is_percentage(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.endswith("%")


def is_missing(cell: Cell) -> bool:
    return as_keyword(cell) in _MISSING or (cell not in ("C", "S") and is_withheld(cell))


def is_withheld(cell: Cell) -> bool:
    """Whether a publisher marks the number as not given, so that it cannot be taken for 0."""
    return isinstance(cell, str) and bool(_WITHHELD.fullmatch(cell))


def is_number(cell: Cell) -> bool:
    return not all(map(math.isnan, _both_readings(cell)))


def _both_readings(cell: Cell) -> tuple[float, float]:
    if not isinstance(cell, str):
        return (cell, cell) if isinstance(cell, float) else (math.nan, math.nan)
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", re.sub("[¹²³⁰-⁹]", "?", cell))
    text = (_FLAG.sub("", text) if " " in text else text).replace("−", "-")
    if is_percentage(text):  # which has no thousands, so either mark is its decimal one
        return (_reading(text[:-1].strip().replace(",", "."), ".") / 100,) * 2
    return _reading(text, "."), _reading(text, ",")


def _reading(text: str, mark: str) -> float:
    if not (match := _PATTERNS[mark].fullmatch(text)):
        return math.nan
    return float((text.replace(match[1], "") if match[1] else text).replace(",", "."))


def _decimal_mark(columns: Sequence[Column], readings: list[FloatArray], people: Sequence[Column]) -> str:
    way = agreed(columns, [~np.isnan(each) for each in readings], "has a different decimal mark from")
    if way is not None:
        return ".,"[way]
    for column, reading in zip(columns, readings, strict=True):
        point, comma = reading.T
        # Among whole numbers of people, in a file split by commas, 6,100 is not a little over six.
        whole = column in people and (point == comma).any()
        if whole and column.grid.separator == "," and (point > comma).any():
            return "."
    for column, reading in zip(columns, readings, strict=True):
        point, comma = reading.T
        # Files split by commas or spaces come from programs that write 1.234 for a little over one.
        doubtful = (point > comma) | ((point < comma) & (column.grid.separator not in (",", WHITESPACE)))
        if doubtful.any():
            small, large = sorted(reading[doubtful.argmax()])
            advice = f"Give the decimal mark: {argument('decimal', '.')} or {argument('decimal', ',')}."
            column.refuse(doubtful, f"is ambiguous: it could be {large:g} or {small:g}", advice)
    return "."
