"""The tolerances of --check, from both sides: another machine's round-off passes, a change does not."""

import io
from pathlib import Path

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from mortlab.compendium.in_notebook.rendering import table_csv
from mortlab.compendium.record.comparing import (
    figure_difference,
    file_difference,
    table_difference,
    text_difference,
)
from mortlab.compendium.record.pictures import figure_png
from mortlab.plots.style import RC

AGES = np.arange(40, 100)
SIZES = st.floats(1e-200, 1e14) | st.integers(1, 10**9).map(float)


def table(value, digits=None):
    return table_csv(pd.DataFrame({"age": [60], "rate": [value]}), digits)


@given(SIZES, st.sampled_from([1, -1]), st.sampled_from([0.99, 1.01]), st.sampled_from([None, 4]))
def test_a_value_off_by_one_percent_is_caught(size, sign, factor, digits):
    assert "row 2 (60), rate" in table_difference(
        table(sign * size, digits), table(sign * size * factor, digits)
    )


@given(SIZES, st.floats(-1e-10, 1e-10))
def test_round_off_passes(size, error):
    assert table_difference(table(size), table(size * (1 + error))) == ""


@pytest.mark.parametrize(
    ("committed", "computed"),
    [
        ("0.123456", "0.123457"),
        ("0.1235", "0.1234"),
        ("0.1", "0.0999999"),
        ("1.5e-05", "1.49999e-05"),
        ("loglik -4,912,505.36", "loglik  -4,912,505.35"),
    ],
)
def test_a_last_digit_may_move(committed, computed):
    assert text_difference(committed, computed) == ""


@pytest.mark.parametrize(
    ("committed", "computed"),
    [
        ("in 2006", "in 2007"),
        ("12345 lives", "12346 lives"),
        ("-4912505.36", "-4912506.36"),
        ("0.52", "0.53"),
        ("0.5", "-0.5"),
        ("0.5", "nan"),
        ("0.5", ""),
        ("reproduced", "differs"),
        ("1 2", "1 2 3"),
    ],
)
def test_a_count_a_word_or_a_leading_digit_may_not(committed, computed):
    assert text_difference(committed, computed)
    assert text_difference(computed, committed)


def test_a_row_or_a_column_may_not_go():
    assert table_difference(b"a,b\n1,2\n3,4\n", b"a,b\n1,2\n") == "2 rows, now 1"
    assert table_difference(b"a,b\n1,2\n", b"a\n1\n") == "row 1 has 2 columns, now 1"


@pytest.mark.parametrize("name", ["a.png", "a.ipynb", "a.csv"])
def test_a_broken_file_is_a_difference(name):
    assert "cannot be read" in file_difference(Path(name), b"\xff<<<<<<< HEAD", b"{}")


def picture(thin=None, shift=0.0, unit=1.0, label="Gompertz, slope 0.09", **settings):
    with mpl.rc_context(RC | settings):
        figure, ax = plt.subplots()
        rates = unit * 1e-4 * np.exp(0.09 * AGES)
        ax.semilogy(AGES, rates * np.exp(0.1 * np.sin(AGES)), "o", label="Observed")
        ax.plot(AGES[5:-5] + shift, rates[5:-5], label=label)
        if thin:
            ax.plot(AGES[10:30], 1.5 * rates[10:30], **thin)
        ax.set(xlabel="Age (years)", ylabel="Death rate (per person-year)", title="Denmark, males, 2006")
        ax.legend()
        return figure_png(figure)


def pixels_only(png):
    buffer = io.BytesIO()
    Image.open(io.BytesIO(png)).convert("RGB").save(buffer, "png")
    return buffer.getvalue()


@pytest.fixture(scope="module")
def plain():
    return picture()


@pytest.mark.parametrize(
    "elsewhere",
    [{"shift": 0.02}, {"text.hinting": "no_hinting"}, {"figure.constrained_layout.w_pad": 0.05}],
    ids=["a curve moves within a pixel", "fonts are drawn otherwise", "the layout moves by a pixel"],
)
def test_another_machines_pixels_pass(plain, elsewhere):
    other = picture(**elsewhere)
    assert pixels_only(other) != pixels_only(plain)
    assert figure_difference(plain, other) == ""


def test_a_missing_thin_curve_is_caught_by_the_pixels_alone(plain):
    committed = pixels_only(picture(thin={"linewidth": 0.5, "color": "grey"}))
    assert "pixels have no match" in figure_difference(committed, plain)
    assert "pixels have no match" in figure_difference(plain, committed)


def test_a_curve_too_faint_for_the_pixels_is_caught_by_the_list_of_contents(plain):
    committed = picture(thin={"linewidth": 0.2, "alpha": 0.1})
    assert figure_difference(pixels_only(committed), plain) == ""
    assert figure_difference(committed, plain).startswith("panel 1: 'curves 3;")


def test_a_moved_curve_another_scale_and_a_changed_number_in_a_legend_are_caught(plain):
    assert "pixels have no match" in figure_difference(plain, picture(shift=1.0))
    assert figure_difference(plain, picture(unit=1.01)).startswith("panel 1")
    assert "slope 0.08" in figure_difference(plain, picture(label="Gompertz, slope 0.08"))
