"""Figures of frailty fits: hazards, misfit and the profile likelihood."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mortlab._core.table import describe
from mortlab.errors import DataError
from mortlab.frailty.batch import FrailtyFits
from mortlab.frailty.fit import FrailtyFit, profile_drop
from mortlab.frailty.law import LABELS
from mortlab.frailty.likelihood import SIGMA2_LIMIT
from mortlab.plots._colours import BLUE, GREEN, GREY, INK, VERMILION
from mortlab.plots._default import default_figure
from mortlab.plots._text import AGE_LABEL, capital, plain
from mortlab.plots._ticks import rate_axis
from mortlab.plots.style import canvas, legend_beside, panels, shared_legend, styled

__all__ = ["hazards", "misfit", "profiles", "side_by_side"]

T = TypeVar("T")
Fits = FrailtyFit | Iterable[FrailtyFit] | Mapping[str, FrailtyFit]

# Solid, dotted and dashed as in Spreeuw et al. (2013).
LINES: dict[str, dict[str, Any]] = {
    "gamma": {"color": BLUE, "linestyle": "-"},
    "inverse_gaussian": {"color": GREEN, "linestyle": ":"},
    "none": {"color": VERMILION, "linestyle": "--"},
}
_MOST_PANELS = 8
NAMES = {frailty: capital(label) for frailty, label in LABELS.items()}


@styled
def side_by_side(plot: Callable[..., Figure], results: Iterable[T], **options: Any) -> Figure:
    """Draw `plot` for each result in its own panel, with one legend for all."""
    results = as_list(results, object)
    columns = {3: 3}.get(len(results), 2 if len(results) <= 4 else 4)
    figure, axes = panels(len(results), columns, height=3.4 if len(results) <= 3 else 2.9)
    for number, (ax, result) in enumerate(zip(axes, results, strict=True)):
        plot(result, ax=ax, **options)
        if legend := ax.get_legend():
            legend.remove()
        if columns > 2:
            ax.set_title(ax.get_title("left"), fontsize=9.5)
        if number % columns:
            ax.set_ylabel("")
    by_label = {handle.get_label(): handle for ax in axes for handle in ax.get_legend_handles_labels()[0]}
    shared_legend(figure, by_label.values(), 4)
    return figure


@default_figure.register(FrailtyFit)
@styled
def hazards(fits: Fits, *, ax: Axes | None = None) -> Figure:
    """Crude rates of one schedule and its fitted hazards. A cell without deaths has no point."""
    fits = as_list(fits, FrailtyFit)
    figure, ax = canvas(ax)
    cells = fits[0].table.query("deaths > 0")
    rates = cells["deaths"] / cells["exposure"]
    ax.plot(cells["age"] + 0.5, rates, "o", color=GREY, markersize=2.5, label="Crude rate")
    for fit in fits:
        ages = fit.table["age"]
        ax.plot(ages + 0.5, fit.hazard(ages + fit.offset), linewidth=1.4, **line(fit))
    rate_axis(ax)
    ax.set_ylim(rates.min() / 1.6, rates.max() * 2.5)
    finish(ax, fits[0], AGE_LABEL)
    return figure


@default_figure.register
def _each_schedule(fits: FrailtyFits, **options: Any) -> Figure:
    schedules = list(fits.by_schedule().values())
    if len(schedules) == 1:
        return hazards(schedules[0], **options)
    if "ax" in options:
        raise DataError(
            "Each schedule needs a panel of its own. To draw on `ax`, choose one from `by_schedule()`."
        )
    figure = side_by_side(hazards, schedules[:_MOST_PANELS], **options)
    if len(schedules) > _MOST_PANELS:
        figure.suptitle(f"The first {_MOST_PANELS} of {len(schedules)} schedules")
    return figure


@styled
def misfit(fits: Fits, *, ax: Axes | None = None) -> Figure:
    """Pearson residuals by age. Under a true model about 95% lie in the grey band."""
    fits = as_list(fits, FrailtyFit)
    figure, ax = canvas(ax)
    ax.axhspan(-1.96, 1.96, color=GREY, alpha=0.18, linewidth=0, label="95% of chance variation")
    for fit in fits:
        expected = fit.expected.where(fit.expected > 0)
        ax.plot((fit.table["deaths"].to_numpy() - expected) / np.sqrt(expected), linewidth=1.3, **line(fit))
    ax.set_ylabel("Excess deaths (standard errors)")
    finish(ax, fits[0], AGE_LABEL)
    return figure


@styled
def profiles(fits: Fits, *, ax: Axes | None = None) -> Figure:
    """The gain of the profile log-likelihood over no frailty. A dot marks each fit.

    Variances above the thin line of a model's colour form its 95% confidence set.
    """
    fits = [fit for fit in as_list(fits, FrailtyFit) if fit.frailty != "none"]
    if not fits:
        raise DataError("A profile likelihood needs a fit with frailty.")
    figure, ax = canvas(ax)
    grid = np.union1d(np.linspace(0, 0.1, 11), np.geomspace(0.1, 1, 20))
    grid = np.union1d(grid, np.geomspace(1, SIGMA2_LIMIT, 40))
    half_width, top = profile_drop(0.95), 2.0
    for fit in fits:
        profile = fit.profile(np.union1d(grid, fit.params["sigma2"]))
        gain, colour = profile - profile.iloc[0], LINES[fit.frailty]["color"]
        ax.plot(gain, **line(fit))
        sigma2 = fit.params["sigma2"]
        ax.plot(sigma2, gain[sigma2], "o", color=colour, markersize=6, clip_on=False, zorder=4)
        ax.axhline(gain.max() - half_width, color=colour, linewidth=0.6)
        top = max(top, gain.max())
    ax.plot(0, 0, "s", color=INK, markersize=8, clip_on=False, zorder=3, label="No frailty")
    ax.set_xscale("asinh", linear_width=0.02)
    ax.set_xticks([], minor=True)
    ax.set_xticks([0, 0.1, 1, 10, 100, 1000], ["0", "0.1", "1", "10", "100", "1,000"])
    ax.set(xlim=(0, SIGMA2_LIMIT), ylim=(-max(3, top / 2), 1.15 * top), ylabel="Log-likelihood gain")
    finish(ax, fits[0], "Variance of frailty σ² (log scale, linear near 0)")
    return figure


def line(fit: FrailtyFit) -> dict[str, Any]:
    return {"label": NAMES[fit.frailty] + " (ran off)" * (fit.status == "ran off"), **LINES[fit.frailty]}


def finish(ax: Axes, fit: FrailtyFit, xlabel: str, detail: str = "") -> None:
    """Label the axis, name the population, and put the legend beside the data."""
    ax.set(xlabel=xlabel, title=plain(", ".join(filter(None, [describe(fit.table), detail]))))
    legend_beside(ax)


def as_list(results: Any, kind: type) -> list[Any]:
    """One result, several, or the values of a mapping."""
    if isinstance(results, Mapping):
        results = results.values()
    listed = list(results) if isinstance(results, Iterable) else [results]
    if not listed or not all(isinstance(result, kind) for result in listed):
        raise DataError(f"Expected one or more results to draw, each a {kind.__name__}.")
    return listed
