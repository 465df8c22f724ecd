"""Age groups that a file gives only by their first ages: 0, 1, 5, 10, ..."""

import numpy as np
import pandas as pd

from mortlab._core.table import usual_widths
from mortlab.readers.account import Account
from mortlab.readers.grid import naming


def infer_groups(table: pd.DataFrame, account: Account) -> pd.DataFrame:
    """Add `width` up to the next age, if the ages start groups. A last group with q = 1 is open."""
    ages = np.unique(table["age"])
    steps = np.diff(ages)
    if "width" in table or (usual_widths(ages) == 1).all() or steps.max() > 10:
        return table
    if "mx" in table and "qx" in table:  # q is near n m for a group of n years, and below m for one year
        if not (table["qx"] > 1.5 * table["mx"]).any():
            return table
    elif ages[:3].tolist() != [0, 1, 5]:
        account.warn(
            f"the ages go {ages[0]:g}, {ages[1]:g}, {ages[2]:g}, so each row was read as the group up to the "
            f"next age. If they are single ages, pass {naming('width', None)}."
        )
    width = table["age"].map(dict(zip(ages, [*steps, max(steps[-1], 5)], strict=True)))
    is_open = (table["age"] == ages[-1]) & (table.get("qx", 0) == 1) | table.get("open_interval", False)
    table = table.assign(width=width.mask(is_open).astype(float))
    return table.assign(open_interval=is_open) if is_open.any() else table
