"""The discrete beta kernel as arithmetic on arrays: weights, averages and leave-one-out averages.

A schedule is handled as a surface with one column. The kernel of a surface is a product of one kernel per
axis, so every average is a few small matrix products. Weights stay in logs until they are normalised.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import digamma, gammaln

from mortlab._types import FloatArray

# Far below this the weights no longer change, and 1/h would come close to overflowing.
_SMALLEST_BANDWIDTH = 1e-100
# Stands for log 0. Being finite, it can be subtracted from itself.
_LOG_ZERO = -1e300
# Weights below exp(-300) count as that, which spares the processor its slow subnormal arithmetic.
_LOG_FLOOR = -300.0
# A cell whose observed neighbours hold less of the kernel than this is worked out on its own, in logs.
_STARVED = 1e-60


def _normalise(logs: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Weights that sum to one in each row, and the log of each row's sum before that."""
    top = logs.max(axis=1, keepdims=True)
    weights = np.exp(np.maximum(logs - top, _LOG_FLOOR))
    total = weights.sum(axis=1, keepdims=True)
    return weights / total, (top + np.log(total))[:, 0]


class Kernel:
    """The weights along one axis. Row x holds those of the estimate at x."""

    def __init__(self, logs: FloatArray) -> None:
        self.logs = logs
        others = logs.copy()
        np.fill_diagonal(others, _LOG_ZERO)
        self.others, log_others = _normalise(others)
        log_total = np.logaddexp(log_others, logs.diagonal())
        self.log_others_share = log_others - log_total
        self.log_own_share = logs.diagonal() - log_total

    @cached_property
    def weights(self) -> FloatArray:
        own, others = np.exp(np.maximum([self.log_own_share, self.log_others_share], _LOG_FLOOR))
        return others[:, None] * self.others + np.diag(own)


class Axis:
    """The ages or years of a graduation, with their local factors and the kind of adaptation."""

    def __init__(self, labels: FloatArray, factors: FloatArray | None = None, adaptation: str = "a") -> None:
        step = np.diff(labels).min() if len(labels) > 1 else 1.0
        self.steps = float((labels[-1] - labels[0]) / step + 1)  # the paper's omega + 1
        position = ((labels - labels[0]) / step + 0.5) / self.steps
        self._mode = position[:, None]
        self._shape = self._mode * np.log(position) + (1 - self._mode) * np.log1p(-position)
        logs = np.zeros(len(labels)) if factors is None else np.log(factors)
        self._log_factors = logs[:, None]
        if factors is not None and adaptation != "a":
            self._log_factors = logs[None, :] - (logs[:, None] if adaptation == "ab" else 0)
        self.typical_log_factor = float(self._log_factors.mean())

    def kernel(self, bandwidth: float, sensitivity: float) -> Kernel:
        """Equation (2) at the local bandwidths of (3): k = u_y^(u_x/h) (1 - u_y)^((1 - u_x)/h), in logs."""
        precision = self._precision(bandwidth, sensitivity)
        logs = precision * self._shape
        if precision.shape[1] > 1 and sensitivity:
            # The bandwidth varies inside one kernel, so the beta density's constant does not cancel.
            left = precision * self._mode
            logs += gammaln(precision + 2) - gammaln(left + 1) - gammaln(precision - left + 1)
        return Kernel(logs)

    def gradient(self, bandwidth: float, sensitivity: float, slopes: FloatArray) -> tuple[float, float]:
        """Turn derivatives by the kernel's log weights into those by log bandwidth and by sensitivity."""
        precision, change = self._precision(bandwidth, sensitivity), self._shape
        if precision.shape[1] > 1:
            left = precision * self._mode
            change = change + digamma(precision + 2) - self._mode * digamma(left + 1)
            change -= (1 - self._mode) * digamma(precision - left + 1)
        by_log_bandwidth = -slopes * precision * change
        return float(by_log_bandwidth.sum()), float((by_log_bandwidth * self._log_factors).sum())

    def _precision(self, bandwidth: float, sensitivity: float) -> FloatArray:
        return np.exp(-sensitivity * self._log_factors) / max(bandwidth, _SMALLEST_BANDWIDTH)


@dataclass(frozen=True)
class Smoother:
    """Kernel averages over the observed cells of a surface. Values must be 0 in the other cells."""

    rows: Kernel
    columns: Kernel
    observed: NDArray[np.bool_]

    def average(self, values: FloatArray, power: int = 1) -> FloatArray:
        """The sum of weight**power x value around each cell: estimates for 1, their variances for 2."""
        mass = self._mass()
        result = self.rows.weights**power @ values @ (self.columns.weights**power).T
        result /= np.maximum(mass, _STARVED) ** power
        for row, column in np.argwhere(mass < _STARVED):
            result[..., row, column] = values[..., self.observed] @ self.weights_around(row, column) ** power
        return result

    def largest_term(self, values: FloatArray) -> FloatArray:
        """The largest weight x value in each cell's average."""
        down = np.array([(weights[:, None] * values).max(axis=0) for weights in self.rows.weights])
        both = np.array([(down * weights).max(axis=1) for weights in self.columns.weights]).T
        mass = self._mass()
        result = both / np.maximum(mass, _STARVED)
        for row, column in np.argwhere(mass < _STARVED):
            result[row, column] = (values[self.observed] * self.weights_around(row, column)).max()
        return result

    def trace(self) -> float:
        """The sum of the weights that the observed cells give themselves."""
        own = np.outer(self.rows.weights.diagonal(), self.columns.weights.diagonal())
        return float((own / self._mass())[self.observed].sum())

    def _mass(self) -> FloatArray:
        return self.rows.weights @ self.observed @ self.columns.weights.T

    def weights_around(self, row: int, column: int, own: bool = True) -> FloatArray:
        down, across = self.rows.logs[row], self.columns.logs[column]
        logs = np.add.outer(down - down.max(), across - across.max())
        if not own:
            logs[row, column] = _LOG_ZERO
        return _normalise(logs[self.observed][None, :])[0][0]


class LeftOut:
    """Each cell's estimate from the other cells, less its own value, for several column kernels at once.

    The other cells are those in other rows and those in the same row. Adding the two parts keeps the digits
    that subtracting the cell from the full sum would lose at small bandwidths. The averaging across the
    columns is done here, once, and serves every row kernel. Arrays are rows x kernels x columns.
    """

    def __init__(self, columns: Sequence[Kernel], values: FloatArray, observed: NDArray[np.bool_]) -> None:
        self._columns, self._values, self._observed = columns, values, observed
        self._log_others = np.array([kernel.log_others_share for kernel in columns])
        self._own = np.repeat(values[:, None, :], len(columns), axis=1)
        weights = np.concatenate([kernel.weights for kernel in columns]).T
        others = np.concatenate([kernel.others for kernel in columns]).T
        self._sums, self._masses = values @ weights, None if observed.all() else observed @ weights
        self._row_mass = 1.0 if observed.all() else (observed @ others).reshape(self._own.shape)
        self._row_gaps = (values @ others).reshape(self._own.shape) - self._row_mass * self._own

    def gaps(self, rows: Kernel) -> tuple[FloatArray, FloatArray]:
        """The differences, and the weight that each was divided by."""
        odds = self._odds(rows)
        gaps = (rows.others @ self._sums).reshape(odds.shape)
        if self._masses is None:  # no cell is missing, which about halves the work
            gaps -= self._own
            gaps += odds * self._row_gaps
            odds += 1
            gaps /= odds
            return gaps, odds
        mass = (rows.others @ self._masses).reshape(odds.shape)
        gaps += odds * self._row_gaps - mass * self._own
        mass += odds * self._row_mass
        starved = mass < _STARVED * (1 + odds)
        mass[starved] = np.inf
        gaps /= mass
        for row, number, column in np.argwhere(starved & self._observed[:, None, :]):
            weights = Smoother(rows, self._columns[number], self._observed).weights_around(row, column, False)
            gaps[row, number, column] = weights @ self._values[self._observed] - self._values[row, column]
        return gaps, mass

    def slopes(self, rows: Kernel, gaps: FloatArray, pull: FloatArray) -> FloatArray:
        """The derivative of a score by each log weight of `rows`, where there is one column kernel.

        `pull` is its derivative by each estimate, over that estimate's weight. More weight on a cell moves an
        estimate by the cell's distance from it. A starved estimate has all but stopped moving, and adds none.
        """
        moved = pull * (gaps + self._values)
        centre = moved.sum(axis=1)[:, None] if self._masses is None else moved @ self._masses.T
        slopes = rows.others * (pull @ self._sums.T - centre)
        np.fill_diagonal(slopes, -slopes.sum(axis=1))  # raising a whole row changes nothing
        return slopes

    def _odds(self, rows: Kernel) -> FloatArray:
        """The weight of each cell's own row, against 1 for all the other rows."""
        if self._values.shape[1] == 1:
            return np.zeros(self._own.shape)
        log_odds = rows.log_own_share - rows.log_others_share
        return np.exp(np.add.outer(log_odds, self._log_others).clip(_LOG_FLOOR, -_LOG_FLOOR))
