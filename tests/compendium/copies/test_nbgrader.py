"""A term's marking, by nbgrader itself. It lives in another environment, whose command NBGRADER names."""

import csv
import os
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import nbformat
import pytest

from mortlab._files import CHECKOUT
from mortlab.compendium.copies import copy

NBGRADER = shutil.which(os.environ.get("NBGRADER", "nbgrader"))
NAME = "04_finland_war_bumps"

pytestmark = pytest.mark.skipif(
    not NBGRADER, reason="set NBGRADER to the command of an environment with the extra"
)


def test_three_hand_ins_become_a_table_of_marks(tmp_path):
    def nbgrader(*arguments):
        private = {
            name: str(tmp_path / name) for name in ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR")
        }
        environment = os.environ | private | {"PYTHONPATH": str(CHECKOUT / "src")}
        environment["PATH"] = f"{Path(NBGRADER).parent}{os.pathsep}{os.environ['PATH']}"  # as when activated
        done = subprocess.run(
            [NBGRADER, *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr

    copy(tmp_path, exercises=False, nbgrader=True, parameters={"population": "Sweden"})
    nbgrader("generate_assignment", NAME)
    released = (tmp_path / f"release/{NAME}/{NAME}.ipynb").read_text()
    assert "Sweden" in released
    assert not any(
        word in released for word in ("is_right", "SOLUTION", "my_w", "noise_z", "By the definition")
    )

    right = {
        cell.id: cell.source for cell in nbformat.read(tmp_path / f"source/{NAME}/{NAME}.ipynb", 4).cells
    }
    right = {id: right[id] for id in ("my_slopes", "my_quantile", "derive-answer")}
    hand_ins = {
        "right": right,
        "partly": {"my_slopes": right["my_slopes"], "my_quantile": "my_quantile = 1.96"},
        "error": {"my_slopes": "A = exposure = np = run = 0\n1 / 0", "my_quantile": right["my_quantile"]},
    }
    for student, work in hand_ins.items():
        node = nbformat.reads(released, 4)
        for cell in node.cells:
            cell.source = work.get(cell.id, cell.source)
        (tmp_path / f"submitted/{student}/{NAME}").mkdir(parents=True)
        nbformat.write(node, tmp_path / f"submitted/{student}/{NAME}/{NAME}.ipynb")
    nbgrader("autograde", NAME)

    with closing(sqlite3.connect(tmp_path / "gradebook.db")) as book, book:  # as Formgrader would
        assert book.execute("UPDATE grade SET manual_score = 1 WHERE needs_manual_grade").rowcount == 1
    nbgrader("export")
    rows = csv.DictReader((tmp_path / "grades.csv").read_text().splitlines())
    marks = {row["student_id"]: (float(row["score"]), float(row["max_score"])) for row in rows}
    assert marks == {"right": (3, 3), "partly": (1, 3), "error": (1, 3)}
