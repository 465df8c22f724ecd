"""Finish a table of rates or a life table, so that it has both mx and qx."""

import numpy as np
import pandas as pd

from mortlab._core.table import KEYS, open_rows, summarise
from mortlab.errors import DataError
from mortlab.readers.account import Account
from mortlab.readers.cells.keys import VERY_OLD
from mortlab.readers.grid import UNSAVED_FORMULAS


def check_rates(table: pd.DataFrame, account: Account, hmd: bool) -> None:
    """Refuse a table with no rates or with rates per 1,000, and point out the gaps in a user's own."""
    printed = [name for name in ("mx", "qx") if name in table] or ["lx"]
    missing = table[printed].isna().all(axis=1)
    if missing.all():
        raise account.error(f"no row has a value of {' or '.join(printed)}. {UNSAVED_FORMULAS}")
    if "mx" in table and (table.loc[table["age"] < VERY_OLD, "mx"] > 1).mean() > 0.5:
        raise account.error("most rates are above 1. If they are per 1,000, divide them first.")
    if missing.any() and not hmd:
        account.warn(f"there is no rate at age {summarise(table.loc[missing, 'age'])}.")


def finish_rates(table: pd.DataFrame) -> pd.DataFrame:
    """Derive whichever of mx and qx is not printed, from m = q / (n - (n - a) q).

    n is the width of the age group and a the printed ax, or else n/2: deaths spread evenly. A last row with
    q = 1 is open, and its m is 1/ex or lx/Lx if they are printed. The table must be sorted by age within
    each population, sex and year.
    """
    table = table.copy()
    groups = [table[key] for key in KEYS[:-1] if key in table] or np.zeros(len(table))
    following = table.filter(["age", "lx"]).groupby(groups).shift(-1)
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
