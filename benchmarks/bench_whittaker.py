"""Whittaker–Henderson: the time of a curve, a surface against dense matrices, and memory."""

from functools import cached_property
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.linalg import lapack
from timing import Result, peak_megabytes, seconds

import mortlab as ml
from mortlab.graduation import whittaker


class DenseCholesky:
    """What the search asks of `BandedCholesky`, by LAPACK's routines for a full matrix."""

    def __init__(self, band: np.ndarray, size: int, weights: np.ndarray) -> None:
        n, self.size = band.shape[1], size
        matrix = np.zeros((n, n), order="F")
        for k in np.flatnonzero(band.any(axis=1)):
            matrix[np.arange(k, n), np.arange(n - k)] = band[k, : n - k]
        matrix[np.diag_indices(n)] += weights
        self.factor = lapack.dpotrf(matrix, lower=True, overwrite_a=True, clean=False)[0]

    def solve(self, right: np.ndarray) -> np.ndarray:
        return lapack.dpotrs(self.factor, right, lower=True)[0]

    def log_determinant(self) -> float:
        return 2 * np.log(np.diag(self.factor)).sum()

    @cached_property
    def inverse_squares(self) -> np.ndarray:
        inverse, size = lapack.dpotri(self.factor, lower=True)[0], self.size
        lower = np.array([inverse[i : i + size, i : i + size] for i in range(0, len(inverse), size)])
        return lower + np.tril(lower, -1).transpose(0, 2, 1)

    def variances(self) -> np.ndarray:
        return np.diagonal(self.inverse_squares, axis1=1, axis2=2).ravel()


def surface(side: int) -> pd.DataFrame:
    table = pd.MultiIndex.from_product([range(side)] * 2, names=["age", "year"]).to_frame(index=False)
    age, year = table["age"], table["year"]
    rates = (0.01 * np.exp(-age) + 3e-4 + 3e-5 * np.exp(0.1 * age)) * np.exp(
        0.1 * np.sin(year / 6) - year / 80
    )
    return table.assign(exposure=3e4, deaths=np.random.default_rng(0).poisson(3e4 * rates))


def run() -> list[Result]:
    table = ml.load("Denmark", sex="male", years=(1983, 2012), ages=(40, 95), source="bundled")
    banded, dense = ml.graduate(table, "whittaker"), []
    time = dense_time = np.inf
    for _ in range(3):  # in turns, so that a busy spell of the machine falls on both
        time = min(time, seconds(lambda: ml.graduate(table, "whittaker"), repeat=6))
        with patch.object(whittaker, "BandedCholesky", DenseCholesky):
            dense_time = min(dense_time, seconds(lambda: dense.append(ml.graduate(table)), repeat=1))
    if not np.allclose(dense[0].mx, banded.mx, rtol=1e-6, atol=0):
        raise AssertionError("The dense and the banded search give different rates.")
    memory = peak_megabytes(
        f"import sys; sys.path.insert(0, {str(Path(__file__).parent)!r})\nfrom bench_whittaker import *\n"
        "fit = ml.graduate(surface(100), 'whittaker')\nfit.interval(), fit.interval('simultaneous')"
    )
    curve = ml.load("Sweden", sex="male", years=2006, ages=(0, 99))
    return [
        Result(
            "Whittaker–Henderson curve of 100 ages",
            1000 * seconds(lambda: ml.graduate(curve, "whittaker"), repeat=50),
            "ms",
            "Swedish men, 2006, with the choice of λ, the checks of the table and the chi-square test",
        ),
        Result(
            "Whittaker–Henderson surface against the same search with dense matrices",
            dense_time / time,
            "times faster",
            f"Danish men, 56 ages × 30 years, both λ chosen: {1000 * time:.0f} ms against {dense_time:.1f} s "
            "with LAPACK's dense Cholesky factor and inverse; the rates agree to 1e-6",
            at_least=20,
        ),
        Result(
            "Whittaker–Henderson, 100 × 100: peak memory",
            memory,
            "MB",
            "the search and both intervals, imports included; one dense matrix would take 800 MB",
            at_most=500,
        ),
    ]
