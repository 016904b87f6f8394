"""The state-space engine: a Gaussian path whose precision matrix K is banded.

Matrices over a path of T periods and d states are kept as *block rows*, of shape
(T, d, q + 1, d): entry ``[t, a, l, b]`` pairs state a of period t with state b of period t + l.
One Cholesky factorisation ``K = U'U`` gives means, the determinant, draws and covariances.
"""

from typing import Any

import numpy as np
from scipy.linalg import lapack

from ..arrays import Floats, transposed
from ..errors import RankError
from .heap import keep_work_arrays

_PANEL = 16  # about as many states a step as make a LAPACK call worth its overhead
_STEADY = 1e-11


def _view(array: Floats, shape: tuple[int, ...], steps: tuple[int, ...], offset: int = 0) -> Floats:
    """A strided view of a contiguous array, counted in cells."""
    return np.ndarray(shape, float, array, 8 * offset, tuple(8 * step for step in steps))


def to_block_rows(M: Floats, d: int) -> Floats:
    """The block rows (n, d, n, d) of a dense symmetric matrix over n periods."""
    n = len(M) // d
    padded = np.zeros((n * d, 2 * n * d))
    padded[:, : n * d] = M
    return _view(padded, (n, d, n, d), (d * (2 * n * d + 1), 2 * n * d, d, 1))


def from_block_rows(rows: Floats) -> Floats:
    """The dense symmetric matrix of block rows (n, d, at least n, d)."""
    n, d = rows.shape[:2]
    padded = np.zeros((n * d, 2 * n * d))
    _view(padded, (n, d, n, d), (d * (2 * n * d + 1), 2 * n * d, d, 1))[:] = rows[:, :, :n]
    upper, index = padded[:, : n * d], np.arange(n * d)
    return np.where(index >= index[:, None], upper, upper.T)


def cell_index(shape: tuple[int, ...], t: Any, a: Any, s: Any, b: Any) -> Any:
    """Where flattened block rows keep the entry for state a of period t and b of period s."""
    swap = (s < t) | ((s == t) & (b < a))
    first, second = np.where(swap, b, a), np.where(swap, a, b)
    return np.ravel_multi_index((np.minimum(t, s), first, np.abs(s - t), second), shape)


class BandedGaussian:
    """``N(K^-1 b, K^-1)`` for any b. Of the blocks at l = 0, the upper triangles are read."""

    def __init__(self, precision: Floats) -> None:
        keep_work_arrays()
        T, d, lags, _ = self.shape = precision.shape
        width = lags * d
        band = np.zeros((T, d, width))
        rows = precision.reshape(T, d, width)
        for a in range(d):
            band[:, a, : width - a] = rows[:, a, a:]
        self._band, info = lapack.dpbtrf(band.reshape(T * d, width).T, lower=1, overwrite_ab=1)
        if info or not np.isfinite(self._band[0, -1]):
            raise RankError(max(info - 1, 0) % d)

    @property
    def log_determinant(self) -> float:
        """Of K."""
        return 2 * float(np.log(self._band[0]).sum())

    def _triangular(self, B: Floats, trans: str) -> Floats:
        columns = B.reshape(-1, self._band.shape[1]).T
        return lapack.dtbtrs(self._band, columns, uplo="L", trans=trans)[0].T.reshape(B.shape)

    def solve(self, B: Floats) -> Floats:
        """``K^-1 B`` for B of shape (..., T, d)."""
        return self._triangular(self._triangular(B, "N"), "T")

    def draw(self, B: Floats, rng: np.random.Generator) -> Floats:
        """One path from ``N(K^-1 B, K^-1)``."""
        return self._triangular(self._triangular(B, "N") + rng.standard_normal(B.shape), "T")

    def last_covariance(self, n: int) -> Floats:
        """The joint covariance (n, d, n, d) of the last n periods."""
        d = self.shape[1]
        root = lapack.dtbtrs(self._band[:, -n * d :], np.eye(n * d), uplo="L")[0]
        return (root.T @ root).reshape(n, d, n, d)

    def covariances(self) -> Floats:
        """The block rows of ``K^-1``.

        Where the factor has reached a fixed point, so does the recursion, and the middle of that
        stretch is copied instead of computed.
        """
        T, d, lags, _ = self.shape
        U = self._band.T.reshape(T, d, lags * d)
        last = T - lags - 1
        if last > 4 * lags:
            steady = (np.abs(U[:last, :, 0] / U[last, :, 0] - 1) < _STEADY).all(axis=1)
            first = last - int(np.argmin(np.append(steady[::-1], False)))
            resume = last - min(first, 60) - lags - 4
            if resume - first > T // 4 and _same(U[first:last], U[last]):
                C = _takahashi(np.concatenate([U[:first], U[resume:]]))
                if _same(C[first + 1 : first + lags + 1], C[first]):
                    repeats = np.ones(len(C), dtype=int)
                    repeats[first] += resume - first
                    return C.repeat(repeats, axis=0)
        return _takahashi(U)


def _same(rows: Floats, row: Floats) -> bool:
    return bool(np.abs(rows - row).max() <= 10 * _STEADY * np.abs(row).max())


def _takahashi(U: Floats) -> Floats:
    """The band of ``(U'U)^-1`` by the backward recursion of Takahashi, Fagan and Chin (1973).

    For a panel of rows ``[D, E]`` of U, with ``G = -D^-1 E`` and W the covariance of the states
    that follow, the panel's rows of the inverse are ``[D^-1 D^-T + G W G', G W]``. A panel is
    as long as the band is wide, so W comes from one panel and rounding errors die out.
    """
    T, d, width = U.shape
    w = width - d
    b = max(_PANEL // d * d, w, d)
    n, whole = -(-T * d // b), T * d // b
    panels = np.zeros((n, b, b + width))
    steps = (b * (b + width), b + width + 1, 1)
    band, rows = _view(panels, (n, b, width), steps), U.reshape(-1, width)
    band[-1, :, 0] = 1.0  # independent states fill up the last panel
    band[:whole] = rows[: whole * b].reshape(whole, b, width)
    band[-1, : len(rows) - whole * b] = rows[whole * b :]
    inverse = -panels[:, :, :b]
    for D in transposed(inverse):
        lapack.dtrtri(D, 1, 0, 1)  # lower, in place
    G, S = inverse @ panels[:, :, b : b + w], inverse @ transposed(inverse).copy()
    cross, W = np.empty(G.shape), np.zeros((w, w))
    for g, own, out in zip(G[::-1], S[::-1], cross[::-1], strict=True):
        own += g.dot(W, out).dot(g.T)
        W = own[:w, :w]
    panels[:, :, :b], panels[:, :, b : b + w] = S, cross
    periods = _view(panels, (n, b // d, d, width), (steps[0], d * steps[1], b + width, 1))
    return periods.reshape(-1, d, width // d, d)[:T]
