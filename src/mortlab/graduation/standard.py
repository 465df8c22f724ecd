"""The rates of a standard, laid beside the cells of a table."""

from typing import TypeAlias

import numpy as np
import pandas as pd

from mortlab._core.cells import bounds, cells, span, with_intervals
from mortlab._core.result import add_notes
from mortlab._core.table import parse_sex, schedule, summarise
from mortlab._types import FloatArray
from mortlab.errors import DataError

Standard: TypeAlias = pd.Series | pd.DataFrame


def with_standard(table: pd.DataFrame, standard: Standard) -> pd.DataFrame:
    """The cells of a table with a column `standard`, which is positive wherever there is exposure."""
    table = cells(table)
    table["standard"] = standard_rates(table, standard)
    lacking = table["standard"].isna() & (table["exposure"] > 0)
    if (closed := lacking & ~table["open_interval"]).any():
        raise DataError(
            f"The standard has no positive rate to match the ages {span(table[closed])}. "
            "Choose ages= that it covers, in groups no finer than its own."
        )
    if lacking.any():
        group = span(table[lacking])
        add_notes(table, f"The open age group {group} is left out: the standard has no such group.")
    table = table[table["standard"].notna()].reset_index(drop=True)
    if not table["exposure"].any():
        raise DataError("The table has no exposure at any age that the standard covers.")
    return table


def standard_rates(table: pd.DataFrame, standard: Standard) -> FloatArray:
    """The standard's central rate for each of `cells(table)`, or NaN where it has no positive one.

    An age group takes the rate of the standard's stationary population, as an abridged life table does.
    An open group is matched only by the same open group; a standard that does not say whether its last
    age is open is taken to end as the table does.
    """
    frame = standard_cells(table, standard)
    starts, ends = bounds(frame)
    mx = frame["mx"].to_numpy(dtype=float)
    rates = np.full(len(table), np.nan)
    for row, (start, end) in enumerate(zip(*bounds(table), strict=True)):
        inside = (starts >= start) & (ends <= end)
        widths = (ends - starts)[inside]
        if len(widths) == 1 and starts[inside][0] == start and ends[inside][0] == end:
            rates[row] = mx[inside][0]
        elif np.isfinite(end) and widths.sum() == end - start:
            rates[row] = stationary_rate(mx[inside], widths)
    return np.where(rates > 0, rates, np.nan)


def standard_cells(table: pd.DataFrame, standard: Standard) -> pd.DataFrame:
    """The standard's own cells, with their `mx`."""
    frame = _one_schedule(standard, table)
    if "open_interval" not in frame:
        last = frame["age"] == frame["age"].max()
        frame["open_interval"] = last & frame["age"].isin(table.loc[table["open_interval"], "age"])
    return with_intervals(frame)


def stationary_rate(mx: FloatArray, widths: FloatArray) -> float:
    """Deaths over person-years of a cohort that passes through consecutive cells."""
    hazard = mx * widths
    survivors = np.exp(hazard - np.cumsum(hazard))
    lived = survivors * np.divide(-np.expm1(-hazard), mx, out=widths.copy(), where=mx > 0)
    return float(lived @ mx / lived.sum())


def _one_schedule(standard: Standard, table: pd.DataFrame) -> pd.DataFrame:
    """A frame with one `mx` for each `age`, from any of the forms that a standard may take."""
    if isinstance(standard, pd.Series) and standard.index.nlevels == 1:
        standard = pd.DataFrame({"age": standard.index, "mx": standard.to_numpy()})
    if not isinstance(standard, pd.DataFrame):
        raise DataError(
            "The standard must be a Series of central rates by age, a DataFrame with age and mx, "
            f"or a table of deaths and exposure, not this {type(standard).__name__}."
        )
    frame = standard.reset_index(drop="age" in standard or "age" not in standard.index.names)
    if "age" not in frame or not ("mx" in frame or {"deaths", "exposure"} <= set(frame)):
        found = ", ".join(map(str, frame.columns))
        raise DataError(f"The standard needs the columns age and mx, or age, deaths and exposure: {found}.")
    if frame.empty:
        raise DataError("The standard has no rows.")
    if "sex" in frame and "sex" in table and frame["sex"].nunique() > 1:
        own = _sexes(frame) == _sexes(table).iloc[0]
        frame = frame[own] if own.any() else frame
    for key, argument in (("population", "a filter"), ("sex", "sex="), ("year", "years=")):
        if key in frame and frame[key].nunique() > 1:
            raise DataError(
                f"The standard must have one {key}, but it has several: {summarise(frame[key])}. "
                f"Choose one with {argument} when loading or reading it."
            )
    if "mx" not in frame:
        frame = schedule(frame, groups=True)
        return frame.assign(mx=frame["deaths"] / frame["exposure"].where(frame["exposure"] > 0))
    return _checked_rates(frame)


def _sexes(frame: pd.DataFrame) -> pd.Series:
    return frame["sex"].map(lambda sex: parse_sex(sex) or sex)


def _checked_rates(frame: pd.DataFrame) -> pd.DataFrame:
    age, mx = (pd.to_numeric(frame[name], errors="coerce").astype(float) for name in ("age", "mx"))
    for bad, cause in (
        (~np.isfinite(age), "the age is not a number"),
        (age.duplicated(), "there is a duplicate row"),
        (np.isinf(mx) | (mx.isna() & frame["mx"].notna()), "the rate is not a number"),
        (mx < 0, "the rate is negative"),
    ):
        if bad.any():
            raise DataError(f"In the standard: {cause} at age {frame.loc[bad, 'age'].iloc[0]}.")
    return frame.assign(age=age, mx=mx).sort_values("age", ignore_index=True)
