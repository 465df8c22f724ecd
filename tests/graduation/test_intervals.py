import dataclasses

import numpy as np
import pandas as pd
import pytest

import mortlab as ml

COURSE = ml.load_example("course_regional_males")


def test_a_law_has_the_limits_of_r():
    """R 4.2: exp(fit ± qnorm(0.975) se.fit), by predict() on the Gompertz glm, at ages 60 and 89."""
    lower, upper = ml.graduate(COURSE, "gompertz").interval()
    assert [*lower[[60, 89]], *upper[[60, 89]]] == pytest.approx(
        [0.008527309, 0.181922, 0.01255116, 0.2478801], rel=1e-5
    )


def test_the_band_of_a_line_is_nearly_scheffes():
    """Over an endless line the factor is sqrt(qchisq(0.95, 2)) = 2.45; over 30 ages a little less."""
    fit = ml.graduate(COURSE, "gompertz")
    factor = 1.96 * np.log(fit.interval("simultaneous")[1] / fit.mx) / np.log(fit.interval()[1] / fit.mx)
    assert factor.between(2.3, 2.5).all()


@pytest.mark.parametrize(
    ("method", "first", "deaths"), [("whittaker", 0, 500), ("whittaker", 40, 1e5), ("spline", 40, 2000)]
)
def test_smoothers_cover_a_truth_that_bends(method, first, deaths):
    """With 40 tables the pointwise mean is good to about a point, and the band's share to 4."""
    age, rng = np.arange(first, 96), np.random.default_rng(1)
    truth = (
        0.004 * np.exp(-1.5 * age) + 3e-4 + 2e-5 * np.exp(0.1 * age + 0.25 * np.exp(-((age - 62) ** 2) / 98))
    )
    lives = np.exp(-np.cumsum(truth))
    table = pd.DataFrame({"age": age, "exposure": lives * deaths / (lives @ truth)})
    covered = {"pointwise": [], "simultaneous": []}
    for _ in range(40):
        fit = ml.graduate(table.assign(deaths=rng.poisson(table["exposure"] * truth)), method)
        for band, found in covered.items():
            lower, upper = fit.interval(band)
            found.append((lower <= truth) & (truth <= upper))
    assert 0.92 < np.mean(covered["pointwise"]) < 0.985
    assert np.all(covered["simultaneous"], axis=1).mean() >= 0.875


def test_the_kernel_offers_its_local_interval_and_no_other():
    fit = ml.graduate(COURSE, "kernel")
    for m, q in zip(
        fit.interval(level=0.9), ml.graduate_kernel(COURSE).interval("local", level=0.9), strict=True
    ):
        np.testing.assert_allclose(m / (1 + m / 2), q)
    np.testing.assert_allclose(fit.qx, ml.graduate_kernel(COURSE).qx)
    with pytest.raises(ml.DataError, match="must be 'local'"):
        fit.interval("pointwise")


def test_a_fit_that_ran_off_or_was_saved_without_limits_says_so():
    table = pd.DataFrame({"age": range(60, 70), "deaths": [9] * 8 + [8, 60], "exposure": 1000})
    with pytest.warns(ml.FitWarning):
        fit = ml.graduate(table, "makeham")
    with pytest.raises(ml.DataError, match="ran off"):
        fit.interval()
    with pytest.raises(ml.DataError, match="graduate again"):
        dataclasses.replace(ml.graduate(COURSE, "gompertz"), _limits=None).interval()
    with pytest.raises(ml.DataError, match="below 1"):
        ml.graduate(COURSE).interval(level=95)


def test_a_band_at_another_level_lies_between_the_pointwise_limits_and_scheffes():
    """At 50% their factors are qnorm(0.75) = 0.674 and sqrt(qchisq(0.5, 2)) = 1.177."""
    fit = ml.graduate(COURSE, "gompertz")
    pointwise, band = (
        np.log(fit.interval(each, level=0.5)[1] / fit.mx) for each in ("pointwise", "simultaneous")
    )
    assert (band / pointwise).between(1, 1.177 / 0.674).all()
