"""Estimates of the probability of death over one year of age, from lives seen for parts of it."""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
import scipy  # its submodules load on first use
from numpy.typing import ArrayLike

from mortlab._core.options import check_level
from mortlab._types import FloatArray
from mortlab.errors import DataError, FitWarning
from mortlab.exposure.records import refuse
from mortlab.life_tables.fractional_ages import Assumption, fractional_q

_COLUMNS = ["entry", "exit", "planned_exit", "died"]
_Loglik = Callable[[ArrayLike], FloatArray]


def binomial_loglik(lives: pd.DataFrame, q: ArrayLike, *, assumption: Assumption = "uniform") -> FloatArray:
    """The log-likelihood of each `q`, using only whether each life died before its planned exit.

    `lives` is as for `estimate_q`.
    """
    return _likelihood(_checked(lives), assumption)(q)


def estimate_q(
    lives: pd.DataFrame, *, assumption: Assumption = "uniform", level: float | None = None
) -> pd.DataFrame:
    """Four estimates `q` with their standard errors `se`, and the `exposure` that each divides deaths by.

    `lives` has `entry`, `exit` and `planned_exit`, in years since the birthday (0 to 1), and `died`.
    `planned_exit` is when observation would have ended had the life not died: for a survivor, `exit`.

    - "binomial" (13.1.6): maximum likelihood under `assumption`; error from the observed information.
    - "initial" (13.1.7): deaths over the initial exposure, up to the planned exits; binomial error.
    - "actuarial" (13.1.9): the same with the central exposure plus half a year for each death.
    - "two_state" (13.2.4): 1 - exp(-mu), with mu = deaths over the central exposure; delta-method error.

    An estimate of 0 or 1 is on a bound: it has no standard error, and a FitWarning names it. The two ratios
    can exceed 1, and are capped there.

    With few deaths, q ± 1.96 se covers far less than 95%. A confidence `level` adds `lower` and `upper`
    limits that hold up better: by the likelihood ratio, Clopper and Pearson's for the two ratios, and R's
    `poisson.test` for mu.
    """
    entry, exit_, planned, died = columns = _checked(lives)
    loglik = _likelihood(columns, assumption)
    deaths, central = died.sum(), (exit_ - entry).sum()
    if central == 0:
        raise DataError("In the records: no time is spent under observation.")
    best, error = _maximise(loglik) if deaths else (0.0, np.nan)
    rows = {"binomial": (best, error, np.nan)}
    for name, exposure in (("initial", (planned - entry).sum()), ("actuarial", central + deaths / 2)):
        q = min(deaths / exposure, 1)
        rows[name] = q, np.sqrt(q * (1 - q) / exposure), exposure
    survival = np.exp(-deaths / central)
    rows["two_state"] = 1 - survival, survival * np.sqrt(deaths) / central, central

    table = pd.DataFrame(rows.values(), pd.Index(rows, name="estimator"), ["q", "se", "exposure"])
    if (bound := table["q"].isin([0, 1])).any():
        table.loc[bound, "se"] = np.nan
        names = ", ".join(table.index[bound])
        warnings.warn(f"q is 0 or 1, with no standard error, for: {names}.", FitWarning, stacklevel=2)
    if level is not None:
        tails = (1 - check_level(level)) / 2, (1 + level) / 2
        survivors = np.maximum(table["exposure"].iloc[1:3] - deaths, 0)
        ratios = [scipy.special.betaincinv([deaths, deaths + 1], [n + 1, n], tails) for n in survivors]
        force = scipy.special.gammaincinv([deaths, deaths + 1], tails) / central
        table[["lower", "upper"]] = np.array(
            [_profile_limits(loglik, best, level), *ratios, -np.expm1(-force)]
        )
        table = table.fillna({"lower": 0, "upper": 1})  # no deaths, or no survivors
    return table


def _likelihood(columns: FloatArray, assumption: Assumption) -> _Loglik:
    entry, _, planned, died = columns

    def loglik(q: ArrayLike) -> FloatArray:
        risk = fractional_q(np.asarray(q)[..., None], planned, assumption, start=entry)
        return (scipy.special.xlogy(died, risk) + scipy.special.xlogy(1 - died, 1 - risk)).sum(axis=-1)

    return loglik


def _maximise(loglik: _Loglik) -> tuple[float, float]:
    q = scipy.optimize.fminbound(lambda q: -loglik(q), 0, 1, xtol=1e-12)
    if q > 1 - 1e-6 or loglik(1) >= loglik(q):
        return 1.0, np.nan
    step = 1e-3 * min(q, 1 - q)
    information = float(2 * loglik(q) - loglik(q - step) - loglik(q + step)) / step**2
    return q, information**-0.5 if information > 0 else np.nan


def _profile_limits(loglik: _Loglik, best: float, level: float) -> list[float]:
    least = loglik(best) - scipy.special.chdtri(1, 1 - level) / 2

    def excess(q: float) -> float:
        return max(float(loglik(q) - least), -1e3)  # finite at 0 and 1

    return [end if excess(end) >= 0 else scipy.optimize.brentq(excess, end, best) for end in (0.0, 1.0)]


def _checked(lives: pd.DataFrame) -> FloatArray:
    if not isinstance(lives, pd.DataFrame) or not set(_COLUMNS) <= set(lives) or lives.empty:
        raise DataError(f"Expected a DataFrame of lives with the columns {', '.join(_COLUMNS)}.")
    values = lives[_COLUMNS].apply(pd.to_numeric, errors="coerce").to_numpy(float, na_value=np.nan).T
    entry, exit_, planned, died = values
    refuse(lives, ~np.isin(died, (0, 1)), "the state is unknown: died must be True or False, 1 or 0", "died")
    ordered = (entry >= 0) & (entry <= exit_) & (exit_ <= planned) & (planned <= 1)
    refuse(lives, ~ordered, "the times must satisfy 0 <= entry <= exit <= planned_exit <= 1", *_COLUMNS[:3])
    refuse(
        lives, (died == 0) & (exit_ != planned), "a survivor must leave at its planned exit", *_COLUMNS[1:3]
    )
    refuse(lives, (died == 1) & (entry == planned), "a death has no time at risk", "entry", "planned_exit")
    return values
