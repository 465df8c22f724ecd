from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest

import mortlab as ml
from mortlab.mixture.deaths import death_curves
from mortlab.plots import mixture as plot


@pytest.fixture(scope="module")
def table():
    return ml.load("Denmark", sex="male", years=(1980, 1985), source="bundled")


@pytest.fixture(scope="module")
def fit(table):
    return ml.fit_mixture_trend(death_curves(table, open_ages={1980: 85}), degrees=1, starts=3)


def lines(ax):
    return {line.get_label().split(" (")[0]: line for line in ax.lines}


@pytest.mark.parametrize("log", [False, True])
def test_components_add_up_and_leave_out_the_open_class(fit, log):
    figure = plot.components(fit.yearly[1980], title=r"Fund $\a$", log=log)
    figure.canvas.draw()  # fails if the title is read as a formula
    drawn = lines(figure.axes[0])
    total = sum(drawn[name].get_ydata() for name in ("Infant", "Premature", "Adult"))
    np.testing.assert_allclose(total, drawn["Mixture"].get_ydata())
    assert drawn["Life table"].get_xdata().max() == 84
    assert (figure.axes[0].get_yscale() == "log") == log


def test_trends_mark_the_years_that_close_early(fit):
    figure = plot.trends(fit.yearly, {"Trend": fit.params}, title="Denmark")
    assert len(figure.axes) == 8
    drawn = lines(figure.axes[-1])
    assert list(drawn["Separate fit, open at 85 or earlier"].get_xdata()) == [1980]
    np.testing.assert_array_equal(drawn["Trend"].get_ydata(), fit.params["lambda_M"])


def test_every_start_is_drawn_into_the_given_axes(fit):
    figure, ax = plt.subplots()
    assert plot.start_paths({"Three": fit}, title="Denmark", parameters="xi_M", ax=ax) is figure
    for collection, initial in zip(ax.collections, (True, False), strict=True):
        paths = np.array(collection.get_segments())[..., 1].T
        np.testing.assert_allclose(paths, fit.paths("xi_M", initial=initial))


def test_starts_beyond_the_limits_are_counted_and_do_not_flatten_the_panel(fit):
    far = replace(fit, drawn=fit.drawn + 1e4)
    (ax,) = plot.start_paths({"Far": far}, title="Denmark", parameters="xi_M").axes
    assert 70 < ax.get_ylim()[0] < ax.get_ylim()[1] < 110
    assert ax.texts[0].get_text() == "Out of range: 3 of 3 starts, 0 ends"


def test_fitted_years_show_the_deaths_inside_the_open_class(fit, table):
    figure = plot.fitted_years(fit, [1980, 1985], title="Denmark", complete=death_curves(table))
    assert figure.axes[0].get_title("left") == "1980, open class 85+"
    assert list(lines(figure.axes[0])["In the open class"].get_xdata()) == list(range(85, 99))


def test_other_parameters_are_drawn_over_the_same_deaths(fit):
    year = fit.yearly[1985]
    params = year.params.copy()
    params["eta"] = 0.25
    drawn = lines(ml.plot(year, params=params).axes[0])
    assert drawn["Infant"].get_label() == "Infant (25.0%)"
    assert drawn["Infant"].get_ydata().sum() == pytest.approx(25_000)
    np.testing.assert_array_equal(drawn["Life table"].get_ydata(), year.curves["observed"].iloc[:-1])


def test_the_drift_sets_the_premature_share_beside_the_young_deaths(fit):
    drawn = lines(plot.premature_drift(fit, title="Denmark").axes[0])
    np.testing.assert_allclose(drawn["Deaths at 15–49"].get_ydata(), fit.yearly.dx.iloc[15:50].sum() / 1000)
    np.testing.assert_allclose(
        drawn["Premature component"].get_ydata(), 100 * fit.params.eval("(1 - eta) * alpha")
    )


def test_impossible_requests_are_refused(fit):
    for draw, message in (
        (lambda: plot.trends(fit.yearly, title="", ax=plt.gca()), "holds one panel"),
        (lambda: plot.trends(fit.yearly, title="", parameters=["xi"]), "parameter must be .* not 'xi'"),
        (lambda: plot.fitted_years(fit, [], title=""), "nothing to draw"),
        (lambda: plot.fitted_years(fit, [1999], title=""), "no year 1999"),
    ):
        with pytest.raises(ml.DataError, match=message):
            draw()
