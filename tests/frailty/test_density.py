import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import mortlab as ml
from mortlab.frailty.density_bandwidth import one_sided_factor, select_bandwidth


@pytest.fixture(scope="module")
def fit():
    return ml.fit_frailty(ml.load("Denmark", "female", 2010, (40, 99), "bundled"))


def refitted(fit, factor=1.0):
    """A fit to the expected deaths of `fit`, times a factor by age."""
    return ml.fit_frailty(fit.table.assign(deaths=factor * fit.expected.to_numpy()))


def equation_2(fit, y, h, fewer=0):
    """The estimator as Section 2.3 prints it. `fewer` deaths are taken out of the final sum."""
    deaths, exposure = fit.table["deaths"].to_numpy(), fit.table["exposure"].to_numpy()
    edges = 1 - fit.survival(np.arange(40, 100), given=40)
    middle, width = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    survival = np.exp(-np.append(0, np.cumsum(deaths / exposure)))
    survival = (survival[1:] + survival[:-1]) / 2
    u = y - middle
    kernel = 3003 / 2048 * np.maximum(1 - (u / h) ** 2, 0) ** 6 / h
    a0, a1, a2 = ((kernel * u**j * exposure * width).sum() for j in range(3))
    return ((a2 - a1 * u) / (a0 * a2 - a1**2) * kernel * survival * (deaths - fewer)).sum(), survival, width


@given(st.floats(0.1, 2))
def test_curve_is_equation_2(fit, h):
    curve = ml.transformed_density(fit, h).curve.iloc[::100]
    np.testing.assert_allclose(curve["density"], [equation_2(fit, y, h)[0] for y in curve["y"]], rtol=1e-8)


def test_cross_validation_leaves_out_one_death_at_a_time(fit):
    y, deaths = ml.transformed_density(fit, 0.2).points["y"], fit.table["deaths"]

    def score(h):
        total = 0
        for k, place in enumerate(y):
            estimate, survival, width = equation_2(fit, place, h)
            without = equation_2(fit, place, h, fewer=np.arange(len(y)) == k)[0]
            total += estimate**2 * fit.table["exposure"][k] * width[k] - 2 * without * survival[k] * deaths[k]
        return total

    scores = select_bandwidth(fit, "cv").scores["both"].iloc[[15, 45]]
    assert scores.iloc[1] - scores.iloc[0] == pytest.approx(score(scores.index[1]) - score(scores.index[0]))


def test_a_true_model_gives_a_flat_density(fit):
    """One-year cells leave a bias: a rate m has the raw value (m/2) / tanh(m/2), about 1 + m²/12."""
    density = ml.transformed_density(refitted(fit), 1 / 9)
    half = fit.hazard(fit.table["age"] + 0.5) / 2
    np.testing.assert_allclose(density.points["density"], half / np.tanh(half), atol=1e-3)
    curve = density.curve["density"].loc[:95]
    np.testing.assert_allclose(curve, 1 + fit.hazard(curve.index) ** 2 / 12, atol=1e-3)


def test_a_planted_bump_lies_between_two_crossings(fit):
    bumped = refitted(fit, 1 + 0.3 * np.exp(-(((fit.table["age"].to_numpy() - 75) / 2) ** 2)))
    density = ml.transformed_density(bumped, 0.08)
    assert density.curve["density"].idxmax() == pytest.approx(75.5, abs=0.5)
    assert ((density.crossings > 70) & (density.crossings < 80)).sum() == 2
    np.testing.assert_allclose(np.interp(density.crossings, density.curve.index, density.curve["density"]), 1)
    np.testing.assert_allclose(density.crossings_under(bumped), density.crossings, atol=1e-3)


@pytest.mark.filterwarnings("ignore::mortlab.FitWarning")
@pytest.mark.parametrize("method", ["cv", "do"])
def test_selected_bandwidths_shrink_when_there_is_a_bend_to_find(fit, method):
    rng, ages = np.random.default_rng(0), fit.table["age"].to_numpy()

    def median_choice(wave):
        means = fit.expected.to_numpy() * (1 + wave * np.sin(ages / 3))
        fits = [ml.fit_frailty(fit.table.assign(deaths=rng.poisson(means))) for _ in range(5)]
        return np.median([ml.transformed_density(each, method).selection.bandwidth for each in fits])

    assert median_choice(0.25) < 0.25 < 0.4 < median_choice(0)


def test_a_choice_at_the_edge_warns(fit):
    with pytest.warns(ml.FitWarning, match="edge of the bandwidths"):
        assert select_bandwidth(refitted(fit), "cv").at_edge


def test_do_validation_is_the_mean_of_two_one_sided_choices(fit):
    """Each side by weighted `polyfit` on the cells to that side, and 0.5874 as in R's DOvalidation."""
    ages = fit.table["age"].to_numpy()
    noise = np.random.default_rng(0).poisson(fit.expected * (1 + 0.12 * np.sin(ages / 5)))
    wavy = ml.fit_frailty(fit.table.assign(deaths=noise), "none")
    choice = select_bandwidth(wavy, "do")
    y = ml.transformed_density(wavy, 0.2).points["y"].to_numpy()
    _, survival, width = equation_2(wavy, 0.5, 0.2)
    exposure = wavy.table["exposure"].to_numpy() * width
    values = survival * noise / exposure

    def score(h, side):
        total = 0
        for k in range(2, len(y)) if side < 0 else range(len(y) - 2):
            u = (y - y[k]) * 0.5874 / h
            weight = exposure * np.maximum(1 - u**2, 0) ** 6 * (side * u > 0)
            estimate = np.polyfit(u, values, 1, w=np.sqrt(weight))[1]
            total += exposure[k] * estimate * (estimate - 2 * values[k])
        return total

    left, right = (min(choice.scores.index, key=lambda h: score(h, side)) for side in (-1, 1))
    assert max(left, right) > 1.1 * min(left, right)
    assert choice.bandwidth == pytest.approx((left + right) / 2)
    assert ml.summary(choice)["bandwidth"].tolist() == pytest.approx([left, right, choice.bandwidth])


def test_the_widest_window_is_not_passed_off_as_a_good_fit(load):
    """The paper's bandwidth for U.K. women is 1/9, and Pearson's statistic 390 on all 71 cells."""
    fit = ml.fit_frailty(load("U.K.", "female", 2006, (40, 110), "spreeuw2013"))
    density = ml.transformed_density(fit)
    assert re.search("no sign of a good fit.*rule of thumb.*rejects this fit", *density.notes)
    assert density.selection.at_edge
    assert density.bandwidth == pytest.approx(1 / 9, rel=0.05)
    assert density.largest_deviation > 0.05


def test_a_zigzag_that_no_wide_window_shows_is_reported(fit):
    zigzag = refitted(fit, 1 + 0.1 * (-1) ** fit.table["age"].to_numpy())
    density = ml.transformed_density(zigzag)
    assert re.search("rule of thumb.*rejects this fit", *density.notes)
    assert density.bandwidth < 0.2 < 0.4 < density.selection.bandwidth


def factor_by_quad(power):
    def kernel(u):
        return (1 - u * u) ** power

    def roughness_over_bias(k, lower):
        return quad(lambda u: k(u) ** 2, lower, 1)[0] / quad(lambda u: u * u * k(u), lower, 1)[0] ** 2

    m1, m2 = (quad(lambda u, j=j: u**j * kernel(u), 0, 1)[0] for j in (1, 2))
    one_sided = roughness_over_bias(lambda u: (m2 - m1 * u) * kernel(u), 0)
    return (roughness_over_bias(kernel, -1) / one_sided) ** 0.2


def test_rescaling_constants():
    """By SciPy's quad, from the definition in Mammen et al. (2011)."""
    for kernel, power in (("epanechnikov", 1), ("sextic", 6)):
        assert one_sided_factor(kernel) == pytest.approx(factor_by_quad(power))


def test_table_2_follows_from_the_inverse_gaussian_parameters(load):
    """The U.K. row of Table 2 in Spreeuw et al. `own` is from an independent NumPy computation."""
    table = load("U.K.", "female", 2006, (40, 110), "spreeuw2013")
    params = ml.fit_frailty(table, "inverse_gaussian").params
    printed = {"gamma": [89.51, 96.85], "inverse_gaussian": [89.15, 95.34], "none": [87.61, 92.10]}
    own = {"gamma": [89.39, 96.36], "inverse_gaussian": [89.15, 95.34], "none": [88.75, 93.89]}
    for frailty, ages in printed.items():
        density = ml.transformed_density(ml.fit_frailty(table, frailty), 1 / 9)
        mixed = density.fit.at(params.drop("sigma2") if frailty == "none" else params)
        assert density.crossings[-2:] == pytest.approx(own[frailty], abs=0.02)
        assert density.crossings_under(mixed)[-2:] == pytest.approx(ages, abs=0.005)


def test_a_window_with_too_few_cells_is_reported(fit):
    with pytest.warns(ml.DataWarning, match="fewer than two cells, first at age"):
        density = ml.transformed_density(fit, 0.02)
    assert density.curve["density"].isna().any()
    assert np.isfinite(density.crossings).all()


def test_ages_without_exposure_are_bridged(fit):
    table = refitted(fit).table
    gapped = pd.concat([table.query("age < 60"), table.query("age > 62")])
    curves = (ml.transformed_density(ml.fit_frailty(each), 0.2).curve for each in (table, gapped))
    np.testing.assert_allclose(*curves, atol=2e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"bandwidth": h}, "positive number") for h in (0, -1, np.nan, np.inf, None, True)),
        ({"bandwidth": "auto"}, "bandwidth must be .* not 'auto'"),
        ({"bandwidth": 1e-5}, "Choose a larger one"),
        ({"kernel": "normal"}, "kernel must be"),
    ],
)
def test_mistakes_are_named(fit, options, message):
    with pytest.raises(ml.DataError, match=message):
        ml.transformed_density(fit, **options)


def test_a_table_is_not_a_fit(fit):
    with pytest.raises(ml.DataError, match="Expected the result of fit_frailty"):
        ml.transformed_density(fit.table)
