"""What an annuity needs of each kind of result: a survival curve, and the sampling error of its rates."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mortlab._core.cells import cells
from mortlab._core.result import notes_of
from mortlab._types import FloatArray
from mortlab.beta_kernel.result import KernelGraduation
from mortlab.errors import DataError, argument
from mortlab.frailty.law import FrailtyLaw
from mortlab.frailty.result import FrailtyFit
from mortlab.graduation import intervals
from mortlab.graduation.life import graduated_table
from mortlab.graduation.models import smoothing_axis
from mortlab.graduation.poisson_rates import covariance_root
from mortlab.graduation.result import Graduation
from mortlab.graduation.whittaker import Whittaker, second_differences, whittaker
from mortlab.life_tables import old_ages
from mortlab.life_tables.rates import holds_rates
from mortlab.life_tables.table import life_table

END_OF_A_LAW = 120
OLD_ENOUGH = 99  # where many national tables have their open group, which a graduation leaves out
_STOPS = "Tx and ex count the years"  # a life table's remark on its end, which an annuity settles itself


@dataclass(frozen=True)
class Basis:
    """Mortality in the intervals between `edges`. The last edge is infinite if the last interval is open.

    Confidence limits lie around the log rates `log(rates) + shift`, whose errors are `root @ z` for
    independent standard normal z. Without a `root` there are no limits.
    """

    edges: FloatArray
    rates: FloatArray
    survival: Callable[..., FloatArray]  # of exact ages, and the age `given`
    root: FloatArray | None = None
    shift: FloatArray | float = 0.0
    seen: tuple[float, float] = (0, np.inf)  # outside these ages the rates are a law's
    deaths: FloatArray | None = None  # those behind each rate, if it rests on no others
    law: str | None = None  # that which carries a table on
    notes: tuple[str, ...] = ()

    def noting(self, *notes: str) -> "Basis":
        return replace(self, notes=(*self.notes, *notes))


def basis_of(source: object, until: float, extend: Any) -> Basis:
    if isinstance(source, FrailtyLaw):
        if extend:
            raise DataError(f"A frailty law carries itself on, so it has no use for {argument('extend')}.")
        return _of_law(source, until)
    if isinstance(source, Graduation | KernelGraduation) and source.mx.ndim == 2:
        raise DataError(
            "This graduation is of several years. For an annuity, graduate one year or their sum."
        )
    if isinstance(source, Graduation):
        return _with_graduations_errors(_of_table(partial(graduated_table, source), until, extend), source)
    if isinstance(source, KernelGraduation):
        basis = basis_of(source.qx.reset_index(), until, extend)
        return basis.noting("graduate(table, 'kernel') would give limits too.")
    if not isinstance(source, pd.DataFrame):
        raise DataError(
            "annuity takes a graduation, a frailty fit, a table of deaths and exposure, or a life table, "
            f"not a {type(source).__name__}."
        )
    if holds_rates(source):
        basis = _of_table(partial(life_table, source), until, extend)
        return basis.noting("Rates alone give no limits: those need deaths and exposure.")
    table = cells(source)
    closed = not table["open_interval"].any()

    def build(extend: Any) -> pd.DataFrame:
        return life_table(table, extend=extend, last="closed" if closed and not extend else "auto")

    return _with_crude_errors(_of_table(build, until, extend), table)


def _of_table(build: Callable[..., pd.DataFrame], until: float, extend: Any) -> Basis:
    """The life table that `build` gives, carried on by a law if it stops before `until`."""
    with warnings.catch_warnings(action="ignore"):  # only a look at where it ends
        life = build(extend=None)
    if life["age"].duplicated().any():
        raise DataError("The table holds several years, sexes or populations. For an annuity, choose one.")
    end = float(life["ex_to_age"].iloc[0]) if "ex_to_age" in life else np.inf
    short = until > end
    if short and not extend and end < OLD_ENOUGH:
        raise DataError(
            f"The rates stop at age {end:g}, and nothing says how long people live beyond it. Give "
            f"{argument('extend', 'kannisto')} to carry them on by a law, or {argument('until', int(end))} "
            "to stop the payments there."
        )
    all_die = short and not extend and life["qx"].iloc[-1] == 1 and np.isnan(life["mx"].iloc[-1])
    law = (extend or "kannisto") if short and not all_die else None
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", f".*{_STOPS}")
        life = build(extend=law)
    notes = [note for note in notes_of(life) if _STOPS not in note]
    if all_die:
        notes.append(f"As q is 1 at age {end:g}, all who reach it die within the year.")
        life, end = life.fillna({"mx": 2.0, "ax": 0.5}).assign(ex_to_age=end + 1), np.inf
    return Basis(*_curve(life), seen=(0, end), law=law, notes=tuple(notes))


def _curve(life: pd.DataFrame) -> tuple[FloatArray, FloatArray, Callable[..., FloatArray]]:
    """The edges, rates and survival function of a life table."""
    closed = "ex_to_age" in life
    rows = life[life["mx"].notna()]
    age, m, q, a = (rows[name].to_numpy(float, copy=True) for name in ("age", "mx", "qx", "ax"))
    edges = np.append(age, life["ex_to_age"].iloc[0] if closed else np.inf)
    if not closed and q[-1] < 1:  # only a printed expectation tells of the life beyond
        m[-1] = 1 / rows["ex"].iloc[-1]
    width = np.diff(edges)
    # Deaths by the share u of an interval are q u^k. That keeps the table's a, and is uniform if a = n/2.
    power = a / np.maximum(width - a, 1e-9)

    def survival(ages: FloatArray, *, given: float) -> FloatArray:
        ages = np.append(ages, given)
        row = np.searchsorted(age, ages, side="right") - 1
        share = (ages - age[row]) / width[row]
        years = ages - np.maximum(age[row], given)  # from the open group's own start, survival can underflow
        within = np.where(np.isinf(width[row]), np.exp(-m[row] * years), 1 - q[row] * share ** power[row])
        alive = np.cumprod(np.r_[1, 1 - q[row[-1] : -1]])[row - row[-1]] * within
        return np.asarray(alive[:-1] / alive[-1])

    return edges, m, survival


def _with_crude_errors(basis: Basis, table: pd.DataFrame) -> Basis:
    """Each crude log rate has the variance 1 / deaths, apart from the others."""
    deaths, exposure = (_on_rows(basis, table["age"], table[name]) for name in ("deaths", "exposure"))
    root = np.diag(np.divide(1, np.sqrt(deaths), out=np.zeros(len(deaths)), where=deaths > 0))
    own = np.flatnonzero((exposure > 0) & np.isclose(basis.rates * exposure, deaths))
    by_law = np.arange(len(deaths)) > own.max(initial=-1)
    behind = np.where(by_law, deaths[_behind_the_law(basis)].sum(), deaths)
    return replace(basis, root=_through_law(basis, root, deaths, by_law), deaths=behind)


def _with_graduations_errors(basis: Basis, graduation: Graduation) -> Basis:
    """The errors are those behind `Graduation.interval`: for a smoother, of a looser fit."""
    table, limits = graduation.table, graduation._limits
    deaths, exposure = (table[name].to_numpy(float) for name in ("deaths", "exposure"))
    if isinstance(limits, intervals.Normal):
        log_rates, root = limits.log_rates, limits.roots["pointwise"]
    elif isinstance(limits, Whittaker | intervals.Local):
        # The kernel knows nothing of its own bias, so it borrows the limits of Whittaker–Henderson.
        axis = smoothing_axis(table)
        counts = deaths[:, None], exposure[:, None], [axis, np.zeros(1)]
        best = limits if isinstance(limits, Whittaker) else whittaker(*counts, None)
        smoothing, bends = intervals.loosened(best.smoothing), second_differences(axis)
        log_rates = whittaker(*counts, smoothing).log_rates.ravel()
        penalty = intervals.POINTWISE_SMOOTHING * smoothing[0] * bends.T @ bends
        root = covariance_root(np.diag(exposure * np.exp(log_rates)) + penalty)
    else:
        return basis.noting("There are no limits, since the graduation has none.")
    fitted = graduation.mx.to_numpy()
    moves = _on_rows(basis, table["age"], np.column_stack([log_rates - np.log(fitted), root]))
    expected = _on_rows(basis, table["age"], exposure * fitted)
    moves = _through_law(basis, moves, expected, basis.edges[:-1] >= basis.seen[1])
    if len(graduation.params):
        basis = basis.noting(f"The limits assume that the formula ({graduation.label}) is true.")
    return replace(basis, shift=moves[:, 0], root=moves[:, 1:])


def _on_rows(basis: Basis, ages: pd.Series, values: Any) -> FloatArray:
    """Values by age, added up within each interval of the basis."""
    within = (basis.edges[:-1, None] <= ages.to_numpy()) & (ages.to_numpy() < basis.edges[1:, None])
    return np.asarray(within @ np.asarray(values, dtype=float))


def _behind_the_law(basis: Basis) -> np.ndarray:
    """The intervals from the first age to which the law of old age was fitted."""
    end = basis.seen[1]
    return basis.edges[:-1] >= (old_ages.OLD if np.isinf(end) else end - old_ages.YEARS_BEHIND_AN_EXTENSION)


def _through_law(basis: Basis, moves: FloatArray, deaths: FloatArray, by_law: np.ndarray) -> FloatArray:
    """Moves of the log rates, with those `by_law` following the law's regression on the others."""
    age = basis.edges[:-1] + np.minimum(np.diff(basis.edges), 10) / 2
    age[-1] = min(age[-1], basis.edges[-2] + 1 / max(basis.rates[-1], 0.1))
    slope = np.ones(len(age)) if basis.law == "gompertz" else np.maximum(1 - basis.rates, 0.1)
    design = slope[:, None] * np.column_stack([np.ones(len(age)), age - old_ages.OLD])
    weighted = design.T * deaths * (_behind_the_law(basis) & np.isfinite(basis.edges[1:]))
    of_the_law = design @ np.linalg.pinv(weighted @ design) @ weighted @ moves
    return np.where(by_law[:, None], of_the_law, moves)


def _of_law(law: FrailtyLaw, until: float) -> Basis:
    edges = np.arange(np.ceil(END_OF_A_LAW if np.isinf(until) else until) + 1)
    basis = Basis(edges, law.hazard(edges[:-1] + 0.5), law.survival)
    if isinstance(law, FrailtyFit) and law.offset != 0.5:
        raise DataError("Annuities need the hazard at exact ages, so fit with offset=0.5.")
    if not isinstance(law, FrailtyFit) or law.status in ("given", "not converged"):
        return basis.noting("There are no limits, since the parameters are not those of a maximum.")
    at_the_data = law.log_hazard_gradient().to_numpy()
    every_age = pd.DataFrame({"age": edges[:-1], "deaths": 1.0, "exposure": 1.0})
    everywhere = replace(law, table=every_age).log_hazard_gradient().to_numpy()
    root = everywhere @ covariance_root(at_the_data.T * law.expected.to_numpy() @ at_the_data)
    ages = law.table["age"][law.table["exposure"] > 0]
    note = "The limits assume that the frailty law is true."
    return replace(basis, root=root, seen=(ages.min(), ages.max() + 1), notes=(*law.notes, note))
