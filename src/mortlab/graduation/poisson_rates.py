"""Penalised Poisson likelihood for rates: log-linear, with an added term (Makeham), or as a spline.

One scoring loop serves all three. statsmodels fits the first only, and takes a second to import.
"""

from dataclasses import dataclass

import numpy as np
import scipy  # its submodules load on first use
from scipy.special import xlogy

from mortlab._core import newton
from mortlab._types import FloatArray
from mortlab.graduation import intervals


@dataclass
class Solution:
    coefficients: FloatArray
    rates: FloatArray
    slopes: FloatArray  # of the rates, by the coefficients
    objective: float  # deviance plus penalty
    information: FloatArray  # Fisher's, penalty included
    effective_df: float
    trouble: str  # empty if it converged


def maximise(
    deaths: FloatArray,
    exposure: FloatArray,
    design: FloatArray,
    added: FloatArray | None = None,
    start: FloatArray | None = None,
    penalty: FloatArray | None = None,
) -> Solution:
    """Fit the rates m = added @ alpha + exp(design @ beta). The coefficients are alpha, then beta.

    Fisher scoring minimises deviance + sum(penalty * coefficients**2), by default from the overall rate.
    Without `added` and `penalty`, this is the Poisson GLM with a log link and the offset log(exposure).
    """
    if added is None:
        added = design[:, :0]
    if start is None:
        start = np.linalg.lstsq(design, np.full(len(design), np.log(deaths.sum() / exposure.sum())))[0]
    ridge = np.zeros(len(start)) if penalty is None else penalty

    def rates_and_slopes(coefficients: FloatArray) -> tuple[FloatArray, FloatArray]:
        alpha, beta = np.split(coefficients, [added.shape[1]])
        growth = np.exp(np.clip(design @ beta, -200, 200))
        return added @ alpha + growth, np.hstack([added, growth[:, None] * design])

    def likelihood(coefficients: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        rates, slopes = rates_and_slopes(coefficients)
        score = slopes.T @ (deaths / rates - exposure) - ridge * coefficients
        information = slopes.T @ (slopes * (exposure / rates)[:, None]) + np.diag(ridge)
        deviance = deviances(deaths, exposure * rates)[exposure > 0].sum() if rates.min() > 0 else np.inf
        return -float(deviance + ridge @ coefficients**2) / 2, score, information

    noise = 1e-14 * (1 + deaths.sum())
    best = newton.maximise(likelihood, start, solve=_solve, tolerance=1e-13, noise=noise, max_iterations=500)
    converged = abs(best.score @ _solve(best.information, best.score)) < 1e-6 and best.levelled_off
    trouble = "" if converged else "did not converge: the data do not determine its parameters"
    df = len(start) - (np.trace(_solve(best.information, np.diag(ridge))) if ridge.any() else 0.0)
    rates, slopes = rates_and_slopes(best.params)
    return Solution(best.params, rates, slopes, -2 * best.loglik, best.information, df, trouble)


def deviances(deaths: FloatArray, expected: FloatArray) -> FloatArray:
    """Each cell's part of the Poisson deviance."""
    return 2 * (xlogy(deaths, deaths / expected) - (deaths - expected))


def makeham(deaths: FloatArray, exposure: FloatArray, design: FloatArray, added: FloatArray) -> Solution:
    """The best of three starts: no added term, and constants below and near the lowest rates."""
    gompertz = maximise(deaths, exposure, design).rates
    solutions = []
    for constant in (0.0, -max(gompertz.min(), 1e-6), np.median(gompertz) / 2):
        beta = np.linalg.lstsq(design, np.log(np.maximum(gompertz - constant, gompertz / 20)))[0]
        if constant + np.exp(np.clip(design @ beta, -200, 200)).min() > 0:
            start = np.r_[constant, np.zeros(added.shape[1] - 1), beta]
            solutions.append(maximise(deaths, exposure, design, added, start))
    return min(solutions, key=lambda solution: solution.objective + 1e-6 * bool(solution.trouble))


def spline(
    deaths: FloatArray, exposure: FloatArray, ages: FloatArray, df: float | None
) -> tuple[Solution, intervals.Normal]:
    """The cubic smoothing spline for log m with `df` effective parameters (or REML's), and its limits."""
    basis, roughness = _spline_basis(ages)
    solved: dict[float, Solution] = {}

    def fit(log_weight: float) -> Solution:
        if log_weight not in solved:
            nearest = min(solved, key=lambda other: abs(other - log_weight), default=None)
            start = None if nearest is None else solved[nearest].coefficients
            penalty = np.exp(log_weight) * roughness
            solved[log_weight] = maximise(deaths, exposure, basis, start=start, penalty=penalty)
        return solved[log_weight]

    def reml(log_weight: float) -> float:
        solution = fit(log_weight)
        return solution.objective + np.linalg.slogdet(solution.information)[1] - (len(ages) - 2) * log_weight

    # From a weight that leaves a straight line down to one that leaves the crude rates.
    stiffest = np.log(1e5 * deaths.max() / roughness[2])
    grid = np.arange(stiffest, np.log(1e-4 / roughness[-1]), -2.0)
    if df is None:
        best = min(grid, key=reml)
        chosen = scipy.optimize.minimize_scalar(reml, bounds=(best - 2, best + 2), options={"xatol": 1e-3}).x
    else:
        chosen = next((value for value in grid if fit(value).effective_df >= df), grid[-1])
        if chosen < grid[0] and fit(chosen).effective_df >= df:
            chosen = scipy.optimize.brentq(
                lambda value: fit(value).effective_df - df, chosen, chosen + 2, xtol=1e-9
            )

    weight = intervals.loosened(np.exp(chosen))
    loose = fit(np.log(weight))
    stiffer = loose.information + np.diag((intervals.POINTWISE_SMOOTHING - 1) * weight * roughness)
    # Turned back to ages, so that the signs which the SVD gives the basis cannot change the band's draws.
    roots = {
        band: basis @ covariance_root(information) @ basis.T
        for band, information in zip(intervals.BANDS, (stiffer, loose.information), strict=True)
    }
    return fit(chosen), intervals.Normal(np.log(loose.rates), roots)


def covariance_root(information: FloatArray) -> FloatArray:
    """A matrix R with R R' = the inverse of the information: the one that round-off cannot turn or flip."""
    scale = np.sqrt(np.diag(information))
    values, vectors = np.linalg.eigh(information / np.outer(scale, scale))
    return np.asarray(vectors / np.sqrt(np.maximum(values, 1e-15)) @ vectors.T / scale[:, None])


def _spline_basis(ages: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Demmler and Reinsch's basis, in which the integral of s''(x)² is a weighted sum of squares.

    For the natural cubic spline through values g, that integral is g' Q R⁻¹ Q' g.
    """
    gaps = np.diff(ages)
    second_differences = np.diff(np.diff(np.eye(len(ages)), axis=0) / gaps[:, None], axis=0)
    beside = np.diag(gaps[1:-1] / 6, 1)
    overlap = np.diag((gaps[:-1] + gaps[1:]) / 3) + beside + beside.T
    _, singular, basis = np.linalg.svd(np.linalg.solve(np.linalg.cholesky(overlap), second_differences))
    return basis[::-1].T, np.r_[0.0, 0.0, singular[::-1] ** 2]


def _solve(matrix: FloatArray, right: FloatArray) -> FloatArray:
    try:
        return np.asarray(np.linalg.solve(matrix, right), dtype=float)
    except np.linalg.LinAlgError:
        return np.asarray(np.linalg.lstsq(matrix, right)[0], dtype=float)
