"""Grids of axes in the house style."""

import math
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ._style import Style

Options = Mapping[str, Any] | None  # the fields of a Style

INK = "#17375e"
SHADE = "#3d78b8"
GREY = "#555555"
PALETTE = (INK, "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00", "#7f7f7f")


def literal(text: Any) -> str:
    """Text that matplotlib will not read as mathematics."""
    return str(text).replace("$", r"\$")


def x_values(index: pd.Index) -> Any:
    return index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index


def wrapped(text: str, inches: float, points: float) -> str:
    """Text in lines of about that length."""
    width = max(int(inches * 72 / (0.55 * points)), 8)
    lines = (textwrap.fill(line, width, break_long_words=False) for line in text.split("\n"))
    return "\n".join(lines)


class Canvas:
    """n panels: the caller's, or those of a new titled figure, in which each has about ``size``.

    ``time`` has labels like those of the horizontal axis, if time runs along it.
    """

    def __init__(
        self,
        n: int,
        ax: Any,
        n_columns: int | None,
        title: str,
        size: tuple[float, float] = (3.2, 2.5),
        style: Options = None,
        time: pd.Index | None = None,
    ) -> None:
        if n < 1:
            raise ValueError("There is nothing to plot. Name at least one series.")
        self.ax, self.style, self.time = ax, Style.of(style), time
        self.spans = self.style.spans(time)
        if ax is None:
            self._create(n, n_columns, title, size)
            return
        if self.style.figsize is not None or self.style.suptitle:
            raise ValueError("figsize and suptitle are for a new figure. With ax, set your own.")
        self.axes = np.ravel(np.asarray(ax, dtype=object))[:n]
        if len(self.axes) < n:
            raise ValueError(f"ax holds {len(self.axes)} axes, and this plot needs {n}.")
        self.width = self.axes[0].bbox.width / self.axes[0].figure.dpi  # of a panel, in inches
        self.small, self.n_columns = self.width < 1.7, 0

    def _create(self, n: int, n_columns: int | None, title: str, size: tuple[float, float]) -> None:
        try:
            import matplotlib.pyplot as plt
        except ImportError:
            raise ImportError("Plots need matplotlib: pip install matplotlib") from None
        figsize, usual = self.style.figsize, n if n <= 3 else math.ceil(math.sqrt(n))
        if figsize is not None:
            usual = min(usual, max(int(2 * figsize[0] / size[0]), 1))
        self.n_columns = n_columns or usual
        n_rows = math.ceil(n / self.n_columns)
        if figsize is None:
            figsize = (max(size[0] * self.n_columns, 5.6), size[1] * n_rows + 0.7)
        self.width = figsize[0] / self.n_columns - 0.4
        self.small = self.width < 1.7 or figsize[0] < 5
        figure, array = plt.subplots(
            n_rows, self.n_columns, figsize=figsize, squeeze=False, layout="constrained"
        )
        if title := title if self.style.suptitle is None else self.style.suptitle:
            points = 9 if self.small else 11
            figure.suptitle(wrapped(literal(title), figsize[0], points), fontsize=points)
        for spare in array.flat[n:]:
            spare.remove()
        self.axes = array.ravel()[:n]
        for panel in self.axes:
            panel.spines[["top", "right"]].set_visible(False)
            panel.tick_params(labelsize=self.points)
            for axis in (panel.xaxis, panel.yaxis):
                axis.get_offset_text().set_fontsize(self.points)

    @property
    def points(self) -> int:
        """The size of all text but titles."""
        return 7 if self.small else 8

    def name(self, label: Any) -> str:
        """What the user calls a series or a shock."""
        return literal(self.style.title(label))

    def label(self, panel: Any, name: Any, x_label: str = "", unit: str = "") -> None:
        """The title and the axis labels. A small grid has the horizontal ones only at its foot."""
        panel.set_title(self.name(name), fontsize=8 if self.small else 10)
        covered = self.n_columns and panel in list(self.axes[: -self.n_columns])
        if x_label and not (self.small and covered):
            panel.set_xlabel(literal(x_label), fontsize=self.points)
        if unit := self.style.unit(name, unit):
            panel.set_ylabel(literal(unit), fontsize=self.points)

    def finish(self, at_least: int = 2, nested: bool = False) -> Any:
        """Add dates, shaded periods and, under a figure that we made, a legend; return the axes.

        ``nested`` says that each patch of the legend lies on top of those before it.
        """
        for panel in self.axes:
            self._time_axis(panel)
        figure = self.axes[0].figure
        if self.ax is None:
            self._legend(figure, at_least, nested)
            if self.small:  # only the layout tells how much room the labels have left
                figure.get_layout_engine().execute(figure)
        for panel in self.axes:
            room = (panel.bbox.width / figure.dpi + 0.15) if self.small else self.width
            for text in (panel.title, panel.xaxis.label):
                text.set_text(wrapped(text.get_text(), room, text.get_fontsize()))
        return self.axes if self.ax is None else self.ax

    def _legend(self, figure: Any, at_least: int, nested: bool) -> None:
        handles, labels = self.axes[0].get_legend_handles_labels()
        if len(handles) < at_least:
            return
        inches = (0.55 + 0.06 * max(map(len, labels))) * (0.8 if self.small else 1)
        legend = figure.legend(
            handles,
            labels,
            loc="outside lower center",
            ncols=min(max(int(figure.get_figwidth() / inches), 1), 5),
            frameon=False,
            fontsize=self.points,
            **({"handlelength": 1.5, "columnspacing": 1.0} if self.small else {}),
        )
        clear = 1.0
        for patch in legend.get_patches() if nested else ():
            clear *= 1 - patch.get_facecolor()[3]
            patch.set_alpha(1 - clear)

    def _time_axis(self, panel: Any) -> None:
        from matplotlib import dates, patches

        dated = isinstance(self.time, pd.DatetimeIndex | pd.PeriodIndex)
        if dated:
            # With fewer, some spans of months or days would have no interval that fits.
            least, most = (2, (4, 5, 6)) if self.width < 1.7 else (3, (7, 7, 8))
            limits = dict(zip((dates.YEARLY, dates.MONTHLY, dates.DAILY), most, strict=True))
            locator = dates.AutoDateLocator(minticks=least, maxticks=limits)
            panel.xaxis.set_major_locator(locator)
            panel.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=False))
        look = {"color": "0.87", "lw": 0, "zorder": 0, "transform": panel.get_xaxis_transform()}
        for span in self.spans:  # as artists, they leave the limits alone
            start, end = dates.date2num(list(span)) if dated else span
            panel.add_artist(patches.Rectangle((start, 0), end - start, 1, **look))
