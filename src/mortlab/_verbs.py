"""The two verbs that work on every result."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mortlab import plots
from mortlab._core.options import check_number, not_a_result
from mortlab._core.result import Result, add_notes, notes_of
from mortlab.errors import DataError
from mortlab.life_tables.summary import as_life_table, life_table_summary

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
    if isinstance(result, pd.DataFrame):
        return add_notes(life_table_summary(as_life_table(result, "summary")), *notes_of(result))
    if not isinstance(result, Result):
        raise not_a_result("summary", result)
    return add_notes(result._summary().copy(), *notes_of(result))


def plot(
    result: Result | pd.DataFrame, *, title: str | None = None, width: float | None = None, **options: Any
) -> "Figure":
    """The usual figure of a fit, a map or a graduation. `ml.plots` has the others.

    Parameters
    ----------
    result
        What a fitting, mapping or graduating function returned, or a life table.
    title
        In place of the usual one. "" leaves it out.
    width
        In millimetres. Lays the figure out for print: 85 is a journal's column, and 170 its page.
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
    from mortlab.plots import _print
    from mortlab.plots._default import default_figure

    if width is not None:
        check_number("width, in millimetres,", width, least=60)
        if options.get("ax") is not None:
            raise DataError("width lays out a whole figure, so it cannot go with ax.")
    for name in dir(plots):
        getattr(plots, name)  # loading a module registers its figures
    figure = default_figure(result, **options)
    if title is not None:
        _print.retitle(figure, title, np.array(options.get("ax"), dtype=object).flat[0])
    if width is not None:
        _print.lay_out(figure, width)
    return figure
