import re
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mortlab as ml
from mortlab.graduation.comparison import pooled_starts, rejection_rates, small_counts, standardised_ratios

COURSE = ml.load_example("course_regional_males")
STANDARD = COURSE.set_index("age")["standard"]
SIXTIES = COURSE[["age", "deaths", "exposure"]].head(10)


def with_signs(positive):
    """A table and a standard that expects 100 deaths at each age, with deviations of the given signs."""
    ages = np.arange(len(positive))
    table = pd.DataFrame({"age": ages, "deaths": np.where(positive, 105, 95), "exposure": 1000})
    return table, pd.Series(0.1, ages)


@pytest.mark.parametrize(
    ("test", "statistic", "p_value"),
    [
        ("chi_square", 23.65563, 0.008568838),
        ("cumulative_deviations", 3.353931, 0.0007967234),
        ("signs", 8, 0.109375),
        ("signs_approximate", 2.5 / 2.5**0.5, 2 * stats.norm.sf(2.5 / 2.5**0.5)),
        ("changes_of_sign", 3, (1 + 9 + 36 + 84) / 512),
        ("serial_correlation", 0.2858788966, stats.norm.sf(0.2858788966 * 10**0.5)),
        ("standardised_ratio", 1.365464656, 2 * stats.poisson.sf(114, 84.220415)),
        ("individual_deviations", 2.972776, 1 - (1 - 0.01128701272) ** 10),
    ],
)
def test_the_course_example(test, statistic, p_value):
    """Sections 15.5 and 15.9.3 of the notes; the last three from R 4.2's acf, poisson.test and ppois."""
    row = ml.compare_rates(SIXTIES, STANDARD).loc[test]
    assert (row["statistic"], row["p_value"]) == pytest.approx((statistic, p_value), rel=1e-6)


def test_ratios_by_age_are_the_printed_ones():
    """Section 15.1; the limits are R's poisson.test(8, 762) over the standard rate."""
    ratios = standardised_ratios(SIXTIES, STANDARD)
    assert ratios["ratio"].round(2).tolist() == [1.32, 1.53, 0.69, 1.04, 1.61, 1.88, 1.99, 1.23, 1.38, 0.98]
    limits = ratios.loc[60, ["lower", "upper"]] * STANDARD[60]
    assert limits.tolist() == pytest.approx([0.004532588158, 0.020686600027])


@given(st.lists(st.booleans(), min_size=3, max_size=10))
def test_pattern_tests_agree_with_listing_every_order(signs):
    def runs(row):
        return 1 + np.count_nonzero(np.diff(row))

    def groups(row):
        return np.sum(np.diff(row, prepend=0) == 1)

    observed, places = np.array(signs, dtype=int), range(len(signs))
    orders = [np.isin(places, chosen).astype(int) for chosen in combinations(places, sum(signs))]
    tests = ml.compare_rates(*with_signs(signs))
    for name, count in (("runs", runs), ("grouping_of_signs", groups)):
        assert tests.loc[name, "statistic"] == count(observed)
        assert tests.loc[name, "p_value"] == pytest.approx(
            np.mean([count(o) <= count(observed) for o in orders])
        )
    assert tests.loc["signs", "p_value"] == pytest.approx(stats.binomtest(sum(signs), len(signs)).pvalue)


def test_no_test_rejects_a_true_standard_too_often():
    """The share of 2,000 tables that a 5% test rejects has a standard error of 0.005."""
    rates = rejection_rates(COURSE, STANDARD, STANDARD, draws=2000)
    assert rates.between(0.015, 0.065).all()


def test_simulated_power_matches_the_poisson_tail():
    """The cumulative deviations test rejects when the total is 1.96 standard deviations from its mean."""
    total = COURSE["exposure"] @ COURSE["standard"]
    power = stats.poisson.sf(total + 1.96 * total**0.5, 1.1 * total)
    rates = rejection_rates(COURSE, STANDARD, 1.1 * STANDARD)
    assert rates["cumulative_deviations"] == pytest.approx(power, abs=0.05)


def test_a_tilted_standard_is_found_by_the_pattern_tests_but_not_by_the_totals():
    table, standard = with_signs([True] * 10 + [False] * 10)
    p = ml.compare_rates(table, standard)["p_value"]
    assert p[["changes_of_sign", "serial_correlation", "grouping_of_signs", "runs"]].max() < 0.001
    assert p[["chi_square", "cumulative_deviations", "signs", "signs_approximate"]].min() > 0.99


def test_a_zero_deviation_has_no_sign_whatever_the_rounding():
    tests = ml.compare_rates(COURSE, COURSE[["age", "deaths", "exposure"]])
    assert not (tests["p_value"] < 0.05).any()
    assert np.isnan(tests.loc["signs", "statistic"])
    assert np.isnan(tests.loc["serial_correlation", "statistic"])


@pytest.mark.parametrize(
    ("expected", "holds"),
    [([4, 5, 5, 5, 5], True), ([4, 4, 5, 5, 5], False), ([1, 9, 9, 9, 9], False), ([1.1, 9, 9, 9, 9], True)],
)
def test_the_small_count_rule_at_its_edges(expected, holds):
    """Section 15.6: all above 1, and no more than 20% below 5."""
    assert (small_counts(np.array(expected)) == "") == holds


def test_small_counts_are_noted_and_pooling_cures_them():
    table = pd.DataFrame({"age": range(7), "deaths": [1, 4, 2, 0, 3, 5, 1], "exposure": 100})
    standard = pd.Series(0.02, range(7))
    thin = ml.compare_rates(table, standard)
    assert re.search("7 of 7 cells.*pool=True", *thin.attrs["notes"])
    assert "unreliable" in thin.loc["chi_square", "note"]
    pooled = ml.compare_rates(table, standard, pool=True).loc["chi_square"]
    assert (pooled["statistic"], pooled["df"]) == pytest.approx(((7 - 6) ** 2 / 6 + (9 - 8) ** 2 / 8, 2))


@given(st.lists(st.floats(0.01, 12), min_size=1, max_size=30))
def test_every_pooled_group_expects_five_deaths(expected):
    totals = np.add.reduceat(expected, pooled_starts(np.array(expected)))
    assert len(totals) == 1 or totals.min() >= 5 - 1e-9
    assert totals.sum() == pytest.approx(sum(expected))


def test_every_form_of_standard_gives_the_same_tests():
    frame = STANDARD.rename("mx").reset_index()
    sexes = pd.concat([frame.assign(sex="male"), frame.assign(sex="female", mx=frame["mx"] / 2)])
    tidy = frame.assign(exposure=1e6, deaths=frame["mx"] * 1e6).drop(columns="mx")
    wanted = ml.compare_rates(SIXTIES, STANDARD)
    for standard in (STANDARD[::-1], frame, frame.set_index("age"), sexes, tidy):
        pd.testing.assert_frame_equal(ml.compare_rates(SIXTIES.assign(sex="M")[::-1], standard), wanted)


def test_an_empty_cell_has_no_weight_and_needs_no_standard():
    table = pd.concat([SIXTIES, pd.DataFrame({"age": [105], "deaths": 0, "exposure": 0.0})])
    pd.testing.assert_frame_equal(ml.compare_rates(table, STANDARD), ml.compare_rates(SIXTIES, STANDARD))


def test_an_age_group_takes_the_stationary_rate():
    """Deaths over person-years of a cohort under the rates 0.1 and 0.3, in closed form."""
    table = pd.DataFrame({"age": [80], "width": 2, "deaths": 20, "exposure": 100})
    lived = (1 - np.exp(-0.1)) / 0.1 + np.exp(-0.1) * (1 - np.exp(-0.3)) / 0.3
    expected = standardised_ratios(table, pd.Series({80: 0.1, 81: 0.3, 82: 9.0}))["expected"]
    assert expected.item() == pytest.approx(100 * (1 - np.exp(-0.4)) / lived)


def test_an_open_group_is_compared_only_with_the_same_open_group():
    table = SIXTIES.assign(open_interval=SIXTIES["age"] == 69)
    tests = ml.compare_rates(table, STANDARD)
    assert "69+ is left out" in tests.attrs["notes"][0]
    assert tests.loc["chi_square", "df"] == 9
    same = table[["age", "open_interval"]].assign(mx=STANDARD.to_numpy()[:10])
    assert ml.compare_rates(table, same).loc["chi_square", "df"] == 10
    with pytest.raises(ml.DataError, match="ages 69"):
        ml.compare_rates(SIXTIES, same)


@pytest.mark.parametrize(
    ("standard", "message"),
    [
        (STANDARD.loc[63:], "ages 60–62"),
        (STANDARD.mask(STANDARD.index == 64, 0), "ages 64"),
        (STANDARD.mask(STANDARD.index == 64), "ages 64"),
        (-STANDARD, "negative at age 60"),
        (STANDARD.astype(object).mask(STANDARD.index == 61, "n/a"), "not a number at age 61"),
        (pd.concat([STANDARD, STANDARD]), "duplicate row at age 60"),
        (pd.DataFrame({"age": 60, "year": [2000, 2001], "mx": 0.01}), "one year.*2000–2001"),
        (pd.DataFrame({"age": 60, "sex": ["male", "female"], "mx": 0.01}), "one sex"),
        (pd.DataFrame({"age": [60, 65], "width": 5, "mx": 0.01}), "no finer"),
        (pd.DataFrame({"age": [60], "qx": 0.01}), "age and mx"),
        (STANDARD.tolist(), "not this list"),
    ],
)
def test_an_unusable_standard_is_refused(standard, message):
    with pytest.raises(ml.DataError, match=message):
        ml.compare_rates(SIXTIES, standard)


@pytest.mark.filterwarnings("ignore::mortlab.MortlabWarning")
def test_the_continuity_correction_stops_at_zero():
    """Where half a death is expected, 10 (1 - exp(-0.5)) = 3.9 of ten cells should be above it, and 4 are."""
    table = pd.DataFrame({"age": range(10), "deaths": [1, 0, 0, 1, 0] * 2, "exposure": 5})
    tests = ml.compare_rates(table, pd.Series(0.1, range(10)))
    assert tests.loc["signs_approximate", ["statistic", "p_value"]].tolist() == [0, 1]
