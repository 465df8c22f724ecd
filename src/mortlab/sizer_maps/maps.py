"""SiZer maps: at which places and scales does a hazard significantly rise or fall?"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortlab._core.options import check_choice, check_number, significance
from mortlab._core.result import Result
from mortlab._core.table import describe, schedule
from mortlab._types import FloatArray
from mortlab.errors import DataError, DataWarning
from mortlab.frailty.fit import FrailtyFit, wide_open_groups
from mortlab.frailty.law import LABELS
from mortlab.sizer_maps.cells import VARIANCES, Cells, cells_of_fit, cells_of_table
from mortlab.sizer_maps.features import find_features
from mortlab.sizer_maps.noise import draw_noise, seeded
from mortlab.sizer_maps.scan import QUANTILES, Scan, scan

VARIANCE_NAMES = {
    "poisson": "Poisson",
    "observed": "observed",
    "printed": "as printed, matrix form",
    "closed_form": "as printed, closed form",
}
QUANTILE_NAMES = {
    "simulated": "simulated",
    "blocks": "blocks, n = deaths",
    "blocks_lives": "blocks, n = lives",
    "pointwise": "pointwise",
}
ALL_GREY = (
    "The whole map is grey, so it tests nothing: no window holds five deaths and three cells with exposure. "
    "Pool several years or ages, or give wider bandwidths."
)


@dataclass(frozen=True, eq=False, repr=False)
class SizerMap(Result):
    """A SiZer map. Its frames have a row for each bandwidth and a column for each location.

    - `signs`: +1 where the hazard rises significantly, -1 where it falls, 0 for neither, NaN for grey.
    - `hazard`, `slope`, `standard_error`, `z`: the local line and the evidence for its slope; NaN where grey.
    - `ess`: the effective sample size, which is the deaths in the window weighted by K(u)/K(0).
    - `critical`: the |z| beyond which a pixel is coloured, by bandwidth. A `tolerance` asks for more.
    - `p_value`: the chance of so large a |z| anywhere on the map if the hazard were flat, or the model true
      to within `tolerance`. It is NaN unless the quantile is "simulated", and when the whole map is grey.
    - `least_misfit`: for a fit, the tolerance up to which the map has colour. With confidence 1 - `alpha`,
      the fit misses the true rate by at least this share at some age. NaN for a table.
    - `features`: the significant bumps and dips.
    - `labels`: the age or year of each location. A fit's locations are cumulative hazards.
    - `cells`: what was smoothed. For a fit `exposure` is the expected deaths and `rate` is observed over
      expected.
    - `typical_deviation`: for a fit, the root mean square relative error of its rates, weighted by deaths and
      net of Poisson noise: sqrt((X² - df) / expected deaths). NaN for a table.
    - `alpha`: the significance level. `level` is its older name.
    """

    signs: pd.DataFrame
    hazard: pd.DataFrame
    slope: pd.DataFrame
    standard_error: pd.DataFrame
    ess: pd.DataFrame
    critical: pd.Series
    p_value: float
    labels: pd.Series
    cells: pd.DataFrame
    typical_deviation: float
    population: str
    frailty: str | None
    weighted: bool
    variance: str
    quantile: str
    level: float
    notes: tuple[str, ...] = ()
    tolerance: float = 0.0
    least_misfit: float = np.nan

    @property
    def alpha(self) -> float:
        return self.level

    @property
    def z(self) -> pd.DataFrame:
        return self.slope / self.standard_error

    @property
    def coloured(self) -> float:
        """The share of the pixels that are not grey which show a rise or a fall."""
        signs = self.signs.to_numpy()
        return float((np.abs(signs) == 1).sum() / max(np.isfinite(signs).sum(), 1))

    @cached_property
    def features(self) -> pd.DataFrame:
        """Bumps (a rise, then a fall) and dips, each at the bandwidth that places it most narrowly.

        `location` is the age or year of the turn, which lies between the significant slopes at `start` and
        `end`. `deviation` is the smoothed `hazard` there over `reference`, less 1. The reference is 1 for a
        fit, and for a table the median of the smoothed hazard over a stretch three times as wide as the
        feature. Smoothing flattens a sharp feature.
        """
        return find_features(
            self.signs, self.hazard, self.slope, self.labels, against_model=bool(self.frailty)
        )

    def _title(self) -> str:
        who = f" of {self.population}" if self.population else ""
        against = f", against the fit with {LABELS[self.frailty]}" if self.frailty else ""
        return f"SiZer map{who}{against}"

    def _summary(self) -> pd.DataFrame:
        kinds = self.features["kind"]
        values = {
            "p-value": self.p_value,
            "worst misfit, at least": self.least_misfit,
            "tolerance": self.tolerance or np.nan,
            "bumps": int((kinds == "bump").sum()),
            "dips": int((kinds == "dip").sum()),
            "typical deviation": self.typical_deviation,
            "share grey": float(self.signs.isna().to_numpy().mean()),
            "share of the rest coloured": self.coloured,
            "bandwidths": len(self.signs.index),
            "locations": len(self.signs.columns),
            "weights": "exposure" if self.weighted else "equal",
            "variance": VARIANCE_NAMES[self.variance],
            "quantile": QUANTILE_NAMES[self.quantile],
            "alpha": self.alpha,
        }
        return pd.Series(values, name="value", dtype=object).dropna().to_frame()


def sizer(
    data: pd.DataFrame | FrailtyFit,
    *,
    along: Literal["age", "year"] = "age",
    tolerance: float = 0.0,
    bandwidths: int | ArrayLike | None = None,
    locations: int | ArrayLike | None = None,
    kernel: str = "epanechnikov",
    weighted: bool = True,
    variance: str = "poisson",
    quantile: str = "simulated",
    alpha: float | None = None,
    level: float | None = None,
    draws: int = 999,
    seed: int = 0,
) -> SizerMap:
    """Map where the hazard of a table, or the misfit of a frailty fit, significantly rises or falls.

    Parameters
    ----------
    data
        A table of deaths and exposures, or a result of `fit_frailty`. A table's cell stands at its label, so
        age 70 means the year from 70 to 71, and ages 70 to 74 stand at 72. An open group that starts below
        110 has no middle and gets no weight. A fit is smoothed along its cumulative hazard, where a true
        model has the constant hazard 1.
    along
        "age", or "year" for a table of one age.
    tolerance
        For a fit, the relative error to overlook: 0.02 colours only slopes that no misfit within 2% at every
        age could explain. A slope is Σ a r over the ratios r of observed to fitted deaths, and Σ a = 0, so
        such a misfit moves it by at most 0.02 Σ|a|. Without one, a large country rejects any smooth law.
    bandwidths, locations
        Half-widths of the window, and its centres: values on the axis, or an integer for so many over the
        default range. By default 21 bandwidths run from two cells to half the axis, with a location at each
        cell.
    kernel
        "epanechnikov" or "sextic".
    weighted
        Weight cells by exposure (natural weighting in R's DOvalidation), or equally as the paper does.
    variance
        Of a cell's rate. "poisson" is the mean deaths over E². The mean is the model's for a fit; for a table
        it is the deaths, pooled with neighbours where they are under 20. "observed" is D/E², which vanishes
        without deaths. Two more are for studying the paper, and hold no level: "printed" puts its equation
        (6), hazard over survival, into the matrix form (9), and "closed_form" into the expansion printed
        after (9), which is h² times as large and so depends on the unit of time.
    quantile
        "simulated" holds `alpha` over the whole map. It is taken from the largest |z| in `draws` sets of
        Poisson deaths, each refitted by one scoring step if `data` is a fit, and it assumes the "poisson"
        variance. For a table with few deaths in a cell it errs on the side of caution. "blocks_lives" is the
        paper's rule, which counts independent blocks from the number n of lives; person-years stand for them.
        "blocks" takes n to be the deaths, and "pointwise" is the plain normal quantile: both colour half
        or more of the maps of a true model.
    alpha
        The significance level, 0.05 by default. From 0.5 up it is probably a confidence level, and warns.
    level
        The older name of `alpha`. Elsewhere in mortlab `level` is a confidence level.
    draws, seed
        The number of simulated maps behind the "simulated" quantile, and their seed.

    Returns
    -------
    SizerMap
        A pixel is grey if its effective sample size is under 5 (for a fit, in observed or in expected
        deaths), if its window holds fewer than three cells with exposure, or if they all lie to one side.

    References
    ----------
    Gámiz, Martínez-Miranda and Raya-Miranda (2016), Graphical diagnostic for mortality data modeling,
    Sections 1.3 to 3.2. Their recipe is `weighted=False, quantile="blocks_lives"`, but for the variance.

    Examples
    --------
    >>> import mortlab as ml
    >>> men = ml.load("Denmark", sex="male", years=(1974, 2012), ages=70, source="bundled")
    >>> trend = ml.sizer(men, along="year")
    >>> trend.p_value, int(trend.signs.iloc[-1].loc[2000])  # the rate is not constant, and falls in 2000
    (0.001, -1)
    """
    check_choice("along", along, ("age", "year"))
    check_choice("weighted", weighted, (True, False))
    check_choice("variance", variance, VARIANCES)
    check_choice("quantile", quantile, QUANTILES)
    alpha = significance(alpha, level)
    tolerance = check_number("tolerance", tolerance, least=0, below=1)
    notes = []
    if alpha >= 0.5:
        notes.append(f"The significance level is {alpha:g}, so chance alone colours {alpha:.0%} of maps.")
    if isinstance(data, FrailtyFit):
        if along != "age":
            raise DataError("A fit is mapped along age. To map along years, pass the table itself.")
        cells, table, frailty, axis = cells_of_fit(data), data.table, data.frailty, "cumulative_hazard"
        if (status := data.status) in ("ran off", "not converged"):
            notes.append(f"The fit's status is “{status}”: the map judges its curve, not its parameters.")
    elif isinstance(data, pd.DataFrame):
        if tolerance:
            raise DataError("A tolerance is for the misfit of a model: pass fit_frailty(table).")
        table = schedule(data, along, groups=True)
        cells, frailty, axis = cells_of_table(table, along), None, along
        if along == "age" and (open_ages := table["age"].to_numpy()[wide_open_groups(table)]).size:
            notes.append(f"The open group {open_ages.min():g}+ has no middle, and gets no weight.")
    else:
        raise DataError(f"Expected a table or the result of fit_frailty, got {type(data).__name__}.")
    rows, columns = _grid(cells, bandwidths, locations)
    noise = draw_noise(cells, draws, seeded(draws, seed, alpha)) if quantile == "simulated" else None
    pixels = scan(cells, rows, columns, kernel=kernel, weighted=weighted, variances=[variance], noise=noise)
    z, critical = pixels.z(tolerance), pixels.quantiles(quantile, alpha)
    if np.isnan(z).all():
        warnings.warn(ALL_GREY, DataWarning, stacklevel=2)
        notes.append(ALL_GREY)

    index, header = pd.Index(rows, name="bandwidth"), pd.Index(columns, name=axis)

    def frame(values: FloatArray) -> pd.DataFrame:
        return pd.DataFrame(values, index, header)

    rate = np.where(cells.exposure > 0, cells.rate, np.nan)
    return SizerMap(
        signs=frame(np.sign(z) * (np.abs(z) > critical[:, None]) + 0.0),  # adding 0 turns -0 into 0
        hazard=frame(np.where(np.isnan(z), np.nan, pixels.hazard)),
        slope=frame(np.where(np.isnan(z), np.nan, pixels.estimate)),
        standard_error=frame(np.where(np.isnan(z), np.nan, pixels.error)),
        ess=frame(pixels.ess),
        critical=pd.Series(critical, index, name="critical"),
        p_value=pixels.p_value(tolerance),
        labels=pd.Series(
            np.interp(columns, cells.x, cells.label) if frailty else columns, header, name=along
        ),
        cells=pd.DataFrame(
            {"location": cells.x, "deaths": cells.deaths, "exposure": cells.exposure, "rate": rate},
            pd.Index(cells.label, name=along),
        ),
        typical_deviation=_typical_deviation(cells),
        population=_name(table, along),
        frailty=frailty,
        weighted=bool(weighted),
        variance=variance,
        quantile=quantile,
        level=alpha,
        notes=tuple(notes),
        tolerance=tolerance,
        least_misfit=pixels.least_misfit(critical[:, None]) if frailty else np.nan,
    )


def sizer_p_value(fit: FrailtyFit, *, draws: int = 199, seed: int = 0) -> float:
    """The p-value of the default map alone, for screening many fits.

    It equals `sizer(fit, draws=draws, seed=seed).p_value`, but builds no tables and takes fewer draws by
    default. A Monte Carlo test holds its level with any number of draws: fewer cost a little power, and the
    smallest p-value is 1/(draws + 1). Give each fit its own seed to keep their Monte Carlo errors
    independent.
    """
    if not isinstance(fit, FrailtyFit):
        raise DataError(f"Expected the result of fit_frailty, got {type(fit).__name__}.")
    return default_scan(cells_of_fit(fit), draws, seed).p_value()


def default_scan(cells: Cells, draws: int, seed: int) -> Scan:
    return scan(cells, *_grid(cells, None, None), noise=draw_noise(cells, draws, seeded(draws, seed, 0.5)))


def _grid(cells: Cells, bandwidths: object, locations: object) -> tuple[FloatArray, FloatArray]:
    rows = _axis("bandwidths", bandwidths, cells.default_bandwidths)
    if rows[0] <= 0:
        raise DataError(f"bandwidths must be positive, not {rows[0]:g}.")
    columns = _axis("locations", locations, cells.default_locations)
    if columns[0] > cells.x[-1] or columns[-1] < cells.x[0]:
        unit = "" if cells.estimation is None else " (cumulative hazards, not ages)"
        raise DataError(f"The locations lie outside the data, {cells.x[0]:.4g} to {cells.x[-1]:.4g}{unit}.")
    return rows, columns


def _axis(name: str, given: object, default: Callable[..., FloatArray]) -> FloatArray:
    """The values given, or so many over the default range, in ascending order."""
    if isinstance(given, Integral) and given < 2:
        raise DataError(f"A number of {name} must be at least 2, not {given}. Put a single value in a list.")
    if given is None or isinstance(given, Integral):
        return np.unique(default(given))
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 1 or not values.size or not np.isfinite(values).all():
        raise DataError(f"{name} must be a count or a list of finite numbers, not {given!r}.")
    return np.unique(values)


def _typical_deviation(cells: Cells) -> float:
    if cells.estimation is None:
        return np.nan
    counted = cells.exposure >= 1  # one death where almost none is expected would swamp Pearson's X²
    deaths, expected = cells.deaths[counted], cells.exposure[counted]
    freedom = len(expected) - len(cells.estimation.room)
    if freedom < 1:
        return np.nan
    return float(np.sqrt(max(((deaths - expected) ** 2 / expected).sum() - freedom, 0) / expected.sum()))


def _name(table: pd.DataFrame, along: str) -> str:
    parts = [describe(table)]
    if along == "year" and "age" in table:
        is_open = "open_interval" in table and table["open_interval"].any()
        parts.append(f"age {float(table['age'].iloc[0]):g}{'+' if is_open else ''}")
    return ", ".join(filter(None, parts))
