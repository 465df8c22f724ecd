"""A notebook's parameters: reading `-p NAME VALUE`, the runner's or papermill's, as the default's type."""

import ast
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from mortlab.compendium.record.parameter_cell import literal
from mortlab.compendium.record.parameter_cell import suggestion as suggestion
from mortlab.errors import DataError

_RANGE = re.compile(r"(\d+(?:\.\d+)?)\s*(?:-|–|:|\.\.)\s*(\d+(?:\.\d+)?)")
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_LONGEST_RANGE = 10_000
_WORD = re.compile(r"(?![\d.e+-]+$)\w[\w -]*")
# Parameters that take a number or one of these words, whichever the default is. So do their surface_ forms.
_NUMBER_OR = {"bandwidth": ("cv", "cv_lowest"), "sensitivity": ("cv",)}


def changed(values: Mapping[str, Any], defaults: Mapping[str, Any]) -> list[str]:
    """The names whose two values differ. A released copy lacks some parameters, and that is no change."""
    return [name for name, value in values.items() if repr(value) != repr(defaults.get(name, value))]


def coerce(name: str, value: Any, default: Any) -> Any:
    """Give the default's type to a value from papermill, which knows only text, numbers, lists and dicts."""
    if isinstance(value, list) and default is None:
        return coerce(name, value, (0, 0)) if name == "ages" and len(value) == 2 else value
    if value is None or (default is None and not isinstance(value, str)):
        return value
    if isinstance(value, list) and isinstance(default, list) and not all(map(_is_number, value)):
        return [each for item in value for each in coerce(name, item, default)]
    if isinstance(value, dict):
        return parse(name, ",".join(f"{key}={each}" for key, each in value.items()), default)
    return parse(name, ",".join(map(str, value)) if isinstance(value, list) else str(value), default)


def parse(name: str, text: str, default: Any) -> Any:
    """Read a value from the command line. Its type follows the default's."""
    try:
        return _parse(name, text.strip(), default)
    except (ValueError, KeyError) as error:
        raise DataError(f"-p {name} takes {_expected(name, default)}, not {text!r}.") from error


def _parse(name: str, text: str, default: Any) -> Any:
    match default:
        case None if text.lower() == "none":
            return None
        case None if name in ("years", "ages"):
            return _parse(name, text, (0, 0) if _RANGE.fullmatch(text) else [0] if "," in text else 0)
        case None if name in ("columns", "cells"):
            written = literal(text)  # in braces and quotes, a heading or a sheet's name may hold a comma
            return written if isinstance(written, dict) else _parse(name, text, {})
        case None:
            return _guess(text)
        case bool():
            return _TRUTH[text.lower()]
        case int():
            return int(text)
        case float() | str() if words := _words(name):
            return text.lower() if text.lower() in words else _number(text)
        case float():
            return _number(text)
        case str() if _is_option(default):
            if _WORD.fullmatch(text) or _exists(text):
                return text
        case str() if text:
            return text
        case dict():
            pairs = [re.split("[=:]", item, maxsplit=1) for item in _items(text)]
            example = next(iter(default.values()), "")
            given = {_bare(key): _parse(name, _bare(value), example) for key, value in pairs}
            if default and not given.keys() <= default.keys():
                raise ValueError(text)
            return default | given
        case tuple():
            span = None if _words(name) else _RANGE.fullmatch(text)
            items = list(span.groups()) if span else _items(text)
            items = items * len(default) if len(items) == 1 else items
            values = tuple(_parse(name, item, each) for item, each in zip(items, default, strict=True))
            if (span or name in ("years", "ages")) and values[0] > values[-1]:
                raise ValueError(text)
            return values
        case list():
            example = default[0] if default else None
            items = [text] if isinstance(example, str) and _exists(text) else _items(text)
            return [value for item in items for value in _expand(name, item, example)]
    raise ValueError(text)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float)


def _words(name: str) -> tuple[str, ...]:
    return _NUMBER_OR.get(name.removeprefix("surface_"), ())


def _is_option(default: str) -> bool:
    """One lower-case word, such as "logit", is a choice among words. Any other text is free."""
    return default.isidentifier() and default.islower()


def _number(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(text)
    return number


def _expand(name: str, item: str, example: Any) -> list[Any]:
    if type(example) is int and (span := _RANGE.fullmatch(item)):
        values = range(int(span[1]), int(span[2]) + 1)
        if not 0 < len(values) <= _LONGEST_RANGE:
            raise ValueError(item)
        return list(values)
    return [_parse(name, item, example)]


def _items(text: str) -> list[str]:
    inner = text[1:-1] if text[:1] + text[-1:] in ("[]", "()", "{}") else text
    return [_bare(item) for item in inner.split(",")]


def _bare(text: str) -> str:
    text = text.strip()
    return text[1:-1] if text[:1] + text[-1:] in ("''", '""') and text.count(text[0]) == 2 else text


def _exists(text: str) -> bool:
    with suppress(OSError):
        return bool(text) and Path(text).expanduser().exists()
    return False


def _guess(text: str) -> Any:
    """Without a typed default: a number, a truth value or a Python literal if it reads as one, else text."""
    if text.lower() in ("true", "false"):
        return _TRUTH[text.lower()]
    if not _exists(text):
        with suppress(ValueError, SyntaxError, TypeError):
            return ast.literal_eval(text)
    return text


def _expected(name: str, default: Any) -> str:
    match default:
        case None if name in ("columns", "cells"):
            return "pairs such as " + ("age=A2:A41,qx=B2:B41" if name == "cells" else "deaths=Claims,age=x")
        case None:
            return "values such as 60, 60-89 or 60,70"
        case bool():
            return "true or false"
        case int():
            return f"a whole number such as {default}"
        case float() | str() if words := _words(name):
            return " or ".join(("a number", *words))
        case float():
            return f"a number such as {default}"
        case str() if _is_option(default):
            return f"one word such as {default}"
        case (str() as first, second) if isinstance(default, tuple):
            return f"{_expected(name, first)}, or a pair such as {first},{second}"
        case dict():
            return "pairs such as " + ",".join(f"{key}={value}" for key, value in default.items())
        case (int(first), int(last)) if isinstance(default, tuple) and first <= last:
            return f"a range such as {first}-{last}"
        case tuple() | list():
            return "values such as " + ",".join(map(str, default))
    return f"text such as {default}"
