"""Slow, plain computations that the library's are compared with."""

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

import skfavar as sf


def standardized(X):
    X = np.asarray(X, dtype=float)
    return (X - np.nanmean(X, axis=0)) / np.nanstd(X, axis=0)


def components(Z, r):
    return np.linalg.svd(Z, full_matrices=False)[0][:, :r] * np.sqrt(len(Z))


def ols(X, Y):
    """The intercept in the first row, then the slopes."""
    return np.linalg.lstsq(np.column_stack([np.ones(len(X)), X]), np.asarray(Y), rcond=None)[0]


def assert_same_up_to_sign(A, B, atol=1e-8):
    A, B = np.asarray(A), np.asarray(B)
    np.testing.assert_allclose(A * np.sign(np.nansum(A * B, axis=0)), B, atol=atol)


def simulate_varma(ar, ma, T, seed, covariance=None, intercept=0.0):
    """A VARMA by a loop over time; ar and ma are lists of matrices."""
    k = len((ar or ma)[0])
    U = np.random.default_rng(seed).standard_normal((T + 100, k))
    if covariance is not None:
        U = U @ np.linalg.cholesky(covariance).T
    Z = np.zeros_like(U)
    for t in range(5, len(U)):
        Z[t] = intercept + U[t]
        Z[t] += sum(A @ Z[t - 1 - i] for i, A in enumerate(ar))
        Z[t] += sum(B @ U[t - 1 - j] for j, B in enumerate(ma))
    return Z[100:]


def open_economy(T=200, seed=0):
    """A VAR(2) with a trend, whose ``world`` the others never move; ``oil`` and ``strike`` do."""
    rng = np.random.default_rng(seed)
    known = np.column_stack([rng.standard_normal(T), rng.random(T) < 0.1])
    A = np.array([[0.6, 0, 0], [0.3, 0.5, -0.2], [0.1, 0.2, 0.6]]), np.diag([-0.3, 0.1, -0.2])
    G = np.array([[0.5, 0.2], [-0.4, -2.0], [0.3, 0.5]])
    impact = np.array([[1, 0, 0], [0.5, 1, 0], [0.3, 0.4, 0.7]])
    Z = rng.standard_normal((T, 3)) @ impact.T + known @ G.T + 1 + 0.02 * np.arange(T)[:, None]
    for t in range(2, T):
        Z[t] += A[0] @ Z[t - 1] + A[1] @ Z[t - 2]
    dates = pd.date_range("2000-01", periods=T, freq="MS")
    return pd.DataFrame(np.hstack([Z, known]), dates, ["world", "output", "rate", "oil", "strike"])


def policy_model(macro, last=None):
    factors = sf.PrincipalFactors(3, observed=["FEDFUNDS"], slow=macro.slow)
    return make_pipeline(factors, last or sf.FAVAR(2))


def mixed_panel(T=180, seed=0):
    """Eight monthly series and three quarterly ones; the monthly truth; and ``quarterly``."""
    rng = np.random.default_rng(seed)
    F = simulate_varma([np.array([[0.7, 0.1], [0.0, 0.4]])], [], T, seed + 1)
    Y = 2 + F @ rng.standard_normal((2, 11)) + 0.5 * rng.standard_normal((T, 11))
    Y[:, -1] = 0.2 + F[:, 0] + 0.4 * rng.standard_normal(T)
    names = [*(f"x{i}" for i in range(8)), "stock", "jobs", "gdp"]
    monthly = pd.DataFrame(Y, pd.date_range("1990-01", periods=T, freq="MS"), names)
    X = monthly.assign(
        jobs=monthly["jobs"].rolling(3).mean(),
        gdp=monthly["gdp"].rolling(5).apply(lambda y: y @ [1, 2, 3, 2, 1] / 3),
    )
    X.loc[X.index.month % 3 != 0, names[-3:]] = np.nan
    return X, monthly, {"stock": "last", "jobs": "mean", "gdp": "growth"}


def geweke_scores(chain, independent, n_batches=40):
    """z statistics of equal means, with the chain's errors from batch means."""
    batches = np.array([batch.mean(axis=0) for batch in np.array_split(np.array(chain), n_batches)])
    variance = batches.var(axis=0, ddof=1) / n_batches + np.var(independent, axis=0) / len(
        independent
    )
    return (batches.mean(axis=0) - np.mean(independent, axis=0)) / np.sqrt(variance)
