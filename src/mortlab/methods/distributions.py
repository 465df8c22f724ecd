"""The course's five lifetime distributions, translated into SciPy's."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from mortlab.errors import DataError
from mortlab.methods.lifetimes import check_choice, check_number, check_times

__all__ = ["distribution", "survival_functions"]

_FAMILIES: dict[str, tuple[tuple[str, ...], Callable[..., Any]]] = {
    "exponential": (("beta",), lambda beta: stats.expon(scale=1 / beta)),
    "weibull": (("alpha", "beta"), lambda alpha, beta: stats.weibull_min(alpha, scale=1 / beta)),
    "loglogistic": (("alpha", "beta"), lambda alpha, beta: stats.fisk(alpha, scale=1 / beta)),
    "lognormal": (("mu", "sigma2"), lambda mu, sigma2: stats.lognorm(np.sqrt(sigma2), scale=np.exp(mu))),
    "gompertz": (("alpha", "beta"), lambda alpha, beta: stats.gompertz(alpha / beta, scale=1 / beta)),
}


def distribution(family: str, **parameters: float) -> Any:
    """A frozen SciPy distribution, from the parameters of the MATH3085 notes.

    `beta` multiplies time, so it is the reciprocal of what SciPy and R's `dweibull` call the scale.

    - "exponential" (beta): S(t) = exp(-beta t)
    - "weibull" (alpha, beta): S(t) = exp(-(beta t)^alpha)
    - "loglogistic" (alpha, beta): S(t) = 1 / (1 + (beta t)^alpha)
    - "lognormal" (mu, sigma2): log T is normal with mean mu and variance sigma2
    - "gompertz" (alpha, beta): the hazard is alpha exp(beta t)
    """
    check_choice("family", family, _FAMILIES)
    names, build = _FAMILIES[family]
    if set(parameters) != set(names):
        given = ", ".join(parameters) or "nothing"
        raise DataError(f"The {family} distribution takes {' and '.join(names)}, but was given {given}.")
    return build(*(check_number(name, parameters[name], -np.inf if name == "mu" else 0) for name in names))


def survival_functions(lifetime: Any, times: ArrayLike) -> pd.DataFrame:
    """Density, survival, hazard and cumulative hazard of a frozen SciPy distribution, by time.

    The hazard is NaN so far out in the tail that SciPy's survival function is 0.
    """
    t = check_times(times)
    with np.errstate(all="ignore"):  # a density may be 0 or infinite at time 0
        log_density, log_survival = lifetime.logpdf(t), lifetime.logsf(t)
        functions = {
            "density": np.exp(log_density),
            "survival": np.exp(log_survival),
            "hazard": np.where(np.isfinite(log_survival), np.exp(log_density - log_survival), np.nan),
            "cumulative_hazard": np.abs(log_survival),
        }
    return pd.DataFrame(functions, index=pd.Index(t, name="time"))
