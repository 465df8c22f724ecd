import numpy as np
import pandas as pd
import pytest

from mortlab.compendium.in_notebook.teaching import RIGHT, UNANSWERED, verdict


@pytest.mark.parametrize(
    ("answer", "expected", "said"),
    [
        (..., 0.25, UNANSWERED),
        (0.2501, 0.25, RIGHT),
        (pd.Series([1e-17, 2.0]), [0, 2], RIGHT),
        (" Gamma", "gamma", RIGHT),
        (0.26, 0.25, "Not yet: the value differs. Hint."),
        (np.nan, 0.25, "Not yet: the value differs. Hint."),
        (2e-15, 1e-15, "Not yet: the value differs. Hint."),
        ([1, 2, 4], [1, 2, 3], "Not yet: 1 of the 3 values differ. Hint."),
        (1, [1, 1], "Not yet: the answer should have the shape (2,), not (). Hint."),
        ("a quarter", 0.25, "Not yet: the answer should be numeric, not a str. Hint."),
        (0.25, np.nan, "This exercise has no answer on these data."),
    ],
)
def test_a_check_says_whether_the_answer_is_right(answer, expected, said):
    assert verdict(answer, expected, "Hint.", rtol=1e-3) == said
