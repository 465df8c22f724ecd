"""Sliders."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from mortlab._core.result import NO_MATHS

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def attended() -> bool:
    """Is a person at this kernel? JupyterLab offers to answer `input()`; papermill and nbconvert do not."""
    from IPython import get_ipython

    kernel = getattr(get_ipython(), "kernel", None)
    return bool(kernel and kernel.get_parent().get("content", {}).get("allow_stdin"))


def show_sliders(
    draw: Callable[..., "Figure"], choices: Mapping[str, Iterable[Any]], to_png: Callable[["Figure"], bytes]
) -> None:
    import ipywidgets as widgets
    from IPython.display import display

    arguments = inspect.signature(draw).parameters
    sliders = {
        name: widgets.SelectionSlider(
            options=[(_label(value), value) for value in _stops(values, arguments[name].default)],
            value=arguments[name].default,
            description=name.replace("_", " "),
            style={"description_width": "10em"},
            layout={"width": "34em", "max_width": "100%"},
        )
        for name, values in choices.items()
    }
    picture, remarks = widgets.Image(layout={"max_width": "100%", "object_fit": "contain"}), widgets.HTML()

    @lru_cache(256)
    def frame(*values: Any) -> tuple[bytes, str]:
        # A widget's callback has no cell to print in, so what goes wrong is shown under the figure.
        with warnings.catch_warnings(record=True) as caught:
            try:
                png, problems = to_png(draw(**dict(zip(sliders, values, strict=True)))), []
            except Exception as error:
                png, problems = b"", [f"{type(error).__name__}: {error}"]
        lines = dict.fromkeys([*problems, *(str(each.message) for each in caught)])
        return png, "".join(f'<p class="{NO_MATHS}">{escape(line)}</p>' for line in lines)

    def redraw(_change: object = None) -> None:
        picture.value, remarks.value = frame(*(slider.value for slider in sliders.values()))

    for slider in sliders.values():
        slider.observe(redraw, "value")
    redraw()
    display(widgets.VBox([*sliders.values(), picture, remarks], layout={"align_items": "flex-start"}))


def _stops(values: Iterable[Any], start: Any) -> list[Any]:
    """The slider's stops, with the starting value among them."""
    stops = list(values)
    if isinstance(start, str | bool):
        return stops if start in stops else [start, *stops]
    return sorted([start, *(stop for stop in stops if not np.isclose(stop, start, atol=0))])


def _label(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)
