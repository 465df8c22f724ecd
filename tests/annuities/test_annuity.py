"""Annuities against closed forms, the identities between them, Chiang's variance and simulation."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate

import mortlab as ml

pytestmark = pytest.mark.filterwarnings("ignore::mortlab.MortlabWarning")
DELTA = np.log(1.03)


@pytest.fixture(scope="module")
def men():
    return ml.load("Denmark", sex="male", years=2012, source="bundled")


@pytest.fixture(scope="module")
def pensioners(men):
    return men[men["age"].between(60, 89)]


def value(basis, age=65, interest=0.03, **options):
    return ml.annuity(basis, age, interest, **options)["value"].iloc[0]


def gompertz(x):
    return np.exp(-10.5 + 0.1 * x)


def exact(ages, exposure):
    return pd.DataFrame({"age": ages, "exposure": exposure, "deaths": exposure * gompertz(ages + 0.5)})


def test_a_constant_force_has_closed_forms():
    life = ml.life_table(pd.DataFrame({"age": [60, 61], "mx": 0.1}), last="open")
    decay = 0.1 + DELTA
    assert value(life) == pytest.approx(1 / decay)
    assert value(life, until=75) == pytest.approx(-np.expm1(-10 * decay) / decay)
    assert value(life, timing="advance") == pytest.approx(-1 / np.expm1(-decay))
    assert value(life, timing="arrears") == pytest.approx(1 / np.expm1(decay))
    assert ml.annuity(life, 65)[["lower", "upper"]].isna().all(axis=None)


@pytest.mark.parametrize("age", [20, 65.25, 99.5])
def test_de_moivres_law_has_a_closed_form(age):
    ages = np.arange(100)
    rates = pd.DataFrame({"age": ages, "qx": 1 / (100 - ages)})
    term = 100 - age
    certain = -np.expm1(-DELTA * term) / DELTA
    assert value(rates, age) == pytest.approx((term - certain) / (DELTA * term))


@pytest.mark.parametrize(
    "method", ["counts", "frailty", "whittaker", "spline", "gompertz", "makeham", "kernel"]
)
def test_every_basis_recovers_the_integral_of_gompertzs_law(method):
    def discounted(t):
        return np.exp(-DELTA * t - (gompertz(65 + t) - gompertz(65)) / 0.1)

    table = exact(np.arange(50, 96), 1e4)
    options = {"extend": "gompertz"}
    if method == "frailty":
        basis, options = ml.fit_frailty(table, frailty="none"), {}
    else:
        basis = table if method == "counts" else ml.graduate(table, method)
    found, truth = ml.annuity(basis, 65, **options).loc[65], integrate.quad(discounted, 0, 60)[0]
    assert found["value"] == pytest.approx(truth, rel=5e-3 if method == "kernel" else 5e-4)
    assert truth - 0.2 < found["lower"] < truth - 0.03 and truth + 0.03 < found["upper"] < truth + 0.2


def test_at_no_interest_it_is_the_expectation_of_life(men):
    for table in (men, ml.life_tables.abridge(men, [0, 1, *range(5, 91, 5)])):
        life = ml.life_table(table).set_index("age", drop=False)
        for basis in (table, life.reset_index(drop=True)):
            assert ml.annuity(basis, life.index, 0)["value"].to_numpy() == pytest.approx(life["ex"], rel=1e-5)


def test_in_arrears_at_no_interest_it_is_the_curtate_expectation(men):
    survivors = ml.life_table(men).set_index("age")["lx"]
    curtate = ml.life_tables.expectations(survivors, until=90)["curtate"][65]
    assert value(men, 65, 0, timing="arrears", until=90) == pytest.approx(curtate)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(1, 90), st.integers(1, 8), st.floats(0.001, 0.2))
def test_the_identities_between_timings_hold(men, age, term, i):
    lives = ml.life_table(men).set_index("age")["lx"]
    endowment = lives[age + term] / lives[age] / (1 + i) ** term
    due, arrears, flow = (
        value(men, age, i, timing=timing, until=age + term) for timing in ("advance", "arrears", "continuous")
    )
    assert due == pytest.approx(1 + arrears - endowment)
    delta, d = np.log1p(i), i / (1 + i)  # with uniform deaths
    assert flow == pytest.approx((i * d * due - (i - delta) * (1 - endowment)) / delta**2)
    assert value(men, age, i) == pytest.approx(flow + endowment * value(men, age + term, i))


@pytest.mark.parametrize("age", [0, 65, 80])
def test_the_limits_of_a_table_of_counts_are_chiangs(men, age):
    """Var e = sum of (l_i / l_x)² (1 - a_i + e_{i+1})² q_i² (1 - q_i) / D_i, and l² / (D m²) when open."""
    life = ml.life_table(men, old_age="raw").set_index("age").loc[age:]
    deaths = men.set_index("age")["deaths"].loc[age:]
    share, q = life["lx"] / life["lx"][age], life["qx"]
    terms = share**2 * (1 - life["ax"] + life["ex"].shift(-1)) ** 2 * q**2 * (1 - q) / deaths
    variance = terms.sum() + (share**2 / deaths / life["mx"] ** 2).iloc[-1]
    found = ml.annuity(men, age, 0, level=0.9).loc[age]
    assert (found["upper"] - found["lower"]) / (2 * 1.6449) == pytest.approx(np.sqrt(variance), rel=0.01)


@pytest.mark.parametrize("method", [None, "gompertz"])
def test_the_limits_allow_for_the_error_of_the_extension(method):
    """At 85, most of the value lies beyond the data, and the spread of simulated values is the measure."""
    table, rng = exact(np.arange(60, 86), 3e3), np.random.default_rng(1)

    def price(table):
        return ml.annuity(ml.graduate(table, method) if method else table, 85, extend="gompertz").loc[85]

    spread = np.std([price(table.assign(deaths=rng.poisson(table["deaths"])))["value"] for _ in range(60)])
    found = price(table)
    assert (found["upper"] - found["lower"]) / (2 * 1.96) == pytest.approx(spread, rel=0.25)


def test_rates_that_stop_early_need_a_law_or_an_end(pensioners):
    for basis in (pensioners, ml.graduate(pensioners), ml.life_table(pensioners, last="closed")):
        with pytest.raises(ml.DataError, match=r"stop at age 90.*extend='kannisto'.*until=90"):
            ml.annuity(basis, 65)
        with pytest.raises(ml.DataError, match="stop at age 90"):
            ml.annuity(basis, 65, until=95)
        temporary, whole = ml.annuity(basis, 65, until=90), ml.annuity(basis, 65, extend="kannisto")
        assert "leave out all later life" in temporary.attrs["notes"][-1]
        share = 1 - temporary["value"][65] / whole["value"][65]
        assert f"{share:.1%} of the value at age 65. The limits leave out" in whole.attrs["notes"][-1]


def test_a_graduation_of_a_whole_national_table_needs_no_option(men):
    smooth = ml.graduate(men)
    with warnings.catch_warnings(action="error"):
        assert value(smooth) == pytest.approx(value(men), rel=1e-3)
    with pytest.warns(ml.DataWarning, match="from 99 on.*until=99"):
        ml.annuity(smooth, 97)


def test_a_frailty_fit_agrees_with_the_frailty_annuity(pensioners):
    fit = ml.fit_frailty(pensioners)
    assert value(fit) == pytest.approx(ml.frailty.annuity(fit, 65))
    assert value(fit, 70.5, until=90) == pytest.approx(ml.frailty.annuity(fit, 70.5, until=90))
    assert ml.annuity(fit.at(fit.params), 65)["lower"].isna().all()
    with pytest.raises(ml.DataError, match=r"mortlab\.annuity takes"):
        ml.frailty.annuity(ml.life_table(pensioners), 65)


def test_a_few_deaths_give_no_limits_rather_than_narrow_ones(pensioners):
    few = pensioners.assign(deaths=np.where(pensioners["age"] < 70, 3, 0))
    found = ml.annuity(few, [60, 70], 0, until=90)
    assert found["value"][70] == pytest.approx(20)
    assert found["lower"].isna().tolist() == [False, True]
    assert "fewer than 5 deaths" in found.attrs["notes"][-2]


def test_a_far_end_is_as_good_as_none(men):
    assert value(men, 99, until=999) == pytest.approx(value(men, 99))


def test_a_temporary_annuity_warns_of_a_gap_but_not_of_the_tables_end(pensioners):
    rates = pensioners.assign(mx=pensioners["deaths"] / pensioners["exposure"])[["age", "mx"]]
    with warnings.catch_warnings(action="error"):
        assert "Tx" not in " ".join(ml.annuity(rates, 65, until=90).attrs["notes"])
    held = ~pensioners["age"].between(70, 80)
    gap = pensioners.assign(deaths=pensioners["deaths"] * held, exposure=pensioners["exposure"] * held)
    with pytest.warns(ml.DataWarning, match="No exposure at age 70–80"):
        ml.annuity(gap, 65, until=90)


@pytest.mark.parametrize("age", [30, 95])
def test_until_is_not_advised_where_it_cannot_help(pensioners, age):
    with pytest.warns(ml.DataWarning, match="Start at an age that the data cover"):
        ml.annuity(ml.fit_frailty(pensioners), age)


def test_rates_that_are_not_by_exact_age_are_refused(pensioners):
    fit = ml.fit_frailty(pensioners, offset=0)
    with pytest.raises(ml.DataError, match=r"offset=0\.5"):
        ml.annuity(fit.at(fit.params), 65)
    by_duration = ml.graduate_kernel(pensioners).qx.rename_axis("duration")
    with pytest.raises(ml.DataError, match="age"):
        ml.annuity(ml.graduate_kernel(by_duration), 65, until=90)


def test_a_kernel_graduation_gives_a_value(pensioners):
    direct, wrapped = ml.graduate_kernel(pensioners), ml.graduate(pensioners, "kernel")
    assert value(direct, until=90) == pytest.approx(value(wrapped, until=90))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"age": 50}, "start at age 60"),
        ({"age": "65"}, "age must be"),
        ({"age": [65, np.nan]}, "age must be"),
        ({"age": 1950}, "age must be .* at most 150"),
        ({"age": np.array(65)}, "age must be"),
        ({"until": 65}, "until must be"),
        ({"until": 2050}, "until must be .* at most 1000"),
        ({"interest": 3}, "0.03 for 3%"),
        ({"timing": "due"}, "'advance'"),
        ({"level": 95}, "level must be"),
        ({"extend": True}, "'kannisto'"),
        ({"basis": [0.1]}, "not a list"),
    ],
)
def test_bad_input_is_named(pensioners, options, message):
    with pytest.raises(ml.DataError, match=message):
        ml.annuity(**{"basis": pensioners, "age": 65, "until": 90} | options)


def test_several_years_are_refused():
    years = ml.load("Denmark", sex="male", years=(2010, 2012), ages=(60, 89), source="bundled")
    for basis in (years, ml.life_table(years), ml.graduate(years)):
        with pytest.raises(ml.DataError, match=r"several|years"):
            ml.annuity(basis, 65, until=90)


def test_an_age_inside_the_open_group_warns_with_advice_that_helps(men):
    grouped = ml.life_tables.abridge(men, range(0, 90, 5))
    for basis in (grouped, ml.life_table(grouped)):
        assert not any("inside" in note for note in ml.annuity(basis, 85).attrs["notes"])
        with pytest.warns(ml.DataWarning, match=r"Age 95 lies inside the open group 85\+"):
            assert value(basis, 95) > 1.5 * value(men, 95)
        below = basis.iloc[:-1].filter(["age", "deaths", "exposure", "qx"])
        assert value(below, 95, extend="kannisto") == pytest.approx(value(men, 95), rel=0.25)


def test_an_open_rate_near_either_extreme_gives_no_nan():
    def rates(mx):
        return pd.DataFrame({"age": [95], "mx": mx, "open_interval": True})

    assert value(rates(20.0), 140) == pytest.approx(1 / (20 + DELTA))
    with pytest.raises(ml.DataError, match="too low for the payments to die out"):
        value(rates(0.053), 95, interest=-0.05)
