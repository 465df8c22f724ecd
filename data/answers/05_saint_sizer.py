"""The answers to the exercises of notebook 05. Each argument is the lesson's variable of that name."""

import numpy as np

from mortlab.compendium.in_notebook.answers import exercise


def pearson_terms(age, deaths, expected):
    """Of the younger half of the ages, and their expected deaths."""
    young = age < np.median(age)
    return ((deaths - expected) ** 2 / expected)[young], expected[young]


@exercise(2, hint="Both X² and the expected deaths are summed over the younger ages only.")
def my_deviation(age, deaths, expected):
    terms, weights = pearson_terms(age, deaths, expected)
    return np.sqrt(max(terms.sum() - len(terms), 0) / weights.sum())


@my_deviation.route
def as_a_weighted_mean(age, ratio, expected):
    young = age < np.median(age)
    return np.sqrt(max(np.average(((ratio - 1) ** 2 - 1 / expected)[young], weights=expected[young]), 0))


@my_deviation.mistake
def noise_left_in(age, deaths, expected):
    """That still holds the Poisson noise, which adds about 1 to X² for each age."""
    terms, weights = pearson_terms(age, deaths, expected)
    return np.sqrt(terms.sum() / weights.sum())


@my_deviation.mistake
def over_all_deaths(age, deaths, expected):
    """Divide by the expected deaths of the younger ages, not of all."""
    terms, _ = pearson_terms(age, deaths, expected)
    return np.sqrt(max(terms.sum() - len(terms), 0) / expected.sum())


@exercise(3, hint="The fit and the slope stay as they are. What happens to the variance?")
def my_z(z):
    return z / np.sqrt(5)


@my_z.route
def from_the_formula(to_slope, ratio, expected):
    return to_slope @ ratio / np.sqrt(to_slope**2 @ (5 / expected))


@my_z.mistake
def by_the_variance(z):
    """The variance grows fivefold, but z has its square root."""
    return z / 5
