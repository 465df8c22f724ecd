"""The result of a graduation."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mortlab._core.cells import span
from mortlab._core.options import check_choice, check_level
from mortlab._core.result import Result
from mortlab._core.table import describe
from mortlab.errors import DataError
from mortlab.graduation.models import Limits
from mortlab.graduation.surface import Labelled, age_cells, counts_of


@dataclass(frozen=True, repr=False, eq=False)
class Graduation(Result):
    """Graduated death rates and the test of their fit: Series by age, or DataFrames age x year."""

    method: str
    label: str  # the model in words
    table: pd.DataFrame  # the cells that were graduated
    fitted: Labelled  # the same as `mx`
    params: pd.Series  # empty for the smoothers
    standard_errors: pd.Series
    effective_df: float  # the number of parameters, or the trace of the smoother
    chi_square: float
    df: float  # cells tested, less effective_df
    p_value: float
    converged: bool
    note: str  # in brief, why the fit or its test should not be trusted; empty when all is well
    notes: tuple[str, ...] = ()  # what was done, and every warning, in sentences
    smoothing: float | tuple[float, float] | None = None  # Whittaker–Henderson's λ; (age, year) on a surface
    _limits: Limits | None = None

    @property
    def mx(self) -> Labelled:
        """The central death rates."""
        return self.fitted

    @property
    def qx(self) -> Labelled:
        """The probabilities of dying in the year of age, m / (1 + m/2), or in a group, 1 - exp(-n m)."""
        n = age_cells(self.table)[["width"]].to_numpy()
        hazard = n * self.fitted.to_numpy().reshape(len(n), -1)
        q = np.where(n > 1, -np.expm1(-hazard), np.minimum(1, hazard / (1 + hazard / 2)))
        return counts_of(self.table).labelled(q, "qx")

    @property
    def residuals(self) -> Labelled:
        """The standardised deviations where there is exposure: R's Pearson residuals."""
        counts = counts_of(self.table)
        expected = counts.labelled(counts.exposure, "exposure") * self.fitted
        z = (counts.labelled(counts.deaths, "deaths") - expected) / np.sqrt(expected)
        return z.where(expected > 0) if z.ndim == 2 else z[expected > 0].rename("z")

    def interval(self, band: str | None = None, *, level: float = 0.95) -> tuple[Labelled, Labelled]:
        """Lower and upper confidence limits for `mx`.

        "pointwise", the default, holds on average over the cells, and "simultaneous" for all at once. For a
        law or a standard they are the delta method's, and hold only if the formula is true. For the spline
        and Whittaker–Henderson they allow for the bias of smoothing: they are those of a fit with a tenth of
        the smoothing or less, widened where needed to take in `mx`, so they are not symmetric about it.

        The beta kernel has only "local", for the kernel's average of the true rates: see
        `KernelGraduation.interval`.
        """
        if self._limits is None:
            reason = "was saved without them: graduate again" if self.converged else self.note
            raise DataError(f"There are no intervals, because this graduation {reason}.")
        bands = self._limits.bands
        band = check_choice(f"band, for {self.method!r},", bands[0] if band is None else band, bands)
        lower, upper = self._limits.limits(band, check_level(level))
        counts, rates = counts_of(self.table), self.fitted.to_numpy().reshape(lower.shape)
        lower, upper = np.minimum(lower, rates), np.maximum(upper, rates)
        return counts.labelled(lower, "lower"), counts.labelled(upper, "upper")

    def _title(self) -> str:
        subject = ", ".join(filter(None, [describe(self.table), f"ages {span(age_cells(self.table))}"]))
        return f"Graduation ({self.label}): {subject}"

    def _summary(self) -> pd.DataFrame:
        rows: dict[str, Any] = dict(self.params)
        if isinstance(self.smoothing, tuple):
            rows |= dict(zip(("smoothing along age", "smoothing along year"), self.smoothing, strict=True))
        elif self.smoothing is not None:
            rows["smoothing"] = self.smoothing
        if self.params.empty:
            rows["effective parameters"] = self.effective_df
        rows |= {"chi-square": self.chi_square, "degrees of freedom": self.df, "p-value": self.p_value}
        summary = pd.Series(rows, dtype=float).to_frame("estimate")
        return summary if self.params.empty else summary.assign(standard_error=self.standard_errors)


def compare_graduations(graduations: Iterable[Graduation]) -> pd.DataFrame:
    """One row for each graduation: its ages, its (effective) parameters and its chi-square test."""
    columns = ["graduation", "ages", "parameters", "chi_square", "df", "p_value", "note"]
    rows = [
        (g.label, span(age_cells(g.table)), g.effective_df, g.chi_square, g.df, g.p_value, g.note)
        for g in graduations
    ]
    return pd.DataFrame(rows, columns=columns).set_index("graduation")
