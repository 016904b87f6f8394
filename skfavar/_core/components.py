"""Principal components of a standardised panel with gaps: ``z_t = Lambda f_t + e_t``.

With gaps, the estimate minimises the sum of squared errors over the seen cells (Stock and Watson
2002). Factors have mean square one.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from .acceleration import Anderson
from .arrays import Floats, Mask, transposed
from .errors import RankError

MAX_ITER = 1000
TOLERANCE = 1e-7
_RANK_TOLERANCE = 1e-12


@dataclass(frozen=True)
class Scaling:
    mean: Floats  # (N,), NaN for a series with no value
    scale: Floats  # (N,), one where not usable
    usable: Mask  # (N,), false for a constant or empty series

    def apply(self, X: Floats) -> Floats:
        return (X - self.mean) / self.scale


def standardize(X: Floats) -> tuple[Floats, Scaling]:
    """Each series less its mean, over its standard deviation (ddof 0), skipping gaps."""
    T = len(X)
    mean = np.ones(T) @ X / T
    gappy = np.flatnonzero(np.isnan(mean))
    count = (~np.isnan(X[:, gappy])).sum(axis=0)
    mean[gappy] = np.nansum(X[:, gappy], axis=0) / np.where(count, count, np.nan)
    Z = X - mean
    variance = np.einsum("ti,ti->i", Z, Z) / T
    variance[gappy] = np.nansum(Z[:, gappy] ** 2, axis=0) / np.maximum(count, 1)
    scale = np.sqrt(variance)
    usable = scale > 1e-13 * np.abs(mean)
    scale[~usable] = 1.0
    Z /= scale
    return Z, Scaling(mean, scale, usable)


def top_eigen(G: Floats, r: int) -> tuple[Floats, Floats]:
    """The r largest eigenvalues of a symmetric matrix, largest first, and their vectors."""
    n = len(G)
    if r > n:
        raise RankError(n)
    values, vectors, found, _, info = lapack.dsyevr(G.T, range="I", il=n - r + 1, iu=n, lower=1)
    if info or found != r:  # LAPACK's subset driver can lose count inside a cluster
        values, vectors = np.linalg.eigh(G)
        values, vectors = values[n - r :], vectors[:, n - r :]
    values, vectors = values[:r][::-1], vectors[:, ::-1]
    weak = ~(values > _RANK_TOLERANCE * values[0])
    if weak.any():
        raise RankError(int(weak.argmax()))
    return values, vectors


def spectrum(Z: Floats) -> Floats:
    """All eigenvalues of ``Z'Z``, largest first, from the smaller Gram matrix."""
    return np.linalg.eigvalsh(Z.T @ Z if Z.shape[1] <= len(Z) else Z @ Z.T)[::-1].clip(0)


def fixed_signs(L: Floats) -> Floats:
    """Signs (r,) that make the largest loading of each factor positive."""
    size = np.abs(L)
    largest = (size >= (1 - 1e-8) * size.max(axis=0)).argmax(axis=0)
    return np.where(L[largest, np.arange(L.shape[1])] < 0, -1.0, 1.0)


def masked_least_squares(Z0: Floats, seen: Mask | Floats, L: Floats, floor: float) -> Floats:
    """Coefficients (n, r) of each row of Z0 on L (m, r), over its seen cells; Z0 is zero at gaps.

    Eigenvalues of a row's normal equations are raised to ``floor``: in a direction where the seen
    cells would give more noise than signal, the coefficient shrinks and cannot blow up.
    """
    r = L.shape[1]
    H = (seen @ (L[:, :, None] * L[:, None, :]).reshape(len(L), r * r)).reshape(-1, r, r)
    b = (Z0 @ L)[:, :, None]
    out = np.empty_like(b)
    safe = (2 * np.einsum("tii->ti", H) - np.abs(H).sum(axis=2)).min(axis=1) > floor  # Gershgorin
    out[safe] = np.linalg.solve(H[safe], b[safe])
    if not safe.all():
        h, Q = np.linalg.eigh(H[~safe])
        out[~safe] = Q @ (transposed(Q) @ b[~safe] / np.maximum(h, floor)[:, :, None])
    return out[:, :, 0]


@dataclass(frozen=True)
class Components:
    loadings: Floats  # (N, r), with orthogonal columns
    noise: float  # the mean squared error of the seen cells
    converged: bool = True
    n_iter: int = 1

    def scores(self, Z: Floats) -> Floats:
        """Factors (T, r) of each row from that row alone; NaN where it has no value."""
        L = self.loadings
        size = np.einsum("ij,ij->j", L, L)
        F = Z @ (L / size)
        rows = np.flatnonzero(np.isnan(F[:, 0]))
        if len(rows):
            seen = ~np.isnan(Z[rows])
            floor = float(np.clip(self.noise, 1e-8 * size[-1], size[-1]))
            F[rows] = masked_least_squares(np.where(seen, Z[rows], 0.0), seen, L, floor)
            F[rows[~seen.any(axis=1)]] = np.nan
        return F

    def complete(self, Z: Floats) -> Floats:
        """Z with its gaps replaced by the common component."""
        return np.where(np.isnan(Z), self.scores(Z) @ self.loadings.T, Z)


def _balanced(Z: Floats, r: int, n_cells: int) -> Components:
    T, N = Z.shape
    G = Z.T @ Z if N <= T else Z @ Z.T
    values, vectors = top_eigen(G, r)
    L = (vectors * np.sqrt(values) if N <= T else Z.T @ vectors) / np.sqrt(T)
    return Components(L * fixed_signs(L), max(float(np.trace(G) - values.sum()), 0.0) / n_cells)


def principal_components(
    Z: Floats, r: int, max_iter: int = MAX_ITER, tol: float = TOLERANCE
) -> Components:
    """The first r components; with gaps, at the fixed point of Stock and Watson's EM.

    Each EM step takes components of the filled panel. Before refilling, the rows and series that
    have gaps are fitted on their seen cells alone, which keeps the fixed point and reaches it in
    a few steps even when most of a series is missing.
    """
    if not np.isnan(Z.sum()):
        return _balanced(Z, r, Z.size)
    Z = Z[~np.isnan(Z).all(axis=1)]
    seen = ~np.isnan(Z)
    filled = np.where(seen, Z, 0.0)
    rows, columns = np.nonzero(~seen)
    gappy = np.unique(columns)
    # A series' loadings shrink in a direction where, while it is seen, the factors show under a
    # tenth of their usual variance. Without that, long gaps can leave the criterion no minimum.
    floors = np.maximum(0.1 * seen.T[gappy].sum(axis=1, keepdims=True), 1.0)
    gappy_values, gappy_seen = filled.T[gappy] / floors, seen.T[gappy] / floors
    accelerator, converged = Anderson(), False
    for iteration in range(max_iter):
        fit = _balanced(filled, r, Z.size - len(rows))
        F, L = fit.scores(Z), fit.loadings.copy()
        L[gappy] = masked_least_squares(gappy_values, gappy_seen, F, floor=1.0)
        fills = np.einsum("ij,ij->i", F[rows], L[columns])
        previous = filled[rows, columns]
        converged = np.abs(fills - previous).max(initial=0.0) < tol
        if converged:
            break
        # Extrapolate only once plain steps have found the basin.
        filled[rows, columns] = fills if iteration < 40 else accelerator.next(previous, fills)
    return Components(fit.loadings, fit.noise, bool(converged), iteration + 1)
