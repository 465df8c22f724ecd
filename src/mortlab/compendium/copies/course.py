"""A notebook as the source of an nbgrader assignment. The marking is all nbgrader's."""

import re
from collections.abc import Mapping
from itertools import takewhile
from typing import Any

from nbformat import NotebookNode, from_dict
from nbformat.v4 import new_markdown_cell

from mortlab.compendium.copies.for_a_class import asked
from mortlab.compendium.record.documents import cleared, tagged

CONFIGURATION = """c = get_config()

c.CourseDirectory.course_id = "mortlab"
c.ClearSolutions.code_stub = {"python": ""}  # an exercise that is left out must not stop Run All
c.Execute.timeout = 600  # seconds for a cell, since some lessons simulate
"""
_CODE = re.compile(r"(?s)```python\n(.*?)```")


def assignment(node: NotebookNode, values: Mapping[str, Any]) -> NotebookNode:
    """A mark for each check and each derivation. The lesson is locked, so that marking restores it."""
    kept = takewhile(lambda cell: not cell.source.startswith("## Appendix"), node.cells)
    cells, marked = [cleared(cell) for cell in kept if not tagged(cell, "claims")], []
    for place, cell in enumerate(cells):
        solution = next((each.source for each in cells[place:] if tagged(each, "solution")), "")
        if tagged(cell, "exercise"):
            cell.source += f"\n### BEGIN SOLUTION\n{''.join(_CODE.findall(solution))}### END SOLUTION"
            marked.append(_as(cell, cell.id, solution=True))
        elif tagged(cell, "check"):
            tests = [f"{name} == {value!r}" for name, value in values.items()]  # still the term's data?
            tests += [f'exercises.is_right("{name}")' for name in asked(cell)]
            hidden = "".join(f"assert {test}\n" for test in tests)
            cell.source += f"\n### BEGIN HIDDEN TESTS\n{hidden}### END HIDDEN TESTS"
            marked.append(_as(cell, f"check_{asked(cell)[0]}", grade=True, locked=True, points=1))
        elif not tagged(cell, "solution"):
            marked.append(_as(cell, cell.id, locked=True))
        if tagged(cell, "derivation"):
            words = re.sub(r"</?details>|<summary>.*?</summary>", "", _CODE.sub("", solution)).strip()
            answer = new_markdown_cell(words, id=f"{cell.id}-answer")
            marked.append(_as(answer, answer.id, grade=True, solution=True, points=1))
    return from_dict({**node, "cells": marked})


def _as(cell: NotebookNode, id: str, **role: Any) -> NotebookNode:
    plain = dict.fromkeys(("grade", "solution", "locked", "task"), False)
    cell.metadata["nbgrader"] = {"schema_version": 3, "grade_id": id, **plain, **role}
    return cell
