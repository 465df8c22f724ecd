"""From a notebook's parameters to the contents of its files."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

from mortlab._core.table import canonical_sex
from mortlab._types import Selection
from mortlab.compendium.record.parameters import parse, suggestion
from mortlab.errors import DataError
from mortlab.readers.contents import Contents
from mortlab.readers.options import Options

READER_OPTIONS = tuple(sorted(option.name for option in fields(Options)))
_OWN_RESULTS = ("results", "14_your_data")


def checked_path(path: object) -> Path:
    found = Path(str(path)).expanduser()
    if found.resolve().parent.parts[-2:] == _OWN_RESULTS:
        raise DataError(f"A run replaces the files in {'/'.join(_OWN_RESULTS)}. Copy {found.name} elsewhere.")
    return found if found.name not in ("", "..") else found.resolve()


def wanted_rows(
    contents: Contents, sex: str | None, years: Selection = None, ages: Selection = None
) -> pd.DataFrame:
    """Ask for just the rows wanted, so that an unusable cell in another does no harm.

    A total may have yet to be added up, and the file may not name the sex.
    """
    table = contents.table
    named = sex is not None and "sex" in table and (table["sex"] == canonical_sex(sex)).any()
    return contents.rows(sex if named else None, years, ages)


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
        if name.endswith("_codes") or name == "cells":
            given[name] = pairs(name, value)
        elif name == "add_up" and isinstance(value, str):
            given[name] = [label.strip() for label in value.split(",")]
        elif name == "columns" and isinstance(value, Mapping):
            given[name] = {
                role: None if label in ("None", "none") else label for role, label in value.items()
            }
    return given
