"""Cox regression with the whole of R's `summary(coxph(...))`."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import compress
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mortlab._core import newton
from mortlab._core.lifetimes import Lifetimes, read_lifetimes
from mortlab._core.options import check_choice, check_level
from mortlab._types import FloatArray
from mortlab.errors import DataError
from mortlab.survival import regression
from mortlab.survival.partial_likelihood import PartialLikelihood, centred_by_cohort


@dataclass(frozen=True, repr=False, eq=False)
class CoxFit(regression.Regression):
    """A proportional hazards model.

    `coefficients` holds coef, se, z, p_value, hazard_ratio and its lower and upper limits. `tests` holds
    the likelihood_ratio, wald and score tests of no effect. `baseline` is the cumulative hazard of a life
    whose covariates are `centre`, their means. `unbounded` names the terms that have no finite estimate.
    """

    coefficients: pd.DataFrame
    covariance: pd.DataFrame
    tests: pd.DataFrame
    concordance: float
    concordance_se: float
    loglik: float
    baseline: pd.Series
    centre: pd.Series
    ties: str
    level: float
    lives: int
    events: int
    unbounded: tuple[str, ...]
    _levels: regression.Levels | None = field(default=None, kw_only=True)
    _log_baseline: FloatArray | None = field(default=None, kw_only=True)  # `baseline` itself can overflow
    _data_notes: tuple[str, ...] = field(default=(), kw_only=True)

    def survival(self, profiles: pd.DataFrame) -> pd.DataFrame:
        """Survival by time for each row of covariates: R's `survfit(fit, newdata)`."""
        x = regression.design_matrix(profiles, self._levels or dict.fromkeys(self.centre.index, ()))
        eta = (x - self.centre.to_numpy()) @ self.params.to_numpy()
        with np.errstate(divide="ignore", over="ignore"):  # survival is then exactly 1 or 0
            logs = np.log(self.baseline.to_numpy()) if self._log_baseline is None else self._log_baseline
            return pd.DataFrame(np.exp(-np.exp(logs[:, None] + eta)), self.baseline.index, profiles.index)

    def _title(self) -> str:
        return (
            f"Cox model, {self.ties.title()} ties: {self.lives} lives, {self.events} events, "
            f"{100 * self.level:g}% limits{self._references}"
        )


def fit_cox(
    data: pd.DataFrame,
    covariates: str | Iterable[str],
    *,
    time: str = "time",
    event: str | None = "event",
    entry: str | None = None,
    ties: Literal["efron", "breslow"] = "efron",
    level: float = 0.95,
) -> CoxFit:
    """Fit a proportional hazards model, with the conventions of R's `coxph`.

    Parameters
    ----------
    data
        One row for each life. For strata, weights, clusters or competing risks, use lifelines.
    covariates
        Column names. Text and categorical columns are factors: each level but the first gets a term such as
        "treat[control]". Text is sorted; a categorical keeps its order, and is coded alike if it is ordered.
    time, event, entry
        Column names. `event` holds 1 or 0; None means no censoring. A life that enters at t is not at risk
        at t. Times that differ only by round-off are tied.
    ties
        The rule for tied deaths, in the likelihood and in the baseline.
    level
        Confidence level of the hazard ratios.

    Returns
    -------
    CoxFit
        With late entry, time grows with lives x distinct death times: for 100,000 lives use lifelines.

    References
    ----------
    MATH3085/6143 Survival Models, sections 7.2 to 7.9.

    Examples
    --------
    >>> import mortlab as ml
    >>> fit = ml.survival.fit_cox(ml.load_example("gehan"), "treat", event="cens")
    >>> print(f"{fit.params['treat[control]']:.4f}")
    1.5721
    """
    check_choice("ties", ties, ("efron", "breslow"))
    z = ndtri(0.5 + check_level(level) / 2)
    lives = read_lifetimes(data, time, event, entry)
    x = regression.read_covariates(data, covariates, lives)
    if not x.names:
        raise DataError("A Cox model needs at least one covariate. Without any, use kaplan_meier.")

    # Only differences within risk sets count, so they set the scale on which the search runs.
    within = centred_by_cohort(lives, x.standard)
    scale = np.where(within.std(axis=0) > 1e-12, within.std(axis=0), 1)
    likelihood, spread = PartialLikelihood(lives, within / scale, ties), x.spread * scale
    null = np.zeros(len(x.names))
    null_loglik, score, information = likelihood(null)
    regression.check_identifiable(information / len(data), x.names, " among the lives at risk")
    best = newton.maximise(likelihood, null)

    covariance = best.covariance / np.outer(spread, spread)
    table = regression.wald_table(x.names, best.params / spread, covariance)
    with np.errstate(over="ignore"):  # the limits of an unbounded term are 0 and infinity
        for name, shift in (("hazard_ratio", 0), ("lower", -z), ("upper", z)):
            table[name] = np.exp(table["coef"] + shift * table["se"])
    tests = regression.chi_square_table(
        len(x.names),
        likelihood_ratio=2 * (best.loglik - null_loglik),
        wald=float(best.params @ best.information @ best.params),
        score=float(score @ np.linalg.solve(information, score)),
    )
    risk = (x.standard * (best.params / scale)).sum(axis=1)  # row by row, so that equal lives tie exactly
    concordance, concordance_se = _concordance(lives, risk)
    times = pd.Index(np.union1d(0, lives.exit), name="time")
    log_jumps = np.full(len(times), -np.inf)
    log_jumps[times.searchsorted(likelihood.times)] = likelihood.log_jumps(risk)
    log_baseline = np.logaddexp.accumulate(log_jumps)
    with np.errstate(over="ignore"):
        baseline = pd.Series(np.exp(log_baseline), times, name="cumulative_hazard")
    fit = CoxFit(
        coefficients=table,
        covariance=pd.DataFrame(covariance, x.names, x.names),
        tests=tests,
        concordance=concordance,
        concordance_se=concordance_se,
        loglik=best.loglik,
        baseline=baseline,
        centre=pd.Series(x.centre, x.names),
        ties=ties,
        level=level,
        lives=len(data),
        events=int(lives.died.sum()),
        unbounded=tuple(compress(x.names, best.unbounded)),
        _levels=x.levels,
        _log_baseline=log_baseline,
        _data_notes=x.notes,
    )
    fit._warn()
    return fit


def _concordance(lives: Lifetimes, risk: FloatArray) -> tuple[float, float]:
    """Harrell's C, and its infinitesimal jackknife standard error as in R's `concordance`.

    Each death is paired with every life that is at risk then and outlives it. Equal risks score a half.
    """
    ranks, times = np.unique(risk, return_inverse=True)[1], np.union1d(lives.entry, lives.exit)
    # Places in time, at which deaths come just before the censorings and entries that tie with them.
    entry, leave = 2 * times.searchsorted(lives.entry) + 1, 2 * times.searchsorted(lives.exit) + ~lives.died
    when, dead = leave[lives.died], ranks[lives.died]
    # Each life against the deaths that it outlives, and then each death against the lives that outlive it.
    pairs, lead = _compare(when, dead, leave, ranks) - _compare(when, dead, entry, ranks)
    outlived = _compare(entry, ranks, when, dead) - _compare(leave, ranks, when + 1, dead)
    pairs[lives.died] += outlived[0]
    lead[lives.died] -= outlived[1]
    if not pairs.any():
        return np.nan, np.nan
    agreeing = (pairs + lead) / 2
    concordance = agreeing.sum() / pairs.sum()
    influence = (agreeing - concordance * pairs) / (pairs.sum() / 2)
    return float(concordance), float(np.linalg.norm(influence))


def _compare(places: np.ndarray, ranks: np.ndarray, before: np.ndarray, rank: np.ndarray) -> np.ndarray:
    """For each query: how many `places` are `before` it, and how many more of those rank above it than below.

    Two ranks differ first in one binary digit, so one sorted search for each digit counts every pair.
    """
    span, lead = max(places.max(), before.max()) + 1, np.zeros(len(rank), dtype=int)
    for digit in range(int(max(ranks.max(), rank.max())).bit_length()):
        keys, rivals = np.sort((ranks >> digit) * span + places), (rank >> digit) ^ 1
        found = keys.searchsorted(rivals * span + before) - keys.searchsorted(rivals * span)
        lead += np.where(rivals & 1, found, -found)
    return np.array([np.sort(places).searchsorted(before), lead])
