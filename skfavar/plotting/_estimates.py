"""Plots of estimates: responses, variance shares and fan charts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ._canvas import GREY, INK, PALETTE, SHADE, date_axis, grid, legend, literal, x_values

# The widest first: lower and upper ends, and for sets those of the gap between two rays.
BandsByLevel = Mapping[float, tuple[pd.DataFrame, ...]]


def _shade(
    panel: Any, name: Any, bands: BandsByLevel, colour: Any, alpha: float, label: Any
) -> None:
    """``label`` is the word for a band in the legend, or None."""
    for rank, (level, frames) in enumerate(bands.items()):
        x, (lower, upper, *gap) = x_values(frames[0].index), (f[name].to_numpy() for f in frames)
        unbounded = bool(gap) and any(np.isinf(f.to_numpy()).any() for f in frames[:2])
        word = label and f"{100 * level:g}% {'set' if gap else label}{' (unbounded)' * unbounded}"
        style = {"color": colour, "alpha": min(alpha * (1 + 0.75 * rank), 0.6), "linewidth": 0}
        if unbounded:
            _shade_to_the_edges(panel, x, lower, upper, gap, style | {"label": word})
        elif len(x) == 1:
            panel.vlines(x, lower, upper, **style | {"linewidth": 8, "label": word})
        else:
            panel.fill_between(x, lower, upper, label=word, **style)


def _shade_to_the_edges(
    panel: Any, x: Any, lower: Any, upper: Any, gap: list[Any], style: dict[str, Any]
) -> None:
    """Step by step, with the gaps left blank. The view takes in the near side of most gaps."""
    from matplotlib.collections import PolyCollection

    near = np.where(np.abs(gap[0]) < np.abs(gap[1]), *gap)
    near = near[np.isfinite(near)]
    if len(near):
        panel.update_datalim([(x[0], y) for y in np.quantile(near, [0.25, 0.75])])
    far = 1e3 * (np.abs(panel.dataLim.intervaly).max() or 1.0)
    ends = np.clip([lower, *np.where(np.isnan(gap), lower, gap), upper], -far, far)
    edges = np.column_stack([x - 0.5, x + 0.5]).ravel()
    outlines = [
        np.column_stack([np.r_[edges, edges[::-1]], np.r_[low.repeat(2), high.repeat(2)[::-1]]])
        for low, high in (ends[:2], ends[2:])
    ]
    panel.add_collection(PolyCollection(outlines, **style), autolim=False)
    panel.autoscale_view()


def _path(
    panel: Any, point: pd.Series, bands: BandsByLevel, label: str, band: str = "band"
) -> None:
    x = x_values(point.index)
    marker = "o" if len(point) == 1 else None
    panel.plot(x, point.to_numpy(), color=INK, linewidth=1.6, marker=marker, label=label, zorder=3)
    _shade(panel, point.name, bands, SHADE, 0.16, band)
    panel.set_title(literal(point.name), fontsize=10)
    panel.margins(x=0)


def _response_axes(panel: Any, unit: str, whole_steps: bool, period: str = "Periods") -> None:
    panel.axhline(0, color=GREY, linewidth=0.7)
    panel.set_xlabel(f"{period} after the shock", fontsize=8)
    panel.set_ylabel(unit, fontsize=8)
    if whole_steps:
        panel.locator_params(axis="x", integer=True, nbins=5, steps=[1, 1.2, 2, 4, 6, 10])


def plot_responses(
    point: pd.DataFrame,
    bands: BandsByLevel,
    units: Mapping[Any, str],
    title: str,
    ax: Any,
    n_columns: int | None,
    period: str = "Periods",
) -> Any:
    """A panel for each column, against the periods since the shock."""
    axes = grid(point.shape[1], ax, n_columns, title)
    for panel, (name, path) in zip(axes, point.items(), strict=True):
        _path(panel, path, bands, "Estimate")
        _response_axes(
            panel, units.get(name, ""), pd.api.types.is_integer_dtype(point.index), period
        )
    legend(axes, ax is None)
    return axes if ax is None else ax


def plot_fan(
    point: pd.DataFrame,
    bands: BandsByLevel,
    history: pd.DataFrame | None,
    title: str,
    ax: Any,
    n_columns: int | None,
    label: str = "Forecast",
) -> Any:
    """A panel for each column: recent data, then the forecast in its bands."""
    axes = grid(point.shape[1], ax, n_columns, title)
    for panel, (name, path) in zip(axes, point.items(), strict=True):
        if history is not None:
            past = history[name].iloc[-max(3 * len(point), 12) :].dropna()
            panel.plot(x_values(past.index), past.to_numpy(), color=GREY, lw=1.1, label="Data")
            joint = pd.concat([past.iloc[-1:], path.iloc[:1]])
            panel.plot(x_values(joint.index), joint.to_numpy(), color=INK, lw=1.1, ls=":")
        _path(panel, path, bands, label)
        date_axis(panel, point.index)
    legend(axes, ax is None)
    return axes if ax is None else ax


def plot_shares(
    point: pd.DataFrame, bands: BandsByLevel, title: str, ax: Any, n_columns: int | None
) -> Any:
    """A panel for each shock, with a bar for each series and a whisker for each band."""
    axes = grid(point.shape[1], ax, n_columns, title, size=(3.2, 0.9 + 0.24 * len(point)))
    rows = np.arange(len(point))
    for panel, (name, shares) in zip(axes, point.items(), strict=True):
        panel.barh(rows, shares.to_numpy(), color=SHADE, alpha=0.45, label="Estimate")
        for rank, (level, (lower, upper)) in enumerate(bands.items()):
            label = f"{100 * level:g}% band"
            panel.hlines(rows, lower[name], upper[name], color=INK, lw=1 + 2 * rank, label=label)
        panel.set_yticks(rows, [literal(label) for label in point.index])
        panel.set_ylim(len(rows) - 0.5, -0.5)
        panel.update_datalim([(0, 0), (1, 0)])
        panel.autoscale_view(scaley=False)
        panel.set_title(literal(name), fontsize=10)
        panel.set_xlabel("Share of variance", fontsize=8)
    legend(axes, ax is None)
    return axes if ax is None else ax


def plot_overlay(
    curves: Mapping[str, tuple[pd.DataFrame, BandsByLevel | tuple[pd.DataFrame, ...] | None]],
    names: pd.Index,
    units: Mapping[Any, str],
    ax: Any,
    n_columns: int | None,
) -> Any:
    """A panel for each series, with a line and perhaps a band for each model that has it."""
    axes = grid(len(names), ax, n_columns, "Responses")
    many, colours = len(curves) > len(PALETTE), list(PALETTE)
    if many:  # they are a sequence, such as expanding samples
        from matplotlib import colormaps

        colours = list(colormaps["viridis_r"](np.linspace(0.1, 1, len(curves))))
    every = -(-len(curves) // 10)
    for panel, name in zip(axes, names, strict=True):
        for j, (label, (point, band)) in enumerate(curves.items()):
            shown = literal(label) if (len(curves) - 1 - j) % every == 0 else None
            x, y = (point.index, point[name].to_numpy()) if name in point else ([], [])
            style = "-" if many else ("-", "--", "-.", ":")[j % 4]
            panel.plot(x, y, color=colours[j], ls=style, lw=1.5, label=shown, zorder=3)
            if band is not None and name in point:
                bands = band if isinstance(band, Mapping) else {0.0: band}
                _shade(panel, name, bands, colours[j], 0.13, None)
        panel.set_title(literal(name), fontsize=10)
        panel.margins(x=0)
        _response_axes(panel, units.get(name, ""), True)
    legend(axes, ax is None, at_least=1)
    return axes if ax is None else ax
