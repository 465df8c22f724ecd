"""Looking into a kernel graduation: its weights, its cross-validation score and the accident hump."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import scipy  # its submodules load on first use

from mortlab._core.result import Result
from mortlab._types import FloatArray
from mortlab.beta_kernel.inputs import Labelled
from mortlab.beta_kernel.result import KernelGraduation
from mortlab.errors import DataError, FitWarning


def kernel_weights(fit: KernelGraduation, *, axis: int = 0) -> pd.DataFrame:
    """The weights along age (`axis` 0) or year (1). Row x holds those of the estimate at x, summing to 1.

    Cells without data are included here; the graduation shares their weight among the others.
    """
    if axis not in range(fit.fitted.ndim):
        raise DataError(f"axis must be 0, or 1 for the years of a surface, not {axis!r}.")
    labels, smoother = fit.fitted.axes[axis], fit._smoother()
    return pd.DataFrame((smoother.columns if axis else smoother.rows).weights, labels, labels)


def cv_scores(
    fit: KernelGraduation, bandwidths: Iterable[float], year_bandwidths: Iterable[float] | None = None
) -> Labelled:
    """The cross-validation score at other bandwidths, with the fit's data, options and sensitivities.

    A schedule gives a Series. A surface takes bandwidths for both axes and gives a DataFrame of every pair.
    """
    given = [bandwidths] if year_bandwidths is None else [bandwidths, year_bandwidths]
    if len(given) != fit.fitted.ndim:
        raise DataError("Give one list of bandwidths for a schedule, and two for a surface.")
    labels, kernels = [], [[axis.kernel(1.0, 0.0)] for axis in fit._model.axes]
    for number, (grid, sensitivity) in enumerate(zip(given, np.atleast_1d(fit.sensitivity), strict=True)):
        values = np.asarray(pd.to_numeric(pd.Series(grid), errors="coerce"), dtype=float)
        if not values.size or not (np.isfinite(values) & (values > 0)).all():
            raise DataError("Bandwidths must be positive numbers.")
        labels.append(pd.Index(values, name=f"{fit.fitted.axes[number].name}_bandwidth"))
        kernels[number] = [fit._model.axes[number].kernel(value, sensitivity) for value in values]
    scores = fit._model.scores(*kernels)
    if len(labels) == 1:
        return pd.Series(scores[:, 0], labels[0], name="cv_score")
    return pd.DataFrame(scores, labels[0], labels[1])


def dbkgrad_search(start: KernelGraduation, *, sensitivity: bool = False) -> pd.Series:
    """Where DBKGrad's own search ends from this fit's parameters, and the score there.

    It is MINPACK's Levenberg-Marquardt descent over the bandwidths, and the sensitivities if asked, with each
    step cut off at the bounds. It stays in the valley where it starts, and can stall on a bound.
    """
    count = start.fitted.ndim
    point = np.append(start.bandwidth, start.sensitivity)
    free = 2 * count if sensitivity else count
    low, high = np.repeat([[1e-200, 0], [np.inf, 1]], count, axis=1)[:, :free]

    def residuals(trial: FloatArray) -> FloatArray:
        # Cut in place, as R's minpack.lm does, so that the search goes on from the point on the bound.
        point[:free] = np.clip(trial, low, high, out=trial)
        return start._model.residuals(zip(point[:count], point[count:], strict=True))

    end, *_, status = scipy.optimize.leastsq(residuals, point[:free].copy(), full_output=True, maxfev=500)
    if status == 5:
        warnings.warn("The search stopped after 500 scores, before it had settled.", FitWarning, stacklevel=2)
    score = (residuals(end) ** 2).sum()
    return pd.Series([*point, score], [*start.params.index, "cv_score"])


@dataclass(frozen=True, repr=False, eq=False)
class AccidentHump(Result):
    """At `age` the graduated rate is `ratio` times the `background`, more than at any other age.

    `local_maximum` is the first age at which the rate itself stops rising, or None if it never does.
    `notes` says where the deaths are too few to measure the hump.
    """

    age: float
    ratio: float
    local_maximum: float | None
    background: pd.Series
    notes: tuple[str, ...] = ()
    _fit: KernelGraduation | None = field(default=None, kw_only=True)

    def _title(self) -> str:
        return "Accident hump"

    def _summary(self) -> pd.DataFrame:
        rows = {
            "age": self.age,
            "times the background": self.ratio,
            "first peak of the rate": self.local_maximum,
        }
        return pd.DataFrame({"value": rows})


def accident_hump(fit: KernelGraduation, *, ages: tuple[int, int] = (10, 40)) -> AccidentHump | None:
    """Find where young adults' rates rise furthest above an exponential curve through both `ages`.

    None means that they nowhere rise above it. With the exposure known, the curve is anchored at no less
    than half a death at each end, and a FitWarning says if the hump lies within the local intervals.
    """
    if fit.fitted.ndim != 1 or fit.fitted.index.name != "age":
        raise DataError("The accident hump is found in the graduation of one schedule by age.")
    if np.shape(ages) != (2,) or not set(ages) <= set(fit.fitted.index) or ages[0] >= ages[1]:
        raise DataError(f"ages must be two graduated ages, the younger first, not {ages!r}.")
    q = fit.fitted.loc[ages[0] : ages[1]]
    ends = q.loc[list(ages)]
    if fit.exposure is not None:
        # Where nobody died the graduated rate can be 1e-9, and any ratio to it is meaningless.
        half_a_death = fit._like(fit._smoother().largest_term(fit._per_life()) / 2)
        ends = ends.clip(lower=half_a_death.loc[list(ages)])
    if (ends == 0).any():
        raise DataError(f"The graduated rate is 0 at age {ends.idxmin():g}: use a wider bandwidth.")

    def line(ends: pd.Series) -> pd.Series:
        return pd.Series(np.exp(np.interp(q.index, ages, np.log(ends))), q.index, name="background")

    excess = q / line(ends)
    if excess.max() <= 1 + 1e-9:
        return None
    age, notes = excess.idxmax(), []
    if fit.exposure is not None:
        lower, upper = fit.interval("local")
        if lower.loc[age] <= line(upper.loc[list(ages)]).loc[age]:
            notes.append(
                "The deaths are too few to tell this hump from chance, so its age and size mean little."
            )
            warnings.warn(notes[0], FitWarning, stacklevel=2)
    peaks = q.index[(q > q.shift(1)) & (q >= q.shift(-1))]
    first_peak = float(peaks[0]) if len(peaks) else None
    return AccidentHump(float(age), float(excess.max()), first_peak, line(ends), tuple(notes), _fit=fit)
