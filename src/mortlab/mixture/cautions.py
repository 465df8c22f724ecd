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


def belying(params: FloatArray) -> dict[str, np.ndarray]:
    """Each way in which the middle component can belie its name, and the rows of `params` where it does."""
    modes, share = model.modes(params), model.shares(params)[..., 1]
    late = modes[..., 0] >= modes[..., 1]
    return {
        "peaks after the adult one": late,
        f"peaks after age {OLDEST_MODE}": (modes[..., 0] > OLDEST_MODE) & ~late,
        f"takes over {LARGEST_SHARE:.0%} of all deaths": share > LARGEST_SHARE,
    }


def not_premature(params: FloatArray, years: pd.Index | None = None) -> list[str]:
    """Where the middle component belies its name. `params` has a row for each of `years`, or one row."""
    signs = belying(params)
    if not (found := [sign for sign, where in signs.items() if where.any()]):
        return []
    ending = "It helps to shape the adult hump, and is no measure of early deaths."
    if years is None:
        return [f"The premature component {' and '.join(found)}. {ending}"]
    when = years[np.any(list(signs.values()), axis=0)]
    count = f"In {len(when)} of {len(years)} years ({summarise(when)})"
    return [f"{count} the premature component {', or '.join(found)}. {ending}"]


def with_remedy(faults: list[str], penalised: bool = False, how: str = "pass penalty=True") -> list[str]:
    """All the faults of a search as one warning, which ends with the way on."""
    remedy = "Even the penalty does not help" if penalised else f"To keep the components apart, {how}"
    ending = "Trust the curve, if it fits, not these parameters."
    return [" ".join([*faults, ending, f"{remedy}."])] if faults else []


def tightened(where: str = "") -> str:
    return f"No maximum had a premature component{where}, so the penalty was tightened until one did."


def swapped(better: float, deviance: float) -> str:
    return (
        f"A better fit was met, with deviance {better:.0f} against {deviance:.0f}, but it swaps the "
        "premature and adult components in some or all years. Other degrees may suit these data."
    )


def imprecise(cause: str, where: str = "", penalised: bool = False) -> list[str]:
    """Why the standard errors, or estimates that have none, cannot be taken at their word, if they cannot."""
    trouble = "The parameters vary much by chance" if penalised else "The standard errors may be too small"
    return [f"{trouble}{where}: {cause}. Pooling more years' deaths may help."] if cause else []


def strays(observed: pd.DataFrame, fitted: pd.DataFrame) -> list[str]:
    """Where the area between the two distribution functions, each age x year, comes to over a year."""
    gap = (fitted.cumsum() - observed.cumsum())[observed.shift(-1).notna()].sum() / observed.sum()
    if not (far := gap.abs() > 1).any():
        return []
    where = f" in {summarise(gap.index[far])}" if len(gap) > 1 else ""
    return [
        f"The fitted curve misses the mean age at death by over a year{where}, so the mixture does not suit "
        "these data. For rates that follow them, use `graduate`."
    ]


def about_errors(radix: float, from_counts: bool, penalised: bool = False) -> str:
    """What the standard errors are, unless they are those of the observed deaths."""
    if penalised:
        return (
            "A weak penalty keeps the premature component small and early, so no standard errors are given. "
            "That component is a shoulder of the curve, not a count of early deaths."
        )
    if from_counts:
        return ""
    return (
        f"The standard errors are for a cohort of {radix:,.0f} lives, the radix of dx. "
        "For those of your data, fit the table of deaths and exposure."
    )
