"""Put together the tables of several files or sheets: deaths with exposures, or years and sexes."""

import numpy as np
import pandas as pd

from mortlab._core.table import KEYS, open_rows, schedules, summarise
from mortlab.errors import DataError, argument
from mortlab.readers.account import Account
from mortlab.readers.cells.names import COUNTS
from mortlab.readers.grid import LayoutError, naming
from mortlab.readers.tables.by_age import Part


class HalfTableError(LayoutError):
    """There are deaths without exposures, or the reverse. A second file may hold the rest."""


def combine(parts: list[Part], account: Account) -> pd.DataFrame:
    def holding(*measures: str) -> list[Part]:
        return next(filter(None, ([p for p in parts if p.measures == [name]] for name in measures)), [])

    counted = holding("deaths", "qx", "mx")
    measure = counted[0].measures[0] if counted else ""
    kinds = {"qx": ["initial_exposure"], "mx": ["exposure"]}.get(measure, ["exposure", "initial_exposure"])
    # HMD's populations are of 1 January, and it has exposures.
    at_risk = holding(*kinds, *([] if any(part.hmd for part in parts) else ["population_count"]))
    if counted and at_risk and all(len(part.measures) == 1 for part in parts):
        for part in parts:
            if part.measures not in (counted[0].measures, at_risk[0].measures):
                part.header.grid.warn("this table was left out, as the deaths and exposures are in others.")
        return _counts(_stack(counted), _stack(at_risk), measure, account)
    if all(part.measures == ["deaths"] for part in parts):
        raise _half(parts[0], "exposure")
    if all(part.measures in (["exposure"], ["initial_exposure"]) for part in parts):
        raise _half(parts[0], "deaths")
    return _stack(parts)


def _counts(counted: pd.DataFrame, at_risk: pd.DataFrame, measure: str, account: Account) -> pd.DataFrame:
    """Deaths with their exposure, from deaths or rates in one table and those at risk in another."""
    place, exposure = at_risk["place"].iloc[0], "initial_exposure" if measure == "qx" else "exposure"
    if "population_count" in at_risk:
        when = "at the start of each age" if measure == "qx" else "at mid-year: 1 January fits less well"
        account.warn(f"the population stands for the exposure, as if it were counted {when}.", place)
        at_risk = at_risk.rename(columns={"population_count": exposure})
    if measure == "deaths":
        return _join(counted, at_risk, account)
    account.warn(f"deaths were computed as {measure} times the numbers in {place}.", counted["place"].iloc[0])
    at_risk = at_risk[at_risk["age"].isin(counted["age"])]
    if not open_rows(at_risk).any():
        at_risk = at_risk.drop(columns="open_interval", errors="ignore")
    table = _join(counted, at_risk, account)
    deaths = (table[measure] * table[exposure]).mask(table[exposure] == 0, 0)
    return table.drop(columns=measure).assign(deaths=deaths, withheld=deaths.isna())


def _half(part: Part, absent: str) -> DataError:
    header, advice = part.header, "Or give a second file that holds it."
    if header.grid.origin != header.grid.file:
        advice += f" If another sheet holds it, leave out {argument('sheet')}."
    if absent == "exposure" and "population" not in part.table:
        for size in header.having("population", "population_count")[:1]:
            advice += f" If a mid-year population is to stand for it, pass {naming('exposure', size.label)}."
    for rate in header.having("mx", "qx")[:1]:
        advice += f" To read the rates alone, pass {naming(rate.role, rate.label)}."
    if part.hmd:
        has, needs = ("deaths", "Exposures") if absent == "exposure" else ("exposures", "Deaths")
        cause = f"there are {has} only. Give the matching {needs} file as well."
        return HalfTableError(f"In {header.grid.origin}: {cause}")
    return HalfTableError(str(header.lacks(absent, advice)), header.grid)


def _stack(parts: list[Part]) -> pd.DataFrame:
    first, keys = parts[0].header, [key for key in KEYS if key in parts[0].table]
    one_file, seen = len({part.header.grid.file for part in parts}) == 1, set[object]()
    advice = f"Choose one, as in {argument('sheet', first.grid.name)}." if one_file else "Read each alone."
    for part in parts if len(parts) > 1 else ():
        other = part.header.grid.origin
        if part.measures != parts[0].measures or [key for key in KEYS if key in part.table] != keys:
            raise first.error(f"{other} holds a different kind of table. {advice}")
        # Two tables that nothing tells apart are rivals, even where their ages differ.
        if seen & (own := set(zip(*schedules(part.table), strict=True))):
            raise first.error(f"{other} holds a table that no sex, year or population tells apart. {advice}")
        seen |= own
    table = pd.concat([part.table for part in parts], ignore_index=True)
    return table.assign(open_interval=table["open_interval"].eq(True)) if "open_interval" in table else table


def _join(deaths: pd.DataFrame, exposures: pd.DataFrame, account: Account) -> pd.DataFrame:
    names = f"{deaths['place'].iloc[0]} and {exposures['place'].iloc[0]}"

    def mismatch(cause: str) -> DataError:
        return DataError(f"The deaths and exposures of {names} do not match: {cause}.")

    for one, other in ((deaths, exposures), (exposures, deaths)):
        if "sex" in one and "sex" not in other and one["sex"].nunique() == 1:  # only one has a title
            other["sex"] = one["sex"].iloc[0]
    for key in KEYS[1:]:
        if (key in deaths) != (key in exposures):
            raise mismatch(f"only one has a {key} column")
    if set(deaths["age"]) != set(exposures["age"]) and _span(deaths) == _span(exposures):
        starts = np.intersect1d(deaths["age"], exposures["age"])
        account.warn(f"the age groups differ, so both were added up into the {len(starts)} that they share.")
        deaths, exposures = _regroup(deaths, starts), _regroup(exposures, starts)
    if ("width" in deaths) != ("width" in exposures):
        raise mismatch("one has single ages and the other age groups")
    keys = [key for key in (*KEYS, "period", "open_interval", "width") if key in deaths and key in exposures]
    for key in keys:
        if key in KEYS and set(deaths[key]) != set(exposures[key]):
            held = summarise(deaths[key]), summarise(exposures[key])
            raise mismatch(f"the deaths are for {key} {held[0]}, but the exposures for {held[1]}")
    table = deaths.merge(exposures, on=keys, how="outer", suffixes=("", "_exposure"), indicator=True)
    if (alone := table["_merge"] != "both").any():
        row = table[alone].iloc[0]
        side = "" if row["_merge"] == "left_only" else "_exposure"
        cell = ", ".join(f"{key} {row[key]}" for key in KEYS[1:] if key in table)
        raise mismatch(f"row {row['row' + side]:.0f} of {row['place' + side]} ({cell}) has no counterpart")
    return table.assign(withheld=table["withheld"] | table["withheld_exposure"])


def _span(table: pd.DataFrame) -> tuple[float, float]:
    end = np.inf if open_rows(table).any() else (table["age"] + table.get("width", 1)).max()
    return table["age"].min(), end


def _regroup(table: pd.DataFrame, starts: np.ndarray) -> pd.DataFrame:
    """Add up into the groups that begin at `starts`. A gap leaves a group narrower, so it will not match."""
    ages = starts[np.searchsorted(starts, table["age"], "right") - 1]
    table = table.assign(age=ages, width=table.get("width", 1.0), open_interval=open_rows(table))
    cells = table.groupby([key for key in KEYS if key in table])
    summed = cells.first().assign(**cells[["open_interval", "withheld"]].any())
    for name in table.columns.intersection([*COUNTS, "width"]):
        summed[name] = cells[name].sum().where(cells[name].count() == cells.size())
    summed["width"] = summed["width"].mask(summed["open_interval"])
    return summed.drop(columns=[] if (summed["width"] > 1).any() else "width").reset_index()
