"""Maximise the mixture's likelihood from many starts at once, by damped scoring and then Newton's method.

A separate fit is the case of one year and polynomials of degree 0, so one search serves both kinds of fit.
Tolerances are in units of deviance for curves of 100,000 deaths, to which the callers scale their data.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mortlab._types import FloatArray
from mortlab.mixture import model
from mortlab.mixture.derivatives import Terms, likelihood_terms
from mortlab.mixture.model import Curves

TOLERANCE = 0.01  # converged: a full scoring step promises no more than this
_MAX_ITERATIONS = 200
_STRIDE = np.array([1.0, 1.0, *2 * [10.0, 0.5, 3.0]])  # the most that one step may move a parameter
_ROWS_AT_ONCE = 240  # keeps the working arrays in the processor's cache

# Shapes that premature mortality takes in human populations, as (logit α, ξ, ω, λ), and last the adult ω
# that goes with each, in standard deviations of the curve's hump. Each has its own local maximum somewhere.
# None has λ = 0, where the likelihood is stationary whatever the data.
_PREMATURE_SHAPES = np.array(
    [
        [-3, 17, 20, 3, 1.5],  # young adults, with a long tail
        [-2.5, 62, 24, -7, 1.5],  # a shoulder below the adult hump
        [-0.7, 98, 29, -7, 1.0],  # a broad base under a narrow hump
        [-2, 3, 30, 10, 1.5],  # all the younger ages
        [-4, 17, 8, 5, 1.5],  # an accident hump
        [-3.5, 27, 10, -2, 1.5],  # the same, skewed the other way
        [-2, 17, 40, 8, 1.5],  # from young adults to old age
        [-2, 40, 20, 1, 1.5],  # middle age
        [-3, 60, 22, -30, 1.5],  # a shoulder with a sharp end
        [-1, 75, 25, -3, 1.2],  # two humps of like size
        [-1.2, 91, 28, -20, 1.1],  # a base with a sharp end
        [-2.5, 1, 5, 10, 1.5],  # childhood, as before 1950
    ]
)
MAIN_SHAPES = 4  # the first rows, of which the others are variations


class Design:
    """Equation (8): each year's parameters from coefficients. `basis` is year x polynomial, by degree."""

    def __init__(self, basis: FloatArray, degrees: Sequence[int] | np.ndarray) -> None:
        self.basis = basis
        self.parameter = np.repeat(np.arange(8), np.add(degrees, 1))
        self.degree = np.concatenate([np.arange(degree + 1) for degree in degrees])
        owns = np.arange(8)[:, None] == self.parameter
        self._matrix = (basis[:, None, self.degree] * owns).reshape(len(basis) * 8, -1)
        self._products = (basis[:, :, None] * basis[:, None]).reshape(len(basis), -1)

    def take(self, years: np.ndarray) -> "Design":
        """The same polynomials in some of the years."""
        return Design(self.basis[years], np.bincount(self.parameter) - 1)

    def theta(self, coefficients: FloatArray) -> FloatArray:
        """The parameters on the scale of their links, with two last axes year x parameter."""
        return (coefficients @ self._matrix.T).reshape(*coefficients.shape[:-1], -1, 8)

    def regress(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Least-squares coefficients of year x parameter paths and their covariance, as R's `lm`."""
        inverse = np.linalg.pinv(self._matrix.T @ self._matrix, hermitian=True)
        coefficients = inverse @ (theta.ravel() @ self._matrix)
        freedom = np.maximum(len(theta) - np.bincount(self.parameter), 1)
        variance = ((theta - self.theta(coefficients)) ** 2).sum(axis=0) / freedom
        return coefficients, inverse * variance[self.parameter]

    def terms(self, coefficients: FloatArray, curves: Curves, rows: np.ndarray) -> Terms:
        """Equation (10): the terms for each vector of coefficients, whose years are its line of `rows`."""
        parts = []
        size = max(1, _ROWS_AT_ONCE // len(self.basis))
        for first in range(0, len(rows), size):
            theta = self.theta(coefficients[first : first + size])
            yearly = likelihood_terms(theta.reshape(-1, 8), curves.take(rows[first : first + size].ravel()))
            deviance = yearly.deviance.reshape(len(theta), -1).sum(axis=1)
            score = yearly.score.reshape(len(theta), -1) @ self._matrix
            parts.append((deviance, score, self.pool(yearly.expected), self.pool(yearly.observed)))
        return Terms(*map(np.concatenate, zip(*parts, strict=True)))

    def pool(self, information: FloatArray) -> FloatArray:
        """The sum over years of (8 x 8 information) ⊗ (basis basisᵀ), at the coefficients in use."""
        years, width = self.basis.shape
        kronecker = information.reshape(-1, years, 64).transpose(0, 2, 1) @ self._products
        pairs = self.parameter[:, None] * 8 + self.parameter
        return kronecker[:, pairs, self.degree[:, None] * width + self.degree]


ONE_YEAR = Design(np.ones((1, 1)), [0] * 8)


class Ends(NamedTuple):
    """Where each start ended."""

    coefficients: FloatArray
    deviance: FloatArray
    iterations: np.ndarray
    converged: np.ndarray


def descend(
    starts: FloatArray,
    design: Design,
    curves: Curves,
    rows: np.ndarray | None = None,
    *,
    polish: bool = False,
) -> Ends:
    """Levenberg–Marquardt from each start. `rows` gives each start its own curves; by default all."""
    # Once it has freed a large block, glibc stops handing smaller ones back to the system after every step.
    # Without this untouched block, a fit of trends in a fresh process takes half as long again.
    np.empty(2**21)
    count, size = starts.shape
    if rows is None:
        rows = np.tile(np.arange(len(curves.counts)), (count, 1))
    point = starts.copy()
    here = design.terms(point, curves, rows)
    damping, promise = np.full(count, 0.01), np.zeros(count)
    near, iterations = np.zeros(count, dtype=bool), np.zeros(count, dtype=int)
    floor = np.diag(len(design.basis) / _STRIDE[design.parameter] ** 2)
    active = np.arange(count)
    while True:
        score, expected = here.score[active], here.expected[active]
        metric = expected * np.eye(size) + floor
        promise[active] = np.vecdot(score, _solve(expected + 1e-10 * metric + 1e-6 * floor, score))
        going = promise[active] > (1e-9 if polish else TOLERANCE)
        going &= (damping[active] < 1e6) & (iterations[active] < _MAX_ITERATIONS)
        if not going.any():
            return Ends(point, here.deviance, iterations, promise <= TOLERANCE)
        active, score, expected = active[going], score[going], expected[going]
        brake = damping[active, None, None] * metric[going]

        # Scoring is safer far away but crawls at the end, because the model never fits real data exactly.
        observed = here.observed[active]
        newton = near[active] & (np.linalg.eigvalsh(observed + brake)[:, 0] > 0)
        information = np.where(newton[:, None, None], observed, expected)
        step = _solve(information + brake, score)
        step /= np.maximum(1, (np.abs(design.theta(step)) / _STRIDE).max(axis=(1, 2)))[:, None]

        there = design.terms(point[active] + step, curves, rows[active])
        gain = here.deviance[active] - there.deviance
        predicted = np.vecdot(step, 2 * score - (information @ step[..., None])[..., 0])
        better = gain > 0
        agreement = np.clip(gain / predicted, 0, 1)
        factor = np.where(better, np.maximum(0.25, 1 - (2 * agreement - 1) ** 3), 5)  # Nielsen's rule
        damping[active] = np.maximum(damping[active] * factor, 1e-10)
        iterations[active] += 1
        moved = active[better]
        point[moved] += step[better]
        near[moved] = (gain < 0.02 * there.deviance)[better]
        for current, new in zip(here, there, strict=True):
            current[moved] = new[better]


def search_years(
    curves: Curves, design: Design = ONE_YEAR, shunned: Callable[[FloatArray], np.ndarray] | None = None
) -> tuple[Ends, FloatArray]:
    """Fit each curve on its own. Also gives each shape's local maximum, as shape x year x parameter.

    A maximum that is `shunned` is taken only if all are.
    """
    starts = yearly_starts(curves)
    shapes, years = starts.shape[:2]
    rows = np.arange(years)[:, None]
    ends = descend(starts.reshape(-1, 8), design, curves, np.tile(rows, (shapes, 1)))
    maxima, deviance = ends.coefficients.reshape(starts.shape), ends.deviance.reshape(shapes, years)
    best = np.lexsort((deviance, shunned(maxima)), axis=0)[0] if shunned else deviance.argmin(axis=0)
    return descend(maxima[best, np.arange(years)], design, curves, rows, polish=True), maxima


def joined(parts: Sequence[Ends]) -> Ends:
    return Ends(*map(np.concatenate, zip(*parts, strict=True)))


def yearly_starts(curves: Curves) -> FloatArray:
    """Each shape of premature mortality, with the other two components read off the curve."""
    deaths = curves.counts[:, 1:]
    beyond_ten = np.cumsum(deaths[:, 10:], axis=1)
    quartile, median = (10.5 + (beyond_ten < share * beyond_ten[:, -1:]).sum(axis=1) for share in (0.25, 0.5))
    # A quantile in the open class says only that the hump lies later.
    quartile, median = np.minimum(quartile, curves.edges[:, -1]), np.minimum(median, curves.edges[:, -1] + 8)
    deviation = np.maximum((median - quartile) / 0.75, 5)
    starts = np.empty((len(_PREMATURE_SHAPES), len(deaths), 8))
    starts[..., 0] = np.log((deaths[:, :2].sum(axis=1) + 1) / (deaths[:, 2:].sum(axis=1) + 1))
    starts[..., 1:5] = _PREMATURE_SHAPES[:, None, :4]
    scale = _PREMATURE_SHAPES[:, 4:] * deviation
    starts[..., 5], starts[..., 6], starts[..., 7] = median + scale / 1.5, scale, -3
    starts[..., model.SCALES] = np.log(starts[..., model.SCALES])
    return starts


def _solve(matrices: FloatArray, vectors: FloatArray) -> FloatArray:
    return np.asarray(np.linalg.solve(matrices, vectors[..., None])[..., 0], dtype=float)
