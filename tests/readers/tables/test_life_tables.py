"""Life tables known by their numbers. Each is built here from a Gompertz law, and rounded as printed."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mortlab as ml

FINNISH = {"age": "Ikä", "lx": "Elossa", "dx": "Kuolleet", "qx": "Vaara", "Lx": "Vuodet", "ex": "Odote"}
OBSERVED = {"lx": "Alive", "dx": "Deaths", "Lx": "Person-years", "qx": "Risk of dying", "ex": "Years left"}


def life_table(level=1e-4, first=0, step=1):
    age = np.arange(0, 131)
    alive = 1e5 * np.exp(-level / 0.09 * np.expm1(0.09 * age) - 0.004 * (age > 0))
    to_live = ((alive + np.append(alive[1:], 0)) / 2)[::-1].cumsum()[::-1]
    lx, tx = alive[::step], to_live[::step]
    table = pd.DataFrame(
        {"age": age[::step], "lx": lx, "dx": -np.diff(lx, append=0), "Lx": -np.diff(tx, append=0)}
    )
    table = table.assign(qx=table["dx"] / lx, ex=tx / lx)
    return table[table["age"].between(first, 95)].round({"lx": 0, "dx": 0, "Lx": 0, "qx": 6, "ex": 2})


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    level=st.floats(3e-5, 3e-4),
    first=st.sampled_from([0, 20, 60]),
    order=st.permutations(["lx", "dx", "qx", "Lx", "ex"]),
    per=st.sampled_from([1, 1000]),
    style=st.sampled_from([(",", "."), (";", ","), ("\t", ".")]),
    names=st.sampled_from([FINNISH, OBSERVED]),
)
def test_in_any_language_order_and_scale(level, first, order, per, style, names):
    table = life_table(level, first)
    printed = table.assign(qx=(table["qx"] * per).round(6))[["age", *order]].rename(columns=names)
    with tempfile.TemporaryDirectory() as folder:
        printed.to_csv(path := Path(folder, "table.csv"), index=False, sep=style[0], decimal=style[1])
        read = ml.read(path)
    assert "deaths" not in read
    np.testing.assert_allclose(read[list(table)], table, atol=1e-12)


@pytest.mark.parametrize("columns", [["lx", "dx"], ["lx", "qx"], ["lx", "dx", "Lx"]])
def test_few_columns_are_enough(read, columns):
    table = life_table()
    found = read(table[["age", *columns]].rename(columns=FINNISH).to_csv(index=False))
    np.testing.assert_allclose(found["qx"], table["qx"] if "qx" in columns else table["dx"] / table["lx"])


def test_age_groups_and_row_numbers(read):
    table = life_table(first=60, step=5).reset_index(drop=True)
    with pytest.warns(ml.DataWarning, match="read as the group"):
        found = read(table.rename(columns=FINNISH).to_csv())
    np.testing.assert_allclose(found[list(table)], table)


def test_sexes_in_alternate_rows(read):
    table = pd.concat([life_table(5e-5).assign(sex="F"), life_table().assign(sex="M")])
    found = read(table.sort_values("age").rename(columns=OBSERVED).to_csv(index=False))
    np.testing.assert_allclose(found["qx"], table["qx"])


def test_naming_deaths_and_exposure_does_not_make_them_observed(read):
    text = life_table().rename(columns=FINNISH).to_csv(index=False)
    with pytest.warns(ml.DataWarning, match="those of a life table"):
        assert "deaths" not in read(text, columns={"age": "Ikä", "deaths": "Kuolleet", "exposure": "Vuodet"})


def test_two_tables_that_no_name_tells_apart(read):
    table = (
        life_table()
        .rename(columns=FINNISH)
        .join(life_table(5e-5).drop(columns="age").add_suffix(" (naiset)"))
    )
    with pytest.raises(ml.DataError, match="could both be lx"):
        read(table.to_csv(index=False))
    found = read(table.to_csv(index=False), columns={"lx": "lx (naiset)"})
    np.testing.assert_allclose(found["qx"], life_table(5e-5)["qx"])


def test_deaths_and_person_years_alone_are_doubted(read):
    with pytest.warns(ml.DataWarning, match="as in a life table"):
        read(life_table()[["age", "dx", "Lx"]].rename(columns=OBSERVED).to_csv(index=False))


@pytest.mark.parametrize(
    "content",
    [
        "age,deaths,exposure\n60,10,1000\n61,12,990\n62,15,978",
        "age,lives,deaths,exposure\n60,20,1,19.5\n61,19,1,18\n62,17,1,16.5",
        "age,lives,deaths,exposure\n60,5000,40,4900\n61,4800,50,4700\n62,4500,60,4400",
        "age,deaths,exposure,lx,dx\n60,3,300,100000,1000\n61,4,200,99000,1980\n62,3,100,97020,2911",
    ],
)
def test_observed_deaths_stay_observed(read, write, content):
    counts = ["deaths", "exposure"]
    np.testing.assert_array_equal(read(content)[counts], pd.read_csv(write(content))[counts])
