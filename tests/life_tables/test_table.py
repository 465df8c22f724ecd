import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import mortlab as ml

ABRIDGED = [0, 1, *range(5, 111, 5)]


def table_of(ages, rates, **columns):
    return pd.DataFrame({"age": ages, "deaths": np.multiply(rates, 1000), "exposure": 1000.0, **columns})


@pytest.mark.parametrize("year", [1933, 1950, 1970, 2016])
@pytest.mark.filterwarnings("ignore:The rates at the oldest ages are too low")
def test_agrees_with_hmd(hmd, year):
    """USA.mltper_1x1.txt. HMD smooths its rates from age 95 at the latest, and from 80 at the earliest."""
    table, published = hmd(year)
    ours = ml.life_table(table)
    assert list(ours) == ["age", "mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex"]
    for column, digit in {"mx": 1e-5, "qx": 1e-5, "ax": 0.01, "lx": 1, "dx": 1, "Lx": 1}.items():
        np.testing.assert_allclose(ours[column][:80], published[column][:80], atol=0.51 * digit, rtol=0)
    np.testing.assert_allclose(ours.ex[[0, 65]], published.ex[[0, 65]], atol=0.03)


def test_usa_males_2016(hmd):
    """HMD prints e0 = 76.21 and e65 = 18.15."""
    assert ml.life_table(hmd(2016)[0]).ex[[0, 65]].tolist() == pytest.approx([76.21, 18.15], abs=0.03)


@pytest.mark.parametrize("starts", [ABRIDGED, list(range(0, 111, 5))])
def test_abridged_table_agrees_with_the_full_one(hmd, starts):
    """Grouping the full table's own deaths and person-years must give its expectations back."""
    full = ml.life_table(hmd(2016)[0]).set_index("age")
    grouped = pd.DataFrame({"age": starts, "deaths": np.add.reduceat(full.dx.to_numpy(), starts)})
    grouped["exposure"] = np.add.reduceat(full.Lx.to_numpy(), starts)
    np.testing.assert_allclose(ml.life_table(grouped).ex[:-4], full.ex[starts[:-4]], atol=0.02)


@pytest.mark.parametrize(("step", "error"), [(1, 0.003), (5, 0.01), (10, 0.05)])
def test_gompertz_expectation_is_recovered(step, error):
    """Closed form: e = exp(z) E1(z) / b with z = mu(40) / b."""
    from scipy.special import exp1

    level, slope = 0.0015, 0.096
    z = level / slope * np.exp(slope * np.arange(0, 71, step))
    alive, beyond = np.exp(z[0] - z), np.exp(z[0]) * exp1(z) / slope
    table = pd.DataFrame(
        {
            "age": range(40, 111, step),
            "deaths": -np.diff(alive, append=0),
            "exposure": -np.diff(beyond, append=0),
        }
    )
    assert ml.life_table(table).ex[0] == pytest.approx(beyond[0], abs=error)


@pytest.mark.parametrize(
    ("sex", "m0", "a0"),
    [("female", 0.01, 0.1284773), ("F", 0.05, 0.2407145), ("male", 0.2, 0.29915), ("total", 0.2, 0.30663)],
)
def test_andreev_kingkade(sex, m0, a0):
    """By hand from the coefficients in HMD's Methods Protocol."""
    assert ml.life_table(table_of([0, 1], [m0, 0.1], sex=sex), last="open").ax[0] == pytest.approx(a0)


def test_infant_number_applies_at_age_zero_only():
    ours = ml.life_table(table_of([0, 1, 2], 0.1), infant=0.1, radix=1, last="open")
    assert ours.qx.tolist() == pytest.approx([0.1 / 1.09, 0.1 / 1.05, 1])
    assert ours.lx[0] == 1
    assert ml.life_table(table_of([60, 61], 0.1), infant=0.1, last="open").ax[0] == 0.5


def test_open_group():
    row = ml.life_table(table_of([100], 0.5, open_interval=True)).iloc[0]
    assert (row.qx, row.ex) == (1, 2)


def test_high_rates_never_give_q_above_one():
    """With a = n/2 the usual formula gives q = 1.20 and q = 1.34 for these two."""
    grouped = ml.life_table(table_of([95, 100, 105], [0.3, 0.6045155, 0.8]), last="open")
    assert 0.9 < grouped.qx[1] < 1
    single = ml.life_table(table_of([107, 108, 109, 110], [0.5, 4.08, 1, 0.5]), last="open")
    assert single.qx[1] == 1
    assert single.lx.tolist() == pytest.approx([100_000, 60_000, 0, 0])
    assert single.ex[[1, 3]].tolist() == pytest.approx([1 / 4.08, 2])


def test_closed_last_age():
    """Under a constant rate, an open table gives e = 1/m and a closed one (1 - survival)/m."""
    table = table_of(range(60, 90), 0.05, open_interval=False)
    with pytest.warns(ml.DataWarning, match="89, is not marked as open"):
        assert ml.life_table(table).ex[0] == pytest.approx(20)
    with pytest.warns(ml.DataWarning, match="last='closed'"):
        ml.life_table(table.drop(columns="open_interval"))
    closed = ml.life_table(table, last="closed")
    assert closed.ex[0] == pytest.approx((1 - (0.975 / 1.025) ** 30) / 0.05)
    assert closed.qx.iloc[-1] == pytest.approx(0.05 / 1.025)


def test_empty_top_ages_join_the_open_interval():
    table = pd.DataFrame({"age": range(104, 109), "deaths": [0, 2, 0, 0, 0], "exposure": [5, 3, 1, 0, 0]})
    with pytest.warns(ml.DataWarning, match=r"106–108: the open interval is 105\+"):
        ours = ml.life_table(table, last="open")
    assert ours[["age", "qx", "ex"]].to_numpy().tolist() == [[104, 0, 3], [105, 1, 2]]


def test_empty_ages_below_the_top():
    table = pd.DataFrame({"age": range(59, 63), "deaths": [0, 1, 0, 5], "exposure": [0, 10, 0, 20]})
    with pytest.warns(ml.DataWarning, match="No exposure at age 61"):
        ours = ml.life_table(table, last="open")
    assert [note[:21] for note in ours.attrs["notes"]] == [
        "No exposure at age 59",
        "No exposure at age 61",
    ]
    assert ours.mx.tolist() == [0.1, 0.2, 0.25]


def test_first_group_of_ten_years():
    """US males 1933: m = 0.009997 at ages 0-9 goes with a = 1.32 and q = 0.0920 in single ages."""
    first = ml.life_table(table_of([0, 10, 20], [0.009997, 0.002, 0.02]), last="open").iloc[0]
    assert first.ax == pytest.approx(1.32, abs=0.1)
    assert first.qx == pytest.approx(0.0920, abs=0.0002)


def test_several_years_and_sexes_get_a_table_each():
    both = ml.load("Denmark", years=(2010, 2012), source="bundled").sample(frac=1, random_state=1)
    life = ml.life_table(both)
    assert list(life)[:4] == ["population", "sex", "year", "age"]
    for (sex, year), one in life.groupby(["sex", "year"]):
        alone = ml.life_table(both[(both.sex == sex) & (both.year == year)])
        pd.testing.assert_frame_equal(one[list(alone)].reset_index(drop=True), alone)
    summary = ml.summary(life)
    assert summary.loc[("Denmark", "male", 2012, 65), "ex"] == alone.ex[65]
    assert len(summary) == 6 * 5


def test_several_tables_share_one_warning():
    table = pd.concat([table_of([60, 61, 62], [0.1, 0.1, 0], year=year) for year in range(2000, 2010)])
    with pytest.warns(ml.DataWarning, match="For 2000: No deaths at age 62.*9 more") as caught:
        life = ml.life_table(table, last="open")
    assert life.attrs["notes"] == tuple(str(warning.message) for warning in caught)
    assert len(caught) == 1


def test_width_column_and_customary_layout_agree():
    table = table_of(ABRIDGED, 0.0002 * np.exp(0.075 * np.array(ABRIDGED)))
    given_widths = table.assign(width=[*np.diff(ABRIDGED), np.nan]).iloc[::-1]
    pd.testing.assert_frame_equal(ml.life_table(table), ml.life_table(given_widths))


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (table_of([60, 61, 63, 64], 0.1), {}, "gap in the ages: 61 is followed by 63, not 62"),
        (table_of([60, 65, 75, 80], 0.1), {}, "65 is followed by 75, not 70"),
        (table_of([0, 1, 5, 6, 7], 0.1), {}, "in the ages"),
        (table_of([60, 62, 64], 0.1), {}, "`width` column"),
        (table_of([60, 65, 70], 0.1, width=1), {}, "gap"),
        (table_of([60, 65, 70], 0.1, width=10), {}, "overlap"),
        (table_of([60, 65, 70], 0.1, width=[5, None, 5]), {}, "width at age 65"),
        (table_of([60, 61], 0.1, open_interval=[True, False]), {}, "Age 60 is marked as open"),
        (table_of([60, 61], 0.1, open_interval=[False, True]), {"last": "closed"}, "age 61 is open"),
        (table_of([60, 60], [0.1, 0], year=[1990, 1991]), {}, "For 1991: There are no deaths"),
        (table_of([60, 61], 0.1), {"old_age": "smooth"}, "old_age"),
        (table_of([60, 61], 0.1), {"old_age": "kannisto"}, "deaths in two closed age groups"),
        (table_of([60, 61], 0.1), {"extend": "makeham"}, "extend"),
        (table_of([60, 61], 0.1), {"extend": "kannisto", "last": "closed"}, "Give one of them"),
        (table_of([30, 31], 0.1), {"extend": "kannisto"}, "ends at 32"),
        (table_of([60, 61], 0.1).assign(exposure=[5, 0]), {}, "deaths without exposure.*age 61"),
        (table_of([60, 61], 0), {}, "no deaths"),
        (table_of([0, 1], 0.1), {"infant": 1.5}, "infant"),
        (table_of([0, 1], 0.1), {"infant": np.array([0.1, 0.2])}, "infant"),
        (table_of([0, 1], 0.1), {"radix": 0}, "radix"),
        (table_of([0, 1], 0.1), {"last": "shut"}, "last"),
    ],
)
def test_refusals(table, options, message):
    with pytest.raises(ml.DataError, match=message):
        ml.life_table(table, **options)


@given(
    st.lists(st.tuples(st.sampled_from([0.5, 1, 4, 5, 30]), st.just(0) | st.floats(1e-9, 8)), min_size=1),
    st.sampled_from(["open", "closed"]),
)
def test_identities(rows, last):
    width, rates = np.array([*rows, (1, 0.5)]).T
    assume(width.sum() < 150)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", "The expectation of life at age")
        warnings.filterwarnings("ignore", ".*more deaths than person-years")
        ours = ml.life_table(table_of(np.cumsum(width) - width, rates, width=width), last=last, old_age="raw")
    assert ours.qx.between(0, 1).all()
    assert (ours.ax[:-1] >= 0).all() and (ours.ax[:-1] <= width[:-1]).all()
    np.testing.assert_allclose(ours.dx, ours.mx * ours.Lx, atol=1e-6)
    np.testing.assert_allclose(ours.dx[:-1], -np.diff(ours.lx), atol=1e-6)
    np.testing.assert_allclose(ours.Tx, ours.Lx[::-1].cumsum()[::-1], atol=1e-6)
