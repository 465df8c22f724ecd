"""The simulated quantile: what chance alone would do to the cells, and how far it would push the map."""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from mortlab._core.options import check_whole
from mortlab._types import FloatArray
from mortlab.sizer_maps.cells import Cells, Estimation


def seeded(draws: int, seed: int, alpha: float) -> np.random.Generator:
    """The source of the noise, once it is known that so many draws can give a p-value of `alpha`."""
    check_whole("draws", draws, int(np.ceil(1 / alpha - 1e-9)) - 1)
    return np.random.default_rng(check_whole("seed", seed, 0))


def draw_noise(cells: Cells, draws: int, rng: np.random.Generator) -> NDArray[np.float32]:
    """Pearson residuals (cell, draw) of Poisson deaths, less what a refit of the model would absorb.

    Poisson draws keep the skewness of small counts, which normal draws would miss.
    """
    mean = np.minimum(cells.mean_deaths, 1e12)[:, None]  # NumPy has a limit; the residuals are normal by then
    residuals = (rng.poisson(mean, (len(mean), draws)) - mean) / np.sqrt(np.where(mean > 0, mean, 1))
    if cells.estimation is not None and cells.estimation.room.size:
        residuals -= _absorbed(residuals, np.sqrt(cells.mean_deaths)[:, None], cells.estimation)
    return residuals.astype(np.float32)


def _absorbed(residuals: FloatArray, root: FloatArray, estimation: Estimation) -> FloatArray:
    """One scoring step from the fit towards each draw, kept within the parameters' bounds.

    There are at most three bounds, so we try every set that might bind, and keep the best feasible step.
    """
    design = root * estimation.gradient
    scale = np.maximum(np.linalg.norm(design, axis=0), 1e-100)
    basis, triangle = np.linalg.qr(design / scale)
    target, floor = basis.T @ residuals, -estimation.room * scale
    bounded = np.flatnonzero(np.isfinite(floor)).tolist()
    if (
        bounded == [len(floor) - 1]
        and triangle.shape[0] == len(floor)
        and abs(triangle.diagonal()).min() > 1e-7
    ):
        # The usual case, with only sigma2 bounded: it alone moves the fit along the last basis vector.
        pivot = triangle[-1, -1]
        target[-1] = pivot * np.maximum(target[-1] / pivot, floor[-1])
        return basis @ target

    best, least = np.zeros_like(target), np.full(target.shape[1], np.inf)
    for held in (list(held) for size in range(len(bounded) + 1) for held in combinations(bounded, size)):
        free = [column for column in range(len(floor)) if column not in held]
        forced = (triangle[:, held] @ floor[held])[:, None]
        step = np.linalg.pinv(triangle[:, free], rcond=1e-10) @ (target - forced)
        moved = forced + triangle[:, free] @ step
        miss = ((target - moved) ** 2).sum(axis=0)
        better = (miss < least) & (step >= floor[free, None]).all(axis=0)
        best, least = np.where(better, moved, best), np.where(better, miss, least)
    return basis @ best


def simulated_quantile(maxima: FloatArray, alpha: float) -> float:
    """The |z| above which `monte_carlo_p` is at most `alpha`."""
    return float(np.sort(maxima)[-int(alpha * (len(maxima) + 1) + 1e-9)])


def monte_carlo_p(maxima: FloatArray, observed: float) -> float:
    """The share of maps, the observed one included, whose largest |z| is at least the observed."""
    return float(1 + np.count_nonzero(maxima >= observed)) / (len(maxima) + 1)
