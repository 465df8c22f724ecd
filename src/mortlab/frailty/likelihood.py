"""The frailty likelihood of Section 2.3 with its exact derivatives, for many sets of parameters at once.

In plain form, with x the middle of each cell and k = 1 for gamma frailty and 2 for inverse Gaussian:

    baseline = exp(a0 + a1 x + a2 x²)                   equation (3)
    M = the integral of the baseline from 0 to x
    mu = baseline * (1 + k sigma2 M) ** (-1 / k)
    loglik = sum(D log(mu) - E mu)

A row of `theta` is (c0, c1, c2, sigma2), where c are the baseline's coefficients in scaled age.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mortlab._types import FloatArray
from mortlab.frailty.design import design

SHAPE = {"none": 1, "gamma": 1, "inverse_gaussian": 2}
# The likelihood can rise for ever as sigma2 or the baseline grows. At these limits a fit has run off.
SIGMA2_LIMIT = 1e4
LEVEL_LIMIT = 10.0
LEVEL, SIGMA2 = 0, 3  # columns of theta
_BLOCK = 96  # rows evaluated together. With all at once, a batch of fits takes a third longer
_HANKEL = np.add.outer(np.arange(3), np.arange(3))


class Derivatives(NamedTuple):
    """The log-likelihood of each row and its derivatives by theta."""

    loglik: FloatArray
    score: FloatArray
    observed: FloatArray  # information
    expected: FloatArray
    first_log_hazard: FloatArray
    first_gradient: FloatArray  # of the log hazard at the first age
    leverage: FloatArray  # the most that a unit of sigma2 takes off a log hazard


class Likelihood:
    """Poisson log-likelihood, the sum of D log(mu) - E mu, of schedules (rows) that share their ages."""

    def __init__(
        self, ages: FloatArray, deaths: FloatArray, exposure: FloatArray, frailty: str, nonnegative: bool
    ) -> None:
        self.ages, self.deaths, self.exposure = ages, *np.atleast_2d(deaths, exposure)
        self.shape = SHAPE[frailty]
        self.total_deaths = self.deaths.sum(axis=1)
        self.rates = np.ones(self.deaths.shape)  # 1 without deaths, so that the logarithm exists
        np.divide(self.deaths, self.exposure, out=self.rates, where=self.deaths > 0)
        self.saturated = np.vecdot(self.deaths, np.log(self.rates) - 1)  # what the crude rates reach
        # Uncentred ages turn a1, a2 >= 0 into plain bounds on c1 and c2.
        self.design = design(tuple(ages.tolist()), centred=not nonnegative)
        self.powers, self._node_powers, self._cumulate = self.design[:3]
        self.to_params = self.design.to_params
        floor = 0.0 if nonnegative else -np.inf
        self.lower = np.array([-np.inf, floor, floor, 0.0])
        self.upper = np.array([LEVEL_LIMIT, np.inf, np.inf, SIGMA2_LIMIT])

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Rebuild from the data, since a pickled fit may come from a release with other attributes."""
        frailty = "gamma" if state["shape"] == 1 else "inverse_gaussian"
        data = state["ages"], state["deaths"], state["exposure"]
        vars(self).update(vars(Likelihood(*data, frailty, state["lower"][1] == 0)))

    def to_theta(self, params: FloatArray) -> FloatArray:
        """The row of theta for (a0, a1, a2, sigma2)."""
        return np.array([np.linalg.solve(self.to_params, params)])

    def log_hazard(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The log hazard (row, age) and its gradient (row, parameter, age)."""
        log_hazard, gradient, *_ = self._terms(theta)
        return log_hazard, gradient

    @np.errstate(all="ignore")
    def first_mean_frailty(self, theta: FloatArray) -> FloatArray:
        """The mean frailty of those who reach the first age."""
        integral = np.exp(theta[:, :3] @ self._node_powers[:3]) @ self._cumulate[:, 0]
        return (1 + self.shape * theta[:, 3] * integral) ** (-1 / self.shape)

    @np.errstate(all="ignore")
    def value(self, theta: FloatArray, schedules: NDArray[np.intp]) -> FloatArray:
        """The log-likelihood of each row on its schedule; minus infinity where it overflows."""
        integral = np.exp(theta[:, :3] @ self._node_powers[:3]) @ self._cumulate
        log_selection = np.log(1 + self.shape * theta[:, 3:] * integral)
        log_hazard = theta[:, :3] @ self.powers - log_selection / self.shape
        loglik = np.vecdot(self.deaths[schedules], log_hazard)
        loglik -= np.vecdot(self.exposure[schedules], np.exp(log_hazard))
        return np.where(np.isfinite(loglik), loglik, -np.inf)

    @np.errstate(all="ignore")
    def anchored(self, theta: FloatArray, log_hazard: FloatArray) -> FloatArray:
        """`theta` with the c0 that gives this log hazard at the first age, as far as the bounds allow."""
        theta = theta.clip(self.lower, self.upper)
        level = log_hazard - theta[:, 1:3] @ self.powers[1:, 0]
        before = slice(np.count_nonzero(self._cumulate[:, 0]))  # the nodes below the first age
        integral = np.exp(theta[:, 1:3] @ self._node_powers[1:3, before]) @ self._cumulate[before, 0]
        z = theta[:, 3] * integral * np.exp(level)
        theta[:, 0] = np.fmin(level + (-np.log1p(-z) if self.shape == 1 else np.arcsinh(z)), LEVEL_LIMIT)
        return theta

    def derivatives(self, theta: FloatArray, schedules: NDArray[np.intp]) -> Derivatives:
        """Of each row of `theta` on its schedule."""
        if len(theta) > _BLOCK:
            blocks = (slice(start, start + _BLOCK) for start in range(0, len(theta), _BLOCK))
            parts = [self.derivatives(theta[block], schedules[block]) for block in blocks]
            return Derivatives._make(np.concatenate(part) for part in zip(*parts, strict=True))
        log_hazard, gradient, baseline, selection, pull = self._terms(theta)
        deaths = self.deaths[schedules]
        fitted = self.exposure[schedules] * np.exp(log_hazard)
        residual = deaths - fitted
        loglik = (deaths * log_hazard - fitted).sum(axis=1)
        score = np.vecdot(gradient, residual[:, None])
        expected = (gradient * fitted[:, None]) @ gradient.mT
        # Observed information is the expected, less each residual times the Hessian of its log hazard.
        observed = expected - (pull * (self.shape * residual)[:, None]) @ pull.mT
        curvature = (((residual / selection) @ self._cumulate.T) * baseline) @ self._node_powers.T
        observed[:, :3, :3] += (theta[:, 3:] * curvature).take(_HANKEL, axis=1)
        observed[:, :3, 3] += curvature[:, :3]
        observed[:, 3, :3] = observed[:, :3, 3]
        at_ends = log_hazard[:, 0], gradient[:, :, 0], pull[:, 3, -1]
        return Derivatives(loglik, score, observed, expected, *at_ends)

    def _terms(self, theta: FloatArray) -> tuple[FloatArray, ...]:
        """Log hazard, its gradient, the baseline at the nodes, 1 + k sigma2 M, and frailty's pull."""
        coefficients, sigma2, node_powers = theta[:, :3], theta[:, 3:], self._node_powers[:3]
        baseline = np.exp(coefficients @ node_powers)
        integrands = (baseline[:, None] * node_powers).reshape(3 * len(theta), -1)
        moments = (integrands @ self._cumulate).reshape(len(theta), 3, -1)
        selection = 1 + self.shape * sigma2 * moments[:, 0]
        log_hazard = coefficients @ self.powers - np.log(selection) / self.shape
        moments /= selection[:, None]
        pull = np.concatenate([sigma2[:, None] * moments, moments[:, :1]], axis=1)
        gradient = -pull
        gradient[:, :3] += self.powers
        return log_hazard, gradient, baseline, selection, pull
