"""Graduation: smooth death rates by Poisson likelihood, and the chi-square test of their fit."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
import pandas as pd

from mortlab._core.cells import cells, span
from mortlab._core.options import check_choice
from mortlab._core.result import Caution, add_notes, notes_of, warn_of
from mortlab._core.table import as_table, summarise
from mortlab._types import FloatArray
from mortlab.errors import DataError, FitWarning
from mortlab.graduation import models
from mortlab.graduation.deviations import ENOUGH_EXPECTED, chi_square, pooled_starts
from mortlab.graduation.life import HIGHEST_RATE, collapse
from mortlab.graduation.life import graduated_table as graduated_table  # release 0.1 had both here
from mortlab.graduation.poisson_rates import deviances
from mortlab.graduation.result import Graduation
from mortlab.graduation.result import compare_graduations as compare_graduations
from mortlab.graduation.standard import Standard, with_standard
from mortlab.graduation.surface import Counts, counts_of, is_surface, surface_cells

WILD_RESIDUAL = 5.0  # beyond chance even among 10,000 cells
WILD_SHARE = 0.2  # in millions of lives, a smaller miss is significant, and is left to the chi-square test
# Each method's model, and the options that it takes.
_METHODS: dict[str, tuple[Callable[..., models.Fit], tuple[str, ...]]] = {
    "whittaker": (models.whittaker_henderson, ("smoothing",)),
    "standard": (models.against_standard, ("standard",)),
    "gompertz": (models.gompertz, ("degree",)),
    "makeham": (models.makeham, ("degree", "makeham_degree")),
    "spline": (models.spline, ("df",)),
    "kernel": (models.kernel, ()),
}


def graduate(
    table: pd.DataFrame,
    method: Literal["whittaker", "standard", "gompertz", "makeham", "spline", "kernel"] = "whittaker",
    *,
    standard: Standard | None = None,
    degree: int | None = None,
    makeham_degree: int | None = None,
    df: float | None = None,
    smoothing: float | tuple[float, float] | None = None,
    pool: bool = False,
) -> Graduation:
    """Graduate one population's central rates m, with deaths Poisson of mean exposure times m.

    | method | model |
    | --- | --- |
    | "whittaker" | Whittaker–Henderson: minimise the deviance + λ Σ (Δ² log m)² |
    | "standard" | log m = beta0 + beta1 log(standard rate) |
    | "gompertz" | log m = beta0 + beta1 x + ... |
    | "makeham" | m = alpha0 + ... + exp(beta0 + beta1 x + ...); an alpha may be negative if no rate is |
    | "spline" | log m = s(x), a cubic smoothing spline |
    | "kernel" | `graduate_kernel` with its defaults, and m = q / (1 - q/2) |

    x is the age last birthday as in the table, not shifted; in an age group it is the middle one. If the
    table starts below age 10, "whittaker" and "spline" measure roughness along x + 30 log(x + 0.1), so that
    they can follow infancy and the accident hump.

    Parameters
    ----------
    table
        Deaths and exposure by age; for "whittaker" also by year, which gives a surface. A cell without
        deaths is data, and one without exposure gets its rate from the model. An open age group is left out,
        with a note. Without a `width` column, ages that go up in fives or tens start age groups.
    method
        One of the above.
    standard
        For "standard": the rates, as in `compare_rates`.
    degree, makeham_degree
        Of the polynomial in the exponent (by default 1), and of the one that "makeham" adds (0).
    df
        For "spline": the trace of the smoother, constant and slope included, so that R's
        `gam::s(x, df = 4)` is `df=5`. By default REML chooses it.
    smoothing
        For "whittaker": λ, or on a surface an (age, year) pair. By default the marginal likelihood chooses
        it, as in R's WH.
    pool
        Merge neighbouring ages, for the test only, until each group expects five deaths.

    Returns
    -------
    Graduation
        `mx`, `qx` and `interval()`; `params` and `standard_errors`, or a smoother's `effective_df`; and the
        chi-square test. That deducts a degree of freedom for each (effective) parameter, which for a smoother
        is an approximation. A fit that plainly misses the deaths has a FitWarning, repeated in `notes`.

    References
    ----------
    MATH3085/6143 Survival Models, chapter 16. Biessy (2023), Revisiting Whittaker-Henderson smoothing,
    arXiv:2306.06932.

    Examples
    --------
    >>> import mortlab as ml
    >>> men = ml.load("Denmark", sex="male", years=2006, ages=(40, 95), source="bundled")
    >>> smooth = ml.graduate(men, "whittaker")
    >>> lower, upper = smooth.interval("pointwise")
    >>> print(f"{smooth.mx[70]:.4f}, from {lower[70]:.3f} to {upper[70]:.3f}")
    0.0286, from 0.027 to 0.029
    """
    given = _given_options(
        method, standard=standard, degree=degree, makeham_degree=makeham_degree, df=df, smoothing=smoothing
    )
    table = as_table(table)
    table = surface_cells(table) if method == "whittaker" and is_surface(table) else cells(table)
    table = _closed_cells(table)
    if method == "standard":
        table = with_standard(table, given.pop("standard"))
    counts = counts_of(table)
    model, _ = _METHODS[method]
    fit = model(counts, **given)

    rates = fit.rates.reshape(counts.deaths.shape)
    seen, expected = _tested_counts(counts, rates, pool)
    test = chi_square(seen, expected, fit.effective_df)
    notes = [*notes_of(table), *fit.notes]
    faults = [fit.trouble] if fit.trouble else []
    if method != "kernel":  # the kernel has looked for faults and warned already
        remedy = "Try another method, or fewer parameters"
        if misses := _misses(counts, rates):
            faults += misses
            remedy = "Leave those ages out" + ", or try 'whittaker'" * (method != "whittaker")
        if faults:
            notes.append(Caution(f"The graduation ({fit.label}) {'. It '.join(faults)}. {remedy}."))
            warn_of(notes[-1:], FitWarning)
    if test.note:
        advice = "" if pool else " Use pool=True to merge neighbouring ages."
        notes.append(f"Chi-square: {test.note}.{advice}")
    names = pd.Index(fit.names)
    return Graduation(
        method=method,
        label=fit.label,
        table=table,
        fitted=counts.labelled(rates, "mx"),
        params=pd.Series(fit.params, names, dtype=float, name="estimate"),
        standard_errors=pd.Series(fit.errors, names, dtype=float, name="standard_error"),
        effective_df=float(fit.effective_df),
        chi_square=test.statistic,
        df=float(test.df),
        p_value=test.p_value,
        converged=not fit.trouble,
        note="; ".join(filter(None, [*faults, test.note])),
        notes=tuple(notes),
        smoothing=fit.smoothing,
        _limits=fit.limits,
    )


def _given_options(method: str, **options: Any) -> dict[str, Any]:
    _, takes = _METHODS[check_choice("method", method, _METHODS)]
    given = {name: value for name, value in options.items() if value is not None}
    if unused := [name for name in given if name not in takes]:
        raise DataError(f"The method {method!r} has no use for {unused[0]}=.")
    if method == "standard" and not given:
        raise DataError("The method 'standard' needs standard=, the rates to graduate against.")
    return given


def _closed_cells(table: pd.DataFrame) -> pd.DataFrame:
    if not (is_open := table["open_interval"].to_numpy()).any():
        return table
    message = f"The open age group {span(table[is_open])} has no middle age and is not graduated."
    if is_open.all():
        raise DataError(message)
    return add_notes(table[~is_open], message)


def _tested_counts(counts: Counts, rates: FloatArray, pool: bool) -> FloatArray:
    """Deaths and expected deaths in the cells with exposure, pooled within each year if that is wanted."""
    grids = np.array([counts.deaths, counts.exposure * rates, counts.exposure])
    years = [year[:2, year[2] > 0] for year in grids.transpose(2, 0, 1) if year[2].any()]
    return np.hstack(
        [np.add.reduceat(year, pooled_starts(year[1]), axis=1) if pool else year for year in years]
    )


def _misses(counts: Counts, rates: FloatArray) -> list[str]:
    """The signs that the rates are plainly wrong, in words to follow "The graduation"."""
    misses, ages = [], counts.ages
    seen, due = counts.deaths, np.maximum(counts.exposure * rates, 1e-200)
    squares = deviances(seen, due) * (abs(seen - due) > WILD_SHARE * seen)
    if (wild := squares > WILD_RESIDUAL**2).any():
        row, column = np.unravel_index(squares.argmax(), squares.shape)
        year = "" if counts.years is None else f" in {counts.years[column]:g}"
        misses.append(
            f"cannot follow the rates at ages {summarise(ages[wild.any(axis=1)])}: at {ages[row]:g}{year} "
            f"it expects {due[row, column]:,.1f} deaths, where {seen[row, column]:,.0f} were seen"
        )
    if fall := collapse(ages, rates):
        misses.append(fall)
    if (high := (rates > HIGHEST_RATE) & (seen < ENOUGH_EXPECTED)).any():
        where = f"at ages {summarise(ages[high.any(axis=1)])}, where it has next to no deaths to go by"
        misses.append(f"has rates above {HIGHEST_RATE} {where}")
    return misses
