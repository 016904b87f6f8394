"""A quarterly target on the aggregates of the monthly ones."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

import skfavar as sf
from skfavar._core.dynamics.bridge import fit_bridge
from skfavar._core.panel.aggregation import Aggregation, moving_sum


def panel(n=362, noise=0.3):
    """GDP is the growth of two series that have nothing to do with the factor."""
    rng = np.random.default_rng(0)
    dates = pd.date_range("1980-01", periods=n, freq="MS")
    X = pd.DataFrame(rng.standard_normal((n, 8)), dates).add_prefix("x")
    X.iloc[:, 2:] += 2 * rng.standard_normal((n, 1))
    for t in range(1, n):
        X.iloc[t, :2] += 0.6 * X.iloc[t - 1, :2]
    gdp = moving_sum((X["x0"] - 2 * X["x1"]).to_numpy(), "growth") + noise * rng.standard_normal(n)
    return X.assign(GDP=5 + np.where(dates.month % 3 == 0, gdp, np.nan))


X = panel()


def bridged(bridge=0.001, **options):
    factors = sf.PrincipalFactors(1, quarterly={"GDP": "growth"}, monthly_only=True)
    return make_pipeline(factors, sf.FAVAR(target="own_lags", bridge=bridge, **options))


def test_slopes_and_remainders_are_those_of_a_ridge_without_each_row():
    Y, step = X.to_numpy()[3:], np.array([1] * 8 + [3])
    limits = np.zeros(9), np.full(9, np.inf)
    bridge, R = fit_bridge(Y, step, np.ones(len(Y)), Aggregation({8: "growth"}), 0.5, limits)
    rows = ~np.isnan(Y[:, 8])
    centred = np.pad(Y[:, :8] - Y[:, :8].mean(axis=0), ((4, 0), (0, 0)))
    A, y = moving_sum(centred, "growth")[4:][rows], Y[rows, 8]
    e = y - y.mean()
    rho, remainder = e[1:] @ e[:-1] / (e[:-1] @ e[:-1]), y - A @ bridge.slopes[:8, 0]
    A, y = A[1:] - rho * A[:-1], y[1:] - rho * y[:-1]
    A, scale = A / A.std(axis=0), A.std(axis=0)
    whole = Ridge(0.5 * len(y)).fit(A, y)
    assert_allclose(bridge.slopes[:8, 0] * scale, whole.coef_)
    out = Ridge(0.5 * len(y)).fit(np.delete(A, 7, 0), np.delete(y, 7))
    # The mean counts as known, which is worth one row in 120.
    overfit = (whole.predict(A) - out.predict(A))[7] - (y - out.predict(A))[7] / len(y)
    assert_allclose((R[rows, 8] - remainder)[8], overfit, rtol=0.02)


def test_it_finds_the_series_that_the_factors_miss():
    whole = panel(363)
    known = whole.assign(GDP=whole["GDP"][:-1])
    found, plain = (sf.nowcast(bridged(b).fit(known), known, "GDP") for b in (0.001, None))
    lower, upper = (band.iloc[0, 0] for band in found.bands(0.99))
    assert lower < whole["GDP"].iloc[-1] < upper
    assert 0.25 < (upper - lower) / (2 * 2.576) < 0.4
    assert np.ptp(plain.bands(0.99)) > 10 * (upper - lower)
    slopes = bridged().fit(X, X)[-1].equations().loc["GDP", ["x0.bridge", "x1.bridge", "x2.bridge"]]
    assert_allclose(slopes, [1, -2, 0], atol=0.05)


@pytest.mark.parametrize("options", [{}, {"robust": True, "drift": True, "volatility": True}])
def test_predict_forecast_and_the_panel_forecast_agree(options):
    ragged = X.copy()
    ragged.iloc[-6:-4, 0] = np.nan
    model = bridged(horizon=2, **options).fit(ragged[:-4], ragged[:-4])
    fan = sf.forecast_panel(model, ragged[:-4], 7)
    assert_allclose(fan.point, model[-1].forecast(7))
    assert_allclose(fan.bands(), model[-1].forecast_interval(7))
    with pytest.warns(sf.exceptions.LookAheadWarning):  # of the first row
        predicted = model.predict(ragged[-4:])
    for end in (-3, -2):
        expected = sf.forecast_panel(model, ragged[:end], 2).point.iloc[-1]
        assert_allclose(predicted.iloc[end + 1], expected)


def test_the_quarter_is_the_aggregate_of_its_months_in_every_draw_and_under_conditions():
    exact = panel(noise=0.01)
    exact.iloc[-1, 1] = np.nan
    model = bridged(1e-6).fit(exact)
    dates = pd.to_datetime(["2010-04", "2010-09"])
    assumed = pd.DataFrame({"x0": [4.0, np.nan], "GDP": [np.nan, 20.0]}, dates)
    for conditions in (None, assumed):
        fan = sf.forecast_panel(model, exact, 10, conditions, n_draws=4000, random_state=0)
        draws = fan.draws().to_numpy().reshape(4000, 10, -1)
        implied = 5 + moving_sum((draws[..., 0] - 2 * draws[..., 1]).T, "growth")
        assert_allclose(draws[:, [6, 9], -1], implied[[6, 9]].T, atol=0.1)
        spread = (fan.bands(0.6827).upper - fan.point)["GDP"]
        assert_allclose(draws[..., -1].std(axis=0), spread, rtol=0.04, atol=1e-6)


def test_later_rows_change_no_forecast():
    model = bridged(robust=True).fit(X[:300], X[:300])
    changed = X.copy()
    changed.iloc[331:] += 3
    one, other = (model.predict(data[300:])["GDP"] for data in (X, changed))
    assert ((one == other) == (np.arange(300, len(X)) <= 331)).all()


def test_short_and_constant_series_and_bad_arguments():
    odd = X.assign(GDP=X["GDP"][-40:], x3=X["x3"][-2:], x4=1.0)
    with pytest.warns(sf.exceptions.UnusableSeriesWarning):
        one, other = (sf.nowcast(bridged(b).fit(odd), odd, "GDP").point for b in (1, None))
    assert_allclose(one, other)
    odd["GDP"] = X["GDP"]
    with pytest.warns(sf.exceptions.UnusableSeriesWarning):
        assert np.isfinite(sf.nowcast(bridged().fit(odd), odd, "GDP").bands()).all()
    with pytest.raises(ValueError, match="bridge"):
        bridged(0).fit(X)
    with pytest.raises(ValueError, match="bridge are for"):
        sf.FAVAR(bridge=1).fit(X[["x0"]])


@pytest.mark.parametrize("n", [10, 20, 60])
def test_a_series_that_has_barely_begun_gets_little_weight(n):
    """Its aggregates vary in few rows, which must not make them look small and so precious."""
    late = X.assign(x7=X["x7"][-n:], GDP=X["GDP"] + X["GDP"].std() * np.cos(np.arange(len(X))))
    slopes = bridged(1.0).fit(late, late)[-1].equations().loc["GDP"]
    noise = slopes[[f"x{i}.bridge" for i in range(2, 7)]]  # of whole series that matter as little
    assert abs(slopes.get("x7.bridge", 0.0)) < noise.abs().max()


def test_a_series_that_has_run_wild_for_months_moves_the_quarter_no_further():
    """Bank reserves did in 2008. The series' own forecast believes a lasting shift."""

    def given(shift):
        wild = X.copy()
        wild.iloc[-4:, 7] += shift
        wild.loc["2009-12", "GDP"] = np.nan
        model = sf.default_forecaster(quarterly={"GDP": "growth"}).fit(wild)
        return sf.nowcast(model, wild, "GDP").point["GDP"]

    assert_allclose(given(5000.0), given(500.0), atol=0.01)
