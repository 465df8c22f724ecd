"""How a frailty fit ended, and whether its law suits the data. One fit and many are judged alike."""

import math

import numpy as np
import pandas as pd

from mortlab._types import FloatArray
from mortlab.frailty.ascent import Points
from mortlab.frailty.law import PARAMETERS
from mortlab.frailty.likelihood import LEVEL, LEVEL_LIMIT, SIGMA2, Likelihood

ABSURD_SIGMA2 = 10
ABSURD_MEAN_FRAILTY = 0.01
ABSURD_A0 = 3  # frailty acts from birth, so it cannot rest on a baseline of 20 deaths a year there
SECOND_BRANCH = 1  # the variance from which inverse Gaussian frailty turns back towards no frailty
PLAIN_MISFIT = 0.15  # the law is a few per cent off in the largest populations, and that is no fault


def parameter_count(frailty: str) -> int:
    return 3 if frailty == "none" else 4


def akaike(loglik: "float | pd.Series", frailty: str) -> "float | pd.Series":
    return 2 * parameter_count(frailty) - 2 * loglik


def frailty_p_value(statistic: float, sigma2: float, frailty: str) -> float:
    """The upper tail of an equal mixture of 0 and chi-squared with one degree of freedom.

    Inverse Gaussian frailty has a second branch of peaks, at large variances, which gives chance another way
    to win. Those are held to chi-squared with two degrees of freedom, or false alarms would reach 13%.
    """
    if statistic <= 0:
        return 1.0
    if frailty == "inverse_gaussian" and sigma2 > SECOND_BRANCH:
        return math.exp(-statistic / 2)
    return math.erfc(math.sqrt(statistic / 2)) / 2


def statuses(likelihood: Likelihood, peaks: Points, frailty: str) -> list[str]:
    """See `FrailtyFit`. An absurd baseline has run off at any sigma2, since a trace of frailty then acts."""
    theta = peaks.theta
    absurd = (theta[:, SIGMA2] > ABSURD_SIGMA2) | (theta[:, LEVEL] >= LEVEL_LIMIT)
    if frailty != "none":
        absurd |= theta @ likelihood.to_params[0] > ABSURD_A0
        absurd |= likelihood.first_mean_frailty(theta) < ABSURD_MEAN_FRAILTY
    on_bound = (theta <= likelihood.lower)[:, : parameter_count(frailty)].any(axis=1)
    at_peak = np.where(on_bound, "on a bound", "converged")
    return np.where(absurd, "ran off", np.where(peaks.converged, at_peak, "not converged")).tolist()


def tabulate(likelihood: Likelihood, peaks: Points, frailty: str) -> pd.DataFrame:
    """Parameters, log-likelihood and status of each peak."""
    params = pd.DataFrame(peaks.theta @ likelihood.to_params.T, columns=PARAMETERS)
    return params.assign(loglik=peaks.loglik, status=statuses(likelihood, peaks, frailty))


def relative_misfit(likelihood: Likelihood, loglik: float | FloatArray) -> FloatArray:
    """By how much each schedule's law misses the rate at a typical death, beyond what chance can do.

    Rates that are off by a share r add about r² for each death to the deviance. Chance adds at most about
    the number of cells, plus four of its standard deviations.
    """
    cells = len(likelihood.ages)
    excess = 2 * (likelihood.saturated - loglik) - cells - 4 * math.sqrt(2 * cells)
    return np.sqrt(np.maximum(excess, 0) / likelihood.total_deaths)
