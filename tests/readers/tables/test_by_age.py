"""Sexes, age groups and periods in a table by age. The expected values are those typed into each file."""

import pytest

import mortlab as ml

NAMES = "age,deaths,exposure\n"


@pytest.mark.parametrize(
    "content",
    [
        "Gender,age,deaths,exposure\nM,60,5,100\n f ,60,4,110\nTotal,60,9,210",
        "age,Male deaths,Male exposure,deaths_f,exposure_f\n60,5,100,4,110",
        ",Men,,Women,\nage,deaths,exposure,deaths,exposure\n60,5,100,4,110",
        "Men,,,Women,,\n\nage,deaths,exposure,age,deaths,exposure\n60,5,100,60,4,110",
        ",Deaths,,Exposure,\nage,M,F,M,F\n60,5,4,100,110",
    ],
)
def test_sexes_in_rows_or_columns(read, content):
    assert read(content).to_numpy().tolist() == [["female", 60, 4, 110], ["male", 60, 5, 100]]


def test_the_total_stays_where_the_sexes_are_not_given(read):
    text = "sex,year," + NAMES + "T,1990,60,5,99\nF,2000,60,4,99\nM,2000,60,4,99\nT,2000,60,8,198"
    assert read(text)[["sex", "year"]].to_numpy().tolist() == [
        ["female", 2000],
        ["male", 2000],
        ["total", 1990],
    ]
    assert read(text, sex="total", years=2000)["deaths"].tolist() == [8]


def test_steps_of_five_years_are_groups_unless_the_user_says_otherwise(read):
    text = NAMES + "60,1,99\n65,1,99\n70,1,99"
    with pytest.warns(ml.DataWarning, match="columns={'width': None}"):
        assert read(text)["width"].tolist() == [5, 5, 5]
    assert "width" not in read(text, columns={"width": None})


def test_initial_exposure_loses_half_the_deaths(read):
    with pytest.warns(ml.DataWarning, match="half the deaths"):
        assert read("age,deaths,initial exposure\n60,10,100")["exposure"].tolist() == [95]


def test_a_method_that_needs_one_year_says_how_to_choose(read):
    with pytest.raises(ml.DataError, match="years="):
        ml.fit_frailty(read(f"year,{NAMES}2000,60,5,90\n2001,60,5,90"))


def test_a_range_selects_the_periods_that_it_names(read):
    text = f"period,{NAMES}2005-2009,60,4,90\n2010-2014,60,5,90\n2015-2019,60,6,90\n"
    assert read(text, years=(2015, 2019))["deaths"].tolist() == [6]
    assert read(text, years=(2010, 2019))["deaths"].tolist() == [5, 6]
    assert read(text, years=2012)["deaths"].tolist() == [5]
    with pytest.raises(ml.DataError, match="2005-2019 overlaps 2005-2009"):
        read(text.replace("2010-2014", "2005-2019"))


def test_a_year_is_not_the_period_that_goes_by_it(read):
    text = f"year,{NAMES}2019,60,4,90\n2019-2020,61,9,180\n"
    assert read(text, years=[2019])["deaths"].tolist() == [4]
    assert read(text, years=(2019, 2020))["deaths"].tolist() == [9]
