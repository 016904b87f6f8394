"""Principal components of a standardised panel with gaps: ``z_t = Lambda f_t + e_t``.

With gaps, the estimate minimises the sum of squared errors over the seen cells (Stock and Watson
2002). Factors have mean square one.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Mask, column_means, transposed
from ..linalg.eigen import Eigen, top_eigen
from ..optimizers.anderson import Anderson

MAX_ITER = 1000
TOLERANCE = 1e-7


@dataclass(frozen=True)
class Scaling:
    mean: Floats  # (N,), NaN for a series with no value
    scale: Floats  # (N,), one where not usable
    usable: Mask  # (N,), false for a constant or empty series

    def apply(self, X: Floats) -> Floats:
        return (X - self.mean) * (1 / self.scale)


def standardize(X: Floats) -> tuple[Floats, Scaling]:
    """Each series less its mean, over its standard deviation (ddof 0), skipping gaps."""
    T = len(X)
    mean = column_means(X)
    gappy = np.flatnonzero(np.isnan(mean))
    if len(gappy):
        count = (~np.isnan(X[:, gappy])).sum(axis=0)
        mean[gappy] = np.nansum(X[:, gappy], axis=0) / np.where(count, count, np.nan)
    Z = X - mean
    variance = np.einsum("ti,ti->i", Z, Z) / T
    if len(gappy):
        variance[gappy] = np.nansum(Z[:, gappy] ** 2, axis=0) / np.maximum(count, 1)
    scale = np.sqrt(variance)
    usable = scale > 1e-13 * np.abs(mean)
    scale[~usable] = 1.0
    Z *= 1 / scale
    return Z, Scaling(mean, scale, usable)


def _smaller_gram(Z: Floats) -> Floats:
    return Z.T @ Z if Z.shape[1] <= len(Z) else Z @ Z.T


def spectrum(Z: Floats) -> Floats:
    """All eigenvalues of ``Z'Z``, largest first, from the smaller Gram matrix."""
    return np.linalg.eigvalsh(_smaller_gram(Z))[::-1].clip(0)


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
    eigen: Eigen
    converged: bool = True
    n_iter: int = 1

    def project(self, Z: Floats) -> Floats:
        """Least-squares factors of rows that have no gaps."""
        return Z @ (self.loadings / (self.loadings**2).sum(axis=0))

    def project_seen(self, Z0: Floats, seen: Mask | Floats) -> Floats:
        """Least-squares factors from the seen cells of rows that are zero elsewhere."""
        weakest = self.loadings[:, -1] @ self.loadings[:, -1]
        floor = float(np.clip(self.noise, 1e-8 * weakest, weakest))
        return masked_least_squares(Z0, seen, self.loadings, floor)

    def scores(self, Z: Floats) -> Floats:
        """Factors (T, r) of each row from that row alone; NaN where it has no value."""
        F = self.project(Z)
        rows = np.flatnonzero(np.isnan(F[:, 0]))
        if len(rows):
            seen = ~np.isnan(Z[rows])
            F[rows] = self.project_seen(np.where(seen, Z[rows], 0.0), seen)
            F[rows[~seen.any(axis=1)]] = np.nan
        return F

    def complete(self, Z: Floats) -> Floats:
        """Z with its gaps replaced by the common component."""
        return np.where(np.isnan(Z), self.scores(Z) @ self.loadings.T, Z)


def _balanced(Z: Floats, G: Floats, r: int, n_cells: int, near: Eigen | None) -> Components:
    """G is ``Z'Z``, or ``Z Z'`` where that is smaller."""
    T, N = Z.shape
    eigen = top_eigen(G, r, near)
    values, vectors = eigen.values, eigen.vectors
    L = (vectors * np.sqrt(values) if len(G) == N else Z.T @ vectors) / np.sqrt(T)
    noise = max(float(G.trace() - values.sum()), 0.0) / n_cells
    return Components(L * fixed_signs(L), noise, eigen)


def principal_components(
    Z: Floats,
    r: int,
    max_iter: int = MAX_ITER,
    tol: float = TOLERANCE,
    gram: Floats | None = None,
    near: Eigen | None = None,
) -> Components:
    """The first r components; with gaps, at the fixed point of Stock and Watson's EM.

    Each EM step takes components of the filled panel. Before refilling, the rows and series that
    have gaps are fitted on their seen cells alone, which keeps the fixed point and reaches it in
    a few steps even when most of a series is missing.
    """
    if gram is not None or not np.isnan(Z.sum()):
        return _balanced(Z, _smaller_gram(Z) if gram is None else gram, r, Z.size, near)
    Z = Z[~np.isnan(Z).all(axis=1)]
    seen = ~np.isnan(Z)
    filled = np.where(seen, Z, 0.0)
    rows, columns = np.nonzero(~seen)
    gappy = np.unique(columns)
    # A series' loadings shrink in a direction where, while it is seen, the factors show under a
    # tenth of their usual variance. Without that, long gaps can leave the criterion no minimum.
    floors = np.maximum(0.1 * seen.T[gappy].sum(axis=1, keepdims=True), 1.0)
    gappy_values, gappy_seen = filled.T[gappy] / floors, seen.T[gappy] / floors
    G, gap_rows = _smaller_gram(filled), np.unique(rows)
    row_values, row_seen = filled[gap_rows], seen[gap_rows].astype(float)
    for iteration in range(max_iter):
        fit = _balanced(filled, G, r, Z.size - len(rows), near)
        near = fit.eigen
        F, L = fit.project(filled), fit.loadings.copy()
        F[gap_rows] = fit.project_seen(row_values, row_seen)
        L[gappy] = masked_least_squares(gappy_values, gappy_seen, F, floor=1.0)
        fills = np.einsum("ij,ij->i", F[rows], L[columns])
        previous = filled[rows, columns]
        change = np.abs(fills - previous).max(initial=0.0)
        converged = change < tol
        if converged:
            break
        # Extrapolation can stall on a plateau, so it waits until plain steps have found the basin.
        if iteration < 20 or change > 5e-3:
            accelerator = Anderson()
        filled[rows, columns] = accelerator.next(previous, fills)
        if len(G) == Z.shape[1] > 3 * len(gappy):
            G[gappy] = filled.T[gappy] @ filled
            G[:, gappy] = G[gappy].T
        elif Z.shape[1] > len(G) > 3 * len(gap_rows):
            G[gap_rows] = filled[gap_rows] @ filled.T
            G[:, gap_rows] = G[gap_rows].T
        else:
            G = _smaller_gram(filled)
    return Components(fit.loadings, fit.noise, fit.eigen, bool(converged), iteration + 1)
