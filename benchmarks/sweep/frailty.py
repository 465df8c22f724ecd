"""The frailty fits, their transformed density and their annuities."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

import mortlab as ml
from mortlab.frailty import FRAILTIES, FrailtyFit, FrailtyFits, TransformedDensity
from sweep import Method

HUMAN_LIMIT = 122
FLAT_WINDOW = 0.5  # the widest bandwidth at which a density still has room to bend
UNSOUND = {"none": 0.02, "gamma": 0.2, "inverse_gaussian": 0.4}


def allowance(table: pd.DataFrame) -> float:
    """The relative error allowed in an expectation of life: 5%, and three times what chance gives."""
    return 0.05 + 1.5 / np.sqrt(table["deaths"].sum())


def fit_faults(table: pd.DataFrame, fit: FrailtyFit) -> Iterator[str]:
    ages, deaths, exposure = (fit.table[name].to_numpy(float) for name in ("age", "deaths", "exposure"))
    seen = exposure > 0
    alive = fit.survival(ages + 0.5, given=ages[0])
    if not ((alive >= 0) & (alive <= 1)).all() or (np.diff(alive) > 1e-12).any():
        yield "survival is no falling probability"
    if not abs(fit.expected.sum() - deaths.sum()) <= 0.01 * deaths.sum() + 1:
        yield f"{fit.expected.sum():.0f} deaths fitted, {deaths.sum():.0f} seen"
    rates = np.divide(deaths, exposure, out=np.zeros_like(deaths), where=seen)
    crude, fitted = np.exp(rates / 2 - rates.cumsum())[seen].sum(), alive[seen].sum()
    if not abs(fitted / crude - 1) <= allowance(table) or ages[0] + fitted > HUMAN_LIMIT:
        yield f"{fitted:.1f} years lived, {crude:.1f} at the crude rates"
    has_errors = np.isfinite(ml.summary(fit)["standard error"].iloc[:-2]).all()
    second_branch = fit.frailty == "inverse_gaussian" and fit.params["sigma2"] > 1
    if fit.status == "converged" and has_errors == second_branch:
        yield "a converged fit has standard errors where it should not, or none where it should"
    if not fit.converged:
        yield f"the fit {fit.status}"


def with_interval(table: pd.DataFrame) -> tuple[FrailtyFit, tuple[float, float]]:
    fit = ml.fit_frailty(table)
    return fit, fit.sigma2_interval()


def interval_faults(table: pd.DataFrame, result: tuple[FrailtyFit, tuple[float, float]]) -> Iterator[str]:
    fit, (lower, upper) = result
    if not (0 <= lower <= fit.params["sigma2"] <= upper and lower < upper):
        yield f"sigma2 = {fit.params['sigma2']:.3g} has the interval {lower:.3g} to {upper:.3g}"
    p_value = fit.likelihood_ratio_test()["p_value"]
    if fit.converged and (lower > 0) != (p_value < 0.025):
        yield f"the interval starts at {lower:.3g}, but p = {p_value:.3g}"


def batch_faults(table: pd.DataFrame, fits: FrailtyFits) -> Iterator[str]:
    for (*_, year), models in fits.by_schedule().items():
        for frailty, fit in models.items():
            single = ml.fit_frailty(table[table["year"] == year], frailty)
            if fit.status != single.status or abs(fit.loglik - single.loglik) > 1e-3:
                yield f"{year}, {frailty}: not the single fit"


def density_faults(table: pd.DataFrame, density: TransformedDensity) -> Iterator[str]:
    if not density.curve["density"].between(0, 2).all():
        yield f"the density strays by {density.largest_deviation:.2f}"
    if density.bandwidth > FLAT_WINDOW:
        with suppress(ml.DataError):
            if ml.sizer(density.fit).p_value < 0.01:
                yield f"SiZer rejects a fit that is drawn flat, at h = {density.bandwidth:.2f}"


def annuities(table: pd.DataFrame) -> pd.DataFrame:
    fits = [ml.fit_frailty(table, frailty) for frailty in FRAILTIES]
    return ml.frailty.compare_annuities(fits, [table["age"].min()])


def annuity_faults(table: pd.DataFrame, prices: pd.DataFrame) -> Iterator[str]:
    (row,) = prices.to_dict("records")
    for frailty in FRAILTIES:
        if not abs(row[frailty] / row["crude"] - 1) <= allowance(table):
            yield f"{frailty} prices {row[frailty]:.2f}, the crude rates {row['crude']:.2f}"


METHODS = [
    *(
        Method(
            f"fit_frailty, {name.replace('_g', ' G')}",
            partial(ml.fit_frailty, frailty=name),
            fit_faults,
            sample=1000,
            unsound=UNSOUND[name],
        )
        for name in FRAILTIES
    ),
    Method("frailty's interval and test", with_interval, interval_faults, sample=200),
    Method("fit_frailties", ml.frailty.fit_frailties, batch_faults, sample=30, years=5),
    Method(
        "transformed_density",
        lambda table: ml.transformed_density(ml.fit_frailty(table)),
        density_faults,
        sample=300,
        unsound=0.15,
    ),
    Method("compare_annuities", annuities, annuity_faults, sample=200, unsound=0.05),
]
