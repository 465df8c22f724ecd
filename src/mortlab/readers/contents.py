"""All that some files hold, as one table, and the rows of it that are asked for."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortlab._core.table import KEYS, schedules, select
from mortlab._types import Selection
from mortlab.errors import DataError, argument
from mortlab.readers.account import Account
from mortlab.readers.cells.names import LIFE_TABLE
from mortlab.readers.files.paths import open_path
from mortlab.readers.grid import Grid, LayoutError, encoding_advice
from mortlab.readers.options import Options
from mortlab.readers.tables import finishing
from mortlab.readers.tables.by_age import read_by_age, tabulate
from mortlab.readers.tables.combining import combine
from mortlab.readers.tables.headers import check_columns
from mortlab.readers.tables.layouts import find_tables, open_grids
from mortlab.readers.tables.pointing import point, way_on
from mortlab.readers.tables.records import read_records
from mortlab.readers.tables.remarks import heed, split_by_sex

_ORDER = (*KEYS, "deaths", "exposure", "population_count", *LIFE_TABLE, "open_interval", "width", "period")


@dataclass(frozen=True)
class Contents:
    """Counts are checked only once their rows are chosen, so an unusable cell elsewhere does no harm."""

    table: pd.DataFrame
    account: Account
    hmd: bool = False

    def rows(self, sex: str | None = None, years: Selection = None, ages: Selection = None) -> pd.DataFrame:
        """The finished table. What there is to say of these rows is added to the account."""
        table, account = self.table, self.account
        if "place" not in table:  # records, or what was made from them, have no cells left to check
            table = select(table, sex, years, ages, account.origin)
        else:
            table, years = finishing.choose_periods(table if sex else _without_totals(table, account), years)
            table = select(table, sex, years, ages, account.origin)
            finishing.check_periods(table, account)
            if holds_counts(table):
                table = finishing.finish_counts(table, account, self.hmd)
            table = table[[name for name in _ORDER if name in table]]
        table.attrs = table.attrs | account.attrs
        return table


def holds_counts(table: pd.DataFrame) -> bool:
    """Whether there are deaths with their exposure. Either may have been pointed at alone."""
    return "deaths" in table and ("exposure" in table or "initial_exposure" in table)


def read_contents(paths: Sequence[str | os.PathLike[str]], options: Options) -> Contents:
    if not paths:
        raise DataError("Give the path of a file or folder to read.")
    files = [file for path in paths for file in open_path(path)]
    account = Account(" and ".join(file.name for file in files))
    sheets = [open_grids(file, options, account, alone=len(files) == 1) for file in files]
    grids = [grid for file in sheets for grid in file]
    try:
        table, hmd = (_pointed(grids), False) if options.cells else _found(sheets, account)
    except LayoutError as error:
        if not (at := error.grid) or not at.codes.size:
            raise
        seen = max(grids, key=lambda grid: (grid.file == at.file, grid.name == at.name))  # not rearranged
        advice = f" {encoding_advice()}" if seen.guessed_encoding else ""
        raise type(error)(f"{error}{advice}\n\n{way_on(seen)}") from None
    if "place" in table:
        table = table.sort_values([key for key in KEYS if key in table], ignore_index=True)
        table = table if "width" in options.columns else finishing.infer_groups(table, account)
    if given := [name for name in LIFE_TABLE if name in table]:
        table = finishing.finish_rates(table, account, hmd)
        account.attrs["given"] = tuple(given if {"mx", "qx"} & {*given} else ["qx", *given])
    return Contents(table, account, hmd)


def _pointed(grids: list[Grid]) -> pd.DataFrame:
    header, above = point(grids)
    if header.of_records:
        return read_records(header)
    heed(header, rows := np.arange(len(header.grid.codes)), above)
    return tabulate(header, rows, {})


def _found(sheets: list[list[Grid]], account: Account) -> tuple[pd.DataFrame, bool]:
    """The table, and whether it is the Human Mortality Database's."""
    check_columns(headers := [header for grids in sheets for header in find_tables(grids, len(sheets) == 1)])
    if not any(header.of_records for header in headers):
        by_sex = split_by_sex(headers)
        parts = [read_by_age(header, by_sex) for header in headers]
        return combine(parts, account), all(part.hmd for part in parts)
    for other in headers[1:]:
        advice = f"Records are read one table at a time: give one file, or choose with {argument('sheet')}."
        raise headers[0].error(f"{other.grid.origin} holds a table too. {advice}")
    return read_records(headers[0]), False


def _without_totals(table: pd.DataFrame, account: Account) -> pd.DataFrame:
    """Leave out the total wherever both sexes are there too, or it would be counted twice."""
    if "sex" not in table:
        return table
    groups = schedules(table, ("population", "year"))
    female, male = ((table["sex"] == sex).groupby(groups).transform("any") for sex in ("female", "male"))
    if (summed := female & male & (table["sex"] == "total")).any():
        account.say(f"the total of both sexes was left out. To have it, pass {argument('sex', 'total')}.")
    return table[~summed]
