"""The value of a life annuity: discounted survival, added up over the times of payment."""

import warnings
from collections.abc import Iterable
from typing import Literal

import numpy as np
import pandas as pd

from mortlab._core.options import check_choice, check_level, check_number
from mortlab._core.result import add_notes
from mortlab._core.sense import OLDEST
from mortlab._types import FloatArray
from mortlab.annuities.bases import Basis, basis_of
from mortlab.beta_kernel.result import KernelGraduation
from mortlab.errors import DataError, DataWarning, argument
from mortlab.frailty.annuities import force_of_interest
from mortlab.frailty.design import gauss_rule
from mortlab.frailty.law import FrailtyLaw
from mortlab.graduation.intervals import normal_point
from mortlab.graduation.result import Graduation
from mortlab.life_tables.old_ages import LAWS

TIMINGS = ("continuous", "advance", "arrears")
MUCH_EXTRAPOLATED = 0.05  # of the value
LATEST_END = 1000  # a later one is a calendar year, not an age
FEWEST_DEATHS = 5  # without deaths, crude rates would give limits of no width


def annuity(
    basis: Graduation | KernelGraduation | FrailtyLaw | pd.DataFrame,
    age: float | Iterable[float],
    interest: float = 0.03,
    *,
    timing: Literal["continuous", "advance", "arrears"] = "continuous",
    until: float | None = None,
    level: float = 0.95,
    extend: Literal["kannisto", "gompertz"] | None = None,
) -> pd.DataFrame:
    """The value of 1 a year for life, with confidence limits. At no interest, the expectation of life.

    The limits allow for chance in the deaths, by the delta method on the log rates: for a table of counts
    that is Chiang's variance. They allow neither for a wrong law nor for future changes in mortality.

    Parameters
    ----------
    basis
        A graduation of one year, a frailty fit, or a table of deaths and exposure. A life table or a table
        of rates gives values without limits. Within a year of age, a table's deaths are spread evenly.
    age
        The exact age at the start, or several. One inside an open age group gives a warning.
    interest
        The effective yearly rate: 0.03 for 3%.
    timing
        "continuous"; or once a year, in "advance" (an annuity due) or in "arrears".
    until
        The age at which payments stop: the last in arrears falls on it, the last in advance a year before.
        A frailty law otherwise pays until 120.
    level
        Of the confidence limits.
    extend
        The law that carries on rates which stop early, as in `life_table`. Rates that stop before age 99
        need this or `until`. Those that go further are carried on by Kannisto's.

    Returns
    -------
    DataFrame
        `value`, `lower` and `upper` by age. `attrs["notes"]` says what the limits assume and leave out.

    References
    ----------
    Dickson, Hardy and Waters (2020), Actuarial Mathematics for Life Contingent Risks, chapter 5.
    Chiang (1984), The Life Table and Its Applications.

    Examples
    --------
    >>> import mortlab as ml
    >>> men = ml.load("Denmark", sex="male", years=2012, ages=(50, 98), source="bundled")
    >>> value, lower, upper = ml.annuity(ml.graduate(men), [65, 75], interest=0.03).loc[65]
    >>> print(f"{value:.1f}, from {lower:.1f} to {upper:.1f}")
    13.0, from 13.0 to 13.1
    """
    force, reach = force_of_interest(interest), normal_point(check_level(level))
    check_choice("timing", timing, TIMINGS)
    check_choice("extend", extend, (*LAWS, None))
    ages = list(age) if np.iterable(age) and not isinstance(age, str) else [age]
    oldest = max((check_number("age", each, least=0, most=OLDEST) for each in ages), default=0)
    end = np.inf if until is None else check_number("until", until, above=oldest, most=LATEST_END)
    rates = basis_of(basis, end, extend)

    rows, shares = [], []
    for start in map(float, ages):
        times, weights = _payments(rates, start, min(end, rates.edges[-1]), timing, force)
        worth = weights * np.exp(-force * (times - start)) * rates.survival(times, given=start)
        rows.append([worth.sum(), *_limits(rates, start, times, worth, reach)])
        unseen = (times < rates.seen[0]) | (times > rates.seen[1])
        shares.append(worth[unseen].sum() / (worth.sum() or 1))

    notes, (first, last) = list(rates.notes), rates.seen
    if rates.root is not None and np.isnan(rows).any():
        notes.append(f"There are no limits where fewer than {FEWEST_DEATHS} deaths bear on the value.")
    if (share := max(shares, default=0)) > 0.0005:
        beyond = f"below {first:g} and from {last:g} on" if min(ages) < first else f"from {last:g} on"
        notes.append(
            f"The data say nothing of the ages {beyond}. A law stands in for them, and gives {share:.1%} of "
            f"the value at age {ages[np.argmax(shares)]:g}. The limits leave out that it may be the wrong "
            "law there."
        )
        if share > MUCH_EXTRAPOLATED and not extend:
            advice = f"{argument('until', int(last))} stops the payments with the data."
            if min(ages) < first or oldest >= last:
                advice = "Start at an age that the data cover, or supply more ages."
            warnings.warn(f"{notes[-1]} {advice}", DataWarning, stacklevel=2)
    if np.isinf(last) and np.isinf(rates.edges[-1]) and oldest > (top := rates.edges[-2]):
        notes.append(
            f"Age {oldest:g} lies inside the open group {top:g}+, which has one rate for all ages, so the "
            f"value is too high. Pass only the counts or qx below it, with {argument('extend', 'kannisto')}."
        )
        warnings.warn(notes[-1], DataWarning, stacklevel=2)
    if until is not None:
        notes.append(f"Payments stop at age {until:g}: the value and its limits leave out all later life.")
    return add_notes(pd.DataFrame(rows, pd.Index(ages, name="age"), ["value", "lower", "upper"]), *notes)


def _payments(
    basis: Basis, start: float, end: float, timing: str, force: float
) -> tuple[FloatArray, FloatArray]:
    """The ages at which payments fall, and their sizes. A continuous flow becomes a quadrature rule."""
    if not basis.edges[0] <= start < basis.edges[-1]:
        extent = f"start at age {basis.edges[0]:g}" if start < basis.edges[0] else f"end at age {end:g}"
        raise DataError(f"The rates {extent}, so they give no annuity at age {start:g}.")
    last, decay = max(start, basis.edges[-2]), basis.rates[-1] + force
    if decay >= max(1e-3, -force / 10):  # or else negative interest overflows before the end
        end = min(end, last + 30 / decay)  # what is left is below round-off
    elif np.isinf(end):
        raise DataError(f"The last rate is too low for the payments to die out. Give {argument('until')}.")
    if timing == "advance":
        times = start + np.arange(np.ceil(end - start - 1e-9), dtype=np.float64)
        return times, np.ones(len(times))
    if timing == "arrears":
        times = start + np.arange(1, np.floor(end - start + 1e-9) + 1, dtype=np.float64)
        return times, np.ones(len(times))
    knots = np.unique(np.r_[basis.edges, np.linspace(last, end, 5)].clip(start, end))
    nodes, weights = gauss_rule(12)
    steps = np.diff(knots)[:, None]
    return (knots[:-1, None] + steps * nodes).ravel(), (steps * weights).ravel()


def _limits(basis: Basis, start: float, times: FloatArray, worth: FloatArray, reach: float) -> list[float]:
    """The values after the log rates have moved `reach` standard errors in the direction that matters most.

    To first order these are the value ± `reach` standard errors, but they never leave the possible range.
    """
    if basis.root is None:
        return [np.nan, np.nan]
    entered = np.maximum(basis.edges[:-1], start)
    hazard = (np.minimum(times[:, None], basis.edges[1:]) - entered).clip(min=0) * basis.rates
    if basis.deaths is not None and hazard.size and basis.deaths[hazard[-1] > 0].sum() < FEWEST_DEATHS:
        return [np.nan, np.nan]
    effects = worth @ hazard @ basis.root
    worst = basis.root @ effects / (np.linalg.norm(effects) or 1)
    changes = (np.expm1(np.minimum(basis.shift + side * reach * worst, 50)) for side in (1, -1))
    lower, upper = (worth @ np.exp(np.minimum(-hazard @ change, 700)) for change in changes)
    return [min(lower, worth.sum()), max(upper, worth.sum())]
