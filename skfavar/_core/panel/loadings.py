"""Loadings of a panel on given factors: ``x_t = a + Lambda f_t + u_t``, series by series."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas

from ..arrays import Floats, column_means, complete_rows, least_of_last
from ..errors import RankError, TooFewRowsError
from ..linalg.regression import cholesky, cholesky_solve, effective
from .aggregation import WEIGHTS, Aggregation, moving_sum


@dataclass(frozen=True)
class Loadings:
    intercept: Floats  # (..., N)
    coef: Floats  # (..., N, k)
    variance: Floats  # (..., N), of the idiosyncratic term
    r2: Floats  # (..., N)

    def common(self, F: Floats) -> Floats:
        """The common component (T, N) of factors (T, k)."""
        ones = np.ones((*F.shape[:-1], 1))
        return np.concatenate([ones, F], axis=-1) @ np.vstack([self.intercept, self.coef.T])


def fit_loadings(X: Floats, F: Floats, weights: Floats | None = None) -> Loadings:
    """Least squares of each series on a constant and F, over its own seen rows.

    Collinear factors share their loading (the minimum-norm solution). A series with no more
    values than coefficients gets NaN throughout. ``weights`` (T,) are those of the rows.
    """
    if np.isnan(F.sum()):
        rows = complete_rows(F)
        X, F, weights = X[rows], F[rows], None if weights is None else weights[rows]
    (T, N), k = X.shape, F.shape[1]
    if T < 2:
        raise TooFewRowsError(T, 2)
    f_mean = column_means(F)
    F = F - f_mean
    f_scale = np.sqrt(column_means(F**2))
    f_scale[f_scale == 0] = 1.0
    D = np.column_stack([np.ones(T), F / f_scale])

    x_mean = column_means(X)
    gappy = np.flatnonzero(np.isnan(x_mean))
    count = np.full(N, T)
    if len(gappy):
        seen = ~np.isnan(X[:, gappy])
        count[gappy] = seen.sum(axis=0)
        x_mean[gappy] = np.nansum(X[:, gappy], axis=0) / np.maximum(count[gappy], 1)
    X = X - x_mean
    if len(gappy):
        X[:, gappy] = np.nan_to_num(X[:, gappy])
    size = count
    if weights is not None:
        w = effective(weights)
        size, X, D = np.full(N, w.sum()), X * np.sqrt(w)[:, None], D * np.sqrt(w)[:, None]
        if len(gappy):
            size[gappy] = w @ seen
    DX = X.T @ D
    try:
        B = cholesky_solve(cholesky(D.T @ D), DX.T).T
    except RankError:
        B = DX @ np.linalg.pinv(D.T @ D, rcond=1e-13, hermitian=True)
    if len(gappy):
        grams = seen.T @ (D[:, :, None] * D[:, None, :]).reshape(T, -1)
        inverse = np.linalg.pinv(grams.reshape(-1, k + 1, k + 1), rcond=1e-13, hermitian=True)
        B[gappy] = (inverse @ DX[gappy, :, None])[..., 0]

    total = np.einsum("ti,ti->i", X, X)
    constant = total <= count * (1e-14 * x_mean) ** 2
    B[constant] = 0.0
    r2 = np.einsum("ij,ij->i", B, DX) / np.where(constant, 1.0, total)
    r2[r2 > 1 - 1e-12] = 1.0  # an observed factor, up to rounding
    B[count < min(k + 2, T)] = r2[count < min(k + 2, T)] = np.nan
    coef = B[:, 1:] / f_scale
    variance = np.where(constant, 0.0, total) * (1 - r2) / np.maximum(size - k - 1, 1)
    return Loadings(x_mean + B[:, 0] - coef @ f_mean, coef, variance, r2)


def fit_mixed_loadings(
    X: Floats, F: Floats, aggregation: Aggregation, weights: Floats | None = None
) -> Loadings:
    """``fit_loadings``, on aggregated factors for a quarterly series.

    Its intercept and variance are then those of the monthly series behind it.
    """
    fit = fit_loadings(X, F, weights)
    for kind, columns in aggregation.by_kind().items():
        w = np.array(WEIGHTS[kind])
        own = None if weights is None else least_of_last(weights, len(w))
        part = fit_loadings(X[:, columns], moving_sum(F, kind), own)
        fit.coef[columns], fit.r2[columns] = part.coef, part.r2
        fit.intercept[columns] = part.intercept / w.sum()
        fit.variance[columns] = part.variance / (w @ w)
    return fit


def best_aggregation(x: Floats, F: Floats) -> str:
    """The kind under which the factors explain most of one quarterly series (T, 1).

    A sum and a mean give the same fit.
    """
    kinds, longest = ("last", "sum", "growth"), moving_sum(F, "growth")
    rows = complete_rows(x, longest)
    if rows.sum() < F.shape[1] + 3:
        return "last"
    fits = [fit_loadings(x[rows], moving_sum(F, kind)[rows]).r2[0] for kind in kinds]
    return kinds[int(np.argmax(fits))]


def loadings_of_combinations(
    covariance: Floats, mean: Floats, W: Floats, f_mean: Floats, T: int
) -> Loadings:
    """``fit_loadings`` on the factors ``f_mean + (X - mean) W``, from the moments of X."""
    cross, variance = covariance @ W, covariance.diagonal()
    coef = cholesky_solve(cholesky(W.T @ cross), cross.T).T
    r2 = np.einsum("ij,ij->i", coef, cross) / variance
    r2[r2 > 1 - 1e-12] = 1.0
    rest = variance * (1 - r2) * (T / max(T - W.shape[1] - 1, 1))
    return Loadings(mean - coef @ f_mean, coef, rest, r2)


def subtract_common(X: Floats, loadings: Loadings, F: Floats, aggregation: Aggregation) -> None:
    """Leave the idiosyncratic terms in X."""
    if aggregation or not X.flags.c_contiguous:
        X -= aggregation.apply(loadings.common(F))
        return
    weights, ones = np.vstack([loadings.intercept, loadings.coef.T]), np.ones((len(F), 1))
    blas.dgemm(-1.0, weights.T, np.hstack([ones, F]).T, 1.0, X.T, overwrite_c=1)
