"""Signs that graduated rates are plainly wrong. Each gives a sentence for its warning, or nothing."""

import numpy as np
from scipy.special import xlogy

from mortlab._core.table import summarise
from mortlab.graduation.deviations import ENOUGH_EXPECTED
from mortlab.graduation.surface import Labelled, as_grid

WILD_RESIDUAL = 5.0  # beyond chance even among 10,000 cells
WILD_SHARE = 0.2  # in millions of lives, a smaller miss is significant, and is left to the chi-square test
OLD_AGE = 80
HIGHEST_RATE = 2  # at which q is 1


def missed_deaths(deaths: Labelled, expected: Labelled) -> str:
    seen, due = as_grid(deaths), np.maximum(as_grid(expected), 1e-200)
    squares = 2 * (xlogy(seen, seen / due) - seen + due) * (abs(seen - due) > WILD_SHARE * seen)
    if not (wild := squares > WILD_RESIDUAL**2).any():
        return ""
    row, column = np.unravel_index(squares.argmax(), squares.shape)
    year = f" in {deaths.columns[column]:g}" if deaths.ndim == 2 else ""
    return (
        f"cannot follow the rates at ages {summarise(deaths.index[wild.any(axis=1)])}: at "
        f"{deaths.index[row]:g}{year} it expects {due[row, column]:,.1f} deaths, "
        f"where {seen[row, column]:,.0f} were seen"
    )


def collapse(rates: Labelled) -> str:
    """Rates at the oldest ages that fall to under half of those at younger ones."""
    old = rates[rates.index >= OLD_AGE]
    if not (fallen := as_grid(old) < np.fmax.accumulate(as_grid(old)) / 2).any():
        return ""
    ages = summarise(old.index[fallen.any(axis=1)])
    return f"has rates at ages {ages} that are under half of those at younger ages"


def runaway(deaths: Labelled, rates: Labelled) -> str:
    if not (high := (as_grid(rates) > HIGHEST_RATE) & (as_grid(deaths) < ENOUGH_EXPECTED)).any():
        return ""
    ages = summarise(rates.index[high.any(axis=1)])
    return f"has rates above {HIGHEST_RATE} at ages {ages}, where it has next to no deaths to go by"
