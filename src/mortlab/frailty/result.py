"""A fitted frailty law: its errors, profile likelihood, rival peaks and notes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortlab._core.options import check_level
from mortlab._core.result import Caution, Result, warn_of
from mortlab._core.table import REQUIRED, describe
from mortlab._types import FloatArray
from mortlab.errors import DataError, FitWarning
from mortlab.frailty import diagnosis, search
from mortlab.frailty.diagnosis import ABSURD_SIGMA2, PLAIN_MISFIT, SECOND_BRANCH, parameter_count
from mortlab.frailty.law import LABELS, PARAMETERS, FrailtyLaw
from mortlab.frailty.likelihood import SIGMA2_LIMIT, Likelihood

FIRST_ADULT_AGE = 30
FOR_ADULTS = f"The law is one of adult mortality: fit it from age {FIRST_ADULT_AGE} or later."
_FAULTY_DATA = "Look for misreported ages, a war or an epidemic."
LEAST_EXPECTED = 5  # deaths, for a cell to count in the chi-square test
GROSS_DISPERSION = 2  # at which an interval that allowed for it would be 40% wider
USABLE = ("converged", "on a bound")


@dataclass(frozen=True, eq=False, repr=False)
class FrailtyFit(Result, FrailtyLaw):
    """A frailty law together with the cells it was fitted to.

    `table` holds those cells, sorted by age. `open_age_left_out` is the first age of an open group that was
    set aside, or None. `status` is one of:

    - "converged": a maximum inside the parameter space.
    - "on a bound": a maximum with sigma2 at 0, or with a1 or a2 held at 0 by `nonnegative`.
    - "ran off": the best fit has absurd parameters: sigma2 above 10, a mean frailty below 0.01 at the first
      age, or frailty on a baseline with a0 above 3. The curve fits the ages observed, but is no credible
      account of frailty. See `credible`.
    - "not converged": the search stopped short of a maximum.
    - "given": the parameters came from `at`, and were not estimated.
    """

    table: pd.DataFrame
    offset: float
    nonnegative: bool
    status: str
    open_age_left_out: float | None = None
    _below_absurd_peak: float | None = None

    @property
    def converged(self) -> bool:
        """Whether this is a maximum with usable parameters. It may lie on a bound."""
        return self.status in USABLE

    @property
    def notes(self) -> tuple[str, ...]:
        """How the fit ended, if not at an ordinary maximum, and whether the law misses the data."""
        if self.status == "given":
            return ("These parameters were given, not fitted.",)
        notes = self._complaints(self._likelihood, self.loglik)
        if self.status == "on a bound":
            held = " and ".join(f"{name} = 0" for name in self._names if self.params[name] == 0)
            notes.insert(0, f"{self._subject} ended on a bound: {held}.")
        if self.converged and self._on_second_branch:
            notes.append(
                f"{self._subject} has no standard errors: with a variance above {SECOND_BRANCH} there is "
                "often a rival peak, and they would be far too small. `sigma2_interval()` spans all peaks."
            )
        notes += self._misfit_notes()
        if (gap := self._below_absurd_peak) is not None:
            notes.append(f"{self._subject} is the best credible peak. An absurd one is {gap:.2f} higher.")
        return tuple(notes)

    @cached_property
    def expected(self) -> pd.Series:
        """Expected deaths E mu by age."""
        ages, exposure = self.table["age"].to_numpy(), self.table["exposure"].to_numpy(float)
        expected = exposure * np.where(exposure > 0, self.hazard(ages + self.offset), 0)
        return pd.Series(expected, pd.Index(ages, name="age"), name="expected")

    @cached_property
    def loglik(self) -> float:
        """The sum of D log(mu) - E mu. R's Poisson `logLik` adds a constant of the data."""
        ages, deaths = self.table["age"].to_numpy(), self.table["deaths"].to_numpy(float)
        log_hazard = self._log_hazard(ages + self.offset)
        return float(deaths @ log_hazard - self.expected.to_numpy().sum())

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2 k - 2 loglik, with k = 4 parameters, or 3 without frailty."""
        return diagnosis.akaike(self.loglik, self.frailty)

    @cached_property
    def standard_errors(self) -> pd.Series:
        """From the observed information; all NaN unless the fit converged.

        Inverse Gaussian frailty with sigma2 above 1 has none either: intervals from them would miss the truth
        more often than not.

        A parameter on a bound has NaN. The others' errors still allow for it, since the data do not fix it
        there, and use the expected information, since the slope is not 0. For sigma2, `sigma2_interval` is
        the better guide.
        """
        errors = np.full(4, np.nan)
        if self.converged and not self._on_second_branch:
            likelihood, params, free = self._likelihood, self.params.to_numpy(), slice(len(self._names))
            at = likelihood.derivatives(likelihood.to_theta(params), np.array([0]))
            information = (at.expected if self.status == "on a bound" else at.observed)[0, free, free]
            scale = np.sqrt(np.abs(np.diag(information)))
            if np.linalg.eigvalsh(information / np.outer(scale, scale))[0] > 1e-12:
                to_params = likelihood.to_params[free, free]
                errors[free] = np.sqrt(np.diag(to_params @ np.linalg.solve(information, to_params.T)))
            errors[(params == 0) & np.isfinite(likelihood.lower)] = np.nan
        return pd.Series(errors, PARAMETERS, name="standard_error")

    def log_hazard_gradient(self) -> pd.DataFrame:
        """Derivatives of log mu in each cell (rows) by each parameter of the model (columns)."""
        likelihood = self._likelihood
        gradient = likelihood.log_hazard(likelihood.to_theta(self.params.to_numpy()))[1][0]
        by_params = np.linalg.solve(likelihood.to_params.T, gradient)[: len(self._names)]
        return pd.DataFrame(by_params.T, self.expected.index, self._names)

    def at(self, params: Mapping[str, float] | pd.Series) -> "FrailtyFit":
        """The same model and cells with other parameters, for example a published set. Nothing is fitted."""
        given = pd.Series(params)
        if unknown := [name for name in given.index if name not in PARAMETERS]:
            raise DataError(f"Unknown parameter {unknown[0]!r}: use a0, a1, a2 and sigma2.")
        return replace(self, params={**self.params, **given.dropna()}, status="given")

    def profile(self, sigma2: ArrayLike) -> pd.Series:
        """The profile log-likelihood: at each sigma2, the most that any baseline reaches."""
        self._needs_frailty("a profile likelihood")
        grid = pd.to_numeric(np.ravel(sigma2), errors="coerce").astype(float)
        if not grid.size or not ((grid >= 0) & (grid <= SIGMA2_LIMIT)).all():
            raise DataError(f"Give values of sigma2 between 0 and {SIGMA2_LIMIT:g}.")
        heights = search.profile(self._likelihood, grid).loglik
        return pd.Series(heights, pd.Index(grid, name="sigma2"), name="loglik")

    def sigma2_interval(self, level: float = 0.95) -> tuple[float, float]:
        """The profile-likelihood interval for sigma2, as R's `confint` gives for a GLM.

        It runs from the smallest to the largest value that the data allow, across any dip between two peaks.
        The upper end is infinite when even sigma2 = 10,000 is allowed. It assumes the model, and warns if the
        `lack_of_fit_test` rejects that with a dispersion above 2.
        """
        from scipy.optimize import brentq

        self._needs_frailty("an interval for sigma2")
        check_level(level)
        warn_of(self._misfit_notes(), FitWarning)
        peaks = self.local_maxima()
        top, drop = peaks["loglik"].iloc[0], profile_drop(level)
        cut = top - drop
        known = dict(zip(search.GRID, search.profile(self._likelihood, search.GRID).loglik, strict=True))
        for sigma2, height in zip(peaks["sigma2"], peaks["loglik"], strict=True):
            known[sigma2] = max(height, known.get(sigma2, -np.inf))
        grid, heights = np.array(sorted(known.items())).T

        def excess(sigma2: float) -> float:
            """On the square-root scale the profile is nearly straight, so few steps find the end."""
            if sigma2 not in known:
                known[sigma2] = search.profile(self._likelihood, np.array([sigma2])).loglik[0]
            return math.sqrt(drop) - math.sqrt(max(top - known[sigma2], 0))

        first, last = np.flatnonzero(heights >= cut)[[0, -1]]
        lower = brentq(excess, grid[first - 1], grid[first], xtol=1e-7) if first else 0.0
        upper = brentq(excess, grid[last], grid[last + 1], xtol=1e-7) if last + 1 < len(grid) else math.inf
        return lower, upper

    def likelihood_ratio_test(self) -> pd.Series:
        """Test against no frailty: the `statistic`, twice the gain in log-likelihood, and its `p_value`.

        The null value sigma2 = 0 is on the boundary, so the statistic is 0 half of the time and chi-squared
        with one degree of freedom otherwise (Self and Liang, 1987). Inverse Gaussian frailty mimics no
        frailty again as sigma2 grows, and chance peaks out there would double the rate of false alarms. So a
        peak above sigma2 = 1 is held to two degrees of freedom, and a fit that ran off has no p-value (NaN).
        """
        self._needs_frailty("a test against no frailty")
        if self.status == "given":
            raise DataError("A likelihood-ratio test needs fitted parameters, but these were given.")
        gain = self.loglik - self.profile(0).iloc[0] if self.params["sigma2"] > 0 else 0.0
        statistic = max(0.0, 2 * gain)
        p_value = diagnosis.frailty_p_value(statistic, self.params["sigma2"], self.frailty)
        return pd.Series({"statistic": statistic, "p_value": p_value if self.converged else math.nan})

    def lack_of_fit_test(self) -> pd.Series:
        """Pearson's test, on the cells that expect five deaths: `statistic`, `df`, `p_value`, `dispersion`.

        The dispersion is the statistic over its degrees of freedom, and is about 1 where the law holds.
        """
        from scipy.special import chdtrc

        expected, deaths = self.expected.to_numpy(), self.table["deaths"].to_numpy(float)
        counted = expected >= LEAST_EXPECTED
        statistic = ((deaths - expected)[counted] ** 2 / expected[counted]).sum()
        df = counted.sum() - (0 if self.status == "given" else parameter_count(self.frailty))
        p_value, dispersion = (chdtrc(df, statistic), statistic / df) if df > 0 else (math.nan, math.nan)
        return pd.Series({"statistic": statistic, "df": df, "p_value": p_value, "dispersion": dispersion})

    def local_maxima(self) -> pd.DataFrame:
        """The distinct maxima within 10 units of the highest, best first, with loglik and status."""
        peaks = search.local_maxima(self._likelihood, self.frailty, within=10)
        found = diagnosis.tabulate(self._likelihood, peaks, self.frailty)
        found = found.sort_values("loglik", ascending=False, ignore_index=True)
        drop = found["loglik"].iloc[0] - found["loglik"]
        distinct = (drop.diff().fillna(1) > 1e-4) & (drop < 10)
        return found[distinct & ((found["status"] != "not converged") | (drop == 0))].reset_index(drop=True)

    def credible(self) -> "FrailtyFit":
        """This fit or, if it ran off, the best credible peak that the data support about as well.

        That peak must lie within 1.92 of the highest, and so inside the 95% confidence set. Without one, the
        fit that ran off comes back.
        """
        if self.status != "ran off":
            return self
        peaks = self.local_maxima()
        peaks = peaks[peaks["status"].isin(USABLE) & (peaks["loglik"] > self.loglik - profile_drop(0.95))]
        if peaks.empty:
            return self
        best = peaks.iloc[0]
        gap = max(0.0, self.loglik - best["loglik"])
        return replace(self, params=best, status=best["status"], _below_absurd_peak=gap)

    def _title(self) -> str:
        ages, open_age = self.table["age"], self.open_age_left_out
        who = ", ".join(filter(None, [describe(self.table), f"ages {ages.min():g}–{ages.max():g}"]))
        left_out = "" if open_age is None else f" (open group {open_age:g}+ left out)"
        return f"Fit with {LABELS[self.frailty]}: {who}{left_out}; {self.status}"

    def _summary(self) -> pd.DataFrame:
        estimates = {**self.params[list(self._names)], "log-likelihood": self.loglik, "AIC": self.aic}
        return pd.DataFrame({"estimate": estimates, "standard error": self.standard_errors}, list(estimates))

    def _complaints(self, likelihood: Likelihood, loglik: float) -> list[str]:
        """The notes that `fit_frailty` warns of. It has both arguments at hand, which saves time."""
        faults = []
        if self.status == "ran off":
            # In words, since the likelihood hardly determines such parameters.
            why = "hardly anybody of average frailty would reach the first age"
            if self.params["sigma2"] > ABSURD_SIGMA2:
                why = f"sigma2 is above {ABSURD_SIGMA2}"
            faults.append(f"ran off to absurd parameters: {why}. credible() looks for another peak.")
        elif self.status == "not converged":
            faults.append("did not converge. Try other ages, or another frailty.")
        if (misfit := diagnosis.relative_misfit(likelihood, loglik)[0]) > PLAIN_MISFIT:
            ages, deaths, _ = cell_columns(self.table)
            excess = np.abs(np.sqrt(deaths) - np.sqrt(self.expected.to_numpy()))
            faults.append(
                f"misses the rates by about {misfit:.0%} beyond chance, most plainly at age "
                f"{ages[excess.argmax()]:g}. {FOR_ADULTS if ages[0] < FIRST_ADULT_AGE else _FAULTY_DATA}"
            )
        elif likelihood.ages[0] < 1 and self.hazard(0) > 2 * self.hazard(0.5):
            faults.append(f"falls too steeply at age 0 for one rate to stand for that year. {FOR_ADULTS}")
        return [Caution(f"{self._subject} {fault}") for fault in faults]

    def _misfit_notes(self) -> list[str]:
        test = self.lack_of_fit_test()
        if not (self.converged and test["p_value"] < 0.05):
            return []
        note = (
            f"{self._subject} fails the chi-square test: {test['statistic']:.0f} on {test['df']:.0f} degrees "
            f"of freedom, a dispersion of {test['dispersion']:.1f}. Its standard errors and intervals assume "
            "the model, so they are too narrow. See how the estimates move with the first age."
        )
        return [Caution(note) if test["dispersion"] > GROSS_DISPERSION else note]

    @property
    def _on_second_branch(self) -> bool:
        return self.frailty == "inverse_gaussian" and self.params["sigma2"] > SECOND_BRANCH

    @property
    def _subject(self) -> str:
        who = describe(self.table)
        return f"The fit with {LABELS[self.frailty]}" + (f" ({who})" if who else "")

    @property
    def _names(self) -> tuple[str, ...]:
        return PARAMETERS[: parameter_count(self.frailty)]

    @cached_property
    def _likelihood(self) -> Likelihood:
        ages, deaths, exposure = cell_columns(self.table)
        return Likelihood(ages + self.offset, deaths, exposure, self.frailty, self.nonnegative)

    def _needs_frailty(self, what: str) -> None:
        if self.frailty == "none":
            raise DataError(f"For {what}, fit frailty='gamma' or 'inverse_gaussian'.")


def profile_drop(level: float) -> float:
    """How far the profile log-likelihood falls at the ends of an interval: 1.92 for 95%."""
    return NormalDist().inv_cdf((1 - level) / 2) ** 2 / 2


def cell_columns(cells: pd.DataFrame) -> list[FloatArray]:
    return [cells[name].to_numpy(float) for name in REQUIRED]
