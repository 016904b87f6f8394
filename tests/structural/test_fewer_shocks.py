import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import kstest
from sklearn.pipeline import make_pipeline

import skfavar as sf

from ..helpers import ols, simulate_varma, standardized

A = np.diag([0.6, 0.3])
TIMING = sf.Timing(["x0", "x1"])


def economy(T, N, seed=0):
    """Two shocks, whose factors and their lags are four static factors. And the loadings."""
    rng, f = np.random.default_rng(seed), simulate_varma([A], [], T + 1, seed + 1)
    L = rng.standard_normal((N, 4))
    L[:2, :2] = [[1, 0], [0.5, 1]]
    X = np.hstack([f[1:], f[:-1]]) @ L.T + 0.5 * rng.standard_normal((T, N))
    return pd.DataFrame(X, columns=[f"x{i}" for i in range(N)]), L


@pytest.fixture(scope="module")
def fitted():
    X = economy(200, 30)[0]
    return make_pipeline(sf.PrincipalFactors(4), sf.FAVAR(1)).fit(X), X


def test_the_true_responses_of_a_dynamic_factor_model_are_recovered():
    X, L = economy(3000, 80)
    model = make_pipeline(sf.PrincipalFactors(4), sf.FAVAR(1)).fit(X)
    svar = sf.identify(model, X, TIMING, n_shocks=2)
    f = np.array([0.0, 1.0, 0.3, 0.09, 0.027])
    true = np.outer(f[1:], L[:, 1]) + np.outer(f[:-1], L[:, 3])
    assert np.abs(svar.irf("x1", 3).point - true).to_numpy().mean() < 0.03
    assert svar.statistics["innovation_share"] > 0.98


def leading_components(model, X):
    F = model[0].transform(X).to_numpy()
    B = ols(F[:-1], F[1:])
    surprises = (F[1:] - B[0] - F[:-1] @ B[1:]) @ ols(F, standardized(X))[1:]
    U, s, _ = np.linalg.svd(surprises, full_matrices=False)
    return U[:, :2], (s[:2] ** 2).sum() / (s**2).sum()


@pytest.mark.parametrize(
    "scheme",
    [
        TIMING,
        sf.LongRun(["x0", "x1"]),
        sf.Signs({"a": {"x0": "+"}, "b": {"x0": "0", "x1": "+"}}, n_draws=20, random_state=0),
    ],
)
def test_shocks_are_mixes_of_the_leading_components(fitted, scheme):
    svar, (U, share) = sf.identify(*fitted, scheme, n_shocks=2), leading_components(*fitted)
    shocks = svar.shocks.to_numpy()
    assert_allclose(U @ (U.T @ shocks), shocks, atol=1e-8)
    assert_allclose(svar.shocks.corr(), np.eye(2), atol=1e-8)
    assert svar.statistics["innovation_share"] == pytest.approx(share)
    parts = svar.historical_decomposition("x5")
    assert_allclose(parts.sum(axis=1), fitted[1]["x5"])
    assert parts["other shocks"].any()
    assert svar.bootstrap(4, random_state=0).n_draws == 4
    assert svar.scenario({"x1": [1.0]}, 2, svar.shock_names[1], n_draws=5).p_value < 1


def test_signs_are_uniform_among_the_leading_shocks(fitted):
    axes = sf.identify(*fitted, TIMING, n_shocks=2).summary().iloc[:, :2].to_numpy()
    signs = sf.Signs({"a": {"x0": "+"}}, n_draws=500, random_state=0)
    draws = sf.identify(*fitted, signs, n_shocks=2).irf("a", 0).draws().to_numpy()
    cosine, sine = np.linalg.lstsq(axes, draws.T, rcond=None)[0]
    assert_allclose(cosine**2 + sine**2, 1)
    assert kstest(np.arctan2(sine, cosine) / np.pi + 0.5, "uniform").pvalue > 0.01


def test_other_models_take_it_with_gaps():
    X, L = economy(150, 16)
    X.iloc[:30, 4] = np.nan
    prior = sf.FAVAR(1, shrinkage=sf.Minnesota(n_draws=5))
    for model in (
        make_pipeline(sf.PrincipalFactors(4), prior),
        sf.DynamicFactors(4, n_starts=1, tol=1e-3),
    ):
        impacts = sf.identify(model.fit(X), X, TIMING, n_shocks=2).summary().iloc[:, :2]
        assert np.abs(impacts - L[:, :2]).to_numpy().mean() < 0.2


def test_what_n_shocks_refuses_and_warns_of(fitted, small):
    model, X = fitted
    assert_allclose(*(sf.identify(model, X, TIMING, n_shocks=q).shocks for q in (None, 4)))
    for scheme, q, message in [
        (TIMING, 1, "must lie from the 2"),
        (TIMING, 5, "must lie from the 2"),
        (sf.Recursive(), 2, "you can name fewer"),
        (sf.Proxy(X["x0"], "x0"), 2, "not with this Proxy"),
        (sf.Timing([["x0", "x1"]]), 2, "without groups"),
        (sf.Signs({"a": {"x0": "0", "x1": "0", "x2": "+"}}), 2, "raise n_shocks"),
    ]:
        with pytest.raises(ValueError, match=message):
            sf.identify(model, X, scheme, n_shocks=q)
    block = sf.FAVAR(block_exogenous=["INDPRO"]).fit(small)
    with pytest.raises(ValueError, match="block_exogenous"):
        sf.identify(block, small, sf.Timing(["INDPRO"]), n_shocks=2)
    with pytest.warns(sf.IdentificationWarning, match="under half"):
        sf.identify(sf.FAVAR().fit(small), small, sf.Timing(["FEDFUNDS"]), n_shocks=1)
