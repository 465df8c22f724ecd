"""Finish a table by age: its counts, its two rates, its age groups and its periods."""

import itertools
from functools import cache
from numbers import Real

import numpy as np
import pandas as pd

from mortlab._core.sense import check_central_rates
from mortlab._core.table import open_rows, schedules, summarise, usual_widths, validate
from mortlab._types import Selection
from mortlab.errors import DataError, argument
from mortlab.readers.account import Account, EmptyCellsWarning
from mortlab.readers.cells.keys import parse_period
from mortlab.readers.grid import naming


def finish_counts(table: pd.DataFrame, account: Account, hmd: bool) -> pd.DataFrame:
    """Refuse cells that cannot be used, naming their row, and mark the empty ones."""
    if (withheld := table["withheld"]).any() and not withheld.all():
        where = _where(table[withheld])
        account.warn(f"rows whose deaths or population are not given were left out ({where}).")
        table = table[~withheld]
    if "initial_exposure" in table:
        table = table.assign(exposure=table["initial_exposure"] - table["deaths"] / 2)
        _refuse(table, table["exposure"] < 0, "there are more deaths than the initial exposure allows")
        account.warn("the exposure is initial, so half the deaths were taken off to make it central.")
    no_deaths, no_exposure = table["deaths"].isna(), table["exposure"].isna()
    unexposed = (table["deaths"] > 0) & (table["exposure"] == 0)
    if (missing := no_deaths | no_exposure).all():
        raise account.error("no row has both deaths and exposure.")
    if not hmd:  # the user can mend their own file, but HMD's are published with such cells
        _refuse(table, no_deaths & ~no_exposure, "deaths is missing. Write 0 if there were none")
        _refuse(table, no_exposure & ~no_deaths, "exposure is missing", "_exposure")
        _refuse(table, unexposed, "there are deaths without exposure")
    for cells, cause in ((missing, "missing values"), (unexposed, "deaths but no exposure")):
        if cells.any():
            message = f"{cells.sum():,} cells with {cause} are left empty ({_where(table[cells])})."
            account.say(message, kind=EmptyCellsWarning)
    table = table.assign(**table[["deaths", "exposure"]].mask(missing | unexposed, 0))
    deaths, lived = (table[name].to_numpy()[1:] for name in ("deaths", "exposure"))
    fall = (deaths[1:] + deaths[:-1]) / 2
    if len(fall) > 4 and fall.mean() > 10 and (abs(-np.diff(lived) - fall) <= 1.5).mean() > 0.9:
        account.warn("the exposure falls by just the deaths, as in a life table. Were they observed?")
    return validate(table, account.origin, account.warn)


def _where(table: pd.DataFrame) -> str:
    return ", ".join(f"{key} {summarise(table[key])}" for key in ("year", "age") if key in table)


def _refuse(table: pd.DataFrame, bad: pd.Series, cause: str, side: str = "") -> None:
    if bad.any():
        row = table[bad].iloc[0]
        side = side if "row" + side in table else ""
        raise DataError(f"In {row['place' + side]}, row {row['row' + side]} (age {row['age']:g}): {cause}.")


def finish_rates(table: pd.DataFrame, account: Account, hmd: bool) -> pd.DataFrame:
    """Derive whichever of mx and qx is not printed, from m = q / (n - (n - a) q).

    n is the width of the age group and a the printed ax, or else n/2: deaths spread evenly. A last row with
    q = 1 is open, and its m is 1/ex or lx/Lx if they are printed. The table must be sorted by age within
    each population, sex and year.
    """
    rates = [name for name in ("mx", "qx") if name in table]
    given = rates or ["lx"]
    if (missing := table[given].isna().all(axis=1)).all():
        raise account.error(f"no row has a value of {' or '.join(given)}.")
    if missing.any() and not hmd:
        account.say(f"there is no rate at age {summarise(table['age'][missing])}.", kind=EmptyCellsWarning)
    if "mx" in table:
        check_central_rates(table, account.origin)
    if len(rates) < 2:
        account.say(f"only {given[0]} is printed, so the rates that are not were derived from it.")
    following = table.filter(["age", "lx"]).groupby(schedules(table)).shift(-1)
    width = table.get("width", 1.0)
    unlived = width - table.get("ax", width / 2)
    is_open = pd.Series(open_rows(table), table.index)
    if not rates:
        fall = (table["lx"] - following["lx"]).where(following["age"] == table["age"] + width)
        deaths = table.get("dx", fall)
        _refuse(table, (deaths < 0) | (deaths > table["lx"]), "lx rises, or is less than dx")
        table["qx"] = (deaths / table["lx"]).where(table["lx"] > 0).mask(is_open, 1.0)
    if "qx" in table and (closing := following["age"].isna() & (table["qx"] == 1)).any():
        table["open_interval"] = is_open = is_open | closing
        if "width" in table:
            table["width"] = table["width"].mask(is_open)
    if "mx" not in table:
        printed = table.reindex(columns=["ex", "lx", "Lx"]).where(lambda values: values > 0)
        closing_rate = (1 / printed["ex"]).fillna(printed["lx"] / printed["Lx"])
        table["mx"] = (table["qx"] / (width - unlived * table["qx"])).mask(is_open, closing_rate)
    if "qx" not in table:
        qx = (width * table["mx"] / (1 + unlived * table["mx"])).clip(upper=1)
        table["qx"] = qx.mask(is_open & table["mx"].notna(), 1.0)
    return table


def infer_groups(table: pd.DataFrame, account: Account) -> pd.DataFrame:
    """Add `width` up to the next age, if the ages start groups. A last group with q = 1 is open."""
    ages = np.unique(table["age"])
    steps = np.diff(ages)
    if "width" in table or (usual_widths(ages) == 1).all() or steps.max() > 10:
        return table
    # q is near n m for a group of n years, and below m for one year.
    if (both := "mx" in table and "qx" in table) and not (table["qx"] > 1.5 * table["mx"]).any():
        return table
    tell = account.say if both or ages[:3].tolist() == [0, 1, 5] else account.warn
    tell(f"each age was read as the group up to the next. If they are single, pass {naming('width', None)}.")
    width = table["age"].map(dict(zip(ages, [*steps, max(steps[-1], 5)], strict=True)))
    is_open = (table["age"] == ages[-1]) & (table.get("qx", 0) == 1) | table.get("open_interval", False)
    table = table.assign(width=width.mask(is_open).astype(float))
    return table.assign(open_interval=is_open) if is_open.any() else table


def choose_periods(table: pd.DataFrame, years: Selection) -> tuple[pd.DataFrame, Selection]:
    """Apply a range that names a period, or a run of them. Return the table and what is left to select."""
    if "period" not in table or years is None:
        return table, years
    spans = _spans(table)
    if not isinstance(years, tuple):  # a year means itself before it means a period around it
        single = spans["first"] == spans["last"]
        return table[single | ~single.groupby(schedules(table)).transform("any")], years
    if len(years) != 2 or not all(isinstance(year, Real) for year in years):
        return table, years
    first, last = years
    starts, ends = spans["first"] == first, spans["last"] == last
    if (starts & ends).any():
        return table[starts & ends], None
    inside = (spans["first"] >= first) & (spans["last"] <= last)
    if (inside & starts).any() and (inside & ends).any() and not {first, last} <= set(table["year"]):
        return table[inside], None
    return table, years


def check_periods(table: pd.DataFrame, account: Account) -> None:
    """Rolling periods of one length may overlap. Of two that differ in length, one is a summary."""
    for _, group in table.groupby(schedules(table, ("population", "sex"))) if "period" in table else ():
        spans = sorted({*_spans(group).itertuples(index=False)}, key=lambda span: (span[1] - span[0], span))
        for (a, b, _), (c, d, _) in itertools.combinations(spans, 2):
            if b - a != d - c and a <= d and c <= b:
                others = [(start + end) // 2 for start, end, _ in spans if end - start == b - a]
                raise account.error(
                    f"the period {c}-{d} overlaps {a if a == b else f'{a}-{b}'}, so the same years would "
                    f"count twice. Keep one kind: {argument('years', (c, d))} or {argument('years', others)}."
                )


def _spans(table: pd.DataFrame) -> pd.DataFrame:
    names = table["period"].fillna(table["year"].astype(str))
    return pd.DataFrame([*map(cache(parse_period), names)], table.index, ["first", "last", "side"])
