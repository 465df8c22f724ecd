"""The beta kernel, for a schedule and a surface, and the accident hump."""

import numpy as np

import mortlab as ml
from sweep import Method


def graduation_faults(table, fit):
    q, (lower, upper) = fit.qx.to_numpy(), (limit.to_numpy() for limit in fit.interval("local"))
    if not ((lower >= 0) & (lower <= q * (1 + 1e-9)) & (q <= upper * (1 + 1e-9)) & (upper <= 1)).all():
        yield "the rates do not lie within their limits and [0, 1]"
    lives = fit.exposure.where(fit.observed.notna(), 0).to_numpy()
    seen, expected = fit.observed.fillna(0).to_numpy() * lives, q * lives
    if abs(expected.sum() - seen.sum()) > max(0.05 * seen.sum(), 1):
        yield f"{expected.sum():.0f} deaths fitted, {seen.sum():.0f} seen"
    if (upper * lives.sum() < 3).any():
        yield "an upper limit below what no deaths at all would allow"
    if ((upper - lower > q) & (expected > 50)).any():
        yield "limits wider than the rate, on over 50 deaths"
    crude, graduated = (
        np.cumprod(1 - rates, axis=0).sum(axis=0) for rates in (fit.observed.fillna(fit.qx).to_numpy(), q)
    )
    if (gap := np.max(abs(graduated - crude))) > 0.5 + 25 / np.sqrt(seen.sum(axis=0).min() + 1):
        yield f"the years lived differ from the crude ones by {gap:.1f}"
    if fit.qx.index[-1] >= 100 and q[fit.qx.index >= 100].min() < 0.05:
        yield "a centenarian's q is below 0.05"


def hump_faults(table, hump):
    if hump and not 1 < hump.ratio < 20:
        yield f"{hump.ratio:.1f} times the background"


def hump(table):
    return ml.beta_kernel.accident_hump(ml.graduate_kernel(table))


METHODS = [
    Method("graduate_kernel", ml.graduate_kernel, graduation_faults, sample=400, unsound=0.5),
    Method(
        "graduate_kernel, surface", ml.graduate_kernel, graduation_faults, sample=60, years=10, unsound=0.55
    ),
    Method("accident_hump", hump, hump_faults, ages=((5, 70),), sample=150),
]
