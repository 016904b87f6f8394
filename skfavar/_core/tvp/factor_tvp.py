"""The likelihood of the Factor-TVP model (Stevanović 2011, chapter 5).

beta_t = mu + lambda f_t + e_t        Var(e_t) = diag(M),  Var(w_t) = R
f_t = rho f_t-1 + v_t                 Var(f_t) = I

With a unit root, rho and Var(v_t) are I, and f is zero before the sample.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats, Ints, Mask, transposed
from ..dynamics.state_prior import PathMoments, StationaryVAR
from ..linalg.banded import BandedGaussian
from ..linalg.regression import cholesky, cholesky_solve
from ..optimizers.bfgs import Maximum, maximize

# The limit of P in ``_contraction``. There rho is 1 - 1.3e-6, just inside what ``StationaryVAR``
# accepts: a search that met that refusal would stop, with the other parameters unsettled.
_LARGEST = 620.0


@dataclass(frozen=True)
class Parameters:
    mu: Floats  # (n, m)
    loadings: Floats  # (n, m, q)
    M: Floats  # (n, m)
    R: Floats  # (n, n)
    rho: Floats  # (q, q)
    Q: Floats  # (q, q)
    unit_root: bool = False
    origin: Floats | float = 0.0  # the f before the sample that mu stands for, if it is not free


def _contraction(raw: Floats) -> tuple[Floats, Floats]:
    """Any square matrix to a stationary rho and ``Q = I - rho rho'`` (Ansley and Kohn 1986)."""
    P = np.sinh(raw)
    if np.abs(P).max() > _LARGEST / 30:  # below that, the limit would only change the rounding
        U, sizes, Vt = np.linalg.svd(P)
        P = U * (sizes / (1 + (sizes / _LARGEST) ** 8) ** 0.125)[..., None, :] @ Vt
    inverse = np.linalg.inv(np.linalg.cholesky(np.eye(P.shape[-1]) + P @ transposed(P)))
    return inverse @ P, inverse @ transposed(inverse)


@dataclass(frozen=True)
class RandomWalks:
    """The density of q of them, from zero in unit steps. It answers as ``StationaryVAR`` does."""

    q: int

    def precision(self, T: int, free: Ints) -> Floats:
        K, identity = np.zeros((T, self.q, 2, self.q)), np.eye(self.q)
        K[:-1, :, 0], K[:-1, :, 1], K[-1, :, 0] = 2 * identity, -identity, identity
        return K

    def log_determinant(self, T: int) -> float:
        return 0.0

    def times(self, S: Floats) -> Floats:
        return -np.diff(np.diff(S, axis=0, prepend=0.0), axis=0, append=0.0)


def factor_prior(params: Parameters) -> StationaryVAR | RandomWalks:
    if params.unit_root:
        return RandomWalks(len(params.rho))
    return StationaryVAR(params.rho[None], params.Q)


class Smoothed:
    """The factors given the data; X and Y are zero in the rows that are not seen."""

    def __init__(self, params: Parameters, X: Floats, Y: Floats, seen: Mask) -> None:
        (T, n), q = Y.shape, len(params.rho)
        self.params, self.X, self.prior = params, X, factor_prior(params)
        H = params.R + (X**2 @ params.M.T)[:, :, None] * np.eye(n)
        self.inverse = np.linalg.inv(H) * seen[:, None, None]
        self.Z = Z = (X @ params.loadings).transpose(1, 0, 2)  # (T, n, q)
        self.HZ, E = self.inverse @ Z, Y - X @ params.mu.T
        K = self.prior.precision(T, np.arange(q))
        K[:, :, 0] += transposed(Z) @ self.HZ
        gaussian = BandedGaussian(K)
        self.F = gaussian.solve(np.einsum("tiq,ti->tq", self.HZ, E))
        self.C = gaussian.covariances()
        self.pull = np.einsum("tij,tj->ti", self.inverse, E - np.einsum("tiq,tq->ti", Z, self.F))
        size = 2 * np.log(np.einsum("tii->ti", np.linalg.cholesky(H[seen]))).sum()
        size += gaussian.log_determinant + self.prior.log_determinant(T)
        self.loglik = -float(np.vdot(E, self.pull) + size + seen.sum() * n * np.log(2 * np.pi)) / 2

    def errors(self) -> tuple[Floats, Floats]:
        """The covariance of w, and the standard deviations (T, n) of its orthogonal parts."""
        return self.params.R, np.tile(cholesky(self.params.R).diagonal(), (len(self.X), 1))

    def coefficients(self) -> tuple[Floats, Floats]:
        """The mean and the variance (T, n, m) of beta."""
        p = self.params
        own = p.M * self.X[:, None, :]
        mean = p.mu + np.einsum("imq,tq->tim", p.loadings, self.F) + own * self.pull[:, :, None]
        weights = p.loadings - own[..., None] * self.HZ[:, :, None, :]
        variance = np.einsum("timq,tqr,timr->tim", weights, self.C[:, :, 0], weights)
        return mean, variance + p.M - own**2 * np.einsum("tii->ti", self.inverse)[:, :, None]


@dataclass(frozen=True)
class Likelihood:
    """Its vector measures coefficients on whitened regressors, in residual standard deviations."""

    X: Floats
    Y: Floats
    seen: Mask
    q: int
    constant: bool  # whether mu is estimated
    noisy: Mask  # (m,): the regressors whose coefficients have an e
    unit_root: bool = False

    @cached_property
    def _least_squares(self) -> tuple[Floats, Floats, Floats]:
        """The whitening (m, m), the coefficients (n, m) and the root of the residual covariance."""
        count = self.seen.sum()
        root = cholesky(self.X.T @ self.X / count)
        coef = cholesky_solve(root, self.X.T @ self.Y / count).T
        E = self.Y - self.X @ coef.T
        return np.linalg.inv(root).T, coef, cholesky(E.T @ E / count)

    @cached_property
    def _units(self) -> tuple[Floats, Floats]:
        s = np.linalg.norm(self._least_squares[2], axis=1)[:, None]
        return s, s / np.sqrt((self.X**2).sum(axis=0) / self.seen.sum())[self.noisy]

    @cached_property
    def _ends(self) -> list[int]:
        n, m = self.Y.shape[1], self.X.shape[1]
        sizes = [n * m * self.constant, n * m * self.q, n * self.noisy.sum(), n * (n + 1) // 2]
        return np.cumsum(sizes).tolist()

    @property
    def n_parameters(self) -> int:
        return self._ends[-1] + self._n_last - self.q * (self.q - 1) // 2

    @property
    def _n_last(self) -> int:
        """The vector ends with rho; or with the first f of random walks that carry the level."""
        return self.q * (not self.constant) if self.unit_root else self.q**2

    def _roots(self, x: Floats) -> tuple[Floats, Floats]:
        n, (_, _, of_M, of_R, _) = self.Y.shape[1], np.split(x, self._ends)
        C = np.zeros((n, n))
        C[np.tri(n, dtype=bool)] = of_R
        return of_M.reshape(n, -1) * self._units[1], self._least_squares[2] @ C

    def unpack(self, x: Floats) -> Parameters:
        (W, coef, root), s = self._least_squares, self._units[0]
        mu, loadings, _, _, raw = np.split(x, self._ends)
        (n, m), (of_M, C), M = coef.shape, self._roots(x), np.zeros(coef.shape)
        M[:, self.noisy] = of_M**2
        L, R = s[:, :, None] * (W @ loadings.reshape(n, m, self.q)), C @ C.T + 1e-6 * root @ root.T
        mu = coef + s * mu.reshape(n, m) @ W.T if self.constant else 0 * coef
        if not self.unit_root:
            return Parameters(mu, L, M, R, *_contraction(raw.reshape(self.q, self.q)))
        origin, identity = np.zeros(self.q) if self.constant else raw, np.eye(self.q)
        return Parameters(mu + L @ origin, L, M, R, identity, identity, True, origin)

    def smoothed(self, x: Floats) -> Smoothed:
        return Smoothed(self.unpack(x), self.X, self.Y, self.seen)

    def __call__(self, x: Floats) -> tuple[float, Floats]:
        fit = self.smoothed(x)
        HZV = fit.HZ @ fit.C[:, :, 0]
        of_Z = fit.pull[:, :, None] * fit.F[:, None, :] - HZV
        of_H = fit.pull[:, :, None] * fit.pull[:, None, :] + HZV @ transposed(fit.HZ) - fit.inverse
        return fit.loglik, self._chain(x, fit, of_Z, of_H, of_H.sum(axis=0) @ self._roots(x)[1])

    def _chain(self, x: Floats, fit: Smoothed, of_Z: Floats, of_H: Floats, of_C: Floats) -> Floats:
        """The gradient in x. Given are those in each Z, in half of each H and in the root of R."""
        (W, _, root), (s, of_unit), X, q = self._least_squares, self._units, self.X, self.q
        if isinstance(fit.prior, StationaryVAR):
            of_rho, of_Q = fit.prior.score(PathMoments.of(fit.F, fit.C, np.arange(q), 1))
            # The map to rho and Q is tiny and smooth, so central differences serve for it.
            raw, steps = x[-q * q :].reshape(q, q), 1e-5 * np.eye(q * q).reshape(-1, q, q)
            up, down = _contraction(raw + steps), _contraction(raw - steps)
            last = ((up[0] - down[0]) * of_rho + (up[1] - down[1]) * of_Q).sum(axis=(1, 2)) / 2e-5
        else:
            of_Z = of_Z + fit.pull[:, :, None] * fit.params.origin
            last = np.einsum("ti,tiq->q", fit.pull, fit.Z)[: self._n_last]
        parts = [
            (s * (fit.pull.T @ X @ W)).ravel()[: self._ends[0]],
            s[:, :, None] * ((X @ W).T @ of_Z.transpose(1, 0, 2)),
            (np.einsum("tii->it", of_H) @ X[:, self.noisy] ** 2) * self._roots(x)[0] * of_unit,
            (root.T @ of_C)[np.tri(len(root), dtype=bool)],
            last,
        ]
        return np.concatenate([part.ravel() for part in parts])

    def start(self, smaller: Floats | None, rng: np.random.Generator, size: float) -> Floats:
        """Random loadings on a new, persistent factor, beside the fit with one factor fewer."""
        (W, coef, _), s, q = self._least_squares, self._units[0], self.q
        (n, m), raw = coef.shape, np.eye(q) * rng.uniform(1.0, 3.0)
        reach = np.sqrt(len(self.X)) if self.unit_root else 1.0  # of a factor
        loadings = size * rng.standard_normal((n, m, q)) / np.sqrt(m) / reach
        mu: Floats = np.zeros(self._ends[0])
        of_M: Floats = np.full(n * self.noisy.sum(), 0.2)
        of_R, origin = 0.8 * np.eye(n)[np.tri(n, dtype=bool)], np.zeros(q)
        if smaller is not None:
            mu, old, of_M, of_R, last = np.split(
                smaller, np.array(self._ends) - n * m * (np.arange(4) > 0)
            )
            loadings[:, :, :-1] = old.reshape(n, m, q - 1)
            if self.unit_root:
                origin[: len(last)] = last
            else:
                raw[:-1, :-1] = last.reshape(q - 1, -1)
        elif not self.constant:  # a factor that hardly moves must carry the coefficients' level
            origin[0], raw[0, 0] = 3 * reach if self.unit_root else 1.0, raw[0, 0] + 2.0
            loadings[:, :, 0] += np.linalg.solve(W, coef.T).T / s / origin[0]
        last = origin[: self._n_last] if self.unit_root else raw.ravel()
        return np.concatenate([mu, loadings.ravel(), of_M, of_R, last])

    def climb(self, smaller: Floats | None, max_iter: int, starts: Sequence[Any]) -> Maximum:
        """The first start is so near the smaller fit that the result cannot be much below it."""
        number, seed = starts[0]
        x = self.start(smaller, np.random.default_rng(seed), 0.5 if number else 0.05)
        return maximize(self, x, max_iter)
