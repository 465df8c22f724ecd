"""Life tables: probabilities in [0, 1], expectations near the crude ones and below any human limit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import mortlab as ml
from sweep import Method

# Ages, and bounds on the expectation of life. Japanese women have 87, 12, 2.6 and 1.5.
LIMIT = ((0, 80, 100, 110), (100, 21, 7, 5))
WHOLE = ((0, 110), (40, 110))


def faults(table: pd.DataFrame, life: pd.DataFrame) -> Iterator[str]:
    if not life["qx"].between(0, 1).all():
        yield "a probability outside [0, 1]"
    if not np.isfinite(life.to_numpy(float)).all() or (np.diff(life["lx"]) > 0).any():
        yield "a value that is not finite, or survivors that rise"
    if (life["ex"] > np.interp(life["age"], *LIMIT)).any():
        yield "an expectation beyond the human limit"
    seen = table[table["exposure"] > 0]
    if (np.diff(life["age"]) == 1).all():
        # Ages beyond the last row are in its open interval.
        fitted = seen["exposure"] @ np.interp(seen["age"], life["age"], life["mx"])
        if abs(fitted - seen["deaths"].sum()) > 0.01 * fitted + np.sqrt(fitted):
            yield "its rates do not give the observed deaths"
    # Years lived before 85, under a constant crude force in each year of age: no rule for old ages enters.
    below = seen[seen["age"] < 85]
    force = (below["deaths"] / below["exposure"]).to_numpy(copy=True)
    if below["age"].iloc[0] == 0:  # but infants who die live a third of the year (Coale and Demeny)
        force[0] = -np.log1p(-force[0] / (1 + 2 / 3 * force[0]))
    crude = np.exp(-(np.cumsum(force) - force / 2)).sum()
    if not crude - 0.6 < life["ex"].iloc[0] < crude + 20 * np.exp(-force.sum()) + 0.6:
        yield "the first expectation is far from the crude one"


def from_rates(table: pd.DataFrame) -> pd.DataFrame:
    rates = table["deaths"] / table["exposure"].where(table["exposure"] > 0)
    return ml.life_table(table[["age", "open_interval"]].assign(mx=rates))


def abridged(table: pd.DataFrame) -> pd.DataFrame:
    starts = [age for age in table["age"] if age % 5 == 0 or age == 1]
    return ml.life_table(ml.life_tables.abridge(table, starts))


METHODS = [
    Method("life table", ml.life_table, faults, [(0, 110)]),
    Method("life table, from age 40", ml.life_table, faults, [(40, 110)], 600),
    Method("life table, closed", lambda table: ml.life_table(table, last="closed"), faults, [(60, 89)], 600),
    Method(
        "life table, HMD's rule", lambda table: ml.life_table(table, old_age="kannisto"), faults, sample=600
    ),
    Method(
        "life table, extended", lambda table: ml.life_table(table, extend="kannisto"), faults, [(60, 89)], 600
    ),
    Method("life table from rates", from_rates, faults, sample=600),
    Method("life table, abridged", abridged, faults, WHOLE, 400),
]
