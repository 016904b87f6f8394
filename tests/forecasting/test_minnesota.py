"""The prior of Giannone, Lenza and Primiceri (2015)."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import multigammaln
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

import skfavar as sf

from ..helpers import ols, open_economy, simulate_varma


def levels(T=60, k=3, seed=0):
    rng = np.random.default_rng(seed)
    return 2 + 0.3 * rng.standard_normal((T, k)).cumsum(axis=0) + 0.2 * rng.standard_normal((T, k))


def dense_prior(Z, p, tightness, soc, sur, walks, decay=2):
    """Data and dummies as (X, Y), and the prior's B0, Omega and psi; the constant comes first."""
    T, k = Z.shape
    X = np.column_stack([np.ones(T - p), *(Z[p - s : T - s] for s in range(1, p + 1))])
    Y, y0, psi = Z[p:], Z[:p].mean(axis=0), np.empty(k)
    for j, y in enumerate(Y.T):
        a, b = ols(y[:-1], y[1:])
        psi[j] = ((y[1:] - a - b * y[:-1]) ** 2).sum() / (len(y) - 3)
    omega = np.array([1e7, *(tightness**2 / (s**decay * v) for s in range(1, p + 1) for v in psi)])
    B0 = np.zeros((1 + p * k, k))
    B0[1 : k + 1] = np.diag(walks)
    rows = [(0.0, np.diag(y0)[j] / soc) for j in np.flatnonzero(walks) if soc]
    rows += [(1 / sur, y0 / sur)] if sur else []
    Xd = np.array([[c, *np.tile(y, p)] for c, y in rows]).reshape(-1, 1 + p * k)
    return (X, Y), (Xd, np.array([y for _, y in rows]).reshape(-1, k)), B0, omega, psi


def dense_density(X, Y, B0, omega, psi):
    """Of a matrix t distribution, from its T by T covariance."""
    (T, k), d = Y.shape, Y.shape[1] + 2
    K, R = np.eye(T) + (X * omega) @ X.T, Y - X @ B0
    scale = np.diag(psi) + R.T @ np.linalg.solve(K, R)
    return (
        multigammaln((T + d) / 2, k)
        - multigammaln(d / 2, k)
        - T * k / 2 * np.log(np.pi)
        - k / 2 * np.linalg.slogdet(K)[1]
        + d / 2 * np.log(psi).sum()
        - (T + d) / 2 * np.linalg.slogdet(scale)[1]
    )


def dense_evidence(data, dummies, *prior):
    both = (np.vstack(pair) for pair in zip(data, dummies, strict=True))
    return dense_density(*both, *prior) - dense_density(*dummies, *prior)


def dense_posterior(data, dummies, B0, omega, psi):
    X, Y = (np.vstack(pair) for pair in zip(data, dummies, strict=True))
    V = np.linalg.inv(X.T @ X + np.diag(1 / omega))
    B = V @ (X.T @ Y + B0 / omega[:, None])
    S = np.diag(psi) + (Y - X @ B).T @ (Y - X @ B) + (B - B0).T @ ((B - B0) / omega[:, None])
    return B, V, S, len(X) + len(psi) + 2


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    st.sampled_from([(60, 3, 2), (14, 5, 4), (30, 1, 3)]),  # the second has more slopes than rows
    st.floats(0.02, 3),
    st.none() | st.floats(0.05, 5),
    st.none() | st.floats(0.05, 5),
    st.integers(1, 5),
    st.sampled_from([1, 2]),
)
@pytest.mark.filterwarnings("ignore::skfavar.exceptions.ExplosiveRootWarning")
def test_evidence_and_posterior_equal_dense_computations(shape, tightness, soc, sur, n, decay):
    (T, k, p), walks = shape, np.arange(shape[1]) < n
    Z, named = levels(T, k), np.flatnonzero(walks).tolist()
    options = {"sum_of_coefficients": soc, "single_unit_root": sur, "decay": decay}
    fit = sf.FAVAR(p, shrinkage=sf.Minnesota(tightness, random_walk=named, **options)).fit(Z)
    dense = dense_prior(Z, p, tightness, soc, sur, walks, decay)
    assert fit.log_evidence_ == pytest.approx(dense_evidence(*dense), abs=1e-4)
    B, V, S, dof = dense_posterior(*dense)
    np.testing.assert_allclose(fit.summary()["coef"], B.T.ravel(), atol=1e-7)
    np.testing.assert_allclose(fit.covariance_, S / (dof - k - 1), rtol=1e-7, atol=1e-10)
    errors = np.sqrt(np.outer(S.diagonal() / (dof - k - 1), V.diagonal()))
    np.testing.assert_allclose(fit.summary()["std_error"], errors.ravel(), rtol=1e-6)


def test_the_evidence_grows_by_the_predictive_density_of_a_new_row():
    """This holds the dense formula itself to SciPy's t distribution."""
    data, dummies, *prior = dense_prior(levels(), 2, 0.3, 1.0, 1.0, np.ones(3))
    earlier = tuple(part[:-1] for part in data)
    B, V, S, dof = dense_posterior(earlier, dummies, *prior)
    x, y = (part[-1] for part in data)
    density = stats.multivariate_t(x @ B, S * (1 + x @ V @ x) / (dof - 2), dof - 2).logpdf(y)
    gain = dense_evidence(data, dummies, *prior) - dense_evidence(earlier, dummies, *prior)
    assert gain == pytest.approx(density, abs=1e-5)


def test_the_published_mode(data_dir):
    data = pd.read_csv(data_dir / "studies" / "glp_medium.csv", index_col=0)
    fit = sf.FAVAR(5, shrinkage=sf.Minnesota(random_walk=True)).fit(data.to_numpy())
    chosen = fit.shrinkage_
    found = [chosen.tightness, chosen.single_unit_root, chosen.sum_of_coefficients]
    np.testing.assert_allclose(found, [0.3548, 0.7218, 0.1612], atol=1e-4)
    assert fit.log_posterior_ == pytest.approx(3170.689, abs=1e-3)


def test_the_chosen_numbers_are_a_mode_and_give_the_same_model_again():
    Z = levels(120)
    fit = sf.FAVAR(3, shrinkage=sf.Minnesota(random_walk=True)).fit(Z)
    names = ["tightness", "sum_of_coefficients", "single_unit_root"]
    best = np.array([getattr(fit.shrinkage_, name) for name in names])

    def posterior(values):
        modes, spreads = np.array([0.2, 1, 1]), np.array([0.4, 1, 1])
        scale = (np.sqrt(modes**2 + 4 * spreads**2) - modes) / 2
        hyperprior = stats.gamma(modes / scale + 1, scale=scale).logpdf(values).sum()
        return dense_evidence(*dense_prior(Z, 3, *values, np.ones(3))) + hyperprior

    assert fit.log_posterior_ == pytest.approx(posterior(best), abs=1e-4)
    for change in np.vstack([np.eye(3), -np.eye(3)]):
        assert posterior(best * (1 + 0.03 * change)) < posterior(best)
    again = sf.FAVAR(3, shrinkage=fit.shrinkage_).fit(Z)
    np.testing.assert_array_equal(again.coef_, fit.coef_)
    stationary = sf.FAVAR(shrinkage="auto").fit(np.diff(Z, axis=0)).shrinkage_
    assert stationary.sum_of_coefficients is stationary.single_unit_root is None


def test_draws_have_the_moments_of_the_posterior():
    Z = levels(30, 2)
    prior = sf.Minnesota(0.5, random_walk=True, sum_of_coefficients=1, single_unit_root=1)
    fit = sf.FAVAR(2, shrinkage=prior).fit(Z)
    B, V, S, dof = dense_posterior(*dense_prior(Z, 2, 0.5, 1, 1, np.ones(2)))
    draws = fit._posterior.fit.draws(80_000, np.random.default_rng(0))
    flat = np.hstack([draws.intercept[:, None], draws.coef]).swapaxes(1, 2).reshape(80_000, -1)
    expected = np.kron(S / (dof - 3), V)
    size = np.sqrt(expected.diagonal())
    np.testing.assert_allclose(flat.mean(axis=0), B.T.ravel(), atol=1e-7)
    np.testing.assert_allclose(
        np.cov(flat.T) / np.outer(size, size), expected / np.outer(size, size), atol=0.025
    )
    wishart = stats.invwishart(dof, S)
    np.testing.assert_allclose(draws.covariance.mean(axis=0), wishart.mean(), atol=5e-4)
    np.testing.assert_allclose(draws.covariance.var(axis=0), wishart.var(), rtol=0.06)


def test_the_one_step_band_is_that_of_a_t_distribution():
    Z = pd.DataFrame(levels(16, 2))
    prior = sf.Minnesota(1.0, random_walk=True, sum_of_coefficients=None, single_unit_root=None)
    fit = sf.FAVAR(3, shrinkage=prior).fit(Z)
    B, V, S, dof = dense_posterior(*dense_prior(Z.to_numpy(), 3, 1.0, None, None, np.ones(2)))
    x = np.append(1, Z.to_numpy()[:-4:-1])
    half = stats.t(dof - 1).ppf(0.95) * np.sqrt(S.diagonal() * (1 + x @ V @ x) / (dof - 1))
    assert (half > 1.06 * 1.645 * np.sqrt(fit.covariance_.diagonal())).all()
    fan = sf.forecast_panel(fit, Z, 1, n_draws=40_000, random_state=0)
    for (lower, upper), tolerance in ((fit.forecast_interval(1), 0.04), (fan.bands(), 0.02)):
        np.testing.assert_allclose(upper.iloc[0] - x @ B, half, rtol=tolerance)
        np.testing.assert_allclose(x @ B - lower.iloc[0], half, rtol=tolerance)
    np.testing.assert_allclose(fan.point, fit.forecast(1))


def test_units_and_order_of_the_series_do_not_matter():
    Z, units, prior = levels(80), np.array([1e-3, 1.0, 1e4]), sf.Minnesota(random_walk=True)
    one, other = (sf.FAVAR(4, shrinkage=prior).fit(X) for X in (Z, (Z * units)[:, ::-1]))
    assert other.shrinkage_.tightness == pytest.approx(one.shrinkage_.tightness, rel=1e-3)
    np.testing.assert_allclose(other.forecast(8)[:, ::-1] / units, one.forecast(8), atol=1e-4)


def test_the_evidence_finds_a_distant_lag():
    ar = [0.3 * np.eye(2), np.zeros((2, 2)), 0.5 * np.eye(2)]
    Z = simulate_varma(ar, [], 400, 0)
    assert sf.FAVAR("evidence", shrinkage="auto", max_lags=6).fit(Z).lags_ == 3
    Z[100, 0] = np.nan
    direct = sf.FAVAR("evidence", shrinkage="auto", max_lags=6, method="direct", robust=True)
    assert direct.fit(Z).lags_ == 3


def test_a_wide_var_in_levels_has_the_forecasts_of_its_own_recursion():
    """It is too wide for banded solvers, and has more slopes than rows."""
    Z = levels(70, 30)
    Z[-1, :4] = Z[20, 3] = np.nan
    fit = sf.FAVAR(6, shrinkage=sf.Minnesota(random_walk=True, n_draws=20)).fit(Z)
    path = np.vstack([Z, np.full((3, 30), np.nan)])
    for t in range(len(Z) - 1, len(path)):
        step = fit.intercept_ + sum(A @ path[t - 1 - s] for s, A in enumerate(fit.coef_))
        path[t] = np.where(np.isnan(path[t]), step, path[t])
    np.testing.assert_allclose(fit.forecast(3), path[-3:])
    np.testing.assert_allclose(sf.forecast_panel(fit, Z, 3, n_draws=10).point, path[-3:])
    lower, upper = fit.forecast_interval(3)
    assert ((lower < path[-3:]) & (path[-3:] < upper)).all()


def test_robust_keeps_a_pandemic_out_of_the_prior_and_the_bands():
    calm = levels(240, 4, seed=1)
    wild, prior = calm.copy(), sf.Minnesota(random_walk=True)
    wild[200:203] += np.outer([-12, -6, -2], [1, 2, -1, 1.5])
    truth, plain, held = (
        sf.FAVAR(2, shrinkage=prior, robust=robust).fit(Z)
        for Z, robust in ((calm, False), (wild, False), (wild, True))
    )
    assert (plain.covariance_.diagonal() > 3 * truth.covariance_.diagonal()).all()
    np.testing.assert_allclose(held.covariance_.diagonal(), truth.covariance_.diagonal(), rtol=0.1)
    np.testing.assert_allclose(held.coef_, truth.coef_, atol=0.12)


def test_a_search_reaches_the_prior():
    X = open_economy()[["world", "output", "rate"]].diff()[1:]
    grid = {"shrinkage__tightness": [1e-4, 0.5]}
    model, scoring = sf.FAVAR(2, shrinkage=sf.Minnesota()), sf.forecast_scorer()
    search = GridSearchCV(model, grid, cv=TimeSeriesSplit(2), scoring=scoring).fit(X)
    assert search.best_estimator_.shrinkage_.tightness == 0.5


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"shrinkage": "minnesota"}, "a number, 'auto' or a Minnesota"),
        ({"shrinkage": sf.Minnesota(0)}, "tightness must be at least"),
        ({"shrinkage": sf.Minnesota(sum_of_coefficients=1)}, "Name them in random_walk"),
        ({"shrinkage": sf.Minnesota(random_walk=[7])}, "random_walk names 7"),
        ({"lags": "evidence"}, "needs shrinkage='auto'"),
        ({"lags": 58, "shrinkage": "auto"}, "too short for lags=58"),
        ({"target": "own_lags", "shrinkage": "auto"}, "takes no Minnesota prior"),
    ],
)
def test_refusals(options, text):
    with pytest.raises(ValueError, match=text):
        sf.FAVAR(**options).fit(levels())
