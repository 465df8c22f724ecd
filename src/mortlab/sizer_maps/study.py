"""Simulations for SiZer: lifetimes from a known hazard, and how often each recipe colours a map."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import betaincinv

from mortlab._core.options import check_number, check_whole
from mortlab._types import FloatArray
from mortlab.errors import DataError
from mortlab.frailty.fit import FrailtyFit, enough_cells
from mortlab.frailty.law import PARAMETERS, FrailtyLaw
from mortlab.frailty.likelihood import Likelihood
from mortlab.frailty.search import maximise
from mortlab.sizer_maps.cells import VARIANCES, Cells, cells_of_law
from mortlab.sizer_maps.noise import draw_noise
from mortlab.sizer_maps.scan import QUANTILES, scan

ALPHA = 0.05
WEIGHTS = ("equal", "exposure")
DEFAULT = ("exposure", "poisson", "simulated")
# The reading with n as deaths, under the name that copies of release 0.1's notebook 03 use for it.
PAPER = ("equal", "poisson", "blocks")
NAMED_RECIPES = {
    "Calibrated": DEFAULT,
    "The paper's, with Poisson variance": ("equal", "poisson", "blocks_lives"),
    "The same, counting deaths for lives": ("equal", "poisson", "blocks"),
    "The same, with the pointwise 1.96": ("equal", "poisson", "pointwise"),
    "Printed variance, matrix form": ("equal", "printed", "blocks_lives"),
    "Printed variance, closed form": ("equal", "closed_form", "blocks_lives"),
}
RECIPES = pd.MultiIndex.from_tuples(
    dict.fromkeys(
        [*product(WEIGHTS, ("poisson", "observed", "printed"), QUANTILES), *NAMED_RECIPES.values()]
    ),
    names=["weights", "variance", "quantile"],
)


def simulate_lifetimes(
    cumulative_hazard: Callable[[FloatArray], FloatArray], lives: int, *, cells: int = 100, seed: int = 0
) -> pd.DataFrame:
    """Follow `lives` from time 0 to 1; count deaths and exposure in equal cells labelled by their middles."""
    check_whole("lives", lives, 1)
    check_whole("cells", cells, 3)
    fine = np.linspace(0, 1, 10_001)
    exponential = np.random.default_rng(check_whole("seed", seed, 0)).exponential(size=lives)
    times = np.interp(exponential, cumulative_hazard(fine), fine, right=np.inf) * cells
    cell = np.minimum(times, cells).astype(int)
    deaths = np.bincount(cell, minlength=cells + 1)
    part_lived = np.bincount(cell, np.minimum(times, cells) - cell, minlength=cells + 1)
    exposure = (lives - np.cumsum(deaths) + part_lived) / cells
    return pd.DataFrame(
        {"age": (np.arange(cells) + 0.5) / cells, "deaths": deaths[:-1], "exposure": exposure[:-1]}
    )


def bump(ages: ArrayLike, height: float, centre: float, spread: float) -> FloatArray:
    """A factor on the hazard: 1 + `height` at `centre`, falling off as a normal curve with s.d. `spread`."""
    check_number("height", height, above=-1)
    check_number("spread", spread, above=0)
    return 1 + height * np.exp(-(((np.asarray(ages, dtype=float) - centre) / spread) ** 2) / 2)


def coloured_maps(
    truth: FrailtyFit,
    replicates: int,
    *,
    factor: ArrayLike = 1.0,
    draws: int = 999,
    seed: int = 0,
) -> pd.DataFrame:
    """Whether each recipe (columns) colours any pixel, in each of `replicates` simulated data sets (rows).

    Deaths are Poisson, with the exposures of `truth` and its hazard times `factor`. Each set is refitted by
    the global search of `fit_frailty`, and mapped on the default grid of its own fit at the 5% level.
    """
    check_whole("replicates", replicates, 1)
    check_whole("draws", draws, 19)
    rng = np.random.default_rng(check_whole("seed", seed, 0))
    factor = np.asarray(factor, dtype=float)
    if factor.shape not in ((), truth.expected.shape) or not (np.isfinite(factor) & (factor >= 0)).all():
        raise DataError("factor must be a non-negative number, or one for each age of the fit.")
    mean = truth.expected.to_numpy() * factor
    deaths = rng.poisson(mean, (replicates, len(mean))).astype(float)
    # With a stream for each map, round-off that changes one Poisson draw cannot disturb the other maps.
    sets = zip(refitted(truth, deaths), rng.spawn(replicates), strict=True)
    verdicts = np.array([_verdicts(cells, draws, stream) for cells, stream in sets])
    every = pd.MultiIndex.from_product([WEIGHTS, VARIANCES, QUANTILES], names=RECIPES.names)
    return pd.DataFrame(verdicts.reshape(replicates, -1), columns=every)[RECIPES]


def alarm_rates(studies: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The share of maps coloured, by population and recipe, with exact 95% limits (R's `binom.test`)."""
    counts = {name: maps.agg(["size", "sum"]).T for name, maps in studies.items()}
    table = pd.concat(counts, names=["population"]).set_axis(["maps", "coloured"], axis=1)
    n, k = table["maps"].to_numpy(float), table["coloured"].to_numpy(float)
    return table.assign(
        rate=k / n,
        lower=np.where(k > 0, betaincinv(k, n - k + 1, 0.025), 0),
        upper=np.where(k < n, betaincinv(k + 1, n - k, 0.975), 1),
    )


def refitted(truth: FrailtyFit, deaths: FloatArray) -> list[Cells]:
    """Fit the model of `truth` to every row of `deaths` at once, and transform each by its own fit."""
    ages, exposure = (truth.table[name].to_numpy(float) for name in ("age", "exposure"))
    exposures = np.broadcast_to(exposure, deaths.shape)
    if not enough_cells(deaths, exposures, truth.frailty).all():
        raise DataError(
            "The population is too small: some simulated sets have too few deaths to be refitted."
        )
    likelihood = Likelihood(ages + truth.offset, deaths, exposures, truth.frailty, truth.nonnegative)
    params = maximise(likelihood, truth.frailty).theta @ likelihood.to_params.T
    laws = (FrailtyLaw(dict(zip(PARAMETERS, row, strict=True)), truth.frailty) for row in params)
    return [
        cells_of_law(law, (ages, row, exposure), truth.offset, truth.nonnegative)
        for law, row in zip(laws, deaths, strict=True)
    ]


def _verdicts(cells: Cells, draws: int, rng: np.random.Generator) -> NDArray[np.bool_]:
    """Whether a map has any colour, by weights, variance and quantile."""
    grid, noise = (cells.default_bandwidths(), cells.default_locations()), draw_noise(cells, draws, rng)
    verdicts = []
    for weighted in (False, True):
        pixels = scan(cells, *grid, weighted=weighted, variances=VARIANCES, noise=noise)
        z = [replace(pixels, error=error).z() for error in pixels.errors]
        peaks = np.fmax.reduce(np.abs(z), axis=-1)
        limits = np.array([pixels.quantiles(quantile, ALPHA) for quantile in QUANTILES])
        verdicts.append((peaks[:, None] > limits).any(axis=-1))
    return np.array(verdicts)
