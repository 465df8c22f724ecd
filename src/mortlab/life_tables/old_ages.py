"""The top of a life table: a fitted law, when the default turns to it, and what counts as plausible."""

from dataclasses import dataclass, replace

import numpy as np
import scipy  # its submodules load on first use

from mortlab._core import newton
from mortlab._types import FloatArray
from mortlab.errors import DataError
from mortlab.life_tables.rows import PENSION_AGE, Rows, judged

LAWS = ("kannisto", "gompertz")
# HMD's Methods Protocol: fit from 80, smooth from 95 or where deaths fall to 100, and close at 110+.
OLD, OLDEST, FEW_DEATHS, TOP = 80, 95, 100, 110
DEATHS_FOR_A_LAW = 10
DEATHS_FOR_A_POOL = 5
YEARS_BEHIND_AN_EXTENSION = 20
EARLIEST_EXTENSION = 50
LARGEST_EXCESS = 2  # years of expectation. The sound US table of 2016 has 1.1, at 110+.
# Ages, and expectations far above those of any nation: Japanese women have 87, 29, 12, 5.7, 2.6 and 1.5.
HUMAN_LIMIT = ((0, 60, 80, 90, 100, 110), (100, 40, 20, 11, 6, 4))
SHORTEST = 0.25  # years. Even at 110, people live over a year on average.


@dataclass(frozen=True)
class Law:
    """Kannisto's logit mu(x), or Gompertz's log mu(x), is level + slope (x - 80)."""

    name: str
    level: float
    slope: float

    def rate(self, age: FloatArray, n: FloatArray | float = 1) -> FloatArray:
        """The force at the middle of each interval."""
        line = self.level + self.slope * (age + n / 2 - OLD)
        return scipy.special.expit(line) if self.name == "kannisto" else np.exp(line)

    def open_rate(self, age: float) -> float:
        """1 / e(age), in single years up to an open interval at 110."""
        m = self.rate(np.arange(age, max(age, TOP) + 1))
        q = np.minimum(m / (1 + m / 2), 1)
        lives = np.cumprod(np.concatenate([[1], 1 - q[:-1]]))
        return float(1 / (lives[:-1] @ (q / m)[:-1] + lives[-1] / m[-1]))


def fit_law(rows: Rows, name: str, first_age: float, whole_last: bool) -> Law:
    """Maximise sum(D log mu - E mu) from `first_age` on, with a slope of at least 0.

    A last row that is `whole_last`, the rest of life, has no mid-age. It counts only at 110, as in HMD.
    """
    used = (rows.age >= first_age) & (rows.exposure > 0)
    used[-1] &= not whole_last or rows.age[-1] >= TOP
    deaths, exposure = rows.deaths[used], rows.exposure[used]
    if np.count_nonzero(deaths) < 2:
        advice = " To carry on a younger table, use extend= alone." * bool(first_age == OLD > rows.end - 2)
        raise DataError(
            f"A law needs deaths in two closed age groups or more from age {first_age:g} on.{advice}"
        )
    design = np.column_stack([np.ones(len(deaths)), (rows.age + rows.n / 2)[used] - OLD])
    weight = 1000 / deaths.sum()  # so that the precision of the search does not depend on the unit

    def likelihood(params: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        line = np.clip(design @ params, -50, 50)
        mu = scipy.special.expit(line) if name == "kannisto" else np.exp(line)
        slope = 1 - mu if name == "kannisto" else 1  # of log mu, in the line
        score = design.T @ (slope * (deaths - exposure * mu))
        information = (design.T * (slope**2 * exposure * mu)) @ design
        return weight * (deaths @ np.log(mu) - exposure @ mu), weight * score, weight * information

    mean = deaths.sum() / exposure.sum()
    flat = np.log(mean) - (np.log1p(-min(mean, 0.99)) if name == "kannisto" else 0)
    level, slope = newton.maximise(likelihood, np.array([flat, 0.0])).params
    if slope > 1:
        raise DataError(f"The deaths from age {first_age:g} on are too few to fix the slope of a law.")
    return Law(name, level, slope) if slope > 0 else Law(name, flat, 0.0)


def first_smoothed_age(age: FloatArray, deaths: FloatArray) -> float:
    return float(age[(age >= OLD) & (deaths <= FEW_DEATHS)].min(initial=OLDEST))


def smoothed(rows: Rows, law: Law, start: float, whole_last: bool) -> Rows:
    """The law's rates from `start` on."""
    top = rows.age >= start
    if not top.any():
        return rows
    m = law.rate(rows.age[top], rows.n[top])
    if whole_last:
        m[-1] = law.open_rate(rows.age[-1])
    return rows.with_top(rows.age[top], rows.n[top], m, is_open=rows.is_open)


def extended(rows: Rows, law: Law) -> Rows:
    """Closed rows, and after them the law's in steps of the last width, up to an open interval at 110."""
    step = rows.n[-1]
    age = np.arange(rows.end, max(rows.end, TOP) + step / 2, step)
    m = np.append(law.rate(age[:-1], step), law.open_rate(age[-1]))
    whole = age.astype(rows.age.dtype) if step % 1 == 0 else age
    return rows.with_top(whole, np.full(len(age), step), m, is_open=True)


def carried_on(rows: Rows, observed: Rows, name: str | None) -> Rows:
    """Extend by the named law, fitted to the last `observed` ages, or else by HMD's fit."""
    if name is None and rows.end > TOP:  # HMD's last row, which lacks only its mark
        return replace(rows, is_open=True)
    if name and observed.end < EARLIEST_EXTENSION:
        raise DataError(f"A law of old age cannot extend a table that ends at {observed.end:g}, before 50.")
    first_age = observed.end - YEARS_BEHIND_AN_EXTENSION if name else OLD
    return extended(rows, fit_law(observed, name or "kannisto", first_age, whole_last=False))


def mended(rows: Rows, law: Law | None, whole_last: bool, notes: list[str]) -> Rows:
    """The default for an open table of counts: leave sound old ages alone, else smooth them, else pool."""
    if law is None:
        return _pooled(rows, notes)
    start = min(first_smoothed_age(rows.age, rows.deaths), rows.age[-1])
    smooth = smoothed(rows, law, start, whole_last)
    law_e = smoothed(rows, law, OLD, whole_last).columns()["ex"]
    fault = _thin(rows) or _collapse(rows, law_e)
    if not fault:
        return rows
    last_alone = smoothed(rows, law, rows.age[-1], whole_last)
    if not (_thin(last_alone) or _collapse(last_alone, law_e, LARGEST_EXCESS / 4)):
        smooth, start = last_alone, rows.age[-1]
    note = (
        f"{fault}. From age {start:g} on, the rates are those of Kannisto's law, fitted from age {OLD}. "
        "old_age='raw' keeps the observed ones."
    )
    notes.append(_by_effect(note, rows, smooth))
    return smooth


def implausible(age: FloatArray, e: FloatArray) -> str:
    """A sentence on the expectation that is furthest beyond the human limit, if any is."""
    excess = np.nan_to_num(e / np.interp(age, *HUMAN_LIMIT))
    if excess.max() <= 1:
        return ""
    worst = np.argmax(excess)
    return f"The expectation of life at age {age[worst]:g} is {e[worst]:.1f} years, which is implausible"


def collapsed(age: FloatArray, rates: FloatArray) -> np.ndarray:
    """Where rates, as ages x years, fall in old age to under half of those at younger ages."""
    old = np.where(age[:, None] >= OLD, rates, np.nan)
    return old < np.fmax.accumulate(old) / 2


def years_in_collapse(age: FloatArray, rates: FloatArray) -> float:
    """The years that a life aged 65 can expect from the first such age on, in the worst calendar year."""
    width = np.diff(age, append=age[-1] + 1)[:, None]
    hazard = np.where(age[:, None] >= PENSION_AGE, np.nan_to_num(rates) * width, 0)
    years = width * np.exp(hazard - hazard.cumsum(axis=0))
    return float((years * np.maximum.accumulate(collapsed(age, rates))).sum(axis=0).max())


def default_law(rows: Rows, whole_last: bool) -> Law | None:
    """Kannisto's, if there are deaths and ages enough to trust it over the observed rates."""
    old = rows.age >= OLD
    if rows.deaths[old].sum() < DEATHS_FOR_A_LAW or old.sum() < 5:
        return None
    try:
        return fit_law(rows, "kannisto", OLD, whole_last)
    except DataError:
        return None


def _thin(rows: Rows) -> str:
    observed = (rows.age >= OLD) & (rows.exposure > 0)
    for found, what in (
        (rows.m == 0, "nobody"),
        ((rows.m > 1.999) & (rows.deaths <= FEW_DEATHS), "everybody"),  # m = 2 makes q = 1
    ):
        if (at := rows.age[observed & found]).size:
            return f"The oldest ages are thin: by the observed rates, {what} dies at age {at[0]:g}"
    return ""


def _collapse(rows: Rows, law_e: FloatArray, most: float = LARGEST_EXCESS) -> str:
    e = rows.columns()["ex"]
    excess = np.where(rows.age >= OLD, e - law_e, 0)
    if excess.max() <= most:
        return ""
    worst = np.argmax(excess)
    return (
        f"The rates at the oldest ages are too low to trust: they give an expectation of {e[worst]:.1f} "
        f"years at age {rows.age[worst]:g}, where their trend gives {law_e[worst]:.1f}"
    )


def _pooled(rows: Rows, notes: list[str]) -> Rows:
    """Begin the open interval earlier, but not before 80, if that makes an implausible table plausible."""
    fault = implausible(rows.age, rows.columns()["ex"])
    for row in np.flatnonzero(rows.age[:-1] >= OLD)[::-1] if fault else ():
        deaths, exposure = rows.deaths[row:].sum(), rows.exposure[row:].sum()
        if deaths < DEATHS_FOR_A_POOL and row > 0 and rows.age[row - 1] >= OLD:
            continue
        pooled = rows.with_top(rows.age[[row]], np.ones(1), np.array([deaths / exposure]), is_open=True)
        if not implausible(pooled.age, pooled.columns()["ex"]):
            rule = f"the ages from {rows.age[row]:g} on are pooled. old_age='raw' keeps them apart."
            notes.append(_by_effect(f"{fault}, so {rule}", rows, pooled))
            return pooled
    return rows


def _by_effect(note: str, raw: Rows, mended: Rows) -> str:
    years = mended.moved_from(raw)
    return judged(note, years, f"The choice moves the expectation of life by {years:.2f} years.")
