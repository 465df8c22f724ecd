import pytest

import mortlab as ml
from mortlab.compendium.in_notebook.session import settle_parameters
from mortlab.compendium.record.parameter_cell import assignments, check_words, declaration
from mortlab.compendium.record.parameters import coerce, parse
from mortlab.compendium.record.record import published_parameters


@pytest.mark.parametrize(
    ("name", "default", "text", "value"),
    [
        ("years", [2006, 2013], "1990", [1990]),
        ("years", [2006], "1990-1992,2000", [1990, 1991, 1992, 2000]),
        ("years", (1906, 2012), "1990", (1990, 1990)),
        ("ages", (40, 110), "40-100", (40, 100)),
        ("ages", (40, 110), "(40, 100)", (40, 100)),
        ("ages", None, "40-100", (40, 100)),
        ("years", None, "1990", 1990),
        ("populations", ["U.K."], "Sweden,Norway", ["Sweden", "Norway"]),
        ("populations", ["U.K."], "['Sweden', 'Norway']", ["Sweden", "Norway"]),
        ("file", None, "my data/Ελλάδα.xlsx", "my data/Ελλάδα.xlsx"),
        ("sheet", None, "2017-2019", "2017-2019"),
        ("columns", None, "deaths=Claims,age=x", {"deaths": "Claims", "age": "x"}),
        ("cells", None, '{"age": "Men, 2019!A7:A107"}', {"age": "Men, 2019!A7:A107"}),
        ("degrees", {"eta": 1, "alpha": 2}, "eta=3", {"eta": 3, "alpha": 2}),
        ("bandwidth", "cv", "0.003", 0.003),
        ("sensitivity", 0.2, "cv", "cv"),
        ("bandwidth", 0.003, "CV", "cv"),
        ("bandwidth", "cv_lowest", "cv", "cv"),
        ("bandwidth", "cv", "cv_lowest", "cv_lowest"),
        ("surface_bandwidth", ("cv", "cv"), "3e-3", (0.003, 0.003)),
        ("surface_bandwidth", ("cv", "cv"), "0.005,0.003", (0.005, 0.003)),
        ("surface_bandwidth", ("cv", "cv"), "(0.003, 'cv')", (0.003, "cv")),
        ("surface_sensitivity", (0.2, 0.2), "cv,0", ("cv", 0.0)),
        ("surface_adaptation", ("ab", "b"), "a", ("a", "a")),
        ("surface_reliability", ("variation", "exposure"), "fixed,variation", ("fixed", "variation")),
        ("interval", "log", "log-log", "log-log"),
        ("population", "Italy", "2017/Korea, South", "2017/Korea, South"),
        ("flag", True, "false", False),
    ],
)
def test_values_mean_what_they_look_like(name, default, text, value):
    assert repr(parse(name, text, default)) == repr(value)


@pytest.mark.parametrize(
    ("name", "default", "text", "hint"),
    [
        ("years", [2006], "199O", "such as 2006"),
        ("ages", (40, 110), "100-40", "a range such as 40-110"),
        ("starts", 300, "2.5", "whole number"),
        ("level", 0.95, "nan", "a number"),
        ("degrees", {"eta": 1}, "etta=2", "eta=1"),
        ("population", "Italy", "", "text such as Italy"),
        ("transform", "none", "0.5", "one word such as none"),
        ("adaptation", "ab", "ab,b", "one word such as ab"),
        ("bandwidth", "cv", "wide", "a number or cv or cv_lowest"),
        ("bandwidth", "cv", "0.003,0.004", "a number or cv"),
        ("sensitivity", 0.2, "cv_lowest", "a number or cv, not"),
        ("other_bandwidth", 0.15, "cv", "a number such as 0.15"),
        ("surface_bandwidth", ("cv", "cv"), "0.1,0.2,0.3", "or a pair such as cv,cv"),
        ("surface_bandwidth", ("cv", "cv"), "0.1-0.2", "or a pair such as cv,cv"),
        ("surface_sensitivity", ("cv", "cv"), "cv,high", "a number or cv, or a pair"),
        ("surface_adaptation", ("ab", "b"), "1,2", "one word such as ab, or a pair such as ab,b"),
    ],
)
def test_a_wrong_type_gets_an_example(name, default, text, hint):
    with pytest.raises(ml.DataError, match=hint):
        parse(name, text, default)


@pytest.mark.parametrize(
    ("name", "default", "injected", "value"),
    [
        ("ages", (40, 110), "60-90", (60, 90)),
        ("ages", (40, 110), [60, 90], (60, 90)),
        ("ages", None, [60, 90], (60, 90)),
        ("ages", None, "60-90", (60, 90)),
        ("years", [2006, 2013], 1990, [1990]),
        ("years", [2006, 2013], [1990, 1995], [1990, 1995]),
        ("years", [2006, 2013], ["1990-1991", 1995], [1990, 1991, 1995]),
        ("years", (1906, 2012), 1990, (1990, 1990)),
        ("populations", ["U.K."], "Sweden,Norway", ["Sweden", "Norway"]),
        ("populations", ["U.K."], "Sweden", ["Sweden"]),
        ("populations", ["U.K."], ["Sweden", "Norway"], ["Sweden", "Norway"]),
        ("bump_age", 75.0, 70, 70.0),
        ("bandwidth", "cv", 0.003, 0.003),
        ("surface_bandwidth", ("cv", "cv"), [0.003, "cv"], (0.003, "cv")),
        ("degrees", {"eta": 1, "alpha": 2}, {"eta": 3}, {"eta": 3, "alpha": 2}),
        ("sex_codes", None, {1: "male"}, {1: "male"}),
        ("arm", "control", "6-MP", "6-MP"),
        ("flag", True, False, False),
    ],
)
def test_papermills_values_mean_what_they_look_like(name, default, injected, value):
    assert repr(coerce(name, injected, default)) == repr(value)


CELL = """sex = "male"  # or "female", "total"
scale = ("log", "log")  # or "plain": by age and by year
bandwidth = "cv"  # or "cv_lowest", or a number
ages = (40, 110)
source = "auto"
"""


OPTIONS = {"scale": ["log", "plain"]}


def test_options_are_declared_as_data_and_comments_play_no_part():
    call = f"run = ml.notebook('a', globals(), options={OPTIONS})"
    assert declaration([CELL, "%time 1", call]) == {"name": "a", "options": OPTIONS}
    assert declaration([CELL, "run = ml.notebook('a', globals())"]) == {"name": "a"}
    defaults = assignments(CELL)
    values = {"sex": "Women", "scale": ("plain", "log"), "bandwidth": "other", "source": "italy"}
    check_words(values, defaults, OPTIONS)
    check_words({"scale": "plane"}, defaults, {})
    with pytest.raises(ml.DataError, match=r"scale cannot be 'plane'\. Did you mean 'plain'"):
        check_words({"scale": ("log", "plane")}, defaults, OPTIONS)


@pytest.mark.parametrize(
    ("cell", "number", "known"),
    [
        ("population = 'Sweden'\nsex = 'female'\nage = 60\nyears = (1950, 2000)\nmine = 1", 4, True),
        ("population = 'Finland'\nsex = 'male'\nage = 30\nyears = (1906, 2012)", None, True),
        ("population = 'Sweden'\nsex = 'female'\nage = 60\nyears = (1950, 2000)", None, False),
        ("population = 'Finland'\nsex = 'male'\nage = 25", None, False),
    ],
    ids=["by its number", "a released copy", "a reader's own, with the same names", "with other names"],
)
def test_a_renamed_copy_is_known(cell, number, known):
    published = settle_parameters("renamed", {"In": ["", cell]}, number)
    assert published == (published_parameters("04_finland_war_bumps") if known else None)


def test_a_released_copy_may_use_the_name_of_a_newer_parameter_for_something_else():
    cell = "ages = (60, 69)\nstandard_factor = 1.0\ndegree = 1\nmakeham_degree = 0\nspline_df = 5.0"
    name, history = "13_comparison_and_graduation", ["", cell, "population = 'Regional males'"]
    assert "population" in published_parameters(name)
    assert settle_parameters(name, {"In": history}) == assignments(cell)


def injected(text):
    """The namespace of a kernel in which papermill has followed CELL with its own."""
    namespace = {"In": ["", CELL, f"# Parameters\n{text}\n"]}
    exec("".join(namespace["In"]), namespace)
    settle_parameters("mine", namespace, options=OPTIONS)
    return namespace


def test_the_first_cell_gives_papermills_values_their_types():
    assert injected("ages = [60, 90]\nPAPERMILL_OUTPUT_PATH = 'out.ipynb'")["ages"] == (60, 90)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("agse = '60-90'", "no parameter 'agse'. Did you mean 'ages'"),
        ("ages = [60, 70, 80]", "a range such as 40-110"),
        ("sex = 'femal'", "Did you mean 'female'"),
        ("source = 'hmd207'", "Did you mean 'hmd2017'"),
    ],
)
def test_the_first_cell_refuses_what_papermill_lets_through(text, message):
    with pytest.raises(ml.DataError, match=message):
        injected(text)
