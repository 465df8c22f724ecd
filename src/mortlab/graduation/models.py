"""The methods of `graduate`. Each takes closed cells and returns a `Fit`."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd
import scipy  # its submodules load on first use
from numpy.polynomial import Polynomial

from mortlab._core.cells import mid_age
from mortlab._core.options import check_number, refusal
from mortlab._types import FloatArray
from mortlab.errors import DataError
from mortlab.graduation import intervals, poisson_rates
from mortlab.graduation.surface import Counts, age_cells
from mortlab.graduation.whittaker import whittaker

END_OF_CHILDHOOD = 10
MAX_AGES = 500
MAX_CELLS = 40_000
MAX_SMOOTHING = 1e15


@dataclass(frozen=True)
class Fit:
    label: str
    rates: FloatArray
    effective_df: float
    trouble: str  # what went wrong, to follow the words "The graduation"
    names: tuple[str, ...] = ()
    params: FloatArray | None = None
    errors: FloatArray | None = None
    limits: intervals.Limits | None = None
    smoothing: float | tuple[float, float] | None = None
    notes: tuple[str, ...] = ()


def _counts(table: pd.DataFrame, parameters: int) -> tuple[FloatArray, FloatArray]:
    deaths, exposure = (table[name].to_numpy(dtype=float) for name in ("deaths", "exposure"))
    _check_enough(deaths, exposure, parameters)
    return deaths, exposure


def _check_enough(deaths: FloatArray, exposure: FloatArray, parameters: int) -> None:
    for what, values, needed in (("exposure", exposure, parameters + 1), ("deaths", deaths, parameters)):
        if (count := np.count_nonzero(values)) < needed:
            raise DataError(f"This graduation needs {what} at {needed} ages or more; the table has {count}.")


def against_standard(table: pd.DataFrame) -> Fit:
    deaths, exposure = _counts(table, 2)
    log_standard = np.log(table["standard"].to_numpy())
    if np.ptp(log_standard[deaths > 0]) < 1e-9:
        raise DataError("The standard has the same rate at every age with deaths, so no slope can be fitted.")
    design, to_powers = _polynomial(log_standard, 2)
    solution = poisson_rates.log_linear(deaths, exposure, design)
    return _parametric("against the standard", solution, ("beta0", "beta1"), to_powers, _trouble(solution))


def law(table: pd.DataFrame, degree: int, added_terms: int) -> Fit:
    deaths, exposure = _counts(table, degree + 1 + added_terms)
    ages = mid_age(table)
    design, to_powers = _polynomial(ages, degree + 1)
    names = (*(f"alpha{j}" for j in range(added_terms)), *(f"beta{j}" for j in range(degree + 1)))
    if not added_terms:
        solution = poisson_rates.log_linear(deaths, exposure, design)
        label = "Gompertz" + (f", degree {degree}" if degree > 1 else "")
        return _parametric(label, solution, names, to_powers, _trouble(solution))
    added, added_to_powers = _polynomial(ages, added_terms)
    solution = poisson_rates.makeham(deaths, exposure, design, added)
    label = "Gompertz–Makeham" + (f", degrees {added_terms - 1} and {degree}" if len(names) > 3 else "")
    trouble = _trouble(solution)
    exponential_share = 1 - added @ solution.coefficients[:added_terms] / solution.rates
    if exponential_share.max() > 1e4:
        age = table["age"].iloc[exponential_share.argmax()]
        trouble = f"ended on a bound: the rate at age {age:g} falls to zero"
    elif np.sum(exponential_share > 1e-3) <= degree:
        trouble = "ran off: its exponential term fits only the deaths at the end of the range"
    return _parametric(label, solution, names, scipy.linalg.block_diag(added_to_powers, to_powers), trouble)


def spline(table: pd.DataFrame, df: float | None) -> Fit:
    deaths, exposure = _counts(table, 3)
    if len(table) > MAX_AGES:
        raise DataError(f"The spline takes up to {MAX_AGES} ages; the table has {len(table)}.")
    most = np.count_nonzero(deaths)
    if df is not None and not (isinstance(df, Real) and 2 <= df < most):
        raise refusal("df", df, f"at least 2 and below {most}, the ages with deaths")
    solution, limits = poisson_rates.spline(deaths, exposure, smoothing_axis(table), df)
    trouble = _trouble(solution)
    if df is not None and abs(solution.effective_df - df) > 1e-3:
        trouble = f"reached {solution.effective_df:.2f} effective parameters, not {df:g}"
    return Fit("smoothing spline", solution.rates, solution.effective_df, trouble, limits=limits)


def whittaker_henderson(table: pd.DataFrame, counts: Counts, smoothing: object) -> Fit:
    deaths, exposure, ages, years = counts
    _check_enough(deaths.sum(axis=1), exposure.sum(axis=1), 2)
    if max(deaths.shape) > MAX_AGES or deaths.size > MAX_CELLS:
        raise DataError(
            f"Whittaker–Henderson takes up to {MAX_AGES} ages or years and {MAX_CELLS:,} cells; "
            f"the table has {len(ages)} by {deaths.shape[1]}."
        )
    weights = None if smoothing is None else _smoothing(smoothing, surface=years is not None)
    if years is None:
        positions = [smoothing_axis(table), np.zeros(1)]
    else:
        positions = [smoothing_axis(age_cells(table)), years.to_numpy(dtype=float)]
    fit = whittaker(deaths, exposure, positions, weights)
    along_age, along_year = map(float, fit.smoothing)
    return Fit(
        "Whittaker–Henderson",
        np.exp(fit.log_rates),
        fit.effective_df,
        "" if fit.converged else "did not converge",
        limits=fit,
        smoothing=along_age if years is None else (along_age, along_year),
    )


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


def kernel(table: pd.DataFrame) -> Fit:
    from mortlab.beta_kernel.fit import graduate_kernel

    result = graduate_kernel(table)
    q = result.fitted.reindex(table["age"]).to_numpy()
    trouble = "" if result.converged else "did not converge"
    if result.at_bound:
        trouble = "ended on a bound of the bandwidth"
    limits = intervals.Local(result, table["age"].to_numpy())
    return Fit(
        "beta kernel", q / (1 - q / 2), result.effective_df, trouble, limits=limits, notes=result.notes
    )


def _polynomial(x: FloatArray, terms: int) -> tuple[FloatArray, FloatArray]:
    """A well-conditioned design in x scaled to [-1, 1], and the map to coefficients of powers of x."""
    scaled = Polynomial([-(x.max() + x.min()), 2]) / np.ptp(x)
    to_powers = np.zeros((terms, terms))
    for power in range(terms):
        to_powers[: power + 1, power] = (scaled**power).coef
    return np.vander(scaled(x), terms, increasing=True), to_powers


def _trouble(solution: poisson_rates.Solution) -> str:
    return "" if solution.converged else "did not converge: the data do not determine its parameters"


def _parametric(
    label: str, solution: poisson_rates.Solution, names: tuple[str, ...], to_powers: FloatArray, trouble: str
) -> Fit:
    errors, limits = np.full(len(names), np.nan), None
    if not trouble:
        root = poisson_rates.covariance_root(solution.information)
        errors = np.linalg.norm(to_powers @ root, axis=1)
        log_root = solution.slopes @ root / solution.rates[:, None]
        limits = intervals.Normal(np.log(solution.rates), dict.fromkeys(intervals.BANDS, log_root))
    params = to_powers @ solution.coefficients
    return Fit(label, solution.rates, len(names), trouble, names, params, errors, limits)
