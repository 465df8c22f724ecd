"""Three ways to draw values by age and year: as curves, as a level plot and as a surface."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from mortlab._core.options import check_choice
from mortlab._core.table import describe, select
from mortlab._types import Selection
from mortlab.beta_kernel.result import KernelGraduation
from mortlab.errors import DataError
from mortlab.plots._colours import DIVERGING, PALETTE, SEQUENTIAL
from mortlab.plots._text import heading
from mortlab.plots._ticks import RateLocator, cell_map, decimal, log_ticks, settled, time_axis
from mortlab.plots.style import canvas, legend_below, panels

Target = Axes | Sequence[Axes] | None


@dataclass(frozen=True)
class View:
    """The part of a graduation to draw, turned so that its index runs along the horizontal axis."""

    style: str
    population: str
    across: pd.Index
    curves: pd.Index | None
    turned: bool

    @classmethod
    def of(
        cls, fit: KernelGraduation, style: str | None, by: str | None, ages: Selection, years: Selection
    ) -> "View":
        names = tuple(axis.name for axis in fit.fitted.axes)
        cells = pd.MultiIndex.from_product(fit.fitted.axes).to_frame(index=False)
        if "duration" in names:  # durations are chosen with `years`
            cells["year"] = cells["duration"]
        cells = select(cells, years=years, ages=ages, origin="the graduation")
        axes = [pd.Index(cells[name].unique(), name=name) for name in names]
        # One age of a surface is drawn along the years.
        one_age = len(axes[0]) == 1 < len(axes[-1])
        turned = one_age if by is None else check_choice("by", by, names) != names[0]
        if turned:
            axes.reverse()
        flat = len(axes) == 1 or min(map(len, axes)) == 1
        style = style or ("curves" if flat else "level")
        check_choice("style", style, ("curves", "level", "surface"))
        if flat and style != "curves":
            raise DataError(f"style={style!r} needs several ages and several years.")
        title = fit.population
        if years is not None and title:
            title = f"{title.rpartition(', ')[0]}, {describe(cells)}".strip(", ")
        if len(axes) == 2 and len(only := cells[names[0]].unique()) == 1:
            title = f"{title}, {names[0]} {only[0]:g}".strip(", ")
        return cls(style, title, axes[0], axes[1] if len(axes) == 2 else None, turned)

    def cut(self, values: pd.Series | pd.DataFrame) -> pd.DataFrame:
        if self.curves is None:
            return values.loc[self.across].to_frame()
        return (values.T if self.turned else values).loc[self.across, self.curves]

    def axes(
        self,
        ax: Target,
        subject: str,
        names: Sequence[str] = ("",),
        flat: Sequence[str] = (),
        height: float = 3.6,
    ) -> tuple[Figure, list[Any]]:
        """The caller's axes or new ones in a row, titled by their `names` if there are several.

        For a surface they are three-dimensional, but for those named in `flat`.
        """
        solid = [self.style == "surface" and name not in flat for name in names]
        axes = _new_axes(solid, height) if ax is None else list(np.array(ax, dtype=object).flat)
        if [each.name == "3d" for each in axes] != solid:
            kinds = ", ".join("projection='3d'" if each else "flat" for each in solid)
            raise DataError(f"This plot needs {len(solid)} axes in ax ({kinds}).")
        figure, first = canvas(axes[0])
        if len(axes) == 1:
            first.set_title(heading(self.population, subject))
            return figure, axes
        if ax is None:  # the caller's figure gets no heading, so there each panel names the population
            figure.suptitle(heading(self.population, subject))
        for panel, name in zip(axes, names, strict=True):
            panel.set_title(name if ax is None else heading(self.population, name.lower()))
        return figure, axes

    def colours(self) -> list[Any]:
        if self.curves is None or len(self.curves) <= len(PALETTE):
            return list(PALETTE[: 1 if self.curves is None else len(self.curves)])
        return list(self._scale().to_rgba(self.curves.to_numpy()))

    def draw_curves(self, ax: Axes, values: pd.DataFrame, label: str | None = None, **style: Any) -> None:
        """Each column in its colour, unless `style` has one. The legend lists them once."""
        for column, colour in zip(values, self.colours(), strict=True):
            ax.plot(values[column], label=label, **{"color": colour, **style})
            label = None

    def label_curves(self, ax: Axes) -> None:
        """Label the horizontal axis, and say which curve is which."""
        time_axis(ax.xaxis, self.across.name)
        if self.curves is not None and len(self.curves) > len(PALETTE):
            time_axis(ax.figure.colorbar(self._scale(), ax=ax).ax.yaxis, self.curves.name)
        elif self.curves is not None:
            for label, colour in zip(self.curves, self.colours(), strict=True):
                ax.plot([], [], color=colour, label=f"{self.curves.name.capitalize()} {label:g}")
        if ax.get_legend_handles_labels()[1]:
            legend_below(ax)

    def _scale(self) -> ScalarMappable:
        return ScalarMappable(Normalize(np.min(self.curves), np.max(self.curves)), SEQUENTIAL)  # type: ignore[arg-type]


def _new_axes(solid: list[bool], height: float) -> list[Any]:
    figure, axes = panels(len(solid), len(solid), height + 0.4 if len(solid) == 1 else height)
    for number in np.flatnonzero(solid):
        axes[number].remove()
        axes[number] = figure.add_subplot(axes[number].get_subplotspec(), projection="3d")
    return axes


def draw_fields(view: View, axes: list[Any], fields: list[pd.DataFrame], label: str, scale: str) -> None:
    """Level plots or surfaces on one common scale: "log", "linear" or "centred" on zero."""
    values = np.ma.masked_invalid(np.array(fields))
    if scale == "log":
        values = np.ma.masked_less_equal(values, 0)
    if not values.count():
        raise DataError("There is nothing to draw: every value is missing, or zero on a log scale.")
    norm = {"log": LogNorm, "linear": Normalize, "centred": CenteredNorm}[scale]()
    norm.autoscale(values.compressed())
    colours = plt.get_cmap(DIVERGING if scale == "centred" else SEQUENTIAL)
    if view.style == "surface":
        for ax, field, grid in zip(axes, fields, values, strict=True):
            _surface(ax, field, grid, values, scale == "log", colours)
            ax.zaxis.set_rotate_label(False)
            ax.set_zlabel(label, labelpad=10, fontsize=9, rotation=90)
        return
    for ax, grid in zip(axes, values, strict=True):
        mesh = cell_map(ax, pd.DataFrame(grid.T, view.curves, view.across), norm=norm, cmap=colours)
    bar = axes[0].figure.colorbar(mesh, ax=axes, label=label, format=FuncFormatter(decimal))
    if scale == "log":
        log_ticks(bar.ax.yaxis)


def _surface(ax: Any, field: pd.DataFrame, grid: Any, values: Any, log: bool, colours: Any) -> None:
    height = np.ma.log10 if log else np.ma.asarray
    low, high = height(values).min(), height(values).max()
    x, y = np.meshgrid(field.index, field.columns, indexing="ij")
    ax.plot_surface(
        x, y, height(grid).filled(np.nan), rstride=1, cstride=1, cmap=colours, vmin=low, vmax=high,
        edgecolor="#00000040", linewidth=0.2,
    )  # fmt: skip
    if log:
        ticks = RateLocator().tick_values(*settled(values.min(), values.max(), log=True))
        ax.set_zticks(np.log10(ticks[ticks > 0]))
        ax.zaxis.set_major_formatter(lambda z, _: decimal(10**z))
    if high > low:
        ax.set_zlim(low, high)
    for axis, labels in zip((ax.xaxis, ax.yaxis), field.axes, strict=True):
        time_axis(axis, labels.name, 5)
        axis.labelpad = 8
    ax.tick_params(axis="z", pad=5)
    # Look from the ages where the surface is low, so that it does not hide itself.
    by_year = field.index.name == "year"
    profile = grid.mean(axis=0 if by_year else 1).compressed()
    rising = not profile.size or profile[-1] >= profile[0]
    ax.view_init(elev=22, azim=(-55 if rising else 130) if by_year else (-125 if rising else -55))
    ax.set_box_aspect(None, zoom=0.9)
