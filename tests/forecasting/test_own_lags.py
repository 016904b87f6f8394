"""``FAVAR(target="own_lags")``."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline

import skfavar as sf

from ..helpers import mixed_panel


def own(**options):
    return sf.FAVAR(target="own_lags", **options)


def simulate(n, seed=0, echo=0.0):
    """y_t = 1 + 0.7 y_{t-1} + 0.5 f_{t-1} + u_t, where u_t = echo u_{t-12} + 0.6 e_t + v_t."""
    e, v = np.random.default_rng(seed).standard_normal((2, n))
    f, u = lfilter([1], [1, -0.8], e), lfilter([1], [1, *[0] * 11, -echo], 0.6 * e + v)
    y = lfilter([1], [1, -0.7], 1 + 0.5 * np.append(0, f[:-1]) + u)
    return pd.DataFrame({"f": f, "y": y}, pd.period_range("1700-01", periods=n, freq="M"))


def test_without_a_ridge_it_finds_the_true_equation_and_its_bands():
    X = simulate(6000, echo=-0.3)
    model = own(ridge=0, target_lags=1, error_lags=12).fit(X, X["y"])
    found = model.equations().loc["y"]
    assert_allclose(found[["L1.own", "L1.f", "L12.error"]], [0.7, 0.5, -0.3], atol=0.03)
    spread = np.subtract(*model.forecast_interval(2, 0.6827)[::-1]) / 2
    assert_allclose(spread**2, [1.36, 1.36 + 0.49 + (0.42 + 0.5) ** 2], rtol=0.06)


def test_the_ridge_is_that_of_a_dense_computation():
    X = simulate(300)
    found = own(ridge=2, target_lags=1).fit(X, X["y"]).equations().loc["y"]
    Z = ((X - X.mean()) / X.std(ddof=0)).to_numpy()
    D = np.c_[np.ones(299), Z[:-1, ::-1]]
    coef = np.linalg.solve(D.T @ D + np.diag([0, 0, 2 * 299]), D.T @ Z[1:, 1])
    assert_allclose(found[["L1.own", "L1.f"]], coef[1:] * X["y"].std() / X.std()[::-1], rtol=3e-3)


@pytest.mark.parametrize(
    "options", [{}, {"drift": 12, "robust": True, "volatility": 9, "error_lags": 3}]
)
def test_a_target_does_not_depend_on_the_others_or_on_units(options):
    X = simulate(200)
    X.iloc[[50, 198, 199], 1], X.iloc[90, 1] = np.nan, 400
    Y = pd.DataFrame({"z": simulate(200, 1)["y"], "big": 5 - 1e6 * X["y"]})
    alone, among = own(**options).fit(X, X["y"]), own(**options).fit(7 + X[["f"]] / 1e3, Y)
    lower, upper = among.forecast_interval(5)
    assert_allclose((5 - np.c_[upper["big"], lower["big"]].T) / 1e6, alone.forecast_interval(5))


def test_a_drifting_mean_follows_a_shift_and_without_lags_is_exponential_smoothing():
    X = simulate(400)
    X["y"] = X["f"].sample(frac=1, random_state=0).to_numpy() / 4 + (np.arange(400) > 300) * 3
    fixed, drifting = (own(target_lags=0, ridge=1e9, drift=d).fit(X, X["y"]) for d in (False, 10))
    assert_allclose(fixed.forecast(3), X["y"][1:].mean(), atol=1e-6)
    assert_allclose(drifting.forecast(3), X["y"].ewm(halflife=10).mean().iloc[-1], atol=1e-6)
    variance = np.subtract(*drifting.forecast_interval(3)) ** 2
    assert_allclose(variance / variance.iloc[0], 1 + np.arange(3) * (1 - 0.5**0.1) ** 2, rtol=1e-6)


def test_a_wild_value_moves_neither_the_equation_nor_the_forecast_a_year_later():
    X = simulate(600, echo=-0.3)
    wild = X.copy()
    wild.iloc[[200, -12], 1] += 1e4
    for robust in (True, False):
        calm, moved = (
            own(robust=robust, error_lags=12).fit(Z, Z["y"]).forecast(1) for Z in (X, wild)
        )
        assert (abs(moved - calm).item() < 0.3 * 2.5 * 1.2 + 0.3) == robust  # a clipped echo


def test_an_explosive_series_gets_a_unit_root():
    X = simulate(120)
    X["y"] += 1.08 ** np.arange(120)
    path = own().fit(X, X["y"]).forecast(200)
    assert 0.9 < path.iloc[-1] / X["y"].iloc[-1] < 10


@pytest.mark.parametrize("front", [sf.PrincipalFactors(2), PCA(2)], ids=repr)
@pytest.mark.parametrize("form", [pd.DataFrame, np.asarray])
def test_predict_reads_the_target_from_the_panel(X, front, form):
    y = X["INDPRO"].to_numpy()
    model = make_pipeline(front, own()).fit(form(X[:250]), y[:250])
    race = sf.backtest({"m": model}, X, y, 1, X.index[250], refit_every=99)
    assert_allclose(model.predict(form(X[250:])), race.forecasts["forecast"])
    with pytest.warns(sf.HorizonWarning):
        model.fit(X[:250], y[:250] ** 2).predict(X[250:])


@pytest.mark.slow
@pytest.mark.parametrize("n", [240, 241, 242])
def test_a_quarterly_target_has_its_quarters_value_and_gains_from_each_month(n):
    X, _, quarterly = mixed_panel(600, 0)
    y = X[list(quarterly)[-1]]
    model = make_pipeline(sf.PrincipalFactors(2, quarterly=quarterly), own())
    path = model.fit(X[:n], y[:n])[-1].forecast(6)
    assert (path.groupby(path.index.quarter).nunique() == 1).all()
    if n == 240:
        race = sf.backtest({"m": model}, X, y, [1, 3], X.index[300], refit_every=150, density=True)
        assert race.rmse()["m"].is_monotonic_increasing
        assert race.rmse().loc[1, "m"] < 0.7 * y.std()
        assert_allclose(race.coverage(0.8), 0.8, atol=0.09)


def test_short_and_dead_targets_are_named_and_do_not_stop_the_others():
    X = simulate(100)
    Y = X[["y"]].assign(flat=2.0, none=np.nan, new=X["f"][-5:] ** 2)
    with pytest.warns(sf.UnusableSeriesWarning) as caught:
        model = own().fit(X, Y)
    assert [str(w.message)[:14] for w in caught] == ["'flat', 'none'", "'new': fewer t"]
    expected = [own().fit(X, X["y"]).forecast(1).iloc[0], 2, np.nan, Y["new"].mean()]
    assert_allclose(model.forecast(1).iloc[0], expected)
    assert_allclose(model.forecast_interval(1).upper["flat"], 2)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (sf.FAVAR(drift=True), "are for target='own_lags'"),
        (own(method="direct"), "takes method='iterated'"),
        (own(drift=0.97), "discount factor"),
        (own(ridge=-1), "ridge must be at least 0"),
        (sf.FAVARMA(target="own_lags"), "target must be one of"),
    ],
)
def test_bad_arguments(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(simulate(50))


def test_identify_refuses_it_by_name(small):
    with pytest.raises(ValueError, match="no FAVAR with target='own_lags'"):
        sf.identify(own().fit(small), small, sf.Recursive())
