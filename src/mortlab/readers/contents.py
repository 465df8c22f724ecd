"""All that some files hold, as one table, and the rows of it that are asked for."""

import os
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortlab._core.table import KEYS, schedules, select
from mortlab._types import Selection
from mortlab.errors import DataError, DataWarning, argument
from mortlab.readers.account import Account
from mortlab.readers.cells.names import LIFE_TABLE
from mortlab.readers.files.paths import open_path
from mortlab.readers.grid import Grid, LayoutError
from mortlab.readers.options import Options
from mortlab.readers.tables.by_age import Part, read_by_age, tabulate
from mortlab.readers.tables.combining import combine
from mortlab.readers.tables.corner import way_on
from mortlab.readers.tables.finishing import check_rates, finish_counts, finish_rates
from mortlab.readers.tables.headers import check_columns, check_roles
from mortlab.readers.tables.intervals import check_periods, choose_periods, infer_groups
from mortlab.readers.tables.layouts import find_tables, open_grids
from mortlab.readers.tables.pointing import point
from mortlab.readers.tables.records import read_records
from mortlab.readers.tables.remarks import heed
from mortlab.readers.tables.titles import Title, split_by_sex

_ORDER = (*KEYS, "deaths", "exposure", "population_count", *LIFE_TABLE, "open_interval", "width", "period")


@dataclass(frozen=True)
class Contents:
    """Counts are checked only once their rows are chosen, so an unusable cell elsewhere does no harm."""

    table: pd.DataFrame
    account: Account
    of_records: bool = False
    hmd: bool = False

    def rows(
        self, sex: str | None = None, years: Selection = None, ages: Selection = None
    ) -> tuple[pd.DataFrame, list[DataWarning]]:
        """The finished table, and the warnings that go with it."""
        table, account = self.table, deepcopy(self.account)
        if self.of_records:
            table = select(table, sex, years, ages, account.origin)
        else:
            table, years = choose_periods(table if sex else _without_totals(table, account), years)
            table = select(table, sex, years, ages, account.origin)
            check_periods(table, account)
            if "deaths" in table and ("exposure" in table or "initial_exposure" in table):
                table = finish_counts(table, account, self.hmd)
            table = table[[name for name in _ORDER if name in table]]
        reading, doubts = account.told()
        table.attrs = self.table.attrs | {"reading": reading}
        return table, doubts


def read_contents(paths: Sequence[str | os.PathLike[str]], options: Options) -> Contents:
    check_roles(options.columns)
    if not paths:
        raise DataError("Give the path of a file or folder to read.")
    files = [file for path in paths for file in open_path(path)]
    account = Account(" and ".join(file.name for file in files))
    sheets = [open_grids(file, options, account) for file in files]
    grids = [grid for file in sheets for grid in file]
    try:
        return _pointed(grids, options, account) if options.cells else _found(sheets, options, account)
    except LayoutError as error:
        at = error.grid or grids[0]  # which may have been rearranged since the user saw it
        seen = max(grids, key=lambda grid: (grid.file == at.file, grid.name == at.name))
        raise type(error)(f"{error}{way_on(seen, bool(options.cells)) if seen.codes.size else ''}") from None


def _pointed(grids: list[Grid], options: Options, account: Account) -> Contents:
    header, above = point(grids, options)
    rows = np.arange(len(header.grid.codes))
    if any(options.columns.values()):
        account.say(f"the names in {argument('columns')} were not used, as you pointed at the cells.")
    if header.of_records:
        return Contents(read_records(header, options, rows), account, of_records=True)
    part = Part(header, tabulate(header, rows, Title(), options), False, heed(header, rows, above))
    return _by_age(part.table, [part], options, account)


def _found(sheets: list[list[Grid]], options: Options, account: Account) -> Contents:
    headers = [header for grids in sheets for header in find_tables(grids, options, alone=len(sheets) == 1)]
    check_columns(headers, options.columns, options.add_up)
    if any(header.of_records for header in headers):
        if len(headers) > 1:
            raise headers[0].error(
                f"{headers[1].grid.origin} holds a table too, but records are read one table at a time. "
                f"Give one file, or choose with {argument('sheet')}."
            )
        return Contents(read_records(headers[0], options), account, of_records=True)
    by_sex = split_by_sex(headers)
    parts = [read_by_age(header, options, by_sex) for header in headers]
    return _by_age(combine(parts, account), parts, options, account)


def _by_age(table: pd.DataFrame, parts: list[Part], options: Options, account: Account) -> Contents:
    table = table.sort_values([key for key in KEYS if key in table], ignore_index=True)
    hmd = all(part.hmd for part in parts)
    if "width" not in options.columns:
        table = infer_groups(table, account)
    if given := [name for name in LIFE_TABLE if name in table]:
        check_rates(table, account, hmd)
        table = finish_rates(table)
        table.attrs["given"] = tuple(given if {"mx", "qx"} & {*given} else ["qx", *given])
        if derived := [name for name in ("qx", "mx") if name not in given]:
            account.say(f"the file has no {' or '.join(derived)}, which was derived from what it has.")
    if basis := next(filter(None, (part.age_basis for part in parts)), None):
        table.attrs["age_basis"] = basis
    return Contents(table, account, hmd=hmd)


def _without_totals(table: pd.DataFrame, account: Account) -> pd.DataFrame:
    """Leave out the total wherever both sexes are there too, or it would be counted twice."""
    if "sex" not in table:
        return table
    groups = schedules(table, ("population", "year"))
    female, male = ((table["sex"] == sex).groupby(groups).transform("any") for sex in ("female", "male"))
    if (summed := female & male & (table["sex"] == "total")).any():
        account.say(f"the total of both sexes was left out. To have it, pass {argument('sex', 'total')}.")
    return table[~summed]
