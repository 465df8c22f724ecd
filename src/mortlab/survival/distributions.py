"""The course's five lifetime distributions, translated into SciPy's."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortlab._core.lifetimes import check_times
from mortlab._core.options import check_choice, check_number
from mortlab.errors import DataError

_PARAMETERS = {
    "exponential": ("beta",),
    "weibull": ("alpha", "beta"),
    "loglogistic": ("alpha", "beta"),
    "lognormal": ("mu", "sigma2"),
    "gompertz": ("alpha", "beta"),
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
    from scipy import stats

    check_choice("family", family, _PARAMETERS)
    names = _PARAMETERS[family]
    if set(parameters) != set(names):
        given = ", ".join(parameters) or "nothing"
        raise DataError(f"The {family} distribution takes {' and '.join(names)}, but was given {given}.")
    if family == "lognormal":
        mu = check_number("mu", parameters["mu"], above=-700, below=700)  # beyond, exp(mu) is 0 or infinite
        return stats.lognorm(np.sqrt(check_number("sigma2", parameters["sigma2"], above=0)), scale=np.exp(mu))
    scale = 1 / check_number("beta", parameters["beta"], above=0)
    if family == "exponential":
        return stats.expon(scale=scale)
    alpha = check_number("alpha", parameters["alpha"], above=0)
    if family == "gompertz":
        return stats.gompertz(alpha * scale, scale=scale)
    return (stats.weibull_min if family == "weibull" else stats.fisk)(alpha, scale=scale)


def survival_functions(lifetime: Any, times: ArrayLike) -> pd.DataFrame:
    """Density, survival, hazard and cumulative hazard of a frozen SciPy distribution, by time.

    The hazard is NaN so far out in the tail that SciPy's survival function is 0.
    """
    if not hasattr(lifetime, "logpdf"):
        raise DataError(f"Expected a continuous distribution, as `distribution` returns, not {lifetime!r}.")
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
