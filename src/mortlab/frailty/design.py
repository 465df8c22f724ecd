"""What the likelihood needs of the ages alone: the scaled age, its powers, and a rule for the integral M."""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from mortlab._types import FloatArray


class Design(NamedTuple):
    """The log baseline is c0 + c1 t + c2 t² in scaled age t, which keeps the equations well conditioned."""

    powers: FloatArray  # 1, t, t² at the ages
    node_powers: FloatArray  # 1, t, ..., t⁴ at the nodes of the integral
    cumulate: FloatArray  # (node, age): weights that integrate from birth to each age
    widths: FloatArray  # the years that each age stands for
    to_params: FloatArray  # from (c0, c1, c2, sigma2) to (a0, a1, a2, sigma2)
    parabolas: FloatArray  # columns of c that span all parabolas, those with a2 = 0, and those with a1 = 0


@cache
def gauss_rule(order: int) -> FloatArray:
    """Gauss–Legendre nodes and weights on the unit interval, as two rows."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return np.array([(nodes + 1) / 2, weights / 2])


@lru_cache(16)
def design(middles: tuple[float, ...], centred: bool) -> Design:
    """Schedules mostly share their ages, so the last few designs are kept. Their arrays are read-only."""
    ages = np.array(middles)
    origin = ages.mean() if centred else 0.0
    scale = ages[-1] - origin
    shift = -origin / scale
    to_params = np.diag([1, 1 / scale, 1 / scale**2, 1])
    to_params[0, 1:3] = shift, shift**2
    to_params[1, 2] = 2 * shift / scale
    by_param = np.linalg.inv(to_params[:3, :3])
    by_param /= np.abs(by_param).max(axis=0)
    nodes, cumulate = _quadrature(ages)
    made = Design(
        np.vander((ages - origin) / scale, 3, increasing=True).T.copy(),
        np.vander((nodes - origin) / scale, 5, increasing=True).T.copy(),
        cumulate,
        np.gradient(ages),
        to_params,
        np.array([np.eye(3), by_param * [1, 1, 0], by_param * [1, 0, 1]]),
    )
    for array in made:
        array.flags.writeable = False
    return made


def _quadrature(ages: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Nodes, and the matrix (node, age) of weights that integrates from birth to each age."""
    edges = np.concatenate([[0], ages])
    widths = np.diff(edges)
    orders = 3 + (widths // 2).astype(int)
    unit_nodes, unit_weights = np.hstack([gauss_rule(order) for order in orders.tolist()])
    panel = np.repeat(np.arange(len(ages)), orders)
    nodes = edges[panel] + widths[panel] * unit_nodes
    weights = widths[panel] * unit_weights
    return nodes, weights[:, None] * (panel[:, None] <= np.arange(len(ages)))
