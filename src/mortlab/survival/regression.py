"""What Cox and accelerated-failure regression share: terms from columns, the form of a result, and tests."""

import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtr

from mortlab._core.lifetimes import Lifetimes, column, numbers, refuse
from mortlab._core.result import Result
from mortlab._types import FloatArray
from mortlab.errors import DataError, DataWarning, FitWarning

Levels = Mapping[str, tuple[Hashable, ...]]  # of each covariate, the reference first. A number has none
_HEADINGS = {"coef": "estimate", "se": "standard error", "p_value": "p-value", "hazard_ratio": "hazard ratio"}


class Regression(Result):
    coefficients: pd.DataFrame
    unbounded: tuple[str, ...]
    _levels: Levels | None
    _data_notes: tuple[str, ...]

    @property
    def params(self) -> pd.Series:
        return self.coefficients["coef"].rename("estimate")

    @property
    def standard_errors(self) -> pd.Series:
        return self.coefficients["se"].rename("standard_error")

    @property
    def converged(self) -> bool:
        return not self.unbounded

    @property
    def notes(self) -> tuple[str, ...]:
        note = (
            f"No finite estimate for {', '.join(self.unbounded)}: the likelihood has no peak in that "
            "direction. The value in `params` is only where the search stopped, and Wald tests and "
            "intervals mean nothing."
        )
        return self._data_notes if self.converged else (*self._data_notes, note)

    @property
    def _references(self) -> str:
        """For a title: the level of each factor that the others are compared with."""
        first = [f"{name}[{own[0]}]" for name, own in (self._levels or {}).items() if own]
        return f"; compared with {', '.join(first)}" if first else ""

    def _summary(self) -> pd.DataFrame:
        table = self.coefficients.rename(columns=_HEADINGS)
        table.loc[list(self.unbounded)] = np.nan
        return table

    def _warn(self) -> None:
        for note in self.notes:
            warnings.warn(note, DataWarning if note in self._data_notes else FitWarning, stacklevel=3)


class Covariates(NamedTuple):
    """The terms with mean 0 and standard deviation 1, so that their units cannot upset a fit."""

    names: list[str]
    standard: FloatArray
    centre: FloatArray
    spread: FloatArray
    levels: Levels
    notes: tuple[str, ...]


def read_covariates(data: pd.DataFrame, covariates: str | Iterable[str], lives: Lifetimes) -> Covariates:
    """Standardise the named columns, refusing data from which a coefficient cannot be estimated."""
    if not isinstance(covariates, Iterable):
        raise DataError(f"covariates must be a list of column names, not {covariates!r}.")
    levels: dict[str, tuple[Hashable, ...]] = {}
    for name in [covariates] if isinstance(covariates, str) else covariates:
        values = column(data, name)
        if name in levels:
            raise DataError(f"The covariate {name!r} is listed twice.")
        levels[name] = _levels(values)
        if values.nunique() == 1:
            raise DataError(f"The covariate {name!r} is the same for every life.")
        if 2 < len(levels[name]) > lives.died.sum() > 0:
            raise DataError(
                f"The covariate {name!r} is read as a factor with {len(levels[name])} levels, which is more "
                "than there are events. Merge levels, or convert it with pd.to_numeric if it is a number."
            )
    if not lives.died.any():
        raise DataError("Every life is censored, so there is nothing to fit.")
    names = [term for name, own in levels.items() for term in _terms(name, own)]
    if len(set(names)) < len(names):
        raise DataError(f"Rename a covariate: two terms would be called {max(names, key=names.count)!r}.")
    x = design_matrix(data, levels)
    centre, spread = x.mean(axis=0), x.std(axis=0)
    standard = (x - centre) / spread
    check_identifiable(standard.T @ standard / len(x), names, "")
    notes = [
        f"The covariate {name!r} is text, so it is fitted as a factor although it holds numbers. "
        "For one slope, convert it with pd.to_numeric; to keep the factor, with pd.Categorical."
        for name, own in levels.items()
        if own and data[name].dtype != "category" and _mostly_numbers(own)
    ]
    return Covariates(names, standard, centre, spread, levels, tuple(notes))


def design_matrix(data: pd.DataFrame, levels: Levels) -> FloatArray:
    """A row for each row of the table, and a column for each term. A factor becomes 0/1 columns, as in R."""
    columns = []
    for name, own in levels.items():
        if own:
            known = pd.Index(own, dtype=object, tupleize_cols=False)
            codes = known.get_indexer(column(data, name).astype(object))
            refuse(data, codes < 0, f"is not among the fitted levels ({', '.join(map(str, own))})", name)
            columns += [(codes == code).astype(float) for code in range(1, len(own))]
        else:
            columns.append(numbers(data, name))
    return np.column_stack(columns) if columns else np.empty((len(data), 0))


def check_identifiable(information: FloatArray, names: Sequence[str], where: str) -> None:
    for count, name in enumerate(names, start=1):
        if np.linalg.eigvalsh(information[:count, :count])[0] < 1e-11:
            raise DataError(f"The covariate {name!r} is constant or a combination of the others{where}.")


def _levels(values: pd.Series) -> tuple[Hashable, ...]:
    """A categorical keeps its order, less unused levels. Text is sorted as in R, ignoring case."""
    if values.dtype == "category":
        return tuple(values.cat.remove_unused_categories().cat.categories)
    if values.dtype.kind == "O" and any(isinstance(value, str) for value in values):
        ordered = sorted(values.unique(), key=lambda label: (str(label).casefold(), str(label).swapcase()))
        return tuple(ordered)
    return ()


def _terms(name: str, levels: tuple[Hashable, ...]) -> list[str]:
    return [f"{name}[{level}]" for level in levels[1:]] if levels else [name]


def _mostly_numbers(levels: tuple[Hashable, ...]) -> bool:
    return bool(pd.to_numeric(pd.Series(levels, dtype=object), errors="coerce").notna().mean() > 0.5)


def wald_table(names: Sequence[str], estimates: FloatArray, covariance: FloatArray) -> pd.DataFrame:
    se = np.sqrt(np.diag(covariance))
    columns = {"coef": estimates, "se": se, "z": estimates / se, "p_value": 2 * ndtr(-abs(estimates / se))}
    return pd.DataFrame(columns, index=pd.Index(names, name="term"))


def chi_square_table(df: int, **statistics: float) -> pd.DataFrame:
    values = np.array(list(statistics.values()))
    columns = {"statistic": values, "df": df, "p_value": chdtrc(df, np.maximum(values, 0))}
    return pd.DataFrame(columns, index=pd.Index(list(statistics), name="test"))
