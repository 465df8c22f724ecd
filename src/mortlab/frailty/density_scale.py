"""Deaths and exposures carried to the scale y = F(x), on which a true model's density is 1."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mortlab._types import FloatArray
from mortlab.errors import DataError
from mortlab.frailty.result import FrailtyFit, cell_columns


class TransformedCells(NamedTuple):
    """The cells with exposure, as in Section 2.3 of Spreeuw et al. (2013)."""

    ages: FloatArray
    y: FloatArray  # the middle of the cell on the new scale
    deaths: FloatArray
    exposure: FloatArray  # E times the cell's width on the new scale
    survival: FloatArray  # estimated from the crude rates, at the middle of the cell
    end: float  # where the last cell of the table ends

    @property
    def density(self) -> FloatArray:
        """Hazard times survival: the values that the estimator smooths."""
        return self.survival * self.deaths / self.exposure


def cumulative_since_entry(fit: FrailtyFit, ages: ArrayLike) -> FloatArray:
    """The fitted hazard integrated from the table's first age.

    A fit with another offset than 1/2 puts the middle of each cell elsewhere, so its clock is shifted to
    match.
    """
    clock = np.maximum(np.append(fit.table["age"].iloc[0], ages) + fit.offset - 0.5, 0)
    return np.minimum(fit._cumulative_from(clock[0], clock[1:]), 1e300)


def transform(fit: FrailtyFit) -> TransformedCells:
    """Transform by the fitted distribution function, conditional on reaching the first age."""
    if not isinstance(fit, FrailtyFit):
        raise DataError(f"Expected the result of fit_frailty, got {type(fit).__name__}.")
    ages, deaths, exposure = cell_columns(fit.table)
    if (close := np.diff(ages) < 1 - 1e-9).any():
        raise DataError(
            f"The density needs one-year cells, but age {ages[:-1][close][0]:g} is followed too soon."
        )
    if fit.status == "ran off" and fit.cumulative_hazard(ages[0]) > 1e12:
        raise DataError(
            f"This fit ran off to a baseline under which nobody reaches age {ages[0]:g}, so there is no "
            "density to see. Fit a wider range of ages, or frailty='none'."
        )
    start, stop = np.split(cumulative_since_entry(fit, np.append(ages, ages + 1)), 2)
    width = np.exp(-start) - np.exp(-stop)
    used = exposure * width > 1e-200
    if used.sum() < 3:
        raise DataError(
            "Under these parameters nearly everybody dies at one age, so there is no density to see."
        )
    y, end = width / 2 - np.expm1(-start), float(-np.expm1(-stop[-1]))

    # Ages without exposure say nothing about survival, so the model carries the estimate across them.
    rate = deaths[used] / exposure[used]
    observed = np.cumsum(rate + start[used] - np.append(0, stop[used][:-1]))
    survival = (np.exp(rate - observed) + np.exp(-observed)) / 2
    return TransformedCells(ages[used], y[used], deaths[used], (exposure * width)[used], survival, end)
