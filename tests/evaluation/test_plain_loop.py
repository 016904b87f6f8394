"""A backtest gives what cloning, fitting and predicting give, and never sees the future."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.compose import (
    TransformedTargetRegressor,
    make_column_selector,
    make_column_transformer,
)
from sklearn.decomposition import PCA
from sklearn.ensemble import VotingRegressor
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import Pipeline, make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, StandardScaler

import skfavar as sf

from ..helpers import mixed_panel

pytestmark = pytest.mark.filterwarnings("ignore::skfavar.SkfavarWarning")
ROUGH = {"max_iter": 2}  # equality does not need convergence


class Floored(sf.FAVAR):
    def predict(self, X):
        return np.maximum(super().predict(X), 1.5)


class LagsByHorizon(sf.FAVAR):
    def fit(self, X, y=None):
        self.lags = self.horizon
        return super().fit(X, y)


class Doubled(sf.DiffusionIndex):
    def fit(self, X, y=None):
        return super().fit(X, 2 * np.asarray(y))

    def predict(self, X):
        return super().predict(X) / 2


class Recent(Pipeline):
    def fit(self, X, y=None):
        return super().fit(X[-60:], y[-60:])


def centred(X):
    return (
        pd.DataFrame(X).rolling(3, center=True, min_periods=1).mean().where(pd.DataFrame(X).notna())
    )


def with_horizon(model, horizon):
    names = [name for name in model.get_params() if name.split("__")[-1] == "horizon"]
    return clone(model).set_params(**dict.fromkeys(names, horizon))


def plain_loop(model, X, y, forecasts, delays=None, window=None):
    """For each row of a backtest's table, the forecast from nothing but fit and predict."""
    out = []
    for origin, horizon in forecasts[["origin", "horizon"]].to_numpy():
        stop = 1 + (X.index.get_loc(origin) if isinstance(X, pd.DataFrame) else origin)
        rows = slice(stop - (window or stop), stop)
        past, target = X[rows].copy(), y[rows].copy()
        for column, delay in (delays or {}).items():
            if isinstance(past, pd.DataFrame):
                past[column] = past[column].where(np.arange(len(past)) < len(past) - delay)
            else:
                past[-delay:, column] = np.nan
        fitted = with_horizon(model, horizon).fit(past, target)
        out.append(np.asarray(fitted.predict(X[stop : stop + horizon].copy()))[-1])
    return out


@st.composite
def races(draw):
    """Pipelines with a common front, on a panel with gaps, quarterly series and a late edge."""
    pick = lambda *options: draw(st.sampled_from(options))  # noqa: E731
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    X, _, quarterly = mixed_panel(90, int(rng.integers(5)))
    X.iloc[:, 1:8] = X.iloc[:, 1:8].mask(rng.random((90, 7)) < 0.03)
    X.iloc[rng.integers(70, 90), 3] = 500.0
    quarterly = {X.columns.get_loc(name): kind for name, kind in quarterly.items()}
    X = X.set_axis(range(11), axis=1)
    front = [
        pick(None, sf.OutlierMasker(), StandardScaler(copy=False), FunctionTransformer(centred))
    ]
    front += pick(
        [sf.PrincipalFactors(2, quarterly=quarterly, **ROUGH)],
        [sf.IterativeFactors(1, observed=0, **ROUGH)],
        [make_union(sf.PrincipalFactors(1, quarterly=quarterly, **ROUGH)), StandardScaler()],
        [sf.CrossSectionFactors(observed=0)],
        [sf.DynamicFactors(1, max_iter=5, n_starts=1)],
        [SimpleImputer(), PCA(2)],
    )
    target = pick(0, 0, 10)
    lasts = [sf.FAVAR(target="loadings"), sf.DiffusionIndex(estimator=Ridge()), sf.ARMA(ma=0)]
    lasts += [Floored(target="loadings"), Doubled()]
    own = sf.FAVAR(target="own_lags", error_lags=2, drift=9, robust=True, halflife=40, volatility=6)
    pool = sf.Combination([("a", own), ("b", sf.Naive("mean", window=3))], weights=[2, 1])
    if target == 0:
        vote = VotingRegressor([("a", sf.FAVAR(2)), ("b", sf.DiffusionIndex())], weights=[1, 3])
        logs = TransformedTargetRegressor(sf.FAVAR(), func=np.arcsinh, inverse_func=np.sinh)
        lasts += [sf.FAVAR(method="direct"), sf.FAVARMA(), LagsByHorizon(), vote, logs]
    steps = [step for step in front if step is not None]
    models = {name: make_pipeline(*steps, pick(*lasts)) for name in "ab"}
    models["c"] = pick(make_pipeline(*steps, own), make_pipeline(*steps, pool))
    data = pick(X, X.to_period(), X.reset_index(drop=True), X.to_numpy())
    y = data[target] if isinstance(data, pd.DataFrame) else data[:, target]
    delays = pick(None, {1: 1, 2: 2}, dict.fromkeys(range(1, 7), 1))
    return models, data, y, {"delays": delays, "window": pick(None, 72)}


def run(models, X, y, **options):
    start = X.index[-3] if isinstance(X, pd.DataFrame) else len(X) - 3
    race = sf.backtest(models, X, y, [1, 2], start, **options)
    assert race.failures.empty, race.failures["error"].iloc[0]
    return race.forecasts


@pytest.mark.slow
@settings(max_examples=20)
@given(races())
def test_any_pipeline_equals_the_plain_loop(race):
    models, X, y, options = race
    for name, forecasts in run(models, X, y, **options).groupby("model"):
        expected = plain_loop(models[name], X, y, forecasts, **options)
        assert_allclose(forecasts["forecast"], expected, rtol=1e-8)


@settings(max_examples=20)
@given(races(), st.sampled_from([1, 3]))
def test_no_forecast_changes_with_its_future(race, refit_every):
    models, X, y, options = race
    factor = np.where(np.arange(len(X)) >= len(X) - 3, -7.0, 1.0)
    before, after = (
        run(models, X * scale[:, None], y * scale, refit_every=refit_every, **options)
        for scale in (np.ones(len(X)), factor)
    )
    early = before["origin"] < sorted(set(before["origin"]))[2]
    assert_allclose(after["forecast"][early], before["forecast"][early], rtol=1e-12)


@settings(max_examples=4)
@given(st.integers(0, 99), st.sampled_from([1, 4]))
def test_nor_does_a_distribution_of_the_default_forecaster(seed, refit_every):
    """The value after the origin is kept, so its scores show the whole distribution."""
    X, _, quarterly = mixed_panel(90, seed)
    X.iloc[np.random.default_rng(seed).integers(80, 87), :4] *= 30
    later, models = X.copy(), {"m": sf.default_forecaster(quarterly=quarterly)}
    later.iloc[-2:] *= -100
    before, after = (
        run(models, data, None, refit_every=refit_every, density=True) for data in (X, later)
    )
    pd.testing.assert_frame_equal(*(own[own["date"] == X.index[-3]] for own in (before, after)))
    assert_allclose(*(own["forecast"][own["origin"] == X.index[-3]] for own in (before, after)))


@pytest.mark.parametrize("form", [pd.DataFrame, np.asarray], ids=["frame", "array"])
def test_a_subclass_of_pipeline_is_fitted_its_own_way(X, form):
    model = Recent([("factors", sf.PrincipalFactors(2)), ("model", sf.FAVAR())])
    X, y = form(X), X["INDPRO"].to_numpy()
    forecasts = run({"recent": model}, X, y)
    assert_allclose(forecasts["forecast"], plain_loop(model, X, y, forecasts))


@pytest.mark.parametrize("form", [pd.DataFrame, np.asarray], ids=["frame", "array"])
@pytest.mark.parametrize("options", [{"refit_every": 4}, {"cumulative": True}], ids=str)
def test_wrappers_see_a_target_outside_x_as_their_members_do(X, form, options):
    class Same(sf.FAVAR):
        pass

    def behind(last):
        return make_pipeline(PCA(2), last)

    models = {
        "plain": behind(sf.FAVAR(2)),
        "subclass": behind(Same(2)),
        "vote": VotingRegressor([("only", behind(sf.FAVAR(2)))]),
        "scaled": TransformedTargetRegressor(behind(sf.FAVAR(2)), transformer=StandardScaler()),
    }
    forecasts = run(models, form(X), X["INDPRO"].to_numpy(), **options)
    for _, own in forecasts.groupby("model"):
        assert_allclose(own["forecast"], forecasts.query("model == 'plain'")["forecast"])


def test_a_search_over_wrappers_is_tuned_once_and_forecasts_every_horizon(small):
    vote = VotingRegressor([("a", sf.FAVAR(2)), ("b", sf.ARMA(ma=0))])
    cv = TimeSeriesSplit(2)
    search = GridSearchCV(vote, {"weights": [[1, 3]]}, cv=cv, scoring=sf.forecast_scorer())
    forecasts = run(
        {"tuned": search, "fixed": clone(vote).set_params(weights=[1, 3])}, small, small["INDPRO"]
    )
    assert_allclose(*(own["forecast"] for _, own in forecasts.groupby("model")))


def test_columns_keep_their_types_even_when_they_are_late(small):
    X = small.assign(
        count=np.arange(len(small)) % 7,
        regime=pd.Categorical(np.where(small["FEDFUNDS"] > small["FEDFUNDS"].median(), "a", "b")),
    ).astype({"CPIAUCSL": "float32"})
    encoder = make_column_transformer(
        (OneHotEncoder(drop="first", sparse_output=False), ["regime"]),
        ("passthrough", make_column_selector(dtype_include="float64")),
    )
    model, y = make_pipeline(encoder, sf.DiffusionIndex()), X["INDPRO"]
    for delays in (None, {"FEDFUNDS": 1}):
        forecasts = run({"m": model}, X, y, delays=delays)
        assert_allclose(forecasts["forecast"], plain_loop(model, X, y, forecasts, delays))
    assert sf.forecast_scorer()(model.fit(X[:200], y[:200]), X[200:], y[200:]) < 0


class Remembering(TransformerMixin, BaseEstimator):
    def fit(self, X, y=None):
        self.top_ = X.max()
        return self

    def transform(self, X):
        self.top_ = np.maximum(self.top_, X.max())
        return X - self.top_


def test_rivals_do_not_affect_each_other(small):
    X, y = small.drop(columns="INDPRO").cumsum(), small["INDPRO"]
    one, two = {"a": ["CPIAUCSL"]}, {"b": ["FEDFUNDS"]}
    models = {
        "state": make_pipeline(Remembering(), sf.DiffusionIndex()),
        "same state": make_pipeline(Remembering(), sf.DiffusionIndex()),
        "groups": make_pipeline(sf.CrossSectionFactors(one | two), sf.DiffusionIndex(1)),
        "swapped": make_pipeline(sf.CrossSectionFactors(two | one), sf.DiffusionIndex(1)),
    }
    together = run(models, X, y, refit_every=9)
    for name, own in together.groupby("model"):
        assert_allclose(own["forecast"], run({name: models[name]}, X, y, refit_every=9)["forecast"])


def test_an_origin_that_has_no_row_is_a_gap_for_wrappers_too(small):
    X = small.drop(small.index[-3])
    models = {"plain": sf.FAVAR(), "vote": VotingRegressor([("only", sf.FAVAR())])}
    forecasts = run(models, X, X["FEDFUNDS"])
    assert_allclose(*(own["forecast"] for _, own in forecasts.groupby("model")))


@pytest.mark.parametrize("placeholder", ["passthrough", Ridge()], ids=str)
def test_a_search_whose_last_step_only_holds_a_place(small, placeholder):
    pipeline = Pipeline([("scale", StandardScaler()), ("model", placeholder)])
    grid = {"model": [sf.FAVAR(), sf.DiffusionIndex(0)]}
    search = GridSearchCV(pipeline, grid, cv=TimeSeriesSplit(2), scoring=sf.forecast_scorer())
    y = small["FEDFUNDS"]
    race = sf.backtest({"m": search}, small, y, 1, small.index[-1])
    assert_allclose(race.forecasts["forecast"], plain_loop(search, small, y, race.forecasts))
