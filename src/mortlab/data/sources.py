"""`load`: one population of a registered source as a tidy table."""

from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mortlab._core.table import canonical_sex, select
from mortlab._types import FloatArray, Selection
from mortlab.data.bundled import load_example
from mortlab.data.download import fetch
from mortlab.data.registry import DOWNLOADS, SOURCES, Download, canonical_population
from mortlab.errors import DataError

__all__ = ["load"]

_COLUMNS = ["population", "sex", "year", "age", "deaths", "exposure", "open_interval"]


def load(
    population: str,
    sex: str | None = None,
    years: Selection = None,
    ages: Selection = None,
    source: str = "hmd2017",
) -> pd.DataFrame:
    """Return deaths and exposure (person-years) of one population as a tidy table.

    Parameters
    ----------
    population
        A country, by a common spelling or its HMD code.
    sex
        "female", "male" or "total". None gives the sexes separately.
    years, ages
        A number, a list, or a tuple for an inclusive range. None gives all.
    source
        "hmd2017", "spreeuw2013", "usa2019" or "italy", each downloaded once; or "bundled", which is Denmark.

    Returns
    -------
    DataFrame
        The columns `population`, `sex`, `year`, `age`, `deaths`, `exposure` and `open_interval`.

    References
    ----------
    The Human Mortality Database, mortality.org, and Statistics Denmark. docs/data.md gives the terms.

    Examples
    --------
    >>> import mortlab as ml
    >>> men = ml.load("DNK", sex="male", years=2006, ages=(60, 62), source="bundled")
    >>> men["deaths"].tolist()
    [456.0, 473.0, 520.0]
    """
    name = canonical_population(population)
    years = years if years is None or isinstance(years, tuple) else np.asarray(years).tolist()
    if (cause := shortfall(source, name, sex, years)) is not None:
        others = [repr(other) for other in SOURCES if shortfall(other, name, sex, years) is None]
        raise DataError(cause + (f" Use source={' or '.join(others)}." if others else ""))
    download = download_for(source, name)
    path = fetch(download) if download else None
    apart = [each for each in SOURCES[source].sexes if each != "total"]
    sexes = [canonical_sex(sex)] if sex else apart or ["total"]
    table = pd.concat([_tidy(source, path, name, each) for each in sexes], ignore_index=True)
    return select(table, years=years, ages=ages, origin=f"{source} for {name}")


def shortfall(source: str, population: str, sex: str | None, years: Selection) -> str | None:
    """Say why a source cannot meet a request, or return None if it can. Needs no download."""
    if not (held := SOURCES.get(source)):
        raise DataError(f"Unknown source {source!r}. Choose from: {', '.join(SOURCES)}.")
    if population not in held.years:
        return f"The source {source!r} has no data for {population}: it has {', '.join(held.years)}."
    if sex and canonical_sex(sex) not in held.sexes:
        return f"The source {source!r} has only {held.sexes[0]}s."
    first, last = held.years[population]
    its_years = pd.DataFrame({"year": range(first, last + 1)})
    try:
        select(its_years, years=years, origin=f"{source} for {population}")
    except DataError as error:
        return str(error)
    return None


def download_for(source: str, population: str) -> Download | None:
    """The file that holds a population of a source; None for the bundled data."""
    files = (each for each in DOWNLOADS.values() if each.source == source)
    return next((each for each in files if each.population in ("", population)), None)


@lru_cache(maxsize=8)
def _tidy(source: str, path: Path | None, population: str, sex: str) -> pd.DataFrame:
    """All cells of one sex. Each branch gives year x age matrices."""
    if path and path.suffix == ".csv":
        return _from_csv(path, population, sex)
    first_age, last_is_open = 0, True
    if path is None:
        denmark = load_example("denmark")
        rows = denmark if sex == "total" else denmark[denmark["sex"] == sex]
        sums = rows.groupby(["year", "age"])[["deaths", "exposure"]].sum()
        deaths, exposure = (sums[name].unstack().to_numpy(float) for name in sums)
    elif source == "hmd2017":
        country = next(each for each in _r_objects(path)["countries.mort"] if each["label"][0] == population)
        exposure = _by_year(country["pop"][sex])
        deaths = np.where(exposure > 0, _by_year(country["rate"][sex]), 0.0) * exposure
    elif source == "usa2019":
        wide = _r_objects(path)["USA"].pivot(index="Year", columns="Age")
        deaths, exposure = (wide[f"{kind}.{sex.title()}"].to_numpy(float) for kind in ("Dx", "Ex"))
    elif source == "italy":
        # The file has probabilities and the lives at risk; deaths are taken to fall at mid-year.
        q, lives = _r_objects(path)["obsq"], _r_objects(path)["population"]
        at_risk = _by_year(lives.sel({dim: q[dim] for dim in q.dims}))
        deaths = _by_year(q) * at_risk
        exposure, last_is_open = at_risk - deaths / 2, False
    else:
        (cells,) = _r_objects(path).values()
        deaths, exposure, first_age = cells["D"].to_numpy(float)[None], cells["E"].to_numpy(float)[None], 40
    year_index, age_index = np.indices(deaths.shape).reshape(2, -1)
    return pd.DataFrame(
        {
            "population": population,
            "sex": sex,
            "year": SOURCES[source].years[population][0] + year_index,
            "age": first_age + age_index,
            "deaths": deaths.ravel(),
            "exposure": exposure.ravel(),
            "open_interval": last_is_open & (age_index == age_index[-1]),
        }
    )


def _from_csv(path: Path, population: str, sex: str) -> pd.DataFrame:
    table = pd.read_csv(path, encoding="utf-8")
    if absent := [name for name in _COLUMNS if name not in table]:
        raise DataError(f"{path.name} has no {', '.join(absent)}. It needs the columns that ml.load returns.")
    rows = table.loc[(table["population"] == population) & (table["sex"] == sex), _COLUMNS]
    if rows.empty:
        raise DataError(f"{path.name} has no {sex} rows for {population}, though data/sources.toml says so.")
    return rows.astype({"deaths": float, "exposure": float})


def _by_year(age_by_year: Any) -> FloatArray:
    return np.asarray(age_by_year, dtype=float).T


@lru_cache(maxsize=len(DOWNLOADS))
def _r_objects(path: Path) -> dict[str, Any]:
    import rdata

    classes = dict(rdata.conversion.DEFAULT_CLASS_MAP)
    classes.update(tbl_df=classes["data.frame"], demogdata=lambda members, attributes: members)
    return rdata.read_rda(path, default_encoding="ascii", constructor_dict=classes)
