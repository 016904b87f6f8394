"""The three-step VARMA estimator of Dufour and Pelletier, and their criterion for the orders.

1. A long VAR gives estimates of the innovations.
2. GLS of z_t on its lags and on the lags of those estimates.
3. GLS on the regressors filtered by the inverse MA operator. This is one Gauss-Newton step on the
   Gaussian likelihood, and is asymptotically as efficient as its maximum.
"""

from dataclasses import dataclass, replace
from itertools import product
from typing import cast

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Floats, Mask, complete_rows, lag_matrix
from ..errors import RankError, TooFewRowsError
from ..linalg.regression import Regression, cholesky, cholesky_solve, inverse
from .design import PLAIN, Design, usable_rows, varying
from .var import fit_var, regress_on_lags
from .varma import VARMA, band_columns, solve_band, spectral_radius
from .varma_forms import Orders, Pattern

_MAX_MA_ROOT = 0.999
_PULLED_MA_ROOT = 0.95


def default_long_lags(Z: Floats, at_least: int) -> int:
    """``log(T) ** 1.5``, kept under T / (2 k) as the theory requires."""
    n = round(np.log(len(Z)) ** 1.5)
    while n > at_least and usable_rows(Z, n) <= 2 * (n * Z.shape[1] + 1):
        n -= 1
    return max(n, at_least, 1)


def _regressors(Z: Floats, U: Floats, p: int, q: int, D: Floats | None = None) -> Floats:
    """x_t for every t, NaN where a lag precedes the sample."""
    T, k = Z.shape
    lagged = [
        lag_matrix(np.vstack([np.full((n, k), np.nan), M]), n)[:T] for M, n in ((Z, p), (U, q))
    ]
    return np.hstack([np.ones((T, 1)), *lagged, *([] if D is None else [D])])


def pattern_of(Z: Floats, orders: Orders, design: Design) -> Pattern:
    """Without the terms that stand still in the rows that have their lags."""
    if design.terms is None:
        return orders.pattern(None, design.constant)
    rows = complete_rows(Z, _regressors(Z, Z, *orders.largest, design.terms))
    return orders.pattern(
        None, design.constant, varying(design.terms[rows], design.constant).tolist()
    )


def _solve(G: Floats, b: Floats, pattern: Pattern) -> Floats:
    try:
        return cholesky_solve(cholesky(G), b) if len(b) else b
    except RankError as error:
        row = pattern.row[np.searchsorted(pattern.parameter, error.column)]
        (k, p, q), j = pattern.shape, int(row - 1)
        raise RankError(j % k if j < (p + q) * k else k + j - (p + q) * k) from None


class _SecondStep:
    """Steps 1 and 2 for any orders up to ``lags``, on one sample and from one set of moments."""

    def __init__(
        self, Z: Floats, lags: tuple[int, int], long_lags: int, design: Design = PLAIN
    ) -> None:
        long = cast(Regression, regress_on_lags(Z, long_lags, design=design))
        X, Y = design.regressors(Z, long_lags)
        U = np.vstack([np.full((long_lags, Z.shape[1]), np.nan), Y - long.predict(X)])
        if long.dof < Z.shape[1]:
            raise TooFewRowsError(len(long.residuals), X.shape[1] + 1 + Z.shape[1])
        self.weight = inverse(long.covariance)
        X = _regressors(Z, U, *lags, design.terms)
        rows = complete_rows(X, Z)
        X, Y = X[rows], Z[rows]
        self.n, self.lags, self.constant = len(X), lags, design.constant
        self.terms = varying(X[:, X.shape[1] - design.n_terms :], design.constant).tolist()
        self.XX, self.XY, self.YY = X.T @ X, X.T @ Y, Y.T @ Y

    def pattern(self, orders: Orders) -> Pattern:
        return orders.pattern(self.lags, self.constant, self.terms)

    def fit(self, orders: Orders) -> tuple[Floats, Floats]:
        """The parameters, and the covariance of the residuals."""
        pattern = self.pattern(orders)
        r, i = pattern.row, pattern.equation
        needed = int(np.bincount(i).max(initial=0)) + len(self.YY)
        if self.n < needed:
            raise TooFewRowsError(self.n, needed)
        G = pattern.pool(pattern.pool(self.XX[np.ix_(r, r)] * self.weight[np.ix_(i, i)]), axis=1)
        gamma = _solve(G, pattern.pool((self.XY @ self.weight)[r, i]), pattern)
        C = pattern.matrix(gamma)
        cross = C.T @ self.XY
        return gamma, (self.YY - cross - cross.T + C.T @ self.XX @ C) / self.n


class _Recursion:
    """Residuals of given parameters, restarted from zero at the start and after each gap."""

    def __init__(self, Z: Floats, pattern: Pattern, D: Floats | None = None) -> None:
        k, p, q = pattern.shape
        self.pattern = pattern
        self.valid: Mask = complete_rows(Z, _regressors(Z, Z, p, q, D))
        self.D = np.zeros((len(Z), 0)) if D is None else np.nan_to_num(D) * self.valid[:, None]
        self.n = int(self.valid.sum())
        self.Z = np.nan_to_num(Z)
        self.X = np.nan_to_num(_regressors(Z, Z, p, 0)) * self.valid[:, None]
        cells = np.append(np.repeat(self.valid, k), np.zeros((q + 1) * k - 1))
        self.reaches: Floats = sliding_window_view(cells, (q + 1) * k)

    def _unfilter(self, ma: Floats, W: Floats) -> Floats:
        band = np.tile(band_columns(ma, len(ma)), (len(self.Z), 1)) * self.reaches
        return solve_band(band, W.reshape(-1, self.Z.size)).reshape(W.shape)

    def residuals(self, gamma: Floats) -> tuple[VARMA, Floats]:
        process = self.pattern.process(gamma, np.empty(0))
        W = self.Z * self.valid[:, None] - self.X @ self.pattern.matrix(gamma)[: self.X.shape[1]]
        if process.exogenous is not None:
            W -= self.D @ process.exogenous.T
        U = self._unfilter(process.ma, W)
        return replace(process, covariance=U.T @ U / self.n), U

    def normal_equations(self, process: VARMA, U: Floats) -> tuple[Floats, Floats]:
        """``V' Sigma^-1 V`` and ``V' Sigma^-1 U``, with V the filtered regressors."""
        pattern = self.pattern
        k, _, q = pattern.shape
        lagged = np.nan_to_num(_regressors(U, U, 0, q))[:, 1:] * self.valid[:, None]
        cells, L = np.hstack([self.X, lagged, self.D]).T[pattern.row], cholesky(process.covariance)
        if not (process.ma * (1 - np.eye(k))).any():  # each equation is filtered on its own
            i, weight = pattern.equation, cholesky_solve(L, np.eye(k))
            reaches = sliding_window_view(np.append(self.valid, np.zeros(q)), q + 1)
            for j in range(k):
                cells[i == j] = solve_band(
                    reaches * np.append(1.0, process.ma[:, j, j]), cells[i == j]
                )
            G = pattern.pool(pattern.pool(cells @ cells.T * weight[np.ix_(i, i)]), axis=1)
            return G, pattern.pool((cells @ U @ weight)[np.arange(len(i)), i])
        V = np.zeros((pattern.n_parameters, len(U), k))
        V[pattern.parameter, :, pattern.equation] = cells
        whiten = cholesky_solve(L, L)  # the inverse of L'
        J = (self._unfilter(process.ma, V).reshape(-1, k) @ whiten).reshape(len(V), -1)
        return J @ J.T, J @ (U @ whiten).ravel()


def _invertible(process: VARMA, form: str) -> VARMA:
    """Pull MA roots that are not invertible back inside, keeping the form."""
    ma = process.ma.copy()
    k = process.n_variables
    for block in [slice(i, i + 1) for i in range(k)] if form == "diagonal_ma" else [slice(k)]:
        radius = spectral_radius(-ma[:, block, block])
        if radius > _MAX_MA_ROOT:
            powers = (_PULLED_MA_ROOT / radius) ** np.arange(1, len(ma) + 1)
            ma[:, block, block] *= powers[:, None, None]
    return replace(process, ma=ma)


def _third_step(recursion: _Recursion, process: VARMA, U: Floats) -> VARMA:
    """Take the step, halved while it leaves the invertible region or worsens the fit."""
    pattern = recursion.pattern
    gamma = pattern.parameters(process)
    step = _solve(*recursion.normal_equations(process, U), pattern)
    misfit = np.linalg.slogdet(process.covariance)[1]
    for length in 0.5 ** np.arange(10):
        trial = gamma + length * step
        if spectral_radius(-pattern.process(trial, process.covariance).ma) <= _MAX_MA_ROOT:
            better = recursion.residuals(trial)[0]
            if np.linalg.slogdet(better.covariance)[1] <= misfit:
                return better
    return process


def _in_units(process: VARMA, mean: Floats, scale: Floats) -> VARMA:
    """The process of ``mean + scale * z``. Every form survives this change of units."""
    ratio = scale[:, None] / scale
    ar = process.ar * ratio
    intercept = scale * process.intercept + mean - ar.sum(axis=0) @ mean
    exogenous = None if process.exogenous is None else process.exogenous * scale[:, None]
    covariance = process.covariance * np.outer(scale, scale)
    return VARMA(intercept, ar, process.ma * ratio, covariance, exogenous)


def _standardized(Z: Floats, centred: bool) -> tuple[Floats, Floats, Floats]:
    mean, scale = centred * np.nanmean(Z, axis=0), np.nanstd(Z, axis=0)
    return (Z - mean) / scale, mean, scale


def fit_varma(
    Z: Floats, orders: Orders, long_lags: int, third_step: bool = True, design: Design = PLAIN
) -> VARMA:
    """The estimate, with an invertible MA part and a covariance corrected as in a VAR."""
    p, q = orders.largest
    if q == 0 and (orders.form.endswith("ma") or Z.shape[1] == 1 or (p == 0 and design)):
        return fit_var(Z, p, design=design)
    Z, mean, scale = _standardized(Z, design.constant)
    second, pattern = _SecondStep(Z, (p, q), long_lags, design), pattern_of(Z, orders, design)
    recursion = _Recursion(Z, pattern, design.terms)
    process = _invertible(second.pattern(orders).process(*second.fit(orders)), orders.form)
    process, U = recursion.residuals(pattern.parameters(process))
    if third_step:
        process = _third_step(recursion, process, U)
    correction = recursion.n / (recursion.n - pattern.n_parameters / Z.shape[1])
    return _in_units(replace(process, covariance=process.covariance * correction), mean, scale)


def standard_errors(Z: Floats, orders: Orders, process: VARMA, design: Design = PLAIN) -> Floats:
    """Asymptotic standard errors of the parameters, for independent innovations.

    They are NaN where AR and MA roots cancel, which leaves the parameters unidentified.
    """
    pattern = pattern_of(Z, orders, design)
    if not pattern.n_parameters:
        return np.zeros(0)
    recursion = _Recursion(Z, pattern, design.terms)
    U = recursion.residuals(pattern.parameters(process))[1]
    try:
        L = cholesky(recursion.normal_equations(process, U)[0])
    except RankError:
        return np.full(pattern.n_parameters, np.nan)
    return np.sqrt(cholesky_solve(L, np.eye(len(L))).diagonal())


@dataclass(frozen=True)
class OrderSearch:
    """Candidates for each part, as tuples of orders by equation."""

    form: str
    ar: list[tuple[int, ...]]
    ma: list[tuple[int, ...]]

    @property
    def largest(self) -> tuple[int, int]:
        return max(map(max, self.ar)), max(map(max, self.ma))


def select_orders(
    Z: Floats, search: OrderSearch, long_lags: int, weight: float, design: Design = PLAIN
) -> Orders:
    """Minimise ``log det(Sigma) + weight * n_parameters / n`` over second-step fits.

    A diagonal part with several candidates is then refined one equation at a time, until no single
    change helps, for each order of the other part.
    """
    second = _SecondStep(_standardized(Z, design.constant)[0], search.largest, long_lags, design)
    scores: dict[Orders, float] = {}

    def score(orders: Orders) -> float:
        if orders not in scores:
            try:
                gamma, covariance = second.fit(orders)
                scores[orders] = np.linalg.slogdet(covariance)[1] + weight * len(gamma) / second.n
            except RankError:
                scores[orders] = np.inf
        return scores[orders]

    restricted, side = search.form.split("_")
    other = "ar" if side == "ma" else "ma"
    candidates = getattr(search, side)
    for fixed in getattr(search, other):
        common = [Orders(search.form, **{side: c, other: fixed}) for c in candidates]
        best, previous = min(common, key=score), None
        while restricted == "diagonal" and len(candidates) > 1 and best != previous:
            previous = best
            for i, candidate in product(range(Z.shape[1]), candidates):
                now = getattr(best, side)
                orders = {side: (*now[:i], candidate[i], *now[i + 1 :]), other: fixed}
                changed = Orders(search.form, **orders)
                best = min(best, changed, key=score)
    return min(scores, key=score)
