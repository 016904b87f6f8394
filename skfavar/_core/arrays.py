"""Array types, and the small reshapings that several routines share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .limits import check_memory

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


def lag_matrix(Z: Floats, p: int) -> Floats:
    """Rows ``[Z[t], Z[t-1], ..., Z[t-p+1]]`` for t = p - 1, ..., T - 1: (T - p + 1, p k)."""
    T, k = Z.shape
    n = max(T - p + 1, 0)
    if n * p * k == 0:
        return np.empty((n, p * k))
    check_memory(3 * n * p * k, f"{p} lags of {k} variables")
    backwards = np.ascontiguousarray(Z[::-1])
    size = backwards.itemsize
    return np.ndarray((n, p * k), Z.dtype, backwards, 0, (k * size, size))[::-1].copy()


def recent_rows(Z: Floats, origins: Ints, p: int, before: Floats | float) -> Floats:
    """The p rows up to each origin, newest first: (n, p k). Rows before 0 equal ``before``."""
    rows = origins[:, None] - np.arange(p)
    padded = np.empty((len(Z) + 1, Z.shape[1]))
    padded[0], padded[1:] = before, Z
    return padded.take(np.maximum(rows + 1, 0), axis=0).reshape(len(origins), p * Z.shape[1])


def least_of_last(x: Floats, n: int) -> Floats:
    """For each entry, the least of it and the n - 1 before it."""
    return recent_rows(x[:, None], np.arange(len(x)), n, np.inf).min(axis=1)


def complete_rows(*blocks: Floats) -> Mask:
    """Which rows have no gap in any of the blocks."""
    return ~np.logical_or.reduce([np.isnan(block).any(axis=1) for block in blocks])


def column_means(X: Floats) -> Floats:
    """``X.mean(axis=0)``, several times faster on tall matrices."""
    return np.ones(len(X)) @ X / max(len(X), 1)


def transposed(M: Floats) -> Floats:
    """The transpose of each matrix in a stack."""
    return np.swapaxes(M, -1, -2)


def quantiles(draws: Floats, q: list[float]) -> Floats:
    """``np.quantile(draws, q, axis=0)``, several times faster: a full sort is vectorised."""
    ordered = np.moveaxis(draws, 0, -1).copy()
    ordered.sort()
    ranks = np.asarray(q) * (len(draws) - 1)
    below, above = (ordered[..., side(ranks).astype(int)] for side in (np.floor, np.ceil))
    values = np.where(np.isnan(ordered[..., -1:]), np.nan, below + (above - below) * (ranks % 1))
    return np.moveaxis(values, -1, 0)
