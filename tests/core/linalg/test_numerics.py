from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skfavar._core.arrays import lag_matrix, quantiles
from skfavar._core.dynamics.varma import VARMA
from skfavar._core.errors import RankError
from skfavar._core.linalg import eigen
from skfavar._core.linalg.eigen import top_eigen
from skfavar._core.linalg.regression import least_squares
from skfavar._core.panel.loadings import fit_loadings

from ...helpers import assert_same_up_to_sign, ols

seeds = st.integers(0, 10**6)


def random_process(rng, k, p, q):
    root = rng.normal(size=(k, k)) + 2 * np.eye(k)
    ar, ma = (rng.normal(size=(n, k, k)) * 0.2 / k for n in (p, q))
    return VARMA(rng.normal(size=k), ar, ma, root @ root.T)


def filter_by_loop(process, Z, before):
    p, q = process.order
    Z = np.vstack([np.tile(before, (p + q, 1)), Z])
    U = np.zeros_like(Z)
    for t in range(p + q, len(Z)):
        forecast = process.intercept + sum(A @ Z[t - 1 - i] for i, A in enumerate(process.ar))
        forecast = forecast + sum(B @ U[t - 1 - j] for j, B in enumerate(process.ma))
        Z[t] = np.where(np.isnan(Z[t]), forecast, Z[t])
        U[t] = Z[t] - forecast
    return Z[p + q :], U[p + q :]


@given(seeds, st.integers(1, 3), st.integers(0, 3), st.integers(0, 2), st.integers(1, 15))
def test_banded_recursions_equal_loops(seed, k, p, q, T):
    rng = np.random.default_rng(seed)
    process, before = random_process(rng, k, p, q), rng.normal(size=k)
    U = rng.normal(size=(T, k))
    Z = process.simulate(np.tile(before, (p, 1)), U)
    assert_allclose(filter_by_loop(process, Z, before)[1], U, atol=1e-10)

    Z[rng.random(Z.shape) < 0.3] = np.nan
    assert_allclose(process.filter(Z, before), filter_by_loop(process, Z, before), atol=1e-10)
    longer = np.vstack([Z, np.full((4, k), np.nan)])
    forecast = process.forecast(Z, before, np.array([T - 1]), 4)[0]
    assert_allclose(forecast, filter_by_loop(process, longer, before)[0][-4:], atol=1e-10)


@given(seeds, st.integers(1, 3), st.integers(0, 2), st.integers(0, 2))
def test_fill_covariance_equals_the_sum_over_unit_shocks(seed, k, p, q):
    rng = np.random.default_rng(seed)
    process, T, zero = random_process(rng, k, p, q), 12, np.zeros(k)
    unseen = rng.random((T, k)) < 0.2
    unseen[-2:] = True
    root, errors = np.linalg.cholesky(process.covariance), []
    for shock in np.eye(T * k):
        Z = process.simulate(np.zeros((p, k)), shock.reshape(T, k) @ root.T)
        errors.append((Z - filter_by_loop(process, np.where(unseen, np.nan, Z), zero)[0])[-4:])
    expected = np.einsum("sai,sbj->aibj", errors, errors)
    assert_allclose(process.fill_covariance(unseen, 4), expected, atol=1e-9)


@given(seeds, st.integers(1, 5), st.sampled_from([0.0, 0.05, 0.5, 5.0]))
def test_warm_eigenvectors_equal_cold_ones(seed, r, distance):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(150, 4)) @ rng.normal(size=(4, 60)) + rng.normal(size=(150, 60))
    near = top_eigen(X.T @ X, r)
    X += distance * rng.normal(size=X.shape)
    values, vectors = np.linalg.eigh(X.T @ X)
    warm = top_eigen(X.T @ X, r, near)
    assert_allclose(warm.values, values[::-1][:r], rtol=1e-11)
    assert_same_up_to_sign(warm.vectors, vectors[:, ::-1][:, :r])


@pytest.mark.parametrize(("distance", "dense"), [(0.0, False), (0.01, False), (30.0, True)])
def test_a_large_matrix_needs_no_dense_solution_among_close_eigenvalues(
    monkeypatch, distance, dense
):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 2)) @ rng.normal(size=(2, 260)) + rng.normal(size=(400, 260))
    near = top_eigen(X.T @ X, 4)
    X += distance * rng.normal(size=X.shape)
    values, vectors = np.linalg.eigh(X.T @ X)
    monkeypatch.setattr(eigen, "_dense", spy := Mock(wraps=eigen._dense))
    warm = top_eigen(X.T @ X, 4, near)
    assert spy.called == dense
    assert_allclose(warm.values, values[::-1][:4], rtol=1e-11)
    assert_same_up_to_sign(warm.vectors, vectors[:, ::-1][:, :4])


def test_least_squares_keeps_its_digits_on_trending_data():
    rng = np.random.default_rng(0)
    X = 400 + rng.normal(size=(300, 1)).cumsum(axis=0) + 1e-4 * rng.normal(size=(300, 4))
    Y = rng.normal(size=(300, 2))
    assert_allclose(least_squares(X, Y).coef, ols(X - X.mean(axis=0), Y)[1:], rtol=1e-8)
    with pytest.raises(RankError, match="column 4"):
        least_squares(np.column_stack([Y, X[:, :2], Y[:, 0] - 3]), Y)


@given(seeds)
def test_loadings_with_gaps_are_least_squares_on_the_seen_rows(seed):
    rng = np.random.default_rng(seed)
    F, X = rng.normal(size=(40, 2)) * [1e-6, 1e6], rng.normal(3, size=(40, 5))
    X[:, 1:][rng.random((40, 4)) < 0.3] = F[3, 0] = np.nan
    fit = fit_loadings(X, F)
    for i, x in enumerate(X.T):
        rows = ~np.isnan(x + F[:, 0])
        b = ols(F[rows] / [1e-6, 1e6], x[rows])
        assert_allclose([fit.intercept[i], *fit.coef[i] * [1e-6, 1e6]], b, rtol=1e-7)
        residuals = (x - fit.common(F)[:, i])[rows]
        assert_allclose(fit.variance[i], residuals @ residuals / (rows.sum() - 3))


@given(st.integers(1, 30), st.integers(0, 99))
def test_quantiles_equal_numpy(n, seed):
    draws = np.random.default_rng(seed).normal(size=(n, 3, 2))
    draws[0, 1, 1] = np.nan
    assert_allclose(quantiles(draws, [0.05, 0.5, 1.0]), np.quantile(draws, [0.05, 0.5, 1.0], 0))


def test_a_lag_matrix_of_one_cell():
    assert lag_matrix(np.array([[7.25]]), 1).tolist() == [[7.25]]
