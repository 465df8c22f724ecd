"""The global search: trace the profile likelihood over a grid of variances, then climb each of its peaks."""

import numpy as np
from numpy.typing import NDArray

from mortlab._types import FloatArray
from mortlab.frailty.ascent import HOLD_LEVEL, HOLD_SIGMA2, Points, climb
from mortlab.frailty.likelihood import LEVEL, LEVEL_LIMIT, SIGMA2, SIGMA2_LIMIT, Likelihood

GRID = np.array([0, 0.04, 0.1, 0.2, 0.35, 0.6, 1, 2, 4, 10, 30, 100, 400, SIGMA2_LIMIT])
_GRID_FOR_OLD, _GRID_FOR_YOUNG = GRID[GRID <= 30], np.sort([*GRID, 60, 200, 800, 1600, 4000])
_TIE = 1e-7  # log-likelihoods this close are equal, and the least variance wins: round-off must not choose
_FLAT = 0.25  # on a profile this close to its top, peaks can hide between the points of the grid
_ROUGH = 0.01  # how well the profile is traced on the grid
_HOPELESS_RATIO, _HOPELESS_MARGIN = 3, 20  # of the misfit after one step, against the least on the grid
_LOW_RATE = 0.03  # as in a table of young lives only
_USUAL_SLOPE = 0.1  # of the log hazard by age: only for guessing the hazard before the first age
_UNUSED_TERMS = np.array([np.diag(unused) for unused in ([0, 0, 0], [0, 0, 1], [0, 1, 0])])[:, None]
_STEEPEST_START = 50  # the most that undoing frailty may add to a starting log baseline


def maximise(likelihood: Likelihood, frailty: str) -> Points:
    """The highest maximum of each schedule."""
    peaks = local_maxima(likelihood, frailty)
    if len(peaks.theta) == len(likelihood.deaths):  # one each, as is usual
        return peaks
    owners, height = peaks.schedules, peaks.loglik + 10 * _TIE * peaks.converged
    top = np.full(len(likelihood.deaths), -np.inf)
    np.maximum.at(top, owners, height)
    order = np.lexsort((peaks.theta[:, SIGMA2], height < top[owners] - _TIE, owners))
    return peaks.take(order[np.searchsorted(owners[order], np.arange(len(top)))])


def local_maxima(likelihood: Likelihood, frailty: str, within: float = 2) -> Points:
    """The maxima that may come `within` so many units of the highest on their schedule."""
    if frailty == "none":
        return profile(likelihood, GRID[:1])
    grid = _gamma_grid(likelihood) if frailty == "gamma" else GRID
    rough, hopeful = _rough_profile(likelihood, grid)
    height, slope = rough.loglik.reshape(-1, len(grid)), rough.slope.reshape(-1, len(grid))
    top = height.max(axis=1, keepdims=True)

    # A peak lies beside a point whose uphill neighbour is lower. It cannot rise much above the tangent there.
    wall, rising = np.full(top.shape, -np.inf), slope > 0
    beyond = np.concatenate([wall, height, wall], axis=1)
    gaps = np.concatenate([[0], grid[1:] - grid[:-1], [0]])
    beside_peak = height >= np.where(rising, beyond[:, 2:], beyond[:, :-2])
    with np.errstate(all="ignore"):
        ceiling = height + np.fmax(2 * slope * np.where(rising, gaps[1:], -gaps[:-1]), 0)
    chosen = np.flatnonzero((hopeful & beside_peak & (ceiling >= top - within)) | (height >= top - _FLAT))
    starts, owners = rough.theta[chosen], rough.schedules[chosen]

    # Where the baseline has run to its limit, that edge can have a narrow peak of its own.
    (edge,) = ((rough.theta[:, LEVEL] == LEVEL_LIMIT) & (height >= top - within).ravel()).nonzero()
    if edge.size:
        at_edge = rough.take(edge)
        along = climb(likelihood, at_edge.theta, at_edge.schedules, hold=HOLD_LEVEL, steps=30, tolerance=1e-6)
        starts, owners = np.concatenate([starts, along.theta]), np.concatenate([owners, along.schedules])
    peaks = climb(likelihood, starts, owners)

    # A peak that is no higher than the fit without frailty is that fit, wherever round-off left sigma2.
    near = (np.abs(peaks.loglik - height[owners, 0]) < 2 * _ROUGH) & (peaks.theta[:, SIGMA2] > 0)
    if (rows := near.nonzero()[0]).size:
        plain = climb(likelihood, rough.theta[owners[rows] * len(grid)], owners[rows], hold=HOLD_SIGMA2)
        (same,) = (np.abs(plain.loglik - peaks.loglik[rows]) < _TIE).nonzero()
        peaks.put(rows[same], plain.take(same))
    return peaks


def profile(likelihood: Likelihood, grid: FloatArray) -> Points:
    """The best baseline at each variance of the grid, schedule by schedule."""
    return climb(likelihood, *_starts(likelihood, grid), hold=HOLD_SIGMA2, steps=100)


def _rough_profile(likelihood: Likelihood, grid: FloatArray) -> tuple[Points, NDArray[np.bool_]]:
    """The profile, refined only at the hopeful variances: those whose misfit is not many times the least."""
    rough = climb(likelihood, *_starts(likelihood, grid), hold=HOLD_SIGMA2, steps=1, tolerance=_ROUGH)

    misfit = likelihood.saturated[:, None] - rough.loglik.reshape(-1, len(grid))
    least = misfit.min(axis=1, keepdims=True)
    hopeful = misfit <= _HOPELESS_RATIO * least + _HOPELESS_MARGIN
    with np.errstate(invalid="ignore"):
        enough = (_ROUGH * (1 + misfit - least)).ravel()  # far below the top, less precision will do
    if (rows := (hopeful.ravel() & ~(rough.doubt <= enough)).nonzero()[0]).size:
        start, owners = rough.theta[rows], rough.schedules[rows]
        rough.put(rows, climb(likelihood, start, owners, hold=HOLD_SIGMA2, steps=8, tolerance=enough[rows]))
    return rough, hopeful


def _gamma_grid(likelihood: Likelihood) -> FloatArray:
    """Gamma frailty caps the hazard near the baseline's slope over sigma2, so high rates rule out much."""
    typical = np.vecdot(likelihood.rates, likelihood.deaths) / likelihood.total_deaths  # of those who died
    return _GRID_FOR_OLD if typical.min() > _LOW_RATE else _GRID_FOR_YOUNG


def _starts(likelihood: Likelihood, grid: FloatArray) -> tuple[FloatArray, NDArray[np.intp]]:
    """Starts at each variance, and their schedules: parabolas through the log rates, with frailty undone.

    The baseline is the hazard times exp(sigma2 Lambda) under gamma frailty, and times 1 + sigma2 Lambda under
    inverse Gaussian frailty, where Lambda is the population's cumulative hazard.
    """
    deaths, bases = likelihood.deaths, likelihood.design.parabolas
    log_rate = np.log(likelihood.rates)[:, None]
    # Weighted least squares in each of the three families of parabolas: (family, schedule, age, coefficient).
    terms = (bases.mT @ likelihood.powers)[:, None]
    weighted = deaths[:, None] * terms
    regressions = np.linalg.solve(weighted @ terms.mT + _UNUSED_TERMS, weighted).mT @ bases.mT[:, None]

    smooth = np.exp((log_rate @ regressions[0] @ likelihood.powers).clip(-50, 0))
    increments = smooth * likelihood.design.widths
    tilt = grid[:, None] * (increments.cumsum(axis=-1) - increments / 2)
    if likelihood.shape == 1:
        tilt /= np.maximum(1, tilt[..., -1:] / _STEEPEST_START)
    else:
        before = smooth[..., :1] * min(likelihood.ages[0], 1 / _USUAL_SLOPE)
        tilt = np.log1p(tilt + grid[:, None] * before)
    theta = np.empty((3, len(deaths), len(grid), 4))
    theta[..., :3], theta[..., 3] = (log_rate + tilt) @ regressions, grid
    first_hazard = theta[..., :3] @ likelihood.powers[:, 0] - tilt[..., 0]
    theta = likelihood.anchored(theta.reshape(-1, 4), first_hazard.ravel())
    owners = np.arange(len(deaths)).repeat(len(grid))
    best = likelihood.value(theta, np.concatenate([owners] * 3)).reshape(3, -1).argmax(axis=0)
    return theta.reshape(3, -1, 4)[best, np.arange(len(owners))], owners
