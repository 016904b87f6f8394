"""Recognising the columns that went into a transformer among those that came out."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._common.table import Table
from ..._core.arrays import Floats, Mask
from .links import Link, affine_link, copies_of

ANY = -2
_ENOUGH = 10  # rows in which a column must stand still before it counts as a constant


@dataclass(frozen=True)
class Source:
    """Where a column comes from: it is ``offset + slope * series``, where the slope is known."""

    series: int = -1  # none, for a latent factor or another mixture
    offset: float = 0.0
    slope: float = np.nan  # NaN where only its name ties the column to the series
    # For a latent factor, the series whose share in it an assumption settles; ANY for all.
    settled: frozenset[int] = frozenset()
    errors: Floats | None = None  # in each row, relative to its spread, because of gaps
    mixed: frozenset[int] = frozenset()  # the series in a mixture

    @property
    def linear(self) -> bool:
        return self.series >= 0 and not np.isnan(self.slope)

    def after(self, step: "Source") -> "Source":
        """The source of a column that a step made from this one."""
        offset = step.offset + step.slope * self.offset
        return replace(self, offset=offset, slope=step.slope * self.slope)

    def undo(self, values: Floats) -> Floats:
        return (values - self.offset) / self.slope


def departs(before: Floats, after: Floats) -> Mask:
    """Where seen values differ by more than single precision explains."""
    size = np.fmax.reduce(np.abs(before - np.fmin.reduce(before, axis=0)), axis=0)
    return np.abs(after - before) > 2e-5 * size + 1e-6 * np.abs(before)


def _by_name(step: Any, before: Table, after: Table) -> list[int]:
    """For each output, the input with its name; for nameless ones, the one in its place."""
    n_in, n_out = len(before.columns), len(after.columns)
    inputs, outputs = list(before.columns), list(after.columns)
    if before.index is None:
        inputs = [f"x{j}" for j in range(n_in)]
    if after.index is None or outputs == list(range(n_out)):
        outputs = inputs if n_in == n_out else [None] * n_out
        with suppress(AttributeError, ValueError):
            named = list(step.get_feature_names_out())
            if len(named) == n_out:
                outputs = named
                inputs = list(getattr(step, "feature_names_in_", (f"x{j}" for j in range(n_in))))
    position = {str(name): j for j, name in enumerate(inputs)}
    return [position.get(str(name), -1) for name in outputs]


def _lines(before: Floats, after: Floats) -> tuple[Floats, Floats]:
    """The offset and slope that map each column exactly; NaN where there is no such evidence."""
    both = ~np.isnan(before + after)
    x, y = (np.where(both, values, np.nan) for values in (before, after))
    low, columns = np.where(both, x, np.inf).argmin(axis=0), np.arange(x.shape[1])
    high = np.where(both, x, -np.inf).argmax(axis=0)
    span = x[high, columns] - x[low, columns]
    slope = np.where(span > 0, y[high, columns] - y[low, columns], 1) / np.where(span > 0, span, 1)
    offset = np.nan_to_num(y[low, columns] - slope * x[low, columns])
    inner = ((x > x[low, columns]) & (x < x[high, columns])).any(axis=0)
    telling = inner | (len(x) >= _ENOUGH) | ((offset == 0) & (slope == 1))
    exact = telling & (slope != 0) & ~departs(y, offset + slope * x).any(axis=0)
    return offset, np.where(exact, slope, np.nan)


def match_columns(step: Any, before: Table, after: Table, hints: Any = None) -> list[Source]:
    """The source of each output among the inputs, from names and checked on the values."""
    hints = np.array(_by_name(step, before, after) if hints is None else hints, dtype=int)
    offsets, slopes = _lines(before.values[:, hints], after.values)
    sources = []
    for j, (i, offset, slope) in enumerate(zip(hints.tolist(), offsets, slopes, strict=True)):
        source = Source(i, offset, slope) if i >= 0 else Source()
        if not source.linear:
            column = after.values[:, j]
            own = affine_link(before.values, i, column, _ENOUGH) if i >= 0 else None
            links: list[Link] = [own] if own else copies_of(column, before.values)
            if links:
                back = links[0]
                source = Source(back.column, -back.offset / back.slope, 1 / back.slope)
        sources.append(source)
    return sources
