"""Recognising a target among the columns of X."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._common.names import listing
from ..._common.table import Table
from ..._core.arrays import Floats, Mask

_MIN_ROWS = 10


@dataclass(frozen=True)
class Link:
    """Column ``column`` equals ``offset + slope * y``."""

    column: int
    offset: float = 0.0
    slope: float = 1.0

    def target(self, X: Floats) -> Floats:
        return (X[:, self.column] - self.offset) / self.slope


def _median(x: Floats) -> float:
    """``np.median`` of numbers, at a tenth of its overhead."""
    ordered = np.sort(x)
    return (ordered[(len(x) - 1) // 2] + ordered[len(x) // 2]) / 2


def _move_together(x: Floats, y: Floats, agree: Mask) -> bool:
    """Whether enough changes are shared; a follower of a stepped series shares only levels."""
    moves = (np.diff(x) != 0) | (np.diff(y) != 0)
    return bool((agree[1:] & agree[:-1])[moves].mean() > 1 / 3)


def affine_link(
    X: Floats, column: int, y: Floats, min_rows: int, exact: bool = False
) -> Link | None:
    """The link, if the column is a rescaled y; rows are in date order.

    Unless ``exact``, a minority of them may be imputed or clipped.
    """
    both = ~np.isnan(X[:, column] + y)
    order = np.argsort(y[both])
    x, y = X[both, column][order], y[both][order]
    n = len(y)
    if n < max(min_rows, 1) or y[0] == y[-1]:
        return None
    if np.array_equal(x, y):
        return Link(column)
    shift = max(n // 5, 1)
    dx, dy = x[shift:] - x[:-shift], y[shift:] - y[:-shift]
    slope = _median(dx[dy > 0] / dy[dy > 0])
    if slope == 0:
        return None
    rest = x - slope * y
    # Loose enough for single precision, far too tight for two different series.
    spread = min(x.std(), 10 * abs(x[3 * n // 4] - x[n // 4]) or np.inf)  # a wild value is no scale
    agree = np.abs(rest - _median(rest)) <= 1e-5 * spread + 3e-7 * np.abs(x)
    if not agree.all():
        dated = np.argsort(order)
        if exact or agree.mean() <= 0.5 or len(np.unique(y[agree])) < _MIN_ROWS:
            return None
        if not _move_together(x[dated], y[dated], agree[dated]):
            return None
    x, y = x[agree], y[agree]
    if np.array_equal(x, y):
        return Link(column)
    slope = (x - x.mean()) @ (y - y.mean()) / np.sum((y - y.mean()) ** 2)
    return Link(column, float(x.mean() - slope * y.mean()), float(slope))


def copies_of(y: Floats, X: Floats) -> list[Link]:
    """The columns that equal ``a + b y`` on ten or more varying rows."""
    seen = ~np.isnan(y)
    moves = np.sign(np.diff(X[seen], axis=0)) * np.sign(np.diff(y[seen]))[:, None]
    together = np.abs(np.nansum(moves, axis=0)) >= 0.5 * np.nansum(np.abs(moves), axis=0)
    links = (affine_link(X, int(j), y, _MIN_ROWS) for j in np.flatnonzero(together))
    return [link for link in links if link is not None]


def _named_apart(name: Any, column: Any) -> bool:
    """Steps call a column ``step__name``, or ``x0`` where they never saw its name."""
    if not (isinstance(name, str) and isinstance(column, str)):
        return False
    stem = column.split("__")[-1]
    return stem != name and not re.fullmatch(r"x\d+", stem)


def link_target(y: Floats, name: Any, X: Table) -> Link | None:
    """The column of X that is y: by name, or else by its values."""
    if name is not None and X.index is not None and name in X.columns:
        column = int(X.columns.get_loc(name))
        differs = np.abs(X.values[:, column] - y) > 0
        link = affine_link(X.values, column, y, 2) if differs.any() else Link(column)
        if link is not None:
            return link
        if isinstance(name, str):  # integer labels may coincide by default
            row = int(differs.argmax())
            raise ValueError(
                f"y is named {name!r}, like a column of X, but holds other values: at "
                f"{X.row_name(row)} it is {y[row]:g} and the column is {X.values[row, column]:g}. "
                "Pass y unshifted and set horizon; if it is another series, rename it."
            )
    # A column with a name of its own is another series, unless it never differs.
    copies = [
        link
        for link in copies_of(y, X.values)
        if not _named_apart(name, X.columns[link.column])
        or affine_link(X.values, link.column, y, _MIN_ROWS, exact=True)
    ]
    if len(copies) > 1:
        raise ValueError(
            f"The columns {listing(X.columns[[link.column for link in copies]])} of X are all "
            "copies of y. Keep one, or give y the name of the one that it is."
        )
    return copies[0] if copies else None
