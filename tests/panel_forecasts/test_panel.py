import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from statsmodels.tsa.api import VARMAX

import skfavar as sf

from ..helpers import mixed_panel, ols, policy_model

Z90 = 1.6448536269514722


@pytest.fixture
def model(macro):
    return policy_model(macro).fit(macro.X)


def future(X, steps):
    return pd.date_range(X.index[-1], periods=steps + 1, freq="MS")[1:]


@pytest.mark.parametrize("last", [sf.FAVAR(2), sf.FAVARMA()], ids=repr)
def test_a_plain_model_gives_its_own_forecast(small, last):
    small.iloc[-1, 0] = np.nan
    result = sf.forecast_panel(last.fit(small), small, 6)
    assert result.point.index.equals(future(small, 6))
    assert_allclose(result.point, last.forecast(6))
    assert_allclose(result.bands(0.8), last.forecast_interval(6, 0.8))


def test_a_series_is_loadings_times_factors_plus_its_own_term(model, X):
    F, x = model[0].transform(X).to_numpy(), X["UNRATE"].to_numpy()
    b = ols(F, x)
    e = x - b[0] - F @ b[1:]
    common = b[0] + model[-1].forecast(5).to_numpy() @ b[1:]
    own = e[-1] * (e[1:] @ e[:-1] / (e[:-1] @ e[:-1])) ** np.arange(1, 6)
    assert_allclose(sf.forecast_panel(model, X, 5).point["UNRATE"], common + own)
    white = sf.forecast_panel(model, X, 5, idiosyncratic="white")
    assert_allclose(white.point["UNRATE"], common)
    variance = b[1:] @ model[-1].covariance_ @ b[1:] + e.var(ddof=5)
    assert_allclose(white.bands().upper["UNRATE"].iloc[0], common[0] + Z90 * np.sqrt(variance))


def test_conditioning_equals_the_kalman_smoother(small):
    var = sf.FAVAR(2).fit(small)
    conditions = pd.DataFrame(np.nan, future(small, 8), small.columns)
    conditions.iloc[:4, 2], conditions.iloc[6, 0] = 2.0, -1.0
    root = np.linalg.cholesky(var.covariance_)[np.tril_indices(3)]
    parameters = [*var.intercept_, *np.hstack(var.coef_).ravel(), *root]
    smoothed = VARMAX(np.vstack([small, conditions]), order=(2, 0)).smooth(parameters)
    result = sf.forecast_panel(var, small, 8, conditions)
    assert_allclose(result.point, smoothed.smoothed_state[:3, -8:].T, atol=1e-7)
    variances = np.einsum("iit->ti", smoothed.smoothed_state_cov)[-8:, :3]
    assert_allclose(((result.bands().upper - result.point) / Z90) ** 2, variances, atol=1e-7)


def test_conditioning_on_a_noisy_series_equals_regression_in_the_draws(model, X):
    free = sf.forecast_panel(model, X, 3, n_draws=40_000, random_state=0)._draws.values
    given = free[:, [0, 2], X.columns.get_loc("UMCSENTx")]
    b = ols(given, free[:, 1])
    conditions = pd.DataFrame({"UMCSENTx": [75.0, np.nan, 80.0]}, future(X, 3))
    result = sf.forecast_panel(model, X, 3, conditions)
    assert (abs(result.point.iloc[1] - b.T @ [1, 75, 80]) < 0.06 * free[:, 1].std(axis=0)).all()
    spread = (free[:, 1] - b[0] - given @ b[1:]).std(axis=0)
    assert_allclose((result.bands().upper - result.point).iloc[1] / Z90, spread, rtol=0.03)


@pytest.mark.parametrize("code", [2, 3, 5, 6, 7])
def test_levels_undo_the_codes(macro, code):
    codes = sf.favar_tcodes(macro.tcodes)
    codes["M2SL"] = code
    X = sf.stationarize(macro.data, codes)
    model = policy_model(macro).fit(X)
    plain = sf.forecast_panel(model, X, 6, n_draws=300, random_state=0)
    levels = sf.forecast_panel(
        model, X, 6, tcodes=codes, history=macro.data, n_draws=20_000, random_state=0
    )
    assert_allclose(levels.point, sf.to_levels(plain.point, macro.data, codes))
    width = levels.bands().upper - levels.point
    simulated = np.quantile(levels._draws.values, 0.95, axis=0) - levels.point
    assert_allclose(simulated, width, rtol=0.06)
    by_draw = plain.apply(lambda frame: sf.to_levels(frame[["M2SL"]], macro.data, codes))
    assert_allclose((by_draw.bands().upper - by_draw.point)["M2SL"], width["M2SL"], rtol=0.25)


def test_levels_with_a_ragged_edge_and_a_condition(macro):
    codes, data = sf.favar_tcodes(macro.tcodes), macro.data.copy()
    data.iloc[-2:, data.columns.get_loc("RPI")] = np.nan
    X = sf.stationarize(data, codes)
    model, target = policy_model(macro).fit(X), 1.05 * data["CPIAUCSL"].iloc[-1]
    conditions = pd.DataFrame({"CPIAUCSL": target}, future(X, 12)[-1:])
    result = sf.forecast_panel(model, X, 12, conditions, tcodes=codes, history=data)
    assert_allclose([band["CPIAUCSL"].iloc[-1] for band in result.bands()], target)
    assert np.isfinite(result.point).all().all()
    assert_allclose(result.point["RPI"].iloc[0], macro.data["RPI"].iloc[-1], rtol=0.03)


def test_a_level_published_after_a_gap_anchors_a_twice_differenced_series(macro):
    data = macro.data.copy()
    data.iloc[-2, data.columns.get_loc("CPIAUCSL")] = np.nan
    data.iloc[-1, data.columns.get_loc("CPIAUCSL")] *= 1.02
    X = sf.stationarize(data, macro.tcodes)
    result = sf.forecast_panel(policy_model(macro).fit(X), X, 1, tcodes=macro.tcodes, history=data)
    assert result.point["CPIAUCSL"].iloc[0] > data["CPIAUCSL"].iloc[-1]


def test_bad_requests(model, macro, X):
    codes = sf.favar_tcodes(macro.tcodes)
    with pytest.raises(ValueError, match="history=panel.data"):
        sf.forecast_panel(model, X, 3, tcodes=codes)
    with pytest.raises(ValueError, match="X is not stationarize.*'UNRATE'"):
        sf.forecast_panel(model, X, 3, tcodes=macro.tcodes, history=macro.data)
    with pytest.raises(ValueError, match="outside the forecast from 1985-01-01 to 1985-03-01"):
        sf.forecast_panel(model, X, 3, pd.DataFrame({"FEDFUNDS": 2.0}, future(X, 4)))
    with pytest.raises(ValueError, match="Did you mean 'FEDFUNDS'"):
        sf.forecast_panel(model, X, 3, pd.DataFrame({"FEDFUND": 2.0}, future(X, 3)))
    X["twin"] = X["FEDFUNDS"]
    clash = pd.DataFrame({"FEDFUNDS": 2.0, "twin": 3.0}, future(X, 3))
    with pytest.raises(sf.CollinearityError, match="'twin' at 1985-01-01 is already fixed"):
        sf.forecast_panel(policy_model(macro).fit(X), X, 3, clash)


@pytest.mark.parametrize("ragged", [False, True])
@pytest.mark.parametrize(
    "last",
    [
        sf.FAVAR(2, method="direct"),
        sf.FAVAR(target="loadings"),
        sf.FAVAR("bic", method="direct", target="loadings", idiosyncratic_lags=3),
        sf.FAVAR(target="loadings", idiosyncratic_lags="bic", idiosyncratic_method="direct"),
        sf.FAVARMA(target="loadings", idiosyncratic_lags=0),
    ],
    ids=repr,
)
def test_the_target_has_the_forecast_and_the_interval_of_the_model(X, last, ragged):
    X.iloc[100, X.columns.get_loc("UNRATE")] = 1e3  # y wins over its masked copy
    if ragged:
        X.iloc[-1], X.loc[X.index[-3:], "UNRATE"] = np.nan, np.nan
    model = make_pipeline(sf.OutlierMasker(), sf.PrincipalFactors(3), last).fit(X, X["UNRATE"])
    result = sf.forecast_panel(model, X, 7, n_draws=1)
    assert_allclose(result.point["UNRATE"], last.forecast(7))
    assert_allclose([b["UNRATE"] for b in result.bands(0.8)], last.forecast_interval(7, 0.8))


def test_other_series_take_the_idiosyncratic_lags_of_the_model(X):
    def model(target):
        last = sf.FAVAR(target="loadings", idiosyncratic_lags=3)
        return make_pipeline(sf.PrincipalFactors(3), last).fit(X, X[target])

    panel = sf.forecast_panel(model("INDPRO"), X, 5, n_draws=1).point
    assert_allclose(panel["HOUST"], model("HOUST")[-1].forecast(5))


def test_direct_paths_and_conditions_do_not_depend_on_the_order_of_the_series(small):
    conditions = pd.DataFrame({"FEDFUNDS": [np.nan, np.nan, 2.0]}, future(small, 3))
    one, other = (
        sf.forecast_panel(sf.FAVAR(2, method="direct").fit(X), X, 5, conditions).point
        for X in (small, small.iloc[:, ::-1])
    )
    assert_allclose(one, other[small.columns])


def test_an_override_that_the_panel_forecast_cannot_follow_is_named(small):
    class Floored(sf.FAVAR):
        def forecast(self, steps):
            return super().forecast(steps).clip(0)

    with pytest.warns(sf.PipelineWarning, match="Floored"):
        sf.forecast_panel(Floored().fit(small), small, 2)


@pytest.mark.parametrize(
    "last", [[sf.PrincipalFactors(2), sf.FAVAR()], [sf.DynamicFactors(2)]], ids=repr
)
@pytest.mark.parametrize("n_rows", [177, 178])
@pytest.mark.parametrize(
    "quarters",
    [
        pd.to_datetime(["2004-10-01", "2005-01-01"]),
        pd.to_datetime(["2004-11-15", "2005-02-15"]),
        pd.period_range("2004Q4", periods=2, freq="Q"),
        ["Q4 2004", "Q1 2005"],
        ["Dec 2004", "March 2005"],
    ],
    ids=str,
)
def test_any_date_of_a_quarter_binds_the_quarter(last, n_rows, quarters):
    X, _, quarterly = mixed_panel()
    model, X = clone(make_pipeline(*last)), X[:n_rows]
    model[0].set_params(quarterly=quarterly)
    assumed = pd.DataFrame({"gdp": [4.0, -4.0], "stock": [1.0, 0.0]}, quarters)
    point = sf.forecast_panel(model.fit(X), X, 6, assumed, n_draws=1).point
    assert_allclose(point.loc[["2004-12-01", "2005-03-01"], ["gdp", "stock"]], assumed, atol=1e-9)


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["1985Q1"], "one value for all of 1985Q1"),
        (["April"], "'April', which cannot be read as a date"),
        (["Apr 1985", "1985Q3"], "cannot be read as a date"),
        ([1985.25], "cannot be read as a date"),
    ],
)
def test_conditions_that_name_no_single_month_are_refused(small, labels, message):
    with pytest.raises(ValueError, match=message):
        sf.forecast_panel(sf.FAVAR().fit(small), small, 9, pd.DataFrame({"FEDFUNDS": 2.0}, labels))


@pytest.mark.parametrize("label", ["Mar85", "85Mar", "1Q85", "85Q1"])
def test_conditions_with_short_dates_do_not_bind_the_first_step(small, label):
    with pytest.raises(ValueError, match="cannot be read as a date"):
        sf.forecast_panel(sf.FAVAR().fit(small), small, 9, pd.DataFrame({"FEDFUNDS": 2.0}, [label]))


@pytest.mark.parametrize(("months", "freq"), [(3, "Q"), (12, "Y")])
def test_a_condition_on_an_undeclared_slow_series_binds_the_end_of_its_period(X, months, freq):
    X["slow"] = X["INDPRO"].where(X.index.month % months == 0)
    model = make_pipeline(sf.PrincipalFactors(2), sf.FAVAR()).fit(X)
    periods = pd.period_range("1985-01", periods=2, freq=freq)
    for labels in (periods.to_timestamp(), periods):
        conditions = pd.DataFrame({"slow": [0.04, -0.04]}, labels)
        path = sf.forecast_panel(model, X, 2 * months, conditions, n_draws=2).point["slow"]
        assert_allclose(path.iloc[months - 1 :: months], [0.04, -0.04])


def test_a_dict_of_conditions_starts_in_the_first_period(small):
    var, (first, second) = sf.FAVAR(2).fit(small), small.columns[:2]
    dated = pd.DataFrame({first: [1.0, 2.0, 3.0], second: [0.5, np.nan, np.nan]}, future(small, 3))
    found = sf.forecast_panel(var, small, 5, {first: [1, 2, 3], second: [0.5]})
    assert_allclose(found.point[first].iloc[:3], [1, 2, 3])
    assert_allclose(found.point, sf.forecast_panel(var, small, 5, dated).point)
    with pytest.raises(ValueError, match="outside the forecast"):
        sf.forecast_panel(var, small, 2, {first: [1, 2, 3]})
