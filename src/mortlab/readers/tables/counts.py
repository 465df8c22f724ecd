"""Finish a table of deaths and exposures."""

import numpy as np
import pandas as pd

from mortlab._core.table import summarise, validate
from mortlab.errors import DataError
from mortlab.readers.account import Account, EmptyCellsWarning
from mortlab.readers.cells.keys import VERY_OLD
from mortlab.readers.grid import UNSAVED_FORMULAS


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
        raise account.error(f"no row has both deaths and exposure. {UNSAVED_FORMULAS}")
    if not hmd:  # the user can mend their own file, but HMD's are published with such cells
        _refuse(
            table, missing["deaths"] & ~missing["exposure"], "deaths is missing. Write 0 if there were none"
        )
        _refuse(table, missing["exposure"] & ~missing["deaths"], "exposure is missing", "_exposure")
        _refuse(table, unexposed, "there are deaths without exposure")
    for cells, cause in ((missing.any(axis=1), "missing values"), (unexposed, "deaths but no exposure")):
        if cells.any():
            message = f"{cells.sum():,} cells with {cause} are left empty ({_where(table[cells])})."
            account.warn(message, kind=EmptyCellsWarning)
            table = table.assign(
                deaths=table["deaths"].mask(cells, 0), exposure=table["exposure"].mask(cells, 0)
            )
    younger = table[table["age"] < VERY_OLD]
    if (younger["deaths"] > younger["exposure"]).mean() > 0.5:
        account.warn("most ages have more deaths than person-years. Is the exposure in thousands?")
    deaths, lived = (table[name].to_numpy()[1:] for name in ("deaths", "exposure"))
    fall = (deaths[1:] + deaths[:-1]) / 2
    if len(fall) > 4 and fall.mean() > 10 and (abs(-np.diff(lived) - fall) <= 1.5).mean() > 0.9:
        account.warn(
            "the exposure falls by just the deaths, as in a life table. "
            "If it is one, these are not observed deaths."
        )
    return validate(table.drop(columns="initial_exposure", errors="ignore"), account.origin)


def _where(table: pd.DataFrame) -> str:
    return ", ".join(f"{key} {summarise(table[key])}" for key in ("year", "age") if key in table)


def _refuse(table: pd.DataFrame, bad: pd.Series, cause: str, side: str = "") -> None:
    if bad.any():
        row = table[bad].iloc[0]
        side = side if "row" + side in table else ""
        raise DataError(f"In {row['place' + side]}, row {row['row' + side]} (age {row['age']:g}): {cause}.")
