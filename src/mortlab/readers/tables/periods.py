"""Choose among periods of several years, and refuse those that would count a year twice."""

import itertools
from numbers import Real

import pandas as pd

from mortlab._core.table import KEYS
from mortlab._types import Selection
from mortlab.errors import argument
from mortlab.readers.account import Account
from mortlab.readers.cells.keys import parse_period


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
    known = {name: parse_period(name) for name in names.unique()}
    return pd.DataFrame(
        {
            end: names.map({name: span[i] for name, span in known.items()})
            for i, end in enumerate(("first", "last"))
        }
    )
