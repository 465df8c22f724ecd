"""The summary of notebook 14 as one page, which needs no other file and prints on A4."""

import base64
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from jinja2 import Environment, FileSystemLoader

from mortlab import __version__
from mortlab.compendium.record import record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PATHS = ("file", "second_file", "standard")


def summary_page(
    about: Mapping[str, str],
    reading: Sequence[str],
    answers: pd.DataFrame,
    cautions: Sequence[str],
    figure: "Figure",
    parameters: Mapping[str, Any],
) -> str:
    """`parameters` is the notebook's `globals()`. The page names those that were changed, without folders."""
    defaults = record.published_parameters(record.numbered(14)) or {}
    changed = {
        name: Path(str(parameters[name])).name if name in _PATHS else parameters[name]
        for name, default in defaults.items()
        if repr(parameters.get(name, default)) != repr(default)
    }
    figure.savefig(picture := io.BytesIO(), format="png", dpi=160)
    templates = Environment(loader=FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True)
    return templates.get_template("summary.html.j2").render(
        about=about,
        reading=reading,
        answers=answers,
        cautions=cautions,
        picture=base64.b64encode(picture.getvalue()).decode(),
        changed=changed,
        version=__version__,
    )
