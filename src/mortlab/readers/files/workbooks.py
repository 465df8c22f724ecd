"""Grids from xlsx, xls and ods workbooks. A formula gives the value that was saved with it."""

import pickle
import re
import subprocess
import sys
from dataclasses import replace

from mortlab.errors import DataError, argument
from mortlab.readers import limits
from mortlab.readers.files import workbook_process
from mortlab.readers.files.paths import ZIP, File, open_zip
from mortlab.readers.grid import Grid, build_grid, letters


def is_workbook(file: File) -> bool:
    return file.content.startswith((ZIP, b"\xd0\xcf\x11\xe0"))


def workbook_grids(file: File, blank: Grid) -> list[Grid]:
    """Read the sheet asked for, or else every sheet that is not hidden."""
    if zipped := file.content.startswith(ZIP):
        with open_zip(file) as archive:
            _check_parts(file.name, [(member.filename, member.file_size) for member in archive.infolist()])
    sheet, grids, blank = blank.options.sheet, [], replace(blank, formats_unknown=not zipped)
    names, sheets = pickle.loads(_parse(file, sheet))
    if not sheets:
        cause = "every sheet is hidden" if sheet is None else f"there is no sheet {sheet!r}"
        raise DataError(f"In {file.name}: {cause}. Choose from {str(names)[1:-1]} with {argument('sheet')}.")
    limits.check_count(file.name, sum(size for size, *_ in sheets.values()), limits.CELLS, "cells")
    if sheet is None and (hidden := [name for name in names if name not in sheets]):
        blank.say(f"hidden sheets were left out: {', '.join(map(repr, hidden))}.")
    for name, (_, rows, left, unsaved) in sheets.items():
        origin = f"{file.name}, sheet {name!r}" if len(names) > 1 else file.name
        grids.append(grid := build_grid(rows, replace(blank, name=name, left=left), origin))
        for row, column in unsaved[:1]:
            grid.warn(
                f"cell {letters(column)}{row} holds a formula with no saved value, and any such cell was "
                "read as empty. Open the workbook and save it, so that it has their values."
            )
    return grids


def _check_parts(origin: str, sizes: list[tuple[str, int]]) -> None:
    unpacked = sum(size for _, size in sizes)
    limits.check_size(origin, unpacked, limits.UNPACKED_BYTES, "the workbook unpacks to")
    for part, size in sizes:
        if part.endswith("sharedStrings.xml"):
            limits.check_size(origin, size, limits.SHARED_TEXT_BYTES, "the workbook's text unpacks to")
        elif part.endswith(("styles.xml", "workbook.xml", "Types].xml", ".rels")) or "docProps/" in part:
            limits.check_size(origin, size, limits.STYLE_BYTES, f"the part {part} unpacks to")


def _parse(file: File, sheet: str | int | None) -> bytes:
    request = pickle.dumps((limits.WORKBOOK_MEMORY, file.content, sheet, limits.CELLS))
    command = [sys.executable, "-P", workbook_process.__file__]
    done = subprocess.run(command, input=request, capture_output=True, check=False)
    if done.returncode == 0:
        return done.stdout
    failure = done.stderr.decode(errors="replace").strip()
    cause = failure.rpartition("\n")[2].rpartition("Error: ")[2][:200]
    if "ModuleNotFoundError" in failure:
        raise ModuleNotFoundError(cause)
    if done.returncode < 0 or re.search("memory|alloc|limit exceeded", failure, re.I):
        raise DataError(
            f"In {file.name}: reading the workbook takes more memory than the limit of "
            f"{limits.WORKBOOK_MEMORY / limits.MEGABYTE:,.0f} MB. Delete any stray cell far below or beside "
            "the table (Ctrl+End finds it), or save the sheet as CSV."
        )
    raise DataError(f"In {file.name}: the workbook is damaged or has a password ({cause}). Save it again.")
