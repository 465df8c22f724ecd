"""Plots that look into a kernel graduation: weights, cross-validation, serial dependence, the hump."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from mortlab._core.table import summarise
from mortlab._types import Selection
from mortlab.beta_kernel.diagnostics import AccidentHump, kernel_weights
from mortlab.beta_kernel.result import KernelGraduation
from mortlab.beta_kernel.serial_dependence import (
    AUTOCORRELATION,
    DRAWS,
    LagDiagram,
    allowing_for_smoothing,
    autocorrelogram,
    autodependogram,
)
from mortlab.errors import DataError
from mortlab.plots._colours import BLUE, GREY, INK, ORANGE, PALE, VERMILION
from mortlab.plots._default import default_figure
from mortlab.plots._text import heading, plain
from mortlab.plots._ticks import AXIS_LABELS, log_ticks, settled
from mortlab.plots.beta_kernel import rates
from mortlab.plots.beta_kernel_views import Target, View
from mortlab.plots.style import canvas, legend_below, styled

__all__ = ["cross_validation", "hump", "kernels", "serial_dependence"]


@styled
def kernels(fit: KernelGraduation, *, at: Iterable[float] | None = None, ax: Axes | None = None) -> Figure:
    """Plot the weights behind the estimates at the ages `at`: by default five, from first to last."""
    weights = kernel_weights(fit)
    labels = weights.index
    at = labels[np.linspace(0, len(labels) - 1, 5).round().astype(int)].unique() if at is None else list(at)
    if absent := [label for label in at if label not in labels]:
        raise DataError(f"No {labels.name} {absent[0]} was graduated. Choose from {summarise(labels)}.")
    figure, ax = canvas(ax)
    for label in at:
        ax.plot(labels, weights.loc[label].where(lambda weight: weight > 1e-4), "o-", label=f"{label:g}")
    ax.set(xlabel=AXIS_LABELS[labels.name], ylabel="Weight", ylim=(0, None))
    ax.set_title(heading(fit.population, f"kernels at bandwidth {np.atleast_1d(fit.bandwidth)[0]:.3g}"))
    legend_below(ax, title=f"Estimate at {labels.name}", ncols=5)
    return figure


@styled
def cross_validation(
    scores: pd.Series | pd.DataFrame, fits: Mapping[str, KernelGraduation], *, ax: Axes | None = None
) -> Figure:
    """Plot `cv_scores` as a curve or as contours, and mark the bandwidths of the named fits."""
    figure, ax = canvas(ax)
    ax.set_xscale("log")
    if isinstance(scores, pd.Series):
        ax.plot(scores.index, scores, color=BLUE)
        ax.set(xlabel="Bandwidth", ylabel="Cross-validation score")
    else:
        low, high = scores.min(axis=None), scores.max(axis=None)
        # Contours crowd towards the minimum, where the differences that matter are small.
        levels = np.interp(np.linspace(0, 1, 12) ** 2, [0, 1], [low, high])
        filled = ax.contourf(scores.index, scores.columns, scores.T, levels=levels, cmap="Blues", alpha=0.8)
        ax.contour(filled, colors=GREY, linewidths=0.5)
        figure.colorbar(filled, ax=ax, label="Cross-validation score", format="{x:.4g}")
        across, up = (f"Bandwidth for {axis.name.split('_')[0]}" for axis in scores.axes)
        ax.set(xlabel=across, ylabel=up, yscale="log")
        ax.grid(False)
    for axis, values in zip((ax.xaxis, ax.yaxis), scores.axes, strict=False):
        low, high = settled(values.min(), values.max(), log=True)
        steps = (1, 2, 3, 5, 7) if high / low < 20 else (1, 3) if high / low < 1e3 else (1,)
        log_ticks(axis)
        axis.set_major_locator(LogLocator(subs=steps))
    for number, (name, fit) in enumerate(fits.items()):
        point = fit.bandwidth if isinstance(fit.bandwidth, tuple) else (fit.bandwidth, fit.cv_score)
        marker, colour = "osD"[number % 3], (VERMILION, INK, ORANGE)[number % 3]
        ax.plot(*point, marker, color=colour, markersize=7, label=f"{plain(name)}: {fit.cv_score:.6g}")
        held = " and ".join(f"{value:.3g}" for value in np.atleast_1d(fit.sensitivity))
        ax.set_title(heading(fit.population, f"cross-validation at sensitivity {held}"))
    if fits:
        legend_below(ax, ncols=2)
    return figure


@styled
def serial_dependence(
    fit: KernelGraduation,
    *,
    kind: str = "pearson",
    level: float | None = None,
    alpha: float | None = None,
    ages: Selection = None,
    years: Selection = None,
    ax: Target = None,
) -> Figure:
    """Plot the autocorrelogram and autodependogram of the residuals (R's "checksd").

    The grey bars span what smoothing alone would give. The dashed lines are the paper's limits, which take
    the residuals for independent. Of a surface, choose one year to go along age, or one age to go along
    the years.
    """
    view = View.of(fit, "curves", None, ages, years)
    values = view.cut(fit.residuals(kind)).squeeze()
    diagrams = {"Autocorrelogram": autocorrelogram, "Autodependogram": autodependogram}
    results = {name: method(values, level=level, alpha=alpha) for name, method in diagrams.items()}
    if fit.exposure is not None:
        cells = view.cut(fit._like(np.arange(fit.fitted.size).reshape(fit.fitted.shape))).to_numpy().ravel()
        chance = fit._chance_residuals(kind, DRAWS).reshape(DRAWS, -1)[:, cells]
        results = {name: allowing_for_smoothing(result, chance) for name, result in results.items()}
    figure, axes = view.axes(ax, "serial dependence of the residuals", list(results), height=3.4)
    for result, panel in zip(results.values(), axes, strict=True):
        _lag_diagram(panel, result)
    return figure


@styled
def hump(fit: KernelGraduation, found: AccidentHump, *, ax: Axes | None = None) -> Figure:
    """Plot young adults' rates over the background that `accident_hump` measures them against."""
    figure, ax = canvas(ax, figsize=(7.5, 4.6))
    ages = found.background.index
    ax.plot(ages, found.background, "--", color=GREY, label="Background")
    top = fit.fitted.loc[found.age]
    label = f"× {found.ratio:.1f} at {found.age:g}"
    ax.plot([found.age] * 2, [top / found.ratio, top], color=VERMILION, label=label)
    rates(fit, bands=(), ages=(ages[0], ages[-1]), ax=ax)
    ax.set_title(heading(fit.population, "the accident hump"))
    return figure


@default_figure.register
def _hump_alone(found: AccidentHump, **options: Any) -> Figure:
    if found._fit is None:
        raise DataError("This hump does not hold its graduation. Draw it with hump(fit, found).")
    return hump(found._fit, found, **options)


@default_figure.register(LagDiagram)
@styled
def _lags_alone(diagram: LagDiagram, *, ax: Axes | None = None) -> Figure:
    figure, ax = canvas(ax)
    _lag_diagram(ax, diagram)
    ax.set_title("Serial dependence")
    return figure


def _lag_diagram(ax: Axes, diagram: LagDiagram) -> None:
    statistics = diagram.statistics
    if (limits := diagram.smoothing_limits) is not None:
        label = f"{100 * diagram.level:g}% of runs, after smoothing"
        ax.vlines(limits.index, limits["lower"], limits["upper"], PALE, linewidth=11, label=label, zorder=0.8)
    ax.bar(statistics.index, statistics, width=0.35, color=BLUE)
    ax.axhline(0, color=INK, linewidth=0.8)
    dashed: dict[str, Any] = {"color": VERMILION, "linestyle": "--", "linewidth": 1.2}
    ax.axhline(diagram.critical, label=f"{100 * diagram.level:g}% limit if independent", **dashed)
    if statistics.name == AUTOCORRELATION:
        ax.axhline(-diagram.critical, **dashed)
    ax.set(xlabel="Lag (steps)", ylabel=statistics.name)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend_below(ax)
