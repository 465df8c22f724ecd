"""Accelerated failure models in the form of R's `survreg`: log T = intercept + x'beta + scale * W.

lifelines fits three of the four families, each in a parameterisation of its own, and not the exponential.
One likelihood serves all four here. It is maximised by `survreg`'s own steps, so that the whole of R's
summary, down to the number of iterations, can be checked.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import compress

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit, log_ndtr

from mortlab._core import newton
from mortlab._core.lifetimes import check_times, read_lifetimes, refuse
from mortlab._core.options import check_choice
from mortlab._types import FloatArray
from mortlab.errors import DataError
from mortlab.survival import regression

# Each error distribution gives log f(w) for a death or log S(w) for a censored life, and two derivatives.
_Terms = tuple[FloatArray, FloatArray, FloatArray]
_Died = NDArray[np.bool_] | bool


def _extreme_value(w: FloatArray, died: _Died) -> _Terms:
    cumulative = np.exp(w)
    return np.where(died, w, 0) - cumulative, died - cumulative, -cumulative


def _logistic(w: FloatArray, died: _Died) -> _Terms:
    p, power = expit(w), 1 + np.asarray(died)
    return np.where(died, w, 0) - power * np.logaddexp(0, w), died - power * p, -power * p * expit(-w)


def _normal(w: FloatArray, died: _Died) -> _Terms:
    log_density, log_survival = -(w**2 + np.log(2 * np.pi)) / 2, log_ndtr(-w)
    hazard = np.exp(log_density - log_survival)
    return (
        np.where(died, log_density, log_survival),
        np.where(died, -w, -hazard),
        np.where(died, -1, hazard * (w - hazard)),
    )


_ERRORS: dict[str, Callable[[FloatArray, _Died], _Terms]] = {
    "exponential": _extreme_value,
    "weibull": _extreme_value,
    "loglogistic": _logistic,
    "lognormal": _normal,
}

FAMILY_NAMES = {"weibull": "Weibull", "loglogistic": "log-logistic"}


@dataclass(frozen=True, repr=False, eq=False)
class AcceleratedFit(regression.Regression):
    """An accelerated failure model.

    `coefficients` holds coef, se, z and p_value for the intercept, the covariates and log_scale (which the
    exponential family lacks). `tests` compares the model with the intercept-only one, whose log-likelihood
    is `null_loglik`. `iterations` counts the Newton steps tried, halved ones included, as `survreg` does.
    `unbounded` names the terms that have no finite estimate.
    """

    family: str
    covariates: tuple[str, ...]
    coefficients: pd.DataFrame
    covariance: pd.DataFrame
    scale: float
    loglik: float
    null_loglik: float
    tests: pd.DataFrame
    iterations: int
    lives: int
    events: int
    unbounded: tuple[str, ...]
    _levels: regression.Levels | None = field(default=None, kw_only=True)
    _data_notes: tuple[str, ...] = field(default=(), kw_only=True)

    @property
    def aic(self) -> float:
        return 2 * (len(self.coefficients) - self.loglik)

    def survival(self, profiles: pd.DataFrame, times: ArrayLike) -> pd.DataFrame:
        """Survival at the given times for each row of covariates."""
        t, coef = check_times(times), self.coefficients["coef"]
        x = regression.design_matrix(profiles, self._levels or dict.fromkeys(self.covariates, ()))
        eta = coef["intercept"] + x @ coef[list(self.covariates)].to_numpy()
        with np.errstate(all="ignore"):  # time 0 is minus infinity on the log scale
            log_survival = _ERRORS[self.family]((np.log(t)[:, None] - eta) / self.scale, False)[0]
        return pd.DataFrame(np.exp(log_survival), pd.Index(t, name="time"), profiles.index)

    def _title(self) -> str:
        return (
            f"Accelerated failure model, {FAMILY_NAMES.get(self.family, self.family)}: {self.lives} lives, "
            f"{self.events} events, log-likelihood {self.loglik:.1f}{self._references}"
        )

    def _summary(self) -> pd.DataFrame:
        return super()._summary().rename({"log_scale": "log scale"})


def fit_accelerated(
    data: pd.DataFrame,
    covariates: str | Iterable[str] = (),
    *,
    family: str = "weibull",
    time: str = "time",
    event: str | None = "event",
) -> AcceleratedFit:
    """Fit an accelerated failure model to right-censored lifetimes, with the conventions of R's `survreg`.

    Parameters
    ----------
    data, covariates, time, event
        As for `fit_cox`. For delayed entry, use lifelines.
    family
        "exponential", "weibull", "loglogistic" or "lognormal".

    Returns
    -------
    AcceleratedFit
        A positive coefficient lengthens life. The Weibull and log-logistic shape is 1/scale. The
        log-likelihood is that of T, not of log T.

    References
    ----------
    MATH3085/6143 Survival Models, sections 7.11 and 7.12.

    Examples
    --------
    >>> import mortlab as ml
    >>> fit = ml.survival.fit_accelerated(ml.load_example("gehan"), "treat", event="cens")
    >>> print(f"{fit.params['treat[control]']:.3f} {fit.scale:.3f}")
    -1.267 0.732
    """
    check_choice("family", family, _ERRORS)
    lives = read_lifetimes(data, time, event, tie=False)
    refuse(data, lives.exit == 0, "must be above 0, since the model is for its logarithm", time)
    x = regression.read_covariates(data, covariates, lives)
    if taken := {"intercept", "log_scale"}.intersection(x.names):
        raise DataError(f"Rename the covariate {taken.pop()!r}: the model has a term of that name.")
    names = ["intercept", *x.names, *(["log_scale"] if family != "exponential" else [])]
    y, design = np.log(lives.exit), np.column_stack([np.ones(len(data)), x.standard])

    if family == "exponential":
        start = np.array([np.log(lives.exit.sum() / lives.died.sum())])
    else:
        start = np.array([y.mean(), np.log(2 * y.std() + 0.1)])  # a wide scale keeps every term finite
    best = null = newton.maximise(_likelihood(y, lives.died, design[:, :1], family), start)
    if x.names:
        # Start as in `survreg` and in a GLM: one weighted step from a perfect fit, at the null model's scale.
        _, slope, curvature = _ERRORS[family](np.zeros(y.size), lives.died)
        log_scale, weighted = null.params[1:], design.T * curvature
        working = y + np.exp(log_scale.sum()) * slope / curvature
        start = np.append(np.linalg.solve(weighted @ design, weighted @ working), log_scale)
        best = newton.maximise(_likelihood(y, lives.died, design, family), start)

    slopes = np.arange(1, 1 + len(x.names))
    to_units = np.eye(len(names))
    to_units[0, slopes], to_units[slopes, slopes] = -x.centre / x.spread, 1 / x.spread
    covariance = to_units @ best.covariance @ to_units.T
    jacobian = float(y[lives.died].sum())
    fit = AcceleratedFit(
        family=family,
        covariates=tuple(x.names),
        coefficients=regression.wald_table(names, to_units @ best.params, covariance),
        covariance=pd.DataFrame(covariance, names, names),
        scale=1.0 if family == "exponential" else float(np.exp(best.params[-1])),
        loglik=best.loglik - jacobian,
        null_loglik=null.loglik - jacobian,
        tests=regression.chi_square_table(len(x.names), likelihood_ratio=2 * (best.loglik - null.loglik)),
        iterations=best.iterations,
        lives=len(data),
        events=int(lives.died.sum()),
        unbounded=tuple(compress(names, best.unbounded)),
        _levels=x.levels,
        _data_notes=x.notes,
    )
    fit._warn()
    return fit


def _likelihood(y: FloatArray, died: NDArray[np.bool_], x: FloatArray, family: str) -> newton.Likelihood:
    """The likelihood of log T in the coefficients and, unless it is fixed at 0, the log of the scale."""
    terms, deaths = x.shape[1], died.sum()

    def evaluate(params: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        log_scale = params[terms:].sum()
        scaled = x / np.exp(log_scale)
        w = y / np.exp(log_scale) - scaled @ params[:terms]
        value, slope, curvature = _ERRORS[family](w, died)
        score = -np.append(slope @ scaled, slope @ w + deaths)
        mixed = curvature * w + slope
        information = np.empty((terms + 1, terms + 1))
        information[:-1, :-1] = -(scaled.T * curvature) @ scaled
        information[-1] = information[:, -1] = -np.append(mixed @ scaled, mixed @ w)
        free = params.size
        return value.sum() - deaths * log_scale, score[:free], information[:free, :free]

    return evaluate
