"""Figures for individual lifetimes: distributions, follow-up, and estimated survival curves."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import cycle
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from mortlab.errors import DataError
from mortlab.plots._colours import BLUE, DASHES, GREY, INK, PALE, PALETTE, VERMILION
from mortlab.plots._default import default_figure
from mortlab.plots._text import capital, plain
from mortlab.plots._ticks import log_ticks
from mortlab.plots.style import canvas, legend_beside, styled
from mortlab.survival.accelerated import FAMILY_NAMES, AcceleratedFit
from mortlab.survival.cox import CoxFit
from mortlab.survival.product_limit import KaplanMeier

__all__ = ["curves", "distributions", "follow_up", "kaplan_meier", "likelihood", "ratios"]

SURVIVAL_LABEL = "Survival S(t)"
_OWN_UNIT = "as in the data"
_FUNCTIONS = {"density": "Density f(t)", "survival": SURVIVAL_LABEL, "hazard": "Hazard h(t)"}


@styled
def distributions(
    functions: Mapping[str, pd.DataFrame],
    *,
    title: str,
    unit: str = "any unit",
    ax: Sequence[Axes] | None = None,
) -> Figure:
    """Density, survival and hazard side by side, from tables of `survival_functions`. `ax` is three axes."""
    if ax is None:
        # Fixed margins: this figure comes in series, and automatic layout would draw each twice.
        margins = {"left": 0.065, "right": 0.985, "bottom": 0.17, "top": 0.86, "wspace": 0.27}
        ax = list(plt.subplots(1, 3, figsize=(10, 2.9), layout="none", gridspec_kw=margins)[1])
    figure, first = canvas(ax[0])
    for panel, (name, label) in zip(ax, _FUNCTIONS.items(), strict=True):
        for (case, table), colour, dashes in zip(functions.items(), cycle(PALETTE), cycle(DASHES)):
            panel.plot(table.index, table[name], dashes, color=colour, label=plain(case))
        panel.set(xlabel=f"Time t ({plain(unit)})", ylabel=label, xmargin=0)
        panel.set_ylim(bottom=0)
        panel.locator_params(nbins=4)
    first.set_title(plain(title), y=1.03)
    ax[2].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=len(functions))
    return figure


@styled
def follow_up(lives: pd.DataFrame, *, title: str, unit: str, ax: Axes | None = None) -> Figure:
    """What is seen of each life, named by the index: from `entry` to `exit`, then an event in (`exit`, `by`].

    `by` equals `exit` for an exact time and is infinite under right censoring.
    """
    figure, ax = canvas(ax, figsize=(7.5, 1.5 + 0.35 * len(lives)))
    rows, exact = np.arange(len(lives)), (lives["by"] == lives["exit"]).to_numpy()
    edge = 1.15 * lives[["exit", "by"]].replace(np.inf, 0).to_numpy().max()
    ax.hlines(rows, 0, lives["entry"], GREY, ":", label="Not yet observed")
    ax.hlines(rows, lives["entry"], lives["exit"], BLUE, linewidth=2.5, label="Seen alive")
    ax.hlines(rows, lives["exit"], lives["by"].clip(upper=edge), PALE, linewidth=9, label="Event within")
    ax.plot(lives["exit"][exact], rows[exact], "X", color=VERMILION, markersize=9, label="Event seen")
    ax.set_yticks(rows, map(plain, lives.index))
    ax.set(xlim=(0, edge), ylim=(len(lives) - 0.5, -0.5), ylabel="Kind of observation")
    return _finish(figure, ax, title, unit)


@styled
def likelihood(
    logliks: pd.DataFrame, *, title: str, parameter: str, cut: float, ax: Axes | None = None
) -> Figure:
    """Each column of log-likelihoods less its maximum, with a line `cut` below the top."""
    figure, ax = canvas(ax, figsize=(7.5, 3.2))
    for (name, values), dashes in zip(logliks.items(), cycle(DASHES)):
        ax.plot(values - values.max(), dashes, label=plain(name))
    ax.axhline(-cut, color=GREY, linewidth=1, label="Confidence limit")
    ax.set(xlabel=plain(parameter), ylabel="Log-likelihood less its maximum", ylim=(-3 * cut, 0.2 * cut))
    return _finish(figure, ax, title)


@styled
def kaplan_meier(
    estimates: Mapping[str, KaplanMeier],
    *,
    title: str,
    unit: str,
    intervals: bool = True,
    ax: Axes | None = None,
) -> Figure:
    """Kaplan–Meier curves, with a cross at each censored time and a band of pointwise limits."""
    figure, ax = canvas(ax, figsize=(7.5, 3.6))
    for (name, estimate), colour, dashes in zip(estimates.items(), cycle(PALETTE), cycle(DASHES)):
        table = estimate.table
        steps = np.append(0, table.index), np.append(1, table["survival"])
        ax.step(*steps, dashes, where="post", color=colour, label=plain(name))
        ax.plot(table["survival"][table["censored"] > 0], "+", color=colour, markersize=9)
        if intervals:
            # Each step keeps its limits up to the next time, even if that has none.
            edges = np.repeat(table.index, 2)[1:]
            lower, upper = (np.repeat(table[side].to_numpy(), 2)[:-1] for side in ("lower", "upper"))
            kind = f"{100 * estimate.level:g}% {estimate.interval} limits"
            ax.fill_between(edges, lower, upper, color=colour, alpha=0.15, linewidth=0, label=kind)
    if any(estimate.table["censored"].any() for estimate in estimates.values()):
        ax.plot([], [], "+", color=INK, markersize=9, label="Censored")
    ax.set(ylabel=SURVIVAL_LABEL, ylim=(-0.02, 1.02))
    ax.set_xlim(left=0)
    return _finish(figure, ax, title, unit)


@styled
def curves(
    *,
    title: str,
    unit: str,
    steps: Mapping[str, pd.DataFrame] | None = None,
    smooth: Mapping[str, pd.DataFrame] | None = None,
    quantity: str = SURVIVAL_LABEL,
    ax: Axes | None = None,
) -> Figure:
    """Estimates by method, each a table of time by group. Groups share a colour and methods a dash.

    `steps` are drawn as right-continuous steps. A group's missing or infinite values are left out.
    """
    if not steps and not smooth:
        raise DataError("There is nothing to draw: give steps= or smooth=.")
    figure, ax = canvas(ax, figsize=(7.5, 3.8))
    methods = [(*item, "steps-post") for item in (steps or {}).items()]
    methods += [(*item, "default") for item in (smooth or {}).items()]
    colours: dict[Hashable, str] = {}
    for (method, table, style), dashes in zip(methods, cycle(DASHES)):
        for group, values in table.items():
            colour = colours.setdefault(group, PALETTE[len(colours) % len(PALETTE)])
            label = ", ".join(plain(part) for part in (group, method) if part != "")
            ax.plot(values[np.isfinite(values)], dashes, drawstyle=style, color=colour, label=label)
    ax.set_ylabel(plain(quantity))
    ax.set_xlim(left=0)
    if quantity == SURVIVAL_LABEL:
        ax.set_ylim(-0.02, 1.02)
    return _finish(figure, ax, title, unit)


@default_figure.register(CoxFit)
@styled
def ratios(fit: CoxFit | AcceleratedFit, *, title: str | None = None, ax: Axes | None = None) -> Figure:
    """Each term's ratio of hazards (Cox) or of lifetimes (accelerated failure), with confidence limits."""
    if isinstance(fit, CoxFit):
        terms, level, name, quantity = fit.params.index, fit.level, "Cox model", "Hazard ratio"
    else:
        terms, level, name, quantity = pd.Index(fit.covariates), 0.95, _model_name(fit), "Ratio of lifetimes"
    if terms.empty:
        raise DataError("This model has no covariates, so there are no ratios to draw.")
    figure, ax = canvas(ax, figsize=(7.5, 1.4 + 0.4 * len(terms)))
    rows, finite = np.arange(len(terms)), ~terms.isin(fit.unbounded)
    logs = fit.params[terms].to_numpy() + np.outer(
        [-1, 0, 1], ndtri(0.5 + level / 2) * fit.standard_errors[terms]
    )
    lower, ratio, upper = np.exp(logs.clip(-50, 50))[:, finite]
    ax.axvline(1, color=GREY, linewidth=1)
    ax.hlines(rows[finite], lower, upper, BLUE)
    ax.plot(ratio, rows[finite], "o", color=BLUE, markersize=7)
    ax.set_yticks(
        rows, [plain(term) + ("" if ok else " (no estimate)") for term, ok in zip(terms, finite, strict=True)]
    )
    ax.set(xscale="log", xlabel=f"{quantity}, with {100 * level:g}% limits", ylim=(len(terms) - 0.5, -0.5))
    log_ticks(ax.xaxis)
    ax.set_title(plain(title or f"{name}: {fit.lives} lives, {fit.events} events"))
    return figure


@default_figure.register
def _one_curve(estimate: KaplanMeier, **options: Any) -> Figure:
    options = {"title": "Kaplan–Meier", "unit": _OWN_UNIT} | options
    return kaplan_meier({"Estimate": estimate}, **options)


@default_figure.register
def _ratios_or_curve(fit: AcceleratedFit, **options: Any) -> Figure:
    if fit.covariates:
        return ratios(fit, **options)
    end = np.exp(min(fit.params["intercept"] + 2 * fit.scale, 300))
    curve = fit.survival(pd.DataFrame(index=["Estimate"]), np.linspace(0, end, 200))
    options = {"title": _model_name(fit), "unit": _OWN_UNIT} | options
    return curves(smooth={"": curve}, **options)


def _model_name(fit: AcceleratedFit) -> str:
    return capital(f"{FAMILY_NAMES.get(fit.family, fit.family)} model")


def _finish(figure: Figure, ax: Axes, title: str, unit: str | None = None) -> Figure:
    ax.set_title(plain(title))
    if unit is not None:
        ax.set_xlabel(f"Time ({plain(unit)})")
    legend_beside(ax)
    return figure
