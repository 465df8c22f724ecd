"""What SiZer smooths: deaths and exposures on an axis, their variances, and the default grid of the map."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from mortlab._core.table import describe, usual_widths
from mortlab._types import FloatArray
from mortlab.errors import DataError
from mortlab.frailty.batch import FrailtyFits
from mortlab.frailty.diagnosis import parameter_count
from mortlab.frailty.fit import OFFSET, wide_open_groups
from mortlab.frailty.law import FrailtyLaw
from mortlab.frailty.likelihood import Likelihood
from mortlab.frailty.result import FrailtyFit, cell_columns

VARIANCES = ("poisson", "observed", "printed", "closed_form")
BANDWIDTHS = 21
POOLED_DEATHS = 20 - 1e-9  # so that round-off does not decide a count of exactly 20


@dataclass(frozen=True)
class Estimation:
    """How a fit could move: the gradient of each cell's log hazard, and each parameter's room to fall."""

    gradient: FloatArray
    room: FloatArray


@dataclass(frozen=True)
class Cells:
    """Cells with ages or years `label`, placed at `x` on the map's axis and `width` wide there.

    A fit has an `estimation`. Its axis is the cumulative hazard, and its exposures are the expected deaths.
    """

    label: FloatArray
    x: FloatArray
    width: FloatArray
    deaths: FloatArray
    exposure: FloatArray
    person_years: float
    estimation: Estimation | None = None

    def per_exposure(self, values: FloatArray | float) -> FloatArray:
        """Divide by the exposure, giving 0 in empty cells."""
        return np.divide(values, self.exposure, out=np.zeros_like(self.exposure), where=self.exposure > 0)

    @cached_property
    def rate(self) -> FloatArray:
        return self.per_exposure(self.deaths)

    @cached_property
    def mean_deaths(self) -> FloatArray:
        """The Poisson mean of each cell: the model's, or else the deaths pooled with neighbours where few."""
        if self.estimation is not None:
            return self.exposure
        deaths, exposure = (np.concatenate([[0], np.cumsum(part)]) for part in (self.deaths, self.exposure))
        mean = self.deaths.copy()
        thin = np.flatnonzero((mean < POOLED_DEATHS) & (self.exposure > 0))
        for reach in range(1, len(mean)):
            if not thin.size:
                break
            first, last = np.maximum(thin - reach, 0), np.minimum(thin + reach + 1, len(mean))
            pooled = deaths[last] - deaths[first]
            mean[thin] = pooled * self.exposure[thin] / (exposure[last] - exposure[first])
            thin = thin[pooled < POOLED_DEATHS]
        return mean

    def variance(self, kind: str) -> FloatArray:
        """The variance of each cell's crude rate."""
        if kind in ("printed", "closed_form"):
            # Equation (6), hazard over survival. The cap only keeps an absurdly wide interval finite.
            return self.rate * np.exp(np.minimum(np.cumsum(self.rate * self.width), 200))
        return self.per_exposure(self.per_exposure(self.mean_deaths if kind == "poisson" else self.deaths))

    def default_bandwidths(self, count: int | None = None) -> FloatArray:
        """From two cells to half the axis, evenly spaced on a log scale."""
        x = self.x[self.exposure > 0]
        span, gaps = x[-1] - x[0], np.diff(x)
        if self.estimation is None:
            finest = max(2 * float(np.median(gaps)), span / 200)
        else:
            finest = max(2 * gaps.min(), span / 2000)
        return np.geomspace(finest, max(span / 2, 2 * finest), count or BANDWIDTHS)

    def default_locations(self, count: int | None = None) -> FloatArray:
        """Evenly spaced in age or year: one for each cell, or more or fewer so as to have 51 to 401."""
        if count is None:
            steps = round((self.label[-1] - self.label[0]) / np.median(np.diff(self.label)))
            count = min(steps * -(-50 // steps), 400) + 1
        return np.interp(np.linspace(self.label[0], self.label[-1], count), self.label, self.x)


def cells_of_table(table: pd.DataFrame, along: Literal["age", "year"]) -> Cells:
    """The cells of a checked schedule. An age group stands at its middle; a wide open one gets no weight."""
    label, deaths, exposure = (
        table[name].to_numpy(float, copy=True) for name in (along, "deaths", "exposure")
    )
    if along == "age":
        width = table["width"].to_numpy(float) if "width" in table else usual_widths(label)
        label += np.where(np.isfinite(width) & (width > 1), (width - 1) / 2, 0)
        too_wide = wide_open_groups(table)
        deaths[too_wide] = exposure[too_wide] = 0
        if (overlap := np.diff(label) <= 0).any():
            raise DataError(f"The age group at {table['age'].iloc[overlap.argmax()]:g} overlaps the next.")
    if (count := np.count_nonzero(exposure)) < 3:
        name = describe(table) or "the table"
        raise DataError(f"A SiZer map needs three or more {along}s with exposure, but {name} has {count}.")
    return Cells(label, label, np.gradient(label), deaths, exposure, exposure.sum())


def cells_of_fit(fit: FrailtyFit) -> Cells:
    """Cells on the fit's cumulative-hazard axis. Parameters that were given, not fitted, have no freedom."""
    return cells_of_law(fit, cell_columns(fit.table), fit.offset, fit.nonnegative, fit.status != "given")


def gamma_cells(fits: FrailtyFits) -> Iterator[Cells | None]:
    """`cells_of_fit` of each schedule's gamma fit; None if it failed, or ran off too far to be mapped.

    This works on the batch's arrays, since making a FrailtyFit for each takes half as long as its map.
    """
    columns = np.array(cell_columns(fits._cells))
    for key, params in fits.params.xs("gamma", level="frailty").to_dict("index").items():
        try:
            yield cells_of_law(FrailtyLaw(params, "gamma"), columns[:, fits._rows[key]], OFFSET, False)
        except DataError:
            yield None


def cells_of_law(
    law: FrailtyLaw, data: Iterable[FloatArray], offset: float, nonnegative: bool, fitted: bool = True
) -> Cells:
    """Transform ages, deaths and exposures by a law: x = Λ(age), as in Section 1.3.

    A cell's width ΔΛ is taken as the hazard at its age plus `offset`, as the likelihood takes it. The
    transformed exposure E ΔΛ/Δage is then the expected number of deaths.
    """
    (ages, deaths, exposure), params = data, law.params.to_numpy()
    free = slice(parameter_count(law.frailty) if fitted else 0)
    likelihood = Likelihood(ages + offset, deaths, exposure, law.frailty, nonnegative)
    with np.errstate(all="ignore"):
        by_theta = likelihood.log_hazard(likelihood.to_theta(params))[1][0]
    gradient = np.linalg.solve(likelihood.to_params.T, by_theta)[free].T
    room = np.where(np.isfinite(likelihood.lower), params, np.inf)[free]

    x, hazard = law.cumulative_hazard(ages + offset), law.hazard(ages + offset)
    if (lost := ~((x < 1e50) & (hazard < 1e50) & np.isfinite(gradient).all(axis=1))).any():
        raise DataError(f"The fit has run off: its hazard at age {ages[lost.argmax()]:g} cannot be mapped.")
    expected = exposure * hazard
    expected[expected < 1e-30] = 0  # the variance 1/expected would overflow
    x = np.maximum.accumulate(x)
    if np.unique(x[expected > 0]).size < 3:
        raise DataError("The fit has run off: it expects deaths at fewer than three ages.")
    return Cells(ages, x, hazard, deaths, expected, exposure.sum(), Estimation(gradient, room))
