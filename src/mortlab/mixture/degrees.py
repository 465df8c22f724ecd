"""How much the degrees of the mixture's trends matter, judged on years that the fit has not seen."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortlab._core.options import check_whole
from mortlab._core.result import Caution, Result, warn_of
from mortlab._types import FloatArray
from mortlab.errors import DataError, FitWarning
from mortlab.mixture import model, search
from mortlab.mixture.deaths import to_cells
from mortlab.mixture.model import Curves
from mortlab.mixture.starts import regress
from mortlab.mixture.trend import Degrees, MixtureTrend, best_in_order, checked_degrees, trend_design

__all__ = ["DegreeComparison", "compare_degrees"]


@dataclass(frozen=True, repr=False, eq=False)
class DegreeComparison(Result):
    """Each choice of degrees: its trends in `params`, and its mean deviance per year in `scores`.

    `fitted` is for the years used in the fit, `interpolated` for inner runs of years left out, and `forecast`
    for the last run left out. `sound` is false if any of these fits did not converge or ended on a bound.
    """

    scores: pd.DataFrame
    params: dict[str, pd.DataFrame]

    @property
    def notes(self) -> tuple[str, ...]:
        doubtful = ", ".join(map(str, self.scores.index[~self.scores["sound"]]))
        return (f"A fit did not converge or ended on a bound for: {doubtful}.",) if doubtful else ()

    def _title(self) -> str:
        return "Mean deviance per year, by the degrees of the trends"

    def _summary(self) -> pd.DataFrame:
        return self.scores.copy()


def compare_degrees(
    fit: MixtureTrend, candidates: Mapping[str, Degrees], *, blocks: int = 6
) -> DegreeComparison:
    """Refit the trends with each named choice of degrees, and try each on years left out.

    The years are cut into `blocks` runs, and each run but the first is left out in turn: a single year is too
    like its neighbours to be a test. AIC and BIC are not given, because they would depend on the radix, which
    is arbitrary.

    Each candidate sets out from `fit`'s trends and from the yearly estimates, and each refit from that
    result, so the comparison is among neighbouring maxima.
    """
    years = fit.params.index
    if check_whole("blocks", blocks, 3) > len(years):
        raise DataError(f"Too few years: {len(years)} cannot be cut into {blocks} blocks.")
    if not isinstance(candidates, Mapping) or not candidates:
        raise DataError("candidates must give degrees by name, such as {'linear': 1, 'paper': None}.")
    runs = np.array_split(np.arange(len(years)), blocks)[1:]
    chosen = {name: checked_degrees(value, len(years) - len(runs[0])) for name, value in candidates.items()}
    curves, unit = to_cells(fit.yearly.dx)
    guides = [model.linked(each.to_numpy()) for each in (fit.params, fit.yearly.params)]

    rows, params = {}, {}
    for name, degrees in chosen.items():
        design = trend_design(years, degrees)
        ends = search.descend(np.array([regress(design, guide)[0] for guide in guides]), design, curves)
        best = best_in_order(ends, design)[0]
        theta = design.theta(ends.coefficients[best])
        held_out, sound = zip(*(_leave_out(run, theta, design, curves) for run in runs), strict=True)
        params[name] = pd.DataFrame(model.natural(theta), years, fit.params.columns)
        rows[name] = {
            "coefficients": len(design.parameter),
            "fitted": model.exact_deviance(theta, curves).mean() * unit,
            "interpolated": np.concatenate(held_out[:-1]).mean() * unit,
            "forecast": held_out[-1].mean() * unit,
            "sound": bool(ends.converged[best]) and not model.on_bound(theta) and all(sound),
        }
    comparison = DegreeComparison(pd.DataFrame.from_dict(rows, orient="index").rename_axis("degrees"), params)
    warn_of(map(Caution, comparison.notes), FitWarning)
    return comparison


def _leave_out(
    run: np.ndarray, theta: FloatArray, design: search.Design, curves: Curves
) -> tuple[FloatArray, bool]:
    """The deviance of each year in `run` under a fit to the other years, and whether that fit is sound."""
    kept = np.delete(np.arange(len(theta)), run)
    training = design.take(kept)
    end = search.descend(training.regress(theta[kept])[0][None], training, curves.take(kept))
    refitted = design.theta(end.coefficients[0])
    sound = bool(end.converged[0]) and not model.on_bound(refitted[kept])
    return model.exact_deviance(refitted[run], curves.take(run)), sound
