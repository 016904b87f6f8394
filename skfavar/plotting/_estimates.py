"""Plots of estimates: responses, variance shares and fan charts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ._canvas import GREY, INK, PALETTE, SHADE, Canvas, Options, wrapped, x_values

# The widest first: lower and upper ends, and for sets those of the gap between two rays.
BandsByLevel = Mapping[float, tuple[pd.DataFrame, ...]]
Curves = Mapping[Any, tuple[pd.DataFrame, BandsByLevel | tuple[pd.DataFrame, ...] | None]]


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
    canvas: Canvas, panel: Any, point: pd.Series, bands: BandsByLevel, label: str, band: str
) -> None:
    x, width = x_values(point.index), 1.2 if canvas.small else 1.6
    marker = "o" if len(point) == 1 else None
    panel.plot(
        x, point.to_numpy(), color=INK, linewidth=width, marker=marker, label=label, zorder=3
    )
    _shade(panel, point.name, bands, SHADE, 0.16, band)
    panel.margins(x=0)


def _whole_steps(canvas: Canvas, panel: Any) -> None:
    nbins = 4 if canvas.width < 1.7 else 5
    panel.locator_params(axis="x", integer=True, nbins=nbins, steps=[1, 1.2, 2, 4, 6, 10])


def plot_responses(
    point: pd.DataFrame,
    bands: BandsByLevel,
    units: Mapping[Any, str],
    title: str,
    ax: Any,
    n_columns: int | None,
    period: str = "Periods",
    band: str = "band",
    style: Options = None,
) -> Any:
    """A panel for each column, against the periods since the shock."""
    canvas = Canvas(point.shape[1], ax, n_columns, title, style=style, time=point.index)
    for panel, (name, path) in zip(canvas.axes, point.items(), strict=True):
        _path(canvas, panel, path, bands, "Estimate", band)
        panel.axhline(0, color=GREY, linewidth=0.7)
        canvas.label(panel, name, f"{period} after the shock", units.get(name, ""))
        if pd.api.types.is_integer_dtype(point.index):
            _whole_steps(canvas, panel)
    return canvas.finish(nested=True)


def plot_fan(
    point: pd.DataFrame,
    bands: BandsByLevel,
    history: pd.DataFrame | None,
    title: str,
    ax: Any,
    n_columns: int | None,
    label: str = "Forecast",
    units: Mapping[Any, str] | None = None,
    band: str = "band",
    style: Options = None,
) -> Any:
    """A panel for each column: recent data, then the forecast in its bands.

    Without data, as for a difference, zero is marked if it is in view.
    """
    canvas = Canvas(point.shape[1], ax, n_columns, title, style=style, time=point.index)
    for panel, (name, path) in zip(canvas.axes, point.items(), strict=True):
        if history is not None:
            past = history[name].iloc[-max(3 * len(point), 12) :].dropna()
            panel.plot(x_values(past.index), past.to_numpy(), color=GREY, lw=1.1, label="Data")
            joint = pd.concat([past.iloc[-1:], path.iloc[:1]])
            panel.plot(x_values(joint.index), joint.to_numpy(), color=INK, lw=1.1, ls=":")
        _path(canvas, panel, path, bands, canvas.name(label), band)
        if history is None and min(panel.get_ylim()) < 0 < max(panel.get_ylim()):
            panel.axhline(0, color=GREY, linewidth=0.7)
        canvas.label(panel, name, unit=(units or {}).get(name, ""))
    return canvas.finish(nested=True)


def plot_shares(
    point: pd.DataFrame,
    bands: BandsByLevel,
    title: str,
    ax: Any,
    n_columns: int | None,
    band: str = "band",
    style: Options = None,
) -> Any:
    """A panel for each shock, with a bar for each series and a whisker for each band."""
    canvas = Canvas(point.shape[1], ax, n_columns, title, (3.2, 0.9 + 0.24 * len(point)), style)
    rows, names = np.arange(len(point)), [canvas.name(label) for label in point.index]
    if canvas.small:
        names = [wrapped(name, 1.1, canvas.points) for name in names]
    for i, (panel, (name, shares)) in enumerate(zip(canvas.axes, point.items(), strict=True)):
        panel.barh(rows, shares.to_numpy(), color=SHADE, alpha=0.45, label="Estimate")
        for rank, (level, (lower, upper)) in enumerate(bands.items()):
            label = f"{100 * level:g}% {band}"
            panel.hlines(rows, lower[name], upper[name], color=INK, lw=1 + 2 * rank, label=label)
        panel.set_yticks(rows, names)
        if canvas.small and canvas.n_columns and i % canvas.n_columns:
            panel.tick_params(labelleft=False)
        panel.set_ylim(len(rows) - 0.5, -0.5)
        panel.update_datalim([(0, 0), (1, 0)])
        panel.autoscale_view(scaley=False)
        canvas.label(panel, name, canvas.style.unit(name, "Share of variance"))
        panel.set_ylabel("")
    return canvas.finish()


def _overlay(canvas: Canvas, curves: Curves, names: pd.Index, marker: str | None = None) -> None:
    many, colours = len(curves) > len(PALETTE), list(PALETTE)
    if many:  # they are a sequence, such as expanding samples
        from matplotlib import colormaps

        colours = list(colormaps["viridis_r"](np.linspace(0.1, 1, len(curves))))
    every = 1 if marker else -(-len(curves) // 10)
    look = {"lw": 1.1 if canvas.small else 1.5, "marker": marker, "ms": 2.5, "zorder": 3}
    for panel, name in zip(canvas.axes, names, strict=True):
        for j, (label, (point, band)) in enumerate(curves.items()):
            shown = canvas.name(label) if (len(curves) - 1 - j) % every == 0 else None
            x, y = (point.index, point[name].to_numpy()) if name in point else ([], [])
            dashes = "-" if many else ("-", "--", "-.", ":")[j % 4]
            panel.plot(x, y, color=colours[j], ls=dashes, label=shown, clip_on=not marker, **look)
            if band is not None and name in point:
                bands = band if isinstance(band, Mapping) else {0.0: band}
                _shade(panel, name, bands, colours[j], 0.13 / max(len(bands), 1) ** 0.5, None)
        panel.margins(x=0)
        _whole_steps(canvas, panel)


def plot_overlay(
    curves: Curves,
    names: pd.Index,
    units: Mapping[Any, str],
    ax: Any,
    n_columns: int | None,
    period: str = "Periods",
    style: Options = None,
) -> Any:
    """A panel for each series, with a line and perhaps a band for each model that has it."""
    time = next((point.index for point, _ in curves.values()), None)
    canvas = Canvas(len(names), ax, n_columns, "Responses", style=style, time=time)
    _overlay(canvas, curves, names)
    for panel, name in zip(canvas.axes, names, strict=True):
        panel.axhline(0, color=GREY, linewidth=0.7)
        canvas.label(panel, name, f"{period} after the shock", units.get(name, ""))
    return canvas.finish(1)


def plot_shares_by_horizon(
    curves: Curves,
    names: pd.Index,
    title: str,
    ax: Any,
    n_columns: int | None,
    period: str = "Periods",
    style: Options = None,
) -> Any:
    """A panel for each series, with a line for each shock through the horizons."""
    canvas = Canvas(len(names), ax, n_columns, title, style=style)
    _overlay(canvas, curves, names, "o")
    for panel, name in zip(canvas.axes, names, strict=True):
        panel.update_datalim([(0, 0)])
        panel.autoscale_view()
        canvas.label(panel, name, f"{period} ahead", "Share of variance")
    return canvas.finish(1)
