"""Where the ticks go. Round-off, which differs between processors, must never decide it."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from mortlab.plots._text import AGE_LABEL, RATE_LABEL, YEAR_LABEL

AXIS_LABELS = {"age": AGE_LABEL, "year": YEAR_LABEL, "duration": "Duration (years)"}
_DIGITS = 9  # far finer than a pixel, and far coarser than round-off
_STEPS = [1, 2, 5, 10]


def settle_limits(figure: Figure) -> None:
    """Take the round-off out of the limits of every axis, colour bars included.

    Ticks are chosen by comparing the limits with round numbers, and limits often are round but for their
    last bit. That bit would decide the step, and whether there is a tick on the edge.
    """
    for ax in figure.axes:
        for name in "xyz" if ax.name == "3d" else "xy":
            limits = getattr(ax, f"get_{name}lim")()
            rounded = settled(*limits, log=getattr(ax, f"get_{name}scale")() == "log")
            if rounded != limits:
                getattr(ax, f"set_{name}lim")(rounded, auto=None)


def settled(first: float, last: float, *, log: bool) -> tuple[float, float]:
    """Two limits, rounded in proportion to their distance or, on a log scale, to their size."""

    def rounded(limit: float) -> float:
        size = abs(limit if log else last - first) or 1
        return round(float(limit), _DIGITS - math.floor(math.log10(size)))

    return rounded(first), rounded(last)


def whole_ticks(axis: Axis, most: int = 7) -> None:
    """Ticks at round ages or years, with at most `most` steps between them."""
    axis.set_major_locator(MaxNLocator(most, integer=True, steps=_STEPS))


def time_axis(axis: Axis, name: str, most: int = 7) -> None:
    """Label an axis of "age", "year" or "duration", and tick it at round values."""
    axis.set_label_text(AXIS_LABELS[name])
    whole_ticks(axis, most)


def cell_map(ax: Axes, values: pd.DataFrame, **options: Any) -> QuadMesh:
    """Colour a cell for each value, with the columns across and the index upwards, each a `time_axis`."""
    ax.grid(False)
    time_axis(ax.xaxis, values.columns.name)
    time_axis(ax.yaxis, values.index.name)
    return ax.pcolormesh(values.columns, values.index, values, **options)


def whole_values(first: float, last: float, most: int, fewest: int = 2) -> np.ndarray:
    """Where `whole_ticks` would fall between two limits."""
    first, last = settled(first, last, log=False)
    locator = MaxNLocator(most, integer=True, steps=_STEPS, min_n_ticks=fewest)
    ticks = np.asarray(locator.tick_values(first, last))
    return ticks[(first <= ticks) & (ticks <= last)]


def decimal(value: float, _position: object = None) -> str:
    """A tick label: 0.00001, not 1e-05."""
    return np.format_float_positional(value, precision=6, fractional=False, trim="-")


def rate_axis(ax: Axes, label: str = RATE_LABEL) -> None:
    """Put rates on a logarithmic vertical axis, labelled in plain decimals."""
    ax.set_yscale("log", nonpositive="mask")
    ax.set_ylabel(label)
    log_ticks(ax.yaxis)


def log_ticks(axis: Axis) -> None:
    axis.set_major_locator(RateLocator())
    axis.set_major_formatter(decimal)
    axis.set_minor_locator(NullLocator())


class RateLocator(LogLocator):
    """Ticks at powers of ten, and between them when the axis spans few."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        if vmin > 0 and vmax / vmin < 6:
            return MaxNLocator(6, steps=_STEPS).tick_values(vmin, vmax)
        self.set_params(subs=(1, 2, 5) if vmin > 0 and vmax / vmin < 300 else (1,))
        return super().tick_values(vmin, vmax)
