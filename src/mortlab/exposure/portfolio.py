"""Simulated dated records, for trying the exposure methods where the truth is known."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortlab._core.options import check_whole
from mortlab._types import FloatArray
from mortlab.errors import DataError
from mortlab.exposure.records import DAYS_PER_YEAR, Date, day

MODE, SLOPE = 86.0, 0.1  # the commonest age at death, and the yearly growth of the log force


def true_force(age: ArrayLike) -> FloatArray:
    """The Gompertz force of mortality of the simulated lives: 0.1 exp(0.1 (age - 86))."""
    return SLOPE * np.exp(SLOPE * (np.asarray(age, dtype=float) - MODE))


def simulate_records(
    lives: int,
    *,
    start: Date,
    end: Date,
    ages: tuple[float, float] = (60, 90),
    lapse: float = 0,
    seed: int = 1,
) -> pd.DataFrame:
    """Records as `exposure_from_records` takes them, of lives who take out a policy between two dates.

    Dates and `ages` of entry are uniform. Lives die under `true_force` and are lost at the rate `lapse` a
    year. Those still observed at `end` have no exit.
    """
    first, last = day(start, "start"), day(end, "end")
    check_whole("lives", lives, 1)
    check_whole("seed", seed, 0)
    if first >= last or not 0 <= ages[0] <= ages[1] or not lapse >= 0:
        raise DataError("start must precede end, ages must be a range (first, last), and lapse at least 0.")
    rng = np.random.default_rng(seed)
    entry = first + rng.integers((last - first).astype(int), size=lives).astype("timedelta64[D]")
    age = rng.uniform(*ages, lives)
    to_death = np.log1p(SLOPE * rng.exponential(size=lives) / true_force(age)) / SLOPE
    to_lapse = rng.exponential(1 / lapse, lives) if lapse else np.inf
    exit_ = entry + _days(np.minimum(to_death, to_lapse))
    return pd.DataFrame(
        {
            "birth": entry - _days(age),
            "policy_start": entry,
            "entry": entry,
            "exit": np.where(exit_ < last, exit_, np.datetime64("NaT", "D")),
            "died": (to_death < to_lapse) & (exit_ < last),
        }
    )


def _days(years: FloatArray) -> np.ndarray:
    return (years * DAYS_PER_YEAR).astype(np.int64).astype("timedelta64[D]")
