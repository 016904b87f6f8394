"""Several named lines in each panel."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ._canvas import GREY, PALETTE, SHADE, Canvas, Options, literal, x_values


def plot_lines(
    panels: Mapping[Any, pd.DataFrame],
    title: str,
    x_label: str,
    reference: float | None,
    ax: Any,
    markers: bool = False,
    width: float = 1.3,
    style: Options = None,
    band: tuple[float, pd.DataFrame, pd.DataFrame] | None = None,
    units: Mapping[Any, str] | None = None,
) -> Any:
    """A panel for each frame and a line for each of its columns.

    The last line may have a band: its level, and its ends with a column for each panel.
    """
    size = (4.0, 3.2) if len(panels) > 1 else (7.0, 3.4)
    time = next((frame.index for frame in panels.values()), None)
    canvas = Canvas(len(panels), ax, None, title, size, style, time)
    for panel, (name, frame) in zip(canvas.axes, panels.items(), strict=True):
        for j, (label, line) in enumerate(frame.items()):
            lap, colour = divmod(j, len(PALETTE))
            panel.plot(
                x_values(frame.index),
                line.to_numpy(),
                color=PALETTE[colour],
                linestyle=("-", "--", ":")[lap % 3],
                linewidth=width * (0.75 if canvas.small else 1),
                marker="o" if markers else None,
                markersize=3,
                label=canvas.name(label),
            )
        if band is not None:
            ends = (end.loc[frame.index, name].to_numpy() for end in band[1:])
            look = {"color": PALETTE[colour], "alpha": 0.25, "linewidth": 0}
            panel.fill_between(x_values(frame.index), *ends, label=f"{band[0]:.0%} band", **look)
        if reference is not None:
            panel.axhline(reference, color=GREY, linewidth=0.7)
        if markers:
            panel.locator_params(axis="x", integer=True)
        canvas.label(panel, name, x_label, (units or {}).get(name, ""))
    first, frame = next(iter(panels.items()))
    return canvas.finish(2 if list(frame.columns) == [first] else 1)  # or the titles say it all


def plot_scatters(x: pd.Series, table: pd.DataFrame, title: str, ax: Any) -> Any:
    """A panel for each column against x, with the least-squares line."""
    axes = Canvas(table.shape[1], ax, None, title, (2.6, 2.1)).axes
    for panel, (name, y) in zip(axes, table.items(), strict=True):
        both = x.notna() & y.notna()
        slope, ends = y.cov(x) / x[both].var(), x[both].agg(["min", "max"])
        panel.scatter(x, y, s=6, color=SHADE, linewidths=0)
        panel.plot(ends, y[both].mean() + slope * (ends - x[both].mean()), color=GREY, lw=1)
        panel.set_title(literal(name), fontsize=9)
        panel.set_xlabel(literal(x.name), fontsize=8)
    return axes if ax is None else ax
