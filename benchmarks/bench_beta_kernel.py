"""Cross-validating a beta kernel graduation of a surface: time against two baselines, and memory."""

import warnings

import numpy as np
from scipy.special import betaln, logit
from timing import Result, peak_megabytes, seconds

import mortlab as ml

OPTIONS = {
    "sensitivity": "cv",
    "reliability": ("variation", "exposure"),
    "adaptation": ("ab", "b"),
    "transform": "logit",
    "cv_residuals": "plain",
}
WHOLE_SURFACE = f"""
import warnings
import mortlab as ml
warnings.simplefilter("ignore", ml.FitWarning)
fit = ml.graduate_kernel(ml.load("Italy", sex="male", ages=(0, 95), source="italy"), **{OPTIONS!r})
assert fit.fitted.shape == (96, 104) and fit.to_frame().notna().all(axis=None)
"""
GRID = 3600  # the scores in the search's grid, before any descent


def log_density(position, mode, bandwidth):
    a, b = mode / bandwidth, (1 - mode) / bandwidth
    return a * np.log(position) + b * np.log1p(-position) - betaln(a + 1, b + 1)


def score_cell_by_cell(fit, *, outer_product=False) -> float:
    """The fit's score with a full ages x years kernel built around each cell in turn.

    Like DBKGrad it evaluates both beta densities at every point of that kernel, unless `outer_product`.
    """
    z = logit(fit.observed.to_numpy())
    (h_age, h_year), (s_age, s_year) = fit.bandwidth, fit.sensitivity
    l_age, l_year = (factors.to_numpy() for factors in fit.local_factors)
    x, t = ((np.arange(size) + 0.5) / size for size in z.shape)
    u, v = np.indices(z.shape, sparse=outer_product)
    score = 0.0
    for i, j in np.ndindex(z.shape):
        by_age = log_density(x[u], x[i], h_age * (l_age[u] / l_age[i]) ** s_age)
        by_year = log_density(t[v], t[j], h_year * l_year[v] ** s_year)
        kernel = np.exp(by_age) * np.exp(by_year)
        kernel[i, j] = 0
        score += ((kernel * z).sum() / kernel.sum() - z[i, j]) ** 2
    return score


def run() -> list[Result]:
    table = ml.load("Italy", sex="male", years=(1965, 2009), ages=(5, 45), source="italy")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ml.FitWarning)  # the year sensitivity ends on its bound, 1
        fit = ml.graduate_kernel(table, **OPTIONS)
        ours = seconds(lambda: ml.graduate_kernel(table, **OPTIONS), repeat=5)
    for outer_product in (False, True):
        np.testing.assert_allclose(score_cell_by_cell(fit, outer_product=outer_product), fit.cv_score, 1e-9)
    full = seconds(lambda: score_cell_by_cell(fit)) * GRID
    outer = seconds(lambda: score_cell_by_cell(fit, outer_product=True)) * GRID
    search = "Italy, ages 5–45 x 1965–2009, two bandwidths and two sensitivities"
    return [
        Result("Kernel cross-validation of the paper's surface", ours, "s", search),
        Result(
            "Kernel cross-validation: the score reached",
            fit.cv_score,
            "",
            "the paper stops at 16.2223",
            at_most=16.108,
        ),
        Result(
            "Kernel cross-validation against a full kernel for each cell",
            full / ours,
            "times faster",
            f"NumPy, both densities at every point of each kernel as in DBKGrad; the fastest of 3 "
            f"evaluations, scaled by the {GRID:,} in the search's grid",
            at_least=1000,
        ),
        Result(
            "Kernel cross-validation against an outer product for each cell",
            outer / ours,
            "times faster",
            "likewise, but each cell's kernel is the outer product of two vectors of densities",
        ),
        Result(
            "Memory to cross-validate the whole Italian surface",
            peak_megabytes(WHOLE_SURFACE),
            "MB",
            "ages 0–95 x 104 years, four parameters, all three bands; peak of the whole process",
            at_most=300,
        ),
    ]
