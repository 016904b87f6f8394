"""One-sided estimates of the factors: a Kalman filter on the panel, collapsed to the factors."""

import numpy as np
from scipy.linalg import block_diag, lapack

from ..arrays import Floats, Ints, Mask
from ..dynamics.state_prior import StationaryVAR
from ..panel.aggregation import WEIGHTS
from .layout import distance_to_previous
from .parameters import Parameters, Specification


def _collapse(Y: Floats, seen: Mask, params: Parameters) -> tuple[Ints, Floats, Floats]:
    """The lags of the factors that each row speaks of, with its information J and vector h."""
    L, rho, (T, k) = params.loadings, params.persistence, (len(Y), len(params.covariance))
    distance = distance_to_previous(seen) if rho.any() else np.zeros(Y.shape, dtype=int)
    lags, Y = np.union1d(distance, [0]), np.where(seen, Y, 0.0)
    J, h = np.zeros((T, len(lags) * k, len(lags) * k)), np.zeros((T, len(lags) * k))
    for j, d in enumerate(lags):
        phi = rho**d if d else 0 * rho
        weight = (seen & (distance == d)) * ((1 - rho**2) / (params.variances * (1 - phi**2)))
        cells = np.union1d(np.arange(k), j * k + np.arange(k))
        H = np.hstack([L, -phi[:, None] * L]) if d else L
        outer = (H[:, :, None] * H[:, None, :]).reshape(len(H), -1)
        J[:, cells[:, None], cells] += (weight @ outer).reshape(T, len(cells), len(cells))
        h[:, cells] += (weight * (Y - phi * np.roll(Y, d, axis=0))) @ H
    return lags, J, h


def _autoregression(ar: Floats, Q: Floats, n: int) -> tuple[Floats, Floats, Floats]:
    """The transition, noise and stationary covariance of n periods, the newest last."""
    prior = StationaryVAR(np.concatenate([ar, np.zeros((n - len(ar), *Q.shape))]), Q)
    noise = np.zeros(prior.Gamma.shape)
    noise[-len(Q) :, -len(Q) :] = Q
    return prior.companion, noise, prior.Gamma


def filtered_factors(Z: Floats, params: Parameters, spec: Specification) -> Floats:
    """The mean (T, k) of each period's factors, given that row and the earlier ones.

    The state holds recent factors, and the recent idiosyncratic terms of each quarterly series.
    Those series and the observed factors are exact measurements of it.
    """
    k, N = spec.k, len(params.loadings)
    kinds = {j: kind for j, kind in spec.aggregation.kinds.items() if kind != "last"}
    seen = ~np.isnan(Z)
    monthly = seen[:, :N] & ~np.isin(np.arange(N), list(kinds))
    lags, J, h = _collapse(Z[:, :N], monthly, params)
    n = max(spec.lags, lags[-1] + 1, *(len(WEIGHTS[kind]) for kind in kinds.values()))
    parts = [_autoregression(params.ar, params.covariance, n)]
    for j, kind in kinds.items():
        rho, R = params.persistence[j].reshape(1, 1, 1), params.variances[j].reshape(1, 1)
        parts.append(_autoregression(rho, R, len(WEIGHTS[kind])))
    A, Q, P = (block_diag(*blocks) for blocks in zip(*parts, strict=True))

    now, start = slice((n - 1) * k, n * k), n * k
    exact = np.zeros((len(kinds) + spec.n_observed, len(A)))
    for row, (j, kind) in zip(exact, kinds.items(), strict=False):
        w = WEIGHTS[kind]
        row[(n - len(w)) * k : n * k] = np.kron(w, params.loadings[j])
        row[start : start + len(w)], start = w, start + len(w)
    exact[len(kinds) :, now] = np.eye(k)[spec.n_latent :]
    values = Z[:, [*kinds, *range(N, Z.shape[1])]]
    used = (k * (n - 1 - lags[:, None]) + np.arange(k)).ravel()
    a, out, identity = np.zeros(len(A)), np.empty((len(Z), k)), np.eye(len(used))
    for t, known in enumerate(~np.isnan(values)):
        if known.any():
            H = exact[known]
            HP = H @ P
            gain = lapack.dgesv(HP @ H.T, HP)[2].T
            a, P = a + gain @ (values[t, known] - H @ a), P - gain @ HP
        rows = P[used]
        gain = lapack.dgesv(identity + rows[:, used] @ J[t], rows)[2].T
        a = a + gain @ (h[t] - J[t] @ a[used])
        P = A @ (P - gain @ J[t] @ rows) @ A.T + Q
        out[t], a, P = a[now], A @ a, (P + P.T) / 2
    return out
