"""The sentences that qualify a mixture fit, and the rules for them."""

import numpy as np
import pandas as pd

from mortlab._core.table import summarise
from mortlab._types import FloatArray
from mortlab.mixture import model

# In real fits the component is a minor one that peaks by the mid-sixties, or a third of all deaths near 90.
OLDEST_MODE, LARGEST_SHARE = 70, 0.25


def ran_off(converged: bool, bounds: tuple[str, ...]) -> str:
    """What went wrong with a search, in words; empty if nothing did."""
    faults = [] if converged else ["did not converge"]
    return " and ".join([*faults, f"ended on a bound of {', '.join(bounds)}"] if bounds else faults)


def not_premature(params: FloatArray, years: pd.Index | None = None) -> list[str]:
    """Where the middle component belies its name. `params` has a row for each of `years`, or one row."""
    modes, share = model.modes(params), model.shares(params)[:, 1]
    late = modes[:, 0] >= modes[:, 1]
    signs = {
        "peaks after the adult one": late,
        f"peaks after age {OLDEST_MODE}": (modes[:, 0] > OLDEST_MODE) & ~late,
        f"takes over {LARGEST_SHARE:.0%} of all deaths": share > LARGEST_SHARE,
    }
    if not (found := [sign for sign, where in signs.items() if where.any()]):
        return []
    ending = "It helps to shape the adult hump, and is no measure of early deaths."
    if years is None:
        return [f"The premature component {' and '.join(found)}. {ending}"]
    when = summarise(years[np.any(list(signs.values()), axis=0)])
    return [f"In {when} the premature component {', or '.join(found)}. {ending}"]


def swapped(better: float, deviance: float) -> str:
    return (
        f"A better fit was met, with deviance {better:.0f} against {deviance:.0f}, but it swaps the "
        "premature and adult components in some or all years. Other degrees may suit these data."
    )


def too_small(cause: str, where: str = "") -> list[str]:
    """Why the standard errors cannot be taken at their word, if there is a cause."""
    return [f"The standard errors may be too small{where}: {cause}."] if cause else []


def radix(deaths: float) -> str:
    return (
        f"The standard errors are for a cohort of {deaths:,.0f} lives, the radix of dx. "
        "For those of your data, fit the table of deaths and exposure."
    )
