"""From crude rates to what is smoothed and scored: transforms, local factors and the rules for zeros."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from mortlab._core.options import check_choice
from mortlab._types import FloatArray
from mortlab.beta_kernel.inputs import Cells
from mortlab.beta_kernel.smoother import Axis, Kernel, LeftOut, Smoother
from mortlab.errors import DataError

Parameters = Iterable[tuple[float, float]]  # (bandwidth, sensitivity) for each axis

TRANSFORMS: dict[str, tuple[Callable[..., Any], Callable[..., Any]]] = {
    "none": (np.asarray, np.asarray),
    "log": (np.log, np.exp),
    "logit": (logit, expit),
    "gompertz": (lambda q: np.log(-np.log1p(-q)), lambda z: -np.expm1(-np.exp(z))),
}
# What DBKGrad puts for a q that the transform would make infinite.
_BOTH_ENDS = {0: 1e-6, 1: 1 - 1e-6}
_STAND_INS = {"none": {}, "log": {0: 1e-6}, "logit": _BOTH_ENDS, "gompertz": _BOTH_ENDS}
_BATCH = 15_000  # cells scored at once: few enough to stay in the processor's cache
_PILOT_BANDWIDTH = 0.02
_PILOT_FLOOR = 1e-3  # as a share of the mean rate, so that a long run of zeros does not rule the score


class Model:
    """The transformed rates, the two axes (the second is one point for a schedule) and their score."""

    transform = "none"  # for pickles from before it was kept

    def __init__(
        self,
        cells: Cells,
        factors: list[FloatArray | None],
        adaptations: list[str],
        transform: str,
        cv_residuals: str,
        notes: list[str],
    ) -> None:
        self.observed, self.transform = cells.observed, transform
        self.axes = [
            Axis(labels.to_numpy(dtype=float), local, adaptation)
            for labels, local, adaptation in zip(cells.labels, factors, adaptations, strict=True)
        ]
        if len(self.axes) == 1:
            self.axes.append(Axis(np.zeros(1)))
        self.values = self._transformed(cells.q)
        notes += _stand_ins(cells, transform)
        self._scale = self.observed.astype(float)
        if cv_residuals == "proportional":
            self._scale = self._proportional_scale(cells, notes)

    def smoother(self, parameters: Parameters) -> Smoother:
        pairs = [*parameters, (1.0, 0.0)]  # any pair will do for a schedule's second axis
        rows, columns = (axis.kernel(*pair) for axis, pair in zip(self.axes, pairs, strict=False))
        return Smoother(rows, columns, self.observed)

    def graduate(self, smoother: Smoother, q: FloatArray) -> FloatArray:
        """Transform, average and transform back: equations (1) and (11)."""
        return np.clip(TRANSFORMS[self.transform][1](smoother.average(self._transformed(q))), 0, 1)

    def residuals(self, parameters: Parameters) -> FloatArray:
        """Equation (8) or (9) on the transformed scale, and 0 in cells without data."""
        smoother = self.smoother(parameters)
        gaps = LeftOut([smoother.columns], self.values, self.observed).gaps(smoother.rows)[0]
        return np.ravel(gaps[:, 0] * self._scale)

    def score(self, parameters: Parameters) -> float:
        """Equation (7)."""
        residuals = self.residuals(parameters)
        return float(residuals @ residuals)

    def scores(self, rows: Iterable[Kernel], columns: Sequence[Kernel]) -> FloatArray:
        """`score` for every pair of kernels, with the columns' kernels in batches."""
        size = max(1, _BATCH // self.values.size)
        batches = [
            LeftOut(columns[i : i + size], self.values, self.observed) for i in range(0, len(columns), size)
        ]
        weights = self._scale[:, :, None] ** 2

        def against_all(kernel: Kernel) -> FloatArray:
            squares = (np.square(batch.gaps(kernel)[0]) for batch in batches)
            return np.concatenate([(each @ weights)[:, :, 0].sum(axis=0) for each in squares])

        return np.array([against_all(kernel) for kernel in rows])

    def score_and_slopes(self, parameters: Parameters) -> tuple[float, list[FloatArray]]:
        """`score`, and for each axis its derivative by every log weight of the kernel."""
        smoother, score, slopes = self.smoother(parameters), 0.0, []
        rows, columns = smoother.rows, smoother.columns
        turned = (columns, rows, self.values.T, self.observed.T, self._scale.T)
        sides = [(rows, columns, self.values, self.observed, self._scale), turned]
        for own, other, values, observed, scale in sides[: 1 + (self.values.shape[1] > 1)]:
            left_out = LeftOut([other], values, observed)
            gaps, mass = (each[:, 0] for each in left_out.gaps(own))
            residuals = gaps * scale
            slopes.append(left_out.slopes(own, gaps, 2 * residuals * scale / mass))
            score = score or float(np.vdot(residuals, residuals))
        return score, slopes

    def _transformed(self, q: FloatArray) -> FloatArray:
        for value, stand_in in _STAND_INS[self.transform].items():
            q = np.where(q == value, stand_in, q)
        return np.where(self.observed, TRANSFORMS[self.transform][0](q), 0.0)

    def _proportional_scale(self, cells: Cells, notes: list[str]) -> FloatArray:
        size = np.abs(self.values)
        if (zero := self.observed & (size < 1e-12)).any():
            # Dropping only these terms would reward low estimates, and small tables would go unsmoothed.
            pilot = self.smoother([(_PILOT_BANDWIDTH, 0.0)] * 2).average(self.values)
            size = np.maximum(np.abs(pilot), _PILOT_FLOOR * size[self.observed].mean())
            notes.append(
                f"A proportional residual would divide by zero at {cells.locate(zero)}, "
                "so cross-validation divides by a smooth pilot estimate instead of the crude rates."
            )
        return np.divide(1, size, out=np.zeros_like(size), where=self.observed & (size > 0))


def local_factors(cells: Cells, axis: int, reliability: object, notes: list[str]) -> FloatArray | None:
    """The factors l of equations (5) and (6) along one axis, or None for a fixed bandwidth."""
    labels = cells.labels[axis]
    if isinstance(reliability, pd.Series):
        return _given_factors(reliability, labels)
    if reliability is None:
        reliability = "fixed" if cells.exposure is None else "variation"
    if check_choice("reliability", reliability, ("fixed", "exposure", "variation")) == "fixed":
        return None
    if cells.exposure is None:
        raise DataError(
            f"reliability={reliability!r} needs the exposure. Pass it, or use reliability='fixed'."
        )
    count = cells.observed.sum(axis=1 - axis)
    held = count > 0
    exposure = np.where(cells.observed, cells.exposure, np.nan)
    if reliability == "exposure":
        factors = np.nansum(1 / exposure, axis=1 - axis)[held] / count[held]
        factors /= factors.max()
    else:
        lives = np.nansum(exposure, axis=1 - axis)[held]
        q = np.nansum(exposure * cells.q, axis=1 - axis)[held] / lives
        if (extreme := (q == 0) | (q == 1)).any():
            half = np.minimum(0.5 / lives, 0.5)
            q = np.where(extreme, np.abs(q - half), q)
            where = Cells((labels[held],), q[:, None], None).locate(extreme[:, None])
            notes.append(
                f"Nobody died, or everybody, at {where}. "
                "The variation coefficient counts half a death, or half a survivor, there."
            )
        factors = np.sqrt((1 - q) / (lives * q))
        factors /= factors.sum()
    complete = np.full(len(labels), factors.max())  # no data at all is as unreliable as it gets
    complete[held] = factors
    return complete


def _given_factors(given: pd.Series, labels: pd.Index) -> FloatArray:
    if given.index.has_duplicates:
        raise DataError(f"The local factors in reliability repeat a {labels.name}.")
    factors = pd.to_numeric(given, errors="coerce").reindex(labels).to_numpy(dtype=float)
    if (bad := ~((factors > 0) & np.isfinite(factors))).any():
        raise DataError(f"reliability has no positive local factor for {labels.name} {labels[bad][0]:g}.")
    return factors


def _stand_ins(cells: Cells, transform: str) -> list[str]:
    return [
        f"q = {value} at {cells.locate(cells.q == value)} enters the {transform} transform as {stand_in:.6g} "
        "and pulls its neighbours towards it. transform='none' needs no such rule."
        for value, stand_in in _STAND_INS[transform].items()
        if (cells.q == value).any()
    ]
