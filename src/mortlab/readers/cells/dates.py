"""Dates as people write them. One table has one order of day and month, and its own cells must show which."""

import re
from collections.abc import Sequence
from datetime import date, datetime

import numpy as np
from numpy.typing import NDArray

from mortlab.errors import argument
from mortlab.readers.cells.keys import OLDEST
from mortlab.readers.cells.numbers import is_missing, is_number, loose_numbers
from mortlab.readers.grid import Cell, Column, agreed, as_keyword, as_text

Dates = NDArray[np.datetime64]

_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:length]: month for month, name in enumerate(_NAMES.split(), 1) for length in (3, 4, 9)}
_TIME = re.compile(r"[t ,]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|gmt|[+-]\d\d(:?\d\d)?)?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)")
_COMPACT = re.compile(r"((?:18|19|2\d|99)\d\d)(\d\d)(\d\d)(?:\.0+)?")
_SERIAL = re.compile(r"-?\d{1,5}(\.\d+)?")
_FIRST, _LAST = date(1700, 1, 1).toordinal(), date(2200, 1, 1).toordinal()
_NEVER = date(9999, 1, 1).toordinal()  # databases write 9999-12-31 for "not yet"
_UNIX = date(1970, 1, 1).toordinal()

_MISSING, _INVALID, _SHORT_YEAR, _NUMBER = 0, -1, -2, -3


def read_dates(columns: Sequence[Column]) -> list[Dates]:
    """Parse the date columns of one table. A missing date gives NaT, and a time of day is dropped."""
    options = columns[0].grid.options
    name = "1899-12-30" if options.date_origin == "excel" else options.date_origin
    origin, readings = date.fromisoformat(name).toordinal() if name else None, list[NDArray[np.int64]]()
    for column, days in zip(columns, _decimal_years(columns, origin), strict=True):
        if days is None:
            days = column.map(lambda cell: _read(cell, options.last_year, origin), int)
        readings.append(days)
        column.refuse((best := days.max(axis=1)) == _INVALID, "is not a date", misfit=True)
        advice = f"Write years in full, or give the latest that can be meant: {argument('last_year', 2025)}."
        column.refuse(best == _SHORT_YEAR, "has a two-digit year, so its century is ambiguous", advice)
        advice = f"Give day 0: {argument('date_origin', 'excel')}, '1970-01-01' for R, '1960-01-01' for SAS."
        column.refuse(best == _NUMBER, "is a number, not a date", advice)
    dayfirst = _day_comes_first(columns, readings) if options.dayfirst is None else options.dayfirst
    if any((reading[:, 0] != reading[:, 1]).any() for reading in readings):
        columns[0].grid.say(f"dates were read with the {'day' if dayfirst else 'month'} first.")
    parsed = []
    for column, reading in zip(columns, readings, strict=True):
        days = reading[:, 0 if dayfirst else 1]
        column.refuse(days == _INVALID, f"is not a date with {argument('dayfirst', dayfirst)}")
        known = (days != _MISSING) & (days < _NEVER)
        column.refuse(known & ((days < _FIRST) | (days >= _LAST)), "is outside the years 1700 to 2199")
        parsed.append(np.where(known, (days - _UNIX).astype("M8[D]"), np.datetime64("NaT")).astype("M8[ns]"))
    return parsed


def is_date(cell: Cell) -> bool:
    """Whether a cell is written as a date is, even if there is no such day."""
    return bool(_ISO.fullmatch(str(cell))) or max(_read(cell, 2000, None)) > 0 or is_number(cell)


def holds_dates(column: Column) -> bool:
    """Judged by its first cells that are filled."""
    cells = [cell for cell in column.grid.values[column.codes[~column.empty][:100]] if not is_missing(cell)]
    years = [re.fullmatch(r"(19|20)\d\d[.,]\d+", as_text(cell)) for cell in cells]
    return all(years or [False]) or sum(max(_read(cell, 2000, None)) > 0 for cell in cells) > len(cells) / 2


def _decimal_years(columns: Sequence[Column], origin: int | None) -> list[NDArray[np.int64] | None]:
    """Read each column that holds only numbers such as 1944.5. As days they would all be in 1905."""
    readings: list[NDArray[np.int64] | None] = [None] * len(columns)
    whole = {}
    for i, column in enumerate(columns):
        first = column.cell(int((~column.empty).argmax()))
        if not (is_number(first) or is_missing(first)) or not (present := ~column.map(is_missing)).any():
            continue
        years = np.where(present, np.fmin(*loose_numbers(column).T), 1970)
        if (abs(years[present]) <= OLDEST).all() and origin is None:
            ages = argument("columns", {"entry_age": ..., "exit_age": ...})
            advice = f"If these are ages, name them with {ages}. If days, pass {argument('date_origin')}."
            column.refuse(present, "is too small a number for a date", advice)
        if ((years >= 1700) & (years < 2200)).all():
            start, end = ((years // 1 - 1970 + k).astype("M8[Y]").astype("M8[D]").astype(int) for k in (0, 1))
            into_year = np.round(years % 1 * (end - start)).astype(int)
            days = np.where(present, _UNIX + start + into_year, _MISSING)
            readings[i], whole[column] = np.column_stack([days, days]), present & (years % 1 == 0).all()
    advice = "Write dates, or decimal years such as 1944.5 for the middle of a year."
    for column, years_only in list(whole.items())[:1]:
        if all(each.any() for each in whole.values()):
            column.refuse(years_only, "is a year, not a date", advice)
        if column is columns[0] and years_only.sum() > 2:
            column.grid.warn(f"column {column.label!r} has whole years, read as 1 January. {advice}")
        if origin is not None:
            column.grid.warn(f"column {column.label!r} holds decimal years, so date_origin was not used.")
    return readings


def _read(cell: Cell, last_year: int | None, origin: int | None) -> tuple[int, int]:
    """The day's ordinal, or the reason why there is none, with the day first and with the month first."""
    if isinstance(cell, datetime):
        return (cell.toordinal(),) * 2
    if match := _ISO.fullmatch(text := as_text(cell)) or _COMPACT.fullmatch(text := as_keyword(cell)):
        return (_ordinal(*match.groups()),) * 2
    if is_missing(cell) or cell == "NaT":
        return _MISSING, _MISSING
    if _SERIAL.fullmatch(text):
        return (_NUMBER if origin is None else origin + int(float(text) // 1),) * 2
    text = re.sub(r"(?<=\d)(st|nd|rd|th)( of)?\b", "", _WEEKDAY.sub("", _TIME.sub("", text)))
    parts = re.findall(r"\d+|[a-z]+", text)
    if len(parts) != 3 or len(text) > 30 or re.search(r"[^0-9a-z/., -]", text):
        return _INVALID, _INVALID
    first, second, year = parts
    if len(first) == 4 and first.isdigit():
        return (_ordinal(*parts),) * 2
    if len(year) == 2 and year.isdigit():
        if last_year is None:
            return _SHORT_YEAR, _SHORT_YEAR
        year = str(last_year - (last_year - int(year)) % 100)
    orders = _ordinal(year, second, first), _ordinal(year, first, second)
    return orders if first.isdigit() and second.isdigit() else (max(orders),) * 2


def _ordinal(year: str, month: str, day: str) -> int:
    try:
        found = date(int(year), int(_MONTHS.get(month, month)), int(day))
    except (ValueError, OverflowError):
        return _INVALID
    return found.toordinal() if len(year) == 4 else _INVALID


def _day_comes_first(columns: Sequence[Column], readings: list[NDArray[np.int64]]) -> bool:
    fits = [reading != _INVALID for reading in readings]
    way = agreed(columns, fits, "has day and month in the opposite order to")
    for column, reading, fit in zip(columns, readings, fits, strict=True):
        if way is None:
            advice = f"Say which with {argument('dayfirst', True)} or {argument('dayfirst', False)}."
            column.refuse(reading[:, 0] != reading[:, 1], "is ambiguous: day or month could be first", advice)
        elif column.grid.separator is None and not fit.all():
            # A spreadsheet in the other order makes 03/04/2020 a wrong date and leaves 13/04/2020 as text.
            days = column.map(lambda cell: cell.day if isinstance(cell, datetime) else 0, int)
            advice = f"Its day and month may have been swapped. If not, pass {argument('dayfirst')}."
            column.refuse((days > 0) & (days.max() <= 12), "is a date among dates stored as text", advice)
    return way != 1
