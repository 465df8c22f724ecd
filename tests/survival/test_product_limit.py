"""Expected values are from R 4.2, survival 3.5: summary(survfit(...)), unless a test says otherwise."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortlab as ml
from mortlab.survival.product_limit import kaplan_meier

TREATED = ml.load_example("gehan").query("treat == '6-MP'")


def test_the_six_times_of_section_6_2():
    table = kaplan_meier(ml.load_example("course_six_times"), event="cens").table
    assert table["at_risk"].tolist() == [6, 5, 4, 3, 1]
    assert table["survival"].tolist() == pytest.approx([5 / 6, 2 / 3, 2 / 3, 2 / 9, 0])
    assert table["se"].tolist() == pytest.approx([0.152, 0.192, 0.192, 0.192, np.nan], abs=5e-4, nan_ok=True)


@pytest.mark.parametrize(
    ("interval", "at_6", "at_23"),
    [
        ("log", (0.719817, 1), (0.248788, 0.807372)),
        ("log-log", (0.619718, 0.951552), (0.188052, 0.680143)),
        ("plain", (0.707479, 1), (0.184385, 0.711974)),
    ],
)
def test_each_interval_matches_r_and_is_named(interval, at_6, at_23):
    estimate = kaplan_meier(TREATED, event="cens", interval=interval)
    assert estimate.table.loc[6, "survival"] == pytest.approx(0.857143, abs=1e-6)
    np.testing.assert_allclose(estimate.table.loc[[6, 23], ["lower", "upper"]], [at_6, at_23], atol=1e-6)
    assert f"95% {interval} intervals" in repr(estimate)


def test_nelson_aalen_matches_r():
    last = kaplan_meier(TREATED, event="cens").table.loc[23]
    assert last[["cumulative_hazard", "cumulative_hazard_se"]].tolist() == pytest.approx(
        [0.7521136, 0.2794677]
    )


def test_a_life_that_enters_at_a_death_time_is_not_at_risk_then():
    lives = pd.DataFrame([(0, 1, 1), (0, 3, 0), (1, 2, 1), (1, 3, 0)], columns=["entry", "time", "event"])
    table = kaplan_meier(lives, entry="entry").table
    assert table["at_risk"].tolist() == [2, 3, 2]
    assert table["survival"].tolist() == pytest.approx([0.5, 1 / 3, 1 / 3])


@pytest.mark.parametrize(
    ("events", "median"),
    [
        ([1] * 4, 2.5),
        ([1, 1, 0, 0], 2),
        ([1, 1, 0, 1], 3),
        ([1, 0, 0, 0], np.nan),
        ([1] * 10, 5.5),
        ([1] * 5, 3),
    ],
)
def test_the_median_follows_r(events, median):
    lives = pd.DataFrame({"time": np.arange(len(events)) + 1, "event": events})
    assert kaplan_meier(lives).median == pytest.approx(median, nan_ok=True)


def test_an_entry_that_differs_from_a_death_by_round_off_is_tied_with_it():
    lives = pd.DataFrame({"entry": [60.1, 60.1, 60.3, 60.3], "event": [1, 0, 0, 0]})
    lives["time"] = lives["entry"] + [0.2, 1, 1, 1]
    assert lives["time"][0] > 60.3
    assert kaplan_meier(lives, entry="entry").table["survival"].iloc[0] == 0.5


def test_a_stretch_in_which_nobody_is_observed_is_named():
    lives = pd.DataFrame({"entry": [0, 2], "time": [1, 3], "event": [0, 1]})
    with pytest.warns(ml.DataWarning, match="Nobody is under observation just after time 1"):
        assert kaplan_meier(lives, entry="entry").notes
    assert not kaplan_meier(lives.assign(entry=[0, 1]), entry="entry").notes


def test_a_curve_that_dies_out_before_others_enter_warns():
    lives = pd.DataFrame({"entry": [0, 2], "time": [1, 3], "event": [1, 0]})
    with pytest.warns(ml.DataWarning, match="at time 1 died"):
        kaplan_meier(lives, entry="entry")


@given(
    st.lists(st.tuples(st.integers(0, 6), st.booleans()), min_size=1, max_size=20),
    st.sampled_from(["log", "log-log", "plain"]),
)
def test_agrees_with_scipy_and_lies_within_its_limits(rows, interval):
    from scipy import stats

    lives = pd.DataFrame(rows, columns=["time", "event"])
    table = kaplan_meier(lives, interval=interval).table
    expected = stats.ecdf(stats.CensoredData.right_censored(lives["time"], ~lives["event"])).sf
    np.testing.assert_allclose(table["survival"], expected.evaluate(table.index))
    alive = table[table["survival"] > 0]
    assert alive.eval("0 <= lower <= survival <= upper <= 1").all()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"time": [1, -2]}, {}, r"row 2 \(index 1\): time -2 is negative"),
        ({"time": [1, None]}, {}, "row 2.*time is missing"),
        ({"time": [1, "2+"]}, {}, r"row 2.*'2\+' is not a finite number"),
        ({"time": pd.to_timedelta([1, 2], "D")}, {}, "dates or durations"),
        ({"event": [1, 2]}, {}, "row 2.*event 2 must be 1"),
        ({"entry": [0, 2]}, {"entry": "entry"}, "row 2.*time 2 is not after entry"),
        ({}, {"event": "cens"}, "no column 'cens'. The table has: time, event"),
        ({}, {"interval": "loglog"}, "interval must be"),
        ({}, {"level": 95}, "level must be a finite number, above 0 and below 1"),
    ],
)
def test_bad_input_names_the_row_and_the_cause(change, options, message):
    with pytest.raises(ml.DataError, match=message):
        kaplan_meier(pd.DataFrame({"time": [1, 2], "event": [1, 0]} | change), **options)


def in_turn(*events):
    return pd.DataFrame({"time": range(1, len(events) + 1), "cens": events})


@pytest.mark.parametrize(
    ("lives", "level", "log", "log_log", "plain"),
    [
        (TREATED, 0.95, (16, np.nan), (13, np.nan), (13, np.nan)),
        (ml.load_example("gehan").query("treat == 'control'"), 0.95, (4, 12), (4, 11), (4, 11)),
        (ml.load_example("course_six_times"), 0.8, (4, np.nan), (4, 8), (4, 8)),
        (in_turn(*[1] * 10), 0.95, (3, np.nan), (1, 8), (3, 8)),  # exactly a half from 5 to 6
        (in_turn(*[1] * 20), 0.8, (8, 14), (7, 13), (8, 13)),
        (in_turn(*[1] * 5, *[0] * 5), 0.95, (3, np.nan), (1, np.nan), (3, np.nan)),  # ends at a half
        (in_turn(1, 1, 1, *[0] * 7), 0.8, (np.nan, np.nan), (3, np.nan), (np.nan, np.nan)),  # has no median
    ],
)
def test_the_limits_of_the_median_follow_r(lives, level, log, log_log, plain):
    """summary(survfit(..., conf.type = , conf.int = level))$table."""
    for interval, limits in {"log": log, "log-log": log_log, "plain": plain}.items():
        curve = kaplan_meier(lives, event="cens", interval=interval, level=level)
        assert curve.median_interval == pytest.approx(limits, nan_ok=True)


def test_the_limits_of_the_median_are_shown():
    assert "median 23 (lower limit 16, upper not reached)" in repr(kaplan_meier(TREATED, event="cens"))


def test_one_code_for_never_ties_no_other_times():
    lives = pd.DataFrame({"time": [*range(1, 23), 9_999_999_999], "event": [1] * 22 + [0]})
    assert kaplan_meier(lives).median == 12
