import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline

import skfavar as sf

W = np.array([0.75, 0.25])


def pair(**options):
    return sf.Combination([("var", sf.FAVAR(2)), ("walk", sf.Naive())], weights=[3, 1], **options)


def factor_models():
    first = make_pipeline(sf.PrincipalFactors(2), sf.FAVAR(target="own_lags"))
    return [("own", first), ("var", make_pipeline(sf.PrincipalFactors(3), sf.FAVARMA()))]


def probability(bound, points, bands):
    """Below a bound, under the pool of Gaussian members with those 90% bands."""
    spreads = [(band.upper - band.lower) / (2 * norm.ppf(0.95)) for band in bands]
    return np.tensordot(W, norm.cdf(np.asarray(bound), points, spreads), 1)


def test_points_are_averages_and_intervals_are_quantiles_of_the_pool(small):
    y = small[["FEDFUNDS", "INDPRO"]]
    model = pair(horizon=2).fit(small, y)
    alone = [clone(m).set_params(horizon=2).fit(small, y) for _, m in model.forecasters]
    expected = 0.75 * alone[0].predict(small) + 0.25 * alone[1].predict(small)
    pd.testing.assert_frame_equal(model.predict(small), expected)
    paths, bands = zip(*((m.forecast(4), m.forecast_interval(4)) for m in alone), strict=True)
    assert_allclose(model.forecast(4), np.tensordot(W, paths, 1))
    assert_allclose(probability(model.forecast_interval(4, 0.8).upper, paths, bands), 0.9)
    assert model.forecasters[0][1].horizon == 1
    assert "0.25 walk: Naive: the last value" in str(model)


@pytest.mark.parametrize("conditions", [None, pd.DataFrame({"FEDFUNDS": [9.0, np.nan, 8.0]})])
def test_a_panel_forecast_pools_those_of_the_members(X, conditions):
    X = X.drop(columns="FEDFUNDS").iloc[:, ::4].assign(FEDFUNDS=X["FEDFUNDS"])
    model = sf.Combination(factor_models(), weights=W).fit(X)
    found = sf.forecast_panel(model, X, 3, conditions, n_draws=20000, random_state=0)
    alone = [sf.forecast_panel(m, X, 3, conditions, n_draws=1) for m in model.forecasters_.values()]
    points, free = [one.point for one in alone], X.columns != "FEDFUNDS"
    assert_allclose(found.point, np.tensordot(W, points, 1))
    with np.errstate(all="ignore"):
        below = probability(found.bands().lower, points, [one.bands() for one in alone])
    assert_allclose(below[:, free], 0.05)
    first = found.draws().to_numpy().reshape(20000, 3, -1)[:10000]
    assert_allclose((first < found.bands().lower.to_numpy()).mean(axis=0)[:, free], 0.05, atol=0.01)
    if conditions is not None:
        assert_allclose(first[:, ::2, -1] - [9, 8], 0, atol=1e-12)
    with pytest.raises(ValueError, match="member 'var' .* was fitted without y"):
        model.predict(X)


def test_a_backtest_averages_the_members_also_nested_and_behind_a_step(X):
    def behind(last):
        return make_pipeline(sf.OutlierMasker(), sf.PrincipalFactors(2), last)

    class Mine(sf.Naive):
        pass

    models = {
        "var": behind(sf.FAVAR(2)),
        "walk": sf.Naive(),
        "inside": behind(pair()),
        "nested": sf.Combination([("a", behind(pair())), ("b", "drop")]),
        "subclass": behind(pair().set_params(walk=Mine())),
    }
    race = sf.backtest(models, X, X["INDPRO"], [1, 3], "1984-08", refit_every=2)
    found = race.forecasts.pivot(index=["date", "horizon"], columns="model", values="forecast")
    for name in ("inside", "nested", "subclass"):
        assert_allclose(found[name], found[["var", "walk"]] @ W)


@pytest.mark.parametrize("supervised", [True, False])
def test_a_search_reaches_weights_members_and_their_arguments(small, supervised):
    grid = {"var__lags": [1, 2], "weights": [[1, 0], [1, 1]], "walk": [sf.Naive("mean")]}
    options = {"cv": TimeSeriesSplit(2), "scoring": sf.forecast_scorer(), "error_score": "raise"}
    y = small["FEDFUNDS"] if supervised else None
    search = GridSearchCV(pair(horizon=3), grid, **options).fit(small, y)
    alone = GridSearchCV(sf.FAVAR(horizon=3), {"lags": [1, 2]}, **options).fit(small, y)
    assert_allclose(
        search.cv_results_["mean_test_score"][::2], alone.cv_results_["mean_test_score"]
    )
    assert len(set(search.cv_results_["mean_test_score"])) == 4
    assert search.best_estimator_.forecast(2).notna().to_numpy().all()


def test_it_passes_the_checks():
    assert sf.check_forecaster(pair()) is None


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"forecasters": [sf.FAVAR()]}, "list of names and models"),
        ({"forecasters": [("a", sf.FAVAR())] * 2}, "Names must differ"),
        ({"weights": [1]}, "must list 2 numbers"),
        ({"weights": [1, -1]}, "weights must be at least 0"),
        ({"weights": [0, 0]}, "has no weight"),
        ({"walk": Ridge()}, "The member 'walk' ends in Ridge"),
        ({"var__horizon": 3}, "The member 'var' has horizon=3"),
    ],
)
def test_bad_arguments(small, changes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pair().set_params(**changes).fit(small, small["INDPRO"])


def test_a_member_that_cannot_do_what_is_asked_is_named(small):
    y = small["INDPRO"]
    with pytest.raises(TypeError, match=r"member 'walk' \(Naive\) has no factor system"):
        sf.forecast_panel(pair().fit(small, y), small, 2)
    wrapped = pair().set_params(var=TransformedTargetRegressor(sf.FAVAR())).fit(small, y)
    assert wrapped.predict(small).notna().all()
    with pytest.raises(TypeError, match="member 'var' .* no intervals.*TransformedTarget"):
        wrapped.forecast_interval(2)
    early = FrozenEstimator(sf.Naive().fit(small[:-5], y[:-5]))
    with pytest.raises(ValueError, match="member 'walk' .* end elsewhere"):
        pair().set_params(walk=early).fit(small, y).forecast(2)
    with pytest.raises(TypeError, match="last step is Combination"):
        sf.identify(pair().fit(small, y), small, sf.Recursive())
