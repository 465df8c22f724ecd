"""Processors differ in the last bits of a number. No tick may show it."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import LogNorm, Normalize
from PIL import Image

import mortlab as ml
from mortlab.compendium.record.pictures import figure_png
from mortlab.plots.style import canvas, rate_axis, styled

NUDGES = [(0, 0), (1, -1), (-1, 1)]
ROUND_OFF = 1e-13


def nudged(low, high, nudge):
    size = np.abs([low or high, high])
    return np.array([low, high]) + ROUND_OFF * size * nudge


def shown(axis):
    """The ticks that Matplotlib draws: it forgives 1e-10 of the axis."""
    scale = axis.get_transform().transform
    low, high = sorted(scale(np.array(axis.get_view_interval())))
    slack, ticks = 1e-10 * (high - low), np.asarray(axis.get_majorticklocs())
    return tuple(ticks[(low - slack <= scale(ticks)) & (scale(ticks) <= high + slack)].round(12))


@pytest.mark.parametrize(
    ("low", "high", "log"),
    [(0, 0.9, False), (-9, 9, False), (1990, 2008, False), (0.01, 0.06, True), (0.001, 0.3, True)],
)
def test_the_step_of_a_plot_does_not_hang_on_round_off(low, high, log):
    @styled
    def plot(limits):
        figure, ax = canvas()
        ax.set_ylim(*limits)
        if log:
            rate_axis(ax)
        return figure

    assert len({shown(plot(nudged(low, high, nudge)).axes[0].yaxis) for nudge in NUDGES}) == 1


@pytest.mark.parametrize("style", ["level", "surface"])
@pytest.mark.parametrize("nudge", NUDGES)
def test_a_scale_that_ends_on_round_rates_has_a_tick_at_each_end(style, nudge):
    q = np.geomspace(*nudged(1e-5, 0.1, nudge), 30).reshape(6, 5)
    fit = ml.graduate_kernel(pd.DataFrame(q, range(50, 56), range(2000, 2005)), bandwidth=0.1)
    ax = ml.plot(fit, show="observed", style=style).axes[-1]
    ticks = shown(ax.yaxis) if style == "level" else 10 ** np.array(shown(ax.zaxis))
    assert ticks == pytest.approx([1e-5, 1e-4, 1e-3, 0.01, 0.1])


@pytest.mark.parametrize(("norm", "low", "high"), [(Normalize, 0, 0.9), (LogNorm, 1e-10, 0.1)])
def test_a_notebooks_own_figure_is_the_same_picture_whatever_the_round_off(norm, low, high):
    def pixels(nudge):
        figure, ax = plt.subplots(figsize=(3, 4.8))
        limits = nudged(low, high, nudge)
        figure.colorbar(plt.cm.ScalarMappable(norm(*limits)), ax=ax)
        ax.set(ylim=limits, yscale="log" if norm is LogNorm else "linear")
        return Image.open(io.BytesIO(figure_png(figure))).convert("RGB").tobytes()

    assert len({pixels(nudge) for nudge in NUDGES}) == 1


def test_a_plot_still_grows_to_hold_what_its_user_adds():
    life = ml.life_table(ml.load("Denmark", "male", 1980, source="bundled"))
    (ax,) = ml.plot(life).axes
    ax.plot([200], [1])
    assert ax.get_xlim()[1] > 200
