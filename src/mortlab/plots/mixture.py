"""Figures of the mixture for deaths by age: its components, the trends in its parameters, and its fit."""

from collections.abc import Iterable, Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from mortlab._core.options import check_choice
from mortlab.errors import DataError
from mortlab.mixture import model
from mortlab.mixture.degrees import DegreeComparison
from mortlab.mixture.fit import MixtureFit, YearlyMixtures, mixture_curves
from mortlab.mixture.model import COMPONENTS, PARAMETERS
from mortlab.mixture.trend import MixtureTrend, trend_design
from mortlab.plots._colours import BLUE, DASHES, GREEN, GREY, INK, ORANGE, PALE, PURPLE, VERMILION
from mortlab.plots._default import default_figure
from mortlab.plots._text import AGE_LABEL, heading, plain, unescaped_heading
from mortlab.plots._ticks import rate_axis, time_axis
from mortlab.plots.style import canvas, legend_below, legend_beside, panels, shared_legend, styled

__all__ = ["components", "fitted_years", "premature_drift", "start_paths", "trends"]

_DEATHS_LABEL = "Life-table deaths per year of age"
_COMPONENT_COLOURS = {"infant": GREEN, "premature": VERMILION, "adult": BLUE}
_PARAMETER_LABELS = {
    "eta": "Infant share η",
    "alpha": "Premature weight α",
    "xi_m": "Premature location\nξm (years)",
    "omega_m": "Premature scale\nωm (years)",
    "lambda_m": "Premature shape λm",
    "xi_M": "Adult location\nξM (years)",
    "omega_M": "Adult scale\nωM (years)",
    "lambda_M": "Adult shape λM",
}
_SCORES = ["fitted", "interpolated", "forecast"]
_EARLY_OPEN_AGE = 85  # an open class from this age or earlier can hide the adult mode


@styled
def components(
    fit: MixtureFit, *, title: str, log: bool = False, params: pd.Series | None = None, ax: Axes | None = None
) -> Figure:
    """One death curve, the fitted mixture and its three components. The open class is not drawn.

    A `log` scale shows the young ages, where deaths are few. Other `params` are drawn in place of the fit's.
    """
    figure, ax = canvas(ax)
    observed, params = fit.curves["observed"], fit.params if params is None else params
    curves = mixture_curves(params, open_age=len(observed) - 1) * observed.sum()
    shares = dict(zip(COMPONENTS, model.shares(pd.Series(params)[list(PARAMETERS)].to_numpy()), strict=True))
    closed = curves.assign(observed=observed).iloc[:-1]
    top = fit.curves[["observed", "fitted"]].iloc[:-1].max(axis=None)
    bottom = top / 2000 if log else 0
    ax.plot(closed["observed"], "o", color=GREY, markersize=3, label="Life table")
    ax.plot(closed["fitted"], color=INK, linewidth=1.2, zorder=3, label="Mixture")
    for name, colour in _COMPONENT_COLOURS.items():
        label = f"{name.capitalize()} ({shares[name]:.1%})"
        ax.fill_between(
            closed.index, closed[name].clip(bottom), bottom, color=colour, alpha=0.15, linewidth=0
        )
        ax.plot(closed[name], color=colour, linewidth=1.2, label=label)
    if log:
        rate_axis(ax)
    ax.set(xlabel=AGE_LABEL, ylabel=_DEATHS_LABEL, title=plain(title))
    ax.set_ylim(bottom, top * (12 if log else 1.33))
    ax.legend(loc="upper left", ncols=2)
    return figure


@styled
def trends(
    yearly: YearlyMixtures,
    smooth: Mapping[str, pd.DataFrame] | None = None,
    *,
    title: str,
    parameters: Iterable[str] = PARAMETERS,
    ax: Axes | None = None,
) -> Figure:
    """Each parameter's separate yearly estimates, with a line for each labelled `params` frame in `smooth`.

    Years whose open class begins at 85 or earlier are marked. `ax` takes a single parameter.
    """
    names = _checked(parameters)
    figure, axes = _panels(len(names), title, ax, height=3.2 if len(names) <= 2 else 2.4)
    for panel, name in zip(axes, names, strict=True):
        _yearly_points(panel, yearly, name)
        looks = zip(cycle((BLUE, INK, GREEN, PURPLE, ORANGE)), cycle(DASHES))
        for (label, params), (colour, dashes) in zip((smooth or {}).items(), looks, strict=False):
            panel.plot(params[name], dashes, color=colour, label=plain(label))
    _legend(figure, axes, ax)
    return figure


@styled
def start_paths(
    fits: Mapping[str, MixtureTrend],
    *,
    title: str,
    parameters: Iterable[str] = ("xi_m", "lambda_M"),
    ax: Axes | None = None,
) -> Figure:
    """Where every start began and ended: a row for each labelled fit, and a column for each parameter.

    A start that reaches a limit of the search is counted, not drawn: it would flatten the rest. So is an end
    at which any parameter does, since round-off decides where that lies.
    """
    names = _checked(parameters)
    cases = [(label, fit, name) for label, fit in fits.items() for name in names]
    figure, axes = _panels(len(cases), title, ax, columns=len(names), height=3.0 if len(fits) < 3 else 2.2)
    for panel, (label, fit, name) in zip(axes, cases, strict=True):
        low, high = model.natural(np.array([model.LOWER, model.UPPER]))[:, PARAMETERS.index(name)]
        began = fit.paths(name, initial=True)
        began = began.loc[:, ((began > low) & (began < high)).all()]
        ends = trend_design(fit.params.index, fit.degrees).theta(fit.ended.to_numpy())
        ended = fit.paths(name).loc[:, [not model.on_bound(theta) for theta in ends]]
        for paths, colour, legend in ((began, PALE, "Start"), (ended, GREEN, "End")):
            lines = [np.column_stack([paths.index, path]) for path in paths.to_numpy().T]
            panel.add_collection(LineCollection(lines, colors=colour, linewidths=0.8, zorder=1, label=legend))
        if min(began.shape[1], ended.shape[1]) < (count := len(fit.starts)):
            off = f"Out of range: {count - began.shape[1]} of {count} starts, {count - ended.shape[1]} ends"
            panel.text(0.98, 0.97, off, transform=panel.transAxes, ha="right", va="top", size="small")
            panel.margins(y=0.2)
        _yearly_points(panel, fit.yearly, name)
        panel.plot(fit.params[name], color=BLUE, label="Best")
        if ax is None:
            panel.set_title(plain(label))
    _legend(figure, axes, ax)
    return figure


@styled
def fitted_years(
    fit: MixtureTrend,
    years: Iterable[int],
    *,
    title: str,
    complete: pd.DataFrame | None = None,
    ax: Axes | None = None,
) -> Figure:
    """The death curve of each year, with its separate fit and the fit from the trends.

    `complete` is an age x year frame with later open classes: it shows the deaths that the fits did not see.
    """
    separate = {year: fit.yearly[year] for year in years}
    figure, axes = _panels(len(separate), title, ax)
    for panel, (year, own) in zip(axes, separate.items(), strict=True):
        observed = own.curves["observed"]
        open_age = observed.index[-1]
        panel.plot(observed.iloc[:-1], "o", color=GREY, markersize=3, label="Life table")
        if complete is not None:
            hidden = complete[year].dropna().iloc[open_age:-1]
            panel.plot(hidden, "o", color=GREY, markersize=3, fillstyle="none", label="In the open class")
        for params, colour, dashes, label in (
            (own.params, VERMILION, "--", "Separate fit"),
            (fit.params.loc[year], BLUE, "-", "From the trends"),
        ):
            curve = mixture_curves(params, open_age=max(open_age, 110))["fitted"].iloc[:-1]
            panel.plot(curve * observed.sum(), dashes, color=colour, linewidth=1.3, label=label)
        subject = f"{year}, open class {open_age}+"
        panel.set(xlabel=AGE_LABEL, ylabel=_DEATHS_LABEL, ylim=(0, None))
        panel.set_title(subject if ax is None else heading(title, subject))
    _legend(figure, axes, ax)
    return figure


@styled
def premature_drift(fit: MixtureTrend, *, title: str) -> Figure:
    """Does the premature component keep its meaning? Its share beside the deaths at 15–49, and its ages."""
    figure, (left, right) = _panels(2, title, None)
    components, dx = fit.components.xs("premature", level="component"), fit.yearly.dx
    left.plot(100 * dx.loc[15:49].sum() / dx.sum(), "o", color=GREY, markersize=3.5, label="Deaths at 15–49")
    left.plot(100 * components["share"], color=VERMILION, label="Premature component")
    left.set(ylabel="Share of life-table deaths (%)", ylim=(0, None))
    right.plot(components["mean"], color=VERMILION, label="Its mean age")
    right.plot(components["mode"], "--", color=VERMILION, label="Its modal age")
    right.set(ylabel=AGE_LABEL)
    for panel in (left, right):
        time_axis(panel.xaxis, "year")
        legend_below(panel)
    return figure


@default_figure.register
def _one_year(result: MixtureFit, **options: Any) -> Figure:
    title = unescaped_heading(result.name, "deaths by age")
    return components(result, **{"title": title, "log": True, **options})


@default_figure.register
def _each_year(result: YearlyMixtures, **options: Any) -> Figure:
    title = unescaped_heading(result.name, "each year fitted separately")
    return trends(result, **{"title": title, **options})


@default_figure.register
def _all_years(result: MixtureTrend, **options: Any) -> Figure:
    title = unescaped_heading(result.yearly.name, "the parameters of the mixture")
    return trends(result.yearly, {"Trend": result.params}, **{"title": title, **options})


@default_figure.register
@styled
def _degrees(
    result: DegreeComparison, *, title: str = "Trends of different degrees", ax: Axes | None = None
) -> Figure:
    figure, ax = canvas(ax)
    for (name, scores), marker in zip(result.scores[_SCORES].items(), "os^", strict=True):
        ax.plot(list(map(plain, scores.index)), scores, marker, label=name.capitalize())
    rate_axis(ax, "Mean deviance per year")
    ax.set(xlabel="Degrees", title=plain(title))
    legend_beside(ax)
    return figure


def _checked(parameters: Iterable[str]) -> list[str]:
    names = [parameters] if isinstance(parameters, str) else parameters
    return [check_choice("parameter", name, PARAMETERS) for name in names]


def _panels(
    count: int, title: str, ax: Axes | None, columns: int = 2, height: float = 3.0
) -> tuple[Figure, list[Axes]]:
    if count == 0:
        raise DataError("There is nothing to draw: name at least one fit, parameter or year.")
    if ax is None:
        figure, axes = panels(count, columns, height)
        figure.suptitle(plain(title))
        return figure, axes
    if count > 1:
        raise DataError(f"`ax` holds one panel, but this figure has {count}.")
    ax.set_title(plain(title))
    return canvas(ax)[0], [ax]


def _yearly_points(ax: Axes, yearly: YearlyMixtures, name: str) -> None:
    values, early = yearly.params[name], yearly.open_ages <= _EARLY_OPEN_AGE
    for chosen, marker, colour, label in (
        (~early, "o", GREY, "Separate fit"),
        (early, "^", VERMILION, f"Separate fit, open at {_EARLY_OPEN_AGE} or earlier"),
    ):
        if chosen.any():
            ax.plot(values[chosen], marker, color=colour, markersize=3.5, label=label)
    ax.set_ylabel(_PARAMETER_LABELS[name])
    time_axis(ax.xaxis, "year")


def _legend(figure: Figure, axes: list[Axes], ax: Axes | None) -> None:
    if ax is None:
        shared_legend(figure, axes[0].get_legend_handles_labels()[0], 6 if len(axes) > 1 else 3)
    else:
        ax.legend()
