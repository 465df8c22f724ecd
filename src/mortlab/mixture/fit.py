"""Zanotto and Azzalini's mixture for the distribution of deaths by age, fitted to one year at a time.

    η f_I(x) + (1 − η) α f_m(x) + (1 − η) (1 − α) f_M(x)

f_I, for infants, is a half-normal with scale 1. f_m (premature) and f_M (adult) are skew-normals with
location xi, scale omega and shape lambda: the direct parameters of R's `sn`. The likelihood cannot tell the
two apart, so the one whose deaths begin earlier (by mean less standard deviation) is called premature.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mortlab._core.options import check_choice, check_whole
from mortlab._core.result import Caution, Result, warn_of
from mortlab._core.table import summarise
from mortlab._types import FloatArray
from mortlab.errors import DataError, FitWarning
from mortlab.mixture import cautions, model, precision, search, skew_normal
from mortlab.mixture import penalty as penalised
from mortlab.mixture.deaths import to_cells
from mortlab.mixture.derivatives import likelihood_terms
from mortlab.mixture.inputs import YOUNGEST_OPEN_AGE, Given, one_curve, yearly_curves
from mortlab.mixture.model import COMPONENTS, PARAMETERS

__all__ = ["MixtureFit", "YearlyMixtures", "fit_mixture", "fit_mixture_by_year", "mixture_curves"]


@dataclass(frozen=True, repr=False, eq=False)
class MixtureFit(Result):
    """The mixture fitted to one death curve.

    `components` has each component's share of deaths and its modal and mean age. `curves` has the life
    table's deaths by age, each component's and their sum, `fitted`; its last row is the open class.
    `on_bound` names the parameters that ran to a limit; their standard errors are NaN. `from_counts` is true
    if the standard errors follow observed deaths and exposure, and `doubt` says why they may be too small.
    `empty_ages` says what the life table did where there were no data. `penalty` is as asked for, and
    `tightened` is true if it had to be made stronger.
    """

    params: pd.Series
    standard_errors: pd.Series
    components: pd.DataFrame
    curves: pd.DataFrame
    deviance: float
    converged: bool
    on_bound: tuple[str, ...]
    from_counts: bool = False
    doubt: str = ""
    name: str = ""
    empty_ages: str = ""
    penalty: bool = False
    tightened: bool = False

    @property
    def peaks_in_order(self) -> bool:
        """False if the premature component has its mode after the adult one, which belies its name."""
        return bool(self.components.loc["premature", "mode"] < self.components.loc["adult", "mode"])

    @property
    def notes(self) -> tuple[str, ...]:
        """The rule for empty ages, each warning, and the penalty or the radix of a bare `dx`."""
        tightened = cautions.tightened() if self.tightened else ""
        errors = cautions.about_errors(self.curves["observed"].sum(), self.from_counts, self.penalty)
        return tuple(filter(None, [self.empty_ages, *self._warnings(), tightened, errors]))

    def _warnings(self) -> list[str]:
        faults = cautions.not_premature(self.params.to_numpy()[None])
        if trouble := cautions.ran_off(self.converged, self.on_bound):
            faults.insert(0, f"The mixture {trouble}.")
        return [
            *cautions.with_remedy(faults, self.penalty),
            *cautions.strays(*(self.curves[name].to_frame(0) for name in ("observed", "fitted"))),
            *cautions.imprecise("" if trouble else self.doubt, penalised=self.penalty),
        ]

    def _title(self) -> str:
        whom = f" for {self.name}" if self.name else ""
        return f"Mixture{whom} at ages 0–{self.curves.index[-1]}+, deviance {self.deviance:.1f}"

    def _summary(self) -> pd.DataFrame:
        table = pd.DataFrame({"estimate": self.params, "standard error": self.standard_errors})
        return table[["estimate"]] if self.penalty else table


class OverYears(Result):
    """A result whose `params` have a row for each year."""

    params: pd.DataFrame

    @property
    def components(self) -> pd.DataFrame:
        """By year and component: its share of deaths, and its modal and mean age."""
        table = _component_table(self.params.to_numpy())
        return table.set_index([self.params.index.repeat(3), table.index])

    def _fitted_to(self, dx: pd.DataFrame) -> pd.DataFrame:
        ages = pd.RangeIndex(max(len(dx), 111), name="age")
        edges = np.tile(ages.to_numpy(dtype=float), (len(self.params), 1))
        cells = model.component_cells(self.params.to_numpy(), edges).sum(axis=0)[:, 1:]
        return pd.DataFrame(cells.T, ages, dx.columns) * dx.sum()

    def _summary(self) -> pd.DataFrame:
        """The first, middle and last year."""
        return self.params.iloc[sorted({0, len(self.params) // 2, len(self.params) - 1})].T


@dataclass(frozen=True, repr=False, eq=False)
class YearlyMixtures(OverYears):
    """The mixture fitted to each year separately, with a row a year. `fits[1990]` is one `MixtureFit`.

    If observed deaths and exposure were fitted, `counts` holds them, and `doubts` each year's `doubt`.
    `tightened` lists the years in which the `penalty` had to be made stronger.
    """

    params: pd.DataFrame
    standard_errors: pd.DataFrame
    deviance: pd.Series
    converged: pd.Series
    on_bound: pd.Series
    dx: pd.DataFrame
    counts: pd.DataFrame | None = None
    doubts: pd.Series | None = None
    name: str = ""
    empty_ages: str = ""
    penalty: bool = False
    tightened: tuple[int, ...] = ()

    @property
    def open_ages(self) -> pd.Series:
        """The age at which each year's open class begins."""
        return (self.dx.count() - 1).rename("open_age")

    @property
    def doubtful(self) -> list[int]:
        """The years whose fit did not converge or ended on a bound."""
        return list(self.params.index[~self.converged | self.on_bound.astype(bool)])

    @property
    def notes(self) -> tuple[str, ...]:
        """The rule for empty ages, each warning, and the penalty or the radix of a bare `dx`."""
        tightened = cautions.tightened(f" in {summarise(self.tightened)}") if self.tightened else ""
        errors = cautions.about_errors(self.dx.sum().mean(), self.counts is not None, self.penalty)
        return tuple(filter(None, [self.empty_ages, *self._warnings(), tightened, errors]))

    @property
    def fitted_dx(self) -> pd.DataFrame:
        """The fitted deaths as age x year, carried through each open class to 110+."""
        return self._fitted_to(self.dx)

    def __iter__(self) -> Iterator[int]:
        return iter(self.dx.columns)

    def __getitem__(self, year: int) -> MixtureFit:
        if year not in self.dx:
            raise DataError(f"There is no year {year!r}. Choose from {summarise(self.dx.columns)}.")
        params, observed = self.params.loc[year], self.dx[year].dropna()
        curves = mixture_curves(params, open_age=len(observed) - 1) * observed.sum()
        curves.insert(0, "observed", observed)
        return MixtureFit(
            params.copy(),
            self.standard_errors.loc[year].copy(),
            _component_table(params.to_numpy()),
            curves,
            float(self.deviance[year]),
            bool(self.converged[year]),
            self.on_bound[year],
            self.counts is not None,
            "" if self.doubts is None else self.doubts[year],
            f"{self.name}, {year}" if self.name else str(year),
            penalty=self.penalty,
            tightened=year in self.tightened,
        )

    def _faults(self) -> list[str]:
        found = cautions.not_premature(self.params.to_numpy(), self.params.index)
        if self.doubtful:
            found.append(f"The mixture ended on a bound or did not converge in {summarise(self.doubtful)}.")
        return found

    def _warnings(self) -> list[str]:
        found = cautions.with_remedy(self._faults(), self.penalty) + cautions.strays(self.dx, self.fitted_dx)
        if self.doubts is not None:
            for cause, years in self.doubts.drop(self.doubtful).groupby(self.doubts).groups.items():
                found += cautions.imprecise(cause, f" in {summarise(years)}", self.penalty)
        return found

    def _title(self) -> str:
        whom = f"{self.name} in " if self.name else ""
        return f"Mixtures for {whom}each of {summarise(self.dx.columns)}, deviance {self.deviance.sum():.1f}"


def fit_mixture(dx: pd.Series | pd.DataFrame, *, penalty: bool = False) -> MixtureFit:
    """Describe a life table's deaths by age as a mixture of infant, premature and adult mortality.

    The likelihood, equation (6), is multinomial, and the open class is a censored cell. Twelve starts cover
    the usual local maxima. As in the paper, probability below age 0 is lost, which pulls in a component
    whose tail would reach there.

    Parameters
    ----------
    dx
        One schedule at the single ages 0, 1, ..., the last of which is taken as open: a tidy table of deaths
        and exposure, a life table, a table of rates, or a Series of life-table deaths. A population's own
        deaths will not do as that Series, because they also reflect its age structure.
    penalty
        False is the paper's maximum likelihood. True adds a weak penalty to the deviance, and takes the best
        maximum whose middle component is premature. It gives no standard errors. The component is then stable
        from year to year, but still a shoulder of the curve and no count of early deaths.

    Returns
    -------
    MixtureFit
        From deaths and exposure, `standard_errors` follow the size of the data, and `deviance` is for a radix
        of 100,000. Otherwise both take `dx` as the counts of a cohort, and change with its radix, as `notes`
        says. The estimates are the same either way.

    Warns
    -----
    FitWarning
        If the search ran off. If the "premature" component peaks after age 70 or the adult one, or takes over
        a quarter of all deaths: among women today it is often a broad base under the adult hump. If the
        curve misses the mean age at death by over a year. And, from deaths and exposure, if the standard
        errors may be too small, as is usual below 100,000 deaths, or a penalised fit has under 15,000.

    References
    ----------
    Zanotto and Azzalini, *On the smoothing of death curves using mixtures of probability distributions*,
    equations (1)–(6).

    Examples
    --------
    >>> import mortlab as ml
    >>> men = ml.load("Denmark", sex="male", years=1990, source="bundled")
    >>> ml.fit_mixture(ml.life_table(men)).components["share"].round(2).to_dict()
    {'infant': 0.01, 'premature': 0.04, 'adult': 0.95}
    """
    given = one_curve(dx)
    fit = replace(fit_years(given, penalty)[0][0], name=given.name, empty_ages=given.empty_ages)
    fit.params.name = fit.standard_errors.name = dx.name if isinstance(dx, pd.Series) else None
    warn_of(map(Caution, fit._warnings()), FitWarning)
    return fit


def fit_mixture_by_year(dx: pd.DataFrame, *, penalty: bool = False) -> YearlyMixtures:
    """`fit_mixture` for each year of a tidy table, or each column of an age x year frame of deaths."""
    fits = fit_years(yearly_curves(dx), penalty)[0]
    warn_of(map(Caution, fits._warnings()), FitWarning)
    return fits


def mixture_curves(params: pd.Series, *, open_age: int = 110) -> pd.DataFrame:
    """Equation (5): the probability of death at each age from each component, and their sum, `fitted`.

    The last row is the open class. The total falls short of 1 by the probability below age 0.
    """
    values = pd.Series(params, dtype=float).reindex(PARAMETERS).to_numpy()
    valid = np.isfinite(values)
    valid[model.SHARES] &= (values[model.SHARES] >= 0) & (values[model.SHARES] <= 1)
    valid[model.SCALES] &= values[model.SCALES] > 0
    if not valid.all():
        name = PARAMETERS[valid.argmin()]
        raise DataError(
            f"The parameter {name} is missing or impossible: shares lie in [0, 1], scales above 0."
        )
    open_age = check_whole("open_age", open_age, YOUNGEST_OPEN_AGE)
    ages = pd.RangeIndex(open_age + 1, name="age")
    cells = model.component_cells(values[None], ages.to_numpy(dtype=float)[None])[:, 0, 1:]
    return pd.DataFrame(cells.T, index=ages, columns=list(COMPONENTS)).assign(fitted=cells.sum(axis=0))


def fit_years(given: Given, penalty: bool = False) -> tuple[YearlyMixtures, FloatArray]:
    """The separate fits, without warnings, and the local maxima met, as shape x year x parameter."""
    dx, years = given.dx, given.dx.columns
    totals = dx.sum().to_numpy()
    curves, unit = to_cells(dx / totals)
    weights = totals * unit
    if check_choice("penalty", penalty, (False, True)):
        theta, converged, tightened = penalised.search_years(curves)
        maxima, errors, doubts = theta[None], np.full_like(theta, np.nan), None
        if given.counts is not None:
            few = given.counts.groupby("year")["deaths"].sum() < precision.FEWEST_DEATHS
            doubts = few.map({True: f"they rest on under {precision.FEWEST_DEATHS:,} deaths", False: ""})
    else:
        (theta, _, _, converged), maxima = search.search_years(curves)
        theta, maxima = model.in_order(theta), model.in_order(maxima)
        tightened = np.zeros(len(years), dtype=bool)
        errors, doubts = _link_errors(theta, maxima, curves, weights, given)
    params = model.natural(theta)
    errors = model.natural_errors(params, errors)
    bounds = [model.on_bound(row) for row in theta]
    errors[np.array([np.isin(PARAMETERS, names) for names in bounds])] = np.nan

    fits = YearlyMixtures(
        pd.DataFrame(params, years, list(PARAMETERS)),
        pd.DataFrame(errors, years, list(PARAMETERS)),
        pd.Series(model.exact_deviance(theta, curves) * weights, years, name="deviance"),
        pd.Series(converged, years, name="converged"),
        pd.Series(bounds, years, name="on_bound"),
        dx,
        given.counts,
        doubts,
        given.name,
        given.empty_ages,
        penalty,
        tuple(years[tightened]),
    )
    return fits, maxima


def _link_errors(
    theta: FloatArray, maxima: FloatArray, curves: model.Curves, weights: FloatArray, given: Given
) -> tuple[FloatArray, pd.Series | None]:
    """The standard errors of `theta` and, if they follow observed deaths, each year's doubt about them."""
    terms = likelihood_terms(theta, curves)
    if given.counts is None:
        covariance = precision.covariance(terms.expected) / weights[:, None, None]
        return precision.standard_errors(covariance), None
    deaths, at_risk = deaths_and_lives(given.counts, given.dx)
    covariance = precision.covariance(terms.observed, precision.score_variance(theta, curves, at_risk))
    errors = precision.standard_errors(covariance) + model.SMALLEST  # so that it always divides
    leads = np.array([precision.lead(theta, rival, curves, at_risk) for rival in maxima]).transpose(2, 0, 1)
    distances = (np.abs(maxima - theta) / errors).max(axis=-1).T
    doubts = map(precision.doubt, deaths, leads, distances, (theta / errors)[:, model.SHAPES])
    return errors, pd.Series(list(doubts), given.dx.columns, name="doubt")


def deaths_and_lives(counts: pd.DataFrame, dx: pd.DataFrame) -> tuple[FloatArray, FloatArray]:
    """Each year's observed deaths, and its lives at risk (the initial exposure) as year x age."""
    deaths, exposure = (
        counts.pivot(index="year", columns="age", values=name).loc[dx.columns].fillna(0)
        for name in ("deaths", "exposure")
    )
    at_risk = (exposure + deaths / 2).reindex(columns=dx.index, fill_value=0)
    return deaths.sum(axis=1).to_numpy(float), at_risk.to_numpy(float)


def _component_table(params: FloatArray) -> pd.DataFrame:
    """Three rows for each row of `params`: each component's share of deaths, and its modal and mean age."""
    params = np.atleast_2d(params)
    means = params[:, model.LOCATIONS] + params[:, model.SCALES] * skew_normal.mean(params[:, model.SHAPES])
    columns = {
        "share": model.shares(params).ravel(),
        "mode": np.insert(model.modes(params), 0, 0, axis=1).ravel(),
        "mean": np.insert(means, 0, np.sqrt(2 / np.pi), axis=1).ravel(),
    }
    return pd.DataFrame(columns, index=pd.Index(COMPONENTS * len(params), name="component"))
