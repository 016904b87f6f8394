"""Array types, and the small reshapings that several routines share."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


def lag_matrix(Z: Floats, p: int) -> Floats:
    """Rows ``[Z[t], Z[t-1], ..., Z[t-p+1]]`` for t = p - 1, ..., T - 1: (T - p + 1, p k)."""
    T, k = Z.shape
    n = max(T - p + 1, 0)
    out = np.empty((n, p * k))
    for lag in range(p):
        out[:, lag * k : (lag + 1) * k] = Z[p - 1 - lag : p - 1 - lag + n]
    return out


def recent_rows(Z: Floats, origins: Ints, p: int, before: Floats | float) -> Floats:
    """The p rows up to each origin, newest first: (n, p k). Rows before 0 equal ``before``."""
    rows = origins[:, None] - np.arange(p)
    padded = np.vstack([np.broadcast_to(before, (1, Z.shape[1])), Z])
    return padded[np.maximum(rows + 1, 0)].reshape(len(origins), p * Z.shape[1])


def complete_rows(*blocks: Floats) -> Mask:
    """Which rows have no gap in any of the blocks."""
    return ~np.logical_or.reduce([np.isnan(block).any(axis=1) for block in blocks])


def transposed(M: Floats) -> Floats:
    """The transpose of each matrix in a stack."""
    return np.swapaxes(M, -1, -2)
