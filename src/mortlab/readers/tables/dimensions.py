"""Rows that share an age because a further column, such as duration or cause, tells them apart."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from mortlab._core.table import KEYS, open_rows
from mortlab.errors import argument
from mortlab.readers.cells.keys import is_total
from mortlab.readers.cells.names import COUNTS, LIFE_TABLE
from mortlab.readers.cells.numbers import is_number
from mortlab.readers.grid import Column, as_keyword, naming
from mortlab.readers.tables.headers import Header

_PARTS_DEATHS = re.compile(r"caus|ursache|icd|diagnos|disease|decrement|(place|manner) of death|\bcod\b")
_PARTS_LIVES = re.compile(r"dur(at|\b)|policy.?year|issue|entry|select|smok|product|plan|region|state|cohort")
_CELL = (*KEYS, "period", "open_interval", "width")


def add_up(table: pd.DataFrame, header: Header) -> pd.DataFrame:
    """Sum over the columns named. Exposure that is repeated for each cause of death counts once."""
    grid, names = header.grid, [*map(as_keyword, header.grid.options.add_up)]
    if not (columns := [column for column in _others(table, header) if as_keyword(column.label) in names]):
        return table
    apart = f"leave out {argument('add_up')} and pass {_apart(header, columns)}"
    if any(name in table for name in LIFE_TABLE):
        raise header.error(f"rates cannot be added up: {apart}.")
    further = {f"by {column.position}": column for column in columns}
    table = table.assign(**{key: column.map(as_keyword, object) for key, column in further.items()})
    check_ages(table, header, list(further))
    grid.say(f"the rows were added up over {' and '.join(repr(column.label) for column in columns)}.")
    keys = [key for key in _CELL if key in table] + list(further)
    sizes = [name for name in (*COUNTS[1:], "population_count") if name in table]
    for key, column in further.items():
        keys.remove(key)
        # Where a cell has its own total, the other rows are parts of it, and perhaps not all of them.
        total = table[key].map(lambda label: is_total(label) or label.startswith("all "))
        if not total.any() and "deaths" in table and table[key].nunique() > 2:
            every = table.groupby(keys, dropna=False)["deaths"].transform("sum")
            half = np.isclose(2 * table["deaths"], every, rtol=1e-3) & (every.sum() > 0)
            total = pd.Series(half, table.index).groupby(table[key].to_numpy()).transform("all")
            for label in set(table[key][total]):
                grid.warn(
                    f"the deaths of {label!r} are the sum of the others, so it was taken for the total."
                )
        table = table[total == total.groupby([table[k] for k in keys], dropna=False).transform("any")]
        cells = table.groupby(keys, dropna=False, sort=False)
        summed, of_causes = cells.first(), _PARTS_DEATHS.search(as_keyword(column.label))
        for name in table.columns.intersection(["deaths", *sizes]):
            summed[name] = cells[name].sum().where(cells[name].count() == cells.size())
        for name in sizes:
            stated = table[name].where(table[name] > 0).groupby(cells.ngroup().to_numpy())
            if not (alike := stated.nunique().max() <= 1) and of_causes:
                raise grid.error(
                    column.rows[0],
                    f"the exposure at one age differs by {column.label!r}, so it is neither shared nor "
                    "plainly split. Give each age's whole exposure in all its rows, or in a second file.",
                )
            repeated = (
                alike and stated.count().max() > 1 and not _PARTS_LIVES.search(as_keyword(column.label))
            )
            if repeated and not of_causes:
                grid.warn(
                    f"each {column.label!r} has the same exposure, so it was counted once. Else {apart}."
                )
            summed[name] = cells[name].max() if repeated or of_causes else summed[name]
        table = summed.assign(withheld=cells["withheld"].any()).reset_index().set_axis(cells.head(1).index)
    return table


def check_ages(table: pd.DataFrame, header: Header, further: Sequence[str] = ()) -> None:
    """Refuse an age that would be counted twice."""
    groups = [key for key in KEYS[:-1] if key in table] + list(further)
    ordered = table.sort_values([*groups, "age"], kind="stable")
    age, row = ordered["age"].to_numpy(), ordered["row"].to_numpy()
    end = age + (ordered["width"].fillna(0).to_numpy() if "width" in ordered else 0)
    end = np.where(open_rows(ordered), np.inf, end)
    together = (ordered[groups].to_numpy()[1:] == ordered[groups].to_numpy()[:-1]).all(axis=1)
    for i in np.flatnonzero(together & (age[1:] == age[:-1]))[:1]:
        cause = f"is a duplicate of row {row[i]}. {_way_out(table, header)}"
        cause = "is in two tables side by side." if row[i] == row[i + 1] else cause
        raise replace(header, index=ordered.index[i + 1]).error(f"age {age[i]:g} {cause}")
    for i in np.flatnonzero(together & (age[1:] < end[:-1]))[:1]:
        cause = f"age {age[i + 1]:g} is already in the age group of row {row[i]}. Keep only one of them."
        raise replace(header, index=ordered.index[i + 1]).error(cause)


def _way_out(table: pd.DataFrame, header: Header) -> str:
    """Name the fewest columns that tell the rows apart. A column of measurements does not count."""

    def known(column: Column) -> bool:
        return any(words.search(as_keyword(column.label)) for words in (_PARTS_DEATHS, _PARTS_LIVES))

    def classifies(column: Column) -> bool:
        few = len(set(column.map(str, object))) <= len(set(column.rows)) / 2
        return not column.empty.any() and (known(column) or few or not column.map(is_number).all())

    def apart(columns: list[Column]) -> bool:
        labels = {f"by {column.position}": column.map(as_keyword, object) for column in columns}
        return not table.filter(KEYS).assign(**labels).duplicated().any()

    if not apart(needed := list(filter(classifies, _others(table, header)))):
        return "Remove one, or add a column that tells them apart, such as sex, year or population."
    # Of "Issue age" and "Duration", or of a cause and its code, one is enough.
    for column in sorted(needed, key=lambda c: (known(c), "age" not in c.label.casefold(), -c.position)):
        if apart(fewer := [other for other in needed if other is not column]):
            needed = fewer
    names = [column.label for column in needed]
    advice = f"The rows differ in {' and '.join(map(repr, names))}."
    if not any(name in table for name in LIFE_TABLE):
        summed = argument("add_up", names[0] if len(names) == 1 else names)
        advice += f" If they are parts of one whole, pass {summed}."
    if not any(_PARTS_DEATHS.search(as_keyword(name)) for name in names):
        advice += f" To keep them apart, pass {_apart(header, needed)}."
    return advice


def _others(table: pd.DataFrame, header: Header) -> list[Column]:
    return [header.column(field, table.index.to_numpy()) for field in header.spare if field.label]


def _apart(header: Header, columns: list[Column]) -> str:
    labels = [field.label for field in header.having("population")] + [column.label for column in columns]
    return naming("population", " + ".join(labels))
