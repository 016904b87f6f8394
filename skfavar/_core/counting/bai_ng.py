"""The criteria of Bai and Ng (2002) for the number of factors."""

import numpy as np

from ..arrays import Floats
from ..pca.components import spectrum

BAI_NG = ("icp1", "icp2", "icp3", "pcp1", "pcp2", "pcp3")
_EXACT = 1e-12  # the variance that a perfect fit leaves


def residual_variances(Z: Floats, max_factors: int) -> Floats:
    """V(r), the mean squared error, for r = 1, ..., at most ``max_factors``.

    The list stops short of a perfect fit that the panel's size alone would force. Z has no gaps:
    see ``StandIn``.
    """
    T, N = Z.shape
    values = spectrum(Z)
    rank = int((values > 1e-11 * values[0]).sum())
    most = max(min(max_factors, N - 1, T - 2, rank), 1)
    return ((values.sum() - values.cumsum()[:most]) / Z.size).clip(_EXACT)


def bai_ng_penalty(T: float, N: float, criterion: str) -> float:
    """What one factor costs."""
    C = min(T, N)
    return {
        "1": (N + T) / (N * T) * np.log(N * T / (N + T)),
        "2": (N + T) / (N * T) * np.log(C),
        "3": np.log(C) / C,
    }[criterion[-1]]


def bai_ng(V: Floats, T: int, N: int, criterion: str) -> Floats:
    """The criterion at r = 1, ..., len(V)."""
    r, g = np.arange(1, len(V) + 1), bai_ng_penalty(T, N, criterion)
    return np.log(V) + r * g if criterion.startswith("ic") else V + r * V[-1] * g


def _falls_further(Z: Floats, V: Floats, criterion: str) -> bool:
    """Whether a criterion that is least at its last candidate would take one more if it could."""
    (T, N), most = Z.shape, len(V)
    if V[-1] <= _EXACT:
        return False
    wider = residual_variances(Z, most + 1)
    if len(wider) == most:  # the panel has no room for more
        return most > 1
    g = bai_ng_penalty(T, N, criterion)
    gain = np.log(V[-1] / wider[-1]) if criterion.startswith("ic") else 1 - wider[-1] / V[-1]
    return bool(gain > g)


def choose_n_factors(Z: Floats, criterion: str, V: Floats) -> tuple[int, bool]:
    """The number of factors, at least one, that minimises a criterion; and whether a cap chose it.

    V are the ``residual_variances``. The r-th component of pure noise takes a share
    ``1 / (min(T, N) - r + 1)`` of what is left. In a narrow panel that soon outweighs the penalty,
    and the criterion falls to the end of its list whatever the data. Its first local minimum, if it
    has one, is then the choice.
    """
    T, N = Z.shape
    values = bai_ng(V, T, N, criterion)
    if values.argmin() < len(V) - 1 or not _falls_further(Z, V, criterion):
        return 1 + int(values.argmin()), False
    noise_pays = np.log1p(1 / max(min(T, N) - len(V), 1)) >= bai_ng_penalty(T, N, criterion)
    rises = np.flatnonzero(np.diff(values) > 0)
    if noise_pays and len(rises):
        return 1 + int(rises[0]), False
    return len(V), len(V) > 1
