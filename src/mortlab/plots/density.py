"""The figures of the transformed density, and of the choice of its bandwidth."""

from collections.abc import Iterable, Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mortlab.frailty.density import TransformedDensity
from mortlab.frailty.density_bandwidth import METHODS, SIDES, BandwidthChoice
from mortlab.plots._colours import DASHES, GREY, INK
from mortlab.plots._default import default_figure
from mortlab.plots._text import capital
from mortlab.plots._ticks import log_ticks
from mortlab.plots.frailty import as_list, finish, line
from mortlab.plots.style import canvas, legend_beside, styled

__all__ = ["densities", "scores"]

_AGE_TEXT: dict[str, Any] = {"fontsize": 8.5, "color": GREY, "in_layout": False}

Densities = TransformedDensity | Iterable[TransformedDensity] | Mapping[str, TransformedDensity]


@default_figure.register(TransformedDensity)
@styled
def densities(
    results: Densities, *, points: bool = False, reach: float | None = None, ax: Axes | None = None
) -> Figure:
    """The density estimates of one schedule around the line at 1.

    The ages along the top, and the raw `points` if asked for, belong to the first result. Points far from the
    rest, as the oldest ages give, are drawn as triangles on the edge. `reach` is how far the frame extends
    from 1.
    """
    results = as_list(results, TransformedDensity)
    first = results[0]
    figure, ax = canvas(ax, figsize=(8.5, 3.5))
    ax.axhline(1, color=INK, linewidth=0.7)
    for result in results:
        ax.plot(result.curve["y"], result.curve["density"], **line(result.fit))
    y, raw = first.points["y"], first.points["density"]
    if reach is None:
        reach = max(1e-3, *(result.largest_deviation for result in results))
        reach = 1.3 * max(reach, (raw - 1).abs().quantile(0.85)) if points else reach
    if points:
        inside = (raw - 1).abs() <= reach
        ax.plot(y[inside], raw[inside], "o", color=GREY, markersize=3, zorder=1, label="Raw value")
        for marker, side, word in (("^", 1, "above"), ("v", -1, "below")):
            if (off := side * (raw - 1) > reach).any():
                edge = [1 + side * reach] * off.sum()
                ax.plot(y[off], edge, marker, color=GREY, label=f"Raw value {word} the frame")
    end = max(result.curve["y"].iloc[-1] for result in results)
    ax.set(xlim=(-0.015 * end, 1.015 * end), ylim=(1 - 1.08 * reach, 1 + 1.28 * reach), ylabel="Density of y")
    _ages_on_top(ax, first, end)
    replaced = first.selection is not None and first.selection.bandwidth != first.bandwidth
    finish(
        ax, first.fit, "Transformed age y = F(x)", _bandwidth(first.bandwidth) + " (rule of thumb)" * replaced
    )
    return figure


@default_figure.register(BandwidthChoice)
@styled
def scores(choice: BandwidthChoice, *, ax: Axes | None = None) -> Figure:
    """The score of each candidate bandwidth, above the least. One that still falls has no minimum."""
    figure, ax = canvas(ax)
    for (side, score), dashes in zip(choice.scores.items(), DASHES, strict=False):
        ax.plot(score, linestyle=dashes, label=capital(SIDES[side]))
    ax.axvline(choice.bandwidth, color=INK, linewidth=0.7, label="Chosen")
    ax.set(xscale="log", xlabel="Bandwidth h", ylabel="Score above the least", title=METHODS[choice.method])
    log_ticks(ax.xaxis)
    legend_beside(ax)
    return figure


def _ages_on_top(ax: Axes, result: TransformedDensity, end: float) -> None:
    """Write round ages in a strip above the data, where there is room for them."""
    y = result.curve["y"]
    last = -1.0
    for age, place in y[y.index % 5 == 0].items():
        if place - last > (0.17 if last == 0 else 0.075) * end:
            label, side = (f"age {age:g}", "left") if last < 0 else (f"{age:g}", "center")
            ax.text(place, 0.985, label, transform=ax.get_xaxis_transform(), ha=side, va="top", **_AGE_TEXT)
            last = place


def _bandwidth(h: float) -> str:
    return f"h = 1/{1 / h:.0f}" if h < 1 and abs(1 / h - round(1 / h)) < 1e-6 else f"h = {h:.2g}"
