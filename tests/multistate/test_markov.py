"""Expected values are closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mortlab import DataError
from mortlab.multistate.markov import MarkovModel

T = np.array([3, 0, 0.5, 3, 10])
rates = st.floats(0.01, 5)


def gompertz(age):
    return 5e-5 * math.exp(0.09 * age)


@given(rates, rates, st.booleans())
def test_two_states_with_recovery(a, b, as_function):
    model = MarkovModel({(1, 2): (lambda age: a) if as_function else a, (2, 1): b})
    np.testing.assert_allclose(model.occupancy(1, T)[2], a / (a + b) * -np.expm1(-(a + b) * T), atol=1e-8)
    np.testing.assert_allclose(model.holding_survival(T), np.exp(-np.outer(T, [a, b])), atol=1e-8)


def test_three_decrements_share_the_deaths_in_proportion():
    model = MarkovModel({(1, 2): 0.1, (1, 3): 0.3, (1, 4): 0.6})
    np.testing.assert_allclose(model.occupancy(1, T)[[2, 3, 4]], np.outer(-np.expm1(-T), [0.1, 0.3, 0.6]))
    np.testing.assert_allclose(model.jump_probabilities(), [[0, 0.1, 0.3, 0.6]])


def test_gompertz_survival():
    alive = MarkovModel({("alive", "dead"): gompertz}).occupancy("alive", T, age=80)["alive"]
    np.testing.assert_allclose(alive, np.exp(-gompertz(80) / 0.09 * np.expm1(0.09 * T)), rtol=1e-8)


def test_a_stay_is_counted_from_the_given_age_and_returns_do_not_prolong_it():
    model = MarkovModel({("well", "ill"): gompertz, ("ill", "well"): lambda age: age / 400})
    left = [gompertz(70) / 0.09 * np.expm1(0.09 * T), ((70 + T) ** 2 - 70**2) / 800]
    np.testing.assert_allclose(model.holding_survival(T, age=70).T, np.exp(-np.array(left)), rtol=1e-8)


def test_a_one_year_spike_in_a_long_period_is_not_stepped_over():
    model = MarkovModel({(1, 2): lambda age: 0.5 if 61 <= age < 62 else 0})
    assert model.transition_matrix(100).loc[1, 1] == pytest.approx(math.exp(-0.5), abs=1e-7)


def test_chapman_kolmogorov_holds_when_the_matrices_do_not_commute():
    model = MarkovModel({(1, 2): gompertz, (2, 1): 500, (2, 3): lambda age: age / 10})
    whole = model.transition_matrix(30, age=50).to_numpy()
    parts = model.transition_matrix(10, age=50).to_numpy() @ model.transition_matrix(20, age=60).to_numpy()
    np.testing.assert_allclose(whole, parts, atol=1e-8)
    np.testing.assert_allclose(whole.sum(axis=1), 1)
    np.testing.assert_array_equal(model.transition_matrix(0), np.eye(3))


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda: MarkovModel({}), "dictionary of intensities"),
        (lambda: MarkovModel({(1, 1): 0.1}), "different states"),
        (lambda: MarkovModel({(1, 2): -0.1}), "from 1 to 2 is -0.1"),
        (lambda: MarkovModel({(1, 2): lambda age: 1 - age}).transition_matrix(2), "from 1 to 2 at age 1"),
        (lambda: MarkovModel({(1, 2): 0.1}).occupancy(3, [1]), "start must be 1 or 2, not 3"),
        (lambda: MarkovModel({(1, 2): 0.1}).transition_matrix(-1), "not negative"),
        (lambda: MarkovModel({(1, 2): 1, (2, 1): 2}).transition_matrix(1e18), "too long"),
    ],
)
def test_bad_models_and_questions_are_refused(use, message):
    with pytest.raises(DataError, match=message):
        use()


@pytest.mark.parametrize("age", range(40, 52))
def test_no_year_of_a_whole_life_is_stepped_over(age):
    model = MarkovModel({("alive", "dead"): lambda x: 0.1 * (age <= x < age + 1)})
    assert model.transition_matrix(130).loc["alive", "alive"] == pytest.approx(np.exp(-0.1))
