"""A life table in a few rows, for `ml.summary`."""

import pandas as pd

from mortlab._core.table import KEYS

_LANDMARKS = (0, 20, 40, 65, 80, 100)


def is_life_table(value: object) -> bool:
    return isinstance(value, pd.DataFrame) and {"age", "mx", "qx", "lx", "ex"} <= set(value)


def life_table_summary(life: pd.DataFrame) -> pd.DataFrame:
    """q, survivors and expectation at each table's first age, and at 20, 40, 65, 80 and 100."""
    keys = [key for key in KEYS if key in life]
    first = life.groupby(keys[:-1], dropna=False)["age"].transform("min") if keys[:-1] else life["age"].min()
    shown = life[life["age"].isin(_LANDMARKS) | (life["age"] == first)]
    return shown.set_index(keys).filter(["qx", "lx", "ex", "ex_to_age"])
