import numpy as np
import pytest
from numpy.testing import assert_allclose

import skfavar as sf
from skfavar._core.affine.smoothing import smoothed_states

from ..dense import path_covariance

N = [1, 12, 36, 60]


@pytest.fixture(scope="module")
def curve():
    return sf.make_yield_curve(260, random_state=3)


def fit(X, y, **options):
    return sf.AffineTermStructure(N, 2, n_starts=1, **options).fit(X, y)


@pytest.mark.slow
@pytest.mark.parametrize("rows", [slice(110, None), slice(150)], ids=["late", "early"])
@pytest.mark.parametrize("options", [{}, {"method": "chen_scott", "short_rate": "regression"}])
def test_a_short_series_gives_the_estimates_of_its_periods(curve, rows, options):
    short = fit(curve.X[rows], curve.y[rows], **options)
    with pytest.warns(sf.UnusableSeriesWarning, match="inflation.* 110 of 260 periods"):
        model = fit(curve.X[rows].reindex(curve.X.index), curve.y, **options)
    assert model.loglik_ == pytest.approx(short.loglik_, abs=1e-3)
    assert_allclose(model.loadings_, short.loadings_, atol=2e-3)
    assert_allclose(model.term_premia()[rows], short.term_premia(), atol=0.03)
    assert (model.fitted_yields_ - curve.y).abs().mean().max() < 0.1


@pytest.mark.parametrize("options", [{"lags": 2}, {"method": "chen_scott"}], ids=str)
def test_the_yields_in_a_gap_do_not_shape_the_estimates(curve, options):
    X, other = curve.X.copy(), curve.y.copy()
    X[100:160] = np.nan
    other[100:160] += [3.0, 2.0, 1.0, 0.0]
    with pytest.warns(sf.UnusableSeriesWarning, match="inflation"):
        one, two = (fit(X, y, **options) for y in (curve.y, other))
    assert_allclose(one.loadings_, two.loadings_)
    assert one.error_sd_.max() < 0.1


def test_a_ragged_edge_is_inferred_without_a_warning(curve):
    X = curve.X.copy()
    X[:12] = X[-2:] = np.nan
    whole, model = fit(curve.X, curve.y), fit(X, curve.y)
    assert model.forecast(1).point.index.equals(whole.forecast(1).point.index)
    assert_allclose(model.fitted_yields_[-2:], curve.y[-2:], atol=0.15)
    with pytest.raises(ValueError, match="not of the same observations"):
        sf.likelihood_ratio(model, whole)


def test_the_smoother_equals_the_dense_one():
    rng, T = np.random.default_rng(0), 12
    Phi, H = np.array([[0.7, 0.2], [-0.1, 0.5]]), np.array([[1.0, 0.0], [0.5, 1.0], [1.0, -2.0]])
    variances, Y = np.array([0.0, 0.3, 0.1]), rng.standard_normal((T, 3))
    Y[rng.random(Y.shape) < 0.4] = Y[4] = np.nan
    seen, S = ~np.isnan(Y.ravel()), path_covariance(Phi[None], np.eye(2), T)
    D = np.kron(np.eye(T), H)[seen]
    gain = np.linalg.solve(D @ S @ D.T + np.diag(np.tile(variances, T)[seen]), D @ S).T
    means, last = smoothed_states(Phi, np.eye(2), H, variances, Y)
    assert_allclose(means.ravel(), gain @ Y.ravel()[seen], atol=1e-10)
    assert_allclose(last, (S - gain @ D @ S)[-2:, -2:], atol=1e-10)
