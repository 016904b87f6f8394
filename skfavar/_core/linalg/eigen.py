"""The leading eigenpairs of a positive semi-definite matrix."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from ..arrays import Floats
from ..errors import RankError

_SPARE = 3  # further pairs that are carried along: they widen the gap that sets the rate
_RESIDUAL = 1e-11
_MAX_DEGREE = 60  # past this, a dense solution is faster
_RANK_TOLERANCE = 1e-12
_LARGE = 250  # from this size, a Cholesky factor and a few solves beat a dense solution
_MAX_CORRECTIONS = 12


@dataclass(frozen=True)
class Eigen:
    """Largest first. The first r pairs are accurate; the spare ones only guide a later solution."""

    all_values: Floats
    all_vectors: Floats
    r: int
    trace: float  # of the matrix

    def with_trace(self, trace: float) -> "Eigen":
        """The solution for a multiple of the matrix."""
        return Eigen(self.all_values * (trace / self.trace), self.all_vectors, self.r, trace)

    @property
    def values(self) -> Floats:
        return self.all_values[: self.r]

    @property
    def vectors(self) -> Floats:
        return self.all_vectors[:, : self.r]


def _dense(G: Floats, r: int) -> Eigen:
    n = len(G)
    b = min(r + _SPARE, n)
    values, vectors, found, _, info = lapack.dsyevr(G.T, range="I", il=n - b + 1, iu=n, lower=1)
    if info or found != b:  # LAPACK's subset driver can lose count inside a cluster
        values, vectors = np.linalg.eigh(G)
        values, vectors = values[n - b :], vectors[:, n - b :]
    return Eigen(values[:b][::-1], vectors[:, ::-1], r, float(G.trace()))


def _refine(G: Floats, near: Eigen, residual: float = _RESIDUAL) -> Eigen | None:
    """Chebyshev-filtered subspace iteration (Zhou and Saad 2007); None if it would be slow."""
    values, V, r = near.all_values, near.all_vectors, near.r
    error, spent = 0.1, 0
    while values[r - 1] > 1.02 * values[-1] > 1e-6 * values[0]:
        # The polynomial stays within one on [0, values[-1]] and grows at these rates beyond it.
        fastest, slowest = (math.acosh(2 * values[j] / values[-1] - 1) for j in (0, r - 1))
        needed = math.ceil(math.log(10 * error / residual) / slowest)
        degree = max(min(needed, int(9 / (fastest - slowest + 1e-9))), 1)  # keep the block's rank
        if spent + needed > _MAX_DEGREE:
            break
        spent += degree + 4
        shifted = G.T.copy(order="F")
        shifted.T.flat[:: len(G) + 1] -= values[-1] / 2
        scale = 4 / values[-1]
        previous, Y = np.array(V, order="F"), blas.dgemm(scale / 2, shifted, V)
        for _ in range(degree - 1):
            previous, Y = Y, blas.dgemm(scale, shifted, Y, -1.0, previous, overwrite_c=1)
        Q = lapack.dorgqr(*lapack.dgeqrf(Y, overwrite_a=1)[:2], overwrite_a=1)[0]
        GQ = G @ Q
        values, rotation, _ = lapack.dsyev(Q.T @ GQ)
        values, rotation = values[::-1], rotation[:, ::-1].copy()
        V = Q @ rotation
        error = np.abs(GQ @ rotation[:, :r] - V[:, :r] * values[:r]).max() / values[r - 1]
        if error < residual:
            return Eigen(values, V, r, float(G.trace()))
    return None


def _ritz(G: Floats, Y: Floats, b: int) -> tuple[Floats, Floats, Floats]:
    """The best b pairs in the span of Y, and their residuals."""
    Q = lapack.dorgqr(*lapack.dgeqrf(Y)[:2], overwrite_a=1)[0]
    GQ = G @ Q
    values, rotation, _ = lapack.dsyev(Q.T @ GQ)
    values, rotation = values[::-1][:b], rotation[:, ::-1][:, :b].copy()
    V = Q @ rotation
    return values, V, GQ @ rotation - V * values


def _correct(G: Floats, near: Eigen, residual: float) -> Eigen | None:
    """Davidson's method, for an r-th eigenvalue too close to the next ones for a polynomial.

    The preconditioner inverts the r-th value less G, off the block. None if that matrix is not
    positive definite, which means that the block is far off, or if progress is slow.
    """
    r, b = near.r, len(near.all_values)
    values, V, R = _ritz(G, near.all_vectors, b)
    M = blas.dgemm(1.0, V * values, V, -1.0, G.T, trans_b=1)
    M.T.flat[:: len(G) + 1] += values[r - 1]
    L, info = lapack.dpotrf(M, lower=1, clean=0, overwrite_a=1)
    for _ in range(0 if info else _MAX_CORRECTIONS):
        errors = np.abs(R[:, :r]).max(axis=0) / values[r - 1]
        if errors.max() < residual:
            return Eigen(values, V, r, float(G.trace()))
        wrong = R[:, np.flatnonzero(errors >= residual)]
        values, V, R = _ritz(G, np.hstack([V, wrong, lapack.dpotrs(L, wrong, lower=1)[0]]), b)
    return None


def _from_near(G: Floats, near: Eigen, residual: float) -> Eigen | None:
    crowded = near.values[-1] < 1.5 * near.all_values[-1]
    large = len(G) >= max(_LARGE, 20 * near.r)
    return (_correct if crowded and large else _refine)(G, near, residual)


def top_eigen(G: Floats, r: int, near: Eigen | None = None, residual: float = _RESIDUAL) -> Eigen:
    """The r largest eigenvalues and their vectors.

    ``near``, the solution for a similar matrix, only makes this faster; the vectors then miss by
    about ``residual``.
    """
    if r > len(G):
        raise RankError(len(G))
    warm = near is not None and near.r == r and len(near.all_vectors) == len(G) > 40
    eigen = (near and warm and _from_near(G, near, residual)) or _dense(G, r)
    if not eigen.values[-1] > _RANK_TOLERANCE * eigen.values[0]:
        raise RankError(int((eigen.values > _RANK_TOLERANCE * eigen.values[0]).sum()))
    return eigen
