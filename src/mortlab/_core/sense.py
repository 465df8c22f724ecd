"""What no population could produce. A file and a DataFrame are held to the same checks, which are these."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mortlab._types import FloatArray
from mortlab.errors import DataError

OLDEST = 150
_VERY_OLD = 95  # below this age, death rates are seldom above 1


def impossible_ages(age: FloatArray) -> NDArray[np.bool_]:
    """One or two above any lifetime, and far from the rest. More make a scale of months or days."""
    if (above := age > OLDEST).any() and (others := np.unique(age[~above])).size:
        above &= age[above].min() - others[-1] > 3 * np.diff(others).max(initial=10)
    return above & (np.unique(age[above]).size <= 2)


def doubt_about_counts(age: FloatArray, deaths: FloatArray, exposure: FloatArray) -> str | None:
    """Why counts cannot be those of observed people, if they cannot."""
    if age.max() > OLDEST:
        return f"the ages run up to {age.max():g}, so they are not years of human life."
    if (age % 1).any() and np.diff(np.unique(age)).max(initial=0) < 0.5:
        return None  # lifetimes on a scale of their own, on which any hazard is possible
    # The rates of famines and wars stay below these, and a small table has room for chance.
    most = exposure @ np.where(age >= _VERY_OLD, 3, np.where((age < 5) | (age >= 50), 1, 0.25))
    if deaths.sum() > most + 3 * most**0.5 + 3:
        return (
            f"there are more deaths than person-years allow: {deaths.sum():,.0f} in {exposure.sum():,.1f}. "
            "Is the exposure in thousands, or are the two columns swapped?"
        )
    return None


def check_central_rates(table: pd.DataFrame, origin: str) -> None:
    """Refuse rates that are plainly per 1,000."""
    if (pd.to_numeric(table["mx"], errors="coerce")[table["age"] < _VERY_OLD] > 1).mean() > 0.5:
        raise DataError(f"In {origin}: most rates are above 1. If they are per 1,000, divide them first.")
