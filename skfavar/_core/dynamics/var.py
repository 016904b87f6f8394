"""Least squares for ``z_{t+h} = c + A_1 z_t + ... + A_p z_{t-p+1} + G d_{t+h} + e``.

h = 1 is the VAR, and d holds the terms that are known in advance.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import chdtri

from ..arrays import Floats, Ints, Mask, complete_rows, least_of_last, transposed
from ..errors import RankError, TooFewRowsError
from ..linalg.regression import (
    Coefficients,
    Regression,
    cholesky,
    cholesky_solve,
    criterion_weight,
    effective,
    least_squares,
    nested_log_determinants,
)
from ..linalg.spliced import Fit, Spliced
from .design import PLAIN, Design, lagged_design, usable_rows
from .minnesota import Choice, Hyperparameters, Problem, choose
from .varma import VARMA, side_by_side

Shrinkage = float | Hyperparameters
DEFAULT_MAX_LAGS = 12
_OUTLYING = 3e-4  # the chance that a Gaussian period is held down
_ROUNDS = 3


def largest_lag(Z: Floats, h: int = 1, spare: int = 1) -> int:
    """The largest p that leaves ``spare`` degrees of freedom; 0 if even one lag does not."""
    p = 0
    while usable_rows(Z, p + 1, h) >= (p + 1) * Z.shape[1] + 1 + spare:
        p += 1
    return p


def discounts(n: int, halflife: float | None) -> Floats:
    """The weights of n rows, the last of which has one."""
    return np.ones(n) if halflife is None else 0.5 ** (np.arange(n - 1, -1, -1) / halflife)


def ordinariness(Z: Floats, p: int, shrinkage: Shrinkage = 0.0, design: Design = PLAIN) -> Floats:
    """For each row, ``min(1, c m / d)^2``: d is its residual's squared Mahalanobis length.

    m is the median of d, and c the ratio of a far quantile to the median under normality. Outliers
    hide by inflating the covariance, so the VAR is fitted again with the weights, a few times.

    A VAR with many lags also hides the rows after an outlier, by bending its slopes to fit them.
    Under a conjugate prior, each residual is therefore that of the fit without its own row.
    """
    (X, Y), k, weights = design.regressors(Z, p), Z.shape[1], np.ones(len(Z))
    rows = p + np.flatnonzero(complete_rows(X, Y))
    for _ in range(_ROUNDS):
        fit = regress_on_lags(Z, p, 1, shrinkage, weights, design)
        U = (Y - fit.predict(X))[rows - p]
        if isinstance(shrinkage, Hyperparameters):
            U /= (1 - effective(weights[rows]) * fit.leverages(X[rows - p]))[:, None].clip(1e-9)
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

    def of(
        self, Z: Floats, p: int, shrinkage: Shrinkage = 0.0, h: int = 1, design: Design = PLAIN
    ) -> Floats | None:
        """For each row, the weight of its forecast from h periods earlier."""
        if not self:
            return None
        weights = discounts(len(Z), self.halflife)
        if self.robust:
            weights *= least_of_last(ordinariness(Z, p, shrinkage, design), h)
        return weights

    def recent(
        self, process: VARMA, Z: Floats, weights: Floats | None, D: Floats | None = None
    ) -> VARMA:
        """The VAR with the covariance of its recent innovations.

        That of the whole sample counts as one more row, so that a calm spell leaves some doubt.
        """
        if self.volatility is None:
            return process
        U = innovations(process, Z, np.nanmean(Z, axis=0), D)
        rows = complete_rows(U)
        w = discounts(int(rows.sum()), self.volatility) * (1 if weights is None else weights[rows])
        w, U = w / w.max(), U[rows]
        return replace(process, covariance=((U.T * w) @ U + process.covariance) / (w.sum() + 1))


EQUAL = Weighting()


def regress_on_lags(
    Z: Floats,
    p: int,
    h: int = 1,
    shrinkage: Shrinkage = 0.0,
    weights: Floats | None = None,
    design: Design = PLAIN,
) -> Fit:
    """The regression, or its posterior under a Minnesota prior.

    A positive number is the strength of one that is centred on zero: the standard deviation of lag
    l of variable j in equation i is ``s_i / (shrinkage l s_j)``, where s is the residual standard
    deviation of an AR(1). ``weights`` belong to the rows of Z on the left. A ``RankError`` counts
    the variables, and then the terms.
    """
    k = Z.shape[1]
    if p >= len(Z):
        raise TooFewRowsError(0, p * k + 2)
    X, Y = design.regressors(Z, p, h)
    used, own = design.used(X, Y), None if weights is None else weights[p + h - 1 :]
    fit: Callable[[Ints, Mask], Regression]  # of some equations on some regressors
    with _by_variable(k, p):
        if isinstance(shrinkage, Hyperparameters):
            problem = Problem.of(Z, p, h, shrinkage, weights, design)
            fit = partial(_posterior, problem, shrinkage, p * k, design.constant)
        else:
            penalty = np.pad(_penalty(Z, p, shrinkage), (0, design.n_terms)) if shrinkage else None
            if not design:
                return least_squares(X, Y, penalty, own)
            fit = partial(_least_squares, X, Y, penalty, own, design.constant)
        whole = fit(np.arange(k), used).widened(used)
        if not design.block:
            return whole
        used = used & design.of_block(k, p)
        return Spliced(whole, fit(design.foreign, used).widened(used), design.foreign)


def _posterior(
    problem: Problem,
    prior: Hyperparameters,
    n_lags: int,
    constant: bool,
    equations: Ints,
    regressors: Mask,
) -> Regression:
    if len(equations) < len(problem.psi):
        problem = problem.part(equations, regressors[:n_lags])
    return problem.posterior(np.array(prior.values), constant)


def _least_squares(
    X: Floats,
    Y: Floats,
    penalty: Floats | None,
    weights: Floats | None,
    constant: bool,
    equations: Ints,
    regressors: Mask,
) -> Regression:
    """On the rows that every equation has."""
    left = np.where(complete_rows(X, Y)[:, None], Y[:, equations], np.nan)
    try:
        own = None if penalty is None else penalty[regressors]
        return least_squares(X[:, regressors], left, own, weights, constant)
    except RankError as error:
        raise RankError(int(np.flatnonzero(regressors)[error.column])) from None


@contextmanager
def _by_variable(k: int, p: int) -> Iterator[None]:
    try:
        yield
    except RankError as error:
        j = error.column
        raise RankError(j % k if j < p * k else k + j - p * k) from None


def _penalty(Z: Floats, p: int, shrinkage: float) -> Floats:
    s2 = np.array([_ar1_variance(Z, j) for j in range(Z.shape[1])])
    return np.outer((shrinkage * np.arange(1, p + 1)) ** 2, s2).ravel()


def _ar1_variance(Z: Floats, j: int) -> float:
    try:
        return float(least_squares(*lagged_design(Z[:, [j]], 1)).covariance[0, 0])
    except RankError:
        raise RankError(j) from None


def as_var(fit: Coefficients, p: int) -> VARMA:
    """The process of an estimate, or of a stack of draws."""
    *draws, m, k = fit.coef.shape
    ar = transposed(fit.coef[..., : p * k, :].reshape(*draws, p, k, k))
    exogenous = transposed(fit.coef[..., p * k :, :]) if m > p * k else None
    return VARMA(fit.intercept, ar, np.zeros((*draws, 0, k, k)), fit.covariance, exogenous)


def fit_var(
    Z: Floats,
    p: int,
    shrinkage: Shrinkage = 0.0,
    weighting: Weighting = EQUAL,
    design: Design = PLAIN,
) -> VARMA:
    """The VAR(p); its covariance is corrected for degrees of freedom."""
    weights = weighting.of(Z, p, shrinkage, 1, design)
    return as_var(regress_on_lags(Z, p, 1, shrinkage, weights, design).estimate, p)


def choose_prior(
    Z: Floats, lags: Sequence[int], prior: Hyperparameters, weighting: Weighting, design: Design
) -> tuple[int, Choice]:
    """The lag length, compared on the same rows, and the numbers with the highest posterior."""

    def at(p: int, first: int = 0, weights: Floats | None = None) -> Choice:
        if p + first >= len(Z):
            raise TooFewRowsError(0, 4)
        own = None if weights is None else weights[first:]
        with _by_variable(Z.shape[1], p):
            return choose(Z[first:], p, prior, own, design.from_row(first))

    def weights_at(p: int) -> Floats | None:
        """Outlying periods are found under the prior that all periods choose."""
        return weighting.of(Z, p, at(p).prior if weighting.robust else 0.0, 1, design)

    p = most = max(lags)
    if len(lags) > 1:
        weights = weights_at(min(lags))
        weights = np.ones(len(Z)) if weights is None else weights
        weights[most:] *= complete_rows(*design.regressors(Z, most))
        p = max(lags, key=lambda p: at(p, most - p, weights).log_posterior)
    return p, at(p, 0, weights_at(p))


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
    design: Design = PLAIN,
) -> int:
    """The lag length that minimises a criterion, all lengths being fitted on the same rows.

    Without ``max_lags`` the search stops at 12, or where the coefficients would take more than
    half of the rows: past that point the criteria reward overfitting.
    """
    k, m = Z.shape[1], design.n_terms
    if max_lags is None:
        max_lags = DEFAULT_MAX_LAGS
        most = effective(discounts(len(Z), weighting.halflife)).sum()
        while max_lags > 1 and min(usable_rows(Z, max_lags, h, design), most) < 2 * (
            max_lags * k + 1 + m
        ):
            max_lags -= 1
    if max_lags == min_lags:
        return min_lags
    X, Y = design.regressors(Z, max_lags, h)
    rows = complete_rows(X, Y)
    n, needed = int(rows.sum()), max_lags * k + 1 + k + m
    weights = weighting.of(Z, 1, 0.0, h, design) if n >= needed else None
    if weights is not None:
        n = int((weights := effective(weights[-len(Y) :][rows])).sum())
    if n < needed:
        raise TooFewRowsError(n, needed, discounted=weights is not None)
    lags = np.arange(min_lags, max_lags + 1)
    terms, b = max_lags * k + np.flatnonzero(design.used(X, Y)[max_lags * k :]), len(design.block)

    def misfit(equations: Ints, variables: Ints) -> Floats:
        columns = np.append(terms, k * np.arange(max_lags)[:, None] + variables)
        widths = (len(terms) + lags * len(variables)).tolist()
        sides = X[np.ix_(rows, columns)], Y[np.ix_(rows, equations)]
        return nested_log_determinants(*sides, widths, weights, design.constant)

    fit = misfit(every := np.arange(k), every)
    if b:  # the others given the block, and the block on its own lags
        given = np.nan_to_num(misfit(design.foreign, every), posinf=0.0)
        fit += misfit(design.foreign, design.foreign) - given
    return int(
        lags[np.argmin(fit + criterion_weight(criterion, n) * lags * (k * k - b * (k - b)) / n)]
    )


def innovations(dynamics: VARMA, F: Floats, before: Floats, D: Floats | None = None) -> Floats:
    """(T, k), with NaN in the rows that a regression on the lags could not use."""
    p, U = dynamics.order[0], dynamics.filter(F, before, D)[1]
    U[:p] = np.nan
    U[p:][~complete_rows(*Design(D).regressors(F, p))] = np.nan
    return U
