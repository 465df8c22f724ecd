import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear
from scipy.stats import norm

import mortlab as ml
from mortlab.sizer_maps.cells import Estimation
from mortlab.sizer_maps.maps import sizer_p_value
from mortlab.sizer_maps.noise import _absorbed

AGES = np.arange(40, 100)
PAPER = {"weighted": False, "quantile": "blocks_lives"}
maybe_grey = pytest.mark.filterwarnings("ignore:The whole map is grey")
either_status = pytest.mark.filterwarnings("ignore::mortlab.FitWarning")


def exact(rate, exposure=1e5, ages=AGES):
    """A table whose deaths are exactly as expected."""
    return pd.DataFrame({"age": ages, "deaths": rate * exposure * np.ones(len(ages)), "exposure": exposure})


def noisy(rate, exposure=1e5, seed=0):
    table = exact(rate, exposure)
    return table.assign(deaths=np.random.default_rng(seed).poisson(table["deaths"]))


def hill(centre, height):
    return 1 + height * np.exp(-(((AGES - centre) / 3) ** 2) / 2)


def plateau(ages):
    """Gompertz mortality with gamma frailty of variance 0.2, in closed form."""
    return 2e-5 * np.exp(0.11 * ages) / (1 + 0.2 * 2e-5 * np.expm1(0.11 * ages) / 0.11)


@pytest.fixture(scope="module")
def fit():
    return ml.fit_frailty(noisy(plateau(AGES + 0.5)))


@given(st.integers(0, 10_000), st.booleans(), st.sampled_from([("epanechnikov", 1), ("sextic", 6)]))
def test_pixels_match_the_normal_equations(seed, weighted, kernel):
    """The paper's matrix forms of the line and of its variance, equation (9), on an uneven grid."""
    rng = np.random.default_rng(seed)
    x, exposure = np.cumsum(rng.uniform(0.1, 0.8, 300)), rng.uniform(1e4, 1e6, 300)
    deaths = rng.poisson(0.02 * exposure)
    table = pd.DataFrame({"age": x, "deaths": deaths, "exposure": exposure})
    result = ml.sizer(
        table, bandwidths=[3, 20, 70], kernel=kernel[0], weighted=weighted, quantile="pointwise"
    )
    for h, at in zip(result.signs.index, rng.choice(result.signs.columns, 3), strict=True):
        window = np.maximum(1 - ((x - at) / h) ** 2, 0) ** kernel[1]
        design = np.column_stack([np.ones(300), x - at])
        weighted_design = design.T * window * (exposure if weighted else 1)
        rows = np.linalg.solve(weighted_design @ design, weighted_design)
        expected = [
            *rows @ (deaths / exposure),
            np.sqrt(rows[1] ** 2 @ (deaths / exposure**2)),
            window @ deaths,
        ]
        found = [part.loc[h, at] for part in (result.hazard, result.slope, result.standard_error, result.ess)]
        assert found == pytest.approx(expected, rel=1e-7)


def test_hazard_matches_dovalidation(load):
    """R's DOvalidation: hazard.LL with natural weighting, sextic kernel, bandwidth 5."""
    uk = load("U.K.", sex="female", years=2006, ages=(40, 110), source="spreeuw2013")
    hazard = ml.sizer(uk, bandwidths=[5], locations=[40, 70, 100, 110], kernel="sextic").hazard
    expected = [0.000928206137, 0.015421634488, 0.399634963134, 1.241492994659]
    assert hazard.iloc[0].to_numpy() == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_straight_hazard_has_its_slope_and_colour(sign):
    result = ml.sizer(exact(0.1 + sign * 0.001 * AGES, 1e8))
    assert result.slope.stack().dropna().to_numpy() == pytest.approx(sign * 0.001)
    assert set(result.signs.stack().dropna()) == {sign}
    assert (result.coloured, result.p_value) == (1, 0.001) and result.features.empty


def test_one_dominant_cell_does_not_spoil_the_slope():
    exposure = np.where(AGES == 70, 1e12, 1e3)
    slope = ml.sizer(exact(0.001 * AGES, exposure), bandwidths=[3], locations=[69.3, 71]).slope
    assert slope.to_numpy() == pytest.approx(0.001, rel=1e-8)


def test_the_printed_variance_is_hazard_over_survival_whatever_the_size():
    """With three cells in the window the slope is half the difference of the outer two."""
    options = {"bandwidths": [1.5], "locations": [50], "variance": "printed", **PAPER}
    expected = np.sqrt(0.1 * np.exp(0.1 * 10) + 0.1 * np.exp(0.1 * 12)) / 2
    for exposure in (1e3, 1e9):
        assert ml.sizer(exact(0.1, exposure), **options).standard_error.iloc[0, 0] == pytest.approx(expected)


@pytest.mark.parametrize("h", [0.4, 7])
def test_the_closed_form_is_the_expansion_that_the_paper_prints(h):
    """Its formulas after equation (9), term by term: S with K/h, and R with K."""
    table = noisy(0.01 * hill(70, 0.5)).assign(age=AGES / 10)
    rate, u = (table["deaths"] / table["exposure"]).to_numpy(), AGES / 10 - 4.1
    kernel, variance = 0.75 * np.maximum(1 - (u / h) ** 2, 0), rate * np.exp(np.cumsum(rate * 0.1))
    s0, s1, s2 = (np.sum(u**j * kernel / h) for j in range(3))
    r0, r1, r2 = (np.sum(u**j * kernel**2 * variance) for j in range(3))
    expected = (s1**2 * r0 - 2 * s1 * s0 * r1 + s0**2 * r2) / (s2 * s0 - s1**2) ** 2
    result = ml.sizer(table, bandwidths=[h], locations=[4.1], variance="closed_form", **PAPER)
    assert result.standard_error.iloc[0, 0] ** 2 == pytest.approx(expected)


def test_the_normal_quantiles_follow_the_paper():
    """Section 3.2. A window of half-width 2 holds 2.5 of the 60 equal cells, so there are 24 blocks."""
    options = {"bandwidths": [2], "locations": [50, 60], "alpha": 0.1}
    blocks, pointwise = (ml.sizer(exact(0.01), quantile=kind, **options) for kind in ("blocks", "pointwise"))
    assert blocks.critical.item() == pytest.approx(norm.ppf((1 + 0.9 ** (1 / 24)) / 2))
    assert pointwise.critical.item() == pytest.approx(norm.ppf(0.95))
    assert np.isnan(blocks.p_value)


@pytest.mark.parametrize("locations", [[50], [45, 55, 65, 75, 85]])
def test_the_simulated_quantile_of_independent_pixels_is_sidaks(locations):
    result = ml.sizer(exact(0.01), bandwidths=[3], locations=locations, draws=9999)
    assert result.critical.item() == pytest.approx(norm.ppf((1 + 0.95 ** (1 / len(locations))) / 2), abs=0.05)


@pytest.mark.parametrize("room", [[np.inf] * 3 + [0.1], [np.inf, 0.1, 0, 0.3], [np.inf] * 4])
def test_a_refit_of_the_noise_is_bounded_least_squares(room):
    """scipy.optimize.lsq_linear."""
    rng = np.random.default_rng(0)
    gradient, residuals, room = rng.normal(size=(30, 4)), rng.normal(size=(30, 20)), np.array(room)
    steps = [lsq_linear(gradient, draw, (-room, np.inf), method="bvls").x for draw in residuals.T]
    absorbed = _absorbed(residuals, np.ones((30, 1)), Estimation(gradient, room))
    np.testing.assert_allclose(absorbed, gradient @ np.transpose(steps), atol=1e-9)


def test_the_simulated_quantile_allows_for_the_fit(fit):
    """A fit absorbs most of the noise in a slope over all ages; given parameters absorb none."""
    options = {"bandwidths": [50], "locations": [1], "draws": 4999}
    assert ml.sizer(fit.at(fit.params), **options).critical.item() == pytest.approx(1.96, abs=0.08)
    assert ml.sizer(fit, **options).critical.item() < 0.5


@given(st.integers(0, 10_000), st.sampled_from([0.05, 0.3, 0.45]))
def test_a_map_has_colour_exactly_when_its_p_value_is_within_the_level(seed, alpha):
    result = ml.sizer(noisy(0.01, seed=seed), alpha=alpha, draws=39, seed=seed)
    assert (result.coloured > 0) == (result.p_value <= alpha)


def test_level_is_the_older_name_of_alpha_and_a_confidence_level_warns():
    table = noisy(0.01)
    old, new = ml.sizer(table, level=0.1), ml.sizer(table, alpha=0.1)
    assert old.critical.equals(new.critical) and old.alpha == new.level == 0.1 and not new.notes
    with pytest.warns(ml.DataWarning, match="pass alpha=0.05"):
        mistaken = ml.sizer(table, level=0.95)
    assert "colours 95% of maps" in mistaken.notes[0]
    with pytest.raises(ml.DataError, match="not both"):
        ml.sizer(table, alpha=0.1, level=0.1)


def test_a_flat_hazard_is_seldom_coloured():
    """The count is binomial(200, 0.05), which lies in 3 to 19 with probability 0.995."""
    maps = (ml.sizer(noisy(0.01, seed=seed), draws=39, seed=seed + 1000) for seed in range(200))
    assert 3 <= sum(each.coloured > 0 for each in maps) <= 19


def test_the_seed_fixes_the_map(fit):
    first, again, other = (ml.sizer(fit, seed=seed).critical.iloc[0] for seed in (0, 0, 1))
    assert first == again != other
    assert sizer_p_value(fit, seed=3) == ml.sizer(fit, draws=199, seed=3).p_value


def test_a_fit_is_mapped_as_observed_over_expected_on_its_cumulative_hazard(fit):
    result = ml.sizer(fit)
    assert result.signs.columns.to_numpy() == pytest.approx(fit.cumulative_hazard(AGES + 0.5))
    assert result.labels.to_numpy() == pytest.approx(AGES)
    assert result.cells["rate"].to_numpy() == pytest.approx(fit.table["deaths"] / fit.expected.to_numpy())


@pytest.mark.parametrize("weighted", [True, False])
def test_the_least_misfit_is_the_slopes_margin_over_the_sum_of_its_weights(weighted):
    """By the normal equations, at one pixel."""
    fit = ml.fit_frailty(noisy(plateau(AGES + 0.5) * hill(80, 0.1)))
    x, expected = fit.cumulative_hazard(AGES + 0.5), fit.expected.to_numpy()
    design = np.column_stack([np.ones(60), x - 0.8])
    leaning = design.T * np.maximum(1 - ((x - 0.8) / 0.5) ** 2, 0) * (expected if weighted else 1)
    a = np.linalg.solve(leaning @ design, leaning)[1]
    margin = abs(a @ (fit.table["deaths"] / expected)) - norm.ppf(0.975) * np.sqrt(a**2 @ (1 / expected))
    result = ml.sizer(fit, bandwidths=[0.5], locations=[0.8], weighted=weighted, quantile="pointwise")
    assert margin > 0 and result.least_misfit == pytest.approx(margin / np.abs(a).sum())


def test_a_map_has_colour_up_to_its_least_misfit_and_no_further():
    fit = ml.fit_frailty(noisy(plateau(AGES + 0.5) * hill(75, 0.1)))
    plain = ml.sizer(fit)
    below, above = (ml.sizer(fit, tolerance=share * plain.least_misfit) for share in (0.999, 1.001))
    assert plain.coloured > below.coloured > above.coloured == 0
    assert below.p_value <= 0.05 < above.p_value and above.least_misfit == plain.least_misfit
    assert (below.signs * plain.signs == below.signs.abs()).equals(plain.signs.notna())
    shown = ml.summary(below)["value"]
    assert shown[["worst misfit, at least", "tolerance"]].tolist() == [plain.least_misfit, below.tolerance]


def test_without_noise_the_least_misfit_is_the_height_of_a_square_wave(fit):
    """A step from -3% to +3% is the worst case: it moves a slope across it by all of 0.03 Σ|a|."""
    wave = 1 + 0.03 * np.sign(np.sin(AGES / 3))
    law = ml.fit_frailty(exact(fit.hazard(AGES + 0.5) * wave, 1e12)).at(fit.params)
    assert 0.0299 < ml.sizer(law).least_misfit < 0.03


@either_status
@pytest.mark.parametrize(("name", "least"), [("U.S.A.", 0.035), ("U.K.", 0.040), ("Iceland", 0)])
def test_the_least_misfit_of_the_papers_fits(load, name, least):
    """From an independent computation in NumPy, with its own simulated quantile."""
    women = load(name, sex="female", years=2006, ages=(40, 110), source="spreeuw2013")
    assert ml.sizer(ml.fit_frailty(women)).least_misfit == pytest.approx(least, abs=0.001)


def test_a_map_stored_before_there_was_a_tolerance_still_opens(fit):
    stored = ml.sizer(fit, draws=19)
    del vars(stored)["tolerance"], vars(stored)["least_misfit"]
    opened = pickle.loads(pickle.dumps(stored))
    assert opened.tolerance == 0 and np.isnan(opened.least_misfit) and "p-value" in repr(opened)


def test_the_typical_deviation_recovers_a_planted_error():
    table = noisy(plateau(AGES + 0.5) * (1 + 0.04 * (-1) ** AGES), 1e6)
    assert ml.sizer(ml.fit_frailty(table)).typical_deviation == pytest.approx(0.04, abs=0.002)


@pytest.mark.parametrize(("frailty", "freedom"), [("gamma", 56), ("none", 57), ("given", 60)])
def test_the_typical_deviation_loses_a_degree_of_freedom_for_each_fitted_parameter(frailty, freedom):
    """The misfit is small, so that X² is near its degrees of freedom and each of them shows."""
    table = exact(plateau(AGES + 0.5) * (1 + 0.02 * (-1) ** AGES), 5e4)
    fit = ml.fit_frailty(table, "gamma" if frailty == "given" else frailty)
    fit = fit.at(fit.params) if frailty == "given" else fit
    expected = 5e4 * fit.hazard(AGES + 0.5)
    pearson = ((table["deaths"] - expected) ** 2 / expected).sum()
    assert ml.sizer(fit).typical_deviation ** 2 * expected.sum() == pytest.approx(pearson - freedom)


def test_the_summary_holds_the_numbers_of_the_map():
    result = ml.sizer(exact(0.01 * hill(55, 0.5), 1e7), alpha=0.01)
    shown = ml.summary(result)["value"]
    assert shown[["p-value", "bumps", "dips", "alpha", "locations"]].tolist() == [0.001, 1, 0, 0.01, 60]
    assert shown["share grey"] == pytest.approx(2 / (21 * 60)), "the ends of the finest row"


@pytest.mark.parametrize("nudge", [1 - 1e-13, 1 + 1e-13])
@pytest.mark.parametrize("deaths", [2, 20])
def test_round_off_does_not_decide_a_count_on_a_threshold(deaths, nudge):
    """Two deaths in each cell make an effective sample size of exactly 5; from 20 up a cell is not pooled."""
    table = exact(1, deaths).assign(deaths=np.where(AGES == 70, 3.0 * deaths, deaths))
    moved = table.assign(deaths=table["deaths"] * nudge)
    pd.testing.assert_frame_equal(ml.sizer(moved).standard_error, ml.sizer(table).standard_error)


def test_features_recover_a_planted_bump_and_dip():
    found = ml.sizer(exact(0.01 * hill(55, 0.5) * hill(85, -0.4), 1e7)).features
    assert found["kind"].tolist() == ["bump", "dip"]
    assert found["location"].tolist() == pytest.approx([55, 85], abs=0.05)
    assert found["deviation"].tolist() == pytest.approx([0.5, -0.4], abs=0.04)
    assert (found["start"] < found["location"]).all() and (found["location"] < found["end"]).all()


def test_a_bump_is_measured_against_the_ground_around_it_and_not_its_own_flanks():
    """The ground rises a little to either side, so that the bump has clear feet."""
    away = abs(AGES - 70)
    rate = 0.01 * (1 + 0.0005 * away + 0.1 * np.maximum(5 - away, 0))
    found = ml.sizer(exact(rate, 1e6), bandwidths=[2]).features
    assert found["reference"].tolist() == pytest.approx([0.01], rel=0.02)


@either_status
def test_a_bump_against_a_fit_is_placed_by_age():
    result = ml.sizer(ml.fit_frailty(noisy(plateau(AGES + 0.5) * hill(75, 0.3))))
    top = result.features.loc[result.features["deviation"].idxmax()]
    assert top["kind"] == "bump" and top["location"] == pytest.approx(75, abs=1)
    assert 0.15 < top["deviation"] < 0.3, "the fit absorbs part of the bump"
    assert "gamma frailty" in repr(result) and result.p_value == 0.001


def test_finland_has_both_war_bumps(load):
    """Figure 2 of the paper."""
    finland = load("Finland", sex="male", years=(1906, 2012), ages=25)
    years = ml.sizer(finland, along="year").features.query("kind == 'bump'")["location"].round()
    assert years.iloc[0] == 1918 and len(years) > 1 and years.iloc[1:].between(1939, 1945).all()
    assert ml.sizer(finland, along="year", variance="printed", **PAPER).coloured == 0


@pytest.mark.parametrize("quantile", ["simulated", "blocks", "pointwise"])
@pytest.mark.parametrize("variance", ["poisson", "observed", "printed"])
def test_a_table_without_deaths_is_all_grey(variance, quantile):
    with pytest.warns(ml.DataWarning, match="whole map is grey"):
        result = ml.sizer(exact(0), variance=variance, quantile=quantile)
    assert result.signs.isna().all(axis=None) and result.features.empty and np.isnan(result.p_value)
    assert "whole map is grey" in repr(result)


@pytest.mark.parametrize("weighted", [True, False])
def test_empty_cells_are_grey_and_no_dip(weighted):
    result = ml.sizer(exact(0.01, np.where((AGES >= 60) & (AGES < 70), 0, 1e5)), weighted=weighted)
    assert result.signs.loc[:5, 60:69].isna().all(axis=None) and result.coloured == 0
    assert result.hazard.stack().dropna().to_numpy() == pytest.approx(0.01)


@maybe_grey
def test_grey_begins_at_five_effective_deaths_or_three_cells():
    """A window of half-width 2 weighs its cells 3/4, 1, 3/4."""
    options = {"bandwidths": [0.5, 1, 2], "locations": [40, 50, 120]}
    grey = ml.sizer(exact(1, 2.01), **options).signs.isna().to_numpy()
    assert grey[:2].all() and grey[2].tolist() == [True, False, True]
    assert ml.sizer(exact(1, 1.99), **options).signs.isna().all(axis=None)


@maybe_grey
@given(
    st.lists(st.sampled_from([0, 0, 1e-6, 1, 300, 1e9]), min_size=3, max_size=40),
    st.sampled_from(["poisson", "observed", "printed"]),
    st.sampled_from(["epanechnikov", "sextic"]),
    st.booleans(),
)
def test_a_ragged_flat_table_gives_no_warning_and_no_colour(exposures, variance, kernel, weighted):
    exposure = np.array([5, *exposures, 5, 5])
    table = exact(0.02, exposure, np.arange(len(exposure)))
    result = ml.sizer(table, variance=variance, kernel=kernel, weighted=weighted, draws=19)
    assert result.coloured == 0 and result.features.empty
    assert result.signs.isna().to_numpy()[result.ess < 4.999].all()


@either_status
@pytest.mark.parametrize("frailty", ["none", "gamma", "inverse_gaussian"])
def test_a_tiny_population_with_empty_top_ages_is_mostly_grey(frailty):
    table = noisy(plateau(AGES + 0.5), np.where(AGES < 95, 8, 0))
    result = ml.sizer(ml.fit_frailty(table, frailty))
    assert result.signs.isna().mean(axis=None) > 0.5 and result.signs.iloc[:, -5:].isna().all(axis=None)


def test_a_fits_map_is_grey_where_either_observed_or_expected_deaths_are_few():
    """Around 60 the fit expects 0.2 deaths an age and sees 4. Around 80 it is the other way round."""
    rate = 2e-5 * np.exp(0.1 * (AGES + 0.5))
    thin = [abs(AGES - 60) <= 5, abs(AGES - 80) <= 5]
    deaths, expected = np.select(thin, [4, 0.2], 1e4), np.select(thin, [0.2, 4], 1e4)
    fit = ml.fit_frailty(pd.DataFrame({"age": AGES, "deaths": deaths, "exposure": expected / rate}), "none")
    for age, grey in {50: False, 60: True, 80: True, 90: False}.items():
        at, edge = fit.cumulative_hazard([age + 0.5, age + 3.5])
        signs = ml.sizer(fit, bandwidths=[edge - at, 1], locations=[at], quantile="pointwise").signs
        assert np.isnan(signs.iloc[0, 0]) == grey, age


def test_order_and_dtypes_do_not_matter_and_the_table_is_kept():
    table = noisy(0.01 * hill(70, 0.3))
    shuffled = table.sample(frac=1, random_state=0).astype({"deaths": "Int64", "exposure": "Float64"})
    before = shuffled.copy()
    pd.testing.assert_frame_equal(ml.sizer(shuffled).z, ml.sizer(table).z)
    pd.testing.assert_frame_equal(shuffled, before)
    by_year = ml.sizer(table.rename(columns={"age": "year"}), along="year")
    np.testing.assert_array_equal(by_year.signs, ml.sizer(table).signs)


def test_numbers_as_text_give_the_same_map():
    table = noisy(0.01)
    assert ml.sizer(table.astype(str), draws=19).z.equals(ml.sizer(table, draws=19).z)


def test_age_groups_stand_at_their_middle_and_an_open_group_is_grey():
    ages = np.arange(40, 90, 5)
    table = exact(np.where(ages == 85, 0.2, 0.01), ages=ages).assign(width=5, open_interval=ages == 85)
    result = ml.sizer(table)
    assert result.cells.index[0] == 42 and result.coloured == 0 and result.signs.iloc[:, -1].isna().all()
    assert "85+" in result.notes[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"along": "cohort"}, "along must be 'age' or 'year'"),
        ({"along": "year"}, "one age"),
        ({"variance": "normal"}, "variance must be"),
        ({"quantile": 0.95}, "quantile must be"),
        ({"weighted": "yes"}, "weighted must be"),
        ({"kernel": "gauss"}, "kernel must be"),
        ({"level": 5}, "level must be .* below 1"),
        ({"tolerance": 2}, "tolerance must be .* below 1"),
        ({"tolerance": 0.02}, "pass fit_frailty"),
        ({"draws": 10}, "at least 19"),
        ({"seed": -1}, "seed"),
        ({"bandwidths": [0, 1]}, "positive"),
        ({"bandwidths": 1}, "single value in a list"),
        ({"bandwidths": [np.nan]}, "finite"),
        ({"locations": "all"}, "list of finite numbers"),
        ({"locations": [1, 2]}, "outside the data, 40 to 99"),
        ({"data": [1, 2]}, "got list"),
        ({"data": exact(0.01).head(2)}, "three or more ages"),
        ({"data": exact(np.where(AGES == 50, np.nan, 0.01))}, "missing at age 50"),
        ({"data": pd.concat([exact(0.01).assign(year=year) for year in (1, 2)])}, "one year"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(ml.DataError, match=message):
        ml.sizer(**{"data": exact(0.01), **options})


def test_mistakes_with_a_fit_are_explained(fit):
    with pytest.raises(ml.DataError, match="pass the table itself"):
        ml.sizer(fit, along="year")
    with pytest.raises(ml.DataError, match="cumulative hazards, not ages"):
        ml.sizer(fit, locations=[60, 70])
    with pytest.raises(ml.DataError, match="run off"):
        ml.sizer(fit.at({"a0": 200, "sigma2": 0}))
    with pytest.raises(ml.DataError, match="result of fit_frailty"):
        sizer_p_value(fit.table)
