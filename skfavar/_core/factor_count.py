"""The criteria of Bai and Ng (2002) for the number of factors."""

import numpy as np

from .arrays import Floats
from .components import principal_components, spectrum

BAI_NG = ("icp1", "icp2", "icp3", "pcp1", "pcp2", "pcp3")


def residual_variances(Z: Floats, max_factors: int) -> Floats:
    """V(r), the mean squared error of the seen cells, for r = 1, ..., at most ``max_factors``.

    The list stops short of a perfect fit that the panel's size alone would force.
    """
    Z = Z[np.ix_(~np.isnan(Z).all(axis=1), ~np.isnan(Z).all(axis=0))]
    T, N = Z.shape
    values = spectrum(np.nan_to_num(Z))
    rank = int((values > 1e-11 * values[0]).sum())
    most = max(min(max_factors, N - 1, T - 2, rank), 1)
    if np.isnan(Z).any():
        V = np.array([principal_components(Z, r, 50, 1e-3).noise for r in range(1, most + 1)])
    else:
        V = (values.sum() - values.cumsum()[:most]) / Z.size
    return V.clip(1e-12)


def bai_ng_penalty(T: int, N: int, criterion: str) -> float:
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


def choose_n_factors(Z: Floats, criterion: str, max_factors: int) -> int:
    """The number of factors, at least one, that minimises a criterion."""
    T, N = (int((~np.isnan(Z).all(axis=axis)).sum()) for axis in (1, 0))
    return 1 + int(np.argmin(bai_ng(residual_variances(Z, max_factors), T, N, criterion)))
