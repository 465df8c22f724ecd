"""Finish a table by age: counts get central exposure and lose unusable cells, and rates get both scales."""

import numpy as np
import pandas as pd

from mortlab._core.sense import check_central_rates
from mortlab._core.table import open_rows, schedules, summarise, validate
from mortlab.errors import DataError
from mortlab.readers.account import Account, EmptyCellsWarning


def finish_counts(table: pd.DataFrame, account: Account, hmd: bool) -> pd.DataFrame:
    """Refuse cells that cannot be used, naming their row, and mark the empty ones."""
    if (withheld := table["withheld"]).any() and not withheld.all():
        account.warn(
            f"rows whose deaths or population are not given were left out ({_where(table[withheld])})."
        )
        table = table[~withheld]
    if "initial_exposure" in table:
        table = table.assign(exposure=table["initial_exposure"] - table["deaths"] / 2)
        _refuse(table, table["exposure"] < 0, "there are more deaths than the initial exposure allows")
        account.warn("the exposure is initial, so half the deaths were taken off to make it central.")
    missing = table[["deaths", "exposure"]].isna()
    unexposed = (table["deaths"] > 0) & (table["exposure"] == 0)
    if missing.any(axis=1).all():
        raise account.error("no row has both deaths and exposure.")
    if not hmd:  # the user can mend their own file, but HMD's are published with such cells
        _refuse(
            table, missing["deaths"] & ~missing["exposure"], "deaths is missing. Write 0 if there were none"
        )
        _refuse(table, missing["exposure"] & ~missing["deaths"], "exposure is missing", "_exposure")
        _refuse(table, unexposed, "there are deaths without exposure")
    for cells, cause in ((missing.any(axis=1), "missing values"), (unexposed, "deaths but no exposure")):
        if cells.any():
            message = f"{cells.sum():,} cells with {cause} are left empty ({_where(table[cells])})."
            account.say(message, kind=EmptyCellsWarning)
            table = table.assign(
                deaths=table["deaths"].mask(cells, 0), exposure=table["exposure"].mask(cells, 0)
            )
    deaths, lived = (table[name].to_numpy()[1:] for name in ("deaths", "exposure"))
    fall = (deaths[1:] + deaths[:-1]) / 2
    if len(fall) > 4 and fall.mean() > 10 and (abs(-np.diff(lived) - fall) <= 1.5).mean() > 0.9:
        account.warn("the exposure falls by just the deaths, as in a life table. Were they observed?")
    return validate(table.drop(columns="initial_exposure", errors="ignore"), account.origin, account.warn)


def _where(table: pd.DataFrame) -> str:
    return ", ".join(f"{key} {summarise(table[key])}" for key in ("year", "age") if key in table)


def _refuse(table: pd.DataFrame, bad: pd.Series, cause: str, side: str = "") -> None:
    if bad.any():
        row = table[bad].iloc[0]
        side = side if "row" + side in table else ""
        raise DataError(f"In {row['place' + side]}, row {row['row' + side]} (age {row['age']:g}): {cause}.")


def check_rates(table: pd.DataFrame, account: Account, hmd: bool) -> None:
    """Refuse a table with no rates or with rates per 1,000, and point out the gaps in a user's own."""
    printed = [name for name in ("mx", "qx") if name in table] or ["lx"]
    missing = table[printed].isna().all(axis=1)
    if missing.all():
        raise account.error(f"no row has a value of {' or '.join(printed)}.")
    if "mx" in table:
        check_central_rates(table, account.origin)
    if missing.any() and not hmd:
        account.warn(f"there is no rate at age {summarise(table.loc[missing, 'age'])}.")


def finish_rates(table: pd.DataFrame) -> pd.DataFrame:
    """Derive whichever of mx and qx is not printed, from m = q / (n - (n - a) q).

    n is the width of the age group and a the printed ax, or else n/2: deaths spread evenly. A last row with
    q = 1 is open, and its m is 1/ex or lx/Lx if they are printed. The table must be sorted by age within
    each population, sex and year.
    """
    table = table.copy()
    following = table.filter(["age", "lx"]).groupby(schedules(table)).shift(-1)
    width = table.get("width", 1.0)
    unlived = width - table.get("ax", width / 2)
    is_open = pd.Series(open_rows(table), table.index)
    if "mx" not in table and "qx" not in table:
        table["qx"] = (_life_table_deaths(table, following) / table["lx"]).where(table["lx"] > 0)
        table["qx"] = table["qx"].mask(is_open, 1.0)
    if "qx" in table and (closing := following["age"].isna() & (table["qx"] == 1)).any():
        table["open_interval"] = is_open = is_open | closing
        if "width" in table:
            table["width"] = table["width"].mask(is_open)
    if "mx" not in table:
        printed = table.reindex(columns=["ex", "lx", "Lx"])
        printed = printed.where(printed > 0)
        closing_rate = (1 / printed["ex"]).fillna(printed["lx"] / printed["Lx"])
        table["mx"] = (table["qx"] / (width - unlived * table["qx"])).mask(is_open, closing_rate)
    if "qx" not in table:
        qx = (width * table["mx"] / (1 + unlived * table["mx"])).clip(upper=1)
        table["qx"] = qx.mask(is_open & table["mx"].notna(), 1.0)
    return table


def _life_table_deaths(table: pd.DataFrame, following: pd.DataFrame) -> pd.Series:
    adjacent = following["age"] == table["age"] + table.get("width", 1)
    deaths = table["dx"] if "dx" in table else (table["lx"] - following["lx"]).where(adjacent)
    if (impossible := (deaths < 0) | (deaths > table["lx"])).any():
        row = table[impossible].iloc[0]
        raise DataError(f"In {row['place']}, row {row['row']}: lx rises, or is less than dx.")
    return deaths
