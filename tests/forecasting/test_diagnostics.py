import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import t as student
from statsmodels.tsa.api import VAR

import skfavar as sf
from skfavar._core.dynamics.varma import VARMA
from skfavar._core.statistics.whiteness import exact_innovations

from ..helpers import simulate_varma


def test_the_adjusted_portmanteau_equals_statsmodels(small):
    ours = sf.FAVAR(2).fit(small).portmanteau(10, adjusted=True)
    theirs = VAR(small.to_numpy()).fit(2).test_whiteness(10, adjusted=True)
    assert (ours.statistic, ours.p_value) == pytest.approx((theirs.test_statistic, theirs.pvalue))


def test_a_shrunk_var_is_tested_by_least_squares(small):
    shrunk, plain = (sf.FAVAR(2, shrinkage=s).fit(small).portmanteau() for s in (30, None))
    assert shrunk == plain


def test_gaps_shrink_neither_autocorrelations_nor_the_statistic():
    rng = np.random.default_rng(0)
    Z = simulate_varma([], [np.zeros((2, 2))] * 3 + [0.6 * np.eye(2)], 4000, 0)
    X = np.where(rng.random(Z.shape) < 0.15, np.nan, Z)
    assert_allclose(sf.FAVAR().fit(X).autocorrelations(4).loc[4], 0.6 / 1.36, atol=0.08)
    white = np.where(np.isnan(X), np.nan, rng.standard_normal(X.shape))
    assert sf.FAVAR().fit(white).portmanteau(50).statistic == pytest.approx(197, abs=50)


def test_innovations_after_gaps_are_exactly_white():
    """They are linear in the shocks, so unit shocks give their covariance."""
    ar, ma = np.array([[[0.5, 0.2], [0.0, 0.3]]]), np.array([[[0.6, -0.3], [0.1, 0.4]]] * 2)
    root = np.array([[1.0, 0.0], [0.5, 2.0]])
    process, rows = VARMA(np.zeros(2), ar, ma, root @ root.T), np.array([3, 4, 6, 7, 8, 12, 14])
    paths = process.simulate(np.zeros((1, 2)), np.eye(30).reshape(30, 15, 2) @ root.T)
    U = np.array([exact_innovations(process, Z, rows).ravel() for Z in paths])
    assert_allclose(U.T @ U, np.kron(np.eye(7), process.covariance), atol=1e-10)


def test_errors_of_a_direct_regression_allow_for_the_overlap(small):
    table = sf.DiffusionIndex(horizon=6).fit(small, small["INDPRO"]).summary()
    D = np.column_stack([np.ones(293), small[["CPIAUCSL", "FEDFUNDS", "INDPRO"]][:-6]])
    scores = D * (small["INDPRO"].to_numpy()[6:] - D @ table["coef"])[:, None]
    B, bread = int(0.4 * 293 ** (2 / 3)), np.linalg.inv(D.T @ D)
    waves = (
        np.sqrt(2) * np.cos(np.pi * np.outer(range(1, B + 1), np.arange(0.5, 293)) / 293) @ scores
    )
    errors = np.sqrt((bread @ waves.T @ waves @ bread).diagonal() / B * 293 / 289)
    assert_allclose(table["overlap_std_error"], errors)
    assert_allclose(table["p_value"], 2 * student.sf(table["coef"].abs() / errors, B))
