import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VARMAX

import skfavar as sf
from skfavar._core.dynamics.varma import VARMA, spectral_radius

from ..helpers import ols, simulate_varma

FULL_AR, FULL_MA = np.array([[0.5, -0.3], [0.4, 0.3]]), np.array([[0.5, 0.3], [-0.3, 0.4]])
TRUTH = {
    "diagonal_ma": (FULL_AR, np.diag([0.7, 0.5])),
    "final_ma": (FULL_AR, 0.7 * np.eye(2)),
    "diagonal_ar": (np.diag([0.7, 0.4]), FULL_MA),
    "final_ar": (0.6 * np.eye(2), FULL_MA),
}
SIGMA = np.array([[1.0, 1.0], [1.0, 4.0]])
each = pytest.mark.parametrize("form", TRUTH)


def sample(form, T, seed):
    A, B = TRUTH[form]
    process = VARMA(np.array([1.0, -2.0]), A[None], B[None], SIGMA)
    U = np.random.default_rng(seed).standard_normal((T + 100, 2)) @ np.linalg.cholesky(SIGMA).T
    return process.simulate(np.zeros((1, 2)), U)[100:]


def error(model, form):
    return np.ravel([model.ar_coef_[0], model.ma_coef_[0]]) - np.ravel(TRUTH[form])


@each
def test_three_steps_equal_a_dense_computation(form):
    Z, n = sample(form, 300, 0), 6
    units = np.eye(4).reshape(4, 2, 2)
    bases = {"diagonal": units[[0, 3]], "final": [np.eye(2)]}
    kind, side = form.split("_")
    ar, ma = (bases[kind] if side == part else units for part in ("ar", "ma"))

    def regressors(t, U):
        return np.column_stack(
            [np.eye(2), *(E @ Z[t - 1] for E in ar), *(E @ U[t - 1] for E in ma)]
        )

    def gls(V, Y, U):
        W = np.linalg.inv(U.T @ U)
        return np.linalg.solve(np.einsum("tia,ij,tjb", V, W, V), np.einsum("tia,ij,tj", V, W, Y))

    def matrices(gamma):
        return np.tensordot(gamma[2 : 2 + len(ar)], ar, 1), np.tensordot(gamma[-len(ma) :], ma, 1)

    lags = np.column_stack([np.ones(300 - n), *(Z[n - j : -j] for j in range(1, n + 1))])
    U = np.vstack([np.zeros((n, 2)), Z[n:] - lags @ ols(lags[:, 1:], Z[n:])])
    second = gls(np.array([regressors(t, U) for t in range(n + 1, 300)]), Z[n + 1 :], U)
    B = matrices(second)[1]
    U, X, W = np.zeros((3, 300, 2))
    V = np.zeros((300, 2, len(second)))
    for t in range(1, 300):
        U[t] = Z[t] - regressors(t, U) @ second
        X[t], W[t], V[t] = Z[t] - B @ X[t - 1], U[t] - B @ W[t - 1], regressors(t, U) - B @ V[t - 1]
    third = gls(V, U + X - W, U)
    for gamma, third_step in ((second, False), (third, True)):
        model = sf.FAVARMA(form=form, long_lags=n, third_step=third_step).fit(Z)
        assert_allclose([model.ar_coef_[0], model.ma_coef_[0]], matrices(gamma), atol=1e-9)
        assert_allclose(model.intercept_, gamma[:2], atol=1e-8)


@each
def test_errors_shrink_as_the_sample_grows(form):
    short, long = (
        np.std([error(sf.FAVARMA(form=form).fit(sample(form, T, s)), form) for s in range(8)])
        for T in (300, 10_000)
    )
    assert long < min(0.02, short / 3)


@each
def test_gaps_cost_only_their_rows(form):
    Z = sample(form, 10_000, 0)
    Z[::200, 0] = Z[3000:3500] = np.nan
    assert np.abs(error(sf.FAVARMA(form=form).fit(Z), form)).max() < 0.06


@each
def test_criterion_finds_the_orders(form):
    fits = (sf.FAVARMA("auto", ma="auto", form=form).fit(sample(form, 5000, s)) for s in range(20))
    assert sum((fit.ar_orders_, fit.ma_orders_) == ((1, 1), (1, 1)) for fit in fits) >= 19


def test_orders_by_equation():
    Z = simulate_varma([FULL_AR], [np.diag([0.6, 0.0]), np.diag([0.4, 0.0])], 5000, 0)
    model = sf.FAVARMA("auto", ma="auto").fit(Z)
    assert (model.ar_orders_, model.ma_orders_) == ((1, 1), (2, 0))
    assert_allclose(sf.FAVARMA(1, ma=[2, 0]).fit(Z).ma_coef_, model.ma_coef_)
    Z = simulate_varma([np.diag([0.5, 0.7]), np.diag([-0.4, 0.0])], [FULL_MA], 5000, 0)
    assert sf.FAVARMA("auto", ma="auto", form="diagonal_ar").fit(Z).ar_orders_ == (2, 1)
    with pytest.raises(ValueError, match="only with form='diagonal_ar'"):
        sf.FAVARMA([1, 2]).fit(Z)
    with pytest.raises(ValueError, match="3 orders for the 2 equations"):
        sf.FAVARMA(ma=[1, 1, 1]).fit(Z)


@pytest.mark.slow
@each
def test_intervals_cover_and_the_third_step_helps(form):
    covered, second, third = [], [], []
    A, B = TRUTH[form]
    truth = {(i, f"L1.{j}"): A[i, j] for i in range(2) for j in range(2)}
    truth |= {(i, f"L1.e({j})"): B[i, j] for i in range(2) for j in range(2)}
    truth |= {(0, "const"): 1.0, (1, "const"): -2.0}
    for seed in range(400):
        Z = sample(form, 1000, seed)
        model = sf.FAVARMA(form=form).fit(Z)
        table = model.summary()
        covered.append(
            abs(table["coef"] - [truth[i] for i in table.index]) < 1.96 * table["std_error"]
        )
        third.append(error(model, form))
        second.append(error(sf.FAVARMA(form=form, third_step=False).fit(Z), form))
    coverage = np.mean(covered, axis=0)
    assert ((coverage > 0.91) & (coverage < 0.98)).all(), coverage
    assert np.mean(np.square(third)) < 0.85 * np.mean(np.square(second))


@pytest.mark.parametrize("form", ["diagonal_ma", "final_ma"])
def test_without_ma_it_is_the_var(form, small):
    ours, var = sf.FAVARMA(3, ma=0, form=form).fit(small), sf.FAVAR(3).fit(small)
    assert_allclose(ours.forecast_interval(6), var.forecast_interval(6))
    assert_allclose(ours.summary(), var.summary(), rtol=1e-7)


@pytest.mark.filterwarnings("ignore:Estimation of VARMA")
def test_forecasts_and_responses_equal_varmax_at_equal_parameters():
    Z = sample("diagonal_ar", 400, 0)
    ours = sf.FAVARMA(form="diagonal_ar").fit(Z)
    root = np.linalg.cholesky(ours.covariance_)[np.tril_indices(2)]
    parameters = [*ours.intercept_, *ours.ar_coef_.ravel(), *ours.ma_coef_.ravel(), *root]
    theirs = VARMAX(Z, order=(1, 1)).smooth(parameters)
    future = theirs.get_forecast(6)
    assert_allclose(ours.forecast(6), future.predicted_mean, rtol=1e-6)
    assert_allclose(np.hstack(ours.forecast_interval(6)), future.conf_int(alpha=0.1), rtol=1e-6)
    responses = sf.identify(ours, Z, sf.Recursive()).irf(0, 8).point
    assert_allclose(responses, theirs.impulse_responses(8, 0, orthogonalized=True), atol=1e-9)


@pytest.mark.filterwarnings("ignore::skfavar.ExplosiveRootWarning")
@each
@given(seed=st.integers(0, 10**6), q=st.integers(1, 2))
def test_ma_part_is_invertible_even_for_overdifferenced_data(form, seed, q):
    Z = np.diff(np.random.default_rng(seed).normal(size=(70, 2)), n=q, axis=0)
    model = sf.FAVARMA(ma=q, form=form).fit(Z)
    assert spectral_radius(-model.ma_coef_) < 1
    assert np.isfinite(model.predict(Z)).all()


def test_an_explosive_ar_part_warns():
    with pytest.warns(sf.ExplosiveRootWarning):
        sf.FAVARMA().fit(simulate_varma([np.diag([1.02, 0.5])], [0.3 * np.eye(2)], 200, 0))
