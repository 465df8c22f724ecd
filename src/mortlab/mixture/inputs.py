"""Turn what is given to a mixture fit into checked death curves."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mortlab._core.result import notes_of
from mortlab._core.table import as_table, describe, parse_age, schedule, validate
from mortlab.errors import DataError
from mortlab.mixture.deaths import death_curve, death_curves, warn_if_filled

YOUNGEST_OPEN_AGE = 60


class Given(NamedTuple):
    """Death curves as age x year. `counts` has the deaths and exposure behind them, where they are known."""

    dx: pd.DataFrame
    counts: pd.DataFrame | None = None
    name: str = ""
    empty_ages: str = ""


def one_curve(data: pd.Series | pd.DataFrame) -> Given:
    """A Series of deaths, a life table or a tidy table, as the curve of a year called 0."""
    if isinstance(data, pd.Series):
        return Given(_checked_counts(data.to_frame(0), [""]))
    if not isinstance(data, pd.DataFrame) or not {"deaths", "dx", "mx", "qx"} & set(data):
        raise DataError(
            "dx must be a Series of deaths by age, a life table or a table of deaths and exposure. "
            f"This {type(data).__name__} is none of them."
        )
    data = as_table(data)
    data = data if "age" in data else data.assign(age=data.index)
    if "deaths" not in data and "dx" in data:
        if data["age"].duplicated().any():
            raise DataError("This needs one life table, but the ages repeat. Choose one year and sex.")
        life = data.set_index("age")
        curve, note = life["dx"].copy(), ""
        if "lx" in life and not life.empty:  # those who outlive a closed table belong to the open class too
            curve[curve.index.max()] = life["lx"][curve.index.max()]
    else:
        curve, note, filled = death_curve(data if "deaths" not in data else schedule(data))
        warn_if_filled(note, filled)
    counts = validate(data).assign(year=0) if "deaths" in data else None
    return Given(
        _checked_counts(curve.to_frame(0), [""]), counts, data.attrs.get("name") or describe(data), note
    )


def yearly_curves(data: pd.DataFrame) -> Given:
    """An age x year frame or a tidy table, as valid death curves sorted by age and year."""
    if not isinstance(data, pd.DataFrame):
        raise DataError(
            f"dx must be a DataFrame with a row an age and a column a year, not {type(data).__name__}."
        )
    if "deaths" in data or "age" in data:
        given, counts = yearly_curves(death_curves(data)), validate(data)
        return given._replace(counts=counts, name=describe(counts.drop(columns="year")))
    dx = data.set_axis(_labels(data.columns, "year"), axis="columns").sort_index(axis="columns")
    dx = _checked_counts(dx, [f" in {year}" for year in dx.columns])
    return Given(dx, empty_ages=" ".join(notes_of(data)))


def _labels(labels: pd.Index, name: str) -> pd.Index:
    """Ages or years as whole numbers. Text is read too, because headers from a CSV file are text."""
    if labels.empty or labels.nlevels > 1:
        raise DataError(f"dx must be labelled by {name}, with one label for each.")
    read = [parse_age(label)[0] for label in labels] if name == "age" else labels.astype(str)
    numbers = np.asarray(pd.to_numeric(read, errors="coerce"), dtype=float)
    if (bad := ~np.isfinite(numbers) | (np.floor(numbers) != numbers)).any():
        raise DataError(f"In dx: the {name} {str(labels[bad][0])!r} is not a whole number.")
    index = pd.Index(numbers.astype(int), name=name)
    if index.has_duplicates:
        raise DataError(f"In dx: the {name} {index[index.duplicated()][0]} repeats.")
    return index


def _checked_counts(dx: pd.DataFrame, places: list[str]) -> pd.DataFrame:
    dx = dx.set_axis(_labels(dx.index, "age")).sort_index()
    if dx.index[0] != 0:
        raise DataError(
            f"The mixture describes the whole of life, so dx must start at age 0, not {dx.index[0]}."
        )
    if (gaps := np.flatnonzero(np.diff(dx.index) != 1)).size:
        before, after = dx.index[gaps[0] : gaps[0] + 2]
        raise DataError(
            f"In dx: there is a gap in the ages: {before} is followed by {after}. Give single ages."
        )
    numbers = dx if (dx.dtypes == "float64").all() else dx.apply(pd.to_numeric, errors="coerce").astype(float)
    values = numbers.to_numpy()
    present = ~np.isnan(values)
    followed = np.logical_or.accumulate(present[::-1])[::-1]
    for bad, cause in (
        (~present & dx.notna().to_numpy(), "not a number"),
        (~present & followed, "missing, which leaves a gap"),
        (np.isinf(values), "infinite"),
        (values < 0, "negative"),
    ):
        if bad.any():
            age, column = np.argwhere(bad)[0]
            raise DataError(f"In dx: the count at age {age}{places[column]} is {cause}.")
    for place, ages, with_deaths in zip(places, present.sum(axis=0), (values > 0).sum(axis=0), strict=True):
        if with_deaths <= 8:
            raise DataError(f"In dx: {with_deaths} ages have deaths{place}, too few for eight parameters.")
        if ages - 1 < YOUNGEST_OPEN_AGE:
            raise DataError(
                f"In dx: the open class{place} is {ages - 1}+, which hides adult mortality. "
                f"The mixture needs single ages up to {YOUNGEST_OPEN_AGE} at least."
            )
    return numbers[present.any(axis=1)]
