"""Uniform random rotations under linear restrictions, in batches.

Shock j is the impact ``P q_j``, with ``P P'`` the innovation covariance and orthonormal q. Signs,
relative sizes and dated events are inequalities ``S_j q_j > 0``; zeros are ``Z_j q_j = 0``, imposed
by drawing from their null space. Once two shocks have zeros such draws need not be uniform, and are
weighted by their volume element (Arias, Rubio-Ramírez and Waggoner 2018).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.linalg import null_space

from ..arrays import Floats, Mask, transposed
from ..errors import RankError
from ..linalg.regression import cholesky
from ..panel.system import FactorSystem
from ..pca.components import fixed_signs
from .block import NO_BLOCK, Block


def canonical_root(system: FactorSystem, block: Block = NO_BLOCK) -> Floats:
    """P, chosen through the series' responses, so that no rotation, unit or order affects it.

    With a block, its first columns are foreign shocks and the others domestic.
    """
    covariance = system.dynamics.covariance
    roots = block.roots(covariance) if block else [cholesky(covariance)]
    return np.hstack([_canonical(system, P) for P in roots])


def _canonical(system: FactorSystem, P: Floats) -> Floats:
    M = np.nan_to_num(system.loadings.coef) @ system.dynamics.responses(P, 1)
    size = np.linalg.norm(M[0], axis=1, keepdims=True)
    M = (M / np.where(size > 0, size, 1.0)).reshape(-1, P.shape[1])
    axes = np.linalg.eigh(M.T @ M)[1]
    return P @ (axes * fixed_signs(M @ axes))


def _unit(V: Floats) -> Floats:
    size = np.sqrt(np.einsum("kn,kn->n", V, V))
    return V * ((size > 1e-10) / np.maximum(size, 1e-10))


def _apart(one: Floats, other: Floats) -> bool:
    """Whether two bases are orthogonal, as those of a foreign and a domestic shock are."""
    return bool(np.abs(one.T @ other).max(initial=0.0) < 1e-9)


def _volume(grams: Floats) -> Floats:
    """That some vectors span, from their inner products; a redundant one does not count."""
    values = np.linalg.eigvalsh(grams)
    return np.sqrt(np.where(values > 1e-13, values, 1.0).prod(axis=-1))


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
            if bases[j].shape[1] <= sum(
                not _apart(bases[i], bases[j]) for i in sampler._order[:place]
            ):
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

    @cached_property
    def is_uniform(self) -> bool:
        """Whether draws need no weights: each shock has the zeros of any later one it can meet."""
        bases = [self.bases[j] for j in self._order]
        return all(
            _apart(B, wide) or np.allclose(wide @ (wide.T @ B), B, 0, 1e-9)
            for B, wide in combinations(bases, 2)
        )

    def weights(self, Q: Floats) -> Floats:
        """The volume that each of the draws Q (m, k, n) stands for among the rotations.

        A shock is drawn on a sphere that the earlier ones cut from its null space. Conditioning a
        uniform rotation on the zeros would weight it by one over the volume that they span there.
        The coarea formula then asks for the volume that the zeros' gradients span.
        """
        order, n = self._order, Q.shape[-1]
        weights = np.ones(n)
        for place, j in enumerate(order):
            if place and self.bases[j].shape[1] < Q.shape[1]:
                earlier = (self.bases[j].T @ Q[order[:place]]).transpose(2, 0, 1)
                weights /= _volume(earlier @ transposed(earlier))
        zeros = [null_space(basis.T).T for basis in self.bases]
        owner = np.repeat(np.arange(len(zeros)), [len(Z) for Z in zeros])
        cross = np.einsum("ak,bkn->nab", np.vstack(zeros), Q[owner])
        return weights * _volume(np.eye(len(owner)) - cross * transposed(cross))

    def holds(self, Q: Floats) -> list[Mask]:
        """For each shock, whether each inequality holds in each draw."""
        return [S @ q > 1e-12 for S, q in zip(self.signs, Q, strict=True)]

    def accepted(self, Q: Floats) -> Floats:
        """The draws that pass, as (m, k, kept). A shock that passes reversed is reversed."""
        for j, S in enumerate(self.signs):
            if len(S):
                values = S @ Q[j]
                up, down = values.min(axis=0) > 1e-12, values.max(axis=0) < -1e-12
                Q = Q[:, :, up | down]
                Q[j] *= np.where(up[up | down], 1.0, -1.0)
        return Q

    @property
    def reversals(self) -> int:
        """How many times likelier a draw is to pass for the reversals."""
        return 2 ** sum(len(S) > 0 for S in self.signs)


class Search:
    """The rotations that have passed so far, and what they are worth."""

    def __init__(self, sampler: RotationSampler, rng: np.random.Generator) -> None:
        self.sampler, self.rng, self.tried = sampler, rng, 0
        self._kept: list[Floats] = []
        self._weights: Floats = np.zeros(0)
        self._volume = 0.0

    def extend(self, n: int) -> None:
        """Try n more."""
        sampler, Q = self.sampler, self.sampler.draw(n, self.rng)
        kept = sampler.accepted(Q)
        weights: Floats = np.ones(kept.shape[-1])
        volume = float(n)
        if not sampler.is_uniform:
            weights, volume = sampler.weights(kept), sampler.weights(Q).sum()
        self._kept.append(kept.T)
        self._weights = np.append(self._weights, weights)
        self.tried, self._volume = self.tried + n, self._volume + volume

    @property
    def passed(self) -> int:
        """The number of independent uniform draws that they are worth (Kish 1965)."""
        w = self._weights
        return round(w.sum() ** 2 / (w @ w)) if len(w) else 0

    @property
    def rate(self) -> float:
        """The share of uniform rotations that pass as drawn."""
        return float(self._weights.sum() / self._volume / self.sampler.reversals)

    def take(self, n: int) -> Floats:
        """Uniform draws (n, k, m), or as many as have passed. Resampling is systematic."""
        Q, n = np.concatenate(self._kept), min(n, self.passed)
        if self.sampler.is_uniform:
            return Q[:n]
        ends = self._weights.cumsum()
        return Q[np.searchsorted(ends, (self.rng.random() + np.arange(n)) * ends[-1] / n)]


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
