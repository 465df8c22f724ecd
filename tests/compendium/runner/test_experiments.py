"""What a reader tries, against real kernels in a scratch clone. None of it may touch the record."""

import subprocess
import sys

import nbformat
import pandas as pd
import pytest
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import KernelManager

from mortlab.compendium.runner import kernels


def shown(path):
    outputs = (output for cell in nbformat.read(path, 4).cells for output in cell.get("outputs", ()))
    return "\n".join(str(text) for output in outputs for text in output.get("data", {}).values())


def tool(clone, *arguments):
    """Run papermill or nbconvert as a user does, from the top of the clone."""
    environment = {**clone.environment, "JUPYTER_PATH": str(clone.root.parent / "jupyter")}
    spec = clone.root.parent / "jupyter/kernels/python3/kernel.json"
    spec.parent.mkdir(parents=True, exist_ok=True)
    spec.write_text(KernelSpec(argv=kernels.kernel_command(), language="python").to_json())
    command = [sys.executable, "-m", *map(str, arguments)]
    done = subprocess.run(
        command, cwd=clone.root, env=environment, capture_output=True, text=True, check=False
    )
    return done.returncode, done.stderr


@pytest.fixture
def live(clone):
    """Execute code as JupyterLab does, in a kernel in notebooks/. Returns what it shows, or its error."""
    manager = KernelManager()
    manager.kernel_spec.argv = kernels.kernel_command()
    manager.start_kernel(cwd=clone.root / "notebooks", env=clone.environment)
    client = manager.client()
    client.start_channels()
    client.wait_for_ready(120)

    def execute(*sources):
        texts = []

        def keep(message):
            content = message["content"]
            texts.extend([*map(str, content.get("data", {}).values()), content.get("evalue", "")])
            texts.append(content.get("text", ""))

        for source in sources:
            client.execute_interactive(source, output_hook=keep, allow_stdin=True, timeout=120)
        return " ".join(texts)

    yield execute
    client.stop_channels()
    manager.shutdown_kernel(now=True)


def test_a_session_in_jupyterlab(clone, live):
    cells = nbformat.read(clone.path, 4).cells
    parameters, begin, body, claims = (cell.source for cell in cells if cell.cell_type == "code")
    before, build = clone.record(), clone.root / "build"
    made = [build / f"figures/{clone.NAME}/rates.png", build / f"results/{clone.NAME}/rates.csv"]

    text = live(parameters, begin, body.replace("1.2 * rates", "2 * rates"), claims)
    assert "Published results: 1 reproduced, 1 differs" in text
    assert "Differs, rounding: A third is rounded up. (1)" in text
    assert "Figures and tables are under ../build" in text.replace("\\", "/")
    assert "no longer apply" not in text

    assert "1 reproduced" in live(begin, claims), "the first cell again, and then the last"
    assert all(path.exists() for path in made)

    text = live(
        "run.claim('mazza.ages', 12); run.claim('mine', 0.25); run.claim('mazza.ours', None)", "run.finish()"
    )
    assert "Not as in the record" in text
    assert "<td>mine</td><td>0.25</td>" in text

    other = parameters.replace('sex = "male"', 'sex = "female"')
    clone.edit((parameters, other))  # JupyterLab saves by itself
    text = live(other, begin, body, claims)
    assert text.count("You changed sex. Passages about the publication's case no longer apply") == 1
    assert "None of the 3 claims is checked" in text
    assert "Did you mean 'female'" in live(parameters.replace('sex = "male"', 'sex = "femal"'), begin)

    clone.path.write_bytes(before[f"notebooks/{clone.path.name}"])
    assert "1 reproduced" in live(parameters, begin, body, claims), "changed back"
    assert clone.record() == before


def test_warnings_are_prose_without_a_path(live):
    live("import warnings, numpy as np, mortlab as ml", "run = ml.notebook('mine', globals())")
    twice = "for _ in range(2): warnings.warn('Age <b> is odd.', ml.DataWarning)"
    for _ in range(2):
        assert live(twice).strip() == "> **Warning.** Age &#60;b&#62; is odd."
    live("men = ml.load('Denmark', 'male', 2006, (60, 99), 'bundled')", "fit = ml.graduate(men)")
    for _ in range(2):
        assert "99+ has no middle age" in live("fit"), "a cell that is run again says it again"
    assert "middle age" not in live("display(fit)", "run.notes(fit)", "ml.summary(fit)")
    said = live("display(ml.graduate(men.assign(deaths=men.deaths.mask(men.age == 70, 3000)), 'gompertz'))")
    assert said.count("cannot follow") == 1
    assert live("ml.life_table(men.assign(deaths=men.deaths.mask(men.age == 99, 0)))").count("No deaths") == 1
    theirs = live("x = np.ones(1) / 0").strip()
    assert theirs == "RuntimeWarning: divide by zero encountered in divide\n  x = np.ones(1) / 0"
    assert (
        live("warnings.simplefilter('ignore')", "run = ml.notebook('mine', globals())", twice).strip() == ""
    )


def test_copies_show_their_claims_and_never_fail_on_them(clone):
    rename = (f'"{clone.NAME}"', '"my_rates"')
    stray = f"notebooks/{clone.NAME}-Copy1.ipynb"
    clone.edit(("len(table))", "12)\nrun.claim('mazza.exercise_2', 1.5)"), to=stray)
    clone.edit(rename, to="notebooks/06_renamed.ipynb")
    clone.edit(("run.listed(", "{}['Iceland'] + run.listed("), to="appendix.ipynb")
    # As a copy of an earlier release: ids that are gone, a parameter that it lacks, no finish at all.
    older = [("mazza.", "old."), ('scale = "log"', ""), ("run.finish()", "assert run.as_published")]
    clone.edit(*older, to="released.ipynb")
    before = clone.record()

    status, output = clone.run(
        stray, "notebooks/06_renamed.ipynb", "appendix.ipynb", "released.ipynb", "--jobs", 2
    )
    assert status == 0, output
    assert "failed" not in output
    assert clone.record() == before
    build = clone.root / "build"
    assert "mazza.exercise_2" in shown(build / stray)
    assert "Published results: 1 reproduced, 1 differs" in shown(build / "notebooks/06_renamed.ipynb")
    assert "publication's case" in (build / "notebooks/06_renamed.ipynb").read_text("utf-8")
    assert "does not apply here (KeyError: 'Iceland')" in shown(build / "notebooks/appendix.ipynb")
    assert "does not apply" not in shown(build / "notebooks/released.ipynb")
    assert len(list(build.glob("figures/*/rates.png"))) == 4


def test_a_stray_duplicate_is_not_one_of_the_projects_notebooks(clone):
    for name in (f"{clone.NAME}-Copy1", "06_mine", "16_mine"):
        clone.edit(("1.2 * rates", "3 * rates"), to=f"notebooks/{name}.ipynb")
    before = clone.record()
    assert clone.run("--list")[1].count(": Rates") == 1
    status, output = clone.run(clone.root / f"notebooks/{clone.NAME}-Copy1.ipynb")
    assert (status, clone.record()) == (0, before)
    assert "results: build" in output


def test_plain_papermill_takes_values_as_they_look(clone):
    clone.edit(
        ("import matplotlib", "display((populations, years, ages))\nimport matplotlib"), to="mine.ipynb"
    )
    before = clone.record()
    typed = ["-p", "ages", "60-90", "-p", "populations", "Denmark,DNK", "-p", "years", "1990"]
    assert tool(clone, "papermill", "mine.ipynb", "out.ipynb", *typed)[0] == 0
    assert "(['Denmark', 'DNK'], [1990], (60, 90))" in shown(clone.root / "out.ipynb")
    assert "no longer apply" in shown(clone.root / "out.ipynb")
    assert pd.read_csv(clone.root / f"build/results/{clone.NAME}/rates.csv")["age"].tolist() == [
        *range(60, 91)
    ]

    status, errors = tool(clone, "papermill", clone.path, "out.ipynb", "-p", "scale", "liner")
    assert status == 1
    assert "The parameter scale cannot be 'liner'. Did you mean 'linear'?" in errors
    assert clone.record() == before


def test_nbconvert_on_an_edited_copy(clone):
    clone.edit(("1.2 * rates", "3 * rates"), to="notebooks/edited.ipynb")
    before = clone.record()
    arguments = ["--execute", "--to", "notebook", "--output-dir", "build", "notebooks/edited.ipynb"]
    status, errors = tool(clone, "nbconvert", *arguments)
    assert (status, clone.record()) == (0, before), errors
    assert (clone.root / f"build/figures/{clone.NAME}/rates.png").exists()
