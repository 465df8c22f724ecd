"""The answers to the exercises of notebook 01. Each argument is the lesson's variable of that name."""

import numpy as np
from scipy import stats

import mortlab as ml
from mortlab.compendium.in_notebook.answers import exercise


def _below_the_fit(example, mu):
    deaths, exposure = example.table["deaths"], example.table["exposure"]
    return example.loglik - np.sum(deaths * np.log(mu) - exposure * mu)


def _inverse_gaussian(example, factor=2):
    """The hazard at mid-age, from the baseline and its integral."""
    baseline = ml.frailty.FrailtyLaw({**example.params, "sigma2": 0}, "none")
    x = example.table["age"] + 0.5
    return baseline.hazard(x) / np.sqrt(1 + factor * example.params["sigma2"] * baseline.cumulative_hazard(x))


@exercise(2, hint="Only the line for mu changes.")
def my_shortfall(example):
    law = ml.frailty.FrailtyLaw(example.params, "inverse_gaussian")
    return _below_the_fit(example, law.hazard(example.table["age"] + 0.5))


@my_shortfall.route
def from_the_baseline(example):
    return _below_the_fit(example, _inverse_gaussian(example))


@my_shortfall.mistake
def without_the_two(example):
    """Look again at the factor before σ² M under the root."""
    return _below_the_fit(example, _inverse_gaussian(example, factor=1))


@my_shortfall.mistake
def refitted(example):
    """That is the best inverse Gaussian fit. Keep the parameters of `example`."""
    return example.loglik - ml.fit_frailty(example.table, "inverse_gaussian").loglik


def _gain_at_2000_deaths(example):
    small = example.table.copy()
    small[["deaths", "exposure"]] *= 2000 / small["deaths"].sum()
    return ml.fit_frailty(small).loglik - ml.fit_frailty(small, "none").loglik


@exercise(3, hint="Under no frailty, twice the gain is 0 half of the time.")
def my_p_value(example):
    return stats.chi2.sf(2 * _gain_at_2000_deaths(example), df=1) / 2


@my_p_value.route
def from_the_normal(example):
    statistic = example.likelihood_ratio_test()["statistic"] * 2000 / example.table["deaths"].sum()
    return stats.norm.sf(np.sqrt(statistic))


@my_p_value.mistake
def the_whole_tail(example):
    """That ignores that σ² = 0 lies on the edge of the parameter space."""
    return stats.chi2.sf(2 * _gain_at_2000_deaths(example), df=1)


@my_p_value.mistake
def the_gain_itself(example):
    """The test's statistic is not the gain itself."""
    return stats.chi2.sf(_gain_at_2000_deaths(example), df=1) / 2
