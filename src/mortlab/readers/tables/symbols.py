"""Decide what a table by age is about, where the same symbol serves several purposes.

`dx` and `Ex` are observed deaths and exposure in an investigation, but `dx` and `ex` are the deaths and
the expectation of life in a life table. A commutation table has `Dx` and `Mx` of its own. Letter case
alone cannot be trusted to tell them apart, so a life table is recognised by its numbers. Taken for observed
ones, its deaths would give every test and interval the weight of 100,000 lives.
"""

from dataclasses import replace

import numpy as np

from mortlab._types import FloatArray
from mortlab.errors import argument
from mortlab.readers.cells.keys import OLDEST, age_span
from mortlab.readers.cells.names import COUNTS, LIFE_TABLE, MEASURES, squash
from mortlab.readers.cells.numbers import is_number, loose_numbers, read_numbers, typical
from mortlab.readers.grid import Indices, Mask, naming
from mortlab.readers.tables.headers import UNNAMED, Field, Header

_SAMPLE_ROWS = 150
_MOST_COLUMNS = 40


def settle(header: Header, rows: Indices, measure: str | None) -> Header:
    """Keep only the columns of one kind of table: counts, rates or population sizes."""
    grid = header.grid
    if any(field.year for field in header.fields):  # the total of all years
        header = header.recast([f for f in header.fields if f.sex == "total" and not f.year])
    named, unnamed = header.having(*MEASURES), header.having(UNNAMED)
    # With "Deaths" above "Male" alone, "Female" must not be lost. A column that was asked for stands alone.
    lost = [f for f in unnamed if f.block not in {field.block for field in named} and f.sex != "total"]
    if lost and named and all((field.sex or field.year) and not field.chosen for field in named):
        raise header.error(f"nothing says what column {lost[0].label!r} holds.")
    if unnamed and not named:
        if not measure:
            whole = argument("columns", {...: grid.file if grid.origin == grid.file else grid.name})
            # A role for the whole sheet would pass these by.
            others = [f for f in header.spare if f.label and typical(header.column(f, rows)) > 0]
            advice = "" if others else f" Give its role: {whole}."
            raise header.error(f"nothing says what column {(others or unnamed)[0].label!r} holds.{advice}")
        grid.say(f"the numbers are {measure}, by the title or the name of the sheet or file.")
    header = header.recast(unnamed, None if named else measure)
    # "Population" may be its name or its size.
    for field in [f for f in header.having("population") if not (f.chosen or f.weak)]:
        column, alone = header.column(field, rows), not header.having(*MEASURES)
        if (len(set(column.codes)) > len(rows) / 2 or alone or field.sex) and column.map(is_number).any():
            header = header.recast([field], "population_count")
    if not any(field.chosen for field in header.having(*LIFE_TABLE)):
        header = _denominator(_observed_symbols(header, rows), rows)
        if header.having(*COUNTS):
            initial = ["initial_exposure"] * bool(header.having("exposure"))
            return header.recast(header.having(*LIFE_TABLE, "population_count", *initial)).strongest()
    if header.having(*LIFE_TABLE):
        return _life_table_symbols(header.recast(header.having(*COUNTS, "population_count"))).strongest()
    if not header.having("population_count"):
        raise header.lacks("deaths")
    return header.strongest()


def _denominator(header: Header, rows: Indices) -> Header:
    """The population is the exposure where the file's own death rates are deaths over population."""
    sizes, deaths = header.having("population_count"), header.strongest().having("deaths")
    rates = header.having("mx") + [field for field in header.spare if "rate" in squash(field.label)]
    for rate in rates if sizes and deaths and not header.having(*COUNTS[1:]) else ():
        d, p, m = (loose_numbers(header.column(f, rows)) for f in (deaths[0], sizes[0], rate))
        known = (d > 0) & (p > 0) & (m > 0)
        digits = np.log10(m[known] * p[known] / d[known])
        if known.any() and (abs(digits - digits.round()) < 0.002).mean() > 0.6:
            header.grid.say("the population is the exposure, as the file's own rates show.")
            return header.recast(sizes, "exposure")
    return header


def _observed_symbols(header: Header, rows: Indices) -> Header:
    symbols = [f for f in header.having("ex") if "ex" in squash(f.label) and "expect" not in squash(f.label)]
    if symbols and header.having("deaths", "dx") and not header.having(*COUNTS[1:]):
        fields = symbols + header.having("deaths", "dx")
        values = read_numbers([header.column(field, rows) for field in fields])
        capital = [field for field in symbols if "Ex" in field.label.replace("_", "").replace("(", "")]
        if (np.array(values[: len(symbols)]) > OLDEST).any() or (capital and not header.having("lx", "qx")):
            header = header.recast(capital or symbols, "exposure")
    symbols = header.having("dx")
    if header.having(*COUNTS[1:]) and not header.having("deaths"):
        capital = [field for field in symbols if "D" in field.label]
        if symbols and header.having("lx") and len(capital) in (0, len(symbols)):
            raise _ambiguous_dx(header)
        return header.recast(capital or symbols, "deaths")
    alone = symbols == header.having(*MEASURES)  # the exposures are in another file
    return header.recast([field for field in symbols if alone and "Dx" in field.label], "deaths")


def _life_table_symbols(header: Header) -> Header:
    asked_for = any(field.chosen for field in header.having(*LIFE_TABLE))
    if header.having("Nx") and header.having("qx", "lx"):  # a commutation table
        capitals = [field for field in header.having("mx", "dx") if field.label[0].isupper()]
        dx = sorted(header.having("dx"), key=lambda field: field.label[0].isupper())
        own = dx[:1] if len(dx) > 1 else []
        header = header.recast([f for f in capitals + header.having("ax") if f not in own and not f.chosen])
    lower_case = any(field.label[:1].islower() for field in header.having(*LIFE_TABLE))
    for block in {field.block for field in header.having("lx")}:
        pair = [field for field in header.having("lx") if field.block == block and not field.chosen]
        capital = [field for field in pair if "Lx" in field.label.replace("(", "").replace("_", "")]
        header = header.recast(capital if lower_case and len(capital) == 1 else pair[1:], "Lx")
    if not header.having("mx", "qx") and header.having("dx") and not asked_for:
        raise _ambiguous_dx(header)
    if not header.having("mx", "qx", "lx"):
        raise header.lacks("qx")
    return header


def _ambiguous_dx(header: Header) -> Exception:
    dx = header.having("dx")[0].label
    exposure = next((f.label for f in header.having("exposure")), "its name")
    return header.error(
        f"column {dx!r} is ambiguous: in a life table it holds the deaths of an imaginary cohort. If they "
        f"were observed, pass {argument('columns', {'deaths': dx, 'exposure': exposure})}."
        + "".join(f" For a life table, pass {naming('lx', lx.label)}." for lx in header.having("lx")[:1])
    )


def recognise_life_table(header: Header, rows: Indices) -> Header:
    """Give the columns of a life table their roles, whatever their names. Any other table stays as it was."""
    if header.grid.options.columns.get("lx", "") is None:
        return header
    fields = header.having(*MEASURES, "population") + header.spare
    blocks = [[f for f in fields if f.block == block] for block in dict.fromkeys(f.block for f in fields)]
    sizes = [f for f in header.having("population") if (loose_numbers(header.column(f, rows[:1])) > 0).any()]
    keys = [field for field in header.having("population", "sex", "year") if field not in sizes]
    labels = [header.column(field, rows).codes for field in keys]
    rows = (rows[np.lexsort(labels)] if labels else rows)[:_SAMPLE_ROWS]
    found = [_in_block(header, rows, block) for block in blocks if 1 < len(block) <= _MOST_COLUMNS]
    common = {role for roles in found for role in roles if all(role in others for others in found if others)}
    named = [field for roles in found for role, field in roles.items() if role in common]
    rest = header.recast(named)
    if not named or rest.having("deaths") or (rest.having("dx") and rest.having(*COUNTS, "ex")):
        return header  # observed deaths stand beside the life table, if there is one
    counts = [field for field in header.having(*COUNTS) if field not in rest.fields]
    if counts and (any(field.chosen for field in counts) or not common & {"ex", "Tx"}):
        header.grid.warn(
            f"the numbers are those of a life table, so column {counts[0].label!r} was not read as observed. "
            f"If it is of a real cohort that only death left, pass {naming('lx', None)}."
        )
    return replace(rest, fields=rest.fields + named).recast(rest.having(*COUNTS, "population_count"))


def _in_block(header: Header, rows: Indices, block: list[Field]) -> dict[str, Field]:
    ages = header.column(header.strongest().nearest("age", block[0]), rows)
    step = np.diff(ages.map(age_span, float)[:, 0])
    readings = {field: loose_numbers(header.column(field, rows)) for field in block}
    survivors = [field for field in block if field.role == "lx" and field.chosen] or block
    by_mark = [{field: both[:, mark] for field, both in readings.items()} for mark in (0, 1)]
    tables = [_around(field, numbers, step) for numbers in by_mark for field in survivors]
    best = max(tables, key=len)
    for rival in tables:
        if len(rival) == len(best) > 0 and rival["lx"].position != best["lx"].position:
            raise header.rivals(best["lx"], rival["lx"])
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
