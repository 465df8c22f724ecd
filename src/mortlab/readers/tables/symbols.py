"""Decide what a table by age is about, where the same symbol serves several purposes.

`dx` and `Ex` are observed deaths and exposure in an investigation, but `dx` and `ex` are the deaths and
the expectation of life in a life table. A commutation table has `Dx` and `Mx` of its own. Letter case
alone cannot be trusted to tell them apart.
"""

from dataclasses import replace

import numpy as np

from mortlab.errors import argument
from mortlab.readers.cells.keys import OLDEST
from mortlab.readers.cells.names import COUNTS, LIFE_TABLE, MEASURES, squash
from mortlab.readers.cells.numbers import is_number, loose_numbers, read_numbers
from mortlab.readers.grid import Indices, naming
from mortlab.readers.tables.headers import UNNAMED, Field, Header


def settle(header: Header, rows: Indices, measure: str | None, decimal: str | None) -> Header:
    """Keep only the columns of one kind of table: counts, rates or population sizes."""
    if any(field.year for field in header.fields):  # the total of all years
        header = header.recast([f for f in header.fields if f.sex == "total" and not f.year], None)
    named = header.having(*MEASURES)
    blocks = {field.block for field in named}
    # With "Deaths" above "Male" alone, "Female" must not be lost. A column that was asked for stands alone.
    unexplained = [f for f in header.having(UNNAMED) if f.block not in blocks and f.sex != "total"]
    forgotten = named and all(field.sex or field.year for field in named) and not any(f.chosen for f in named)
    if unexplained and forgotten:
        label = unexplained[0].label
        raise header.error(f"nothing says what column {label!r} holds.")
    if not named and not measure and (unnamed := header.having(UNNAMED)):
        name = header.grid.file if header.grid.origin == header.grid.file else header.grid.name
        raise header.error(
            f"nothing says what column {unnamed[0].label!r} holds. Say what the whole table holds with "
            f"{argument('columns', {...: name})}, for 'deaths', 'exposure', 'population_count', 'mx' or 'qx'."
        )
    if not named and header.having(UNNAMED):
        header.grid.say(f"the numbers are {measure}, by the title or the name of the sheet or file.")
    header = header.recast(header.having(UNNAMED), None if named else measure)
    header = _population_sizes(header, rows)
    wants_rates = any(field.chosen for field in header.having(*LIFE_TABLE))
    if not wants_rates:
        header = _observed_symbols(header, rows, decimal)
    if header.having(*COUNTS) and not wants_rates:
        header = _denominator(header, rows)
        if header.having("exposure"):
            header = header.recast(header.having("initial_exposure"), None)
        return header.recast(header.having(*LIFE_TABLE, "population_count"), None).strongest()
    if header.having(*LIFE_TABLE):
        header = header.recast(header.having(*COUNTS, "population_count"), None)
        return _life_table_symbols(header, wants_rates).strongest()
    if not header.having("population_count"):
        raise header.lacks("deaths")
    return header.strongest()


def _population_sizes(header: Header, rows: Indices) -> Header:
    """A column called "population" may hold the population's name or its size."""
    for field in header.having("population"):
        column = header.column(field, rows)
        varied = len(np.unique(header.grid.codes[rows, field.position])) > len(rows) / 2
        alone = not header.having(*MEASURES)
        if (
            not (field.chosen or field.weak)
            and (varied or alone or field.sex)
            and column.map(is_number).any()
        ):
            header = header.recast([field], "population_count")
    return header


def _denominator(header: Header, rows: Indices) -> Header:
    """The population is the exposure where the file's own death rates are deaths over population."""
    sizes, deaths = header.having("population_count"), header.strongest().having("deaths")
    rates = header.having("mx") + [field for field in header.spare if "rate" in squash(field.label)]
    if sizes and deaths and not header.having("exposure", "initial_exposure"):
        for rate in rates:
            d, p, m = (loose_numbers(header.column(f, rows)) for f in (deaths[0], sizes[0], rate))
            known = (d > 0) & (p > 0) & (m > 0)
            digits = np.log10(m[known] * p[known] / d[known])
            if known.any() and (abs(digits - digits.round()) < 0.002).mean() > 0.6:
                header.grid.say("the population is the exposure, as the file's own rates show.")
                return header.recast(sizes, "exposure")
    return header


def _observed_symbols(header: Header, rows: Indices, decimal: str | None) -> Header:
    symbols = [f for f in header.having("ex") if "ex" in squash(f.label) and "expect" not in squash(f.label)]
    if symbols and header.having("deaths", "dx") and not header.having("exposure", "initial_exposure"):
        columns = [header.column(field, rows) for field in symbols + header.having("deaths", "dx")]
        values = read_numbers(columns, decimal)[: len(symbols)]
        capital = [field for field in symbols if "Ex" in field.label.replace("_", "").replace("(", "")]
        if any((value > OLDEST).any() for value in values) or (capital and not header.having("lx", "qx")):
            header = header.recast(capital or symbols, "exposure")
    if header.having("exposure", "initial_exposure") and not header.having("deaths"):
        symbols = header.having("dx")
        capital = [field for field in symbols if "D" in field.label]
        if symbols and header.having("lx") and len(capital) in (0, len(symbols)):
            raise _ambiguous_dx(header, symbols[0])
        header = header.recast(capital or symbols, "deaths")
    elif {field.role for field in header.having(*MEASURES)} == {"dx"}:  # the exposures are in another file
        header = header.recast([field for field in header.having("dx") if "Dx" in field.label], "deaths")
    return header


def _life_table_symbols(header: Header, wants_rates: bool) -> Header:
    if header.having("Nx") and header.having("qx", "lx"):
        capitals = [field for field in header.having("mx", "dx") if field.label[0].isupper()]
        both_dx = sorted(header.having("dx"), key=lambda field: field.label[0].isupper())
        first_dx = both_dx[:1] if len(both_dx) > 1 else []
        commutation = [f for f in capitals + header.having("ax") if f not in first_dx and not f.chosen]
        header = header.recast(commutation, None)
    lower_case = any(field.label[:1].islower() for field in header.having(*LIFE_TABLE))
    for block in {field.block for field in header.having("lx")}:
        pair = [field for field in header.having("lx") if field.block == block and not field.chosen]
        capital = [field for field in pair if "Lx" in field.label.replace("(", "").replace("_", "")]
        header = header.recast(capital if lower_case and len(capital) == 1 else pair[1:], "Lx")
    if not header.having("mx", "qx"):
        if header.having("dx") and not wants_rates:
            raise _ambiguous_dx(header, header.having("dx")[0])
        if not header.having("lx"):
            raise header.lacks("qx")
    return replace(header, fields=[field for field in header.fields if field.role != "Nx"])


def _ambiguous_dx(header: Header, field: Field) -> Exception:
    exposure = next((f.label for f in header.having("exposure")), "its name")
    observed = argument("columns", {"deaths": field.label, "exposure": exposure})
    survivors = header.having("lx")
    return header.error(
        f"column {field.label!r} is ambiguous: in a life table it holds the deaths of an imaginary cohort, "
        f"not observed deaths. If they were observed, pass {observed}."
        + (f" For a life table, pass {naming('lx', survivors[0].label)}." if survivors else "")
    )
