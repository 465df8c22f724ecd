import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import least_squares
from scipy.special import xlogy

import mortlab as ml
from mortlab.frailty.batch import fit_frailties
from mortlab.frailty.law import FRAILTIES, FrailtyLaw

AGES = np.arange(40, 111)
quiet = pytest.mark.filterwarnings("ignore::mortlab.FitWarning")


def law(frailty="gamma", sigma2=0.16):
    params = {"a0": -8.5, "a1": 0.015, "a2": 0.00065, "sigma2": 0 if frailty == "none" else sigma2}
    return FrailtyLaw(pd.Series(params), frailty)


def exact(truth, ages=AGES, lives=100_000, offset=0.5):
    """A table whose deaths are the expected ones."""
    exposure = lives * truth.survival(ages + 0.5)
    return pd.DataFrame({"age": ages, "deaths": exposure * truth.hazard(ages + offset), "exposure": exposure})


def simulated(truth, count, lives=100_000):
    years = pd.DataFrame({"population": "Simulated", "sex": "female", "year": range(count)})
    table = years.merge(exact(truth, lives=lives), how="cross")
    return table.assign(deaths=np.random.default_rng(1).poisson(table["deaths"]))


def brute_force(fit, starts=16):
    """The best of many random starts of Levenberg–Marquardt, with Simpson's rule and none of our code."""
    cells = fit.table.query("exposure > 0")
    deaths, exposure, at = cells["deaths"], cells["exposure"], 2 * cells["age"].to_numpy(int) + 1
    deaths, exposure, k = deaths.to_numpy(), exposure.to_numpy(), 1 if fit.frailty == "gamma" else 2
    powers = np.vander((np.arange(0, 110.6, 0.25) - 75) / 35, 3, increasing=True)

    def hazard(p):
        base = np.exp(powers @ p[:3])
        integral = np.append(0, np.cumsum(base[:-2:2] + 4 * base[1::2] + base[2::2]) / 12)
        return base[::2][at] / (1 + k * np.exp(p[3]) * integral[at]) ** (1 / k)

    def residuals(p):
        mean = exposure * hazard(p)
        deviance = 2 * np.maximum(xlogy(deaths, deaths / mean) - deaths + mean, 0)
        return np.nan_to_num(np.sign(deaths - mean) * np.sqrt(deviance), nan=1e6, posinf=1e6, neginf=1e6)

    origins = np.random.default_rng(0).uniform([-4, 1, -1, -6], [4, 7, 2.5, 1 if k == 1 else 8], (starts, 4))
    with np.errstate(all="ignore"):
        ends = [hazard(least_squares(residuals, p, method="lm", max_nfev=250).x) for p in origins]
        return np.nanmax([deaths @ np.log(mu) - exposure @ mu for mu in ends])


@pytest.mark.parametrize("frailty", FRAILTIES)
def test_law_matches_its_definition(frailty):
    """Section 3 of Spreeuw et al., with SciPy's quad for each integral."""
    truth = law(frailty)
    integral = quad(lambda x: math.exp(-8.5 + 0.015 * x + 0.00065 * x * x), 0, 100)[0]
    mean = {"none": 1, "gamma": 1 / (1 + 0.16 * integral), "inverse_gaussian": (1 + 0.32 * integral) ** -0.5}
    assert truth.mean_frailty(100) == pytest.approx(mean[frailty])
    assert truth.hazard(100) == pytest.approx(mean[frailty] * math.exp(-0.5))
    assert truth.cumulative_hazard(100) == pytest.approx(quad(truth.hazard, 0, 100)[0])
    assert truth.survival(100, given=60) == pytest.approx(math.exp(-quad(truth.hazard, 60, 100)[0]))


@given(st.sampled_from(FRAILTIES[1:]), st.floats(0, 1e-12))
def test_a_vanishing_variance_gives_no_frailty(frailty, sigma2):
    ages = np.arange(111)
    for method in ("hazard", "cumulative_hazard", "survival", "mean_frailty"):
        ours, limit = (getattr(each, method)(ages) for each in (law(frailty, sigma2), law("none")))
        np.testing.assert_allclose(ours, limit, rtol=1e-8)


@given(st.sampled_from(FRAILTIES), st.floats(0.02, 0.6), st.integers(0, 70), st.sampled_from([0, 0.5, 1]))
def test_expected_deaths_give_back_the_parameters(frailty, sigma2, first_age, offset):
    truth = law(frailty, sigma2)
    fit = ml.fit_frailty(exact(truth, np.arange(first_age, 111), offset=offset), frailty, offset=offset)
    np.testing.assert_allclose(fit.params, truth.params, rtol=1e-3)


@quiet
@pytest.mark.parametrize(
    ("population", "maxima"),
    [
        ("U.S.A.", [-4913007.35, -4912505.36, -4912573.05]),
        ("U.K.", [-1151106.48, -1150805.58, -1150848.33]),
        ("Denmark", [-109650.08, -109648.25, -109648.46]),
    ],
)
def test_maxima_on_the_papers_data(load, population, maxima):
    """From an independent NumPy computation."""
    table = load(population, "female", 2006, (40, 110), "spreeuw2013")
    assert [ml.fit_frailty(table, name).loglik for name in FRAILTIES] == pytest.approx(maxima, abs=0.006)


def test_iceland_has_an_absurd_peak_above_the_credible_one(load):
    table = load("Iceland", "female", 2006, (40, 110), "spreeuw2013")
    with pytest.warns(ml.FitWarning, match="Iceland.*ran off"):
        fit = ml.fit_frailty(table, "inverse_gaussian")
    assert fit.loglik == pytest.approx(brute_force(fit), abs=1e-4)
    assert fit.local_maxima()["status"].tolist() == ["ran off", "converged"]
    assert fit.local_maxima()["sigma2"][1] == pytest.approx(0.008, abs=5e-4)
    assert fit.standard_errors.isna().all()
    assert math.isnan(fit.likelihood_ratio_test()["p_value"])
    assert fit.sigma2_interval() == (0, math.inf)
    credible = fit.credible()
    assert (credible.status, credible.params["sigma2"]) == ("converged", pytest.approx(0.008, abs=5e-4))
    assert "An absurd one is 0.46 higher" in credible.notes[-1]
    assert credible.credible() is credible


@quiet
@pytest.mark.parametrize("frailty", FRAILTIES[1:])
@pytest.mark.parametrize(
    ("source", "population", "sex", "year"),
    [
        ("bundled", "Denmark", "male", 1980),
        ("bundled", "Denmark", "female", 1995),
        ("hmd2017", "Iceland", "male", 1871),
        ("hmd2017", "Sweden", "female", 1796),
        ("hmd2017", "U.S.A.", "male", 2012),
    ],
)
def test_no_random_start_beats_the_search(load, source, population, sex, year, frailty):
    fit = ml.fit_frailty(load(population, sex, year, (40, 110), source), frailty)
    assert fit.loglik == pytest.approx(brute_force(fit), abs=1e-3)


def test_young_lives_are_searched_at_large_variances():
    truth = FrailtyLaw(pd.Series({"a0": -18, "a1": 0.6, "a2": 0.01, "sigma2": 600}), "gamma")
    with pytest.warns(ml.FitWarning, match="ran off"):
        fit = ml.fit_frailty(exact(truth, np.arange(15, 41), lives=1e6))
    assert fit.params["sigma2"] == pytest.approx(600, rel=1e-3)
    assert fit.credible() is fit


def test_no_frailty_is_a_poisson_regression():
    """statsmodels' GLM with a log link and the log exposure as offset."""
    import statsmodels.api as sm

    table = simulated(law(), 1)
    design = np.vander(AGES + 0.5, 3, increasing=True)
    glm = sm.GLM(table["deaths"], design, sm.families.Poisson(), exposure=table["exposure"]).fit()
    fit = ml.fit_frailty(table, "none")
    np.testing.assert_allclose(fit.params[:3], glm.params, rtol=1e-7)
    np.testing.assert_allclose(fit.standard_errors[:3], glm.bse, rtol=1e-5)
    assert fit.aic == 6 - 2 * fit.loglik


@pytest.mark.parametrize("frailty", FRAILTIES[1:])
def test_standard_errors_match_the_spread_of_simulated_fits(frailty):
    """600 fits measure a spread to about 3%."""
    spread = fit_frailties(simulated(law(frailty), 600, 500_000), frailty).summary.iloc[:, :4].std()
    errors = ml.fit_frailty(exact(law(frailty), lives=500_000), frailty).standard_errors
    np.testing.assert_allclose(errors, spread, rtol=0.1)


def test_profile_interval_covers_at_its_level():
    fits = [
        models["gamma"] for models in fit_frailties(simulated(law(), 200), "gamma").by_schedule().values()
    ]
    drops = np.array([fit.loglik - fit.profile(0.16).iloc[0] for fit in fits])
    assert (drops < 2.7055 / 2).mean() == pytest.approx(0.9, abs=0.06)  # chi-squared's 90% point
    ends = fits[0].sigma2_interval(0.9)
    assert ends[0] < fits[0].params["sigma2"] < ends[1]
    np.testing.assert_allclose(fits[0].loglik - fits[0].profile(ends), 2.7055 / 2, atol=1e-3)


@quiet
@pytest.mark.parametrize("frailty", FRAILTIES[1:])
def test_boundary_test_holds_its_level(frailty):
    """Without frailty, 1,000 tests measure a level of 5% to about 0.7%."""
    fits = fit_frailties(simulated(law("none"), 1000, 40_000), frailty)
    assert (fits.summary["p_value"] <= 0.05).mean() == pytest.approx(0.05, abs=0.02)
    for key, row in fits.summary.head(6).iterrows():
        test = fits[key].likelihood_ratio_test()
        np.testing.assert_allclose(test, [2 * row["gain"], row["p_value"]], atol=1e-5)


@quiet
def test_the_second_branch_of_inverse_gaussian_peaks_raises_few_false_alarms():
    """At this size one degree of freedom for every peak would reject over 10% of the time."""
    truth = FrailtyLaw({"a0": -10.16, "a1": 0.068, "a2": 0.00026, "sigma2": 0}, "none")
    table = simulated(truth, 600, 12_000).query("age <= 100")
    summary = fit_frailties(table, "inverse_gaussian").summary.dropna()
    assert (summary["gain"] > 2.7055 / 2).sum() > 60
    assert (summary["p_value"] <= 0.05).sum() < 42


def test_a_variance_of_zero_is_reported():
    table = exact(law("none"))
    table["deaths"] *= 1 + (table["age"] > 95) * 0.1
    fit = ml.fit_frailty(table)
    assert "bound: sigma2 = 0" in fit.notes[0]
    assert (fit.status, fit.converged) == ("on a bound", True)
    np.testing.assert_allclose(fit.params, ml.fit_frailty(table, "none").params, rtol=1e-6)
    assert fit.likelihood_ratio_test().tolist() == [0, 1]
    assert fit.sigma2_interval()[0] == 0
    assert fit.standard_errors.isna().tolist() == [False, False, False, True]
    assert (fit.standard_errors[:3] > 1.3 * ml.fit_frailty(table, "none").standard_errors[:3]).all()


def test_the_later_papers_conventions(load):
    """U.S.A. 2013 with the hazard at age x and a1 >= 0, from an independent NumPy computation."""
    table = load("U.S.A.", "female", 2013, (40, 110), "hmd2017")
    fit = ml.fit_frailty(table, offset=0, nonnegative=True)
    assert "bound: a1 = 0" in fit.notes[0]
    np.testing.assert_allclose(fit.params, [-7.5318, 0, 0.0006923, 0.3056**2], rtol=3e-4)


def closed_at(table, age):
    top = table[table["age"] >= age].sum().to_frame().T.assign(age=age, open_interval=True)
    return pd.concat([table[table["age"] < age].assign(open_interval=False), top])


def test_a_wide_open_group_is_left_out_because_it_would_bias_the_fit():
    table = closed_at(exact(law()), 85)
    fit = ml.fit_frailty(table)
    assert fit.open_age_left_out == 85
    assert "open group 85+ left out" in repr(fit)
    assert fit.params["sigma2"] == pytest.approx(0.16, rel=1e-3)
    with pytest.warns(ml.FitWarning):
        assert abs(ml.fit_frailty(table.drop(columns="open_interval")).params["sigma2"] - 0.16) > 0.1


def test_an_open_group_at_110_is_kept_and_does_no_harm():
    fit = ml.fit_frailty(closed_at(exact(law(), np.arange(40, 130)), 110))
    assert (fit.open_age_left_out, len(fit.table)) == (None, 71)
    assert fit.params["sigma2"] == pytest.approx(0.16, rel=0.005)


def test_order_types_and_empty_cells_do_not_matter():
    table = simulated(law(), 1).round({"exposure": 0}).query("age < 105")
    empty = table.tail(1).assign(age=107, deaths=0, exposure=0)
    awkward = pd.concat([empty, table]).iloc[::-1].convert_dtypes()
    before = awkward.copy()
    np.testing.assert_allclose(ml.fit_frailty(awkward).params, ml.fit_frailty(table).params, rtol=1e-5)
    pd.testing.assert_frame_equal(awkward, before)


@quiet
@given(
    st.lists(st.integers(0, 4), min_size=3, max_size=12), st.integers(0, 98), st.sampled_from(FRAILTIES[1:])
)
def test_tiny_tables_never_fit_worse_than_without_frailty(deaths, first_age, frailty):
    deaths = [1, *deaths, 1, 2]
    table = pd.DataFrame({"age": first_age + np.arange(len(deaths)), "deaths": deaths, "exposure": 50.0})
    assert ml.fit_frailty(table, frailty).loglik >= ml.fit_frailty(table, "none").loglik - 1e-5


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda t: ml.fit_frailty(t, "Gamma"), "frailty must be .* not 'Gamma'"),
        (lambda t: ml.fit_frailty(t, offset=2), "offset must be .* at most 1"),
        (lambda t: ml.fit_frailty(t, nonnegative="yes"), "True or False"),
        (lambda t: ml.fit_frailty(t.head(3)), "exposure at 4.*exposure at 3"),
        (lambda t: ml.fit_frailty(t.assign(deaths=0)), "has deaths at 0"),
        (lambda t: ml.fit_frailty(t.assign(deaths=np.nan)), "missing at age 40"),
        (lambda t: ml.fit_frailty(simulated(law(), 2)), "needs one year"),
        (lambda t: ml.fit_frailty(t, "none").sigma2_interval(), "fit frailty='gamma'"),
        (lambda t: ml.fit_frailty(t).sigma2_interval(95), "above 0 and below 1"),
        (lambda t: ml.fit_frailty(t).profile([-1]), "between 0 and 10000"),
        (lambda t: ml.fit_frailty(t).hazard([np.nan]), "finite"),
        (lambda t: ml.fit_frailty(t).at({"sigma": 1}), "Unknown parameter 'sigma'"),
        (lambda t: ml.fit_frailty(t).at({"sigma2": -1}), "at least 0"),
        (lambda t: ml.fit_frailty(t).at({"a0": -8}).likelihood_ratio_test(), "were given"),
        (lambda t: fit_frailties(t), "needs a population"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(ml.DataError, match=message):
        mistake(exact(law()))


@quiet
def test_many_fits_equal_single_ones_and_keep_the_failures():
    table = ml.load("Denmark", years=[1980, 2010], ages=(40, 99), source="bundled")
    table = table[(table["sex"] == "female") | (table["age"] > 49)].sample(frac=1, random_state=0)
    table.loc[(table["sex"] == "male") & (table["year"] == 2010), "deaths"] = 0
    with pytest.warns(ml.FitWarning, match=r"Of 12 fits, 3 failed \(Denmark, male, 2010, no frailty;"):
        fits = fit_frailties(table)
    assert len(fits.by_schedule()) == 3
    for (_, sex, year), models in fits.by_schedule().items():
        for frailty, fit in models.items():
            single = ml.fit_frailty(table[(table["sex"] == sex) & (table["year"] == year)], frailty)
            assert fit.loglik == pytest.approx(single.loglik, abs=1e-6)
            assert (fit.status, fit.open_age_left_out) == (single.status, 99)
    with pytest.raises(ml.DataError, match="too few deaths"):
        fits["Denmark", "male", 2010, "gamma"]


def jittered(table, seed):
    noise = np.random.default_rng(seed).standard_normal(len(table))
    return table.assign(exposure=table["exposure"] * (1 + 1e-13 * noise))


@quiet
@pytest.mark.parametrize("ages", [(40, 44), (60, 69), (40, 98)])
def test_no_status_hangs_on_round_off(ages):
    table = ml.load("Denmark", "male", (1996, 2005), ages, "bundled")
    first, *others = (fit_frailties(jittered(table, seed)).summary for seed in range(2))
    for other in others:
        assert other["status"].tolist() == first["status"].tolist()
        np.testing.assert_allclose(other["loglik"], first["loglik"], rtol=0, atol=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_an_absurd_baseline_has_run_off_at_any_variance(seed):
    """Here a0 is near 50, and round-off leaves sigma2 at 0 or at 1e-20."""
    table = jittered(ml.load("Denmark", "male", 2000, (40, 44), "bundled"), seed)
    with pytest.warns(ml.FitWarning, match="ran off"):
        fit = ml.fit_frailty(table)
    with pytest.raises(ml.DataError, match="nobody reaches age 40"):
        ml.transformed_density(fit, 0.2)


@quiet
@pytest.mark.parametrize("frailty", FRAILTIES[1:])
@pytest.mark.parametrize("seed", range(3))
def test_data_without_any_frailty_end_on_the_bound(frailty, seed):
    """Exact deaths put the peak at sigma2 = 0 itself, and a constant rate makes every sigma2 fit as well."""
    constant = pd.DataFrame({"age": range(60, 80), "deaths": 50.0, "exposure": 1000.0})
    for table in (exact(law("none")), constant):
        fit = ml.fit_frailty(jittered(table, seed), frailty)
        assert (fit.status, fit.params["sigma2"]) == ("on a bound", 0)


@pytest.mark.parametrize("frailty", FRAILTIES)
def test_survival_is_exact_after_a_huge_baseline_in_childhood(frailty):
    """SciPy's quad of the hazard. Its integral from birth is 1e21, so a difference would be noise."""
    params = {"a0": 49.7, "a1": -2.68, "a2": 0.0322, "sigma2": 0 if frailty == "none" else 1e-21}
    steep = FrailtyLaw(params, frailty)
    assert -np.log(steep.survival(45, given=40)) == pytest.approx(quad(steep.hazard, 40, 45)[0])


@pytest.mark.parametrize("frailty", FRAILTIES[1:])
def test_standard_errors_come_from_the_observed_information(frailty):
    """Second differences of the log-likelihood. Expected information gives errors 1% away here."""
    fit = ml.fit_frailty(ml.load("Denmark", "female", 1985, (40, 98), "bundled").pipe(with_late_dip), frailty)
    gradient = fit.log_hazard_gradient().to_numpy()
    expected = np.linalg.inv(gradient.T * fit.expected.to_numpy() @ gradient)
    steps = 0.01 * np.linalg.cholesky(expected).T

    def height(step):
        return fit.at(fit.params + step).loglik

    curvature = [
        [height(a - b) + height(b - a) - height(a + b) - height(-a - b) for a in steps] for b in steps
    ]
    observed = np.sqrt(np.diag(steps.T @ np.linalg.inv(np.array(curvature) / 4) @ steps))
    np.testing.assert_allclose(fit.standard_errors, observed, rtol=2e-3)
    assert np.abs(np.sqrt(np.diag(expected)) / observed - 1).max() > 0.008


def with_late_dip(table):
    return table.assign(deaths=table["deaths"] * np.where(table["age"].between(88, 94), 0.8, 1))


@quiet
def test_the_aic_of_many_fits_counts_three_parameters_without_frailty():
    fits = fit_frailties(simulated(law(), 1))
    penalty = fits.summary["aic"] + 2 * fits.summary["loglik"]
    assert penalty.droplevel([0, 1, 2]).round(6).to_dict() == {"none": 6, "gamma": 8, "inverse_gaussian": 8}
    assert [fits[key].aic for key in fits.summary.index] == pytest.approx(
        fits.summary["aic"].tolist(), abs=1e-5
    )


def test_a_law_that_plainly_misses_the_data_says_so():
    table = ml.load("Denmark", "male", 1980, (0, 98), "bundled")
    with pytest.warns(ml.FitWarning, match="most plainly at age 0.*adult mortality") as caught:
        fit = ml.fit_frailty(table, "none")
    assert fit.notes[0] == str(caught.pop().message)
    with pytest.warns(ml.FitWarning, match="In 1 of the fits the law misses"):
        fit_frailties(table, "none")
    assert "misses the rates" not in repr(ml.fit_frailty(table[table["age"] >= 30], "none"))


def test_a_fit_that_its_test_rejects_says_so_beside_its_intervals(load):
    """Japanese men in 2010: an independent computation gives a dispersion of 21, and 0.104 to 0.125."""
    fit = ml.fit_frailty(load("Japan", "male", 2010, (40, 110), "hmd2017"))
    assert fit.lack_of_fit_test()["dispersion"] == pytest.approx(21, abs=0.7)
    with pytest.warns(ml.FitWarning, match=r"dispersion of 2\d\.\d.*assume the model") as caught:
        assert fit.sigma2_interval() == pytest.approx((0.104, 0.125), abs=1e-3)
    assert ml.summary(fit).attrs["notes"] == fit.notes == (str(caught[0].message),)
    assert "assume the model" in repr(fit)


def test_the_lack_of_fit_test_is_pearsons():
    table = exact(law("gamma"))
    assert ml.fit_frailty(table).notes == ()
    deaths = table["deaths"] + 2 * np.sqrt(table["deaths"]) * (-1) ** table["age"]  # each cell adds 4
    test = ml.fit_frailty(table.assign(deaths=deaths.clip(lower=0))).lack_of_fit_test()
    cells = (table["deaths"] >= 5).sum()
    assert test[["statistic", "df"]].tolist() == pytest.approx([4 * cells, cells - 4], rel=0.03)


@pytest.mark.parametrize(("sigma2", "has_errors"), [(0.8, True), (1.5, False)])
def test_inverse_gaussian_frailty_has_no_errors_beyond_a_variance_of_one(sigma2, has_errors):
    truth = FrailtyLaw({"a0": -8.5, "a1": 0.015, "a2": 0.00067, "sigma2": sigma2}, "inverse_gaussian")
    fit = ml.fit_frailty(exact(truth), "inverse_gaussian")
    assert fit.params["sigma2"] == pytest.approx(sigma2, rel=1e-3)
    assert fit.standard_errors.notna().tolist() == [has_errors] * 4
    assert ("has no standard errors" in repr(fit)) != has_errors


def test_frailty_that_imitates_infancy_is_flagged(load):
    """It follows the rates, but its survival gives 21 years of life where the crude rates give 30."""
    with pytest.warns(ml.FitWarning, match="too steeply at age 0"):
        ml.fit_frailty(load("Iceland", "female", 1869, (0, 110), "hmd2017"))


def test_results_show_their_numbers():
    table = simulated(law(), 9)
    fit = ml.fit_frailty(table[table["year"] == 0])
    assert ml.summary(fit).loc["sigma2"].tolist() == [fit.params["sigma2"], fit.standard_errors["sigma2"]]
    assert "Simulated, females, 0, ages 40–110; converged" in repr(fit)
    assert fit.at({"sigma2": 0.2}).notes == ("These parameters were given, not fitted.",)
    fits = fit_frailties(table)
    assert (len(ml.summary(fits)), fits.converged, fits.notes) == (27, True, ())
    assert "the first 24 of 27" in fits._repr_html_()
