"""SiZer maps: speed against a fit for each pixel, and memory."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from timing import Result, peak_megabytes, seconds

import mortlab as ml
from mortlab.sizer_maps.maps import SizerMap


def schedule(cells: int) -> pd.DataFrame:
    """Gompertz deaths at ages 0 to 100, cut into so many cells."""
    age = np.arange(cells) * 100 / cells
    exposure = np.full(cells, 1e7 / cells)
    deaths = np.random.default_rng(0).poisson(exposure * np.exp(-8 + 0.07 * age))
    return pd.DataFrame({"age": age, "deaths": deaths, "exposure": exposure})


def per_pixel(result: SizerMap) -> np.ndarray:
    """The z of each pixel, by weighted least squares on the cells of its window alone."""
    x, rate, exposure = (result.cells[name].to_numpy() for name in ("location", "rate", "exposure"))
    variance, z = rate / exposure, np.full(result.signs.shape, np.nan)
    locations = result.signs.columns.to_numpy()
    for row, bandwidth in enumerate(result.signs.index):
        for column, location in enumerate(locations):
            offset = x - location
            near = np.abs(offset) < bandwidth
            root = np.sqrt((1 - (offset[near] / bandwidth) ** 2) * exposure[near])
            slope = np.linalg.pinv(np.column_stack([root, root * offset[near]]))[1] * root
            z[row, column] = slope @ rate[near] / np.sqrt(slope**2 @ variance[near])
    return z


def per_pixel_statsmodels(result: SizerMap, every: int) -> None:
    """The same lines from a library, at one location in `every`."""
    from statsmodels.regression.linear_model import WLS  # here, to keep it out of the memory measured

    x, rate, exposure = (result.cells[name].to_numpy() for name in ("location", "rate", "exposure"))
    for bandwidth in result.signs.index:
        for location in result.signs.columns[::every]:
            near = np.abs(x - location) < bandwidth
            offset = x[near] - location
            weights = (1 - (offset / bandwidth) ** 2) * exposure[near]
            WLS(rate[near], np.vander(offset, 2), weights).fit()


def speed() -> Iterator[Result]:
    table, grid = schedule(100), {"locations": 400, "bandwidths": 50}
    result, looped = ml.sizer(table, **grid, quantile="blocks"), []
    loop_time = seconds(lambda: looped.append(per_pixel(result)), repeat=2)
    if not np.nanmax(np.abs(result.z - looped[0])) < 1e-8:
        raise AssertionError("The loop and sizer give different maps.")
    time = seconds(lambda: ml.sizer(table, **grid, quantile="blocks"), repeat=9)
    default_time = seconds(lambda: ml.sizer(table, **grid))
    yield Result(
        "SiZer map against a weighted least-squares fit per pixel",
        loop_time / time,
        "times faster",
        f"400 locations × 50 bandwidths on 100 ages, blocks quantile: {1000 * time:.0f} ms against "
        f"{loop_time:.1f} s for numpy.linalg.pinv on each window; every z agrees to 1e-8",
        at_least=50,
    )
    yield Result(
        "SiZer map with its 999 simulated maps against a fit per pixel",
        loop_time / default_time,
        "times faster",
        f"the default quantile: {1000 * default_time:.0f} ms for 1,000 maps, where the loop makes one",
    )
    library_time = 5 * seconds(lambda: per_pixel_statsmodels(result, every=5), repeat=2)
    yield Result(
        "SiZer map with its 999 simulated maps against statsmodels per pixel",
        library_time / default_time,
        "times faster",
        f"{1000 * default_time:.0f} ms against {library_time:.1f} s for WLS, timed on a fifth of the pixels",
    )
    memory = peak_megabytes(
        f"import sys; sys.path.insert(0, {str(Path(__file__).parent)!r})\n"
        "from bench_sizer import *\nml.sizer(schedule(1000), locations=4000, bandwidths=50).features"
    )
    yield Result(
        "SiZer map, ten times finer: peak memory",
        memory,
        "MB",
        "4,000 locations × 50 bandwidths on 1,000 ages, with the simulated quantile",
        at_most=1000,
    )


def run() -> list[Result]:
    return list(speed())
