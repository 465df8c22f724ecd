"""Newton's method within bounds, on many rows of the frailty likelihood at once."""

from typing import NamedTuple, TypeVar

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


class Peaks(NamedTuple):
    """Where each row ended, its log-likelihood, and how far that may lie from a maximum's."""

    theta: FloatArray
    loglik: FloatArray
    doubt: FloatArray
    slope: FloatArray  # of the profile likelihood in sigma2

    @property
    def converged(self) -> NDArray[np.bool_]:
        return self.doubt <= _SETTLED


class _Survey(NamedTuple):
    """What Newton's method sees from each row."""

    loglik: FloatArray
    step: FloatArray
    promise: FloatArray  # the gain that the step predicts
    doubt: FloatArray  # how wrong that prediction may be
    slope: FloatArray
    anchor: FloatArray  # the log hazard at the first age
    anchor_step: FloatArray
    reach: FloatArray  # the largest multiple of the step worth trying


Rows = TypeVar("Rows", Peaks, _Survey)


def take(whole: Rows, rows: NDArray[np.intp] | NDArray[np.bool_]) -> Rows:
    return type(whole)(*(field[rows] for field in whole))


def put(whole: Rows, rows: NDArray[np.intp], new: Rows) -> None:
    for field, values in zip(whole, new, strict=True):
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
) -> Peaks:
    """Take each row uphill on its schedule until its maximum is known to within `tolerance`.

    `hold` marks the parameters to keep fixed. A last step whose outcome is not in doubt is taken on trust.
    """
    theta = start.clip(likelihood.lower, likelihood.upper)
    here = _survey(likelihood, theta, schedules, hold)
    length = np.ones(len(theta))
    for _ in range(steps):
        (rows,) = ((here.doubt > tolerance) & (length > 1e-9)).nonzero()
        if not rows.size:
            break
        before = take(here, rows)
        trial = _advance(likelihood, theta[rows], before, length[rows])
        there = _survey(likelihood, trial, schedules[rows], hold)
        # A long step in sigma2 leaves the ridge. Refit the baseline there before judging it.
        if (off := ((there.loglik < before.loglik - 1e-7) & ~hold[SIGMA2]).nonzero()[0]).size:
            back = _survey(likelihood, trial[off], schedules[rows[off]], HOLD_SIGMA2)
            trial[off] = _advance(likelihood, trial[off], back, np.ones(off.size))
            put(there, off, _survey(likelihood, trial[off], schedules[rows[off]], hold))
        better = (there.loglik >= before.loglik - 4e-15 * np.abs(before.loglik)) & np.isfinite(there.promise)
        theta[rows[better]] = trial[better]
        put(here, rows[better], take(there, better))
        length[rows] = np.minimum(here.reach[rows], length[rows] * np.where(better, 3, 0.25))
    trusted = (here.doubt <= np.maximum(tolerance, _SETTLED)) & (here.doubt < here.promise)
    theta[trusted] += here.step[trusted]
    here.loglik[trusted] += here.promise[trusted]
    return Peaks(theta, here.loglik, np.where(here.loglik > -np.inf, here.doubt, np.nan), here.slope)


def _advance(likelihood: Likelihood, theta: FloatArray, survey: _Survey, length: FloatArray) -> FloatArray:
    """Ridges curve in c0 but are nearly straight in the first age's hazard, so step in that instead."""
    trial = theta + length[:, None] * survey.step
    target = survey.anchor + length * survey.anchor_step
    return likelihood.anchored(trial, np.where(trial[:, 0] < LEVEL_LIMIT, target, np.inf))


def _survey(
    likelihood: Likelihood, theta: FloatArray, schedules: NDArray[np.intp], hold: NDArray[np.bool_]
) -> _Survey:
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
    anchor_step = np.vecdot(at.first_gradient, step)
    return _Survey(loglik, step, promise, doubt, slope, at.first_log_hazard, anchor_step, reach)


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
