"""Draws mirror the estimator, so that bands mean what they say."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skfavar as sf
from skfavar._core.structural.bias import change_of_basis

from ..helpers import ols, simulate_varma


def spread(estimate, step, series):
    return estimate.draws()[series].xs(step, level=1).std()


def test_the_change_of_basis_is_exact_and_stays_regular_when_a_factor_is_missed():
    rng = np.random.default_rng(0)
    F, H = rng.standard_normal((300, 3)), rng.standard_normal((3, 3))
    assert_allclose(change_of_basis(1 + F @ H.T, F), np.linalg.inv(H), atol=1e-10)
    missed = np.column_stack([rng.standard_normal(300), F[:, 1:]])
    G = change_of_basis(missed, F)
    assert np.linalg.cond(G) < 1.5
    assert_allclose(G[1:], np.eye(3)[1:], atol=1e-10)


def test_bias_correction_keeps_zeros_in_the_autoregression(X):
    model = make_pipeline(sf.PrincipalFactors(3), sf.FAVARMA(form="diagonal_ar")).fit(X)
    svar = sf.identify(model, X, sf.Timing(["INDPRO"]))
    ar = svar.bootstrap(5, bias_correction=True, random_state=0)._draws.system.dynamics.ar
    assert ((ar != 0) == np.eye(3)).all()


@pytest.mark.slow
def test_corrected_bands_vary_with_the_seed_no_more_than_others(bbe):
    X, series = bbe
    factors = sf.PrincipalFactors(5, observed="FYFF", slow=series["slow"].to_numpy(bool))
    svar = sf.identify(make_pipeline(factors, sf.FAVAR(13)).fit(X), X, sf.Recursive())

    def drift(corrected):
        draws = (svar.bootstrap(250, bias_correction=corrected, random_state=s) for s in range(3))
        ends = np.array([d.irf("FYFF").bands() for d in draws])[:, :, 1:]
        return (np.ptp(ends, axis=0) / (ends[:, 1] - ends[:, 0]).mean(axis=0)).mean()

    assert drift(True) < 1.6 * drift(False)


def test_wild_draws_have_the_robust_spread_on_impact():
    rng = np.random.default_rng(0)
    U = rng.standard_normal((1500, 2)) * np.where(np.arange(1500) % 500 < 100, 4.0, 1.0)[:, None]
    X = U @ [[1, 0.5], [0, 1]]
    svar = sf.identify(sf.FAVAR().fit(X), X, sf.Recursive())
    draws, (u, v) = svar.bootstrap(400, method="wild", random_state=0), U.T
    of_slope = np.sqrt(u**2 @ v**2) / (u @ u)  # White (1980)
    of_scale = np.std(u**2) / np.sqrt(4 * u @ u)  # the delta method
    assert spread(draws.irf(0, 0, size=1), 0, 1) == pytest.approx(of_slope, rel=0.12)
    assert spread(draws.irf(0, 0), 0, 0) == pytest.approx(of_scale, rel=0.12)


def test_wild_draws_vary_the_idiosyncratic_variances(X):
    model = make_pipeline(sf.PrincipalFactors(4), sf.FAVAR()).fit(X)
    svar = sf.identify(model, X, sf.Timing(["INDPRO"]))
    iid, wild = (
        svar.bootstrap(100, method=m, random_state=0)._draws.system.loadings.variance.std(axis=0)
        for m in ("iid", "wild")
    )
    assert np.median(wild / iid) == pytest.approx(1, abs=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("shrinkage", [2, 15])
def test_draws_of_a_shrunk_model_have_its_posterior_mean_and_spread(shrinkage):
    X = simulate_varma([np.array([[0.5, 0.2], [0.0, 0.4]])], [], 300, 0, intercept=3.0) * [1, 9]
    var = sf.FAVAR(2, shrinkage=shrinkage).fit(X)
    draws = sf.identify(var, X, sf.Recursive()).bootstrap(600, random_state=0)._draws
    ar = draws.system.dynamics.ar
    errors = var.summary()["std_error"].to_numpy().reshape(2, 5)[:, 1:]
    errors = errors.reshape(2, 2, 2).transpose(1, 0, 2)
    assert_allclose(ar.std(axis=0), errors, rtol=0.12)
    assert (np.abs(ar.mean(axis=0) - var.coef_) < 0.25 * errors).all()
    assert_allclose(draws.system.dynamics.covariance.mean(axis=0), var.covariance_, 0.03, 0.1)


def test_draws_of_a_shrunk_factor_model_surround_its_responses(X):
    model = make_pipeline(sf.PrincipalFactors(4), sf.FAVAR(4, shrinkage=12)).fit(X)
    svar = sf.identify(model, X, sf.Timing(["INDPRO"])).bootstrap(150, random_state=0)
    responses = svar.irf("INDPRO", 3, size=1)
    lower, upper = (bound.loc[1:, "INDPRO"] for bound in responses.bands(0.6))
    assert responses.point.loc[1:, "INDPRO"].between(lower, upper).all()


@pytest.mark.parametrize("rows", [slice(None), slice(60, None), slice(20, 90)], ids=str)
@pytest.mark.parametrize(
    "steps",
    [
        [sf.FAVAR()],
        [sf.OutlierMasker(), sf.PrincipalFactors(2), sf.FAVARMA()],
        [StandardScaler().set_output(transform="pandas"), sf.PrincipalFactors(2), sf.FAVAR()],
        [sf.DynamicFactors(1)],
    ],
    ids=["var", "masked", "scaled", "one-step"],
)
def test_bands_belong_to_the_training_sample_whatever_rows_are_given(X, steps, rows):
    X = X.iloc[:, :5]
    training = X.iloc[10:130]
    model, scheme = clone(make_pipeline(*steps)).fit(training), sf.Timing(["INDPRO"])
    expected, found = (
        sf.identify(model, panel, scheme).bootstrap(4, random_state=0).irf("INDPRO", 3).draws()
        for panel in (training, X.iloc[rows])
    )
    assert_allclose(found, expected, rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize("sign", [-1, 1])
def test_an_event_after_the_training_sample_binds_every_draw(X, sign):
    model = make_pipeline(sf.PrincipalFactors(1), sf.FAVAR()).fit(X[:200])
    X.iloc[250] += sign * 3 * X.std() * X.corrwith(X["INDPRO"])
    scheme = sf.Signs({"s": {}}, events={"s": {X.index[250]: "+"}}, n_draws=5)
    draws = sf.identify(model, X, scheme).bootstrap(30, random_state=0).irf("s", 0).draws()
    assert (sign * draws["INDPRO"] > 0).all()


def persistent_panel(T, seed, rho=0.8):
    """One factor behind six monthly series and a quarterly one, all with AR(1) terms."""
    rng = np.random.default_rng(seed)
    e = lfilter([0.4], [1, -rho], rng.standard_normal((T, 7)), axis=0)
    f = lfilter([1], [1, -0.5], rng.standard_normal((T, 1)), axis=0)
    X = pd.DataFrame(2 + f + e, pd.date_range("1950-01", periods=T, freq="MS"), list("abcdefq"))
    return X.assign(q=X["q"].rolling(3).sum().where(X.index.month % 3 == 0))


@pytest.mark.parametrize("refit_factors", [True, False])
def test_draws_of_a_one_step_model_centre_on_its_persistence(refit_factors):
    X = persistent_panel(300, 0)
    model = sf.DynamicFactors(1, idiosyncratic="ar1", quarterly={"q": "sum"}, n_starts=1).fit(X)
    svar = sf.identify(model, X, sf.Timing(["a"]))
    point = svar._point.system
    draws = svar.bootstrap(20, refit_factors=refit_factors, random_state=0)._draws.system
    assert_allclose(draws.persistence.mean(axis=0), point.persistence, atol=0.05)
    assert_allclose(draws.loadings.variance.mean(axis=0), point.loadings.variance, rtol=0.2)


def test_known_factors_give_least_squares_under_the_restrictions(X):
    X = X[["INDPRO", "PAYEMS", "UNRATE", "IPFINAL", "GS10", "FEDFUNDS"]]
    anchored = sf.Restrictions(anchors={"activity": "INDPRO"})
    model = sf.DynamicFactors(1, observed="FEDFUNDS", restrictions=anchored, tol=1e-10).fit(X)
    svar = sf.identify(model, X, sf.Recursive())
    reduction = svar._reduction
    panel = reduction.panel + np.random.default_rng(0).normal(size=X.shape) * X.std().to_numpy()
    panel[:, -1] = X["FEDFUNDS"]
    system, F = reduction.refit.known(panel, reduction.factors, None)
    assert_allclose(system.loadings.coef[1:5], ols(F, panel[:, 1:5])[1:].T, rtol=1e-3)
    assert_allclose(system.loadings.coef[0], reduction.system.loadings.coef[0])
    draws = svar.bootstrap(5, refit_factors=False, random_state=0).irf("FEDFUNDS", 0).draws()
    assert_allclose(draws["INDPRO"], 0, atol=1e-12)
