"""The standard that suits an experience: its sex, and the nearest year."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mortlab._core.cells import add_up
from mortlab._core.table import describe, select, summarise
from mortlab.compendium.own_data.advice import inside
from mortlab.compendium.own_data.experience import Experience, sex_of
from mortlab.compendium.own_data.files import checked_path, pairs, reader_options, wanted_rows
from mortlab.data.sources import load
from mortlab.errors import DataError, DataWarning, advising
from mortlab.readers.account import EmptyCellsWarning
from mortlab.readers.contents import read_contents
from mortlab.readers.options import Options

BUNDLED_STANDARD_YEARS = (2007, 2011)


def read_standard(
    experience: Experience,
    file: str | Path | None = None,
    *,
    year: int | None = None,
    options: Mapping[str, Any] | str | None = None,
) -> tuple[pd.DataFrame, str]:
    """A standard for an experience, and its description. Without a file: Denmark, 2007–2011.

    It has the experience's sex if it can, or else both sexes together. Without `year`, a file's year is the
    one nearest to the experience's, or its latest. `options` go to `read`.
    """
    if year is not None and type(year) is not int:
        raise DataError(f"standard_year must be one year, such as 2012, not {year!r}.")
    sex = sex_of(experience.table)
    if file is None:
        if options:
            raise DataError("standard_options is set, but standard is not.")
        origin = "the bundled data"
        table = load("Denmark", years=year or BUNDLED_STANDARD_YEARS, source="bundled")
    else:
        origin = checked_path(file).name
        options = reader_options(pairs("standard_options", options or {}))
        with advising(inside("standard_options")):
            contents = read_contents([checked_path(file)], Options.given(**options))
        table, doubts = wanted_rows(contents, sex or "total")
        for doubt in doubts:
            if not isinstance(doubt, EmptyCellsWarning):  # the comparison names those that matter to it
                warnings.warn(doubt, stacklevel=2)
        table = _standard_year(table, year, experience.year, origin)
    if "sex" in table and (table["sex"] == sex).any():
        table = table[table["sex"] == sex]
    if sex and "sex" in table and sex_of(table) != sex:
        warnings.warn(f"The standard has no rates for the sex {sex!r}.", DataWarning, stacklevel=2)
    description = describe(table)
    if "deaths" not in table and "sex" in table and table["sex"].nunique() > 1:
        description += ", the mean of their rates"
    total = add_up(table.assign(width=table.get("width", 1)))
    return total, f"{description} (from {origin})" if description else origin


def _standard_year(table: pd.DataFrame, year: int | None, near: float | None, origin: str) -> pd.DataFrame:
    if "mx" not in table and "deaths" not in table:
        raise DataError(f"In {origin}: a standard needs rates, a life table, or deaths with exposures.")
    if "population" in table and table["population"].nunique() > 1:
        raise DataError(f"In {origin}: a standard has one population, not {summarise(table['population'])}.")
    if "year" not in table:
        if year is not None:
            raise DataError(f"In {origin}: there is no year column, so leave out standard_year.")
        return table
    if year is None:
        latest_first = sorted(table["year"].unique().tolist(), reverse=True)
        year = min(latest_first, key=lambda held: abs(held - (near or latest_first[0])))
    return select(table, years=year, origin=origin)
