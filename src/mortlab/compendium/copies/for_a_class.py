"""A notebook as a class gets it: without the solutions, and without the lecturer's saved work."""

import re
from dataclasses import replace

from nbformat import NotebookNode, from_dict
from nbformat.v4 import new_code_cell, new_markdown_cell

from mortlab.compendium.in_notebook.answers import answers_of
from mortlab.compendium.in_notebook.exercises import HEADING
from mortlab.compendium.ledger.reviews import some
from mortlab.compendium.record.documents import Document, cleared, tagged
from mortlab.errors import DataError

# The ids that editors give to a new cell. Those of the project's own cells are words.
ADDED = re.compile(r"[0-9a-f]{8}((-[0-9a-f]{4}){3}-[0-9a-f]{12})?")


def blanked(document: Document) -> Document:
    """Without added cells, and with each cell to work in, and its check, written afresh."""
    answers, cells = answers_of(document.name), []
    for cell in document.node.cells:
        if ADDED.fullmatch(cell.id) or tagged(cell, "exercise"):
            continue
        if tagged(cell, "check") and (names := [name for name in asked(cell) if name in answers]):
            work = "\n".join(f"{name} = ...  # your code" for name in names)
            check = "exercises.check({})".format(", ".join(f'"{name}"' for name in names))
            cells.append(new_code_cell(work, id=names[0], metadata={"tags": ["exercise"]}))
            cell = new_code_cell(check, id=cell.id, metadata={"tags": ["check"]})
        cells.append(cell)
    return replace(document, node=from_dict({**document.node, "cells": cells}))


def asked(check: NotebookNode) -> list[str]:
    """The names of the answers that a cell checks."""
    return list(dict.fromkeys(re.findall(r"""["'](my_\w+)["']""", check.source)))


def check_for_work(original: Document, blank: Document) -> list[str]:
    """Refuse an answer that was typed into a cell that has to stay, and tell of any other edit."""
    for name in answers_of(blank.name):
        for cell in (cell for cell in blank.node.cells if not tagged(cell, "exercise", "solution")):
            if re.search(rf"\b{name}\s*=", cell.source):
                raise DataError(
                    f"{original.path} sets {name} outside the cell that is meant for it, so the class would "
                    f"see it. Nothing was copied. Take it out of the cell that begins {cell.source[:40]!r}."
                )
    remarks = []
    if added := sum(bool(ADDED.fullmatch(cell.id)) for cell in original.node.cells):
        remarks.append(f"{blank.name}: left out {some(added, 'cell')} that you had added.")
    if original.provenance.fingerprint not in ("", blank.fingerprint):
        remarks.append(f"{blank.name}: its code has been edited. Edits to the lesson are in the copy.")
    return remarks


def without_solutions(node: NotebookNode) -> NotebookNode:
    """With room for each derivation, and no outputs from the exercises on."""
    cells, reached = [], False
    for cell in node.cells:
        reached |= cell.cell_type == "markdown" and bool(HEADING.search(cell.source))
        if not tagged(cell, "solution"):
            cells.append(cleared(cell) if reached else cell)
        if tagged(cell, "derivation"):
            cells.append(new_markdown_cell("*Your answer in words and formulas.*", id=f"{cell.id}-answer"))
    return from_dict({**node, "cells": cells})
