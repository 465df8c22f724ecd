"""The answers to the exercises of notebook 11. Each argument is the lesson's variable of that name."""

import numpy as np

import mortlab as ml
from mortlab.compendium.in_notebook.answers import exercise


@exercise(1, hint="Which deaths, out of which lives?", printed="0.000141")
def my_probability(elt):
    girls = elt.loc["female"]
    return girls["dx"][3] / girls["lx"][1]


@my_probability.route
def from_the_survivors(elt):
    lives = elt.loc["female", "lx"]
    return (lives[3] - lives[4]) / lives[1]


@my_probability.variant
def from_the_probabilities(elt):
    q = elt.loc["female", "qx"]  # these have more digits than the 14 deaths
    return (1 - q[1]) * (1 - q[2]) * q[3]


@my_probability.mistake
def a_year_early(elt):
    """Between her third and fourth birthdays she is aged 3."""
    girls = elt.loc["female"]
    return girls["dx"][2] / girls["lx"][1]


@exercise(1, hint="Use the column T, or add up L.", printed="2.9991")
def my_years(elt):
    girls = elt.loc["female"]
    return (girls["Tx"][1] - girls["Tx"][4]) / girls["lx"][1]


@my_years.route
def from_the_years_lived(elt):
    girls = elt.loc["female"]
    return girls["Lx"].loc[1:3].sum() / girls["lx"][1]


@my_years.mistake
def two_expectations(elt):
    """Expectations at two ages belong to different numbers of lives, so they cannot be subtracted."""
    expectation = elt.loc["female", "ex"]
    return expectation[1] - expectation[4]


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
