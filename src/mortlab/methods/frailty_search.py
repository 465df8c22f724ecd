"""The global search: trace the profile likelihood over a grid of variances, then climb each of its peaks."""

import numpy as np
from numpy.typing import NDArray

from mortlab._types import FloatArray
from mortlab.methods.frailty_likelihood import SIGMA2_LIMIT, Likelihood, Peaks

__all__: list[str] = []

GRID = np.array([0, 0.03, 0.1, 0.2, 0.35, 0.6, 1, 2, 4, 10, 30, SIGMA2_LIMIT])


def maximise(likelihood: Likelihood, frailty: str) -> Peaks:
    """The highest maximum of each schedule."""
    count = len(likelihood.deaths)
    grid = GRID[:1] if frailty == "none" else GRID
    owners = np.repeat(np.arange(count), len(grid))
    starts = _starts(likelihood, grid).reshape(-1, 4)
    peaks = likelihood.climb(starts, owners, hold_sigma2=True, steps=30)
    if frailty != "none":
        peaks = likelihood.climb(peaks.theta, owners, hold_sigma2=False, steps=60)
    return _best(peaks, owners)


def _best(peaks: Peaks, owners: NDArray[np.intp]) -> Peaks:
    order = np.lexsort((-(peaks.loglik + 1e-6 * peaks.converged), owners))
    first = order[np.unique(owners[order], return_index=True)[1]]
    return Peaks(*(field[first] for field in peaks))


def _starts(likelihood: Likelihood, grid: FloatArray) -> FloatArray:
    deaths, exposure, powers = likelihood.deaths, likelihood.exposure, likelihood.powers
    rate = np.divide(deaths, exposure, out=np.zeros_like(deaths), where=deaths > 0)
    cumulative = np.cumsum(rate, axis=1) - rate / 2
    tilt = grid[:, None] * cumulative[:, None]
    response = np.log(np.where(rate > 0, rate, 1))[:, None] + (
        tilt if likelihood.shape == 1 else np.log1p(tilt)
    )
    weighted = deaths[:, None] * powers
    coefficients = np.linalg.solve(weighted @ powers.T, weighted @ response.mT).mT
    return np.concatenate(
        [coefficients, np.broadcast_to(grid[:, None], (*coefficients.shape[:2], 1))], axis=2
    )
