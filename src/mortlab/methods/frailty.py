"""Fit the SAINT frailty model to one schedule of deaths and exposures by maximum likelihood."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mortlab.data.table import describe, schedule
from mortlab.errors import FitWarning
from mortlab.methods.frailty_law import PARAMETERS, FrailtyLaw, check_frailty
from mortlab.methods.frailty_likelihood import Likelihood
from mortlab.methods.frailty_search import maximise

__all__ = ["FrailtyFit", "fit_frailty"]

OPEN_GROUP_KEPT_FROM = 110


@dataclass(frozen=True, eq=False, repr=False)
class FrailtyFit(FrailtyLaw):
    """A frailty law with the cells it was fitted to."""

    table: pd.DataFrame
    offset: float
    nonnegative: bool
    converged: bool

    @cached_property
    def expected(self) -> pd.Series:
        """Expected deaths E mu by age."""
        ages = self.table["age"]
        return pd.Series(
            self.table["exposure"].to_numpy() * self.hazard(ages + self.offset),
            pd.Index(ages),
            name="expected",
        )

    @cached_property
    def loglik(self) -> float:
        hazard = self.hazard(self.table["age"] + self.offset)
        return float(self.table["deaths"] @ np.log(hazard) - self.table["exposure"] @ hazard)

    def log_hazard_gradient(self) -> pd.DataFrame:
        """Derivatives of log mu in each cell (rows) by each parameter of the model (columns)."""
        likelihood = _likelihood(self.table, self.frailty, self.offset, self.nonnegative)
        to_theta = np.linalg.inv(likelihood.to_params)
        gradient = likelihood.log_hazard((to_theta @ self.params.to_numpy())[None])[1][0].T @ to_theta
        frame = pd.DataFrame(gradient, pd.Index(self.table["age"]), PARAMETERS)
        return frame.drop(columns="sigma2") if self.frailty == "none" else frame


def _likelihood(cells: pd.DataFrame, frailty: str, offset: float, nonnegative: bool) -> Likelihood:
    ages, deaths, exposure = (cells[name].to_numpy(float) for name in ("age", "deaths", "exposure"))
    return Likelihood(ages + offset, deaths, exposure, frailty, nonnegative)


def fit_frailty(
    table: pd.DataFrame, frailty: str = "gamma", *, offset: float = 0.5, nonnegative: bool = False
) -> FrailtyFit:
    """Fit a log-quadratic baseline with gamma, inverse Gaussian or no frailty."""
    check_frailty(frailty)
    cells = schedule(table)
    if "open_interval" in cells:
        cells = cells[~cells["open_interval"].astype(bool) | (cells["age"] >= OPEN_GROUP_KEPT_FROM)]
    likelihood = _likelihood(cells, frailty, offset, nonnegative)
    peak = maximise(likelihood, frailty)
    params = pd.Series(likelihood.to_params @ peak.theta[0], PARAMETERS)
    if frailty != "none" and params["sigma2"] == 0:
        warnings.warn(
            f"The fit to {describe(cells)} ended on the bound sigma2 = 0.", FitWarning, stacklevel=2
        )
    return FrailtyFit(params, frailty, cells, offset, nonnegative, bool(peak.converged[0]))
