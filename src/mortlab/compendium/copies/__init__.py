"""`mortlab copy`: the notebooks to edit, or for a class."""

import re
import shlex
from collections.abc import Mapping
from pathlib import Path

import nbformat

from mortlab.compendium.record import documents
from mortlab.compendium.record.documents import Document, as_file, cleared, tagged
from mortlab.compendium.record.replacing import replace_files
from mortlab.errors import DataError


def copy(folder: Path, exercises: bool, nbgrader: bool, parameters: Mapping[str, str]) -> list[str]:
    """Write the copies, and return what to tell the user."""
    copies: dict[Path, bytes | None] = {
        folder / each.path.name: without_solutions(each) if exercises else each.content
        for each in documents.find()
    }
    if taken := [path.name for path in copies if path.exists()]:
        raise DataError(f"{folder} already has {taken[0]}, so nothing was copied. Choose another folder.")
    replace_files(copies)
    what = f"{len(copies)} notebooks" + ", without their solutions," * exercises
    return [
        f"Copied {what} to {folder}. Open them with: jupyter lab",
        f"To run an edited one, give its path: mortlab run {shlex.quote(str(min(copies)))}",
    ]


def without_solutions(document: Document) -> bytes:
    """The file for a class: no solutions, and no outputs from the exercises on."""
    cells, reached = [], False
    for cell in document.node.cells:
        heading = cell.cell_type == "markdown" and re.search(r"(?m)^#+ Exercises", cell.source)
        reached |= bool(heading) or tagged(cell, "exercise")
        if not tagged(cell, "solution"):
            cells.append(cleared(cell) if reached else cell)
    return as_file(nbformat.from_dict({**document.node, "cells": cells}))
