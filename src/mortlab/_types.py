"""Type aliases shared across the package."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]

# One value, an inclusive range given as a tuple, any other collection of values, or None for all.
Selection = int | tuple[int, int] | Iterable[int] | None
