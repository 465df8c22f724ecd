"""Where yearly frailty fits miss the deaths, over age and year together."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from mortlab._core.options import check_number, significance
from mortlab._core.result import Caution, Result, warn_of
from mortlab._core.table import describe, over_years, summarise
from mortlab._types import FloatArray
from mortlab.errors import DataError, DataWarning, FitWarning
from mortlab.frailty.batch import fit_frailties
from mortlab.frailty.result import FIRST_ADULT_AGE, FOR_ADULTS, USABLE
from mortlab.sizer_maps.cells import Cells, gamma_cells
from mortlab.sizer_maps.noise import Evidence, draw_noise, seeded
from mortlab.sizer_maps.scan import MIN_ESS

AGEING = {"cohort": 1, "age": 0}  # the years of age by which a window moves in a calendar year
LENGTHS, WIDTHS = (3, 10), (1, 3, 8)  # half-widths in years, along and across
WINDOWS = [(along, length, width) for width in WIDTHS for along in AGEING for length in LENGTHS]
FEWEST_YEARS = 5  # the shorter window
DRAWS_AT_ONCE = 64


@dataclass(frozen=True, eq=False, repr=False)
class MisfitMap(Result):
    """A misfit map. Its frames have a row for each age and a column for each year.

    - `deaths`, `expected`: observed, and fitted year by year.
    - `z`: the excess of deaths beyond `tolerance` in the window about each cell, in standard errors; NaN
      where it expects under five. Its rows are also by window: `z.loc["cohort", 10, 1]` is long and narrow.
    - `critical`: the |z| that chance exceeds anywhere on the map with probability `alpha`.
    - `signs`: by the window of largest |z|, +1 for too many deaths, -1 for too few, 0 for neither.
    - `along`: whether that window follows the "cohort" or the "age"; NaN where there is no colour.
    - `cohorts`: deaths over fitted deaths, less 1, by year less age. The first and last have few cells.
    - `p_value`: the chance of so large a |z| if the model were true, to within `tolerance`, in every year.
    - `least_misfit`: the tolerance up to which the map has colour: a lower limit for the worst misfit.
    """

    deaths: pd.DataFrame
    expected: pd.DataFrame
    z: pd.DataFrame
    critical: float
    p_value: float
    least_misfit: float
    tolerance: float
    alpha: float
    population: str
    notes: tuple[str, ...] = ()

    @cached_property
    def signs(self) -> pd.DataFrame:
        by_age = self.z.groupby("age")
        highest, lowest = by_age.max(), by_age.min()
        strongest = highest.where(highest >= -lowest, lowest)
        return np.sign(strongest) * (strongest.abs() > self.critical) + 0.0  # adding 0 turns -0 into 0

    @property
    def along(self) -> pd.DataFrame:
        cohort, age = (self.z.loc[name].abs().groupby("age").max().fillna(0) for name in AGEING)
        names = np.where(cohort > age * (1 + 1e-9), "cohort", "age")  # round-off must not break a tie
        return pd.DataFrame(names, age.index, age.columns).where(self.signs.abs() == 1)

    @property
    def coloured(self) -> float:
        """The share of the cells with a test that show too many or too few deaths."""
        return float(self.signs.abs().mean(axis=None))

    @property
    def cohorts(self) -> pd.Series:
        cells = pd.DataFrame({"deaths": self.deaths.stack(), "expected": self.expected.stack()}).reset_index()
        sums = cells.groupby((cells["year"] - cells["age"]).rename("cohort")).sum().query("expected > 0")
        return (sums["deaths"] / sums["expected"] - 1).rename("misfit")

    def _title(self) -> str:
        return f"Misfit map of {self.population}, against yearly fits with gamma frailty"

    def _summary(self) -> pd.DataFrame:
        values = {
            "p-value": self.p_value,
            "worst misfit, at least": self.least_misfit,
            "tolerance": self.tolerance or np.nan,
            "share coloured": self.coloured,
            "of that, along a cohort": (self.along.stack().dropna() == "cohort").mean(),
            "critical |z|": self.critical,
            "alpha": self.alpha,
        }
        return pd.Series(values, name="value").dropna().to_frame()


def misfit_map(
    table: pd.DataFrame, *, tolerance: float = 0.0, alpha: float = 0.05, draws: int = 999, seed: int = 0
) -> MisfitMap:
    """Fit gamma frailty to each year, and map where the deaths surely differ from the fitted ones.

    Observed less fitted deaths, D - E, are summed with Epanechnikov weights K in twelve windows about each
    cell. They run along the cohort or the age, with half-widths of 3 or 10 years along and 1, 3 or 8 across.
    A window ends where its centre line leaves the data. A cell is coloured if

        |Σ K (D - E)| - tolerance Σ K E > critical sqrt(Σ K² E).

    Each year's fit absorbs a shock to all ages, so the map shows no war or epidemic as such. And a stripe one
    cohort wide may be an error in the exposures (Cairns et al. 2016).

    Parameters
    ----------
    table
        Deaths and exposures of one population and sex, at single adult ages in five or more years running.
    tolerance
        The relative error to overlook, such as 0.02.
    alpha
        The significance level, over all the windows and cells at once.
    draws, seed
        The number of simulated maps behind `critical`, and their seed. Each has Poisson deaths, less what
        refitting every year would absorb.

    Returns
    -------
    MisfitMap

    References
    ----------
    Spreeuw, Nielsen and Jarner (2013), Section 5, propose a test in both age and time. This one is ours.
    Cairns, Blake, Dowd and Kessler (2016), Phantoms never die: living with unreliable population data.

    Examples
    --------
    >>> import mortlab as ml
    >>> women = ml.load("Denmark", sex="female", years=(1974, 2012), ages=(40, 98), source="bundled")
    >>> result = ml.sizer_maps.misfit_map(women, tolerance=0.02)
    >>> result.p_value, bool(result.cohorts[1931] > 0.05)  # the model misses the deaths of those born in 1931
    (0.001, True)
    """
    tolerance, alpha = check_number("tolerance", tolerance, least=0, below=1), significance(alpha)
    rng, table = seeded(draws, seed, alpha), _checked(table)
    fits, notes = _yearly_fits(table)
    warn_of(notes, DataWarning)
    span = np.arange(table["age"].min(), max(cells.label[-1] for cells in fits.values()) + 0.5)
    ages, years = pd.Index(span, table["age"].dtype, name="age"), pd.Index(fits, name="year")

    deaths, expected = np.zeros((2, len(years), len(ages)))
    noise = np.zeros((len(years), len(ages), draws), np.float32)
    for row, cells in enumerate(fits.values()):
        at = np.rint(cells.label - ages[0]).astype(int)
        deaths[row, at], expected[row, at] = cells.deaths, cells.exposure
        noise[row, at] = draw_noise(cells, draws, rng) * np.sqrt(cells.exposure)[:, None]

    windows = _Windows(len(years), len(ages))
    excess, size = (np.array([*windows.sums(values.ravel())]) for values in (deaths - expected, expected))
    error = np.sqrt([*windows.sums(expected.ravel(), power=2)])
    error[size < MIN_ESS] = np.nan
    if np.isnan(error).all():
        raise DataError("No window expects five deaths, so there is nothing to test. Pool more data.")
    evidence = Evidence(excess, error, size, windows.largest_z(noise.reshape(-1, draws), error))
    critical = evidence.critical(alpha)

    rows = pd.MultiIndex.from_tuples(
        [(*window, age) for window in WINDOWS for age in ages], names=["along", "length", "width", "age"]
    )
    z_by_window = evidence.z(tolerance).reshape(-1, *deaths.shape).mT.reshape(len(rows), -1)
    return MisfitMap(
        deaths=pd.DataFrame(deaths.T, ages, years),
        expected=pd.DataFrame(expected.T, ages, years),
        z=pd.DataFrame(z_by_window, rows, years).sort_index(),
        critical=critical,
        p_value=evidence.p_value(tolerance),
        least_misfit=evidence.least_misfit(critical),
        tolerance=tolerance,
        alpha=alpha,
        population=describe(table),
        notes=tuple(notes),
    )


class _Windows:
    """Kernel sums about every cell, in two steps: across the ages of each year, then along the years.

    Cells are numbered year by year. The steps are sparse matrices, so the work grows as the cells do.
    """

    def __init__(self, years: int, ages: int) -> None:
        def kernel(half_width: int, year_step: int, age_step: int) -> sparse.csr_array:
            steps = np.arange(1 - half_width, half_width)
            year, age, step = np.meshgrid(np.arange(years), np.arange(ages), steps, indexing="ij")
            to_year, to_age = year + year_step * step, age + age_step * step
            inside = (to_year >= 0) & (to_year < years) & (to_age >= 0) & (to_age < ages)
            pairs = (year * ages + age)[inside], (to_year * ages + to_age)[inside]
            return sparse.csr_array((1 - (step[inside] / half_width) ** 2, pairs))

        self.across = [kernel(width, 0, 1) for width in WIDTHS]
        self.along = [kernel(length, 1, ageing) for ageing in AGEING.values() for length in LENGTHS]

    def sums(self, values: np.ndarray, power: int = 1) -> Iterator[np.ndarray]:
        """Σ K^power times the values (cell, ...), for each of `WINDOWS`."""
        along = [step.power(power, values.dtype) for step in self.along]
        for across in self.across:
            summed = across.power(power, values.dtype) @ values
            yield from (step @ summed for step in along)

    def largest_z(self, noise: np.ndarray, error: FloatArray) -> FloatArray:
        """Over all windows and cells, for each draw of `noise` (cell, draw)."""
        scales, maxima = np.nan_to_num(1 / error).astype(noise.dtype)[..., None], []
        for part in np.array_split(noise, -(-noise.shape[1] // DRAWS_AT_ONCE), axis=1):
            sums = zip(self.sums(part.copy()), scales, strict=True)
            maxima.append(np.max([(np.abs(total) * scale).max(axis=0) for total, scale in sums], axis=0))
        return np.concatenate(maxima)


def _checked(table: pd.DataFrame) -> pd.DataFrame:
    table = over_years(table)
    years = np.unique(table.get("year", []))
    if len(years) < FEWEST_YEARS:
        raise DataError(
            f"A misfit map needs {FEWEST_YEARS} or more values of `year`, but the table has {len(years)}. "
            "For one year, use sizer(fit_frailty(table))."
        )
    if (gap := np.diff(years) != 1).any():
        raise DataError(
            f"A misfit map needs every year, but {years[1:][gap][0]:g} follows {years[:-1][gap][0]:g}. "
            "Map each unbroken run of years by itself."
        )
    if ((table["age"] - table["age"].min()).round(6) % 1).any():
        raise DataError("A misfit map needs ages that are whole years apart.")
    return table.sort_values("year", kind="stable")


def _yearly_fits(table: pd.DataFrame) -> tuple[dict[int, Cells], list[str]]:
    """Each year's cells, whose exposure is the fitted deaths, and notes on the fits."""
    with warnings.catch_warnings(action="ignore", category=FitWarning):  # their misfit is what we map
        batch = fit_frailties(table.assign(population="", sex=""), "gamma")
    status, notes = batch.summary["status"].droplevel(["population", "sex", "frailty"]), []
    fits = {year: cells for year, cells in zip(status.index, gamma_cells(batch), strict=True) if cells}
    if failed := summarise(status.index.difference(list(fits))):
        raise DataError(f"Each year is fitted by itself, but the deaths are too few or erratic in {failed}.")
    if unsettled := summarise(status.index[~status.isin(USABLE)]):
        notes.append(f"The fits of {unsettled} ran off or stopped short. The map judges their curves only.")
    if (open_age := batch.schedules["open_age_left_out"].min()) > 0:
        notes.append(f"The open group {open_age:g}+ has no middle, and is left out.")
    if table["age"].min() < FIRST_ADULT_AGE:
        notes.append(Caution(f"Young ages distort the fits, and so the whole map. {FOR_ADULTS}"))
    return fits, notes
