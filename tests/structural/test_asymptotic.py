"""Bands of responses by the delta method."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm
from sklearn.pipeline import make_pipeline
from statsmodels.tsa.api import VAR

import skfavar as sf

NAMES = ["INDPRO", "CPIAUCSL", "FEDFUNDS"]


@pytest.fixture(scope="module")
def panel():
    return sf.make_macro_panel(200, random_state=0)


def errors(estimate):
    return ((estimate.bands(0.9).upper - estimate.point) / norm.ppf(0.95)).to_numpy()


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_a_plain_var_has_the_standard_errors_of_statsmodels(panel, trend):
    X = panel.X[NAMES]
    svar = sf.identify(sf.FAVAR(3, trend=trend).fit(X), X, sf.Recursive())
    peer = VAR(X.to_numpy()).fit(3, trend=trend).irf(10)
    for j, shock in enumerate(NAMES):
        own = errors(svar.irf(shock, 10, asymptotic=True))
        assert_allclose(own, peer.stderr(orth=True)[:, :, j], rtol=1e-4, atol=1e-9)
    levels = sf.identify(sf.FAVAR(3, trend=trend).fit(X), X, sf.Timing(NAMES), dict.fromkeys(X, 2))
    own = errors(levels.irf("INDPRO", 10, asymptotic=True))
    assert_allclose(own, peer.cum_effect_stderr(orth=True)[:, :, 0], rtol=1e-4)


def test_a_scaled_shock_has_the_error_of_a_regression_slope(panel):
    X = panel.X[NAMES]
    svar = sf.identify(sf.FAVAR(1).fit(X), X, sf.Recursive())
    S = VAR(X.to_numpy()).fit(1).sigma_u
    slope_errors = np.sqrt((S.diagonal() - S[0] ** 2 / S[0, 0]).clip(0) / ((len(X) - 1) * S[0, 0]))
    found = errors(svar.irf("INDPRO", 0, size=2, asymptotic=True))[0]
    assert_allclose(found, 2 * slope_errors, rtol=1e-4, atol=1e-7)


def test_draws_serve_differences_joint_bands_and_pickles(panel):
    X = panel.X.iloc[:, :12].assign(FEDFUNDS=panel.X["FEDFUNDS"])
    model = make_pipeline(sf.PrincipalFactors(2, observed="FEDFUNDS"), sf.FAVAR(2)).fit(X)
    svar = sf.identify(model, X, sf.Timing([*X.columns[:2], "FEDFUNDS"]))
    one, three = (svar.irf("FEDFUNDS", 6, size, asymptotic=True) for size in (1, 3))
    assert_allclose(errors(three - one)[1:], 2 * errors(one)[1:], rtol=0.12)
    assert (one.bands(joint=True).upper > one.bands().upper)[1:].all(axis=None)
    assert_allclose(errors(pickle.loads(pickle.dumps(one))), errors(one))
    with pytest.raises(ValueError, match="do not belong together"):
        one - svar.bootstrap(10, random_state=0).irf("FEDFUNDS", 6)
    later = sf.identify(model, X[100:], svar.scheme).irf("FEDFUNDS", 6, 1, asymptotic=True)
    assert_allclose(errors(later), errors(one), atol=1e-7)


def test_gaps_and_a_dummy_that_stands_still_lose_only_their_rows(panel):
    X = panel.X[NAMES].copy()
    X.iloc[:40, 0] = np.nan
    plain = sf.identify(sf.FAVAR(2).fit(X[40:]), X[40:], sf.Recursive())
    X["dummy"] = 0.0
    with pytest.warns(UserWarning, match="dummy"):
        svar = sf.identify(sf.FAVAR(2, exogenous=["dummy"]).fit(X), X, sf.Recursive())
    found, expected = (errors(s.irf("INDPRO", 6, asymptotic=True)) for s in (svar, plain))
    assert_allclose(found[:, :3], expected, rtol=1e-4)


def test_other_models_and_schemes_are_refused_by_name(panel):
    X = panel.X[NAMES]
    for model, scheme, cause in [
        (sf.FAVARMA(1, ma=1), sf.Recursive(), "moving-average"),
        (sf.FAVAR(shrinkage=2), sf.Recursive(), "shrinkage"),
        (sf.FAVAR(block_exogenous=["INDPRO"]), sf.Recursive(), "block_exogenous"),
        (sf.FAVAR(), sf.Proxy(panel.shocks["FEDFUNDS"], "FEDFUNDS"), "weak_instrument"),
        (sf.FAVAR(), sf.Signs({"FEDFUNDS": {"FEDFUNDS": "+"}}, n_draws=5), "use bootstrap"),
    ]:
        with pytest.raises(ValueError, match=f"asymptotic=True.*{cause}"):
            sf.identify(model.fit(X), X, scheme).irf("FEDFUNDS", asymptotic=True)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", [sf.Timing, sf.LongRun])
def test_errors_match_the_spread_over_samples_when_loadings_identify(scheme):
    rng, points, reported = np.random.default_rng(0), [], []
    L = np.array([[1, 0], [0, 1], [1, 0.3], [0.4, 1], [1, -1]])
    for _ in range(150):
        F = rng.standard_normal((400, 2))
        for t in range(1, 400):
            F[t] += np.array([[0.5, 0.1], [-0.2, 0.4]]) @ F[t - 1]
        X = pd.DataFrame(
            F @ L.T + rng.standard_normal((400, 5)) * [0, 0, 1, 1, 1], None, [*"abcde"]
        )
        model = make_pipeline(sf.CrossSectionFactors({"A": ["a"]}, observed="b"), sf.FAVAR(1)).fit(
            X
        )
        irf = sf.identify(model, X, scheme(["c", "d"])).irf("d", 2, asymptotic=True)
        points.append(irf.point[["a", "b", "e"]])
        reported.append(errors(irf)[:, [0, 1, 4]])
    assert_allclose(np.mean(reported, axis=0), np.std(points, axis=0), rtol=0.18)
