"""Read records of individual lives."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mortlab._core.table import schedules
from mortlab.readers.cells import keys
from mortlab.readers.cells.dates import holds_dates, is_date, read_dates
from mortlab.readers.cells.names import squash
from mortlab.readers.cells.numbers import read_numbers
from mortlab.readers.cells.statuses import read_statuses
from mortlab.readers.grid import Column, Indices, naming
from mortlab.readers.tables.body import data_rows
from mortlab.readers.tables.headers import Header
from mortlab.readers.tables.remarks import read_title
from mortlab.readers.tables.usage import tell_usage

_ENDS = ("exit", "death", "lapse")
_SINGLE = ("id", "population", "sex", "birth", "entry", "exit", "death")


def read_records(header: Header) -> pd.DataFrame:
    """One row a spell of observation. A death counts unless it is dated after the exit.

    Records with ages in place of dates give their deaths and exposure by age instead.
    """
    grid, rows = header.grid, np.arange(len(header.grid.codes))
    header = header.recast([f for f in header.having("population") if f.weak])  # may be the country of birth
    dated = header.having("entry") and header.having("birth", *_ENDS)
    if by_age := not dated or any(field.chosen for field in header.having("exit_age")):
        header = header.recast(header.having("birth", "entry", *_ENDS))
        for role in ("entry", "exit", "death"):
            header = header.recast(header.having(f"{role}_age"), role)
        if not header.having("entry"):
            raise header.lacks("entry_age", "An age at exit needs an age at entry.")
    if not grid.options.cells:
        times_of = [f for role in ("birth", "entry", *_ENDS[:2]) for f in header.strongest().having(role)]
        rows = data_rows(header.strongest(), times_of[0], is_date, times_of)
        tell_usage(header := _heard(header, rows), rows)
    for role in _SINGLE:
        if len(rivals := header.having(role)) > 1:
            raise header.rivals(*rivals)
    if not header.having(*_ENDS):
        raise header.lacks("exit")
    if not header.having("death", "status"):
        raise header.lacks("status", "A date of death has the role 'death'.")
    columns = {field.role: header.column(field, rows) for field in header.fields}

    fields = header.having("birth", "entry", *_ENDS)
    read = (_exact_ages if by_age else read_dates)([header.column(field, rows) for field in fields])
    times: dict[str, Any] = {field.role: each for field, each in zip(fields, read, strict=True)}
    if not by_age and "birth" not in times:
        columns["birth"] = columns["entry_age"]
        days = np.round(_exact_ages([columns["birth"]])[0] * 365.25)
        times["birth"] = times["entry"] - pd.to_timedelta(days, "D").to_numpy()
    for role in ("entry", "birth")[: 2 - by_age]:
        columns[role].refuse(pd.isna(times[role]), "has no value, and every record needs one there")
    for field, each in zip(fields, read, strict=True):
        if (earlier := "entry" if field.role in _ENDS else "birth") in times:
            header.column(field, rows).refuse(each < times[earlier], f"is before the {earlier}")

    exit_ = np.fmin.reduce([each for field, each in zip(fields, read, strict=True) if field.role in _ENDS])
    death = times.get("death", np.full_like(exit_, None))
    died = death == exit_
    if (late := death > exit_).any():
        grid.warn(f"deaths dated after the exit do not count ({columns['death'].count(late)}).")
    if statuses := [header.column(field, rows) for field in header.having("status")]:
        died |= read_statuses(statuses, pd.notna(exit_), died if "death" in times else None) & pd.isna(death)
    if not died.any():
        grid.warn(f"no record ends in a death. If one does, pass {naming('status')} or {naming('death')}.")

    table: dict[str, Any] = {}
    for role in [role for role in ("id", "population") if role in columns and not columns[role].empty.all()]:
        columns[role].refuse(columns[role].empty, f"names no {role}", f"Drop it with {naming(role, None)}.")
        table[role] = keys.read_labels(columns[role])
    if "sex" in columns:
        table["sex"] = keys.read_sexes(columns["sex"])
    elif not grid.options.cells and (sex := read_title(header, by_sex=False).get("sex")):
        table["sex"] = sex
    table |= {"birth": times.get("birth"), "entry": times["entry"], "exit": exit_, "died": died}
    if not by_age:
        return pd.DataFrame(table)
    end = columns.get("exit") or columns["death"]
    end.refuse(pd.isna(exit_), "gives no age at exit", "Write the age at which the study ended.")
    grid.say("the records were added up into deaths and exposure by age.")
    return _by_age(pd.DataFrame(table))


def _exact_ages(columns: list[Column]) -> list[Any]:
    ages = read_numbers(columns)
    for column, values in zip(columns, ages, strict=True):
        column.refuse(values > keys.OLDEST, "is not an age in years", "Convert months or days to years.")
    if not np.nansum(np.concatenate(ages) % 1):
        columns[0].grid.warn("the ages are whole, and were taken as exact. To ages last birthday, add 0.5.")
    return ages


def _by_age(records: pd.DataFrame) -> pd.DataFrame:
    """As in R's survSplit, a death at a whole age falls in the year it ends. One on entry gets half a day."""
    records["exit"] += (records["died"] & (records["exit"] == records["entry"])) * 0.5 / 365.25
    rows = []
    for _, lives in records.groupby(schedules(records)):
        labels, entry, exit_ = lives.filter(["population", "sex"]).iloc[0], lives["entry"], lives["exit"]
        for age in range(int(entry.min()), int(np.ceil(exit_.max()))):
            deaths = float((np.ceil(exit_[lives["died"]]) == age + 1).sum())
            lived = (exit_.clip(age, age + 1) - entry.clip(age, age + 1)).sum()
            rows.append({**labels, "age": age, "deaths": deaths, "exposure": lived})
    return pd.DataFrame(rows, columns=[*labels.index, "age", "deaths", "exposure"])


def _heard(header: Header, rows: Indices) -> Header:
    """The columns that count. Only the user's choice silences one on who died, never a better name."""
    # A column called "died", "death" or "deceased" may hold a date or a yes and no.
    deceased = [f for f in header.having("status") if squash(f.label) == "deceased" and not f.chosen]
    for field in header.having("deaths") + deceased:
        column = header.column(field, rows)
        dated = column.map(lambda cell: sum(map(str.isdigit, keys.as_code(cell))) > 3).any()
        idle = column.empty.all() and set(header.having("status")) - {field}
        role = "death" if dated or idle else "status"
        header = header.recast([field], None if header.grid.options.columns.get(role, "") is None else role)
    heard = header.strongest().having(*_SINGLE[:-1], *([] if header.having("birth") else ["entry_age"]))
    heard += [field for field in header.having("lapse") if holds_dates(header.column(field, rows))]
    for role in ("status", "death"):
        fields = [field for field in header.having(role) if field.chosen] or header.having(role)
        cells = {field: header.column(field, rows).codes for field in fields}
        distinct = {codes.tobytes(): field for field, codes in cells.items() if codes.any()}
        heard += distinct.values() or fields[:1]
    return replace(header, fields=heard)
