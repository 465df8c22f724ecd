import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import mortlab as ml
from mortlab.plots import life_table as plot

TABLE = ml.life_table(pd.DataFrame({"age": [0, 1, 2], "deaths": [1, 0, 5], "exposure": 10}), last="open")
Q = pd.Series({80: 0.2, 85: 0.5})


def drawn(figure):
    figure.canvas.draw()
    return {line.get_label(): line.get_xydata() for line in figure.axes[0].lines}


@pytest.mark.parametrize(
    ("name", "scale"), [("mx", "log"), ("qx", "log"), ("lx", "linear"), ("ex", "linear")]
)
def test_a_column_of_each_table(name, scale):
    figure = plot.column({"one": TABLE, r"$\frac$": TABLE}, name, title=r"$\frac$")
    np.testing.assert_array_equal(drawn(figure)["one"], TABLE[["age", name]])
    assert figure.axes[0].get_yscale() == scale


def test_the_verbs_take_a_life_table():
    life = ml.life_table(ml.load("Denmark", sex="male", years=(2000, 2012), source="bundled"))
    (ax,) = ml.plot(life).axes
    assert [line.get_label() for line in ax.lines][::5] == ["2000", "2012"]
    assert ax.lines[-1].get_ydata().tolist() == life["lx"][life["year"] == 2012].tolist()
    for verb in (ml.plot, ml.summary):
        with pytest.raises(ml.DataError, match="not a DataFrame"):
            verb(life[["age", "mx"]])


def test_a_rate_between_breaks_gets_a_dot():
    line = plot.column({"one": TABLE}, "mx", title="t").axes[0].lines[0]
    assert (line.get_marker(), line.get_markevery().tolist()) == (".", [True, False, True])


def test_trapezia_have_their_corners_on_the_curve():
    ax = Figure().subplots()
    assert plot.trapezium_rule(pd.Series([9, 8, 1]), [0, 2], title="t", ax=ax) is ax.figure
    assert drawn(ax.figure)["Trapezium rule"].tolist() == [[0, 9], [2, 1]]


def test_every_assumption_meets_the_table():
    lines = drawn(plot.interpolated_survival(Q, width=5, title="t"))
    assert len(lines) == 4
    for line in lines.values():
        np.testing.assert_allclose(np.interp([80, 85, 90], *line.T), [1, 0.8, 0.4])


def test_the_force_is_broken_between_intervals():
    age, force = drawn(plot.interpolated_force(Q, width=5, title="t"))["Constant force"].T
    np.testing.assert_allclose(force[age == 85], -np.log([0.8, 0.5]) / 5)
    assert np.isnan(age[np.argmax(age == 85) + 1])


def test_the_dot_marks_the_maximum_likelihood():
    """One death in four whole years: q = 1/4 under every assumption."""
    lives = pd.DataFrame({"entry": 0, "exit": 1, "planned_exit": 1, "died": [1, 0, 0, 0]})
    lines = plot.log_likelihood(lives, title="t").axes[0].lines
    assert [line.get_xdata()[line.get_markevery()[0]] for line in lines] == pytest.approx([0.25] * 3)


def test_refusals():
    with pytest.raises(ml.DataError, match="'mx', 'qx'"):
        plot.column({"one": TABLE}, "e", title="t")
    with pytest.raises(ml.DataError, match="steps of the width, 1"):
        plot.interpolated_force(Q, title="t")


def test_an_assumption_keeps_its_colour_whichever_others_are_drawn():
    q = pd.Series([0.1], [70])
    (alone,) = plot.interpolated_force(q, assumptions=["balducci"], title="").axes[0].lines
    among = plot.interpolated_survival(q, title="").axes[0].lines[2]
    assert to_hex(alone.get_color()) == to_hex(among.get_color())
