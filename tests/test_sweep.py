"""A quick, seeded part of `benchmarks/run_sweep.py`."""

import warnings
from dataclasses import replace
from importlib import import_module

import pytest
import sweep
from subjects import subjects_of

import mortlab as ml

METHODS = [method for subject in subjects_of(sweep) for method in import_module(f"sweep.{subject}").METHODS]
each_method = pytest.mark.parametrize("method", METHODS, ids=[method.name for method in METHODS])


def warn():
    warnings.warn("This may be wrong.", ml.FitWarning, stacklevel=2)


def complaints(method, source):
    size = min(12, max(4, (method.sample or 10_000) // 50))
    outcomes = {name: sweep.outcome(method, table) for name, table in sweep.cases(method, [source], size)}
    return sweep.complaints(method, outcomes)


@pytest.mark.parametrize("source", ["bundled", "hmd2017"])
@each_method
def test_results_are_sound_but_for_a_bounded_share_that_says_why_not(method, source, load):
    load("Denmark", source=source)
    assert complaints(method, source) == []


@each_method
def test_no_method_would_pass_by_warning_of_every_wrong_answer(method):
    wrong = replace(method, run=lambda table: warn(), faults=lambda table, result: ["wrong"])
    assert "are unsound or refused" in complaints(wrong, "bundled")[0]


@pytest.mark.parametrize(("factor", "passes"), [(1, True), (2, False)])
def test_a_life_table_that_warns_passes_only_if_it_is_right(factor, passes):
    def planted(table):
        warn()
        return ml.life_table(table.assign(exposure=factor * table["exposure"]))

    (method,) = (each for each in METHODS if each.name == "life table")
    assert (complaints(replace(method, run=planted), "bundled") == []) == passes


@pytest.mark.parametrize(
    ("run", "expected"),
    [
        (lambda table: 0.5, sweep.SOUND),
        (lambda table: 2.0, sweep.SILENT),
        (lambda table: table["deaths"].to_numpy()[0] / 0, sweep.CRASHED),
        (lambda table: ml.life_table(table.assign(deaths=-1)), sweep.REFUSED),
    ],
)
def test_the_sweep_tells_its_outcomes_apart(run, expected):
    method = sweep.Method("trial", run, lambda table, q: ["q above 1"] * (q > 1))
    table = sweep.case("bundled", "Denmark", "male", 2000, (60, 89), thinned=True)
    assert 240 < table["deaths"].sum() < 360
    assert sweep.outcome(method, table)[0] == expected
