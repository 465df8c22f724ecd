import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import mortlab as ml
from mortlab.mixture import fit_mixture_by_year, mixture_curves
from mortlab.mixture.model import PARAMETERS


def danish(sex, years):
    return ml.load("Denmark", sex=sex, years=years, source="bundled")


@pytest.fixture(scope="module")
def women():
    return ml.fit_mixture(danish("female", 2012), penalty=True)


def test_the_default_warns_and_names_the_remedy_which_works(women):
    """The values are those of an independent NumPy fit."""
    with pytest.warns(ml.FitWarning, match=r"no measure of early deaths.*penalty=True"):
        plain = ml.fit_mixture(women.curves["observed"])
    shares = [fit.components.loc["premature", "share"] for fit in (plain, women)]
    np.testing.assert_allclose(shares, [0.516, 0.050], atol=1e-3)
    np.testing.assert_allclose([plain.deviance, women.deviance], [667, 691], atol=1)


def test_the_fit_minimises_scipys_deviance_plus_the_penalty(women):
    dx, edges = women.curves["observed"].to_numpy(), np.r_[np.arange(100), np.inf]

    def penalised(params):
        eta, alpha, xi_m, omega_m, lambda_m, xi_M, omega_M, lambda_M = params
        later = alpha * stats.skewnorm.cdf(edges, lambda_m, xi_m, omega_m)
        later += (1 - alpha) * stats.skewnorm.cdf(edges, lambda_M, xi_M, omega_M)
        p = np.diff(eta * stats.halfnorm.cdf(edges) + (1 - eta) * later)
        z = [special.logit(alpha) + 3, (xi_m - 17) / 10, np.log(omega_m / 20) / 0.5]
        z += [(lambda_m - 4) / 3, (lambda_M + 3) / 3]
        return 2 * special.rel_entr(dx, dx.sum() * p).sum() + np.sum(np.square(z))

    least = penalised(women.params)
    for step in np.diag(women.params):
        line = optimize.minimize_scalar(
            lambda t, step=step: penalised(women.params + t * step),
            bounds=(-0.02, 0.02),
            options={"xatol": 1e-3},
        )
        assert line.fun > least - 1e-3


def test_it_says_what_it_did_and_gives_no_standard_errors(women):
    assert women.standard_errors.isna().all()
    assert list(ml.summary(women)) == ["estimate"]
    (note,) = women.notes
    assert "penalty" in note and "not a count of early deaths" in note


def test_the_radix_does_not_change_the_estimates(women):
    small = ml.fit_mixture(women.curves["observed"] / 1e5, penalty=True)
    np.testing.assert_allclose(small.params, women.params, rtol=1e-4)


def test_every_year_is_premature_at_little_cost_and_fitted_as_if_alone(women):
    table = danish("female", (1998, 2012))
    with pytest.warns(ml.FitWarning) as caught:
        plain = fit_mixture_by_year(table)
    assert "penalty=True" in str(caught[0].message)
    fits = fit_mixture_by_year(table, penalty=True)
    premature = fits.components.xs("premature", level="component")
    assert (premature["mode"] < 70).all() and (premature["share"] < 0.25).all() and not fits.doubtful
    assert 0 < (fits.deviance / plain.deviance - 1).median() < 0.05
    np.testing.assert_allclose(fits[2012].params, women.params, rtol=1e-4)
    assert fits[2012].notes == fits.notes == women.notes


def test_a_true_premature_component_is_recovered():
    true = pd.Series([0.012, 0.05, 22, 14, 2, 90, 20, -3.5], PARAMETERS)
    fit = ml.fit_mixture(1e5 * mixture_curves(true)["fitted"], penalty=True)
    np.testing.assert_allclose(fit.params, true, rtol=0.1)


def test_the_penalty_is_tightened_where_no_maximum_is_premature():
    large = mixture_curves(pd.Series([0.02, 0.4, 45, 16, 0.5, 82, 20, -3], PARAMETERS))["fitted"]
    fits = fit_mixture_by_year(large.to_frame(2000), penalty=True)
    assert fits.tightened == (2000,)
    assert "tightened" in fits.notes[0] and "tightened" in fits[2000].notes[0]
    assert fits[2000].components.loc["premature", "share"] < 0.25


@pytest.mark.parametrize(
    ("population", "sex", "year"), [("Finland", "female", 2002), ("Russia", "male", 1994)]
)
def test_the_hardest_national_schedules_stay_with_the_next_year(load, population, sex, year):
    """Of all since 1950, only these two had no premature maximum under the weak penalty."""
    fits = fit_mixture_by_year(load(population, sex=sex, years=(year, year + 1)), penalty=True)
    assert np.ptp(fits.params["alpha"]) < 0.05


def test_few_deaths_warn():
    table = danish("female", 2012)
    small = table.assign(deaths=table["deaths"] / 10, exposure=table["exposure"] / 10)
    with pytest.warns(ml.FitWarning, match="vary much by chance: they rest on under 15,000 deaths"):
        ml.fit_mixture(small, penalty=True)


def test_a_curve_that_the_mixture_cannot_follow_warns():
    """Three humps, for two skew-normals."""
    dx = pd.Series(sum(stats.norm.pdf(np.arange(101), age, 6) for age in (10, 45, 85)))
    with pytest.warns(ml.FitWarning) as caught:
        ml.fit_mixture(dx, penalty=True)
    assert any("misses the mean age at death" in str(each.message) for each in caught)


def test_a_strength_is_not_mistaken_for_true():
    with pytest.raises(ml.DataError, match="penalty must be False or True"):
        ml.fit_mixture(danish("female", 2012), penalty=0.5)
