"""Who died, according to every column of records that has a say."""

import re

import numpy as np
from numpy.typing import NDArray

from mortlab._core.table import FLAGS
from mortlab.errors import argument
from mortlab.readers.cells import keys
from mortlab.readers.cells.names import squash
from mortlab.readers.cells.numbers import is_missing, is_number
from mortlab.readers.grid import Column, Mask, naming, shorten

# LEFT goes with any cause of exit. So does ENDED, but alone it is not enough to rule out a death.
_UNKNOWN, _BLANK, _ENDED, _LEFT, _RETIRED, _SURVIVED, _DIED = range(7)
_WORDS = {
    _ENDED: "ceased, closed, ended, exit, exited, inactive, leaver, terminated",
    _LEFT: "left",
    _RETIRED: "pensioner, retired",
    _SURVIVED: "a, active, alive, c, cancelled, censored, emigrated, end of study, in force, inforce, lapse, "
    "lapsed, living, lost, lost to follow-up, matured, maturity, retirement, surrender, surrendered, "
    "survived, transfer out, transferred, transferred out, w, withdrawal, withdrawn, withdrew",
    _DIED: "d, dead, death, deceased, died",
}
_SURVIVAL = re.compile("cens|zens|alive|living|surviv|active|inforce|withdr|lapse|surrender|lost")
_GONE = re.compile("cancel|ceased|emigr|exit|leaver|left|laps|lost|matur|surrend|termin|transfer|withdr")
_STATES = {word: state for state, words in _WORDS.items() for word in words.split(", ")}


def read_statuses(columns: list[Column], ended: Mask, dated: Mask | None) -> Mask:
    """Return the rows marked as deaths. `dated` are those that end on a date of death, if there is any."""
    given = {keys.as_code(code): died for code, died in columns[0].grid.options.status_codes.items()}
    states = [_states(column, given) for column in columns]
    clearest = np.max(states, axis=0)
    choices = " or ".join(naming("status", column.label) for column in columns)
    choose = f"Choose the column that says who died with {choices}." if len(columns) > 1 else ""

    for column, state in zip(columns, states, strict=True):
        unknown = (state == _UNKNOWN) | ((state == _ENDED) & (clearest == _ENDED) & (dated is None))
        if unknown.any():
            column.refuse(unknown, "is not a known status", f"{_advice(column, unknown, given)} {choose}")
    for column, state in zip(columns, states, strict=True):
        if (denied := np.isin(state, (_RETIRED, _SURVIVED)) & (clearest == _DIED)).any():
            row = denied.argmax()
            rival = next(c for c, s in zip(columns, states, strict=True) if s[row] == _DIED)
            column.refuse(denied, f"contradicts the death in column {shorten(rival.label)}", choose)
        if dated is not None:
            advice = f"To go by the dates alone, pass {naming('status', None)}."
            column.refuse(dated & (state == _SURVIVED), "contradicts the date of death", advice)
        column.refuse((state == _DIED) & ~ended, "marks a death, but there is no date of exit or death")
        if (gone := ~ended & column.map(lambda cell: bool(_GONE.match(keys.as_code(cell))))).any():
            column.grid.warn(f"lives that left stay at risk, having no date of exit ({column.count(gone)}).")
    if dated is None and (silent := (clearest == _BLANK) & ended).any():
        columns[0].refuse(silent, "does not say why the record ends", _advice(columns[0], silent, given))
    return np.asarray(clearest == _DIED)


def _states(column: Column, given: dict[str, bool]) -> NDArray[np.int64]:
    """1, Y and T mean a death only in a column of yes and no, whose name does not speak of survival."""
    codes = set(column.map(lambda cell: "" if is_missing(cell) else keys.as_code(cell), object))
    others = codes - FLAGS.keys() - {""}
    yes_or_no = (
        all(len(code) > 1 and not is_number(code) and code in _STATES | given for code in others)
        and all(FLAGS.get(code, died) == died for code, died in given.items())
        and not _SURVIVAL.search(squash(column.label))
    )
    flags = (FLAGS if yes_or_no else {}) | given
    known = _STATES | {code: _DIED if died else _SURVIVED for code, died in flags.items()}
    meant = {code: known[code] == _DIED for code in sorted(codes) if code in known}
    said = ", ".join(f"{code!r} is {'a' if died else 'no'} death" for code, died in meant.items())
    if any(len(code) == 1 and code not in flags for code in meant):
        blanks = argument("status_codes", dict.fromkeys(meant, ...))
        column.grid.warn(f"in {column.label!r} it was guessed that {said}. Settle it with {blanks}.")
    elif meant:
        column.grid.say(f"in {column.label!r}, {said}.")
    return column.map(lambda c: known.get(keys.as_code(c), _BLANK if is_missing(c) else _UNKNOWN), int)


def _advice(column: Column, unknown: Mask, given: dict[str, bool]) -> str:
    codes = argument("status_codes", keys.blanks(column, unknown))
    return f"{'Add to your' if given else 'Pass'} {codes}, with True for a death and False for any other."
