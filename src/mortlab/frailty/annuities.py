"""Life annuities under a frailty law, and under the crude rates it was fitted to."""

from collections.abc import Iterable
from numbers import Real

import numpy as np
import pandas as pd

from mortlab._core.options import check_number, refusal
from mortlab.errors import DataError
from mortlab.frailty.design import gauss_rule
from mortlab.frailty.law import FrailtyLaw
from mortlab.frailty.result import FrailtyFit


def annuity(law: FrailtyLaw, age: float, *, interest: float = 0.03, until: float = 120) -> float:
    """The value at exact `age` of 1 a year, paid continuously while alive and at most until age `until`.

    `interest` is the effective yearly rate. At 0 the value is the expectation of life.
    """
    if not isinstance(law, FrailtyLaw):
        raise DataError(
            f"frailty.annuity takes a frailty law or fit, not a {type(law).__name__}. "
            "mortlab.annuity takes graduations, tables of counts and life tables too."
        )
    force = force_of_interest(interest)
    check_number("until", until, least=check_number("age", age, least=0))
    nodes, weights = gauss_rule(96)
    term = float(until - age)
    alive = law.survival(age + term * nodes, given=age)
    return term * float(alive * np.exp(-force * term * nodes) @ weights)


def compare_annuities(
    fits: Iterable[FrailtyFit], ages: Iterable[int] = (40, 65, 90), *, interest: float = 0.03
) -> pd.DataFrame:
    """Continuous annuities by starting age, under the "crude" rates and each frailty of fits to one table.

    The crude rate is constant within each year of age. So that all columns price the same contract, payments
    stop at the first age without exposure, given in the column "until".
    """
    fits, force = list(fits), force_of_interest(interest)
    if not fits or not all(fit.table.equals(fits[0].table) for fit in fits):
        raise DataError("Give one or more fits to the same table.")
    if len({fit.frailty for fit in fits}) < len(fits):
        raise DataError("Give at most one fit of each frailty.")
    if any(fit.offset != 0.5 for fit in fits):
        raise DataError("Annuities need the hazard at exact ages, so fit with offset=0.5.")
    cells = fits[0].table.query("exposure > 0").set_index("age")
    crude = cells["deaths"] / cells["exposure"]
    rows = {}
    for age in ages:
        if age not in crude.index:
            raise DataError(f"There is no exposure at age {age}, so no annuity can start there.")
        later = crude.loc[age:]
        decay = later[later.index == age + np.arange(len(later))].to_numpy() + force
        within_year = np.divide(-np.expm1(-decay), decay, out=np.ones_like(decay), where=decay != 0)
        until = age + len(decay)
        rows[age] = {"until": until, "crude": np.exp(decay - np.cumsum(decay)) @ within_year} | {
            fit.frailty: annuity(fit, age, interest=interest, until=until) for fit in fits
        }
    columns = ["until", "crude", *(fit.frailty for fit in fits)]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("age")


def force_of_interest(interest: float) -> float:
    if not isinstance(interest, Real) or not -0.5 < interest < 1:
        raise refusal("interest", interest, "a yearly rate such as 0.03 for 3%")
    return float(np.log1p(interest))
