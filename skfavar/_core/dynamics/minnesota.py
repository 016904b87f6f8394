"""The conjugate Minnesota prior of Giannone, Lenza and Primiceri (2015), and its evidence.

    Sigma ~ IW(diag(psi), k + 2),    B | Sigma ~ N(B0, Sigma x Omega)

psi holds the residual variances of AR(1)s. Omega is diagonal: ``tightness^2 / (s^decay psi_j)`` for
lag s of variable j, and all but flat for the constant and other terms. The two priors for series in
levels are dummy rows. All equations share Omega, so nothing here is larger than one equation's
problem. Determinants come from orthogonal factorisations: in levels, X'X is ill conditioned.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize
from scipy.special import gammaln

from ..arrays import Floats, Ints, Mask, complete_rows
from ..errors import RankError, TooFewRowsError
from ..limits import check_memory
from ..linalg.regression import Regression, effective, least_squares
from .design import Design

NAMES = ("tightness", "sum_of_coefficients", "single_unit_root")
BOUNDS = np.array([[1e-4, 5.0], [1e-4, 50.0], [1e-4, 50.0]])
_MODES, _SPREADS = np.array([0.2, 1.0, 1.0]), np.array([0.4, 1.0, 1.0])  # of Gamma hyperpriors
_FLAT = 1e7


@dataclass(frozen=True)
class Hyperparameters:
    """NaN stands for a number that is yet to be chosen, and infinity for no such prior."""

    values: tuple[float, ...]  # by NAMES
    decay: float
    random_walk: tuple[bool, ...]  # of each variable


def _triangle(M: Floats) -> Floats:
    """R of ``M = Q R``."""
    if not M.size:
        return M[: M.shape[1]]
    return np.triu(lapack.dgeqrf(M, lwork=64 * M.shape[1])[0][: M.shape[1]])


@dataclass(frozen=True)
class Problem:
    """Rows of data, and of dummies at a tightness of one, as ``[flat, lags, left side]``."""

    rows: Floats
    dummies: Floats
    kinds: Ints  # which hyperparameter divides each dummy row
    size: float  # the effective number of rows
    spreads: Floats  # the prior standard deviation of each regressor, at a tightness of one
    centre: Floats  # B0, by regressor; the left side is less its prediction
    psi: Floats
    n_flat: int

    @classmethod
    def of(
        cls,
        Z: Floats,
        p: int,
        h: int,
        prior: Hyperparameters,
        weights: Floats | None,
        design: Design,
    ) -> "Problem":
        """With the regressors that ``design.used``."""
        (X, Y), k = design.regressors(Z, p, h), Z.shape[1]
        kept, used = complete_rows(X, Y), design.used(X, Y)[p * k :]
        if kept.sum() < 4 + used.sum():
            raise TooFewRowsError(int(kept.sum()), 4 + int(used.sum()))
        check_memory(4 * (len(X) + p * k) * (p + 1) * k, f"A prior on {p} lags of {k} variables")
        w = np.ones(kept.sum()) if weights is None else effective(weights[p + h - 1 :][kept])
        psi, walks = _ar1_variances(Z, p, weights, design), np.array(prior.random_walk)
        terms, constant = X[kept, p * k :][:, used], np.ones((len(w), int(design.constant)))
        flat = np.hstack([constant, terms])
        sizes = np.append(constant[0], terms.std(axis=0) if design.constant else _rms(terms))
        lags = np.arange(1.0, p + 1)[:, None] ** prior.decay * psi
        centre = np.zeros((flat.shape[1] + p * k, k))
        centre[flat.shape[1] :][:k] = np.diag(walks)

        first = int(kept.argmax())
        start = Z[first : first + p].mean(axis=0)  # y0
        sums, whole = np.diag(start)[walks], start[None][: int(walks.any())]
        dummies = np.vstack(
            [
                np.hstack([np.zeros((len(sums), flat.shape[1])), np.tile(sums, p + 1)]),
                np.hstack([flat[: len(whole)], np.tile(whole, p + 1)]),
            ]
        )
        kinds = np.repeat([1, 2], [len(sums), len(whole)])
        rows = np.hstack([flat, X[kept, : p * k], Y[kept]]) * np.sqrt(w)[:, None]
        for M in (rows, dummies):
            M[:, -k:] -= M[:, flat.shape[1] :][:, :k] * walks
        wanted = ~np.isinf(prior.values)[kinds]
        spreads = np.append(np.sqrt(_FLAT) / sizes, 1 / np.sqrt(lags.ravel()))
        return cls(
            rows, dummies[wanted], kinds[wanted], w.sum(), spreads, centre, psi, flat.shape[1]
        )

    def part(self, equations: Ints, lags: Mask | None = None) -> "Problem":
        """Some of the equations, with some of the lags. Dummies that then say nothing go."""
        regressors = np.arange(len(self.spreads))
        if lags is not None:
            regressors = regressors[np.append(np.ones(self.n_flat, dtype=bool), lags)]
        columns = np.append(regressors, len(self.spreads) + equations)
        telling = self.dummies[:, columns].any(axis=1) | (lags is None)
        return replace(
            self,
            rows=self.rows[:, columns],
            dummies=self.dummies[np.ix_(telling, columns)],
            kinds=self.kinds[telling],
            spreads=self.spreads[regressors],
            centre=self.centre[np.ix_(regressors, equations)],
            psi=self.psi[equations],
        )

    def posterior(self, values: Floats, constant: bool) -> Regression:
        """The regressors are the lags, then the terms."""
        c, m, k = int(constant), len(self.spreads), len(self.psi)
        spreads = self.spreads * np.where(np.arange(m) < self.n_flat, 1.0, values[0])
        prior = np.diag(np.append(1 / spreads, np.sqrt(self.psi)))
        order = np.r_[:c, self.n_flat : m, c : self.n_flat, m : m + k]
        stacked = np.vstack([self.dummies / values[self.kinds, None], self.rows, prior])
        R = _triangle(stacked[:, order])
        factor = np.asfortranarray(R[c:m, c:m].T)
        departure = lapack.dtrtrs(factor, R[c:m, m:], lower=1, trans=1)[0]
        means, size = (R[0, 1:] / R[0, 0], R[0, 0] ** 2) if c else (np.zeros(m + k), np.inf)
        return Regression(
            means[-k:] - means[:-k] @ departure,
            self.centre[order[c:m]] + departure,
            R[m:, m:],
            self.size + len(self.dummies) + 1,
            means[:-k],
            factor,
            size,
        )

    @cached_property
    def _marginals(self) -> tuple["_Marginal", "_Marginal"]:
        return _Marginal(self, self.rows, self.size), _Marginal(self, self.rows[:0], 0.0)

    def log_evidence(self, values: Floats) -> float:
        """The density of the data and the dummies, over that of the dummies."""
        both, dummies = self._marginals
        return both(values) - (dummies(values) if len(self.dummies) else 0.0)


class _Marginal:
    """The log marginal likelihood of some rows and the dummies, after one SVD of the lags.

    In the singular vectors' basis the rows update each coefficient on its own. The dummies, the
    flat terms and the covariance are then a few small triangular factors.
    """

    def __init__(self, problem: Problem, rows: Floats, size: float) -> None:
        c, m, k = problem.n_flat, len(problem.spreads), len(problem.psi)
        units, others = np.append(problem.spreads, np.ones(k)), np.r_[:c, m : m + k]
        rows, dummies = rows * units, problem.dummies * units
        U, self.s, Vt = np.linalg.svd(rows[:, c:m], full_matrices=False)
        self.projected, self.along = U.T @ rows[:, others], dummies[:, c:m] @ Vt.T
        self.across = _triangle((dummies[:, c:m] - self.along @ Vt).T)
        prior = np.diag(np.append(np.ones(c), np.sqrt(problem.psi)))
        self.rest = _triangle(np.vstack([rows[:, others] - U @ self.projected, prior]))
        self.dummies, self.kinds, self.c, self.k = dummies[:, others], problem.kinds, c, k
        n, halves = size + len(dummies), (k + 2 - np.arange(k)) / 2
        self.dof = n + k + 2
        self.constant = (
            (gammaln(halves + n / 2) - gammaln(halves)).sum()
            - n * k / 2 * np.log(np.pi)
            + (k + 2) / 2 * np.log(problem.psi).sum()
        )

    def __call__(self, values: Floats) -> float:
        tightness, weights = values[0], 1 / values[self.kinds]
        left = 1 / (1 + (tightness * self.s) ** 2)  # the share of each prior variance that stays
        parts, volume = (
            [self.rest, self.projected * np.sqrt(left)[:, None]],
            -np.log(left).sum() / 2,
        )
        if len(weights):
            root = tightness * np.vstack([(self.along * np.sqrt(left)).T, self.across]) * weights
            R = _triangle(np.vstack([root, np.eye(len(weights))]))
            surprise = self.dummies - self.along * (tightness**2 * self.s * left) @ self.projected
            parts.append(lapack.dtrtrs(R, surprise * weights[:, None], trans=1)[0])
            volume += np.log(np.abs(R.diagonal())).sum()
        logs = np.log(np.abs(_triangle(np.vstack(parts)).diagonal()))
        volume += logs[: self.c].sum()
        return float(self.constant - self.k * volume - self.dof * logs[self.c :].sum())


def _rms(M: Floats) -> Floats:
    return np.sqrt((M**2).mean(axis=0))


def _ar1_variances(Z: Floats, p: int, weights: Floats | None, design: Design) -> Floats:
    """Of the rows after the first p, with a constant and the VAR's terms."""
    later = replace(design.from_row(p), constant=True)
    psi, own = np.empty(Z.shape[1]), None if weights is None else weights[p + 1 :]
    for j, z in enumerate(Z[p:].T):
        X, y = later.regressors(z[:, None], 1)
        used = later.used(X, y)
        try:
            psi[j] = least_squares(X[:, used], y, None, own).covariance[0, 0]
        except RankError as error:
            term = int(np.flatnonzero(used)[error.column]) - 1
            raise RankError(j if term < 0 else p * len(psi) + term) from None
        if psi[j] <= 1e-20 * np.nanvar(z):
            raise RankError(j)
    return psi


def _log_hyperprior(values: Floats, chosen: Mask) -> float:
    scale = (np.sqrt(_MODES**2 + 4 * _SPREADS**2) - _MODES)[chosen] / 2
    shape, x = _MODES[chosen] / scale + 1, values[chosen]
    return float(
        ((shape - 1) * np.log(x) - x / scale - shape * np.log(scale) - gammaln(shape)).sum()
    )


@dataclass(frozen=True)
class Choice:
    prior: Hyperparameters
    log_evidence: float
    log_posterior: float  # with the hyperpriors of the numbers that were chosen


def choose(
    Z: Floats, p: int, prior: Hyperparameters, weights: Floats | None, design: Design
) -> Choice:
    """The mode of the numbers that are NaN."""
    whole, k = Problem.of(Z, p, 1, prior, weights, design), Z.shape[1]
    problems = [(1, whole)]
    if design.block:  # the others given the block, and the block on its own lags
        lags = design.of_block(k, p)[: p * k]
        problems += [(-1, whole.part(design.foreign)), (1, whole.part(design.foreign, lags))]
    values = np.array(prior.values)
    chosen = np.isnan(values)

    def evidence() -> float:
        return sum(sign * problem.log_evidence(values) for sign, problem in problems)

    def loss(logs: Floats) -> float:
        values[chosen] = np.exp(logs)
        return -evidence() - _log_hyperprior(values, chosen)

    if chosen.any():
        start = np.log(_MODES[chosen])
        size = np.sqrt(whole.size * k)  # so that the first step is a modest one
        at_start = loss(start)
        best = minimize(
            lambda logs: (loss(logs) - at_start) / size,
            start,
            method="L-BFGS-B",
            bounds=np.log(BOUNDS[chosen]),
            options={"eps": 1e-5, "gtol": 1e-3 / size, "ftol": 1e-7 / size},
        )
        values[chosen] = np.exp(best.x)
    found = evidence()
    settled = replace(prior, values=tuple(values.tolist()))
    return Choice(settled, found, found + _log_hyperprior(values, chosen))
