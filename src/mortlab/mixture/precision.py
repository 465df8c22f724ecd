"""How precisely the data fix the mixture's parameters.

The fit maximises Σ d log p, where d is a life table's deaths. Those are no counts: each rests on the q of all
earlier ages, and each q on the lives that were really at risk. So the variance of the score is found from
those of the q by the delta method, and that of the estimates by the sandwich H⁻¹ V H⁻¹, with H the observed
information. This also holds where the mixture does not fit, for the parameters of the mixture that is nearest
to the true curve.
"""

import numpy as np

from mortlab._types import FloatArray
from mortlab.mixture import model
from mortlab.mixture.model import Curves

# Short of these, simulated intervals of 1.96 standard errors cover too seldom: see docs/calibration.md.
FEWEST_DEATHS, _LEAST_LEAD, _LEAST_SHAPE = 15_000, 2, 3
_STEP = 1e-5


def covariance(information: FloatArray, score_variance: FloatArray | None = None) -> FloatArray:
    """By the sandwich, or else the inverse information. It is huge along a direction without information."""
    size = standard_errors(information) + 1e-30
    outer = size[..., None] * size[..., None, :]
    values, vectors = np.linalg.eigh(information / outer)
    inverse = np.asarray((vectors / np.maximum(values, 1e-15)[..., None, :]) @ vectors.mT / outer)
    return inverse if score_variance is None else inverse @ score_variance @ inverse


def standard_errors(covariance: FloatArray) -> FloatArray:
    return np.sqrt(np.abs(np.diagonal(covariance, axis1=-2, axis2=-1)))


def score_variance(theta: FloatArray, curves: Curves, at_risk: FloatArray) -> FloatArray:
    """The 8 x 8 variance of each curve's score, given the lives at risk as curve x age."""
    changes = [_log_cells(theta + h, curves) - _log_cells(theta - h, curves) for h in _STEP * np.eye(8)]
    slopes = _by_sampling_error(np.stack(changes, axis=1) / (2 * _STEP), curves, at_risk)
    return slopes @ slopes.mT


def lead(theta: FloatArray, rival: FloatArray, curves: Curves, at_risk: FloatArray) -> FloatArray:
    """How much higher each curve's log-likelihood is at `theta` than at `rival`, and the variance of that."""
    gain = _log_cells(theta, curves) - _log_cells(rival, curves)
    slopes = _by_sampling_error(gain[:, None], curves, at_risk)[:, 0]
    return np.array([np.vecdot(curves.counts, gain), np.vecdot(slopes, slopes)])


def doubt(deaths: float, leads: FloatArray, distances: FloatArray, shapes: FloatArray | None = None) -> str:
    """Why a fit's standard errors understate its error, or "" if there is no sign that they do.

    For each other local maximum, `leads` has a row from `lead`, and `distances` the most standard errors by
    which a parameter differs. `shapes` has each λ in units of its standard error.
    """
    if deaths < FEWEST_DEATHS:
        return f"they need about {FEWEST_DEATHS:,} observed deaths or more"
    if ((distances > 2) & (leads[:, 0] < _LEAST_LEAD * np.sqrt(leads[:, 1]))).any():
        return "quite different parameters fit about as well"
    if shapes is not None and (np.abs(shapes) < _LEAST_SHAPE).any():
        return "the data hardly fix a shape λ, so the likelihood is far from quadratic"
    return ""


def _log_cells(theta: FloatArray, curves: Curves) -> FloatArray:
    return np.log(model.component_cells(model.natural(theta), curves.edges).sum(axis=0) + model.SMALLEST)


def _by_sampling_error(values: FloatArray, curves: Curves, at_risk: FloatArray) -> FloatArray:
    """How far Σ d v moves when each q moves by its standard error, √(q (1 − q) / lives at risk).

    A higher q at age x brings forward deaths that would have come later, so the slope is l times the excess
    of v at x over its mean among the later deaths. `values` is curve x sum x cell.
    """
    deaths, values = curves.counts[:, None, 1:], values[..., 1:]
    alive = np.cumsum(deaths[..., ::-1], axis=-1)[..., ::-1] + model.SMALLEST
    later = (np.cumsum((deaths * values)[..., ::-1], axis=-1)[..., ::-1] / alive)[..., 1:]
    q = (deaths / alive)[..., :-1]
    error = np.sqrt(q * (1 - q) / np.maximum(at_risk[:, None, : q.shape[-1]], 1))
    return np.asarray(alive[..., :-1] * (values[..., :-1] - later) * error)
