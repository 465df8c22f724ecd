import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortlab as ml


@pytest.fixture
def read(tmp_path):
    def from_text(text):
        (tmp_path / "rates.csv").write_text(text)
        return ml.read(tmp_path / "rates.csv")

    return from_text


def test_q0_stays_and_gets_an_infants_a(read):
    life = ml.life_table(read("age,qx\n0,0.06486\n1,0.00999\n2,0.00470\n"), last="closed")
    assert life.qx.tolist() == [0.06486, 0.00999, 0.00470]
    assert life.lx[1] == pytest.approx(93514)
    assert 0.2 < life.ax[0] < 0.32
    assert life.mx[0] == pytest.approx(life.dx[0] / life.Lx[0])


def test_a_printed_l0_gives_the_infants_a():
    """By hand: (91,000 - 85,000) / 15,000."""
    table = pd.DataFrame({"age": [0, 1], "qx": [0.15, 0.04], "lx": [100_000, 85_000], "Lx": [91_000, 83_300]})
    life = ml.life_table(table, last="closed")
    assert life.ax.tolist() == pytest.approx([0.4, 0.5])
    assert life.mx[0] == pytest.approx(15 / 91)


def test_abridged_qx_stay(read):
    life = ml.life_table(read("age,qx\n80-84,0.53358\n85-89,0.66955\n90-94,0.74641\n"), last="closed")
    assert life.qx.tolist() == [0.53358, 0.66955, 0.74641]
    assert life.ex_to_age[0] == 95


def test_mx_with_an_open_group(read):
    """By hand: e98 = 1/1.15 + (0.85/1.15) (1/1.2 + (0.8/1.2) 2)."""
    life = ml.life_table(read("age,mx\n98,0.3\n99,0.4\n100+,0.5\n"))
    assert life.mx.tolist() == [0.3, 0.4, 0.5]
    assert life.ex[0] == pytest.approx(2.471014, abs=1e-6)


def test_a_last_q_of_one_takes_its_printed_expectation(read):
    table = read("age,qx,lx,ex\n98,0.30,1000,2.55\n99,0.32,700,2.43\n100,1,476,2.34\n")
    life = ml.life_table(table)
    assert life[["qx", "lx", "ex"]].equals(table[["qx", "lx", "ex"]].astype(float))
    assert life.mx[2] == pytest.approx(1 / 2.34)
    assert ml.life_table(table, radix=1).lx.tolist() == pytest.approx([1, 0.7, 0.476])


def test_an_open_group_without_a_rate_stays_unknown():
    table = pd.DataFrame({"age": [70, 75, 80, 85], "qx": [0.2, 0.3, 0.5, 1]})
    with pytest.warns(ml.DataWarning, match="how long those who reach age 85 live"):
        life = ml.life_table(table)
    assert life.qx.tolist() == [0.2, 0.3, 0.5, 1]
    assert life.lx[3] == pytest.approx(28_000)
    assert life.loc[3, ["mx", "ex"]].isna().all() and life.ex_to_age[0] == 85
    extended = ml.life_table(table, extend="kannisto")
    assert extended.qx[:3].tolist() == [0.2, 0.3, 0.5]
    assert 3 < extended.ex[3] < 6


def test_rates_that_stop_early_are_closed_unless_their_expectation_is_printed():
    table = pd.DataFrame({"age": [60, 61], "qx": [0.01, 0.02]})
    with pytest.warns(ml.DataWarning, match="to age 62 only"):
        assert ml.life_table(table).ex.tolist() == pytest.approx([0.995 + 0.99 * 0.99, 0.99])
    life = ml.life_table(table.assign(ex=[np.nan, 20]))
    assert life.ex.tolist() == pytest.approx([0.995 + 0.99 * 20, 20])
    assert "ex_to_age" not in life


def test_a_printed_table_comes_back_unchanged(hmd):
    published = hmd(1952)[1].assign(age=range(111))
    life = ml.life_table(published)
    pd.testing.assert_frame_equal(life, published[list(life)], check_dtype=False, check_exact=True)


def test_edited_rates_are_not_hidden_behind_the_printed_columns(read):
    life = ml.life_table(ml.load("Denmark", sex="male", years=2012, source="bundled"))
    heavier = life[["age", "mx", "ex"]].assign(mx=life.mx * 1.05, open_interval=life.age == 99)
    with pytest.warns(ml.DataWarning, match="ex do not follow from the rates"):
        assert ml.life_table(heavier).ex[0] < life.ex[0] - 0.3
    with pytest.warns(ml.DataWarning, match="mx and qx disagree"):
        ml.life_table(life[["age", "mx", "qx"]].assign(mx=life.mx * 1.2))
    scaled = read("age,qx\n60,0.01\n61,0.02\n")
    scaled["mx"] *= 1.1
    with pytest.raises(ml.DataError, match="no longer agree at age 60"):
        ml.life_table(scaled)


def test_missing_rates_are_named():
    table = pd.DataFrame({"age": range(59, 64), "mx": [None, 0.1, None, 0.3, None]})
    with pytest.warns(ml.DataWarning) as caught:
        life = ml.life_table(table, last="open")
    assert life.mx.tolist() == pytest.approx([0.1, 0.2, 0.3])
    assert (len(life.attrs["notes"]), len(caught)) == (3, 2)  # a later start moves no expectation


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"qx": [0.1, 1.2]}, "qx must be a number from 0 to 1, not 1.2 at age 61"),
        ({"mx": [-0.1, 0.1]}, "at age 60"),
        ({"mx": [0.1, "x"]}, "not 'x' at age 61"),
        ({"mx": [None, None]}, "no rate"),
        ({"mx": 0.1, "ax": [0.5, 3]}, "ax at age 61"),
    ],
)
def test_refusals(columns, message):
    with pytest.raises(ml.DataError, match=message):
        ml.life_table(pd.DataFrame({"age": [60, 61], **columns}), last="closed")


@given(st.lists(st.tuples(st.sampled_from([1, 4, 5, 10]), st.floats(0, 0.3)), min_size=1, max_size=6))
def test_m_to_q_and_back(rows):
    width, m = np.array(rows).T
    table = pd.DataFrame({"age": np.cumsum(width) - width, "width": width, "mx": m})
    there = ml.life_table(table, last="closed")
    back = ml.life_table(table.drop(columns="mx").assign(qx=there.qx), last="closed")
    assert back.qx.equals(there.qx)
    np.testing.assert_allclose(back.mx, m, rtol=1e-3, atol=1e-9)


@pytest.mark.parametrize("columns", [["ex"], []])
def test_a_last_lx_that_holds_all_later_years_comes_back(columns):
    """As the Australian Bureau of Statistics prints it, beside a q for one year."""
    table = pd.DataFrame({"age": [98, 99, 100], "qx": [0.2, 0.25, 0.3], "lx": [1000, 800, 600]})
    table = table.assign(Lx=[900, 700, 1500], ex=[3.1, 2.75, 2.5])
    life = ml.life_table(table[["age", "qx", "lx", "Lx", *columns]])
    assert life["Lx"].tolist() == [900, 700, 1500]
    assert life["Tx"].tolist() == pytest.approx([3100, 2200, 1500])


def test_a_table_that_runs_past_its_last_survivor_has_its_expectations_checked():
    table = pd.DataFrame({"age": range(100, 105), "qx": [0.5, 0.5, 1, 1, 1], "lx": [400, 200, 100, 0, 0]})
    assert ml.life_table(table.assign(ex=[1.3, 1, 0.5, 0, 0]))["ex"][0] == 1.3
    with pytest.warns(ml.DataWarning, match="ex do not follow"):
        assert ml.life_table(table.assign(ex=[0.75, 0.5, 0, 0, 0]))["ex"][0] == pytest.approx(1.25)
