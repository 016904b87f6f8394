"""The likelihood of the Factor-TVP model (Stevanović 2011, chapter 5).

beta_t = mu + lambda f_t + e_t        Var(e_t) = diag(M),  Var(w_t) = R
f_t = rho f_t-1 + v_t                 Var(f_t) = I
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats, Mask, transposed
from ..dynamics.state_prior import PathMoments, StationaryVAR
from ..linalg.banded import BandedGaussian
from ..linalg.regression import cholesky, cholesky_solve
from ..optimizers.bfgs import Maximum, maximize


@dataclass(frozen=True)
class Parameters:
    mu: Floats  # (n, m)
    loadings: Floats  # (n, m, q)
    M: Floats  # (n, m)
    R: Floats  # (n, n)
    rho: Floats  # (q, q)
    Q: Floats  # (q, q)


def _contraction(raw: Floats) -> tuple[Floats, Floats]:
    """Any square matrix to a stationary rho and ``Q = I - rho rho'`` (Ansley and Kohn 1986)."""
    P = np.sinh(raw)
    inverse = np.linalg.inv(np.linalg.cholesky(np.eye(P.shape[-1]) + P @ transposed(P)))
    return inverse @ P, inverse @ transposed(inverse)


class Smoothed:
    """The factors given the data; X and Y are zero in the rows that are not seen."""

    def __init__(self, params: Parameters, X: Floats, Y: Floats, seen: Mask) -> None:
        (T, n), q = Y.shape, len(params.rho)
        self.params, self.X, self.prior = params, X, StationaryVAR(params.rho[None], params.Q)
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
        return self._ends[-1] + self.q**2 - self.q * (self.q - 1) // 2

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
        return Parameters(
            coef + s * mu.reshape(n, m) @ W.T if self.constant else 0 * coef,
            s[:, :, None] * (W @ loadings.reshape(n, m, self.q)),
            M,
            C @ C.T + 1e-6 * root @ root.T,
            *_contraction(raw.reshape(self.q, self.q)),
        )

    def __call__(self, x: Floats) -> tuple[float, Floats]:
        fit, X, q = Smoothed(self.unpack(x), self.X, self.Y, self.seen), self.X, self.q
        (W, _, root), (s, of_unit), (of_M, C) = self._least_squares, self._units, self._roots(x)
        HZV = fit.HZ @ fit.C[:, :, 0]
        of_Z = fit.pull[:, :, None] * fit.F[:, None, :] - HZV
        of_H = fit.pull[:, :, None] * fit.pull[:, None, :] + HZV @ transposed(fit.HZ) - fit.inverse
        of_rho, of_Q = fit.prior.score(PathMoments.of(fit.F, fit.C, np.arange(q), 1))
        # The map to rho and Q is tiny and smooth, so central differences serve for it.
        raw, steps = x[-q * q :].reshape(q, q), 1e-5 * np.eye(q * q).reshape(-1, q, q)
        up, down = _contraction(raw + steps), _contraction(raw - steps)
        of_raw = ((up[0] - down[0]) * of_rho + (up[1] - down[1]) * of_Q).sum(axis=(1, 2)) / 2e-5
        parts = [
            (s * (fit.pull.T @ X @ W)).ravel()[: self._ends[0]],
            s[:, :, None] * ((X @ W).T @ of_Z.transpose(1, 0, 2)),
            (np.einsum("tii->it", of_H) @ X[:, self.noisy] ** 2) * of_M * of_unit,
            (root.T @ of_H.sum(axis=0) @ C)[np.tri(len(C), dtype=bool)],
            of_raw,
        ]
        return fit.loglik, np.concatenate([part.ravel() for part in parts])

    def start(self, smaller: Floats | None, rng: np.random.Generator, size: float) -> Floats:
        """Random loadings on a new, persistent factor, beside the fit with one factor fewer."""
        (W, coef, _), s, q = self._least_squares, self._units[0], self.q
        (n, m), raw = coef.shape, np.eye(q) * rng.uniform(1.0, 3.0)
        loadings = size * rng.standard_normal((n, m, q)) / np.sqrt(m)
        mu: Floats = np.zeros(self._ends[0])
        of_M: Floats = np.full(n * self.noisy.sum(), 0.2)
        of_R = 0.8 * np.eye(n)[np.tri(n, dtype=bool)]
        if smaller is not None:
            mu, old, of_M, of_R, old_raw = np.split(
                smaller, np.array(self._ends) - n * m * (np.arange(4) > 0)
            )
            loadings[:, :, :-1], raw[:-1, :-1] = (
                old.reshape(n, m, q - 1),
                old_raw.reshape(q - 1, -1),
            )
        elif not self.constant:  # a factor that hardly moves must carry the coefficients' level
            loadings[:, :, 0] += np.linalg.solve(W, coef.T).T / s
            raw[0, 0] += 2.0
        return np.concatenate([mu, loadings.ravel(), of_M, of_R, raw.ravel()])

    def climb(self, smaller: Floats | None, max_iter: int, starts: Sequence[Any]) -> Maximum:
        """The first start is so near the smaller fit that the result cannot be much below it."""
        number, seed = starts[0]
        x = self.start(smaller, np.random.default_rng(seed), 0.5 if number else 0.05)
        return maximize(self, x, max_iter)
