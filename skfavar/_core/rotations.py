"""Uniform random rotations under linear restrictions, in batches.

Shock j is the impact ``P q_j``, with ``P P'`` the innovation covariance and orthonormal q. Signs,
relative sizes and dated events are inequalities ``S_j q_j > 0``; zeros are ``Z_j q_j = 0``, imposed
by drawing from their null space (Arias, Rubio-Ramírez and Waggoner 2018).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from .arrays import Floats, Mask
from .components import fixed_signs
from .errors import RankError
from .regression import cholesky
from .system import FactorSystem


def canonical_root(system: FactorSystem) -> Floats:
    """P, chosen through the series' responses, so that no rotation, unit or order affects it."""
    P = cholesky(system.dynamics.covariance)
    M = np.nan_to_num(system.loadings.coef) @ system.dynamics.responses(P, 1)
    size = np.linalg.norm(M[0], axis=1, keepdims=True)
    M = (M / np.where(size > 0, size, 1.0)).reshape(-1, len(P))
    axes = np.linalg.eigh(M.T @ M)[1]
    return P @ (axes * fixed_signs(M @ axes))


def _unit(V: Floats) -> Floats:
    size = np.sqrt(np.einsum("kn,kn->n", V, V))
    return V * ((size > 1e-10) / np.maximum(size, 1e-10))


@dataclass(frozen=True)
class RotationSampler:
    signs: Sequence[Floats]  # for each shock, (n_inequalities, k)
    bases: Sequence[Floats]  # for each shock, (k, its dimensions)

    @classmethod
    def of(cls, signs: Sequence[Floats], zeros: Sequence[Floats]) -> "RotationSampler":
        """A ``RankError`` gives a shock whose zeros leave it no direction."""
        k = signs[0].shape[1]
        bases = [null_space(_unit(Z.T).T, 1e-9) if len(Z) else np.eye(k) for Z in zeros]
        sampler = cls([_unit(S.T / np.abs(S).max(axis=1).clip(1e-300)).T for S in signs], bases)
        for place, j in enumerate(sampler._order):
            if bases[j].shape[1] <= place:
                raise RankError(j)
        return sampler

    @property
    def _order(self) -> list[int]:
        return sorted(range(len(self.bases)), key=lambda j: self.bases[j].shape[1])

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        """Orthonormal directions (m, k, n) that satisfy the zeros."""
        k = len(self.bases[0])
        Q = np.empty((len(self.bases), k, n))
        for place, j in enumerate(self._order):
            basis = self.bases[j]
            taken: list[Floats] = []
            whole = basis.shape[1] == k
            earlier = [Q[i] if whole else basis.T @ Q[i] for i in self._order[:place]]
            for V in [*earlier, rng.standard_normal((basis.shape[1], n))]:
                if not (whole and len(taken) < place):  # else it is orthonormal already
                    for U in taken:
                        V = V - U * np.einsum("kn,kn->n", U, V)
                    V = _unit(V)
                taken.append(V)
            Q[j] = taken[-1] if whole else basis @ taken[-1]
        return Q

    def holds(self, Q: Floats) -> list[Mask]:
        """For each shock, whether each inequality holds in each draw."""
        return [S @ q > 1e-12 for S, q in zip(self.signs, Q, strict=True)]

    def accepted(self, n: int, rng: np.random.Generator) -> Floats:
        """Those of n draws that pass, as (kept, k, m). A shock that passes reversed is reversed."""
        Q = self.draw(n, rng)
        for j, S in enumerate(self.signs):
            if len(S):
                values = S @ Q[j]
                up, down = values.min(axis=0) > 1e-12, values.max(axis=0) < -1e-12
                Q = Q[:, :, up | down]
                Q[j] *= np.where(up[up | down], 1.0, -1.0)
        return Q.T

    @property
    def reversals(self) -> int:
        """How many times likelier a draw is to pass for the reversals."""
        return 2 ** sum(len(S) > 0 for S in self.signs)


def nearest_to_median(Q: Floats, responses: Floats) -> int:
    """The draw of Q (n, k, m) whose ``responses @ q`` are nearest their standardised medians.

    This is the median target of Fry and Pagan (2011). The distance is quadratic in q.
    """
    distance = np.zeros(len(Q))
    size = np.linalg.norm(responses, axis=1)
    R = responses[size > 0] / size[size > 0, None]
    for q in Q.transpose(2, 0, 1):
        values = R @ q[:2000].T
        spread = values.std(axis=1)
        weights = (spread > 1e-9) / np.maximum(spread, 1e-9) ** 2
        quadratic, linear = R.T @ (R * weights[:, None]), (np.median(values, axis=1) * weights) @ R
        distance += np.einsum("nk,nk->n", q @ quadratic - 2 * linear, q)
    return int(distance.argmin())
