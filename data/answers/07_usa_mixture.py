"""The answers to the exercises of notebook 07. Each argument is the lesson's variable of that name."""

import numpy as np
from scipy import stats

import mortlab as ml
from mortlab.compendium.in_notebook.answers import exercise


@exercise(2, hint="Weigh all three means as in equation (4).")
def my_mean(one):
    return one.components["share"] @ one.components["mean"]


@my_mean.route
def from_scipy(one):
    eta, alpha, xi_m, omega_m, lambda_m, xi_M, omega_M, lambda_M = one.params
    early, late = stats.skewnorm.mean([lambda_m, lambda_M], [xi_m, xi_M], [omega_m, omega_M])
    return eta * stats.halfnorm.mean() + (1 - eta) * (alpha * early + (1 - alpha) * late)


@my_mean.mistake
def of_the_modes(one):
    """These are the modes. A skewed component's mean lies elsewhere."""
    return one.components["share"] @ one.components["mode"]


@my_mean.mistake
def without_infants(one):
    """The infants count too: the other two weights each have a factor of 1 − η."""
    later = one.components.drop("infant")
    return np.average(later["mean"], weights=later["share"])


@my_mean.mistake
def of_the_life_table(deaths):
    """That is the mean of the life table's deaths. The mixture's comes from its parameters."""
    return np.average(deaths.index + 0.5, weights=deaths)


@exercise(3, hint="The total must stay the same.")
def my_location(deaths):
    return ml.fit_mixture(deaths.groupby(np.minimum(deaths.index, 75)).sum()).params["xi_M"]


@my_location.route
def from_the_counts(data, example):
    closed = ml.death_curves(data[data["year"] == example], open_ages=75, infant=0.1)
    return ml.fit_mixture(closed[example]).params["xi_M"]


@my_location.mistake
def cut_off(deaths):
    """The deaths after 75 are dropped. They belong in the last value."""
    return ml.fit_mixture(deaths.loc[:75]).params["xi_M"]


@exercise(4, hint="Both fractions have the component's deaths at 15–49 on top.")
def my_overlap(one):
    early = one.curves.loc[15:49].sum()
    return {
        "of the component": early["premature"] / one.curves["premature"].sum(),
        "of the deaths at 15–49": early["premature"] / early["fitted"],
    }


@my_overlap.route
def by_probabilities(one):
    p = ml.mixture.mixture_curves(one.params)
    early = p.iloc[15:50].sum()
    return [early["premature"] / p["premature"].sum(), early["premature"] / early["fitted"]]


@my_overlap.mistake
def of_all_deaths(one):
    """Divide the first by the component's own deaths, not by all deaths."""
    early = one.curves.loc[15:49].sum()
    return [early["premature"] / one.curves["fitted"].sum(), early["premature"] / early["fitted"]]
