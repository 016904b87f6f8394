import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import block_diag
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

import skfavar as sf
from skfavar._core.tvp.factor_tvp import Likelihood, Smoothed

from ..dense import path_covariance
from ..helpers import simulate_varma


@given(st.integers(0, 1000), st.integers(1, 3), st.integers(1, 2), st.booleans())
def test_likelihood_paths_and_gradient_equal_dense_ones(seed, n, q, constant):
    rng, T, m = np.random.default_rng(seed), 14, 3
    seen = np.arange(T) != 4
    X, Y = (rng.standard_normal((T, width)) * seen[:, None] for width in (m, n))
    likelihood = Likelihood(X, Y, seen, q, constant, np.arange(m) > 0)
    x = likelihood.start(None, rng, 0.5)
    x += 0.1 * rng.standard_normal(len(x))
    p = likelihood.unpack(x)
    L = np.kron(np.eye(T), p.loadings.reshape(-1, q))
    beta = L @ path_covariance(p.rho[None], p.Q, T) @ L.T + np.diag(np.tile(p.M.ravel(), T))
    D = block_diag(*(np.kron(np.eye(n), row) for row in X))[seen.repeat(n)]
    S, mu = D @ beta @ D.T + np.kron(np.eye(T - 1), p.R), np.tile(p.mu.ravel(), T)
    assert likelihood(x)[0] == pytest.approx(
        multivariate_normal(D @ mu, S).logpdf(Y[seen].ravel()), abs=1e-7
    )
    gain = np.linalg.solve(S, D @ beta).T
    mean, variance = Smoothed(p, X, Y, seen).coefficients()
    assert_allclose(mean.ravel(), mu + gain @ (Y[seen].ravel() - D @ mu), atol=1e-7)
    assert_allclose(variance.ravel(), (beta - gain @ D @ beta).diagonal(), atol=1e-7)
    for h in 1e-5 * rng.standard_normal((3, len(x))):
        assert likelihood(x)[1] @ h == pytest.approx(
            (likelihood(x + h)[0] - likelihood(x - h)[0]) / 2, rel=1e-4, abs=1e-9
        )


@pytest.fixture(scope="module")
def simulated():
    rng = np.random.default_rng(0)
    f = simulate_varma([np.array([[0.95]])], [], 500, 1)[:, 0] * 0.3
    X, loadings = rng.standard_normal((500, 2)), np.array([[0.0, 0.8, -0.4], [0.5, 0.0, 0.6]])
    beta = 1 + loadings * f[:, None, None]
    Y = (
        beta[:, :, 0]
        + np.einsum("tij,tj->ti", beta[:, :, 1:], X)
        + 0.5 * rng.standard_normal((500, 2))
    )
    return X, Y, f, loadings


def test_a_common_factor_is_recovered_under_both_normalisations(simulated):
    X, Y, f, loadings = simulated
    plain, anchored = (
        sf.FactorTVPRegression(anchors=a, n_starts=2).fit(X, Y) for a in (None, ["0: 0"])
    )
    assert np.corrcoef(anchored.factors_["F1"], f)[0, 1] > 0.95
    assert_allclose(anchored.loadings_["F1"], loadings.ravel() / 0.8, atol=0.1)
    assert anchored.rho_.item() == pytest.approx(0.95, abs=0.03)
    assert plain.factor_covariance_.item() == pytest.approx(1 - plain.rho_.item() ** 2)
    assert_allclose(plain.paths_, anchored.paths_)
    assert len(plain.plot_factors()) == 1
    two = sf.FactorTVPRegression(2, n_starts=2).fit(X, Y)
    assert sf.likelihood_ratio(plain, two).p_value > 0.01
    assert (two.loadings_.T @ two.loadings_).iloc[0, 1] == pytest.approx(0, abs=1e-10)

    x = np.array([[1.0, -1.0]])
    beta = plain.mean_ + plain.loadings_["F1"] * plain.rho_.item() * plain.factors_["F1"].iloc[-1]
    assert_allclose(plain.forecast(x).point.iloc[0], beta.to_numpy().reshape(2, 3) @ [1, 1, -1])


def test_a_var_forecasts_at_its_expected_coefficients(small):
    X = small.iloc[:150, 1:]
    model = sf.FactorTVPVAR(lags=2, n_starts=1).fit(X)
    Z, f = X.to_numpy(), model.factors_["F1"].iloc[-1]
    for h in range(1, 5):
        B = (
            (model.mean_ + model.loadings_["F1"] * f * model.rho_.item() ** h)
            .to_numpy()
            .reshape(2, 5)
        )
        Z = np.vstack([Z, B @ np.r_[1, Z[-1], Z[-2]]])
    forecast = model.forecast(4)
    assert_allclose(forecast.point, Z[-4:])
    assert forecast.point.index[0] == small.index[150]
    assert (forecast.bands().lower < forecast.point).all().all()


@pytest.mark.filterwarnings("ignore::skfavar.ConvergenceWarning")
def test_a_regression_matches_y_by_date(small):
    X, y, model = small[["INDPRO"]][:60], small["CPIAUCSL"][:60], sf.FactorTVPRegression(n_starts=1)
    assert_allclose(*(model.fit(X, given).paths_ for given in (y, y[::-1])))


def test_the_search_finishes_when_persistence_reaches_its_limit():
    """Without a mean, constant coefficients call for a factor that never moves."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((100, 2))
    y = 3 + X @ [2.0, -1.0] + 0.5 * rng.standard_normal(100)
    fit = sf.FactorTVPRegression(constant=False, coefficient_noise=False, n_starts=3).fit(X, y)
    rho, D = fit.rho_.item(), np.column_stack([np.ones(100), X])
    assert 1 - rho < 2e-6
    persistence = rho ** np.abs(np.subtract.outer(*[np.arange(100)] * 2))

    def loss(x):
        S = np.outer(D @ x[:3], D @ x[:3]) * persistence + x[3] ** 2 * np.eye(100)
        return (np.linalg.slogdet(2 * np.pi * S)[1] + y @ np.linalg.solve(S, y)) / 2

    assert_allclose(fit.start_logliks_, -minimize(loss, [3, 2, -1, 0.5]).fun, atol=0.005)
