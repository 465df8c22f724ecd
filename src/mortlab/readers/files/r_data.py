"""Grids from R's .rda and .rds files: one for each data frame or matrix, also inside lists."""

import itertools
import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mortlab.errors import DataError
from mortlab.readers import limits
from mortlab.readers.files.paths import File
from mortlab.readers.grid import Cell, Grid, build_grid

_MAGIC = re.compile(rb"(RD[XA][23]\n)?(X\n\0\0\0[\2\3]|A\n[23]\n\d{6}\n)")


def is_r_data(file: File) -> bool:
    return bool(_MAGIC.match(file.content))


def r_grids(file: File, blank: Grid) -> list[Grid]:
    """Each grid is named as R would reach its table, as in EWMaleData$Dxt."""
    try:
        with warnings.catch_warnings(), np.errstate(invalid="ignore"):  # R's NA is a signalling NaN
            warnings.filterwarnings("ignore", module="rdata")  # of classes that it gives as plain lists
            tables = list(_tables(_objects(file), file.name, {}))
    except DataError:
        raise
    except Exception as error:  # rdata fails on a damaged file in whatever way it leads it to
        raise DataError(f"In {file.name}: the R data cannot be read ({error}). Use write.csv().") from error
    if not tables:
        raise DataError(f"In {file.name}: there is no data frame, and no matrix with ages as row names.")
    grids = []
    for path, title, frame in tables:
        name = path.removeprefix(f"{file.name}$")
        origin = f"{file.name}, object {name!r}" if len(tables) > 1 else file.name
        rows = itertools.chain(title, [frame.columns], frame.itertuples(index=False, name=None))
        numbered = enumerate(([*map(_cell, row)] for row in rows), -len(title))  # as R numbers the rows
        grids.append(build_grid(numbered, replace(blank, name=name), origin))
    return grids


def _objects(file: File) -> Any:
    import rdata

    def bounded(expand: Any) -> Any:
        def checked(state: Any) -> Any:  # R stores 1:n as three numbers, whatever n is
            limits.check_count(file.name, state.value[0], limits.ROWS, "rows")
            return expand(state)

        return checked

    expanders = rdata.parser.DEFAULT_ALTREP_MAP.items()
    compact = {kind: bounded(expand) if b"compact" in kind else expand for kind, expand in expanders}
    classes = dict(rdata.conversion.DEFAULT_CLASS_MAP)
    classes["Date"] = lambda days, _: _floats(days).astype("datetime64[D]").astype(str)
    parsed = rdata.parser.parse_data(file.content, altrep_constructor_dict=compact)
    return rdata.conversion.convert(parsed, classes, default_encoding="utf-8")


def _tables(value: Any, path: str, around: Mapping[str, Any]) -> Iterator[tuple[str, list[Any], Any]]:
    """Name, title rows and table. `around` has the members of the enclosing lists, as StMoMo's `series`."""
    if isinstance(value, Mapping):
        for name, member in value.items():
            yield from _tables(member, f"{path}${name}", {**around, **value})
    elif isinstance(value, list):
        for number, member in enumerate(value, 1):
            yield from _tables(member, f"{path}${number}", around)
    elif isinstance(value, pd.DataFrame):  # its row names may be the ages
        yield path, [], value.reset_index(names="", allow_duplicates=True)
    elif getattr(value, "ndim", 0) == 2:
        named = [value.coords.get(dim) for dim in value.dims] if hasattr(value, "coords") else [None, None]
        ages, years = (
            around.get(f"{key}s", around.get(key)) if names is None else names.to_numpy()
            for key, names in zip(("age", "year"), named, strict=True)
        )
        if (np.shape(ages), np.shape(years)) == ((value.shape[0],), (value.shape[1],)):
            kind, series = (str(np.ravel(around.get(key, ""))[0]) for key in ("type", "series"))
            title = [[series], ["The exposure is initial" if kind == "initial" else ""]]
            frame = pd.DataFrame(_floats(getattr(value, "data", value)), ages, years).reset_index(names="age")
            if kind == "mortality" and "$rate$" in path:  # the demography package's rates are central
                title.append(["mx"])
            yield path, title, frame


def _floats(values: Any) -> Any:
    return np.ma.filled(np.ma.asarray(values).astype(float), np.nan)


def _cell(value: Any) -> Cell:
    if pd.isna(value):
        return ""
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else str(value)
