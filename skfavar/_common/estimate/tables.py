"""The layout of an estimate's tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._core.arrays import Ints
from ..arguments import is_integer
from ..calendar import describe, is_dated
from ..names import as_list, listing, locate

PARTS = ("point", "lower", "upper", "excluded_lower", "excluded_upper")


def rows_at(steps: Any, index: pd.Index) -> Ints:
    """The positions of some labels. Among dates, an integer counts the rows from 1."""
    if steps is None:
        return np.arange(len(index))
    rows = []
    for step in as_list(steps):
        if is_dated(index) and is_integer(step):
            found = np.flatnonzero(np.arange(1, len(index) + 1) == step)
        else:
            label = str(step) if isinstance(step, pd.Period) and is_dated(index) else step
            try:
                found = np.atleast_1d(np.arange(len(index))[index.get_loc(label)])
            except (KeyError, TypeError, pd.errors.InvalidIndexError):
                found = np.arange(0)
        if len(found) != 1:
            known = f"{describe(index[0])} to {describe(index[-1])}"
            if is_dated(index):
                known += f", or 1 to {len(index)} periods ahead"
            elif len(index) <= 8:
                known = listing(index)
            raise ValueError(
                f"Each of steps must name one row, and {listing([step])} names {len(found)}. "
                f"Choose from {known}."
            )
        rows.append(found[0])
    if not rows:
        raise ValueError("steps is empty. Name at least one to show.")
    return np.array(rows)


def chosen(names: Any, labels: pd.Index, argument: str) -> Ints:
    """The positions of some names; by default, all."""
    found = np.arange(len(labels)) if names is None else locate(names, labels, argument, argument)
    if not len(found):
        raise ValueError(f"{argument} is empty. Name at least one to show.")
    return found


def across_horizons(shares: pd.DataFrame, series: pd.Index, horizons: pd.Index) -> pd.DataFrame:
    """From (horizon, series) by shocks to series by (shock, horizon)."""
    rows = pd.MultiIndex.from_product([horizons, series])
    values = shares.reindex(rows).to_numpy().reshape(len(horizons), len(series), -1)
    columns = pd.MultiIndex.from_product([shares.columns, horizons])
    return pd.DataFrame(values.transpose(1, 2, 0).reshape(len(series), -1), series, columns)


def as_numbers(parts: Sequence[pd.DataFrame], names: list[str]) -> pd.DataFrame:
    """The point and the ends of its band, in rows under each name."""
    values, columns = np.stack(parts, axis=1), parts[0].columns
    rows = pd.MultiIndex.from_product([names, PARTS[: len(parts)]], names=["series", None])
    return pd.DataFrame(values.reshape(-1, len(columns)), rows, columns)


def as_text(parts: Sequence[pd.DataFrame], names: list[str], digits: int) -> pd.DataFrame:
    """A row of rounded points for each name, over an unnamed row of their bands."""

    def number(x: float) -> str:
        return "" if np.isnan(x) else f"{x:z.{digits}f}"

    def interval(a: float, b: float) -> str:
        return f"{'(' if np.isinf(a) else '['}{number(a)}, {number(b)}{')' if np.isinf(b) else ']'}"

    def band(lower: float, upper: float, below: float = np.nan, above: float = np.nan) -> str:
        if not np.isnan(below):
            return f"{interval(lower, below)} or {interval(above, upper)}"
        return "" if np.isnan(lower) else interval(lower, upper)

    labels, rows = [], []
    for name, (point, *ends) in zip(names, np.stack(parts, axis=1), strict=True):
        labels += [name, ""] if ends else [name]
        rows += [list(map(number, point)), *([list(map(band, *ends))] if ends else [])]
    return pd.DataFrame(rows, labels, parts[0].columns)
