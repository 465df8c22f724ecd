"""The answers to the exercises of notebook 08. Each argument is the lesson's variable of that name."""

import numpy as np
import pandas as pd
from scipy import optimize, stats

import mortlab as ml
from mortlab.compendium.in_notebook.answers import exercise

LATE = pd.DataFrame({"entry": [0, 0, 1, 1], "time": [1, 3, 2, 3], "event": [1, 0, 1, 0]})


@exercise(2, hint="The sum runs over all the patients, censored or not.")
def my_beta(time, event):
    return np.sqrt(event.sum() / (time**2).sum())


@my_beta.route
def by_search(weibull_loglik):
    return optimize.minimize_scalar(lambda beta: -weibull_loglik(2, beta), bounds=(1e-4, 1)).x


@my_beta.mistake
def without_the_root(time, event):
    """That is β to the power α."""
    return event.sum() / (time**2).sum()


@my_beta.mistake
def at_the_best_shape(beta_hat):
    """That is β at the best α, not at α = 2."""
    return beta_hat


@exercise(3, hint="Could a life that enters at 1 have been seen to die at 1?")
def my_survival():
    return ml.survival.kaplan_meier(LATE, entry="entry").table.loc[[1, 2], "survival"]


@my_survival.route
def by_counting():
    return [1 - 1 / 2, (1 - 1 / 2) * (1 - 1 / 3)]


@my_survival.mistake
def entrants_at_risk_at_once():
    """A life that enters at 1 is not yet at risk at 1."""
    return [1 - 1 / 4, (1 - 1 / 4) * (1 - 1 / 3)]


@exercise(4, hint="Solve S(t) = 1/2.", printed="27.6")
def my_median(fitted):
    return fitted["Exponential"].median()


@my_median.route
def from_the_totals(time, event):
    return np.log(2) * time.sum() / event.sum()


@my_median.mistake
def the_mean(time, event):
    """That is the mean, not the median."""
    return time.sum() / event.sum()


def at_ten_years(seen, died, level, interval="plain"):
    lives = pd.DataFrame({"time": seen, "event": died})
    row = ml.survival.kaplan_meier(lives, interval=interval, level=level).table.loc[:10].iloc[-1]
    return {"estimate": row["survival"], "lower": row["lower"], "upper": row["upper"]}


@exercise(5, hint="Read the curve at the last time that is not beyond 10.")
def my_ten_years(seen, died, level):
    return at_ten_years(seen, died, level)


@my_ten_years.route
def by_greenwood(seen, died, level):
    at_risk = np.array([(seen >= t).sum() for t in seen[died & (seen <= 10)]])
    survival = np.prod(1 - 1 / at_risk)
    margin = stats.norm.ppf(0.5 + level / 2) * np.sqrt((1 / (at_risk * (at_risk - 1))).sum())
    return survival * np.array([1, 1 - margin, 1 + margin])


@my_ten_years.mistake
def censoring_taken_for_death(seen, died, level):
    """This counts the censored lives as deaths."""
    return at_ten_years(seen, np.ones_like(died), level)


@my_ten_years.mistake
def log_limits(seen, died, level):
    """These are log limits, the default. The question asks for plain ones."""
    return at_ten_years(seen, died, level, "log")


@my_ten_years.mistake
def log_log_limits(seen, died, level):
    """These are log-log limits, as lifelines gives. The question asks for plain ones."""
    return at_ten_years(seen, died, level, "log-log")
