"""Draw the frames behind each slider, so that it works with no kernel. They are never committed."""

import contextlib
import io
import itertools
import math
import os
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from unittest import mock

from mortlab import DownloadError
from mortlab.compendium.in_notebook.notebook import Run
from mortlab.compendium.in_notebook.sliders import Sliders, label
from mortlab.compendium.record.documents import Document
from mortlab.compendium.record.outputs import STRICT_VARIABLE
from mortlab.compendium.record.record import OWN
from mortlab.compendium.runner.kernels import ONE_THREAD

MOST_FRAMES = 48  # for one figure. With more combinations, one slider moves at a time


@dataclass(frozen=True)
class Frames:
    """The labels of each slider's stops, and where each starts. A frame is named by its stops: "3-0.png"."""

    labels: dict[str, list[str]]
    start: tuple[int, ...]
    one_at_a_time: bool


def draw_all(notebooks: list[Document], site: Path) -> dict[str, Frames]:
    """Write the frames under `site`, and return the sliders by "notebook/figure"."""
    wanted = [each for each in notebooks if any(".explore(" in source for source in each.code)]
    wanted.sort(key=lambda each: OWN.index(each.name))
    os.environ |= {**ONE_THREAD, "MPLBACKEND": "Agg", STRICT_VARIABLE: "1"}
    print(f"Drawing the sliders' frames of {len(wanted)} notebooks.", flush=True)
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        drawn = pool.map(draw, wanted, itertools.repeat(site))
        return {name: sliders for each in drawn for name, sliders in each.items()}


def draw(document: Document, site: Path) -> dict[str, Frames]:
    """Run a notebook as far as its last slider."""
    import matplotlib.pyplot as plt

    code = document.code
    last = max(index for index, source in enumerate(code) if ".explore(" in source)
    namespace = {"__name__": "__main__", "display": print}
    try:
        with (
            mock.patch.object(Run, "figure", lambda *_, **__: plt.close("all")),
            contextlib.redirect_stdout(io.StringIO()),
            warnings.catch_warnings(action="ignore"),  # the record shows them
        ):
            for source in code[: last + 1]:
                exec(source, namespace)
    except DownloadError as error:
        print(f"{document.name} keeps its still figures, for lack of its data: {error}", flush=True)
        return {}
    return {
        f"{document.name}/{name}": write_frames(sliders, site / "frames" / document.name / name)
        for name, sliders in namespace["run"]._sliders.items()
    }


def thinned(stops: list, start: object, most: int) -> list:
    """Every so many stops, the starting one among them."""
    step = math.ceil(len(stops) / most)
    return stops[stops.index(start) % step :: step]


def write_frames(sliders: Sliders, folder: Path) -> Frames:
    stops, defaults = sliders.stops, sliders.start
    one_at_a_time = len(stops) > 1 and math.prod(map(len, stops.values())) > MOST_FRAMES
    if one_at_a_time:
        stops = {
            name: thinned(each, defaults[name], MOST_FRAMES // len(stops)) for name, each in stops.items()
        }
    start = tuple(values.index(defaults[name]) for name, values in stops.items())
    sizes = [len(values) for values in stops.values()]
    if one_at_a_time:
        places = {(*start[:i], stop, *start[i + 1 :]) for i, size in enumerate(sizes) for stop in range(size)}
    else:
        places = set(itertools.product(*map(range, sizes)))
    folder.mkdir(parents=True)
    for place in places:
        values = {name: stops[name][stop] for name, stop in zip(stops, place, strict=True)}
        png, remarks = sliders.frame(**values)
        if not png:
            raise RuntimeError(f"The figure {folder.name} cannot be drawn at {values}: {remarks[0]}")
        (folder / f"{'-'.join(map(str, place))}.png").write_bytes(png)
    labels = {name: [label(value) for value in values] for name, values in stops.items()}
    return Frames(labels, start, one_at_a_time)
