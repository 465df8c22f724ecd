"""Rates and life tables. Derived values follow from m = q / (n - (n - a) q)."""

import pytest
from pytest import approx

import mortlab as ml


def test_each_rate_follows_from_the_other(read):
    assert read("age,qx\n60,0.4")["mx"].tolist() == approx([0.5])
    assert read("age,mx\n60,0.5")["qx"].tolist() == approx([0.4])
    assert read("age,qx,ax\n0,0.5,0.2")["mx"].tolist() == approx([0.5 / 0.6])


def test_survivors_alone_give_the_rates(read):
    assert read("x,lx\n0,1000\n1,900\n2+,450")["qx"].tolist() == approx([0.1, 0.5, 1])


def test_an_abridged_table_has_wide_groups(read):
    table = read("age,nqx,ex\n0,0.1,9\n1,0.4,9\n5,0.4,9\n10,1,8")
    assert table["mx"].tolist() == approx([0.1 / 0.95, 0.5 / 4, 0.5 / 5, 1 / 8])
    assert table["open_interval"].tolist() == [False, False, False, True]


def test_one_year_rates_at_every_fifth_age_stay_single(read):
    assert "width" not in read("age,mx,qx\n60,0.5,0.4\n65,0.5,0.4\n70,0.5,0.4")


def test_dx_in_a_life_table_is_not_taken_for_observed_deaths(read):
    text = "x,lx,dx\n0,1000,100\n1,900,450"
    with pytest.raises(ml.DataError, match=r"'dx' is ambiguous.* columns={'lx': 'lx'}"):
        read(text)
    assert read(text, columns={"lx": "lx"})["qx"].tolist() == approx([0.1, 0.5])


@pytest.mark.parametrize("order", [1, -1])
def test_commutation_columns_are_left_out(read, order):
    names = ["x", "q(x)", "l(x)", "d(x)", "L(x)", "D(x)", "M(x)", "N(x)", "a(x)"]
    values = ["0", "0.4", "1000", "400", "800", "977", "438", "2499", "24.9"]
    table = read(f"Males\n{','.join(names[::order])}\n{','.join(values[::order])}")
    assert table.to_dict("records") == [
        {"sex": "male", "age": 0, "mx": 0.5, "qx": 0.4, "lx": 1000, "dx": 400, "Lx": 800}
    ]


def test_columns_named_only_by_sex(read):
    text = "age,Male,Female\n60,0.2,0.1"
    with pytest.raises(ml.DataError, match="nothing says what column 'Male' holds"):
        read(text)
    assert read(text, columns={"male qx": "Male", "female qx": "Female"})["qx"].tolist() == [0.1, 0.2]


def test_a_missing_rate_is_pointed_out(read):
    with pytest.warns(ml.DataWarning, match="no rate at age 61"):
        read("age,qx\n60,0.1\n61,n/a")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("age,qx\n60,0.5\n61,8.2", "row 3.* above 1.* per 1,000"),
        ("age,mx\n60,7.5\n61,8.2", "most rates are above 1"),
        ("age,qx\n60,\n61,", "no row has a value of qx"),
        ("age,lx\n60,900\n61,950", "row 2 .age 60.: lx rises"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(ml.DataError, match=message):
        read(content)
