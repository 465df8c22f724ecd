"""SiZer maps: speed against a fit for each pixel, and memory. The misfit map: how both grow."""

import tracemalloc
from collections.abc import Iterator
from functools import partial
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


def surface(years: int) -> pd.DataFrame:
    """Ages 40 to 99 of a country of Denmark's size, in so many years."""
    table = pd.MultiIndex.from_product([range(years), range(40, 100)], names=["year", "age"]).to_frame(
        index=False
    )
    law = ml.frailty.FrailtyLaw({"a0": -8.5, "a1": 0.0148, "a2": 0.00067, "sigma2": 0.16}, "gamma")
    exposure = 30_000 * law.survival(table["age"] + 0.5)
    deaths = np.random.default_rng(0).poisson(exposure * law.hazard(table["age"] + 0.5))
    return table.assign(deaths=deaths, exposure=exposure)


def misfit_map() -> Iterator[Result]:
    times, peaks = [], []
    for years in (54, 216):
        work = partial(ml.sizer_maps.misfit_map, surface(years))
        times.append(seconds(work))
        tracemalloc.start()
        work()
        peaks.append(tracemalloc.get_traced_memory()[1] / 2**20)
        tracemalloc.stop()
    method = "60 ages, with the 54 fits and 999 simulated maps of twelve windows"
    yield Result("Misfit map of 54 years", times[0], "s", method, at_most=1)
    for what, (short, long), unit in (("time", times, "s"), ("memory", peaks, "MB")):
        method = f"216 years against 54: {long:.3g} against {short:.3g} {unit}. Linear growth is 4"
        yield Result(f"Misfit map of four times the years: {what}", long / short, "times", method, at_most=5)


def run() -> list[Result]:
    return [*speed(), *misfit_map()]
