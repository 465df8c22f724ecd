import re
import tracemalloc
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize
from scipy.special import softmax

import mortlab as ml
from mortlab.beta_kernel.diagnostics import cv_scores, kernel_weights

REFERENCE = pd.read_csv(Path(__file__).with_name("dbkgrad_reference.csv"))
PAPER = {
    "reliability": ("variation", "exposure"),
    "adaptation": ("ab", "b"),
    "transform": "logit",
    "cv_residuals": "plain",
}
any_warning = pytest.mark.filterwarnings("ignore::mortlab.MortlabWarning")


def simulated(ages=12, years=None, lives=4000, seed=1):
    """Binomial deaths from a Gompertz curve that falls over the years: crude q and initial exposure."""
    rng = np.random.default_rng(seed)
    x, t = np.arange(60, 60 + ages), np.arange(2000, 2000 + (years or 1))
    exposure = pd.DataFrame(rng.integers(lives // 2, 2 * lives, (len(x), len(t))), x, t)
    q = rng.binomial(exposure, 0.01 * np.exp(0.08 * (x[:, None] - 60) - 0.03 * (t - 2000))) / exposure
    return (q, exposure) if years else (q[2000], exposure[2000])


def log_weights(size, h, s, factors, adaptation):
    """Equation (3) with SciPy's beta density. Row x belongs to the estimate at x."""
    u, factors = (np.arange(size) + 0.5) / size, np.asarray(factors)
    local = h * {"a": factors[:, None], "b": factors, "ab": factors / factors[:, None]}[adaptation] ** s
    return stats.beta.logpdf(u, u[:, None] / local + 1, (1 - u[:, None]) / local + 1)


def cell_by_cell(fit, adaptations):
    """Equation (11) with a full kernel for each cell: estimates, standard errors, plain score and trace."""
    q = fit.observed.to_numpy()
    down, across = map(log_weights, q.shape, fit.bandwidth, fit.sensitivity, fit.local_factors, adaptations)
    logs = np.where(np.isnan(q), -np.inf, down[:, None, :, None] + across[None, :, None, :])
    logs, q = logs.reshape(q.size, q.size), q.ravel()
    kernel, values = softmax(logs, axis=1), np.nan_to_num(q)
    fitted = kernel @ values
    error = np.sqrt(kernel**2 @ (fitted * (1 - fitted) / np.ravel(fit.exposure)))
    np.fill_diagonal(logs, -np.inf)
    return fitted, error, np.nansum((softmax(logs, axis=1) @ values - q) ** 2), kernel.trace()


@pytest.fixture(scope="module")
def italy(load):
    return load("Italy", "male", 2009, (5, 70), "italy")


@pytest.fixture(scope="module")
def italy_surface(load):
    return load("Italy", "male", (1965, 2009), (5, 45), "italy")


@pytest.mark.parametrize("row", list(REFERENCE.itertuples(index=False)), ids=lambda row: "-".join(row[:3]))
def test_every_option_matches_r(italy, row):
    """DBKGrad 1.7: Italy 2009, ages 5-70, h = 0.003, s = 0.3."""
    options = dict(zip(REFERENCE.columns[:3], row, strict=False))
    fit = ml.graduate_kernel(italy, bandwidth=0.003, sensitivity=0.3, **options)
    uppers = [fit.interval(band)[1][19] for band in ("pointwise", "bonferroni")]
    assert_allclose([*fit.fitted[[5, 19, 70]], *uppers], row[3:], rtol=1e-7)


def test_the_papers_schedule_has_two_minima(italy):
    """The paper prints 2.81734 at 0.00349352. The lower one is checked with SciPy's beta density."""
    smooth, lowest = (ml.graduate_kernel(italy, bandwidth=rule) for rule in ("cv", "cv_lowest"))
    assert smooth.cv_score == pytest.approx(2.81734, abs=5e-6)
    assert smooth.bandwidth == pytest.approx(0.003494, abs=1e-6)
    logs = log_weights(66, lowest.bandwidth, 0.2, lowest.local_factors, "ab")
    np.fill_diagonal(logs, -np.inf)
    q = lowest.observed.to_numpy()
    assert lowest.cv_score == pytest.approx(((softmax(logs, axis=1) @ q / q - 1) ** 2).sum())
    assert lowest.cv_score < 2.78
    assert "scores 2.77259: bandwidth='cv_lowest' takes it" in repr(smooth)


def test_the_papers_surface(italy_surface):
    """The printed score, and the two minima that a separate NumPy computation found."""
    printed = {"bandwidth": (0.00301489, 0.00404372), "sensitivity": (0.346014, 0)}
    assert ml.graduate_kernel(italy_surface, **printed, **PAPER).cv_score == pytest.approx(16.2223, abs=5e-5)
    held = ml.graduate_kernel(italy_surface, sensitivity=("cv", 0), **PAPER)
    assert held.cv_score == pytest.approx(16.1382, abs=5e-5)
    with pytest.warns(ml.FitWarning, match="upper bound of the year sensitivity"):
        best = ml.graduate_kernel(italy_surface, sensitivity="cv", **PAPER)
    assert best.cv_score <= 16.108
    assert best.converged and best.at_bound == ("year sensitivity",)
    assert_allclose([*best.bandwidth, *best.sensitivity], [0.002609, 0.005715, 0.3625, 1], rtol=5e-4)


@any_warning
@pytest.mark.parametrize("adaptations", [("a", "b"), ("b", "ab"), ("ab", "a")])
@pytest.mark.parametrize("bandwidth", [(0.02, 0.05), (1e-5, 0.05), (1e-5, 3e-5)])
@pytest.mark.parametrize("holes", [False, True])
def test_matrix_products_equal_a_kernel_for_each_cell(adaptations, bandwidth, holes):
    q, exposure = simulated(9, 6)
    if holes:
        q.iloc[3:6, 1:4] = q.iloc[8, :] = q.iloc[0, 1] = np.nan
    options = {"sensitivity": (0.4, 0.9), "reliability": ("variation", "exposure"), "cv_residuals": "plain"}
    fit = ml.graduate_kernel(q, exposure, bandwidth=bandwidth, adaptation=adaptations, **options)
    ours = np.ravel(fit.fitted), np.ravel(fit.standard_error), fit.cv_score, fit.effective_df
    for value, expected in zip(ours, cell_by_cell(fit, adaptations), strict=True):
        assert_allclose(value, expected, rtol=1e-8)


def test_local_factors_of_a_surface_pool_the_other_axis():
    """Equations (5) and (6)."""
    q, exposure = simulated(9, 6)
    fit = ml.graduate_kernel(q, exposure, bandwidth=0.01, reliability=("variation", "exposure"))
    deaths, inverse = (q * exposure).sum(axis=1), (1 / exposure).sum()
    variation = np.sqrt((1 - deaths / exposure.sum(axis=1)) / deaths)
    assert_allclose(fit.local_factors[0], variation / variation.sum())
    assert_allclose(fit.local_factors[1], inverse / inverse.max())
    again = ml.graduate_kernel(q, bandwidth=0.01, reliability=fit.local_factors)
    assert_allclose(again.fitted, fit.fitted)


@any_warning
@pytest.mark.parametrize("year", [1974, 1993, 2012])
@pytest.mark.parametrize(("adaptation", "transform"), [("a", "none"), ("b", "log"), ("ab", "none")])
def test_no_point_of_a_dense_grid_beats_cross_validation(year, adaptation, transform):
    table = ml.load("Denmark", "male", year, (5, 60), "bundled")
    options = {"adaptation": adaptation, "transform": transform}
    best = ml.graduate_kernel(table, sensitivity="cv", **options)
    for s in np.linspace(0, 1, 4):
        fit = ml.graduate_kernel(table, sensitivity=s, **options)
        assert fit.cv_score <= cv_scores(fit, np.geomspace(1e-6, 10, 150)).min() * (1 + 1e-9)
        assert best.cv_score <= fit.cv_score * (1 + 1e-9)


@any_warning
@pytest.mark.parametrize("free", [free for free in product([False, True], repeat=4) if any(free)], ids=str)
def test_any_subset_of_parameters_is_as_good_as_many_starts(free):
    q, exposure = simulated(10, 7)
    free, values = np.array(free), np.array([0.02, 0.05, 0.3, 0.6])
    asked = ["cv" if each else value for each, value in zip(free, values, strict=True)]
    fit = ml.graduate_kernel(q, exposure, bandwidth=asked[:2], sensitivity=asked[2:], **PAPER)
    assert_allclose(np.array([*fit.bandwidth, *fit.sensitivity])[~free], values[~free])

    def score(point):
        trial = np.append(np.log(values[:2]), values[2:])
        trial[free] = point
        return fit._model.score(zip(np.exp(trial[:2]), trial[2:], strict=True))

    bounds = np.array([(-8, 2), (-8, 2), (0, 1), (0, 1)])[free]
    starts = np.random.default_rng(0).uniform(*bounds.T, size=(5, len(bounds)))
    assert fit.cv_score <= min(minimize(score, start, bounds=bounds).fun for start in starts) * (1 + 1e-7)


@any_warning
@pytest.mark.parametrize("adaptations", [("a", "b"), ("ab", "a")])
@pytest.mark.parametrize("holes", [False, True])
def test_the_gradient_equals_finite_differences_and_batches_equal_single_scores(adaptations, holes):
    q, exposure = simulated(9, 6)
    if holes:
        q.iloc[3:5, 1:4] = np.nan
    model = ml.graduate_kernel(q, exposure, bandwidth=0.02, adaptation=adaptations)._model

    def pairs(point):
        return [(np.exp(h), s) for h, s in point]

    point = np.array([[-4.0, 0.4], [-3.0, 0.7]])
    _, slopes = model.score_and_slopes(pairs(point))
    ours = [model.axes[i].gradient(np.exp(point[i, 0]), point[i, 1], slopes[i]) for i in (0, 1)]
    steps = 1e-5 * np.eye(4).reshape(4, 2, 2)
    differences = [(model.score(pairs(point + e)) - model.score(pairs(point - e))) / 2e-5 for e in steps]
    assert_allclose(np.ravel(ours), differences, rtol=1e-5)
    down, across = zip(*(pairs(point + np.array([shift, 0])) for shift in (-9, 0, 3)), strict=True)
    rows, columns = [model.axes[0].kernel(*a) for a in down], [model.axes[1].kernel(*b) for b in across]
    assert_allclose(model.scores(rows, columns), [[model.score([a, b]) for b in across] for a in down])


def test_a_score_that_falls_towards_both_ends_of_a_sensitivity(load):
    """Random starts found 3.65606 at sensitivity 0. The grid alone leads to 3.6586 at 1."""
    table = load("Japan", "male", (1991, 2005), (5, 35))
    with pytest.warns(ml.FitWarning, match="lower bound of the age sensitivity"):
        fit = ml.graduate_kernel(
            table, sensitivity=("cv", 0.2), reliability="exposure", adaptation=("a", "b")
        )
    assert fit.cv_score < 3.6561


@any_warning
def test_a_large_surface_needs_little_memory():
    """A kernel for each of these 96 x 104 cells would take 800 MB."""
    q = pd.DataFrame(np.random.default_rng(2).uniform(0.01, 0.02, (96, 104)))
    tracemalloc.start()
    try:
        frame = ml.graduate_kernel(q, 1 / q, bandwidth=("cv", 0.01)).to_frame()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert frame.notna().all(axis=None) and peak < 30e6


def test_intervals_cover_a_flat_truth():
    """A constant rate has no smoothing bias, so the stated levels should hold."""
    rng, exposure = np.random.default_rng(3), pd.Series(20_000, range(20))
    covered = {"pointwise": [], "sidak": []}
    for _ in range(150):
        fit = ml.graduate_kernel(rng.binomial(exposure, 0.02) / exposure, exposure, bandwidth=0.01)
        for band, hits in covered.items():
            lower, upper = fit.interval(band, level=0.9)
            hits.append((lower < 0.02) & (upper > 0.02))
    assert np.mean(covered["pointwise"]) == pytest.approx(0.9, abs=0.025)
    assert np.mean(np.all(covered["sidak"], axis=1)) > 0.87


@any_warning
def test_unsmoothed_local_limits_are_the_exact_poisson_ones():
    """R: poisson.test(d)$conf.int for d = 0, 1 and 10."""
    exposure = pd.Series(1000, [60, 61, 62])
    limits = ml.graduate_kernel([0, 1, 10] / exposure, exposure, bandwidth=1e-9).interval("local")
    expected = [[0, 0.02531781, 4.79538870], [3.68887945, 5.57164339, 18.39035604]]
    assert_allclose(1000 * np.array(limits), expected, rtol=1e-6, atol=1e-12)


@any_warning
def test_local_limits_follow_fay_and_feuer_on_a_surface_with_a_hole():
    q, exposure = simulated(9, 6, lives=100)
    q.iloc[4, 2] = np.nan
    fit = ml.graduate_kernel(q, exposure, bandwidth=0.03)
    down, across = (kernel_weights(fit, axis=axis).iloc[4] for axis in (0, 1))
    kernel = np.outer(down, across) * q.notna().to_numpy()
    w, deaths = kernel / kernel.sum() / exposure.to_numpy(), (q * exposure).fillna(0).to_numpy()
    y, v = (w * deaths).sum(), (w**2 * deaths).sum()
    moments = [(0.05, y, v), (0.95, y + w.max(), v + w.max() ** 2)]
    expected = [stats.gamma.ppf(p, mean**2 / var, scale=var / mean) for p, mean, var in moments]
    assert_allclose([limit.iloc[4, 4] for limit in fit.interval("local", level=0.9)], expected)


@any_warning
def test_local_limits_cover_the_kernels_average_where_hardly_anyone_dies():
    rng, exposure = np.random.default_rng(4), pd.Series(2000, range(5, 45))
    truth, covered = 5e-5 * np.exp(0.08 * np.arange(40)), {"local": [], "pointwise": []}
    for _ in range(60):
        fit = ml.graduate_kernel(rng.binomial(exposure, truth) / exposure, exposure, bandwidth=0.005)
        target = kernel_weights(fit) @ truth
        for band, hits in covered.items():
            hits.append(target.between(*fit.interval(band)))
    assert np.mean(covered["local"], axis=0).min() > 0.92 > 0.7 > np.mean(covered["pointwise"], axis=0).min()


def test_both_scales_and_the_summary():
    table = ml.load("Denmark", "male", 2000, (50, 70), "bundled")
    crude = ml.graduate_kernel(table, bandwidth=1e-9)
    assert_allclose(crude.mx, table["deaths"] / table["exposure"])
    assert_allclose(crude.qx, table["deaths"] / (table["exposure"] + table["deaths"] / 2))
    assert crude.params.to_dict() == {"age_bandwidth": 1e-9, "age_sensitivity": 0.2}
    assert_allclose(ml.summary(crude)["value"].iloc[-3:], [21, *[table["deaths"].sum()] * 2])


def test_bands_follow_section_5_2():
    fit = ml.graduate_kernel(*simulated(9, 6), bandwidth=0.02)
    for band, alpha in {"pointwise": 0.1, "bonferroni": 0.1 / 54, "sidak": 1 - 0.9 ** (1 / 54)}.items():
        reach = stats.norm.isf(alpha / 2) * fit.standard_error
        assert_allclose(fit.interval(band, level=0.9), [fit.fitted - reach, fit.fitted + reach])


def test_residuals_follow_table_1():
    """The deviance comes from SciPy's binomial probabilities."""
    q, e = simulated(lives=60)
    assert (q == 0).any()
    fit = ml.graduate_kernel(q, e, bandwidth=0.05)
    f, deaths = fit.fitted, (q * e).round()
    deviance = 2 * (stats.binom.logpmf(deaths, e, q) - stats.binom.logpmf(deaths, e, f))
    expected = {
        "working": q - f,
        "proportional": q / f - 1,
        "response": deaths - e * f,
        "pearson": (deaths - e * f) / stats.binom.std(e, f),
        "deviance": np.sign(q - f) * np.sqrt(deviance),
    }
    for kind, values in expected.items():
        assert_allclose(fit.residuals(kind), values, rtol=1e-7)


@pytest.mark.parametrize("years", [2000, (2000, 2004)])
def test_tidy_table_in_and_out(years):
    table = ml.load("Denmark", "male", years, (50, 70), "bundled").sample(frac=1, random_state=0)
    before = table.copy()
    frame = ml.graduate_kernel(table, bandwidth=0.01).to_frame()
    pd.testing.assert_frame_equal(table, before)
    both = table.merge(frame, on=["population", "sex", "year", "age"], validate="1:1")
    assert len(both) == len(table)
    assert_allclose(both["initial_exposure"], both["exposure"] + both["deaths"] / 2)
    assert_allclose(both["observed"] * both["initial_exposure"], both["deaths"])
    q, exposure = (both.pivot(index="age", columns="year", values=name) for name in frame.columns[[4, 6]])
    assert_allclose(np.ravel(ml.graduate_kernel(q, exposure, bandwidth=0.01).fitted), frame["fitted"])
    order = "bonferroni_lower < sidak_lower < lower < fitted < upper < sidak_upper < bonferroni_upper"
    assert frame.eval(order).all()


def test_labels_are_matched_whatever_their_order_or_type():
    q, exposure = simulated(9, 6)
    expected = ml.graduate_kernel(q, exposure, bandwidth=0.02).fitted
    exposure.loc[110] = 1
    other = ml.graduate_kernel(q[::-1].astype("Float64"), exposure.rename(columns=str), bandwidth=0.02)
    pd.testing.assert_frame_equal(other.fitted, expected)


def test_exposure_is_optional():
    q, exposure = simulated()
    fit = ml.graduate_kernel(q)
    assert_allclose(fit.fitted, ml.graduate_kernel(q, exposure, reliability="fixed").fitted)
    assert list(fit.to_frame()) == ["age", "observed", "fitted"]
    for call in (fit.interval, lambda: fit.residuals("pearson")):
        with pytest.raises(ml.DataError, match="need the exposure"):
            call()


def test_an_absent_age_is_like_a_missing_one():
    q, exposure = simulated()
    options = {"bandwidth": 0.02, "reliability": "fixed"}
    missing = ml.graduate_kernel(q.mask(q.index == 64), exposure, **options)
    assert "no data at age 64" in missing.notes[0]
    assert missing.fitted[63] < missing.fitted[64] < missing.fitted[65]
    assert list(missing.residuals("pearson").isna()) == list(q.index == 64)
    assert_allclose(ml.graduate_kernel(q.drop(64), exposure, **options).fitted, missing.fitted.drop(64))


@pytest.mark.parametrize(
    ("change", "options", "note"),
    [
        ({"deaths": 0}, {"cv_residuals": "plain"}, "Nobody died, or everybody, at age 65"),
        ({"deaths": 0}, {"reliability": "fixed"}, "divide by zero at age 65"),
        ({"deaths": 0}, {"transform": "log"}, "q = 0 at age 65 enters the log transform as 1e-06"),
        ({"deaths": 0, "exposure": 0}, {}, "no data at age 65"),
        ({"deaths": 3, "exposure": 1}, {"transform": "logit"}, "exceeds 2 at age 65.*as 0.999999"),
        ({"open_interval": True}, {}, r"open age group \(65 and over\) is left out"),
    ],
)
@pytest.mark.filterwarnings("ignore::mortlab.FitWarning")
@pytest.mark.filterwarnings("ignore::mortlab.FitWarning")
def test_each_rule_is_announced(change, options, note):
    table = pd.DataFrame(
        {"age": range(60, 66), "deaths": range(5, 11), "exposure": 500, "open_interval": False}
    )
    for column, value in change.items():
        table.loc[5, column] = value
    fit = ml.graduate_kernel(table, bandwidth=0.05, **options)
    assert re.search(note, " ".join(fit.notes))
    assert np.isfinite(fit.fitted).all() and np.isfinite(fit.cv_score)


@any_warning
def test_a_sparse_table_is_still_smoothed():
    q, exposure = simulated(30, lives=60)
    truth = 0.01 * np.exp(0.08 * np.arange(30))
    assert (q == 0).sum() > 3
    assert (ml.graduate_kernel(q, exposure).fitted - truth).abs().mean() < 0.6 * (q - truth).abs().mean()


@pytest.mark.parametrize("adaptation", ["a", "b", "ab"])
def test_extreme_bandwidths_give_the_crude_rates_or_their_mean(adaptation):
    q, exposure = simulated(9, 6)
    for bandwidth, expected, df in ((1e-300, q, 54), (1e-9, q, 54), (1e300, q.mean(axis=None), 1)):
        fit = ml.graduate_kernel(q, exposure, bandwidth=bandwidth, adaptation=adaptation)
        assert_allclose(fit.fitted, expected)
        assert fit.effective_df == pytest.approx(df) and np.isfinite(fit.cv_score)


@any_warning
@given(
    rates=st.lists(st.sampled_from([0, 1e-5, 0.02, 0.5, 1, np.nan]), min_size=9, max_size=9),
    log_bandwidth=st.floats(-12, 4),
    transform=st.sampled_from(["none", "log", "logit", "gompertz"]),
    adaptation=st.sampled_from(["a", "b", "ab"]),
)
def test_estimates_lie_among_the_rates_and_are_never_nan(rates, log_bandwidth, transform, adaptation):
    q = pd.DataFrame(np.reshape([*rates, 0.1, 0.2, 0.3], (4, 3)))
    options = {"bandwidth": 10**log_bandwidth, "transform": transform, "adaptation": adaptation}
    fit = ml.graduate_kernel(q, 50 + 100 * q.fillna(0), sensitivity=1, **options)
    assert q.min(axis=None) - 2e-6 <= fit.fitted.min(axis=None)
    assert fit.fitted.max(axis=None) <= q.max(axis=None) + 2e-6
    assert np.isfinite(fit.to_frame().drop(columns="observed")).all(axis=None) and np.isfinite(fit.cv_score)
    for kind in ("proportional", "pearson", "deviance"):
        assert (np.isfinite(fit.residuals(kind)) == q.notna()).all(axis=None)


Q, E = simulated()
Q2, E2 = simulated(9, 6)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ([Q.mask(Q.index == 62, 1.2)], {}, r"outside \[0, 1\] at age 62"),
        ([Q2.mask(Q2.iloc[1, 2] == Q2, -0.1)], {}, "at age 61, year 2002"),
        ([Q.astype(object).mask(Q.index == 62, "x")], {}, "not a number at age 62"),
        ([Q.rename({71: "71+"})], {}, "open group"),
        ([Q.rename({61: 60})], {}, "age 60 repeats"),
        ([Q.to_numpy()], {}, "must be a Series"),
        ([Q[:0]], {}, "no rates"),
        ([Q[:2]], {}, "at least 3 cells"),
        ([Q * 0], {}, "0 throughout"),
        ([Q2.rename_axis("age").T], {}, "ages down"),
        ([Q, E.drop(65)], {}, "exposure has no age 65"),
        ([Q2, E2.drop(columns=2001)], {}, "exposure has no year 2001"),
        ([Q2, E], {}, "must be one too"),
        ([Q, E.mask(E.index == 63, 0)], {}, "deaths without exposure at age 63"),
        ([Q, E.mask(E.index == 63)], {}, "exposure is missing at age 63"),
        ([Q, -E], {}, "negative or infinite"),
        ([ml.load("Denmark", years=2000, source="bundled")], {}, "needs one sex"),
        ([pd.DataFrame({"age": [0, 5, 10], "deaths": 1, "exposure": 9, "width": 5})], {}, "single ages"),
        ([Q], {"reliability": "exposure"}, "needs the exposure"),
        ([Q], {"reliability": Q.drop(66)}, "no positive local factor for age 66"),
        ([Q], {"bandwidth": 0}, "positive number"),
        ([Q], {"bandwidth": np.nan}, "positive number"),
        ([Q], {"bandwidth": (0.1, 0.1)}, "single value"),
        ([Q2], {"bandwidth": (0.1, 0.1, 0.1)}, "not 3 values"),
        ([Q], {"sensitivity": 1.5}, "from 0 to 1"),
        ([Q], {"transform": "probit"}, "transform must be 'none'"),
    ],
)
def test_bad_input_is_named(arguments, options, message):
    with pytest.raises(ml.DataError, match=message):
        ml.graduate_kernel(*arguments, **options)
