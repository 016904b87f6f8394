from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag, solve_discrete_lyapunov
from scipy.stats import multivariate_normal

import skfavar as sf
from skfavar._core.affine.search import regression_start
from skfavar.datasets._yields import _MODEL
from skfavar.term_structure._inputs import YieldSample
from skfavar.term_structure._specification import build_likelihood, specified, state_names

from ..helpers import simulate_varma

N = [1, 12, 36, 60]
TRUE = replace(_MODEL, Phi=_MODEL.Phi + np.array([[0, 0, -0.06], [0, 0, 0], [0.15, 0, 0]]))


def sample(T, seed, model=TRUE):
    states = simulate_varma([model.Phi], [], T, seed, model.Sigma @ model.Sigma.T)
    A, B = model.yields(np.array(N))
    noise = 0.05 * np.random.default_rng(seed + 1000).standard_normal((T, 4))
    return pd.DataFrame({"inflation": states[:, 0]}), pd.DataFrame(
        A + states @ B.T + noise, None, N
    )


def fit(X, y, **options):
    return sf.AffineTermStructure(N, 2, n_starts=1, **options).fit(X, y)


@pytest.mark.parametrize(("method", "lags"), [("kalman", 2), ("chen_scott", 1)])
def test_the_joint_likelihood_and_states_equal_dense_ones(method, lags):
    T, rng, curve = 30, np.random.default_rng(0), sf.make_yield_curve(30, random_state=1)
    X, Y = np.hstack([curve.X, rng.standard_normal((T, 1))]), curve.y.to_numpy().copy()
    Y[5:8, 1] = np.nan
    given = sf.AffineTermStructure(N, 2, lags, method=method, periods_per_year=12, feedback=True)
    data, shocks = YieldSample(None, np.arange(T), 0, Y, X), pd.Index(["a", "b", "u", "v"])
    plain = build_likelihood(given, data, np.array(N), shocks, None)
    likelihood = specified(given, plain, data, state_names(shocks, 2, lags))
    x = regression_start(likelihood, rng)
    value, gradient, x = likelihood.evaluate(x + 0.01 * rng.standard_normal(len(x)))
    model, variances = likelihood.unpack(x)
    variances[[0, 3]] *= method == "kalman"

    # Each state as its mean plus weights on the first latent state and the later shocks
    (A, B), K = model.yields(np.array(N)), len(model.Phi)
    mean, weights = np.zeros((T, K)), np.zeros((T, K, 4 * T - 2))
    mean[0, :-2], own = likelihood.macro[0], model.Phi[-2:, -2:]
    weights[0, -2:, :2] = np.linalg.cholesky(solve_discrete_lyapunov(own, np.eye(2)))
    for t in range(1, T):
        mean[t], weights[t] = model.Phi @ mean[t - 1], model.Phi @ weights[t - 1]
        weights[t, :, 4 * t - 2 : 4 * t + 2] = model.Sigma
    H, errors = np.vstack([B, np.eye(2, K)]), np.hstack([Y - A, likelihood.macro[:, :2]])
    errors[0, 4:] = np.nan
    errors = (errors - mean @ H.T).ravel()
    seen, G = ~np.isnan(errors), (H @ weights).reshape(6 * T, -1)
    S = (G @ G.T + block_diag(*[np.diag([*variances, 0, 0])] * T))[np.ix_(seen, seen)]
    assert value == pytest.approx(multivariate_normal(cov=S).logpdf(errors[seen]), abs=1e-5)
    states = mean + weights @ (G[seen].T @ np.linalg.solve(S, errors[seen]))
    assert_allclose(likelihood.states(x)[0], states[:, -2:], atol=1e-5)
    slopes = [(likelihood(x + h)[0] - likelihood(x - h)[0]) / 2e-7 for h in 1e-7 * np.eye(len(x))]
    assert_allclose(gradient, slopes, rtol=1e-4, atol=1e-2)


@pytest.mark.slow
def test_feedback_is_recovered_and_tested():
    X, y = sample(600, 0)
    X.iloc[-1] = y.iloc[40:50, 2] = np.nan
    wide, narrow = (fit(10 * X, y, feedback=True, zeros=z) for z in (None, "feedback"))
    truth = {
        ("transition of inflation", "inflation"): 0.9,
        ("transition of inflation", "latent2"): -0.6,
        ("transition of latent2", "inflation"): 0.015,
        ("impact on inflation", "inflation"): 4.5,
    }
    found = wide.summary().loc[list(truth)]
    assert ((found["coef"] - list(truth.values())).abs() < 3 * found["std_error"]).all()
    assert (found["z"].abs() > 3).all()
    test = sf.likelihood_ratio(narrow, wide)
    assert (test.distribution, test.p_value < 1e-6) == ("chi2(4)", True)
    B = TRUE.yields(np.array(N))[1]
    assert_allclose(wide.irf("latent2", 12).point, TRUE.responses(12)[:, :, 2] @ B.T, atol=0.04)
    assert wide.forecast(3).bands().lower.notna().all().all()
    with pytest.raises(ValueError, match="not of the same observations"):
        sf.likelihood_ratio(fit(10 * X, y), wide)


@pytest.mark.slow
def test_elimination_finds_the_true_zeros_of_the_other_parameters():
    model = replace(_MODEL, Phi=np.diag([0.9, 0.97, 0.8]), delta_1=np.array([0.0, 0.25, 0.4]))
    X, y = sample(500, 2, model)
    start = sf.AffineTermStructure(N, 2, n_starts=1)
    pruned = start.pruned(X, y, 0.01, parameters="all")
    assert set(pruned.zeros) == {("short rate", "inflation"), ("transition of latent2", "latent1")}
    assert "price of inflation" not in pruned.summary().index
    assert not pruned.loadings_["inflation"].any()
    assert sf.likelihood_ratio(pruned, start.fit(X, y)).p_value > 0.01


@pytest.mark.slow
def test_a_zero_is_tested_as_its_z_statistic_says():
    y = sample(200, 0, _MODEL)[1]
    key = ("transition of latent2", "latent1")
    free, fixed = fit(None, y), fit(None, y, zeros=[key])
    assert list(free.summary().index.difference(fixed.summary().index)) == [key]
    z = free.summary().loc[key, "z"]
    assert sf.likelihood_ratio(fixed, free).statistic == pytest.approx(z**2, rel=0.25)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"feedback": True, "short_rate": "regression"}, "short_rate='likelihood'"),
        ({"feedback": True}, "only at its ends, and it has one at 20"),
        ({"zeros": "feedback"}, "Set that too"),
        ({"zeros": [("transition of latent1", "latent1")]}, "list of pairs from"),
        ({"zeros": [("short rate", "latent1"), ("short rate", "latent2")]}, "no latent state"),
    ],
)
def test_what_is_refused(options, message):
    X, y = sample(60, 0)
    X.iloc[20] = np.nan
    with pytest.raises(ValueError, match=message):
        fit(X, y, **options)
