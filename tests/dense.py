"""The dynamic factor model as one dense Gaussian vector."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_discrete_lyapunov
from scipy.stats import multivariate_normal

from skfavar._core.dfm.parameters import Parameters, Specification
from skfavar._core.panel.aggregation import Aggregation

WEIGHTS = {
    "last": [1],
    "mean": [1 / 3] * 3,
    "sum": [1] * 3,
    "growth": np.array([1, 2, 3, 2, 1]) / 3,
}


def path_covariance(ar, Q, T):
    """Of T periods of a stationary VAR, period by period."""
    p, k, _ = ar.shape
    A, noise = np.eye(p * k, k=-k), np.zeros((p * k, p * k))
    A[:k], noise[:k, :k] = np.hstack(list(ar)), Q
    lagged = [solve_discrete_lyapunov(A, noise)]
    for _ in range(T):
        lagged.append(A @ lagged[-1])
    return np.block(
        [
            [lagged[t - s][:k, :k] if t >= s else lagged[s - t][:k, :k].T for s in range(T)]
            for t in range(T)
        ]
    )


@dataclass
class Dense:
    loglik: float
    factors: np.ndarray  # (T, k)
    factor_covariance: np.ndarray  # (T, k, T, k)
    monthly: np.ndarray  # (T, N + m)
    monthly_covariance: np.ndarray


def condition(Z, params, kinds, m):
    (T, n), k = Z.shape, len(params.covariance)
    L = np.kron(np.eye(T), np.vstack([params.loadings, np.eye(k)[k - m :]]))
    F = path_covariance(params.ar, params.covariance, T)
    Y, apart = L @ F @ L.T, np.abs(np.subtract.outer(np.arange(T), np.arange(T)))
    for i, (R, rho) in enumerate(zip(params.variances, params.persistence, strict=True)):
        Y[i::n, i::n] += R / (1 - rho**2) * rho**apart
    cells = np.argwhere(~np.isnan(Z))
    A = np.zeros((len(cells), T * n))
    for row, (t, i) in zip(A, cells, strict=True):
        for lag, weight in enumerate(WEIGHTS[kinds.get(i, "last")]):
            row[(t - lag) * n + i] = weight
    S, z = A @ Y @ A.T, Z[~np.isnan(Z)]
    of_F, of_Y = np.linalg.solve(S, A @ L @ F), np.linalg.solve(S, A @ Y)
    return Dense(
        multivariate_normal(cov=S).logpdf(z),
        (z @ of_F).reshape(T, k),
        (F - (A @ L @ F).T @ of_F).reshape(T, k, T, k),
        (z @ of_Y).reshape(T, n),
        (Y - Y @ A.T @ of_Y).reshape(T, n, T, n),
    )


def random_case(seed, r, m, p, persistent, kinds, gaps, T=22, N=5):
    rng, k = np.random.default_rng(seed), r + m
    root = rng.standard_normal((k, k + 2))
    params = Parameters(
        rng.standard_normal((N, k)),
        rng.uniform(0.2, 1, N),
        rng.uniform(-0.8, 0.9, N) * persistent,
        rng.uniform(-0.9, 0.9, (p, k, k)) / (p * k),
        root @ root.T / k,
    )
    Z = rng.standard_normal((T, N + m))
    Z[1:][rng.random((T - 1, N + m)) < gaps] = np.nan
    kinds = dict(enumerate(kinds))
    for i in kinds:
        Z[(np.arange(T) % 3 != 1) | (np.arange(T) < 4), i] = np.nan
        Z[7, i] = 0.5
    spans = Aggregation({i: kind for i, kind in kinds.items() if kind != "last"})
    return Z, params, Specification(r, m, p, persistent, spans), kinds
