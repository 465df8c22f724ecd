"""SiZer figures: the family of smoothed hazards, and the map beneath it."""

from collections.abc import Mapping, Sequence
from functools import partial

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mortlab._core.options import check_number
from mortlab._types import FloatArray
from mortlab.errors import DataError
from mortlab.frailty.law import LABELS
from mortlab.plots._colours import BLUE, GREY, INK, SEQUENTIAL
from mortlab.plots._default import default_figure
from mortlab.plots._text import RATE_LABEL, capital, heading, plain
from mortlab.plots._ticks import AXIS_LABELS, rate_axis, whole_ticks, whole_values
from mortlab.plots.style import canvas, legend_below, styled
from mortlab.sizer_maps.maps import SizerMap

__all__ = ["at_bandwidth", "family", "family_and_map", "sign_map"]

RED, LILAC, SPARSE = "#D7191C", "#EADFF5", "#A8A8A8"  # the paper's red, purple and grey
COLOURS = {"Rising": BLUE, "Falling": RED, "Neither": LILAC, "Too sparse": SPARSE}
_SIGNS = ListedColormap([RED, LILAC, BLUE]).with_extremes(bad=SPARSE)
MARKERS = {"bump": "^", "dip": "v"}


@default_figure.register(SizerMap)
@styled
def family_and_map(
    result: SizerMap | Mapping[str, SizerMap],
    *,
    truth: pd.Series | None = None,
    log: bool = True,
    ax: Sequence[Axes] | None = None,
) -> Figure:
    """The family plot above the map. A dictionary of results gives a column for each, headed by its key.

    `truth` and `log` are as in `family`. `ax` holds two axes for each result: the family's, then the map's.
    """
    columns = dict(result) if isinstance(result, Mapping) else {"": result}
    if not columns or (ax is not None and np.size(np.array(ax, dtype=object)) != 2 * len(columns)):
        raise DataError("Give at least one map and, with ax=, two axes for each: one above, one below.")
    names = list(dict.fromkeys(_title(one) for one in columns.values()))
    headed = ax is None and len(names) == 1 and any(columns)
    if ax is None:
        figure, axes = _panels(len(columns), any(one.frailty for one in columns.values()), any(columns))
    else:
        axes = list(np.array(ax, dtype=object).flat)
        figure = canvas(axes[0])[0]

    for (key, one), above, below in zip(columns.items(), axes[::2], axes[1::2], strict=True):
        peers = list(columns.values()) if len(names) == 1 else [one]
        handles = [*_draw_family(one, above, truth, log, peers), *_draw_map(one, below)]
        above.set_xlabel("")
        _head(one, above, "\n".join([*([] if headed else [_title(one)]), plain(key)]).strip())
    if ax is not None:
        legend_below(axes[-1], handles=handles)
        return figure
    if headed:
        figure.suptitle(names[0], y=0.99)
    figure.legend(handles=handles, loc="lower center", ncols=-(-len(handles) // 2))
    return figure


def _panels(count: int, of_fit: bool, keyed: bool) -> tuple[Figure, list[Axes]]:
    """Fixed margins, in inches: working out a layout would take as long as all the drawing."""
    width, height = 7.5 if count == 1 else 5 * count, 6.6
    top = 0.55 + 0.22 * keyed + 0.4 * of_fit
    figure, grid = plt.subplots(2, count, figsize=(width, height), sharex="col", squeeze=False, layout="none")
    figure.subplots_adjust(0.95 / width, 1.05 / height, 1 - 0.2 / width, 1 - top / height)
    figure.subplots_adjust(hspace=0.07, wspace=0.25)
    return figure, list(grid.T.flat)


@styled
def family(
    result: SizerMap, *, truth: pd.Series | None = None, log: bool = True, ax: Axes | None = None
) -> Figure:
    """The smoothed hazard at every bandwidth, over the crude rates; crosses on the edge are off the scale.

    `truth` is a known hazard, indexed like the map's locations. `log` applies to a table's rates only.
    """
    figure, ax = canvas(ax)
    _label_alone(result, ax, _draw_family(result, ax, truth, log, [result]))
    return figure


@styled
def sign_map(result: SizerMap, *, ax: Axes | None = None) -> Figure:
    """The map alone, with its bumps and dips marked where `features` puts them.

    On a fit's map, hatching marks the windows that an end of the data cuts short. Their slope is that of the
    ages which they do cover, and may lie far from the pixel's own.
    """
    figure, ax = canvas(ax)
    _label_alone(result, ax, _draw_map(result, ax))
    return figure


@styled
def at_bandwidth(
    result: SizerMap,
    bandwidth: float,
    *,
    truth: pd.Series | None = None,
    log: bool = True,
    ax: Axes | None = None,
) -> Figure:
    """One curve of the family, over its row of the map: the row whose bandwidth is nearest to `bandwidth`."""
    check_number("bandwidth", bandwidth, above=0)
    row = int(np.abs(np.log(result.signs.index / bandwidth)).argmin())
    figure, ax = canvas(ax)
    handles = _draw_rates(result, ax, truth, log, [result])
    handles += ax.plot(result.labels, result.hazard.iloc[row], color=INK, zorder=5, label="Smoothed")
    signs, foot = result.signs.to_numpy()[[row]], ax.get_xaxis_transform()
    ax.pcolormesh(_location_edges(result), [0, 0.06], signs, cmap=_SIGNS, vmin=-1, vmax=1, transform=foot)
    low, high = ax.get_ylim()  # make room for that strip
    ax.set_ylim(low * (low / high) ** 0.08 if ax.get_yscale() == "log" else low - 0.08 * (high - low), high)
    _label_alone(result, ax, [*handles, *colour_key(COLOURS)], f", bandwidth {result.signs.index[row]:.3g}")
    return figure


def _label_alone(result: SizerMap, ax: Axes, handles: list[Artist], detail: str = "") -> None:
    legend_below(ax, handles=handles)
    _head(result, ax, _title(result) + detail)


def _draw_family(
    result: SizerMap, ax: Axes, truth: pd.Series | None, log: bool, peers: list[SizerMap]
) -> list[Artist]:
    crude, *others = _draw_rates(result, ax, truth, log, peers)
    curves = result.hazard.to_numpy()
    if ax.get_yscale() == "log":
        curves = np.where(curves > 0, curves, np.nan)
    shades = mpl.colormaps[SEQUENTIAL](np.linspace(0.85, 0, len(curves)))
    lines = [np.column_stack([result.labels.to_numpy(), curve]) for curve in curves]
    ax.add_collection(LineCollection(lines, colors=shades, linewidths=0.9, zorder=3), autolim=False)
    small = Line2D([], [], color=shades[0], label="Small bandwidth")
    return [crude, small, Line2D([], [], color=shades[-1], label="Large bandwidth"), *others]


def _draw_rates(
    result: SizerMap, ax: Axes, truth: pd.Series | None, log: bool, peers: list[SizerMap]
) -> list[Artist]:
    """The crude rates and any known hazard, on a vertical scale that suits all of `peers`."""
    shown = np.concatenate([*map(_worth_showing, peers), [] if truth is None else truth.dropna()])
    log = log and not result.frailty and bool((shown > 0).any())
    if log:
        rate_axis(ax)
        low, high = shown[shown > 0].min() / 1.25, shown.max() * 1.25
    else:
        ax.set_ylabel("Observed over fitted hazard" if result.frailty else RATE_LABEL)
        low, high = (shown.min(), shown.max()) if shown.size else (0, 1)
        margin = 0.08 * (high - low) or 0.1 * high or 1
        low, high = low - margin, high + margin
    _location_axis(result, ax)
    ax.set_ylim(low, high)

    x, rate = result.cells.index.to_numpy(), result.cells["rate"].to_numpy()
    inside = (low <= rate) & (rate <= high)
    handles: list[Artist] = [*ax.plot(x[inside], rate[inside], ".", color=GREY, label="Crude rate")]
    beyond = ~inside & (ax.get_xlim()[0] <= x) & (x <= ax.get_xlim()[1])
    edge = rate[beyond].clip(low, high)
    ax.plot(x[beyond], edge, "x", color=GREY, ms=3.5, mew=0.8, clip_on=False, in_layout=False)
    if result.frailty:
        handles.append(ax.axhline(1, color=INK, ls="--", lw=1, label="Model"))
    if truth is not None:
        known = np.interp(truth.index, result.cells["location"], x) if result.frailty else truth.index
        handles += ax.plot(known, truth, "--", color=INK, lw=1.3, zorder=4, label="True hazard")
    return handles


def _worth_showing(result: SizerMap) -> FloatArray:
    """The values that set the vertical scale. The noise of the thinnest cells may leave it."""
    cells, curves = result.cells, result.hazard.to_numpy()
    if result.frailty:
        ample = cells["exposure"] >= min(100, cells["exposure"].max() / 5)
        supported = np.interp(result.labels, cells.index, ample) > 0
        proven = (np.abs(result.signs.to_numpy()) == 1) & (result.quantile == "simulated")
        curves = np.append(curves[supported | proven], 1)
    else:
        ample = cells["deaths"] >= (5 if np.isfinite(curves).any() else 0)
    values = np.append(curves, cells["rate"][ample])
    return values[np.isfinite(values)]


def _draw_map(result: SizerMap, ax: Axes) -> list[Artist]:
    heights = np.exp(_edges(np.log(result.signs.index.to_numpy(float))))
    ax.grid(False)
    ax.pcolormesh(_location_edges(result), heights, result.signs.to_numpy(), cmap=_SIGNS, vmin=-1, vmax=1)
    _location_axis(result, ax)
    rate_axis(ax, "Bandwidth (units of Λ)" if result.frailty else "Bandwidth (years)")
    ax.set_ylim(heights[0], heights[-1])
    return [*colour_key(COLOURS), *_hatch_cut_windows(result, ax), *_mark_features(result.features, ax)]


def _hatch_cut_windows(result: SizerMap, ax: Axes) -> list[Artist]:
    """Drawn by age, a window in Λ that meets the youngest age lies mostly decades above its pixel."""
    if not result.frailty:
        return []
    x = result.cells["location"][result.cells["exposure"] > 0]
    ages, (bottom, top) = _location_edges(result), ax.get_ylim()
    room = np.interp(ages, x.index, np.minimum(x - x.min(), x.max() - x)).clip(bottom, top)
    return [ax.fill_between(ages, room, 2 * top, hatch="//", fc="none", ec="#999999", label="Cut window")]


def _mark_features(features: pd.DataFrame, ax: Axes) -> list[Artist]:
    """A marker that would cover another is lifted clear of it, on a stalk."""
    x, y = features["location"].to_numpy(), features["bandwidth"].to_numpy()
    (first, last), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    lifted, step = y.copy(), (top / bottom) ** 0.06
    for j in range(len(x)):
        for height in np.sort(lifted[:j][x[j] - x[:j] < (last - first) / 36]):
            if abs(np.log(lifted[j] / height)) < 0.99 * np.log(step):
                lifted[j] = height * step
    ax.vlines(x, y, lifted, color=INK, lw=0.6)
    handles: list[Artist] = []
    for kind, marker in MARKERS.items():
        these = features["kind"].to_numpy() == kind
        handles += ax.plot(x[these], lifted[these], marker, ms=6, mfc="white", mec=INK, label=capital(kind))
        handles[-1].set(clip_on=False, in_layout=False)
    return handles


def colour_key(colours: Mapping[str, str]) -> list[Artist]:
    return [Patch(fc=fill, ec=GREY, lw=0.5, label=name) for name, fill in colours.items()]


def _location_edges(result: SizerMap) -> FloatArray:
    """A fit is drawn by age, since no scale of Λ gives every age room in every population."""
    edges = _edges(result.labels.to_numpy(float))
    if not result.frailty:
        return edges
    return edges.clip(result.labels.iloc[0] - 0.5, result.labels.iloc[-1] + 0.5)


def _edges(centres: FloatArray) -> FloatArray:
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def _location_axis(result: SizerMap, ax: Axes) -> None:
    first, last = _location_edges(result)[[0, -1]]
    if last - first > 3:
        whole_ticks(ax.xaxis, 8)
    ax.set(xlim=(first, last), xlabel=AXIS_LABELS[result.labels.name])


def _head(result: SizerMap, ax: Axes, title: str) -> None:
    """The title and, under it, a fit's cumulative hazard at each round age."""
    ax.set_title(title, y=1, pad=34 if result.frailty else 6)
    if not result.frailty:
        return
    first, last = ax.get_xlim()
    ages = whole_values(first, last, 8)
    values = np.interp(ages, result.cells.index, result.cells["location"])
    # As many digits as tell them apart: a fit that ran off has a large Λ before its first age.
    digits = next((n for n in range(2, 7) if len({f"{value:.{n}g}" for value in values}) == len(values)), 6)
    write = partial(ax.annotate, xycoords=ax.get_xaxis_transform(), textcoords="offset points", ha="center")
    for age, value in zip(ages, values, strict=True):
        write(f"{float(f'{value:.{digits}g}'):g}", (age, 1), (0, 4), size="small")
    write("Fitted cumulative hazard Λ", ((first + last) / 2, 1), (0, 17))


def _title(result: SizerMap) -> str:
    if result.frailty:
        within = f" ± {100 * result.tolerance:g}%" if result.tolerance else ""
        return heading(result.population, f"deaths against the fit with {LABELS[result.frailty]}{within}")
    return plain(result.population or "SiZer map")
