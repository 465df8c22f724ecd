"""The simulated quantile: what chance alone would do to the cells, and how far it would push the map."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from mortlab._core.options import check_whole
from mortlab._types import FloatArray
from mortlab.sizer_maps.cells import Cells, Estimation


@dataclass(frozen=True)
class Evidence:
    """Each pixel's weighted sum Σ a r of rates r, which is 0 but for chance if the model is true."""

    estimate: FloatArray
    error: FloatArray  # NaN where the pixel has no test
    swing: FloatArray  # Σ|a|: the most that the estimate moves if no rate moves by over 1
    maxima: FloatArray  # the largest |z| of each simulated map

    def z(self, tolerance: float = 0.0) -> FloatArray:
        """The estimate in standard errors, less the part that a misfit within `tolerance` could explain."""
        allowed = tolerance * self.swing
        unexplained = self.estimate - self.estimate.clip(-allowed, allowed)
        return unexplained / np.where(self.error > 0, self.error, np.nan)

    def p_value(self, tolerance: float = 0.0) -> float:
        """The share of maps, this one included, with so large a |z|. NaN if there is none to compare."""
        largest = np.fmax.reduce(np.abs(self.z(tolerance)), axis=None)
        if np.isnan(largest) or not self.maxima.size:
            return np.nan
        return float(1 + np.count_nonzero(self.maxima >= largest)) / (len(self.maxima) + 1)

    def critical(self, alpha: float) -> float:
        """The |z| above which the p-value is at most `alpha`."""
        return float(np.sort(self.maxima)[-int(alpha * (len(self.maxima) + 1) + 1e-9)])

    def least_misfit(self, critical: FloatArray | float) -> float:
        """The tolerance at which the last pixel loses its colour."""
        margins = (np.abs(self.z()) - critical) * self.error / self.swing
        return float(np.fmax.reduce(margins.clip(min=0), axis=None))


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
