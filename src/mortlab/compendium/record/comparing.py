"""Do two versions of a file say the same? Each function returns the first difference, or "" for none."""

import base64
import csv
import io
import json
import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import zip_longest
from pathlib import PurePath
from typing import Any

import numpy as np

from mortlab.compendium.record.pictures import CONTENTS_KEY

# Numbers agree within this share of their size, but at most 0.1: a log-likelihood is large and precise.
RELATIVE, ABSOLUTE = Decimal("0.0001"), Decimal("0.1")
# They also agree within one unit of the last digit written, if that is at most this share of their size.
ROUNDING = Decimal("0.002")
# A whole number below this is a count, an age or a year, and must be met exactly.
_LARGEST_COUNT = 10**8

# A pixel is matched by one within this distance whose colour is within this many of the 255 levels.
PIXEL_REACH, COLOUR_LEVELS, UNMATCHED_PIXELS = 2, 40, 60
# Fonts differ more, and are grey. Where both files list the same contents, this share may be unmatched.
UNMATCHED_GREY_SHARE = 0.002

_NUMBER = re.compile(r"(-?(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d+)?(?:e[-+]?\d{1,3}(?!\d))?)")


def file_difference(name: PurePath, committed: bytes, computed: bytes) -> str:
    if committed == computed:
        return ""
    compare = {".csv": table_difference, ".png": figure_difference, ".ipynb": notebook_difference}
    try:
        return compare[name.suffix](committed, computed)
    except (ValueError, KeyError, OSError, csv.Error) as error:
        return f"the committed file cannot be read ({type(error).__name__})"


def text_difference(committed: str, computed: str) -> str:
    """Words must be equal and numbers close. The width of a space does not count."""
    old, new = (_NUMBER.split(" ".join(text.split())) for text in (committed, computed))
    for position, (a, b) in enumerate(zip_longest(old, new, fillvalue="")):
        is_number = position % 2
        if a != b and not is_number:
            return _contrast("".join(old[position:]), "".join(new[position:]))
        if a != b and not (a and b and _close(a, b)):
            return _contrast(a, b)
    return ""


def table_difference(committed: bytes, computed: bytes) -> str:
    old, new = (list(csv.reader(io.StringIO(each.decode(), newline=""))) for each in (committed, computed))
    for line, (old_row, new_row) in enumerate(zip(old, new, strict=False), start=1):
        if len(old_row) != len(new_row):
            return f"row {line} has {len(old_row)} columns, now {len(new_row)}"
        for column, a, b in zip(new[0], old_row, new_row, strict=True):
            if a != b and (difference := text_difference(a, b)):
                return f"row {line} ({_short(new_row[0])}), {column}: {difference}"
    return f"{len(old) - 1} rows, now {len(new) - 1}" if len(old) != len(new) else ""


def figure_difference(committed: bytes, computed: bytes) -> str:
    """First by the list of what was drawn, which misses no faint curve; then by the pixels."""
    from PIL import Image

    old, new = Image.open(io.BytesIO(committed)), Image.open(io.BytesIO(computed))
    if old.size != new.size:
        return f"{old.width} by {old.height} pixels, now {new.width} by {new.height}"
    if listed := CONTENTS_KEY in old.info and CONTENTS_KEY in new.info:
        lines = (image.info[CONTENTS_KEY].split("\n") for image in (old, new))
        for panel, (a, b) in enumerate(zip_longest(*lines, fillvalue="")):
            if text_difference(a, b):
                return f"{f'panel {panel}' if panel else 'its title or legend'}: {_contrast(a, b)}"
    a, b = (np.asarray(image.convert("RGB"), dtype=np.int16) for image in (old, new))
    colours = np.concatenate([a[_unmatched(a, b)], b[_unmatched(b, a)]])
    grey = int((np.ptp(colours, axis=1) < COLOUR_LEVELS / 2).sum())
    excused = min(grey, UNMATCHED_GREY_SHARE * old.width * old.height) if listed else 0
    differs = len(colours) - excused > UNMATCHED_PIXELS
    return f"{len(colours):,} pixels have no match nearby" if differs else ""


def notebook_difference(committed: bytes, computed: bytes) -> str:
    old, new = json.loads(committed), json.loads(computed)
    if len(old["cells"]) != len(new["cells"]):
        return f"{len(old['cells'])} cells, now {len(new['cells'])}"
    for number, (a, b) in enumerate(zip(old["cells"], new["cells"], strict=True), start=1):
        for difference in filter(None, output_differences(a.get("outputs", []), b.get("outputs", []))):
            return f"cell {number}: {difference}"
    facts = [{**each["metadata"].get("mortlab", {}), "fingerprint": None} for each in (old, new)]
    if facts[0] != facts[1]:
        return "the parameters or data stored in its metadata"
    return ""


def output_differences(committed: list[Any], computed: list[Any]) -> Iterator[str]:
    if len(committed) != len(computed):
        yield f"{len(committed)} outputs, now {len(computed)}"
    for a, b in zip(committed, computed, strict=True):
        old, new = (each.get("data") or {each.get("name"): each.get("text", "")} for each in (a, b))
        if old.keys() != new.keys():
            yield "another kind of output"
        for kind in sorted(old, reverse=True):  # plain text gives the most readable message
            x, y = (_text(each[kind]) for each in (old, new))
            if x != y and kind == "image/png":
                yield figure_difference(base64.b64decode(x), base64.b64decode(y))
            elif x != y:
                yield text_difference(x, y)
        yield text_difference(*(_text(each.get("metadata", {})) for each in (a, b)))


def _text(value: Any) -> str:
    return json.dumps(value, sort_keys=True) if isinstance(value, dict) else "".join(map(str, value))


def _close(committed: str, computed: str) -> bool:
    a, b = (Decimal(text.replace(",", "")) for text in (committed, computed))
    size, gap = max(abs(a), abs(b)), abs(a - b)
    unit = Decimal(1).scaleb(min(int(a.as_tuple().exponent), int(b.as_tuple().exponent)))
    if unit == 1 and size < _LARGEST_COUNT:
        return gap == 0
    drift = min(RELATIVE * size, max(ABSOLUTE, size / _LARGEST_COUNT))
    return gap <= max(drift, min(unit, ROUNDING * size))


def _unmatched(image: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The pixels whose colour lies outside the range of the other image's around the same place."""
    from scipy.ndimage import maximum_filter, minimum_filter

    window = (2 * PIXEL_REACH + 1, 2 * PIXEL_REACH + 1, 1)
    darker = image < minimum_filter(other, window) - COLOUR_LEVELS
    lighter = image > maximum_filter(other, window) + COLOUR_LEVELS
    return (darker | lighter).any(axis=2)


def _contrast(committed: str, computed: str) -> str:
    same = next((i for i, (a, b) in enumerate(zip_longest(committed, computed)) if a != b), 0)
    start = committed.rfind(" ", 0, max(same - 12, 0)) + 1 if same < 60 else same - 20
    return f"{_short(committed[start:])!r}, now {_short(computed[start:])!r}"


def _short(text: str) -> str:
    return text if len(text) <= 60 else f"{text[:59]}…"
