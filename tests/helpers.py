"""Slow, plain computations that the library's are compared with."""

import numpy as np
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


def policy_model(macro, last=None):
    factors = sf.PrincipalFactors(3, observed=["FEDFUNDS"], slow=macro.slow)
    return make_pipeline(factors, last or sf.FAVAR(2))
