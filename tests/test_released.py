"""What was written for a release, or stored by one, still works; and the verbs work on every result."""

import ast
import os
import pickle
import runpy
import subprocess
import sys
import warnings
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

import mortlab as ml
from mortlab._files import CHECKOUT

PROGRAM = Path(__file__).with_name("every_result.py")


@pytest.fixture(scope="module", params=["b24c721", "aa4fb0c"], ids=["0.1", "0.2"])
def release(request, tmp_path_factory):
    """The `src` folder of a release."""
    folder = tmp_path_factory.mktemp("release")
    try:
        archive = ["git", "archive", "-o", folder / "tree.tar", request.param, "src", "data"]
        subprocess.run(archive, cwd=CHECKOUT, check=True)
        subprocess.run(["tar", "-xf", "tree.tar"], cwd=folder, check=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"needs git, and the commit {request.param} in the history")
    return folder / "src"


def assert_the_verbs_work(name, result):
    summary = ml.summary(result)
    assert isinstance(summary, pd.DataFrame) and 0 < len(summary) <= 40, name
    assert "<table" in result._repr_html_() and " at 0x" not in repr(result), name
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ml.MortlabWarning)
        assert any(ax.has_data() or ax.texts for ax in ml.plot(result).axes), name


def test_a_program_with_the_old_paths_runs_and_the_verbs_take_each_result():
    for name, result in runpy.run_path(str(PROGRAM))["every_result"]().items():
        assert_the_verbs_work(name, result)
        if name in ("frailty", "mixture", "gompertz", "cox", "weibull", "intensities"):
            assert result.params.index.equals(result.standard_errors.index), name
            assert result.converged and isinstance(result.notes, tuple), name
        if name in ("kernel", "surface", "gompertz", "spline"):
            assert (result.qx < result.mx).all(axis=None), name


@pytest.mark.parametrize("verb", [ml.summary, ml.plot])
def test_a_verb_names_what_it_cannot_take(verb):
    with pytest.raises(ml.DataError, match="not a float"):
        verb(0.5)


def test_every_released_name_is_at_its_old_path(release):
    missing, count = [], 0
    for path in release.rglob("*.py"):
        module = ".".join(path.relative_to(release).with_suffix("").parts).removesuffix(".__init__")
        for node in ast.parse(path.read_text("utf-8")).body:
            if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__":
                names = ast.literal_eval(node.value)
                missing += [f"{module}.{name}" for name in names if not hasattr(import_module(module), name)]
                count += len(names)
    assert count > 150
    assert missing == []


def test_an_old_path_names_the_same_module_by_import_and_by_attribute():
    code = """import mortlab as ml
assert ml.data.table.select is ml._core.table.select and ml.methods.cox.fit_cox is ml.survival.fit_cox
from mortlab.compendium.notebook import notebook
import mortlab.data.readers
assert notebook is ml.notebook and mortlab.data.readers.read is ml.read
assert ml.data.sources.load is ml.load and issubclass(ml.errors.DataError, ValueError)
assert not hasattr(ml.methods, "nothing") and not hasattr(ml, "nothing")"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_pickles_of_the_release_open_whole(release):
    environment = {**os.environ, "PYTHONPATH": str(release)}
    made = subprocess.run([sys.executable, PROGRAM], env=environment, capture_output=True, check=True).stdout
    results, attributes = pickle.loads(made)
    for name, result in results.items():
        assert [each for each in {*attributes[name], *dir(result)} if not hasattr(result, each)] == [], name
        if (
            name == "hump" and b"mortlab.methods.frailty" in made
        ):  # release 0.1 stored it without its graduation, which a figure needs
            assert ml.summary(result).loc["age"].item() == result.age
            assert ml.plots.beta_kernel_diagnostics.hump(results["kernel"], result).axes[0].has_data()
        else:
            assert_the_verbs_work(name, result)
