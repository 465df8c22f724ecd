"""The one look that all figures share."""

from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any, ParamSpec

import matplotlib as mpl
import matplotlib.pyplot as plt
import seaborn as sns
from cycler import cycler
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from mortlab.errors import DataError
from mortlab.plots import _colours, _text, _ticks
from mortlab.plots._colours import GREY, INK, PALETTE, SEQUENTIAL
from mortlab.plots._text import FONT
from mortlab.plots._ticks import settle_limits

__all__ = ["panels"]

P = ParamSpec("P")

RC: dict[Any, Any] = {
    **sns.axes_style("ticks", {"axes.grid": True}),
    **sns.plotting_context("paper", font_scale=1.04),
    "axes.edgecolor": GREY,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "figure.constrained_layout.use": True,
    "figure.dpi": 110,
    "figure.figsize": (7.5, 4.2),
    "figure.titlesize": 12,
    "font.family": "sans-serif",
    "font.sans-serif": [FONT],
    "grid.color": "#EBEBEB",
    "image.cmap": SEQUENTIAL,
    "legend.columnspacing": 1.2,
    "legend.frameon": False,
    "lines.linewidth": 1.7,
    "lines.markersize": 4,
    "patch.edgecolor": INK,
    "patch.force_edgecolor": False,
    "xtick.major.size": 3.5,
    "ytick.major.size": 3.5,
}
_SIZES = [key for key in RC if key.endswith(("font.size", "fontsize", "labelsize", "titlesize"))]


def __getattr__(name: str) -> Any:
    """Colours, labels and ticks were released under this module's name."""
    for module in (_colours, _text, _ticks):
        if not name.startswith("_") and hasattr(module, name):
            return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def own_sizes() -> dict[Any, Any]:
    """The sizes of text that the user has set. Once `font.size` is, the rest follow it as in Matplotlib."""
    usual = {key: mpl.rcParamsDefault[key] for key in _SIZES}
    chosen = {key: mpl.rcParams[key] for key in _SIZES if mpl.rcParams[key] not in (usual[key], RC[key])}
    return usual | chosen if "font.size" in chosen else chosen


def styled(plot: Callable[P, Figure]) -> Callable[P, Figure]:
    """Draw in the project's style, but with the caller's fonts, and leave the caller's settings alone."""

    @wraps(plot)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> Figure:
        ours = {key: value for key, value in RC.items() if key not in ("font.family", "font.sans-serif")}
        with mpl.rc_context(ours | own_sizes()):
            figure = plot(*args, **kwargs)
            settle_limits(figure)
        return figure

    return wrapper


def canvas(ax: Axes | None = None, **figure_options: Any) -> tuple[Figure, Axes]:
    """The figure of the given axes, or a new figure with one pair of axes."""
    if ax is None:
        return plt.subplots(**figure_options)
    if not isinstance(ax, Axes):
        raise DataError(f"This plot needs one Matplotlib Axes in ax, not a {type(ax).__name__}.")
    return ax.figure.figure, ax


def panels(count: int, columns: int = 2, height: float = 3.2, **options: Any) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels in rows of `columns`, each row `height` inches tall."""
    columns = min(columns, count)
    rows = -(-count // columns)
    size = (7.5 if columns == 1 else 10, height * rows + 0.6)
    figure, grid = plt.subplots(rows, columns, figsize=size, squeeze=False, **options)
    axes = list(grid.flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def legend_below(ax: Axes, ncols: int = 4, **options: Any) -> None:
    """Put the legend under the axis label, where it covers no data whatever the size of the axes."""
    below = offset_copy(ax.transAxes, ax.figure.figure, y=-34, units="points")
    ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        borderaxespad=0,
        ncols=ncols,
        **options,
    )


def legend_beside(ax: Axes) -> None:
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))


def shared_legend(figure: Figure, handles: Iterable[Artist], ncols: int) -> None:
    """One legend under all the panels."""
    figure.legend(handles=list(handles), loc="outside lower center", ncols=ncols)
