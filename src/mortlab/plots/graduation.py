"""Figures for crude rates, their comparison with a standard, and their graduation."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from scipy.special import chdtri, gammaln

from mortlab._core.cells import cells, mid_age, span
from mortlab._core.options import check_level
from mortlab._core.table import describe
from mortlab.errors import DataError
from mortlab.graduation.crude import crude_rates
from mortlab.graduation.result import Graduation
from mortlab.graduation.surface import age_cells
from mortlab.plots._colours import BLUE, DASHES, GREY, INK, PALETTE, SKY, VERMILION
from mortlab.plots._default import default_figure
from mortlab.plots._text import AGE_LABEL, RATE_LABEL, capital, heading
from mortlab.plots._ticks import cell_map, log_ticks, rate_axis, time_axis
from mortlab.plots.style import canvas, legend_below, panels, shared_legend, styled

__all__ = [
    "chi_square",
    "crude",
    "crude_on_two_scales",
    "experience",
    "graduated",
    "ratios",
    "side_by_side",
    "smoothed",
]


@styled
def experience(table: pd.DataFrame) -> Figure:
    """Exposure and deaths by age, in two panels. Age groups are shown per year of age, so no open one is."""
    whole = cells(table)
    is_open = whole["open_interval"]
    table = whole if is_open.all() else whole[~is_open]
    figure, axes = panels(2, height=2.8)
    per_year = " per year of age" if (table["width"] != 1).any() else ""
    labels = {"exposure": "Person-years", "deaths": "Deaths"}
    # One outline rather than a bar for each age; it drops to zero across a gap.
    edges = np.column_stack([table["age"], table["age"] + table["width"]]).ravel()
    for ax, (column, label), colour in zip(axes, labels.items(), PALETTE, strict=False):
        heights = np.column_stack([table[column] / table["width"], np.zeros(len(table))]).ravel()[:-1]
        ax.stairs(heights, edges, fill=True, color=colour, linewidth=0)
        ax.set_ylabel(label + per_year)
        ax.yaxis.set_major_formatter("{x:,.10g}")
        time_axis(ax.xaxis, "age", 10)
        if len(table) < len(whole):
            ax.set_xlabel(f"{AGE_LABEL}, without the open group {span(whole[is_open])}")
    figure.suptitle(heading(describe(table), "exposure and deaths"))
    return figure


@styled
def crude(table: pd.DataFrame, *, log: bool = True, ax: Axes | None = None) -> Figure:
    """Crude rates with 95% intervals. On the log scale an age without deaths shows its upper limit."""
    figure, ax = canvas(ax)
    table = cells(table)
    rates = crude_rates(table)
    _intervals(ax, mid_age(table), rates["mx"], rates["lower"], rates["upper"], "Crude rate", log=log)
    if log:
        rate_axis(ax)
    else:
        ax.set(ylabel=RATE_LABEL, ylim=(0, None))
    return _by_age(figure, ax, heading(describe(table), "crude death rates"))


@styled
def crude_on_two_scales(table: pd.DataFrame) -> Figure:
    """Crude rates on the original and on the log scale."""
    figure, axes = panels(2, height=3.6)
    for ax, log in zip(axes, (False, True), strict=True):
        crude(table, log=log, ax=ax)
        ax.set_title("Log scale" if log else "Original scale")
    figure.suptitle(heading(describe(table), "crude death rates"))
    return figure


@styled
def ratios(by_age: pd.DataFrame, population: str, *, ax: Axes | None = None) -> Figure:
    """The result of `standardised_ratios`, with the overall ratio. The axis ends at three times that."""
    figure, ax = canvas(ax)
    ages = by_age.index.to_numpy(dtype=float)
    _intervals(ax, ages, by_age["ratio"], by_age["lower"], by_age["upper"], "Ratio", log=False)
    overall = by_age["deaths"].sum() / by_age["expected"].sum()
    ax.axhline(1, color=INK, linewidth=1, label="Standard")
    ax.axhline(overall, color=VERMILION, linestyle="--", label=f"All ages: {overall:.2f}")
    top = max(1.3, min(1.05 * by_age["upper"].max(), 3 * max(overall, 1)))
    if (above := ages[by_age["ratio"] > top]).size:
        ax.plot(above, [top] * above.size, "^", color=BLUE, clip_on=False, label="Above the frame")
    ax.set(ylim=(-0.02 * top, top), ylabel="Actual / expected deaths")
    return _by_age(figure, ax, heading(population, "standardised mortality ratios"))


@styled
def chi_square(statistic: float, df: float, population: str, *, ax: Axes | None = None) -> Figure:
    """The chi-square density with its upper 5% tail, and the observed statistic."""
    figure, ax = canvas(ax, figsize=(7.5, 3.6))
    critical = chdtri(df, 0.05)
    x = np.union1d(np.linspace(0, max(chdtri(df, 2e-4), 1.05 * statistic), 400)[1:], [critical])
    density = np.exp((df / 2 - 1) * np.log(x / 2) - x / 2 - gammaln(df / 2)) / 2
    ax.plot(x, density, color=BLUE)
    tail = f"Upper 5%, from {critical:.2f}"
    ax.fill_between(x, density, where=x >= critical, color=SKY, linewidth=0, label=tail)
    ax.axvline(statistic, color=VERMILION, linestyle="--", label=f"Observed: {statistic:.2f}")
    ax.set(xlabel="X²", ylabel="Density", xlim=(0, x[-1]), ylim=(0, None))
    ax.set_title(heading(population, f"the χ² test with {df:g} degrees of freedom"))
    legend_below(ax)
    return figure


@styled
def graduated(graduation: Graduation, *, ax: Axes | None = None) -> Figure:
    """Crude rates as circles, graduated rates as triangles, and any standard as crosses."""
    if graduation.mx.ndim == 2:
        return smoothed(graduation, ax=ax)
    figure, ax = canvas(ax)
    table = graduation.table
    ages = mid_age(table)
    ax.plot(ages, _positive_rates(table), "o", color=INK, fillstyle="none", label="Crude")
    if graduation.method == "standard":
        ax.plot(ages, table["standard"], "x", color=BLUE, label="Standard")
    ax.plot(ages, graduation.fitted, "^-", color=VERMILION, linewidth=0.8, label="Graduated")
    rate_axis(ax)
    return _by_age(figure, ax, heading(describe(table), f"graduation ({graduation.label})"))


@default_figure.register(Graduation)
@styled
def smoothed(graduation: Graduation, *, level: float = 0.95, ax: Axes | None = None) -> Figure:
    """Crude and graduated rates with the graduation's interval. A surface is drawn as a map of its rates."""
    figure, ax = canvas(ax)
    table, rates = graduation.table, graduation.mx
    ages, title = mid_age(age_cells(table)), heading(describe(table), f"graduation ({graduation.label})")
    if rates.ndim == 2:
        mesh = cell_map(ax, rates.set_axis(pd.Index(ages, name="age")), norm=LogNorm())
        ax.contour(rates.columns, ages, np.log10(rates), 10, colors="white", linewidths=0.5, linestyles="-")
        log_ticks(figure.colorbar(mesh, ax=ax, label=RATE_LABEL).ax.yaxis)
        ax.set_title(title)
        return figure
    crude = _positive_rates(table)
    ax.plot(ages, crude, "o", color=INK, fillstyle="none", markersize=3.5, label="Crude")
    ax.plot(ages, rates, color=VERMILION, label="Graduated")
    rate_axis(ax)
    lowest, highest = ax.get_ylim()
    ax.set_ylim(max(lowest, np.nanmin(crude) / 30), highest)  # fixed first: a thin end's limits run far
    check_level(level)
    with suppress(DataError):  # a fit that ran off has none
        limits = graduation.interval(level=level)
        ax.fill_between(ages, *limits, color=SKY, alpha=0.5, linewidth=0, label=f"{100 * level:g}% interval")
    if (none := ((table["deaths"] == 0) & (table["exposure"] > 0)).to_numpy()).any():
        foot = ax.get_xaxis_transform()
        ax.plot(ages[none], np.full(none.sum(), 0.02), "v", color=GREY, transform=foot, label="No deaths")
    return _by_age(figure, ax, title)


@styled
def side_by_side(graduations: Sequence[Graduation], *, reference: Graduation | None = None) -> Figure:
    """Graduations of one table, and below them each as a multiple of `reference` (by default the first).

    Curves that coincide on the log scale can be told apart in the lower panel, which cuts off extremes.
    """
    if any(g.mx.ndim == 2 for g in graduations):
        raise DataError(
            "Only graduations of one year can be drawn side by side, and one of these is a surface."
        )
    figure, (top, bottom) = panels(2, columns=1, height=3.0, sharex=True)
    reference = reference or graduations[0]
    table = pd.concat([g.table for g in graduations]).drop_duplicates("age").sort_values("age")
    ages, rates = mid_age(table), _positive_rates(table)
    base, *curves = (
        g.fitted.where(g.fitted > 0).reindex(table["age"]).to_numpy() for g in (reference, *graduations)
    )
    for ax, scale in ((top, 1.0), (bottom, base)):
        ax.plot(ages, rates / scale, "o", color=GREY, fillstyle="none", markersize=3.5, label="Crude")
        for g, curve, colour, dashes in zip(graduations, curves, cycle(PALETTE), cycle(DASHES)):
            ax.plot(ages, curve / scale, color=colour, linestyle=dashes, label=capital(g.label))
    rate_axis(top)
    top.set_ylim(bottom=max(top.get_ylim()[0], np.nanmin(rates) / 30))
    reach = np.clip(1.5 * np.nanquantile(np.abs(np.array([rates, *curves]) / base - 1), 0.97), 0.02, 1)
    bottom.set(ylim=(1 - reach, 1 + reach), ylabel="Ratio of death rates")
    time_axis(bottom.xaxis, "age", 10)
    top.set_title(heading(describe(table), "graduations"))
    bottom.set_title(f"Relative to one of them ({reference.label})")
    shared_legend(figure, top.get_legend_handles_labels()[0], 3)
    return figure


def _intervals(
    ax: Axes, ages: np.ndarray, value: pd.Series, lower: pd.Series, upper: pd.Series, label: str, *, log: bool
) -> None:
    shown = (value > 0 if log else value.notna()).to_numpy()
    ax.vlines(ages[shown], lower[shown], upper[shown], color=SKY, linewidth=1.2, label="95% interval")
    ax.plot(ages[shown], value[shown], "o", color=BLUE, markersize=3.5, label=label)
    if log and (none := (value == 0).to_numpy()).any():
        ax.plot(ages[none], upper[none], "v", color=GREY, label="No deaths: upper limit")


def _positive_rates(table: pd.DataFrame) -> np.ndarray:
    return (table["deaths"] / table["exposure"].where(table["deaths"] > 0)).to_numpy(dtype=float)


def _by_age(figure: Figure, ax: Axes, title: str) -> Figure:
    time_axis(ax.xaxis, "age", 10)
    ax.set_title(title)
    legend_below(ax, ncols=5)
    return figure
