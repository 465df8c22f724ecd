"""Figures for multistate models: the diagram of states, and the path of one life."""

from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike

from mortlab.errors import DataError
from mortlab.multistate.histories import IntensityFit
from mortlab.multistate.markov import MarkovModel
from mortlab.plots._colours import BLUE, GREY, INK, PALE
from mortlab.plots._default import default_figure
from mortlab.plots._text import plain
from mortlab.plots.style import canvas, styled

__all__ = ["diagram", "history"]

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


@default_figure.register
@styled
def diagram(
    model: MarkovModel, *, title: str = "A Markov model", intensities: bool = True, ax: Axes | None = None
) -> Figure:
    """Numbered states and an arrow for each transition. Absorbing states are shaded.

    The first state stands on the left, and the others on an arc to its right. Each arrow bears its
    intensity: with `intensities` the value, and otherwise, or if it depends on age, the symbol.
    """
    figure, ax = canvas(ax, figsize=(5.5, 1 + 0.7 * len(model.states)))
    heights = np.linspace(1, -1, len(model.states) - 1) if len(model.states) > 2 else [0]
    among_later_states = any(model.states[0] not in move for move in model.intensities)
    bow = 0.45 if len(model.states) >= 4 and among_later_states else 0.15
    places = dict(zip(model.states, [(0, 0), *((1 - bow * y**2, y) for y in heights)], strict=True))
    moves = {move: rate for move, rate in model.intensities.items() if callable(rate) or rate > 0}
    boxes, numbers = {}, {}
    for number, (state, place) in enumerate(places.items(), start=1):
        absorbing = all(origin != state for origin, _ in moves)
        box = {"boxstyle": "round,pad=0.5", "facecolor": PALE if absorbing else "white", "edgecolor": GREY}
        numbers[state] = state if isinstance(state, Integral) else number
        label = plain(state) if isinstance(state, Integral) else f"{number}: {plain(state)}"
        boxes[state] = ax.text(*place, label, ha="center", va="center", bbox=box).get_bbox_patch()
    for (origin, target), rate in moves.items():
        bend = 0.2 if (target, origin) in moves else 0
        arrow = {
            "arrowstyle": "-|>",
            "color": INK,
            "connectionstyle": f"arc3,rad={bend}",
            "patchA": boxes[origin],
            "patchB": boxes[target],
        }
        ax.annotate("", places[target], places[origin], arrowprops=arrow)
        text = f"μ{numbers[origin]}{numbers[target]}".translate(_SUBSCRIPTS)
        text += "(x)" if callable(rate) else f" = {rate:.3g}" * intensities
        ax.annotate(
            text,
            (0, 0),
            xycoords=partial(_on_arrow, ax, places[origin], places[target], bend),
            ha="center",
            va="center",
            color=BLUE,
            bbox={"facecolor": "white", "linewidth": 0, "pad": 1.5},
            annotation_clip=False,
            zorder=4,
        )
    ax.set(xlim=(-0.3, 1.4), ylim=(-1.4, 1.4), title=plain(title))
    ax.set_axis_off()
    return figure


@default_figure.register
def _estimates(fit: IntensityFit, **options: Any) -> Figure:
    model = MarkovModel(fit.params.fillna(0).to_dict())
    return diagram(model, **{"title": "Estimated intensities", **options})


def _on_arrow(ax: Axes, start: ArrayLike, end: ArrayLike, bend: float, _renderer: object) -> Affine2D:
    """Matplotlib bends an arrow in pixels, so a point on it is known only when the figure is drawn."""
    first, last = ax.transData.transform(np.array([start, end]))
    (dx, dy), along = last - first, 0.42  # short of the middle, where two arrows may cross
    return Affine2D().translate(
        *first + along * (last - first) + 2 * along * (1 - along) * bend * np.r_[dy, -dx]
    )


@styled
def history(path: pd.DataFrame, *, title: str, unit: str, ax: Axes | None = None) -> Figure:
    """One life's `state` against `time`, with a dot for each row."""
    if "id" in path and path["id"].nunique() > 1:
        raise DataError(f"The table holds {path['id'].nunique()} lives. Choose the rows of one id.")
    level, states = pd.factorize(path["state"], sort=pd.api.types.is_numeric_dtype(path["state"]))
    figure, ax = canvas(ax, figsize=(7.5, 1.3 + 0.4 * len(states)))
    ax.step(path["time"], level, "o-", where="post", color=BLUE)
    ax.set_yticks(range(len(states)), map(plain, states))
    ax.set(xlabel=f"Time ({plain(unit)})", ylabel="State", ylim=(-0.4, len(states) - 0.6), title=plain(title))
    return figure
