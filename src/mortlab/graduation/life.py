"""The life table of a graduation."""

from typing import Literal

import numpy as np
import pandas as pd

from mortlab._core.cells import cells
from mortlab._core.result import add_notes, warn_of
from mortlab._core.table import summarise
from mortlab._types import FloatArray
from mortlab.errors import DataError, DataWarning
from mortlab.graduation.result import Graduation
from mortlab.graduation.surface import Labelled, is_surface, surface_cells
from mortlab.life_tables.old_ages import collapsed, years_in_collapse
from mortlab.life_tables.rows import judged
from mortlab.life_tables.table import life_table

HIGHEST_RATE = 2  # at which q is 1
SLIVER = 1e-9  # of exposure, to carry the rate of an empty cell without giving it weight


def graduated_table(
    graduation: Graduation,
    table: pd.DataFrame | None = None,
    *,
    old_age: Literal["auto", "kannisto", "raw"] = "auto",
    extend: Literal["kannisto", "gompertz"] | None = None,
) -> pd.DataFrame:
    """The `life_table` of the graduated rates, with a column `graduated`. A surface gives one for each year.

    Given the whole `table`, the ages that were not graduated, such as the open group, keep their crude
    rates. Without an open group the life table is closed and its `ex` is temporary, unless `extend` names
    a law to carry it on.

    `old_age` is as in `life_table`: in an open table whose oldest rates collapse, "auto" puts Kannisto's law
    in their place. A note says so, and names any collapse that is left. It warns as `life_table` does.
    """
    if not isinstance(graduation, Graduation):
        raise DataError(f"graduated_table takes a result of `graduate`, not a {type(graduation).__name__}.")
    if table is None:
        table = graduation.table
    else:
        table = surface_cells(table) if graduation.mx.ndim == 2 else cells(table)
    fitted = _look_up(graduation.mx, table).mask(table["open_interval"])
    exposure = table["exposure"].mask(fitted.notna() & (table["exposure"] == 0), SLIVER)
    table = table.assign(deaths=(exposure * fitted).fillna(table["deaths"]), exposure=exposure)
    ages, rates = _rates(table.assign(mx=table["deaths"] / exposure))
    if old_age == "auto" and np.nanmax(rates) > 0.999 * HIGHEST_RATE and not collapse(ages, rates):
        old_age = "raw"  # a q of 1 marks thin crude rates, but here it is only where a smooth curve ends
    last: Literal["auto", "open", "closed"] = "auto"
    if not extend and old_age != "kannisto":
        last = "open" if table["open_interval"].any() else "closed"

    life = life_table(table, last=last, old_age=old_age, extend=extend)
    life["graduated"] = np.isclose(life["mx"], _look_up(graduation.mx, life), rtol=1e-6, atol=0)
    ages, rates = _rates(life)
    if fall := collapse(ages, rates):
        message = f"The life table {fall}, which lengthens its expectations."
        if old_age == "kannisto":
            message += " Look for an error in the counts at and below those ages."
        else:
            message += " old_age='kannisto' smooths them."
        warn_of([judged(message, years_in_collapse(ages.to_numpy(), rates))], DataWarning)
        add_notes(life, message)
    return life


def collapse(ages: pd.Index, rates: FloatArray) -> str:
    """Words on the old ages whose rates, as ages x years, fall too low to trust; or nothing."""
    if not (fallen := collapsed(ages.to_numpy(), rates).any(axis=1)).any():
        return ""
    return f"has rates at ages {summarise(ages[fallen])} that are under half of those at younger ages"


def _look_up(rates: Labelled, rows: pd.DataFrame) -> pd.Series:
    """The graduated rate of each row, or NaN."""
    if rates.ndim == 1:
        return rows["age"].map(rates)
    if not is_surface(rows):
        raise DataError("The graduation is of several years, so the table must be too.")
    return pd.Series(
        rates.stack().reindex(pd.MultiIndex.from_frame(rows[["age", "year"]])).to_numpy(), rows.index
    )


def _rates(rows: pd.DataFrame) -> tuple[pd.Index, FloatArray]:
    """The ages, and `mx` as ages x years."""
    rates = rows.pivot_table("mx", "age", "year") if is_surface(rows) else rows.set_index("age")[["mx"]]
    return rates.index, rates.to_numpy(dtype=float)
