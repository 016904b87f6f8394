"""Least squares of many VARs at once, for the draws of a bootstrap.

The blocks along a diagonal of X'X differ only by a row at either end of the sample. So one block
row, and sums of those rows' products, give it at a small part of the usual cost.
"""

import numpy as np
from scipy.linalg import lapack

from ..arrays import Floats, Mask, transposed
from ..dynamics.var import as_var
from ..dynamics.varma import VARMA
from ..linalg.regression import Coefficients

_WEAK = 1e-6  # a column that keeps less of its variance costs normal equations too many digits


def _moments(Z: Floats, p: int) -> tuple[Floats, Floats]:
    """The centred products (B, w, w) and the means (B, w) of rows ``[z_{t-p}, ..., z_t]``.

    Only the blocks on and above the diagonal are filled.
    """
    (B, _, k), n = Z.shape, Z.shape[1] - p
    G = np.zeros((B, p + 1, k, (p + 1) * k))
    first = transposed(Z[:, :n])
    for lag in range(p + 1):
        np.matmul(first, Z[:, lag : lag + n], out=G[:, 0, :, lag * k : (lag + 1) * k])
    leaving, entering = Z[:, :p], Z[:, n:]
    sums = np.ones(n) @ Z[:, :n]
    means = np.concatenate([sums[:, None], entering - leaving], axis=1).cumsum(axis=1) / n
    G[:, 0] -= n * means[:, 0, :, None] * means.reshape(B, 1, -1)
    # Each block is the one before it on its diagonal, plus a change of rank four.
    rows = np.stack([entering, leaving, means[:, :-1], means[:, 1:]], axis=1)
    left = (rows * np.array([1, -1, n, -n])[:, None, None]).transpose(0, 2, 3, 1)
    right = rows.reshape(B, 4, p * k)
    for i in range(p):
        change = left[:, i] @ right[:, :, i * k :]
        np.add(G[:, i, :, i * k : p * k], change, out=G[:, i + 1, :, (i + 1) * k :])
    return G.reshape(B, (p + 1) * k, -1), means.reshape(B, -1)


def fit_stacked(Z: Floats, p: int) -> tuple[VARMA, Mask]:
    """``fit_var`` with a constant on each of the paths (B, T, k), and for which of them it holds.

    The others have gaps or nearly collinear lags.
    """
    (B, T, k), m = Z.shape, p * Z.shape[2]
    centre = np.ones(T) @ Z / T
    G, means = _moments(Z - centre[:, None], p)
    sizes, slopes = np.einsum("bii->bi", G).copy(), np.empty((B, m, k))
    sound = np.full(B, T - p > m + k + 1)
    for b, lower in enumerate(transposed(G)):  # factorised in place
        sound[b] &= not lapack.dpotrf(lower, 1, 0, 1)[1]
        slopes[b] = lapack.dtrtrs(lower[:, :m], lower[m:, :m].T, 1, 1, 0, m + k)[0]
    sound &= (np.einsum("bii->bi", G) ** 2 > _WEAK * sizes).all(axis=1)
    root, means = np.triu(G[:, m:, m:]), means + np.tile(centre, p + 1)
    intercept = means[:, m:] - (means[:, None, :m] @ slopes)[:, 0]
    coef = slopes.reshape(B, p, k, k)[:, ::-1].reshape(B, m, k)
    covariance = transposed(root) @ root / max(T - p - m - 1, 1)
    return as_var(Coefficients(intercept, coef, covariance), p), sound
