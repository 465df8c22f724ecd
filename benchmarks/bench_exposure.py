"""Exposure from dated records against a loop over the lives."""

import datetime as dt
from collections import defaultdict
from pathlib import Path

import pandas as pd
from timing import Result, peak_megabytes, seconds

import mortlab as ml
from mortlab.exposure.portfolio import simulate_records

START, END = dt.date(2010, 1, 1), dt.date(2020, 1, 1)
MILLION = 1_000_000
DATES = ("birth", "entry", "exit")


def portfolio(lives: int) -> pd.DataFrame:
    """Lives who enter in the year before the study and are followed through its ten years, or to death."""
    records = simulate_records(lives, start="2009-01-01", end=END, ages=(20, 80))
    earlier = records["entry"] - pd.Timestamp("2009-01-01")
    shift = earlier - earlier % pd.Timedelta(days=365)
    return records.assign(**{name: records[name] - shift for name in DATES})


def _text(dates: pd.Series) -> pd.Series:
    return dates.astype("category").cat.rename_categories(lambda date: str(date.date())).astype(object)


def vectorised(records: pd.DataFrame) -> pd.DataFrame:
    return ml.exposure_from_records(records, start=START, end=END, by_year=True)


def per_life(records: pd.DataFrame) -> dict[tuple[int, int], list[int]]:
    """Deaths and days by (year, age), stepping from each birthday or new year to the next."""
    cells: dict[tuple[int, int], list[int]] = defaultdict(lambda: [0, 0])
    columns = [records[name].fillna(pd.Timestamp(END)).dt.date for name in DATES]
    for birth, entry, exit_, died in zip(*columns, records["died"], strict=True):
        now, stop = max(entry, START), min(exit_, END)
        for year in range(now.year, stop.year + 1):
            try:
                birthday = birth.replace(year=year)
            except ValueError:
                birthday = dt.date(year, 3, 1)
            for age, until in (
                (year - birth.year - 1, birthday),
                (year - birth.year, dt.date(year + 1, 1, 1)),
            ):
                until = min(until, stop)
                if until > now:
                    cells[year, age][1] += (until - now).days
                    now = until
        if died and START <= exit_ < END:
            cells[year, year - birth.year - (exit_ < birthday)][0] += 1
    return cells


def run() -> list[Result]:
    records, tenth = portfolio(MILLION), portfolio(MILLION // 10)
    looped: dict[tuple[int, int], list[int]] = {}
    loop_time = seconds(lambda: looped.update(per_life(tenth)), repeat=1)
    ours = vectorised(tenth).query("exposure > 0")
    found = {(row.year, row.age): [row.deaths, round(row.exposure * 365.25)] for row in ours.itertuples()}
    if found != looped:
        raise AssertionError("The loop and exposure_from_records give different tables.")

    time, tenth_time = seconds(lambda: vectorised(records)), seconds(lambda: vectorised(tenth))
    as_read = records.assign(id=records.index, **{name: _text(records[name]) for name in DATES})
    text_time = seconds(lambda: vectorised(as_read), repeat=1)
    memory = peak_megabytes(
        f"import sys; sys.path.insert(0, {str(Path(__file__).parent)!r})\n"
        "from bench_exposure import *\nvectorised(portfolio(MILLION))"
    )
    task = "a million lives over ten years"
    return [
        Result(
            "Exposure from records against a per-life loop",
            loop_time / tenth_time,
            "times faster",
            f"100,000 lives over ten years, by age and year: {tenth_time:.3f} s against {loop_time:.1f} s "
            "for a loop on datetime.date; every cell agrees to the day",
            at_least=20,
        ),
        Result(
            "Exposure from records: ten times the lives",
            time / tenth_time,
            "times the time",
            f"{time:.2f} s for 1,000,000 lives; the time for 100,000 is partly a fixed cost",
            at_most=13,
        ),
        Result(
            "Exposure from records: dates as text",
            text_time / time,
            "times the time",
            f"the same million lives as read from a CSV file, with ids: {text_time:.2f} s",
        ),
        Result(
            "Exposure from records: peak memory", memory, "MB", f"{task}, with their simulation", at_most=2000
        ),
    ]
