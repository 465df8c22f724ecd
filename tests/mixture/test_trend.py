from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import mortlab as ml
from mortlab.mixture import search as mixture_search
from mortlab.mixture.deaths import death_curves, to_cells
from mortlab.mixture.degrees import compare_degrees
from mortlab.mixture.fit import mixture_curves
from mortlab.mixture.trend import trend_design

YEARS = np.arange(2000, 2012)
T = np.linspace(-1, 1, len(YEARS))
TRUE = pd.DataFrame(
    {
        "eta": expit(-4.4 - 0.5 * T + 0.2 * T**2),
        "alpha": expit(-3 + 0.2 * T),
        "xi_m": 17 + T,
        "omega_m": np.exp(2.9 + 0.1 * T),
        "lambda_m": 4 + 0.5 * T,
        "xi_M": 90 + 3 * T,
        "omega_M": np.exp(2.9 - 0.05 * T),
        "lambda_M": -3.5 - 0.5 * T,
    },
    YEARS,
)
TRUE_DEGREES = dict.fromkeys(TRUE, 1) | {"eta": 2}


@pytest.fixture(scope="module")
def dx():
    """Cohorts of 100,000, with an open class at 85 in every third year and otherwise at 100."""
    rng, columns = np.random.default_rng(1), {}
    for year, params in TRUE.iterrows():
        p = mixture_curves(params, open_age=100 if year % 3 else 85)["fitted"]
        columns[year] = pd.Series(rng.multinomial(100_000, p / p.sum()))
    return pd.DataFrame(columns)


@pytest.fixture(scope="module")
def fit(dx):
    return ml.fit_mixture_trend(dx, degrees=TRUE_DEGREES, starts=30)


def test_simulated_trends_are_recovered(fit, dx):
    np.testing.assert_allclose(fit.params, TRUE, rtol=0.08)
    # t² = (1 + 2 P₂) / 3 in Legendre polynomials.
    true = [-4.4 + 0.2 / 3, -0.5, 0.4 / 3, -3, 0.2, 17, 1, 2.9, 0.1, 4, 0.5, 90, 3, 2.9, -0.05, -3.5, -0.5]
    z = (fit.coefficients["estimate"] - true) / fit.coefficients["standard_error"]
    assert z.abs().max() < 3.5
    assert 0.5 < np.sqrt(np.mean(z**2)) < 1.7
    freedom = (dx.count() - 1).sum() - len(true)
    assert fit.deviance == pytest.approx(freedom, abs=4 * np.sqrt(2 * freedom))


def test_every_start_is_kept(fit):
    assert len(fit.starts) == fit.reached_best == 30
    assert "30 of 30 starts" in repr(fit)
    assert fit.paths("xi_M").sub(fit.params["xi_M"], axis=0).abs().max(axis=None) < 0.01
    assert fit.paths("xi_M", initial=True).std(axis=1).min() > 0.01


def test_starts_are_drawn_around_the_regression(fit, dx):
    """The slope of xi_M against NumPy's least squares on the yearly estimates."""
    (slope, _), covariance = np.polyfit(T, fit.yearly.params["xi_M"], 1, cov=True)
    drawn = fit.drawn["xi_M", 1]
    centre = ml.fit_mixture_trend(dx, degrees=TRUE_DEGREES, starts=1, spread=0).drawn["xi_M", 1]
    assert centre[0] == pytest.approx(slope)
    assert drawn.std() == pytest.approx(np.sqrt(covariance[0, 0]), rel=0.35)


@pytest.mark.parametrize("origin", [0, 1999, 2005.5])
def test_the_papers_starts_move_each_power_of_time_by_its_standard_error(fit, origin):
    """Against NumPy's least squares, whose covariance has n − 2 degrees of freedom as R's `lm` does."""
    time = YEARS - origin
    line, covariance = np.polyfit(time, fit.yearly.params["xi_M"], 1, cov=True)
    again = fit.restart(2, seed=3, origin=origin)
    noise = np.random.default_rng(3).standard_normal((2, 17))[:, fit.drawn.columns.get_loc("xi_M")]
    theta = trend_design(YEARS, fit.degrees).theta(again.drawn.to_numpy())
    for path, (intercept, slope) in zip(theta[..., 5], noise, strict=True):
        moved = line + np.sqrt(np.diag(covariance)) * [slope, intercept]
        np.testing.assert_allclose(path, np.polyval(moved, time), rtol=1e-6)
    assert again.deviance == pytest.approx(fit.deviance)


@pytest.mark.filterwarnings("ignore:The separate yearly fits")
def test_starts_that_set_out_on_a_sample_of_the_years_end_at_maxima_of_all():
    dx = death_curves(ml.load("Denmark", sex="male", source="bundled"))
    fit = ml.fit_mixture_trend(dx, degrees=1, starts=4)
    design = trend_design(dx.columns, fit.degrees)
    onward, direct = (
        mixture_search.descend(each.to_numpy(), design, to_cells(dx)[0]) for each in (fit.ended, fit.drawn)
    )
    assert not onward.iterations.any()
    np.testing.assert_allclose(fit.starts["deviance"], onward.deviance)
    assert onward.deviance.min() < direct.deviance.min() + 0.05


def test_a_sound_trend_passes_on_the_faults_of_its_yearly_fits(dx):
    broad_base = pd.Series([0.003, 0.35, 100, 22, -7, 97, 11, -2.7], TRUE.columns)
    odd = dx.copy()
    odd[2005] = 100 * mixture_curves(broad_base, open_age=100)["fitted"]  # too light to move the trends
    with pytest.warns(ml.FitWarning, match=r"yearly fits.* 1 of 12 years \(2005\).*penalty=True") as caught:
        fit = ml.fit_mixture_trend(odd, degrees=1, starts=1, scouts=False)
    assert [str(each.message) for each in caught] == [fit.notes[0]]


def test_swedish_women_get_the_caution_of_their_yearly_fits(load):
    women = load("Sweden", sex="female", years=(1970, 2014))
    with pytest.warns(ml.FitWarning) as caught:
        fit = ml.fit_mixture_trend(women, starts=1, scouts=False)
    assert (fit.yearly.components.xs("premature", level="component")["mode"] > 80).sum() >= 20
    assert any("yearly fits" in str(each.message) and "penalty=True" in str(each.message) for each in caught)


def test_without_scouts_the_regression_itself_sets_out(fit, dx):
    quick = ml.fit_mixture_trend(dx, degrees=TRUE_DEGREES, starts=1, scouts=False)
    assert len(quick.scouts) == 1
    assert quick.deviance == pytest.approx(fit.deviance)


def test_components_and_fitted_deaths_are_each_years_own(fit):
    curves = 100_000 * mixture_curves(fit.params.loc[2004])
    np.testing.assert_allclose(fit.fitted_dx[2004], curves["fitted"])
    premature = fit.components.loc[2004, "premature"]
    assert premature["share"] == pytest.approx(curves["premature"].sum() / 100_000, rel=1e-3)
    assert premature["mean"] == pytest.approx(
        np.average(curves.index + 0.5, weights=curves["premature"]), abs=0.02
    )


def test_the_seed_fixes_the_starts(fit, dx):
    same, other = (ml.fit_mixture_trend(dx, degrees=TRUE_DEGREES, starts=2, seed=seed) for seed in (1, 2))
    np.testing.assert_array_equal(same.drawn, fit.drawn[:2])
    assert (other.drawn != same.drawn).all(axis=None)


@pytest.mark.parametrize(("hits", "needed"), [(30, 1), (15, 7), (3, 44), (0, np.inf)])
def test_starts_needed(fit, hits, needed):
    """0.5⁷ and 0.9⁴⁴ are the first powers below 0.01."""
    assert replace(fit, starts=fit.starts.assign(reached_best=np.arange(30) < hits)).starts_needed == needed


def test_constant_trends_are_the_fit_to_the_pooled_years(dx):
    alike = dx.dropna(axis="columns")
    trend = ml.fit_mixture_trend(alike.iloc[:, ::-1].rename(columns=str), degrees=0, starts=1)
    pooled = ml.fit_mixture(alike.sum(axis=1))
    np.testing.assert_allclose(trend.params.iloc[0], pooled.params, rtol=1e-4)
    error = trend.coefficients.loc[("xi_M", 0), "standard_error"]
    assert error == pytest.approx(pooled.standard_errors["xi_M"], rel=1e-3)
    np.testing.assert_allclose(trend.standard_errors.iloc[0], pooled.standard_errors, rtol=1e-3)


@pytest.mark.parametrize("progress", [None, False, True])
def test_the_bar_shows_only_when_asked_for_or_on_a_terminal(dx, capsys, progress):
    ml.fit_mixture_trend(dx.iloc[:, :3], degrees=0, starts=1, progress=progress)
    assert ("Starts" in capsys.readouterr().err) == bool(progress)


def test_failure_to_converge_is_reported(dx, monkeypatch):
    monkeypatch.setattr(mixture_search, "_MAX_ITERATIONS", 0)
    with pytest.warns(ml.FitWarning, match="did not converge"):
        assert not ml.fit_mixture_trend(dx, starts=1).converged


def test_swapped_roles_are_reported(fit):
    params = fit.params.copy()
    params.loc[2011, "xi_m"] = 95
    assert "swaps the roles of the skew-normals in 2011" in repr(replace(fit, params=params))


def test_a_better_fit_with_swapped_roles_is_reported(fit):
    assert fit.swapped_deviance is None
    scouts = fit.scouts.copy()
    scouts.loc[0, ["deviance", "swapped", "reached_best"]] = 900.0, True, False
    assert "deviance 900 against" in replace(fit, scouts=scouts).notes[0]


@pytest.mark.filterwarnings("ignore::mortlab.MortlabWarning")
@pytest.mark.parametrize(
    ("population", "sex", "words"),
    [("Japan", "female", "no measure of early deaths"), ("Russia", "male", "A better fit was met")],
)
def test_real_trends_that_mislead_say_so(load, population, sex, words):
    dx = death_curves(load(population, sex=sex, years=list(range(1959, 2015, 3))))
    with pytest.warns(ml.FitWarning, match="no measure of early deaths"):
        assert words in " ".join(ml.fit_mixture_trend(dx, starts=1).notes)


@pytest.mark.parametrize("seed", [0, 2])
def test_usa_reference_optimum(load, seed):
    """An independent NumPy fit to US males: deviance 60134.5, and these parameters in 1990."""
    dx = death_curves(load("USA", sex="male", years=(1959, 2016), source="usa2019"), infant=0.1)
    fit = ml.fit_mixture_trend(dx, starts=3, seed=seed)
    assert len(fit.coefficients) == 23
    assert fit.deviance == pytest.approx(60134.5, abs=0.05)
    reference = [0.012, 0.041, 17.8, 16.2, 1.75, 90.6, 20.9, -3.56]
    assert list(map(round, fit.params.loc[1990], [3, 3, 1, 1, 2, 1, 1, 2])) == reference


@pytest.mark.filterwarnings("ignore::mortlab.MortlabWarning")
@pytest.mark.parametrize(
    ("population", "sex", "years", "source", "best"),
    [
        ("Denmark", "male", None, "bundled", 36055.5),
        ("Japan", "male", (1959, 2014), "hmd2017", 49074.0),
        ("Sweden", "male", (1959, 2014), "hmd2017", 53336.6),
        ("Finland", "female", (1959, 2013), "hmd2017", 67959.4),
    ],
)
def test_one_start_and_the_scouts_match_a_random_search(load, population, sex, years, source, best):
    """`best` is the least deviance from 20 to 60 uniform random starts, which owe nothing to the scouts."""
    dx = death_curves(load(population, sex=sex, years=years, source=source), infant=0.1)
    assert ml.fit_mixture_trend(dx, starts=1).deviance < best + 0.1


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (lambda dx: dx.iloc[:, :4], {}, "Too few years: degree 3 for lambda_M needs at least 5"),
        (lambda dx: dx.drop(index=40), {}, "gap in the ages: 39 is followed by 41"),
        (lambda dx: dx.rename(columns={2001: 2000}), {}, "year 2000 repeats"),
        (lambda dx: dx.mul(np.where(YEARS == 2003, -1, 1)), {}, "age 0 in 2003 is negative"),
        (lambda dx: dx[2000], {}, "must be a DataFrame"),
        (lambda dx: dx.rename(columns={2000: "deaths"}), {}, "no column 'age'"),
        (pd.DataFrame, {"degrees": {"xi": 1}}, "parameter must be .* not 'xi'"),
        (pd.DataFrame, {"degrees": {"eta": -1}}, "degree of eta must be a whole number"),
        (pd.DataFrame, {"degrees": 1.5}, "degrees must be a whole number"),
        (pd.DataFrame, {"starts": 0}, "starts must be a whole number, at least 1"),
        (pd.DataFrame, {"seed": -1}, "seed must be"),
        (pd.DataFrame, {"spread": np.nan}, "spread must be"),
    ],
)
def test_bad_input_is_refused(dx, spoil, options, message):
    with pytest.raises(ml.DataError, match=message):
        ml.fit_mixture_trend(spoil(dx), **options)


def test_held_out_years_prefer_the_true_degrees(fit):
    comparison = compare_degrees(fit, {"constant": 0, "true": TRUE_DEGREES, "cubic": 3}, blocks=4)
    scores = comparison.scores
    assert scores["coefficients"].tolist() == [8, 17, 32]
    assert scores["fitted"].is_monotonic_decreasing
    assert scores["interpolated"].idxmin() == scores["forecast"].idxmin() == "true"
    assert scores.loc["true", "fitted"] == pytest.approx(fit.deviance / len(YEARS), abs=0.01)
    np.testing.assert_allclose(comparison.params["true"], fit.params, rtol=0.01)


def test_a_forecast_is_scored_by_a_fit_that_has_not_seen_it(fit, dx):
    """With constant trends, the forecast is the fit to the first nine years."""
    params = ml.fit_mixture_trend(dx.iloc[:, :9], degrees=0, starts=1).params.iloc[0]
    deviances = []
    for year in YEARS[9:]:
        d = dx[year].dropna()
        fitted = d.sum() * mixture_curves(params, open_age=len(d) - 1)["fitted"]
        deviances.append(2 * (d * np.log(d[d > 0] / fitted)).sum())
    forecast = compare_degrees(fit, {"constant": 0}, blocks=4).scores.loc["constant", "forecast"]
    assert forecast == pytest.approx(np.mean(deviances), rel=1e-3)


@pytest.mark.parametrize(
    ("candidates", "blocks", "message"),
    [({}, 6, "degrees by name"), ({"a": 1}, 13, "cannot be cut into 13"), ({"a": 9}, 6, "Too few years")],
)
def test_impossible_comparisons_are_refused(fit, candidates, blocks, message):
    with pytest.raises(ml.DataError, match=message):
        compare_degrees(fit, candidates, blocks=blocks)
