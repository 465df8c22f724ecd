"""Whether an answer is right, said without giving the right one away."""

from collections.abc import Mapping, ValuesView
from typing import Any

import numpy as np
import pandas as pd

from mortlab._types import FloatArray

RIGHT, UNANSWERED = "Right.", "No answer yet."
NO_ANSWER = "This exercise has no answer on these data."
NEAR = 0.05


def verdict(answer: Any, expected: Any, hint: str = "", rtol: float = 0.0) -> str:
    """Three significant digits are enough, or `rtol`. Labelled values may come in any order."""
    parts = answer if isinstance(answer, list | tuple) else [answer]
    if answer is None or any(part is ... for part in parts):
        return UNANSWERED
    if isinstance(expected, str):
        fault = "" if _plain(answer) == _plain(expected) else "that is not it"
    elif np.isnan(_numbers(expected)).all():
        return NO_ANSWER
    else:
        fault = _numeric_fault(answer, expected, rtol)
    return f"Not yet: {fault}. {hint and 'Hint: '}{hint}".strip() if fault else RIGHT


def is_exactly(answer: Any, expected: Any) -> bool:
    """Equal but for round-off, and so not merely a rounding of the same number."""
    try:
        given, wanted = _aligned(answer, expected), _numbers(expected)
    except (TypeError, ValueError):
        return False
    return given.shape == wanted.shape and np.allclose(given, wanted, rtol=1e-7, atol=0, equal_nan=True)


def _numeric_fault(answer: Any, expected: Any, rtol: float) -> str:
    try:
        given, wanted = _aligned(answer, expected), _numbers(expected)
    except (TypeError, ValueError):
        return f"the answer should be numeric, not a {type(answer).__name__}"
    if given.shape != wanted.shape:
        return f"the answer should be {_size(wanted)}, not {_size(given)}"
    size = np.nan_to_num(abs(wanted), posinf=0)
    labels = _labelled(expected)
    is_whole = np.asarray(expected if labels is None else labels).dtype.kind in "iub"  # as years are: exact
    allowed = np.maximum(rtol * size, 1e-9 if is_whole else _rounding(size))

    def off(values: FloatArray, bound: FloatArray = allowed) -> int:
        with np.errstate(invalid="ignore"):  # where there is no right value, any will do
            return int((~((abs(values - wanted) <= bound) | (values == wanted) | np.isnan(wanted))).sum())

    if not off(given):
        return ""
    if not off(given / 100):
        return "give it as a fraction, not in per cent"
    if wanted.ndim == 1 and not off(np.sort(given)[np.argsort(np.argsort(wanted))]):
        order = f" ({', '.join(labels.index)})" if labels is not None and len(labels) <= 6 else ""
        return f"the values are right, but not their order{order}"
    fault = f"{off(given)} of the {wanted.size} values differ" if wanted.size > 1 else "the value differs"
    if not off(given, np.maximum(NEAR * size, 2 * allowed)):
        return f"it is close, but {fault}" + ". If you rounded on the way, keep more digits" * (not is_whole)
    return fault


def _rounding(size: FloatArray) -> FloatArray:
    """Half a unit in the third digit, and at least 0.1%."""
    with np.errstate(divide="ignore"):
        third_digit = 0.5001 * 10 ** (np.floor(np.log10(size)) - 2)
    round_off = 1e-12 * (size.max() or 1e3)  # a zero may come with some
    return np.maximum(third_digit, 1e-3 * size) + round_off


def _aligned(answer: Any, expected: Any) -> FloatArray:
    """The answer's numbers, in the order of the expected ones as far as labels tell."""
    given, wanted = _labelled(answer), _labelled(expected)
    if given is None or wanted is None or not given.index.is_unique:
        return _numbers(answer)
    places = [_place(label, list(given.index)) for label in wanted.index]
    if sorted(places) != list(range(len(given))):
        return _numbers(answer)
    return _numbers(given.iloc[places]).reshape(_numbers(expected).shape)


def _place(label: str, labels: list[str]) -> int:
    """Where this label stands, or the one label that shares a word with it. Otherwise -1."""
    if label in labels:
        return labels.index(label)
    alike = [place for place, each in enumerate(labels) if set(each.split()) & set(label.split())]
    return alike[0] if len(alike) == 1 else -1


def _labelled(values: Any) -> pd.Series | None:
    if isinstance(values, pd.DataFrame):
        values = values.squeeze() if 1 in values.shape else values.stack(future_stack=True)
    if not isinstance(values, pd.Series | Mapping):
        return None
    return pd.Series([value for _, value in values.items()], [_plain(label) for label, _ in values.items()])


def _numbers(values: Any) -> FloatArray:
    values = values.values() if isinstance(values, Mapping) else values
    return np.asarray(list(values) if isinstance(values, ValuesView) else values, float).squeeze()


def _plain(label: Any) -> str:
    text = f"{label:.12g}" if isinstance(label, float) else str(label)
    return " ".join(text.lower().replace("_", " ").split())


def _size(values: FloatArray) -> str:
    return " by ".join(map(str, values.shape)) + " numbers" if values.ndim else "one number"
