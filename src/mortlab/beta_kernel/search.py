"""Cross-validation of bandwidths and sensitivities: a grid to find the valleys, then a descent in each."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import scipy  # its submodules load on first use
from numpy.typing import NDArray

from mortlab._types import FloatArray
from mortlab.beta_kernel.model import Model
from mortlab.beta_kernel.smoother import Axis

# The typical local bandwidth runs from _NARROWEST / (omega + 1)^2, where the crude rates come back
# unchanged, to _WIDEST, where the kernel is flat.
_NARROWEST, _WIDEST = 0.01, 100.0
# Grid points for a bandwidth and for a sensitivity, by the number of parameters searched.
_GRID = {1: (120, 81), 2: (40, 17), 3: (24, 5), 4: (20, 3)}
_DESCENTS = 6
_TIE, _LEVEL = 1e-10, 1e-6  # in the log of the score: round-off, and what a descent may leave ungained
_SAME_VALLEY = 0.1  # grid spacings from a minimum
_PERFECT = 1e-300  # stands for a score of 0, which has no logarithm


@dataclass(frozen=True)
class Choice:
    """The bandwidth and sensitivity of one axis. None leaves the value to cross-validation.

    The search moves in the unit cube. Its bandwidth coordinate is the log of the typical local bandwidth,
    h x l^s, which unlike h hardly shifts with s: that straightens the score's valleys.
    """

    axis: Axis
    bandwidth: float | None
    sensitivity: float | None

    @property
    def free(self) -> list[str]:
        return [name for name in ("bandwidth", "sensitivity") if getattr(self, name) is None]

    def at(self, point: Sequence[float]) -> tuple[float, float]:
        sensitivity = point[-1] if self.sensitivity is None else self.sensitivity
        if self.bandwidth is not None:
            return self.bandwidth, float(sensitivity)
        log_bandwidth = math.log(_WIDEST) - (1 - point[0]) * self._span
        return math.exp(log_bandwidth - sensitivity * self.axis.typical_log_factor), float(sensitivity)

    def gradient(self, point: Sequence[float], slopes: FloatArray) -> list[float]:
        """The score's derivatives by the coordinates of `point`, from those by the kernel's log weights."""
        by_log_bandwidth, by_sensitivity = self.axis.gradient(*self.at(point), slopes)
        if self.bandwidth is None:
            by_sensitivity -= by_log_bandwidth * self.axis.typical_log_factor
        both = {"bandwidth": by_log_bandwidth * self._span, "sensitivity": by_sensitivity}
        return [both[name] for name in self.free]

    @property
    def _span(self) -> float:
        return math.log(_WIDEST / _NARROWEST * self.axis.steps**2)


@dataclass(frozen=True)
class Minimum:
    """A (bandwidth, sensitivity) for each axis, and the (axis, parameter, end) of each bound reached."""

    point: FloatArray
    parameters: list[tuple[float, float]]
    score: float
    converged: bool
    bounds: list[tuple[int, str, str]]


def search(rows: Choice, columns: Choice, model: Model) -> list[Minimum]:
    """The local minima of the score over the parameters that the two choices leave free, lowest first."""
    free = [(number, name) for number, choice in enumerate((rows, columns)) for name in choice.free]
    if not free:
        given = [rows.at(()), columns.at(())]
        return [Minimum(np.empty(0), given, model.score(given), True, [])]
    split = len(rows.free)
    sizes = dict(zip(("bandwidth", "sensitivity"), _GRID[len(free)], strict=True))
    ticks = [np.linspace(0, 1, sizes[name]) for _, name in free]
    spacings = np.array([len(tick) - 1.0 for tick in ticks])
    parts = ((rows, slice(split)), (columns, slice(split, None)))

    def parameters(point: FloatArray) -> list[tuple[float, float]]:
        return [choice.at(tuple(point[part])) for choice, part in parts]

    def objective(point: FloatArray) -> float:
        """In logs, so that tolerances are relative."""
        return math.log(max(model.score(parameters(point)), _PERFECT))

    def in_steps(steps: FloatArray) -> tuple[float, FloatArray]:
        """`objective` and its gradient, at a point that is measured in grid spacings."""
        point = steps / spacings
        score, slopes = model.score_and_slopes(parameters(point))
        gradient = [
            choice.gradient(tuple(point[part]), each)
            for (choice, part), each in zip(parts, slopes, strict=False)
            if choice.free
        ]
        score = max(score, _PERFECT)
        return math.log(score), np.concatenate(gradient) / score / spacings

    minima: list[Minimum] = []

    def descend_from(start: FloatArray) -> None:
        point, converged = _descend(in_steps, start, spacings, minima)
        if point is None:
            return
        value, bounds = objective(point), []
        for coordinate, (number, name) in enumerate(free):
            # The score levels off towards the ends, so a descent may stop short of a bound that is as good.
            for end, side in ((1.0, "upper"), (0.0, "lower")):
                moved = np.where(np.arange(len(free)) == coordinate, end, point)
                if point[coordinate] == end or -_LEVEL < objective(moved) - value <= _TIE:
                    point = moved
                    bounds.append((number, name, side))
                    break
        minima.append(Minimum(point, parameters(point), float(np.exp(value)), converged, bounds))

    down = (rows.axis.kernel(*rows.at(point)) for point in product(*ticks[:split]))
    across = [columns.axis.kernel(*columns.at(point)) for point in product(*ticks[split:])]
    grid = np.log(np.maximum(model.scores(down, across), _PERFECT)).reshape(list(map(len, ticks)))
    for index in _valleys(grid):
        descend_from(index / spacings)
    # The score may fall towards both ends of a sensitivity, by less than a coarse grid can show.
    for coordinate, (_, name) in enumerate(free):
        if name == "sensitivity":
            start = min(minima, key=lambda minimum: minimum.score).point.copy()
            start[coordinate] = start[coordinate] < 0.5
            descend_from(start)
    return sorted(minima, key=lambda minimum: minimum.score)


def _valleys(grid: FloatArray) -> NDArray[np.intp]:
    """The lowest grid points that no neighbour along an axis beats, one for each level stretch."""
    cross = np.abs(np.indices((3,) * grid.ndim) - 1).sum(axis=0) <= 1
    lowest = np.argwhere(grid <= scipy.ndimage.minimum_filter(grid, footprint=cross, mode="nearest"))
    _, order = np.unique(grid[tuple(lowest.T)].round(9), return_index=True)
    return lowest[order[:_DESCENTS]]


def _descend(
    in_steps: Callable[[FloatArray], tuple[float, FloatArray]],
    start: FloatArray,
    spacings: FloatArray,
    known: list[Minimum],
) -> tuple[FloatArray | None, bool]:
    """Where the descent ends, or None if it runs into a known minimum, and whether it converged."""

    def is_known(state: Any) -> bool:
        return any(
            abs(state.x - each.point * spacings).max() < _SAME_VALLEY and math.exp(state.fun) >= each.score
            for each in known
        )

    def stop_if_known(intermediate_result: Any) -> None:
        if is_known(intermediate_result):
            raise StopIteration

    # Measured in grid spacings, the first step (of length one) stays in the valley where it starts.
    found = scipy.optimize.minimize(
        in_steps,
        start * spacings,
        method="L-BFGS-B",
        jac=True,
        bounds=[(0, end) for end in spacings],
        callback=stop_if_known,
        # Below this gradient, round-off in the score hides what a step would gain.
        options={"ftol": 1e-13, "gtol": 2e-7, "maxiter": 300},
    )
    # Status 1 is the iteration limit. Status 2, a line search that gains nothing more, is a minimum.
    return None if is_known(found) else found.x / spacings, found.status != 1
