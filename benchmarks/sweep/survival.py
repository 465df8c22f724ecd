"""Kaplan–Meier and the regressions, on a few lifetimes drawn from each schedule's rates."""

import numpy as np
import pandas as pd

import mortlab as ml
from sweep import Method

TERMS = ["group", "score"]


def study(table, late=False):
    """From 8 to 80 lives with a rare group, censoring and ties. The same table gives the same lives."""
    rng = np.random.default_rng(int(table["deaths"].sum()))
    count = int(8 * 10 ** rng.random())
    rates = (table["deaths"] / table["exposure"].where(table["exposure"] > 0)).fillna(1).to_numpy()
    group, score = rng.choice(["a", "b", "c"], count, p=[0.5, 0.4, 0.1]), rng.normal(size=count)
    years, cumulative = np.arange(len(rates) + 1), np.append(0, np.cumsum(rates + 1e-9))
    entry = late * np.floor(rng.uniform(0, 0.7 * len(rates), count))
    reached = np.interp(entry, years, cumulative) + rng.exponential(size=count) / np.exp(0.3 * score)
    death, end = np.interp(reached, cumulative, years), entry + rng.uniform(0, 2 * len(rates), count)
    time = np.floor(np.minimum(death, end)) + 1
    event = death < np.minimum(end, len(rates))
    return pd.DataFrame({"entry": entry, "time": time, "event": event, "group": group, "score": score})


def falls_from_one_to_zero(curves):
    values = np.asarray(curves)
    return ((values >= 0) & (values <= 1)).all() and (np.diff(values, axis=0) <= 0).all()


def curve_faults(table, estimate):
    curve = estimate.table
    if not falls_from_one_to_zero(curve["survival"]):
        yield "not a survival curve"
    alive = curve[curve["survival"] > 0]
    if not (alive["survival"].between(alive["lower"], alive["upper"]) & (alive["upper"] <= 1)).all():
        yield "the curve leaves its limits"
    if (curve["survival"][curve.index < estimate.median] < 0.5 - 1e-9).any():
        yield "the curve is below a half before the median"


def regression_faults(fit, curves):
    if not (fit.standard_errors < 20).all() or not (fit.params.abs() < 30).all():
        yield "an estimate or its standard error is absurd"
    if not fit.tests["p_value"].between(0, 1).all() or (fit.tests["statistic"] < -1e-9).any():
        yield "an impossible test"
    if not falls_from_one_to_zero(curves):
        yield "not a survival curve"


def cox(late):
    return Method(
        "fit_cox" + ", late entry" * late,
        lambda table: ml.survival.fit_cox(study(table, late), TERMS, entry="entry"),
        lambda table, fit: regression_faults(fit, fit.survival(study(table, late))),
        sample=400,
        unsound=0.15,
    )


def accelerated(family):
    return Method(
        f"fit_accelerated, {family}",
        lambda table: ml.survival.fit_accelerated(study(table), TERMS, family=family),
        lambda table, fit: regression_faults(fit, fit.survival(study(table), [0, 1, 10, 100])),
        sample=250,
        unsound=0.07,
    )


def kaplan_meier(late):
    def run(table):
        return ml.survival.kaplan_meier(study(table, late), entry="entry")

    return Method("kaplan_meier" + ", late entry" * late, run, curve_faults, sample=400)


METHODS = [
    *(method(late) for method in (kaplan_meier, cox) for late in (False, True)),
    *map(accelerated, ("exponential", "weibull", "loglogistic", "lognormal")),
]
