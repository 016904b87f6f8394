"""Trends and exogenous columns."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.ensemble import VotingRegressor
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from statsmodels.tsa.api import ARIMA, VAR, AutoReg

import skfavar as sf
from skfavar.exceptions import CollinearityError, UnusableSeriesWarning

from ..helpers import open_economy

DATA = open_economy()
PAST, FUTURE = DATA[:-12], DATA[-12:]
VARIABLES, KNOWN = ["world", "output", "rate"], ["oil", "strike"]
TRENDS = pytest.mark.parametrize("trend", ["n", "c", "ct"])
MODELS = {
    "var": sf.FAVAR(2),
    "direct": sf.FAVAR("bic", method="direct", max_lags=3),
    "loadings": sf.FAVAR(target="loadings"),
    "bayesian": sf.FAVAR(2, shrinkage="auto"),
    "varma": sf.FAVARMA(),
    "arma": sf.ARMA(),
    "ar": sf.ARMA(2, ma=0, estimation="regression"),
    "arma by regression": sf.ARMA(estimation="regression"),
    "index": sf.DiffusionIndex(target_lags="bic"),
    "index by estimator": sf.DiffusionIndex(estimator=LinearRegression()),
}
EACH = pytest.mark.parametrize("name", MODELS)


def model(name, **options):
    return clone(MODELS[name]).set_params(**{"trend": "ct", "exogenous": KNOWN} | options)


@TRENDS
@pytest.mark.parametrize("known", [[], KNOWN])
def test_a_var_equals_statsmodels(trend, known):
    X, later = PAST[VARIABLES + known], FUTURE[known] if known else None
    ours = sf.FAVAR(2, trend=trend, exogenous=known).fit(X)
    peer = VAR(X[VARIABLES], X[known] if known else None).fit(2, trend=trend)
    for column, expected in (("coef", peer.params), ("std_error", peer.stderr)):
        table = ours.summary()[column].unstack("equation")
        assert set(table.index) == set(expected.index)
        np.testing.assert_allclose(table.loc[expected.index, VARIABLES], expected, rtol=1e-8)
    np.testing.assert_allclose(ours.covariance_, peer.sigma_u)
    path, *bounds = peer.forecast_interval(X[VARIABLES].values[-2:], 12, 0.1, later)
    np.testing.assert_allclose(ours.forecast(12, exogenous=later), path)
    np.testing.assert_allclose(ours.forecast_interval(12, exogenous=later), bounds)
    np.testing.assert_allclose(ours.predict(X)[2:], peer.fittedvalues, atol=1e-9)
    responses = sf.identify(ours, X, sf.Recursive()).irf("output", 10).point
    np.testing.assert_allclose(responses, peer.irf(10).orth_irfs[:, :, 1], atol=1e-12)
    test, expected = ours.granger_causality("rate", "output"), peer.test_causality("output", "rate")
    assert test.statistic == pytest.approx(expected.test_statistic)
    assert ours.portmanteau(8).statistic == pytest.approx(peer.test_whiteness(8).test_statistic)


@TRENDS
@pytest.mark.parametrize("criterion", ["aic", "bic", "hq"])
def test_lag_choice_equals_statsmodels(trend, criterion):
    ours = sf.FAVAR(criterion, max_lags=6, trend=trend, exogenous=KNOWN).fit(PAST)
    order = VAR(PAST[VARIABLES], PAST[KNOWN]).select_order(6, trend=trend)
    assert ours.lags_ == order.selected_orders[criterion.replace("hq", "hqic")]


@TRENDS
def test_the_likelihood_is_that_of_a_regression_with_arma_errors(trend):
    y = PAST["output"].mask(np.arange(len(PAST)) % 37 == 5)
    ours = sf.ARMA(trend=trend, exogenous=KNOWN).fit(PAST.assign(output=y), y)
    peer = ARIMA(y, PAST[KNOWN], (1, 0, 1), trend=trend)
    start = [ours.mean_] * (trend != "n") + [ours.trend_coef_] * (trend == "ct")
    at_ours = [*start, *ours.exogenous_coef_, *ours.ar_coef_, *ours.ma_coef_, ours.variance_]
    assert ours.loglik_ == pytest.approx(peer.loglike(at_ours))
    with warnings.catch_warnings(action="ignore"):
        best = peer.fit(cov_type="approx")
    assert best.llf - 1e-4 < ours.loglik_ < best.llf + 0.05
    ahead = peer.smooth(at_ours).get_forecast(12, exog=FUTURE[KNOWN])
    np.testing.assert_allclose(ours.forecast(12, exogenous=FUTURE), ahead.predicted_mean)
    bounds = np.column_stack(ours.forecast_interval(12, exogenous=FUTURE))
    np.testing.assert_allclose(bounds, ahead.conf_int(alpha=0.1), rtol=1e-6)
    errors = ours.summary().loc["output", "std_error"]
    np.testing.assert_allclose(errors[KNOWN], best.bse[KNOWN], rtol=0.1)


@TRENDS
def test_an_autoregression_equals_statsmodels(trend):
    ours = model("ar", trend=trend).fit(PAST, PAST["output"])
    peer = AutoReg(PAST["output"], 2, trend=trend, exog=PAST[KNOWN]).fit()
    expected = peer.forecast(12, exog=FUTURE[KNOWN])
    np.testing.assert_allclose(ours.forecast(12, exogenous=FUTURE), expected)


@pytest.mark.parametrize(
    "last", [sf.DiffusionIndex(), sf.DiffusionIndex(estimator=LinearRegression()), MODELS["direct"]]
)
def test_a_direct_regression_has_the_terms_of_the_date_that_it_forecasts(last):
    options = {"horizon": 3, "trend": "ct", "exogenous": KNOWN}
    options |= {"lags": 1} if isinstance(last, sf.FAVAR) else {}
    ours = clone(last).set_params(**options).fit(PAST, PAST["output"])
    X = pd.concat([DATA[VARIABLES].shift(3), DATA[KNOWN].assign(t=range(len(DATA)))], axis=1)
    peer = LinearRegression().fit(X[3:-12], PAST["output"][3:])
    np.testing.assert_allclose(ours.predict(DATA[:-12])[3:], peer.predict(X[3:-12]))
    assert ours.forecast(3, exogenous=FUTURE).iloc[-1] == pytest.approx(peer.predict(X[-12:])[2])


@pytest.mark.parametrize("form", ["diagonal_ma", "final_ma"])
def test_a_varmax_recovers_its_truth(form):
    rng, T = np.random.default_rng(0), 6000
    U, d, Z = rng.standard_normal((T, 2)), rng.standard_normal(T), np.zeros((T, 2))
    A, G, slope = np.array([[0.5, 0.2], [0.0, 0.4]]), np.array([1.0, -2.0]), np.array([1e-3, 0.0])
    for t in range(1, T):
        Z[t] = 1 + slope * (t + 1) + G * d[t] + A @ Z[t - 1] + U[t] + 0.5 * U[t - 1]
    fit = sf.FAVARMA(form=form, trend="ct", exogenous=2).fit(np.column_stack([Z, d]))
    np.testing.assert_allclose(fit.exogenous_coef_[:, 0], G, atol=0.04)
    np.testing.assert_allclose(fit.trend_coef_, slope, atol=6e-5)
    np.testing.assert_allclose(fit.ar_coef_[0], A, atol=0.03)
    np.testing.assert_allclose(fit.ma_coef_[0], 0.5 * np.eye(2), atol=0.04)
    # An iid regressor is estimated through the inverse of the moving average.
    error = fit.summary().loc[(0, 2), "std_error"]
    assert error == pytest.approx(np.sqrt((1 - 0.5**2) / T), rel=0.15)


@EACH
def test_predict_reads_the_exogenous_columns_ahead_and_nothing_else(name):
    fit = model(name, horizon=2).fit(PAST, PAST["output"])
    with warnings.catch_warnings(action="ignore", category=sf.exceptions.LookAheadWarning):
        base = fit.predict(FUTURE)
        changed = FUTURE.copy()
        changed.iloc[-2:, :3] += 5.0
        np.testing.assert_array_equal(fit.predict(changed), base)
        changed.iloc[-1, 3] += 1.0
        moved = fit.predict(changed) - base
    assert (moved[:-1] == 0).all()
    assert abs(moved.iloc[-1]) > 0.01
    assert base.iloc[1] == pytest.approx(fit.forecast(2, exogenous=FUTURE).iloc[1])


@EACH
def test_a_missing_future_is_refused_by_name(name):
    fit = model(name).fit(PAST, PAST["output"])
    date = FUTURE.index[0].strftime("%Y-%m")
    for ask in (fit.forecast, fit.forecast_interval):
        with pytest.raises(ValueError, match=f"exogenous 'oil', which has no value at {date}"):
            ask(3)
        with pytest.raises(ValueError, match="exogenous 'strike'"):
            ask(3, exogenous=FUTURE[["oil"]])
        with pytest.raises(ValueError, match=FUTURE.index[2].strftime("%Y-%m")):
            ask(3, exogenous=FUTURE[:2])
    with pytest.raises(ValueError, match="exogenous 'oil'"):
        fit.predict(FUTURE.assign(oil=np.nan))
    assert np.isfinite(model(name, exogenous=None).fit(PAST, PAST["output"]).forecast(3)).all()


def test_the_future_is_matched_by_date_and_name_or_else_taken_in_order():
    fit = model("var").fit(PAST)
    expected = fit.forecast(4, exogenous=FUTURE)
    assert list(expected) == VARIABLES
    for other in (
        DATA.iloc[::-1, ::-1].assign(note="text"),
        FUTURE.to_period("M"),
        FUTURE[KNOWN].to_numpy(),
        FUTURE.reset_index(drop=True),
        DATA.reset_index(drop=True),
        FUTURE[KNOWN].to_dict("list"),
    ):
        pd.testing.assert_frame_equal(fit.forecast(4, exogenous=other), expected)
    with pytest.raises(ValueError, match="1 columns without names"):
        fit.forecast(4, exogenous=np.zeros(4))
    with pytest.raises(ValueError, match="no exogenous column"):
        sf.FAVAR().fit(PAST).forecast(4, exogenous=FUTURE)


@EACH
def test_a_dummy_that_is_constant_in_training_gets_no_weight_and_one_warning(name):
    X = PAST.assign(strike=0.0)
    with pytest.warns(UnusableSeriesWarning, match="'strike': constant") as caught:
        fit = model(name).fit(X, X["output"])
    assert len(caught) == 1
    without = model(name, exogenous="oil").fit(X.drop(columns="strike"), X["output"])
    expected = without.forecast_interval(4, exogenous=FUTURE)
    for later in (FUTURE.assign(strike=1.0), FUTURE[["oil"]]):
        np.testing.assert_allclose(
            fit.forecast(4, exogenous=later), without.forecast(4, exogenous=FUTURE), rtol=1e-6
        )
        np.testing.assert_allclose(fit.forecast_interval(4, exogenous=later), expected, atol=0.06)


@pytest.mark.parametrize("wrap", [False, True])
@pytest.mark.parametrize("name", ["var", "direct", "arma", "index"])
def test_a_backtest_equals_a_loop_and_goes_on_past_a_constant_dummy(name, wrap):
    X = DATA.assign(strike=(np.arange(len(DATA)) % (len(DATA) - 5) == 0).astype(int))[1:]
    entrant = make_pipeline(StandardScaler().set_output(transform="pandas"), model(name))
    if wrap:  # then it is asked through predict
        entrant = VotingRegressor([("only", entrant)])
    with pytest.warns(UnusableSeriesWarning, match="'strike'") as caught:
        race = sf.backtest({"m": entrant}, X, X["output"], [1, 2], X.index[-6])
    assert len(caught) == 1
    assert race.failures.empty
    for row in race.forecasts.itertuples():
        past = X.loc[: row.origin]
        with warnings.catch_warnings(action="ignore", category=UnusableSeriesWarning):
            fit = model(name).fit(past, past["output"])
        expected = fit.forecast(row.horizon, exogenous=X).iloc[-1]
        assert row.forecast == pytest.approx(expected, rel=1e-4)


def test_an_exogenous_series_with_a_publication_delay_is_not_known_in_advance():
    with pytest.raises(ValueError, match="exogenous 'oil'"):
        sf.backtest({"m": model("var")}, DATA, DATA["rate"], 1, DATA.index[-3], delays={"oil": 1})


def test_the_trend_goes_on_between_refits_and_in_a_search():
    race = sf.backtest({"m": model("var")}, DATA, DATA["rate"], 1, FUTURE.index[0], refit_every=12)
    expected = model("var").fit(PAST, PAST["rate"]).predict(FUTURE)
    np.testing.assert_allclose(race.forecasts["forecast"], expected)
    grid = [{"trend": ["n", "c", "ct"], "exogenous": [KNOWN]}]
    search = GridSearchCV(sf.FAVAR(), grid, cv=TimeSeriesSplit(2), scoring=sf.forecast_scorer())
    assert search.fit(DATA, DATA["output"]).best_params_["trend"] == "ct"


def test_rows_before_the_sample_have_a_trend_below_one():
    fit = model("var").fit(DATA[20:])
    with warnings.catch_warnings(action="ignore", category=sf.exceptions.LookAheadWarning):
        np.testing.assert_allclose(fit.predict(DATA)[22:], fit.predict(DATA[20:])[2:])


def test_a_combination_hands_the_future_to_the_members_that_take_it():
    parts = [("with", model("var")), ("without", sf.ARMA(ma=0))]
    pool = sf.Combination(parts).fit(PAST, PAST["rate"])
    own = pool.forecasters_
    expected = (own["with"].forecast(3, exogenous=FUTURE) + own["without"].forecast(3)) / 2
    pd.testing.assert_series_equal(pool.forecast(3, exogenous=FUTURE), expected)
    lower, upper = pool.forecast_interval(3, exogenous=FUTURE)
    assert ((lower < expected) & (expected < upper)).all()


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.sampled_from(sorted(MODELS)), st.floats(-50, 50), st.floats(0.01, 100))
def test_the_units_of_an_exogenous_column_do_not_matter(name, shift, scale):
    other = DATA.assign(oil=shift + scale * DATA["oil"])
    one, two = (
        model(name).fit(X[:-12], PAST["rate"]).forecast(3, exogenous=X) for X in (DATA, other)
    )
    np.testing.assert_allclose(one, two, rtol=1e-4)


@pytest.mark.parametrize(
    ("last", "y", "error", "text"),
    [
        (sf.FAVAR(trend="t"), None, ValueError, "trend must be one of"),
        (sf.FAVAR(exogenous="oli"), None, ValueError, "Did you mean 'oil'"),
        (sf.FAVAR(exogenous="oil"), "oil", ValueError, "'oil' is exogenous, so it is not forecast"),
        (sf.FAVAR(exogenous="blank"), None, ValueError, "'blank' has no value"),
        (sf.FAVAR(exogenous=["strike", "calm"]), None, CollinearityError, "The term 'calm'"),
        (sf.ARMA(exogenous=["strike", "calm"]), "rate", CollinearityError, "The term 'calm'"),
        (sf.FAVAR(target="own_lags", trend="ct"), "rate", ValueError, "own_lags' takes no trend"),
        (sf.FAVAR(target="own_lags", exogenous="oil"), "rate", ValueError, "takes no exogenous"),
        (sf.ARMA(estimation_error=True), "rate", ValueError, "is for least squares"),
        (model("index by estimator", trend="n"), "rate", ValueError, "is for least squares"),
    ],
)
def test_refusals(last, y, error, text):
    X = PAST.assign(calm=1 - PAST["strike"], blank=np.nan)
    X = X[[*PAST, *(name for name in ("calm", "blank") if name in str(last.exogenous))]]
    with pytest.raises(error, match=text):
        last.fit(X, y and X[y])


def test_a_factor_is_not_known_in_advance(X):
    with pytest.raises(ValueError, match="'F1' is made by a step"):
        make_pipeline(sf.PrincipalFactors(2), sf.FAVAR(exogenous="F1")).fit(X)


@pytest.mark.parametrize("rows", [len(PAST), 30])
def test_one_number_holds_for_the_whole_forecast(rows):
    past, held = PAST[-rows:], {"oil": 1.5, "strike": 0}
    model = sf.FAVAR(1, exogenous=KNOWN).fit(PAST)
    listed = {name: [value] * 40 for name, value in held.items()}
    for forecast in (model.forecast, lambda n, **f: sf.forecast_panel(model, past, n, **f).point):
        pd.testing.assert_frame_equal(forecast(40, exogenous=held), forecast(40, exogenous=listed))


def test_a_column_that_the_extractor_absorbed_points_to_passthrough():
    with pytest.raises(ValueError, match="passthrough"):
        make_pipeline(sf.PrincipalFactors(1), sf.FAVAR(exogenous="oil")).fit(PAST)
