"""The figures of frailty fits, their transformed densities and the atlas."""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest

import mortlab as ml
from mortlab.frailty.batch import fit_frailties
from mortlab.plots import atlas, density, frailty
from mortlab.sizer_maps.atlas import frailty_atlas

NAME = r"Fund $\x$"  # not a valid formula


@pytest.fixture(scope="module")
def fits():
    table = ml.load("Denmark", years=[1995, 2009, 2010], ages=(40, 99), source="bundled")
    table.loc[(table["sex"] == "male") & (table["year"] == 2009), "deaths"] = 0
    with pytest.warns(ml.FitWarning):
        return fit_frailties(table.assign(population=NAME))


@pytest.fixture(scope="module")
def models(fits):
    return fits.by_schedule()[NAME, "female", 2010]


def curve(figure, label):
    return next(line for line in figure.axes[0].lines if line.get_label() == label).get_xydata().T


def legend(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


@pytest.mark.parametrize("plot", [frailty.hazards, frailty.misfit, frailty.profiles])
def test_fits_are_drawn_on_the_given_axes(models, plot):
    figure, ax = plt.subplots()
    assert plot(models, ax=ax) is figure
    figure.canvas.draw()
    assert "females, 2010" in ax.get_title("left")
    assert {"Gamma frailty", "Inverse Gaussian frailty", "No frailty"} <= set(legend(figure))


def test_hazards_stand_at_the_middle_of_each_age(models):
    figure = frailty.hazards(models["gamma"])
    ages, rates = curve(figure, "Gamma frailty")
    assert (ages[0], figure.axes[0].get_yscale()) == (40.5, "log")
    np.testing.assert_allclose(rates, models["gamma"].hazard(ages))


def test_profile_peaks_at_the_fit(models):
    sigma2, gain = curve(frailty.profiles(models), "Gamma frailty")
    assert sigma2[gain.argmax()] == models["gamma"].params["sigma2"]
    assert gain.max() == pytest.approx(models["gamma"].loglik - models["none"].loglik)


def test_each_result_has_a_usual_figure(fits, models):
    assert len(ml.plot(fits).axes) == 5
    assert "Crude rate" in legend(ml.plot(models["gamma"]))
    result = ml.transformed_density(
        ml.fit_frailty(models["gamma"].table.assign(deaths=models["gamma"].expected.array)), "cv"
    )
    assert ml.plot(result).axes[0].get_title("left").endswith("(rule of thumb)")
    np.testing.assert_array_equal(
        curve(ml.plot(result.selection), "Two-sided")[1], result.selection.scores["both"]
    )


def test_a_fit_that_ran_off_is_labelled(models):
    assert "Gamma frailty (ran off)" in legend(frailty.hazards(replace(models["gamma"], status="ran off")))


def test_panels_share_one_legend(models):
    figure = frailty.side_by_side(frailty.hazards, models)
    assert [ax.get_legend() for ax in figure.axes] == [None] * 3
    assert len(figure.legends[0].get_texts()) == 4


def test_no_raw_point_is_lost_outside_the_frame(models):
    result = ml.transformed_density(models["gamma"], 1 / 6)
    figure = density.densities(result, points=True, reach=0.05)
    drawn = [len(curve(figure, label)[0]) for label in legend(figure) if label.startswith("Raw")]
    assert (len(drawn), sum(drawn)) == (3, len(result.points))
    assert figure.axes[0].get_title("left").endswith("h = 1/6")


@pytest.mark.parametrize(
    ("plot", "entries"),
    [
        (atlas.endings, {"Failed or not converged", "Inverse Gaussian ran off"}),
        (atlas.detection, {"No test"}),
        (atlas.winners, {"No fit", "A fit that ran off"}),
        (atlas.variance, {"Ran off or failed"}),
        (atlas.against_size, {"Females", "Males", "A true model"}),
    ],
)
def test_atlas_figures_show_the_troubled_fits(fits, plot, entries):
    figure = plot(frailty_atlas(fits, draws=19))
    figure.canvas.draw()
    assert entries <= set(legend(figure))


def test_mistakes_are_named(models):
    with pytest.raises(ml.DataError, match="needs a fit with frailty"):
        frailty.profiles(models["none"])
    with pytest.raises(ml.DataError, match="each a TransformedDensity"):
        density.densities(models)
