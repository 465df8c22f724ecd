"""A figure as a file. A PNG also lists what was drawn."""

import io
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CONTENTS_KEY = "Contents"


def figure_png(figure: "Figure") -> bytes:
    """Draw a figure once. A palette makes the file a third of the size, unless it would band a gradient."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image, ImageChops, ImageStat, PngImagePlugin

    from mortlab.plots._ticks import settle_limits

    settle_limits(figure)  # a notebook may have drawn it, or added to it
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    small = image.quantize(256, method=Image.Quantize.FASTOCTREE)
    palette = np.reshape(small.getpalette() or [], (-1, 3))
    palette[palette.min(axis=1) >= 253] = 255  # averaging dulls the white of the page
    small.putpalette(palette.ravel().tolist())
    error = max(ImageStat.Stat(ImageChops.difference(image, small.convert("RGB"))).mean)
    buffer, notes = io.BytesIO(), PngImagePlugin.PngInfo()
    notes.add_itxt(CONTENTS_KEY, contents(figure).encode("utf-8", "replace"))
    (small if error < 0.6 else image).save(buffer, "png", pnginfo=notes)
    return buffer.getvalue()


def figure_file(figure: "Figure", suffix: str) -> bytes:
    """A figure as PDF or SVG, with its fonts inside and no date, so that it repeats byte for byte."""
    import matplotlib as mpl
    from matplotlib.collections import QuadMesh

    for mesh in figure.findobj(QuadMesh):
        mesh.set_rasterized(True)  # viewers show white seams between cells that are drawn one by one
    buffer, no_date = io.BytesIO(), {"CreationDate" if suffix == "pdf" else "Date": None}
    with mpl.rc_context({"pdf.fonttype": 42, "svg.fonttype": "path", "svg.hashsalt": "mortlab"}):
        figure.savefig(buffer, format=suffix, metadata=no_date, dpi=300)
    return buffer.getvalue()


def contents(figure: "Figure") -> str:
    """A line for each panel, with its marks counted, its scale and its words. Fonts play no part."""
    lines = [_words(figure)]
    for ax in filter(lambda ax: ax.get_visible(), figure.axes):
        marks: Counter[str] = Counter()
        for kind, count in _marks(ax):
            marks[kind] += count
        counted = ", ".join(f"{kind} {count}" for kind, count in sorted(marks.items()) if count)
        x, y = (max(map(abs, limits)) for limits in (ax.get_xlim(), ax.get_ylim()))
        lines.append(f"{counted}; axes to {x:.3e} and {y:.3e}; {_words(ax)}")
    return "\n".join(lines)


def _marks(ax: Any) -> Iterator[tuple[str, int]]:
    from matplotlib.collections import LineCollection

    for line in ax.lines:
        drawn = line.get_visible() and line.get_alpha() != 0
        yield "curves", int(drawn and np.isfinite(line.get_xydata()).all(axis=1).any())
    for collection in ax.collections:
        if collection.get_visible():
            is_curves = isinstance(collection, LineCollection)
            yield ("curves", len(collection.get_paths())) if is_curves else ("layers", 1)
    yield "shapes", sum(patch.get_visible() for patch in ax.patches)
    yield "images", sum(image.get_visible() for image in ax.images)


def _words(holder: Any) -> str:
    """The titles, labels, annotations and legends of a figure or of a panel."""
    if hasattr(holder, "legends"):
        words, legends = [], holder.legends
    else:
        titles = [holder.get_title(side) for side in ("left", "center", "right")]
        words, legends = [*titles, holder.get_xlabel(), holder.get_ylabel()], [holder.get_legend()]
    texts = [*holder.texts, *(text for legend in legends if legend for text in legend.get_texts())]
    words += [text.get_text() for text in texts if text.get_visible()]
    return " | ".join(" ".join(word.split()) for word in words if word)
