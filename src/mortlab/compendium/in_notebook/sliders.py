"""Sliders above a figure. The figure is an ordinary output, so it outlives the kernel."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, lru_cache
from html import escape
from typing import Any

import numpy as np

from mortlab._core.result import NO_MATHS
from mortlab.compendium.in_notebook import rendering

# Without its kernel a widget turns into an error message. These words take its place.
_WHEN_REOPENED = """<style>
.jp-OutputArea:has(.live-sliders) .no-sliders,
.jp-OutputArea:has(.no-sliders):not(:has(.live-sliders)) .lm-Panel.jp-OutputArea-output {display: none}
</style><small class="no-sliders">To move this figure, run the notebook.</small>"""


def attended() -> bool:
    """Is a person at this kernel? JupyterLab offers to answer `input()`; papermill and nbconvert do not."""
    from IPython import get_ipython

    kernel = getattr(get_ipython(), "kernel", None)
    return bool(kernel and kernel.get_parent().get("content", {}).get("allow_stdin"))


class Sliders:
    """By the name of each argument of `draw`, its `stops` and its `start`. `frame` needs no widget."""

    def __init__(
        self, draw: Callable[..., Any], choices: Mapping[str, Iterable[Any]], png: Callable[..., bytes]
    ) -> None:
        self._draw, self._choices, self._png = draw, choices, png

    @cached_property
    def start(self) -> dict[str, Any]:
        return {name: inspect.signature(self._draw).parameters[name].default for name in self._choices}

    @cached_property
    def stops(self) -> dict[str, list[Any]]:
        return {name: _stops(values, self.start[name]) for name, values in self._choices.items()}

    def frame(self, **values: Any) -> tuple[bytes, list[str]]:
        """The picture at these values, and its warnings. After an error there is only its message."""
        with warnings.catch_warnings(record=True) as caught:
            try:
                png, problems = self._png(**values), []
            except Exception as error:
                png, problems = b"", [f"{type(error).__name__}: {error}"]
        return png, list(dict.fromkeys([*problems, *(str(each.message) for each in caught)]))

    def show(self, replace_picture: Callable[[bytes], None]) -> None:
        import ipywidgets as widgets

        sliders = {
            name: widgets.SelectionSlider(
                options=[(label(value), value) for value in stops],
                value=self.start[name],
                description=name.replace("_", " "),
                style={"description_width": "10em"},
                layout={"width": "34em", "max_width": "100%"},
            )
            for name, stops in self.stops.items()
        }
        remarks, frame = widgets.HTML(), lru_cache(256)(self.frame)  # a callback has no cell to print in

        def redraw(_change: object) -> None:
            png, lines = frame(**{name: slider.value for name, slider in sliders.items()})
            remarks.value = "".join(f'<p class="{NO_MATHS}">{escape(line)}</p>' for line in lines)
            replace_picture(png)

        for slider in sliders.values():
            slider.observe(redraw, "value")
        box = widgets.VBox([*sliders.values(), remarks]).add_class("live-sliders")
        rendering.show({"text/html": _WHEN_REOPENED})
        rendering.show({**box._repr_mimebundle_(), "text/plain": ""})


def _stops(values: Iterable[Any], start: Any) -> list[Any]:
    """The slider's stops, with the starting value among them."""
    stops = list(values)
    if isinstance(start, str | bool):
        return stops if start in stops else [start, *stops]
    return sorted([start, *(stop for stop in stops if not np.isclose(stop, start, atol=0))])


def label(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)
