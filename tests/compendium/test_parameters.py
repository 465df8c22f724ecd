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
        ("sex", "male", "", "text such as male"),
    ],
)
def test_a_wrong_type_gets_an_example(name, default, text, hint):
    with pytest.raises(ml.DataError, match=hint):
        parse(name, text, default)


@pytest.mark.parametrize("document", documents.find(), ids=lambda document: document.name)
def test_each_notebook_is_committed_at_its_published_parameters(document):
    assert repr(document.defaults) == repr(published_parameters(document.name))
