"""Read records of individual lives."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mortlab._types import FloatArray
from mortlab.readers.cells import keys
from mortlab.readers.cells.dates import holds_dates, is_date, read_dates
from mortlab.readers.cells.names import squash
from mortlab.readers.cells.numbers import read_numbers
from mortlab.readers.cells.statuses import read_statuses
from mortlab.readers.grid import Column, Indices, naming
from mortlab.readers.options import Options
from mortlab.readers.tables.body import data_rows
from mortlab.readers.tables.headers import Field, Header
from mortlab.readers.tables.titles import read_title
from mortlab.readers.tables.usage import tell_usage

_DATES = ("birth", "entry", "exit", "death")
_SINGLE = ("id", "population", "sex", "birth", "entry", "exit", "entry_age")


def read_records(header: Header, options: Options, pointed: Indices | None = None) -> pd.DataFrame:
    """One row a spell of observation. A death counts unless it is dated after the exit.

    Records with ages in place of dates give their deaths and exposure by age instead.
    """
    countries = [field for field in header.having("population") if field.weak]  # of birth, as likely as not
    header = header.recast(countries, None)
    dated = header.having("entry") and header.having("birth", "exit", "death", "lapse")
    if by_age := not dated or any(field.chosen for field in header.having("exit_age")):
        header = header.recast(header.having(*_DATES), None)
        for role in _DATES[1:]:
            header = header.recast(header.having(f"{role}_age"), role)
    strong = header.strongest()
    first = (strong.having("birth") or strong.having("entry"))[0]
    times_of = strong.having("birth", "entry") + strong.having("exit", "death")
    rows = data_rows(strong, first, is_date, times_of) if pointed is None else pointed
    header = _dated_or_flagged(header, rows, options)
    statuses = [header.column(f, rows) for f in _witnesses(header, rows, "status")]
    if len(deaths := _witnesses(header, rows, "death")) > 1:
        raise header.rivals(deaths)
    lapses = [header.column(f, rows) for f in header.having("lapse") if not by_age]
    lapses = [column for column in lapses if holds_dates(column) or pointed is not None]
    heard = {column.position for column in statuses + lapses} | {field.position for field in deaths}
    witnesses = [field for field in header.fields if field.position in heard]
    header = header.strongest()
    header = replace(header, fields=header.having(*_SINGLE) + witnesses)
    if pointed is None:
        tell_usage(header, rows)
    roles = ("id", "population", "sex", *_DATES)
    columns = {role: header.column(field, rows) for role in roles if (field := header.one(role))}
    columns |= {f"lapse {number}": column for number, column in enumerate(lapses)}
    if "death" not in columns:
        if "exit" not in columns and not lapses:
            raise header.lacks("exit")
        if not statuses:
            raise header.lacks("status", f"For a date of death, pass {naming('death')}.")

    times = _times(header, rows, columns, options, by_age)
    for role in [role for role in times if role != "birth"]:
        if (earlier := "birth" if role == "entry" else "entry") in times:
            columns[role].refuse(times[role] < times[earlier], f"is before the {earlier}")

    never = np.full(len(rows), np.nan if by_age else np.datetime64("NaT", "ns"))
    death = times.get("death", never)
    exit_ = np.fmin.reduce([never, *(times[role] for role in times if role not in ("birth", "entry"))])
    died = death == exit_
    if (late := death > exit_).any():
        quoted = columns["death"].quote(late)
        header.grid.warn(f"deaths dated after the exit do not count ({late.sum():,}, the first {quoted}).")
    if statuses:
        said = read_statuses(statuses, options, pd.notna(exit_), died if "death" in times else None)
        died |= said & pd.isna(death)
    if not died.any():
        header.grid.warn(
            f"no record ends in a death. Pass {naming('status')} or {naming('death')} if one does."
        )

    table: dict[str, Any] = {}
    for role in ("id", "population"):
        if role in columns and not columns[role].empty.all():
            columns[role].refuse(
                columns[role].empty, f"names no {role}", f"Leave it out with {naming(role, None)}."
            )
            table[role] = keys.read_labels(columns[role])
    if "sex" in columns:
        table["sex"] = keys.read_sexes(columns["sex"], options.sex_codes)
    elif sex := read_title(header, False, options.columns).sex:
        table["sex"] = sex
    records = pd.DataFrame(
        table | {"birth": times.get("birth"), "entry": times["entry"], "exit": exit_, "died": died}
    )
    if by_age:
        end = columns.get("exit") or columns["death"]
        end.refuse(pd.isna(exit_), "gives no age at exit", "Write the age at which the study ended.")
        header.grid.say("the records were added up into deaths and exposure by age.")
    return _by_age(records) if by_age else records


def _times(
    header: Header, rows: Indices, columns: dict[str, Column], options: Options, by_age: bool
) -> dict[str, Any]:
    """The dates, or the ages, of birth, entry, exit and death."""
    present = {role: column for role, column in columns.items() if role.startswith((*_DATES, "lapse"))}
    read = _exact_ages if by_age else read_dates
    times: dict[str, Any] = dict(zip(present, read(list(present.values()), options), strict=True))
    if not by_age and "birth" not in times:
        columns["birth"] = present["birth"] = header.column(header.having("entry_age")[0], rows)
        days = np.round(_exact_ages([columns["birth"]], options)[0] * 365.25)
        times["birth"] = times["entry"] - pd.to_timedelta(days, "D").to_numpy()
    for role in ("entry", "birth")[: 2 - by_age]:
        present[role].refuse(pd.isna(times[role]), "has no value, and every record needs one there")
    return times


def _exact_ages(columns: Sequence[Column], options: Options) -> list[FloatArray]:
    ages = read_numbers(columns, options.decimal)
    for column, values in zip(columns, ages, strict=True):
        column.refuse(values > keys.OLDEST, "is not an age in years", "Convert months or days to years.")
    if not np.nansum(np.concatenate(ages) % 1):
        columns[0].grid.warn(
            "the ages are whole, and were taken as exact. If they are ages last birthday, add 0.5."
        )
    return ages


def _by_age(records: pd.DataFrame) -> pd.DataFrame:
    """Years lived at each age: those from that age up to the exits, less those up to the entries.

    As in R's survSplit, a death at a whole age falls in the year that it ends. One on entry gets half a day.
    """
    instant = records["died"] & (records["exit"] == records["entry"])
    records = records.assign(exit=records["exit"] + instant * 0.5 / 365.25)
    labels = [key for key in ("population", "sex") if key in records]
    tables = []
    for _, lives in records.groupby(labels or np.zeros(len(records))):
        ages = np.arange(int(lives["entry"].min()), np.ceil(lives["exit"].max())).astype(int)
        lived = [(lives["exit"].clip(age, age + 1) - lives["entry"].clip(age, age + 1)).sum() for age in ages]
        deaths = [(np.ceil(lives["exit"][lives["died"]]) == age + 1).sum() * 1.0 for age in ages]
        tables.append(
            pd.DataFrame({**lives[labels].iloc[0], "age": ages, "deaths": deaths, "exposure": lived})
        )
    return pd.concat(tables, ignore_index=True)


def _dated_or_flagged(header: Header, rows: Indices, options: Options) -> Header:
    """A column called "died", "death" or "deceased" may hold a date or a yes and no."""
    deceased = [f for f in header.having("status") if squash(f.label) == "deceased" and not f.chosen]
    for field in header.having("deaths") + deceased:
        column = header.column(field, rows)
        dated = column.map(lambda cell: sum(map(str.isdigit, keys.as_code(cell))) > 3).any()
        spare = column.empty.all() and set(header.having("status")) - {field}
        role = "death" if dated or spare else "status"
        header = header.recast([field], None if options.columns.get(role, "") is None else role)
    return header


def _witnesses(header: Header, rows: Indices, role: str) -> list[Field]:
    """The columns to be heard on who died. Only the user's choice silences one, never a better name."""
    fields = [field for field in header.having(role) if field.chosen] or header.having(role)
    cells = {field: header.grid.codes[rows, field.position] for field in fields}
    distinct = {codes.tobytes(): field for field, codes in cells.items() if codes.any()}
    return list(distinct.values()) or fields[:1]
