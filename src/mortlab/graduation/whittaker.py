"""Whittaker–Henderson graduation of log rates θ by Poisson likelihood, on a schedule or a surface.

The fit minimises deviance(θ) + θ'Pθ, where θ'Pθ = Σ λ |Δ²θ|², with one term for each axis. With the
expected deaths on the diagonal of W, its information is H = W + P. The λ minimise Laplace's approximation
to −2 log of the marginal likelihood, deviance + θ'Pθ + log|H| − log|P|₊ (Biessy, 2023).

The cells are laid out in lines along the shorter axis, which makes H a band matrix, two lines wide.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np
import scipy  # its submodules load on first use
from scipy.special import xlogy

from mortlab._core import newton
from mortlab._types import FloatArray
from mortlab.errors import DataError
from mortlab.graduation import intervals
from mortlab.graduation.banded import BandedCholesky

ROUGH = 0.5  # from the fit at a neighbouring λ, one or two Newton steps are enough to rank the criteria


@dataclass(frozen=True)
class Solution:
    """The fit at one λ for each axis of a `Grid`."""

    smoothing: FloatArray
    log_rates: FloatArray
    expected: FloatArray
    criterion: float  # −2 log of the marginal likelihood, less a constant
    information: BandedCholesky
    converged: bool


class Grid:
    """Deaths and exposure as lines x cells in a line, at the given positions. A schedule is one line."""

    def __init__(self, deaths: FloatArray, exposure: FloatArray, positions: list[FloatArray]) -> None:
        self.shape, self.deaths, self.exposure = deaths.shape, deaths.ravel(), exposure.ravel()
        self.positions = positions
        self.axes = [axis for axis in (0, 1) if self.shape[axis] > 2]  # those that can bend
        self.size = self.shape[1] * min(2, self.shape[0])
        self.differences = [second_differences(axis) for axis in positions]
        self.roughness = [each.T @ each for each in self.differences]
        self.eigenvalues = [_eigenvalues(each) for each in self.roughness]
        # Each axis's part of the positive eigenvalues of P, which is a Kronecker sum, for λ = 1.
        parts = np.array(np.meshgrid(*self.eigenvalues, indexing="ij")).reshape(2, -1)
        self._unit_spectrum = np.ascontiguousarray(parts[:, parts.any(axis=0)])
        crude = self.deaths / np.where(self.deaths > 0, self.exposure, 1)
        self._saturated = xlogy(self.deaths, crude) - self.deaths

    def start(self) -> FloatArray:
        return np.log((self.deaths + 0.5) / (self.exposure + 0.5 * self.exposure.sum() / self.deaths.sum()))

    def has_maximum(self) -> bool:
        """Do the cells with deaths pin down the lines and planes that the penalty leaves free?"""
        if self.shape[0] == 1:
            return bool(np.count_nonzero(self.deaths) >= 2)
        free = [np.vander(axis - axis.mean(), min(2, len(axis))) for axis in self.positions]
        design = reduce(np.kron, free)
        return bool(np.linalg.matrix_rank(design[self.deaths > 0]) == design.shape[1])

    def penalty_band(self, smoothing: FloatArray) -> FloatArray:
        """The diagonals of P, as `BandedCholesky` takes them."""
        lines, length = self.shape
        band = np.zeros((lines, length, 2 * length + 1 if lines > 2 else 3))
        for k in range(3):
            if lines > 2:
                band[: lines - k, :, k * length] += smoothing[0] * self.roughness[0].diagonal(k)[:, None]
            if length > 2:
                band[:, : length - k, k] += smoothing[1] * self.roughness[1].diagonal(k)
        return band.reshape(lines * length, -1).T

    def penalty(self, log_rates: FloatArray, axis: int) -> tuple[float, FloatArray]:
        """One axis's θ'Pθ and Pθ, for λ = 1. Differences come first, or a large λ would cost digits."""
        differences, surface = self.differences[axis], log_rates.reshape(self.shape)
        bends = differences @ surface if axis == 0 else surface @ differences.T
        pull = differences.T @ bends if axis == 0 else bends @ differences
        return float(np.vdot(bends, bends)), pull.ravel()

    def fit(self, smoothing: FloatArray, start: FloatArray, tolerance: float = 1e-8) -> Solution:
        band = self.penalty_band(smoothing)

        def likelihood(log_rates: FloatArray) -> tuple[float, FloatArray, FloatArray]:
            expected = self.exposure * np.exp(np.minimum(log_rates, 200))
            loglik = (self.deaths * log_rates - expected - self._saturated).sum()
            score = self.deaths - expected
            for axis in self.axes:
                penalty, pull = self.penalty(log_rates, axis)
                loglik -= smoothing[axis] * penalty / 2
                score -= smoothing[axis] * pull
            return loglik, score, expected

        def step(expected: FloatArray, score: FloatArray) -> FloatArray:
            return BandedCholesky(band, self.size, expected).solve(score)

        noise = 1e-13 * self.deaths.sum()
        best = newton.maximise(likelihood, start, solve=step, tolerance=tolerance, noise=noise)
        information = BandedCholesky(band, self.size, best.information)
        spectrum = smoothing @ self._unit_spectrum
        criterion = -2 * best.loglik + information.log_determinant() - np.log(spectrum).sum()
        return Solution(smoothing, best.params, best.information, criterion, information, best.levelled_off)

    def slopes(self, solution: Solution) -> tuple[FloatArray, FloatArray]:
        """The derivatives by each log λ of the criterion, and of θ."""
        squares, (lines, length) = solution.information.inverse_squares, self.shape
        leverage = solution.information.variances() * solution.expected
        # tr(H⁻¹P) along the lines; across them it is what is left of tr(H⁻¹H) = the number of cells.
        halves = self.size // length
        by_line = np.einsum("iajak->iajk", squares.reshape(-1, halves, length, halves, length))
        along = solution.smoothing[1] * np.sum(by_line * self.roughness[1], axis=(2, 3)).ravel()[:lines].sum()
        traces = np.array([lines * length - leverage.sum() - along, along])
        penalties, pulls = zip(*(self.penalty(solution.log_rates, axis) for axis in (0, 1)), strict=True)
        moves = -solution.information.solve(np.transpose(pulls) * solution.smoothing).T
        spectrum = solution.smoothing[:, None] * self._unit_spectrum
        ranks = (spectrum / spectrum.sum(axis=0)).sum(axis=1)
        return solution.smoothing * penalties + traces + moves @ leverage - ranks, moves


def _eigenvalues(roughness: FloatArray) -> FloatArray:
    """In rising order. The first two, of a straight line, are exactly 0."""
    if len(roughness) < 3:
        return np.zeros(len(roughness))
    band = np.zeros((3, len(roughness)))
    for k in range(3):
        band[k, : len(roughness) - k] = roughness.diagonal(k)
    values = scipy.linalg.eigvals_banded(band, lower=True)
    values = np.maximum(values, 1e-16 * values[-1])  # anything smaller is round-off
    values[:2] = 0
    return np.asarray(values, dtype=float)


def second_differences(positions: FloatArray) -> FloatArray:
    """The matrix Δ². At uneven steps it is scaled so that |Δ²θ|² is still near the integral of θ''²."""
    gaps = np.diff(positions)
    slopes = np.diff(np.eye(len(positions)), axis=0) / gaps[:, None]
    return np.diff(slopes, axis=0) / np.sqrt((gaps[1:] + gaps[:-1]) / 2)[:, None]


def choose_smoothing(grid: Grid) -> Solution:
    """The fit of greatest marginal likelihood, from λ that leave the crude rates to λ that leave a line."""
    typical = grid.deaths.mean()
    loosest = np.log([1e-3 / grid.eigenvalues[axis][-1] for axis in grid.axes])
    stiffest = np.log([1e3 * typical / grid.eigenvalues[axis][2] for axis in grid.axes])

    def fit(log_smoothing: FloatArray, start: FloatArray, tolerance: float = 1e-8) -> Solution:
        smoothing = np.zeros(2)
        smoothing[grid.axes] = np.exp(log_smoothing)
        return grid.fit(smoothing, start, tolerance)

    if len(grid.axes) == 1:  # a schedule's criterion may dip twice, and rough fits show where it is lowest
        best = last = fit(stiffest, grid.start())
        for value in np.arange(stiffest[0] - 2, loosest[0], -2):
            last = fit(value, last.log_rates, ROUGH)
            best = last if last.criterion < best.criterion else best
            if last.criterion > best.criterion + 20:
                break
        last = grid.fit(best.smoothing, best.log_rates)
    else:
        last = fit(np.clip(np.log(1e3), loosest, stiffest), grid.start())
    place, (slopes, moves) = np.log(last.smoothing[grid.axes]), grid.slopes(last)

    def criterion(log_smoothing: FloatArray) -> tuple[float, FloatArray]:
        nonlocal last, place, slopes, moves
        if (change := log_smoothing - place).any():
            last = fit(log_smoothing, last.log_rates + change.clip(-1, 1) @ moves[grid.axes])
            place, (slopes, moves) = log_smoothing.copy(), grid.slopes(last)
        return last.criterion / scale, slopes[grid.axes] / scale

    scale = max(1.0, np.abs(slopes[grid.axes]).max())  # so that the first step changes no λ more than e-fold
    found = scipy.optimize.minimize(
        criterion,
        place,
        jac=True,
        method="L-BFGS-B",
        bounds=list(zip(loosest, stiffest, strict=True)),
        options={"gtol": 1e-4 * np.sqrt(min(grid.shape)) / scale, "ftol": 1e-12, "maxls": 8},
    )
    criterion(found.x)
    return last


@dataclass(frozen=True)
class Whittaker:
    """A fit, with its arrays as ages x years and `smoothing` as (age, year)."""

    deaths: FloatArray
    exposure: FloatArray
    positions: list[FloatArray]
    smoothing: FloatArray
    log_rates: FloatArray
    effective_df: float
    converged: bool

    bands = intervals.BANDS

    def limits(self, band: str, level: float) -> tuple[FloatArray, FloatArray]:
        grid, order = _grid(self.deaths, self.exposure, self.positions)
        smoothing = intervals.loosened(self.smoothing, np.array(self.deaths.shape[::-1]))[order]
        loose = grid.fit(smoothing, self.log_rates.transpose(order).ravel())
        if band == "pointwise":
            stiffer = grid.penalty_band(intervals.POINTWISE_SMOOTHING * smoothing)
            errors = BandedCholesky(stiffer, grid.size, loose.expected).variances()
            reach = intervals.normal_point(level) * np.sqrt(errors)
        else:
            largest = loose.information.largest_deviations(intervals.DRAWS, np.random.default_rng(0))
            reach = np.quantile(largest, level) * np.sqrt(loose.information.variances())
        return intervals.around(*(x.reshape(grid.shape).transpose(order) for x in (loose.log_rates, reach)))


def whittaker(
    deaths: FloatArray, exposure: FloatArray, positions: list[FloatArray], smoothing: FloatArray | None
) -> Whittaker:
    """Graduate arrays of ages x years, with the given λ for (age, year) or those of `choose_smoothing`."""
    grid, order = _grid(deaths, exposure, positions)
    if not grid.has_maximum():
        raise DataError("This graduation needs deaths at two ages or more, in each of two years or more.")
    try:
        best = choose_smoothing(grid) if smoothing is None else grid.fit(smoothing[order], grid.start())
    except np.linalg.LinAlgError:
        raise DataError(
            "The deaths are too few, or the smoothing too great, to determine the rates."
        ) from None
    trace = float(best.information.variances() @ best.expected)
    log_rates = best.log_rates.reshape(grid.shape).transpose(order)
    return Whittaker(deaths, exposure, positions, best.smoothing[order], log_rates, trace, best.converged)


def _grid(deaths: FloatArray, exposure: FloatArray, positions: list[FloatArray]) -> tuple[Grid, list[int]]:
    """The grid with the narrowest band, and the order of its axes."""
    ages, years = deaths.shape
    order = [0, 1] if 2 < years < ages else [1, 0]
    return Grid(deaths.transpose(order), exposure.transpose(order), [positions[i] for i in order]), order
