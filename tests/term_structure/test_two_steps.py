import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

import skfavar as sf
from skfavar._core.affine.search import regression_start

CURVE = sf.make_yield_curve(400, random_state=4)


def fit(X=CURVE.X, **options):
    return sf.AffineTermStructure([1, 12, 36, 60], 2, n_starts=1, **options).fit(X, CURVE.y)


def test_a_price_of_macro_risk_has_the_error_of_the_macro_var():
    """Since ``lambda = (Phi - Phi_Q) / sigma``, and the yields all but fix Phi_Q."""
    var = sf.FAVAR().fit(CURVE.X)
    expected = var.summary()["std_error"].iloc[1] / np.sqrt(var.covariance_.item())
    free, key = fit(), ("price of inflation", "inflation")
    assert free.summary().loc[key, "std_error"] == pytest.approx(expected, rel=0.05)
    test = sf.likelihood_ratio(fit(zero_prices=[("inflation", "inflation")]), free)
    assert test.statistic == pytest.approx(free.summary().loc[key, "z"] ** 2, rel=0.1)


@pytest.mark.filterwarnings("ignore::skfavar.ConvergenceWarning")
def test_the_macro_coefficients_have_their_covariance_and_gradient():
    X = CURVE.X.assign(other=CURVE.states["latent2"])
    steps = fit(X, lags=2, max_iter=1)._fit
    peer = VAR(((X - X.mean()) / X.std(ddof=0)).to_numpy()).fit(2)
    assert_allclose(steps.estimate[:8], peer.params[1:].T.ravel())
    assert_allclose(np.linalg.inv(steps.precision).diagonal(), peer.stderr[1:].T.ravel() ** 2)
    x = np.append(steps.estimate[:8], regression_start(steps.second, np.random.default_rng(0)))
    slopes = [
        (steps.likelihood(x + h)[0] - steps.likelihood(x - h)[0]) / 2e-7
        for h in 1e-7 * np.eye(8, len(x))
    ]
    assert_allclose(steps.likelihood(x)[1][:8], slopes, rtol=1e-4, atol=1e-2)
