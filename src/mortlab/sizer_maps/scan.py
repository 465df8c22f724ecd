"""Every pixel of a SiZer map, computed in chunks so that memory does not grow with the map."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from mortlab._core.local_linear import fit_lines, kernel_window
from mortlab._types import FloatArray
from mortlab.sizer_maps.cells import Cells
from mortlab.sizer_maps.noise import monte_carlo_p, simulated_quantile

Indices = NDArray[np.intp]

QUANTILES = ("simulated", "blocks", "blocks_lives", "pointwise")
MIN_ESS = 5 - 1e-9  # so that round-off does not decide a count of exactly 5
MIN_CELLS = 3
PIXELS_AT_ONCE = 768


@dataclass(frozen=True)
class Scan:
    """Arrays (bandwidth, location), NaN where grey, and the largest |z| of each simulated map."""

    hazard: FloatArray
    slope: FloatArray
    swing: FloatArray  # Σ|a|: the most that the slope moves if no rate moves by over 1
    error: dict[str, FloatArray]
    ess: FloatArray
    sizes: dict[str, float]  # the n of each blocks quantile
    maxima: FloatArray

    def z(self, variance: str, tolerance: float = 0.0) -> FloatArray:
        """The slope in standard errors, less the part that a misfit within `tolerance` could explain."""
        error, allowed = self.error[variance], tolerance * self.swing
        return (self.slope - self.slope.clip(-allowed, allowed)) / np.where(error > 0, error, np.nan)

    def p_value(self, variance: str, tolerance: float = 0.0) -> float:
        """NaN if nothing was simulated, or if the map is all grey."""
        observed = largest(self.z(variance, tolerance))
        return monte_carlo_p(self.maxima, observed) if self.maxima.size and observed >= 0 else np.nan

    def least_misfit(self, variance: str, critical: FloatArray) -> float:
        """The tolerance at which the last pixel loses its colour."""
        margins = (np.abs(self.z(variance)) - critical[:, None]) * self.error[variance] / self.swing
        return float(np.fmax.reduce(margins.clip(min=0), axis=None))

    def quantiles(self, kind: str, alpha: float) -> FloatArray:
        """The |z| beyond which a pixel is coloured, for each bandwidth: the q of equation (10)."""
        if kind == "simulated":
            return np.full(len(self.ess), simulated_quantile(self.maxima, alpha))
        blocks = np.ones(len(self.ess))
        if kind in self.sizes:  # Section 3.2: n over the mean of the effective sample sizes that reach 5
            dense = self.ess >= MIN_ESS
            total = (self.ess * dense).sum(axis=1)
            blocks = np.maximum(self.sizes[kind] * dense.sum(axis=1) / np.where(total > 0, total, np.nan), 1)
        return ndtri((1 + (1 - alpha) ** (1 / blocks)) / 2)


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
    # A fit's window must hold enough expected deaths too, or chance excesses would pick the pixels.
    counts = np.array([deaths, deaths if cells.estimation is None else exposure])
    prior = exposure / exposure.max() if weighted else np.ones_like(x)
    kinds = list(dict.fromkeys(["poisson", *("printed" if v == "closed_form" else v for v in variances)]))
    scatter = prior**2 * np.array([cells.variance(kind)[used] for kind in kinds])
    maxima = np.zeros(0 if noise is None else noise.shape[1])
    noise = None if noise is None else noise[used]

    h, at = np.repeat(bandwidths, len(locations)), np.tile(locations, len(bandwidths))
    first, last, least_variance = _windows(x, at, h)
    ess, lines = np.empty(len(h)), np.empty((3 + len(kinds), len(h)))
    # Pixels with like windows go together, so that a chunk can leave out the cells that none of them uses.
    order = np.lexsort((last, 6 * first // len(x)))
    for start in range(0, len(h), PIXELS_AT_ONCE):
        chunk = order[start : start + PIXELS_AT_ONCE]
        near = slice(first[chunk].min(), last[chunk].max())
        offset = (x[near, None] - at[chunk]).T
        window = kernel_window(offset, h[chunk, None], kernel)
        ess[chunk], expected = counts[:, near] @ window.T
        needed = np.where(np.minimum(ess[chunk], expected) >= MIN_ESS, least_variance[chunk], np.inf)
        lines[:, chunk], tilt, error = _lines(
            offset, window, prior[near], rate[near], scatter[:, near], needed
        )
        if noise is not None:
            tilt *= np.sqrt(scatter[0, near])
            tilt /= np.where(error > 0, error, np.inf)[:, None]
            for rows in np.array_split(tilt.astype(np.float32), 6):  # z is the largest array, so in parts
                z = rows @ noise[near]
                maxima = np.maximum(maxima, np.abs(z, out=z).max(axis=0, initial=0))

    hazard, slope, swing, *errors = lines.reshape(-1, len(bandwidths), len(locations))
    by_variance = dict(zip(kinds, errors, strict=True))
    if "closed_form" in variances:  # its S has K/h and its R has K, which leaves h² in the variance
        by_variance["closed_form"] = by_variance["printed"] * bandwidths[:, None]
    sizes = {"blocks": deaths.sum(), "blocks_lives": cells.person_years}
    return Scan(hazard, slope, swing, by_variance, ess.reshape(hazard.shape), sizes, maxima)


def _lines(
    offset: FloatArray,
    window: FloatArray,
    prior: FloatArray,
    rate: FloatArray,
    scatter: FloatArray,
    least_variance: FloatArray,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Equations (7) to (9) for a chunk of pixels. Overwrites `offset`.

    In the plain form, with S_j = Σ w K u^j and T_j = Σ w K u^j m over the cells at offsets u:

        hazard (7) = (S2 T0 - S1 T1) / (S2 S0 - S1²)
        slope (8) = (S0 T1 - S1 T0) / (S2 S0 - S1²) = Σ a m, with a = w K (S0 u - S1) / (S2 S0 - S1²)
        variance (9) = Σ a² V

    Here u is centred first, so that S1 = 0 and nothing cancels: a = w `tilt` / `spread`. Returns rows of
    hazard, slope, Σ|a| and standard errors; the tilts; and the Poisson standard error times the spread.
    """
    total, centre, tilt, spread = fit_lines(offset, window, prior)
    dense = np.where(spread / least_variance > total, 1.0, np.nan)
    mean = window @ (prior * rate) / (total * dense)
    # The tilts sum to 0 but for round-off, which matters if one cell dominates.
    slope = (tilt @ (prior * rate) - tilt @ prior * mean) / (spread * dense)
    errors = np.sqrt(scatter @ np.square(tilt, out=offset).T) * dense
    swing = np.abs(tilt, out=offset) @ prior / (spread * dense)
    tilt[total == 0] = 0
    return np.vstack([mean - slope * centre, slope, swing, errors / (spread * dense)]), tilt, errors[0]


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
