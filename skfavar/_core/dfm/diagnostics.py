"""What the tests of a fitted model need: its innovations, and panels drawn from it."""

import numpy as np

from ..arrays import Floats, transposed
from ..dynamics.state_prior import PathMoments, StationaryVAR
from ..dynamics.varma import VARMA
from ..statistics.whiteness import inverse_root
from .filtering import _autoregression, _collapse
from .layout import Layout, Observations
from .parameters import Parameters, Specification
from .posterior import Posterior


def innovation_autocovariances(
    Z: Floats, params: Parameters, spec: Specification, h: int
) -> Floats:
    """The mean of ``E[u_t u_t-i']`` for i = 0, ..., h: products of means plus covariances."""
    layout = Layout(~np.isnan(Z), spec, reach=spec.lags + h)
    posterior = Posterior(params, layout)
    F, C = posterior.smooth(Observations(Z, layout))[0], posterior.covariances()
    B = posterior.prior.B
    windows = (PathMoments.of(F, C, layout.free, spec.lags + i).windows for i in range(h + 1))
    return np.array([B @ S[-B.shape[1] :, : B.shape[1]] @ B.T for S in windows]) / (
        len(F) - spec.lags
    )


def factor_surprises(Z: Floats, params: Parameters, spec: Specification) -> tuple[Floats, Floats]:
    """What each row adds to the forecast of its factors (T, k), and its covariances (T, k, k).

    Under the model these are independent over time, which smoothed innovations are not. They are
    in units of the forecast's error, so that no period outweighs one whose factors are all seen.
    Quarterly aggregates are left out.
    """
    k, N = spec.k, len(params.loadings)
    seen = ~np.isnan(Z)
    for columns in spec.aggregation.by_kind().values():
        seen[:, columns] = False
    lags, J, h = _collapse(Z[:, :N], seen[:, :N], params)
    n = max(spec.lags, lags[-1] + 1)
    A, Q, P = _autoregression(params.ar, params.covariance, n)
    now, used = slice(-k, None), (k * (n - 1 - lags[:, None]) + np.arange(k)).ravel()
    a, D = np.zeros(len(A)), np.empty((len(Z), k))
    before, after = np.empty((2, len(Z), k, k))
    for t, known in enumerate(seen[:, N:]):
        forecast, before[t] = a[now], P[now, now]
        if known.any():
            cells = len(A) - spec.n_observed + np.flatnonzero(known)
            gain = np.linalg.solve(P[np.ix_(cells, cells)], P[cells]).T
            a, P = a + gain @ (Z[t, N:][known] - a[cells]), P - gain @ P[cells]
        gain = np.linalg.solve(np.eye(len(used)) + P[np.ix_(used, used)] @ J[t], P[used]).T
        a, P = a + gain @ (h[t] - J[t] @ a[used]), P - gain @ J[t] @ P[used]
        D[t], after[t] = a[now] - forecast, P[now, now]
        a, P = A @ a, A @ (P + P.T) @ A.T / 2 + Q
    G = np.linalg.inv(np.linalg.cholesky(params.covariance))  # no rotation of the factors matters
    G = inverse_root(G @ before @ G.T) @ G
    return np.einsum("tab,tb->ta", G, D), G @ (before - after) @ transposed(G)


def simulate_panel(
    params: Parameters, spec: Specification, T: int, rng: np.random.Generator
) -> Floats:
    """Monthly values (T, N + m) of the model, from its stationary distribution."""
    (p, k, _), rho = params.ar.shape, params.persistence
    first = np.linalg.cholesky(StationaryVAR(params.ar, params.covariance).Gamma)
    U = rng.standard_normal((T, k)) @ np.linalg.cholesky(params.covariance).T
    process = VARMA(np.zeros(k), params.ar, np.zeros((0, k, k)), params.covariance)
    F = process.simulate((first @ rng.standard_normal(p * k)).reshape(p, k), U)
    E = rng.standard_normal((T, len(rho))) * np.sqrt(params.variances)
    E[0] /= np.sqrt(1 - rho**2)
    for t in range(1, T if rho.any() else 0):
        E[t] += rho * E[t - 1]
    return np.hstack([F @ params.loadings.T + E, F[:, spec.n_latent :]])
