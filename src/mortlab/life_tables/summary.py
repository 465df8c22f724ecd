"""A life table in a few rows, for `ml.summary`."""

import pandas as pd

from mortlab._core.options import not_a_result
from mortlab._core.table import KEYS, as_table
from mortlab.errors import DataError

_LANDMARKS = (0, 20, 40, 65, 80, 100)


def as_life_table(table: pd.DataFrame, verb: str) -> pd.DataFrame:
    """A life table with its keys as columns alone, or the verb's refusal of any other table."""
    life = as_table(table).reset_index(drop=True)
    if absent := [name for name in ("age", "mx", "qx", "lx", "ex") if name not in life]:
        raise DataError(f"{not_a_result(verb, table)} A life table would have the column {absent[0]!r}.")
    return life


def life_table_summary(life: pd.DataFrame) -> pd.DataFrame:
    """q, survivors and expectation at each table's first age, and at 20, 40, 65, 80 and 100."""
    keys = [key for key in KEYS if key in life]
    first = life.groupby(keys[:-1], dropna=False)["age"].transform("min") if keys[:-1] else life["age"].min()
    shown = life[life["age"].isin(_LANDMARKS) | (life["age"] == first)]
    return shown.set_index(keys).filter(["qx", "lx", "ex", "ex_to_age"])
