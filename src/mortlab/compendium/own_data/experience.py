"""From a reader's files to one schedule by age, each choice put in words."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from mortlab._core.cells import add_up, cells, rates_as_cells, span
from mortlab._core.table import canonical_sex, describe, select, summarise
from mortlab._types import Selection
from mortlab.compendium.own_data.advice import as_parameters, parameter
from mortlab.compendium.own_data.files import READER_OPTIONS, checked_path, reader_options, wanted_rows
from mortlab.compendium.record.parameters import suggestion
from mortlab.data.sources import load
from mortlab.errors import DataError, DataWarning, advising, argument
from mortlab.exposure import exposure_from_records
from mortlab.graduation import fill_gaps
from mortlab.life_tables import life_table
from mortlab.life_tables.rates import COLUMNS
from mortlab.readers.contents import Contents, read_contents
from mortlab.readers.options import Options
from mortlab.readers.tables.combining import HalfTableError

_PARAMETERS = (*READER_OPTIONS, "sex", "years", "ages", "group", "start", "end")


@dataclass(frozen=True, eq=False)
class Experience:
    """One schedule by age, and the `facts` about what was read and chosen."""

    table: pd.DataFrame  # for a file of rates, `deaths` holds the rate and `exposure` is 1
    has_counts: bool
    year: float | None  # the middle of the period
    facts: pd.Series
    printed: pd.DataFrame | None = None  # for a file of rates, its own life-table columns

    @property
    def name(self) -> str:
        return describe(self.table)

    @property
    def is_open(self) -> bool:
        return bool(self.table["open_interval"].any())

    def counts(self) -> pd.DataFrame:
        """The table, provided that it holds real deaths and exposure."""
        if not self.has_counts:
            raise DataError("This needs deaths and exposures, and the file holds only rates.")
        return self.table

    def life_table(
        self,
        old_age: Literal["auto", "kannisto", "raw"] = "auto",
        extend: Literal["kannisto", "gompertz"] | None = None,
    ) -> pd.DataFrame:
        """It assumes nothing beyond a last age that is not open, unless a law is asked for."""
        table = fill_gaps(self.table)
        if self.printed is not None:
            table = table.drop(columns=["deaths", "exposure"]).merge(self.printed, on="age", how="left")
            table.attrs = self.printed.attrs
        stops = self.has_counts and not (self.is_open or extend or old_age == "kannisto")
        life = life_table(table, last="closed" if stops else "auto", old_age=old_age, extend=extend)
        if extend and (beyond := life["age"] > self.table["age"][self.table["exposure"] > 0].max()).any():
            life["extended"] = beyond
        return life


@advising(as_parameters(_PARAMETERS))
def read_experience(
    file: str | Path | None = None,
    second_file: str | Path | None = None,
    *,
    sex: str | None = None,
    years: Selection = None,
    ages: Selection = None,
    group: str | None = None,
    start: str | None = None,
    end: str | None = None,
    **options: Any,
) -> Experience:
    """Read one or two files, or else the bundled Danish data, and reduce them to one schedule.

    Without a choice it takes the first group, the first of female, male and total, and the latest year (all
    years of dated records). Several chosen years are added up, and so are the sexes for "total". `start` and
    `end` bound the study of dated records. `options` go to `read`; those that are None are left out.
    """
    paths = [checked_path(path) for path in (file, second_file) if path is not None]
    options = reader_options(options)
    if file is None and (paths or options):
        raise DataError(f"{'second_file' if paths else next(iter(options))} is set, but file is not.")
    origin = " and ".join(path.name for path in paths) or "the bundled Danish data"
    sex = None if sex is None else canonical_sex(sex)
    contents = _open(paths, options) if paths else None
    table, doubts = (
        wanted_rows(contents, sex, years, ages) if contents else (load("Denmark", source="bundled"), [])
    )
    facts = {"read": origin, "holding": _contents(table, origin)}
    if of_records := "birth" in table:
        table = _exposure(table, start, end, origin)
    elif start is not None or end is not None:
        raise DataError(f"start and end are for dated records. In {origin}, choose with {argument('years')}.")

    given = table.attrs.get("given", COLUMNS)
    table = _one_group(table, group, origin, facts)
    table = _one_sex(table, sex, origin, facts)
    table = select(_some_years(table, years, of_records, origin, facts), ages=ages, origin=origin)
    if contents and "year" in table and not of_records:  # to hear only about the chosen rows
        _, doubts = wanted_rows(contents, sex_of(table), years or table["year"].unique().tolist(), ages)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)

    has_counts = "deaths" in table
    middle = float(table["year"].mean()) if "year" in table else None
    schedule = _one_schedule(table if "population" in table else table.assign(population=paths[0].name))
    if not schedule["exposure"].any():
        raise DataError(f"In {origin}: the rows that were chosen are all empty.")
    facts["ages"] = span(schedule)
    if (schedule["width"] != 1).any():
        facts["ages"] += f", in {len(schedule)} groups"
    if has_counts:
        facts["deaths"] = f"{schedule['deaths'].sum():,.0f}"
        facts["person-years"] = f"{schedule['exposure'].sum():,.0f}"
    printed = None if has_counts else table.filter(["age", *COLUMNS])
    if printed is not None:
        printed.attrs = {"given": given}
    told = pd.Series(facts, name="value").rename_axis("item")
    return Experience(schedule, has_counts, middle, told, printed)


def _open(paths: list[Path], options: dict[str, Any]) -> Contents:
    try:
        return read_contents(paths, Options.given(**options))
    except HalfTableError as error:
        raise DataError(f"{error}\nA second file is given with {parameter('second_file')}.") from None


def _contents(table: pd.DataFrame, origin: str) -> str:
    if "birth" in table:
        return f"{len(table):,} dated records, turned into exposure by age last birthday"
    if "deaths" not in table and "population_count" in table:
        raise DataError(f"In {origin}: there are populations only. Give the deaths in a second file.")
    if "deaths" not in table and "mx" not in table:
        raise DataError(f"In {origin}: there are no deaths with exposures, no rates and no dated records.")
    return "deaths and exposures" if "deaths" in table else "rates without exposures"


def _exposure(records: pd.DataFrame, start: str | None, end: str | None, origin: str) -> pd.DataFrame:
    if end is None and (still := records["exit"].isna().sum()):
        raise DataError(
            f"In {origin}: {still:,} of the records have no exit. Give the day after the study closed, "
            f"as in {argument('end', '2025-01-01')}."
        )
    table = exposure_from_records(records, start=start, end=end, by_year=True)
    last = records["exit"].max()
    if pd.notna(last) and (years := table.loc[table["exposure"] > 0, "year"]).max() > last.year:
        message = (
            f"In {origin}: the last exit is in {last.year}, but the study runs to {years.max()}. "
            "If the records stop earlier, so should end, or the rates will be too low."
        )
        warnings.warn(message, DataWarning, stacklevel=2)
    return table


def sex_of(table: pd.DataFrame) -> str | None:
    if "sex" not in table:
        return None
    return str(table["sex"].iloc[0]) if table["sex"].nunique() == 1 else "total"


def _one_group(table: pd.DataFrame, group: object, origin: str, facts: dict[str, str]) -> pd.DataFrame:
    held = table["population"].astype(str).unique().tolist() if "population" in table else []
    if group is None and len(held) < 2:
        return table
    chosen = held[0] if group is None else " ".join(str(group).split())  # as `read` spaces its labels
    if chosen not in held:
        raise DataError(f"There is no group in {origin} called {chosen!r}. {suggestion(chosen, held)}")
    by_rule = f": the first of {len(held)}; choose with {argument('group')}"
    facts["group"] = chosen + (by_rule if group is None else "")
    return table[table["population"].astype(str) == chosen]


def _one_sex(table: pd.DataFrame, sex: str | None, origin: str, facts: dict[str, str]) -> pd.DataFrame:
    if "sex" not in table:
        facts["sex"] = f"{sex}, as you said" if sex else f"not in the file; name it with {argument('sex')}"
        return table.assign(sex=sex) if sex else table
    held = sorted(table["sex"].unique())
    if sex == "total" and held == ["female", "male"]:
        if "deaths" not in table:
            raise DataError(f"In {origin}: the rates of two sexes cannot be added up. Choose one with sex.")
        facts["sex"] = "females and males added up"
        return table
    facts["sex"] = sex or held[0]
    if sex is None and len(held) > 1:
        facts["sex"] += f": the first of {', '.join(held)}; choose with {argument('sex')}"
    return select(table, sex=sex or held[0], origin=origin)


def _some_years(
    table: pd.DataFrame, years: Selection, of_records: bool, origin: str, facts: dict[str, str]
) -> pd.DataFrame:
    if years is None and "year" in table and table["year"].nunique() > 1 and not of_records:
        latest = int(table["year"].max())
        facts["years"] = (
            f"{latest}: the latest of {summarise(table['year'])}; choose with {argument('years')}"
        )
        return select(table, years=latest)
    if "period" in table and years is not None:  # `read` has chosen by period, whose year is its middle
        facts["period"] = summarise(table["period"])
    else:
        table = select(table, years=years, origin=origin)
    if "year" in table:
        if (several := table["year"].nunique() > 1) and "deaths" not in table:
            raise DataError(f"In {origin}: the rates of several years cannot be added up. Choose one year.")
        facts["years"] = summarise(table["year"]) + (", added up" if several else "")
    return table


def _one_schedule(table: pd.DataFrame) -> pd.DataFrame:
    """Add up years and sexes, and keep what describes the result."""
    labels = {key: table[key].iloc[0] for key in ("population", "sex", "year") if key in table}
    if "sex" in labels:
        labels["sex"] = sex_of(table)
    if "year" in labels and table["year"].nunique() > 1:  # a period is no year, so it joins the name
        labels["population"] = f"{labels['population']}, {summarise(table['year'])}"
        del labels["year"]
    total = add_up(table if "deaths" in table else rates_as_cells(table))
    return cells(total.assign(**labels, width=total.get("width", 1)))
