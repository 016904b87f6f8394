"""The recursions of the own-lags model, against a scalar simulation of its equations."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skfavar._core.dynamics.own_lags import Drift, Factors, OwnLags, tamed
from skfavar._core.dynamics.predictors import Iterated
from skfavar._core.dynamics.varma import VARMA
from skfavar._core.panel.forecast import covariance_root

T, N, K = 14, 3, 2


def draw(rng):
    def small(*shape):
        return rng.normal(size=shape) / 4

    free, root = np.full(N, np.inf), np.eye(K) + small(K, K)
    drift = Drift(small(N), rng.uniform(0, 0.3, N), free)
    model = OwnLags(
        small(N), small(2, N), small(3, K, N), small(3, N), free, small(K, N),
        rng.uniform(0.5, 2, N), np.ones(N, dtype=int), drift, np.zeros(N), free,
    )  # fmt: skip
    return model, VARMA(np.zeros(K), small(2, K, K), np.zeros((0, K, K)), root @ root.T)


def simulate(model, var, e, v):
    F, X = var.simulate(np.zeros((2, K)), e), np.zeros((T, N))
    for i in range(N):
        g, u, m = [0.0] * 3, [0.0] * 3, model.drift.start[i]
        for t in range(T):
            u.append(model.echo[:, i] @ u[:-4:-1] + model.impact[:, i] @ e[t] + v[t, i])
            common = sum(model.coef[lag, :, i] @ F[t - lag] for lag in range(min(3, t + 1)))
            g.append(model.intercept[i] + model.own[:, i] @ g[:-3:-1] + common + u[-1])
            X[t, i], m = m + g[-1], m + model.drift.gain[i] * g[-1]
    return F, X


def filled(model, var, F, X):
    return model.filled(X, Factors(*var.filter(F, np.zeros(K)), np.zeros(K)))


@given(st.integers(0, 999))
def test_forecasts_are_the_path_without_shocks(seed):
    rng = np.random.default_rng(seed)
    (model, var), e, v = draw(rng), rng.normal(size=(T, K)), rng.normal(size=(T, N))
    e[9:] = v[9:] = v[7:, 0] = 0
    F, X = simulate(model, var, e, v)
    shown = np.where(v == 0, np.nan, X)
    assert_allclose(filled(model, var, np.where(e == 0, np.nan, F), shown), X, atol=1e-12)
    shown[9:] = 99.0  # after the origin
    factors, steps = Factors(F, e, np.zeros(K)), np.array([1, 2, 5])
    found = model.forecast(shown, factors, np.array([8]), F[None, 9:], steps)
    assert_allclose(found[0], X[8 + steps], atol=1e-12)


@given(st.integers(0, 999))
def test_error_covariances_are_those_of_the_filled_values_under_any_gaps(seed):
    rng = np.random.default_rng(seed)
    (model, var), V = draw(rng), 6
    x_gaps, f_gaps = np.zeros((T, N), dtype=bool), np.zeros((T, K), dtype=bool)
    x_gaps[-V:], f_gaps[-V:] = rng.random((V, N)) < 0.6, rng.random((V, K)) < 0.4
    x_gaps[-2:] = f_gaps[-2:] = True
    weights = []
    for unit in np.eye(V * (K + N)).reshape(-1, V, K + N):  # the errors are linear in the shocks
        e, v = np.split(np.pad(unit, ((T - V, 0), (0, 0))), [K], axis=1)
        F, X = simulate(
            model, var, e @ np.linalg.cholesky(var.covariance).T, v * model.variance**0.5
        )
        guess = filled(model, var, np.where(f_gaps, np.nan, F), np.where(x_gaps, np.nan, X))
        weights.append((X - guess)[-V:].T)
    expected = np.einsum("sit,sju->itju", weights, weights)
    joint = Iterated(var, np.zeros(K), 0).joint(np.where(f_gaps, np.nan, F), 0, V)[1]
    root = covariance_root(joint.reshape(V * K, -1)).reshape(V, K, -1)
    common, own = model.errors(np.where(x_gaps, np.nan, X), root, var.ar)
    found = np.einsum("itm,jum->itju", common, common)
    found += np.einsum("itm,jum,ij->itju", own, own, np.eye(N))
    assert_allclose(found, expected, atol=1e-7)


def test_a_spike_is_cut_and_a_lasting_shift_is_believed():
    x = np.array([0, 1, 50, 0, np.nan, 0, 0, 80, 81, 82, 83, 0.0])[:, None]
    found = tamed(x, np.zeros(1), np.full(1, 10.0))[:, 0]
    assert_array_equal(found, [0, 1, 10, 0, np.nan, 0, 0, 10, 10, 82, 83, 0])
