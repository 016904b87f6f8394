"""Anderson-Rubin sets for responses to an instrumented shock (Montiel Olea, Stock and Watson 2021).

With Gamma the covariance of the innovations with the instrument, C_h the VAR's moving-average
matrices and l_i a series' loadings, the response to a shock that moves series o by one is

    l_i' C_h Gamma / l_o' Gamma

Numerator and denominator are asymptotically normal however weak the instrument is. Their moments
are sums over periods of each period's influence on the estimates, so volatility may change. To the
paper's VAR this adds the error of the loadings, taken to be independent of the innovations.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, complete_rows, lag_matrix
from ..dynamics.design import PLAIN, Design
from ..dynamics.varma import inverse_filter
from ..limits import check_memory
from ..panel.aggregation import Aggregation, moving_sum
from ..panel.codes import level_responses
from ..statistics.ratio_sets import RatioSets


def _leverage(X: Floats) -> Floats:
    """``X (X'X)^-1``: the weight of each row in each least-squares coefficient."""
    size = np.linalg.norm(X, axis=0)
    size[size == 0] = 1.0
    return np.linalg.pinv(X / size).T / size


@dataclass(frozen=True)
class InstrumentedVAR:
    """The least-squares VAR over its n complete periods."""

    ar: Floats  # (p, k, k)
    residuals: Floats  # (n, k)
    on_lags: Floats  # (n, p k), the weight of each period in the coefficients
    gamma: Floats  # (k,)
    on_gamma: Floats  # (n, k), the influence of each period on it

    @classmethod
    def fit(
        cls, F: Floats, p: int, instrument: Floats, design: Design = PLAIN
    ) -> "InstrumentedVAR":
        """The instrument (T,) has NaN where it is not known."""
        (X, Y), k = design.regressors(F, p), F.shape[1]
        X = np.column_stack([X[:, design.used(X, Y)], np.ones((len(X), int(design.constant)))])
        rows = complete_rows(X, Y)
        X, Y, z = X[rows], Y[rows], instrument[p:][rows]
        G, seen = _leverage(X), ~np.isnan(z)
        B = G.T @ Y
        U, w = Y - X @ B, np.where(seen, z - z[seen].mean(), 0.0) / seen.sum()
        gamma = w @ U
        direct = w[:, None] * (U - U[seen].mean(axis=0)) - np.outer(seen, gamma) / seen.sum()
        through_residuals = (G @ (X.T @ w))[:, None] * U
        ar = B[: p * k].reshape(p, k, k).transpose(0, 2, 1)
        return cls(ar, U, G[:, : p * k], gamma, direct - through_residuals)

    def responses(self, steps: int) -> tuple[Floats, Floats]:
        """``C_h Gamma`` (steps + 1, k), and each period's influence on it (n, steps + 1, k)."""
        (p, k, _), n = self.ar.shape, len(self.residuals)
        check_memory(4 * (n + p * k) * (steps + 1) * k, f"Sets over {steps} steps")
        paths = inverse_filter(-self.ar, np.vstack([self.gamma, np.zeros((steps, k))]))
        earlier = lag_matrix(np.vstack([np.zeros((p, k)), paths[:-1]]), p)
        pushes = (self.on_lags @ earlier.T)[:, :, None] * self.residuals[:, None, :]
        pushes[:, 0] = self.on_gamma
        return paths, inverse_filter(-self.ar, pushes)


def loading_errors(E: Floats, F: Floats, aggregation: Aggregation) -> Floats:
    """Terms (N, m, k) whose cross-products over m are the covariances of least-squares loadings.

    The residuals E (T, N) may be serially correlated. Moving sums of the influences give Bartlett
    weights, over ``1.3 sqrt(T)`` periods (Lazarus, Lewis, Stock and Watson 2018).
    """
    (T, N), width = E.shape, int(np.ceil(1.3 * np.sqrt(len(E))))
    influence = np.zeros((N, T + 2 * width - 1, F.shape[1]))
    for i in range(N):
        own = moving_sum(F, aggregation.kinds.get(i, "last"))
        if len(rows := np.flatnonzero(complete_rows(own, E[:, [i]]))):
            influence[i, width + rows] = _leverage(own[rows] - own[rows].mean(0)) * E[rows, i, None]
    sums = influence.cumsum(axis=1)
    return (sums[:, width:] - sums[:, :-width]) / np.sqrt(width)


def response_sets(
    var: InstrumentedVAR,
    steps: int,
    loadings: Floats,
    errors: Floats,
    codes: Ints,
    unit: tuple[Floats, Floats],
) -> RatioSets:
    """Sets (steps + 1, N) for the responses of the levels under ``codes``.

    ``errors`` are those of the ``loadings`` (N, k). ``unit`` has the loadings (k,) and their errors
    (m, k) of what moves by one on impact.
    """
    paths, influence = var.responses(steps)
    d, d_var, d_load = unit[0] @ var.gamma, var.on_gamma @ unit[0], unit[1] @ var.gamma
    n, variance, covariance = np.empty((3, steps + 1, len(loadings)))
    for code in np.unique(codes):
        own, same = codes == code, np.full(len(var.gamma), code)
        L, e = loadings[own], errors[own]
        R, psi = level_responses(paths, same), level_responses(influence, same)
        n[:, own] = R @ L.T
        variance[:, own] = ((L @ (psi.transpose(1, 2, 0) @ psi.swapaxes(0, 1))) * L).sum(axis=-1)
        variance[:, own] += ((R @ (e.swapaxes(1, 2) @ e)) * R).sum(axis=-1).T
        covariance[:, own] = np.tensordot(d_var, psi, 1) @ L.T + R @ (d_load @ e).T
    doubt = float((d_var @ d_var + d_load @ d_load) / d**2)
    return RatioSets(n / d, variance / d**2, covariance / d**2, doubt)
