"""Make a finished figure ready for a journal: its title, and its layout for a given width."""

import textwrap
from itertools import pairwise
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.category import StrCategoryLocator
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator

from mortlab.plots._text import plain
from mortlab.plots.style import RC, own_sizes

MM_PER_INCH, DOTS_PER_INCH = 25.4, 300
NARROW_MM, NARROW_POINTS, WIDE_POINTS, LEAST_POINTS = 120, 7, 8, 6
PANELS_SHARE = 0.66  # of a figure's height on screen. A diagram without axes has all of it


def retitle(figure: Figure, title: str, ax: Axes | None) -> None:
    """Replace the title of `ax`, or else the figure's. The headings of several panels stay."""
    titled = [ax] if ax else [each for each in figure.axes if each.get_title("left")]
    if ax or (len(titled) == 1 and not figure.get_suptitle()):
        _heading(titled[0]).set_text(plain(title))
    else:
        figure.suptitle(plain(title))


def lay_out(figure: Figure, millimetres: float) -> None:
    """Resize a figure. Text keeps a readable size, and wraps or thins out where it would not fit."""
    width, (old_width, old_height) = millimetres / MM_PER_INCH, figure.get_size_inches()
    shrink = min(1, width / old_width)
    if not own_sizes():
        _scale_text(figure, (NARROW_POINTS if millimetres < NARROW_MM else WIDE_POINTS) / RC["font.size"])
    for line in figure.findobj(Line2D):
        line.set(linewidth=line.get_linewidth() * shrink**0.5, markersize=line.get_markersize() * shrink**0.5)
    for mesh in figure.findobj(QuadMesh):
        mesh.set(edgecolor="face", linewidth=0.3)  # or a PDF viewer shows white seams between the cells
    figure.set_dpi(DOTS_PER_INCH)  # a coarse raster also misjudges the width of text in a PDF
    # The panels get their height, in inches, and the figure grows to hold the text around them.
    panels: list[Any] = [ax for ax in figure.axes if ax.get_subplotspec()]
    height = (PANELS_SHARE if panels[0].axison else 1) * old_height * shrink**0.6
    if millimetres < NARROW_MM and len(panels) > 3 and panels[0].get_gridspec().ncols > 2:
        grid = figure.add_gridspec((len(panels) + 1) // 2, 2)
        for position, ax in enumerate(panels):
            ax.set_subplotspec(grid[position])
        height = grid.nrows * 0.25 * width
    left, label = [ax for ax in panels if ax.get_subplotspec().is_first_col()], panels[0].get_ylabel()
    for ax in panels:
        if ax.get_ylabel() in ("", label):
            ax.set_ylabel(label if ax in left else "")
    figure.set_size_inches(width, 3 * height + 1)  # ample, until the text has been measured
    _gather_legends(figure)
    figure.set_layout_engine("constrained")

    headings = [each for each in figure.texts if each.get_text() == figure.get_suptitle()]
    for heading in headings:
        figure.suptitle(heading.get_text(), size=heading.get_fontsize())  # a place that the layout may choose
        _wrap(heading, 0.96 * figure.bbox.width)
    for _ in range(4):  # wrapping moves the panels, which changes the room
        for ax in figure.axes:
            box = ax.get_window_extent()
            _wrap(_heading(ax), 0.98 * box.width)
            _wrap(ax.xaxis.label, box.width)
            _wrap(ax.yaxis.label, box.height)
            if isinstance(ax.xaxis.get_major_locator(), StrCategoryLocator):  # none of these may be left out
                for name in (names := ax.get_xticklabels()):
                    _wrap(name, 0.9 * box.width / len(names))
                ax.set_xticks(ax.get_xticks(), [name.get_text() for name in names])
        figure.draw_without_rendering()
        spare = sum(ax.get_position(original=True).height for ax in left) * figure.get_figheight() - height
        figure.set_figheight(figure.get_figheight() - spare)
    for axis in (axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)):
        _thin(axis)


def _heading(ax: Axes) -> Text:
    words = ax.get_title("left")
    return next(
        (each for each in ax.get_children() if isinstance(each, Text) and words and each.get_text() == words),
        ax.title,
    )


def _scale_text(figure: Figure, factor: float) -> None:
    for text in set(figure.findobj(Text)):
        text.set_fontsize(max(LEAST_POINTS, round(2 * factor * float(text.get_fontsize())) / 2))


def _gather_legends(figure: Figure) -> None:
    """One legend under the figure, in as many columns as fit, leaves the whole width to the panels."""
    if not (legends := figure.findobj(Legend)):
        return
    texts = [text for legend in legends for text in legend.get_texts()]
    handles = [handle for legend in legends for handle in legend.legend_handles]
    entries: dict[str, Any] = {text.get_text(): handle for text, handle in zip(texts, handles, strict=True)}
    font, title = texts[0].get_fontproperties(), legends[0].get_title().get_text()
    look: dict[str, Any] = {"prop": font, "title": title, "title_fontproperties": font, "frameon": False}
    for columns in range(len(entries), 0, -1):
        for legend in legends:
            legend.remove()
        legends = [
            figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns, **look)
        ]
        if legends[0].get_window_extent().width < 0.97 * figure.bbox.width:
            break
    for text in legends[0].get_texts():
        _wrap(text, 0.85 * figure.bbox.width)


def _wrap(text: Text, pixels: float) -> None:
    """Break a text afresh, between words, into lines that are no longer than this."""
    words = text.get_text().replace("\n", " ").replace(" = ", "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}")
    text.set_linespacing(1.15)  # some fonts ask for far more
    longest = max(1, *map(len, words.split(" ")))
    for characters in range(len(words), longest - 1, -1):
        text.set_text(textwrap.fill(words, characters, break_on_hyphens=False))
        box = text.get_window_extent()
        if (box.height if text.get_rotation() % 180 else box.width) <= pixels:
            return


def _thin(axis: Axis) -> None:
    """Keep every second tick, or every third, until their numbers no longer touch."""
    low, high = sorted(axis.get_view_interval())
    ticks = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
    shown = [(place, label.get_window_extent().padded(3)) for place, label in ticks if low <= place <= high]
    for step in range(1, len(shown)):
        if not any(a.overlaps(b) for (_, a), (_, b) in pairwise(shown[::step])):
            if step > 1:
                axis.set_major_locator(FixedLocator([place for place, _ in shown[::step]]))
            return
