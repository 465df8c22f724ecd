"""A gamma frailty fit against Nelder–Mead with numerical integration, and many fits against a loop."""

import math
import warnings

import numpy as np
import pandas as pd
from scipy.integrate import quad
from scipy.optimize import minimize
from timing import Result, seconds

import mortlab as ml
from mortlab.frailty.batch import fit_frailties

AGES = (40, 98)
YEARS = (1975, 1985, 1995, 2005)
SHORT = 0.01  # units of log-likelihood


def plain_fit(table: pd.DataFrame, *, restart: bool) -> float:
    """The log-likelihood that Nelder–Mead reaches from a regression of the log rates.

    Its simplex can collapse before the maximum. With `restart` it begins afresh from its answer for as long
    as that helps.
    """
    deaths, exposure = table["deaths"].to_numpy(), table["exposure"].to_numpy()
    x = table["age"].to_numpy() + 0.5

    def minus_loglik(params: np.ndarray) -> float:
        a0, a1, a2, sigma2 = params.tolist()
        integral = [quad(lambda s: math.exp(a0 + a1 * s + a2 * s * s), 0, age)[0] for age in x]
        hazard = np.exp(a0 + a1 * x + a2 * x**2) / (1 + sigma2 * np.array(integral))
        return exposure @ hazard - deaths @ np.log(hazard)

    start, least = [*np.polyfit(x, np.log(deaths / exposure), 2)[::-1], 0.1], math.inf
    bounds = [(None, None)] * 3 + [(0, None)]
    while True:
        found = minimize(minus_loglik, start, method="Nelder-Mead", bounds=bounds, options={"maxfev": 5000})
        if not restart or least - found.fun < SHORT:
            return -found.fun
        start, least = found.x, found.fun


def times(table: pd.DataFrame) -> list[float]:
    return [
        seconds(lambda: ml.fit_frailty(table), repeat=5),
        seconds(lambda: plain_fit(table, restart=True), repeat=1),
        seconds(lambda: plain_fit(table, restart=False), repeat=1),
    ]


def stops_short(sample: list[pd.DataFrame], *, restart: bool) -> int:
    leads = np.array([ml.fit_frailty(table).loglik - plain_fit(table, restart=restart) for table in sample])
    if leads.min() < -1e-5:
        raise AssertionError("Nelder–Mead found a higher maximum than fit_frailty.")
    return int((leads > SHORT).sum())


def run() -> list[Result]:
    denmark = ml.load("Denmark", ages=AGES, source="bundled")
    tables = [table for _, table in denmark.groupby(["sex", "year"])]
    sample = [table for table in tables if table["year"].iloc[0] in YEARS]
    with warnings.catch_warnings(action="ignore", category=ml.FitWarning):
        short, short_once = stops_short(sample, restart=True), stops_short(sample, restart=False)
        # The methods take turns, so that a busy spell of the machine slows them all.
        rounds = [[times(table) for table in sample] for _ in range(2)]
        looped = seconds(lambda: [ml.fit_frailty(table) for table in tables])
        together = seconds(lambda: fit_frailties(denmark, "gamma"))
    ours, restarted, once = 1000 * np.min(rounds, axis=0).mean(axis=0)
    return [
        Result(
            "One gamma frailty fit against Nelder–Mead with quad",
            once / ours,
            "times faster",
            f"mean of {len(sample)} Danish schedules, ages {AGES[0]}–{AGES[1]}: {ours:.1f} ms with "
            f"validation and the global search, against {once:.0f} ms for one run from one starting point, "
            f"which misses the maximum in {short_once}",
            at_least=50,
        ),
        Result(
            "One gamma frailty fit against Nelder–Mead restarted until it stops improving",
            restarted / ours,
            "times faster",
            f"{restarted:.0f} ms; it then misses the maximum in {short}",
        ),
        Result(
            "Gamma frailty fits in one pass against a loop",
            looped / together,
            "times faster",
            f"{len(tables)} Danish schedules: {1000 * together / len(tables):.1f} ms each with fit_frailties",
        ),
    ]
