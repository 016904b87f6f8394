import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import block_diag
from scipy.stats import multivariate_normal, norm

import skfavar as sf
from skfavar._core.optimizers.bfgs import Maximum
from skfavar._core.tvp import volatility
from skfavar._core.tvp.factor_tvp import Likelihood
from skfavar._core.tvp.volatility import VolatileLikelihood

from ..helpers import simulate_varma


def problem(seed, n, q, constant, unit_root, T=14):
    rng, seen = np.random.default_rng(seed), np.arange(T) != 4
    X, Y = (rng.standard_normal((T, width)) * seen[:, None] for width in (2, n))
    arguments = X, Y, seen, q, constant, np.arange(2) > 0, unit_root
    x = Likelihood(*arguments).start(None, rng, 0.5)
    return arguments, x + 0.05 * rng.standard_normal(len(x)), rng


def assert_gradient(likelihood, x, rng):
    for h in 1e-5 * rng.standard_normal((2, len(x))):
        change = (likelihood(x + h)[0] - likelihood(x - h)[0]) / 2
        assert likelihood(x)[1] @ h == pytest.approx(change, rel=1e-4, abs=1e-9)


@given(st.integers(0, 1000), st.integers(1, 2), st.integers(1, 2), st.booleans())
def test_random_walks_have_the_dense_likelihood(seed, n, q, constant):
    arguments, x, rng = problem(seed, n, q, constant, True)
    (X, Y, seen), likelihood, t = arguments[:3], Likelihood(*arguments), np.arange(1, 15)
    p = likelihood.unpack(x)
    L = p.loadings.reshape(-1, q)
    beta = np.kron(np.minimum.outer(t, t), L @ L.T) + np.diag(np.tile(p.M.ravel(), 14))
    D = block_diag(*(np.kron(np.eye(n), row) for row in X))[seen.repeat(n)]
    mean = np.tile(p.mu.ravel() if constant else L @ x[-q:], 14)
    dense = multivariate_normal(D @ mean, D @ beta @ D.T + np.kron(np.eye(13), p.R))
    assert likelihood(x)[0] == pytest.approx(dense.logpdf(Y[seen].ravel()), abs=1e-7)
    assert_gradient(likelihood, x, rng)


@settings(max_examples=12)
@given(st.integers(0, 1000), st.integers(1, 3), st.integers(1, 2), st.booleans(), st.booleans())
def test_the_bound_is_exact_at_a_constant_volatility_and_has_its_gradient(seed, n, q, mean, walks):
    arguments, x, rng = problem(seed, n, q, mean, walks)
    plain, volatile = Likelihood(*arguments), VolatileLikelihood(*arguments)
    more = np.zeros(n * (n + 1) // 2 * q)
    exact, bound = plain.smoothed(x), volatile.smoothed(np.append(x, more))
    assert bound.loglik == pytest.approx(exact.loglik)
    assert_allclose(bound.coefficients(), exact.coefficients(), atol=1e-7)
    assert_gradient(volatile, np.append(x, rng.normal(more, 0.1)), rng)


def on_a_grid(p, X, Y, seen):
    """The log-likelihood of one factor, by a filter over 301 of its values."""
    f, total = np.linspace(-6, 6, 301), 0.0
    move = norm.pdf(f[:, None], p.rho.item() * f, np.sqrt(p.Q.item())) * 0.04
    alpha = p.C / p.C.diagonal() + f[:, None, None] * p.V[:, :, 0] / p.C.diagonal()
    P = alpha * (p.C.diagonal() * np.exp(f[:, None] * p.D[:, 0]))[:, None]
    mass = norm.pdf(f) * 0.04
    for x, y, known in zip(X, Y, seen, strict=True):
        if known:
            H = P @ P.transpose(0, 2, 1) + np.diag(p.M @ x**2)
            e = y - p.mu @ x - f[:, None] * (p.loadings[:, :, 0] @ x)
            squares = (e * np.linalg.solve(H, e[:, :, None])[:, :, 0]).sum(axis=1)
            mass = mass * np.exp(-squares / 2) / np.sqrt(np.linalg.det(2 * np.pi * H))
            total, mass = total + np.log(mass.sum()), mass / mass.sum()
        mass = move @ mass
    return total


def volatile_sample(T, seed):
    rng, f = (
        np.random.default_rng(seed),
        simulate_varma([np.array([[0.95]])], [], T, seed + 1) * 0.31,
    )
    x, shocks = rng.standard_normal((T, 1)), rng.standard_normal((T, 2))
    sigma = np.exp(f * [0.5, -0.3])
    w = sigma * shocks
    w[:, 1] += (0.5 + 0.4 * f[:, 0]) * w[:, 0]
    return x, (1 + f * [0.6, 0.0]) * x + w, f[:, 0], sigma


def test_the_bound_lies_just_below_the_likelihood():
    x, Y, *_ = volatile_sample(100, 0)
    X, seen = np.column_stack([np.ones(100), x]), np.arange(100) != 30
    arguments = X * seen[:, None], Y * seen[:, None], seen, 1, True, np.arange(2) > 0
    start = Likelihood(*arguments).start(None, np.random.default_rng(0), 0.5)
    fit = VolatileLikelihood(*arguments).smoothed(np.append(start, [0.4, 0.3, -0.2]))
    assert 0 < on_a_grid(fit.params, *arguments[:3]) - fit.loglik < 1.0


@pytest.mark.slow
def test_a_factor_of_volatility_is_recovered():
    x, Y, f, sigma = volatile_sample(400, 0)
    Y[50] = np.nan
    plain, model = (
        sf.FactorTVPRegression(anchors=["0: 0"], n_starts=1, stochastic_volatility=v).fit(x, Y)
        for v in (False, True)
    )
    fits = [np.corrcoef(m.factors_["F1"], f)[0, 1] for m in (plain, model)]
    assert fits[1] > max(fits[0], 0.85)
    slopes = np.polyfit(model.factors_["F1"], np.log(model.volatility_), 1)[0]
    assert_allclose(slopes * model.factors_["F1"].std(), np.array([0.5, -0.3]) * f.std(), atol=0.1)
    assert np.abs(np.log(model.volatility_ / sigma)).to_numpy().mean() < 0.15
    test = sf.likelihood_ratio(plain, model)
    assert test.distribution == "chi2(3)"
    assert test.p_value < 1e-6
    lower, upper = model.forecast([[0.0]], n_draws=4000).bands(0.6827)
    spread = (upper - lower).iloc[0, 0] / 2
    assert spread == pytest.approx(model.volatility_.iloc[-1, 0], rel=0.15)


@pytest.mark.parametrize("constant", [True, False])
def test_a_random_walk_is_recovered(constant):
    rng = np.random.default_rng(0)
    x, f = rng.standard_normal((200, 2)), 2 + 0.1 * rng.standard_normal(200).cumsum()
    y = f * (x @ [1.0, -0.5]) + 0.1 * rng.standard_normal(200)
    model = sf.FactorTVPRegression(anchors=["y: 0"], constant=constant, n_starts=1, unit_root=True)
    model.fit(x, y)
    assert_allclose(model.loadings_["F1"], [0, 1, -0.5], atol=0.06)
    assert np.sqrt(model.factor_covariance_.item()) == pytest.approx(0.1, abs=0.03)
    assert np.abs(model.paths_["y: 0"] - f).mean() < 0.12
    last = model.mean_ + model.loadings_["F1"] * model.factors_["F1"].iloc[-1]
    assert_allclose(model.forecast(np.ones((20, 2))).point, last.sum())


def test_what_the_options_refuse(small):
    X = small[["FEDFUNDS"]][:60]
    with pytest.raises(ValueError, match="at most 3"):
        sf.FactorTVPVAR(4, stochastic_volatility=True).fit(small)
    walks, plain = (sf.FactorTVPVAR(n_starts=1, unit_root=u).fit(X) for u in (True, False))
    with pytest.raises(ValueError, match="models of one kind"):
        sf.likelihood_ratio(walks, plain)


def test_a_further_factor_of_volatility_starts_from_the_smaller_fit(monkeypatch):
    """The climb is cut out, so that the result is its best start."""
    monkeypatch.setattr(volatility, "maximize", lambda f, x, _: Maximum(x, f(x)[0], True))
    x, Y, *_ = volatile_sample(100, 0)
    data, noisy = (np.column_stack([np.ones(100), x]), Y, np.ones(100, bool)), np.arange(2) > 0
    rng, one = np.random.default_rng(0), VolatileLikelihood(*data, 1, True, noisy)
    fewer = np.append(one.start(None, rng, 0.1), [0.5, 0.3, -0.3])
    two = VolatileLikelihood(*data, 2, True, noisy, fewer=fewer)
    found = two.climb(two.start(None, rng, 5.0), 1, [(0, 0)])
    assert found.value == pytest.approx(one(fewer)[0], abs=1.5)
