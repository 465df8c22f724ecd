"""The mixture's trends against BFGS with finite differences, and its penalty, on the bundled Danish data."""

import warnings

import numpy as np
import pandas as pd
from scipy.optimize import OptimizeResult, minimize
from timing import Result, seconds

import mortlab as ml
from mortlab.mixture import model, search
from mortlab.mixture.deaths import death_curves, to_cells
from mortlab.mixture.trend import trend_design

STARTS = 3


def against_bfgs(dx: pd.DataFrame) -> Result:
    fit = ml.fit_mixture_trend(dx, starts=STARTS)
    curves, design = to_cells(dx)[0], trend_design(dx.columns, fit.degrees)

    def deviance(coefficients: np.ndarray) -> float:
        return model.exact_deviance(design.theta(coefficients), curves).sum()

    def ours() -> list[float]:
        return [search.descend(start[None], design, curves).deviance[0] for start in fit.drawn.to_numpy()]

    def bfgs(start: np.ndarray, goal: float) -> bool:
        """Stopped once it is as low as our search ends, so that no time goes on needless digits."""

        def stop(intermediate_result: OptimizeResult) -> None:
            if intermediate_result.fun < goal:
                raise StopIteration

        return minimize(deviance, start, method="BFGS", callback=stop).fun < goal

    goals, reached = np.add(ours(), search.TOLERANCE), []
    time = seconds(ours) / STARTS
    bfgs_time = seconds(lambda: reached.extend(map(bfgs, fit.drawn.to_numpy(), goals)), repeat=1) / STARTS
    return Result(
        "Mixture trends: one start against finite-difference BFGS",
        bfgs_time / time,
        "times faster",
        f"23 coefficients, {dx.shape[1]} years, mean of the same {STARTS} starts: {time:.3f} s against "
        f"{bfgs_time:.1f} s for SciPy's BFGS on the vectorised deviance, stopped on reaching ours "
        f"({sum(reached)} of {STARTS} did)",
        at_least=50,
    )


def growth_with_years(dx: pd.DataFrame) -> Result:
    """Each year is repeated, so that both fits face the same history and take about as many steps."""
    repeated = dx[dx.columns.repeat(8)]
    longer = repeated.set_axis(range(repeated.shape[1]), axis="columns")
    short_time, long_time = (
        seconds(lambda years=years: ml.fit_mixture_trend(years, starts=10), repeat=2)
        for years in (dx, longer)
    )
    return Result(
        "Mixture trends: eight times the years",
        long_time / short_time,
        "times the time",
        f"the whole fit with 10 starts, {longer.shape[1]} years against {dx.shape[1]}",
        at_most=10.5,
    )


def penalty_against_plain() -> Result:
    dx = death_curves(ml.load("Denmark", sex="female", source="bundled"))
    with warnings.catch_warnings(action="ignore", category=ml.FitWarning):  # of what the penalty is to cure
        plain = seconds(lambda: ml.mixture.fit_mixture_by_year(dx))
    penalised = seconds(lambda: ml.mixture.fit_mixture_by_year(dx, penalty=True))
    return Result(
        "Mixture by year: the penalty against maximum likelihood",
        penalised / plain,
        "times the time",
        f"Danish women, {dx.shape[1]} years: {penalised:.2f} s against {plain:.2f} s",
        at_most=1,
    )


def run() -> list[Result]:
    dx = death_curves(ml.load("Denmark", sex="male", source="bundled"))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The separate yearly fits")
        return [against_bfgs(dx), growth_with_years(dx), penalty_against_plain()]
