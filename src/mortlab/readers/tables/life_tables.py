"""Recognise a life table by its numbers, whatever its columns are called.

Its deaths are those of an imaginary cohort. Taken for observed ones, they would give every test and interval
the weight of 100,000 lives.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mortlab._types import FloatArray
from mortlab.readers.cells.keys import age_span
from mortlab.readers.cells.names import COUNTS, MEASURES
from mortlab.readers.cells.numbers import loose_numbers
from mortlab.readers.grid import Indices, Mask, naming
from mortlab.readers.tables.headers import Field, Header

_SAMPLE_ROWS = 150
_MOST_COLUMNS = 40


def recognise_life_table(
    header: Header, rows: Indices, columns: Mapping[str, str | None], quiet: bool = False
) -> Header:
    """Give the columns of a life table their roles. Any other table comes back as it was."""
    blocks: dict[object, list[Field]] = {}
    for field in header.having(*MEASURES, "population") + header.spare:
        blocks.setdefault(field.block, []).append(field)
    if columns.get("lx", "") is None:
        return header
    labels = [header.grid.codes[rows, key.position] for key in header.having("population", "sex", "year")]
    if (
        header.having("population")
        and loose_numbers(header.column(header.having("population")[0], rows[:1]))[0, 0] > 0
    ):
        labels = [header.grid.codes[rows, key.position] for key in header.having("sex", "year")]
    rows = (rows[np.lexsort(labels)] if labels else rows)[:_SAMPLE_ROWS]
    found = [
        roles
        for block in blocks.values()
        if 1 < len(block) <= _MOST_COLUMNS and (roles := _in_block(header, rows, block))
    ]
    common = {role for roles in found for role in roles if all(role in others for others in found)}
    named = [field for roles in found for role, field in roles.items() if role in common]
    taken = {field.position for field in named}
    rest = replace(header, fields=[field for field in header.fields if field.position not in taken])
    if not found or rest.having("deaths") or (rest.having("dx") and rest.having(*COUNTS, "ex")):
        return header  # observed deaths stand beside the life table, if there is one
    counts = [field for field in header.having(*COUNTS) if field.position in taken]
    if counts and not quiet and (any(field.chosen for field in counts) or not common & {"ex", "Tx"}):
        header.grid.warn(
            f"the numbers are those of a life table, so column {counts[0].label!r} was not read as observed. "
            f"If it is of a real cohort that only death left, pass {naming('lx', None)}."
        )
    rest = rest.recast(rest.having(*COUNTS, "population_count"), None)
    return replace(rest, fields=sorted(rest.fields + named, key=lambda field: field.position))


def _in_block(header: Header, rows: Indices, block: list[Field]) -> dict[str, Field]:
    age = header.nearest(header.strongest().having("age"), block[0])
    step = np.diff(header.column(age, rows).map(age_span, float)[:, 0])
    readings = {field: loose_numbers(header.column(field, rows)) for field in block}
    survivors = [field for field in block if field.role == "lx" and field.chosen] or block
    tables = [
        _around(field, {other: both[:, mark] for other, both in readings.items()}, step)
        for mark in (0, 1)
        for field in survivors
    ]
    best = max(tables, key=len)
    for rival in tables:
        if len(rival) == len(best) > 0 and rival["lx"].position != best["lx"].position:
            raise header.rivals([best["lx"], rival["lx"]])
    return best


def _around(survivors: Field, numbers: dict[Field, FloatArray], step: FloatArray) -> dict[str, Field]:
    """The columns that belong with `survivors` as lx, to within their rounding, or none."""
    lx, following = numbers[survivors][:-1], numbers[survivors][1:]
    fall, unit = lx - following, _unit(lx)
    usable = (step > 0) & (step <= 10) & (lx > 0) & np.isfinite(fall)
    slack = 1.01 * unit + 1e-6 * lx
    # In a handful of lives, any deaths are within rounding of the fall.
    if not usable.any() or (fall[usable] < 0).any() or fall[usable].sum() < 5 * slack[usable].sum():
        return {}
    found = {"lx": replace(survivors, role="lx", chosen=True)}

    def claim(role: str, field: Field, fits: Mask, scale: float = 1) -> None:
        free = role not in found and all(field.position != other.position for other in found.values())
        if free and fits[usable].mean() >= 0.9:
            found[role] = replace(field, role=role, chosen=True, scale=scale)

    lived = step * (lx + following) / 2
    for field, values in sorted(numbers.items(), key=lambda item: not item[0].role):
        here, there, rounding = values[:-1], values[1:], _unit(values)
        claim("dx", field, abs(here - fall) <= slack + rounding / 2)
        claim("Lx", field, abs(here - lived) <= step * (fall / 2 + slack))
        claim("Tx", field, abs(here - there - lived) <= step * (fall / 2 + slack) + 1e-6 * here)
        years = step * (fall / 2 + 0.01 * lx) + rounding * lx + here * slack
        claim("ex", field, (abs(here * lx - there * following - lived) <= years) & (rounding < 1))
        for scale in (1, 1e-2, 1e-3, 1e-5) if field.role != "mx" else ():
            allowed = slack + np.minimum(rounding * scale * lx / 2, fall / 4) + fall / 1000
            claim("qx", field, abs(here * scale * lx - fall) <= allowed, scale)
    enough = found.keys() & {"dx", "qx"} and (usable.sum() > 1 or len(found) > 2)
    # Lives at the start of each year of age fall by their deaths too, but have no expectation of life.
    observed = survivors.role in COUNTS and not found.keys() & {"ex", "Tx"}
    return found if enough and not observed else {}


def _unit(values: FloatArray) -> float:
    """The last decimal place that a column prints."""
    values = values[np.isfinite(values)]
    return next((10.0**-k for k in range(9) if (abs(values.round(k) - values) < 1e-11).all()), 0.0)
