import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.decomposition import FactorAnalysis

import skfavar as sf

from ..helpers import assert_same_up_to_sign, standardized


def paths(T, N):
    rng = np.random.default_rng(0)
    noise = rng.standard_normal((T, N)) * rng.uniform(0.5, 1.5, N)
    return rng.standard_normal((T, 2)) @ rng.standard_normal((2, N)) + noise


@pytest.mark.parametrize("shape", [(150, 10), (25, 40)])
def test_the_static_analysis_equals_that_of_scikit_learn(shape):
    Z = standardized(paths(*shape))
    ours = sf.PathFactors(2, method="static").fit(3 * Z + 1)
    peer = FactorAnalysis(2, tol=1e-9, svd_method="lapack").fit(Z)
    assert ours.loglik_ == pytest.approx(peer.score(Z) * len(Z))
    assert_allclose(ours.noise_variance_, peer.noise_variance_, atol=1e-4)
    assert_same_up_to_sign(ours.loadings_, peer.components_.T, 1e-3)
    assert_same_up_to_sign(ours.factors_, peer.transform(Z), 1e-3)


def test_what_the_static_analysis_refuses_and_warns_of():
    X, model = paths(150, 10), sf.PathFactors(2, method="static")
    with pytest.raises(ValueError, match="more parameters"):
        model.fit(X[:, :4])
    with pytest.warns(sf.VarianceFloorWarning):
        model.fit(np.hstack([X, X[:, :1]]))
    with pytest.warns(sf.UnusableSeriesWarning):
        assert not model.fit(np.hstack([X, np.ones((150, 1))])).loadings_.iloc[-1].any()
    X[3, 1] = np.nan
    with pytest.raises(ValueError, match="takes no gaps"):
        model.fit(X)
