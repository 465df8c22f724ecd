"""Confidence limits for graduated rates.

A smoother's best fit is biased where the rates bend, so limits around it cover too little. Those of the
spline and of Whittaker–Henderson come from a second, looser fit, whose bias is small beside its noise.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from scipy.special import ndtri

from mortlab._types import FloatArray

if TYPE_CHECKING:
    from mortlab.beta_kernel.result import KernelGraduation

BANDS: tuple[str, ...] = ("pointwise", "simultaneous")
DRAWS = 2000
# The loose fit's posterior variance allows for more bias than is left, and would cover 98% of ages.
# At twice its λ it lies between that and the sampling variance.
POINTWISE_SMOOTHING = 2


def loosened(smoothing: Any, lines: Any = 1) -> Any:
    """A tenth of λ, and at most 10,000 over all the `lines` that it smooths.

    Few deaths often choose a straight line, which shows only that they cannot see a bend. The ceiling leaves
    room for second differences of 0.01 in log m, as large populations have.
    """
    return np.minimum(smoothing / 10, 1e4 / lines)


def normal_point(level: float) -> float:
    return float(ndtri((1 + level) / 2))


def around(log_rates: FloatArray, reach: FloatArray) -> tuple[FloatArray, FloatArray]:
    with np.errstate(over="ignore"):
        return np.exp(log_rates - reach), np.exp(log_rates + reach)


@dataclass(frozen=True)
class Normal:
    """Log rates whose errors are `roots[band] @ z`, for independent standard normal z."""

    log_rates: FloatArray
    roots: dict[str, FloatArray]

    bands: ClassVar[tuple[str, ...]] = BANDS

    def limits(self, band: str, level: float) -> tuple[FloatArray, FloatArray]:
        root = self.roots[band]
        errors = np.linalg.norm(root, axis=1)
        if band == "pointwise":
            return around(self.log_rates, normal_point(level) * errors)
        draws = np.random.default_rng(0).standard_normal((DRAWS, root.shape[1])) @ root.T
        return around(self.log_rates, np.quantile(np.abs(draws / errors).max(axis=1), level) * errors)


@dataclass(frozen=True)
class Local:
    """The beta kernel's limits for its average of the true q, as central rates."""

    kernel: "KernelGraduation"
    ages: FloatArray

    bands: ClassVar[tuple[str, ...]] = ("local",)

    def limits(self, band: str, level: float) -> tuple[FloatArray, FloatArray]:
        lower, upper = (q.reindex(self.ages).to_numpy() for q in self.kernel.interval(band, level=level))
        return lower / (1 - lower / 2), upper / (1 - upper / 2)
