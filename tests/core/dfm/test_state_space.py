"""The banded engine and the model on top of it, against dense Gaussian algebra."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skfavar._core.dfm.diagnostics import innovation_autocovariances
from skfavar._core.dfm.filtering import filtered_factors
from skfavar._core.dfm.layout import Observations
from skfavar._core.dfm.likelihood import Problem
from skfavar._core.dfm.posterior import Posterior
from skfavar._core.linalg import banded
from skfavar._core.linalg.constraints import Constraints
from skfavar._core.statistics.sampling import chain_diagnostics, inverse_wishart

from ...dense import condition, random_case

cases = st.builds(
    random_case,
    seed=st.integers(0, 10_000),
    r=st.integers(1, 3),
    m=st.integers(0, 2),
    p=st.integers(1, 5),
    persistent=st.booleans(),
    kinds=st.lists(st.sampled_from(["last", "mean", "sum", "growth"]), max_size=3),
    gaps=st.sampled_from([0.0, 0.15, 0.6]),
)


@settings(max_examples=80)
@given(cases)
def test_smoother_equals_the_dense_gaussian(case):
    Z, params, spec, kinds = case
    dense, data = condition(Z, params, kinds, spec.n_observed), Observations.of(Z, spec)
    posterior = Posterior(params, data.layout)
    F, _, loglik = posterior.smooth(data)
    assert loglik == pytest.approx(dense.loglik, abs=1e-8)
    assert_allclose(F, dense.factors, atol=1e-9)
    assert_allclose(posterior.complete(data), dense.monthly, atol=1e-9)
    same_period = np.einsum("tatb->tab", dense.factor_covariance)
    assert_allclose(posterior.factor_covariances(), same_period, atol=1e-9)
    assert_allclose(posterior.last_covariance(7), dense.factor_covariance[-7:, :, -7:], atol=1e-9)


@settings(max_examples=40)
@given(cases, st.integers(7, 21))
def test_filter_equals_the_dense_gaussian_of_the_earlier_rows(case, t):
    Z, params, spec, kinds = case
    expected = condition(Z[: t + 1], params, kinds, spec.n_observed).factors[-1]
    assert_allclose(filtered_factors(Z, params, spec)[t], expected, atol=1e-8)


@settings(max_examples=50)
@given(cases)
def test_score_equals_finite_differences(case):
    Z, params, spec, _ = case
    free = Constraints.none(5, spec.k), Constraints.none(spec.k, spec.k * spec.lags)
    problem = Problem(Observations.of(Z, spec), *free, 1e-6)
    x, rng = problem.pack(params), np.random.default_rng(0)
    gradient = problem.evaluate(x).gradient
    for part in problem.split(np.arange(len(x))):
        step = np.zeros(len(x))
        step[part.ravel()] = 1e-6 * rng.standard_normal(part.size)
        slope = (problem.evaluate(x + step).value - problem.evaluate(x - step).value) / 2
        assert gradient @ step == pytest.approx(slope, rel=1e-5, abs=1e-11)


def test_the_steady_state_shortcut_changes_nothing(monkeypatch):
    Z, params, spec, _ = random_case(0, 2, 1, 2, False, [], 0.0, T=400, N=30)
    Z[:20, :5] = Z[-2:, 10:] = np.nan
    Z[-2:, -1] = 1.0
    gaussian, lengths = Posterior(params, Observations.of(Z, spec).layout).gaussian, []
    recursion = banded._takahashi
    monkeypatch.setattr(banded, "_takahashi", lambda U: lengths.append(len(U)) or recursion(U))
    short = gaussian.covariances()
    monkeypatch.setattr(banded, "_STEADY", -1.0)
    assert_allclose(short, gaussian.covariances(), atol=1e-11)
    assert lengths[0] < 150 < lengths[1]


def test_draws_have_the_smoothed_moments():
    Z, params, spec, kinds = random_case(3, 2, 1, 2, True, ["growth"], 0.3)
    dense, data = condition(Z, params, kinds, 1), Observations.of(Z, spec)
    posterior, rng = Posterior(params, data.layout), np.random.default_rng(0)
    draws = np.array([posterior.draw(data, rng)[0].ravel() for _ in range(3000)])
    covariance = dense.factor_covariance.reshape(66, 66)
    spread = np.sqrt(covariance.diagonal().clip(0)) + 1e-6
    assert (np.abs(draws.mean(axis=0) - dense.factors.ravel()) < 4.5 * spread / 3000**0.5).all()
    assert (np.abs(np.cov(draws.T) - covariance) < 0.11 * np.outer(spread, spread)).all()


def test_innovation_moments_equal_the_dense_ones():
    Z, params, spec, kinds = random_case(1, 2, 1, 2, False, [], 0.2)
    dense = condition(Z, params, kinds, 1)
    B = np.eye(66) - sum(np.kron(np.eye(22, k=-1 - j), A) for j, A in enumerate(params.ar))
    f = dense.factors.ravel()
    second = (B @ (np.outer(f, f) + dense.factor_covariance.reshape(66, 66)) @ B.T).reshape(
        22, 3, 22, 3
    )
    expected = [sum(second[t, :, t - i] for t in range(2 + i, 22)) / 20 for i in range(4)]
    assert_allclose(innovation_autocovariances(Z, params, spec, 3), expected, atol=1e-10)


def test_inverse_wishart_has_its_mean():
    rng, scale = np.random.default_rng(0), np.array([[2.0, 1.0], [1.0, 3.0]])
    assert_allclose(
        np.mean([inverse_wishart(15, scale, rng) for _ in range(8000)], 0), scale / 12, rtol=0.04
    )


def test_chain_diagnostics_know_an_autoregression_and_a_stuck_chain():
    from scipy.signal import lfilter

    draws = lfilter(
        [1], [1, -0.8], np.random.default_rng(0).standard_normal((4, 10_000, 3)), axis=1
    )
    draws[0, :, 1] += 4
    draws[:, :, 2] = 1.0
    r_hat, size = chain_diagnostics(draws)
    assert size[0] == pytest.approx(40_000 * 0.2 / 1.8, rel=0.12)
    assert r_hat[0] < 1.01 < 1.3 < r_hat[1]
    assert np.isnan([r_hat[2], size[2]]).all()
