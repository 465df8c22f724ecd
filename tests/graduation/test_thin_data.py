"""The tests of `compare_rates` where the textbook's approximations fail, and on age groups."""

import re
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mortlab as ml
from mortlab.graduation import rejection_rates, standardised_ratios


def expecting(expected, deaths=0):
    table = pd.DataFrame({"age": range(len(expected)), "deaths": deaths, "exposure": 100.0})
    return table, pd.Series(expected) / 100


@pytest.mark.parametrize(
    "expected",
    [np.geomspace(0.01, 20, 60), np.full(60, 5.01), np.full(20, 0.05), np.full(12, 1.0)],
    ids=["young and old", "just over five", "one death in all", "ties"],
)
def test_every_test_holds_its_level(expected):
    """The share of 1,000 tables that a 5% test rejects has a standard error of 0.007."""
    table, standard = expecting(expected)
    assert rejection_rates(table, standard, standard, seed=1).max() < 0.075


def test_the_tests_of_signs_agree_with_listing_every_pattern():
    expected, deaths = np.array([0.1, 0.4, 0.7, 1.5, 2.2, 3.9, 0.2]), np.array([1, 2, 1, 3, 0, 1, 0])
    p = ml.compare_rates(*expecting(expected, deaths))["p_value"]
    patterns, chance = np.array(list(product([0, 1], repeat=7))), stats.poisson.sf(expected, expected)
    weights = np.where(patterns, chance, 1 - chance).prod(axis=1)
    steps = np.diff(patterns, prepend=0)
    assert p["signs"] == pytest.approx(2 * weights[patterns.sum(axis=1) >= 4].sum())
    assert (
        p["changes_of_sign"] == p["runs"] == pytest.approx(weights[abs(steps[:, 1:]).sum(axis=1) <= 1].sum())
    )
    assert p["grouping_of_signs"] == pytest.approx(weights[(steps == 1).sum(axis=1) <= 1].sum())


def test_one_thin_cell_has_poisson_tails():
    """Two deaths where 0.5 are expected have the chance 0.09; the normal and chi-square tables say 0.03."""
    p = ml.compare_rates(*expecting([0.5], 2))["p_value"]
    assert p["chi_square"] == pytest.approx(stats.poisson.sf(1, 0.5), abs=0.01)
    assert p["cumulative_deviations"] == pytest.approx(2 * stats.poisson.sf(1, 0.5))


def test_levels_can_be_chosen():
    table, standard = expecting(np.full(10, 50.5), 8)
    assert standardised_ratios(table, standard, level=0.9)["upper"][0] * 50.5 == pytest.approx(
        stats.chi2.ppf(0.95, 18) / 2
    )
    assert rejection_rates(table, standard, standard, alpha=0.2)["chi_square"] == pytest.approx(0.2, abs=0.04)


def stated_range(table, standard):
    with pytest.warns(ml.DataWarning, match="grouping alone"):
        ratio = ml.compare_rates(table, standard).loc["standardised_ratio"]
    return ratio["statistic"], *map(
        float, re.search(r"read\D+([\d.]+) to ([\d.]*\d)", ratio["note"]).groups()
    )


def test_one_group_can_read_anything_between_its_ends():
    """The deaths are those of the standard on lives that thin out fast, so the true ratio is 1."""
    standard = pd.Series([0.05, 0.055, 0.06, 0.067, 0.074, 0.082, 0.09, 0.1, 0.11, 0.122], range(80, 90))
    ratio, least, most = stated_range(
        pd.DataFrame({"age": [80], "width": 10, "deaths": 6010, "exposure": 90500}), standard
    )
    assert (least, most) == pytest.approx(ratio * np.array([0.05, 0.122]) * 90500 / 6010, abs=0.005)


@pytest.mark.parametrize("year", [1975, 1990, 2010])
def test_a_population_in_groups_against_its_own_rates_reads_within_the_stated_range(year):
    single = ml.load("Denmark", sex="male", years=year, ages=(50, 89), source="bundled")
    groups = single.groupby(single["age"] // 10 * 10)[["deaths", "exposure"]].sum().assign(width=10)
    ratio, low, high = stated_range(groups.reset_index(), single)
    assert low < ratio < high < low + 0.06


def test_one_cell_is_named_in_the_singular():
    table = pd.DataFrame({"age": [60], "deaths": [1], "exposure": [50.0]})
    tests = ml.compare_rates(table, pd.Series({60: 0.01}))
    assert "in 1 of 1 cell," in tests.loc["chi_square", "note"]
