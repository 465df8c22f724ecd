"""Expected values are from R 4.2, survival 3.5: coxph, and survfit with newdata."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import mortlab as ml
from mortlab.survival.cox import fit_cox

GEHAN = ml.load_example("gehan").eval("control = treat == 'control'").rename(columns={"cens": "event"})
LEUK = ml.load_example("leuk").eval("present = ag == 'present'").eval("log_wbc = log(wbc)")


def summary(fit):
    """Coefficients, standard errors, log-likelihood, Wald and score statistics, concordance and its error."""
    return [
        *fit.coefficients["coef"],
        *fit.coefficients["se"],
        fit.loglik,
        *fit.tests.loc[["wald", "score"], "statistic"],
        fit.concordance,
        fit.concordance_se,
    ]


@pytest.mark.parametrize(
    ("ties", "expected", "survival"),
    [
        ("efron", [1.572125, 0.412397, -85.008425, 14.532617, 17.246537, 0.690042, 0.041135], 0.379409),
        ("breslow", [1.509191, 0.409564, -86.379622, 13.578264, 15.930540, 0.690042, 0.041135], 0.400871),
    ],
)
def test_gehan_matches_r_and_names_its_ties(ties, expected, survival):
    fit = fit_cox(GEHAN, "control", ties=ties)
    assert summary(fit) == pytest.approx(expected, abs=1e-6)
    assert fit.survival(pd.DataFrame({"control": [1]})).loc[8, 0] == pytest.approx(survival, abs=1e-6)
    assert fit.converged
    assert f"{ties.title()} ties" in repr(fit)


def test_leuk_matches_r():
    fit = fit_cox(LEUK, ["present", "log_wbc"], event=None)
    expected = [-1.069050, 0.367699, 0.429265, 0.136029, -77.233941, 15.060751, 16.487540, 0.725586, 0.046720]
    assert summary(fit) == pytest.approx(expected, abs=1e-6)
    curve = fit.survival(pd.DataFrame({"present": [1], "log_wbc": [np.log(750)]}))[0]
    assert curve[[0, 4, 22, 65]].tolist() == pytest.approx([1, 0.941853, 0.865788, 0.650478], abs=1e-6)


@pytest.mark.parametrize(
    ("ag", "expected"),
    [("absent", [-0.482604, 0.381984, 1.472225]), ("present", [-1.37668, -0.47279, 0.537379])],
)
def test_the_log_log_curves_of_section_7_10_match_r(ag, expected):
    fit = fit_cox(LEUK[LEUK["ag"] == ag], "log_wbc", event=None)
    curve = fit.survival(pd.DataFrame({"log_wbc": [np.log(LEUK["wbc"].mean())]}))[0]
    assert np.log(-np.log(curve[[4, 22, 65]])).tolist() == pytest.approx(expected, abs=1e-6)


def test_late_entry_at_death_times_matches_r():
    lives = GEHAN.assign(entry=np.minimum(GEHAN["pair"] % 5, GEHAN["time"] - 1))
    fit = fit_cox(lives, ["control", "pair"], entry="entry")
    expected = [1.573125, -0.005951, 0.413285, 0.032513, -79.168267, 14.492805, 17.200674, 0.667832, 0.059277]
    assert summary(fit) == pytest.approx(expected, abs=1e-6)
    curve = fit.survival(pd.DataFrame({"control": [1], "pair": [3]}))[0]
    assert curve[[1, 8, 23]].tolist() == pytest.approx([0.673229, 0.218978, 0.010306], abs=1e-6)


REGIONS = pd.DataFrame({"time": range(1, 10), "event": 1, "region": [1, 2, 3, 2, 1, 3, 3, 1, 2]})


def test_numbered_categories_are_a_factor_as_in_r():
    fit = fit_cox(REGIONS.assign(region=pd.Categorical(REGIONS["region"], [0, 1, 2, 3])), "region")
    assert fit.params.to_dict() == pytest.approx({"region[2]": -0.3813764, "region[3]": 0.0087704}, abs=1e-6)
    assert fit.standard_errors.tolist() == pytest.approx([0.9169556, 0.8515677])
    assert fit.survival(pd.DataFrame({"region": [3, 1]})).loc[4].tolist() == pytest.approx(
        [0.5418758, 0.5447827]
    )
    assert "compared with region[1]" in repr(fit)
    with pytest.raises(ml.DataError, match=r"region 4 is not among the fitted levels \(1, 2, 3\)"):
        fit.survival(pd.DataFrame({"region": [4]}))


def test_text_is_sorted_as_in_r_and_numbers_in_it_are_remarked_on():
    fit = fit_cox(REGIONS.assign(region=REGIONS["region"].map({1: "a", 2: "C", 3: "b"})), "region")
    assert list(fit.params.index) == ["region[b]", "region[C]"]
    with pytest.warns(ml.DataWarning, match="fitted as a factor although it holds numbers"):
        fit = fit_cox(REGIONS.astype({"region": str}), "region")
    assert len(fit.params) == 2 and len(fit.notes) == 1


def test_deaths_that_differ_by_round_off_are_tied():
    lives = {
        "time": [0.3, 0.1 + 0.2, 0.5, 0.7, 0.1 * 7, 1],
        "event": [1, 1, 0, 1, 1, 1],
        "x": [1, 0, 1, 1, 0, 0],
    }
    assert fit_cox(pd.DataFrame(lives), "x").params["x"] == pytest.approx(0.445680719)


@pytest.mark.parametrize("shift", [40, -60, 1e3, 1e7])
def test_a_covariate_may_jump_between_cohorts_that_never_meet(shift):
    early = pd.DataFrame({"entry": 0, "time": range(1, 9), "event": 1, "x": [2, 1, 2, 0, 1, 0, 1, 0]})
    late = early.assign(entry=10, time=early["time"] + 10, x=early["x"] + shift)
    fit = fit_cox(pd.concat([early, late]), "x", entry="entry")
    assert [*fit.params, *fit.standard_errors] == pytest.approx([1.148154, 0.468209], abs=1e-6)
    alone = fit_cox(early, "x").survival(early)
    np.testing.assert_allclose(fit.survival(early).loc[:8], alone, atol=1e-6)


@pytest.mark.parametrize("block", [100, 100_000])
def test_a_covariate_may_drift_through_overlapping_risk_sets(block, monkeypatch):
    monkeypatch.setattr("mortlab.survival.partial_likelihood._BLOCK", block)
    i = np.arange(1, 61)
    lives = pd.DataFrame({"entry": i, "time": i + 1.5 + i * 7 % 5, "x": 10 * i + i * 13 % 7 * 9})
    fit = fit_cox(lives, "x", event=None, entry="entry")
    assert [*fit.params, *fit.standard_errors, fit.loglik] == pytest.approx(
        [-0.026659974, 0.007078577, -72.167572]
    )


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_the_origin_and_unit_of_a_covariate_do_not_matter(unit):
    fit = fit_cox(GEHAN.assign(x=(GEHAN["control"] + 2000) * unit), "x")
    assert fit.coefficients.loc["x", "coef"] * unit == pytest.approx(1.572125)
    assert fit.survival(pd.DataFrame({"x": [2001 * unit]})).loc[8, 0] == pytest.approx(0.379409, abs=1e-6)


@pytest.mark.parametrize("x", [[1, 1, 1, 0, 0, 0], range(6), range(40)])
def test_perfect_ordering_has_no_finite_estimate(x):
    with pytest.warns(ml.FitWarning, match="No finite estimate for x"):
        fit = fit_cox(pd.DataFrame({"time": np.arange(len(x)) + 1, "x": x}), "x", event=None)
    assert not fit.converged
    assert "No finite estimate for x" in repr(fit)


def test_only_the_term_that_runs_off_is_named():
    lives = GEHAN.assign(spared=(GEHAN["event"] == 0) & (GEHAN["pair"] < 10))
    with pytest.warns(ml.FitWarning):
        assert fit_cox(lives, ["control", "spared"]).unbounded == ("spared",)


@given(st.lists(st.tuples(st.integers(0, 5), st.booleans(), st.integers(0, 3)), min_size=3, max_size=7))
def test_the_flag_is_raised_exactly_when_every_death_is_extreme_in_its_risk_set(rows):
    gaps = np.array([x - other for t, died, x in rows if died for u, _, other in rows if u >= t])
    assume(gaps.any())
    with warnings.catch_warnings(action="ignore", category=ml.FitWarning):
        fit = fit_cox(pd.DataFrame(rows, columns=["time", "event", "x"]), "x")
    assert fit.converged == (gaps.min() < 0 < gaps.max())


@pytest.mark.parametrize(
    ("change", "covariates", "message"),
    [
        ({"x": [f"id{n}" for n in range(42)]}, "x", "factor with 42 levels"),
        ({"x": [None, *GEHAN["treat"][1:]]}, "x", "row 1.*x is missing"),
        ({}, ["treat", "treat"], "listed twice"),
        ({}, [], "at least one covariate"),
        ({"x": 1}, "x", "'x' is the same for every life"),
        ({"x": 1 - GEHAN["control"]}, ["control", "x"], "'x' is constant or a combination"),
        ({"event": GEHAN["time"] == 35, "x": GEHAN["pair"]}, "x", "among the lives at risk"),
        ({"event": 0}, "control", "Every life is censored"),
    ],
)
def test_data_that_cannot_be_fitted_are_refused(change, covariates, message):
    with pytest.raises(ml.DataError, match=message):
        fit_cox(GEHAN.assign(**change), covariates)


@pytest.mark.parametrize("late", [0, 1])
def test_concordance_agrees_with_listing_every_pair(late):
    rng = np.random.default_rng(3)
    entry, x = late * rng.integers(0, 5, 120), rng.integers(0, 9, 120)
    time, died = entry + rng.geometric(0.1 + x / 30), rng.random(120) < 0.7
    lives = pd.DataFrame({"entry": entry, "time": time, "event": died, "x": x})
    t = time[died, None]
    paired = (entry < t) & ((time > t) | (time == t) & ~died)
    scores = (1 + np.sign(x[died, None] - x)) / 2
    assert ml.survival.fit_cox(lives, "x", entry="entry").concordance == pytest.approx(scores[paired].mean())
