"""Lexis diagrams, and the other pictures behind exposure to risk."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from mortlab.exposure.rate_intervals import RateInterval, age_changes
from mortlab.exposure.records import DAYS_PER_YEAR, Date, Dates, day, spells
from mortlab.plots._colours import BLUE, GREY, INK, VERMILION
from mortlab.plots._text import AGE_LABEL, YEAR_LABEL, plain
from mortlab.plots._ticks import rate_axis, whole_ticks
from mortlab.plots.style import canvas, legend_beside, styled

__all__ = ["diagram", "head_count", "rates_at_age"]

_AGE_LABELS = {
    "life": AGE_LABEL,
    "policy": "Age by policy year (years)",
    "calendar": "Age by calendar year (years)",
}


@styled
def diagram(
    records: pd.DataFrame,
    *,
    end: Date | None = None,
    study: tuple[Date, Date] | None = None,
    age: int | None = None,
    census: Date | None = None,
    rate_interval: RateInterval = "life",
    title: str,
    labels: bool = False,
    legend: bool = True,
    ax: Axes | None = None,
) -> Figure:
    """Each record as a line of age against time, up to `end`. A death is a solid circle, a loss an open one.

    With `study` = (start, end) or an `age`, the stretches and deaths that count there are picked out. The
    vertical axis is age last birthday as the `rate_interval` defines it, run on between anniversaries.
    `census` cuts the diagram at a date, and `labels` writes each record's index at the end of its line.
    """
    lives = spells(records, None, end)
    changes = age_changes(records, lives, "last", rate_interval)
    origin = _years(changes.following(lives.entry)) - changes.age(lives.entry) - 1
    first, last = _years(lives.entry), _years(lives.exit)
    lost = lives.observed & ~lives.died & (end is None or lives.exit < day(end, "end"))
    figure, ax = canvas(ax)

    def draw(begin: np.ndarray, stop: np.ndarray, **style: Any) -> None:
        time = np.c_[begin, stop, np.full(len(stop), np.nan)][stop > begin]
        ax.plot(time.ravel(), (time - origin[stop > begin, None]).ravel(), **style)

    def mark(rows: np.ndarray, label: str, colour: str, fill: str) -> None:
        if rows.any():
            ax.plot(last[rows], (last - origin)[rows], "o", ms=5.5, color=colour, mfc=fill, label=label)

    draw(first, last, color=BLUE, linewidth=0.9, label="Observed")
    counted = np.zeros(len(first), dtype=bool)
    if study is not None or age is not None:
        inside = lives if study is None else spells(records, *study)
        begin, stop = _years(inside.entry), np.minimum(_years(inside.exit), last)
        counted = inside.died & lives.died
        left, right = (
            (first.min(), last.max()) if study is None else _years(np.array([day(d, "study") for d in study]))
        )
        if age is None:
            ax.axvspan(left, right, color=GREY, alpha=0.15, linewidth=0)
        else:
            begin, stop = np.maximum(begin, origin + age), np.minimum(stop, origin + age + 1)
            counted &= changes.age(lives.exit) == age
            ax.add_patch(Rectangle((left, age), right - left, 1, color=GREY, alpha=0.15, linewidth=0))
        draw(begin, stop, color=VERMILION, linewidth=2.4, solid_capstyle="butt", label="Exposure counted")
    mark(lives.died & ~counted, "Death", BLUE, BLUE)
    mark(counted, "Death counted", VERMILION, VERMILION)
    mark(lost, "Lost", INK, "white")
    if census is not None:
        ax.axvline(_years(np.array([day(census, "census")]))[0], color=INK, ls="--", lw=0.9, label="Census")
    if labels:
        for row in np.flatnonzero(lives.observed):
            tip = last[row], last[row] - origin[row]
            ax.annotate(plain(records.index[row]), tip, xytext=(4, -10), textcoords="offset points")

    ax.set(xlabel=YEAR_LABEL, ylabel=_AGE_LABELS[rate_interval], title=plain(title))
    _whole_years(ax)
    whole_ticks(ax.yaxis)
    if legend:
        legend_beside(ax)
    return figure


@styled
def head_count(count: pd.Series, census: pd.Series, *, title: str, ax: Axes | None = None) -> Figure:
    """The number of lives by date, whose area is the exposure, and the straight lines between censuses."""
    figure, ax = canvas(ax)
    time, census_time = (_years(series.index.to_numpy("datetime64[D]")) for series in (count, census))
    ax.fill_between(time, count, step="post", color=BLUE, alpha=0.15, linewidth=0)
    ax.step(time, count, where="post", color=BLUE, linewidth=1.2, label="$P_x(t)$")
    ax.plot(census_time, census, "o--", color=VERMILION, label="Census approximation")
    ax.set(
        xlabel=YEAR_LABEL, ylabel="Lives under observation", title=plain(title), ylim=(0, 1.2 * count.max())
    )
    _whole_years(ax)
    ax.legend(loc="upper left", ncols=2)
    return figure


@styled
def rates_at_age(
    rates: Mapping[str, pd.Series], truth: pd.Series, *, title: str, ax: Axes | None = None
) -> Figure:
    """Labelled estimates of the force of mortality by age, against the true force."""
    figure, ax = canvas(ax)
    ax.plot(truth, color=INK, linewidth=0.9, label="True force")
    for (label, rate), marker in zip(rates.items(), cycle("os^Dv")):
        ax.plot(rate, marker, label=plain(label))
    rate_axis(ax)
    ax.set(xlabel=AGE_LABEL, title=plain(title))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(loc="upper left")
    return figure


def _years(dates: Dates) -> np.ndarray:
    year = dates.astype("datetime64[Y]")
    return 1970 + year.view(np.int64) + (dates - year).view(np.int64) / DAYS_PER_YEAR


def _whole_years(ax: Axes) -> None:
    whole_ticks(ax.xaxis, 6)
    ax.xaxis.set_major_formatter("{x:g}")
