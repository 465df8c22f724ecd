"""Fit the SAINT frailty model to one schedule of deaths and exposures by maximum likelihood."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mortlab._core.options import check_choice, check_number
from mortlab._core.result import warn_of
from mortlab._core.table import describe, open_rows, schedule
from mortlab._types import FloatArray
from mortlab.errors import DataError, FitWarning
from mortlab.frailty import search
from mortlab.frailty.diagnosis import parameter_count, statuses
from mortlab.frailty.law import FRAILTIES, LABELS, PARAMETERS
from mortlab.frailty.likelihood import Likelihood
from mortlab.frailty.result import USABLE as USABLE
from mortlab.frailty.result import FrailtyFit, cell_columns
from mortlab.frailty.result import profile_drop as profile_drop

OPEN_GROUP_KEPT_FROM = 110
OFFSET = 0.5  # a cell's hazard is taken at the middle of its year of age


def fit_frailty(
    table: pd.DataFrame, frailty: str = "gamma", *, offset: float = OFFSET, nonnegative: bool = False
) -> FrailtyFit:
    """Fit the baseline exp(a0 + a1 x + a2 x²), times a frailty, to one schedule by maximum likelihood.

    Deaths are Poisson with mean exposure times the hazard at age + `offset`. Frailty acts from birth,
    whatever the first age. The search is global over 0 <= sigma2 <= 10,000, and stops at a limit where the
    likelihood rises for ever.

    Parameters
    ----------
    table
        Deaths and exposures of one population by single age. The law suits ages from about 40. An open group
        from age 110 up counts as one more cell, as in the paper. A younger one, such as 85+, would bias the
        fit, since its rate is not the hazard at its first age. It is left out, and the result says so.
    frailty
        "gamma", "inverse_gaussian" or "none".
    offset
        Where in each year of age the hazard is taken, from 0 to 1.
    nonnegative
        Whether to demand a1, a2 >= 0.

    Returns
    -------
    FrailtyFit
        With `params`, `standard_errors`, `loglik` and `status`. It warns if the fit ran off or did not
        converge, or the law misses the rates by more than 15% beyond chance. `notes` keeps that, and says if
        the fit is on a bound or fails its `lack_of_fit_test`.

    References
    ----------
    Spreeuw, Nielsen and Jarner (2013), A nonparametric visual test of mixed hazard models, SORT 37(2):
    equation (3), and the likelihood of Section 2.3.

    Examples
    --------
    >>> import mortlab as ml
    >>> women = ml.load("Denmark", sex="female", years=2012, ages=(40, 98), source="bundled")
    >>> fit = ml.fit_frailty(women, "gamma")
    >>> fit.status, f"{fit.params['sigma2']:.3f}"
    ('converged', '0.090')
    """
    check_choice("frailty", frailty, FRAILTIES)
    check_number("offset", offset, least=0, most=1)
    check_choice("nonnegative", nonnegative, (True, False))
    cells, open_age = schedule(table), None
    if (too_wide := wide_open_groups(cells)).any():
        cells, open_age = cells[~too_wide].reset_index(drop=True), float(cells["age"][too_wide].iloc[0])
    ages, deaths, exposure = cell_columns(cells)
    if not enough_cells(deaths, exposure, frailty):
        raise DataError(
            f"A fit with {LABELS[frailty]} needs deaths at 3 ages or more and exposure at "
            f"{parameter_count(frailty)}. {describe(cells) or 'The table'} has deaths at "
            f"{(deaths > 0).sum()} and exposure at {(exposure > 0).sum()}."
        )
    likelihood = Likelihood(ages + offset, deaths, exposure, frailty, nonnegative)
    peak = search.maximise(likelihood, frailty)
    params = dict(zip(PARAMETERS, likelihood.to_params @ peak.theta[0], strict=True))
    (status,) = statuses(likelihood, peak, frailty)
    fit = FrailtyFit(params, frailty, cells, offset, nonnegative, status, open_age)
    warn_of(fit._complaints(likelihood, peak.loglik[0]), FitWarning)
    return fit


def wide_open_groups(table: pd.DataFrame) -> NDArray[np.bool_]:
    """The rows whose open age group is too wide to count as a single age."""
    return open_rows(table) & (table["age"].to_numpy(float) < OPEN_GROUP_KEPT_FROM)


def enough_cells(deaths: FloatArray, exposure: FloatArray, frailty: str) -> NDArray[np.bool_]:
    """Deaths at three ages give the parabola a finite maximum; frailty needs one cell more."""
    return ((deaths > 0).sum(axis=-1) >= 3) & ((exposure > 0).sum(axis=-1) >= parameter_count(frailty))
