"""From a reader's files to one schedule by age, each choice put in words."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from mortlab._core.cells import add_up, cells, rates_as_cells, span
from mortlab._core.result import notes_of
from mortlab._core.table import canonical_sex, describe, select, summarise
from mortlab._types import Selection
from mortlab.compendium.own_data.advice import as_parameters, parameter
from mortlab.compendium.own_data.files import READER_OPTIONS, checked_path, reader_options, wanted_rows
from mortlab.compendium.own_data.records import exposure_by_year, records_used
from mortlab.compendium.record.parameters import suggestion
from mortlab.data.sources import load
from mortlab.errors import DataError, DataWarning, advising, argument
from mortlab.graduation import fill_gaps
from mortlab.life_tables import life_table
from mortlab.life_tables.rates import COLUMNS
from mortlab.readers.account import Account
from mortlab.readers.contents import Contents, holds_counts, read_contents
from mortlab.readers.options import Options
from mortlab.readers.tables.combining import HalfTableError

_PARAMETERS = (*READER_OPTIONS, "sex", "years", "ages", "group", "start", "end")
_ADVICE = "; choose with "  # follows a fact that a rule settled
_ABOUT_EVERY_SEX = ["read", "holding", "group", "period", "years"]


@dataclass(frozen=True, eq=False)
class Experience:
    """One schedule by age, and the `facts` about what was read and chosen."""

    table: pd.DataFrame  # for a file of rates, `deaths` holds the rate and `exposure` is 1
    has_counts: bool
    year: float | None  # the middle of the period
    facts: pd.Series
    printed: pd.DataFrame | None = None  # for a file of rates, its own life-table columns
    reading: tuple[str, ...] = ()  # the reader's account of the files
    about: dict[str, str] = field(default_factory=dict)  # the facts that hold for every sex, without advice
    parts: tuple["Experience", ...] = ()  # females and males, if both are there and neither was asked for
    both: "Experience | None" = None  # the two together, if that can be had

    @property
    def name(self) -> str:
        return describe(self.table)

    @property
    def sex(self) -> str | None:
        return sex_of(self.table)

    @property
    def is_open(self) -> bool:
        return bool(self.table["open_interval"].any())

    def each_sex(self) -> list["Experience"]:
        """Females, males and both together, or else just this experience."""
        return [*self.parts, *filter(None, [self.both])] or [self]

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
    Unless one sex was asked for, `each_sex` has the others, for the same group, years and ages.
    """
    paths = [checked_path(path) for path in (file, second_file) if path is not None]
    options = reader_options(options)
    if file is None and (paths or options):
        raise DataError(f"{'second_file' if paths else next(iter(options))} is set, but file is not.")
    sex = None if sex is None else canonical_sex(sex)
    contents = _open(paths, options)
    origin = " and ".join(path.name for path in paths) or contents.account.origin
    facts = {"read": origin, "holding": _holding(contents.table, origin)}
    records = contents.table if "birth" in contents.table else None
    if records is not None:
        contents = replace(contents, table=exposure_by_year(records, start, end, contents.account))
    elif start is not None or end is not None:
        raise DataError(f"start and end are for dated records. In {origin}, choose with {argument('years')}.")

    # Settle the group, the sex and the years, once for all the sexes.
    offered = contents.table
    if records is None:  # with an account that nobody hears, since most of these rows will not be used
        offered = wanted_rows(replace(contents, account=Account(contents.account.origin)), sex, years, ages)
    offered = _one_sex(_one_group(offered, group, origin, facts), sex, origin, facts)
    if years is None and records is None and "year" in offered:
        years = _latest_year(offered, facts)
    if "population" in offered:
        in_group = contents.table["population"].isin(offered["population"])
        contents = replace(contents, table=contents.table[in_group])

    def of_sex(wanted: str | None, facts: dict[str, str]) -> Experience:
        rows = wanted_rows(contents, wanted, years, ages)
        _tell_years(rows, facts)
        if records is not None:
            facts |= records_used(records, start, end, rows)
        if wanted and "sex" not in rows:
            rows = rows.assign(sex=wanted)
        if "population" not in rows:
            rows = rows.assign(population=paths[0].name)
        return _experience(rows, facts, origin)

    chosen = of_sex(sex or sex_of(offered), facts)
    if sex in (None, "total") and has_both_sexes(contents.table):
        chosen = _with_the_other_sexes(chosen, lambda other: of_sex(other, {}))
    reading, doubts = contents.account.told()
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)
    about = {item: facts[item].partition(_ADVICE)[0] for item in _ABOUT_EVERY_SEX if item in facts}
    return replace(chosen, reading=reading + notes_of(contents.table), about=about)


def _with_the_other_sexes(chosen: Experience, of_sex: Callable[[str], Experience]) -> Experience:
    found = {chosen.sex: chosen}
    for sex in (sex for sex in ("female", "male", "total") if sex not in found):
        try:
            found[sex] = of_sex(sex)
        except DataError as error:
            if sex != "total" or chosen.has_counts:  # rates have no sum, and need no word of it
                warnings.warn(f"The summary leaves out the sex {sex!r}. {error}", DataWarning, stacklevel=4)
    if not {"female", "male"} <= set(found):
        return chosen
    parts = found["female"], found["male"]
    both = replace(found["total"], parts=parts) if "total" in found else None
    return replace(chosen, parts=parts, both=both)


def _experience(rows: pd.DataFrame, facts: dict[str, str], origin: str) -> Experience:
    has_counts = "deaths" in rows
    if not has_counts and has_both_sexes(rows):
        raise DataError(f"In {origin}: the rates of two sexes cannot be added up. Choose one with sex.")
    if not has_counts and "year" in rows and rows["year"].nunique() > 1:
        raise DataError(f"In {origin}: the rates of several years cannot be added up. Choose one year.")
    schedule = _one_schedule(rows)
    if not schedule["exposure"].any():
        raise DataError(f"In {origin}: the rows that were chosen are all empty.")
    facts["ages"] = span(schedule)
    if (schedule["width"] != 1).any():
        facts["ages"] += f", in {len(schedule)} groups"
    if has_counts:
        facts["deaths"] = f"{schedule['deaths'].sum():,.0f}"
        facts["person-years"] = f"{schedule['exposure'].sum():,.0f}"
    printed = None if has_counts else rows.filter(["age", *COLUMNS])
    middle = float(rows["year"].mean()) if "year" in rows else None
    told = pd.Series(facts, name="value").rename_axis("item")
    return Experience(schedule, has_counts, middle, told, printed)


def _open(paths: list[Path], options: dict[str, Any]) -> Contents:
    if not paths:
        return Contents(load("Denmark", source="bundled"), Account("the bundled Danish data"))
    try:
        return read_contents(paths, Options.given(**options))
    except HalfTableError as error:
        raise DataError(f"{error}\nA second file is given with {parameter('second_file')}.") from None


def _holding(table: pd.DataFrame, origin: str) -> str:
    if "birth" in table:
        return f"{len(table):,} dated records, turned into exposure by age last birthday"
    if "population_count" in table:
        raise DataError(f"In {origin}: there are populations only. Give the deaths in a second file.")
    if not holds_counts(table) and "mx" not in table:
        raise DataError(f"In {origin}: there are no deaths with exposures, no rates and no dated records.")
    return "deaths and exposures" if "deaths" in table else "rates without exposures"


def has_both_sexes(table: pd.DataFrame) -> bool:
    return "sex" in table and {"female", "male"} <= set(table["sex"].unique())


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
    facts["group"] = chosen
    if group is None:
        facts["group"] += f": the first of {len(held)}{_ADVICE}{argument('group')}"
    return table[table["population"].astype(str) == chosen]


def _one_sex(table: pd.DataFrame, sex: str | None, origin: str, facts: dict[str, str]) -> pd.DataFrame:
    if "sex" not in table:
        facts["sex"] = f"{sex}, as you said" if sex else f"not in the file; name it with {argument('sex')}"
        return table
    held = sorted(table["sex"].unique())
    if sex == "total" and held == ["female", "male"]:
        facts["sex"] = "females and males added up"
        return table
    facts["sex"] = sex or held[0]
    if sex is None and len(held) > 1:
        facts["sex"] += f": the first of {', '.join(held)}{_ADVICE}{argument('sex')}"
    return select(table, sex=sex or held[0], origin=origin)


def _latest_year(table: pd.DataFrame, facts: dict[str, str]) -> int:
    latest, count = int(table["year"].max()), table["year"].nunique()
    facts["years"] = period_of(table[table["year"] == latest])
    if count > 1:
        held = f"{count} periods" if "period" in table else summarise(table["year"])
        facts["years"] += f": the latest of {held}{_ADVICE}{argument('years')}"
    return latest


def _tell_years(rows: pd.DataFrame, facts: dict[str, str]) -> None:
    if "year" in rows and "years" not in facts:
        if "period" in rows:
            facts["period"] = summarise(rows["period"])
        facts["years"] = period_of(rows) + (", added up" if rows["year"].nunique() > 1 else "")


def period_of(table: pd.DataFrame) -> str:
    """The years in words. A period such as 2018–2020 has its middle as its `year`."""
    if "period" not in table or table["period"].isna().all():
        return summarise(table["year"])
    return summarise(table["period"].fillna(table["year"].astype(str))).replace("-", "–")


def _one_schedule(table: pd.DataFrame) -> pd.DataFrame:
    """Add up years and sexes, and keep what describes the result."""
    labels = {key: table[key].iloc[0] for key in ("population", "sex", "year") if key in table}
    if "sex" in labels:
        labels["sex"] = sex_of(table)
    if "year" in labels and not period_of(table).isdigit():  # a period is no year, so it joins the name
        labels["population"] = f"{labels['population']}, {period_of(table)}"
        del labels["year"]
    total = add_up(table if "deaths" in table else rates_as_cells(table))
    return cells(total.assign(**labels, width=total.get("width", 1)))
