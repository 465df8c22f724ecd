import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mortlab as ml
from mortlab.graduation.banded import BandedCholesky
from mortlab.graduation.whittaker import Grid


def danish(years, ages, sex="male"):
    return ml.load("Denmark", sex=sex, years=years, ages=ages, source="bundled")


def plane(ages, years):
    """Deaths exactly as expected from log rates that are linear in age and in year."""
    table = pd.MultiIndex.from_product([ages, years], names=["age", "year"]).to_frame(index=False)
    rates = np.exp(-10 + 0.1 * table["age"] - 0.02 * (table["year"] - 2000))
    return table.assign(exposure=1000.0, deaths=1000 * rates)


def test_a_schedule_matches_r():
    """R's WH 2.0.0, by maximum likelihood with the Laplace marginal likelihood."""
    fit = ml.graduate(danish(2006, (40, 95)), "whittaker")
    assert (fit.smoothing, fit.effective_df) == pytest.approx((49_850, 6.902), rel=1e-3)
    assert fit.mx[[40, 70, 95]].tolist() == pytest.approx([0.00173673, 0.0285757, 0.347735], rel=1e-5)


def test_a_surface_matches_r():
    """R's WH 2.0.0, whose search stops within about 0.1% of λ."""
    fit = ml.graduate(danish((1983, 2012), (40, 95)), "whittaker")
    assert (*fit.smoothing, fit.effective_df) == pytest.approx((4150, 1325, 137.86), rel=2e-3)
    assert fit.mx.loc[[40, 70, 90], 2006].tolist() == pytest.approx(
        [0.00164649, 0.0280227, 0.217918], rel=1e-4
    )
    assert (fit.residuals**2).sum().sum() == pytest.approx(fit.chi_square)
    assert ml.summary(fit).loc["smoothing along year", "estimate"] == fit.smoothing[1]


@pytest.mark.parametrize(("ages", "years"), [(9, 5), (5, 9), (8, 2), (7, 3)])
def test_a_surface_solves_the_dense_equations_whichever_axis_is_longer(ages, years):
    table = danish((2000, 1999 + years), (60, 59 + ages)).sort_values(["age", "year"])
    fit = ml.graduate(table, "whittaker", smoothing=(300, 40))
    by_age, by_year = (np.diff(np.eye(n), 2, axis=0) for n in (ages, years))
    penalty = 300 * np.kron(by_age.T @ by_age, np.eye(years)) + 40 * np.kron(
        np.eye(ages), by_year.T @ by_year
    )
    rates = fit.mx.to_numpy().ravel()
    expected = table["exposure"].to_numpy() * rates
    np.testing.assert_allclose(table["deaths"] - expected, penalty @ np.log(rates), atol=1e-5)
    assert fit.effective_df == pytest.approx(np.diag(np.linalg.inv(np.diag(expected) + penalty)) @ expected)


def test_the_penalty_is_the_integral_of_the_squared_curvature():
    """Stretching the ages five times divides that integral by 5³."""
    single = danish(2006, (10, 25))[["age", "deaths", "exposure"]]
    groups = single.assign(age=5 * single["age"] - 30, width=5)
    expected = ml.graduate(single, "whittaker", smoothing=8).mx
    np.testing.assert_allclose(ml.graduate(groups, "whittaker", smoothing=8 * 5**3).mx, expected, rtol=1e-6)


@pytest.mark.parametrize("shape", [(1, 12), (7, 4), (6, 5)])
def test_the_slopes_of_the_criterion_are_its_finite_differences(shape):
    deaths = np.random.default_rng(0).poisson(3, shape).astype(float)
    grid = Grid(deaths, np.full(shape, 100.0), [np.cumsum(1 + np.arange(n) % 2.0) for n in shape])
    smoothing = np.array([5.0, 20.0])
    slopes = grid.slopes(grid.fit(smoothing, grid.start()))[0]
    for axis in grid.axes:
        up, down = (grid.fit(smoothing * np.exp(h * np.eye(2)[axis]), grid.start()) for h in (1e-3, -1e-3))
        assert slopes[axis] == pytest.approx((up.criterion - down.criterion) / 2e-3, abs=1e-4)


def test_the_banded_inverse_and_draws_are_the_dense_ones():
    rng = np.random.default_rng(0)
    lower = np.triu(np.tril(rng.uniform(0.5, 1, (11, 11))), -3) + np.eye(11) / 2
    matrix = lower @ lower.T
    factor = BandedCholesky(np.array([np.r_[np.diag(matrix, k), np.zeros(k)] for k in range(4)]), 3)
    covariance = np.linalg.inv(matrix)
    np.testing.assert_allclose(factor.variances(), np.diag(covariance))
    dense = np.abs(rng.multivariate_normal(np.zeros(11), covariance, 20_000)) / np.sqrt(np.diag(covariance))
    assert factor.largest_deviations(20_000, rng).mean() == pytest.approx(dense.max(axis=1).mean(), abs=0.02)


@pytest.mark.parametrize("method", ["whittaker", "spline"])
def test_infancy_and_the_hump_are_followed(method):
    table = danish(1980, (0, 98))
    fit = ml.graduate(table, method)
    assert fit.residuals.loc[:25].abs().max() < 3
    assert fit.mx[0] > 8 * fit.mx[1]
    assert fit.mx[20] > 3 * fit.mx[10]
    assert fit.effective_df < 25


@pytest.mark.parametrize("method", ["whittaker", "spline"])
def test_swedish_girls_of_2012(load, method):
    """There were 7 deaths at age 1, where the spline on plain ages expected 31."""
    table = load("Sweden", sex="female", years=2012, ages=(0, 100))
    assert 5 < ml.graduate(table, method).mx[1] * table["exposure"][1] < 12


def test_empty_cells_missing_rows_and_open_groups_take_their_rates_from_the_rest():
    whole = plane(range(60, 70), [2000, 2001, 2003, 2004, 2005])
    table = whole.drop([7, 8]).assign(open_interval=lambda t: (t["age"] == 69) & (t["year"] == 2000))
    table.loc[20, ["deaths", "exposure"]] = 0
    fit = ml.graduate(table.sample(frac=1, random_state=0), "whittaker")
    assert "69+" in fit.notes[0]
    np.testing.assert_allclose(fit.mx.to_numpy().ravel(), whole["deaths"] / 1000, rtol=1e-6)
    assert fit.df == pytest.approx(46 - 4, abs=0.05)
    assert fit.residuals.isna().sum().sum() == 4


def test_age_groups_are_smoothed_at_their_middle():
    table = plane([50, 60, 65, 70, 80], [2000]).assign(width=[10, 5, 5, 10, 10])
    table["deaths"] *= np.exp(0.1 * (table["width"] - 1) / 2)
    fit = ml.graduate(table, "whittaker", smoothing=1e6)
    np.testing.assert_allclose(fit.mx, table["deaths"] / 1000)
    np.testing.assert_allclose(fit.qx, 1 - np.exp(-table["width"] * table["deaths"] / 1000))


@settings(max_examples=60)
@given(
    st.integers(0, 10_000),
    st.integers(3, 30),
    st.integers(1, 6),
    st.sampled_from([0.05, 0.5, 5, 1e5]),
    st.sampled_from([0, 60]),
)
def test_any_table_keeps_its_deaths_or_is_refused(seed, ages, years, mean, first):
    rng = np.random.default_rng(seed)
    table = plane(range(first, first + ages), range(2000, 2000 + years))
    exposure = rng.exponential(100 * mean, len(table)) * (rng.random(len(table)) < 0.9)
    table = table.assign(exposure=exposure, deaths=rng.poisson(exposure * rng.gamma(3, 0.003, len(table))))
    with warnings.catch_warnings(action="ignore", category=ml.FitWarning):
        try:
            fit = ml.graduate(table, "whittaker")
        except ml.DataError:
            assert np.count_nonzero(table["deaths"]) <= max(ages, years) + 4
            return
    assert exposure @ np.ravel(fit.mx) == pytest.approx(table["deaths"].sum(), rel=1e-4)
    lower, upper = fit.interval()
    assert np.all((lower <= fit.mx) & (fit.mx <= upper))


def test_a_pickled_surface_keeps_its_intervals():
    fit = ml.graduate(danish((2000, 2004), (60, 70)), "whittaker")
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fit)).interval()[1], fit.interval()[1])


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.assign(deaths=t["deaths"] * (t["year"] == 2000)), {}, "two years"),
        (lambda t: t.assign(deaths=0), {}, "deaths at 2 ages"),
        (lambda t: t.assign(sex=np.where(t["year"] > 2000, "male", "female")), {}, "one sex"),
        (lambda t: t.assign(width=np.where(t["year"] > 2000, 1, 0.5)), {}, "not as wide in every year"),
        (lambda t: t, {"smoothing": 0}, "smoothing must be"),
        (lambda t: t, {"smoothing": (1, 2, 3)}, "smoothing must be"),
        (lambda t: t[t["year"] == 2000], {"smoothing": (1, 2)}, "smoothing must be"),
    ],
)
def test_bad_input_is_refused(change, options, message):
    with pytest.raises(ml.DataError, match=message):
        ml.graduate(change(plane(range(60, 70), range(2000, 2004))), "whittaker", **options)
