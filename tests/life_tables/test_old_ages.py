import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

import mortlab as ml


def kannisto_counts(ages, exposure=1e4, **columns):
    """Deaths exactly as a logistic hazard at mid-age expects."""
    ages = np.asarray(ages)
    deaths = exposure * expit(-2.8 + 0.12 * (ages + 0.5 - 80))
    return pd.DataFrame({"age": ages, "deaths": deaths, "exposure": exposure, **columns})


def test_kannisto_gives_every_expectation_of_hmd(hmd):
    """USA.mltper_1x1.txt, all 90 years."""
    for year in range(1933, 2023):
        table, published = hmd(year)
        np.testing.assert_allclose(
            ml.life_table(table, old_age="kannisto").ex, published.ex, atol=0.01, rtol=0
        )


def test_collapsing_rates_are_smoothed(hmd):
    """US males 1952. HMD prints e100 = 2.14 and e110 = 1.53."""
    table = hmd(1952)[0]
    life = ml.life_table(table)
    assert life.ex[[100, 110]].tolist() == pytest.approx([2.14, 1.53], abs=0.01)
    assert re.search(r"65.9 years at age 110.*From age 95", *life.attrs["notes"])
    with pytest.warns(ml.DataWarning, match="110 is 65.9 years, which is implausible"):
        assert ml.life_table(table, old_age="raw").ex[100] == pytest.approx(9.2, abs=0.05)


def test_icelandic_women_of_1878(load):
    """An independent fit from age 80 gives e0 = 44.9 and e65 = 11.7. The raw rates give 48.2 and 21.2."""
    women = load("Iceland", sex="female", years=1878)
    with pytest.warns(ml.DataWarning, match="110 is 5.9 years"):  # these rates hardly rise after 80
        smoothed = ml.life_table(women, old_age="kannisto")
    assert smoothed.ex[[0, 65]].tolist() == pytest.approx([44.9, 11.7], abs=0.05)
    with pytest.warns(ml.DataWarning) as caught:
        life = ml.life_table(women)
    assert "Kannisto" in str(caught[-1].message)
    assert life.ex[[0, 65]].tolist() == pytest.approx([44.9, 11.7], abs=0.15)


def test_sound_old_ages_stay_raw():
    denmark = ml.load("Denmark", years=(2003, 2012), source="bundled")
    pd.testing.assert_frame_equal(ml.life_table(denmark), ml.life_table(denmark, old_age="raw"))


def test_a_fault_of_the_open_interval_alone_changes_no_other_rate():
    table = kannisto_counts(range(70, 101), open_interval=np.arange(70, 101) == 100)
    table.loc[30, ["deaths", "exposure"]] = [0.05, 3]
    with pytest.warns(ml.DataWarning, match="From age 100 on"):
        life = ml.life_table(table)
    np.testing.assert_allclose(life.mx[:-1], (table.deaths / table.exposure)[:-1])
    assert life.ex[30] == pytest.approx(ml.life_table(kannisto_counts(range(100, 111)), last="open").ex[0])


@pytest.mark.parametrize(("deaths", "exposure", "word"), [(0, 2, "nobody"), (1, 0.3, "everybody")])
def test_thin_ages_are_smoothed(deaths, exposure, word):
    table = kannisto_counts(range(70, 106))
    table.loc[33, ["deaths", "exposure"]] = [deaths, exposure]
    life = ml.life_table(table, last="open")
    assert f"{word} dies at age 103. From age 95" in life.attrs["notes"][0]
    assert life.mx[33] == pytest.approx(expit(-2.8 + 0.12 * 23.5), rel=1e-3)


def test_a_sliver_of_a_death_is_pooled():
    """By hand: 12.999 person-years over 5.02 deaths."""
    table = pd.DataFrame({"age": [97, 98, 99, 100], "deaths": [3, 2, 0.02, 0], "exposure": [8, 4, 0.8, 0.2]})
    with pytest.warns(ml.DataWarning) as caught:
        assert ml.life_table(table, last="open").ex.tolist() == pytest.approx([13 / 5.02])
    assert "from 97 on are pooled" in str(caught[-1].message)


def test_a_last_expectation_of_weeks_is_questioned():
    table = pd.DataFrame({"age": [99, 100], "deaths": [2, 1], "exposure": [5, 0.1]})
    with pytest.warns(ml.DataWarning, match="100 is 0.10 years, which is implausibly short"):
        ml.life_table(table, last="open")


def test_age_groups_are_pooled():
    table = pd.DataFrame({"age": [80, 85, 90], "deaths": [10, 9, 1], "exposure": [120, 60, 70]})
    with pytest.warns(ml.DataWarning, match="90 is 70.0 years.*from 85 on are pooled"):
        assert ml.life_table(table.assign(open_interval=table.age == 90)).ex[1] == pytest.approx(13)


def test_both_sexes_are_smoothed_from_the_age_at_which_either_is_thin():
    ages = np.arange(80, 111)
    women = kannisto_counts(ages, sex="female", open_interval=ages == 110)
    women.loc[women.age == 90, "deaths"] *= 1.1
    men = women.assign(sex="male", deaths=women.deaths / 100, exposure=100)
    alone, together = (ml.life_table(each, old_age="kannisto") for each in (women, pd.concat([women, men])))
    assert alone.mx[10] == women.deaths[10] / 1e4
    assert together.mx[10] == pytest.approx(alone.mx[10] / 1.1, rel=0.01)


@pytest.mark.parametrize("options", [{"extend": "kannisto"}, {"old_age": "kannisto"}])
def test_extension_recovers_the_law(options):
    whole = ml.life_table(kannisto_counts(range(60, 111)), last="open")
    pd.testing.assert_frame_equal(ml.life_table(kannisto_counts(range(60, 90)), **options), whole, rtol=1e-5)


def test_gompertz_extension_of_age_groups():
    ages = np.arange(60, 90, 5)
    table = pd.DataFrame({"age": ages, "deaths": 10 * np.exp(0.09 * (ages - 57.5)), "exposure": 1000})
    life = ml.life_table(table, extend="gompertz").set_index("age")
    assert life.index.tolist() == list(range(60, 111, 5))
    assert life.mx[100] == pytest.approx(0.01 * np.exp(0.09 * 42.5), rel=1e-5)


@pytest.mark.parametrize("law", ["kannisto", "gompertz"])
def test_extension_keeps_the_rates_and_finds_the_real_expectation(law):
    men = ml.load("Denmark", sex="male", years=2006, ages=(60, 99), source="bundled")
    whole, extended = ml.life_table(men), ml.life_table(men[men.age < 90], extend=law)
    assert extended.mx[:30].tolist() == whole.mx[:30].tolist()
    assert extended.ex[0] == pytest.approx(whole.ex[0], abs=0.15)
    assert "ex_to_age" not in extended


def test_a_closed_table_says_how_far_it_counts():
    assert ml.life_table(kannisto_counts(range(87, 90)), last="closed").ex_to_age.tolist() == [90] * 3


@given(st.integers(0, 10_000), st.floats(2, 500), st.sampled_from(["auto", "kannisto", "raw"]))
def test_no_thin_table_is_implausible_in_silence(seed, lives, old_age):
    ages = np.arange(70, 111)
    table = kannisto_counts(ages, lives * np.exp(-0.004 * (ages - 70) ** 2), open_interval=ages == 110)
    table["deaths"] = np.random.default_rng(seed).poisson(table.deaths)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ml.DataWarning)
        try:
            life = ml.life_table(table, old_age=old_age)
        except ml.DataError:
            assert table.deaths[ages >= 80].sum() < 10
            return
    assert life.qx.between(0, 1).all() and np.isfinite(life.ex).all()
    assert (life.ex[life.age >= 90] <= 11).all() or "implausible" in str(caught[-1].message)


@pytest.mark.parametrize("case", ["empty age", "no last rates", "implausible rates"])
def test_no_note_advises_the_rule_that_was_chosen(case):
    age = np.arange(60, 95)
    rates = 0.01 * np.exp(0.1 * (age - 60))
    exposure = np.where(age == 79, 0, 500)
    table = {
        "empty age": pd.DataFrame({"age": age, "deaths": exposure * rates, "exposure": exposure}),
        "no last rates": pd.DataFrame({"age": age, "mx": np.where(age < 88, rates, np.nan)}),
        "implausible rates": pd.DataFrame({"age": age, "mx": rates / 20, "open_interval": age == 94}),
    }[case]
    with pytest.warns(ml.DataWarning):
        life = ml.life_table(table, old_age="kannisto")
    assert "old_age" not in " ".join(life.attrs["notes"])
