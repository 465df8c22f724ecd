"""Ordinary tables on which a method would mislead if it kept quiet, and those on which it must."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import norm
from sweep import _ordinary as ordinary

import mortlab as ml
from mortlab.frailty.batch import fit_frailties
from mortlab.graduation.suitable_cells import covered_cells


def denmark(sex, year, ages=None):
    return ml.load("Denmark", sex, year, ages, "bundled")


@pytest.fixture
def fives():
    table = denmark("female", 2006, (40, 94))
    return table.groupby(table["age"] // 5 * 5)[["deaths", "exposure"]].sum().reset_index()


@pytest.mark.parametrize("method", [ml.fit_frailty, ml.graduate_kernel, fit_frailties])
def test_groups_without_a_width_are_not_taken_for_single_ages(fives, method):
    with pytest.raises(ml.DataError, match="group at age 40 is 5 years wide"):
        method(fives.assign(population="Denmark", sex="female", year=2006))


def test_a_width_of_one_says_that_they_are_single_ages():
    every_fifth = denmark("female", 2006, list(range(40, 99, 5)))
    whole = ml.fit_frailty(denmark("female", 2006, (40, 98)), "none")
    fit = ml.fit_frailty(every_fifth.assign(width=1), "none")
    assert fit.hazard(70.5) == pytest.approx(whole.hazard(70.5), rel=0.03)


def test_a_map_places_such_groups_at_their_middles(fives):
    assert ml.sizer(fives).cells["location"].iloc[:2].tolist() == [42, 47]


def test_cross_validation_that_returns_the_crude_rates_says_so():
    table = denmark("male", 1995, (0, 98))
    with pytest.warns(ml.FitWarning, match="next to no smoothing"):
        fit = ml.graduate_kernel(table)
    assert fit.effective_df > 90
    with pytest.warns(ml.FitWarning):
        assert np.isnan(ml.graduate(table, "kernel").p_value)
    assert ml.graduate_kernel(table.query("age >= 30")).effective_df < 60


def test_a_premature_component_that_peaks_late_is_flagged():
    women, men = (ml.life_table(denmark(sex, 2012)).set_index("age")["dx"] for sex in ("female", "male"))
    with pytest.warns(ml.FitWarning, match="peaks after the adult"):
        fit = ml.fit_mixture(women)
    assert not fit.peaks_in_order
    assert "peaks after" in repr(fit)
    assert ml.fit_mixture(men).peaks_in_order


def test_frailty_that_rests_on_an_unsurvivable_baseline_has_run_off():
    with pytest.warns(ml.FitWarning, match="ran off"):
        fit = ml.fit_frailty(denmark("male", 2000, (40, 44)))
    with pytest.raises(ml.DataError):
        ml.transformed_density(fit, 0.2)


def test_an_open_group_that_is_not_compared_is_named():
    standard = denmark("male", 1999)
    covered = covered_cells(denmark("male", 2000, (60, 99)), standard)
    assert covered["age"].max() == 98
    assert "open group 99+" in ml.compare_rates(covered, standard).attrs["notes"][0]
    with pytest.warns(ml.DataWarning, match="at ages 90–98.*of the deaths"):
        covered_cells(covered, standard.query("age < 90"))


@pytest.mark.parametrize(("first_lost", "warns"), [(106, False), (98, True)])
def test_a_rule_for_the_oldest_ages_warns_if_it_moves_the_expectation_at_65(first_lost, warns, recwarn):
    age = np.arange(60, 111)
    force = expit(-2.8 + 0.12 * (age - 79.5))
    table = pd.DataFrame({"age": age, "exposure": 1e5 * np.exp(-force.cumsum()), "open_interval": age == 110})
    table["deaths"] = table["exposure"] * force / np.where(age >= first_lost, 5, 1)
    with warnings.catch_warnings(action="ignore"):
        raw = ml.life_table(table, old_age="raw")
    life = ml.life_table(table)
    assert "Kannisto's law" in ml.summary(life).attrs["notes"][0]
    assert (abs(life["ex"][5] - raw["ex"][5]) > 0.05) == bool(recwarn) == warns


@pytest.mark.parametrize(
    "name",
    [
        "`life_table`",
        "`graduate`, whittaker",
        "`graduate`, spline",
        "`graduate`, kernel, ages 60–89",
        "its `transformed_density`",
        "`sizer`",
        "`sizer` of that fit",
    ],
)
def test_ordinary_national_schedules_seldom_warn(name, load):
    load("Denmark", source="hmd2017")
    assert len(ordinary.schedules()) == 40
    assert ordinary.warned(name) <= 2


@pytest.mark.parametrize(("quantile", "size"), [("blocks", "deaths"), ("blocks_lives", "exposure")])
def test_both_readings_of_the_blocks_quantile(quantile, size):
    """Section 3.2 of Gámiz et al.: n over the mean effective sample size gives the number of blocks."""
    fit = ml.fit_frailty(denmark("female", 2006, (40, 98)))
    result = ml.sizer(fit, quantile=quantile)
    blocks = fit.table[size].sum() / result.ess.where(result.ess >= 5).mean(axis=1)
    np.testing.assert_allclose(result.critical, norm.ppf((1 + 0.95 ** (1 / blocks)) / 2))
