"""Numbers as people write them. The expected values are those typed into each file."""

import tempfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortlab as ml

NAMES = "age,deaths,exposure\n"


@given(
    cells=st.lists(st.tuples(st.integers(0, 10**4), st.integers(10**6, 10**9)), min_size=1, max_size=8),
    style=st.sampled_from(
        [(",", ".", ""), (";", ",", "."), ("\t", ".", ","), (";", ",", " "), ("|", ".", "'")]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_numbers_survive_any_style(cells, style, encoding):
    separator, decimal, thousands = style
    marks = str.maketrans({".": decimal, ",": thousands})
    rows = [(str(age), f"{d:,}", f"{e / 100:,.2f}") for age, (d, e) in enumerate(cells)]
    lines = [separator.join(cell.translate(marks) for cell in row) for row in [("x", "Dx", "ECx"), *rows]]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "table.csv")).write_text("\n".join(lines), encoding)
        table = ml.read(path)
    assert list(zip(table["deaths"], table["exposure"], strict=True)) == [(d, e / 100) for d, e in cells]


def test_a_count_of_people_shows_that_a_comma_marks_thousands(read):
    assert read(NAMES + '60,8,"7,620"\n61,"1,200","15,377"')["exposure"].tolist() == [7620, 15377]


@pytest.mark.parametrize("name", ["qx per 1000", "1000qx", "qx (‰)", '"q(x) x 1,000"'])
def test_a_scale_in_the_name_of_a_rate(read, name):
    assert read(f"age,{name}\n20,0.5")["qx"].tolist() == [0.0005]
