import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

import skfavar as sf
from skfavar._core.dfm.diagnostics import factor_surprises, simulate_panel
from skfavar._core.dfm.parameters import Parameters, Specification
from skfavar._core.statistics.whiteness import weighted_terms

from ..dense import path_covariance
from ..helpers import mixed_panel

SPEC = Specification(1, 1, 2, persistent=True)
PARAMS = Parameters(
    np.array([[1.0, 0.3], [0.5, -1.0], [-0.8, 0.0]]),
    np.array([1.0, 2.0, 0.5]),
    np.array([0.6, 0.0, -0.3]),
    np.array([[[0.5, 0.3], [-0.2, 0.6]], [[0.2, 0.0], [0.1, 0.1]]]),
    np.array([[1.0, 0.4], [0.4, 0.8]]),
)


def panel_covariance(T):
    L = np.kron(np.eye(T), np.vstack([PARAMS.loadings, [0, 1]]))
    S, lag = L @ path_covariance(PARAMS.ar, PARAMS.covariance, T) @ L.T, np.arange(T)
    for i, (R, rho) in enumerate(zip(PARAMS.variances, PARAMS.persistence, strict=True)):
        S[i::4, i::4] += R / (1 - rho**2) * rho ** np.abs(lag - lag[:, None])
    return S


def test_surprises_are_uncorrelated_and_have_their_covariances():
    """They are linear in the panel, so the columns of its root give their exact covariance."""
    T = 10
    gaps = np.random.default_rng(0).random((T, 4)) < 0.3
    gaps[5] = True
    panels = np.linalg.cholesky(panel_covariance(T)).T.reshape(-1, T, 4)
    found = [factor_surprises(np.where(gaps, np.nan, Z), PARAMS, SPEC) for Z in panels]
    W, V = np.array([w for w, _ in found]), found[0][1]
    expected = np.einsum("ts,tab->tasb", np.eye(T), V)
    assert_allclose(np.einsum("nta,nsb->tasb", W, W), expected, atol=1e-10)


def test_equal_weights_give_the_adjusted_statistic_of_statsmodels(small):
    peer = VAR(small.to_numpy()).fit(2)
    terms, ranks = weighted_terms(peer.resid, np.tile(np.diag([1, 2, 3.0]), (297, 1, 1)), 9)
    assert terms.sum() == pytest.approx(peer.test_whiteness(9, adjusted=True).test_statistic)
    assert ranks.tolist() == [9] * 9


def test_a_missing_lag_is_found_behind_noise_and_gaps():
    rng = np.random.default_rng(1)
    X = sf.make_favarma(400, 12, ar=[0.0], ma=[0.9], random_state=1).X
    X = X.mask(rng.random(X.shape) < 0.3)
    assert sf.DynamicFactors(n_starts=1).fit(X).portmanteau(6).p_value < 0.01


def test_simulated_panels_have_the_covariance_of_the_model():
    rng, S = np.random.default_rng(2), panel_covariance(3)
    draws = np.array([simulate_panel(PARAMS, SPEC, 3, rng).ravel() for _ in range(3000)])
    assert (np.abs(np.cov(draws.T) - S) < 0.09 * np.sqrt(np.outer(*[S.diagonal()] * 2))).all()


def test_numbers_of_factors_are_compared_by_simulation():
    X, _, quarterly = mixed_panel(90)
    one, two = (
        sf.DynamicFactors(r, quarterly=quarterly, n_starts=1, tol=1e-4).fit(X) for r in (1, 2)
    )
    drawn = one._draw_panel(np.random.default_rng(0))
    pd.testing.assert_frame_equal(drawn.isna(), X.isna(), check_freq=False)
    assert_allclose(drawn.mean(), X.mean(), atol=X.std().max())
    test, plain = (sf.likelihood_ratio(one, two, n_draws=n) for n in (4, 0))
    assert (test.p_value, test.distribution) == (0.2, "4 simulated panels")
    assert (plain.statistic, plain.distribution[:4]) == (test.statistic, "chi2")
