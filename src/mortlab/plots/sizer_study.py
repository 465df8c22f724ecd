"""How often each SiZer recipe colours a map, in simulation."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mortlab.plots._colours import INK, PALETTE
from mortlab.plots._text import plain
from mortlab.plots.style import canvas, legend_beside, styled
from mortlab.sizer_maps.study import ALPHA, NAMED_RECIPES

__all__ = ["false_alarms"]

MARKERS = "osD^vPX"


@styled
def false_alarms(rates: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """The result of `alarm_rates` on true models: a row for each named recipe, a mark for each population."""
    figure, ax = canvas(ax, figsize=(10, 4.2))
    populations = rates.groupby("population", sort=False)
    for number, (name, every) in enumerate(populations):
        rows = every.droplevel("population").reindex(list(NAMED_RECIPES.values()))
        heights = np.arange(len(rows)) + 0.8 * ((number + 0.5) / len(populations) - 0.5)
        errors = [rows["rate"] - rows["lower"], rows["upper"] - rows["rate"]]
        marker, colour = MARKERS[number % len(MARKERS)], PALETTE[number % len(PALETTE)]
        ax.errorbar(rows["rate"], heights, xerr=errors, fmt=marker, color=colour, lw=1, label=plain(name))
    ax.axvline(ALPHA, color=INK, ls="--", lw=1, label=f"Nominal {ALPHA:.0%}")

    ax.set_yticks(range(len(NAMED_RECIPES)), list(NAMED_RECIPES))
    for row in range(1, len(NAMED_RECIPES), 2):
        ax.axhspan(row - 0.5, row + 0.5, color="#F4F4F4", zorder=0)
    ax.grid(axis="y", visible=False)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set(
        xlim=(-0.02, 1.02), ylim=(len(NAMED_RECIPES) - 0.5, -0.5), title="False alarms when the model is true"
    )
    ax.set(xlabel="Share of maps with any colour, and its 95% interval", ylabel="Recipe")
    legend_beside(ax)
    return figure
