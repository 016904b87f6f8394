"""Grids of axes in the house style."""

import math
from typing import Any

import numpy as np
import pandas as pd

INK = "#17375e"
SHADE = "#3d78b8"
GREY = "#555555"
PALETTE = (INK, "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00", "#7f7f7f")


def literal(text: Any) -> str:
    """Text that matplotlib will not read as mathematics."""
    return str(text).replace("$", r"\$")


def x_values(index: pd.Index) -> Any:
    return index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index


def grid(
    n: int, ax: Any, n_columns: int | None, title: str, size: tuple[float, float] = (3.2, 2.5)
) -> np.ndarray:
    """n axes as a flat array: the caller's, or those of a new titled figure."""
    if n < 1:
        raise ValueError("There is nothing to plot. Name at least one series.")
    if ax is not None:
        axes = np.ravel(np.asarray(ax, dtype=object))
        if len(axes) < n:
            raise ValueError(f"ax holds {len(axes)} axes, and this plot needs {n}.")
        return axes[:n]
    try:
        import matplotlib.pyplot as plt
    except ImportError:
        raise ImportError("Plots need matplotlib: pip install matplotlib") from None
    n_columns = n_columns or (n if n <= 3 else math.ceil(math.sqrt(n)))
    n_rows = math.ceil(n / n_columns)
    figsize = (max(size[0] * n_columns, 5.6), size[1] * n_rows + 0.7)
    figure, array = plt.subplots(
        n_rows, n_columns, figsize=figsize, squeeze=False, layout="constrained"
    )
    figure.suptitle(literal(title), fontsize=11)
    for spare in array.flat[n:]:
        spare.remove()
    axes = array.ravel()[:n]
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(labelsize=8)
    return axes


def date_axis(panel: Any, index: pd.Index) -> None:
    """Short tick labels, if the index holds dates."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        from matplotlib import dates

        locator = dates.AutoDateLocator(minticks=3, maxticks=7)
        panel.xaxis.set_major_locator(locator)
        panel.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=False))


def legend(axes: np.ndarray, own_figure: bool, at_least: int = 2) -> None:
    """One legend under a figure that we made; on the caller's axes, the caller decides."""
    handles, labels = axes[0].get_legend_handles_labels()
    if own_figure and len(handles) >= at_least:
        figure = axes[0].figure
        fitting = int(figure.get_figwidth() / (0.55 + 0.06 * max(map(len, labels))))  # in inches
        ncols = min(max(fitting, 1), 5)
        figure.legend(
            handles, labels, loc="outside lower center", ncols=ncols, frameon=False, fontsize=8
        )
