"""Dates as people write them. One table has one order of day and month, and its own cells must show which."""

import re
from collections.abc import Sequence
from datetime import date, datetime

import numpy as np
from numpy.typing import NDArray

from mortlab.errors import DataError, argument
from mortlab.readers.cells.keys import OLDEST
from mortlab.readers.cells.numbers import is_missing, is_number, loose_numbers
from mortlab.readers.grid import Cell, Column, as_keyword, as_text
from mortlab.readers.options import Options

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


def read_dates(columns: Sequence[Column], options: Options) -> list[Dates]:
    """Parse the date columns of one table. A missing date gives NaT, and a time of day is dropped."""
    origin = _origin(options.date_origin)
    readings = [
        column.map(lambda cell: _read(cell, options.last_year, origin), int) if years is None else years
        for column, years in zip(columns, _decimal_years(columns, origin), strict=True)
    ]
    for column, reading in zip(columns, readings, strict=True):
        best = reading.max(axis=1)
        column.refuse(best == _INVALID, "is not a date")
        column.refuse(
            best == _SHORT_YEAR,
            "has a two-digit year, so its century is ambiguous",
            f"Write years in full, or give the latest that the file can mean: {argument('last_year', 2025)}.",
        )
        column.refuse(
            best == _NUMBER,
            "is a number, not a date",
            f"If it counts days, give the date of day 0: {argument('date_origin', 'excel')} for a "
            "spreadsheet's, '1970-01-01' for R's, '1960-01-01' for those of SAS and Stata.",
        )
    dayfirst = _day_comes_first(columns, readings) if options.dayfirst is None else options.dayfirst
    if any((reading[:, 0] != reading[:, 1]).any() for reading in readings):
        columns[0].grid.say(f"dates were read with the {'day' if dayfirst else 'month'} first.")
    parsed = []
    for column, reading in zip(columns, readings, strict=True):
        days = reading[:, 0 if dayfirst else 1]
        column.refuse(days == _INVALID, f"is not a date with {argument('dayfirst', dayfirst)}")
        known = (days != _MISSING) & (days < _NEVER)
        column.refuse(known & ((days < _FIRST) | (days >= _LAST)), "is outside the years 1700 to 2199")
        dates = (days - _UNIX).astype("datetime64[D]")
        dates[~known] = np.datetime64("NaT")
        parsed.append(dates.astype("datetime64[ns]"))
    return parsed


def is_date(cell: Cell) -> bool:
    return max(_read(cell, 2000, None)) > 0 or is_number(cell)


def holds_dates(column: Column) -> bool:
    """Judged by its first cells that are filled."""
    cells = [cell for cell in column.grid.values[column.codes[~column.empty][:100]] if not is_missing(cell)]
    years = [re.fullmatch(r"(19|20)\d\d[.,]\d+", as_text(cell)) for cell in cells]
    return all(years or [False]) or sum(max(_read(cell, 2000, None)) > 0 for cell in cells) > len(cells) / 2


def _decimal_years(columns: Sequence[Column], origin: int | None) -> list[NDArray[np.int64] | None]:
    """Read each column that holds only numbers such as 1944.5. As days they would all be in 1905."""
    readings: list[NDArray[np.int64] | None] = []
    whole = []
    for column in columns:
        present = ~column.empty
        if not present.any() or not (
            is_number(first := column.cell(int(present.argmax()))) or is_missing(first)
        ):
            readings.append(None)
            continue
        present, years = ~column.map(is_missing), np.fmin(*loose_numbers(column).T)
        if present.any() and (abs(years[present]) <= OLDEST).all() and origin is None:
            ages = argument("columns", {"entry_age": ..., "exit_age": ...})
            advice = f"If these are ages, name them with {ages}. If days, pass {argument('date_origin')}."
            column.refuse(present, "is too small a number for a date", advice)
        if not present.any() or not ((years[present] >= 1700) & (years[present] < 2200)).all():
            readings.append(None)
            continue
        years = np.where(present, years, 1970)
        start, end = (
            (years // 1 - 1970 + k).astype("datetime64[Y]").astype("datetime64[D]").astype(int)
            for k in (0, 1)
        )
        days = np.where(present, start + np.round(years % 1 * (end - start)).astype(int) + _UNIX, _MISSING)
        readings.append(np.column_stack([days, days]))
        whole.append((column, present & (years % 1 == 0).all()))
    advice = "Write dates, or decimal years such as 1944.5 for the middle of a year."
    if whole and all(years_only.any() for _, years_only in whole):
        whole[0][0].refuse(whole[0][1], "is a year, not a date", advice)
    if whole and whole[0][0] is columns[0] and whole[0][1].sum() > 2:
        columns[0].grid.warn(f"column {columns[0].label!r} has whole years, read as 1 January. {advice}")
    if whole and origin is not None:
        columns[0].grid.warn(
            f"column {whole[0][0].label!r} holds decimal years, so date_origin was not used for it."
        )
    return readings


def _origin(name: str | None) -> int | None:
    try:
        return date.fromisoformat("1899-12-30" if name == "excel" else name).toordinal() if name else None
    except ValueError:
        raise DataError(
            f"date_origin must be 'excel' or a date such as '1960-01-01', not {name!r}."
        ) from None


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
        return (
            date(int(year), int(_MONTHS.get(month, month)), int(day)).toordinal()
            if len(year) == 4
            else _INVALID
        )
    except (ValueError, OverflowError):
        return _INVALID


def _day_comes_first(columns: Sequence[Column], readings: list[NDArray[np.int64]]) -> bool:
    proof: dict[bool, str] = {}
    for column, reading in zip(columns, readings, strict=True):
        only = {True: reading[:, 1] == _INVALID, False: reading[:, 0] == _INVALID}
        for dayfirst in sorted(only, key=lambda order: -only[order].sum()):
            if only[dayfirst].any():
                if (other := proof.get(not dayfirst)) is not None:
                    column.refuse(only[dayfirst], f"has day and month in the opposite order to {other}")
                proof.setdefault(dayfirst, column.quote(only[dayfirst]))
                _refuse_half_converted(column)
    if proof:
        return next(iter(proof))
    for column, reading in zip(columns, readings, strict=True):
        column.refuse(
            reading[:, 0] != reading[:, 1],
            "is ambiguous: it could have the day or the month first",
            f"Say which with {argument('dayfirst', True)} or {argument('dayfirst', False)}.",
        )
    return True


def _refuse_half_converted(column: Column) -> None:
    """A spreadsheet set to the other order makes 03/04/2020 the wrong date and leaves 13/04/2020 as text."""
    if column.grid.separator is None:
        days = column.map(lambda cell: cell.day if isinstance(cell, datetime) else 0, int)
        column.refuse(
            (days > 0) & (days.max() <= 12),
            "is stored as a date among dates stored as text, so its day and month may have been swapped",
            f"If it is right, pass {argument('dayfirst')} for the text.",
        )
