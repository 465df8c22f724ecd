"""The tables that notebook 14 shows and exports."""

import numpy as np
import pandas as pd

from mortlab.compendium.own_data.advice import parameter
from mortlab.graduation import Graduation


def excerpt(table: pd.DataFrame) -> pd.DataFrame:
    """Every row of a short table; of a long one every fifth or tenth, and the last."""
    step = 1 if len(table) <= 15 else 5 if len(table) <= 60 else 10
    return table.iloc[sorted({*range(0, len(table), step), len(table) - 1})]


def in_words(table: pd.DataFrame) -> pd.DataFrame:
    """For display: labels such as `p_value`, which the CSV files keep, as a person would write them."""

    def words(label: object) -> object:
        hyphened = {"chi_square": "chi-square", "p_value": "p-value"}
        return hyphened.get(label, label.replace("_", " ")) if isinstance(label, str) else label

    return table.rename(index=words, columns=words)


def expectation(life: pd.DataFrame) -> str:
    """A sentence on the first expectation of a life table, and on how far it counts."""
    age, years = life["age"].iloc[0], life["ex"].iloc[0]
    if "ex_to_age" not in life or life["lx"].iloc[-1] < 1e-4 * life["lx"].iloc[0]:
        return f"At age {age:g} the expectation of life is {years:.2f} years."
    end = life["ex_to_age"].iloc[0]
    return (
        f"From age {age:g}, a life can expect {years:.2f} of the years up to age {end:g}, where the table "
        f"ends. For the whole expectation of life, carry the table on: {parameter('extend', 'kannisto')}."
    )


def with_limits(life: pd.DataFrame, graduation: Graduation) -> pd.DataFrame:
    """A graduated table by age, with 95% limits for each rate that the graduation gave.

    Those for mx and qx hold age by age. `band_lower` and `band_upper` hold for all of mx at once.
    """
    life = life.set_index("age")
    if not graduation.converged:
        return life
    limits = dict(zip(("mx_lower", "mx_upper"), graduation.interval(), strict=True))
    n, a = graduation.table.set_index("age")["width"], life["ax"]
    for side in ("lower", "upper"):
        m = limits[f"mx_{side}"]
        limits[f"qx_{side}"] = np.minimum(1, n * m / (1 + (n - a) * m))
    if graduation.method != "kernel":
        limits |= dict(zip(("band_lower", "band_upper"), graduation.interval("simultaneous"), strict=True))
    return life.join(pd.DataFrame(limits).reindex(life.index[life["graduated"]]))
