"""Read dated individual records."""

from typing import Any

import numpy as np
import pandas as pd

from mortlab.data.readers import keys
from mortlab.data.readers.body import data_rows
from mortlab.data.readers.dates import is_date, read_dates
from mortlab.data.readers.grid import Column, Indices, Mask
from mortlab.data.readers.headers import Header
from mortlab.data.readers.numbers import is_missing
from mortlab.data.readers.options import Options

_DATES = ("birth", "entry", "exit", "death")
_DIED = "d, dead, death, deceased, died"
_SURVIVED = (
    "a, active, alive, c, cancelled, censored, emigrated, end of study, in force, inforce, lapse, lapsed, "
    "left, living, lost, lost to follow-up, matured, maturity, retired, retirement, surrender, "
    "surrendered, survived, transferred, w, withdrawal, withdrawn, withdrew"
)
_STATUSES = keys.FLAGS | dict.fromkeys(_DIED.split(", "), True) | dict.fromkeys(_SURVIVED.split(", "), False)


def read_records(header: Header, options: Options) -> pd.DataFrame:
    """One row a spell of observation. A death counts unless it is dated after the exit."""
    countries = [field for field in header.having("population") if field.weak]  # of birth, as likely as not
    header = header.recast(countries, None).strongest()
    birth = header.having("birth")[0]
    rows = data_rows(header, birth, is_date, header.having("birth", "entry") + header.having("exit", "death"))
    header = _dated_or_flagged(header, rows).strongest()
    columns = {
        role: Column(header.grid, rows, field.position, field.label)
        for role in ("id", "population", "sex", *_DATES, "status")
        if (field := header.one(role))
    }
    if "death" not in columns:
        if "exit" not in columns:
            raise header.lacks("exit")
        if "status" not in columns:
            advice = "Name it, or the date of death, with columns={'status': ...} or columns={'death': ...}."
            raise header.lacks("status", advice)

    dated = [role for role in _DATES if role in columns]
    dates = dict(zip(dated, read_dates([columns[role] for role in dated], options), strict=True))
    for role in ("birth", "entry"):
        columns[role].refuse(np.isnat(dates[role]), "is not a date, and every record needs one there")
    for earlier, later in (("birth", "entry"), ("entry", "exit"), ("entry", "death")):
        if later in dates:
            columns[later].refuse(dates[later] < dates[earlier], f"is before the {earlier}")

    never = np.full(len(rows), np.datetime64("NaT", "ns"))
    death = dates.get("death", never)
    exit_ = np.fmin(dates.get("exit", never), death)
    died = death == exit_
    if (late := death > exit_).any():
        first = columns["death"].quote(late)
        header.grid.warn(f"deaths dated after the exit do not count ({late.sum():,}, the first {first}).")
    if status := columns.get("status"):
        said, blank = _statuses(status, options)
        if "death" in dates:
            status.refuse(died & ~said & ~blank, "contradicts the date of death")
        else:
            status.refuse(blank & ~np.isnat(exit_), "does not say why the record ends", _advice(""))
        status.refuse(said & np.isnat(exit_), "marks a death, but there is no date of exit or death")
        died |= said & np.isnat(death)

    table: dict[str, Any] = {}
    for role in ("id", "population"):
        if role in columns and not columns[role].empty.all():
            columns[role].refuse(columns[role].empty, f"names no {role}", _leave_out(role))
            table[role] = keys.read_labels(columns[role])
    if "sex" in columns:
        table["sex"] = keys.read_sexes(columns["sex"], options.sex_codes)
    return pd.DataFrame(
        table | {"birth": dates["birth"], "entry": dates["entry"], "exit": exit_, "died": died}
    )


def _dated_or_flagged(header: Header, rows: Indices) -> Header:
    """A column called "died" or "death" may hold a date or a yes and no."""
    for field in header.having("deaths"):
        column = Column(header.grid, rows, field.position, field.label)
        dated = column.map(lambda cell: sum(map(str.isdigit, keys.as_code(cell))) > 3).any()
        spare = column.empty.all() and header.having("status")
        header = header.recast([field], "death" if dated or spare else "status")
    return header


def _statuses(column: Column, options: Options) -> tuple[Mask, Mask]:
    """Return which cells say "died", and which say nothing."""
    known = _STATUSES | {keys.as_code(code): died for code, died in options.status_codes.items()}
    states = column.map(lambda cell: known.get(keys.as_code(cell), -1 if is_missing(cell) else -2), int)
    if (unknown := states == -2).any():
        column.refuse(
            unknown, "is not a known status", _advice(keys.as_code(column.cell(int(unknown.argmax()))))
        )
    return states == 1, states == -1


def _leave_out(role: str) -> str:
    return f"To leave the column out, pass columns={{{role!r}: None}}."


def _advice(code: str) -> str:
    return f"Say whether it means a death with status_codes={{{code[:40]!r}: True}} or False."
