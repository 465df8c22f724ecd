"""The answers to the exercises of notebook 02. Each argument is the lesson's variable of that name."""

import numpy as np

import mortlab as ml
from mortlab.compendium.in_notebook.answers import exercise


def _window(cells, y, h):
    """The offsets, raw values and weights of the line at y."""
    offsets = cells["y"] - y
    weights = np.maximum(1 - (offsets / h) ** 2, 0) ** 6 * cells["exposure"]
    return offsets, cells["S"] * cells["deaths"] / cells["exposure"], weights


@exercise(2, hint="The kernel is (1 − u²)⁶ inside the window, and 0 outside.")
def my_slope(cells, y, h):
    offsets, raw, weights = _window(cells, y, h)
    return np.polyfit(offsets, raw, 1, w=np.sqrt(weights))[0]


@my_slope.route
def from_the_covariance(cells, y, h):
    offsets, raw, weights = _window(cells, y, h)
    variance, covariance = np.cov(offsets, raw, aweights=weights)[0]
    return covariance / variance


@my_slope.mistake
def squared_weights(cells, y, h):
    """np.polyfit squares the weights that it is given."""
    offsets, raw, weights = _window(cells, y, h)
    return np.polyfit(offsets, raw, 1, w=weights)[0]


@my_slope.mistake
def the_height(point):
    """That is the line's height, not its slope."""
    return point


def _raised(example):
    return example.at({"a0": example.params["a0"] + np.log(1.1)})


@exercise(3, hint="The result of ml.transformed_density has largest_deviation.")
def my_distance(example, h):
    return ml.transformed_density(_raised(example), h).largest_deviation


@my_distance.route
def by_hand(example, h, transform, equation_2):
    cells = transform(_raised(example))
    end = cells["y"].iloc[-1] + cells["w"].iloc[-1] / 2
    return np.nanmax(abs(equation_2(cells, np.linspace(0, end, 2000), h) - 1))


@my_distance.mistake
def of_the_fit(example, h):
    """That is the distance for `example` itself."""
    return ml.transformed_density(example, h).largest_deviation
