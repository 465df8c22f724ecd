"""Small invented files in the shapes that publishers and users have. The values are those typed into each."""

from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import mortlab as ml

CASES = Path(__file__).parent / "cases"


def read(*names, **options):
    return ml.read(*(CASES / name for name in names), **options)


def rows(table, *names):
    return list(table[list(names)].itertuples(index=False, name=None))


def test_one_known_status_code_does_not_settle_the_other():
    with pytest.raises(ml.DataError, match=r"'1' .* status_codes=\{'1': \.\.\.\}"):
        read("status_1_2.csv", status_codes={"2": True})
    assert read("status_1_2.csv", status_codes={1: False, 2: True})["died"].tolist() == [False, True, False]


def test_a_column_of_censoring_is_not_one_of_deaths():
    with pytest.raises(ml.DataError, match="status_codes="):
        read("censored.csv", columns={"status": "censored"})
    records = read("censored.csv", columns={"status": "censored"}, status_codes={0: True, 1: False})
    assert records["died"].tolist() == [False, True, False]


def test_decimal_years():
    records = read("decimal_years.csv")
    assert records["birth"][0] == pd.Timestamp("1944-07-02")
    table = ml.exposure_from_records(records)
    assert table[["deaths", "exposure"]].sum().tolist() == approx([1, 15.5], abs=0.01)
    with pytest.warns(ml.DataWarning, match="date_origin was not used"):
        assert read("decimal_years.csv", date_origin="excel").equals(records)


def test_records_by_age():
    table = read("records_by_age.csv", sex="female")
    assert rows(table, "age", "deaths", "exposure") == [(70, 0, 0.5), (71, 0, 2), (72, 1, 1.25)]


@pytest.mark.parametrize(
    ("name", "qx"),
    [
        ("life_table_in_words.csv", [0.004, 0.0003, 0.0002]),
        ("istat_shape.csv", [0.003, 0.0002006, 0.00015048]),
        ("destatis_shape.csv", [0.0027, 0.0002, 0.0001, 0.0031, 0.0002, 0.0001]),
        ("side_by_side.csv", [0.005, 0.0005, 0.0002, 0.0002]),
        ("abridged_q_open.csv", [0.2, 0.3, 0.5, 1]),
        ("q0_changes.csv", [0.05, 0.004, 0.002]),
    ],
)
def test_rates(name, qx):
    table = read(name)
    assert table["qx"].tolist() == approx(qx)
    assert "deaths" not in table
    assert {"mx", "qx"} & set(table.attrs["given"]) == {"qx"}


def test_naming_the_person_years_does_not_make_a_life_table_observed():
    with pytest.warns(ml.DataWarning, match="those of a life table"):
        assert read("istat_shape.csv", columns={"exposure": "Anni vissuti"}).equals(read("istat_shape.csv"))


def test_naming_a_column_of_tables_side_by_side():
    assert read("side_by_side.csv", columns={"Lx": "Lx"})["Lx"].tolist() == [99600, 99475, 99440, 99420]


def test_a_last_row_with_q_of_1_is_open():
    assert rows(read("last_q_is_1.csv"), "open_interval", "mx")[-1] == (True, approx(1 / 2.34))
    assert read("abridged_q_open.csv")["mx"].isna().tolist() == [False, False, False, True]


def test_a_title_gives_the_sex():
    assert rows(read("title_names_sex.csv"), "sex", "age") == [("male", 60), ("male", 61)]
    assert rows(read("destatis_shape.csv", ages=0), "sex", "period")[0] == ("female", "2020-2022")


@pytest.mark.parametrize(
    ("name", "column", "values"),
    [("age_nearest.csv", "deaths", [5, 6]), ("soa_shape.csv", "qx", [0.002, 0.0004, 0.0003])],
)
def test_age_nearest_birthday(name, column, values):
    with pytest.warns(ml.DataWarning, match="age nearest birthday.* half a year"):
        table = read(name)
    assert table[column].tolist() == values
    assert table.attrs["age_basis"] == "nearest"


@pytest.mark.parametrize(("ages", "notes"), [(None, 2), ((83, 84), 1)])
def test_wonder(ages, notes):
    with pytest.warns(ml.DataWarning, match=r"unknown age|population are not given .*age 85") as caught:
        table = read("wonder_shape.txt", ages=ages)
    assert rows(table, "age", "deaths", "exposure") == [(83, 650, 11000), (84, 700, 10000)]
    assert len(caught) == notes


def test_eurostat():
    with pytest.warns(ml.DataWarning, match="open age class was taken to start at 2"):
        table = read("eurostat_shape.csv", columns={"population_count": "Value"}, sex="male", years=2016)
    expected = [(0, 6000, False), (1, 6100, False), (2, 500, True)]
    assert rows(table, "age", "population_count", "open_interval") == expected


def test_matrices():
    table = read("matrix_Dxt.csv", "matrix_Ext.csv")
    expected = [(2010, 60, 50, 5000), (2010, 61, 55, 4900), (2011, 60, 48, 5100), (2011, 61, 52, 4950)]
    assert rows(table, *table) == expected


def test_a_further_dimension():
    table = read("extra_dimension.csv", add_up="Duration")
    assert rows(table, *table) == [(60, 5, 1000), (61, 9, 1800)]


def test_labels_that_differ_in_the_kind_of_space():
    assert set(read("nbsp_label.csv")["population"]) == {"North scheme"}
