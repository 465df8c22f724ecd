"""Read a user's own files, in three stages.

- `files`: from a path to grids of cells (`grid`), whatever the format, encoding and separator;
- `cells`: what one name, number, date, age or status says;
- `tables`: where the table is in a grid, what each column is for, and how several tables make one.
"""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from mortlab._core.table import KEYS, select, summarise
from mortlab._types import Selection
from mortlab.errors import DataError
from mortlab.readers.cells.names import LIFE_TABLE
from mortlab.readers.files.paths import File, open_path
from mortlab.readers.files.r_data import is_r_data, r_grids
from mortlab.readers.files.text import text_grid
from mortlab.readers.files.workbooks import is_workbook, workbook_grids
from mortlab.readers.grid import Grid
from mortlab.readers.options import Options
from mortlab.readers.tables.by_age import read_by_age
from mortlab.readers.tables.combining import combine
from mortlab.readers.tables.counts import finish_counts
from mortlab.readers.tables.groups import infer_groups
from mortlab.readers.tables.headers import Header, check_columns, check_roles, no_header
from mortlab.readers.tables.layouts import by_indicator, locate, stacked_tables
from mortlab.readers.tables.periods import check_periods, choose_periods
from mortlab.readers.tables.rates import check_rates, finish_rates
from mortlab.readers.tables.records import read_records
from mortlab.readers.tables.titles import split_by_sex

__all__ = ["read"]

_ORDER = (*KEYS, "deaths", "exposure", "population_count", *LIFE_TABLE, "open_interval", "width", "period")


def read(
    *paths: str | os.PathLike[str],
    sex: str | None = None,
    years: Selection = None,
    ages: Selection = None,
    sheet: str | int | None = None,
    columns: Mapping[str, str | None] | None = None,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    dayfirst: bool | None = None,
    last_year: int | None = None,
    date_origin: str | None = None,
    territory: Literal["before", "after"] = "after",
    sex_codes: Mapping[Any, str] | None = None,
    status_codes: Mapping[Any, bool] | None = None,
    add_up: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Read deaths and exposures, rates or individual records from the files that you have.

    The content decides the format: CSV or other text, xlsx, xls, ods, R's rda or rds, any of them gzipped,
    or a folder or zip of the Human Mortality Database (HMD). Where a file is ambiguous, a DataError names
    the row and the argument that settles it. docs/your-data.md is the manual.

    Parameters
    ----------
    *paths
        One file, or several that make one table, such as the deaths and the exposures.
    sex, years, ages
        The rows to keep; a tuple is an inclusive range. With no sex, a file that has females, males and
        their total gives the first two. A period such as 2011-2013 goes by its middle year, and
        years=(2011, 2013) selects it.
    sheet
        The name of a sheet or R object, or its position from 0. By default, all that hold a table.
    columns
        Roles and the file's names for them, as in {"deaths": "Claims"}. None leaves a column out. For a
        table of age by year, give the name of its file or sheet.
    encoding, decimal, dayfirst
        The code page, the decimal mark, and whether 01/02/2024 is in February.
    last_year
        The latest year that a two-digit year can mean.
    date_origin
        For dates stored as numbers of days: "excel", or the date of day 0.
    territory
        Which of HMD's 1959- ("before") and 1959+ ("after") stands for a year in which borders changed.
    sex_codes, status_codes
        What the file's codes mean, as in {1: "male", 2: "female"} and {1: False, 2: True} (True for died).
    add_up
        Further columns, such as "Duration" or "Cause", over which to sum deaths and exposure. Exposure that
        is repeated for each cause counts once.

    Returns
    -------
    DataFrame
        With `population`, `sex`, `year`, `period`, `width` and `open_interval` where they apply, and for

        - deaths and exposures, or records with ages in place of dates: `age`, `deaths`, `exposure`;
        - rates or a life table: `age`, `mx`, `qx` and the other life table columns that are printed.
          `attrs["given"]` names those that the file gave; the other rate follows from m = q / (1 - q/2);
        - population sizes: `age`, `population_count`;
        - dated records: `birth`, `entry`, `exit` (NaT while still observed), `died`.

        Age x runs from x to x + 1. If the file has ages "nearest" or "next" birthday, they are not shifted:
        a DataWarning and `attrs["age_basis"]` say so.

    References
    ----------
    Human Mortality Database, mortality.org, for the layout of its text files.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import mortlab as ml
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "scheme.csv")
    ...     _ = path.write_text("Male pensioners\\nx;Claims;ECx\\n60;8;1.762,5\\n61;10;1.755,2")
    ...     table = ml.read(path, columns={"deaths": "Claims"})
    >>> table
        sex  age  deaths  exposure
    0  male   60     8.0    1762.5
    1  male   61    10.0    1755.2
    """
    options = Options(
        sheet=sheet,
        columns={} if columns is None else columns,
        encoding=encoding,
        decimal=decimal,
        dayfirst=dayfirst,
        last_year=last_year,
        date_origin=date_origin,
        territory=territory,
        sex_codes={} if sex_codes is None else sex_codes,
        status_codes={} if status_codes is None else status_codes,
        add_up=[] if add_up is None else list(add_up) if isinstance(add_up, list | tuple) else [add_up],  # type: ignore[list-item]
    )
    check_roles(options.columns)
    if not paths:
        raise DataError("Give the path of a file or folder to read.")
    files = [file for path in paths for file in open_path(path)]
    origin = " and ".join(file.name for file in files)
    headers = [header for file in files for header in _headers(file, options, len(files) == 1)]
    check_columns(headers, options.columns, options.add_up)

    if any(header.of_records for header in headers):
        if len(headers) > 1:
            raise DataError(
                f"{headers[0].grid.origin} and {headers[1].grid.origin} both hold tables, but records are "
                "read one table at a time. Give one file, or choose with sheet=."
            )
        return select(read_records(headers[0], options), sex, years, ages, origin)

    by_sex = split_by_sex(headers)
    parts = [read_by_age(header, options, by_sex) for header in headers]
    table = _sorted(combine(parts))
    hmd = all(part.hmd for part in parts)
    if "width" not in options.columns:
        table = infer_groups(table, origin)
    if given := [name for name in LIFE_TABLE if name in table]:
        check_rates(table, origin, hmd)
        table = finish_rates(table)
    if sex is None and "sex" in table:
        table = _without_totals(table)
    table, years = choose_periods(table, years)
    table = select(table, sex, years, ages, origin)
    check_periods(table, origin)
    if "deaths" in table:
        table = finish_counts(table, origin, hmd)
    table = table[[name for name in _ORDER if name in table]]
    if basis := next(filter(None, (part.age_basis for part in parts)), None):
        table.attrs["age_basis"] = basis
    if given:
        table.attrs["given"] = tuple(given if {"mx", "qx"} & {*given} else ["qx", *given])
    return table


def _headers(file: File, options: Options, alone: bool) -> list[Header]:
    def named(grid: Grid) -> int:
        header = locate(grid, options.columns)
        return len(header.fields) if header else 0

    if is_workbook(file):
        grids = workbook_grids(file, options.sheet)
    else:
        grids = r_grids(file) if is_r_data(file) else stacked_tables(text_grid(file, options.encoding, named))
        if options.sheet is not None and (alone or len(grids) > 1):
            grids = _choose(grids, options.sheet, file.name)
    headers = [locate(grid, options.columns) for grid in grids]
    if not any(headers):
        raise no_header(max(grids, key=lambda grid: grid.codes.size), options.columns)
    for grid, header in zip(grids, headers, strict=True):
        if not header and sum(not isinstance(cell, str) for cell in grid.values) > len(grid.values) / 2:
            grid.warn(
                "the sheet holds numbers, but no column names that were understood, so it was left out."
            )
    return [part for header in headers if header for part in by_indicator(header)]


def _choose(grids: list[Grid], sheet: str | int, origin: str) -> list[Grid]:
    """The table of that name or position, or those inside the R list of that name."""
    if grids[0].name == origin:
        raise DataError(f"In {origin}: there are no sheets, so leave out sheet=.")
    if chosen := [
        g for i, g in enumerate(grids) if sheet == i or f"${sheet}$".casefold() in f"${g.name}$".casefold()
    ]:
        return chosen
    names = summarise(repr(grid.name) for grid in grids[:20])
    raise DataError(f"In {origin}: there is no table {sheet!r}. Choose from {names} with sheet=.")


def _sorted(table: pd.DataFrame) -> pd.DataFrame:
    return table.sort_values([key for key in KEYS if key in table], ignore_index=True)


def _without_totals(table: pd.DataFrame) -> pd.DataFrame:
    """Leave out the total wherever both sexes are there too, or it would be counted twice."""
    groups = [table[key] for key in ("population", "year") if key in table] or np.zeros(len(table))
    female, male = ((table["sex"] == sex).groupby(groups).transform("any") for sex in ("female", "male"))
    return table[~(female & male & (table["sex"] == "total"))]
