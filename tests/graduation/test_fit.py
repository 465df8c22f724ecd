import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mortlab as ml
from mortlab.graduation.fit import compare_graduations, graduated_table

COURSE = ml.load_example("course_regional_males")
STANDARD = COURSE.set_index("age")["standard"]


def exact(ages, rate, exposure=1e5):
    """A table whose deaths are exactly those expected."""
    return pd.DataFrame({"age": ages, "deaths": exposure * rate(np.asarray(ages)), "exposure": exposure})


@pytest.mark.parametrize(
    ("method", "options", "params", "errors", "statistic", "df"),
    [
        ("standard", {"standard": STANDARD}, [0.24314718, 0.96715042], [0.1634232, 0.0494701], 31.739886, 28),
        ("gompertz", {}, [-10.82304297, 0.10419718], [0.4164287, 0.00541288], 28.198236, 28),
        (
            "gompertz",
            {"degree": 2},
            [-12.87574992, 0.15921652, -3.6488451e-4],
            [3.8929024, 0.10384568, 6.876339e-4],
            27.926315,
            27,
        ),
    ],
)
def test_linear_models_match_r(method, options, params, errors, statistic, df):
    """R 4.2: glm(deaths ~ ..., poisson, offset = log(exposure))."""
    fit = ml.graduate(COURSE, method, **options)
    assert fit.params.tolist() == pytest.approx(params, rel=1e-6)
    assert fit.standard_errors.tolist() == pytest.approx(errors, rel=1e-5)
    assert (fit.chi_square, fit.df) == pytest.approx((statistic, df))
    assert fit.p_value == pytest.approx(stats.chi2.sf(statistic, df), rel=1e-5)
    assert (fit.residuals**2).sum() == pytest.approx(statistic)


def test_makeham_matches_a_direct_search():
    """R 4.2: optim (Nelder–Mead, reltol 1e-15) on the Poisson likelihood."""
    fit = ml.graduate(COURSE, "makeham")
    assert fit.params.tolist() == pytest.approx([-0.00271748, -10.2701003, 0.09777731], rel=1e-4)
    assert fit.df == 27


def test_the_spline_matches_r_gam():
    """R gam 1.22: gam(deaths ~ s(age) + offset(log(exposure)), poisson) leaves 25 degrees of freedom."""
    fit = ml.graduate(COURSE, "spline", df=5)
    assert fit.chi_square == pytest.approx(25.83702506, abs=1e-3)
    assert fit.fitted[[60, 74, 89]].tolist() == pytest.approx([0.00983658, 0.04573673, 0.21243273], rel=1e-4)
    assert fit.df == pytest.approx(25)


def test_reml_matches_mgcv():
    """R mgcv 1.8: s(age, bs = "cr", k = 30) with method = "REML"."""
    deaths = "2 1 3 2 4 6 9 14 18 21 19 22 17 16 18 13 15 14 12 16 15 17 16 20 19 23 22 27 26 31"
    hump = pd.DataFrame({"age": range(10, 40), "deaths": map(int, deaths.split()), "exposure": 20000})
    fit = ml.graduate(hump, "spline")
    assert fit.effective_df == pytest.approx(6.52995, abs=2e-3)
    assert (fit.fitted[[10, 20, 39]] * 20000).tolist() == pytest.approx([1.33031, 19.4146, 30.1844], rel=1e-3)
    assert ml.graduate(COURSE, "spline").effective_df == pytest.approx(2.0001, abs=1e-3)


def test_the_kernel_is_tested_on_central_rates_with_its_trace():
    kernel, fit = ml.graduate_kernel(COURSE), ml.graduate(COURSE, "kernel")
    assert (fit.fitted / (1 + fit.fitted / 2)).tolist() == pytest.approx(kernel.fitted.tolist())
    assert fit.df == pytest.approx(30 - kernel.effective_df)


@pytest.mark.filterwarnings("ignore:.*more deaths than person-years")
@given(st.floats(-2e-4, 5e-3), st.floats(-11, -9), st.floats(0.08, 0.12))
def test_makeham_recovers_its_parameters(alpha, level, slope):
    fit = ml.graduate(exact(range(40, 95), lambda x: alpha + np.exp(level + slope * x)), "makeham")
    assert fit.params.tolist() == pytest.approx([alpha, level, slope], rel=1e-5, abs=1e-8)


def test_the_general_makeham_formula_is_recovered():
    table = exact(range(20, 100), lambda x: 2e-3 - 2e-5 * x + np.exp(-12 + 0.14 * x - 2e-4 * x**2))
    fit = ml.graduate(table, "makeham", degree=2, makeham_degree=1)
    assert fit.params.tolist() == pytest.approx([2e-3, -2e-5, -12, 0.14, -2e-4], rel=1e-4)


@given(st.integers(0, 1000), st.floats(2, 12))
def test_a_spline_keeps_the_total_and_the_mean_age_of_deaths(seed, df):
    """The score equations of the two unpenalised terms; the ages have gaps."""
    rng = np.random.default_rng(seed)
    table = COURSE.assign(deaths=rng.poisson(COURSE["deaths"])).sample(22, random_state=seed)
    fit = ml.graduate(table, "spline", df=df)
    excess = fit.table["deaths"] - fit.table["exposure"] * fit.fitted.to_numpy()
    assert [excess.sum(), excess @ fit.table["age"]] == pytest.approx([0, 0], abs=1e-4)
    assert fit.effective_df == pytest.approx(df, abs=1e-3)


@pytest.mark.parametrize(("method", "options"), [("gompertz", {"degree": 3}), ("spline", {"df": 5})])
def test_the_statistic_averages_its_degrees_of_freedom(method, options):
    """The mean of 100 statistics has a standard error of 0.7; without the deduction it would be 30."""
    rng = np.random.default_rng(0)
    mean = COURSE["exposure"] * np.exp(-10.8 + 0.104 * COURSE["age"])
    fits = [ml.graduate(COURSE.assign(deaths=rng.poisson(mean)), method, **options) for _ in range(100)]
    assert np.mean([fit.chi_square for fit in fits]) == pytest.approx(fits[0].df, abs=2)


def test_age_groups_are_fitted_at_their_middle():
    table = exact(range(40, 90, 5), lambda x: np.exp(-10 + 0.1 * (x + 2))).assign(width=5)
    assert ml.graduate(table, "gompertz").params.tolist() == pytest.approx([-10, 0.1])


@pytest.mark.parametrize("method", ["gompertz", "makeham", "spline"])
def test_an_empty_cell_gets_a_rate_but_no_degree_of_freedom(method):
    empty = COURSE.copy()
    empty.loc[10, ["deaths", "exposure"]] = 0
    fit, without = ml.graduate(empty, method), ml.graduate(COURSE.drop(10), method)
    assert (fit.chi_square, fit.df) == pytest.approx((without.chi_square, without.df), abs=0.01)
    assert fit.fitted[69] < fit.fitted[70] < fit.fitted[71]


def test_an_open_group_is_left_out_with_a_note():
    fit = ml.graduate(COURSE.assign(open_interval=COURSE["age"] == 89), "gompertz")
    assert "89+" in fit.notes[0]
    pd.testing.assert_series_equal(fit.fitted, ml.graduate(COURSE.head(29), "gompertz").fitted)


def test_pooling_changes_the_test_and_not_the_fit():
    thin = COURSE.assign(deaths=COURSE["deaths"] // 6, exposure=COURSE["exposure"] / 6)
    plain, pooled = ml.graduate(thin, "gompertz"), ml.graduate(thin, "gompertz", pool=True)
    pd.testing.assert_series_equal(plain.fitted, pooled.fitted)
    assert "unreliable" in repr(plain)
    assert pooled.note == ""
    assert compare_graduations([plain, pooled])["df"].tolist() == [28, pooled.df]
    assert pooled.df <= thin["deaths"].sum() / 5 - 2


@pytest.mark.parametrize(
    ("deaths", "message"),
    [
        ([0, 0, 0, 3, 6, 10, 14, 19, 25, 32], "bound: the rate at age 60"),
        ([10, 25, 38, 49, 58, 65, 70, 73, 74, 74], "did not converge"),
        ([9, 9, 9, 9, 9, 9, 9, 9, 8, 60], "ran off"),
    ],
)
def test_a_makeham_fit_without_a_proper_maximum_says_so(deaths, message):
    table = pd.DataFrame({"age": range(60, 70), "deaths": deaths, "exposure": 1000})
    with pytest.warns(ml.FitWarning, match=message):
        fit = ml.graduate(table, "makeham")
    assert not fit.converged
    assert fit.standard_errors.isna().all()


@given(
    st.lists(st.integers(0, 4), min_size=1, max_size=25),
    st.sampled_from(["gompertz", "makeham", "spline"]),
    st.sampled_from([0.5, 50, 1e7]),
)
def test_sparse_tables_give_rates_or_a_data_error(deaths, method, exposure):
    table = pd.DataFrame({"age": 50 + np.arange(len(deaths)), "deaths": deaths, "exposure": exposure})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ml.FitWarning)
        warnings.filterwarnings("ignore", ".*more deaths than person-years")
        try:
            fit = ml.graduate(table, method)
        except ml.DataError:
            assert np.count_nonzero(deaths) < 4
        else:
            assert (fit.fitted > 0).all()
            assert (fit.fitted * exposure).sum() == pytest.approx(sum(deaths), rel=0.02)


@pytest.mark.parametrize(
    ("table", "method", "options", "message"),
    [
        (COURSE, "loess", {}, "method must be"),
        (COURSE, "standard", {}, "needs standard="),
        (COURSE, "standard", {"standard": STANDARD * 0 + 0.01}, "same rate"),
        (COURSE, "gompertz", {"df": 4}, "no use for df="),
        (COURSE, "gompertz", {"degree": 1.5}, "whole number"),
        (COURSE, "spline", {"df": 1}, "at least 2"),
        (COURSE, "spline", {"df": 30}, "below 30"),
        (COURSE.head(2), "gompertz", {}, "exposure at 3 ages"),
        (COURSE.assign(deaths=0), "makeham", {}, "deaths at 3 ages"),
        (COURSE.assign(width=5), "gompertz", {}, "overlaps age 61"),
        (COURSE.assign(year=np.arange(30) % 2), "gompertz", {}, "one year"),
    ],
)
def test_bad_input_is_refused(table, method, options, message):
    with pytest.raises(ml.DataError, match=message):
        ml.graduate(table, method, **options)


def test_the_graduated_table_keeps_crude_rates_where_there_is_no_graduation():
    table = COURSE.assign(open_interval=COURSE["age"] == 89)
    table.loc[10, ["deaths", "exposure"]] = 0
    fit = ml.graduate(table[1:-1], "gompertz")
    life = graduated_table(fit, table)
    np.testing.assert_allclose(life["mx"], [8 / 762, *fit.fitted, 17 / 80.6])
    assert life["graduated"].tolist() == [False, *[True] * 28, False]
    assert life["ex"].iloc[-1] == pytest.approx(80.6 / 17)
    assert graduated_table(fit)["qx"].iloc[-1] < 1


def test_a_law_that_plainly_misses_the_deaths_warns_and_says_where():
    table = ml.load("Denmark", sex="male", years=1980, ages=(0, 98), source="bundled")
    with pytest.warns(
        ml.FitWarning, match=f"at 0 it expects .* where {table['deaths'][0]:.0f} were"
    ) as caught:
        fit = ml.graduate(table, "gompertz")
    assert fit.notes[0] == str(caught[0].message)
    assert fit.converged
