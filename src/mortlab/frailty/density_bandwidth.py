"""Choose the bandwidth of the transformed density by cross-validation or Do-validation."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortlab._core.local_linear import Side, kernel_values, local_linear_weights
from mortlab._core.options import refusal
from mortlab._core.result import Result
from mortlab._types import FloatArray
from mortlab.errors import FitWarning
from mortlab.frailty.density_scale import TransformedCells, transform
from mortlab.frailty.design import gauss_rule
from mortlab.frailty.result import FrailtyFit

METHODS = {"cv": "Cross-validation", "do": "Do-validation"}
SIDES = {"both": "two-sided", "left": "left-sided", "right": "right-sided"}
_CANDIDATES = 60


@dataclass(frozen=True, eq=False, repr=False)
class BandwidthChoice(Result):
    """The chosen `bandwidth`, and the `scores` of the candidates, less the best score.

    Cross-validation has the column "both"; Do-validation has "left" and "right", by rescaled bandwidth.
    `at_edge` is true when a score was least at the smallest or the largest candidate.
    """

    bandwidth: float
    method: str
    scores: pd.DataFrame
    at_edge: bool

    @property
    def notes(self) -> tuple[str, ...]:
        """Whether a score was least at the edge, and what that does not show."""
        if not self.at_edge:
            return ()
        first, last = self.scores.index[[0, -1]]
        note = (
            f"{METHODS[self.method]} found its least score at the edge of the bandwidths tried "
            f"({first:.3g} to {last:.3g}), and chose {self.bandwidth:.3g}."
        )
        if self._widest:
            note += " So wide a window flattens any density: that is no sign of a good fit."
        return (note,)

    @property
    def _widest(self) -> bool:
        return bool((self.scores.idxmin() == self.scores.index[-1]).any())

    def _title(self) -> str:
        return f"Bandwidth {self.bandwidth:.4g}, by {METHODS[self.method]}"

    def _summary(self) -> pd.DataFrame:
        best = self.scores.idxmin().rename(SIDES)
        return pd.Series({**best, "chosen": self.bandwidth}).to_frame("bandwidth")


def select_bandwidth(fit: FrailtyFit, method: str = "do", *, kernel: str = "sextic") -> BandwidthChoice:
    """Minimise an estimate of the exposure-weighted squared error of the transformed density.

    "cv" leaves out one death at a time (Nielsen, Tanggaard and Jones, 2009). "do" cross-validates the left-
    and the right-sided estimators, averages their bandwidths and rescales (Mammen et al., 2011), as `b.OSCV`
    in R's DOvalidation does for hazards. The candidates run from the least that the spacing of the cells
    allows to the length of the scale.
    """
    choice = minimise_score(transform(fit), method, kernel)
    for note in choice.notes:
        warnings.warn(note, FitWarning, stacklevel=2)
    return choice


def rule_of_thumb(fit: FrailtyFit, kernel: str) -> float:
    """4/3 times the deaths to the power -1/5, the rate at which a kernel's best bandwidth shrinks.

    The constant is ours. For the U.S.A., the U.K. and Denmark it gives the sextic bandwidths that Spreeuw et
    al. chose by eye, to within 5%. Another kernel gets the same standard deviation.
    """
    u, weights = gauss_rule(20)
    sextic, ours = (kernel_values(u, name) * u**2 @ weights for name in ("sextic", kernel))
    return float(4 / 3 * fit.table["deaths"].sum() ** -0.2 * np.sqrt(sextic / ours))


def minimise_score(cells: TransformedCells, method: str, kernel: str) -> BandwidthChoice:
    if method not in METHODS:
        raise refusal("bandwidth", method, "a positive number, 'do' or 'cv'")
    sides: tuple[Side, ...] = ("both",) if method == "cv" else ("left", "right")
    factor = 1.0 if method == "cv" else one_sided_factor(kernel)
    # A line needs two cells in its window: at every point of the scale, and on one side of each cell.
    gaps = np.diff(cells.y)
    least = max(gaps.max(), cells.y[1], cells.end - cells.y[-2])
    if method == "do":
        least = max(least, factor * (gaps[1:] + gaps[:-1]).max())
    candidates = np.geomspace(1.05 * least, max(cells.end, 2 * least), _CANDIDATES)

    scores = np.array([_scores(cells, candidates / factor, kernel, side) for side in sides])
    best = scores.argmin(axis=1)
    frame = pd.DataFrame((scores.T - scores.min(axis=1)), pd.Index(candidates, name="bandwidth"), sides)
    at_edge = bool(np.isin(best, [0, _CANDIDATES - 1]).any())
    return BandwidthChoice(float(candidates[best].mean()), method, frame, at_edge)


def one_sided_factor(kernel: str) -> float:
    """The asymptotically best two-sided bandwidth over the best one-sided one."""
    u, weights = gauss_rule(20)
    half = kernel_values(u, kernel)
    m0, m1, m2 = ((half * u**power) @ weights for power in range(3))
    one_sided = (m2 - m1 * u) * half / (m0 * m2 - m1**2)
    two_sided_ratio = 2 * (half**2 @ weights) / (2 * m2) ** 2
    one_sided_ratio = (one_sided**2 @ weights) / ((one_sided * u**2) @ weights) ** 2
    return float((two_sided_ratio / one_sided_ratio) ** 0.2)


def _scores(cells: TransformedCells, bandwidths: FloatArray, kernel: str, side: Side) -> FloatArray:
    """The sum of f² E - 2 f' S D, where f' is the estimate without one of the cell's own deaths."""
    weights = local_linear_weights(cells.y, cells.y, bandwidths[:, None], cells.exposure, kernel, side)
    estimate = weights @ cells.density
    left_out = estimate - np.diagonal(weights, axis1=1, axis2=2) * cells.survival / cells.exposure
    terms = estimate**2 * cells.exposure - 2 * left_out * cells.survival * cells.deaths
    # The two outermost cells have no one-sided estimate. Every candidate is scored on the same cells.
    return terms[:, np.isfinite(terms).all(axis=0)].sum(axis=1)
