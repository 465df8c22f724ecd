"""Each graduation with its intervals and its life table, and the comparison with a standard."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np
import pandas as pd

import mortlab as ml
from mortlab.graduation import Graduation, closed_cells, graduated_table
from mortlab.life_tables.old_ages import implausible
from sweep import Method


@cache
def _standard() -> pd.Series:
    """Danish men of 2000, graduated and carried on to 110."""
    men = ml.load("Denmark", sex="male", years=2000, ages=(0, 98), source="bundled")
    return graduated_table(ml.graduate(men), extend="kannisto").set_index("age")["mx"]


def _graduate(method: str, table: pd.DataFrame) -> Graduation:
    return ml.graduate(table, method, standard=_standard() if method == "standard" else None)


def _graduation_faults(table: pd.DataFrame, fit: Graduation) -> Iterator[str]:
    deaths, exposure = (
        fit.table.pivot_table(name, "age", "year").fillna(0).to_numpy() for name in ("deaths", "exposure")
    )
    mx, qx = np.c_[fit.mx], np.c_[fit.qx]
    if not (np.isfinite(mx).all() and (mx >= 0).all() and ((qx >= 0) & (qx <= 1)).all()):
        yield "a rate or a probability is out of range"
    if abs((exposure * mx).sum() / deaths.sum() - 1) > 0.05:
        yield "fitted deaths miss the total by over 5%"
    if not fit.converged:
        yield "not converged"
        return
    lower, upper = (np.c_[limit] for limit in fit.interval())
    if not ((lower >= 0) & (lower <= mx) & (mx <= upper) & (lower < upper)).all():
        yield "an interval is empty or leaves out the rate"
    if (upper > 10 * lower)[np.minimum(deaths, exposure * mx) >= 10].any():
        yield "an interval spans a factor of 10 where there are 10 deaths"


def _life_table(method: str, table: pd.DataFrame) -> pd.DataFrame:
    return graduated_table(_graduate(method, table), table)


def _life_table_faults(table: pd.DataFrame, life: pd.DataFrame) -> Iterator[str]:
    if not life["qx"].between(0, 1).all():
        yield "a probability is out of range"
    if sentence := implausible(life["age"].to_numpy(), life["ex"].to_numpy()):
        yield sentence
    crude = ml.life_table(table, last="open" if table["open_interval"].any() else "closed")["ex"].iloc[0]
    # Ages at death spread over 30 years at the most, which bounds the standard error of the crude figure.
    if abs(life["ex"].iloc[0] - crude) > 1 + 3 * 30 / np.sqrt(table["deaths"].sum()):
        yield f"the first expectation is {life['ex'].iloc[0]:.1f}, and the crude one {crude:.1f}"


def _comparison_faults(table: pd.DataFrame, tests: pd.DataFrame) -> Iterator[str]:
    if not (tests["p_value"].between(0, 1).all() and np.isfinite(tests["statistic"]).all()):
        yield "a statistic or a p-value is out of range"
    closed = closed_cells(table)
    ratio = closed["deaths"].sum() / (closed["exposure"] @ _standard()[closed["age"]].to_numpy())
    if not np.isclose(tests.loc["standardised_ratio", "statistic"], ratio):
        yield "the ratio is not actual over expected deaths"


def _compare(table: pd.DataFrame, *, pool: bool) -> pd.DataFrame:
    return ml.compare_rates(closed_cells(table), _standard(), pool=pool)


SAMPLES = {"whittaker": 150, "spline": 60, "kernel": 60, "standard": 60, "gompertz": 60, "makeham": 60}
UNSOUND_RATES = dict.fromkeys(SAMPLES, 0.02) | {"kernel": 0.15}
UNSOUND_TABLES = dict.fromkeys(SAMPLES, 0.02) | {"kernel": 0.05, "standard": 0.1, "gompertz": 0.15}
METHODS = [
    *(
        Method(
            f"`graduate`, {method}",
            partial(_graduate, method),
            _graduation_faults,
            sample=sample,
            unsound=UNSOUND_RATES[method],
        )
        for method, sample in SAMPLES.items()
    ),
    Method(
        "`graduate`, whittaker, ten years",
        partial(_graduate, "whittaker"),
        _graduation_faults,
        sample=40,
        years=10,
    ),
    *(
        Method(
            f"`graduated_table`, {method}",
            partial(_life_table, method),
            _life_table_faults,
            sample=sample,
            unsound=UNSOUND_TABLES[method],
        )
        for method, sample in SAMPLES.items()
    ),
    Method("`compare_rates`", partial(_compare, pool=False), _comparison_faults, sample=100),
    Method("`compare_rates`, pooled", partial(_compare, pool=True), _comparison_faults, sample=100),
]
