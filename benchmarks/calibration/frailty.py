"""The truth is the SAINT law at ages 40–100, near that of U.K. women in 2006, with σ² = 0.16 for the
intervals and no frailty for the tests. The rows for standard errors count only the fits that have one: σ²
has none at 0, and nothing has one after running off, or with inverse Gaussian frailty above σ² = 1. A fit
that ran off has no p-value either, and rejects nothing.
"""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import mortlab as ml
from calibration import Row, population
from mortlab.frailty import FrailtyFit, FrailtyLaw, fit_frailties
from mortlab.frailty.fit import profile_drop
from mortlab.frailty.law import LABELS

AGES = (40, 100)
TRUTH = pd.Series({"a0": -8.5, "a1": 0.015, "a2": 0.00067, "sigma2": 0.16})
WITHOUT_FRAILTY = pd.Series({"a0": -10.16, "a1": 0.068, "a2": 0.00026, "sigma2": 0.0})
INTERVALS, TESTS = 300, 1500


def simulate(size: str, law: FrailtyLaw, count: int, rng: np.random.Generator) -> pd.DataFrame:
    """`count` schedules, one to a year."""
    cells = population(size, AGES)
    cells = cells.assign(deaths=cells["exposure"] * law.hazard(cells["age"] + 0.5)).drop(columns="mx")
    years = pd.DataFrame({"population": size, "sex": "female", "year": range(count)})
    table = years.merge(cells, how="cross")
    return table.assign(deaths=rng.poisson(table["deaths"]))


def covers(fit: FrailtyFit) -> bool:
    """Whether `sigma2_interval` holds the truth. The ends are sought only if the profile is too low."""
    if fit.loglik - fit.profile(TRUTH["sigma2"]).iloc[0] <= profile_drop(0.95):
        return True
    lower, upper = fit.sigma2_interval()
    return lower <= TRUTH["sigma2"] <= upper


def measure(size: str, rng: np.random.Generator) -> Iterator[Row]:
    for frailty in ("gamma", "inverse_gaussian"):
        label = LABELS[frailty]
        with warnings.catch_warnings(action="ignore", category=ml.FitWarning):
            many = fit_frailties(simulate(size, FrailtyLaw(TRUTH, frailty), INTERVALS, rng), frailty)
            null = fit_frailties(
                simulate(size, FrailtyLaw(WITHOUT_FRAILTY, "none"), TESTS, rng), [frailty, "none"]
            )
        fits = [many[key] for key in many.summary.index]
        yield Row(f"Profile interval for σ², {label}", 0.95, [covers(fit) for fit in fits])
        z = pd.DataFrame([(fit.params - TRUTH).abs() / fit.standard_errors for fit in fits])
        yield Row(
            f"σ² ± 1.96 standard errors, {label}",
            0.95,
            z["sigma2"].dropna() < 1.96,
            "With few deaths the likelihood is far from a parabola in σ². Use the profile interval.",
        )
        yield Row(
            f"a0, a1 and a2 ± 1.96 standard errors, {label}",
            0.95,
            (z.iloc[:, :3].dropna() < 1.96).mean(axis=1),
        )
        p_values = null.summary.xs(frailty, level="frailty")["p_value"]
        yield Row(f"Likelihood-ratio test for {label}", 0.05, p_values <= 0.05)

    plain = [null[key] for key in null.summary.index if key[3] == "none"][:INTERVALS]
    z = pd.DataFrame([((fit.params - WITHOUT_FRAILTY).abs() / fit.standard_errors)[:3] for fit in plain])
    yield Row("a0, a1 and a2 ± 1.96 standard errors, no frailty", 0.95, (z < 1.96).mean(axis=1))
    rejected = [fit.lack_of_fit_test()["p_value"] <= 0.05 for fit in plain]
    yield Row("Lack-of-fit test", 0.05, rejected)
