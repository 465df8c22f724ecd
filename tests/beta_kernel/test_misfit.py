import re

import numpy as np
import pandas as pd
import pytest

import mortlab as ml

pytestmark = pytest.mark.filterwarnings("ignore::mortlab.DataWarning")


def test_us_infants_are_named(load):
    table = load("U.S.A.", "female", 2006, (0, 100))
    fit = ml.graduate_kernel(table)
    assert re.search(r"cannot follow the rates at age 0\b.*residual 10\.0", *fit.notes)
    assert not ml.graduate_kernel(table.query("age >= 40")).notes


def test_a_flat_average_of_a_steep_curve_misses_the_total():
    """The mean of the rates is 0.02, so 6,000 lives expect 120 deaths. 30 + 40 + 30 were seen."""
    q, lives = pd.Series([0.01, 0.02, 0.03], [60, 61, 62]), pd.Series([3000, 2000, 1000], [60, 61, 62])
    with pytest.warns(ml.FitWarning, match="expects 120 deaths in all, where 100 were seen") as caught:
        fit = ml.graduate_kernel(q, lives, bandwidth=1e9)
    assert fit.notes == (str(caught[0].message),)


def test_zeros_under_a_transform_say_how_many_deaths_are_lost():
    """The geometric mean of 0.01 and 1e-6 is 1e-4, so 20,000 lives expect 2 deaths."""
    q = pd.Series([0.01, 0] * 10, range(40, 60))
    with pytest.warns(ml.FitWarning, match="log fit down at age 40–59: it expects 2 deaths there, where 100"):
        ml.graduate_kernel(q, 1000 + 0 * q, bandwidth=1e9, transform="log")


def test_rates_that_collapse_where_nobody_is_left():
    age = np.arange(80, 111)
    exposure = np.where(age <= 104, np.round(1000 * np.exp(-0.25 * (age - 80)), 1), 0)
    deaths = np.where(age <= 102, np.round(exposure * 0.05 * np.exp(0.1 * (age - 80))), 0)
    with pytest.warns(ml.FitWarning, match=r"collapses at age 10\d–110"):
        ml.graduate_kernel(pd.DataFrame({"age": age, "deaths": deaths, "exposure": exposure}))


def test_a_small_miss_among_many_infant_deaths_warns_by_its_effect(load):
    table = load("Italy", "male", 1909, (0, 110), "italy")
    with pytest.warns(ml.FitWarning, match=r"moved the expectation of life by 0\.8 years"):
        ml.graduate_kernel(table)
