"""One annuity with its limits, from each kind of basis."""

import warnings
from functools import partial

from timing import Result, duration, seconds

import mortlab as ml


def run() -> list[Result]:
    men = ml.load("Denmark", sex="male", years=2012, source="bundled")
    with warnings.catch_warnings(action="ignore", category=ml.MortlabWarning):
        bases = {
            "counts": men,
            "Whittaker–Henderson": ml.graduate(men),
            "gamma frailty": ml.fit_frailty(men[men["age"].between(40, 98)]),
        }
        times = {name: seconds(partial(ml.annuity, basis, 65), repeat=10) for name, basis in bases.items()}
    each = ", ".join(f"{name} {duration(time)}" for name, time in times.items())
    return [
        Result(
            "An annuity with its limits",
            1000 * max(times.values()),
            "ms",
            f"Danish men, 2012, at 65 for life; the slowest of: {each}",
            at_most=100,
        )
    ]
