"""Values that a release took, or that ended in a traceback, and the columns that a script may read."""

from pathlib import Path

import pandas as pd
import pytest

import mortlab as ml
from mortlab._files import CHECKOUT
from mortlab.compendium.ledger.ledger import CONTENTS
from mortlab.compendium.record import documents
from mortlab.compendium.runner import runner

pytestmark = pytest.mark.filterwarnings("ignore::mortlab.MortlabWarning")  # a notebook shows them as notes
DANISH = {"populations": "Denmark", "source": "bundled", "years": "2000"}
FEW_MAPS = DANISH | {"replicates": "1", "draws": "19"}


@pytest.fixture
def run_with(run_cells):
    """Run a notebook as `-p` would, and return what reads its tables."""

    def run(number, typed):
        (task,) = runner.plan(documents.find([number]), typed)
        run_cells(task.document.prepared(task.values))
        return lambda name: pd.read_csv(Path("build/results", task.document.name, f"{name}.csv"))

    return run


@pytest.mark.parametrize(
    ("number", "typed", "table"),
    [
        ("03", FEW_MAPS | {"lives": "50", "seed": "0"}, "signs"),  # one window holds exactly five deaths
        ("04", {"population": "Denmark", "years": "2010-2012"}, "recipes"),
        ("12", {"lives": "500"}, "rate_intervals"),
        ("13", {"ages": "75", "standard_factor": "0.5", "years": "1980-2000"}, "tests"),
    ],
)
def test_a_small_case_runs_to_its_end(run_with, number, typed, table):
    assert not run_with(number, typed)(table).empty


@pytest.mark.parametrize(("number", "lives"), [("03", "5"), ("12", "10")])
def test_too_few_lives_are_refused_by_name(run_with, number, lives):
    with pytest.raises(ml.DataError, match="Raise lives"):
        run_with(number, {"lives": lives})


def test_annuities_start_at_the_released_ages_whatever_the_first_age(run_with):
    read = run_with("02", DANISH | {"ages": "3-98"})
    assert read("annuities")["age"].tolist() == [40, 65, 90]
    assert set(read("annuity_limits")["age"]) == {65}


def test_a_table_of_turns_is_written_even_if_there_are_none(run_with):
    assert run_with("05", DANISH | {"ages": "60-64"})("features").empty


@pytest.mark.parametrize(
    ("numbers", "name", "text"),
    [(["11", "13"], "years", "1980-2000"), (["01", "13"], "years", "1990,1995,2000")],
)
def test_a_newer_parameter_takes_what_its_released_namesake_does(numbers, name, text):
    assert all(name in task.values for task in runner.plan(documents.find(numbers), {name: text}))


def test_the_graduations_bandwidth_reaches_no_other_notebook():
    tasks = runner.plan(documents.find(), {"bandwidth": "cv_lowest"})
    assert [task.document.name for task in tasks if task.values] == ["06_italy_graduation"]


def test_every_released_parameter_is_still_there():
    for name, releases in CONTENTS["released_parameters"].items():
        (document,) = documents.find([name])
        assert set(" ".join(releases).split()) <= document.defaults.keys(), name


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        ("02_transformed_density/annuities", ["ω", "at crude rates", "gamma", "inverse Gaussian", "none"]),
        ("06_italy_graduation/coverage", ["index", "Wholly inside the 95% Bonferroni band"]),
        ("06_italy_graduation/held_out", ["Deviance per cell"]),
        ("06_italy_graduation/kernel_readings", ["Difference"]),
        ("11_life_tables/elt17_rebuilt", ["qx", "lx", "dx", "Lx", "Tx", "mu", "ex"]),
    ],
)
def test_a_recorded_table_keeps_its_released_headings(table, columns):
    assert set(columns) <= set(pd.read_csv(CHECKOUT / "results" / f"{table}.csv"))
