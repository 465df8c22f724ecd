"""Tests on the signs of the deviations.

The textbook gives each sign a chance of ½. But where 0.1 deaths are expected, the chance of more than that
is 0.095. Where this matters, each count is referred to its exact distribution under the cells' true chances.
"""

from functools import lru_cache
from math import comb

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtr, gammainc, gammaincc, ndtr

from mortlab._types import FloatArray
from mortlab.graduation.deviations import TOLERATED, Outcome, small_counts

COUNTS = ("signs", "signs_approximate")
PATTERNS = ("changes_of_sign", "grouping_of_signs", "runs")
TRUE_CHANCES = "by each cell's true chance"


def sign_tests(deaths: FloatArray, expected: FloatArray) -> dict[str, Outcome]:
    signed = np.abs(deaths - expected) > 1e-12 * expected  # an exact tie has no sign
    positive = (deaths > expected)[signed]
    n, plus = len(positive), int(positive.sum())
    if n == 0:
        return dict.fromkeys(COUNTS + PATTERNS, Outcome(np.nan, np.nan, "all deviations are 0"))
    chances = _unfair_chances(tuple(expected[signed]))
    changes = int(np.sum(positive[1:] != positive[:-1]))
    groups = int(positive[0] + np.sum(positive[1:] & ~positive[:-1]))
    if n < 3:
        patterns = [Outcome(np.nan, np.nan, "needs three deviations or more")] * 3
    elif chances is None:
        patterns = _fair_patterns(changes, groups, plus, n - plus)
    else:
        patterns = _true_patterns(changes, groups, chances)
    return dict(zip(COUNTS + PATTERNS, _counts(plus, n, chances) + patterns, strict=True))


@lru_cache(maxsize=8)
def _unfair_chances(expected: tuple[float, ...]) -> tuple[float, ...] | None:
    """Each cell's chance of a positive sign, given that it has one, unless ½ will do for them all."""
    mean, n = np.array(expected), len(expected)
    above = gammainc(np.floor(mean * (1 + 1e-12)) + 1, mean)
    below = gammaincc(np.ceil(mean * (1 - 1e-12)), mean)
    chances = tuple(above / (above + below))
    textbook, truly = _binomial_p(np.arange(n + 1), n), _distribution(chances, "positives")
    holds = all(truly[textbook < level].sum() <= most for level, most in TOLERATED.items())
    return None if holds and not small_counts(mean) else chances


@lru_cache(maxsize=24)
def _distribution(chances: tuple[float, ...], what: str) -> FloatArray:
    """The chance of each number of "positives", positive "groups" or "changes", built up cell by cell."""
    # By the last sign so far. A negative one stands before the first cell.
    minus, plus = np.eye(1, len(chances) + 1)[0], np.zeros(len(chances) + 1)
    for cell, chance in enumerate(chances):
        rises = minus if what == "changes" and cell == 0 else _one_more(minus)
        stays = _one_more(plus) if what == "positives" else plus
        falls = _one_more(plus) if what == "changes" else plus
        minus, plus = (1 - chance) * (minus + falls), chance * (rises + stays)
    return minus + plus


def _one_more(chances: FloatArray) -> FloatArray:
    return np.concatenate([[0.0], chances[:-1]])


def _binomial_p(positives: NDArray[np.int_] | int, n: int) -> FloatArray:
    return np.minimum(1.0, 2 * bdtr(np.minimum(positives, n - positives), n, 0.5))


def _counts(plus: int, n: int, chances: tuple[float, ...] | None) -> list[Outcome]:
    note, corrected = f"{plus} of {n} deviations are positive", "with continuity correction"
    if chances is None:
        exact, mean, variance = float(_binomial_p(plus, n)), n / 2, n / 4
    else:
        each, mean = _distribution(chances, "positives"), sum(chances)
        exact = min(1.0, 2 * each[: plus + 1].sum(), 2 * each[plus:].sum())
        variance = sum(chance * (1 - chance) for chance in chances)
        note += f"; {mean:.1f} expected {TRUE_CHANCES}"
        corrected += f", {TRUE_CHANCES}"
    z = np.sign(plus - mean) * max(abs(plus - mean) - 0.5, 0) / np.sqrt(variance)
    return [Outcome(plus, exact, note), Outcome(z + 0.0, 2 * ndtr(-abs(z)), corrected)]


def _true_patterns(changes: int, groups: int, chances: tuple[float, ...]) -> list[Outcome]:
    def too_few(count: int, what: str, more: int = 0) -> Outcome:
        each = _distribution(chances, what)
        mean = each @ np.arange(len(each)) + more
        return Outcome(count + more, min(1.0, each[: count + 1].sum()), f"{mean:.1f} expected {TRUE_CHANCES}")

    return [too_few(changes, "changes"), too_few(groups, "groups"), too_few(changes, "changes", more=1)]


def _fair_patterns(changes: int, groups: int, plus: int, minus: int) -> list[Outcome]:
    n, runs = plus + minus, changes + 1
    changing = Outcome(changes, bdtr(changes, n - 1, 0.5), f"{(n - 1) / 2:.1f} expected")
    if changes == 0:
        return [changing, *(Outcome(count, 1.0, "all signs are the same") for count in (groups, runs))]
    few_groups = sum(_splits(plus, g) * comb(minus + 1, g) for g in range(1, groups + 1))
    halves = [(r // 2, r - r // 2) for r in range(2, runs + 1)]
    shares = halves + [(more, fewer) for fewer, more in halves]  # either sign may come first
    few_runs = sum(_splits(plus, up) * _splits(minus, down) for up, down in shares)
    return [
        changing,
        Outcome(groups, few_groups / comb(n, plus), f"{plus * (minus + 1) / n:.1f} expected"),
        Outcome(runs, few_runs / comb(n, plus), f"{1 + 2 * plus * minus / n:.1f} expected"),
    ]


def _splits(items: int, runs: int) -> int:
    """The number of ways to cut a row of items into that many runs."""
    return comb(items - 1, runs - 1)
