import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.base import clone

import skfavar as sf
from skfavar._core.dynamics.smoothing import smooth
from skfavar._core.dynamics.varma import VARMA, spectral_radius
from skfavar._core.structural.bias import without_bias

from ..helpers import ols, policy_model, simulate_varma
from .test_schemes import every_draw


@pytest.fixture(scope="module")
def svar(macro):
    return sf.identify(policy_model(macro).fit(macro.X), macro.X, sf.Recursive())


def test_shocks_are_white_dated_and_near_the_truth(svar, macro):
    shocks = svar.shocks
    assert shocks.index.equals(macro.X.index[2:])
    assert_allclose(shocks.T @ shocks / (len(shocks) - 9), np.eye(4), atol=1e-9)
    assert shocks["FEDFUNDS"].corr(macro.shocks["FEDFUNDS"]) > 0.9


def test_structural_factors_have_the_shocks_as_innovations(svar, X):
    F = svar.factors
    assert_allclose((F - sf.FAVAR(2).fit(F).predict(F)).iloc[2:], svar.shocks, atol=1e-9)
    assert_allclose(svar.correlations.loc["GS10"], F.corrwith(X["GS10"]))
    assert_allclose(svar.marginal_r2.iloc[:, 0], svar.correlations.iloc[:, 0] ** 2, atol=1e-12)
    two = np.column_stack([np.ones(len(F)), F.iloc[:, :2]]) @ ols(F.iloc[:, :2], X["GS10"])
    assert svar.marginal_r2.loc["GS10"].iloc[:2].sum() == pytest.approx(
        two.var() / X["GS10"].var(ddof=0)
    )


def test_a_counterfactual_equals_running_the_var_without_the_shocks(small):
    var = sf.FAVAR(2).fit(small)
    svar = sf.identify(var, small, sf.Recursive())
    shocks, Z = svar.shocks, small.to_numpy().copy()
    shocks.loc["1970":"1971", "FEDFUNDS"] = 0.0
    for t, u in enumerate(shocks.to_numpy() @ np.linalg.cholesky(var.covariance_).T, 2):
        Z[t] = var.intercept_ + var.coef_[0] @ Z[t - 1] + var.coef_[1] @ Z[t - 2] + u
    assert_allclose(svar.counterfactual(["FEDFUNDS"], "1970", "1971"), Z, atol=1e-10)
    with pytest.raises(ValueError, match="No period of the sample"):
        svar.counterfactual("FEDFUNDS", "2050")


def test_gaps_stay_gaps(X, macro):
    X.iloc[100] = X.iloc[:20, 0] = np.nan
    svar = sf.identify(policy_model(macro).fit(X), X, sf.Recursive())
    assert list(svar.shocks.index[svar.shocks.isna().any(axis=1)]) == list(X.index[100:103])
    assert_allclose(
        svar.historical_decomposition("INDPRO").sum(axis=1, skipna=False), X["INDPRO"], atol=1e-12
    )
    assert svar.counterfactual("F1").isna().equals(X.isna())


def test_every_output_has_a_plot(svar):
    assert len(svar.plot_shocks()) == len(svar.plot_factors()) == 4
    assert len(svar.plot_marginal_r2(["INDPRO", "GS10"])[0].patches) == 8
    line = svar.plot_historical_decomposition("GS10", "1970", "1974")[0].lines[0]
    assert len(line.get_ydata()) == 60
    assert len(svar.plot_counterfactual(["GS10"], "FEDFUNDS", "1970", "1971")[0].lines) == 2
    both = {"a": svar.irf("F1"), "b": svar.bootstrap(5, random_state=0).irf("F2")}
    assert len(sf.plot_responses(both, ["INDPRO"])[0].collections) == 1


def test_expanding_responses_equal_refitting(macro, X):
    paths = sf.expanding_responses(
        policy_model(macro), X, sf.Recursive(), "FEDFUNDS", ["1975", "1980"], steps=6
    )
    early = X.loc[:"1975"]
    expected = sf.identify(policy_model(macro).fit(early), early, sf.Recursive()).irf("FEDFUNDS", 6)
    assert_allclose(paths[pd.Timestamp("1975-12-01")].point, expected.point, atol=1e-12)


def test_bias_correction_removes_the_known_bias_of_an_autoregression():
    X = simulate_varma([np.array([[0.7]])], [], 80, 0)
    var = sf.FAVAR().fit(X)
    svar, rho = sf.identify(var, X, sf.Recursive()), var.coef_.item()
    plain, corrected = (
        svar.bootstrap(1500, bias_correction=flag, random_state=0)._draws.system.dynamics.ar.mean()
        for flag in (False, True)
    )
    bias = -(1 + 3 * rho) / 80  # Kendall (1954)
    assert plain == pytest.approx(rho + bias, abs=0.008)
    assert corrected == pytest.approx(rho - bias, abs=0.012)


def test_bias_correction_stops_short_of_a_unit_root():
    process = VARMA(np.ones(1), np.full((1, 1, 1), 0.98), np.zeros((0, 1, 1)), np.eye(1))
    corrected = without_bias(process, np.full((1, 1, 1), -0.05))
    assert 0.99 < spectral_radius(corrected.ar) < 1
    assert corrected.mean() == pytest.approx(process.mean())


def test_wild_and_block_draws_keep_changing_volatility():
    rng = np.random.default_rng(0)
    e = rng.standard_normal(1500) * np.where(np.arange(1500) // 100 % 5 == 0, 5.0, 1.0)
    X = e[:, None]
    svar = sf.identify(sf.FAVAR().fit(X), X, sf.Recursive())
    robust = np.sqrt((e[1:] ** 2) @ e[:-1] ** 2) / (e @ e)  # White (1980)
    spreads = {
        m: svar.bootstrap(300, method=m, random_state=0)._draws.system.dynamics.ar.std()
        for m in ("iid", "wild", "block")
    }
    assert spreads["iid"] == pytest.approx(1500**-0.5, rel=0.15)
    assert spreads["wild"] == pytest.approx(robust, rel=0.15)
    assert spreads["block"] > 1.3 * spreads["iid"]


def test_latent_shocks_keep_their_sign_and_fixed_factors_narrow_nothing_else(svar):
    for options in ({}, {"refit_factors": False}, {"bias_correction": True}):
        point, *draws = every_draw(svar.bootstrap(150, random_state=0, **options).irf("F1", 0))
        scale = svar._reduction.panel.std(axis=0)
        assert min(np.vdot(draw / scale, point / scale) for draw in draws) > 0


def test_draws_and_simulated_panels_are_labelled(svar, X):
    responses = svar.bootstrap(5, random_state=0).irf("F1", 3)
    assert_allclose(responses.draws().groupby("step").quantile(0.95), responses.bands(0.9).upper)
    panel = svar.simulate(random_state=0)
    assert panel.index.equals(X.index)
    assert (panel.std() / X.std()).median() == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("last", [sf.FAVAR(3), sf.FAVARMA()], ids=["var", "varma"])
def test_without_any_shock_a_panel_with_gaps_follows_its_forecast(small, last):
    small.loc["1970"] = small.iloc[200, 0] = small.iloc[-1, 1:] = np.nan
    model = clone(last).fit(small)
    svar = sf.identify(model, small, sf.Recursive())
    calm = svar.counterfactual(svar.shock_names, "1965").loc["1970":]
    assert_allclose(
        (calm - sf.forecast_panel(model, small[:"1964"], 240).point).fillna(0), 0, 0, 1e-6
    )
    assert np.ptp(svar.historical_decomposition("FEDFUNDS")["initial"].iloc[-130:]) < 1e-3


@given(st.integers(0, 1000), st.integers(0, 2))
def test_smoothed_innovations_equal_dense_conditioning(seed, q):
    rng, T = np.random.default_rng(seed), 12
    units, root = np.array([1e-3, 50.0]), rng.standard_normal((2, 2)) + 3 * np.eye(2)
    ar, ma = (0.25 * rng.standard_normal((n, 2, 2)) * units[:, None] / units for n in (2, q))
    process = VARMA(units, ar, ma, root @ root.T * np.outer(units, units))
    start, basis = np.tile(2 * units, (2, 1)), np.eye(2 * T).reshape(-1, T, 2)
    mean = process.simulate(start, np.zeros((T, 2)))
    effects = (
        ((process.simulate(start, basis @ root.T * units) - mean) / units).reshape(2 * T, -1).T
    )
    Z = mean + units * (effects @ rng.standard_normal(2 * T)).reshape(T, 2)
    seen = rng.random((T, 2)) < 0.7
    shocks = np.linalg.pinv(effects[seen.ravel()]) @ ((Z - mean) / units)[seen]
    filled, U = smooth(process, np.where(seen, Z, np.nan), 2 * units)
    assert_allclose(U / units, shocks.reshape(T, 2) @ root.T, atol=1e-6)
    assert_allclose((filled - mean) / units, (effects @ shocks).reshape(T, 2), atol=1e-6)


def test_the_wrong_panel_or_codes_are_noticed(macro):
    model, levels = policy_model(macro).fit(macro.X), macro.data.iloc[1:]
    with pytest.warns(sf.UnitsWarning, match="20 standard deviations"):
        sf.identify(model, levels, sf.Recursive())
    X = macro.X.assign(trend=np.sin(np.arange(299) / 20))
    with pytest.warns(sf.UnitsWarning, match="'trend' is differenced"):
        sf.identify(
            policy_model(macro).fit(X), X, sf.Recursive(), dict.fromkeys(X, 1) | {"trend": 2}
        )
    with pytest.raises(TypeError, match="Pass its .data"):
        sf.stationarize(macro, macro.tcodes)


def test_expanding_responses_match_y_by_date(small):
    X, y = small[["INDPRO"]], small["FEDFUNDS"]
    found = [
        sf.expanding_responses(sf.FAVAR(), X, sf.Recursive(), "FEDFUNDS", "1975", y=given)
        for given in (y, y[::-1])
    ]
    assert_allclose(*(paths.popitem()[1].point for paths in found))
