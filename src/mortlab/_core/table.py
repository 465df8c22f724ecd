"""The tidy table: what makes one valid, and how to pick rows from it.

Required columns are `age`, `deaths` and `exposure` (person-years). Optional ones are `population`, `sex`,
`year`, `open_interval` (True in the open last age group) and `width` (years in a closed age group; absent
means single ages). A cell with neither deaths nor exposure is empty: it stays and carries no weight.
"""

import math
import re
import warnings
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from mortlab._core.sense import OLDEST, check_central_rates, doubt_about_counts, impossible_ages
from mortlab._types import FloatArray, Selection
from mortlab.errors import DataError, DataWarning, argument

__all__ = ["describe", "select", "summarise"]

REQUIRED = ("age", "deaths", "exposure")
KEYS = ("population", "sex", "year", "age")

_SEXES = {
    "female": "f, female, females, w, woman, women, weiblich, frauen, femmes, femmine, donne, mujeres",
    "male": "m, male, males, man, men, männlich, männer, hommes, maschi, uomini, hombres",
    "total": "t, total, both, all, persons, both sexes, insgesamt, ensemble, totale",
}
SEX_BY_SPELLING = {word: sex for sex, words in _SEXES.items() for word in words.split(", ")}
SEX_PLURALS = {"female": "females", "male": "males", "total": "both sexes"}
FLAGS = {word: word[0] in "1ty" for word in ("1", "true", "t", "yes", "y", "0", "false", "f", "no", "n")}
_AGE_UNIT = re.compile(
    r"^(aged?|from|y(?=\d)) ?| ?(?<![a-z])(years?|yrs?|jahr|jahren?|ans?|ann[oi]|años?)( old)?\b"
)
_SINGLE_AGE = re.compile(r"-?\d+([.,]\d+)?(e[+-]?\d\d?)?")
_AGE_GROUP = re.compile(r"(\d{1,3}) ?(?:[-–—t]|to|bis|à|a) ?(\d{1,3})")
_OPEN_AGE = re.compile(
    r"(\d{1,3}) ?(?:\+|plus|(?:and|or|&|und|et|ou|e|y) "
    r"(?:over|older|above|more|up|mehr|älter|plus|più|oltre|más))|(?:>=|≥|y_ge) ?(\d{1,3})"
)
_AGE_BELOW = re.compile(r"(?:<|under|less than|unter|moins de|y_lt) ?(\d{1,3})")


def parse_sex(label: object) -> str | None:
    """Turn a spelling such as "F" or "Men" into "female", "male" or "total", and any other into None."""
    return SEX_BY_SPELLING.get(str(label).strip().casefold())


def canonical_sex(sex: str) -> str:
    """As `parse_sex`, but refuse an unknown spelling."""
    if known := parse_sex(sex):
        return known
    raise DataError(f"Unknown sex {sex!r}: use 'female', 'male' or 'total'.")


def parse_age(label: object) -> tuple[float, float]:
    """The age at which a label such as 60, "1-4 years", "85+" or "Y_LT1" starts, and the last that it names.

    The last is infinite for an open group and NaN for a single age. Both are NaN if the label is no age.
    """
    text = _AGE_UNIT.sub("", " ".join(str(label).casefold().split()))
    if _SINGLE_AGE.fullmatch(text):
        return float(text.replace(",", ".")), math.nan
    if match := _AGE_GROUP.fullmatch(text):
        return float(match[1]), float(match[2])
    if match := _OPEN_AGE.fullmatch(text):
        return float(match[1] or match[2]), math.inf
    if match := _AGE_BELOW.fullmatch(text):
        return 0, float(match[1]) - 1
    return 0 if text in ("infant", "infants") else math.nan, math.nan


def open_rows(table: pd.DataFrame) -> NDArray[np.bool_]:
    """The rows marked as an open age group. Without the column, or with a blank in it, a row is closed."""
    if "open_interval" not in table:
        return np.zeros(len(table), dtype=bool)
    flags = table["open_interval"]
    return (flags if flags.dtype == bool else flags.astype(object).map(_flag).eq(True)).to_numpy(dtype=bool)


def schedules(table: pd.DataFrame, keys: Iterable[str] = KEYS[:-1]) -> list[Any]:
    """What to group a table by to have one population, sex and year at a time, whichever it has."""
    return [table[key].to_numpy() for key in keys if key in table] or [np.zeros(len(table))]


def as_table(table: pd.DataFrame, origin: str = "the table") -> pd.DataFrame:
    """A DataFrame in which each name is one column. An index that holds the ages becomes columns."""
    if not isinstance(table, pd.DataFrame):
        raise DataError(f"Expected a DataFrame with age, deaths and exposure, got {type(table).__name__}.")
    check_distinct_columns(table, origin)
    if "age" in table or "age" not in table.index.names:
        return table
    return as_table(table.reset_index(allow_duplicates=True), origin)


def check_distinct_columns(table: pd.DataFrame, origin: str) -> None:
    if table.columns.has_duplicates:
        raise DataError(f"In {origin}: the column {table.columns[table.columns.duplicated()][0]!r} repeats.")


def validate(
    table: pd.DataFrame, origin: str = "the table", warn: Callable[[str], None] | None = None
) -> pd.DataFrame:
    """Return a copy with numeric columns, or raise a DataError that names the first bad cell.

    Counts that make no sense give a DataWarning, or are reported to `warn`.
    """
    table = as_table(table, origin).reset_index(drop=True)
    if absent := [name for name in REQUIRED if name not in table]:
        found = ", ".join(map(str, table.columns))
        raise DataError(f"In {origin}: no column {' or '.join(map(repr, absent))}. It has: {found}.")
    if table.empty:
        raise DataError(f"In {origin}: there are no rows.")

    def refuse(bad: Iterable[bool], cause: str, column: str | None = None) -> None:
        rows = np.flatnonzero(np.asarray(bad))
        if rows.size:
            row = table.iloc[rows[0]]
            value = f" ({_show(row[column])})" if column else ""
            more = f", and in {rows.size - 1} more rows" if rows.size > 1 else ""
            raise DataError(f"In {origin}: {cause}{value} at {_locate(row, rows[0])}{more}.")

    for name in (*REQUIRED, "year"):
        if name not in table:
            continue
        if not isinstance(dtype := table[name].dtype, np.dtype) or dtype.kind not in "iuf":
            numbers = pd.to_numeric(table[name].astype(object), errors="coerce").astype(float)
            refuse(numbers.isna() & table[name].notna(), f"{name} is not a number", name)
            whole = name in KEYS and (numbers % 1 == 0).all()
            table[name] = numbers.astype(int) if whole else numbers
        values = table[name].to_numpy()
        refuse(np.isnan(values), f"{name} is missing")
        refuse(np.isinf(values), f"{name} is infinite")
        refuse(values < 0, f"{name} is negative", name)
    if "open_interval" in table and table["open_interval"].dtype != bool:
        flags = table["open_interval"].astype(object).map(_flag)
        refuse(flags.isna(), "open_interval is neither true nor false", "open_interval")
        table["open_interval"] = flags.astype(bool)
    age, deaths, exposure = (table[name].to_numpy(float) for name in REQUIRED)
    refuse(impossible_ages(age), f"an age above {OLDEST} may be a code for an unknown one, so drop the row")
    refuse((deaths > 0) & (exposure == 0), "there are deaths without exposure", "deaths")
    if not _rising(table["age"]):  # the usual single schedule needs no search for duplicates
        refuse(table.duplicated([key for key in KEYS if key in table]), "there is a duplicate row")
    if "mx" in table and not exposure.any():  # a table of rates alone
        check_central_rates(table, origin)
    if doubt := doubt_about_counts(age, deaths, exposure):
        if warn:
            warn(doubt)
        else:
            warnings.warn(f"In {origin}: {doubt}", DataWarning, stacklevel=4)
    return table


def schedule(
    table: pd.DataFrame, along: Literal["age", "year"] = "age", *, groups: bool = False
) -> pd.DataFrame:
    """Validate a table that must vary along one axis only, and sort it along that axis.

    Age groups wider than a year are refused unless `groups` is true. Gaps are the caller's to judge.
    """
    table = as_table(table)
    if along != "age" and "age" not in table:
        return schedule(table.assign(age=0), along).drop(columns="age")
    check_one(table, [key for key in KEYS if key != along])
    table = validate(table)
    if along not in table:
        raise DataError(f"In the table: no column {along!r}.")
    table = table if _rising(table[along]) else table.sort_values(along, ignore_index=True)
    if along == "age" and not groups:
        check_single_ages(table)
    return table


def over_years(table: pd.DataFrame) -> pd.DataFrame:
    """Validate a table of one population and sex, by single age, which may hold several years."""
    table = validate(table)
    check_one(table, ("population", "sex"))
    check_single_ages(table)
    return table


def check_one(table: pd.DataFrame, keys: Iterable[str], origin: str = "the table") -> None:
    """Refuse a table that has several values of any of these keys."""
    for key in keys:
        if key in table and _varies(table[key]):
            raise DataError(
                f"This method needs one {key}, but {origin} has several: {summarise(table[key])}. "
                f"Choose one with {_argument(key)} when loading or reading."
            )


def check_single_ages(table: pd.DataFrame) -> None:
    """Refuse age groups, whether a `width` gives them or the ages imply them."""
    ages = table["age"].to_numpy()
    if "width" in table:
        widths, advice = row_widths(table), ""
    else:
        ages = np.unique(ages)
        widths, advice = usual_widths(ages), " If these are single ages, add a column `width` of 1."
    if (wide := widths > 1).any():
        raise DataError(
            f"This method needs single ages, but the group at age {ages[wide][0]:g} "
            f"is {widths[wide][0]:g} years wide.{advice}"
        )


def row_widths(table: pd.DataFrame) -> FloatArray:
    """A schedule's `width` column, with NaN for what is no number, or else the widths that its ages imply."""
    if "width" not in table:
        return usual_widths(table["age"])
    return pd.to_numeric(table["width"], errors="coerce").to_numpy(float, copy=True, na_value=np.nan)


def usual_widths(ages: ArrayLike) -> FloatArray:
    """The widths in years that rising ages imply when a table does not give them.

    Three or more ages that go up in fives or tens, as 60, 65, 70 or 0, 1, 5, 10 do, start groups as wide as
    the shortest such step. A longer step is the caller's to judge. Any other ages are single.
    """
    ages = np.asarray(ages, dtype=float)
    fives = ages[(ages != 0) & (ages != 1)]
    if len(ages) < 3 or (fives % 5).any():
        return np.ones(len(ages))
    step = np.diff(fives).min() if len(fives) > 1 else fives[0]
    if step > 10:
        return np.ones(len(ages))
    return np.minimum(np.diff(ages, append=np.inf), np.where(ages == 1, 4, step))


def select(
    table: pd.DataFrame,
    sex: str | None = None,
    years: Selection = None,
    ages: Selection = None,
    origin: str = "the table",
) -> pd.DataFrame:
    """Keep the rows asked for. A tuple is an inclusive range.

    Every year asked for must be there, or both ends of a range. A range of ages keeps those that exist.
    """
    keep = np.ones(len(table), dtype=bool)
    for key, wanted in (("sex", sex), ("year", years), ("age", ages)):
        if wanted is None:
            continue
        if key not in table:
            raise DataError(f"In {origin}: there is no {key} column, so leave out {_argument(key)}.")
        column = table[key]
        if key == "sex":
            required: list[object] = [canonical_sex(str(wanted))]
            chosen = column.isin(required)
        elif isinstance(wanted, tuple):
            first, last = _range(wanted, key)
            chosen = column.between(first, last)
            required = [first, last] if key == "year" or not (keep & chosen).any() else []
        else:
            required = list(_numbers(wanted, key))
            chosen = column.isin(required)
        present = column[keep].unique()
        if absent := [value for value in required if value not in present]:
            raise DataError(
                f"In {origin}: there is no {key} {_show(absent[0])}. Choose from {summarise(present)}."
            )
        keep &= chosen.to_numpy()
    return table[keep].reset_index(drop=True)


def describe(table: pd.DataFrame) -> str:
    """Name the population of a table for a title, as in "Sweden, males, 1990"."""
    parts: list[str] = []
    if "population" in table:
        parts += map(str, dict.fromkeys(table["population"].tolist()))
    if "sex" in table:
        parts.append(
            " and ".join(SEX_PLURALS.get(sex, str(sex)) for sex in dict.fromkeys(table["sex"].tolist()))
        )
    if "year" in table:
        parts.append(summarise(table["year"]))
    return ", ".join(parts)


def summarise(values: Iterable[object]) -> str:
    """List distinct values, with runs of consecutive numbers as ranges: "1950–1955, 1960"."""
    distinct = list(dict.fromkeys(values))
    if not all(isinstance(value, Real) for value in distinct):
        return ", ".join(map(str, distinct))
    if len(distinct) == 1:
        return _show(distinct[0])
    numbers = np.unique(np.array(distinct, dtype=float))
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1)
    texts = [f"{run[0]:g}–{run[-1]:g}" if len(run) > 1 else f"{run[0]:g}" for run in runs if len(run)]
    return ", ".join(texts if len(texts) <= 8 else [*texts[:3], "…", texts[-1]])


def _argument(key: str) -> str:
    return "a filter on `population`" if key == "population" else argument(key if key == "sex" else f"{key}s")


def _flag(value: object) -> bool | None:
    """A blank is False, and what is no flag None."""
    text = "" if pd.isna(value) else str(value).strip().casefold().removesuffix(".0")
    return FLAGS.get(text) if text else False


def _rising(numbers: pd.Series) -> bool:
    values = numbers.to_numpy()
    return bool((values[1:] > values[:-1]).all())


def _varies(column: pd.Series) -> bool:
    return len(set(column.to_numpy().tolist())) > 1 and column.nunique() > 1  # nunique ignores blanks


def _numbers(wanted: Any, key: str) -> list[float]:
    values: list[Any] = list(wanted) if np.iterable(wanted) and not isinstance(wanted, str) else [wanted]
    if not values or not all(isinstance(value, Real) for value in values):
        raise DataError(
            f"{key}s must be a number, a list of numbers or a range (first, last), not {wanted!r}."
        )
    return [float(value) for value in values]


def _range(wanted: tuple[object, ...], key: str) -> list[float]:
    ends = _numbers(wanted, key)
    if len(ends) != 2 or ends[0] > ends[1]:
        raise DataError(f"A tuple of {key}s is a range (first, last), not {wanted!r}. Use a list for a set.")
    return ends


def _show(value: object) -> str:
    return f"{float(value):g}" if isinstance(value, Real) else repr(value)


def _locate(row: pd.Series, position: int) -> str:
    if not isinstance(row["age"], Real) or pd.isna(row["age"]):
        return f"row {position + 1}"
    others = [_show(row[key]).strip("'") for key in KEYS[:-1] if key in row]
    return f"age {_show(row['age'])}" + (f" ({', '.join(others)})" if others else "")
