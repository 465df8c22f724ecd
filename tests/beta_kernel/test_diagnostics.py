import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mortlab as ml
from mortlab.beta_kernel.diagnostics import accident_hump, cv_scores, dbkgrad_search, kernel_weights

AGES = pd.Index(range(5, 60))
GOMPERTZ = pd.Series(5e-5 * np.exp(0.08 * AGES), AGES)
SURFACE = ml.load("Denmark", "male", (2000, 2006), (50, 65), "bundled")


def test_weights_are_equation_2_for_a_fixed_bandwidth():
    weights = kernel_weights(ml.graduate_kernel(GOMPERTZ, bandwidth=0.05))
    omega, y, m = len(AGES) - 1, np.arange(len(AGES)), 12
    kernel = ((y + 0.5) ** (m + 0.5) * (omega + 0.5 - y) ** (omega + 0.5 - m)) ** (1 / (0.05 * (omega + 1)))
    assert_allclose(weights.iloc[m], kernel / kernel.sum())


def test_weights_and_scores_rebuild_a_surface():
    fit = ml.graduate_kernel(SURFACE, bandwidth=(0.01, 0.04))
    assert_allclose(kernel_weights(fit) @ fit.observed @ kernel_weights(fit, axis=1).T, fit.fitted)
    other = ml.graduate_kernel(SURFACE, bandwidth=(0.02, 0.1))
    assert cv_scores(fit, [0.01, 0.02], [0.04, 0.07, 0.1]).at[0.02, 0.1] == pytest.approx(other.cv_score)


def test_dbkgrads_search_ends_at_the_printed_bandwidth(load):
    """The paper prints 0.00349352 and 2.81734. Round-off in the differences moves the fourth digit."""
    start = ml.graduate_kernel(load("Italy", "male", 2009, (5, 70), "italy"), bandwidth=0.002)
    assert_allclose(dbkgrad_search(start), [0.00349352, 0.2, 2.81734], rtol=1e-3)


def test_dbkgrads_search_stalls_only_with_the_wrong_year_factors(load):
    """It ends at the paper's printed solution with them, and at the minimum without."""
    table = load("Italy", "male", (1965, 2009), (5, 45), "italy")
    options = {"bandwidth": 0.002, "adaptation": ("ab", "b"), "transform": "logit", "cv_residuals": "plain"}
    right = ml.graduate_kernel(table, reliability=("variation", "exposure"), **options)
    factors = right.local_factors[1]
    slipped = factors.iloc[np.arange(45) // 41].set_axis(factors.index)
    wrong = ml.graduate_kernel(table, reliability=("variation", slipped), **options)
    ends = [dbkgrad_search(start, sensitivity=True) for start in (wrong, right)]
    assert_allclose(ends[0], [0.00301489, 0.00404372, 0.346014, 0, 16.2223], rtol=0.01)
    assert_allclose(ends[1], [0.002609, 0.005715, 0.3625, 1, 16.1076], rtol=0.01)


def test_dbkgrads_search_agrees_with_ours_in_a_single_valley():
    options = {"reliability": "fixed", "transform": "log", "cv_residuals": "plain"}
    end = dbkgrad_search(ml.graduate_kernel(SURFACE, bandwidth=0.02, **options))
    assert end["cv_score"] == pytest.approx(ml.graduate_kernel(SURFACE, **options).cv_score, rel=1e-6)


def test_a_planted_hump_is_found():
    q = GOMPERTZ * (1 + 1.5 * np.exp(-(((AGES.to_numpy() - 21) / 3) ** 2)))
    hump = accident_hump(ml.graduate_kernel(q, bandwidth=1e-6))
    assert (hump.age, hump.local_maximum) == (21, q.loc[:25].idxmax())
    assert hump.ratio == pytest.approx(2.5, rel=1e-4)
    assert accident_hump(ml.graduate_kernel(GOMPERTZ, bandwidth=1e-6)) is None


@pytest.mark.filterwarnings("ignore::mortlab.MortlabWarning")
def test_a_hump_is_not_measured_against_an_age_without_deaths():
    lives = pd.Series(2000, AGES)
    q = (GOMPERTZ * lives).round().mask(AGES < 17, 0).mask(AGES == 20, 3) / lives
    fit = ml.graduate_kernel(q, lives, bandwidth=0.001)
    assert fit.qx[10] < 1e-9
    with pytest.warns(ml.FitWarning, match="too few to tell this hump from chance"):
        hump = accident_hump(fit)
    assert hump.ratio < 10 and hump.notes


@pytest.mark.filterwarnings("ignore::mortlab.FitWarning")
def test_each_axis_has_weights_of_its_own_sensitivity():
    options = {"bandwidth": (0.01, 0.04), "sensitivity": (0.1, 0.9), "reliability": "exposure"}
    fit = ml.graduate_kernel(SURFACE, **options)
    assert_allclose(kernel_weights(fit) @ fit.observed @ kernel_weights(fit, axis=1).T, fit.fitted)


def test_the_local_maximum_is_the_first_of_two():
    q = GOMPERTZ * np.where(AGES.isin([20, 32]), 2, 1)
    assert accident_hump(ml.graduate_kernel(q, bandwidth=1e-6)).local_maximum == 20


def test_bad_requests_are_named():
    schedule, surface = (ml.graduate_kernel(data, bandwidth=0.01) for data in (GOMPERTZ, SURFACE))
    for call, message in (
        (lambda: kernel_weights(schedule, axis=1), "axis must be 0"),
        (lambda: cv_scores(surface, [0.1]), "two for a surface"),
        (lambda: cv_scores(schedule, [0.1, 0]), "positive"),
        (lambda: accident_hump(surface), "one schedule"),
        (lambda: accident_hump(schedule, ages=(0, 40)), "two graduated ages"),
    ):
        with pytest.raises(ml.DataError, match=message):
            call()
