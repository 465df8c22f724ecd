"""The sources, their files and the names of their populations, as `data/sources.toml` lists them."""

import tomllib
from dataclasses import dataclass
from difflib import get_close_matches

from mortlab._files import DATA
from mortlab.errors import DataError


@dataclass(frozen=True)
class Download:
    """A file that holds a source or, if it names a `population`, that one of it."""

    name: str
    source: str
    origin: str
    url: str
    sha256: str
    population: str = ""


@dataclass(frozen=True)
class Source:
    """What a source holds: its sexes, and the first and last year of each population."""

    sexes: tuple[str, ...]
    years: dict[str, tuple[int, int]]


_LISTED = tomllib.loads((DATA / "sources.toml").read_text("utf-8"))
DOWNLOADS = {each["name"]: Download(**each) for each in _LISTED["downloads"]}
SOURCES = {
    name: Source(tuple(each["sexes"]), {place: tuple(span) for place, span in each["years"].items()})
    for name, each in _LISTED["sources"].items()
}
_SPELLINGS = _LISTED["spellings"]
_POPULATIONS = sorted({population for source in SOURCES.values() for population in source.years})


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold().removeprefix("the ")))


_NAMES = {_letters(each): name for name in _POPULATIONS for each in (name, *_SPELLINGS.get(name, ()))}


def known_population(spelling: str) -> str | None:
    """The name under which the sources hold a population, if any does."""
    return _NAMES.get(_letters(spelling))


def canonical_population(spelling: str) -> str:
    """Turn a common spelling or an HMD code into the name that the sources use."""
    if name := known_population(str(spelling)):
        return name
    close = get_close_matches(_letters(str(spelling)), _NAMES, n=1, cutoff=0.75)
    hint = f" Did you mean {_NAMES[close[0]]!r}?" if close else ""
    raise DataError(
        f"No source has deaths and exposures for {spelling!r}.{hint} Choose from {', '.join(_POPULATIONS)}, "
        "or download the country from mortality.org and give the path of its folder or zip file."
    )
