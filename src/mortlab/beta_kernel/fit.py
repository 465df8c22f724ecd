"""Graduation by discrete beta kernels, after Mazza and Punzo (2014) and their R package DBKGrad."""

import warnings
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from mortlab._core.options import check_choice, refusal
from mortlab._core.result import Caution
from mortlab._core.table import describe
from mortlab.beta_kernel.inputs import Cells, Labelled, read_cells
from mortlab.beta_kernel.misfit import signs_of_bias
from mortlab.beta_kernel.model import TRANSFORMS, Model, local_factors
from mortlab.beta_kernel.result import KernelGraduation
from mortlab.beta_kernel.search import Choice, Minimum, search
from mortlab.errors import DataError, FitWarning

Parameter: TypeAlias = float | str
Reliability: TypeAlias = str | pd.Series | None
_RANGES = {
    "bandwidth": ("a positive number", np.finfo(float).tiny, np.finfo(float).max),
    "sensitivity": ("a number from 0 to 1", 0, 1),
}
_UNSMOOTHED = 0.9  # degrees of freedom for each cell
_NEAR_TIE = 1.05  # scores within this ratio are too close to justify twice the degrees of freedom


def graduate_kernel(
    q: Labelled,
    exposure: Labelled | None = None,
    *,
    bandwidth: Parameter | tuple[Parameter, Parameter] = "cv",
    sensitivity: Parameter | tuple[Parameter, Parameter] = 0.2,
    reliability: Reliability | tuple[Reliability, Reliability] = None,
    adaptation: str | tuple[str, str] = "ab",
    transform: str = "none",
    cv_residuals: str = "proportional",
) -> KernelGraduation:
    """Smooth one-year probabilities of death along age, or over age and year (R's `dbkGrad`).

    Parameters
    ----------
    q, exposure
        Crude probabilities and initial exposures: Series by age or DataFrames age x year, matched by label.
        `q` may instead be a tidy table: then initial exposure = exposure + deaths/2 and q = deaths over that.
    bandwidth, sensitivity
        The local bandwidth is `bandwidth` x l^`sensitivity`. Either may be "cv", for the lowest
        cross-validation score. One exception guards against undersmoothing: if another valley of the score is
        within 5% and needs at most half the degrees of freedom, it is taken, and `notes` gives both.
        bandwidth="cv_lowest" makes no exception.
    reliability
        The local factors l (R's `bwtype`): "fixed", "exposure", "variation" (the variation coefficient of the
        deaths) or a Series of your own. The default is "variation", or "fixed" without exposure.
    adaptation
        Take l at the age estimated ("a"), at the age averaged ("b") or as their ratio ("ab"). On a surface
        this and the three options above take an (age, year) pair, or one value for both.
    transform
        "none", "log", "logit" or "gompertz". Transform only where every cell has deaths.
    cv_residuals
        "proportional" or "plain" (R's "propres" and "res"), taken on the transformed scale.

    Returns
    -------
    KernelGraduation
        With `qx`, `mx`, `interval("local")` and `residuals()`. Cells without data carry no weight, an open
        age group is left out, and zero rates follow the rules in docs/dbkgrad.md: `notes` names each rule
        that applied. Where smoothing has biased the fit enough to matter, there is a FitWarning too.

    References
    ----------
    Mazza and Punzo (2014), Journal of Statistical Software 57, Code Snippet 2, equations (1) to (11).

    Examples
    --------
    >>> import mortlab as ml
    >>> men = ml.load("Denmark", sex="male", years=2006, ages=(40, 95), source="bundled")
    >>> fit = ml.graduate_kernel(men)
    >>> lower, upper = fit.interval("local")
    >>> print(f"{lower[50]:.4f} {fit.qx[50]:.4f} {upper[50]:.4f}")
    0.0048 0.0051 0.0054
    """
    notes: list[str] = []
    cells, keys = read_cells(q, exposure, notes)
    transform = check_choice("transform", str(transform).lower(), TRANSFORMS)  # R writes "Gompertz"
    cv_residuals = check_choice("cv_residuals", cv_residuals, ("proportional", "plain"))
    adaptations = [
        check_choice("adaptation", a, ("a", "b", "ab")) for a in _each(adaptation, "adaptation", cells)
    ]
    factors = [
        local_factors(cells, axis, kind, notes)
        for axis, kind in enumerate(_each(reliability, "reliability", cells))
    ]
    model = Model(cells, factors, adaptations, transform, cv_residuals, notes)
    choices = [Choice(axis, 1.0, 0.0) for axis in model.axes]
    bandwidths = _each(bandwidth, "bandwidth", cells)
    for axis, (h, s) in enumerate(zip(bandwidths, _each(sensitivity, "sensitivity", cells), strict=True)):
        h, s = _parameter("bandwidth", h), _parameter("sensitivity", s)
        choices[axis] = Choice(model.axes[axis], h, (s or 0.0) if factors[axis] is None else s)
    if any(choice.free for choice in choices) and np.ptp(cells.q[cells.observed]) == 0:
        raise DataError(f"q is {np.nanmax(cells.q):g} throughout, so cross-validation has nothing to go by.")

    minima = search(choices[0], choices[1], model)
    searched = any(choice.bandwidth is None for choice in choices)
    guarded = searched and "cv_lowest" not in bandwidths
    solution, remarks = _choose(minima, model) if guarded else (minima[0], [])
    smoother = model.smoother(solution.parameters)
    fitted = model.graduate(smoother, cells.q)
    error = None
    if cells.exposure is not None:
        # Equation (10)
        variance = fitted * (1 - fitted) / np.where(cells.observed, cells.exposure, np.inf)
        error = cells.labelled(np.sqrt(smoother.average(variance, power=2)), "standard_error")

    bounds = {f"{cells.labels[axis].name} {name}": side for axis, name, side in solution.bounds}
    troubles = [_on_bound(name, side) for name, side in bounds.items()]
    freedom, bandwidth_on_bound = smoother.trace(), any(name.endswith("bandwidth") for name in bounds)
    if searched and not bandwidth_on_bound and freedom > _UNSMOOTHED * cells.observed.sum():
        troubles.append(
            f"Cross-validation chose next to no smoothing ({freedom:.1f} degrees of freedom). "
            "Proportional residuals can do this where deaths are few, as in childhood. Leave those ages out, "
            "give `graduate_kernel` a bandwidth, or use `graduate(table, 'whittaker')`."
        )
    if not solution.converged:
        troubles.append("Cross-validation did not converge: the score may not be at its minimum.")
    signs = signs_of_bias(cells, fitted, smoother.average(np.nan_to_num(cells.q)), transform)
    troubles += [sign for sign in signs if isinstance(sign, Caution)]
    notes += [sign for sign in signs if not isinstance(sign, Caution)]
    if troubles:
        warnings.warn(" ".join(troubles), FitWarning, stacklevel=2)

    def per_axis(values: list[Any]) -> Any:
        return values[0] if len(cells.labels) == 1 else tuple(values)

    labelled_factors = [
        pd.Series(1.0 if local is None else local, index=labels, name="local_factor")
        for local, labels in zip(factors, cells.labels, strict=True)
    ]
    return KernelGraduation(
        observed=cells.labelled(cells.q, "observed"),
        exposure=None if cells.exposure is None else cells.labelled(cells.exposure, "initial_exposure"),
        fitted=cells.labelled(fitted, "fitted"),
        standard_error=error,
        bandwidth=per_axis([h for h, _ in solution.parameters]),
        sensitivity=per_axis([s for _, s in solution.parameters]),
        local_factors=per_axis(labelled_factors),
        cv_score=model.score(solution.parameters),
        effective_df=freedom,
        converged=solution.converged,
        at_bound=tuple(bounds),
        notes=(*notes, *troubles, *remarks),
        population=describe(keys),
        _keys={name: keys[name].iloc[0] for name in keys if keys[name].nunique() == 1},
        _model=model,
    )


def _choose(minima: list[Minimum], model: Model) -> tuple[Minimum, list[str]]:
    """The lowest minimum, unless one that is nearly as low is far smoother."""
    lowest, *rivals = (minimum for minimum in minima if minimum.score <= _NEAR_TIE * minima[0].score)
    freedom = model.smoother(lowest.parameters).trace()
    for rival in rivals:
        if model.smoother(rival.parameters).trace() <= freedom / 2:
            return rival, [
                f"A much rougher fit ({freedom:.1f} degrees of freedom) scores {lowest.score:.6g}: "
                "bandwidth='cv_lowest' takes it."
            ]
    return lowest, []


def _each(value: Any, name: str, cells: Cells) -> list[Any]:
    """An option's value for each axis."""
    if not isinstance(value, tuple | list):
        return [value] * len(cells.labels)
    if len(cells.labels) == 1:
        raise DataError(f"These rates vary by {cells.labels[0].name} only, so {name} takes a single value.")
    if len(value) != 2:
        raise DataError(f"{name} takes one value or an (age, year) pair, not {len(value)} values.")
    return list(value)


def _parameter(name: str, value: Any) -> float | None:
    """A bandwidth or a sensitivity, or None if it is left to cross-validation."""
    if isinstance(value, str) and (value.lower() == "cv" or (name, value) == ("bandwidth", "cv_lowest")):
        return None
    wanted, low, high = _RANGES[name]
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise refusal(name, value, f"{wanted} or 'cv'")
    return float(value)


def _on_bound(name: str, side: str) -> str:
    if name.endswith("bandwidth"):
        meaning = "next to no smoothing" if side == "lower" else "a flat average"
    else:
        meaning = "0, a fixed bandwidth" if side == "lower" else "1"
    return f"Cross-validation ended on the {side} bound of the {name}: {meaning}."
