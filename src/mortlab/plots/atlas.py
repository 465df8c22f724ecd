"""Figures of the frailty atlas: maps by population and year, and verdicts against size."""

from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator
from numpy.typing import ArrayLike

from mortlab._core.table import SEX_PLURALS
from mortlab.frailty.fit import USABLE
from mortlab.frailty.law import FRAILTIES
from mortlab.plots._colours import BLUE, GREY, INK, ORANGE, PALE, PURPLE, SKY, VERMILION
from mortlab.plots._text import YEAR_LABEL, heading, plain
from mortlab.plots._ticks import time_axis, whole_values
from mortlab.plots.frailty import NAMES
from mortlab.plots.style import canvas, legend_beside, panels, shared_legend, styled
from mortlab.sizer_maps.atlas import ALPHA, atlas_shares, usable_sigma2, usable_winner

__all__ = ["against_size", "detection", "endings", "variance", "variance_trends", "winners"]

SIGMA2_LABEL = "Variance of gamma frailty σ²"
SEX_COLOURS = {"female": VERMILION, "male": BLUE}
_ABOVE: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": 5, "borderaxespad": 0.1}


@styled
def endings(atlas: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """Every schedule in which a fit ran off, did not converge or failed."""
    colours = {
        "All reached a usable maximum": PALE,
        "Inverse Gaussian ran off": ORANGE,
        "Gamma ran off": SKY,
        "Both ran off": VERMILION,
        "Failed or not converged": PURPLE,
    }
    statuses = atlas[[f"status_{frailty}" for frailty in FRAILTIES]]
    codes = (statuses == "ran off").to_numpy() @ [0, 2, 1]
    codes[statuses.isin(["failed", "not converged"]).any(axis=1)] = 4
    return _categories(atlas, codes, colours, "how did the fits end?", ax)


@styled
def detection(atlas: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """Where and when gamma frailty beats no frailty in the likelihood-ratio test."""
    colours = {"p > 0.05": PALE, "0.001 < p ≤ 0.05": SKY, "p ≤ 0.001": BLUE, "No test": PURPLE}
    p = atlas["frailty_p"]
    codes = np.select([p > 0.05, p > 0.001, p >= 0], [0, 1, 2], 3)
    return _categories(atlas, codes, colours, "is gamma frailty detectable?", ax)


@styled
def winners(atlas: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """The model of least AIC. A fit that ran off is no win for its model."""
    colours = {NAMES["none"]: PALE, NAMES["gamma"]: BLUE, NAMES["inverse_gaussian"]: ORANGE}
    colours |= {"A fit that ran off": GREY, "No fit": PURPLE}
    codes = usable_winner(atlas).map([*FRAILTIES, "ran off", "failed"].index).to_numpy()
    return _categories(atlas, codes, colours, "which model has the least AIC?", ax)


@styled
def variance(atlas: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """The variance of gamma frailty by population and year."""
    figure, ax = _map(atlas, usable_sigma2(atlas), "how large is σ²?", ax, vmin=0, vmax=0.5)
    figure.colorbar(ax.collections[-1], label=SIGMA2_LABEL, extend="max", aspect=30, pad=0.015, fraction=0.07)
    trouble = _by_year(atlas, ~atlas["status_gamma"].isin(USABLE)) == 1
    if trouble.any(axis=None):
        (rows, columns), size = np.nonzero(trouble), min(4, 600 / len(trouble.columns))
        ax.plot(columns + 0.5, rows + 0.5, "x", color=INK, ms=size, label="Ran off or failed")
        ax.legend(**_ABOVE)
    return figure


@styled
def variance_trends(atlas: pd.DataFrame) -> Figure:
    """The variance of gamma frailty by year, in a panel for each population. Crosses are above the scale."""
    sigma2, populations = usable_sigma2(atlas), _by_size(atlas)
    top = min(max(1.05 * sigma2.fillna(0).max(), 0.1), 0.8)
    years, columns = atlas.index.unique("year"), min(len(populations), 5)
    colours = {sex: SEX_COLOURS.get(sex, GREY) for sex in atlas.index.unique("sex")}
    figure, axes = panels(len(populations), columns, sharey=True)
    figure.set_size_inches(10, 1.7 + 1.9 * -(-len(axes) // columns))
    for ax, population in zip(axes, populations, strict=True):
        for sex, values in sigma2.xs(population, level="population").unstack("sex").items():
            ax.plot(values, ".", color=colours[sex], ms=3.5)
            ax.plot(values[values > top].clip(upper=top), "x", color=colours[sex])
        ax.set(title=plain(population), xlim=(years.min() - 1, years.max() + 1))
        time_axis(ax.xaxis, "year", 9 - columns)
    for ax in axes[:-columns]:  # those with a panel below them
        ax.set(xlabel="", xticklabels=[])
    for ax in axes[::columns]:
        ax.set(ylabel="Variance σ²", ylim=(-0.03 * top, 1.03 * top))
    figure.suptitle(heading(_who(atlas), "how does the variance of gamma frailty move?"))
    shared_legend(figure, [Patch(color=colour, label=_sex_label(sex)) for sex, colour in colours.items()], 3)
    return figure


@styled
def against_size(atlas: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """How often SiZer rejects the gamma model, by population and sex, against the deaths in a year."""
    figure, ax = canvas(ax, figsize=(8.5, 4.6))
    shares = atlas_shares(atlas, ["population", "sex"]).query("deaths > 0")
    for sex, rows in shares.groupby("sex"):
        marker, colour = {"female": "o", "male": "s"}.get(sex, "D"), SEX_COLOURS.get(sex, GREY)
        label = _sex_label(sex)
        ax.plot(rows["deaths"], 100 * rows["rejected"], marker, color=colour, ms=6, alpha=0.85, label=label)
    ax.axhline(100 * ALPHA, color=INK, linewidth=0.9, linestyle="--", label="A true model")
    ax.set_xscale("log")
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.xaxis.set_minor_formatter("")
    deaths = shares["deaths"]
    if deaths.max() < 10 * deaths.min():
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.set(xlim=(deaths.min() / 3.2, deaths.max() * 3.2), ylim=(-3, 104))
    _name_sizes(ax, deaths.groupby("population").median().sort_values())
    ax.set(xlabel="Deaths in a year (median)", ylabel=f"Years rejected at the {ALPHA:.0%} level (%)")
    ax.set_title(heading(_who(atlas), "how often does SiZer reject the gamma model?"))
    legend_beside(ax)
    return figure


def _sex_label(sex: str) -> str:
    return plain(SEX_PLURALS.get(sex, sex).capitalize())


def _name_sizes(ax: Axes, sizes: pd.Series) -> None:
    """Name the populations along the top. Those of nearly one size share a tick."""
    groups = list(sizes.groupby((np.log(sizes).diff().fillna(1) > 0.7).cumsum()))
    top = ax.secondary_xaxis("top")
    labels = [plain(fill(", ".join(map(str, group.index)), 22)) for _, group in groups]
    top.set_xticks([np.sqrt(group.min() * group.max()) for _, group in groups], labels, fontsize=8)
    top.set_xticks([], minor=True)


def _by_size(atlas: pd.DataFrame) -> pd.Index:
    """The populations, the largest first."""
    return atlas["deaths"].groupby("population").median().sort_values(ascending=False).index


def _by_year(atlas: pd.DataFrame, values: ArrayLike) -> pd.DataFrame:
    """A value for each schedule, in a column for every year. The rows go by sex, then by size."""
    grid = pd.Series(values, atlas.index, float).unstack("year").reorder_levels(["sex", "population"])
    rows = pd.MultiIndex.from_product([atlas.index.unique("sex"), _by_size(atlas)])
    years = range(int(grid.columns.min()), int(grid.columns.max()) + 1)
    return grid.reindex(index=rows[rows.isin(grid.index)], columns=years)


def _map(
    atlas: pd.DataFrame, values: ArrayLike, question: str, ax: Axes | None, **scale: Any
) -> tuple[Figure, Axes]:
    grid = _by_year(atlas, values)
    # Fixed margins, in inches: working out a layout would take as long as all the drawing.
    height = 1.5 + 0.21 * max(len(grid), 5)
    left = min(0.9 + 0.085 * max(len(str(name)) for _, name in grid.index), 6)
    margins = {"left": left / 10, "right": 0.98, "bottom": 0.55 / height, "top": 1 - 0.9 / height}
    figure, ax = canvas(ax, figsize=(10, height), layout="none", gridspec_kw=margins)

    ax.pcolormesh(grid.to_numpy(), **scale)
    ax.set(ylim=(len(grid), 0), xlabel=YEAR_LABEL, frame_on=False)
    first, last = grid.columns[[0, -1]]
    years = whole_values(first - 0.5, last + 0.5, 10, fewest=1).round().astype(int)
    ax.set_xticks(years - first + 0.5, map(str, years))
    names = [plain(f"{name}, {SEX_PLURALS.get(sex, sex)}") for sex, name in grid.index]
    ax.set_yticks(np.arange(len(grid)) + 0.5, names)
    ax.grid(False)
    for edge in np.flatnonzero(np.diff(grid.index.codes[0])).tolist():
        ax.axhline(edge + 1, color="white", linewidth=4)
    ax.set_title(heading(_who(atlas), question), y=1, pad=22)
    return figure, ax


def _categories(
    atlas: pd.DataFrame, codes: np.ndarray, colours: dict[str, str], question: str, ax: Axes | None
) -> Figure:
    """A map of codes, which are positions in `colours`. The legend lists those that occur."""
    palette = ListedColormap(list(colours.values()))
    figure, ax = _map(atlas, codes, question, ax, cmap=palette, vmin=-0.5, vmax=palette.N - 0.5)
    key = [Patch(color=colour, label=name) for name, colour in colours.items()]
    ax.legend(handles=[key[code] for code in np.unique(codes)], **_ABOVE)
    return figure


def _who(atlas: pd.DataFrame) -> str:
    names = atlas.index.unique("population")
    return ", ".join(map(str, names)) if len(names) <= 3 else f"{len(names)} populations"
