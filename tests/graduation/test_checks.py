import numpy as np
import pandas as pd
import pytest

import mortlab as ml
from mortlab.graduation.checks import check_table
from mortlab.graduation.crude import crude_rates

AGES = np.arange(20, 95)
CLEAN = pd.DataFrame({"age": AGES, "deaths": 1000.0, "exposure": 50_000.0})


def flagged(table):
    checks = check_table(table)
    return checks.loc[checks["flagged"], "finding"].to_dict()


def test_crude_intervals_match_r():
    """R 4.2: poisson.test(8, 762) and poisson.test(0, 100). An empty cell has no rate."""
    table = pd.DataFrame({"age": [60, 61, 62], "deaths": [8, 0, 0], "exposure": [762, 100, 0]})
    wanted = [[8 / 762, 0.004532588158, 0.020686600027], [0, 0, 0.03688879454], [np.nan] * 3]
    np.testing.assert_allclose(crude_rates(table), wanted)


def test_a_level_in_per_cent_is_refused():
    with pytest.raises(ml.DataError, match="above 0 and below 1"):
        crude_rates(CLEAN, level=95)


@pytest.mark.parametrize("sex", ["female", "male"])
def test_register_data_show_no_heaping_and_no_gaps(sex):
    assert set(flagged(ml.load("Denmark", sex=sex, years=2000, source="bundled"))) <= {"thin_cells"}


def test_missing_rows_and_empty_cells_are_both_gaps():
    table = CLEAN[~CLEAN["age"].between(40, 42)].copy()
    table.loc[table["age"] == 70, ["deaths", "exposure"]] = 0
    assert flagged(table) == {"gaps": "no row at ages 40–42; no exposure at ages 70"}


def test_age_groups_are_not_gaps_unless_their_width_is_unclear():
    assert flagged(CLEAN[::5].assign(width=5)) == {}
    with pytest.warns(ml.DataWarning, match="taken to start a group"):
        assert flagged(CLEAN[::5]) == {}
    assert "age groups" in flagged(CLEAN[::3])["gaps"]


def test_whipples_index_of_planted_heaping():
    """Half as many again at round ages: 500 × 1.5 / 5.5 = 136."""
    found = flagged(CLEAN.assign(deaths=np.where(AGES % 5, 1000, 1500)))
    assert list(found) == ["heaping_of_deaths"]
    assert "index is 136" in found["heaping_of_deaths"]


def test_a_high_index_from_few_deaths_is_put_down_to_chance():
    checks = check_table(CLEAN.assign(deaths=np.where(AGES % 5, 2, 3)))
    assert not checks.loc["heaping_of_deaths", "flagged"]
    assert "within chance" in checks.loc["heaping_of_deaths", "finding"]


def test_thin_cells_and_swapped_columns_name_their_ages():
    thin = CLEAN.assign(deaths=np.r_[0, 4, 5, np.full(len(AGES) - 3, 1000)])
    assert "(ages 20–21); no deaths in 1" in flagged(thin)["thin_cells"]
    swapped = CLEAN.rename(columns={"deaths": "exposure", "exposure": "deaths"})
    with pytest.warns(ml.DataWarning, match="swapped"):
        assert "ages 20–89" in flagged(swapped)["high_rates"]


@pytest.mark.parametrize(("round_ages", "heaped"), [(32.75, False), (32.8, True)])
def test_the_heaping_test_counts_every_death_in_its_blocks(round_ages, heaped):
    """R 4.2, prop.test(p = 0.2, "greater", correct = FALSE) on the 14 blocks: p = 0.0107 and 0.0099."""
    assert bool(flagged(CLEAN.assign(deaths=np.where(AGES % 5, 29, round_ages)))) == heaped
