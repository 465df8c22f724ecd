"""The mixture, for one year and for ten."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import mortlab as ml
from sweep import Method

AGES = ((0, 110), (0, 84))


def curve_faults(observed: pd.Series, fitted: pd.Series, deaths: float) -> Iterator[str]:
    """Both are distributions of the age at death, so they are compared by their cumulative shares."""
    if not (fitted >= 0).all() or not 0.97 < fitted.sum() / observed.sum() < 1 + 1e-9:
        yield "fitted deaths do not add up to the life table's"
    gap = (fitted.cumsum() - observed.cumsum()) / observed.sum()
    if gap.abs().max() > 0.05 + 2 / np.sqrt(deaths):
        yield f"survival is off by {gap.abs().max():.2f}"
    if abs(gap.sum()) > 1.5:
        yield f"the mean age at death is off by {gap.sum():.1f} years"


def error_faults(errors: pd.Series) -> Iterator[str]:
    if not (errors > 0).all() or (errors.filter(like="xi") > 15).any() or errors["alpha"] > 0.1:
        yield "a standard error is missing or absurd"


def parameter_faults(params: pd.Series) -> Iterator[str]:
    if params.filter(like="lambda").abs().max() > 60:
        yield "a shape ran off"
    curves = ml.mixture.mixture_curves(params)
    if curves["premature"].iloc[:-1].idxmax() > 70 or curves["premature"].sum() > 0.26:
        yield "the premature component is not premature"


def one_year(table: pd.DataFrame, fit: ml.mixture.MixtureFit) -> Iterator[str]:
    yield from curve_faults(fit.curves["observed"], fit.curves["fitted"], table["deaths"].sum())
    yield from parameter_faults(fit.params)
    if not fit.penalty:
        yield from error_faults(fit.standard_errors)


def trends(table: pd.DataFrame, fit: ml.mixture.MixtureTrend) -> set[str]:
    faults = set()
    for year, params in fit.params.iterrows():
        observed = fit.yearly.dx[year].dropna()
        fitted = ml.mixture.mixture_curves(params, open_age=len(observed) - 1)["fitted"] * observed.sum()
        faults.update(curve_faults(observed, fitted, table["deaths"][table["year"] == year].sum()))
        faults.update(parameter_faults(params), error_faults(fit.standard_errors.loc[year]))
    return faults


METHODS = [
    Method("fit_mixture", ml.fit_mixture, one_year, AGES, sample=200, unsound=0.7),
    Method(
        "fit_mixture (penalty)",
        lambda table: ml.fit_mixture(table, penalty=True),
        one_year,
        AGES,
        sample=200,
        unsound=0.08,
    ),
    Method(
        "fit_mixture_trend (10 years, 10 starts)",
        lambda table: ml.fit_mixture_trend(table, starts=10),
        trends,
        AGES,
        sample=16,
        years=10,
        unsound=0.75,
    ),
]
