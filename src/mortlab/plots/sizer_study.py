"""How often each SiZer recipe colours a map, in simulation."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mortlab.plots.style import INK, PALETTE, canvas, plain, styled

__all__: list[str] = []

MARKERS = "osD^vPX"


@styled
def false_alarms(rates: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """The result of `alarm_rates` on true models: a row for each recipe, a mark for each population."""
    figure, ax = canvas(ax, figsize=(9, 6))
    recipes = rates.index.droplevel("population").unique()
    populations = rates.groupby("population", sort=False)
    for number, (name, rows) in enumerate(populations):
        heights = np.arange(len(rows)) + 0.7 * ((number + 0.5) / len(populations) - 0.5)
        errors = [rows["rate"] - rows["lower"], rows["upper"] - rows["rate"]]
        marker, colour = MARKERS[number % len(MARKERS)], PALETTE[number % len(PALETTE)]
        ax.errorbar(rows["rate"], heights, xerr=errors, fmt=marker, color=colour, lw=1, label=plain(name))
    ax.axvline(0.05, color=INK, ls="--", lw=1, label="nominal 5%")
    ax.set_yticks(range(len(recipes)), ["{} weights, {} variance, {}".format(*recipe) for recipe in recipes])
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlim=(-0.02, 1.02), ylim=(len(recipes) - 0.5, -0.5), title="False alarms when the model is true")
    ax.set_xlabel("Share of maps with any colour, and its 95% interval")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), title="At the size of")
    return figure
