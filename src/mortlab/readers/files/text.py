"""Grids from delimited text. The separator is the one under which the column names make sense."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from mortlab.errors import DataError, argument
from mortlab.readers import limits
from mortlab.readers.files.paths import File
from mortlab.readers.grid import WHITESPACE, Grid, build_grid

_SEPARATORS = "\t;,|"
_SAMPLE_CHARACTERS = 200_000
_LINE_CHARACTERS = 1_000_000
_KEYS_IN_ONE_CELL = re.compile(r"(\w+,)+\w+\\\w+ ?\t")  # unit,sex,age,geo\TIME_PERIOD, then a tab
_KEY_AND_VALUE = re.compile(r'"?Table Name:"?([,;\t])')  # the tables below such lines have no column names
_QUOTED_ROW_NAMES = re.compile(r'".*"\r?\n"')  # R's write.table gives their column no name
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_EXCEL_HINT = re.compile(r'"?sep=([\t;,|])"?\s*?[\r\n]', re.I)
_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_WEB_PAGE = re.compile(r"(?is)\s*(<!--.*?-->\s*)?<(!doctype|html|head|body|\?xml|table|meta|script)\b")
_OTHER_FORMATS = {
    rb"%PDF": "a PDF. Look for the publisher's CSV or Excel file, or paste the table into a spreadsheet",
    rb"PAR1|ARROW1|FEA1": "Parquet or Feather. Save it as CSV from the program that wrote it",
    rb"<stata|[n-s][\x01\x02]\x01": "Stata's. Convert it with pandas.read_stata(path).to_csv('table.csv')",
    rb"\$FL[23]": "SPSS's. Export it from SPSS as CSV",
    rb"\0{12}\xc2\xea|HEADER RECORD\*": "SAS's. Convert it with pandas.read_sas(path).to_csv('table.csv')",
    rb"SQLite format|.{4}Standard (Jet|ACE)": "a database. Export the table as CSV",
    rb"7z\xbc|Rar!|.{257}ustar|\x28\xb5\x2f\xfd": "an archive other than zip or gzip. Unpack it first",
    rb'\s*(\[\s*)?\{\s*"': "JSON. Download CSV, or try pandas.read_json(path).to_csv('table.csv')",
    rb".{0,200}<XTbML": "XTbML. Download the table's CSV file from mort.soa.org",
    rb"\{\\rtf": "rich text. Save it as plain text, or paste the table into a spreadsheet",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def text_grid(file: File, blank: Grid, named: Callable[[Grid], int]) -> Grid:
    """`named` counts the columns of a grid whose names are understood."""
    line_ends = max(file.content.count(b"\n"), file.content.count(b"\r"))
    limits.check_count(file.name, line_ends, limits.ROWS, "rows")
    text, guessed = _decode(file, blank.options.encoding)
    if _KEYS_IN_ONE_CELL.match(text):
        text = text.replace(",", "\t")
    separator = _separator(text[:_SAMPLE_CHARACTERS], blank, named)
    grid = build_grid(_split(_lines(text, file.name), separator, file.name), blank)
    if _QUOTED_ROW_NAMES.match(text) and set(grid.lengths[1:]) == {grid.lengths[0] + 1}:
        grid = grid.with_row(0, ["", *grid.row(0)[:-1]])
    return replace(grid, separator=separator, guessed_encoding=guessed)


def _decode(file: File, encoding: str | None) -> tuple[str, bool]:
    """Return the text, and whether bytes that are not UTF-8 had to be taken as Windows-1252.

    Numbers, dates and the usual column names are the same in every code page. The guess matters only
    for a label, so it is judged where a label is read.
    """
    for magic, advice in _OTHER_FORMATS.items():
        if re.match(magic, file.content[:1000], re.S):
            raise DataError(f"In {file.name}: this is not a text, CSV or workbook file, but {advice}.")
    head, guessed = file.content[:400], False
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:  # UTF-16 without its mark
        encoding = encoding or ("utf-16-be" if even > odd else "utf-16-le")
    encoding = next((name for mark, name in _MARKS.items() if head.startswith(mark)), encoding)
    try:
        text = file.content.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            advice = f"The file is damaged, or needs another {argument('encoding')}."
            raise DataError(f"In {file.name}: the text is not valid {encoding} ({error}). {advice}") from None
        text, guessed = file.content.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252), True
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    start = text[:4000]
    if not text or text.isspace():
        raise DataError(f"In {file.name}: the file is empty.")
    if _WEB_PAGE.match(start):
        raise DataError(
            f"In {file.name}: this is a web page (HTML or XML), not a table. A site such as mortality.org "
            "sends its login page in place of the data: log in and download the file again. "
            "If a spreadsheet program opens it, save it as xlsx or CSV."
        )
    if len(_CONTROL.findall(start.replace("\x00", ""))) > len(start) / 50:
        raise DataError(f"In {file.name}: this is not a text, CSV or workbook file. Save it as CSV.")
    return text, guessed


def _separator(sample: str, blank: Grid, named: Callable[[Grid], int]) -> str:
    if hint := _EXCEL_HINT.match(sample) or _KEY_AND_VALUE.match(sample):
        return hint[1]
    lines = list(itertools.islice(_lines(sample, blank.file), 3 * limits.HEADER_ROWS))

    def recognised(separator: str) -> int:
        try:
            rows = _split(lines, separator, blank.file, whole=False)
            return named(build_grid(rows, replace(blank, separator=separator)))
        except DataError:
            return 0

    scores = {separator: recognised(separator) for separator in _SEPARATORS if separator in sample}
    if any(scores.values()):
        return max(scores, key=scores.__getitem__)
    # Without column names the read will fail, and the likeliest separator makes the best message.
    likely = [mark for mark in scores if sum(mark in line for line in lines) > len(lines) / 2]
    return likely[0] if likely and not recognised(WHITESPACE) else WHITESPACE


def _lines(text: str, name: str) -> Iterator[str]:
    # StringIO would hold four bytes a character.
    stream = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), encoding="utf-8")
    while line := stream.readline(_LINE_CHARACTERS):
        if len(line) == _LINE_CHARACTERS:
            limits.check_count(name, len(line) + 1, _LINE_CHARACTERS, "characters in one line")
        yield line


def _split(lines: Iterable[str], separator: str, name: str, whole: bool = True) -> Iterator[Any]:
    """Number the rows as a spreadsheet does, in which a cell of two lines is in one row."""
    if separator == WHITESPACE:
        for number, line in enumerate(lines, 1):
            yield number, [a or b for a, b in _WORD.findall(line)] if '"' in line else line.split()
        return
    # A quotation mark that is never closed swallows the rest of the file, and this last line with it.
    end, number = "\x1e", 1
    with suppress(csv.Error):
        for row in csv.reader(itertools.chain(lines, [end]), delimiter=separator, skipinitialspace=True):
            if row and row[-1].endswith(end):
                if row == [end] or not whole:
                    return
                break
            yield number, row
            number += 1
    raise DataError(f"In {name}, row {number}: a quotation mark is never closed, or a cell is far too long.")
