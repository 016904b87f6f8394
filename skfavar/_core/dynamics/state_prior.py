"""The density of a path under a zero-mean VAR(p) that starts from its stationary distribution.

With ``w_t`` the periods t - p to t side by side and ``B = [-A_p, ..., -A_1, I]``,

    -2 log p = w_0' Gamma^-1 w_0 + log|Gamma| + sum_t (w_t' B' Q^-1 B w_t + log|Q|) + constant

where ``w_0`` holds the first p periods and Gamma is their covariance.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..arrays import Floats, Ints
from ..errors import NonStationaryError
from ..linalg.banded import from_block_rows, to_block_rows
from ..linalg.regression import cholesky, cholesky_solve
from .varma import side_by_side


def windows(S: Floats, n: int) -> Floats:
    """Each run of n rows of S side by side, oldest first."""
    T, k = S.shape
    return np.ndarray((T - n + 1, n * k), float, np.ascontiguousarray(S), 0, (8 * k, 8)).copy()


@lru_cache(maxsize=8)
def _coverage(T: int, p: int) -> Floats:
    """Whether period t is the j-th of a window: (T, p + 1)."""
    start = np.arange(T)[:, None] - np.arange(p + 1)
    return ((start >= 0) & (start < T - p)).astype(float)


def _inverse_and_log_determinant(M: Floats) -> tuple[Floats, float]:
    L = cholesky(M)
    return cholesky_solve(L, np.eye(len(M))), 2 * float(np.log(L.diagonal()).sum())


@dataclass(frozen=True)
class PathMoments:
    n: int  # transitions
    windows: Floats  # the sum of E[w_t w_t']
    first: Floats  # E[w_0 w_0']

    @classmethod
    def of(cls, S: Floats, C: Floats | None, free: Ints, p: int) -> "PathMoments":
        """From a path's mean (T, k), and the block rows C of the covariance of columns ``free``."""
        T, k = S.shape
        W, w = windows(S, p + 1), S[:p].ravel()
        second, first = W.T @ W, np.outer(w, w)
        if C is not None:
            d = len(free)
            C = C[:, :d, : p + 1, :d]
            cells = (k * np.arange(p + 1)[:, None] + free).ravel()
            summed = (_coverage(T, p).T @ C.reshape(T, -1)).reshape(p + 1, d, p + 1, d)
            second[cells[:, None], cells] += from_block_rows(summed)
            first[cells[:-d, None], cells[:-d]] += from_block_rows(C[:p])
        return cls(T - p, second, first)


class StationaryVAR:
    def __init__(self, ar: Floats, covariance: Floats, first: Floats | None = None) -> None:
        """``first`` replaces Gamma; ``score`` then does not apply."""
        self.p, self.k, _ = p, k, _ = ar.shape
        self.B = np.concatenate([-side_by_side(ar[::-1]), np.eye(k)], axis=1)
        power: Floats = np.eye(p * k, k=k)
        self.companion = power
        power[-k:] = -self.B[:, :-k]
        self._powers: list[Floats] = []
        while not (size := np.vdot(power, power)) < 1e-17:
            if len(self._powers) == 24 or not size < 1e16:
                raise NonStationaryError
            self._powers.append(power)
            power = power.dot(power)
        Gamma = np.zeros((p * k, p * k))
        Gamma[-k:, -k:] = covariance
        for power in self._powers if first is None else ():  # Smith's doubling
            Gamma += power.dot(Gamma).dot(power.T)
        self.Gamma = (Gamma + Gamma.T) / 2 if first is None else first
        self._Qi, self._log_Q = _inverse_and_log_determinant(covariance)
        self._Gi, self._log_Gamma = _inverse_and_log_determinant(self.Gamma)

    @property
    def variance(self) -> Floats:
        """Of one period."""
        return self.Gamma[: self.k, : self.k]

    def log_determinant(self, T: int) -> float:
        """Of the path's covariance."""
        return self._log_Gamma + (T - self.p) * self._log_Q

    def precision(self, T: int, free: Ints) -> Floats:
        """The block rows (T, d, p + 1, d) for the columns ``free``, given the others."""
        p, d = self.p, len(free)
        cells = (self.k * np.arange(p + 1)[:, None] + free).ravel()
        B = self.B[:, cells]
        term = to_block_rows(B.T @ self._Qi @ B, d).reshape(p + 1, -1)
        rows = (_coverage(T, p) @ term).reshape(T, d, p + 1, d)
        rows[:p, :, :p] += to_block_rows(self._Gi[cells[:-d, None], cells[:-d]], d)
        return rows

    def times(self, S: Floats) -> Floats:
        """The precision of the whole path, times a path (T, k)."""
        p, (T, k) = self.p, S.shape
        parts = (windows(S, p + 1) @ self.B.T @ self._Qi @ self.B).reshape(T - p, p + 1, k)
        out = np.zeros((T, k))
        out[:p] = (self._Gi @ S[:p].ravel()).reshape(p, k)
        for j in range(p + 1):
            out[j : T - p + j] += parts[:, j]
        return out

    def score(self, moments: PathMoments) -> tuple[Floats, Floats]:
        """The gradient of the expected log density in ``ar`` (p, k, k) and in the covariance."""
        p, k, Qi = self.p, self.k, self._Qi
        BS = Qi @ self.B @ moments.windows
        adjoint = (self._Gi @ moments.first @ self._Gi - self._Gi) / 2
        for power in self._powers:
            adjoint += power.T.dot(adjoint).dot(power)
        of_ar = BS[:, :-k] + 2 * adjoint[-k:] @ self.companion @ self.Gamma
        of_Q = (BS @ self.B.T @ Qi - moments.n * Qi) / 2 + adjoint[-k:, -k:]
        return from_oldest_first(of_ar, p), (of_Q + of_Q.T) / 2


def from_oldest_first(Phi: Floats, p: int) -> Floats:
    """``[A_p, ..., A_1]`` as (p, k, k)."""
    k = len(Phi)
    return Phi.reshape(k, p, k).transpose(1, 0, 2)[::-1]
