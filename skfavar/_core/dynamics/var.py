"""Least squares for ``z_{t+h} = c + A_1 z_t + ... + A_p z_{t-p+1} + e``; h = 1 is the VAR."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from ..arrays import Floats, complete_rows, lag_matrix, least_of_last
from ..errors import RankError, TooFewRowsError
from ..linalg.regression import (
    Regression,
    cholesky,
    cholesky_solve,
    criterion_weight,
    effective,
    least_squares,
    nested_log_determinants,
)
from .varma import VARMA, side_by_side

DEFAULT_MAX_LAGS = 12
_OUTLYING = 3e-4  # the chance that a Gaussian period is held down
_ROUNDS = 3


def lagged_design(Z: Floats, p: int, h: int = 1) -> tuple[Floats, Floats]:
    """Regressors (n, p k) and the values (n, k) that lie h periods after them."""
    Y = Z[p + h - 1 :]
    return lag_matrix(Z, p)[: len(Y)], Y


def usable_rows(Z: Floats, p: int, h: int = 1) -> int:
    """How many rows of the design have no gap."""
    gaps = np.where(complete_rows(Z), 0.0, np.nan)[:, None]
    return int(complete_rows(*lagged_design(gaps, p, h)).sum())


def largest_lag(Z: Floats, h: int = 1, spare: int = 1) -> int:
    """The largest p that leaves ``spare`` degrees of freedom; 0 if even one lag does not."""
    p = 0
    while usable_rows(Z, p + 1, h) >= (p + 1) * Z.shape[1] + 1 + spare:
        p += 1
    return p


def discounts(n: int, halflife: float | None) -> Floats:
    """The weights of n rows, the last of which has one."""
    return np.ones(n) if halflife is None else 0.5 ** (np.arange(n - 1, -1, -1) / halflife)


def ordinariness(Z: Floats, p: int, shrinkage: float = 0.0) -> Floats:
    """For each row, ``min(1, c m / d)^2``: d is its residual's squared Mahalanobis length.

    m is the median of d, and c the ratio of a far quantile to the median under normality. Outliers
    hide by inflating the covariance, so the VAR is fitted again with the weights, a few times.
    """
    (X, Y), k, weights = lagged_design(Z, p), Z.shape[1], np.ones(len(Z))
    rows = p + np.flatnonzero(complete_rows(X, Y))
    for _ in range(_ROUNDS):
        fit = regress_on_lags(Z, p, 1, shrinkage, weights)
        U = (Y - fit.predict(X))[rows - p]
        d = (U * cholesky_solve(cholesky(fit.covariance), U.T).T).sum(axis=1)
        limit = max(np.median(d), 0.01) * chdtri(k, _OUTLYING) / chdtri(k, 0.5)
        weights[rows] = (limit / d.clip(limit)) ** 2
    return weights


@dataclass(frozen=True)
class Weighting:
    """Which rows count less: outlying ones, and old ones. Half-lives are in rows."""

    robust: bool = False
    halflife: float | None = None
    volatility: float | None = None  # a further half-life, for the covariance of forecasts

    def __bool__(self) -> bool:
        return self.robust or self.halflife is not None

    def of(self, Z: Floats, p: int, shrinkage: float = 0.0, h: int = 1) -> Floats | None:
        """For each row, the weight of its forecast from h periods earlier."""
        if not self:
            return None
        weights = discounts(len(Z), self.halflife)
        if self.robust:
            weights *= least_of_last(ordinariness(Z, p, shrinkage), h)
        return weights

    def recent(self, process: VARMA, Z: Floats, weights: Floats | None) -> VARMA:
        """The VAR with the covariance of its recent innovations.

        That of the whole sample counts as one more row, so that a calm spell leaves some doubt.
        """
        if self.volatility is None:
            return process
        U = innovations(process, Z, np.nanmean(Z, axis=0))
        rows = complete_rows(U)
        w = discounts(int(rows.sum()), self.volatility) * (1 if weights is None else weights[rows])
        w, U = w / w.max(), U[rows]
        return replace(process, covariance=((U.T * w) @ U + process.covariance) / (w.sum() + 1))


EQUAL = Weighting()


def regress_on_lags(
    Z: Floats, p: int, h: int = 1, shrinkage: float = 0.0, weights: Floats | None = None
) -> Regression:
    """The regression, with a Minnesota prior centred on zero if ``shrinkage`` is positive.

    The prior standard deviation of lag l of variable j in equation i is
    ``s_i / (shrinkage l s_j)``, where s is the residual standard deviation of an AR(1).
    ``weights`` belong to the rows of Z on the left.
    """
    k = Z.shape[1]
    if p >= len(Z):
        raise TooFewRowsError(0, p * k + 2)
    penalty = _penalty(Z, p, shrinkage) if shrinkage > 0 else None
    try:
        own = None if weights is None else weights[p + h - 1 :]
        return least_squares(*lagged_design(Z, p, h), penalty, own)
    except RankError as error:
        raise RankError(error.column % k) from None


def _penalty(Z: Floats, p: int, shrinkage: float) -> Floats:
    s2 = np.array([_ar1_variance(Z, j) for j in range(Z.shape[1])])
    return np.outer((shrinkage * np.arange(1, p + 1)) ** 2, s2).ravel()


def _ar1_variance(Z: Floats, j: int) -> float:
    try:
        return float(least_squares(*lagged_design(Z[:, [j]], 1)).covariance[0, 0])
    except RankError:
        raise RankError(j) from None


def fit_var(Z: Floats, p: int, shrinkage: float = 0.0, weighting: Weighting = EQUAL) -> VARMA:
    """The VAR(p) with an intercept; its covariance is corrected for degrees of freedom."""
    k = Z.shape[1]
    fit = regress_on_lags(Z, p, 1, shrinkage, weighting.of(Z, p, shrinkage))
    ar = fit.coef.reshape(p, k, k).transpose(0, 2, 1)
    return VARMA(fit.intercept, ar, np.zeros((0, k, k)), fit.covariance)


def shrunk_draw(Z: Floats, centre: Floats, shrinkage: float, rng: np.random.Generator) -> VARMA:
    """A bootstrap draw of a shrunk VAR, from a path Z of the estimate ``centre`` (p, k, k).

    That estimate has been shrunk already, so the draw shrinks towards it and not towards zero. Its
    spread, ``(X'X + P)^-1 X'X (X'X + P)^-1``, would vanish as the prior tightens. The prior's own
    doubt is added, which makes it that of the posterior, ``(X'X + P)^-1``.
    """
    p, k, _ = centre.shape
    (X, Y), penalty, B = lagged_design(Z, p), _penalty(Z, p, shrinkage), side_by_side(centre).T
    fit = least_squares(X, Y - X @ B, penalty)
    doubt = np.sqrt(penalty)[:, None] * rng.standard_normal(B.shape) @ cholesky(fit.covariance).T
    coef = fit.coef + cholesky_solve(fit.factor, doubt)
    ar = (B + coef).reshape(p, k, k).transpose(0, 2, 1)
    intercept = fit.intercept + fit.x_mean @ (fit.coef - coef)
    return VARMA(intercept, ar, np.zeros((0, k, k)), fit.covariance)


def select_lags(
    Z: Floats,
    criterion: str,
    max_lags: int | None,
    h: int = 1,
    min_lags: int = 1,
    weighting: Weighting = EQUAL,
) -> int:
    """The lag length that minimises a criterion, all lengths being fitted on the same rows.

    Without ``max_lags`` the search stops at 12, or where the coefficients would take more than
    half of the rows: past that point the criteria reward overfitting.
    """
    k = Z.shape[1]
    if max_lags is None:
        max_lags = DEFAULT_MAX_LAGS
        most = effective(discounts(len(Z), weighting.halflife)).sum()
        while max_lags > 1 and min(usable_rows(Z, max_lags, h), most) < 2 * (max_lags * k + 1):
            max_lags -= 1
    if max_lags == min_lags:
        return min_lags
    X, Y = lagged_design(Z, max_lags, h)
    rows = complete_rows(X, Y)
    n, needed = int(rows.sum()), max_lags * k + 1 + k
    weights = weighting.of(Z, 1, h=h) if n >= needed else None
    if weights is not None:
        n = int((weights := effective(weights[-len(Y) :][rows])).sum())
    if n < needed:
        raise TooFewRowsError(n, needed, discounted=weights is not None)
    lags = np.arange(min_lags, max_lags + 1)
    fit = nested_log_determinants(X[rows], Y[rows], list(lags * k), weights)
    return int(lags[np.argmin(fit + criterion_weight(criterion, n) * lags * k * k / n)])


def innovations(dynamics: VARMA, F: Floats, before: Floats) -> Floats:
    """(T, k), with NaN in the rows that a regression on the lags could not use."""
    p, U = dynamics.order[0], dynamics.filter(F, before)[1]
    U[:p] = np.nan
    U[p:][~complete_rows(*lagged_design(F, p))] = np.nan
    return U
