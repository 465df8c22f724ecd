"""Kernels and local linear weights, shared by SiZer and the transformed density."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mortlab._core.options import check_choice
from mortlab._types import FloatArray

Side = Literal["both", "left", "right"]

KERNELS = {"epanechnikov": 3 / 4, "sextic": 3003 / 2048}  # K(0)


class Lines(NamedTuple):
    """Least-squares lines, one for each window, as sums that do not depend on the values fitted.

    A line passes through the weighted mean of y at `centre`, with the slope `tilt @ (prior * y) / spread`.
    `total` is the sum of the weights, and `spread` their second moment about `centre`.
    """

    total: FloatArray
    centre: FloatArray
    tilt: FloatArray
    spread: FloatArray


def kernel_values(u: ArrayLike, kernel: str = "epanechnikov", side: Side = "both") -> FloatArray:
    """A kernel on (-1, 1): "epanechnikov" is 3/4 (1 - u²) and "sextic" is 3003/2048 (1 - u²)⁶.

    The one-sided versions of Do-validation are twice the kernel on u < 0 ("left") or on u > 0 ("right").
    Both vanish at u = 0.
    """
    u = np.asarray(u, dtype=float)
    values = kernel_window(u[..., None], 1.0, kernel)[..., 0] * KERNELS[kernel]
    if side == "both":
        return values
    return 2 * values * (u < 0 if side == "left" else u > 0)


def kernel_window(offset: FloatArray, bandwidth: FloatArray | float, kernel: str) -> FloatArray:
    """K(offset / bandwidth) / K(0), computed in one array."""
    check_choice("kernel", kernel, KERNELS)
    window = offset / bandwidth
    window.clip(-1, 1, out=window)
    np.subtract(1, np.square(window, out=window), out=window)
    if kernel == "sextic":  # three products are faster than a power
        window *= window
        window *= window * window
    return window


def local_linear_weights(
    x: ArrayLike, at: ArrayLike, bandwidth: ArrayLike, prior: ArrayLike, kernel: str, side: Side = "both"
) -> FloatArray:
    """Weights that turn values at the points `x` into the height of a local line at each location in `at`.

    Point j counts K((x[j] - at) / bandwidth) times `prior[j]`, so the bandwidth is the window's half-width
    and `side="left"` uses the points below the location. With exposure as the prior, `weights @ (deaths /
    exposure)` is the local linear hazard with natural weighting (`hazard.LL` in R's DOvalidation).

    `at` and `bandwidth` broadcast against each other, and the result has one more axis, for `x`. The points
    must be distinct but need not be evenly spaced. A row is NaN where fewer than two count.
    """
    x, at, bandwidth, prior = (np.asarray(values, dtype=float) for values in (x, at, bandwidth, prior))
    weight = kernel_values((x - at[..., None]) / bandwidth[..., None], kernel, side) * prior
    enough = (weight > 0).sum(axis=-1, keepdims=True) >= 2
    weight /= np.where(enough, weight.sum(axis=-1, keepdims=True), np.nan)

    # Measuring from the heaviest point keeps the line exact even when that point dominates.
    origin = x[weight.argmax(axis=-1, keepdims=True)]
    _, centre, tilt, spread = fit_lines(x - origin, weight, np.ones_like(x))
    slope = tilt / np.where(spread > 1e-300, spread, np.nan)[..., None]
    return weight + slope * (at[..., None] - origin - centre[..., None])


def fit_lines(offset: FloatArray, window: FloatArray, prior: FloatArray) -> Lines:
    """Lines through points at `offset` (last axis) with the weights `window * prior`. Overwrites `offset`.

    Centring first avoids the cancellation in the textbook's S0 S2 - S1².
    """
    total, tilt = window @ prior, window * offset
    centre = tilt @ prior / np.where(total > 0, total, np.nan)
    offset -= centre[..., None]
    np.multiply(window, offset, out=tilt)
    return Lines(total, centre, tilt, np.multiply(offset, tilt, out=offset) @ prior)
