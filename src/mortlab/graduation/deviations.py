"""Tests on the sizes of the deviations of deaths from expected deaths."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri, gammainc, gammaincc, ndtr, ndtri

from mortlab._types import FloatArray
from mortlab.graduation.crude import poisson_limits

ENOUGH_EXPECTED = 5
DRAWS = 10_000
# A textbook p-value stands if its test, at each of these nominal levels, truly rejects no more often than so.
TOLERATED = {0.05: 0.055, 0.01: 0.0125}


class Outcome(NamedTuple):
    """One test of deaths against expected deaths."""

    statistic: float
    p_value: float
    note: str
    df: float = np.nan


def chi_square(deaths: FloatArray, expected: FloatArray, parameters: float = 0) -> Outcome:
    """Equation (16.1): Pearson's test, less one degree of freedom for each fitted parameter."""
    with np.errstate(divide="ignore", over="ignore"):  # a death where none is expected counts as infinite
        terms = np.divide(
            (deaths - expected) ** 2, expected, out=np.zeros(len(deaths)), where=deaths != expected
        )
    statistic = float(terms.sum())
    df = len(deaths) - parameters
    if df < 1:
        cells = "one cell is" if len(deaths) == 1 else f"{len(deaths)} cells are"
        return Outcome(statistic, np.nan, f"{cells} too few to leave a degree of freedom")
    breach = small_counts(expected)
    note = f"the test is unreliable: {breach}" if breach else ""
    return Outcome(statistic, float(chdtrc(df, statistic)), note, df)


def small_counts(expected: FloatArray) -> str:
    """How the expected counts break Cochran's rule, or nothing when they keep it."""
    cells = "1 cell" if len(expected) == 1 else f"{len(expected)} cells"
    if tiny := np.sum(expected <= 1):
        return f"at most one death is expected in {tiny} of {cells}"
    if 5 * (few := np.sum(expected < ENOUGH_EXPECTED)) > len(expected):
        return f"fewer than five deaths are expected in {few} of {cells}"
    return ""


def pooled_starts(expected: FloatArray) -> list[int]:
    """Where groups of cells start so that each expects five deaths. A remainder joins the last group."""
    starts, total = [0], 0.0
    for position, count in enumerate(expected, start=1):
        total += count
        if total >= ENOUGH_EXPECTED:
            starts.append(position)
            total = 0.0
    return starts[:-1] or [0]


def _poisson_p(deaths: FloatArray | float, expected: FloatArray | float) -> FloatArray:
    # Incomplete gamma functions give the Poisson tails, and extend them to fractional deaths.
    at_least = np.where(np.asarray(deaths) > 0, gammainc(deaths, expected), 1.0)
    return np.minimum(1.0, 2 * np.minimum(at_least, gammaincc(deaths + 1, expected)))


def overall(deaths: FloatArray, expected: FloatArray) -> Outcome:
    """Pearson's test of known rates. Where counts are small its p-value is simulated, as R's can be."""
    test = chi_square(deaths, expected)
    if breach := small_counts(expected):
        p = _upper_tail(_simulated(tuple(expected))[0], test.statistic)
        return test._replace(p_value=p, note=f"χ² is unreliable, as {breach}, so the p-value is simulated")
    # A Poisson z² has the variance 2 + 1/expected, which a multiple of χ² can match (Satterthwaite).
    scale, note = 1 + np.mean(0.5 / expected), "the small-count rule holds"
    sizes = chdtrc(test.df / scale, chdtri(test.df, list(TOLERATED)) / scale)
    if np.all(sizes <= list(TOLERATED.values())):
        return test._replace(note=note)
    p = float(chdtrc(test.df / scale, test.statistic / scale))
    return test._replace(p_value=p, note=f"{note}, and χ² is scaled to the variance of counts this small")


def totals(deaths: float, expected: float) -> dict[str, Outcome]:
    lower, upper = poisson_limits(deaths, 0.95)
    interval = f"95% interval {lower / expected:.3f} to {upper / expected:.3f}"
    z, exact = (deaths - expected) / np.sqrt(expected), float(_poisson_p(deaths, expected))
    cumulative = Outcome(z, 2 * ndtr(-abs(z)), f"{deaths:,.0f} deaths, {expected:,.1f} expected")
    if not _total_is_normal(expected):
        cumulative = Outcome(z, exact, f"{cumulative.note}; Poisson tails")
    return {
        "standardised_ratio": Outcome(deaths / expected, exact, interval),
        "cumulative_deviations": cumulative,
    }


@lru_cache(maxsize=8)
def _total_is_normal(expected: float) -> bool:
    reach = -ndtri(np.array(list(TOLERATED)) / 2) * np.sqrt(expected)
    too_many = gammainc(np.floor(expected + reach) + 1, expected)
    too_few = gammaincc(np.ceil(expected - reach).clip(min=0), expected)
    return bool(np.all(too_many + too_few <= list(TOLERATED.values())))


def serial_correlation(z: FloatArray, expected: FloatArray) -> Outcome:
    if len(z) < 3:
        return Outcome(np.nan, np.nan, "needs three deviations or more")
    if np.ptp(z) < 1e-9:
        return Outcome(np.nan, np.nan, "all deviations are the same")
    r = float(_lag_one(z))
    if small_counts(expected):
        return Outcome(
            r, _upper_tail(_simulated(tuple(expected))[1], r), "between neighbouring ages; simulated"
        )
    return Outcome(r, ndtr(-r * np.sqrt(len(z))), "between neighbouring ages")


def _lag_one(z: FloatArray) -> FloatArray:
    centred = z - z.mean(axis=-1, keepdims=True)
    return np.vecdot(centred[..., 1:], centred[..., :-1]) / np.maximum(np.vecdot(centred, centred), 1e-18)


@lru_cache(maxsize=8)
def _simulated(expected: tuple[float, ...]) -> FloatArray:
    """X² and the serial correlation of seeded tables drawn from the standard, each in rising order."""
    rng, mean, found = np.random.default_rng(0), np.array(expected), []
    for _ in range(10):
        z = (rng.poisson(mean, (DRAWS // 10, len(mean))) - mean) / np.sqrt(mean)
        found.append([np.vecdot(z, z), _lag_one(z)])
    return np.sort(np.hstack(found))


def _upper_tail(simulated: FloatArray, observed: float) -> float:
    smaller = np.searchsorted(simulated, observed - 1e-9 * max(1, abs(observed)))  # a tie is as extreme
    return float((1 + DRAWS - smaller) / (1 + DRAWS))


def most_extreme(ages: np.ndarray, deaths: FloatArray, expected: FloatArray, z: FloatArray) -> Outcome:
    p = _poisson_p(deaths, expected)
    worst = np.lexsort((-np.abs(z), p))[0]
    adjusted = 1.0 if p[worst] == 1 else -np.expm1(len(z) * np.log1p(-p[worst]))
    note = f"at age {ages[worst]:g}; {np.sum(np.abs(z) > 1.96)} of {len(z)} lie beyond ±1.96"
    return Outcome(z[worst], adjusted, note)
