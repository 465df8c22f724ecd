import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from scipy.spatial.distance import pdist

import mortlab as ml
from mortlab.plots import sizer as plot
from mortlab.plots.sizer_study import false_alarms
from mortlab.sizer_maps import study

AGES = np.arange(40, 100)
BUMPY = pd.DataFrame({"age": AGES, "deaths": 1000 * study.bump(AGES, 0.5, 70, 3), "exposure": 1e5})


def test_each_pixel_has_the_colour_that_the_legend_gives_its_sign():
    result = ml.sizer(BUMPY)
    ax = plot.sign_map(result).axes[0]
    legend = {
        patch.get_label().lower(): to_hex(patch.get_facecolor()) for patch in ax.get_legend().get_patches()
    }
    mesh = ax.collections[0]
    drawn = [to_hex(colour) for colour in mesh.to_rgba(mesh.get_array()).reshape(-1, 4)]
    names = pd.Series(result.signs.to_numpy().ravel()).map({1: "rising", -1: "falling", 0: "neither"})
    assert drawn == names.fillna("too sparse").map(legend).tolist() and len(set(drawn)) == 4
    assert ax.lines[0].get_xdata() == pytest.approx([70])


def test_the_family_stands_above_the_map_with_a_curve_for_each_bandwidth():
    figure = plot.family_and_map(ml.sizer(BUMPY.assign(population="Fund $A_$"), bandwidths=7))
    figure.canvas.draw()
    above, below = figure.axes
    assert above.get_position().y0 > below.get_position().y1 and above.get_xlim() == below.get_xlim()
    assert len(above.collections[0].get_paths()) == 7 and above.get_yscale() == "log"
    assert above.get_title(loc="left") == r"Fund \$A_\$"


@pytest.mark.filterwarnings("ignore::mortlab.FitWarning")
@pytest.mark.parametrize("params", [{}, {"a0": 11.76, "a1": -0.1419, "a2": 0.001572, "sigma2": 0.12}])
def test_a_fit_is_drawn_by_age_with_its_cumulative_hazard_on_top(params):
    """The second law is that of Finnish men in 1918, whose Λ is 99 at age 40 and 101 at age 80."""
    fit = ml.fit_frailty(ml.load("Denmark", sex="female", years=2006, ages=(40, 98), source="bundled"))
    fit = fit.at({**fit.params, **params})
    ax = ml.plot(ml.sizer(fit)).axes[0]
    assert (ax.get_xscale(), ax.get_xlim()) == ("linear", (39.5, 98.5))
    ages, values = np.array([(text.xy[0], float(text.get_text())) for text in ax.texts[:-1]]).T
    assert len(set(values)) == 6 and values == pytest.approx(fit.cumulative_hazard(ages + 0.5), rel=0.05)


def test_hatching_covers_the_windows_that_reach_beyond_the_data():
    fit = ml.fit_frailty(ml.load("Denmark", sex="female", years=2006, ages=(40, 98), source="bundled"))
    ax = plot.sign_map(ml.sizer(fit, draws=19)).axes[0]
    (hatched,) = (each.get_paths()[0] for each in ax.collections if each.get_label() == "Cut window")
    for age, end in {55: 40, 80: 40, 96: 98}.items():
        room = np.ptp(fit.cumulative_hazard([age + 0.5, end + 0.5]))
        assert hatched.contains_points([(age, 0.9 * room), (age, 1.1 * room)]).tolist() == [False, True]


def test_markers_of_features_close_together_do_not_overlap():
    zigzag = 1 + 0.5 * np.isin(np.arange(110), [40, 43, 46])
    table = pd.DataFrame({"age": np.arange(110), "deaths": 1e4 * zigzag, "exposure": 1e6})
    figure = plot.family_and_map(dict.fromkeys("ab", ml.sizer(table, draws=19)))
    ax = figure.axes[-1]
    points = np.vstack([ax.transData.transform(line.get_xydata()) for line in ax.lines]) * 72 / figure.dpi
    assert len(points) >= 4 and pdist(points, "chebyshev").min() > 7, "a marker is 6 points, and its edge"


@pytest.mark.parametrize("log", [True, False])
def test_one_bandwidth_shows_its_curve_and_its_row(log):
    result = ml.sizer(BUMPY, bandwidths=[2, 5, 20])
    ax = plot.at_bandwidth(result, 6, log=log).axes[0]
    assert ax.lines[-1].get_ydata() == pytest.approx(result.hazard.loc[5].to_numpy())
    assert ax.collections[0].get_array().ravel().tolist() == result.signs.loc[5].tolist()
    assert ax.get_title("left").endswith("bandwidth 5")


@pytest.mark.filterwarnings("ignore:The whole map is grey")
@pytest.mark.parametrize(
    ("deaths", "options"), [(0, {}), (0.01, {}), (100, {"bandwidths": [5], "locations": [70]})]
)
def test_grey_and_tiny_maps_are_drawn_with_finite_axes(deaths, options):
    figure = plot.family_and_map(ml.sizer(BUMPY.assign(deaths=deaths), **options))
    figure.canvas.draw()
    assert np.isfinite([ax.axis() for ax in figure.axes]).all()


def test_maps_go_side_by_side_on_the_axes_given():
    result = ml.sizer(BUMPY)
    figure, axes = plt.subplots(2, 2)
    assert plot.family_and_map({"one": result, "two": result}, ax=axes.T) is figure
    assert axes[0, 1].get_title(loc="left").endswith("two")
    with pytest.raises(ml.DataError, match="two axes for each"):
        plot.family_and_map(result, ax=axes[0, 0])


def test_false_alarms_of_six_recipes_are_marked_at_their_rates():
    maps = pd.DataFrame({recipe: np.arange(25) < row for row, recipe in enumerate(study.RECIPES)})
    ax = false_alarms(study.alarm_rates({"here": maps})).axes[0]
    assert ax.lines[0].get_xdata().tolist() == pytest.approx(np.array([12, 2, 1, 3, 10, 24]) / 25)
    assert [label.get_text() for label in ax.get_yticklabels()] == list(study.NAMED_RECIPES)
