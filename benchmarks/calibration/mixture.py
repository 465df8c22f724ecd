"""Estimate ± 1.96 standard errors, as the share of the eight parameters covered.

A fit is flagged if it warns. Where the truth is no mixture, the target is the fit to its expected deaths. A
dash means that all the fits, or all but one, were of the other kind. A fit with `penalty=True` is biased
on purpose, and gives no standard errors.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import mortlab as ml
from calibration import Row, draw, population, true_rate
from mortlab.mixture.model import PARAMETERS

REPLICATES, TRENDS, YEARS = 100, 50, 5
MIXTURES = {
    "a young-adult hump": [0.012, 0.05, 17, 18, 4, 90, 20, -3.5],
    "a shoulder in middle age": [0.005, 0.07, 62, 20, -4, 93, 15, -2.6],
}


def rates(params: list[float]) -> np.ndarray:
    deaths = ml.mixture.mixture_curves(pd.Series(params, PARAMETERS), open_age=101)["fitted"].to_numpy()
    q = (deaths / deaths[::-1].cumsum()[::-1])[:-1]
    return q / (1 - q / 2)


def years_of(truth: pd.DataFrame, count: int, rng: np.random.Generator) -> pd.DataFrame:
    return pd.concat([draw(truth, rng).assign(year=year) for year in range(count)])


def covered(params: pd.DataFrame, errors: pd.DataFrame, target: pd.Series) -> pd.Series:
    return ((params - target).abs() < 1.96 * errors).mean(axis=1)


def measure(size: str, rng: np.random.Generator) -> Iterator[Row]:
    truths = {name: rates(params) for name, params in MIXTURES.items()} | {
        "no mixture": true_rate(range(101))
    }
    flagged, cases = [], []
    for name, mx in truths.items():
        truth = population(size).assign(mx=mx)
        target = ml.fit_mixture(truth[["age"]].assign(deaths=mx, exposure=1.0)).params
        fits = ml.mixture.fit_mixture_by_year(years_of(truth, REPLICATES, rng))
        shares = covered(fits.params, fits.standard_errors, target)
        sound = np.array([not fits[year].notes for year in fits])
        yield Row(f"`fit_mixture`, not flagged: {name}", 0.95, shares[sound], "From deaths and exposure.")
        flagged += list(shares[~sound])
        cases.append((truth, target, fits))
    yield Row("`fit_mixture`, flagged: all three", 0.95, flagged, "The warning says not to trust them.")

    truth, target, fits = cases[0]
    bare = ml.mixture.fit_mixture_by_year(fits.dx.iloc[:, :40])
    remark = "The hump. These are for the radix of 100,000, not for the data, as a note says."
    yield Row(
        "`fit_mixture` of a bare `dx`", 0.95, covered(bare.params, bare.standard_errors, target), remark
    )

    trends = [
        ml.fit_mixture_trend(years_of(truth, YEARS, rng), degrees=1, starts=1)
        for _ in range(TRENDS if truth["exposure"] @ truth["mx"] * YEARS > 10_000 else 0)
    ]
    shares = [covered(fit.params, fit.standard_errors, target).mean() for fit in trends if not fit.notes]
    remark = (
        f"The hump, unchanged for {YEARS} years, and straight lines. The two small sizes are always flagged."
    )
    yield Row("`fit_mixture_trend`, not flagged", 0.95, shares, remark)
