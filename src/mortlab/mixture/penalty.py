"""A weak penalty, and a choice among maxima, that keep the premature component apart from the adult one.

Σ ((θ − centre) / spread)² is added to the deviance at a radix of 100,000, so the size of the data does not
change the estimates. It draws them towards a small component that begins among young adults.
"""

import numpy as np

from mortlab._types import FloatArray
from mortlab.mixture import cautions, model, search
from mortlab.mixture.derivatives import Terms
from mortlab.mixture.model import Curves

# On the scale of the links. The infant share and the adult location and scale are left free.
CENTRE = np.array([0, -3, 17, np.log(20), 4, 0, 0, -3])
SPREAD = np.array([np.inf, 1, 10, 0.5, 3, np.inf, np.inf, 3])
_TIGHTER = (2, 4, 8)  # divisors of the spread, for the rare curve that has no premature maximum


class _PenalisedYear(search.Design):
    """One year, whose deviance includes the penalty."""

    def __init__(self, spread: FloatArray) -> None:
        super().__init__(np.ones((1, 1)), [0] * 8)
        self.stiffness = np.diag(1 / spread**2)

    def terms(self, coefficients: FloatArray, curves: Curves, rows: np.ndarray) -> Terms:
        plain, offset = super().terms(coefficients, curves, rows), coefficients - CENTRE
        pull = offset @ self.stiffness
        return Terms(
            plain.deviance + np.vecdot(pull, offset),
            plain.score - pull,
            plain.expected + self.stiffness,
            plain.observed + self.stiffness,
        )


def search_years(curves: Curves) -> tuple[FloatArray, np.ndarray, np.ndarray]:
    """Each curve's parameters on the links' scale, whether they converged, and if the penalty was tightened.

    Where no maximum is premature, the closest fit that is so under a tighter penalty is taken, if any is.
    """
    theta, _, _, converged = search.search_years(curves, _PenalisedYear(SPREAD), _misnamed)[0]
    lacking, least = np.flatnonzero(_misnamed(theta)), np.full(len(theta), np.inf)
    rest = curves.take(lacking)
    for divisor in _TIGHTER if lacking.size else ():
        tight, _, _, settled = search.search_years(rest, _PenalisedYear(SPREAD / divisor), _misnamed)[0]
        deviance = model.exact_deviance(tight, rest)
        better = ~_misnamed(tight) & (deviance < least[lacking])
        years = lacking[better]
        theta[years], converged[years], least[years] = tight[better], settled[better], deviance[better]
    return model.in_order(theta), converged, np.isfinite(least)


def _misnamed(theta: FloatArray) -> np.ndarray:
    return np.asarray(np.any([model.is_swapped(theta), *cautions.belying(model.natural(theta)).values()], 0))
