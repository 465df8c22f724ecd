import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_hex

import mortlab as ml


@pytest.fixture(scope="module")
def result():
    women = ml.load("Denmark", sex="female", years=(1974, 2012), ages=(40, 98), source="bundled")
    return ml.sizer_maps.misfit_map(women.assign(population="Fund $A_$"), draws=19)


def test_each_cell_has_the_colour_that_the_legend_gives_it(result):
    ax = ml.plots.misfit.sign_map(result).axes[0]
    legend = {to_hex(patch.get_facecolor()): patch.get_label() for patch in ax.get_legend().get_patches()}
    mesh = ax.collections[0]
    drawn = [legend[to_hex(colour)] for colour in mesh.to_rgba(mesh.get_array()).reshape(-1, 4)]
    sign = result.signs.stack().map({1: "Too many", -1: "Too few", 0: "Neither"})
    along = result.along.stack().map({"cohort": ", along a cohort", "age": ", along an age"})
    assert drawn == sign.add(along, fill_value="").tolist() and len(set(drawn)) == 5


def test_the_deviations_stand_beside_the_map_by_year_and_age(result):
    figure = ml.plot(result)
    figure.canvas.draw()
    left, right, _ = figure.axes
    assert left.axis() == right.axis() == (1973.5, 2012.5, 39.5, 98.5)
    np.testing.assert_allclose(left.collections[0].get_array(), result.deaths / result.expected - 1)
    assert figure.get_suptitle().startswith(r"Fund \$A_\$, females, 1974–2012")


def test_it_goes_on_the_axes_given(result):
    figure, axes = plt.subplots(1, 2)
    assert ml.plot(result, ax=axes) is figure
    with pytest.raises(ml.DataError, match="two axes"):
        ml.plot(result, ax=axes[0])


def test_axes_in_a_grid_serve_the_pair_but_not_the_map_alone(result):
    figure, grid = plt.subplots(1, 2, squeeze=False)
    assert ml.plot(result, ax=grid) is figure
    with pytest.raises(ml.DataError, match="needs one Matplotlib Axes"):
        ml.plots.misfit.sign_map(result, ax=grid)
