"""Figures of life tables, and of the assumptions that fill them in between whole ages."""

from collections.abc import Iterable, Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from mortlab._core.options import check_choice
from mortlab._core.table import KEYS, describe
from mortlab.errors import DataError
from mortlab.exposure.single_age import binomial_loglik
from mortlab.life_tables.fractional_ages import ASSUMPTIONS, Assumption, fractional_q, implied_force
from mortlab.life_tables.summary import as_life_table
from mortlab.plots._colours import BLUE, DASHES, GREEN, INK, VERMILION
from mortlab.plots._default import default_figure
from mortlab.plots._text import AGE_LABEL, RATE_LABEL, plain
from mortlab.plots._ticks import rate_axis
from mortlab.plots.style import canvas, styled

__all__ = ["column", "interpolated_force", "interpolated_survival", "log_likelihood", "trapezium_rule"]

MOST_TABLES = 6
FORCE_LABEL = "Force of mortality (per year)"
_COLUMN_LABELS = {
    "mx": RATE_LABEL,
    "qx": "Probability of death in the interval",
    "lx": "Survivors (lives)",
    "dx": "Deaths in the interval (lives)",
    "ex": "Expectation of life (years)",
}
_LINES: dict[str, dict[str, Any]] = {
    "uniform": {"label": "Uniform deaths", "color": BLUE, "linestyle": "-"},
    "constant_force": {"label": "Constant force", "color": VERMILION, "linestyle": "--"},
    "balducci": {"label": "Balducci", "color": GREEN, "linestyle": ":"},
}


@styled
def column(tables: Mapping[str, pd.DataFrame], name: str, *, title: str, ax: Axes | None = None) -> Figure:
    """One column ("mx", "qx", "lx", "dx" or "ex") of each labelled life table against age."""
    check_choice("name", name, _COLUMN_LABELS)
    figure, ax = canvas(ax)
    logarithmic = name in ("mx", "qx")
    for (label, table), dashes in zip(tables.items(), cycle(DASHES)):
        # Zero rates break the line, and a rate between two breaks would not show without a dot.
        shown = np.r_[False, (table[name] > 0) | (not logarithmic), False]
        alone = shown[1:-1] & ~shown[:-2] & ~shown[2:]
        marker = "." if alone.any() else ""
        ax.plot(table["age"], table[name], dashes, marker=marker, markevery=alone, label=plain(label))
    ax.set(xlabel=AGE_LABEL, ylabel=_COLUMN_LABELS[name], title=plain(title))
    if name == "ex" and any("ex_to_age" in table for table in tables.values()):
        ax.set_ylabel("Years lived up to the end of the table")
    if logarithmic:
        rate_axis(ax, _COLUMN_LABELS[name])
    else:
        ax.set_ylim(bottom=0)
    if len(tables) > 1:
        ax.legend()
    return figure


@default_figure.register
def _survivors(life: pd.DataFrame, *, name: str = "lx", title: str = "", ax: Axes | None = None) -> Figure:
    """Of more tables than a legend can tell apart, a few at even steps from the first to the last."""
    life = as_life_table(life, "plot")
    keys = [key for key in KEYS[:-1] if key in life and life[key].nunique() > 1]
    tables = [table for _, table in life.groupby(keys)] if keys else [life]
    chosen = np.unique(np.linspace(0, len(tables) - 1, MOST_TABLES).round().astype(int))
    shown = {describe(tables[i][keys]): tables[i] for i in chosen}
    return column(shown, name, title=title or life.attrs.get("name") or "Life table", ax=ax)


@styled
def trapezium_rule(survivors: pd.Series, ages: ArrayLike, *, title: str, ax: Axes | None = None) -> Figure:
    """The curve of survivors by age, and the trapezia that its values at `ages` make."""
    figure, ax = canvas(ax)
    corners = survivors.loc[np.asarray(ages)]
    ax.plot(survivors, color=BLUE, label="Every age")
    ax.plot(corners, "o--", color=VERMILION, label="Trapezium rule")
    ax.fill_between(corners.index, corners, color=VERMILION, alpha=0.12, linewidth=0)
    ax.vlines(corners.index, 0, corners, color=VERMILION, linewidth=0.6)
    ax.set(xlabel=AGE_LABEL, ylabel=_COLUMN_LABELS["lx"], title=plain(title), ylim=(0, 1.2 * survivors.max()))
    ax.legend(loc="upper right", ncols=2)
    return figure


@styled
def interpolated_survival(q: pd.Series, *, width: float = 1, title: str, ax: Axes | None = None) -> Figure:
    """Survival under each assumption, across adjoining intervals of `width` years with `q` by first age."""
    figure, ax = canvas(ax)
    t, age = _grid(q, width)
    at_knots = np.cumprod(np.r_[1, 1 - q])
    for assumption in ASSUMPTIONS:
        within = 1 - fractional_q(q.to_numpy()[:, None], t, assumption, width=width)
        ax.plot(age.ravel(), (at_knots[:-1, None] * within).ravel(), **_LINES[assumption])
    ax.plot([*q.index, q.index[-1] + width], at_knots, "o", color=INK, label="Life table")
    ax.set(xlabel=AGE_LABEL, ylabel=f"Probability of surviving from age {q.index[0]:g}", title=plain(title))
    ax.legend(loc="upper right")
    return figure


@styled
def interpolated_force(
    q: pd.Series,
    *,
    width: float = 1,
    assumptions: Iterable[Assumption] = ASSUMPTIONS,
    reference: pd.Series | None = None,
    title: str,
    ax: Axes | None = None,
) -> Figure:
    """The force that each assumption implies, with a `reference` force by age, labelled by its name."""
    figure, ax = canvas(ax)
    t, age = _grid(q, width)
    gap = np.full((len(q), 1), np.nan)  # the force jumps between intervals
    for assumption in assumptions:
        force = implied_force(q.to_numpy()[:, None], t, assumption, width=width)
        ax.plot(np.c_[age, gap].ravel(), np.c_[force, gap].ravel(), **_LINES[assumption])
    if reference is not None:
        ax.plot(reference, color=INK, linewidth=0.9, label=plain(reference.name))
    rate_axis(ax, FORCE_LABEL)
    ax.set(xlabel=AGE_LABEL, title=plain(title))
    ax.legend()
    return figure


@styled
def log_likelihood(lives: pd.DataFrame, *, title: str, ax: Axes | None = None) -> Figure:
    """The binomial log-likelihood of q under each assumption, with a dot at its highest point."""
    figure, ax = canvas(ax)
    q = np.linspace(0, 1, 1001)[1:-1]
    top = -np.inf
    for assumption in ASSUMPTIONS:
        height = binomial_loglik(lives, q, assumption=assumption)
        ax.plot(q, height, marker="o", markersize=6, markevery=[height.argmax()], **_LINES[assumption])
        top = max(top, height.max())
    ax.set(xlabel="Probability of death within the year, $q$", ylabel="Log-likelihood", title=plain(title))
    ax.set(xlim=(0, 1), ylim=(top - 4, top + 0.3))
    ax.legend(loc="lower center")
    return figure


def _grid(q: pd.Series, width: float) -> tuple[np.ndarray, np.ndarray]:
    if q.empty or not np.allclose(np.diff(q.index), width):
        raise DataError(f"The ages of q must go up in steps of the width, {width:g}.")
    t = np.linspace(0, width, 41)
    return t, np.add.outer(q.index.to_numpy(float), t)
