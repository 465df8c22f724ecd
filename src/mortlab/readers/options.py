"""The arguments of `read` that settle what a file leaves open."""

import codecs
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from mortlab.errors import DataError


@dataclass(frozen=True)
class Options:
    sheet: str | int | None = None
    columns: Mapping[str, str | None] = field(default_factory=dict)
    cells: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    decimal: str | None = None
    dayfirst: bool | None = None
    last_year: int | None = None
    date_origin: str | None = None
    territory: str = "after"
    sex_codes: Mapping[Any, str] = field(default_factory=dict)
    status_codes: Mapping[Any, bool] = field(default_factory=dict)
    add_up: Sequence[str] = ()

    @classmethod
    def given(cls, **options: Any) -> "Options":
        """None means the default, and one name may stand for a list."""
        if not isinstance(options.get("add_up"), list | tuple | None):
            options["add_up"] = [options["add_up"]]
        return cls(**{name: value for name, value in options.items() if value is not None})

    def __post_init__(self) -> None:
        def require(name: str, valid: bool, expected: str) -> None:
            if not valid:
                raise DataError(f"{name} must be {expected}, not {getattr(self, name)!r}.")

        require("sheet", isinstance(self.sheet, str | int | None), "a sheet's name or its position from 0")
        named = _maps_to(self.columns, str | None) and all(isinstance(key, str) for key in self.columns)
        require("columns", named, "a dict of texts such as {'deaths': 'Claims'}")
        ranges = _maps_to(self.cells, str) and all(isinstance(key, str) for key in self.cells)
        require("cells", ranges, "a dict of roles and ranges such as {'age': 'A2:A9', 'qx': 'B2:B9'}")
        require("encoding", _is_encoding(self.encoding), "the name of a text encoding, such as 'cp1252'")
        require("decimal", self.decimal in (None, ".", ","), "'.' or ','")
        require("dayfirst", self.dayfirst in (None, True, False), "True or False")
        require("last_year", self.last_year in (None, *range(1900, 2200)), "a year such as 2025")
        require("date_origin", isinstance(self.date_origin, str | None), "'excel' or a date as text")
        require("territory", self.territory in ("before", "after"), "'before' or 'after'")
        require("sex_codes", _maps_to(self.sex_codes, str), "a dict such as {1: 'male', 2: 'female'}")
        require("status_codes", _maps_to(self.status_codes, bool), "a dict such as {1: False, 2: True}")
        require("add_up", all(isinstance(name, str) for name in self.add_up), "the names of columns")


def _maps_to(mapping: object, kind: Any) -> bool:
    return isinstance(mapping, Mapping) and all(isinstance(value, kind) for value in mapping.values())


def _is_encoding(name: str | None) -> bool:
    try:
        return name is None or isinstance(codecs.decode(b"", name), str)
    except (LookupError, TypeError, ValueError):
        return False
