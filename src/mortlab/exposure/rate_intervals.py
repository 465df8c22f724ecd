"""What "aged x" means: three definitions of age, and three days on which it may change."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mortlab._core.options import check_choice
from mortlab.exposure.records import Dates, Spells, dates, refuse

AgeDefinition = Literal["last", "nearest", "next"]
RateInterval = Literal["life", "policy", "calendar"]
Integers = NDArray[np.int64]

_MONTHS_EARLY = {"last": 0, "nearest": 6, "next": 12}
_DAYS_BEFORE_MONTH = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def start_age_offset(age_definition: AgeDefinition = "last", rate_interval: RateInterval = "life") -> float:
    """Exact age at the start of the rate interval, less the recorded age x.

    Deaths and exposure at x estimate q at x + offset and the force of mortality half a year later.
    For policy and calendar years this is a mean, which takes birthdays as spread evenly over the interval.
    """
    check_choice("age_definition", age_definition, _MONTHS_EARLY)
    check_choice("rate_interval", rate_interval, ("life", "policy", "calendar"))
    return (0 if rate_interval == "life" else 0.5) - _MONTHS_EARLY[age_definition] / 12


@dataclass(frozen=True)
class Anniversaries:
    """For each life, the day of the year on which its recorded age goes up.

    In year y that is `day` days after 1 January, or one more if y is a leap year and `after_february`.
    The life then becomes y - `cohort` years old. So 29 February falls on 1 March in common years.
    """

    cohort: Integers
    day: Integers
    after_february: NDArray[np.bool_]

    @classmethod
    def of(cls, when: Dates, months_early: int = 0) -> "Anniversaries":
        distinct, place = _calendar(when)
        months = distinct.astype("datetime64[M]")
        year, month = np.divmod(months.view(np.int64) - months_early, 12)
        day = _DAYS_BEFORE_MONTH[month] + (distinct - months).view(np.int64)
        after_february = day > np.where(month == 1, 59, 58)
        # A day that the month lacks, such as 31 April, becomes the first of the next.
        day = np.minimum(day, _DAYS_BEFORE_MONTH[month + 1])
        return cls(year[place] + 1970, day[place], after_february[place])

    def locate(self, when: Dates) -> tuple[Integers, Integers, Integers]:
        """Each date's year, its days since 1 January, and its days since that year's anniversary."""
        distinct, place = _calendar(when)
        years = distinct.astype("datetime64[Y]")
        year, day = years.view(np.int64) + 1970, (distinct - years).view(np.int64)[place]
        return year[place], day, day - self.day - (self.after_february & is_leap(year)[place])

    def age(self, when: Dates) -> Integers:
        year, _, since = self.locate(when)
        return year - self.cohort - (since < 0)

    def following(self, when: Dates) -> Dates:
        """The first anniversary after each date."""
        year = self.age(when) + self.cohort + 1
        new_year = (year - 1970).astype("datetime64[Y]").astype("datetime64[D]")
        return new_year + (self.day + (self.after_february & is_leap(year))).astype("timedelta64[D]")

    def __getitem__(self, rows: NDArray[np.bool_]) -> "Anniversaries":
        return Anniversaries(self.cohort[rows], self.day[rows], self.after_february[rows])


def age_changes(
    records: pd.DataFrame, lives: Spells, age_definition: AgeDefinition, rate_interval: RateInterval = "life"
) -> Anniversaries:
    """When each life's recorded age goes up: by its birthday, its policy's anniversary or 1 January."""
    start_age_offset(age_definition, rate_interval)
    birthdays = Anniversaries.of(lives.birth, _MONTHS_EARLY[age_definition])
    if rate_interval == "life":
        return birthdays
    if rate_interval == "policy":
        reference = dates(records, "policy_start")
        refuse(records, reference < lives.birth, "the policy starts before birth", "policy_start", "birth")
        early = lives.observed & (lives.entry < reference)
        refuse(records, early, "the life is observed before the policy starts", "entry", "policy_start")
    else:
        reference = lives.birth.astype("datetime64[Y]").astype("datetime64[D]")
    fixed = Anniversaries.of(reference)
    changes = Anniversaries(fixed.cohort - birthdays.age(reference), fixed.day, fixed.after_february)
    unborn = lives.observed & (changes.age(lives.entry) < 0)
    refuse(records, unborn, "the life had no age on 1 January: use age_definition='next'", "birth", "entry")
    return changes


def is_leap(year: Integers) -> NDArray[np.bool_]:
    return (year % 4 == 0) & ((year % 100 != 0) | (year % 400 == 0))


def _calendar(when: Dates) -> tuple[Dates, Integers]:
    """The days spanned and each date's place among them: calendar sums are slow, look-ups fast."""
    days = when.view(np.int64)
    first, last = (days.min(), days.max()) if days.size else (0, 0)
    return np.arange(first, last + 1).view("datetime64[D]"), days - first
