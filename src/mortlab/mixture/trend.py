"""The mixture for many years at once, with each parameter a polynomial in time."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortlab._core.options import check_choice, check_number, check_whole
from mortlab._core.result import Caution, warn_of
from mortlab._core.table import summarise
from mortlab._types import FloatArray
from mortlab.errors import DataError, FitWarning
from mortlab.mixture import cautions, model, precision, search
from mortlab.mixture.deaths import to_cells
from mortlab.mixture.fit import OverYears, YearlyMixtures, deaths_and_lives, fit_years
from mortlab.mixture.inputs import yearly_curves
from mortlab.mixture.model import PARAMETERS, Curves
from mortlab.mixture.starts import SAME_MAXIMUM, descend_all, distinct, draw, regress

__all__ = ["MixtureTrend", "fit_mixture_trend"]

Degrees = int | Mapping[str, int] | None

PAPER_DEGREES = dict(zip(PARAMETERS, (2, 1, 2, 2, 2, 1, 2, 3), strict=True))


@dataclass(frozen=True, repr=False, eq=False)
class MixtureTrend(OverYears):
    """Smooth trends in the mixture's parameters.

    `params` is year x parameter. `coefficients` has the estimate and standard error of each coefficient, on
    the scale of its link, of the Legendre polynomials in time running from -1 in the first year to 1 in the
    last. `starts` and `scouts` have a row for each start: its deviance and iterations, whether it converged,
    had the skew-normals swapped in some year, or reached the best. `drawn` and `ended` hold the coefficients
    from which each of `starts` set out and at which it stopped. `yearly` has the separate fits.
    `doubt` says why standard errors that follow observed deaths and exposure may be too small.
    """

    params: pd.DataFrame
    coefficients: pd.DataFrame
    degrees: dict[str, int]
    deviance: float
    converged: bool
    on_bound: tuple[str, ...]
    starts: pd.DataFrame
    scouts: pd.DataFrame
    drawn: pd.DataFrame
    ended: pd.DataFrame
    yearly: YearlyMixtures
    doubt: str = ""
    _link_errors: FloatArray | None = None
    _exchanged: float = math.inf

    @property
    def standard_errors(self) -> pd.DataFrame:
        """Those of `params`, as year x parameter. NaN for a parameter that ran to a limit."""
        errors = self.params * np.nan
        if self._link_errors is not None:
            errors[:] = model.natural_errors(self.params.to_numpy(), self._link_errors)
            errors[list(self.on_bound)] = np.nan
        return errors

    @property
    def fitted_dx(self) -> pd.DataFrame:
        """The fitted deaths as age x year, carried through each open class to 110+."""
        return self._fitted_to(self.yearly.dx)

    @property
    def swapped_deviance(self) -> float | None:
        """The deviance of a better fit that was passed over because it swaps the skew-normals, if any."""
        # A small gain from an exchange is usual: each component then has the other's degrees.
        exchanged = self._exchanged if self._exchanged < 0.95 * self.deviance else math.inf
        least = min(self._swapped_end(), exchanged)
        return least if least < math.inf else None

    @property
    def notes(self) -> tuple[str, ...]:
        """Each warning, any better fit from exchanging the skew-normals, and the radix of a bare `dx`."""
        found = [self.yearly.empty_ages, *self._warnings()]
        if self.swapped_deviance is not None and self.swapped_deviance < self._swapped_end() - 1:
            found.append(cautions.swapped(self.swapped_deviance, self.deviance))
        found.append(cautions.about_errors(self.yearly.dx.sum().mean(), self.yearly.counts is not None))
        return tuple(filter(None, found))

    @property
    def reached_best(self) -> int:
        """How many of the sampled starts ended at the best maximum."""
        return int(self.starts["reached_best"].sum())

    @property
    def starts_needed(self) -> float:
        """How many such starts give a 99% chance of reaching the best maximum: infinite if none did."""
        missed = 1 - self.reached_best / len(self.starts)
        if missed in (0, 1):
            return math.inf if missed else 1
        return math.ceil(math.log(0.01) / math.log(missed))

    def paths(self, parameter: str, *, initial: bool = False) -> pd.DataFrame:
        """One parameter's trend from every start, as year x start: where it ended, or where it began."""
        column = PARAMETERS.index(check_choice("parameter", parameter, PARAMETERS))
        coefficients = (self.drawn if initial else self.ended).to_numpy()
        theta = trend_design(self.params.index, self.degrees).theta(coefficients)
        return pd.DataFrame(model.natural(theta)[..., column].T, self.params.index, self.starts.index)

    def restart(
        self, starts: int, *, seed: int = 1, spread: float = 1.0, origin: float | None = None
    ) -> "MixtureTrend":
        """Search again from other random starts, with this fit as the only scout. It gives no warnings.

        With an `origin`, the coefficients drawn are those of 1, t, t², ... for t = year − `origin`. The
        paper's recipe as printed has an origin of 0.
        """
        if origin is not None:
            check_number("origin", origin)
        design = trend_design(self.params.index, self.degrees)
        drawn = draw(design, self.yearly.params, _noise(starts, design, seed, spread), origin)
        scout = self.coefficients["estimate"].to_numpy()[None]
        return _search(self.yearly, self.degrees, drawn, scout, progress=False)

    def _swapped_end(self) -> float:
        """The deviance of the best start or scout, if it was passed over for swapping; else infinite."""
        ends = pd.concat([self.starts, self.scouts])
        best = ends.iloc[ends["deviance"].argmin()]
        return math.inf if best["reached_best"] else float(best["deviance"])

    def _warnings(self) -> list[str]:
        params, years = self.params.to_numpy(), self.params.index
        swapped = model.is_swapped(model.linked(params))
        exchange = f"swaps the roles of the skew-normals in {summarise(years[swapped])}"
        faults = (cautions.ran_off(self.converged, self.on_bound), exchange if swapped.any() else "")
        remedy = "use fit_mixture_by_year with penalty=True"
        found = cautions.with_remedy(cautions.not_premature(params, years), how=remedy)
        if trouble := " and ".join(filter(None, faults)):
            found.insert(0, f"The mixture trend {trouble}. Lower degrees or fewer years may help.")
        if separate := self.yearly._faults():
            about = "The separate yearly fits, from which the trends set out, have faults."
            found += cautions.with_remedy([about, *separate], how=remedy)
        if self._swapped_end() < math.inf:
            found.append(cautions.swapped(self._swapped_end(), self.deviance))
        return found + cautions.imprecise("" if trouble else self.doubt)

    def _title(self) -> str:
        span = ", ".join(filter(None, [self.yearly.name, summarise(self.params.index)]))
        return (
            f"Mixture trends for {span}: {len(self.coefficients)} coefficients, "
            f"deviance {self.deviance:.1f}, reached by {self.reached_best} of {len(self.starts)} starts"
        )

    def _summary(self) -> pd.DataFrame:
        return super()._summary().assign(degree=pd.Series(self.degrees))


def fit_mixture_trend(
    dx: pd.DataFrame,
    *,
    degrees: Degrees = None,
    starts: int = 300,
    seed: int = 1,
    spread: float = 1.0,
    progress: bool | None = None,
    scouts: bool = True,
) -> MixtureTrend:
    """Fit the mixture to many years by one likelihood, with each parameter a polynomial in time.

    As in the paper, the separate yearly estimates are regressed on time, and each start draws each
    coefficient from a normal with the regression's estimate and standard error. Our polynomials are
    orthogonal, so the starts lie close together and can all miss the best maximum. Therefore 16 scouts set
    out as well, from the usual shapes of premature mortality. No search proves a maximum global.

    Parameters
    ----------
    dx
        A tidy table of one population and sex, or life-table deaths as age x year, such as `death_curves`
        gives. A year's last value is its open class. Years count in proportion to their totals.
    degrees
        Of the polynomials for logit eta, logit alpha, each xi, each log omega and each lambda: one degree for
        all, or changes to the paper's, such as {"xi_m": 1}.
    starts, seed
        The number of random starts, and their seed.
    spread
        Multiplies their standard deviations. If few starts and scouts reach the best maximum, try 10.
    progress
        Shows a bar: by default only on a terminal.
    scouts
        False leaves only one, from the regression itself. That is quicker, and may miss the best maximum.

    Returns
    -------
    MixtureTrend
        The best fit in which premature deaths begin before adult deaths in every year. Standard errors are
        as for `fit_mixture`. They take the polynomials as true, so they ignore real swings between years.

    Warns
    -----
    FitWarning
        As `fit_mixture` does, of the trends and of the separate fits in `yearly`. Also if a better fit was
        met that swaps the two skew-normals. That one is not returned, because it gives each component the
        other's degrees. The best fit is also tried with the two exchanged, and `notes` says if that lowers
        the deviance by over 5%.

    References
    ----------
    Zanotto and Azzalini, *On the smoothing of death curves using mixtures of probability distributions*,
    equations (7)–(10).

    Examples
    --------
    >>> import mortlab as ml
    >>> men = ml.load("Denmark", sex="male", years=(1980, 1989), source="bundled")
    >>> fit = ml.fit_mixture_trend(ml.death_curves(men), degrees=1, starts=5)
    >>> fit.params.loc[[1980, 1989], "xi_M"].round().tolist()
    [88.0, 89.0]
    """
    given = yearly_curves(dx)
    degrees = checked_degrees(degrees, len(given.dx.columns))
    design = trend_design(given.dx.columns, degrees)
    noise = _noise(starts, design, seed, spread)
    yearly, maxima = fit_years(given)
    guesses = model.linked(yearly.params.to_numpy())[None]
    if scouts:  # the local maxima and, as those may jump between families, the main shapes
        guesses = np.concatenate([maxima, search.yearly_starts(to_cells(given.dx)[0])[: search.MAIN_SHAPES]])
    guided = np.array([regress(design, theta)[0] for theta in guesses])
    fit = _search(yearly, degrees, draw(design, yearly.params, noise, None), guided, progress)
    warn_of(map(Caution, fit._warnings()), FitWarning)
    return fit


def _noise(starts: int, design: search.Design, seed: int, spread: float) -> FloatArray:
    shape = check_whole("starts", starts, 1), len(design.parameter)
    rng = np.random.default_rng(check_whole("seed", seed, 0))
    return check_number("spread", spread, least=0) * rng.standard_normal(shape)


def _search(
    yearly: YearlyMixtures,
    degrees: dict[str, int],
    drawn: FloatArray,
    scouts: FloatArray,
    progress: bool | None,
) -> MixtureTrend:
    years, starts = yearly.dx.columns, len(drawn)
    (curves, unit), design = to_cells(yearly.dx), trend_design(years, degrees)
    sampled = descend_all(drawn, design, curves, progress)
    ends = search.joined([sampled, search.descend(scouts, design, curves)])
    winner, swapped = best_in_order(ends, design)
    best = search.descend(ends.coefficients[[winner]], design, curves, polish=True)
    estimate, theta = best.coefficients[0], design.theta(best.coefficients[0])
    terms = design.terms(best.coefficients, curves, np.arange(len(theta))[None])

    if yearly.counts is None:
        covariance, doubt = precision.covariance(terms.expected[0] * unit), ""
    else:
        deaths, at_risk = deaths_and_lives(yearly.counts, yearly.dx)
        score_variance = design.pool(precision.score_variance(theta, curves, at_risk))[0]
        covariance = precision.covariance(terms.observed[0], score_variance)
        leaders = distinct(ends)[0]
        rivals = ends.coefficients[leaders[(leaders == winner) | ~swapped[leaders]]]
        leads = [precision.lead(theta, design.theta(each), curves, at_risk).sum(axis=1) for each in rivals]
        distances = np.abs(rivals - estimate) / (precision.standard_errors(covariance) + model.SMALLEST)
        doubt = precision.doubt(deaths.sum(), np.reshape(leads, (-1, 2)), distances.max(axis=1))
    errors = precision.standard_errors(covariance)
    slopes = design.theta(np.eye(len(estimate))).transpose(1, 2, 0)  # year x parameter x coefficient

    names = np.array(PARAMETERS)[design.parameter]
    index = pd.MultiIndex.from_arrays([names, design.degree], names=["parameter", "degree"])
    outcomes = pd.DataFrame(
        {
            "deviance": ends.deviance * unit,
            "iterations": ends.iterations,
            "converged": ends.converged,
            "swapped": swapped,
            "reached_best": np.abs(ends.deviance - ends.deviance[winner]) < SAME_MAXIMUM,
        }
    )
    numbers = pd.RangeIndex(starts, name="start")
    return MixtureTrend(
        params=pd.DataFrame(model.natural(theta), years, list(PARAMETERS)),
        coefficients=pd.DataFrame({"estimate": estimate, "standard_error": errors}, index),
        degrees=degrees,
        deviance=float(model.exact_deviance(theta, curves).sum() * unit),
        converged=bool(best.converged[0]),
        on_bound=model.on_bound(theta),
        starts=outcomes[:starts].set_axis(numbers),
        scouts=outcomes[starts:].set_axis(pd.RangeIndex(len(scouts), name="scout")),
        drawn=pd.DataFrame(drawn, numbers, index),
        ended=pd.DataFrame(ends.coefficients[:starts], numbers, index),
        yearly=yearly,
        doubt=doubt,
        _exchanged=_exchanged_deviance(theta, design, curves) * unit,
        _link_errors=precision.standard_errors(slopes @ covariance @ slopes.mT),
    )


def _exchanged_deviance(theta: FloatArray, design: search.Design, curves: Curves) -> float:
    """Where the search ends from these trends with their skew-normals exchanged, if they stay so."""
    end = search.descend(regress(design, model.exchanged(theta))[0][None], design, curves)
    return float(end.deviance[0]) if best_in_order(end, design)[1][0] else math.inf


def checked_degrees(degrees: Degrees, years: int) -> dict[str, int]:
    """All eight degrees. The regression that gives the starts needs a year more than it has coefficients."""
    if not isinstance(degrees, Mapping):
        degrees = {} if degrees is None else dict.fromkeys(PARAMETERS, check_whole("degrees", degrees, 0))
    chosen = PAPER_DEGREES | {
        check_choice("parameter", name, PARAMETERS): check_whole(f"The degree of {name}", degree, 0)
        for name, degree in degrees.items()
    }
    highest = max(chosen, key=chosen.__getitem__)
    if years < chosen[highest] + 2:
        raise DataError(
            f"Too few years: degree {chosen[highest]} for {highest} needs at least {chosen[highest] + 2}, "
            f"and there are {years}. Lower the degrees, or use fit_mixture for single years."
        )
    return chosen


def trend_design(years: Iterable[int], degrees: Mapping[str, int]) -> search.Design:
    """Legendre polynomials in scaled time, whose coefficients, unlike those of powers, hardly correlate."""
    time = np.fromiter(years, dtype=float)
    scaled = 2 * (time - time.min()) / np.ptp(time) - 1
    basis = np.polynomial.legendre.legvander(scaled, max(degrees.values()))
    return search.Design(basis, [degrees[name] for name in PARAMETERS])


def best_in_order(ends: search.Ends, design: search.Design) -> tuple[int, np.ndarray]:
    """The best start among those whose components keep their roles, if any do, and which starts swap them."""
    swapped = np.asarray(model.is_swapped(design.theta(ends.coefficients)).any(axis=-1))
    return int(np.lexsort((ends.deviance, swapped))[0]), swapped
