import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortlab as ml
from mortlab._core.table import describe, schedule, select, summarise, usual_widths, validate


def table(**changes):
    return pd.DataFrame({"age": [60, 61, 62], "deaths": [1, 0, 3], "exposure": [10.0, 20, 30], **changes})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"deaths": [1, -2, 3]}, r"deaths is negative \(-2\) at age 61"),
        ({"deaths": [1, "many", 3]}, r"deaths is not a number \('many'\) at age 61"),
        ({"exposure": [10, 20, np.nan]}, "exposure is missing at age 62"),
        ({"exposure": pd.array([10, 20, None], dtype="Int64")}, "exposure is missing at age 62"),
        ({"exposure": [np.inf, 20, 30]}, "exposure is infinite at age 60"),
        ({"exposure": [10, 20, 0]}, "deaths without exposure .* at age 62"),
        ({"age": [60, 61, 61]}, "duplicate row at age 61"),
        ({"age": [60, None, 62]}, "age is missing at row 2"),
        ({"deaths": [1, -2, 3], "year": 1990, "sex": "male"}, r"age 61 \(male, 1990\)"),
    ],
)
def test_a_bad_cell_is_named(changes, message):
    with pytest.raises(ml.DataError, match=message):
        validate(table(**changes))


def test_empty_cells_and_zero_deaths_are_valid_and_kept():
    given_table = table(deaths=[0, 0, 3], exposure=[10, 0, 30])
    pd.testing.assert_frame_equal(validate(given_table), given_table)


def test_age_may_be_the_index():
    assert schedule(table().set_index("age"))["age"].tolist() == [60, 61, 62]


def test_a_missing_column_is_named_beside_those_found():
    with pytest.raises(ml.DataError, match=r"no column 'exposure'.*age, deaths"):
        validate(table().drop(columns="exposure"))


def test_a_schedule_has_one_year_and_single_ages():
    with pytest.raises(ml.DataError, match=r"one year.*1990–1991.*years="):
        schedule(pd.concat([table(year=1990), table(year=1991)]))
    with pytest.raises(ml.DataError, match="group at age 60 is 5 years wide"):
        schedule(table(age=[60, 65, 70], width=5))


@given(st.integers(0, 99), st.integers(0, 30))
def test_a_tuple_is_an_inclusive_range(first, span):
    ages = pd.DataFrame({"age": range(100)})
    assert (
        select(ages, ages=(first, first + span))["age"].tolist() == list(range(100))[first : first + span + 1]
    )


@pytest.mark.parametrize("ages", [(62, 60), (60, 61, 62), "60", [], (70, 80), [60, 70]])
def test_an_impossible_selection_is_refused(ages):
    with pytest.raises(ml.DataError):
        select(table(), ages=ages)


def test_descriptions():
    assert summarise([1960, 1950, 1951, 1952]) == "1950–1952, 1960"
    assert describe(table(population="Sweden", sex="male", year=1990)) == "Sweden, males, 1990"


@pytest.mark.parametrize(
    ("ages", "widths"),
    [
        ([0, 1, 5], [1, 4, 5]),
        ([0, 1, 5, 15, 25], [1, 4, 10, 10, 10]),
        ([1, 5, 10], [4, 5, 5]),
        ([0, 10, 20], [10, 10, 10]),
        ([60, 65, 75], [5, 5, 5]),
        ([60, 65], [1, 1]),
        ([62, 67, 72], [1, 1, 1]),
        ([60, 75, 90], [1, 1, 1]),
        ([0, 1, 5, 6], [1, 1, 1, 1]),
    ],
)
def test_the_widths_that_ages_imply(ages, widths):
    assert usual_widths(ages).tolist() == widths


METHODS = {
    "annuity": lambda table: ml.annuity(table, 65),
    "as a standard": lambda table: ml.compare_rates(table.iloc[:, :-1], table),
    "misfit_map": ml.sizer_maps.misfit_map,
    **{name: getattr(ml, name) for name in ("death_curves", "fit_frailty", "fit_mixture", "graduate")},
    **{name: getattr(ml, name) for name in ("graduate_kernel", "life_table", "sizer")},
}


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("column", ["sex", "year", "age", "deaths"])
def test_every_method_names_a_column_that_repeats(name, column):
    """As after `pd.concat` of a table of deaths and one of exposures, side by side."""
    men = ml.load("Denmark", sex="male", years=2000, source="bundled")
    with pytest.raises(ml.DataError, match=f"the column '{column}' repeats"):
        METHODS[name](pd.concat([men, men[column]], axis=1))


@pytest.mark.filterwarnings("ignore:The standard errors may be too small")
def test_keys_in_the_index_count_as_columns():
    men = ml.load("Denmark", sex="male", years=(1990, 1991), source="bundled")
    indexed = men.set_index(["year", "age"])
    pd.testing.assert_frame_equal(ml.life_table(indexed), ml.life_table(men))
    with pytest.raises(ml.DataError, match="needs one year"):
        ml.fit_frailty(indexed)
    assert ml.fit_mixture(indexed.loc[[1990]]).params.equals(ml.fit_mixture(men[men["year"] == 1990]).params)


@pytest.mark.filterwarnings("ignore::mortlab.FitWarning")
@pytest.mark.parametrize("drop", [True, False])
def test_keys_in_the_index_change_no_result(drop):
    def indexed(table):
        return table.set_index(["year", "age"], drop=drop)

    men = ml.load("Denmark", sex="male", years=(2011, 2012), source="bundled")
    life = ml.life_table(men)
    assert ml.life_table(indexed(men)).equals(life)
    assert ml.summary(indexed(life)).equals(ml.summary(life))
    assert len(ml.plot(indexed(life)).axes[0].lines) == 2
    assert ml.mixture.fit_mixture_by_year(indexed(men)).name == "Denmark, males"


def test_the_index_of_records_is_only_a_label():
    lives = {"birth": ["1950-01-01"], "entry": "2010-01-01", "exit": "2011-01-01", "died": False, "id": 7}
    records = pd.DataFrame(lives, pd.MultiIndex.from_tuples([(7, 60)], names=["id", "age"]))
    assert ml.exposure_from_records(records)["exposure"].sum() == pytest.approx(365 / 365.25)
