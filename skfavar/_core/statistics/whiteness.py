"""The terms of portmanteau statistics, when some innovations are seen in part or not at all."""

import numpy as np
from scipy.linalg import cholesky_banded, lapack

from ..arrays import Floats, Ints, Mask, transposed
from ..dynamics.varma import VARMA


def inverse_root(M: Floats) -> Floats:
    """The symmetric ``M^(-1/2)`` of each matrix in a stack; zero where M has no variance."""
    values, vectors = np.linalg.eigh(M)
    some = values > 1e-10 * values[..., -1:]
    scale = some / np.sqrt(np.where(some, values, 1.0))
    return vectors * scale[..., None, :] @ transposed(vectors)


def pair_counts(rows: Mask, h: int) -> tuple[Ints, Floats]:
    """How many pairs of the rows are 1, ..., h apart; and how many if gaps broke none."""
    lags = np.arange(1, h + 1)
    pairs = np.array([(rows[i:] & rows[:-i]).sum() for i in lags])
    return pairs, rows.mean() * (len(rows) - lags)


def squared_correlations(C: Floats) -> Floats:
    """``tr(C_i' C_0^-1 C_i C_0^-1)`` for i = 1, ..., h, from autocovariances (h + 1, k, k)."""
    root = np.linalg.cholesky(C[0])
    return (np.linalg.solve(root, transposed(np.linalg.solve(root, C[1:]))) ** 2).sum(axis=(1, 2))


def weighted_terms(W: Floats, V: Floats, h: int) -> tuple[Floats, Floats]:
    """A chi-squared term for each lag and its rank, from innovations (T, k) of covariances V.

    ``sum_t w_t w_t-i'`` has the covariance ``sum_t V_t x V_t-i``. V gives only the pattern over
    time: the level is that of W. With V constant the terms are those of Hosking (1980).
    """
    (T, k), to_unit = W.shape, inverse_root(V.mean(axis=0))
    W, V = W @ to_unit, (to_unit @ V @ to_unit).reshape(T, -1)
    W = W @ inverse_root(W.T @ W / T)
    terms, ranks = np.zeros((2, h))
    for i in range(1, h + 1):
        covariance = (V[i:].T @ V[:-i]).reshape(k, k, k, k).swapaxes(1, 2).reshape(k * k, -1)
        values, vectors = np.linalg.eigh(covariance)
        some = values > 1e-6 * T
        terms[i - 1] = ((W[i:].T @ W[:-i]).ravel() @ vectors[:, some]) ** 2 @ (1 / values[some])
        ranks[i - 1] = some.sum()
    return terms, ranks


def exact_innovations(process: VARMA, Z: Floats, rows: Ints, D: Floats | None = None) -> Floats:
    """Uncorrelated innovations of equal covariance in some rows, whose p lags Z has too.

    The recursion for them carries an error out of each gap. What the autoregression leaves of
    those rows is a moving average, whose banded covariance gives them without it.
    """
    (_, q), k, n = process.order, process.n_variables, len(rows)
    W = (Z - process.drift(D))[rows] - sum(Z[rows - 1 - i] @ A.T for i, A in enumerate(process.ar))
    B = np.concatenate([np.eye(k)[None], process.ma])
    lagged = [
        (B[j:] @ process.covariance @ transposed(B[: q + 1 - j])).sum(0) for j in range(q + 1)
    ]
    lagged, blocks = [*lagged, np.zeros((k, k))], np.zeros((n, k, q + 1, k))
    for j in range(min(q + 1, n)):
        blocks[: n - j, :, j] = transposed(np.array(lagged))[
            (rows[j:] - rows[: n - j]).clip(max=q + 1)
        ]
    band = np.zeros((n, k, (q + 1) * k))
    for a in range(k):
        band[:, a, : (q + 1) * k - a] = blocks[:, a].reshape(n, -1)[:, a:]
    root = cholesky_banded(band.reshape(n * k, -1).T, lower=True)
    white = lapack.dtbtrs(root, W.reshape(-1, 1), uplo="L")[0].reshape(n, k)
    return white @ np.linalg.cholesky(process.covariance).T
