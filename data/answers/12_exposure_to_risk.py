"""The answers to the exercises of notebook 12. Each argument is the lesson's variable of that name."""

import numpy as np

import mortlab as ml
from mortlab.compendium.in_notebook.answers import exercise


@exercise(2, hint="When would life 4 have left, had it not died?", printed="1.00, 0.706")
def my_estimates(D, E, E0):
    return {"force": (D + 1) / E, "q": (D + 1) / (E0 + 8 / 12)}


@my_estimates.route
def from_the_package(at_80):
    changed = at_80.copy()
    changed.loc[4, ["planned_exit", "died"]] = [at_80.loc[4, "exit"] + 8 / 12, True]
    q = ml.exposure.estimate_q(changed)["q"]
    return [-np.log(1 - q["two_state"]), q["initial"]]


@my_estimates.mistake
def same_initial_exposure(D, E, E0):
    """A death stays in the initial exposure until its planned exit."""
    return [(D + 1) / E, (D + 1) / E0]


def nearest(part, new_years):
    return ml.exposure.take_census(part, new_years, age_definition="nearest")


@exercise(3, hint="First move the counts to age last birthday.")
def my_exposure(part, new_years):
    return ml.exposure.exposure_from_census(nearest(part, new_years), census_age="nearest")[70]


@my_exposure.route
def with_equal_years(part, new_years):
    return np.trapezoid(nearest(part, new_years).loc[[70, 71]].mean())


@my_exposure.mistake
def not_moved(part, new_years):
    """That is the exposure at 70 nearest birthday."""
    return np.trapezoid(nearest(part, new_years).loc[70])


@my_exposure.mistake
def moved_the_wrong_way(part, new_years):
    """Someone aged 70 last birthday is never 69 nearest birthday."""
    return np.trapezoid(nearest(part, new_years).loc[[69, 70]].mean())


def one_death(records):
    dead = records[records["died"]]
    bought, died = ((dead[day].dt.month - dead["birth"].dt.month) % 12 for day in ("entry", "exit"))
    return dead[(died > 6) & (bought > died)].head(1)


def age_at_death(records, definition, interval):
    death = one_death(records)
    table = ml.exposure_from_records(death, age_definition=definition, rate_interval=interval)
    return int(table.loc[table["deaths"] > 0, "age"].item())


@exercise(4, hint="The last two take the age on an earlier day.")
def my_ages(records):
    return {
        "last": age_at_death(records, "last", "life"),
        "nearest": age_at_death(records, "nearest", "life"),
        "policy": age_at_death(records, "last", "policy"),
        "calendar": age_at_death(records, "next", "calendar"),
    }


@my_ages.route
def from_exact_ages(records):
    birth, entry, death = one_death(records).iloc[0][["birth", "entry", "exit"]]
    at_entry, at_death = ((day - birth).days / 365.25 for day in (entry, death))
    at_anniversary = at_entry + int(at_death - at_entry)
    return [int(at_death), round(at_death), int(at_anniversary), death.year - birth.year]


@my_ages.mistake
def last_birthday_on_1_january(records):
    """The calendar year here goes by the next birthday, not the last."""
    ways = [("last", "life"), ("nearest", "life"), ("last", "policy"), ("last", "calendar")]
    return [age_at_death(records, *way) for way in ways]


@my_ages.mistake
def nearest_as_last(records):
    """The nearest birthday may be the one still to come."""
    ways = [("last", "life"), ("last", "life"), ("last", "policy"), ("next", "calendar")]
    return [age_at_death(records, *way) for way in ways]
