"""Grids from xlsx, xls and ods workbooks. A formula gives the value that was saved with it."""

import pickle
import re
import subprocess
import sys
from dataclasses import replace
from typing import Any

from mortlab.errors import DataError, argument
from mortlab.readers import limits
from mortlab.readers.account import Account
from mortlab.readers.files import workbook_process
from mortlab.readers.files.paths import ZIP, File, open_zip
from mortlab.readers.grid import Grid, assemble, letters


def is_workbook(file: File) -> bool:
    return file.content.startswith((ZIP, b"\xd0\xcf\x11\xe0"))


def workbook_grids(file: File, sheet: str | int | None, account: Account) -> list[Grid]:
    """Read the sheet asked for, or else every sheet that is not hidden."""
    if file.content.startswith(ZIP):
        with open_zip(file) as archive:
            _check_parts(file.name, [(member.filename, member.file_size) for member in archive.infolist()])
    names, sheets = _parse(file, sheet)
    if not sheets:
        cause = "every sheet is hidden" if sheet is None else f"there is no sheet {sheet!r}"
        listed = ", ".join(map(repr, names))
        raise DataError(f"In {file.name}: {cause}. Choose from {listed} with {argument('sheet')}.")
    limits.check_count(file.name, sum(len(cells[1]) for cells in sheets.values()), limits.CELLS, "cells")
    if sheet is None and (hidden := [name for name in names if name not in sheets]):
        account.say(f"hidden sheets were left out: {', '.join(map(repr, hidden))}.", file.name)
    grids = []
    for name, (*cells, left, unsaved) in sheets.items():
        grid = assemble(
            cells, f"{file.name}, sheet {name!r}" if len(names) > 1 else file.name, name, file.name
        )
        xls = not file.content.startswith(ZIP)
        grids.append(grid := replace(grid, left=left, of_workbook=True, formats_unknown=xls, account=account))
        if unsaved:
            grid.warn(
                f"cell {letters(unsaved[1])}{unsaved[0]} holds a formula with no saved value, and any such "
                "cell was read as empty. Open the workbook and save it, so that it has their values."
            )
    return grids


def _check_parts(origin: str, sizes: list[tuple[str, int]]) -> None:
    total = sum(size for _, size in sizes)
    limits.check_size(origin, total, limits.UNPACKED_BYTES, "the workbook unpacks to")
    for part, size in sizes:
        if part.endswith("sharedStrings.xml"):
            limits.check_size(origin, size, limits.SHARED_TEXT_BYTES, "the workbook's text unpacks to")
        elif part.endswith(("styles.xml", "workbook.xml", "Types].xml", ".rels")) or "docProps/" in part:
            limits.check_size(origin, size, limits.STYLE_BYTES, f"the part {part} unpacks to")


def _parse(file: File, sheet: str | int | None) -> tuple[list[str], dict[str, Any]]:
    request = pickle.dumps((limits.WORKBOOK_MEMORY, file.content, sheet, limits.CELLS))
    command = [sys.executable, "-P", workbook_process.__file__]
    done = subprocess.run(command, input=request, capture_output=True, check=False)
    if done.returncode == 0:
        return pickle.loads(done.stdout)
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
    raise DataError(
        f"In {file.name}: the workbook is damaged or has a password ({cause}). "
        "Open it and save it again as xlsx or CSV."
    )
