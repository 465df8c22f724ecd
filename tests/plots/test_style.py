import matplotlib.pyplot as plt
import pytest

from mortlab import DataWarning
from mortlab.plots import _text, style
from mortlab.plots.style import heading, rate_axis


def test_small_rates_are_labelled_in_plain_decimals():
    figure, ax = plt.subplots()
    rate_axis(ax)
    ax.set_ylim(5e-7, 2)
    figure.canvas.draw()
    assert {"0.00001", "0.1", "1"} <= {label.get_text() for label in ax.get_yticklabels()}


def test_a_heading_starts_with_the_population_as_given_or_else_a_capital():
    assert heading("fund $a$", "crude rates") == r"fund \$a\$: crude rates"
    assert heading("", "fit of Gompertz's law") == "Fit of Gompertz's law"


def test_a_script_that_the_font_lacks_gets_one_note(monkeypatch):
    monkeypatch.setattr(_text, "_reported", set())
    with pytest.warns(UserWarning) as caught:
        figure, axes = style.panels(2)
        for ax, subject in zip(axes, ["crude rates", "fitted rates"], strict=True):
            ax.set_title(style.heading("東京, Ísland, Россия", subject))
        figure.canvas.draw()
    assert [each.category for each in caught] == [DataWarning]
    assert axes[0].get_title() == "□□, Ísland, Россия: crude rates"
