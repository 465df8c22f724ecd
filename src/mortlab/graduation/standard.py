"""The rates of a standard, laid beside the cells of a table, and what age groups leave in doubt."""

from typing import TypeAlias

import numpy as np
import pandas as pd
import scipy  # its submodules load on first use

from mortlab._core.cells import bounds, cells, mid_age, span, with_intervals
from mortlab._core.result import Caution, add_notes
from mortlab._core.table import KEYS, as_table, check_one, parse_sex, schedule
from mortlab._types import FloatArray
from mortlab.errors import DataError

Standard: TypeAlias = pd.Series | pd.DataFrame

# By how much, for each year of age, the exposure within groups may rise or fall faster than between them.
DOUBT = 0.03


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
    frame = _standard_cells(table, standard)
    starts, ends = bounds(frame)
    mx = frame["mx"].to_numpy(dtype=float)
    rates = np.full(len(table), np.nan)
    for row, (start, end) in enumerate(zip(*bounds(table), strict=True)):
        inside = (starts >= start) & (ends <= end)
        widths = (ends - starts)[inside]
        if len(widths) == 1 and starts[inside][0] == start and ends[inside][0] == end:
            rates[row] = mx[inside][0]
        elif np.isfinite(end) and widths.sum() == end - start:
            rates[row] = _stationary_rate(mx[inside], widths)
    return np.where(rates > 0, rates, np.nan)


def grouping_error(table: pd.DataFrame, standard: Standard) -> str:
    """A sentence on the ratio that a true standard could show, or nothing for single ages.

    `table` is the result of `with_standard`, with exposure. A group's expected deaths assume the standard's
    stationary population within it. The bounds put all its lives at its lowest or highest rate instead. The
    narrower range tilts them as the exposure changes between the groups on either side, give or take `DOUBT`.
    The sentence is a caution if the range reaches beyond half a standard error of the ratio.
    """
    closed = table[~table["open_interval"]]
    if not (closed["width"] >= 2).any():
        return ""
    rates = _standard_cells(table, standard).query("mx > 0 and not open_interval")
    if len(rates) < 2:
        return Caution("Grouped ages can move the ratio, and one standard rate cannot show how far.")
    density = np.log(closed["exposure"] / closed["width"]).to_numpy()
    tilts = np.gradient(density, mid_age(closed)) if len(closed) > 1 else [0.0]
    log_rate = scipy.interpolate.make_interp_spline(mid_age(rates), np.log(rates["mx"]), k=1)  # extrapolates
    factors = np.ones((len(table), 4))  # only the last row can be open
    for row, (age, width, tilt) in enumerate(zip(closed["age"], closed["width"], tilts, strict=True)):
        if width >= 2:
            years = np.arange(round(width))
            within = np.exp(log_rate(age + years))
            usual = [np.average(within, weights=np.exp((tilt + more) * years)) for more in (-DOUBT, DOUBT)]
            assumed = _stationary_rate(within, np.ones(len(years)))
            factors[row] = np.array([within.min(), within.max(), *sorted(usual)]) / assumed
    expected = table["exposure"] * table["standard"]
    least, most, low, high = np.average(factors, axis=0, weights=expected)
    extremes = f"{least:.2f} to {most:.2f}"
    if len(closed) < 3:
        low, high = least, most
        reads = f"anything from {extremes}, since the numbers at each age within a group are not known"
    else:
        smoothly = "if the numbers at each age change smoothly from group to group"
        reads = f"{low:.3f} to {high:.3f} {smoothly}, and {extremes} at the extremes"
    sentence = f"The grouping alone can make a true ratio of 1 read {reads}."
    return Caution(sentence) if max(1 - low, high - 1) > 0.5 / np.sqrt(expected.sum()) else sentence


def _standard_cells(table: pd.DataFrame, standard: Standard) -> pd.DataFrame:
    """The standard's own cells, with their `mx`."""
    frame = _one_schedule(standard, table)
    if "open_interval" not in frame:
        last = frame["age"] == frame["age"].max()
        frame["open_interval"] = last & frame["age"].isin(table.loc[table["open_interval"], "age"])
    return with_intervals(frame)


def _stationary_rate(mx: FloatArray, widths: FloatArray) -> float:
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
    frame = as_table(standard, "the standard").reset_index(drop=True)
    if "age" not in frame or not ("mx" in frame or {"deaths", "exposure"} <= set(frame)):
        found = ", ".join(map(str, frame.columns))
        raise DataError(f"The standard needs the columns age and mx, or age, deaths and exposure: {found}.")
    if frame.empty:
        raise DataError("The standard has no rows.")
    if "sex" in frame and "sex" in table and frame["sex"].nunique() > 1:
        own = _sexes(frame) == _sexes(table).iloc[0]
        frame = frame[own] if own.any() else frame
    check_one(frame, KEYS[:-1], "the standard")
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
