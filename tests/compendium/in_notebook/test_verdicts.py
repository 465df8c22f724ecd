import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mortlab.compendium.in_notebook.verdicts import NO_ANSWER, RIGHT, UNANSWERED, verdict

BY_AGE = pd.Series([1.4, 1.1, 0.5], [100, 101, 102])
RULES = {"uniform": 0.3158, "constant_force": 0.3069, "balducci": 0.2727}
GRID = pd.DataFrame({"a": [1.5, 2.5], "b": [3.5, 4.5]}, [60, 61])


@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        (0.2501, 0.25),
        (0.000141, 14 / 99_619),
        (27.6, np.log(2) * 359 / 9),
        ([0.5, 0.333], pd.Series([1 / 2, 1 / 3], [1.0, 2.0])),
        ({2: 0.333, 1: 0.5}, pd.Series([1 / 2, 1 / 3], [1.0, 2.0])),
        (BY_AGE[::-1], BY_AGE),
        (BY_AGE[::-1].to_frame("e"), BY_AGE),
        (BY_AGE.reset_index(drop=True), BY_AGE),
        ({"Balducci": 0.273, "Uniform deaths": 0.316, "constant": 0.307}, RULES),
        ({"x": 0.5, "y": 2}, [0.5, 2]),
        (RULES.values(), RULES),
        (GRID.iloc[::-1, ::-1], GRID),
        (pd.Series([1e-17, 2.0]), [0, 2]),
        ([7.0, 2.0], [np.nan, 2.0]),
        (np.inf, np.inf),
        (1918.0, 1918),
        (" Gamma", "gamma"),
    ],
)
def test_a_right_answer_may_take_many_forms(answer, expected):
    assert verdict(answer, expected) == RIGHT


@pytest.mark.parametrize(
    ("answer", "expected", "said"),
    [
        (0.3, 0.25, "the value differs"),
        (0.26, 0.25, "it is close, but the value differs. If you rounded on the way, keep more digits"),
        (1919, 1918, "it is close, but the value differs"),
        (25, 0.25, "give it as a fraction, not in per cent"),
        (np.nan, 0.25, "the value differs"),
        (2e-15, 1e-15, "the value differs"),
        ([1, 2, 4], [1, 2, 3], "1 of the 3 values differ"),
        ([0.5, 1.1, 1.4], BY_AGE, "the values are right, but not their order (100, 101, 102)"),
        ({102: 1.4, 101: 1.1, 100: 0.5}, BY_AGE, "the values are right, but not their order (100, 101, 102)"),
        (1, [1, 1], "the answer should be 2 numbers, not one number"),
        ("a quarter", 0.25, "the answer should be numeric, not a str"),
        (len, 0.25, "the answer should be numeric, not a builtin_function_or_method"),
    ],
)
def test_a_wrong_answer_is_told_how(answer, expected, said):
    assert verdict(answer, expected, "Think.") == f"Not yet: {said}. Hint: Think."


def test_what_cannot_be_judged_is_not():
    assert verdict(..., 0.25) == verdict([..., 1], [1, 1]) == UNANSWERED
    assert verdict(0.25, np.nan) == NO_ANSWER


@given(st.floats(1, 10), st.integers(-12, 12), st.sampled_from([-1, 1]))
def test_three_digits_are_enough_and_one_per_cent_off_is_not(digits, power, sign):
    value = sign * digits * 10.0**power
    assert verdict(float(f"{value:.3g}"), value) == RIGHT
    assert verdict(1.01 * value, value).startswith("Not yet: it is close")
