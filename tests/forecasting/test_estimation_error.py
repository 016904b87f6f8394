"""Bands of least squares that allow for the error in its parameters."""

import numpy as np
import pytest
import statsmodels.api as sm

import skfavar as sf

from ..helpers import simulate_varma

AR = [np.array([[0.7, 0.2], [0.0, 0.5]])]
MODELS = {
    "var": (sf.FAVAR, {"lags": 3}),
    "direct": (sf.FAVAR, {"lags": 3, "method": "direct"}),
    "index": (sf.DiffusionIndex, {"factor_lags": 3, "target_lags": 3}),
    "ar": (sf.ARMA, {"ar": 3, "ma": 0, "estimation": "regression"}),
}


def fitted(name, Z, **more):
    kind, options = MODELS[name]
    return kind(**options, **more).fit(Z, Z[:, 0])


@pytest.mark.parametrize("name", MODELS)
def test_one_step_ahead_the_variance_is_that_of_a_regression_s_prediction(name):
    Z = simulate_varma(AR, [], 40, 0)
    Z[-1] += 6  # far from the other rows, where the slopes matter
    used = Z[:, :1] if name == "ar" else Z
    X = sm.add_constant(np.hstack([used[2 - s : len(Z) - s] for s in range(3)]))
    peer = sm.OLS(Z[3:, 0], X[:-1]).fit().get_prediction(X[-1])
    plain, fit = fitted(name, Z), fitted(name, Z, estimation_error=True)
    np.testing.assert_array_equal(fit.forecast(4), plain.forecast(4))
    ahead = fit._ahead(1)
    variance = ahead.weights @ (ahead.spreads**2 + (ahead.means - ahead.mean) ** 2)[:, 0]
    assert variance[0] == pytest.approx(
        peer.se_obs**2, rel=0.08 if len(ahead.weights) > 1 else 1e-9
    )
    assert peer.se_obs**2 > 1.25 * plain._ahead(1).spreads.item() ** 2


def test_a_density_backtest_has_the_same_point_forecasts():
    Z = simulate_varma(AR, [], 60, 1)
    models = {"m": sf.FAVAR(2, estimation_error=True), "plain": sf.FAVAR(2)}
    race = sf.backtest(models, Z, Z[:, 0], [1, 4], 55, density=True)
    table = race.forecasts.set_index(["model", "origin", "horizon"])
    np.testing.assert_allclose(table.loc["m", "forecast"], table.loc["plain", "forecast"])
    assert (table.loc["m", "crps"] != table.loc["plain", "crps"]).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::skfavar.exceptions.ExplosiveRootWarning")
@pytest.mark.parametrize("name", ["var", "direct", "index"])
def test_bands_cover_in_a_short_sample(name):
    hits = np.zeros((2, 4))
    for seed in range(800):
        Z = simulate_varma(AR, [], 44, seed)
        for allowed in (False, True):
            lower, upper = fitted(name, Z[:40], estimation_error=allowed).forecast_interval(4)
            hits[int(allowed)] += (lower < Z[40:, 0]) & (Z[40:, 0] < upper)
    plain, widened = hits.mean(axis=1) / 800
    assert plain < 0.9 - 3 * np.sqrt(0.9 * 0.1 / 800)  # so there is something to mend
    assert plain + 0.04 < widened < 0.92
