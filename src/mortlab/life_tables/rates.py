"""The rows of a life table from printed rates, which come back as they were given."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mortlab._core.result import Caution
from mortlab._core.table import open_rows, row_widths, schedule, summarise
from mortlab._types import FloatArray
from mortlab.errors import DataError
from mortlab.life_tables.rows import Rows, marked_open, widths

COLUMNS = ("mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex")
_CHECK = "Check that the columns are what their names say."
_COUNTS = ("lx", "dx", "Lx", "Tx")


def holds_rates(table: pd.DataFrame) -> bool:
    return ("mx" in table or "qx" in table) and not {"deaths", "exposure"} <= set(table)


def printed_columns(table: pd.DataFrame) -> pd.DataFrame:
    """One checked schedule by age, without the rate that `read` derived from the other."""
    derived = [name for name in ("mx", "qx") if name not in table.attrs.get("given", COLUMNS)]
    table = schedule(table.assign(deaths=0, exposure=0), groups=True).drop(columns=["deaths", "exposure"])
    if "ex_to_age" in table:  # a closed table of ours, whose expectations tell nothing of later life
        table = table.drop(columns=["Tx", "ex"], errors="ignore")
    for name in (name for name in COLUMNS if name in table):
        values = pd.to_numeric(table[name], errors="coerce").to_numpy(float, na_value=np.nan)
        sound = np.isfinite(values) & (values >= 0) & (values <= (1 if name == "qx" else np.inf))
        if (bad := ~sound & table[name].notna()).any():
            wanted = "a number from 0 to 1" if name == "qx" else "a finite number, at least 0"
            age, value = table.loc[bad, "age"].iloc[0], table.loc[bad, name].tolist()[0]
            raise DataError(f"In the table: {name} must be {wanted}, not {value!r} at age {age:g}.")
        table[name] = values
    if len(derived) == 1 and "mx" in table and "qx" in table:
        _check_still_derived(table, derived[0])
        table = table.drop(columns=derived)
    return table


def rows_of_rates(table: pd.DataFrame, last: str, infant: float | str) -> Rows:
    """The last row is open if it is marked so, or has q = 1. Its rate is then NaN if nothing gives it."""
    age = table["age"].to_numpy()
    m, q, a, lives, _, lived, to_live, e = table.reindex(columns=COLUMNS).to_numpy(float, copy=True).T
    with np.errstate(divide="ignore", invalid="ignore"):
        e, years_each = np.where(np.isnan(e), to_live / lives, e), lived / lives
    ends_life = marked_open(table) or q[-1] == 1
    is_open = bool(ends_life or last == "open")
    n = widths(table, is_open)
    if (bad := (a > n)[: len(a) - is_open]).any():
        raise DataError(f"In the table: ax at age {age[np.argmax(bad)]:g} is longer than the interval.")

    # Where a is far from n/2, a printed L shows the publisher's own, if enough deaths outweigh its rounding.
    telling = ((age == 0) | (n > 1)) & (q < 1) & (lives * q >= 100) & np.isnan(a)
    shown = (years_each - n * (1 - q)) / np.where(telling, q, np.nan)
    a = np.where((shown > 0) & (shown < n), shown, a)

    rows = Rows(age, n, m, np.ones(len(age)), q, a, is_open, infant)
    m = np.where(np.isnan(m), _central_rates(rows), m)
    if ends_life and np.isnan(rows.m[-1]):
        years = next((value for value in (e[-1], a[-1], years_each[-1]) if 0 < value < np.inf), np.nan)
        m[-1] = m[-1] if np.isnan(years) and q[-1] < 1 else 1 / years
    unknown_top = ends_life and q[-1] == 1 and np.isnan(m[-1])

    known = np.flatnonzero(~np.isnan(m))
    usable = np.flatnonzero(m > 0) if is_open and not unknown_top else known
    if not usable.size:
        raise DataError(f"There is no {'positive ' * bool(known.size)}rate at any age.")
    first, top = known[0], len(age) - 1 if unknown_top else usable[-1]
    empty = np.isnan(m) & (age < age[top])
    m[empty] = np.interp(age[empty], age[known], m[known])
    if is_open:
        q[top] = 1
    if np.isnan(e[top]) and years_each[top] > n[top]:  # a last L that holds all later years
        e[top] = years_each[top]
    last_e = e[top] if last == "auto" and not is_open and 0 < e[top] < np.inf else np.nan
    return replace(rows, m=m, exposure=np.where(empty, 0.0, 1.0), last_e=last_e).part(slice(first, top + 1))


def restore(life: dict[str, FloatArray], table: pd.DataFrame, own_radix: bool, notes: list[str]) -> None:
    """Put back each printed column that follows from the rates but for rounding, and name any other."""
    lives, years = (life[name][:-1] for name in ("lx", "Lx"))
    expected = life["mx"][:-1] * years / np.where(lives > 0, lives, np.nan)
    if (bad := (abs(life["qx"][:-1] - expected) > 2e-4 + 0.05 * expected) & (expected < 0.5)).any():
        ages = summarise(life["age"][:-1][bad])
        notes.append(Caution(f"The given mx and qx disagree at age {ages}: lx follows qx. {_CHECK}"))
    printed = table.set_index("age").reindex(life["age"])
    # Rounding aside, publishers differ in the years lived within an interval, the more the wider it is.
    n, radix = np.diff(life["age"]).max(initial=1), life["lx"][0]
    room = {
        "lx": radix / 1000,
        "dx": radix / 1000,
        "Lx": n**2 * radix / 500,
        "Tx": n * radix / 8,
        "ex": n / 8,
        "ax": n / 8,
    }
    if "Lx" in printed and printed["Lx"].iloc[-1] > (life["Lx"][-1] + life["Tx"][-1]) / 2 and own_radix:
        life["Lx"][-1] = life["Tx"][-1]  # as offices print it, though the last q is for one year
    differing = []
    for name in room:
        if name not in printed or (name in _COUNTS and not own_radix):
            continue
        values = printed[name].to_numpy(float)
        if (abs(values - life[name]) > room[name])[life["lx"] > 0].any():
            differing.append(name)
        else:
            life[name] = np.where(np.isnan(values), life[name], values)
    if differing:
        note = f"The given {', '.join(differing)} do not follow from the rates, and are recomputed."
        notes.append(Caution(f"{note} {_CHECK}"))


def _central_rates(rows: Rows) -> FloatArray:
    """m = q / (n - (n - a) q). The rule for a depends on m, so go round until the two agree."""
    n, q = rows.n, rows.given_q
    hazard = -np.log1p(-np.minimum(q, 1 - 1e-9))
    m = 2 * hazard / (n + np.sqrt(n**2 + 0.032 * n**3 * hazard))  # Reed and Merrell's formula, solved for m
    for _ in range(20):
        a = replace(rows, m=m).years_lived()
        m = q / np.maximum(n - (n - a) * q, 1e-9)
    return m


def _check_still_derived(table: pd.DataFrame, derived: str) -> None:
    """Someone who has scaled one of the two rates must not get the table of the other in silence."""
    n, m, q = row_widths(table) if "width" in table else 1, table["mx"], table["qx"]
    a = table["ax"] if "ax" in table else n / 2
    if (bad := (abs(n * m / (1 + (n - a) * m) - q) > 1e-9) & (q < 1) & ~open_rows(table)).any():
        raise DataError(
            f"In the table: mx and qx no longer agree at age {table.loc[bad, 'age'].iloc[0]:g} "
            f"({derived} was derived from the other). Drop the column that you did not change."
        )
