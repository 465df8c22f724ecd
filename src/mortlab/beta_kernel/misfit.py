"""How a kernel graduation misses the data: its residuals, and the signs that it is plainly wrong.

The kernel averages rates, not deaths, so nothing in the method holds it to the number of deaths.
"""

import numpy as np
from scipy.special import rel_entr

from mortlab._core.result import Caution
from mortlab._types import FloatArray
from mortlab.beta_kernel.inputs import Cells
from mortlab.errors import DataError
from mortlab.life_tables.old_ages import collapsed, years_in_collapse
from mortlab.life_tables.rows import MATTERS

KINDS = ("working", "proportional", "response", "pearson", "deviance")  # the paper's Table 1
_WILD_RESIDUAL = 5.0  # beyond chance even among 10,000 cells
_WILD_SHARE = 0.05  # in millions of lives, a smaller miss is significant but of no consequence
_GROSS_SHARE = 0.2  # a smaller one is the smoothing away of a cohort's ups and downs, and gets a note
_WILD_YEARS = 0.25  # of expectation of life, beyond one standard error
_SPREAD = 25  # years: the standard deviation of the ages at death, which gives that error
_LEAST_OLD_Q = 0.05  # no rate that has fallen below this in old age is credible


def residuals(kind: str, q: FloatArray, fitted: FloatArray, exposure: FloatArray | None) -> FloatArray:
    difference = q - fitted
    with np.errstate(divide="ignore", invalid="ignore"):  # a rate of 0 or 1 that is fitted exactly
        if kind == "working":
            values = difference
        elif kind == "proportional":
            values = difference / fitted
        elif exposure is None:
            raise DataError(f"{kind.capitalize()} residuals need the exposure. Pass it to graduate_kernel.")
        elif kind == "response":
            values = exposure * difference
        elif kind == "pearson":
            values = difference * np.sqrt(exposure) / np.sqrt(fitted * (1 - fitted))
        else:
            deviance = 2 * exposure * (rel_entr(q, fitted) + rel_entr(1 - q, 1 - fitted))
            values = np.sign(difference) * np.sqrt(np.maximum(deviance, 0))
    return np.where(difference == 0, 0.0, values)


def signs_of_bias(cells: Cells, fitted: FloatArray, plain: FloatArray, transform: str) -> list[str]:
    """Notes and cautions. `plain` is the kernel's average of the untransformed rates."""
    signs = [_collapse(cells, fitted)]
    if cells.exposure is not None:
        lives = np.where(cells.observed, cells.exposure, 0.0)
        seen, expected = np.nan_to_num(cells.q) * lives, fitted * lives
        if transform != "none" and (cells.q == 0).any():
            signs.append(_pulled_down(cells, fitted < plain / 2, seen, expected, transform))
        signs += [_total(seen.sum(), expected.sum()), _worst_cell(cells, fitted, lives, seen, expected)]
        signs.append(_years_lived(cells, fitted, seen.sum(axis=0)))
    return [sign for sign in signs if sign]


def _pulled_down(
    cells: Cells, low: np.ndarray, seen: FloatArray, expected: FloatArray, transform: str
) -> str:
    if seen[low].sum() - expected[low].sum() < 3:
        return ""
    return Caution(
        f"Rates of zero have dragged the {transform} fit down at {cells.locate(low)}: it expects "
        f"{expected[low].sum():,.0f} deaths there, where {seen[low].sum():,.0f} were seen. "
        "Use transform='none'."
    )


def _total(seen: float, expected: float) -> str:
    gap = abs(expected - seen)
    if gap <= max(0.04 * seen, 1) and gap <= max(0.02 * seen, 3 * seen**0.5):
        return ""
    return Caution(
        f"Smoothing has biased the fit: it expects {expected:,.0f} deaths in all, where {seen:,.0f} were "
        "seen. Use a smaller bandwidth, or `graduate(table, 'whittaker')`, which keeps the total."
    )


def _years_lived(cells: Cells, fitted: FloatArray, deaths: FloatArray) -> str:
    """A small miss where many die young, as infants once did, moves the whole expectation of life."""
    crude, smooth = (
        np.cumprod(1 - q, axis=0).sum(axis=0) for q in (np.where(cells.observed, cells.q, fitted), fitted)
    )
    gaps = abs(smooth - crude)
    if cells.labels[0].name != "age" or (gaps <= _WILD_YEARS + _SPREAD / np.sqrt(deaths + 1)).all():
        return ""
    return Caution(
        f"Smoothing has moved the expectation of life by {gaps.max():.1f} years. Leave out the youngest "
        "ages, or use `graduate(table, 'whittaker')`."
    )


def _worst_cell(
    cells: Cells, fitted: FloatArray, lives: FloatArray, seen: FloatArray, expected: FloatArray
) -> str:
    deviance = np.nan_to_num(residuals("deviance", cells.q, fitted, lives))
    size = np.where(abs(expected - seen) > _WILD_SHARE * seen, abs(deviance), 0)
    if not (wild := size > _WILD_RESIDUAL).any():
        return ""
    worst = np.zeros_like(wild)
    worst.flat[size.argmax()] = True
    place = f" At {cells.locate(worst)} it" if wild.sum() > 1 else " It"
    note = (
        f"The kernel cannot follow the rates at {cells.locate(wild)}.{place} expects "
        f"{expected[worst][0]:,.0f} deaths where {seen[worst][0]:,.0f} were seen "
        f"(deviance residual {deviance[worst][0]:.1f})."
    )
    gross = (wild & (abs(expected - seen) > _GROSS_SHARE * seen)).any()
    return Caution(f"{note} Leave those ages out, or use `graduate(table, 'whittaker')`.") if gross else note


def _collapse(cells: Cells, fitted: FloatArray) -> str:
    """Rates at the oldest ages that fall to under half of those at younger ones."""
    if cells.labels[0].name != "age":
        return ""
    ages = cells.labels[0].to_numpy()
    if not (fallen := collapsed(ages, fitted)).any():
        return ""
    note = (
        f"The graduated rate collapses at {cells.locate(fallen)}, to under half of that at younger ages. "
        "The kernel counts a rate from a handful of lives like any other: leave out the oldest ages."
    )
    matters = fitted[fallen].min() < _LEAST_OLD_Q or years_in_collapse(ages, fitted) > MATTERS
    return Caution(note) if matters else note
