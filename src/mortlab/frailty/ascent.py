"""Newton's method within bounds, on many rows of the frailty likelihood at once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mortlab._types import FloatArray
from mortlab.frailty.likelihood import LEVEL, LEVEL_LIMIT, SIGMA2, Derivatives, Likelihood

_EXACT = 1e-10  # the doubt, in units of log-likelihood, at which a climb ends
_SETTLED = 1e-7  # and that at which one that round-off has halted still counts as converged
_FREE = np.zeros(4, dtype=bool)
HOLD_LEVEL, HOLD_SIGMA2 = np.eye(4, dtype=bool)[[LEVEL, SIGMA2]]
_RIDGE = 1 + 1e-13 * np.eye(4)
_HELD = np.eye(4, 5)[..., None, None]  # equations that set a step to 0


class Points(NamedTuple):
    """Rows of parameters, each on its schedule, and what Newton's method sees from them."""

    theta: FloatArray
    schedules: NDArray[np.intp]
    loglik: FloatArray
    doubt: FloatArray  # how far loglik may lie from a maximum's, after the step
    slope: FloatArray  # of the profile likelihood in sigma2
    step: FloatArray
    promise: FloatArray  # the gain that the step predicts
    reach: FloatArray  # the largest multiple of the step worth trying
    anchor: FloatArray  # the log hazard at the first age
    anchor_step: FloatArray

    @property
    def converged(self) -> NDArray[np.bool_]:
        return self.doubt <= _SETTLED

    def take(self, rows: NDArray[np.intp] | NDArray[np.bool_]) -> "Points":
        return Points._make([field[rows] for field in self])

    def put(self, rows: NDArray[np.intp], new: "Points") -> None:
        for field, values in zip(self, new, strict=True):
            field[rows] = values


@np.errstate(all="ignore")  # a trial step may overflow; it is then rejected
def climb(
    likelihood: Likelihood,
    start: FloatArray,
    schedules: NDArray[np.intp],
    *,
    hold: NDArray[np.bool_] = _FREE,
    steps: int = 200,
    tolerance: float | FloatArray = _EXACT,
) -> Points:
    """Take each row uphill on its schedule until its maximum is known to within `tolerance`.

    `hold` marks the parameters to keep fixed. A last step whose outcome is not in doubt is taken on trust.
    """
    here = _survey(likelihood, start.clip(likelihood.lower, likelihood.upper), schedules, hold)
    length = np.ones(len(start))
    for _ in range(steps):
        (rows,) = ((here.doubt > tolerance) & (length > 1e-9)).nonzero()
        if not rows.size:
            break
        before = here.take(rows)
        there = _advance(likelihood, before, length[rows], hold)
        # A long step in sigma2 leaves the ridge. Refit the baseline there before judging it.
        if (off := ((there.loglik < before.loglik - 1e-7) & ~hold[SIGMA2]).nonzero()[0]).size:
            back = _survey(likelihood, there.theta[off], there.schedules[off], HOLD_SIGMA2)
            there.put(off, _advance(likelihood, back, np.ones(off.size), hold))
        better = (there.loglik >= before.loglik - 4e-15 * np.abs(before.loglik)) & np.isfinite(there.promise)
        here.put(rows[better], there.take(better))
        length[rows] = np.minimum(here.reach[rows], length[rows] * np.where(better, 3, 0.25))
    trusted = (here.doubt <= np.maximum(tolerance, _SETTLED)) & (here.doubt < here.promise)
    here.theta[trusted] += here.step[trusted]
    here.loglik[trusted] += here.promise[trusted]
    return here._replace(doubt=np.where(here.loglik > -np.inf, here.doubt, np.nan))


def _advance(likelihood: Likelihood, start: Points, length: FloatArray, hold: NDArray[np.bool_]) -> Points:
    """Ridges curve in c0 but are nearly straight in the first age's hazard, so step in that instead."""
    trial = start.theta + length[:, None] * start.step
    target = np.where(trial[:, LEVEL] < LEVEL_LIMIT, start.anchor + length * start.anchor_step, np.inf)
    return _survey(likelihood, likelihood.anchored(trial, target), start.schedules, hold)


def _survey(
    likelihood: Likelihood, theta: FloatArray, schedules: NDArray[np.intp], hold: NDArray[np.bool_]
) -> Points:
    """The Newton step in the parameters that no bound holds back."""
    at = likelihood.derivatives(theta, schedules)
    low, high = theta <= likelihood.lower, theta >= likelihood.upper
    held = np.where(at.score < 0, low, high) | hold
    step, concave = _solve_free(at, held)
    while (blocked := np.where(step < 0, low, high & (step > 0))).any():
        held |= blocked
        step, concave = _solve_free(at, held)
    promise = np.vecdot(step, at.score) / 2
    slope = at.score[:, 3] - np.vecdot(at.observed[:, 3], step)
    # A step that would cross a bound stops just past it, and is then clipped onto it.
    room = np.abs((np.where(step < 0, likelihood.lower, likelihood.upper) - theta) / step)
    room = np.fmin.reduce(room, axis=1, initial=np.inf) * (1 + 1e-12) + 1e-15
    # The terms that Newton's method ignores are of the third and the fourth order in the step's size.
    size = np.abs(step)
    size[:, 3] *= at.leverage
    size = size.max(axis=1)
    ignored = size * (promise + likelihood.total_deaths[schedules] * size**3)
    doubt = np.where(concave & (room > 1.001), np.minimum(promise, ignored), promise)
    step *= np.minimum(1, room)[:, None]
    reach = np.where(concave, 1, np.maximum(1, room))
    loglik = np.where(np.isfinite(at.loglik), at.loglik, -np.inf)
    anchor, anchor_step = at.first_log_hazard, np.vecdot(at.first_gradient, step)
    return Points(theta, schedules, loglik, doubt, slope, step, promise, reach, anchor, anchor_step)


def _solve_free(at: Derivatives, held: NDArray[np.bool_]) -> tuple[FloatArray, NDArray[np.bool_]]:
    """Solve with the observed information where it is positive definite, and else with the expected."""
    system = np.empty((4, 5, 2, len(held)))
    system[:, :4, 0], system[:, :4, 1] = at.observed.T, (at.expected * _RIDGE).T
    system[:, 4] = at.score.T[:, None]
    np.copyto(system, _HELD, where=held.T[:, None, None])
    # Elimination by hand, since LAPACK would raise for the whole batch when one row is singular.
    least_pivot = np.full_like(system[0, 0], np.inf)
    for j in range(4):
        pivot = system[j, j]
        least_pivot = np.minimum(least_pivot, pivot)
        row = system[j] / pivot
        system -= system[:, j, None] * row
        system[j] = row
    definite = least_pivot > 0
    steps = np.where(definite, system[:, 4], np.nan)
    return np.where(definite[0], steps[:, 0], steps[:, 1]).T, definite[0]
