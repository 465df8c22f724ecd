"""The answers to the exercises of notebook 04. Each argument is the lesson's variable of that name."""

import numpy as np
import pandas as pd
from scipy import stats

import mortlab as ml
from mortlab.compendium.in_notebook.answers import exercise


def weighted_slopes(year, rate, weights):
    """The slope for each row of weights. A row that holds one year has none."""
    slopes = pd.Series(np.nan, year)
    for at, row in zip(year, weights, strict=True):
        if np.count_nonzero(row) > 1:
            slopes[at] = np.polyfit(year - at, rate, 1, w=np.sqrt(row))[0]
    return slopes


@exercise(1, hint="Multiply w by the exposure, and centre u again.")
def my_slopes(year, rate, w, exposure):
    return weighted_slopes(year, rate, w * exposure)


@my_slopes.route
def by_covariance(year, rate, w, exposure):
    matrices = [np.cov(year, rate, aweights=row * exposure) for row in w]
    return [each[0, 1] / each[0, 0] for each in matrices]


@my_slopes.mistake
def unweighted(A, rate):
    """These are the slopes without the exposure in the weights."""
    return A @ rate


@my_slopes.mistake
def not_centred_again(w, exposure, centred, rate):
    """The weights have changed, so the weighted mean of u has too."""
    return (w * exposure * centred) @ rate / (w * exposure * centred**2).sum(axis=1)


@exercise(3, hint="Take the largest |z| over the years, for each series.", rtol=0.03)
def my_quantile(data, h, year):
    constant = data.assign(deaths=1000 * data["exposure"])
    row = ml.sizer(constant, along="year", bandwidths=[h], locations=year, weighted=False, draws=20_000)
    return row.critical.item()


@my_quantile.route
def from_poisson_deaths(A, exposure):
    rates = np.random.default_rng(1).poisson(exposure, (10_000, len(exposure))) / exposure
    return np.quantile(abs(rates @ A.T / np.sqrt(A**2 @ (1 / exposure))).max(axis=1), 0.95)


@my_quantile.mistake
def pointwise():
    """That is the 95% point of one |z|, not of the largest in a series."""
    return 1.96


@my_quantile.mistake
def as_if_independent(year):
    """That formula takes the years' z for independent, but their windows overlap. Simulate them."""
    return stats.norm.ppf((1 + 0.95 ** (1 / len(year))) / 2)


@my_quantile.mistake
def bonferroni(year):
    """Bonferroni's bound ignores that the windows overlap. Simulate the series."""
    return stats.norm.isf(0.025 / len(year))
