"""The banded covariance Omega of an ARMA series after Ansley's transform.

A model is given by its *polynomials*, ``(1, -phi_1, ..., -phi_p, 1, theta_1, ..., theta_q)``.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from ..arrays import Floats, Ints


@dataclass(frozen=True)
class Covariance:
    """The distinct entries of Omega solve one small system, which is linear in the polynomials.

    Its unknowns are Cov(y_{t+j}, y_t), Cov(w_{t+j}, y_t), the responses psi_j, Cov(w_{t+j}, w_t),
    the MA polynomial itself and a zero. In that order the system is block triangular.
    """

    size: int
    cells: Ints  # of the matrix by columns, and then of the right-hand side
    sources: Ints  # which coefficient is added to each cell
    signs: Floats
    layout: Ints  # (T, max(p, q + 1)): which unknown is Omega[t + j, t]

    def band(self, polynomials: Floats) -> Floats:
        """Omega in lower band storage: (max(p, q + 1), T)."""
        n = self.size
        system = np.bincount(self.cells, polynomials[self.sources] * self.signs, n * n + n)
        entries = lapack.dgesv(system[: n * n].reshape(n, n).T, system[n * n :], 1, 1)[2]
        return entries.take(self.layout).T


@lru_cache(maxsize=64)
def _system(p: int, q: int) -> tuple[int, Ints, Ints, Floats, Ints]:
    gamma, cross, psi, own, copy, zero = np.cumsum([0, p + 1, *[q + 1] * 4]).tolist()
    n, ma = zero + 1, p + 1
    terms = [(zero, zero, 0, 1)]  # equation, unknown (n for the right-hand side), coefficient, sign
    for j in range(p + 1):
        terms += [(gamma + j, gamma + abs(j - i), i, 1) for i in range(p + 1)]
        terms += [(gamma + j, cross + j, 0, -1)] * (j <= q)
    for j in range(q + 1):
        terms += [(psi + j, psi + j - i, i, 1) for i in range(min(j, p) + 1)]
        terms += [(psi + j, n, ma + j, 1), (copy + j, n, ma + j, 1), (copy + j, copy + j, 0, 1)]
        for product, factor in (cross, psi), (own, copy):
            terms += [(product + j, product + j, 0, 1)]
            terms += [(product + j, factor + i, ma + j + i, -1) for i in range(q + 1 - j)]
    rows, columns, sources, signs = np.array(terms).T
    t, lag = np.ogrid[: p + 1, : max(p, q + 1)]
    later = np.where(lag > q, zero, np.where(t < p, cross, own) + lag)
    return n, rows + n * columns, sources.copy(), 1.0 * signs, np.where(t + lag < p, lag, later)


def covariance(p: int, q: int, T: int) -> Covariance:
    size, cells, sources, signs, first = _system(p, q)
    return Covariance(size, cells, sources, signs, first.take(np.arange(T), axis=0, mode="clip"))
