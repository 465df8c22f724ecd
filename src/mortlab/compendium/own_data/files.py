"""From a notebook's parameters to a call of `read`, and from its refusals back to parameters."""

import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from mortlab.compendium.record.parameters import parse, suggestion
from mortlab.data.sources import load
from mortlab.errors import DataError
from mortlab.readers import read

READER_OPTIONS = tuple(sorted(inspect.signature(read).parameters.keys() - {"paths", "sex", "years", "ages"}))
_OWN_RESULTS = ("results", "14_your_data")


def checked_path(path: object) -> Path:
    found = Path(str(path)).expanduser()
    if found.resolve().parent.parts[-2:] == _OWN_RESULTS:
        raise DataError(f"A run replaces the files in {'/'.join(_OWN_RESULTS)}. Copy {found.name} elsewhere.")
    return found if found.name not in ("", "..") else found.resolve()


def read_rows(paths: list[Path], options: Mapping[str, Any], **rows: Any) -> pd.DataFrame:
    """Ask for just the `rows` wanted, so that an unusable cell in another does no harm."""
    if not paths:
        return load("Denmark", source="bundled")
    rows = {name: value for name, value in rows.items() if value is not None}
    try:
        return read(*paths, **options, **rows)
    except DataError:
        # Records have no ages, a total may have to be added up, and the file may not name the sex.
        for fewer in ({name: rows[name] for name in rows.keys() - {"sex"}}, {}):
            if fewer != rows:
                rows = fewer
                with suppress(DataError):
                    return read(*paths, **options, **rows)
        raise


def pairs(name: str, value: Any) -> dict[Any, Any]:
    """A dictionary, which the command line may give as a=1,b=2."""
    if isinstance(value, Mapping):
        return dict(value)
    if not isinstance(value, str):
        raise DataError(f"{name} takes pairs such as a=1,b=2, not {value!r}.")
    if value.replace(" ", "") == "decimal=,":
        return {"decimal": ","}
    return {key: parse(name, text, None) for key, text in parse(name, value, {}).items()}


def reader_options(options: Mapping[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in options.items() if value is not None}
    for name, value in given.items():
        if name not in READER_OPTIONS:
            raise DataError(f"There is no reading option {name!r}. {suggestion(str(name), READER_OPTIONS)}")
        if name.endswith("_codes"):
            given[name] = pairs(name, value)
        elif name == "add_up" and isinstance(value, str):
            given[name] = [label.strip() for label in value.split(",")]
        elif name == "columns" and isinstance(value, Mapping):
            given[name] = {
                role: None if label in ("None", "none") else label for role, label in value.items()
            }
    return given


@contextmanager
def advising(spelling: Callable[[str], str], *others: str) -> Iterator[None]:
    """Where a refusal advises an argument such as sheet=, add how to give it to the notebook."""
    try:
        yield
    except DataError as error:
        named = [
            spelling(name) for name in (*READER_OPTIONS, *others) if re.search(rf"\b{name}=", str(error))
        ]
        if others and re.search(r"second file|file as well", str(error)):
            named.append(spelling("second_file"))
        if not named:
            raise
        raise DataError(f"{error} On the command line: {' or '.join(named)}") from None
