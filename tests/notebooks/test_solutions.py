"""Each notebook, with every solution put in its work cell, passes its own checks."""

import copy
import re

import nbformat
import pytest

from mortlab._files import NOTEBOOKS
from mortlab.compendium import cli
from mortlab.compendium.in_notebook import teaching

TAUGHT = [path for path in sorted(NOTEBOOKS.glob("[0-9][0-9]_*[a-z].ipynb")) if 1 <= int(path.name[:2]) <= 13]


def tags(cell):
    return cell.metadata.get("tags", [])


def solved(node):
    node, work = copy.deepcopy(node), None
    for cell in node.cells:
        if "exercise" in tags(cell) and cell.cell_type == "code":
            assert work is None, "a work cell has no solution"
            work = cell
        elif "solution" in tags(cell) and (blocks := re.findall(r"(?s)```python\n(.*?)```", cell.source)):
            assert work is not None, "a solution's code has no work cell"
            work.source, work = "\n".join([work.source, *blocks]), None
    assert work is None, "a work cell has no solution"
    node.cells = [cell for cell in node.cells if "claims" not in tags(cell)]
    node.cells.append(nbformat.v4.new_code_cell("run.finish()"))
    return node


def verdicts(node):
    checks = [cell for cell in node.cells if cell.cell_type == "code" and "run.check(" in cell.source]
    return [output.data["text/plain"] for cell in checks for output in cell.outputs]


@pytest.mark.filterwarnings("ignore::mortlab.MortlabWarning")  # a notebook shows them as notes
@pytest.mark.parametrize("path", TAUGHT, ids=[path.stem for path in TAUGHT])
def test_solutions_are_right(path, run_cells):
    node = nbformat.read(path, 4)
    assert set(verdicts(node)) == {teaching.UNANSWERED}
    shown = run_cells(solved(node))
    answered = [bundle["text/plain"] for bundle in shown if list(bundle) == ["text/plain"]]  # only verdicts
    assert answered == [teaching.RIGHT] * len(verdicts(node))


def test_a_solved_copy_runs_through_the_command(tmp_path, monkeypatch):
    node = nbformat.read(NOTEBOOKS / "10_multistate_models.ipynb", 4)
    monkeypatch.chdir(tmp_path)
    nbformat.write(solved(node), "solved.ipynb")
    assert cli.main(["run", "solved.ipynb", "--out", "out"]) == 0
    answered = verdicts(nbformat.read("out/notebooks/solved.ipynb", 4))
    assert answered == [teaching.RIGHT] * len(verdicts(node))
