"""Read a user's own files, in three stages.

- `files`: from a path to grids of cells (`grid`), whatever the format, encoding and separator;
- `cells`: what one name, number, date, age or status says;
- `tables`: where the table is in a grid, what each column is for, and how several tables make one.
"""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, Literal

import pandas as pd

from mortlab._types import Selection
from mortlab.readers.contents import read_contents
from mortlab.readers.options import Options

__all__ = ["read"]


def read(
    *paths: str | os.PathLike[str],
    sex: str | None = None,
    years: Selection = None,
    ages: Selection = None,
    sheet: str | int | None = None,
    columns: Mapping[str, str | None] | None = None,
    cells: Mapping[str, str] | None = None,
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
    cells
        Roles and their ranges, as in {"age": "A7:A107", "male qx": "C7:C107"}, in place of any guess about
        the layout. A range is a column, a row, or a block with its ages and years along the edges.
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
        a DataWarning and `attrs["age_basis"]` say so. `attrs["reading"]` says in sentences what became
        what, what was inferred and what was not used.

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
    arguments = locals()
    options = Options.given(**{option.name: arguments[option.name] for option in fields(Options)})
    contents = read_contents(paths, options)
    table = contents.rows(sex, years, ages)
    table.attrs["reading"], doubts = contents.account.told()
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return table
