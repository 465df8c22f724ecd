"""Turn tables and labels into what a page or a file holds. A user's text stays text."""

import base64
import math
import re
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from mortlab._core.result import NO_MATHS
from mortlab.compendium.record.outputs import to_csv
from mortlab.compendium.record.pictures import figure_png  # noqa: F401

Formats = str | Mapping[Any, str] | None
Digits = int | Mapping[Any, int] | None

# A maximum locates its parameters to about eight digits, and the next processor moves the last of those.
SHOWN_DIGITS, STORED_DIGITS, MOST_DIGITS = 5, 6, 9


def show(bundle: dict[str, str], **about: Any) -> None:
    """Display an output. What it is `about` is stored with it, for the report."""
    from IPython.display import display

    display(bundle, raw=True, metadata={"mortlab": about} if about else {})


def show_figure(png: bytes, about: dict[str, str], place: str | None = None, update: bool = False) -> None:
    """Display a figure. One that was given a `place` can be updated there."""
    from IPython.display import display

    bundle = {"text/plain": f"<Figure: {about['caption'] or about['name']}>"}
    bundle |= {"image/png": base64.b64encode(png).decode()} if png else {}
    display(bundle, raw=True, metadata={"mortlab": {"figure": about}}, display_id=place, update=update)


def markdown_text(label: str) -> str:
    """Escape a label so that Markdown, HTML and MathJax all leave it alone."""
    special = r"[\\`*_\[\]<>&$|~#]|(?<=\w):(?=//)"
    escaped = re.sub(special, lambda mark: f"&#{ord(mark[0])};", re.sub(r"\s*[\r\n]\s*", " ", label))
    return f'<span class="{NO_MATHS}">{escaped}</span>' if "$" in label or "\\" in label else escaped


def file_stem(name: str) -> str:
    """A name that is safe as part of a file name: it cannot leave its folder."""
    return re.sub(r"[^A-Za-z0-9_-]+", "_", name).strip("_-")[:80] or "unnamed"


def table_bundle(frame: pd.DataFrame, formats: Formats = None, digits: Digits = None) -> dict[str, str]:
    """A table as HTML and as plain text. Numbers get five significant digits unless a format is given."""
    columns = {}
    for position, label in enumerate(frame.columns):
        spec, most = _for_column(label, formats), _for_column(label, digits)
        columns[position] = [_cell(value, spec, most, SHOWN_DIGITS) for value in frame.iloc[:, position]]
    shown = pd.DataFrame(columns, index=frame.index)
    shown.columns = frame.columns
    index = _has_labels(frame)
    with pd.option_context("display.max_colwidth", None):
        markup = shown.to_html(index=index, border=0, classes=NO_MATHS)
        return {"text/html": re.sub(r"\n\s*", "", markup), "text/plain": shown.to_string(index=index)}


def table_csv(frame: pd.DataFrame, digits: Digits = None) -> bytes:
    """A table as CSV, with six significant digits unless `digits` says otherwise."""
    flat = frame.reset_index(allow_duplicates=True) if _has_labels(frame) else frame
    header = [
        " ".join(map(str, label)).strip() if isinstance(label, tuple) else str(label)
        for label in flat.columns
    ]
    limits = [None] * (flat.shape[1] - frame.shape[1]) + [_for_column(label, digits) for label in frame]
    rows = (zip(row, limits, strict=True) for row in flat.itertuples(index=False, name=None))
    return to_csv(
        [header, *([_cell(value, None, most, STORED_DIGITS) for value, most in row] for row in rows)]
    )


def _has_labels(frame: pd.DataFrame) -> bool:
    return any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)


def _for_column(label: object, setting: Any) -> Any:
    if not isinstance(setting, Mapping):
        return setting
    keys = (label, *reversed(label)) if isinstance(label, tuple) else (label,)
    return next((setting[key] for key in keys if key in setting), None)


def _cell(value: Any, spec: str | None, digits: int | None, usual_digits: int) -> str:
    if not isinstance(value, float):
        if pd.api.types.is_scalar(value) and pd.isna(value):
            return ""
        if isinstance(value, pd.Timestamp):
            return value.isoformat(" ").removesuffix(" 00:00:00")
        if isinstance(value, bool | np.bool_) or not isinstance(value, Real):
            return str(value)
        if isinstance(value, Integral) and not spec:
            return str(value)
    if math.isnan(value):
        return ""
    # Round-off puts an exact 0.125 on either side of the tie. Dropping it first settles which way it goes.
    number = value if isinstance(value, Integral) else float(f"{float(value):.12g}") + 0.0
    if spec:
        text = format(round(float(number)) if spec.endswith("d") else number, spec)
        return text.lstrip("-") if not re.search("[1-9a-z]", text) else text
    if digits:
        return f"{float(f'{float(number):.{digits}g}'):.15g}"
    if 10 ** (usual_digits - 2) <= abs(float(number)) < 1e15:
        # A log-likelihood matters to a decimal or two, however large it is.
        decimals = min(2, MOST_DIGITS - len(f"{abs(number):.0f}"))
        return re.sub(r"\.0+$", "", f"{round(number, decimals):.{max(decimals, 0)}f}")
    return f"{number:.{usual_digits}g}"
