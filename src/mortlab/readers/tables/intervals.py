"""Rows that span several years: of age, or of time."""

import itertools
from functools import cache
from numbers import Real

import numpy as np
import pandas as pd

from mortlab._core.table import KEYS, usual_widths
from mortlab._types import Selection
from mortlab.errors import argument
from mortlab.readers.account import Account
from mortlab.readers.cells.keys import parse_period
from mortlab.readers.grid import naming


def infer_groups(table: pd.DataFrame, account: Account) -> pd.DataFrame:
    """Add `width` up to the next age, if the ages start groups. A last group with q = 1 is open."""
    ages = np.unique(table["age"])
    steps = np.diff(ages)
    if "width" in table or (usual_widths(ages) == 1).all() or steps.max() > 10:
        return table
    if "mx" in table and "qx" in table:  # q is near n m for a group of n years, and below m for one year
        if not (table["qx"] > 1.5 * table["mx"]).any():
            return table
    elif ages[:3].tolist() != [0, 1, 5]:
        account.warn(
            f"the ages go {ages[0]:g}, {ages[1]:g}, {ages[2]:g}, so each row was read as the group up to the "
            f"next age. If they are single ages, pass {naming('width', None)}."
        )
    account.say("each age was read as the start of a group.")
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
        groups = [table[key] for key in KEYS[:-1] if key in table]
        return table[single | ~single.groupby(groups).transform("any")], years
    if len(years) != 2 or not all(isinstance(year, Real) for year in years):
        return table, years
    first, last = years
    starts, ends = spans["first"] == first, spans["last"] == last
    if (starts & ends).any():
        return table[starts & ends], None
    if first < last and starts.any() and ends.any() and not {first, last} <= set(table["year"]):
        inside = (spans["first"] >= first) & (spans["last"] <= last)
        if (inside & starts).any() and (inside & ends).any():
            return table[inside], None
    return table, years


def check_periods(table: pd.DataFrame, account: Account) -> None:
    """Rolling periods of one length may overlap. Of two that differ in length, one is a summary."""
    if "period" not in table:
        return
    groups = [key for key in ("population", "sex") if key in table]
    spans = _spans(table).join(table[groups]).drop_duplicates().assign(whole=0)
    for _, group in spans.groupby([*groups, "whole"]):
        ordered = sorted(zip(group["first"], group["last"], strict=True), key=lambda span: span[1] - span[0])
        for (a, b), (c, d) in itertools.combinations(ordered, 2):
            if b - a != d - c and a <= d and c <= b:
                others = sorted({(start + end) // 2 for start, end in ordered if end - start == b - a})
                raise account.error(
                    f"the period {c}-{d} overlaps {a if a == b else f'{a}-{b}'}, so the same "
                    f"years would count twice. Keep one kind, with {argument('years', (c, d))} or "
                    f"{argument('years', others)}."
                )


def _spans(table: pd.DataFrame) -> pd.DataFrame:
    names = table["period"].fillna(table["year"].astype(str))
    spans = [*map(cache(parse_period), names)]
    return pd.DataFrame(spans, table.index, ["first", "last", "side"])
