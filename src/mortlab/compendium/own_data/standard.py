"""The standard that suits an experience: its sex, and the nearest year."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mortlab._core.cells import add_up
from mortlab._core.table import describe, select, summarise
from mortlab.compendium.own_data.advice import parameter
from mortlab.compendium.own_data.experience import Experience, has_both_sexes, period_of, sex_of
from mortlab.compendium.own_data.files import checked_path, pairs, reader_options, wanted_rows
from mortlab.data.sources import load
from mortlab.errors import DataError, DataWarning, advising
from mortlab.graduation import fill_gaps
from mortlab.graduation.standard import standard_rates
from mortlab.readers.account import EmptyCellsWarning
from mortlab.readers.contents import holds_counts, read_contents
from mortlab.readers.options import Options

BUNDLED_STANDARD_YEARS = (2007, 2011)


@dataclass(frozen=True, eq=False)
class Standard:
    """The rows of a standard for one period, of every sex that it has."""

    table: pd.DataFrame
    origin: str
    reading: tuple[str, ...] = ()

    def rates(self, experience: Experience) -> pd.DataFrame:
        """Those of the experience's sex. For both sexes, those that expect the sum of each one's deaths."""
        if self._is_by_sex(experience):
            return self._weighted(experience)
        table, sex = self._rows(experience), experience.sex
        if sex and "sex" in table and sex_of(table) != sex:
            message = (
                f"The standard has no rates for the sex {sex!r}, so those for {sex_of(table)!r} are used."
            )
            warnings.warn(message, DataWarning, stacklevel=2)
        if "sex" in table and (sexes := table["sex"].nunique()) > 1:
            shape = [key for key in ("age", "width", "open_interval") if key in table]
            table = table[table.groupby(shape, dropna=False)["sex"].transform("nunique") == sexes]
            if table.empty:
                raise DataError(f"In {self.origin}: the sexes' ages differ. Choose with {parameter('sex')}.")
            if "deaths" not in table:
                message = (
                    f"The data name no sex, so the standard is the mean of both in {self.origin}. That "
                    f"misleads unless they are equally many. For data of one, give {parameter('sex')}."
                )
                warnings.warn(message, DataWarning, stacklevel=2)
        return add_up(table.assign(width=table.get("width", 1)))

    def name(self, experience: Experience) -> str:
        by_sex = self._is_by_sex(experience)
        table = self.table[self.table["sex"] != "total"] if by_sex else self._rows(experience)
        words = describe(table.assign(year=period_of(table)) if "year" in table else table)
        if by_sex:
            words += ", each sex against its own rates"
        elif "deaths" not in table and "sex" in table and table["sex"].nunique() > 1:
            words += ", the mean of their rates"
        return f"{words} (from {self.origin})" if words else self.origin

    def _is_by_sex(self, experience: Experience) -> bool:
        return bool(experience.parts) and experience.sex == "total" and has_both_sexes(self.table)

    def _rows(self, experience: Experience) -> pd.DataFrame:
        if "sex" not in self.table:
            return self.table
        own = self.table["sex"] == (experience.sex or "total")
        if not own.any() and self.table["sex"].nunique() > 1:
            own = self.table["sex"] != "total"
        return self.table[own] if own.any() else self.table

    def _weighted(self, experience: Experience) -> pd.DataFrame:
        cells = fill_gaps(experience.table)[["age", "width", "open_interval"]]
        exposures = [part.table.set_index("age")["exposure"] for part in experience.parts]
        weights = np.array([exposure.reindex(cells["age"], fill_value=0) for exposure in exposures], float)
        weights[:, weights.sum(axis=0) == 0] = 1
        rates = np.array([standard_rates(cells, self.rates(part)) for part in experience.parts])
        return cells.assign(mx=np.average(np.where(weights > 0, rates, 0), axis=0, weights=weights))


def open_standard(
    experience: Experience,
    file: str | Path | None = None,
    *,
    year: int | None = None,
    options: Mapping[str, Any] | str | None = None,
) -> Standard:
    """Without a file: Denmark, 2007–2011. `options` go to `read`.

    Without `year`, a file's year is the one nearest to the experience's, or its latest.
    """
    if year is not None and type(year) is not int:
        raise DataError(f"standard_year must be one year, such as 2012, not {year!r}.")
    if file is None:
        if options:
            raise DataError("standard_options is set, but standard is not.")
        return Standard(
            load("Denmark", years=year or BUNDLED_STANDARD_YEARS, source="bundled"), "the bundled data"
        )
    path = checked_path(file)
    given = reader_options(pairs("standard_options", options or {}))
    # Advice repeats what was given, because to follow it replaces the whole parameter.
    with advising(lambda name, value: parameter("standard_options", given | {name: value})):
        contents = read_contents([path], Options.given(**given))
        by_sex = experience.parts and has_both_sexes(contents.table)
        table = wanted_rows(contents, None if by_sex else experience.sex or "total")
    reading, doubts = contents.account.told()
    for doubt in doubts:
        if not isinstance(doubt, EmptyCellsWarning):  # the comparison names those that matter to it
            warnings.warn(doubt, stacklevel=2)
    return Standard(_standard_year(table, year, experience.year, path.name), path.name, reading)


def read_standard(
    experience: Experience,
    file: str | Path | None = None,
    *,
    year: int | None = None,
    options: Mapping[str, Any] | str | None = None,
) -> tuple[pd.DataFrame, str]:
    """The rates that `open_standard` has for an experience, and their description."""
    standard = open_standard(experience, file, year=year, options=options)
    return standard.rates(experience), standard.name(experience)


def _standard_year(table: pd.DataFrame, year: int | None, near: float | None, origin: str) -> pd.DataFrame:
    if "mx" not in table and not holds_counts(table):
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
