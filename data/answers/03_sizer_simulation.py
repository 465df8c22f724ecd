"""The answers to the exercises of notebook 03. Each argument is the lesson's variable of that name."""

import numpy as np

from mortlab.compendium.in_notebook.answers import exercise


@exercise(1, hint="Use K, u, S0, S1, S2 and rate from above.")
def my_level(u, rate, K):
    return np.polyfit(u, rate, 1, w=np.sqrt(K))[1]


@my_level.route
def from_the_means(u, rate, K, slope):
    return np.average(rate, weights=K) - slope * np.average(u, weights=K)


@my_level.mistake
def kernel_average(rate, K):
    """That is a plain kernel average. Near an end the term in S1 matters."""
    return np.average(rate, weights=K)


@exercise(3, hint='The paper\'s quantile is "blocks_lives".')
def my_shares(null_maps):
    return {name: maps["equal", "observed", "blocks_lives"].mean() for name, maps in null_maps.items()}


@my_shares.route
def from_the_table(alarms):
    return alarms["rate"].loc[:, "equal", "observed", "blocks_lives"].tolist()


@my_shares.mistake
def deaths_for_lives(null_maps):
    """The quantile "blocks" takes n to be the deaths. In the paper it is the lives."""
    return [maps["equal", "observed", "blocks"].mean() for maps in null_maps.values()]
