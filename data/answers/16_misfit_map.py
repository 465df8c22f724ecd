"""The answers to the exercises of notebook 16. Each argument is the lesson's variable of that name."""

import numpy as np

from mortlab.compendium.in_notebook.answers import exercise


@exercise(1, hint="Only the second factor of K changes: it has x - x0, and the new width.")
def my_z(x, t, x0, t0, D, E, k):
    weights = k((t - t0) / 10) * k((x - x0) / 3)
    return weights @ (D - E) / np.sqrt(weights**2 @ E)


@my_z.route
def from_the_map(plain, x0, t0):
    return plain.z.loc[("age", 10, 3, x0), t0]


@my_z.mistake
def along_the_cohort(plain, x0, t0):
    """That window still follows the cohort."""
    return plain.z.loc[("cohort", 10, 3, x0), t0]


@my_z.mistake
def weights_not_squared(x, t, x0, t0, D, E, k):
    """The variance of a weighted sum has the squares of the weights."""
    weights = k((t - t0) / 10) * k((x - x0) / 3)
    return weights @ (D - E) / np.sqrt(weights @ E)


@exercise(3, hint="Put D = (1 + e) E in the formula for z, with the fund's E, and solve for e.")
def my_excess(plain, K, E):
    return 10 * plain.critical * np.sqrt(K**2 @ E) / (K @ E)


@my_excess.route
def by_scaling_a_trial(plain, K, E):
    fund = E / 100
    z_at_one_per_cent = K @ (1.01 * fund - fund) / np.sqrt(K**2 @ fund)
    return 0.01 * plain.critical / z_at_one_per_cent


@my_excess.mistake
def for_the_country(plain, K, E):
    """That is for the whole population. The fund expects a hundredth of its deaths."""
    return plain.critical * np.sqrt(K**2 @ E) / (K @ E)


@my_excess.mistake
def pointwise(K, E):
    """1.96 would do for one window chosen in advance. The map looks at thousands."""
    return 19.6 * np.sqrt(K**2 @ E) / (K @ E)
