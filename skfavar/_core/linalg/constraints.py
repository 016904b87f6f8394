"""Linear restrictions on an array of coefficients, and Gaussian algebra under them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Mask, transposed
from .regression import cholesky, cholesky_solve, inverse


@dataclass(frozen=True)
class Constraints:
    """Some cells are fixed, and the others satisfy independent equations ``H x = constant``."""

    point: Floats  # the smallest array that satisfies them all
    fixed: Mask
    H: Floats  # (n_equations, *shape), zero on the fixed cells

    @classmethod
    def none(cls, *shape: int) -> "Constraints":
        return cls(np.zeros(shape), np.zeros(shape, dtype=bool), np.zeros((0, *shape)))

    def __len__(self) -> int:
        return int(self.fixed.sum()) + len(self.H)

    def violations(self, change: Floats) -> Floats:
        """How a stack of changes (n, *shape) moves each restriction: (n, len(self))."""
        flat = change.reshape(len(change), -1)
        H = self.H.reshape(len(self.H), flat.shape[1])
        return np.hstack([flat[:, self.fixed.ravel()], flat @ H.T])

    def equations(self) -> Floats:
        """H, with an equation for each fixed cell too."""
        cells = np.flatnonzero(self.fixed)
        units = np.zeros((len(cells), self.fixed.size))
        units[np.arange(len(cells)), cells] = 1.0
        return np.concatenate([units.reshape(-1, *self.fixed.shape), self.H])


def _projector(H: Floats, covariance: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
    """``x - C H'(H C H')^-1 H x``."""
    if not len(H):
        return lambda x: x
    rows, CH = H.reshape(len(H), -1), covariance(H).reshape(len(H), -1)
    gain = cholesky_solve(cholesky(rows @ CH.T), CH)
    return lambda x: x - (rows @ x.ravel() @ gain).reshape(x.shape)


class RowGaussian:
    """Changes to a matrix (N, k) that keep the constraints; row i has precision ``scale_i P_i``."""

    def __init__(self, P: Floats, scale: Floats, constraints: Constraints) -> None:
        """P is (N, k, k), or (1, k, k) for all rows."""
        self._free = free = ~constraints.fixed
        if not free.all():
            P = np.where(free[:, :, None] & free[:, None, :], P, np.eye(P.shape[-1]))
        self._inverse, self._scale = np.linalg.inv(P), scale[:, None]
        self._project = _projector(constraints.H, self._covariance)

    def _times(self, M: Floats, G: Floats) -> Floats:
        return G @ M[0].T if len(M) == 1 else np.einsum("iab,...ib->...ia", M, G)

    def _covariance(self, G: Floats) -> Floats:
        return self._times(self._inverse, G * self._free) / self._scale

    def solve(self, G: Floats) -> Floats:
        """The change that maximises a quadratic with gradient G."""
        return self._project(self._covariance(G))

    def noise(self, rng: np.random.Generator) -> Floats:
        root = np.linalg.cholesky((self._inverse + transposed(self._inverse)) / 2)
        draw = self._times(root, rng.standard_normal(self._free.shape)) / np.sqrt(self._scale)
        return self._project(draw * self._free)


class KroneckerGaussian:
    """The same for a matrix (k, m) whose covariance is ``Q`` by rows and ``S^-1`` by columns."""

    def __init__(self, Q: Floats, S: Floats, equations: Floats) -> None:
        self._Q, self._inverse = Q, inverse(S)
        self._project = _projector(equations, lambda G: Q @ G @ self._inverse)

    def solve(self, G: Floats) -> Floats:
        return self._project(self._Q @ G @ self._inverse)


class ShrunkKronecker:
    """``KroneckerGaussian`` with a prior that gives cell (i, j) the deviation ``a_i b_j``.

    Scaled by a and b, the two precisions share their eigenvectors.
    """

    def __init__(self, Q: Floats, S: Floats, a: Floats, b: Floats, equations: Floats) -> None:
        (of_Q, U), (of_S, V) = (
            np.linalg.eigh(Q / np.outer(a, a)),
            np.linalg.eigh(S * np.outer(b, b)),
        )
        self._U, self._V = a[:, None] * U, b[:, None] * V
        self._variances = 1 / (1 + np.outer(1 / of_Q, of_S.clip(0)))
        self._project = _projector(equations, self._covariance)

    def _covariance(self, G: Floats) -> Floats:
        return self._U @ (self._U.T @ G @ self._V * self._variances) @ self._V.T

    def solve(self, G: Floats) -> Floats:
        return self._project(self._covariance(G))

    def noise(self, rng: np.random.Generator) -> Floats:
        white = rng.standard_normal(self._variances.shape) * np.sqrt(self._variances)
        return self._project(self._U @ white @ self._V.T)
