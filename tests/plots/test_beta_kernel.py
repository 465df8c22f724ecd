import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mortlab as ml
from mortlab.beta_kernel.diagnostics import accident_hump, cv_scores, kernel_weights
from mortlab.beta_kernel.serial_dependence import autocorrelogram, autodependogram
from mortlab.plots import beta_kernel as plot
from mortlab.plots import beta_kernel_diagnostics as diagnose

SCHEDULE = ml.graduate_kernel(ml.load("Denmark", "male", 1980, (5, 50), "bundled"), bandwidth=0.005)
SURFACE = ml.graduate_kernel(ml.load("Denmark", "male", (1980, 1989), (50, 61), "bundled"), bandwidth=0.02)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_schedule_shows_its_rates_and_bands():
    (ax,) = plot.rates(SCHEDULE, bands=["pointwise", "bonferroni", "sidak"], level=0.9).axes
    assert_allclose([line.get_ydata() for line in ax.lines], [SCHEDULE.observed, SCHEDULE.fitted])
    for shape, band in zip(ax.collections, ["pointwise", "bonferroni", "sidak"], strict=True):
        assert shape.get_paths()[0].vertices[:, 1].max() == SCHEDULE.interval(band, level=0.9)[1].max()
    assert legend(ax)[2:] == [
        f"90% {name} (the paper's)" for name in ("pointwise", "Bonferroni band", "Šidák band")
    ]
    assert ax.get_yscale() == "log" and "Denmark, males, 1980" in ax.get_title("left")


@pytest.mark.parametrize("by", ["age", "year"])
@pytest.mark.parametrize("style", ["curves", "level", "surface"])
@pytest.mark.parametrize(
    ("draw", "options", "values"),
    [
        (plot.rates, {"show": "observed"}, SURFACE.observed),
        (plot.rates, {"show": "fitted"}, SURFACE.fitted),
        (plot.exposure, {}, SURFACE.exposure),
        (plot.residuals, {"views": "position", "kind": "deviance"}, SURFACE.residuals("deviance")),
    ],
    ids=["observed", "fitted", "exposure", "residuals"],
)
def test_every_view_of_a_surface_draws_its_values(draw, options, values, style, by):
    ax = draw(SURFACE, style=style, by=by, **options).axes[0]
    expected = values.T if by == "age" else values
    assert by in ax.get_xlabel().lower() and "Denmark" in ax.get_title("left") + ax.get_title()
    if style == "curves":
        assert_allclose([line.get_ydata() for line in ax.lines[: len(expected)]], expected)
    elif style == "level":
        assert_allclose(ax.collections[0].get_array(), expected)
    else:
        heights = np.log10(values) if draw is plot.rates else values
        assert_allclose(ax.get_zlim(), [heights.min(axis=None), heights.max(axis=None)])


def test_the_usual_figure_has_local_limits():
    (shape,) = ml.plot(SCHEDULE).axes[0].collections
    assert shape.get_paths()[0].vertices[:, 1].max() == SCHEDULE.interval("local")[1].max()


def test_a_level_plot_centres_each_cell_on_its_age_and_year():
    assert plot.exposure(SURFACE).axes[0].axis() == (49.5, 61.5, 1979.5, 1989.5)


def test_one_age_of_a_surface_runs_along_the_years():
    (ax,) = plot.rates(SURFACE, ages=55).axes
    assert_allclose(ax.lines[1].get_xydata().T, [SURFACE.fitted.columns, SURFACE.fitted.loc[55]])
    assert "age 55" in ax.get_title("left") and "kernel's average" in legend(ax)[2]


def test_three_residual_views_go_on_the_callers_axes():
    figure, axes = plt.subplots(1, 3)
    assert plot.residuals(SCHEDULE, ax=axes) is figure
    grid, density = axes[0].lines[0].get_xydata().T
    assert np.trapezoid(density, grid) == pytest.approx(1, abs=1e-3)
    assert_allclose(axes[2].lines[0].get_xydata().T, [SCHEDULE.fitted, SCHEDULE.residuals("pearson")])


@pytest.mark.parametrize(
    ("fit", "options", "values"),
    [
        (SCHEDULE, {}, SCHEDULE.residuals("pearson")),
        (SURFACE, {"years": 1985}, SURFACE.residuals("pearson")[1985]),
        (SURFACE, {"ages": 55}, SURFACE.residuals("pearson").loc[55]),
    ],
    ids=["schedule", "one year", "one age"],
)
def test_serial_dependence_draws_both_diagrams(fit, options, values):
    axes = diagnose.serial_dependence(fit, **options).axes
    for ax, method in zip(axes, (autocorrelogram, autodependogram), strict=True):
        assert_allclose([bar.get_height() for bar in ax.patches], method(values).statistics)
        assert ax.lines[1].get_ydata()[0] == method(values).critical
        if fit is SCHEDULE:
            assert_allclose(np.array(ax.collections[0].get_segments())[:, :, 1], method(fit).limits)


def test_kernels_scores_and_hump():
    (line,) = diagnose.kernels(SCHEDULE, at=[20]).axes[0].lines
    assert np.nanmax(line.get_ydata()) == kernel_weights(SCHEDULE).loc[20].max()
    curve = diagnose.cross_validation(cv_scores(SCHEDULE, [0.001, 0.01]), {"ours": SCHEDULE})
    assert_allclose(curve.axes[0].lines[-1].get_xydata(), [[0.005, SCHEDULE.cv_score]])
    contours = diagnose.cross_validation(cv_scores(SURFACE, [0.01, 0.1], [0.01, 0.1]), {"ours": SURFACE})
    assert_allclose(contours.axes[0].lines[-1].get_xydata(), [SURFACE.bandwidth])
    found = accident_hump(SCHEDULE)
    assert f"× {found.ratio:.1f} at {found.age:g}" in legend(diagnose.hump(SCHEDULE, found).axes[0])


@pytest.mark.parametrize("style", ["curves", "level", "surface"])
def test_zeros_gaps_and_awkward_names_can_be_drawn(style):
    table = pd.MultiIndex.from_product([range(5), range(2000, 2003)], names=["age", "year"]).to_frame(
        index=False
    )
    table = table.assign(population=r"$\bad$", deaths=np.arange(15) % 4, exposure=100.0).drop(7)
    fit = ml.graduate_kernel(table, bandwidth=0.1)
    figure = plot.rates(fit, style=style)
    figure.canvas.draw()
    assert r"\$\bad\$" in figure.get_suptitle() + figure.axes[0].get_title("left")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plot.rates(SCHEDULE, style="level"), "several ages and several years"),
        (lambda: plot.rates(SCHEDULE, by="year"), "by must be 'age'"),
        (lambda: plot.rates(SURFACE, bands="sidak"), "curves only"),
        (lambda: plot.rates(SURFACE, years=1970), "no year 1970"),
        (lambda: plot.rates(SURFACE, ax=plt.gca()), "needs 2 axes"),
        (lambda: plot.exposure(ml.graduate_kernel(SCHEDULE.observed, bandwidth=0.01)), "no exposure"),
        (lambda: diagnose.serial_dependence(SURFACE), "choose one year"),
        (lambda: diagnose.kernels(SCHEDULE, at=[90]), "No age 90"),
    ],
)
def test_impossible_requests_are_named(call, message):
    with pytest.raises(ml.DataError, match=message):
        call()
