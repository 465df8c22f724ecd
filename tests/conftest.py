"""A scratch clone: the real package, with small notebooks in place of the project's."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

import mortlab
from mortlab._locks import locked
from mortlab.compendium.ledger import ledger

LISTING = """id,publication,place,what,published,tolerance,ours,note,role,finding,shown
mazza.ages,mazza,Table 1,number of ages,11,0,,,,,rates.csv
mazza.third,mazza,Table 1,a third,0.34,0.005,0.333,,,mazza.rounding,rates.csv
mazza.ours,mazza,Our experiment,rates rise,true,,,,experiment,,rates
"""
FINDINGS = """id,publication,kind,weight,statement,shown
mazza.rounding,mazza,rounding,cosmetic,A third is rounded up.,06_italy_graduation/rates
"""
CONCLUSIONS = """conclusion,verdict,reason,evidence
Rates rise.,stands,They do.,mazza.ours mazza.rounding
"""
PARAMETERS = """populations = ["Denmark"]
sex = "male"  # or "female", "total"
years = [2000]
ages = (60, 70)
scale = "log"  # or "linear": of the rates
label = "plain"
source = "bundled\""""
DECLARED = 'number=6, options={"scale": ["log", "linear"]}'
BODY = """import matplotlib.pyplot as plt
table = run.load(populations, sex, years, ages, source)
rates = table["deaths"] / table["exposure"]
figure, ax = plt.subplots(figsize=(3, 2))
ax.plot(table["age"], rates)
ax.plot(table["age"], 1.2 * rates, linewidth=0.5)
run.figure(figure, "../rates", caption="Rates of <b>", redoes="Figure 2")
run.say("σ² of {who} is $x^2$", who=label)
run.table(table[["year", "age"]].assign(rate=rates, title=figure.get_suptitle(), label=label), "rates")"""
CLAIMS = """run.claim("mazza.ages", len(table))
run.claim("mazza.third", run.listed("mazza.third") * 0 + 1 / 3)
run.claim("mazza.ours", rates.iloc[-1] > rates.iloc[0])
run.finish()"""

# jsonschema spends a second compiling this optional grammar, and the tests start the command many times.
QUICK_START = "import sys; sys.modules['rfc3987_syntax'] = None"


class Clone:
    NAME, SECOND, THIRD, FOURTH = (
        "06_italy_graduation",
        "08_survival_estimation",
        "11_life_tables",
        "00_start_here",
    )

    def __init__(self, root):
        self.root, self.path = root, root / f"notebooks/{self.NAME}.ipynb"
        self.environment = {
            **os.environ,
            "PYTHONPATH": str(root / "src"),
            "MORTLAB_DATA": str(root / "none"),
            "IPYTHONDIR": str(root.parent / "ipython"),
        }

    def fill(self):
        package = Path(mortlab.__file__).parent
        shutil.copytree(package, self.root / "src/mortlab")
        for folder, text in (("published", LISTING), ("findings", FINDINGS)):
            (self.root / "data" / folder).mkdir(parents=True)
            (self.root / f"data/{folder}/{self.NAME}.csv").write_text(text)
        for name in ("denmark.csv", "compendium.toml", "sources.toml"):
            shutil.copy(package.parents[1] / "data" / name, self.root / "data")
        (self.root / "data/conclusions").mkdir()
        (self.root / "data/conclusions/mazza.csv").write_text(CONCLUSIONS)
        self.write(
            self.NAME,
            ("markdown", "# Rates"),
            ("parameters", PARAMETERS),
            f'import mortlab as ml\nrun = ml.notebook("{self.NAME}", globals(), {DECLARED})',
            BODY,
            ("published-case", "In the publication's case there are 11 ages."),
            ("claims", CLAIMS),
        )
        return self

    def write(self, name, *cells):
        """A cell is its code, or a tag and its source."""
        node = nbformat.v4.new_notebook(
            metadata={"kernelspec": {"name": "python3", "display_name": "Python 3"}}
        )
        node.metadata.kernelspec["language"] = "python"
        for cell in cells:
            tag, source = cell if isinstance(cell, tuple) else ("", cell)
            prose = tag in ("markdown", "published-case", "solution")
            new = nbformat.v4.new_markdown_cell if prose else nbformat.v4.new_code_cell
            node.cells.append(new(source, metadata={"tags": [tag]} if tag else {}))
        (self.root / "notebooks").mkdir(exist_ok=True)
        nbformat.write(node, self.root / f"notebooks/{name}.ipynb")

    def edit(self, *replacements, to=None):
        """Change the notebook's sources as a reader would, in place or in a copy."""
        node = nbformat.read(self.path, 4)
        for old, new in replacements:
            assert any(old in cell.source for cell in node.cells), old
            for cell in node.cells:
                cell.source = cell.source.replace(old, new)
        nbformat.write(node, self.root / to if to else self.path)

    def start(self, *arguments, cwd=None, prelude="", **environment):
        code = f"{QUICK_START}\n{prelude}\nfrom mortlab.compendium.cli import main\nraise SystemExit(main())"
        return subprocess.Popen(
            [sys.executable, "-c", code, *map(str, arguments)],
            cwd=cwd or self.root,
            env=self.environment | environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )

    def run(self, *arguments, report=False, **options):
        process = self.start("run", *arguments, *["--no-report"] * (not report), **options)
        output = process.communicate(timeout=300)[0]
        return process.returncode, output

    def record(self):
        folders = ("notebooks", "figures", "results")
        paths = (path for name in folders for path in (self.root / name).rglob("*"))
        return {path.relative_to(self.root).as_posix(): path.read_bytes() for path in paths if path.is_file()}

    def statuses(self, folder="."):
        return [entry.status for entry in ledger.read_ledger(self.root / folder / "results/claims.csv")]


@pytest.fixture
def unrecorded(tmp_path):
    return Clone(tmp_path / "a clone").fill()


@pytest.fixture(scope="session")
def _recorded(tmp_path_factory, worker_id):
    """Made once, by whichever worker needs it first."""
    base = tmp_path_factory.getbasetemp()
    folder = (base if worker_id == "master" else base.parent) / "recorded"
    with locked(folder):
        if not (folder / "a clone/results/claims.csv").exists():
            status, output = Clone(folder / "a clone").fill().run()
            assert status == 0, output
    return folder / "a clone"


@pytest.fixture
def clone(_recorded, tmp_path):
    """A clone whose record has been written."""
    return Clone(shutil.copytree(_recorded, tmp_path / "a clone"))
