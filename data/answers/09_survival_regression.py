"""The answers to the exercises of notebook 09. Each argument is the lesson's variable of that name."""

import numpy as np
from scipy import stats

import mortlab as ml
from mortlab.compendium.in_notebook.answers import exercise


def excess_deaths(trial, arm):
    """An arm's deaths, less those expected if the arms were alike."""
    deaths = trial[trial["event"]]
    shares = [(trial["arm"][trial["time"] >= t] == arm).mean() for t in deaths["time"]]
    return (deaths["arm"] == arm).sum() - sum(shares)


@exercise(1, hint="At β = 0 all the weights are equal.")
def my_slope(trial):
    return excess_deaths(trial, "surgery")


@my_slope.route
def from_nelson_aalen(trial):
    hazard = ml.survival.kaplan_meier(trial).table["cumulative_hazard"]
    surgery = trial[trial["arm"] == "surgery"]
    return surgery["event"].sum() - hazard.asof(surgery["time"].to_numpy()).sum()


@my_slope.mistake
def the_other_arm(trial):
    """That takes x = 1 for the drug, not for surgery."""
    return excess_deaths(trial, "drug")


@exercise(2, hint="Write H(t) as a function of time multiplied by one of the covariates.", printed="1.73")
def my_log_ratio(weibull):
    return -weibull.params["arm[control]"] / weibull.scale


@my_log_ratio.route
def from_the_curves(weibull, arms):
    hazards = -np.log(weibull.survival(arms, 10).iloc[0])
    return np.log(hazards["control"] / hazards["6-MP"])


@my_log_ratio.mistake
def wrong_sign(weibull):
    """Mind the sign: what shortens life raises the hazard."""
    return weibull.params["arm[control]"] / weibull.scale


def ratio_with_limits(fit, term, difference, level):
    margin = stats.norm.ppf(0.5 + level / 2) * fit.standard_errors[term]
    ratios = np.exp(difference * (fit.params[term] + np.array([0, -margin, margin])))
    return dict(zip(("ratio", "lower", "upper"), ratios, strict=True))


@exercise(3, hint="The covariate is the logarithm of the count.")
def my_ratio(leuk_cox, cell_counts, level):
    return ratio_with_limits(leuk_cox, "log count", np.ptp(np.log(cell_counts)), level)


@my_ratio.route
def in_other_units(leuk, cell_counts, ties, level):
    rescaled = leuk.assign(steps=leuk["log count"] / np.ptp(np.log(cell_counts)))
    fit = ml.survival.fit_cox(rescaled, ["test", "steps"], ties=ties, level=level)
    return fit.coefficients.loc["steps", ["hazard_ratio", "lower", "upper"]].tolist()


@my_ratio.mistake
def one_unit(leuk_cox, level):
    """That is the ratio for one unit of the log count."""
    return ratio_with_limits(leuk_cox, "log count", 1, level)


def with_product(leuk, ties):
    data = leuk.assign(product=leuk["log count"] * (leuk["test"] == "present"))
    return ml.survival.fit_cox(data, ["test", "log count", "product"], ties=ties)


@exercise(4, hint="Twice the gain is χ² with one degree of freedom.")
def my_p_value(leuk, leuk_cox, ties):
    return stats.chi2.sf(2 * (with_product(leuk, ties).loglik - leuk_cox.loglik), 1)


@my_p_value.route
def from_the_two_tests(leuk, leuk_cox, ties):
    gains = with_product(leuk, ties).tests["statistic"] - leuk_cox.tests["statistic"]
    return 2 * stats.norm.sf(np.sqrt(gains["likelihood_ratio"]))


@my_p_value.mistake
def gain_not_doubled(leuk, leuk_cox, ties):
    """The statistic is twice the gain in log-likelihood."""
    return stats.chi2.sf(with_product(leuk, ties).loglik - leuk_cox.loglik, 1)


@my_p_value.mistake
def wald(leuk, ties):
    """That is Wald's test of the product, not the likelihood ratio."""
    return with_product(leuk, ties).coefficients.loc["product", "p_value"]
