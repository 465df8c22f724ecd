"""Grids from delimited text. The separator is the one under which the column names make sense."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from mortlab.errors import DataError
from mortlab.readers import limits
from mortlab.readers.files.decoding import decode
from mortlab.readers.files.paths import File
from mortlab.readers.grid import WHITESPACE, Grid, build_grid

_SEPARATORS = "\t;,|"
_SAMPLE_CHARACTERS = 200_000
_LINE_CHARACTERS = 1_000_000
_KEYS_IN_ONE_CELL = re.compile(r"(\w+,)+\w+\\\w+ ?\t")  # unit,sex,age,geo\TIME_PERIOD, then a tab
_KEY_AND_VALUE = re.compile(r'"?Table Name:"?([,;\t])')  # the tables below such lines have no column names
_QUOTED_ROW_NAMES = re.compile(r'".*"\r?\n"')  # R's write.table gives their column no name
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*?[\r\n]', re.I)


def text_grid(file: File, encoding: str | None, named: Callable[[Grid], int]) -> Grid:
    """`named` counts the columns of a grid whose names are understood."""
    line_ends = max(file.content.count(b"\n"), file.content.count(b"\r"))
    limits.check_count(file.name, line_ends, limits.ROWS, "rows")
    text, guessed = decode(file, encoding)
    if _KEYS_IN_ONE_CELL.match(text):
        text = text.replace(",", "\t")
    separator = _separator(text[:_SAMPLE_CHARACTERS], file.name, named)
    if separator != WHITESPACE:
        limits.check_count(file.name, text.count(separator), limits.CELLS, "cells")
    grid = build_grid(_split(_lines(text, file.name), separator, file.name), file.name, file.name, file.name)
    if _QUOTED_ROW_NAMES.match(text) and set(grid.lengths[1:]) == {grid.lengths[0] + 1}:
        grid = grid.with_row(0, ["", *grid.row(0)[:-1]])
    return replace(grid, separator=separator, guessed_encoding=guessed)


def _separator(sample: str, name: str, named: Callable[[Grid], int]) -> str:
    if (hint := _EXCEL_HINT.match(sample)) and hint[1] in _SEPARATORS:
        return hint[1]
    if first := _KEY_AND_VALUE.match(sample):
        return first[1]
    lines = list(itertools.islice(_lines(sample, name), 3 * limits.HEADER_ROWS))

    def recognised(separator: str) -> int:
        try:
            grid = build_grid(_split(lines, separator, name, whole=False), name, name, name)
            return named(replace(grid, separator=separator))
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


def _split(
    lines: Iterable[str], separator: str, name: str, whole: bool = True
) -> Iterator[tuple[int, list[str]]]:
    if separator == WHITESPACE:
        for number, line in enumerate(lines, 1):
            yield number, [a or b for a, b in _WORD.findall(line)] if '"' in line else line.split()
        return
    # A quotation mark that is never closed swallows the rest of the file, and this last line with it.
    end = "\x1e"
    reader = csv.reader(itertools.chain(lines, [end]), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for row in reader:
            if row and row[-1].endswith(end):
                if row != [end] and whole:
                    raise csv.Error
                return
            yield number, row
            number += 1  # as a spreadsheet counts, in which a cell of two lines is in one row
    except csv.Error:
        raise DataError(
            f"In {name}, row {number}: a quotation mark is never closed, or a cell is far too long."
        ) from None
