"""Figures of a misfit map: the deviations by age and year, and those that are beyond chance."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mortlab.errors import DataError
from mortlab.plots._colours import BLUE, DIVERGING, ORANGE, SKY
from mortlab.plots._default import default_figure
from mortlab.plots._text import heading, plain
from mortlab.plots._ticks import cell_map
from mortlab.plots.sizer import RED, SPARSE, colour_key
from mortlab.plots.style import canvas, legend_below, styled
from mortlab.sizer_maps.misfit import MisfitMap

__all__ = ["deviations_and_map", "sign_map"]

COLOURS = {
    "Too many, along a cohort": RED,
    "Too many, along an age": ORANGE,
    "Neither": "#F7F7F7",
    "Too few, along a cohort": BLUE,
    "Too few, along an age": SKY,
    "Too sparse": SPARSE,
}


@default_figure.register(MisfitMap)
@styled
def deviations_and_map(result: MisfitMap, *, ax: Sequence[Axes] | None = None) -> Figure:
    """Each cell's deaths over fitted deaths, less 1, beside the map. `ax` holds an axes for each."""
    if ax is None:
        figure, ax = plt.subplots(1, 2, figsize=(10, 5.4))
        figure.suptitle(heading(result.population, "deaths against yearly fits with gamma frailty"))
    elif len(ax := list(np.array(ax, dtype=object).flat)) != 2:
        raise DataError("With ax=, give two axes: one for the deviations, and one for the map.")
    figure, left = canvas(ax[0])
    deviations = result.deaths / result.expected.where(result.expected > 0) - 1
    reach = max(np.ceil(10 * np.nanquantile(deviations.abs(), 0.9)) / 10, 0.1)
    shades = plt.get_cmap(DIVERGING).with_extremes(bad=SPARSE)
    mesh = cell_map(left, deviations, cmap=shades, vmin=-reach, vmax=reach)
    ticks = np.linspace(-reach, reach, 5)
    figure.colorbar(mesh, extend="both", ticks=ticks, format=PercentFormatter(1, decimals=0), aspect=30)
    left.set_title("Deaths over fitted deaths, less 1")
    sign_map(result, ax=ax[1])
    ax[1].set_title(_verdict(result))
    return figure


@styled
def sign_map(result: MisfitMap, *, ax: Axes | None = None) -> Figure:
    """The map alone. A cell has the colour of the window about it with the largest |z|."""
    figure, ax = canvas(ax, figsize=(6, 5.6))
    codes = result.signs.replace({1: 0, 0: 2, -1: 3}).fillna(5) + (result.along == "age")
    cell_map(ax, codes, cmap=ListedColormap(list(COLOURS.values())), vmin=-0.5, vmax=len(COLOURS) - 0.5)
    ax.set_title(f"{plain(result.population)}\n{_verdict(result)}")
    legend_below(ax, ncols=2, handles=colour_key(COLOURS))
    return figure


def _verdict(result: MisfitMap) -> str:
    beyond = f" and {100 * result.tolerance:g}%" if result.tolerance else ""
    return f"Beyond chance{beyond}: p = {result.p_value:.3f}"
