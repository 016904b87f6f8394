"""``robust``, ``halflife`` and ``volatility``."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import skfavar as sf

A = np.array([[0.6, 0.2], [-0.1, 0.5]])


def simulate(shocks):
    Z = np.zeros(shocks.shape)
    for t in range(1, len(Z)):
        Z[t] = A @ Z[t - 1] + shocks[t]
    return pd.DataFrame(Z, pd.period_range("1970-01", periods=len(Z), freq="M"), ["a", "b"])


def shocks(n=600, seed=0):
    return np.random.default_rng(seed).standard_normal((n, 2))


@pytest.mark.parametrize(("method", "h"), [("iterated", 1), ("direct", 3)])
def test_halflife_is_weighted_least_squares(method, h):
    Z = simulate(shocks(200))
    Z.iloc[50, 1] = np.nan
    model, w = sf.FAVAR(halflife=30, method=method).fit(Z), 0.5 ** (np.arange(200)[::-1] / 30)
    peer = sm.WLS(
        Z["a"], sm.add_constant(Z.shift(h)).where(Z.notna().all(axis=1)), w, missing="drop"
    ).fit()
    assert model.forecast(h)["a"].iloc[-1] == pytest.approx(peer.params @ [1, *Z.iloc[-1]])
    assert_allclose(model.weights_, w)
    if h == 1:
        assert_allclose(model.summary().loc["a", "coef"], peer.params)
        ratio = model.summary().loc["a", "std_error"] / peer.bse.to_numpy()
        assert_allclose(ratio, ratio.iloc[0])


def test_discounted_standard_errors_are_the_spread_of_the_estimates():
    fits = [sf.FAVAR(halflife=40).fit(simulate(shocks(300, seed))) for seed in range(150)]
    table = np.array([fit.summary().loc[("a", "L1.b"), ["coef", "std_error"]] for fit in fits])
    assert table[:, 1].mean() == pytest.approx(table[:, 0].std(), rel=0.15)
    assert np.mean([fit.covariance_[0, 0] for fit in fits]) == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize("options", [{}, {"lags": "bic"}, {"method": "direct"}, {"shrinkage": 1}])
def test_robust_forgets_a_pandemic_and_leaves_ordinary_data_alone(options):
    calm = simulate(shocks())
    wild = calm.copy()
    wild.iloc[400:403] += np.array([[-40, -30], [25, 30], [15, 0]])
    truth, plain, robust = (
        sf.FAVAR(**options, robust=flag).fit(Z)
        for Z, flag in ((calm, False), (wild, False), (wild, True))
    )
    assert_allclose(robust.forecast_interval(3), truth.forecast_interval(3), atol=0.06)
    assert np.abs(np.subtract(plain.forecast_interval(3), truth.forecast_interval(3))).max() > 1
    assert robust.weights_.iloc[400:403].max() < 0.01
    assert sf.FAVAR(**options, robust=True).fit(calm).weights_.mean() > 0.999


@pytest.mark.parametrize("options", [{}, {"method": "direct"}, {"target": "loadings"}])
def test_bands_follow_recent_volatility_and_the_point_does_not(options):
    Z = simulate(shocks() * np.where(np.arange(600) < 450, 4, 1)[:, None])
    calm, plain, recent = (
        sf.FAVAR(**options, volatility=value).fit(X, X["a"])
        for X, value in ((Z[450:], False), (Z, False), (Z, 18))
    )
    width = [np.subtract(*model.forecast_interval(2)) for model in (calm, plain, recent)]
    assert (width[1] / width[0] > 3).all()
    assert_allclose(width[2], width[0], rtol=0.3)
    assert_allclose(recent.forecast(2), plain.forecast(2))


def test_a_panel_forecast_follows_the_weights_in_its_loadings_and_own_terms(X):
    X = X.iloc[:, ::3]
    wild = X.copy()
    wild.iloc[150] += 30 * X.std() * np.random.default_rng(0).choice([-1, 1], X.shape[1])
    steps = sf.CrossSectionFactors({"all": list(X)})

    def width(data, **options):
        model = make_pipeline(steps, sf.FAVAR(2, **options)).fit(data)
        return np.subtract(*sf.forecast_panel(model, data, 1, n_draws=1).bands()).to_numpy()

    assert np.median(width(wild) / width(X)) > 1.8
    assert np.median(width(wild, robust=True) / width(X)) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"halflife": 0.97}, "A discount factor of 0.97 is halflife=22.8"),
        ({"volatility": -1}, "volatility must be above 0"),
        ({"robust": "yes"}, "robust must be True or False"),
        ({"halflife": 1, "lags": 3}, "count as [23], .* Raise halflife"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        sf.FAVAR(**options).fit(simulate(shocks(100)))


@pytest.mark.parametrize("option", [{"robust": True}, {"halflife": 99}])
def test_identify_refuses_weights_by_name(option):
    Z = simulate(shocks(100))
    with pytest.raises(ValueError, match=f"no FAVAR with {next(iter(option))}"):
        sf.identify(sf.FAVAR(**option).fit(Z), Z, sf.Recursive())
