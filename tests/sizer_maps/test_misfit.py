import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mortlab as ml
from mortlab.sizer_maps import misfit_map

LAW = ml.frailty.FrailtyLaw({"a0": -8.5, "a1": 0.0148, "a2": 0.00067, "sigma2": 0.16}, "gamma")


def surface(factor="1", lives=1e5, years=12, seed=None):
    """Deaths from the model, which improves by 2% a year, times a `factor` of age and year."""
    table = pd.MultiIndex.from_product([range(2000, 2000 + years), range(50, 95)], names=["year", "age"])
    table = table.to_frame(index=False).assign(exposure=lambda t: lives * LAW.survival(t["age"]))
    laws = [
        ml.frailty.FrailtyLaw({**LAW.params, "a0": -8.5 - 0.02 * t}, "gamma").hazard(np.arange(50, 95) + 0.5)
        for t in range(years)
    ]
    mean = table["exposure"] * np.concatenate(laws) * table.eval(factor)
    return table.assign(deaths=mean if seed is None else np.random.default_rng(seed).poisson(mean))


@pytest.fixture(scope="module")
def striped():
    return misfit_map(surface("1 + 0.1 * (year - age == 1930) - 0.1 * (age == 85)", seed=0), draws=199)


@given(
    st.sampled_from([("cohort", 1), ("age", 0)]),
    st.sampled_from([3, 10]),
    st.sampled_from([1, 3, 8]),
    st.integers(59, 85),
    st.integers(2000, 2011),
)
def test_z_is_a_kernel_sum_over_its_standard_error(striped, along, length, width, age, year):
    """The double sum, written out."""
    ages, years = np.meshgrid(striped.deaths.index - age, striped.deaths.columns - year, indexing="ij")
    kernel = np.maximum(1 - (years / length) ** 2, 0)
    kernel *= np.maximum(1 - ((ages - along[1] * years) / width) ** 2, 0)
    deaths, expected = striped.deaths.to_numpy(), striped.expected.to_numpy()
    z = (kernel * (deaths - expected)).sum() / np.sqrt((kernel**2 * expected).sum())
    assert striped.z.loc[(along[0], length, width, age), year] == pytest.approx(z)


def test_each_year_has_its_own_fit(striped):
    year = surface("1 + 0.1 * (year - age == 1930) - 0.1 * (age == 85)", seed=0).query("year == 2005")
    assert striped.expected[2005].to_numpy() == pytest.approx(ml.fit_frailty(year).expected, rel=1e-5)


def test_a_planted_cohort_and_a_planted_age_are_found_and_told_apart(striped):
    assert striped.cohorts.loc[1915:1950].idxmax() == 1930
    assert striped.cohorts[1930] == pytest.approx(0.1, abs=0.02)
    assert (striped.signs.loc[75, 2005], striped.along.loc[75, 2005]) == (1, "cohort")
    assert (striped.signs.loc[85, 2005], striped.along.loc[85, 2005]) == (-1, "age")
    assert striped.signs.loc[55, 2005] == 0 and pd.isna(striped.along.loc[55, 2005])
    assert 0.05 < striped.least_misfit < 0.1 and striped.p_value == 1 / 200


def test_the_colour_lasts_up_to_the_least_misfit():
    table = surface("1 + 0.1 * (year - age == 1930)", years=5)
    least = misfit_map(table, draws=39).least_misfit
    below, above = (misfit_map(table, tolerance=share * least, draws=39) for share in (0.99, 1.01))
    assert below.coloured > above.coloured == 0 and below.p_value <= 0.05 < above.p_value


def test_a_shock_to_all_ages_is_absorbed():
    result = misfit_map(surface("1 + 0.5 * (year == 2002)", years=5), draws=19)
    assert result.p_value == 1 and result.cohorts.abs().max() < 1e-4 and result.least_misfit == 0


def test_the_simulated_maps_have_the_spread_of_refitted_ones():
    """With a true model the p-values are uniform: a mean of 40 lies in 0.37 to 0.66 with chance 0.998."""
    maps = [misfit_map(surface(years=5, seed=seed), draws=39, seed=seed + 100) for seed in range(40)]
    assert 0.37 < np.mean([each.p_value for each in maps]) < 0.66
    assert all((each.coloured > 0) == (each.p_value <= 0.05) for each in maps)


def test_the_cohorts_of_1919_and_1920_in_the_uk(load):
    """From an independent computation in NumPy."""
    result = misfit_map(load("U.K.", sex="female", years=(1960, 2013), ages=(40, 99)), draws=199)
    assert result.cohorts[[1919, 1920]].tolist() == pytest.approx([-0.051, 0.067], abs=0.0005)
    assert result.critical == pytest.approx(4.3, abs=0.15)


def test_missing_rows_are_empty_cells_whatever_the_order():
    table = surface(years=5, seed=1)
    absent = (table["age"] == 70) | ((table["age"] > 90) & (table["year"] == 2001))
    emptied = table.copy()
    emptied.loc[absent, ["deaths", "exposure"]] = 0
    ragged = misfit_map(table[~absent].sample(frac=1, random_state=0), draws=19)
    pd.testing.assert_frame_equal(ragged.z, misfit_map(emptied, draws=19).z, atol=1e-3)
    assert ragged.z.loc[("age", 10, 1, 70)].isna().all()


@settings(max_examples=8)
@given(st.sampled_from([20, 100]), st.integers(0, 1000))
def test_a_small_population_is_tested_only_where_five_deaths_are_expected(lives, seed):
    result = misfit_map(surface(lives=lives, years=5, seed=seed), draws=19)
    kernel = 1 - (np.arange(-2, 3) / 3) ** 2
    assert result.z.loc["age", 3, 1][2002].isna().equals(result.expected @ kernel < 5)
    assert np.isfinite([result.p_value, result.least_misfit, *result.cohorts]).all()


def test_it_shows_itself_with_its_notes_and_survives_a_pickle():
    table = surface(years=5).assign(population="Fund", open_interval=lambda t: t["age"] == 94)
    result = pickle.loads(pickle.dumps(misfit_map(table, tolerance=0.02, draws=19)))
    assert "Fund, 2000–2004" in repr(result) and "94+" in repr(result) and result.deaths.index[-1] == 93
    assert ml.summary(result)["value"][["p-value", "tolerance", "share coloured"]].tolist() == [1, 0.02, 0]


def test_childhood_is_warned_of():
    everyone = ml.load("Denmark", sex="male", years=(2000, 2004), source="bundled")
    with pytest.warns(ml.DataWarning, match="from age 30"):
        assert "from age 30" in misfit_map(everyone, draws=19).notes[-1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.query("year != 2003"), "2004 follows 2002"),
        (lambda t: t.query("year < 2004"), "5 or more .* has 4"),
        (lambda t: t.query("year == 2000").drop(columns="year"), "5 or more .* has 0"),
        (lambda t: pd.concat([t.assign(sex="female"), t.assign(sex="male")]), "one sex"),
        (lambda t: t.query("age % 5 == 0"), "single ages"),
        (lambda t: t.assign(age=t["age"] / 2 + 30), "whole years apart"),
        (lambda t: t.assign(deaths=t["deaths"] * (t["year"] != 2002)), "too few or erratic in 2002"),
        (lambda t: t.assign(deaths=t["deaths"] / 1e6, exposure=t["exposure"] / 1e6), "nothing to test"),
        (lambda t: t["deaths"], "got Series"),
    ],
)
def test_bad_tables_are_refused(change, message):
    with pytest.raises(ml.DataError, match=message):
        misfit_map(change(surface(years=6)), draws=19)


@pytest.mark.parametrize("options", [{"tolerance": 2}, {"alpha": 0}, {"draws": 10}, {"seed": -1}])
def test_bad_options_are_named(options):
    with pytest.raises(ml.DataError, match=f"{next(iter(options))} must be"):
        misfit_map(surface(years=5), **options)
