"""Least squares, ``Y = 1 a' + X B + E``, and draws from the posterior that goes with it."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..arrays import Floats, Mask, column_means, complete_rows, transposed
from ..errors import RankError, TooFewRowsError
from ..limits import check_memory

Criterion = Literal["aic", "bic", "hq"]
CRITERIA = ("aic", "bic", "hq")

# A column counts as dependent when the earlier ones leave less than this share of its variance.
RANK_TOLERANCE = 1e-13


class Coefficients(NamedTuple):
    """An estimate, or a stack of draws."""

    intercept: Floats  # (..., k)
    coef: Floats  # (..., m, k)
    covariance: Floats  # (..., k, k)


@dataclass(frozen=True)
class Regression:
    intercept: Floats  # (k,)
    coef: Floats  # (m, k)
    residuals: Floats  # (n, k), on the complete rows
    dof: float
    x_mean: Floats  # (m,)
    factor: Floats  # (m, m), the Cholesky factor of the centred normal equations
    size: float | None = None  # the effective number of rows if they have weights; inf if a = 0

    @property
    def covariance(self) -> Floats:
        return self.residuals.T @ self.residuals / self.dof

    @property
    def estimate(self) -> Coefficients:
        return Coefficients(self.intercept, self.coef, self.covariance)

    @property
    def _of_mean(self) -> float:
        return 1 / (self.size or len(self.residuals))

    @property
    def unit_variances(self) -> Floats:
        """Of the intercept and each coefficient (1 + m,), if errors have a variance of one."""
        V = cholesky_solve(self.factor, np.eye(len(self.factor)))
        return np.array([self._of_mean + self.x_mean @ V @ self.x_mean, *V.diagonal()])

    @property
    def standard_errors(self) -> Floats:
        """Of the intercept, then of each coefficient: (1 + m, k)."""
        return np.sqrt(np.outer(self.unit_variances, self.covariance.diagonal()))

    def predict(self, X: Floats) -> Floats:
        return self.intercept + X @ self.coef

    def leverage(self, X: Floats, x: Floats) -> Floats:
        """How much the prediction at x (m,) moves with the left side of rows X (..., m)."""
        return self._of_mean + (X - self.x_mean) @ cholesky_solve(self.factor, x - self.x_mean)

    def leverages(self, X: Floats) -> Floats:
        """That of each row of X (n, m) on its own prediction."""
        whitened = lapack.dtrtrs(self.factor, (X - self.x_mean).T, lower=1)[0]
        return self._of_mean + (whitened**2).sum(axis=0)

    def uncertainty(self, x: Floats) -> Floats:
        """The covariance (k, k) of the prediction at x, if the errors are independent."""
        return self.leverage(x, x) * self.covariance

    def widened(self, used: Mask) -> "Regression":
        """With further regressors, whose coefficients are known to be zero."""
        if used.all():
            return self
        coef, x_mean = np.zeros((len(used), len(self.intercept))), np.zeros(len(used))
        factor = np.diag(np.full(len(used), np.inf))
        coef[used], x_mean[used], factor[np.ix_(used, used)] = self.coef, self.x_mean, self.factor
        return replace(self, coef=coef, x_mean=x_mean, factor=factor)

    def draws(self, n: int, rng: np.random.Generator) -> Coefficients:
        """From the normal-inverse-Wishart distribution whose mean is the estimate.

        The matrix of coefficients has the covariance ``Sigma x (X'X)^-1``, so a draw takes one
        triangular solve. Draws come in pairs that mirror each other.
        """
        (m, k), half = self.coef.shape, (n + 1) // 2
        bartlett = np.tril(rng.standard_normal((half, k, k)), -1)
        squares = rng.chisquare(self.dof + k + 1 - np.arange(k), (half, k))
        bartlett[:, np.arange(k), np.arange(k)] = np.sqrt(squares)
        scale = cholesky(self.residuals.T @ self.residuals).T
        roots = np.linalg.solve(bartlett, np.broadcast_to(scale, bartlett.shape))
        noise = rng.standard_normal((half * k, m)).T
        noise = lapack.dtrtrs(self.factor, noise, lower=1, trans=1)[0] if m else noise
        slopes = transposed(transposed(roots) @ noise.T.reshape(half, k, m))
        level = np.sqrt(self._of_mean) * (rng.standard_normal((half, 1, k)) @ roots)[:, 0]

        def mirrored(centre: Floats, departure: Floats) -> Floats:
            pairs = np.empty((2 * half, *centre.shape))
            np.add(centre, departure, out=pairs[::2])
            np.subtract(centre, departure, out=pairs[1::2])
            return pairs[:n]

        return Coefficients(
            mirrored(self.intercept, level - self.x_mean @ slopes),
            mirrored(self.coef, slopes),
            (transposed(roots) @ roots).repeat(2, axis=0)[:n],
        )


def cholesky(G: Floats) -> Floats:
    """Lower Cholesky factor; a dependent column raises, whatever the columns' units."""
    L, info = lapack.dpotrf(G, lower=1)
    done = info - 1 if info else len(G)
    weak = ~(L.diagonal()[:done] ** 2 > RANK_TOLERANCE * G.diagonal()[:done])
    if info or weak.any():
        raise RankError(int(weak.argmax()) if weak.any() else done)
    return L


def cholesky_solve(L: Floats, B: Floats) -> Floats:
    """Solve ``L L' x = B``."""
    return lapack.dpotrs(L, B, lower=1)[0] if len(L) else np.zeros(B.shape)


def inverse(G: Floats) -> Floats:
    """Of a positive definite matrix; a dependent column raises."""
    return cholesky_solve(cholesky(G), np.eye(len(G)))


def rescaling(old: Floats, new: Floats) -> Floats:
    """``A = (new old^-1)^(1/2)``: then ``A old A' = new``, in any units and order of variables."""
    scale = np.sqrt(old.diagonal())
    values, vectors = np.linalg.eigh(old / np.outer(scale, scale))
    root = scale[:, None] * vectors * np.sqrt(values.clip(1e-13))
    inverse = np.linalg.inv(root / scale[:, None]) / scale
    values, vectors = np.linalg.eigh(inverse @ new @ inverse.T)
    return root @ (vectors * np.sqrt(values.clip(0))) @ vectors.T @ inverse


def effective(weights: Floats) -> Floats:
    """Weights that sum to the number of equal rows that would be as informative (Kish 1965)."""
    return weights * weights.sum() / (weights @ weights).clip(1e-300)


def _centred(X: Floats, mean: Floats, weights: Floats | None) -> Floats:
    return X - mean if weights is None else (X - mean) * np.sqrt(weights)[:, None]


def least_squares(
    X: Floats,
    Y: Floats,
    penalty: Floats | None = None,
    weights: Floats | None = None,
    constant: bool = True,
) -> Regression:
    """Regress each column of Y on a ``constant`` and X, over the rows that have no gap.

    ``penalty`` (m,) adds ``sum_j penalty[j] B[j]**2`` to each sum of squares; the degrees of
    freedom then count the trace of the hat matrix. With ``weights`` (n,), rows count by their
    ``effective`` weights, and each residual is multiplied by the root of its own.
    """
    x_mean, y_mean = column_means(X), column_means(Y)
    if np.isnan(x_mean.sum() + y_mean.sum()):
        rows = complete_rows(X, Y)
        kept = None if weights is None else weights[rows]
        return least_squares(X[rows], Y[rows], penalty, kept, constant)
    size, m = None, X.shape[1]
    if weights is not None and len(X):
        size = float((weights := effective(weights)).sum())
        x_mean, y_mean = weights @ X / size, weights @ Y / size
    n, needed = (
        size or len(X),
        (m + 1 if penalty is None else 2 + int((penalty == 0).sum())) + constant,
    )
    if not constant:
        x_mean, y_mean, size = 0 * x_mean, 0 * y_mean, np.inf
    if n < needed:
        raise TooFewRowsError(int(n), needed, discounted=len(X) >= needed)
    check_memory(4 * m * m, f"A regression on {m} variables and lags")
    X, Y = _centred(X, x_mean, weights), _centred(Y, y_mean, weights)
    G = X.T @ X
    if penalty is None:
        flat = G.diagonal() <= n * (1e-14 * x_mean) ** 2
        if flat.any():
            raise RankError(int(flat.argmax()))
        L = cholesky(G)
        B = cholesky_solve(L, X.T @ Y)
        if (L.diagonal() ** 2 < 1e-3 * G.diagonal()).any():
            # One step of refinement recovers the digits that the normal equations lose.
            B += cholesky_solve(L, X.T @ (Y - X @ B))
        used = float(m)
    else:
        L = cholesky(G + np.diag(penalty))
        B = cholesky_solve(L, X.T @ Y)
        used = float(np.trace(cholesky_solve(L, G)))
    return Regression(y_mean - x_mean @ B, B, Y - X @ B, n - constant - used, x_mean, L, size)


def nested_log_determinants(
    X: Floats, Y: Floats, widths: list[int], weights: Floats | None = None, constant: bool = True
) -> Floats:
    """``log det(E'E / n)`` of Y on a ``constant`` and the first w columns of X, for each w.

    One factorisation serves all widths. A width that includes a dependent column gets infinity.
    """
    n = len(X)
    X, Y = (_centred(M, constant * np.average(M, 0, weights), weights) for M in (X, Y))
    G = X.T @ X
    try:
        L = cholesky(G)
    except RankError as error:
        L = cholesky(G[: error.column, : error.column])
    usable = len(L)
    R = lapack.dtrtrs(L, X[:, :usable].T @ Y, lower=1)[0] if usable else np.zeros((0, Y.shape[1]))
    YY = Y.T @ Y
    out = np.full(len(widths), np.inf)
    for i, w in enumerate(widths):
        if w <= usable:
            out[i] = np.linalg.slogdet((YY - R[:w].T @ R[:w]) / n)[1]
    return out


def criterion_weight(criterion: str, n: int) -> float:
    """What one parameter adds to ``-2 log L`` under an information criterion."""
    return {"aic": 2.0, "bic": np.log(n), "hq": 2 * np.log(np.log(n))}[criterion]


def nested_fits(X: Floats, y: Floats) -> Floats:
    """What each column of X adds to the R² of y, after a constant and the columns before it."""
    rows = complete_rows(X, y[:, None])
    X, y = X[rows] - X[rows].mean(axis=0), y[rows] - y[rows].mean()
    gains = (y @ np.linalg.qr(X)[0]) ** 2 / (y @ y)
    return np.pad(gains, (0, X.shape[1] - len(gains)))
