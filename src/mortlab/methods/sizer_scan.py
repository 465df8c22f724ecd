"""Every pixel of a SiZer map, computed in blocks whose size does not grow with the map."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from mortlab._types import FloatArray
from mortlab.methods.local_linear import kernel_values, line_weights
from mortlab.methods.sizer_cells import Cells
from mortlab.methods.sizer_noise import simulated_quantile

__all__: list[str] = []

QUANTILES = ("simulated", "blocks", "pointwise")
MIN_ESS = 5
MIN_CELLS = 3
BLOCK = 16_000  # weights held at once, few enough to stay in the processor's cache


@dataclass(frozen=True)
class Scan:
    """Arrays (bandwidth, location), NaN where grey, and the largest |z| of each simulated map."""

    hazard: FloatArray
    slope: FloatArray
    error: dict[str, FloatArray]
    ess: FloatArray
    deaths: float
    maxima: FloatArray

    def z(self, variance: str) -> FloatArray:
        error = self.error[variance]
        return self.slope / np.where(error > 0, error, np.nan)

    def quantiles(self, kind: str, level: float) -> FloatArray:
        """The |z| beyond which a pixel is coloured, for each bandwidth."""
        if kind == "simulated":
            return np.full(len(self.ess), simulated_quantile(self.maxima, level))
        blocks = np.ones(len(self.ess))
        if kind == "blocks":
            dense = self.ess >= MIN_ESS
            total = (self.ess * dense).sum(axis=1)
            blocks = self.deaths * dense.sum(axis=1) / np.where(total > 0, total, np.nan)
        return ndtri((1 + (1 - level) ** (1 / blocks)) / 2)


def largest(z: FloatArray) -> float:
    """The largest |z| of a map, or NaN if it is all grey."""
    return float(np.fmax.reduce(np.abs(z), axis=None))


def scan(
    cells: Cells,
    bandwidths: FloatArray,
    locations: FloatArray,
    *,
    kernel: str = "epanechnikov",
    weighted: bool = True,
    variances: Sequence[str] = ("poisson",),
    noise: NDArray[np.float32] | None = None,
) -> Scan:
    """Fit the local line at each pixel, with its standard error under each of `variances`.

    `noise` holds simulated Pearson residuals (cell, draw). Their z always uses the Poisson variance.
    """
    used = cells.exposure > 0
    x, rate, deaths, exposure = (part[used] for part in (cells.x, cells.rate, cells.deaths, cells.exposure))
    variance = np.column_stack([cells.variance(kind)[used] for kind in ("poisson", *variances)])
    # A fit's window must hold enough expected deaths too, or chance excesses would pick the pixels.
    counts = np.column_stack([deaths, deaths if cells.estimation is None else exposure])
    counts /= kernel_values(0, kernel)
    maxima = np.zeros(0 if noise is None else noise.shape[1], dtype=np.float32)
    if noise is not None:
        noise = noise[used]

    h, at = np.repeat(bandwidths, len(locations)), np.tile(locations, len(bandwidths))
    first, last = np.searchsorted(x, at - h, side="right"), np.searchsorted(x, at + h)
    # A line needs data on both sides of its location: it is not carried beyond the data or into a wide gap.
    slack = 1e-9 * h
    between = (first < np.searchsorted(x, at + slack, side="right")) & (np.searchsorted(x, at - slack) < last)

    hazard, slope, ess = np.full((3, len(h)), np.nan)
    error = np.full((len(h), variance.shape[1]), np.nan)
    size = max(BLOCK // len(x), 64)
    # Pixels with like windows go together, so that each block needs only a narrow band of cells.
    order = np.lexsort((last, 6 * first // len(x)))
    for start in range(0, len(h), size):
        block = order[start : start + size]
        near = slice(first[block].min(), last[block].max())
        window = kernel_values((x[near] - at[block, None]) / h[block, None], kernel)
        sizes = window @ counts[near]
        ess[block] = sizes[:, 0]
        rows = np.flatnonzero(between[block] & (np.minimum(sizes[:, 0], sizes[:, 1]) >= MIN_ESS))
        if not rows.size:
            continue
        pixels, window = block[rows], window[rows]
        if weighted:
            window *= exposure[near]
        weights = line_weights(x[near], at[pixels], window, MIN_CELLS)
        hazard[pixels], slope[pixels] = weights.level @ rate[near], weights.slope @ rate[near]
        error[pixels] = np.sqrt(weights.slope**2 @ variance[near])
        if noise is not None and (tested := error[pixels, 0] > 0).any():
            unit = weights.slope[tested] * np.sqrt(variance[near, 0]) / error[pixels[tested], :1]
            z = unit.astype(np.float32) @ noise[near]
            np.maximum(maxima, np.abs(z, out=z).max(axis=0), out=maxima)

    shape = len(bandwidths), len(locations)
    errors = {kind: error[:, column].reshape(shape) for column, kind in enumerate(variances, start=1)}
    return Scan(
        hazard.reshape(shape),
        slope.reshape(shape),
        errors,
        ess.reshape(shape),
        deaths.sum(),
        maxima.astype(float),
    )
