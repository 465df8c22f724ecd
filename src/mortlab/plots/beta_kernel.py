"""Plots of a kernel graduation: rates, exposure and residuals (R's `plot.dbkGrad`).

They share these options. `style` is "curves" (the default for a schedule), "level" (for a surface) or
"surface". `by` names the horizontal axis, "age" or "year". `ages` and `years` choose a part, as in
`ml.load`. A plot with several panels takes a list of axes in `ax`.
"""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from mortlab._core.options import check_choice, check_level
from mortlab._types import Selection
from mortlab.beta_kernel.result import BANDS, KernelGraduation
from mortlab.errors import DataError
from mortlab.plots._colours import BLUE, GREY, INK
from mortlab.plots._default import default_figure
from mortlab.plots._text import PROBABILITY_LABEL
from mortlab.plots._ticks import log_ticks, rate_axis
from mortlab.plots.beta_kernel_views import Target, View, draw_fields
from mortlab.plots.style import styled

__all__ = ["exposure", "rates", "residuals"]

_BAND_NAMES = {
    "local": "limits for the kernel's average of the true rates",
    "pointwise": "pointwise (the paper's)",
    "bonferroni": "Bonferroni band (the paper's)",
    "sidak": "Šidák band (the paper's)",
}
_RESIDUAL_UNITS = {"working": " (probability)", "response": " (deaths)"}
_EXPOSURE_LABEL = "Initial exposure (lives)"
_NEAR_ZERO = 1e-12  # a band that reaches 0 runs off the bottom of a log scale instead of vanishing


@default_figure.register(KernelGraduation)
@styled
def rates(
    fit: KernelGraduation,
    *,
    show: str = "both",
    bands: str | Sequence[str] | None = None,
    level: float = 0.95,
    log: bool = True,
    style: str | None = None,
    by: str | None = None,
    ages: Selection = None,
    years: Selection = None,
    ax: Target = None,
) -> Figure:
    """Plot the "observed" probabilities, the "fitted" ones or "both".

    `bands` lists any of "local" and the paper's "pointwise", "bonferroni" and "sidak", for curves only.
    By default a single fitted curve has local intervals if the exposure is known; `bands=()` removes them.
    """
    view = View.of(fit, style, by, ages, years)
    show = check_choice("show", show, ("both", "observed", "fitted"))
    shown = {"Crude": view.cut(fit.observed), "Graduated": view.cut(fit.fitted)}
    if show != "both":
        del shown["Graduated" if show == "observed" else "Crude"]
    if bands is None:
        single = "Graduated" in shown and shown["Graduated"].shape[1] == 1
        bands = ["local"] if single and fit.exposure is not None else []
    bands = [check_choice("bands", band, BANDS) for band in ([bands] if isinstance(bands, str) else bands)]
    subject = " and ".join(shown).lower() + " probabilities of death"

    if view.style != "curves":
        if bands:
            raise DataError("Bands are drawn around curves only: add style='curves'.")
        figure, axes = view.axes(ax, subject, list(shown), height=4.4 if view.style == "surface" else 3.6)
        draw_fields(view, axes, list(shown.values()), PROBABILITY_LABEL, "log" if log else "linear")
        return figure

    limits = {band: [view.cut(limit) for limit in fit.interval(band, level=level)] for band in bands}
    figure, (panel,) = view.axes(ax, subject)
    if (crude := shown.get("Crude")) is not None:
        dots = {"linestyle": "none", "color": INK} if view.curves is None else {"linestyle": "none"}
        view.draw_curves(panel, crude, "Crude", marker="o", markersize=3, zorder=3, **dots)
        if log and (crude == 0).any(axis=None):
            zeros, foot = crude.where(crude == 0) + 0.015, panel.get_xaxis_transform()
            view.draw_curves(panel, zeros, "No deaths", marker="v", mfc="none", transform=foot, **dots)
    if "Graduated" in shown:
        view.draw_curves(panel, shown["Graduated"], "Graduated")
    for band, (lower, upper) in limits.items():
        shade = 0.35 if band in ("pointwise", "local") else 0.18
        for column, colour in zip(lower, view.colours(), strict=True):
            edges = lower[column].clip(lower=_NEAR_ZERO), upper[column]
            name = f"{100 * level:g}% {_BAND_NAMES[band]}" if column == lower.columns[0] else None
            panel.fill_between(view.across, *edges, color=colour, linewidth=0, alpha=shade, label=name)
    panel.set_ylabel(PROBABILITY_LABEL)
    if log:
        _log_limits(panel, list(shown.values()), [upper for _, upper in limits.values()])
    view.label_curves(panel)
    return figure


@styled
def exposure(
    fit: KernelGraduation,
    *,
    style: str | None = None,
    by: str | None = None,
    ages: Selection = None,
    years: Selection = None,
    ax: Target = None,
) -> Figure:
    """Plot the number of lives initially exposed to risk."""
    if fit.exposure is None:
        raise DataError("This graduation has no exposure to plot.")
    view = View.of(fit, style, by, ages, years)
    lives = view.cut(fit.exposure)
    figure, (panel,) = view.axes(ax, "exposure")
    if view.style == "curves":
        view.draw_curves(panel, lives, drawstyle="steps-mid")
        panel.set(ylabel=_EXPOSURE_LABEL, ylim=(0, None))
        view.label_curves(panel)
    else:
        draw_fields(view, [panel], [lives], _EXPOSURE_LABEL, "linear")
    return figure


@styled
def residuals(
    fit: KernelGraduation,
    *,
    kind: str = "pearson",
    views: str | Sequence[str] = ("density", "position", "fitted"),
    level: float = 0.95,
    style: str | None = None,
    by: str | None = None,
    ages: Selection = None,
    years: Selection = None,
    ax: Target = None,
) -> Figure:
    """Plot the residuals' "density", and the residuals by "position" (age, year) and by "fitted" rate.

    `style` applies to the second. Pearson and deviance residuals get the normal limits for `level`.
    """
    view = View.of(fit, style, by, ages, years)
    views = [views] if isinstance(views, str) else views
    views = [check_choice("views", each, ("density", "position", "fitted")) for each in views or [""]]
    values = view.cut(fit.residuals(kind))
    label = f"{kind.capitalize()} residual{_RESIDUAL_UNITS.get(kind, '')}"
    check_level(level)
    limit = float(ndtri((1 + level) / 2)) if kind in ("pearson", "deviance") else None
    place = view.across.name if view.curves is None else f"{view.across.name} and {view.curves.name}"
    names = {"density": "Density", "position": f"By {place}", "fitted": "By graduated rate"}
    flat = [names["density"], names["fitted"]]
    figure, axes = view.axes(ax, "residuals", [names[each] for each in views], flat, height=3.2)
    for each, panel in zip(views, axes, strict=True):
        if each == "density":
            _density(panel, values, label)
        elif each == "fitted":
            panel.plot(np.ravel(view.cut(fit.fitted)), np.ravel(values), ".", color=BLUE)
            panel.set_xscale("log", nonpositive="mask")
            log_ticks(panel.xaxis)
            plt.setp(panel.get_xticklabels(), rotation=45, ha="right", rotation_mode="anchor")
            panel.set_xlabel("Graduated probability")
            _zero_line(panel, label, limit)
        elif view.style == "curves":
            view.draw_curves(panel, values, linestyle="none", marker=".")
            view.label_curves(panel)
            _zero_line(panel, label, limit)
        else:
            draw_fields(view, [panel], [values], label, "centred")
    return figure


def _log_limits(ax: Axes, curves: list[pd.DataFrame], uppers: list[pd.DataFrame]) -> None:
    """Let the rates set the range: a band may reach down to 0, and a graduated rate very near it."""
    shown, everything = np.ravel(curves), np.ravel(curves + uppers)
    if (everything > 0).any():
        positive = shown[shown > 0] if (shown > 0).any() else everything[everything > 0]
        top = np.nanmax(everything)
        ax.set_ylim(max(positive.min(), top * 1e-7) / 2, top * 1.5)
        rate_axis(ax, PROBABILITY_LABEL)


def _zero_line(ax: Axes, label: str, limit: float | None) -> None:
    ax.axhline(0, color=INK, linewidth=0.8)
    for height in () if limit is None else (-limit, limit):
        ax.axhline(height, color=GREY, linewidth=1, linestyle="--")
    ax.set_ylabel(label)


def _density(ax: Axes, residuals: pd.DataFrame, label: str) -> None:
    """A Gaussian kernel density with Silverman's bandwidth, the default of R's `density`."""
    values = np.ravel(residuals)[np.isfinite(np.ravel(residuals))]
    if len(values) < 2:
        raise DataError("A density needs at least two residuals.")
    ax.set(xlabel=label, ylabel="Density")
    if np.ptp(values) < 1e-100:  # the crude rates came back
        ax.axvline(values[0], color=BLUE)
        return
    quartiles = np.ptp(np.percentile(values, [25, 75])) / 1.34 / values.std(ddof=1)
    # As a share of the standard deviation. Any narrower, and the grid could not show it.
    width = max(0.9 * min(1, quartiles or 1) * len(values) ** -0.2, np.ptp(values) / 300 / values.std(ddof=1))
    sns.kdeplot(x=values, bw_method=width, gridsize=400, color=BLUE, ax=ax)
    ax.set_ylim(bottom=0)
