"""A false alarm is any colour when the model is true to within the tolerance, or the rate is constant."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import mortlab as ml
from calibration import Row, draw, population

AGES, MAPS, STUDY_MAPS = (40, 100), 300, 800
YEARS, SURFACES = 20, 600
TOLERANCE, JUST_INSIDE = 0.02, 0.0199
LAW = ml.frailty.FrailtyLaw({"a0": -8.5, "a1": 0.0148, "a2": 0.00067, "sigma2": 0.16}, "gamma")  # U.K. women
OTHER_RECIPES = {
    'the paper\'s quantile, `"blocks_lives"`': (
        ("equal", "poisson", "blocks_lives"),
        "Equal weights, as below. It aims at one row, but counts so many blocks that it is cautious.",
    ),
    '`quantile="blocks"`': (
        ("equal", "poisson", "blocks"),
        "Too high: it aims at one row, and a map has 21.",
    ),
    '`quantile="pointwise"`': (("equal", "poisson", "pointwise"), "Too high: it aims at one pixel."),
    'the paper\'s quantile and `variance="observed"`': (
        ("equal", "observed", "blocks_lives"),
        "Too high where cells have few deaths: one without any seems perfectly measured.",
    ),
    '`variance="printed"`': (("equal", "printed", "blocks_lives"), "Holds no level: it has no sample size."),
    '`variance="closed_form"`': (
        ("equal", "closed_form", "blocks_lives"),
        "Holds no level: it shrinks with the bandwidth.",
    ),
}


def measure(size: str, rng: np.random.Generator) -> Iterator[Row]:
    truth = population(size, AGES)
    deaths = truth["exposure"] @ truth["mx"]
    truth = truth.assign(mx=LAW.hazard(truth["age"] + 0.5))
    truth["exposure"] *= deaths / (truth["exposure"] @ truth["mx"])
    seeds = rng.integers(2**32, size=MAPS).tolist()

    fits = [ml.fit_frailty(draw(truth, rng)) for _ in seeds]
    alarms = [ml.sizer(fit, seed=seed).coloured > 0 for fit, seed in zip(fits, seeds, strict=True)]
    yield Row("`sizer(fit)`, the default", 0.05, alarms, "Gamma frailty at ages 40–100, refitted each time.")

    exact = ml.fit_frailty(truth.assign(deaths=truth["exposure"] * truth["mx"]))
    maps = ml.sizer_maps.coloured_maps(exact, STUDY_MAPS, draws=199, seed=seeds[0])
    yield Row(
        "`sizer_p_value`, as in the atlas", 0.05, maps[ml.sizer_maps.DEFAULT], "The same, with 199 draws."
    )
    for name, (recipe, remark) in OTHER_RECIPES.items():
        yield Row(f"`sizer(fit)` with {name}", 0.05, maps[recipe], remark)

    flat = truth.assign(mx=deaths / truth["exposure"].sum())
    alarms = [ml.sizer(draw(flat, rng), seed=seed).coloured > 0 for seed in seeds]
    remark = (
        "A constant rate on the same exposures. It errs on the side of caution where cells have few deaths."
    )
    yield Row("`sizer(table)`, the default", 0.05, alarms, remark)

    waved = truth.assign(mx=truth["mx"] * square_wave(truth["age"]))
    maps = (ml.sizer(ml.fit_frailty(draw(waved, rng)), tolerance=TOLERANCE, seed=seed) for seed in seeds)
    remark = (
        "The truth is 1.99% above and below the model, five ages at a time. At most 5 is right, "
        "since the test allows for the worst shape. `least_misfit` is over 2% in just these maps."
    )
    yield Row("`sizer(fit, tolerance=0.02)`", 0.05, [each.coloured > 0 for each in maps], remark)

    surface = pd.concat([truth.assign(year=2000 + year) for year in range(YEARS)], ignore_index=True)
    remark = f"Gamma frailty in each of {YEARS} years, all refitted each time, with 99 draws."
    yield Row("`misfit_map`", 0.05, misfit_alarms(surface, SURFACES, 0, rng), remark)

    surface["mx"] *= square_wave(surface["year"] - surface["age"])
    remark = "The same, 1.99% above and below the model, five cohorts at a time. At most 5 is right."
    alarms = misfit_alarms(surface, SURFACES // 6, TOLERANCE, rng)
    yield Row("`misfit_map(tolerance=0.02)`", 0.05, alarms, remark)


def square_wave(position: pd.Series) -> pd.Series:
    return 1 + JUST_INSIDE * (-1) ** (position // 5)


def misfit_alarms(truth: pd.DataFrame, count: int, tolerance: float, rng: np.random.Generator) -> list[bool]:
    return [
        ml.sizer_maps.misfit_map(draw(truth, rng), tolerance=tolerance, draws=99, seed=seed).p_value <= 0.05
        for seed in rng.integers(2**32, size=count).tolist()
    ]
