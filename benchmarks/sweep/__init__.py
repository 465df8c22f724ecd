"""Every method, with its defaults, on every real schedule. One module for each subject lists its `METHODS`.

A result must be sound, or carry a warning, or be refused with a DataError, and each method has a limit to
the share that is not sound. `run_sweep.py` runs the whole, and `tests/test_sweep.py` a quick part.
"""

import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binom

import mortlab as ml
from mortlab.data.registry import SOURCES

OUTCOMES = SOUND, CAUTIONED, FLAGGED, REFUSED, SILENT, CRASHED = (
    "sound",
    "sound, with a warning",
    "unsound, with a warning",
    "refused",
    "unsound, in silence",
    "crashed",
)
THIN_DEATHS = 300


@dataclass(frozen=True)
class Method:
    """`faults(table, result)` names each thing that must be true of `run(table)` and is not.

    A case is one schedule at one of the ranges of `ages`, whole or thinned. `sample` limits the number of
    cases of a slow method. With `years` above 1, a case has that many consecutive years. `unsound` is the
    share of cases that may be refused, or unsound with a warning: that of the whole sweep, rounded up.
    """

    name: str
    run: Callable[[pd.DataFrame], Any]
    faults: Callable[[pd.DataFrame, Any], Iterable[str]]
    ages: Sequence[tuple[int, int]] = ((0, 110), (40, 110), (60, 89))
    sample: int | None = None
    years: int = 1
    unsound: float = 0.02


def cases(method: Method, sources: Iterable[str], sample: int | None) -> Iterator[tuple[str, pd.DataFrame]]:
    """The method's cases with their names: a seeded sample, or all. A name fixes its case: see `case`."""
    keys = [
        (source, name, sex, year, ages, thinned)
        for source in sources
        for name, (first, last) in SOURCES[source].years.items()
        for sex in SOURCES[source].sexes
        if sex != "total"
        for year in range(first, last + 2 - method.years)
        for ages in method.ages
        for thinned in (False, True)
    ]
    chosen = _generator(method.name).permutation(len(keys))[:sample]
    for index in sorted(chosen):
        yield f"case{(*keys[index], method.years)}", case(*keys[index], method.years)


def case(
    source: str, name: str, sex: str, year: int, ages: tuple[int, int], thinned: bool, years: int = 1
) -> pd.DataFrame:
    """Thinning keeps each death with the same chance, and that share of the exposure."""
    by_year = _by_year(source, name, sex)
    table = pd.concat([by_year[each] for each in range(year, year + years)])
    table = table[table["age"].between(*ages)].reset_index(drop=True)
    if thinned and (share := THIN_DEATHS * years / max(table["deaths"].sum(), 1)) < 1:
        rng = _generator(f"{name} {sex} {year}")
        deaths = rng.binomial(table["deaths"].round().astype(int), share).astype(float)
        table = table.assign(deaths=deaths, exposure=table["exposure"] * share)
    return table


def outcome(method: Method, table: pd.DataFrame) -> tuple[str, str]:
    """One of `OUTCOMES`, and the faults or the error. A warning that is not mortlab's counts as a crash."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("always", ml.MortlabWarning)
        try:
            result = method.run(table)
        except ml.DataError as error:
            return REFUSED, str(error)
        except Exception as error:
            return CRASHED, f"{type(error).__name__}: {error}"
    warned = any(issubclass(each.category, ml.MortlabWarning) for each in caught)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        faults = "; ".join(method.faults(table, result))
    if faults:
        return FLAGGED if warned else SILENT, faults
    return CAUTIONED if warned else SOUND, ""


def allowed(method: Method, cases: int) -> int:
    """How many of so many cases may be other than sound: the method's share, and what chance adds to it.

    Never none, since round-off can tip a case that is on an edge, and never all.
    """
    return int(np.clip(binom.ppf(0.99, cases, method.unsound), 1, cases - 1))


def complaints(method: Method, outcomes: dict[str, tuple[str, str]]) -> list[str]:
    """What is wrong with a method, from the `outcome` of each named case. A warning excuses only so much."""

    def cases_that_are(*kinds: str) -> list[str]:
        return [f"{name}: {detail}" for name, (kind, detail) in outcomes.items() if kind in kinds]

    found, excused = cases_that_are(SILENT, CRASHED), cases_that_are(FLAGGED, REFUSED)
    if len(excused) > (most := allowed(method, len(outcomes))):
        found += [f"{len(excused)} of {len(outcomes)} are unsound or refused, and {most} may be", *excused]
    return found


def _generator(name: str) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(name.encode()))


@cache
def _by_year(source: str, name: str, sex: str) -> dict[int, pd.DataFrame]:
    return dict(iter(ml.load(name, sex, source=source).groupby("year")))
