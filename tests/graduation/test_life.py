import warnings

import numpy as np
import pandas as pd
import pytest

import mortlab as ml
from mortlab.graduation import graduated_table

COURSE = ml.load_example("course_regional_males")


def thinning_out():
    """Nobody is exposed above 104. Crude e80 is 9.60, and a Gompertz graduation gives 9.62."""
    age = np.arange(80, 111)
    exposure = np.where(age <= 104, np.round(1000 * np.exp(-0.25 * (age - 80)), 1), 0)
    deaths = np.where(age <= 102, np.round(exposure * 0.05 * np.exp(0.1 * (age - 80))), 0)
    return pd.DataFrame({"age": age, "deaths": deaths, "exposure": exposure, "open_interval": age == 110})


def quietly(table, method):
    with warnings.catch_warnings(action="ignore", category=ml.MortlabWarning):
        return ml.graduate(table, method)


@pytest.mark.parametrize("method", ["kernel", "whittaker", "spline", "gompertz"])
@pytest.mark.filterwarnings("ignore::mortlab.DataWarning")  # whether it warns depends on the method
def test_empty_top_ages_leave_the_expectation_near_the_crude_one(method):
    life = graduated_table(quietly(thinning_out(), method), thinning_out())
    assert life.attrs["notes"]
    assert life["ex"].iloc[0] == pytest.approx(9.60, abs=0.3)
    assert life["ex"].iloc[-1] < 4
    assert life["graduated"].all() == (method != "kernel")


def test_a_collapse_that_is_left_in_is_named():
    with pytest.warns(ml.DataWarning, match="under half|implausible"):
        life = graduated_table(quietly(thinning_out(), "kernel"))
    assert "under half" in life.attrs["notes"][-1]


def test_a_law_that_climbs_to_certain_death_is_kept():
    table = thinning_out().assign(deaths=lambda t: t["exposure"] * 0.05 * np.exp(0.14 * (t["age"] - 80)))
    with pytest.warns(ml.MortlabWarning) as caught:
        life = graduated_table(ml.graduate(table, "gompertz"), table)
    assert any("above 2 at ages 107–109" in str(each.message) for each in caught)
    assert life["graduated"].all()


def test_a_table_that_stops_early_is_extended():
    fit = ml.graduate(COURSE, "gompertz")
    life = graduated_table(fit, extend="gompertz")
    assert life["graduated"].tolist() == [True] * 30 + [False] * 21
    assert life["mx"].iloc[40] == pytest.approx(np.exp(fit.params @ [1, 100]), rel=1e-5)


def test_a_surface_gives_a_table_for_each_year():
    table = ml.load("Denmark", sex="female", years=(2008, 2012), source="bundled")
    fit = quietly(table, "whittaker")
    life = graduated_table(fit, table).set_index(["age", "year"])
    np.testing.assert_allclose(life["mx"].unstack().loc[:98], fit.mx)
    assert not life.loc[99, "graduated"].any()
    crude = ml.life_table(table).set_index(["age", "year"])
    np.testing.assert_allclose(life.loc[0, "ex"], crude.loc[0, "ex"], atol=0.15)
    with pytest.raises(ml.DataError, match="several years"):
        graduated_table(fit, table[table["year"] == 2012])


def test_a_collapse_that_the_law_leaves_does_not_advise_the_law():
    age = np.arange(70, 105)
    rates = np.where((age >= 86) & (age <= 90), 0.02, 0.05 * np.exp(0.1 * (age - 80)))
    table = pd.DataFrame({"age": age, "deaths": np.round(1e5 * rates), "exposure": 1e5})
    with pytest.warns(ml.DataWarning, match="under half"):
        life = graduated_table(quietly(table, "whittaker"), old_age="kannisto")
    assert "old_age" not in " ".join(life.attrs["notes"])
