"""The data behind a notebook's parameters: a source, a user's file, or the bundled stand-in."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from mortlab._core.table import REQUIRED, select
from mortlab._types import Selection
from mortlab.compendium.record.outputs import STRICT_VARIABLE
from mortlab.data.download import cause_of, switched_on
from mortlab.data.registry import SOURCES, canonical_population, known_population
from mortlab.data.sources import download_for, load, shortfall
from mortlab.errors import DataError, DownloadError


@dataclass
class Loaded:
    """A table, and where it came from."""

    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    data: list[str] = field(default_factory=list)
    downloads: list[str] = field(default_factory=list)
    missing: dict[str, str] = field(default_factory=dict)
    clipped: bool = False


@dataclass(frozen=True)
class Request:
    """The arguments of `Run.load`. With `clip`, a range of years shrinks to what each population has."""

    sex: str | None
    years: Selection
    ages: Selection
    source: str
    prefer: str | None
    clip: bool


def gather(populations: list[str | Path], request: Request, dead: Mapping[str, str]) -> Loaded:
    """All the populations in one table. `dead` are downloads that have failed already, with the cause."""
    loaded, own, named = Loaded(), [], []
    for population in populations:
        if is_path(population):
            own.append(_from_file(Path(population), request, loaded))
            continue
        name, years = canonical_population(str(population)), request.years
        if request.clip and isinstance(years, tuple):
            years = _held_years(name, years, request)
            loaded.clipped |= years != request.years
        for source, its_years in _by_source(name, years, request).items():
            held = shortfall(source, name, request.sex, None) is None
            download = download_for(source, name) if held else None
            if download and (cause := {**dead, **loaded.missing}.get(download.name)):
                loaded.missing[download.name] = cause
                continue
            try:
                named.append(load(name, request.sex, its_years, request.ages, source))
            except DownloadError as error:
                if switched_on(STRICT_VARIABLE) or not download:
                    raise
                loaded.missing[download.name] = cause_of(error)
            else:
                loaded.data.append(source)
                loaded.downloads += [download.name] if download else []
    if loaded.missing:
        named = [_stand_in(request)]
        loaded.data = ["bundled", *(each for each in loaded.data if each not in SOURCES)]
        loaded.downloads, loaded.clipped = [], False
    # A file may hold a country that is also asked for by name, as when two releases are compared.
    taken = {name for table in named for name in table["population"].unique()}
    for table in own:
        while taken & set(table["population"].unique()):
            table["population"] = table["population"].astype(str) + " (file)"
        taken.update(table["population"].unique())
    tables = named + own
    loaded.table = pd.concat(tables, ignore_index=True)
    if len(tables) > 1:
        loaded.table = loaded.table.drop_duplicates(ignore_index=True)
    return loaded


def is_path(population: str | Path) -> bool:
    """A country's name wins over a folder of the same name; `./SWE` names the folder."""
    text = str(population)
    if isinstance(population, Path) or "/" in text or "\\" in text:
        return True
    return known_population(text) is None and (Path(text).exists() or len(Path(text).suffix) > 3)


def _by_source(name: str, years: Selection, request: Request) -> dict[str, Selection]:
    """Which source to take which years from. With "auto", the first source that holds them."""
    if request.source != "auto":
        return {request.source: years}
    holders = [each for each in (request.prefer, *SOURCES) if each and name in SOURCES[each].years]
    widest = next(each for each in SOURCES if each in holders)  # its refusal is the most useful

    def first_holder(wanted: Selection) -> str:
        return next((each for each in holders if shortfall(each, name, request.sex, wanted) is None), widest)

    if not isinstance(years, Iterable) or isinstance(years, tuple | str):
        return {first_holder(years): years}
    by_source: dict[str, list[int]] = {}
    for year in years:
        by_source.setdefault(first_holder(year), []).append(year)
    return dict(by_source)


def _held_years(population: str, years: tuple[int, ...], request: Request) -> Selection:
    """The longest part of a range that one source holds; the whole, to be refused, if none holds any."""
    sources = SOURCES if request.source == "auto" else [request.source]
    holders = (source for source in sources if shortfall(source, population, request.sex, None) is None)
    spans = (SOURCES[source].years[population] for source in holders)
    parts = [(max(first, years[0]), min(last, years[-1])) for first, last in spans]
    parts = [(first, last) for first, last in parts if first <= last]
    return max(parts, key=lambda part: part[1] - part[0]) if parts else (years[0], years[-1])


def _from_file(path: Path, request: Request, loaded: Loaded) -> pd.DataFrame:
    from mortlab.readers import read

    years = request.years
    table = read(path.expanduser(), sex=request.sex, years=None if request.clip else years, ages=request.ages)
    if absent := [name for name in (*REQUIRED, "sex", "year") if name not in table]:
        raise DataError(
            f"{path.name} has no {' or '.join(absent)}. This notebook needs deaths and exposures by "
            "sex, year and age, as in an HMD country folder. Notebook 14 takes any other table."
        )
    if request.clip and isinstance(years, tuple):
        within = table["year"][table["year"].between(*years)]
        held = years if within.empty else (within.min(), within.max())
        table = select(table, years=held, origin=path.name)
        loaded.clipped |= held != years
    if "population" not in table:
        table.insert(0, "population", path.stem)
    loaded.data.append(path.resolve().name)
    return table


def _stand_in(request: Request) -> pd.DataFrame:
    """The bundled Danish data, for the years and ages nearest to those asked for."""
    first, last = SOURCES["bundled"].years["Denmark"]
    years = _nearest(request.years, first, last)
    if isinstance(years, tuple) and years[0] == years[1] and years[0] in (first, last):
        years = (first, last)  # a period wholly outside the bundled years
    return load("Denmark", request.sex, years, _nearest(request.ages, 0, 99), "bundled")


def _nearest(wanted: Selection, first: int, last: int) -> Selection:
    if wanted is None:
        return None
    values = [min(max(each, first), last) for each in (wanted if isinstance(wanted, Iterable) else [wanted])]
    return (values[0], values[1]) if isinstance(wanted, tuple) else values
