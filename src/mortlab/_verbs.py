"""The two verbs that work on every result."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from mortlab import plots
from mortlab._core.options import not_a_result
from mortlab._core.result import Result, add_notes, notes_of
from mortlab.life_tables.summary import is_life_table, life_table_summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def summary(result: Result | pd.DataFrame) -> pd.DataFrame:
    """The main numbers of a fit, a map or a graduation: the table that it shows in a notebook.

    Parameters
    ----------
    result
        What a fitting, mapping or graduating function returned, or a life table.

    Returns
    -------
    DataFrame
        Unrounded, with the result's notes in `attrs["notes"]`.

    References
    ----------
    After R's `summary` and broom's `tidy`.

    Examples
    --------
    >>> import mortlab as ml
    >>> women = ml.load("Denmark", sex="female", years=2012, ages=(40, 98), source="bundled")
    >>> "sigma2" in ml.summary(ml.fit_frailty(women)).index
    True
    """
    if isinstance(result, pd.DataFrame) and is_life_table(result):
        return add_notes(life_table_summary(result), *notes_of(result))
    if not isinstance(result, Result):
        raise not_a_result("summary", result)
    return add_notes(result._summary().copy(), *notes_of(result))


def plot(result: Result | pd.DataFrame, **options: Any) -> "Figure":
    """The usual figure of a fit, a map or a graduation. `ml.plots` has the others.

    Parameters
    ----------
    result
        What a fitting, mapping or graduating function returned, or a life table.
    **options
        For the function of `ml.plots` that draws it, such as `ax` for a figure of one panel.

    Returns
    -------
    Figure

    References
    ----------
    After R's `plot` and vital's `autoplot`.

    Examples
    --------
    >>> import mortlab as ml
    >>> women = ml.load("Denmark", sex="female", years=2012, ages=(40, 98), source="bundled")
    >>> ml.plot(ml.fit_frailty(women)).axes[0].get_xlabel()
    'Age (years)'
    """
    from mortlab.plots._default import default_figure

    for name in dir(plots):
        getattr(plots, name)  # loading a module registers its figures
    return default_figure(result, **options)
