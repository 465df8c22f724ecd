import pytest

import mortlab as ml
from mortlab.compendium import documents
from mortlab.compendium.parameters import parse, published_parameters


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


@pytest.mark.parametrize("document", documents.find(), ids=lambda document: document.name)
def test_each_notebook_is_committed_at_its_published_parameters(document):
    assert repr(document.defaults) == repr(published_parameters(document.name))
