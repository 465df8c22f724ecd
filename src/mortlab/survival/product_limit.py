"""The Kaplan–Meier and Nelson–Aalen estimators with all their working, as R's `survfit` gives them."""

import warnings
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mortlab._core.lifetimes import ROUND_OFF, read_lifetimes
from mortlab._core.options import check_choice, check_level
from mortlab._core.result import Result
from mortlab._types import FloatArray
from mortlab.errors import DataWarning


@dataclass(frozen=True, repr=False, eq=False)
class KaplanMeier(Result):
    """A survival curve with pointwise confidence limits of the named kind.

    `table` has a row for each time at which a life ends or is censored: at_risk, deaths, censored,
    survival, se (Greenwood), lower, upper, cumulative_hazard (Nelson–Aalen) and cumulative_hazard_se.
    """

    table: pd.DataFrame
    interval: str
    level: float
    notes: tuple[str, ...] = ()

    @property
    def median(self) -> float:
        """The first time at which survival is a half or less, and NaN if there is none.

        As in R's `print.survfit`, if it is exactly a half and falls later, the middle of that level stretch.
        """
        return _first_at_half(self.table["survival"])

    @property
    def median_interval(self) -> tuple[float, float]:
        """The times at which the lower and the upper limit reach a half, as in R. NaN where one never does.

        This is Brookmeyer and Crowley's interval, at the curve's own `level` and on its own scale.
        """
        return _first_at_half(self.table["lower"]), _first_at_half(self.table["upper"])

    def _title(self) -> str:
        deaths, censored = self.table[["deaths", "censored"]].sum()
        times = (self.median, *self.median_interval)
        median, lower, upper = ("not reached" if np.isnan(time) else f"{time:g}" for time in times)
        return (
            f"Kaplan–Meier: {deaths + censored} lives, {deaths} events, median {median} "
            f"(lower limit {lower}, upper {upper}), {100 * self.level:g}% {self.interval} intervals"
        )

    def _summary(self) -> pd.DataFrame:
        """The steps of the curve: all of them, or 20 evenly spread."""
        steps = self.table[self.table["deaths"] > 0] if self.table["deaths"].any() else self.table.tail(1)
        steps = steps.iloc[np.linspace(0, len(steps) - 1, min(len(steps), 20)).round().astype(int)]
        headings = {"at_risk": "at risk", "se": "standard error"}
        return steps.loc[:, :"upper"].drop(columns="censored").rename(columns=headings)


def kaplan_meier(
    data: pd.DataFrame,
    *,
    time: str = "time",
    event: str | None = "event",
    entry: str | None = None,
    interval: Literal["log", "log-log", "plain"] = "log",
    level: float = 0.95,
) -> KaplanMeier:
    """Estimate a survival curve without assuming a distribution.

    Parameters
    ----------
    data
        One row for each life. For weights or competing risks, use lifelines.
    time, event, entry
        Column names. `event` holds 1 or 0; None means no censoring. A life censored at t is at risk at t, and
        one that enters at t is not. Times that differ only by round-off are tied.
    interval
        The scale on which Greenwood's variance is used (R's `conf.type`). "log" is R's default. "log-log" is
        lifelines' only choice, and keeps its level best in small samples.
    level
        Confidence level.

    Returns
    -------
    KaplanMeier
        With `table`, `median` and `median_interval`. An estimate of 0 has no standard error or limits.

    References
    ----------
    MATH3085/6143 Survival Models, sections 6.2 and 6.3.

    Examples
    --------
    >>> import mortlab as ml
    >>> treated = ml.load_example("gehan").query("treat == '6-MP'")
    >>> curve = ml.survival.kaplan_meier(treated, event="cens")
    >>> curve.median, curve.median_interval
    (23.0, (16.0, nan))
    """
    check_choice("interval", interval, ("log", "log-log", "plain"))
    z = ndtri(0.5 + check_level(level) / 2)
    lives = read_lifetimes(data, time, event, entry)
    times, position, leaving = np.unique(lives.exit, return_inverse=True, return_counts=True)
    deaths = np.bincount(position[lives.died], minlength=times.size)
    at_risk = lives.at_risk(times)
    hazard = deaths / at_risk
    survival = np.cumprod(1 - hazard, dtype=np.float64)
    notes = _gaps(times, survival, lives.at_risk(np.nextafter(times, np.inf)))
    for note in notes:
        warnings.warn(note, DataWarning, stacklevel=2)
    # Greenwood: Var log S = sum of d / (r (r - d))
    log_se = np.sqrt(np.cumsum(hazard / np.where(at_risk > deaths, at_risk - deaths, np.nan)))
    lower, upper = _limits(survival, z * log_se, interval)
    columns = {
        "at_risk": at_risk,
        "deaths": deaths,
        "censored": leaving - deaths,
        "survival": survival,
        "se": survival * log_se,
        "lower": lower,
        "upper": upper,
        "cumulative_hazard": np.cumsum(hazard),
        "cumulative_hazard_se": np.sqrt(np.cumsum(hazard / at_risk)),
    }
    return KaplanMeier(pd.DataFrame(columns, index=pd.Index(times, name="time")), interval, level, notes)


def _first_at_half(curve: pd.Series) -> float:
    reached, passed = (curve.index[curve < 0.5 + margin] for margin in (ROUND_OFF, -ROUND_OFF))
    if reached.empty:
        return np.nan
    return float(reached[0] if passed.empty else (reached[0] + passed[0]) / 2)


def _gaps(times: FloatArray, survival: FloatArray, staying: np.ndarray) -> tuple[str, ...]:
    if (survival[:-1] == 0).any():
        return (
            f"Everyone at risk at time {times[survival == 0][0]:g} died then, so the curve stays at 0 "
            "although others enter later. Start from a later time.",
        )
    if (empty := staying[:-1] == 0).any():
        return (
            f"Nobody is under observation just after time {times[:-1][empty][0]:g}. The curve assumes that "
            "nobody dies until the next life enters, so later values may be too high.",
        )
    return ()


def _limits(survival: FloatArray, log_margin: FloatArray, interval: str) -> FloatArray:
    margins = np.array([-log_margin, log_margin])
    if interval == "plain":
        return np.clip(survival * (1 + margins), 0, 1)
    if interval == "log":
        return np.minimum(survival * np.exp(margins), 1)
    inside = np.where((survival > 0) & (survival < 1), survival, 0.5)  # elsewhere the margin is 0 or NaN
    return survival ** np.exp(margins / np.log(inside))
