"""Kernels and local linear weights, shared by SiZer and the transformed density."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mortlab._types import FloatArray
from mortlab.errors import DataError

__all__: list[str] = []

Side = Literal["both", "left", "right"]


def _epanechnikov(parabola: FloatArray) -> FloatArray:
    return 0.75 * parabola


def _sextic(parabola: FloatArray) -> FloatArray:
    square = parabola * parabola
    return 3003 / 2048 * square * square * square


KERNELS: dict[str, Callable[[FloatArray], FloatArray]] = {"epanechnikov": _epanechnikov, "sextic": _sextic}


class LocalWeights(NamedTuple):
    """Rows that turn values at the data points into the local line: `level @ y` and `slope @ y`."""

    level: FloatArray
    slope: FloatArray


def kernel_values(u: ArrayLike, kernel: str = "epanechnikov", side: Side = "both") -> FloatArray:
    """A kernel on (-1, 1): "epanechnikov" is 3/4 (1 - u²) and "sextic" is 3003/2048 (1 - u²)⁶.

    The one-sided versions of Do-validation are twice the kernel on u < 0 ("left") or on u > 0 ("right").
    Both vanish at u = 0.
    """
    if not isinstance(kernel, str) or kernel not in KERNELS:
        raise DataError(f"Unknown kernel {kernel!r}: use {' or '.join(map(repr, KERNELS))}.")
    if side not in ("both", "left", "right"):
        raise DataError(f"Unknown side {side!r}: use 'both', 'left' or 'right'.")
    u = np.clip(np.asarray(u, dtype=float), -1, 1)
    values = KERNELS[kernel](1 - u * u)
    if side == "both":
        return values
    return 2 * values * (u < 0 if side == "left" else u > 0)


def local_linear_weights(
    x: ArrayLike,
    at: ArrayLike,
    bandwidth: ArrayLike,
    *,
    kernel: str = "epanechnikov",
    side: Side = "both",
    prior: ArrayLike | None = None,
    min_points: int = 2,
) -> LocalWeights:
    """Weights of the least-squares line through the points `x`, fitted around each location in `at`.

    Point j counts K((x[j] - at) / bandwidth) times `prior[j]`, so the bandwidth is the window's half-width
    and `side="left"` uses the points below the location. With exposure as the prior, `level @ (deaths /
    exposure)` is the local linear hazard with natural weighting (`hazard.LL` in R's DOvalidation).

    `at` and `bandwidth` broadcast against each other, and the result has one more axis, for `x`. The points
    must be distinct but need not be evenly spaced. A row is NaN where fewer than `min_points` count.
    """
    x, at, bandwidth = (np.asarray(values, dtype=float) for values in (x, at, bandwidth))
    prior = np.ones_like(x) if prior is None else np.asarray(prior, dtype=float)
    if x.ndim != 1 or x.size == 0 or not (np.isfinite(x).all() and np.isfinite(at).all()):
        raise DataError("The points must be a list of finite numbers, and the locations must be finite.")
    if not (np.isfinite(bandwidth) & (bandwidth > 0)).all():
        raise DataError("A bandwidth must be a positive number.")
    if prior.shape != x.shape or not (np.isfinite(prior) & (prior >= 0)).all():
        raise DataError("There must be one finite, non-negative prior weight for each point.")

    weight = kernel_values((x - at[..., None]) / bandwidth[..., None], kernel, side) * prior
    return line_weights(x, at, weight, min_points)


def line_weights(x: FloatArray, at: FloatArray, weight: FloatArray, min_points: int = 2) -> LocalWeights:
    """`local_linear_weights` for a caller that already holds each point's weight in each window."""
    enough = (weight > 0).sum(axis=-1, keepdims=True, dtype=np.int32) >= max(min_points, 2)
    weight = weight / np.where(enough, weight @ np.ones((len(x), 1)), np.nan)

    # Measuring from the heaviest point avoids the cancellation in S0 S2 - S1² when one point dominates.
    origin = x[weight.argmax(axis=-1, keepdims=True)]
    offset = x - origin
    centre = np.vecdot(weight, offset)[..., None]
    offset -= centre
    slope = weight * offset
    spread = np.vecdot(slope, offset)[..., None]
    slope *= 1 / np.where(spread > 1e-300, spread, np.nan)
    weight += slope * (at[..., None] - origin - centre)
    return LocalWeights(weight, slope)
