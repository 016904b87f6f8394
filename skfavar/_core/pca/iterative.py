"""Iterative principal components with observed factors (Boivin, Giannoni and Stevanović).

Start from the first r components F of the whole panel Z. Regress Z on F and the observed series
Y, remove the part due to Y, take the components of the rest, and repeat.

Write ``Z = Y B + R`` by least squares, and the rest as ``R + Y D``, so that the start is D = B.
With ``S = R'R`` and V the top eigenvectors of ``S + D'Y'Y D``, one iteration is

    D <- D V (V'S V)^-1 V'S

which never returns to the data. The limit depends on the start and the path, so the iteration
is neither warm-started nor extrapolated.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import lapack

from ..arrays import Floats, Ints
from ..counting.stand_in import StandIn
from ..linalg.eigen import Eigen, top_eigen
from ..linalg.regression import cholesky, cholesky_solve, least_squares
from .components import Components, fixed_signs, principal_components


@dataclass(frozen=True)
class IterativeFit:
    filler: Components
    centre: Floats  # (N,)
    weights: Floats  # (N, r)
    n_iter: int
    converged: bool

    def scores(self, Z: Floats) -> Floats:
        return (self.filler.complete(Z) - self.centre) @ self.weights


@dataclass(frozen=True)
class Iterative:
    n_factors: int
    observed: Ints
    max_iter: int
    tol: float

    def after(self, fit: Any) -> "Iterative":
        return self

    def fit(self, Z: Floats, gram: Floats | None = None) -> tuple[IterativeFit, Floats]:
        """Gaps are first filled by EM, with a component for each latent or observed factor."""
        filler = principal_components(Z, self.n_factors + len(self.observed))
        given, Z = Z, filler.complete(Z[~np.isnan(Z).all(axis=1)])
        centre = Z.mean(axis=0)
        Z = Z - centre
        T, N = Z.shape
        Y, rotated, b = Z[:, self.observed], Z, len(filler.eigen.all_values) - len(self.observed)
        values, vectors = filler.eigen.all_values[:b] / T, filler.eigen.all_vectors[:, :b]
        if N > T:  # work in the span of the rows, whose basis is kept as reflections
            reflections, blocks, _ = lapack.dgeqrt(min(T, 32), Z.T)
            rotated = np.tril(reflections[:T].T)
            vectors = rotated.T @ vectors
        near = Eigen(values, vectors, self.n_factors, filler.eigen.trace / T)
        V, removed, n_iter, converged = self._iterate(
            rotated.T @ rotated / T, Y.T @ rotated / T, Y.T @ Y / T, near
        )
        if N > T:
            V = lapack.dgemqrt(reflections, blocks, np.pad(V, ((0, N - T), (0, 0))))[0]
        weights = self._weights(V, removed)
        fit = IterativeFit(filler, centre, weights, n_iter, converged and filler.converged)
        return fit, fit.scores(given)

    def linear(self, C: Floats) -> Floats:
        YZ = C[self.observed]
        return self._weights(*self._iterate(C, YZ, YZ[:, self.observed])[:2])

    def _weights(self, V: Floats, removed: Floats) -> Floats:
        signs = fixed_signs(V)
        V[self.observed] -= removed
        return V * signs

    def _iterate(
        self, ZZ: Floats, YZ: Floats, YY: Floats, near: Eigen | None = None
    ) -> tuple[Floats, Floats, int, bool]:
        """From covariances, the weights of the rest and the part of the factors due to Y."""
        B = D = cholesky_solve(cholesky(YY), YZ)
        S = ZZ - YZ.T @ B
        eigen = top_eigen(ZZ, self.n_factors, near)
        n_iter, change = 0, np.inf
        while n_iter < self.max_iter and change >= self.tol:
            V, SV = eigen.vectors, S @ eigen.vectors
            previous, D = D, D @ V @ cholesky_solve(cholesky(V.T @ SV), SV.T)
            eigen = top_eigen(S + np.dot(D.T, YY @ D), self.n_factors, eigen)
            n_iter, change = n_iter + 1, np.abs(D - previous).max(initial=0.0)
        V = eigen.vectors / np.sqrt(eigen.values)
        return V, (B - D) @ V, n_iter, bool(change < self.tol)


def unexplained_by_observed(Z: Floats, observed: Ints, max_factors: int) -> Floats:
    """The other series less their fit on the observed ones: what latent factors must explain."""
    panel = StandIn.of(Z, max_factors + len(observed), observed)
    Z, observed = panel.expected(), np.flatnonzero(np.isin(panel.series, observed))
    if not len(observed):
        return Z
    Y = Z[:, observed]
    return np.delete(Z - least_squares(Y, Z).predict(Y), observed, axis=1)
