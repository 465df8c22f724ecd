"""The methods of `graduate`. Each takes the `Counts` of closed cells and returns a `Fit`."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd
import scipy  # its submodules load on first use
from numpy.polynomial import Polynomial

from mortlab._core.cells import mid_age
from mortlab._core.options import check_number, check_whole, refusal
from mortlab._types import FloatArray
from mortlab.errors import DataError
from mortlab.graduation import intervals, poisson_rates
from mortlab.graduation.poisson_rates import Solution
from mortlab.graduation.surface import Counts
from mortlab.graduation.whittaker import Whittaker, whittaker

END_OF_CHILDHOOD = 10
MAX_AGES = 500
MAX_CELLS = 40_000
MAX_DEGREE = 10
MAX_SMOOTHING = 1e15

Limits = intervals.Normal | intervals.Local | Whittaker  # each has `bands` and `limits(band, level)`


@dataclass(frozen=True)
class Fit:
    label: str
    rates: FloatArray
    effective_df: float
    trouble: str  # what went wrong, to follow the words "The graduation"
    names: tuple[str, ...] = ()
    params: FloatArray | None = None
    errors: FloatArray | None = None
    limits: Limits | None = None
    smoothing: float | tuple[float, float] | None = None
    notes: tuple[str, ...] = ()


def _by_age(counts: Counts, parameters: int) -> tuple[FloatArray, FloatArray]:
    """Deaths and exposure, which must be found at enough ages for so many parameters."""
    deaths, exposure = counts.deaths.sum(axis=1), counts.exposure.sum(axis=1)
    for what, values, needed in (("exposure", exposure, parameters + 1), ("deaths", deaths, parameters)):
        if (count := np.count_nonzero(values)) < needed:
            raise DataError(f"This graduation needs {what} at {needed} ages or more; the table has {count}.")
    return deaths, exposure


def against_standard(counts: Counts) -> Fit:
    deaths, exposure = _by_age(counts, 2)
    log_standard = np.log(counts.cells["standard"].to_numpy())
    if np.ptp(log_standard[deaths > 0]) < 1e-9:
        raise DataError("The standard has the same rate at every age with deaths, so no slope can be fitted.")
    design, names, to_powers = _polynomial(log_standard, 1, "beta")
    solution = poisson_rates.maximise(deaths, exposure, design)
    return _parametric("against the standard", solution, names, to_powers)


def gompertz(counts: Counts, degree: int = 1) -> Fit:
    deaths, exposure = _by_age(counts, check_whole("degree", degree, 1, MAX_DEGREE) + 1)
    design, names, to_powers = _polynomial(mid_age(counts.cells), degree, "beta")
    label = "Gompertz" + (f", degree {degree}" if degree > 1 else "")
    return _parametric(label, poisson_rates.maximise(deaths, exposure, design), names, to_powers)


def makeham(counts: Counts, degree: int = 1, makeham_degree: int = 0) -> Fit:
    check_whole("degree", degree, 1, MAX_DEGREE)
    check_whole("makeham_degree", makeham_degree, 0, MAX_DEGREE)
    deaths, exposure = _by_age(counts, degree + makeham_degree + 2)
    design, betas, to_powers = _polynomial(mid_age(counts.cells), degree, "beta")
    added, alphas, added_to_powers = _polynomial(mid_age(counts.cells), makeham_degree, "alpha")
    names, solution = alphas + betas, poisson_rates.makeham(deaths, exposure, design, added)
    label = "Gompertz–Makeham" + (f", degrees {makeham_degree} and {degree}" if len(names) > 3 else "")
    exponential_share = 1 - added @ solution.coefficients[: len(alphas)] / solution.rates
    if exponential_share.max() > 1e4:
        age = counts.ages[exponential_share.argmax()]
        solution.trouble = f"ended on a bound: the rate at age {age:g} falls to zero"
    elif np.sum(exponential_share > 1e-3) <= degree:
        solution.trouble = "ran off: its exponential term fits only the deaths at the end of the range"
    return _parametric(label, solution, names, scipy.linalg.block_diag(added_to_powers, to_powers))


def spline(counts: Counts, df: float | None = None) -> Fit:
    deaths, exposure = _by_age(counts, 3)
    if len(deaths) > MAX_AGES:
        raise DataError(f"The spline takes up to {MAX_AGES} ages; the table has {len(deaths)}.")
    most = np.count_nonzero(deaths)
    if df is not None and not (isinstance(df, Real) and 2 <= df < most):
        raise refusal("df", df, f"at least 2 and below {most}, the ages with deaths")
    solution, limits = poisson_rates.spline(deaths, exposure, smoothing_axis(counts.cells), df)
    if df is not None and abs(solution.effective_df - df) > 1e-3:
        solution.trouble = f"reached {solution.effective_df:.2f} effective parameters, not {df:g}"
    return Fit("smoothing spline", solution.rates, solution.effective_df, solution.trouble, limits=limits)


def whittaker_henderson(counts: Counts, smoothing: object = None) -> Fit:
    deaths, exposure, cells, years = counts
    _by_age(counts, 2)  # refuses too few
    if max(deaths.shape) > MAX_AGES or deaths.size > MAX_CELLS:
        raise DataError(
            f"Whittaker–Henderson takes up to {MAX_AGES} ages or years and {MAX_CELLS:,} cells; "
            f"the table has {len(cells)} by {deaths.shape[1]}."
        )
    weights = None if smoothing is None else _smoothing(smoothing, surface=years is not None)
    positions = [smoothing_axis(cells), np.zeros(1) if years is None else years.to_numpy(dtype=float)]
    fit = whittaker(deaths, exposure, positions, weights)
    along_age, along_year = map(float, fit.smoothing)
    chosen = along_age if years is None else (along_age, along_year)
    rates, trouble = np.exp(fit.log_rates), "" if fit.converged else "did not converge"
    return Fit("Whittaker–Henderson", rates, fit.effective_df, trouble, limits=fit, smoothing=chosen)


def smoothing_axis(cells: pd.DataFrame) -> FloatArray:
    """Age x itself, or x + 30 log(x + 0.1) for a table that starts below age 10.

    Rates fall tenfold in the first year of life and rise fivefold in the teens, then hardly bend. No one
    amount of smoothing suits both, unless the young ages are first spread out.
    """
    middles, starts = mid_age(cells), cells["age"].to_numpy()
    if starts.min() >= END_OF_CHILDHOOD:
        return middles
    return np.asarray(middles + 30 * np.log(np.maximum(middles, starts) + 0.1))


def _smoothing(given: object, *, surface: bool) -> FloatArray:
    """λ for (age, year), from one number for both or from a pair."""
    pair = given if surface and isinstance(given, tuple | list) and len(given) == 2 else (given, given)
    return np.array([check_number("smoothing", value, above=0, most=MAX_SMOOTHING) for value in pair])


def kernel(counts: Counts) -> Fit:
    from mortlab.beta_kernel.fit import graduate_kernel

    result = graduate_kernel(counts.cells)
    q = result.fitted.reindex(counts.ages).to_numpy()
    trouble = "" if result.converged else "did not converge"
    if result.at_bound:
        trouble = "ended on a bound of the bandwidth"
    rates, limits = q / (1 - q / 2), intervals.Local(result, counts.ages.to_numpy())
    return Fit("beta kernel", rates, result.effective_df, trouble, limits=limits, notes=result.notes)


def _polynomial(x: FloatArray, degree: int, letter: str) -> tuple[FloatArray, tuple[str, ...], FloatArray]:
    """A well-conditioned design in x scaled to [-1, 1]; names for the powers of x, and the map to them."""
    scaled = Polynomial([-(x.max() + x.min()), 2]) / np.ptp(x)
    powers, to_powers = range(degree + 1), np.zeros((degree + 1, degree + 1))
    for power in powers:
        to_powers[: power + 1, power] = (scaled**power).coef
    names = tuple(f"{letter}{power}" for power in powers)
    return np.vander(scaled(x), degree + 1, increasing=True), names, to_powers


def _parametric(label: str, solution: Solution, names: tuple[str, ...], to_powers: FloatArray) -> Fit:
    errors, limits = np.full(len(names), np.nan), None
    if not solution.trouble:
        root = poisson_rates.covariance_root(solution.information)
        errors = np.linalg.norm(to_powers @ root, axis=1)
        log_root = solution.slopes @ root / solution.rates[:, None]
        limits = intervals.Normal(np.log(solution.rates), dict.fromkeys(intervals.BANDS, log_root))
    params = to_powers @ solution.coefficients
    return Fit(label, solution.rates, len(names), solution.trouble, names, params, errors, limits)
