"""All that some files hold, as one table, and the rows of it that are asked for."""

import os
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortlab._core.table import KEYS, select
from mortlab._types import Selection
from mortlab.errors import DataError, DataWarning, argument
from mortlab.readers.account import Account
from mortlab.readers.cells.names import LIFE_TABLE
from mortlab.readers.files.paths import open_path
from mortlab.readers.options import Options
from mortlab.readers.tables.by_age import read_by_age
from mortlab.readers.tables.combining import combine
from mortlab.readers.tables.counts import finish_counts
from mortlab.readers.tables.groups import infer_groups
from mortlab.readers.tables.headers import check_columns, check_roles
from mortlab.readers.tables.layouts import find_tables, open_grids
from mortlab.readers.tables.periods import check_periods, choose_periods
from mortlab.readers.tables.rates import check_rates, finish_rates
from mortlab.readers.tables.records import read_records
from mortlab.readers.tables.titles import split_by_sex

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
            return select(table, sex, years, ages, account.origin), account.doubts
        if sex is None and "sex" in table:
            table = _without_totals(table)
        table, years = choose_periods(table, years)
        table = select(table, sex, years, ages, account.origin)
        check_periods(table, account)
        if "deaths" in table:
            table = finish_counts(table, account, self.hmd)
        table = table[[name for name in _ORDER if name in table]]
        table.attrs = dict(self.table.attrs)
        return table, account.doubts


def read_contents(paths: Sequence[str | os.PathLike[str]], options: Options) -> Contents:
    check_roles(options.columns)
    if not paths:
        raise DataError("Give the path of a file or folder to read.")
    files = [file for path in paths for file in open_path(path)]
    account = Account(" and ".join(file.name for file in files))
    sheets = [open_grids(file, options, account, alone=len(files) == 1) for file in files]
    headers = [header for grids in sheets for header in find_tables(grids, options.columns)]
    check_columns(headers, options.columns, options.add_up)

    if any(header.of_records for header in headers):
        if len(headers) > 1:
            raise DataError(
                f"{headers[0].grid.origin} and {headers[1].grid.origin} both hold tables, but records are "
                f"read one table at a time. Give one file, or choose with {argument('sheet')}."
            )
        return Contents(read_records(headers[0], options), account, of_records=True)

    by_sex = split_by_sex(headers)
    parts = [read_by_age(header, options, by_sex) for header in headers]
    table = combine(parts, account)
    table = table.sort_values([key for key in KEYS if key in table], ignore_index=True)
    hmd = all(part.hmd for part in parts)
    if "width" not in options.columns:
        table = infer_groups(table, account)
    if given := [name for name in LIFE_TABLE if name in table]:
        check_rates(table, account, hmd)
        table = finish_rates(table)
        table.attrs["given"] = tuple(given if {"mx", "qx"} & {*given} else ["qx", *given])
    if basis := next(filter(None, (part.age_basis for part in parts)), None):
        table.attrs["age_basis"] = basis
    return Contents(table, account, hmd=hmd)


def _without_totals(table: pd.DataFrame) -> pd.DataFrame:
    """Leave out the total wherever both sexes are there too, or it would be counted twice."""
    groups = [table[key] for key in ("population", "year") if key in table] or np.zeros(len(table))
    female, male = ((table["sex"] == sex).groupby(groups).transform("any") for sex in ("female", "male"))
    return table[~(female & male & (table["sex"] == "total"))]
