"""Figures of the mixture for deaths by age: its components, the trends in its parameters, and its fit."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mortlab.methods.mixture import MixtureFit
from mortlab.plots.style import AGE_LABEL, BLUE, GREEN, GREY, INK, VERMILION, canvas, plain, rate_axis, styled

__all__ = ["components"]

_DEATHS_LABEL = "Life-table deaths per year of age"
_COMPONENT_COLOURS = {"infant": GREEN, "premature": VERMILION, "adult": BLUE}


@styled
def components(fit: MixtureFit, *, title: str, log: bool = False, ax: Axes | None = None) -> Figure:
    """One death curve, the fitted mixture and its three components. The open class is not drawn.

    A `log` scale shows the young ages, where deaths are few.
    """
    figure, ax = canvas(ax)
    closed = fit.curves.iloc[:-1]
    ax.plot(closed["observed"], "o", color=GREY, markersize=3, label="Life table")
    for name, colour in _COMPONENT_COLOURS.items():
        label = f"{name.capitalize()} ({fit.components.loc[name, 'share']:.1%})"
        ax.fill_between(closed.index, closed[name], 1e-300, color=colour, alpha=0.15, linewidth=0)
        ax.plot(closed[name], color=colour, linewidth=1.2, label=label)
    ax.plot(closed["fitted"], color=INK, linewidth=1.2, label="Mixture")
    ax.set(xlabel=AGE_LABEL, ylabel=_DEATHS_LABEL, title=plain(title))
    top = closed[["observed", "fitted"]].max(axis=None)
    if log:
        rate_axis(ax, _DEATHS_LABEL)
        ax.set_ylim(top / 2000, top * 8)
    else:
        ax.set_ylim(0, top * 1.25)
    ax.legend(loc="upper center", ncols=3, columnspacing=1.2)
    return figure
