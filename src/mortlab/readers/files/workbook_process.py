"""Parse a workbook in a process of its own: a pickled request on standard input, the answer on its output.

python-calamine is quick, but it takes memory for every cell up to the last one used, copies a shared text
into each cell, and ends the whole process when memory runs out. Here that costs nobody their notebook.
This script imports nothing of mortlab, so it starts at once.
"""

import io
import pickle
import re
import struct
import sys
import zipfile
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import lru_cache, partial
from typing import Any
from xml.etree import ElementTree

# calamine gives an error such as #REF! as an empty cell, which would pass for "no date of death".
_AS_TEXT = {b' t="e"': b' t="str"', b' office:string-value="" calcext:value-type="error"': b""}
_UNSAVED = "a formula with no saved value"
_F = rb"(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)"
_FORMULA = re.compile(rb'(<c r="\w+")(?: s="\d+"| t="n")*>%s(?:<v ?/>|<v></v>)?</c>' % _F)
_STYLED = re.compile(rb'(<c r="\w+")(?: t="n")? s="(\d+)"(?: t="n")?>%s?<v>([^<]+)</v>' % _F)
_ODS_PERCENT = re.compile(rb'office:value-type="percentage" office:value="([^"]+)"')
_XLS_SHEET_OR_ERROR = re.compile(
    rb"\x09\x08\x10\0\0\x06\x10\0|\x05\x02\x08\0(.{4})..(.)\x01|\x06\0..(.{4})..\x02\0(.)\0\0\0\xff\xff", re.S
)
_XLS_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


def parse(content: bytes, wanted: str | int | None, most_cells: int) -> tuple[list[str], dict[str, Any]]:
    """The names of all sheets, and the cells of the one wanted, or else of those that are not hidden."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    zipped = content.startswith(b"PK")
    content = _edited(content, partial(_as_shown, _percent_styles(content))) if zipped else content
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    chosen = [name for name in names if name.casefold().split() == str(wanted).casefold().split()][:1]
    if wanted is None:
        chosen = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    elif not chosen and isinstance(wanted, int) and 0 <= wanted < len(names):
        chosen = [names[wanted]]
    errors, found = {} if zipped else _xls_errors(content), {}
    for name in chosen:
        sheet = book.get_sheet_by_name(name)
        mended = errors.get(names.index(name), {})
        if zipped and sheet.start and any(time() in row for row in sheet.iter_rows()):  # a date before 1900
            bare = _edited(content, lambda part, text: b"<styleSheet/>" if part == "xl/styles.xml" else text)
            mended = _early_dates(CalamineWorkbook.from_filelike(io.BytesIO(bare)).get_sheet_by_name(name))
        found[name] = _rows(sheet, mended, most_cells)
        if (most_cells := most_cells - found[name][0]) < 0:
            break
    return names, found


def _rows(sheet: Any, mended: dict[int, dict[int, Any]], most_cells: int) -> tuple[Any, ...]:
    """The number of cells, the numbered rows, their first column, and where formulas have no value."""
    rows, unsaved, convert = [], [], lru_cache(maxsize=None, typed=True)(_cell)  # a value is then sent once
    left = sheet.start[1] if sheet.start else 0
    for index, row in enumerate(sheet.iter_rows() if sheet.start else ()):
        for column, cell in mended.get(index, {}).items():
            if 0 <= (column := column - left) < len(row) and row[column] in ("", time()):
                row[column] = cell
        unsaved += [(index + 1, left + row.index(_UNSAVED))] if _UNSAVED in row else []
        if row.count("") < len(row):
            rows.append((index + 1, [*map(convert, row)]))
            if len(rows) * len(row) > most_cells:
                break
    return sum(len(row) for _, row in rows), rows, left, unsaved


def _cell(value: object) -> str | float | datetime:
    if isinstance(value, float | datetime):
        return value
    if isinstance(value, date):
        return datetime(value.year, value.month, value.day)
    if type(value) is int and abs(value) < 2**53:  # a longer identifier would lose its last digits
        return float(value)
    return str(value)[:32_767].replace(_UNSAVED, "")


def _edited(content: bytes, edit: Callable[[str, bytes], bytes]) -> bytes:
    """A zip with its parts edited. Unpacking also shows up any part that is larger than it states."""
    with zipfile.ZipFile(io.BytesIO(content)) as old:
        parts = {part.filename: old.open(part).read(part.file_size + 1) for part in old.infolist()}
    changed = {name: edit(name, text) for name, text in parts.items()}
    if changed == parts:
        return content
    parts.clear()
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new:
        for name, text in changed.items():
            new.writestr(name, text)
    return packed.getvalue()


def _percent_styles(content: bytes) -> set[int]:
    """The styles of an xlsx workbook that show a fraction as a percentage."""
    with zipfile.ZipFile(io.BytesIO(content)) as book:
        styles = book.read("xl/styles.xml") if "xl/styles.xml" in book.namelist() else b"<none/>"
    root = ElementTree.fromstring(styles)
    codes = {each.get("numFmtId"): each.get("formatCode", "") for each in root.iterfind("{*}numFmts/*")}
    percent = {"9", "10"} | {key for key, code in codes.items() if "%" in re.sub(r'".*?"|\\.', "", code)}
    return {i for i, style in enumerate(root.iterfind("{*}cellXfs/*")) if style.get("numFmtId") in percent}


def _as_shown(percent: set[int], part: str, text: bytes) -> bytes:
    """Turn into text what calamine does not tell apart: errors, percentages and formulas without a value."""

    def percentage(cell: re.Match[bytes]) -> bytes:
        shown = b'%s t="str"><v>%.15g%%</v>'
        return shown % (cell[1], 100 * float(cell[3])) if int(cell[2]) in percent else cell[0]

    for error, plain in _AS_TEXT.items():
        text = text.replace(error, plain)
    text = _ODS_PERCENT.sub(lambda cell: b'office:string-value="%.15g%%"' % (100 * float(cell[1])), text)
    text = _FORMULA.sub(rb'\1 t="str"><v>%s</v></c>' % _UNSAVED.encode(), text) if b"<f" in text else text
    return _STYLED.sub(percentage, text) if percent else text


def _xls_errors(content: bytes) -> dict[int, dict[int, dict[int, Any]]]:
    """Error cells by sheet, row and column, from the records BOF, BOOLERR and FORMULA."""
    errors: dict[int, Any] = defaultdict(lambda: defaultdict(dict))
    sheet = -1
    for match in _XLS_SHEET_OR_ERROR.finditer(content):
        if match.lastindex is None:
            sheet += 1
        elif text := _XLS_ERRORS.get(ord(match[match.lastindex])):
            row, column = struct.unpack("<HH", match[match.lastindex - 1])
            errors[sheet][row][column] = text
    return errors


def _early_dates(serials: Any) -> dict[int, dict[int, datetime]]:
    dates: dict[int, dict[int, datetime]] = defaultdict(dict)
    for index, row in enumerate(serials.iter_rows()):
        for column, days in enumerate(row, serials.start[1]):
            if isinstance(days, float) and -73_000 < days < 0:
                dates[index][column] = datetime(1899, 12, 30) + timedelta(days)
    return dates


if __name__ == "__main__":
    memory, *request = pickle.load(sys.stdin.buffer)
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):  # a lower cap is in force already, or the system has none
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            if not 0 < resource.getrlimit(resource.RLIMIT_AS)[0] < memory:
                resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    pickle.dump(parse(*request), sys.stdout.buffer)
