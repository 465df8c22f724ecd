"""Is a series related to its own past? The autocorrelogram and the autodependogram."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtri, ndtri

from mortlab._core.options import check_level, check_whole, significance
from mortlab._core.result import Result
from mortlab._types import FloatArray
from mortlab.beta_kernel.result import KernelGraduation
from mortlab.errors import DataError

_SHORTEST = 5
DRAWS = 399  # 400 times 2.5% is whole, so the simulated limits need no interpolation
AUTOCORRELATION, CHI_SQUARE = "Autocorrelation", "Chi-square"


@dataclass(frozen=True, repr=False, eq=False)
class LagDiagram(Result):
    """A statistic for each lag. In an independent series it stays below `critical` with probability `level`.

    For a graduation, `smoothing_limits` holds the limits that allow for what smoothing does to residuals.
    """

    statistics: pd.Series
    critical: float
    level: float
    smoothing_limits: pd.DataFrame | None = None

    @property
    def alpha(self) -> float:
        return 1 - self.level

    @property
    def limits(self) -> pd.DataFrame:
        """The `lower` and `upper` limit by which each lag is judged."""
        if self.smoothing_limits is not None:
            return self.smoothing_limits
        lower = -self.critical if self.statistics.name == AUTOCORRELATION else 0.0
        return pd.DataFrame({"lower": lower, "upper": self.critical}, self.statistics.index)

    @property
    def significant(self) -> list[int]:
        """The lags beyond their limits. Each is tested alone, so a few are expected by chance."""
        beyond = (self.statistics < self.limits["lower"]) | (self.statistics > self.limits["upper"])
        return [int(lag) for lag in self.statistics.index[beyond]]

    def _title(self) -> str:
        null = "under independence" if self.smoothing_limits is None else "that allow for smoothing"
        beyond = ", ".join(map(str, self.significant)) or "none"
        return f"{self.statistics.name}. Lags beyond the {100 * self.level:g}% limits {null}: {beyond}"

    def _summary(self) -> pd.DataFrame:
        return pd.concat([self.statistics.rename("statistic"), self.limits], axis=1)

    def __str__(self) -> str:
        return self._title()


def autocorrelogram(
    series: ArrayLike | KernelGraduation,
    *,
    lags: int | None = None,
    level: float | None = None,
    alpha: float | None = None,
) -> LagDiagram:
    """Autocorrelations at lags 1 to `lags` (default 10 log10 n), with the divisor n as in R's `acf`.

    Values are taken in the order given. A NaN keeps its place and is left out of every pair. Each lag is
    tested at `alpha`, by default 0.05; `level` is 1 - alpha.

    To judge a graduation, pass it and not its residuals. Smoothing makes neighbouring residuals alternate,
    so its Pearson residuals are compared with those of deaths drawn from it and smoothed in the same way.
    """
    return _diagram(AUTOCORRELATION, series, lags, significance(_alpha(level, alpha)))


def autodependogram(
    series: ArrayLike | KernelGraduation,
    *,
    lags: int | None = None,
    level: float | None = None,
    alpha: float | None = None,
) -> LagDiagram:
    """Pearson's chi-square between a series and its lagged self (`ADF` in R's SDD).

    Unlike a correlation it also detects dependence that is not linear. Both series are cut into k classes
    of equal frequency, ties staying together; a 2 x 2 table gets Yates' correction. k is the most that
    leaves five pairs expected in a cell, capped for power (Bagnato, Punzo and Nicolis, 2012).
    The arguments are those of `autocorrelogram`.
    """
    return _diagram(CHI_SQUARE, series, lags, significance(_alpha(level, alpha)))


def allowing_for_smoothing(diagram: LagDiagram, chance: FloatArray) -> LagDiagram:
    """The diagram with limits from `chance`: simulated residuals, one series in each row."""
    lags, alpha = len(diagram.statistics), diagram.alpha
    if diagram.statistics.name == AUTOCORRELATION:
        tails = [alpha / 2, 1 - alpha / 2]
        lower, upper = np.quantile(_correlations(chance, lags), tails, 0, method="weibull")
    else:
        # The statistic takes few values. The margin keeps round-off from breaking a tie with the limit.
        upper = np.quantile(_chi_squares(chance, lags), 1 - alpha, 0, method="weibull") + 1e-9
        lower = np.zeros(lags)
    limits = pd.DataFrame({"lower": lower, "upper": upper}, diagram.statistics.index)
    return replace(diagram, smoothing_limits=limits)


def _alpha(level: float | None, alpha: float | None) -> float | None:
    if level is not None and alpha is not None:
        raise DataError("Give alpha or level, not both: level is 1 - alpha.")
    return alpha if level is None else 1 - check_level(level)


def _diagram(name: str, series: ArrayLike | KernelGraduation, lags: int | None, alpha: float) -> LagDiagram:
    if isinstance(series, KernelGraduation):
        diagram = _diagram(name, series.residuals("pearson"), lags, alpha)
        return allowing_for_smoothing(diagram, series._chance_residuals("pearson", DRAWS)[:, :, 0])
    values, count = _checked(series)
    if lags is None:
        lags = min(int(10 * np.log10(count)), count - 1)
    lags = check_whole("lags", lags, 1, count - 1)
    if name == AUTOCORRELATION:
        statistics, critical = _correlations(values[None], lags), -ndtri(alpha / 2) / np.sqrt(count)
    else:
        freedom = (_classes(count, lags) - 1) ** 2
        statistics, critical = _chi_squares(values[None], lags), chdtri(freedom, alpha)
    by_lag = pd.Series(statistics[0], pd.RangeIndex(1, lags + 1, name="lag"), name=name)
    return LagDiagram(by_lag, float(critical), 1 - alpha)


def _checked(series: ArrayLike) -> tuple[FloatArray, int]:
    """The values, and how many are known."""
    try:
        values = np.asarray(series, dtype=float)
    except (TypeError, ValueError):
        raise DataError("The series must hold numbers.") from None
    if values.ndim != 1:
        raise DataError("Serial dependence needs one series: choose one year, or one age, of a surface.")
    if np.isinf(values).any():
        raise DataError(f"Value {np.isinf(values).argmax() + 1} of the series is infinite.")
    known = values[~np.isnan(values)]
    if len(known) < _SHORTEST or np.ptp(known) == 0:
        raise DataError(f"Serial dependence needs at least {_SHORTEST} values that are not all equal.")
    # Both statistics are free of scale, and the squares of very small residuals would underflow.
    return values / np.abs(known).max(), len(known)


# The functions below take one series in each row, all with NaN in the same places, and give rows by lag.


def _correlations(series: FloatArray, lags: int) -> FloatArray:
    centred = np.nan_to_num(series - np.nanmean(series, axis=1, keepdims=True))
    products = [(centred[:, lag:] * centred[:, :-lag]).sum(axis=1) for lag in range(1, lags + 1)]
    return np.transpose(products / np.maximum((centred**2).sum(axis=1), 1e-300))


def _classes(count: int, lags: int) -> int:
    for_power = 2 * (2 * (count - 1) ** 2 / 1.645**2) ** 0.1
    return max(2, int(min(np.sqrt((count - lags) / 5), for_power)))


def _chi_squares(series: FloatArray, lags: int) -> FloatArray:
    classes = _classes(int(np.isfinite(series[0]).sum()), lags)
    return np.transpose(
        [_chi_square(series[:, :-lag], series[:, lag:], classes) for lag in range(1, lags + 1)]
    )


def _chi_square(earlier: FloatArray, later: FloatArray, classes: int) -> FloatArray:
    pairs = np.stack([earlier, later])[:, :, ~np.isnan(earlier[0] + later[0])]
    _, rows, count = pairs.shape
    if not count:
        return np.zeros(rows)
    ordered = np.sort(pairs)
    ends = -(-np.arange(1, classes) * count // classes) - 1
    first, second = np.sum([pairs > ordered[:, :, [end]] for end in ends], axis=0)
    cell = (np.arange(rows)[:, None] * classes + first) * classes + second
    observed = np.bincount(cell.ravel(), minlength=rows * classes**2).reshape(rows, classes, classes)
    down, across = observed.sum(axis=2, keepdims=True), observed.sum(axis=1, keepdims=True)
    expected = down * across / count
    two_by_two = ((down > 0).sum(axis=1, keepdims=True) == 2) & ((across > 0).sum(axis=2, keepdims=True) == 2)
    gap = np.maximum(np.abs(observed - expected) - 0.5 * two_by_two, 0)
    return (gap**2 / np.where(expected > 0, expected, 1)).sum(axis=(1, 2))
