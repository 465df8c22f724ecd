"""The data behind a notebook's parameters: a source, a user's file, or the bundled stand-in."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from mortlab._types import Selection
from mortlab.data.registry import SOURCES, canonical_population, known_population
from mortlab.data.sources import load, shortfall
from mortlab.data.table import REQUIRED
from mortlab.errors import DataError


def is_path(population: str | Path) -> bool:
    """A country's name wins over a folder of the same name; `./SWE` names the folder."""
    text = str(population)
    if isinstance(population, Path) or "/" in text or "\\" in text:
        return True
    return known_population(text) is None and (Path(text).exists() or len(Path(text).suffix) > 3)


def plan(
    population: str, sex: str | None, years: Selection, source: str, prefer: str | None
) -> dict[str, Selection]:
    """Which source to take which years from. With "auto", the first source that holds them."""
    if source != "auto":
        return {source: years}
    name = canonical_population(population)
    holders = [each for each in (prefer, *SOURCES) if each and name in SOURCES[each].years]

    def first_holder(wanted: Selection) -> str:
        # When none will do, the widest source gives the most useful refusal.
        widest = next(each for each in SOURCES if each in holders)
        return next((each for each in holders if shortfall(each, name, sex, wanted) is None), widest)

    if not isinstance(years, Iterable) or isinstance(years, tuple | str):
        return {first_holder(years): years}
    by_source: dict[str, list[int]] = {}
    for year in years:
        by_source.setdefault(first_holder(year), []).append(year)
    return dict(by_source)


def from_file(path: str | Path, sex: str | None, years: Selection, ages: Selection) -> pd.DataFrame:
    from mortlab.data.readers import read

    table = read(Path(path).expanduser(), sex=sex, years=years, ages=ages)
    if absent := [name for name in (*REQUIRED, "sex", "year") if name not in table]:
        raise DataError(
            f"{Path(path).name} has no {' or '.join(absent)}. This notebook needs deaths and exposures by "
            "sex, year and age, as in an HMD country folder. Notebook 14 takes any other table."
        )
    if "population" not in table:
        table.insert(0, "population", Path(path).stem)
    return table


def stand_in(sex: str | None, years: Selection, ages: Selection) -> pd.DataFrame:
    """The bundled Danish data, for the years and ages nearest to those asked for."""
    first, last = SOURCES["bundled"].years["Denmark"]
    years = _nearest(years, first, last)
    if isinstance(years, tuple) and years[0] == years[1] and years[0] in (first, last):
        years = (first, last)  # a period wholly outside the bundled years
    return load("Denmark", sex, years, _nearest(ages, 0, 99), "bundled")


def _nearest(wanted: Selection, first: int, last: int) -> Selection:
    if wanted is None:
        return None
    values = [min(max(each, first), last) for each in (wanted if isinstance(wanted, Iterable) else [wanted])]
    return (values[0], values[1]) if isinstance(wanted, tuple) else values
