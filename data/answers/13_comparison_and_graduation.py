"""The answers to the exercises of notebook 13. Each argument is the lesson's variable of that name."""

import numpy as np
from scipy import stats

import mortlab as ml
from mortlab.compendium.in_notebook.answers import exercise


def rescaled_chi_square(deaths, expected):
    scaled = expected * deaths.sum() / expected.sum()
    return ((deaths - scaled) ** 2 / scaled).sum()


@exercise(1, hint="Scale the expected deaths so that they add up to the actual ones.")
def my_p_value(deaths, expected):
    return stats.chi2.sf(rescaled_chi_square(deaths, expected), len(deaths) - 1)


@my_p_value.route
def from_scipy(deaths, expected):
    return stats.chisquare(deaths, expected * deaths.sum() / expected.sum()).pvalue


@my_p_value.mistake
def all_degrees_of_freedom(deaths, expected):
    """One parameter has been estimated from the deaths."""
    return stats.chi2.sf(rescaled_chi_square(deaths, expected), len(deaths))


def slope_and_error(table):
    line = ml.graduate(table[table["age"].between(60, 89)], "gompertz")
    return line.params["beta1"], line.standard_errors["beta1"]


def doubling(table, reach):
    slope, error = slope_and_error(table)
    times = np.log(2) / (slope + np.array([0, reach, -reach]) * error)
    return dict(zip(["estimate", "shortest", "longest"], times, strict=True))


@exercise(4, hint="Find limits for the slope first, then transform them.")
def my_doubling(nation):
    return doubling(nation, stats.norm.ppf(0.975))


@my_doubling.route
def with_the_rounded_point(nation):
    return list(doubling(nation, 1.96).values())


@my_doubling.variant
def by_the_delta_method(nation):
    slope, error = slope_and_error(nation)
    return np.log(2) / slope * (1 + np.array([0, -1.96, 1.96]) * error / slope)


@my_doubling.mistake
def limits_swapped(nation):
    """The steeper slope gives the shorter time."""
    return doubling(nation, -1.96)


@my_doubling.mistake
def of_the_course(course):
    """That is the course's region. Use nation."""
    return doubling(course, 1.96)


@exercise(5, hint="The expected deaths are the exposure times the standard rate.")
def my_ratio(nation, standard):
    cells = nation.set_index("age").loc[60:89]
    return cells["deaths"].sum() / (cells["exposure"] * standard).sum()


@my_ratio.route
def from_the_ratios(nation, standard):
    ratios = ml.graduation.standardised_ratios(nation[nation["age"].between(60, 89)], standard)
    return np.average(ratios["ratio"], weights=ratios["expected"])


@my_ratio.mistake
def mean_of_ratios(nation, standard):
    """That is the mean of the ages' ratios. Add up the deaths first, and then divide."""
    cells = nation.set_index("age").loc[60:89]
    return (cells["deaths"] / cells["exposure"] / standard).mean()
