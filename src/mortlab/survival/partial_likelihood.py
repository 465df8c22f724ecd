"""Cox's partial likelihood and the baseline hazard, with ties and delayed entry."""

import numpy as np

from mortlab._core.lifetimes import Lifetimes
from mortlab._types import FloatArray

_BLOCK = 100_000  # death times x lives held at once
_SAFE_RANGE = 300  # of eta, within which no weight underflows


class PartialLikelihood:
    """Section 7.5: l = sum over deaths of (eta - log sum over the risk set of exp(eta)).

    Under Efron's rule the k-th of d tied deaths takes k/d of the dying out of that sum. Each risk set's
    weights are taken relative to its own largest, so that none underflows however far a covariate drifts.
    """

    def __init__(self, lives: Lifetimes, x: FloatArray, ties: str) -> None:
        order = np.argsort(lives.exit, kind="stable")
        self._entry, self._exit, self._x = lives.entry[order], lives.exit[order], x[order]
        self._order, self._dead = order, np.flatnonzero(lives.died[order])
        self.times, self._first, self._when, tied = np.unique(
            self._exit[self._dead], return_index=True, return_inverse=True, return_counts=True
        )
        rank = np.arange(self._dead.size) - self._first[self._when]
        self._gone = rank / tied[self._when] * (ties == "efron")

    def __call__(self, beta: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        """The log-likelihood, score and information."""
        eta = self._x @ beta
        log_totals, means, expected = self._risk_sets(eta)
        information = (self._x.T * expected) @ self._x - means.T @ means
        return (eta[self._dead] - log_totals).sum(), (self._x[self._dead] - means).sum(axis=0), information

    def log_jumps(self, eta: FloatArray) -> FloatArray:
        """Section 7.8: the log of the baseline hazard at each of `times`, given each life's `eta`."""
        return np.logaddexp.reduceat(-self._risk_sets(eta[self._order])[0], self._first)

    def _risk_sets(self, eta: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """For each death, its risk set's log total weight and mean x. For each life, its expected deaths."""
        x = np.column_stack([np.ones(eta.size), self._x])
        if self._entry.max() < self.times[0] and np.ptp(eta) < _SAFE_RANGE:
            return self._nested_risk_sets(eta, x)
        log_totals, means, expected = [], [], np.zeros(eta.size)
        size = max(1, _BLOCK // eta.size)
        for start in range(0, self.times.size, size):
            times = self.times[start : start + size, None]
            left = slice(np.searchsorted(self._exit, times[0, 0]), None)
            at_risk = (self._entry[left] < times) & (times <= self._exit[left])
            logs = np.where(at_risk, eta[left], -np.inf)
            top = logs.max(axis=1)
            weights = np.exp(logs - top[:, None], where=at_risk, out=np.zeros_like(logs))

            here = slice(*np.searchsorted(self._when, [start, start + size]))
            dead, when, gone = self._dead[here], self._when[here] - start, self._gone[here]
            own = np.exp(eta[dead] - top[when])
            dying = np.add.reduceat(own[:, None] * x[dead], self._first[start : start + size] - here.start)
            sums = (weights @ x[left])[when] - gone[:, None] * dying[when]
            log_totals.append(top[when] + np.log(sums[:, 0]))
            means.append(sums[:, 1:] / sums[:, :1])
            expected[left] += np.bincount(when, 1 / sums[:, 0]) @ weights
            expected[dead] -= own * np.bincount(when, gone / sums[:, 0])[when]
        return np.concatenate(log_totals), np.concatenate(means), expected

    def _nested_risk_sets(self, eta: FloatArray, x: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The same without late entry, where each risk set holds the next and running sums do the work."""
        dead, when, gone, weights = self._dead, self._when, self._gone, np.exp(eta - eta.max())
        terms = weights[:, None] * x
        at_risk = np.cumsum(terms[::-1], axis=0)[::-1][np.searchsorted(self._exit, self.times)]
        sums = at_risk[when] - gone[:, None] * np.add.reduceat(terms[dead], self._first)[when]
        hazard = np.append(0, np.bincount(when, 1 / sums[:, 0]).cumsum())
        expected = weights * hazard[np.searchsorted(self.times, self._exit, "right")]
        expected[dead] -= weights[dead] * np.bincount(when, gone / sums[:, 0])[when]
        return eta.max() + np.log(sums[:, 0]), sums[:, 1:] / sums[:, :1], expected


def centred_by_cohort(lives: Lifetimes, x: FloatArray) -> FloatArray:
    """Centre `x` within each group of lives that overlaps no other in time. The likelihood is unchanged."""
    order = np.argsort(lives.entry, kind="stable")
    apart = lives.entry[order][1:] >= np.maximum.accumulate(lives.exit[order])[:-1]
    cohort = np.empty(len(x), dtype=int)
    cohort[order] = np.append(0, np.cumsum(apart))
    means = np.array([np.bincount(cohort, values) / np.bincount(cohort) for values in x.T]).T
    return x - means[cohort]
