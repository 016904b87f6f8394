"""Factor-TVP with stochastic volatility (Stevanović 2011, equations 5.17 to 5.19).

    w_t = P_t eps_t        P_t = (C + V f_t) diag(exp(D f_t))

C is lower triangular and V strictly so, which makes log sigma and alpha linear in f. The likelihood
has no closed form. In its place stands the variational bound of the best Gaussian path: its
precision is banded (Opper and Archambeau 2009), and each period's expectation is a quadrature.
With V and D at zero the bound is the likelihood.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from ..arrays import Floats, Mask, transposed
from ..errors import RankError
from ..linalg.banded import BandedGaussian
from ..optimizers.anderson import Anderson
from ..optimizers.bfgs import Maximum, maximize
from .factor_tvp import Likelihood, Parameters, Smoothed, factor_prior

_MAX_ITER = 200
_TOLERANCE = 1e-7  # of the factors' means and standard deviations, as a share of the latter


@dataclass(frozen=True, kw_only=True)
class Volatile(Parameters):
    """R is the covariance at f = 0: ``C C'`` and a tiny floor."""

    C: Floats  # (n, n)
    V: Floats  # (n, n, q)
    D: Floats  # (n, q)

    def root(self, f: Floats) -> Floats:
        """P (..., n, n) at factors (..., q)."""
        return (self.C + np.tensordot(f, self.V, (-1, -1))) * np.exp(f @ self.D.T)[..., None, :]


@lru_cache(maxsize=4)
def _grid(q: int) -> tuple[Floats, Floats]:
    """The Gauss-Hermite nodes (g, q) and weights (g,) of a standard normal."""
    z, w = np.polynomial.hermite_e.hermegauss(5 if q == 1 else 3)
    return np.array(list(product(z, repeat=q))), np.prod(list(product(w / w.sum(), repeat=q)), 1)


def _inverse(H: Floats) -> tuple[Floats, Floats]:
    """And the log determinant, of many small matrices. Sweeps beat a LAPACK call for each."""
    A, size = np.moveaxis(H, (-2, -1), (0, 1)).copy(), np.zeros(H.shape[:-2])
    for j in range(len(A)):
        pivot, column = A[j, j].copy(), A[j].copy()
        size += np.log(pivot)
        scaled = column / pivot
        A -= column[:, None] * scaled
        A[j], A[:, j], A[j, j] = scaled, scaled, -1 / pivot
    return -np.moveaxis(A, (0, 1), (-2, -1)), size


class Approximated(Smoothed):
    """The Gaussian path of the highest bound. Arrays over nodes have the shape (T, g, ...).

    ``sites`` are what each period adds to the path's precision and to its linear term.
    """

    params: Volatile

    def __init__(
        self, params: Volatile, X: Floats, Y: Floats, seen: Mask, sites: Floats | None = None
    ) -> None:
        self.params, self.X, self.prior, self.seen = params, X, factor_prior(params), seen
        self.Z, self._E = (X @ params.loadings).transpose(1, 0, 2), Y - X @ params.mu.T
        own = (X**2 @ params.M.T)[:, :, None] * np.eye(Y.shape[1])
        self._steady = (params.R - params.C @ params.C.T + own)[:, None]
        self._K = self.prior.precision(len(Y), np.arange(len(params.rho)))
        if sites is None:  # those of a constant volatility
            HZ = np.linalg.solve(params.R + own, self.Z) * seen[:, None, None]
            sites = transposed(HZ) @ np.concatenate([self.Z, self._E[:, :, None]], axis=2)
        self._climb(sites)

    def _climb(self, sites: Floats) -> None:
        """To the fixed point. A step that would lower the bound is shortened."""
        accelerator, target = Anderson(), self._visit(sites)
        for _ in range(_MAX_ITER):
            value, F, root = self.loglik, self.F, self._root
            step = accelerator.next(sites.ravel(), target.ravel()).reshape(sites.shape) - sites
            for halving in range(30):
                try:
                    with np.errstate(over="raise", invalid="raise", divide="raise"):
                        new = self._visit(sites + step)
                    if self.loglik > value - 1e-9:
                        break
                except (RankError, FloatingPointError, np.linalg.LinAlgError):
                    pass
                accelerator, step = Anderson(), (target - sites) / 2 ** (halving + 1)
            else:
                break
            self.sites, sites, target = sites + step, sites + step, new
            moves = np.dstack([self.F - F, self._root - root])
            if np.abs(moves / np.einsum("tii->ti", root)[:, :, None]).max() < _TOLERANCE:
                return
        raise ValueError("the factors' approximate distribution did not settle")

    def _visit(self, sites: Floats) -> Floats:
        """Take the path of some sites and its bound. Return the sites that it asks for."""
        p, (T, q), K, precisions = self.params, sites.shape[:2], self._K.copy(), sites[:, :, :-1]
        K[:, :, 0] += precisions
        gaussian, (z, w) = BandedGaussian(K), _grid(q)
        self.F, self.C = (
            gaussian.solve(np.ascontiguousarray(sites[:, :, -1])),
            gaussian.covariances(),
        )
        self._root = root = np.linalg.cholesky(self.C[:, :, 0])
        self.nodes = f = self.F[:, None] + z @ transposed(root)
        self.weights, self.P = w * self.seen[:, None], p.root(f)
        self.inverse, size = _inverse(self.P @ transposed(self.P) + self._steady)
        E = self._E[:, None] - f @ transposed(self.Z)
        self.pulls = pulls = np.einsum("tgij,tgj->tgi", self.inverse, E)
        size += np.einsum("tgi,tgi->tg", E, pulls) + E.shape[2] * np.log(2 * np.pi)
        distance = np.vdot(self.F, self.prior.times(self.F)) - np.vdot(precisions, self.C[:, :, 0])
        distance += gaussian.log_determinant + self.prior.log_determinant(T)
        self.loglik = -float(np.vdot(self.weights, size) + distance) / 2

        self.of_H = pulls[..., None] * pulls[..., None, :] - self.inverse  # twice the gradient
        of_P = self.of_H @ self.P
        self.of_C = of_P * np.exp(f @ p.D.T)[..., None, :]
        self.of_log_sigma = np.einsum("tgij,tgij->tgj", of_P, self.P)
        of_f = pulls @ self.Z + np.tensordot(self.of_C, p.V) + self.of_log_sigma @ p.D
        of_f *= self.weights[:, :, None]
        # From the gradient in each Cholesky factor to that in its covariance.
        inner, back = np.tril(transposed(of_f @ root) @ z), np.linalg.inv(root)
        precisions = -transposed(back) @ (inner + transposed(np.tril(inner, -1))) @ back
        linear = of_f.sum(axis=1)[:, :, None] + precisions @ self.F[:, :, None]
        return np.concatenate([precisions, linear], axis=2)

    def errors(self) -> tuple[Floats, Floats]:
        w = _grid(self.F.shape[1])[1]
        covariance = np.einsum("g,tgij,tgkj->ik", w, self.P, self.P) / len(self.P)
        return covariance, np.abs(np.einsum("g,tgii->ti", w, self.P))

    def coefficients(self) -> tuple[Floats, Floats]:
        p, w = self.params, _grid(self.F.shape[1])[1]
        own = (p.M * self.X[:, None, :])[:, None]
        given = p.mu + np.tensordot(self.nodes, p.loadings, (2, 2)) + own * self.pulls[..., None]
        mean = np.einsum("g,tgim->tim", w, given)
        spread = (given - mean[:, None]) ** 2 - own**2 * np.einsum("tgii->tgi", self.inverse)[
            ..., None
        ]
        return mean, p.M + np.einsum("g,tgim->tim", w, spread)


@dataclass(frozen=True)
class VolatileLikelihood(Likelihood):
    """Its vector is that of a constant volatility, then a triangle (n, n, q) that holds D and V."""

    fewer: Floats | None = None  # the maximum with one factor fewer
    recent: list[Floats] = field(default_factory=list)  # the last sites, where the next start

    @property
    def _n_more(self) -> int:
        return self.Y.shape[1] * (self.Y.shape[1] + 1) // 2 * self.q

    @property
    def n_parameters(self) -> int:
        return super().n_parameters + self._n_more

    def unpack(self, x: Floats) -> Volatile:
        n, (x, more) = self.Y.shape[1], np.split(x, [-self._n_more])
        V = np.zeros((n, n, self.q))
        V[np.tri(n, dtype=bool)] = more.reshape(-1, self.q)
        below = np.tensordot(self._least_squares[2], V * np.tri(n, k=-1)[:, :, None], 1)
        return Volatile(**vars(super().unpack(x)), C=self._roots(x)[1], V=below, D=V.diagonal().T)

    def smoothed(self, x: Floats) -> Approximated:
        params = self.unpack(x)
        try:
            fit = Approximated(params, self.X, self.Y, self.seen, *self.recent)
        except (ValueError, ArithmeticError):
            if not self.recent:
                raise
            fit = Approximated(params, self.X, self.Y, self.seen)
        self.recent[:] = [fit.sites]
        return fit

    def __call__(self, x: Floats) -> tuple[float, Floats]:
        fit, n = self.smoothed(x), self.Y.shape[1]
        w, f = fit.weights, fit.weights[:, :, None] * fit.nodes
        fit.pull = np.einsum("tg,tgi->ti", w, fit.pulls)
        of_Z, of_H = transposed(fit.pulls) @ f, np.einsum("tg,tgij->tij", w, fit.of_H)
        of_V = np.tensordot(self._least_squares[2].T, np.tensordot(fit.of_C, f, ((0, 1),) * 2), 1)
        of_V[np.diag_indices(n)] = np.tensordot(fit.of_log_sigma, f, ((0, 1),) * 2)
        rest = self._chain(x[: -self._n_more], fit, of_Z, of_H, np.tensordot(w, fit.of_C))
        return fit.loglik, np.append(rest, of_V[np.tri(n, dtype=bool)])

    def climb(self, smaller: Floats | None, max_iter: int, starts: Sequence[Any]) -> Maximum:
        """The first start is next to the fit of a constant volatility. The others begin afresh.

        The first also tries the fit with one factor fewer, and so cannot end much below either.
        """
        (number, seed), n = starts[0], self.Y.shape[1]
        rng, reach = np.random.default_rng(seed), np.sqrt(len(self.X)) if self.unit_root else 1.0
        x = self.start(None, rng, 0.1) if number or smaller is None else smaller
        D = rng.normal(1.0, 0.5, (n, 1, self.q)) * (0.3 if number else 0.01) / reach
        more = (np.eye(n)[:, :, None] * D)[np.tri(n, dtype=bool)]
        points = [np.append(x, more)]
        if not number and self.fewer is not None:
            x, old = np.split(self.fewer, [-len(more) * (self.q - 1)])
            more = np.hstack([old.reshape(len(more), -1), more[:, -1:]])
            points.append(np.append(self.start(x, rng, 0.05), more))
        found = (maximize(replace(self, recent=[]), x, max_iter) for x in points)
        return max(found, key=lambda maximum: maximum.value)
