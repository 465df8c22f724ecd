"""How far age groups alone can move the ratio of actual to expected deaths."""

import numpy as np
import pandas as pd
import scipy  # its submodules load on first use

from mortlab._core.cells import mid_age
from mortlab._core.result import Caution
from mortlab.graduation.standard import Standard, standard_cells, stationary_rate

# By how much, for each year of age, the exposure within groups may rise or fall faster than between them.
DOUBT = 0.03


def grouping_error(table: pd.DataFrame, standard: Standard) -> str:
    """A sentence on the ratio that a true standard could show, or nothing for single ages.

    `table` is the result of `with_standard`, with exposure. A group's expected deaths assume the standard's
    stationary population within it. The bounds put all its lives at its lowest or highest rate instead. The
    narrower range tilts them as the exposure changes between the groups on either side, give or take `DOUBT`.
    The sentence is a caution if the range reaches beyond half a standard error of the ratio.
    """
    closed = table[~table["open_interval"]]
    rates = standard_cells(table, standard).query("mx > 0 and not open_interval")
    if not (closed["width"] >= 2).any():
        return ""
    if len(rates) < 2:
        return Caution("Grouped ages can move the ratio, and one standard rate cannot show how far.")
    density = np.log(closed["exposure"] / closed["width"]).to_numpy()
    tilts = np.gradient(density, mid_age(closed)) if len(closed) > 1 else [0.0]
    log_rate = scipy.interpolate.make_interp_spline(mid_age(rates), np.log(rates["mx"]), k=1)  # extrapolates
    factors = np.ones((len(table), 4))
    for place, (age, width), tilt in zip(
        np.flatnonzero(~table["open_interval"]), closed[["age", "width"]].to_numpy(), tilts, strict=True
    ):
        if width >= 2:
            years = np.arange(round(width))
            within = np.exp(log_rate(age + years))
            usual = [np.average(within, weights=np.exp((tilt + more) * years)) for more in (-DOUBT, DOUBT)]
            assumed = stationary_rate(within, np.ones(len(years)))
            factors[place] = np.array([within.min(), within.max(), *sorted(usual)]) / assumed
    expected = table["exposure"] * table["standard"]
    least, most, low, high = np.average(factors, axis=0, weights=expected)
    if len(closed) < 3:
        low, high = least, most
        reads = (
            f"anything from {least:.2f} to {most:.2f}, since the numbers at each age within a group are not "
            "known"
        )
    else:
        reads = (
            f"{low:.3f} to {high:.3f} if the numbers at each age change smoothly from group to group, and "
            f"{least:.2f} to {most:.2f} at the extremes"
        )
    sentence = f"The grouping alone can make a true ratio of 1 read {reads}."
    return Caution(sentence) if max(1 - low, high - 1) > 0.5 / np.sqrt(expected.sum()) else sentence
