import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.fft import dct
from scipy.signal import lfilter
from scipy.stats import norm
from scipy.stats import t as student
from statsmodels.api import OLS
from statsmodels.tsa.stattools import diebold_mariano_test

import skfavar as sf

Y, A, B = np.random.default_rng(0).normal(size=(3, 90)) * [[1.0], [0.3], [0.6]]


@pytest.mark.parametrize("harvey", [True, False])
@pytest.mark.parametrize("loss", ["mse", "mae"])
@pytest.mark.parametrize(("horizon", "lags"), [(1, None), (12, 11), (3, 0)])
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


@pytest.mark.parametrize(("n", "horizon", "df"), [(90, 2, 8), (90, 12, 3), (40, 1, 4), (30, 24, 1)])
def test_the_default_is_a_t_test_on_the_slowest_cosines(n, horizon, df):
    y, a, b = Y[:n], A[:n], B[:n]
    for test, d, sides in (
        (sf.diebold_mariano, (y - a) ** 2 - (y - b) ** 2, 2),
        (sf.clark_west, 2 * (y - b) * (a - b), 1),
    ):
        waves = dct(d, norm="ortho")
        t = waves[0] / np.sqrt(np.mean(waves[1 : df + 1] ** 2))
        result = test(y, a, b, horizon=horizon)
        p_value = sides * student(df).sf(abs(t) if sides == 2 else t)
        assert_allclose([result.statistic, result.p_value], [t, p_value])
        assert result.distribution == f"t({df})"


def test_confidence_set_of_two_is_the_cosine_test():
    losses = np.column_stack([Y - A, Y - B]) ** 2
    table = sf.model_confidence_set(losses, horizon=6, n_draws=50_000, random_state=0)
    expected = sf.diebold_mariano(Y, A, B, horizon=6).p_value
    assert_allclose(table["p_value"], [1, expected], atol=0.003)


def errors(rng, shape, horizon, persistence=0.0):
    """Of forecasts ``horizon`` steps ahead, along the last axis."""
    shocks = rng.normal(size=(*shape[:-1], shape[-1] + 60))
    return lfilter(np.ones(horizon), [1, -persistence], shocks)[..., 60:]


def test_persistent_one_step_losses_get_the_cosines():
    a, b = errors(np.random.default_rng(0), (2, 120), 1, 0.9)
    assert sf.diebold_mariano(np.zeros(120), a, b).distribution == "t(9)"


CASES = [(40, 1, 0), (120, 1, 0), (120, 1, 0.8), (120, 12, 0), (240, 12, 0), (240, 24, 0)]


@pytest.mark.slow
@pytest.mark.parametrize(("n", "horizon", "persistence"), CASES)
def test_each_test_rejects_five_percent_of_true_nulls(n, horizon, persistence):
    rng, zero = np.random.default_rng(0), np.zeros(n)
    pairs = errors(rng, (4000, 2, n), horizon, persistence)
    idle = 0.3 * errors(rng, (4000, n), 2 * horizon, persistence)
    equal = [sf.diebold_mariano(zero, a, b, horizon=horizon).p_value for a, b in pairs]
    nested = [
        sf.clark_west(y, f, zero, horizon=horizon).p_value
        for y, f in zip(pairs[:, 0], idle, strict=True)
    ]
    sets = [
        sf.model_confidence_set(e.T**2, horizon=horizon, n_draws=500, random_state=rng)
        for e in errors(rng, (4000, 4, n), horizon, persistence)
    ]
    sizes = [np.mean(np.less(p, 0.05)) for p in (equal, nested, [s["p_value"].min() for s in sets])]
    assert min(sizes) > 0.03
    assert max(sizes) < 0.07
