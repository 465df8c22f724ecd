"""Signs that graduated rates, as ages x years, are plainly wrong. Each gives a sentence, or nothing."""

import numpy as np
import pandas as pd
from scipy.special import xlogy

from mortlab._core.table import summarise
from mortlab._types import FloatArray
from mortlab.graduation.deviations import ENOUGH_EXPECTED
from mortlab.graduation.surface import Counts
from mortlab.life_tables.old_ages import collapsed

WILD_RESIDUAL = 5.0  # beyond chance even among 10,000 cells
WILD_SHARE = 0.2  # in millions of lives, a smaller miss is significant, and is left to the chi-square test
HIGHEST_RATE = 2  # at which q is 1


def missed_deaths(counts: Counts, rates: FloatArray) -> str:
    seen, due = counts.deaths, np.maximum(counts.exposure * rates, 1e-200)
    squares = 2 * (xlogy(seen, seen / due) - seen + due) * (abs(seen - due) > WILD_SHARE * seen)
    if not (wild := squares > WILD_RESIDUAL**2).any():
        return ""
    row, column = np.unravel_index(squares.argmax(), squares.shape)
    year = "" if counts.years is None else f" in {counts.years[column]:g}"
    return (
        f"cannot follow the rates at ages {summarise(counts.ages[wild.any(axis=1)])}: at "
        f"{counts.ages[row]:g}{year} it expects {due[row, column]:,.1f} deaths, "
        f"where {seen[row, column]:,.0f} were seen"
    )


def collapse(ages: pd.Index, rates: FloatArray) -> str:
    """Rates at the oldest ages that fall to under half of those at younger ones."""
    if not (fallen := collapsed(ages.to_numpy(), rates)).any():
        return ""
    where = summarise(ages[fallen.any(axis=1)])
    return f"has rates at ages {where} that are under half of those at younger ages"


def runaway(counts: Counts, rates: FloatArray) -> str:
    if not (high := (rates > HIGHEST_RATE) & (counts.deaths < ENOUGH_EXPECTED)).any():
        return ""
    ages = summarise(counts.ages[high.any(axis=1)])
    return f"has rates above {HIGHEST_RATE} at ages {ages}, where it has next to no deaths to go by"
