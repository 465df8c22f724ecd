"""Kaplan–Meier and survival regression"""

from collections import defaultdict

import numpy as np
import pandas as pd
from scipy.special import ndtri

import mortlab as ml
from calibration import LIVES, Row

SIZE_LABELS = [f"{count:,} lives" for count in LIVES.values()]
REPLICATES = {20: 400, 50: 300, 200: 200, 1000: 100}
Z, SCALE = ndtri(0.975), 0.7
MEDIAN = np.log(2) ** SCALE
# Each family's draws of scale x W, in log T = effect x group + scale x W.
ERRORS = {
    "Exponential": lambda rng, n: np.log(rng.exponential(size=n)),
    "Weibull": lambda rng, n: SCALE * np.log(rng.exponential(size=n)),
    "Log-logistic": lambda rng, n: SCALE * rng.logistic(size=n),
    "Lognormal": lambda rng, n: SCALE * rng.normal(size=n),
}
CURVE = "at the true median; Weibull lives, about a quarter censored"
LIMITS = "the same lives; an upper limit that is not reached counts as infinite"
WALD = "two equal groups; as in R, from the normal approximation, which needs some dozens of deaths"
TEST = "two equal groups that do not differ; R's χ² approximation, which rejects too often at 20 lives"


def study(family, effect, count, rng):
    group = np.arange(count) % 2
    life, end = np.exp(effect * group + ERRORS[family](rng, count)), rng.uniform(0, 4, count)
    return pd.DataFrame({"time": np.minimum(life, end), "event": life < end, "group": group})


def covers(fit, truth):
    return abs(fit.params["group"] - truth) < Z * fit.standard_errors["group"]


def measure(size, rng):
    count, outcomes = LIVES[size], defaultdict(list)
    for _ in range(REPLICATES[count]):
        alike = study("Weibull", 0, count, rng)
        for kind in ("log", "log-log", "plain"):
            curve = ml.survival.kaplan_meier(alike, interval=kind)
            row, (lower, upper) = curve.table.loc[:MEDIAN].iloc[-1], curve.median_interval
            outcomes[f"Kaplan–Meier, {kind} interval", 0.95, CURVE].append(
                row["lower"] <= 0.5 <= row["upper"]
            )
            outcomes[f"Kaplan–Meier median, {kind} interval", 0.95, LIMITS].append(
                lower <= MEDIAN and not upper < MEDIAN
            )
        cox = ml.survival.fit_cox(study("Weibull", 0.5, count, rng), "group")
        outcomes["Cox, interval of the hazard ratio", 0.95, WALD].append(covers(cox, -0.5 / SCALE))
        tests = ml.survival.fit_cox(alike, "group").tests["p_value"]
        for name, p in zip(("likelihood ratio", "Wald", "score"), tests, strict=True):
            outcomes[f"Cox, {name} test", 0.05, TEST].append(p < 0.05)
        for name in ERRORS:
            family = name.lower().replace("-", "")
            fit = ml.survival.fit_accelerated(study(name, 0.5, count, rng), "group", family=family)
            outcomes[f"{name} model, interval of a coefficient", 0.95, WALD].append(covers(fit, 0.5))
            fit = ml.survival.fit_accelerated(study(name, 0, count, rng), "group", family=family)
            outcomes[f"{name} model, likelihood ratio test", 0.05, TEST].append(
                fit.tests["p_value"].iloc[0] < 0.05
            )
    for (what, nominal, remark), values in outcomes.items():
        yield Row(what, nominal, values, remark)
