"""Exact exposure to risk from dated records of individual lives."""

import warnings

import numpy as np
import pandas as pd

from mortlab._core.result import add_notes
from mortlab._types import FloatArray
from mortlab.errors import DataError, DataWarning
from mortlab.exposure.rate_intervals import (
    AgeDefinition,
    Anniversaries,
    Integers,
    RateInterval,
    age_changes,
    is_leap,
    start_age_offset,
)
from mortlab.exposure.records import DAYS_PER_YEAR, Date, Spells, day, groups, spells

_AMOUNTS = ["deaths", "exposure", "initial_exposure"]
_DOUBLING_DAYS = 9 * DAYS_PER_YEAR  # adult mortality doubles about every nine years of age


def exposure_from_records(
    records: pd.DataFrame,
    *,
    start: Date | None = None,
    end: Date | None = None,
    by_year: bool = False,
    age_definition: AgeDefinition = "last",
    rate_interval: RateInterval = "life",
) -> pd.DataFrame:
    """Turn one record per life into the tidy table: age, deaths, exposure and initial_exposure.

    Days: a life is observed from `entry` up to, but not on, `exit`. A year of exposure is 365.25 days.

    Ages: a life born on 29 February has its birthday on 1 March in common years. A death counts at the
    age and in the year of its date, so a death on a birthday counts at the new age.

    Parameters
    ----------
    records
        The dates `birth`, `entry` and `exit` (datetimes or ISO text) and `died` (True/False or 1/0). A
        missing `exit` means that the life is still observed, and needs `end`. Records with the same `id` are
        spells of one life and must not overlap. An impossible record raises a DataError that names its row.
    start, end
        The study runs from `start` up to, but not on, `end`. So the year 2013 is start="2013-01-01",
        end="2014-01-01". Set `start` to the day from which deaths are recorded: lives who joined earlier
        are in the records only because they survived until then.
    by_year
        Split the table by calendar `year`.
    age_definition
        Age "last", "nearest" or "next" birthday.
    rate_interval
        When the age is taken: on the day itself ("life"), on the latest anniversary of the column
        `policy_start` ("policy"), or on the latest 1 January ("calendar").

    Returns
    -------
    DataFrame
        Split by `population` and `sex` if the records have them. `exposure` is the central exposed to risk.
        `initial_exposure` adds, in the cell of each death, the time from the death to the end of that year of
        age, or to `end` if that comes first. With another definition of age than the default, `age` is the
        age as so recorded, and `start_age` the exact age at which its interval starts: see
        `ml.exposure.start_age_offset`. Deaths in a cell with no exposure at all get half a day each, as
        `attrs["notes"]` then says.

    Warns
    -----
    DataWarning
        If over a year of exposure precedes the first death, and several deaths were due in it.

    References
    ----------
    MATH3085/6143 *Survival Models*, sections 14.1 and 14.5–14.9. R's `survival::pyears` and
    `Epi::splitLexis` do the same job.

    Examples
    --------
    >>> import mortlab as ml
    >>> six = ml.load_example("course_six_lives")
    >>> table = ml.exposure_from_records(six, start="2013-01-01", end="2014-01-01")
    >>> table[["age", "deaths", "exposure"]].round(2)
       age  deaths  exposure
    0   79       0      0.99
    1   80       2      3.00
    2   81       0      0.17
    """
    offset = start_age_offset(age_definition, rate_interval)
    lives = spells(records, start, end)
    group, labels = groups(records)
    changes = age_changes(records, lives, age_definition, rate_interval)
    if not (seen := lives.observed).any():
        raise DataError("In the records: no life is under observation during the study.")
    if not seen.all():
        lives = Spells(lives.birth[seen], lives.entry[seen], lives.exit[seen], lives.died[seen])
        group, changes = group[seen], changes[seen]

    _warn_of_time_before_deaths(lives)
    cells = _days_by_triangle(group, changes, lives)
    deaths = _deaths(group, changes, lives, end)
    keys = ["group", "year", "age"] if by_year else ["group", "age"]
    table = pd.concat([cells, deaths]).groupby(keys)[_AMOUNTS].sum()
    table = _with_empty_ages(table).astype({"deaths": int}).reset_index()

    notes = []
    if (unexposed := (table["deaths"] > 0) & (table["exposure"] == 0)).any():
        table.loc[unexposed, "exposure"] = table["deaths"] / 2
        table.loc[unexposed, "initial_exposure"] -= table["deaths"] / 2
        notes.append(
            f"At age {table['age'][unexposed].iloc[0]} there is a death but no exposure, as on a birthday: "
            f"{table['deaths'][unexposed].sum()} such death(s) were given half a day of exposure each."
        )
    table["initial_exposure"] += table["exposure"]
    table[_AMOUNTS[1:]] /= DAYS_PER_YEAR
    if (age_definition, rate_interval) != ("last", "life"):
        table["start_age"] = table["age"] + offset
    return add_notes(labels.iloc[table.pop("group")].reset_index(drop=True).join(table), *notes)


def _warn_of_time_before_deaths(lives: Spells) -> None:
    """Records often give the day of joining, long before deaths were kept. That time is no exposure.

    The deaths due before the first are those that the later ones imply, allowing for age.
    """
    if not lives.died.any():
        return
    opened, first = lives.entry.min(), lives.exit[lives.died].min()
    if (first - opened).astype(int) <= DAYS_PER_YEAR:
        return
    split = np.clip(first, lives.entry, lives.exit)
    at_entry, at_split, at_exit = (
        np.exp2((when - lives.birth).view(np.int64) / _DOUBLING_DAYS).sum()
        for when in (lives.entry, split, lives.exit)
    )
    deaths, later = lives.died.sum(), (at_exit - at_split) / (at_exit - at_entry)
    # Each death falls in the later part with the chance `later`.
    due = deaths * (1 / later - 1) if later > 0 else 0
    if deaths > 1 and due >= 5 and later**deaths < 0.05:
        years = (split - lives.entry).view(np.int64).sum() / DAYS_PER_YEAR
        warnings.warn(
            f"Exposure begins on {opened}, but the first death is on {first}, after {years:,.0f} "
            f"person-years in which about {due:,.0f} deaths were due. If deaths are recorded only from some "
            "date, pass it as `start`: otherwise the rates are too low.",
            DataWarning,
            stacklevel=3,
        )


def _days_by_triangle(group: Integers, changes: Anniversaries, lives: Spells) -> pd.DataFrame:
    """Days lived in each Lexis triangle, at a cost that does not depend on how long lives are followed.

    Each calendar year of a cohort has two triangles: before the anniversary and after it. The days that a
    life spends crossing one are linear in its anniversary. So we count lives in at the triangle of entry
    and out at that of exit, keep running totals of lives and anniversaries, and correct for the two ends.
    """
    years = np.array([lives.entry.min(), lives.exit.max()]).astype("datetime64[Y]").view(np.int64) + 1970
    year = np.arange(years[0], years[1] + 1).repeat(2)
    after = np.arange(len(year)) % 2
    oldest, cohorts = changes.cohort.min(), np.ptp(changes.cohort) + 1
    line, lines = pd.factorize(group * cohorts + changes.cohort - oldest)

    totals = np.zeros((4, len(lines) * len(year)))
    for sign, when in ((1, lives.entry), (-1, lives.exit)):
        in_year, since_new_year, since_anniversary = changes.locate(when)
        passed = since_anniversary >= 0
        cell = line * len(year) + 2 * (in_year - years[0]) + passed
        into_triangle = np.where(passed, since_anniversary, since_new_year)
        weights = None, changes.day, changes.after_february, into_triangle
        totals += sign * np.array([np.bincount(cell, weight, totals.shape[1]) for weight in weights])

    by_line: FloatArray = totals.reshape(4, len(lines), len(year))
    crossing, anniversary_days, after_february = by_line[:3].cumsum(axis=2)
    before = anniversary_days + is_leap(year) * after_february
    days = np.where(after, crossing * (365 + is_leap(year)) - before, before) - by_line[3]
    row, column = np.nonzero(days)
    age = year[column] - (lines[row] % cohorts + oldest) - 1 + after[column]
    return pd.DataFrame(
        {"group": lines[row] // cohorts, "year": year[column], "age": age, "exposure": days[row, column]}
    )


def _deaths(group: Integers, changes: Anniversaries, lives: Spells, end: Date | None) -> pd.DataFrame:
    """One row per death, with the days that it adds to the initial exposure."""
    when, changes = lives.exit[lives.died], changes[lives.died]
    until = changes.following(when)
    if end is not None:
        until = np.minimum(until, day(end, "end"))
    return pd.DataFrame(
        {
            "group": group[lives.died],
            "year": changes.locate(when)[0],
            "age": changes.age(when),
            "deaths": 1,
            "initial_exposure": (until - when).view(np.int64).astype(float),
        }
    )


def _with_empty_ages(table: pd.DataFrame) -> pd.DataFrame:
    """Add empty cells between each schedule's lowest and highest age, so that it has no gaps."""
    cells = table.index.to_frame(index=False)
    spans = cells.groupby(list(cells.columns[:-1]))["age"].agg(["min", "max"])
    full = spans.index.repeat(spans["max"] - spans["min"] + 1).to_frame(index=False)
    full["age"] = np.concatenate([np.arange(low, high + 1) for low, high in spans.to_numpy()])
    return table.reindex(pd.MultiIndex.from_frame(full), fill_value=0)
