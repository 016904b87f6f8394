"""A user's forecaster, written on the public hooks."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.ensemble import VotingRegressor
from sklearn.pipeline import make_pipeline

import skfavar as sf


class AR1(sf.Forecaster):
    def fit_arrays(self, X, y):
        pairs = ~np.isnan(y[1:, 0] + y[:-1, 0])
        (self.slope_, self.level_), sse, *_ = np.polyfit(
            y[:-1][pairs, 0], y[1:][pairs, 0], 1, full=True
        )
        self.variance_ = sse[0] / (pairs.sum() - 2)

    def forecast_arrays(self, X, y, steps):
        last, mean = np.flatnonzero(~np.isnan(y[:, 0]))[-1], self.level_ / (1 - self.slope_)
        return mean + (y[last, 0] - mean) * self.slope_ ** (len(y) - last + np.arange(steps))

    def variance_arrays(self, X, y, steps):
        return self.variance_ * np.cumsum(self.slope_ ** (2 * np.arange(steps)))


class Spy(sf.Forecaster):
    def fit_arrays(self, X, y):
        self.seen_ = X.copy(), y.copy()
        X[:] = y[:] = 0

    def forecast_arrays(self, X, y, steps):
        last, y[:] = y[-1].copy(), 0
        return np.tile(last, (steps, 1))


OURS = sf.ARMA(1, ma=0, estimation="regression")


def test_it_equals_our_autoregression_in_forecasts_intervals_and_scores(small):
    X, y = small[:200], small["FEDFUNDS"][:200]
    theirs, ours = (
        AR1(horizon=3).fit(X, y),
        sf.ARMA(1, ma=0, estimation="regression", horizon=3).fit(X, y),
    )
    pd.testing.assert_series_equal(theirs.forecast(6), ours.forecast(6))
    assert_allclose(theirs.forecast_interval(6), ours.forecast_interval(6))
    assert_allclose(theirs.predict(X)[3:], ours.predict(X)[3:])
    assert_allclose(theirs.predict(X)[:3], y.mean())
    score, later = sf.forecast_scorer(), small.drop(small.index[220:223])[200:]
    assert score(theirs, later, later[y.name]) == pytest.approx(score(ours, later, later[y.name]))
    assert str(theirs) == "AR1: horizon=3; forecasts 'FEDFUNDS'; fitted on 200 rows"


@pytest.mark.parametrize("options", [{}, {"delays": {"FEDFUNDS": 2}, "window": 100}])
def test_it_equals_ours_in_a_race_alone_and_inside_wrappers(small, options):
    models = {
        "ours": OURS,
        "alone": AR1(),
        "behind": make_pipeline(sf.PrincipalFactors(1), AR1()),
        "voting": VotingRegressor([("a", AR1()), ("b", OURS)]),
    }
    race = sf.backtest(models, small, small["FEDFUNDS"], [1, 4], "1984-07", **options)
    assert_allclose(race.relative_mse("ours"), 1)


def test_the_hooks_get_their_own_copies_of_every_period_in_order_with_each_target_once(small):
    X, targets = small[:50].drop(small.index[10]).iloc[::-1], ["FEDFUNDS", "INDPRO"]
    model = Spy().fit(X, X[targets].sample(frac=1, random_state=0))
    expected = X.reindex(small.index[:50])
    assert_allclose(model.seen_[0], expected[["CPIAUCSL"]])
    assert_allclose(model.seen_[1], expected[targets])
    assert_allclose(model.predict(small[12:60]), small[targets].shift()[12:60])


def test_a_forecast_waits_for_the_first_value_of_the_target(small):
    y = small["FEDFUNDS"].mask(np.arange(len(small)) < 5).rename("late")
    found = Spy().fit(small[["INDPRO"]], y).predict(small[["INDPRO"]])
    assert_allclose(found, y.shift().fillna(y.mean()))


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (None, r"forecast_arrays must return an array of shape \(2, 1\); got None"),
        (np.zeros((1, 2)), r"got the shape \(1, 2\)"),
        (np.zeros((2, 2)), r"got the shape \(2, 2\)"),
        ("text", "must return an array; got str"),
        ([0, np.nan], "Wrong.forecast_arrays returned values that are not finite.$"),
    ],
)
def test_a_wrong_result_is_refused_by_the_hooks_name(small, result, message):
    class Wrong(sf.Forecaster):
        def forecast_arrays(self, X, y, steps):
            return result

    with pytest.raises((TypeError, ValueError), match=message):
        Wrong().fit(small, small["INDPRO"]).forecast(2)


def test_what_a_subclass_lacks_or_replaces_is_named(small):
    with pytest.raises(NotImplementedError, match="Spy has no intervals"):
        Spy().fit(small, small["INDPRO"]).forecast_interval(2)
    with pytest.raises(ValueError, match="has gaps"):
        Spy().fit(small, small["INDPRO"].shift(-1).rename("y")).forecast(1)
    with pytest.raises(TypeError, match="Mine._fit would replace a private method"):
        type("Mine", (Spy,), {"_fit": lambda self: None})
    with pytest.raises(TypeError, match="last step is AR1"):
        sf.identify(AR1().fit(small, small["INDPRO"]), small, sf.Recursive())


def test_ours_count_as_instances_of_the_base_classes():
    assert isinstance(sf.FAVAR(), sf.Forecaster)
    assert isinstance(sf.DynamicFactors(), sf.Extractor)
    assert isinstance(sf.Recursive(), sf.Scheme)
