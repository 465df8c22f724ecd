"""The figure of the transformed density."""

from collections.abc import Iterable, Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mortlab.methods.density import TransformedDensity
from mortlab.plots.frailty import as_list, finish, line
from mortlab.plots.style import AGE_LABEL, GREY, INK, canvas, styled

__all__ = ["densities"]

Densities = TransformedDensity | Iterable[TransformedDensity] | Mapping[str, TransformedDensity]


@styled
def densities(results: Densities, *, points: bool = False, ax: Axes | None = None) -> Figure:
    """The density estimates of one schedule around the line at 1.

    The ages along the top, and the raw `points` if asked for, belong to the first result. Points far from the
    rest, as the oldest ages give, are drawn as triangles on the edge.
    """
    results = as_list(results, TransformedDensity)
    first = results[0]
    figure, ax = canvas(ax)
    ax.axhline(1, color=INK, linewidth=0.7)
    for result in results:
        ax.plot(result.curve["y"], result.curve["density"], **line(result.fit))
    reach = max(1e-3, *(result.largest_deviation for result in results))
    if points:
        y, raw = first.points["y"], first.points["density"]
        reach = 1.3 * max(reach, (raw - 1).abs().quantile(0.85))
        inside = (raw - 1).abs() <= reach
        ax.plot(y[inside], raw[inside], "o", color=GREY, markersize=3, zorder=1, label="Raw value")
        for marker, side, word in (("^", 1, "above"), ("v", -1, "below")):
            if (off := side * (raw - 1) > reach).any():
                edge = [1 + side * reach] * off.sum()
                ax.plot(y[off], edge, marker, color=GREY, label=f"Raw value {word} the frame")
    end = max(result.curve["y"].iloc[-1] for result in results)
    ax.set(xlim=(-0.015 * end, 1.015 * end), ylim=(1 - 1.08 * reach, 1 + 1.08 * reach), ylabel="Density of y")
    _ages_on_top(ax, first, end)
    finish(ax, first.fit, "Transformed age y = F(x)", _bandwidth(first.bandwidth))
    return figure


def _ages_on_top(ax: Axes, result: TransformedDensity, end: float) -> None:
    ticks: dict[float, str] = {}
    for age, y in result.curve["y"].items():
        if age % 5 == 0 and (not ticks or y - max(ticks) > 0.06 * end):
            ticks[y] = f"{age:g}"
    top = ax.secondary_xaxis("top")
    top.set_xticks(list(ticks), list(ticks.values()))
    top.set_xlabel(AGE_LABEL, fontsize=9)


def _bandwidth(h: float) -> str:
    return f"h = 1/{1 / h:.0f}" if h < 1 and abs(1 / h - round(1 / h)) < 1e-6 else f"h = {h:.2g}"
