"""The frailty likelihood with its exact derivatives, and Newton's method on many rows at once.

A row of `theta` is (c0, c1, c2, sigma2): the log baseline is c0 + c1 t + c2 t² in scaled age t, which keeps the
equations well conditioned. Mean frailty is (1 + k sigma2 M)^(-1/k), with k = 1 for gamma and 2 for inverse Gaussian.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mortlab._types import FloatArray

__all__: list[str] = []

SHAPE = {"none": 1, "gamma": 1, "inverse_gaussian": 2}
SIGMA2_LIMIT = 100.0
_BLOCK = 256  # rows evaluated together, so that the work stays in the processor's cache
_HANKEL = np.add.outer(np.arange(3), np.arange(3))


@cache
def gauss_rule(order: int) -> tuple[FloatArray, FloatArray]:
    """Gauss–Legendre nodes and weights on the unit interval."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


class Peaks(NamedTuple):
    """Where each row ended, its log-likelihood, and whether that is a maximum."""

    theta: FloatArray
    loglik: FloatArray
    converged: NDArray[np.bool_]


class Likelihood:
    """Poisson log-likelihood, the sum of D log(mu) - E mu, of schedules (rows) that share their ages."""

    def __init__(
        self, ages: FloatArray, deaths: FloatArray, exposure: FloatArray, frailty: str, nonnegative: bool
    ) -> None:
        self.ages, self.deaths, self.exposure = ages, np.atleast_2d(deaths), np.atleast_2d(exposure)
        self.shape = SHAPE[frailty]
        # Uncentred ages turn a1, a2 >= 0 into plain bounds on c1 and c2.
        origin = 0.0 if nonnegative else ages.mean()
        scale = ages[-1] - origin
        floor = 0.0 if nonnegative else -np.inf
        self.lower = np.array([-np.inf, floor, floor, 0.0])
        self.upper = np.array([np.inf, np.inf, np.inf, SIGMA2_LIMIT])
        shift = -origin / scale
        self.to_params = np.diag([1, 1 / scale, 1 / scale**2, 1])
        self.to_params[0, 1:3] = shift, shift**2
        self.to_params[1, 2] = 2 * shift / scale

        nodes, self._cumulate = _quadrature(ages)
        self._node_powers = ((nodes - origin) / scale) ** np.arange(5)[:, None]
        self.powers = ((ages - origin) / scale) ** np.arange(3)[:, None]

    def log_hazard(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The log hazard (row, age) and its gradient (row, parameter, age)."""
        return self._terms(theta)[:2]

    def _terms(self, theta: FloatArray) -> tuple[FloatArray, ...]:
        sigma2 = theta[:, 3:]
        baseline = np.exp(theta[:, :3] @ self._node_powers[:3])
        integrands = (baseline[:, None] * self._node_powers[:3]).reshape(3 * len(theta), -1)
        moments = (integrands @ self._cumulate).reshape(len(theta), 3, -1)
        selection = 1 + self.shape * sigma2 * moments[:, 0]
        log_hazard = theta[:, :3] @ self.powers - np.log(selection) / self.shape
        moments /= selection[:, None]
        pull = np.concatenate([sigma2[:, None] * moments, moments[:, :1]], axis=1)
        gradient = -pull
        gradient[:, :3] += self.powers
        return log_hazard, gradient, baseline, selection, moments, pull

    def derivatives(self, theta: FloatArray, schedules: NDArray[np.intp]) -> tuple[FloatArray, ...]:
        """Log-likelihood, score, observed and expected information of each row on its own schedule."""
        if len(theta) > _BLOCK:
            blocks = (slice(start, start + _BLOCK) for start in range(0, len(theta), _BLOCK))
            parts = [self.derivatives(theta[block], schedules[block]) for block in blocks]
            return tuple(np.concatenate(part) for part in zip(*parts, strict=True))
        log_hazard, gradient, baseline, selection, moments, pull = self._terms(theta)
        deaths = self.deaths[schedules]
        fitted = self.exposure[schedules] * np.exp(log_hazard)
        residual = deaths - fitted
        loglik = (deaths * log_hazard - fitted).sum(axis=1)
        score = np.vecdot(gradient, residual[:, None])
        expected = (gradient * fitted[:, None]) @ gradient.mT
        observed = expected - (pull * (self.shape * residual)[:, None]) @ pull.mT
        curvature = (((residual / selection) @ self._cumulate.T) * baseline) @ self._node_powers.T
        observed[:, :3, :3] += (theta[:, 3:] * curvature)[:, _HANKEL]
        observed[:, :3, 3] += curvature[:, :3]
        observed[:, 3, :3] += curvature[:, :3]
        return loglik, score, observed, expected

    @np.errstate(all="ignore")  # a trial step may overflow; it is then rejected
    def climb(
        self,
        start: FloatArray,
        schedules: NDArray[np.intp],
        *,
        hold_sigma2: bool,
        steps: int,
        tolerance: float = 1e-9,
    ) -> Peaks:
        """Take each row uphill until Newton's method promises less than `tolerance` more."""
        theta = np.clip(start, self.lower, self.upper)
        loglik, *slopes = self.derivatives(theta, schedules)
        loglik[~np.isfinite(loglik)] = -np.inf
        direction, promise = self._newton(theta, *slopes, hold_sigma2=hold_sigma2)
        noise = 1e-15 * np.abs(loglik)
        length = np.ones(len(theta))
        for _ in range(steps):
            rows = np.flatnonzero((promise > tolerance + noise) & (length > 1e-9))
            if not rows.size:
                break
            trial = np.clip(theta[rows] + length[rows, None] * direction[rows], self.lower, self.upper)
            value, *slopes = self.derivatives(trial, schedules[rows])
            new_direction, new_promise = self._newton(trial, *slopes, hold_sigma2=hold_sigma2)
            better = (value >= loglik[rows] - noise[rows]) & np.isfinite(new_promise)
            moved = rows[better]
            theta[moved], loglik[moved] = trial[better], value[better]
            direction[moved], promise[moved] = new_direction[better], new_promise[better]
            noise[moved] = 1e-15 * np.abs(value[better])
            length[rows] = np.minimum(1, length[rows] * np.where(better, 2, 0.25))
        return Peaks(theta, loglik, np.isfinite(loglik) & (promise <= tolerance + noise))

    def _newton(
        self,
        theta: FloatArray,
        score: FloatArray,
        observed: FloatArray,
        expected: FloatArray,
        *,
        hold_sigma2: bool,
    ) -> tuple[FloatArray, FloatArray]:
        """The Newton step in the parameters that no bound holds back, and the gain it promises."""
        low, high = theta <= self.lower, theta >= self.upper
        held = (low & (score < 0)) | (high & (score > 0))
        held[:, 3] |= hold_sigma2
        while True:
            step = _solve_free(observed, expected, score, held)
            blocked = (low & (step < 0)) | (high & (step > 0))
            if not blocked.any():
                break
            held |= blocked
        promise = np.vecdot(step, score) / 2
        room = np.where(step < 0, self.lower - theta, self.upper - theta) / np.abs(step) * np.sign(step)
        # A step that would cross a bound stops just past it, and is then clipped onto it.
        return step * np.fmin(1, np.fmin.reduce(room, axis=1) * (1 + 1e-12))[:, None], promise


def _solve_free(
    observed: FloatArray, expected: FloatArray, score: FloatArray, held: NDArray[np.bool_]
) -> FloatArray:
    """Solve with the observed information where it is positive definite, and else with the expected."""
    free = ~held
    system = np.empty((2, len(score), 4, 5))
    system[0, :, :, :4], system[1, :, :, :4] = observed, expected * (1 + 1e-13 * np.eye(4))
    system[..., 4] = score
    system = np.where(free[:, :, None], system, np.eye(4, 5)).transpose(2, 3, 0, 1).copy()
    # Elimination by hand, since LAPACK would raise for the whole batch when one row is singular.
    definite = np.ones((2, len(score)), dtype=bool)
    for j in range(4):
        definite &= system[j, j] > 0
        row = system[j] / system[j, j]
        system -= system[:, j, None] * row
        system[j] = row
    steps = np.where(definite, system[:, 4], np.nan)
    return np.where(definite[0], steps[:, 0], steps[:, 1]).T


def _quadrature(ages: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Nodes, and the matrix (node, age) of weights that integrates from birth to each age."""
    edges = np.concatenate([[0], ages])
    widths = np.diff(edges)
    orders = 3 + (widths // 2).astype(int)
    rules = [gauss_rule(order) for order in orders.tolist()]
    panel = np.repeat(np.arange(len(ages)), orders)
    nodes = edges[panel] + widths[panel] * np.concatenate([rule[0] for rule in rules])
    weights = widths[panel] * np.concatenate([rule[1] for rule in rules])
    return nodes, weights[:, None] * (panel[:, None] <= np.arange(len(ages)))
