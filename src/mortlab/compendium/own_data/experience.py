"""From a reader's files to one schedule by age, each choice put in words."""

import warnings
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
    source = _Source(paths, options, ages, start, end)
    chosen = source.choose(sex, years, group)
    if sex in (None, "total"):
        chosen = source.with_the_other_sexes(chosen)
    for doubt in source.doubts.values():
        warnings.warn(doubt, stacklevel=3)
    return replace(chosen, reading=tuple(source.reading))


class _Source:
    """What the files hold. It remembers the group and the years of the last choice."""

    def __init__(
        self, paths: list[Path], options: dict[str, Any], ages: Selection, start: Any, end: Any
    ) -> None:
        self.contents = contents = _open(paths, options) if paths else None
        self.origin = origin = " and ".join(path.name for path in paths) or "the bundled Danish data"
        self.name, self.ages, self.study = paths[0].name if paths else origin, ages, (start, end)
        self.table = contents.table if contents else load("Denmark", source="bundled")
        self.holding, self.records = _contents(self.table, origin), None
        self.reading: dict[str, None] = {}
        self.doubts: dict[str, Warning] = {}
        if contents and contents.of_records:
            self.records = self._hear(*contents.rows())
            self.table = exposure_by_year(self.records, start, end, origin)
            self.reading |= dict.fromkeys(notes_of(self.table))
        elif start is not None or end is not None:
            raise DataError(
                f"start and end are for dated records. In {origin}, choose with {argument('years')}."
            )

    def choose(self, sex: str | None, years: Selection, group: str | None) -> Experience:
        origin, by_age = self.origin, self.contents if self.records is None else None
        table = wanted_rows(by_age, sex, years, self.ages)[0] if by_age else self.table
        given = table.attrs.get("given", COLUMNS)
        facts, advice = {"read": origin, "holding": self.holding}, dict[str, str]()
        table = _one_sex(_one_group(table, group, origin, facts, advice), sex, origin, facts, advice)
        if years is None and self.records is None and "year" in table and table["year"].nunique() > 1:
            held = f"{table['year'].nunique()} periods" if "period" in table else summarise(table["year"])
            table = table[table["year"] == table["year"].max()]
            facts["years"], advice["years"] = f"{period_of(table)}: the latest of {held}", argument("years")
        else:
            table = _some_years(table, years, origin, facts)
        table = select(table, ages=self.ages, origin=origin)
        self.group = table["population"].iloc[0] if "population" in table else None
        self.years = years
        if years is None and self.records is None and "year" in table:
            self.years = table["year"].unique().tolist()

        about = {item: text for item, text in facts.items() if item != "sex"}
        facts |= {item: f"{facts[item]}; choose with {how}" for item, how in advice.items()}
        if self.records is not None:
            facts |= records_used(self.records, *self.study, table)
        named = table if "population" in table else table.assign(population=self.name)
        experience = _experience(named, facts, given, origin)
        if by_age:  # again, to hear only about the chosen rows
            self._hear(*wanted_rows(by_age, sex_of(table), self.years, self.ages))
        return replace(experience, about=about)

    def with_the_other_sexes(self, chosen: Experience) -> Experience:
        if not has_both_sexes(self.table):
            return chosen
        found, years, group = {chosen.sex: chosen}, self.years, self.group
        for sex in (sex for sex in ("female", "male", "total") if sex not in found):
            try:
                found[sex] = self.choose(sex, years, group)
            except DataError as error:
                if sex != "total" or chosen.has_counts:  # rates have no sum, and need no word of it
                    self.doubts[sex] = DataWarning(f"The summary leaves out the sex {sex!r}. {error}")
        if not {"female", "male"} <= set(found):
            return chosen
        parts = found["female"], found["male"]
        both = replace(found["total"], parts=parts) if "total" in found else None
        return replace(chosen, parts=parts, both=both)

    def _hear(self, table: pd.DataFrame, doubts: list[DataWarning]) -> pd.DataFrame:
        self.reading |= dict.fromkeys(table.attrs["reading"])
        self.doubts |= {str(doubt): doubt for doubt in doubts}
        return table


def _experience(rows: pd.DataFrame, facts: dict[str, str], given: Any, origin: str) -> Experience:
    schedule, has_counts = _one_schedule(rows), "deaths" in rows
    if not schedule["exposure"].any():
        raise DataError(f"In {origin}: the rows that were chosen are all empty.")
    facts["ages"] = span(schedule)
    if (schedule["width"] != 1).any():
        facts["ages"] += f", in {len(schedule)} groups"
    printed = None
    if has_counts:
        facts["deaths"] = f"{schedule['deaths'].sum():,.0f}"
        facts["person-years"] = f"{schedule['exposure'].sum():,.0f}"
    else:
        printed = rows.filter(["age", *COLUMNS])
        printed.attrs = {"given": given}
    middle = float(rows["year"].mean()) if "year" in rows else None
    return Experience(
        schedule, has_counts, middle, pd.Series(facts, name="value").rename_axis("item"), printed
    )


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


def has_both_sexes(table: pd.DataFrame) -> bool:
    return "sex" in table and {"female", "male"} <= set(table["sex"].unique())


def sex_of(table: pd.DataFrame) -> str | None:
    if "sex" not in table:
        return None
    return str(table["sex"].iloc[0]) if table["sex"].nunique() == 1 else "total"


def _one_group(
    table: pd.DataFrame, group: object, origin: str, facts: dict[str, str], advice: dict[str, str]
) -> pd.DataFrame:
    held = table["population"].astype(str).unique().tolist() if "population" in table else []
    if group is None and len(held) < 2:
        return table
    chosen = held[0] if group is None else " ".join(str(group).split())  # as `read` spaces its labels
    if chosen not in held:
        raise DataError(f"There is no group in {origin} called {chosen!r}. {suggestion(chosen, held)}")
    facts["group"] = chosen
    if group is None:
        facts["group"] += f": the first of {len(held)}"
        advice["group"] = argument("group")
    return table[table["population"].astype(str) == chosen]


def _one_sex(
    table: pd.DataFrame, sex: str | None, origin: str, facts: dict[str, str], advice: dict[str, str]
) -> pd.DataFrame:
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
        facts["sex"] += f": the first of {', '.join(held)}"
        advice["sex"] = argument("sex")
    return select(table, sex=sex or held[0], origin=origin)


def _some_years(table: pd.DataFrame, years: Selection, origin: str, facts: dict[str, str]) -> pd.DataFrame:
    if "period" in table and years is not None:  # `read` has chosen by period, whose year is its middle
        facts["period"] = summarise(table["period"])
    else:
        table = select(table, years=years, origin=origin)
    if "year" in table:
        if (several := table["year"].nunique() > 1) and "deaths" not in table:
            raise DataError(f"In {origin}: the rates of several years cannot be added up. Choose one year.")
        facts["years"] = period_of(table) + (", added up" if several else "")
    return table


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
