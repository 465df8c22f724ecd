"""Life annuities and expectations of life, with confidence limits, from the result of any method."""

from mortlab.annuities.value import annuity

__all__ = ["annuity"]
