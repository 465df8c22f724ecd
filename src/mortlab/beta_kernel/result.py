"""The result of a kernel graduation: intervals, residuals and export."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaincinv, ndtri

from mortlab._core.options import check_choice, check_level
from mortlab._core.result import Result
from mortlab._types import FloatArray
from mortlab.beta_kernel.inputs import Labelled
from mortlab.beta_kernel.misfit import KINDS, residuals
from mortlab.beta_kernel.model import Model
from mortlab.beta_kernel.smoother import Smoother
from mortlab.errors import DataError

BANDS = ("pointwise", "bonferroni", "sidak", "local")


@dataclass(frozen=True, repr=False, eq=False)
class KernelGraduation(Result):
    """Graduated probabilities of death: Series by age, or DataFrames age x year.

    `qx`, or `fitted`, holds the probabilities and `mx` the central rates that go with them.
    On a surface `bandwidth`, `sensitivity` and `local_factors` are (age, year) pairs. `exposure` is the
    initial exposure, and `standard_error` is None without it. `effective_df` is the trace of the smoother.
    `at_bound` names the parameters that ended on a bound; `notes` has each rule used, and each warning.
    """

    observed: Labelled
    exposure: Labelled | None
    fitted: Labelled
    standard_error: Labelled | None
    bandwidth: float | tuple[float, float]
    sensitivity: float | tuple[float, float]
    local_factors: pd.Series | tuple[pd.Series, pd.Series]
    cv_score: float
    effective_df: float
    converged: bool
    at_bound: tuple[str, ...]
    notes: tuple[str, ...]
    population: str
    _keys: dict[str, Any] = field(kw_only=True)
    _model: Model = field(kw_only=True)

    @property
    def qx(self) -> Labelled:
        return self._like(self.fitted.to_numpy(), "qx")

    @property
    def mx(self) -> Labelled:
        """m = q / (1 - q/2), which undoes the initial exposure E + D/2."""
        return self._like((self.fitted / (1 - self.fitted / 2)).to_numpy(), "mx")

    @property
    def params(self) -> pd.Series:
        """The bandwidths and sensitivities, as in "age_bandwidth"."""
        names = [f"{axis.name}_{name}" for name in ("bandwidth", "sensitivity") for axis in self.fitted.axes]
        return pd.Series(np.append(self.bandwidth, self.sensitivity), names, name="estimate")

    def interval(self, band: str = "pointwise", *, level: float = 0.95) -> tuple[Labelled, Labelled]:
        """Lower and upper limits for q. Use "local" unless you are redoing the paper.

        "local" covers, cell by cell, the kernel's average of the true q. That is not the true q itself where
        the curve is steep or bends. It holds with few deaths nearby, or none. The average is always of
        untransformed rates, so a fit under a transform can lie outside.

        "pointwise" is the paper's equation (10), and "bonferroni" and "sidak" widen it for all cells at once.
        These three allow neither for smoothing bias nor for few deaths, and often fall far short of `level`.
        """
        band = check_choice("band", band, BANDS)
        check_level(level)
        if self.standard_error is None:
            raise DataError("Intervals need the exposure. Pass it to graduate_kernel.")
        if band == "local":
            return self._gamma_limits(level)
        cells = self.fitted.size
        alpha = {
            "pointwise": 1 - level,
            "bonferroni": (1 - level) / cells,
            "sidak": -np.expm1(np.log(level) / cells),
        }[band]
        reach = -ndtri(alpha / 2) * self.standard_error
        return (self.fitted - reach).clip(lower=0), (self.fitted + reach).clip(upper=1)

    def residuals(self, kind: str = "working") -> Labelled:
        """Residuals as in the paper's Table 1 (R's `restype`). Only cells without data have NaN.

        "working" is q - fitted, "proportional" q / fitted - 1 and "response" actual minus expected deaths.
        "pearson" and "deviance" are those of the binomial model. The last three need the exposure.
        """
        exposure = None if self.exposure is None else self.exposure.to_numpy()
        kind = check_choice("kind", kind, KINDS)
        return self._like(residuals(kind, self.observed.to_numpy(), self.fitted.to_numpy(), exposure))

    def to_frame(self, *, level: float = 0.95) -> pd.DataFrame:
        """One row for each cell: its labels, observed and fitted, and with exposure all four intervals.

        The population, sex and year of a tidy table are kept, so that several graduations can be stacked.
        """
        columns = {"observed": self.observed, "fitted": self.fitted}
        if self.exposure is not None:
            columns |= {"initial_exposure": self.exposure, "standard_error": self.standard_error}
            for band, prefix in zip(BANDS, ("", "bonferroni_", "sidak_", "local_"), strict=True):
                columns[f"{prefix}lower"], columns[f"{prefix}upper"] = self.interval(band, level=level)
        values = {name: np.ravel(column) for name, column in columns.items()}
        labels = pd.MultiIndex.from_product(self.fitted.axes).to_frame(index=False)
        return pd.DataFrame({**self._keys, **labels, **values})

    def _title(self) -> str:
        extent = ", ".join(f"{axis.name}s {axis[0]:g}–{axis[-1]:g}" for axis in self.fitted.axes)
        who = self.population.rpartition(", ")[0] if "years" in extent else self.population
        return f"Beta kernel graduation{' of ' + who if who else ''}: {extent}"

    def _summary(self) -> pd.DataFrame:
        rows = {name.replace("_", " "): value for name, value in self.params.items()}
        rows |= {"cross-validation score": self.cv_score, "effective degrees of freedom": self.effective_df}
        if self.exposure is not None:
            lives = self.exposure.where(self.observed.notna())
            rows["observed deaths"] = float(np.nansum(lives * self.observed))
            rows["fitted deaths"] = float(np.nansum(lives * self.fitted))
        return pd.DataFrame({"value": rows})

    def _like(self, values: FloatArray, name: str | None = None) -> Labelled:
        if self.fitted.ndim == 1:
            return pd.Series(values.ravel(), self.fitted.index, name=name)
        return pd.DataFrame(values, self.fitted.index, self.fitted.columns)

    def _matrix(self, values: Any) -> FloatArray:
        """Labelled values as the smoother takes them: a matrix, with 0 in the cells without data."""
        return np.where(self._model.observed, np.reshape(np.asarray(values), self._model.observed.shape), 0.0)

    def _smoother(self) -> Smoother:
        pairs = zip(np.atleast_1d(self.bandwidth), np.atleast_1d(self.sensitivity), strict=True)
        return self._model.smoother(pairs)

    def _per_life(self) -> FloatArray:
        """What one death adds to each crude q."""
        lives = self._matrix(self.exposure)
        return np.divide(1, lives, out=np.zeros_like(lives), where=lives > 0)

    def _gamma_limits(self, level: float) -> tuple[Labelled, Labelled]:
        """Fay and Feuer's (1997) limits for a weighted sum of Poisson counts, here with weights K/e.

        Each is a quantile of the gamma distribution with the sum's mean and variance. The upper one first
        adds a death where it weighs most. With all the weight on one cell, they are the exact Poisson limits.
        """
        smoother, q, per_life = self._smoother(), self._matrix(self.observed), self._per_life()
        mean, variance = smoother.average(q), smoother.average(q * per_life, power=2)
        one_more = smoother.largest_term(per_life)

        def quantile(mean: FloatArray, variance: FloatArray, chance: float) -> Labelled:
            scale = np.maximum(variance, 1e-300) / np.maximum(mean, 1e-300)
            limit = scale * gammaincinv(np.maximum(mean / scale, 1e-10), chance)
            return self._like(np.minimum(limit, 1))

        tail = (1 - level) / 2
        return quantile(mean, variance, tail), quantile(mean + one_more, variance + one_more**2, 1 - tail)

    def _chance_residuals(self, kind: str, draws: int) -> FloatArray:
        """Residuals of deaths drawn from the graduated rates and smoothed likewise: draws x cells."""
        if self.exposure is None:
            raise DataError(
                "What smoothing does to residuals depends on the exposure. Pass it to graduate_kernel."
            )
        lives, fitted = self._matrix(self.exposure), self._matrix(self.fitted)
        whole = np.maximum(np.ceil(lives - 1e-6), 1).astype(np.int64)
        q = np.random.default_rng(0).binomial(whole, fitted, (draws, *lives.shape)) / whole
        again = self._model.graduate(self._smoother(), q)
        return np.where(self._model.observed, residuals(kind, q, again, lives), np.nan)
