import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm
from statsmodels.api import OLS
from statsmodels.tsa.stattools import diebold_mariano_test

import skfavar as sf

Y, A, B = np.random.default_rng(0).normal(size=(3, 90)) * [[1.0], [0.3], [0.6]]


@pytest.mark.parametrize("harvey", [True, False])
@pytest.mark.parametrize("loss", ["mse", "mae"])
@pytest.mark.parametrize(("horizon", "lags"), [(1, None), (12, None), (3, 0)])
def test_diebold_mariano_equals_statsmodels(horizon, lags, loss, harvey):
    ours = sf.diebold_mariano(Y, A, B, horizon=horizon, loss=loss, lags=lags, harvey=harvey)
    theirs = diebold_mariano_test(
        Y, A, B, horizon=horizon, criterion=loss, lags=lags, harvey_adj=harvey
    )
    assert_allclose([ours.statistic, ours.p_value], [theirs.statistic, theirs.pvalue])


def test_clark_west_is_a_regression_of_the_adjusted_difference():
    adjusted = 2 * (Y - B) * (A - B)
    t = OLS(adjusted, np.ones(90)).fit(cov_type="HAC", cov_kwds={"maxlags": 4}).tvalues[0]
    result = sf.clark_west(Y, A, B, lags=4)
    assert_allclose([result.statistic, result.p_value], [t, norm.sf(t)])


def test_equal_forecasts_and_bad_input():
    assert sf.diebold_mariano(Y, A, A).p_value == 1
    assert sf.model_confidence_set(np.column_stack([A, A]), random_state=0)["included"].all()
    with pytest.raises(ValueError, match="forecast is missing at row 0"):
        sf.diebold_mariano(Y, np.append(np.nan, A[1:]), B)
    with pytest.raises(ValueError, match="same dates"):
        sf.clark_west(Y, A[1:], B)


def test_confidence_set_of_two_is_the_normal_test():
    losses = np.random.default_rng(1).normal([0, 0.1], size=(500, 2))
    d = losses[:, 0] - losses[:, 1]
    p = sf.model_confidence_set(losses, block_length=1, n_draws=20_000, random_state=0)["p_value"]
    assert_allclose(sorted(p), [2 * norm.sf(abs(d.mean()) / d.std() * np.sqrt(500)), 1], atol=0.01)


@pytest.mark.slow
def test_confidence_set_keeps_the_best_at_its_level_and_drops_the_worse():
    rng = np.random.default_rng(0)
    sets = np.array(
        [
            sf.model_confidence_set(losses, n_draws=300, random_state=rng)["included"]
            for losses in rng.normal([0, 0, 0, 0.6], size=(400, 300, 4))
        ]
    )
    assert 0.84 < sets[:, :3].all(axis=1).mean() < 0.95
    assert sets[:, 3].mean() < 0.01
