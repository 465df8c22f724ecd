"""The arguments of `read` that settle what a file leaves open."""

import codecs
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from typing import Any

from mortlab.errors import DataError, argument
from mortlab.readers.cells.names import ROLES, given_role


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

        origin = None if self.date_origin == "excel" else self.date_origin
        require("sheet", isinstance(self.sheet, str | int | None), "a sheet's name or its position from 0")
        require(
            "columns", _maps(self.columns, str | None, str), "a dict of texts such as {'deaths': 'Claims'}"
        )
        require("cells", _maps(self.cells, str, str), "a dict of roles and ranges such as {'age': 'A2:A9'}")
        require(
            "encoding",
            _parses(self.encoding, partial(codecs.decode, b"")),
            "the name of a text encoding, such as 'cp1252'",
        )
        require("decimal", self.decimal in (None, ".", ","), "'.' or ','")
        require("dayfirst", self.dayfirst in (None, True, False), "True or False")
        require("last_year", self.last_year in (None, *range(1900, 2200)), "a year such as 2025")
        require("date_origin", _parses(origin, date.fromisoformat), "'excel' or a date such as '1960-01-01'")
        require("territory", self.territory in ("before", "after"), "'before' or 'after'")
        require("sex_codes", _maps(self.sex_codes, str), "a dict such as {1: 'male', 2: 'female'}")
        require("status_codes", _maps(self.status_codes, bool), "a dict such as {1: False, 2: True}")
        require("add_up", all(isinstance(name, str) for name in self.add_up), "the names of columns")
        unknown = [("columns", pair[0]) for pair in self.columns.items() if not any(map(given_role, pair))]
        unknown += [("cells", key) for key in self.cells if not given_role(key)]
        for name, role in [each for each in unknown if each[1] not in self.add_up]:
            raise DataError(f"Unknown role {role!r} in {argument(name)}. Choose from {', '.join(ROLES)}.")


def _maps(pairs: object, values: Any, keys: Any = object) -> bool:
    return isinstance(pairs, Mapping) and all(
        isinstance(k, keys) and isinstance(pairs[k], values) for k in pairs
    )


def _parses(text: str | None, parse: Any) -> bool:
    try:
        return text is None or isinstance(parse(text), str | date)
    except (LookupError, TypeError, ValueError):
        return False
