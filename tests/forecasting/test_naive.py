import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import skfavar as sf


@pytest.mark.parametrize(
    ("model", "rule"),
    [
        (sf.Naive(), lambda y: y),
        (sf.Naive("mean"), lambda y: y.expanding().mean()),
        (sf.Naive("mean", window=12), lambda y: y.rolling(12, 1).mean()),
        (sf.Naive("mean", halflife=5), lambda y: y.ewm(halflife=5).mean()),
    ],
)
def test_each_rule_from_every_origin_with_gaps_and_behind_a_step(X, model, rule):
    X.iloc[[0, 100, 260, 261], 0], y = np.nan, X.iloc[:, 0].copy()
    y.iloc[[0, 100, 260, 261]] = np.nan
    fitted = make_pipeline(sf.CrossSectionFactors(), model).fit(X[:250], y[:250])
    expected = rule(y.dropna()).reindex(y.index).ffill().shift().fillna(y[:250].mean())
    assert_allclose(fitted.predict(X), expected)


def test_the_bands_of_a_random_walk_count_its_own_periods_since_its_last_value():
    dates = pd.period_range("2000-01", periods=601, freq="M")
    walk = pd.Series(np.random.default_rng(0).standard_normal(601).cumsum(), dates)
    Y = pd.DataFrame({"late": walk[:-2], "quarterly": walk[dates.month % 3 == 0]}, dates)
    model = sf.Naive().fit(Y, Y)
    variance = (np.subtract(*model.forecast_interval(6, 0.682689)) / 2) ** 2
    one = [(column.dropna().diff() ** 2).mean() for _, column in Y.items()]
    assert_allclose(variance / one, np.c_[3:9, [1, 1, 2, 2, 2, 3]], rtol=1e-4)
    assert_allclose(model.summary()["rmse"] ** 2, one)


def test_the_bands_of_a_mean_have_its_one_step_errors(small):
    y = small["INDPRO"]
    lower, upper = sf.Naive("mean", window=4).fit(small, y).forecast_interval(3, 0.682689)
    assert_allclose(
        (upper - lower) / 2, ((y - y.rolling(4, 1).mean().shift()) ** 2).mean() ** 0.5, 1e-5
    )


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (sf.Naive(window=3), "are for method='mean'"),
        (sf.Naive("mean", window=3, halflife=3), "not both"),
        (sf.Naive("drift"), "method must be"),
    ],
)
def test_bad_arguments(small, model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(small, small["INDPRO"])
