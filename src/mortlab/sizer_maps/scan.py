"""Every pixel of a SiZer map, computed in chunks so that memory does not grow with the map."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from mortlab._core.local_linear import fit_lines, kernel_window
from mortlab._types import FloatArray
from mortlab.sizer_maps.cells import Cells
from mortlab.sizer_maps.noise import Evidence

Indices = NDArray[np.intp]

QUANTILES = ("simulated", "blocks", "blocks_lives", "pointwise")
MIN_ESS = 5 - 1e-9  # so that round-off does not decide a count of exactly 5
MIN_CELLS = 3
PIXELS_AT_ONCE = 448  # few enough for their weights to stay in the processor's cache


@dataclass(frozen=True)
class Scan(Evidence):
    """Arrays (bandwidth, location), NaN where grey. The estimate is the slope."""

    hazard: FloatArray
    errors: list[FloatArray]  # under each variance that was asked for; `error` is the first
    ess: FloatArray
    sizes: dict[str, float]  # the n of each blocks quantile

    def quantiles(self, kind: str, alpha: float) -> FloatArray:
        """The |z| beyond which a pixel is coloured, for each bandwidth: the q of equation (10)."""
        if kind == "simulated":
            return np.full(len(self.ess), self.critical(alpha))
        blocks = np.ones(len(self.ess))
        if kind in self.sizes:  # Section 3.2: n over the mean of the effective sample sizes that reach 5
            dense = self.ess >= MIN_ESS
            total = (self.ess * dense).sum(axis=1)
            blocks = np.maximum(self.sizes[kind] * dense.sum(axis=1) / np.where(total > 0, total, np.nan), 1)
        return ndtri((1 + (1 - alpha) ** (1 / blocks)) / 2)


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

    In the plain form, with S_j = Σ w K u^j and T_j = Σ w K u^j m over the cells at offsets u:

        hazard (7) = (S2 T0 - S1 T1) / (S2 S0 - S1²)
        slope (8) = (S0 T1 - S1 T0) / (S2 S0 - S1²) = Σ a m, with a = w K (S0 u - S1) / (S2 S0 - S1²)
        variance (9) = Σ a² V

    Here u is centred first, so that S1 = 0 and nothing cancels: a = w `tilt` / `spread`.
    `noise` holds simulated Pearson residuals (cell, draw). Their z always uses the Poisson variance.
    """
    used = cells.exposure > 0
    x, rate, deaths, exposure = (part[used] for part in (cells.x, cells.rate, cells.deaths, cells.exposure))
    # A fit's window must hold enough expected deaths too, or chance excesses would pick the pixels.
    counts = np.array([deaths, deaths if cells.estimation is None else exposure])
    prior = exposure / exposure.max() if weighted else np.ones_like(x)
    weighted_rate = prior * rate
    scatter = prior**2 * np.array([cells.variance(kind)[used] for kind in ("poisson", *variances)])
    maxima = np.zeros(0 if noise is None else noise.shape[1])
    noise = None if noise is None else noise[used]

    h, at = np.repeat(bandwidths, len(locations)), np.tile(locations, len(bandwidths))
    first, last, least_variance = _windows(x, at, h)
    results = np.zeros((4 + len(variances), len(h)))
    (ess, hazard, slope, swing), errors = results[:4], results[4:]
    # Pixels with like windows go together, so that a chunk can leave out the cells that none of them uses.
    order = np.lexsort((last, 6 * first // len(x)))
    for chunk in np.array_split(order, -(-len(h) // PIXELS_AT_ONCE)):
        near = slice(first[chunk].min(), last[chunk].max())
        offset = (x[near, None] - at[chunk]).T
        window = kernel_window(offset, h[chunk, None], kernel)
        ess[chunk], expected = counts[:, near] @ window.T
        total, centre, tilt, spread = fit_lines(offset, window, prior[near])
        dense = (np.minimum(ess[chunk], expected) >= MIN_ESS) & (spread / least_variance[chunk] > total)
        total, spread = np.where(dense, [total, spread], np.nan)
        mean = window @ weighted_rate[near] / total
        # The tilts sum to 0 but for round-off, which matters if one cell dominates.
        slope[chunk] = (tilt @ weighted_rate[near] - tilt @ prior[near] * mean) / spread
        hazard[chunk] = mean - slope[chunk] * centre
        tilt_errors = np.sqrt(scatter[:, near] @ np.square(tilt, out=offset).T)
        errors[:, chunk] = tilt_errors[1:] / spread
        if cells.estimation is not None:  # a table takes no tolerance
            swing[chunk] = np.abs(tilt, out=offset) @ prior[near] / spread
        if noise is not None:
            tested = dense & (tilt_errors[0] > 0)
            standardised = tilt[tested] * np.sqrt(scatter[0, near]) / tilt_errors[0, tested, None]
            for rows in np.array_split(standardised.astype(np.float32), 3):  # z is the largest array
                z = rows @ noise[near]
                maxima = np.maximum(maxima, np.abs(z, out=z).max(axis=0, initial=0))

    ess, hazard, slope, swing, *by_variance = results.reshape(-1, len(bandwidths), len(locations))
    if "closed_form" in variances:  # its S has K/h and its R has K, which leaves h² in the variance
        by_variance[variances.index("closed_form")] *= bandwidths[:, None]
    sizes = {"blocks": deaths.sum(), "blocks_lives": cells.person_years}
    return Scan(slope, by_variance[0], swing, maxima, hazard, by_variance, ess, sizes)


def _windows(x: FloatArray, at: FloatArray, h: FloatArray) -> tuple[Indices, Indices, FloatArray]:
    """Each pixel's cells, `first` up to `last`, and the weighted variance of x that its line needs.

    With less, one cell has all the weight and the slope is round-off. It is infinite where no line will do.
    """
    slack = 1e-9 * h  # so that round-off does not decide whether a cell on the edge counts
    first, last = np.searchsorted(x, at - h + slack), np.searchsorted(x, at + h - slack)
    left, right = x.take(first, mode="clip"), x.take(last - 1, mode="clip")
    # A line needs data on both sides of its location: it is not carried beyond the data or into a wide gap.
    possible = (last - first >= MIN_CELLS) & (left <= at + slack) & (at - slack <= right) & (left < right)
    return first, last, np.where(possible, (1e-6 * (right - left)) ** 2, np.inf)
