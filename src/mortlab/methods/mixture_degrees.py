"""How much the degrees of the mixture's trends matter, judged on years that the fit has not seen."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from mortlab._types import FloatArray
from mortlab.errors import DataError, FitWarning
from mortlab.methods import mixture_model as model
from mortlab.methods import mixture_search as search
from mortlab.methods.death_curves import to_cells, whole_number
from mortlab.methods.mixture_model import Curves
from mortlab.methods.mixture_trend import (
    Degrees,
    MixtureTrend,
    best_in_order,
    checked_degrees,
    regress,
    trend_design,
)

__all__ = ["compare_degrees"]


def compare_degrees(fit: MixtureTrend, candidates: Mapping[str, Degrees], *, blocks: int = 6) -> pd.DataFrame:
    """Refit the trends with each named choice of degrees, and give its mean deviance per year.

    `fitted` is for the years used in the fit. The years are then cut into `blocks` runs, and each run but the
    first is left out in turn: `interpolated` is for the inner runs, and `forecast` for the last. Runs, because
    a single year is too like its neighbours to be a test. AIC and BIC are not given: they would depend on the
    radix, which is arbitrary.

    Each candidate sets out from `fit`'s trends and from the yearly estimates, and each refit from that result,
    so the comparison is among neighbouring maxima. `sound` is false if a fit did not converge or ended on a bound.
    """
    years = fit.params.index
    if whole_number(blocks, "blocks", 3) > len(years):
        raise DataError(f"Too few years: {len(years)} cannot be cut into {blocks} blocks.")
    if not isinstance(candidates, Mapping) or not candidates:
        raise DataError("candidates must give degrees by name, such as {'linear': 1, 'paper': None}.")
    runs = np.array_split(np.arange(len(years)), blocks)[1:]
    chosen = {name: checked_degrees(value, len(years) - len(runs[0])) for name, value in candidates.items()}
    curves, unit = to_cells(fit.yearly.dx)
    guides = [model.linked(params.to_numpy()) for params in (fit.params, fit.yearly.params)]

    rows = {}
    for name, degrees in chosen.items():
        design = trend_design(years, degrees)
        ends = search.descend(np.array([regress(design, guide)[0] for guide in guides]), design, curves)
        best = best_in_order(ends, design)[0]
        theta = design.theta(ends.coefficients[best])
        held_out, sound = zip(*(_leave_out(run, theta, design, curves) for run in runs), strict=True)
        rows[name] = {
            "coefficients": len(design.parameter),
            "fitted": model.exact_deviance(theta, curves).mean() * unit,
            "interpolated": np.concatenate(held_out[:-1]).mean() * unit,
            "forecast": held_out[-1].mean() * unit,
            "sound": bool(ends.converged[best]) and not model.on_bound(theta) and all(sound),
        }
    if doubtful := [str(name) for name, row in rows.items() if not row["sound"]]:
        warnings.warn(
            f"A fit did not converge or ended on a bound for: {', '.join(doubtful)}.", FitWarning, 2
        )
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("degrees")


def _leave_out(
    run: np.ndarray, theta: FloatArray, design: search.Design, curves: Curves
) -> tuple[FloatArray, bool]:
    """The deviance of each year in `run` under a fit to the other years, and whether that fit is sound."""
    kept = np.delete(np.arange(len(theta)), run)
    training = search.Design(design.basis[kept], np.bincount(design.parameter) - 1)
    end = search.descend(training.regress(theta[kept])[0][None], training, curves.take(kept))
    refitted = design.theta(end.coefficients[0])
    sound = bool(end.converged[0]) and not model.on_bound(refitted[kept])
    return model.exact_deviance(refitted[run], curves.take(run)), sound
