"""Draws mirror the estimator, so that bands mean what they say."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import skfavar as sf
from skfavar._core.bias import change_of_basis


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
