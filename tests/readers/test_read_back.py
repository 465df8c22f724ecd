"""What mortlab bundles or writes can be read again."""

from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import mortlab as ml
from mortlab.compendium.in_notebook.rendering import table_csv
from mortlab.graduation.fit import graduated_table

DATA = Path(__file__).parents[2] / "data"


@pytest.fixture(scope="module")
def denmark():
    return ml.load("Denmark", sex="male", years=2010, source="bundled")


def test_the_bundled_file_equals_the_loaded_table():
    table = ml.read(DATA / "denmark.csv")
    assert_frame_equal(table, ml.load("Denmark", source="bundled")[list(table)], check_dtype=False)


def test_the_bundled_records():
    assert ml.read(DATA / "course_six_lives.csv")["id"].tolist() == list("123456")


def test_a_written_table_with_a_label_that_looks_like_a_formula(read, denmark):
    table = denmark.assign(population="=1+1")
    assert_frame_equal(read(table_csv(table)), table, check_dtype=False)


def test_a_written_life_table(read, denmark):
    life = ml.life_table(denmark)
    assert_frame_equal(read(table_csv(life))[list(life)], life)


def test_a_written_graduation_gives_its_rates(read, denmark):
    graduated = graduated_table(ml.graduate(denmark[denmark["age"].between(60, 89)], "gompertz"))
    six_digits = graduated[["mx", "qx"]].map(lambda value: float(f"{value:.6g}"))
    np.testing.assert_allclose(read(table_csv(graduated))[["mx", "qx"]], six_digits, rtol=1e-12)
