import numpy as np
import pandas as pd
import pytest

import mortlab as ml
from mortlab.mixture.deaths import death_curves


@pytest.fixture
def table():
    """A constant rate of 0.02 in 2000 and 0.04 in 2001."""
    cells = pd.MultiIndex.from_product([[2000, 2001], range(91)], names=["year", "age"]).to_frame(index=False)
    return cells.assign(exposure=1000, deaths=np.where(cells["year"] == 2000, 20, 40))


def test_a_constant_rate_gives_geometric_deaths(table):
    dx = death_curves(table, infant=0.5, radix=1)
    for year, m in {2000: 0.02, 2001: 0.04}.items():
        q = m / (1 + m / 2)
        np.testing.assert_allclose(dx[year], [*q * (1 - q) ** np.arange(90), (1 - q) ** 90])


@pytest.mark.parametrize("open_ages", [{2001: 70}, pd.Series({2001: 70, 2000: 100})])
def test_an_earlier_open_class_takes_the_rest_of_its_year(table, open_ages):
    before = table.copy()
    full, closed = death_curves(table), death_curves(table, open_ages=open_ages)
    assert closed.loc[70, 2001] == pytest.approx(full.loc[70:, 2001].sum())
    assert closed.loc[71:, 2001].isna().all()
    pd.testing.assert_series_equal(closed[2000], full[2000])
    pd.testing.assert_frame_equal(table, before)


def test_one_open_age_serves_all_years_in_any_order(table):
    dx = death_curves(table.sample(frac=1, random_state=1), open_ages=80)
    assert dx.shape == (81, 2)
    np.testing.assert_allclose(dx.sum(), 100_000)


def test_empty_top_ages_give_a_note(table):
    table.loc[table["age"] > 88, ["deaths", "exposure"]] = 0
    dx = death_curves(table)
    assert dx.index[-1] == 88
    (note,) = dx.attrs["notes"]
    assert "empty in 2000–2001" in note


def test_empty_ages_warn_where_they_hold_many_deaths(table):
    """At a constant m of 0.02, ages 10–19 hold exp(−0.2) − exp(−0.4) of the deaths."""
    table.loc[table["age"].between(10, 19), ["deaths", "exposure"]] = 0
    with pytest.warns(ml.DataWarning, match="age 10–19.* supplies 15% of .* Pool") as caught:
        death_curves(table[table["year"] == 2000])
    assert len(caught) == 1


def test_bad_tables_are_refused(table):
    for bad, options, message in (
        (table.drop(columns="year").head(91), {}, "no column 'year'"),
        (pd.concat([table.assign(sex="male"), table.assign(sex="female")]), {}, "needs one sex"),
        (table.drop(index=91 + 40), {}, "In 2001: .*(39|40)"),
        (table, {"open_ages": {1999: 85}}, "names 1999, but the table has 2000–2001"),
        (table, {"open_ages": 85.5}, "open age of 2000 must be a whole number"),
    ):
        with pytest.raises(ml.DataError, match=message):
            death_curves(bad, **options)
