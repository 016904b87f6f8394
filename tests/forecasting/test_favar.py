import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from statsmodels.tsa.api import VAR

import skfavar as sf

from ..helpers import ols, simulate_varma


def test_equals_statsmodels(small):
    ours, theirs = sf.FAVAR(4).fit(small), VAR(small.to_numpy()).fit(4)
    assert_allclose(ours.coef_, theirs.coefs, atol=1e-11)
    assert_allclose(ours.intercept_, theirs.intercept, atol=1e-11)
    assert_allclose(ours.covariance_, theirs.sigma_u)
    assert_allclose(ours.summary()["std_error"], theirs.stderr.T.ravel())
    assert_allclose(ours.predict(small)[4:], theirs.fittedvalues)
    assert_allclose(ours.predict(small).iloc[0], theirs.mean())
    point, *bounds = theirs.forecast_interval(small.to_numpy()[-4:], 12, alpha=0.2)
    assert_allclose(ours.forecast(12), point)
    assert_allclose(ours.forecast_interval(12, 0.8), bounds)


@pytest.mark.parametrize(("criterion", "name"), [("aic", "aic"), ("bic", "bic"), ("hq", "hqic")])
@pytest.mark.parametrize("seed", range(4))
def test_lag_choice_equals_statsmodels(criterion, name, seed):
    Z = simulate_varma([0.5 * np.eye(2)], [np.diag([0.7, -0.2])], 250, seed)
    expected = VAR(Z).select_order(8).selected_orders[name]
    assert sf.FAVAR(criterion, max_lags=8).fit(Z).lags_ == expected


def test_direct_forecasts_are_regressions(small):
    Z, model = small.to_numpy(), sf.FAVAR(2, method="direct", horizon=5).fit(small)
    lags = np.hstack([Z[1:], Z[:-1]])
    b = ols(lags[:-5], Z[6:])
    assert_allclose(model.predict(small)[6:], b[0] + lags[:-5] @ b[1:])
    assert_allclose(model.forecast(5).iloc[4], b[0] + lags[-1] @ b[1:])
    spread = (Z[6:] - b[0] - lags[:-5] @ b[1:]).std(axis=0, ddof=7)
    width = model.forecast_interval(5, 0.95).upper - model.forecast(5)
    assert_allclose(width.iloc[4], 1.959963985 * spread)


def test_loadings_target_adds_an_idiosyncratic_autoregression(small):
    F, y = small.iloc[:, 1:].to_numpy(), small["INDPRO"].to_numpy()
    b, var = ols(F, y), VAR(F).fit(2)
    u = y - b[0] - F @ b[1:]
    c, rho = ols(u[:-1], u[1:])
    own = c * np.cumsum(rho ** np.arange(3)) + rho ** np.arange(1, 4) * u[-1]
    model = sf.FAVAR(2, target="loadings").fit(small, small["INDPRO"])
    assert_allclose(model.forecast(3), b[0] + var.forecast(F, 3) @ b[1:] + own)
    variance = np.var(u[1:] - c - rho * u[:-1], ddof=2) * np.cumsum(rho ** np.arange(0, 6, 2))
    width = model.forecast_interval(3, 0.95).upper - model.forecast(3)
    assert_allclose(width, 1.959963985 * np.sqrt(var.mse(3) @ b[1:] @ b[1:] + variance))


def test_a_gap_is_replaced_by_its_forecast(small):
    model, gappy = sf.FAVAR(2).fit(small[:200]), small[200:].copy()
    filled = gappy.copy()
    gappy.iloc[5, 1], filled.iloc[5, 1] = np.nan, model.predict(filled).iloc[5, 1]
    assert_allclose(model.predict(gappy), model.predict(filled))


def test_a_blank_last_row_widens_the_interval(small):
    blank = small.copy()
    blank.iloc[-1] = np.nan
    expected = [bound[1:] for bound in sf.FAVAR(2).fit(small[:-1]).forecast_interval(4)]
    assert_allclose(sf.FAVAR(2).fit(blank).forecast_interval(3), expected)
    direct = [sf.FAVAR(2, method="direct").fit(X).forecast_interval(1) for X in (blank, small)]
    assert_allclose(direct[0], [bound[:1] for bound in expected])
    assert ((direct[0].upper - direct[0].lower) > (direct[1].upper - direct[1].lower)).all().all()


def test_shrinkage_is_the_minnesota_posterior_mean(small):
    Z = small.to_numpy()
    s = [np.std(z[1:] - ols(z[:-1], z[1:]) @ [np.ones(298), z[:-1]], ddof=2) for z in Z.T]
    dummies = np.column_stack([np.zeros(6), np.diag(5 * np.outer([1, 2], s).ravel())])
    design = np.vstack([np.column_stack([np.ones(297), Z[1:-1], Z[:-2]]), dummies])
    b = np.linalg.lstsq(design, np.vstack([Z[2:], np.zeros((6, 3))]), rcond=None)[0]
    model = sf.FAVAR(2, shrinkage=5).fit(small)
    assert_allclose(np.hstack(model.coef_), b[1:].T)
    assert_allclose(
        sf.FAVAR(2, shrinkage=1e-6).fit(small).coef_, sf.FAVAR(2).fit(small).coef_, 1e-6
    )
    units = [1e-9, 1, 1e9]
    rescaled = sf.FAVAR(2, shrinkage=5).fit(small * units)
    assert_allclose(rescaled.forecast(3) / units, model.forecast(3))


@pytest.mark.filterwarnings("ignore::skfavar.ExplosiveRootWarning")
def test_a_search_prefers_shrinkage_for_a_large_var(X):
    options = {"cv": TimeSeriesSplit(2), "scoring": sf.forecast_scorer()}
    search = GridSearchCV(sf.FAVAR(4), {"shrinkage": [None, 5]}, **options)
    assert search.fit(X.iloc[:, ::4], X["INDPRO"]).best_params_ == {"shrinkage": 5}
    assert np.isfinite(sf.FAVAR(6, shrinkage=10).fit(X[:100]).forecast(3)).all().all()


def test_short_samples_give_the_largest_feasible_lag():
    Z = np.random.default_rng(0).normal(size=(15, 8))
    for model in (sf.FAVAR(3), sf.FAVARMA(3, ma=0)):
        with pytest.raises(sf.SampleTooShortError, match="largest feasible lag is 1"):
            model.fit(Z)
    with pytest.raises(sf.SampleTooShortError, match="12 steps ahead"):
        sf.FAVAR(method="direct").fit(Z[:, :2]).forecast(20)


def test_doubtful_columns_are_named(small):
    with pytest.raises(sf.CollinearityError, match="'sum' is an exact"):
        sf.FAVAR().fit(small.assign(sum=small.sum(axis=1)))
    with pytest.warns(sf.UnusableSeriesWarning, match="'flat'"):
        model = sf.FAVAR().fit(small.assign(flat=1.0), small["INDPRO"])
    assert_allclose(model.forecast(2), sf.FAVAR().fit(small).forecast(2)["INDPRO"])
    with pytest.warns(sf.ExplosiveRootWarning, match="'x'"):
        sf.FAVAR().fit(pd.DataFrame({"x": 1.05 ** np.arange(80) + np.sin(np.arange(80))}))


def test_the_idiosyncratic_term_can_be_forecast_directly(small):
    X, y = small.iloc[:, 1:], small["INDPRO"]
    iterated, direct = (
        sf.FAVAR(target="loadings", idiosyncratic_method=how).fit(X, y).forecast(3).iloc[-1]
        for how in ("iterated", "direct")
    )
    u = (
        y.to_numpy()
        - np.column_stack([np.ones(len(X)), X])
        @ np.linalg.lstsq(np.column_stack([np.ones(len(X)), X]), y, rcond=None)[0]
    )
    one, three = np.polyfit(u[:-1], u[1:], 1), np.polyfit(u[:-3], u[3:], 1)
    stepwise = np.polyval(one, np.polyval(one, np.polyval(one, u[-1])))
    assert direct - iterated == pytest.approx(np.polyval(three, u[-1]) - stepwise)
