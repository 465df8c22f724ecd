"""A continuous annuity at 3%, from deaths at ages 50–99 unless a row says otherwise.

The true value is the integral of a smooth hazard: the usual truth, with or without a swell of 25% around age
62, or the law that is fitted. Payments stop at 100 unless they are for life. From Denmark's size up the
limits are so narrow that small errors count: an extension by a slightly wrong law, or a law's taking the
central rate for the hazard at mid-year.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid

import mortlab as ml
from calibration import SIZES, Row, draw, population, true_rate
from calibration.graduation import gompertz, swell

AGES = [65, 80]
SMOOTHERS = ("whittaker", "spline", "kernel")
STEPS = 100  # in a year of age
LAW = ml.frailty.FrailtyLaw(pd.Series({"a0": -9.0, "a1": 0.04, "a2": 5e-4, "sigma2": 0.16}), "gamma")
Hazard = Callable[[np.ndarray], np.ndarray]


def usual(x: np.ndarray) -> np.ndarray:
    return true_rate(x - 0.5)


def kannisto(x: np.ndarray) -> np.ndarray:
    return gompertz(x) / (1 + gompertz(x))


def as_it_is(table: pd.DataFrame) -> pd.DataFrame:
    return table


def measure(size: str, rng: np.random.Generator) -> Iterator[Row]:
    whittaker, spline, kernel = (partial(ml.graduate, method=name) for name in SMOOTHERS)
    standard = _truth(size, usual, 99, 100, is_open=False)[0].set_index("age")["mx"] ** 1.1
    by_standard = partial(ml.graduate, method="standard", standard=standard)
    to_100, extended = {"until": 100}, {"extend": "kannisto"}
    for name, fit, hazard, last, options, count, design in (
        ("Counts", as_it_is, usual, 99, to_100, 600, ""),
        ("Counts, for life", _open_at_the_top, usual, 99, {}, 400, "The last group is 99+"),
        ("Counts to 89, extended", as_it_is, kannisto, 89, extended, 400, "Kannisto's law is true"),
        ("Whittaker–Henderson", whittaker, swell, 99, to_100, 600, "With the swell"),
        ("The same to 89, extended", whittaker, usual, 89, extended, 300, "The law is a little wrong"),
        ("Spline", spline, swell, 99, to_100, 300, "With the swell"),
        ("Gompertz", partial(ml.graduate, method="gompertz"), gompertz, 99, to_100, 300, "The law is true"),
        ("Gamma frailty", ml.fit_frailty, LAW.hazard, 99, to_100, 600, "The law is true"),
        ("Against a standard", by_standard, usual, 99, to_100, 600, "The formula is true"),
        ("Beta kernel", kernel, swell, 99, to_100, 300, "With the swell; Whittaker–Henderson's limits"),
    ):
        truth, values = _truth(size, hazard, last, options.get("until", 130), fit is _open_at_the_top)
        found = [ml.annuity(fit(draw(truth, rng)), AGES, **options) for _ in range(count)]
        for age in AGES:
            covered = [each["lower"][age] <= values[age] <= each["upper"][age] for each in found]
            yield Row(f"{name}: at {age}", 0.95, covered, design)


def _open_at_the_top(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(open_interval=table["age"] == table["age"].max())


def _truth(size: str, hazard: Hazard, last: int, until: int, is_open: bool) -> tuple[pd.DataFrame, dict]:
    """The central rates of the hazard, and its annuities."""
    x = np.linspace(50, 130, 80 * STEPS + 1)
    alive = np.exp(-cumulative_trapezoid(hazard(x), x, initial=0))
    years = cumulative_trapezoid(alive, x, initial=0)
    edges = np.r_[0 : last - 49, 80 if is_open else last - 49] * STEPS
    truth = population(size, (50, last)).assign(mx=-np.diff(alive[edges]) / np.diff(years[edges]))
    if size == SIZES[0]:
        truth["exposure"] *= 500 / (truth["exposure"] @ truth["mx"])
    worth = alive * 1.03**-x
    paid = {age: slice((age - 50) * STEPS, (until - 50) * STEPS + 1) for age in AGES}
    return truth, {age: np.trapezoid(worth[when], x[when]) / worth[when][0] for age, when in paid.items()}
