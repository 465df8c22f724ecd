"""The visual test of Spreeuw, Nielsen and Jarner (2013): is the density of the transformed ages flat?"""

import warnings
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from mortlab._core.local_linear import local_linear_weights
from mortlab._core.options import refusal
from mortlab._core.result import Result
from mortlab._core.table import describe
from mortlab._types import FloatArray
from mortlab.errors import DataError, DataWarning, FitWarning
from mortlab.frailty.density_bandwidth import METHODS, BandwidthChoice, minimise_score, rule_of_thumb
from mortlab.frailty.density_scale import cumulative_since_entry, transform
from mortlab.frailty.law import LABELS
from mortlab.frailty.result import FrailtyFit

_STEPS_A_YEAR = 20
_FAR = 0.5  # from 1: no reading of such a curve is safe


@dataclass(frozen=True, eq=False, repr=False)
class TransformedDensity(Result):
    """The density of y = F(age at death), which is 1 everywhere when the fitted F is right.

    `curve` is the estimate and `points` the raw values (1 - y) D / E of the cells with exposure. Each is
    indexed by age and has the columns y and density. `selection` is what the data chose, or None when the
    bandwidth was given. Where `bandwidth` differs from that choice, `notes` say why.
    """

    curve: pd.DataFrame
    points: pd.DataFrame
    bandwidth: float
    fit: FrailtyFit
    selection: BandwidthChoice | None
    notes: tuple[str, ...] = ()

    @property
    def crossings(self) -> FloatArray:
        """The ages at which the estimate crosses 1, ascending."""
        ages, values = self.curve.index.to_numpy(), self.curve["density"].to_numpy() - 1
        ages, values = ages[values != 0], values[values != 0]
        k = np.flatnonzero(values[:-1] * values[1:] < 0)
        return ages[k] + (ages[k + 1] - ages[k]) * values[k] / (values[k] - values[k + 1])

    @property
    def largest_deviation(self) -> float:
        """How far the estimate gets from 1."""
        return float((self.curve["density"] - 1).abs().max())

    def crossings_under(self, other: FrailtyFit) -> FloatArray:
        """The same crossings of the y scale, turned back into ages by another fit. NaN past its last age."""
        ages = self.curve.index.to_numpy()
        reached = cumulative_since_entry(self.fit, self.crossings)
        return np.interp(reached, cumulative_since_entry(other, ages), ages, right=np.nan)

    def _title(self) -> str:
        parts = "Transformed density", LABELS[self.fit.frailty], describe(self.fit.table)
        return ", ".join(filter(None, parts))

    def _summary(self) -> pd.DataFrame:
        crossings = {f"age at crossing {number}": age for number, age in enumerate(self.crossings, start=1)}
        rows = {"bandwidth": self.bandwidth, "largest distance from 1": self.largest_deviation, **crossings}
        return pd.Series(rows).to_frame("value")


def transformed_density(
    fit: FrailtyFit, bandwidth: float | str = "do", *, kernel: str = "sextic"
) -> TransformedDensity:
    """The local linear density, with natural weighting, of ages at death transformed by a fit.

    F is conditional on reaching the table's first age. Across an age without exposure, survival follows the
    fit. One-year cells lift a true model's density by about m²/12 where the death rate is m: 1% at m = 0.35.

    Parameters
    ----------
    fit
        The result of `fit_frailty`.
    bandwidth
        The half-width of the window on the scale from 0 to 1, or "do" (Do-validation) or "cv"
        (cross-validation). A very wide window flattens any density. So 4/3 of the deaths to the power -1/5
        replaces the data's choice, with a note, where that is the widest on offer, or is over twice as
        wide for a fit that a chi-square test rejects.
    kernel
        "sextic", which is equation (4), or "epanechnikov".

    Returns
    -------
    TransformedDensity
        With the `curve`, the ages of its `crossings` of 1, and its `largest_deviation` from 1.

    References
    ----------
    Spreeuw, Nielsen and Jarner (2013), A nonparametric visual test of mixed hazard models, SORT 37(2):
    equation (2).

    Examples
    --------
    >>> import mortlab as ml
    >>> women = ml.load("Denmark", sex="female", years=2012, ages=(40, 98), source="bundled")
    >>> density = ml.transformed_density(ml.fit_frailty(women), bandwidth=1 / 6)
    >>> round(density.largest_deviation, 2)
    0.07
    """
    cells = transform(fit)
    selection = None
    notes: list[str] = []
    if isinstance(bandwidth, str):
        selection = minimise_score(cells, bandwidth, kernel)
        bandwidth, notes = _guarded(selection, fit, kernel)
    elif isinstance(bandwidth, bool) or not isinstance(bandwidth, Real) or not 0 < bandwidth < np.inf:
        raise refusal("bandwidth", bandwidth, "a positive number, 'do' or 'cv'")

    first, last = fit.table["age"].iloc[[0, -1]]
    ages = first + np.arange(round((last + 1 - first) * _STEPS_A_YEAR) + 1) / _STEPS_A_YEAR
    y = -np.expm1(-cumulative_since_entry(fit, ages))
    # Equation (2), the sum of K̄(y - y_k) S_k O_k, is the height at y of a line through the values
    # S_k O_k / E_k, fitted with the weights K((y - y_k) / h) E_k.
    density = local_linear_weights(cells.y, y, bandwidth, cells.exposure, kernel) @ cells.density
    if (undefined := np.isnan(density)).any():
        message = f"With bandwidth {float(bandwidth):.3g} the window holds fewer than two cells"
        if undefined.all():
            raise DataError(f"{message} at every age. Choose a larger one.")
        notes.append(f"{message}, first at age {ages[undefined][0]:g}. The density is NaN there.")
        warnings.warn(notes[-1], DataWarning, stacklevel=2)
    if selection and (distance := np.nanmax(np.abs(density - 1))) > _FAR:
        where = ages[np.nanargmax(np.abs(density - 1))]
        notes.append(
            f"The density strays from 1 by {distance:.2f} near age {where:.0f}. "
            f"With {cells.deaths.sum():,.0f} deaths that may be chance or a wrong law: `sizer` tells which."
        )
        warnings.warn(notes[-1], FitWarning, stacklevel=2)

    raw = (1 - cells.y) * cells.deaths / cells.exposure
    curve = pd.DataFrame({"y": y, "density": density}, pd.Index(ages, name="age"))
    points = pd.DataFrame({"y": cells.y, "density": raw}, pd.Index(cells.ages, name="age"))
    return TransformedDensity(curve, points, float(bandwidth), fit, selection, tuple(notes))


def _guarded(choice: BandwidthChoice, fit: FrailtyFit, kernel: str) -> tuple[float, list[str]]:
    """The data's choice, unless it is so wide that the curve would be flat whatever the fit."""
    narrower = max(rule_of_thumb(fit, kernel), choice.scores.index[0])
    test = fit.lack_of_fit_test()
    rejected = test["p_value"] <= 0.05
    too_wide = choice._widest or (rejected and choice.bandwidth > 2 * narrower)
    if choice.bandwidth <= narrower or not too_wide:
        return choice.bandwidth, list(choice.notes)
    hides = f"{METHODS[choice.method]} chose {choice.bandwidth:.3g}, which hides the misfit."
    cause = choice.notes[0] if choice.notes else hides
    remedy = f"The curve uses {narrower:.3g} instead, a rule of thumb for this many deaths."
    verdict = (
        f"A chi-square test rejects this fit ({test['statistic']:.0f} on {test['df']:.0f} degrees of "
        "freedom), and `sizer` can show where it is wrong."
        if rejected
        else "`sizer` tells whether chance explains its bends."
    )
    return narrower, [f"{cause} {remedy} {verdict}"]
