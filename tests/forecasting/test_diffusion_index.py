from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression, RidgeCV
from statsmodels.api import OLS, add_constant

import skfavar as sf


@pytest.fixture
def F(X):
    return sf.PrincipalFactors(4, observed="INDPRO").fit_transform(X)


def regressors(F, r, m, p):
    lags = [F.iloc[:, :r].shift(j) for j in range(m)] + [F["INDPRO"].shift(j) for j in range(p)]
    return pd.concat(lags, axis=1).to_numpy()


@pytest.mark.parametrize(
    "estimator", [None, RidgeCV(), RandomForestRegressor(10, random_state=0)], ids=repr
)
def test_equals_the_regressor_on_shifted_data(F, estimator):
    y, R = F["INDPRO"], regressors(F, 3, 2, 3)[2:]
    plain = (LinearRegression() if estimator is None else clone(estimator)).fit(R[:-6], y[8:])
    model = sf.DiffusionIndex(3, factor_lags=2, target_lags=3, estimator=estimator, horizon=6)
    assert_allclose(model.fit(F, y).predict(F)[8:], plain.predict(R[:-6]), atol=1e-12)
    assert_allclose(model.forecast(6).iloc[-1], plain.predict(R[-1:])[0])
    assert_allclose(model.predict(F)[:6], y.mean())


@pytest.mark.parametrize("h", [1, 4])
def test_bic_equals_an_exhaustive_search(F, h):
    def fit(orders, first=5):
        return OLS(
            F["INDPRO"].to_numpy()[first + h :], add_constant(regressors(F, *orders)[first:-h])
        ).fit()

    best = min(product(range(1, 5), range(1, 4), range(7)), key=lambda orders: fit(orders).bic)
    model = sf.DiffusionIndex("bic", factor_lags="bic", target_lags="bic", horizon=h)
    model.fit(F, F["INDPRO"])
    assert (model.n_factors_, model.factor_lags_, model.target_lags_) == best
    assert_allclose(model.summary()["std_error"], fit(best, max(best[1:]) - 1).bse)


def test_without_target_lags_the_horizon_cannot_grow(F):
    X, y = F.drop(columns="INDPRO"), F["INDPRO"]
    outside = sf.DiffusionIndex(target_lags=0).fit(X[:200], y[:200]).predict(X[200:])
    assert_allclose(
        outside, sf.DiffusionIndex(target_lags=0).fit(F[:200], y[:200]).predict(F[200:])
    )


def test_a_missing_target_is_replaced_by_its_forecast(F):
    model, gappy = sf.DiffusionIndex().fit(F[:200], F["INDPRO"][:200]), F[200:].copy()
    filled = gappy.copy()
    gappy.iloc[5, -1], filled.iloc[5, -1] = np.nan, model.predict(filled).iloc[5]
    assert_allclose(model.predict(gappy), model.predict(filled))


def test_intervals_of_a_forest_are_not_those_of_its_training_errors(F):
    forest = sf.DiffusionIndex(estimator=RandomForestRegressor(20, random_state=0))
    widths = [
        np.ptp(m.fit(F, F["INDPRO"]).forecast_interval(1)) for m in (forest, sf.DiffusionIndex())
    ]
    assert 0.9 < widths[0] / widths[1] < 1.4


def test_bad_arguments(F):
    with pytest.raises(ValueError, match="X has 4 usable columns"):
        sf.DiffusionIndex(5).fit(F, F["INDPRO"])
    with pytest.raises(sf.CollinearityError, match="L0.twin"):
        sf.DiffusionIndex().fit(F.assign(twin=F["F1"]), F["INDPRO"])
