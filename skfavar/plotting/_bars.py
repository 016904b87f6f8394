"""Bars: stacks of parts that may have either sign, and histograms."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ._canvas import GREY, PALETTE, SHADE, Canvas, Options, literal, x_values


def _layers(parts: pd.DataFrame) -> Iterator[tuple[Any, Any, np.ndarray, np.ndarray]]:
    """Each part's label, colour, base and size. Positive and negative parts pile up apart."""
    above, below = np.zeros((2, len(parts)))
    colours: Any = PALETTE
    if parts.shape[1] > len(PALETTE):
        from matplotlib import colormaps

        colours = colormaps["tab20"](np.arange(parts.shape[1]) % 20)
    for colour, (name, part) in zip(colours, parts.items(), strict=False):
        size = part.fillna(0.0).to_numpy()
        yield name, colour, np.where(size < 0, below, above), size
        above, below = above + size.clip(min=0), below + size.clip(max=0)


def plot_bars(parts: pd.DataFrame, title: str, x_label: str, ax: Any) -> Any:
    """A bar for each row, made of its columns."""
    canvas = Canvas(1, ax, None, title, (7.0, 1.0 + 0.22 * len(parts)))
    panel, rows = canvas.axes[0], np.arange(len(parts))
    for label, colour, base, size in _layers(parts):
        panel.barh(rows, size, left=base, color=colour, label=canvas.name(label))
    panel.use_sticky_edges = False
    panel.set_yticks(rows, [literal(label) for label in parts.index])
    panel.set_ylim(max(len(rows), 1) - 0.5, -0.5)
    panel.axvline(0, color=GREY, linewidth=0.7)
    panel.set_xlabel(x_label, fontsize=8)
    return canvas.finish()


def plot_contributions(
    panels: Mapping[Any, pd.DataFrame],
    title: str,
    total: str,
    ax: Any,
    style: Options = None,
    units: Mapping[Any, str] | None = None,
) -> Any:
    """A panel for each frame: its columns stacked over time, and their sum as a line."""
    time = next((parts.index for parts in panels.values()), None)
    canvas = Canvas(len(panels), ax, 1, title, (8.5, 3.0), style, time)
    for panel, (name, parts) in zip(canvas.axes, panels.items(), strict=True):
        x = x_values(parts.index)
        for label, colour, base, size in _layers(parts):
            panel.fill_between(
                x,
                base,
                base + size,
                step="mid",
                color=colour,
                alpha=0.75,
                lw=0,
                label=canvas.name(label),
            )
        panel.plot(
            x,
            parts.sum(axis=1, skipna=False).to_numpy(),
            color="black",
            lw=0.5 if canvas.small else 0.9,
            label=canvas.name(total),
        )
        canvas.label(panel, name, unit=(units or {}).get(name, ""))
        panel.margins(x=0)
    return canvas.finish()


def plot_path(
    parts: pd.DataFrame, path: pd.Series, title: str, ax: Any, style: Options = None
) -> Any:
    """A line through some dates, over a bar at each that stacks what moved it there."""
    canvas = Canvas(1, ax, None, title, (8.5, 4.0), style, path.index)
    panel, width = canvas.axes[0], 0.7 * np.diff(path.index).min()
    for label, colour, base, size in _layers(parts):
        panel.bar(parts.index, size, width, bottom=base, color=colour, label=canvas.name(label))
    panel.plot(path.index, path.to_numpy(), "o-", color="black", lw=1.2, ms=4, label=path.name)
    panel.use_sticky_edges = False
    panel.axhline(0, color=GREY, linewidth=0.7)
    canvas.label(panel, "", "Date of the vintage")
    return canvas.finish()


def plot_histograms(table: pd.DataFrame, bins: int, title: str, ax: Any) -> Any:
    """A panel for each column of probabilities, against the uniform density."""
    axes = Canvas(table.shape[1], ax, None, title).axes
    for panel, (name, values) in zip(axes, table.items(), strict=True):
        panel.hist(
            values.clip(0, 1), bins, range=(0, 1), density=True, color=SHADE, alpha=0.6, rwidth=0.94
        )
        panel.axhline(1, color=GREY, linewidth=0.9)
        panel.set_title(literal(name), fontsize=10)
        panel.set_xlabel("Probability up to the actual value", fontsize=8)
        panel.margins(x=0)
    top = max(panel.get_ylim()[1] for panel in axes)
    for panel in axes:
        panel.set_ylim(0, top)
    return axes if ax is None else ax
