"""The rows of one life table, and the arithmetic that leads from their rates to expectations."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from mortlab._core.result import Caution
from mortlab._core.table import open_rows, row_widths
from mortlab._types import FloatArray
from mortlab.errors import DataError

# Andreev and Kingkade (2015), as in HMD's Methods Protocol: a0 is piecewise linear in m0.
# Each piece is (upper limit of m0, intercept, slope).
_INFANT_PIECES = {
    "female": ((0.01724, 0.14903, -2.05527), (0.06891, 0.04667, 3.88089), (np.inf, 0.31411, 0.0)),
    "male": ((0.02300, 0.14929, -1.99545), (0.08307, 0.02832, 3.26021), (np.inf, 0.29915, 0.0)),
}
# Deaths crowd at the start of a group that begins at age 0 or 1, against the adult pattern of Reed-Merrell.
# By first age: widths, and the share of each that is lived by those who die. Typical of US and Swedish
# tables in single ages, 1850-2010.
_CHILD_SHARES = {0: ((15, 20, 30), (0.14, 0.2, 0.3)), 1: ((4, 9, 19), (0.4, 0.35, 0.45))}
PENSION_AGE, MATTERS = 65, 0.05  # a rule warns if it moves the expectation at this age by so many years
_YEARS_LEFT = 2  # of a centenarian, and so the least that is left where a table stops early
_PER_ROW = ("age", "n", "m", "exposure", "given_q", "given_a")


@dataclass(frozen=True)
class Rows:
    """Adjoining intervals of `n` years with central rates `m`. A q or an a that was not given is NaN.

    A rate that was filled in, from its neighbours or by a law, has no exposure.
    """

    age: FloatArray
    n: FloatArray
    m: FloatArray
    exposure: FloatArray
    given_q: FloatArray
    given_a: FloatArray
    is_open: bool
    infant: float | str  # a0, or the sex whose formula gives it
    last_e: float = np.nan  # a printed expectation at a last age that is not open

    @property
    def deaths(self) -> FloatArray:
        return self.m * self.exposure

    @property
    def end(self) -> float:
        return self.age[-1] + self.n[-1]

    def part(self, rows: slice) -> Self:
        return replace(self, **{name: getattr(self, name)[rows] for name in _PER_ROW})

    def with_top(self, age: FloatArray, n: FloatArray, m: FloatArray, *, is_open: bool) -> Self:
        """These rows in place of all from `age[0]` on."""
        kept, blank = self.age < age[0], np.full(len(age), np.nan)
        top = dict(zip(_PER_ROW, (age, n, m, np.zeros(len(age)), blank, blank), strict=True))
        joined: dict[str, Any] = {name: np.r_[getattr(self, name)[kept], top[name]] for name in _PER_ROW}
        return replace(self, **joined, is_open=is_open, last_e=np.nan)

    def columns(self, radix: float = 1) -> dict[str, FloatArray]:
        n, m, a = self.n, self.m, self.years_lived()
        all_die = a * m >= 1
        all_die[-1] |= self.is_open
        a[all_die] = 1 / m[all_die]
        q = np.divide(n * m, 1 + (n - a) * m, out=np.ones(len(m)), where=~all_die).clip(max=1)
        q = np.where(np.isnan(self.given_q), q, self.given_q)

        lives = radix * np.cumprod(np.concatenate([[1], 1 - q[:-1]]))
        years_each = n * (1 - q) + a * q
        # e(x) = L / l + (1 - q) e(x + n), backwards. Unlike T / l, it is defined above an age where q is 1.
        later = [years_each[-1] if np.isnan(self.last_e) else self.last_e]
        for years, dying in zip(years_each[-2::-1].tolist(), q[-2::-1].tolist(), strict=True):
            later.append(years + (1 - dying) * later[-1])
        e = np.array(later[::-1])
        rates = {"age": self.age, "mx": m, "qx": q, "ax": a}
        return rates | {"lx": lives, "dx": lives * q, "Lx": lives * years_each, "Tx": lives * e, "ex": e}

    def moved_from(self, other: "Rows") -> float:
        """How far apart two tables' expectations are at 65, or at their first age if that is further."""
        ages = [self.age[0], np.clip(PENSION_AGE, self.age[0], min(self.age[-1], other.age[-1]))]
        ours, theirs = (np.interp(ages, rows.age, rows.columns()["ex"]) for rows in (self, other))
        return float(abs(ours - theirs).max())

    def at_stake(self, rows: np.ndarray | int) -> float:
        """The years of expectation that hang on the rates of these rows: at 65, or at their own age before.

        The last row stands for all later life, whatever its own rate says of that.
        """
        life = self.columns()
        years = life["dx"] * life["ex"]
        years[-1] = _YEARS_LEFT * (life["lx"][-1] - (0 if self.is_open else life["dx"][-1]))
        alive = np.maximum(life["lx"], np.interp(PENSION_AGE, self.age, life["lx"]))
        return float((years / np.maximum(alive, 1e-12))[rows].sum())

    def years_lived(self) -> FloatArray:
        """a: the mean number of years lived in each interval by those who die in it."""
        age, n, m = self.age, self.n, self.m
        a = n / 2
        if (wide := n > 1).any():
            a[wide] += np.minimum(0.008 * n[wide] ** 2, n[wide] / 4)  # Reed-Merrell's limit as m falls to 0
            solve = wide & (n * m > 1e-6)
            span, rate = n[solve], m[solve]
            q = -np.expm1(-span * rate - 0.008 * span**3 * rate**2)
            a[solve] = np.minimum(span + 1 / rate - span / q, 0.75 * span)
            for start, (widths, shares) in _CHILD_SHARES.items():
                child = wide & (age == start) & (n <= widths[-1])
                a[child] = n[child] * np.interp(n[child], widths, shares)
        if age[0] == 0 and n[0] == 1:
            a[0] = _andreev_kingkade(m[0], self.infant) if isinstance(self.infant, str) else self.infant
        return np.where(np.isnan(self.given_a), a, self.given_a)


def rows_of_counts(table: pd.DataFrame, n: FloatArray, is_open: bool, infant: float | str) -> Rows:
    """Central rates. Empty ages are left out at the ends, and take their neighbours' pooled rate inside."""
    age = table["age"].to_numpy()
    deaths, exposure = (table[name].to_numpy(float, copy=True) for name in ("deaths", "exposure"))
    usable = np.flatnonzero(deaths if is_open else exposure)
    if not usable.size:
        raise DataError(f"There {'are no deaths' if is_open else 'is no exposure'} at any age.")
    first, top = np.flatnonzero(exposure)[0], usable[-1]
    exposure[top] = exposure[top:].sum()
    age, n, deaths, exposure = (column[first : top + 1] for column in (age, n, deaths, exposure))

    observed, empty = np.flatnonzero(exposure), np.flatnonzero(exposure == 0)
    place = np.searchsorted(observed, empty)
    below, above = observed[place - 1], observed[place]
    rates = deaths / np.where(exposure > 0, exposure, 1)
    rates[empty] = (deaths[below] + deaths[above]) / (exposure[below] + exposure[above])
    blank = np.full(len(age), np.nan)
    return Rows(age, n, rates, exposure, blank, blank, is_open, infant)


def judged(note: str, years: float, remedy: str = "") -> str:
    """The note on a rule, as a caution if the years of expectation that it moves are enough to matter."""
    return Caution(f"{note} {remedy}".strip()) if years > MATTERS else note


def marked_open(table: pd.DataFrame) -> bool:
    marked = open_rows(table)
    if marked[:-1].any():
        raise DataError(f"Age {table['age'][marked].iloc[0]:g} is marked as open, but higher ages follow it.")
    return bool(marked[-1])


def widths(table: pd.DataFrame, last_is_open: bool) -> FloatArray:
    """Each row's width in years. An open row's is a placeholder."""
    age = table["age"].to_numpy(float)
    steps, width = np.diff(age), row_widths(table)
    if marked_open(table) or (last_is_open and not 0 < width[-1] < np.inf):
        width[-1] = 1
    if (bad := ~(np.isfinite(width) & (width > 0))).any():
        raise DataError(f"The width at age {age[bad][0]:g} must be a positive number of years.")
    if (wrong := np.flatnonzero(~np.isclose(steps, width[:-1]))).size:
        i = wrong[0]
        fault = "a gap" if steps[i] > width[i] else "an overlap"
        advice = (
            "" if "width" in table else " If the rows are age groups, give their widths in a `width` column."
        )
        raise DataError(
            f"There is {fault} in the ages: {age[i]:g} is followed by {age[i + 1]:g}, "
            f"not {age[i] + width[i]:g}.{advice}"
        )
    return width


def _andreev_kingkade(m0: float, sex: str) -> float:
    by_sex = {
        each: next((intercept + slope * m0 for limit, intercept, slope in pieces if m0 < limit), np.nan)
        for each, pieces in _INFANT_PIECES.items()
    }
    return by_sex.get(sex, sum(by_sex.values()) / 2)
