"""The answers to the exercises of notebook 11. Each argument is the lesson's variable of that name."""

import numpy as np

import mortlab as ml
from mortlab.compendium.in_notebook.answers import exercise


@exercise(1, hint="Which deaths, out of which lives?")
def my_probability(table):
    return table["dx"].loc[85:89].sum() / table["lx"][75]


@my_probability.route
def from_the_probabilities(table):
    p = 1 - table["qx"]
    return p.loc[75:84].prod() * (1 - p.loc[85:89].prod())


@my_probability.mistake
def sure_to_reach_85(table):
    """That is for a person aged 85. One aged 75 must first live that long."""
    return 1 - table["lx"][90] / table["lx"][85]


@my_probability.mistake
def seen_from_birth(table):
    """That is for a life at the start of the table. This one is known to have reached 75."""
    return table["dx"].loc[85:89].sum() / table["lx"].iloc[0]


@my_probability.mistake
def any_time_before_90(table):
    """That counts the deaths before 85 too."""
    return 1 - table["lx"][90] / table["lx"][75]


@my_probability.mistake
def a_year_too_many(table):
    """Those who die aged 90 have passed the 90th birthday."""
    return table["dx"].loc[85:90].sum() / table["lx"][75]


@exercise(1, hint="Use the column T, or add up L.")
def my_years(table):
    return (table["Tx"][75] - table["Tx"][90]) / table["lx"][75]


@my_years.route
def by_the_trapezium_rule(survivors):
    return np.trapezoid(survivors.loc[75:90]) / survivors[75]


@my_years.mistake
def the_whole_term():
    """The person may die before 90."""
    return 15.0


@my_years.mistake
def for_life(table):
    """That counts the years after the 90th birthday too."""
    return table["ex"][75]


@my_years.mistake
def two_expectations(table):
    """Expectations at two ages belong to different numbers of lives, so they cannot be subtracted."""
    return table["ex"][75] - table["ex"][90]


@my_years.mistake
def whole_years(survivors):
    """That counts whole years only. Those who die live a part of their last year."""
    return survivors.loc[76:90].sum() / survivors[75]


@my_years.mistake
def up_to_91(table):
    """The year of age 90 comes after the 90th birthday."""
    return table["Lx"].loc[75:90].sum() / table["lx"][75]


@exercise(2, hint="At 84 only one birthday is left to count.")
def my_curtate(survivors):
    return {x: survivors.loc[x + 1 : 85].sum() / survivors[x] for x in range(80, 85)}


@my_curtate.route
def from_the_package(survivors):
    return ml.life_tables.expectations(survivors, until=85)["curtate"].loc[80:84][::-1]


@my_curtate.mistake
def a_birthday_short(survivors):
    """The 85th birthday counts too."""
    return [survivors.loc[x + 1 : 84].sum() / survivors[x] for x in range(80, 85)]


def risks(survivors, start, stop):
    q = 1 - survivors[95] / survivors[90]
    return {
        rule: float(ml.life_tables.fractional_q(q, stop, rule, start=start, width=5))
        for rule in ml.life_tables.ASSUMPTIONS
    }


@exercise(4, hint="Find the survivors at 92 and at 94 first.")
def my_risks(survivors):
    return risks(survivors, 2, 4)


@my_risks.route
def by_straight_lines(survivors):
    ends = survivors[[90, 95]].to_numpy()
    uniform, logs, inverses = (np.interp([92, 94], [90, 95], y) for y in (ends, np.log(ends), 1 / ends))
    return [1 - at_94 / at_92 for at_92, at_94 in (uniform, np.exp(logs), 1 / inverses)]


@my_risks.mistake
def seen_from_90(survivors):
    """The life is known to have reached 92, so divide by the survivors there."""
    by_94, by_92 = risks(survivors, 0, 4), risks(survivors, 0, 2)
    return [by_94[rule] - by_92[rule] for rule in by_94]


def deferred(survivors, interest, first):
    paid = survivors.loc[first:]
    return paid @ (1 + interest) ** (45.0 - paid.index) / survivors[45]


@exercise(5, hint="Discount each payment to age 45, and weight it by the chance of living to get it.")
def my_pension(survivors, interest):
    return deferred(survivors, interest, 67)


@my_pension.route
def as_a_difference(full, interest):
    for_life, until_67 = (
        ml.annuity(full, 45, interest, timing="advance", until=until)["value"].item() for until in (None, 67)
    )
    return for_life - until_67


@my_pension.mistake
def in_arrears(survivors, interest):
    """The first payment falls on the 67th birthday itself."""
    return deferred(survivors, interest, 68)


@my_pension.mistake
def sure_to_retire(survivors, interest):
    """The person may die before 67."""
    return deferred(survivors, interest, 67) * survivors[45] / survivors[67]
