"""Rows keep their dates behind steps and inside wrappers that hand on bare values."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.compose import TransformedTargetRegressor
from sklearn.decomposition import PCA
from sklearn.ensemble import VotingRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import skfavar as sf


def scaled(last=None):
    return make_pipeline(StandardScaler(), last or sf.FAVAR())


MODELS = {
    "scaler": scaled,
    "nested": lambda: scaled(make_pipeline(make_pipeline(StandardScaler()), sf.FAVAR())),
    "vote": lambda: VotingRegressor([("a", scaled())]),
    "vote behind": lambda: scaled(VotingRegressor([("a", sf.FAVAR())])),
    "target": lambda: TransformedTargetRegressor(sf.FAVAR(), transformer=StandardScaler()),
}
EVERY_MODEL = pytest.mark.parametrize("make", MODELS.values(), ids=MODELS)


@EVERY_MODEL
def test_new_rows_are_placed_by_their_dates(small, make):
    X, y = small[:200], small["FEDFUNDS"][:200]
    model, plain = make().fit(X, y), sf.FAVAR().fit(X, y)
    for rows in (small[230:240], small[200:][::-1], small[50:60], small[200::2]):
        assert_allclose(model.predict(rows), plain.predict(rows))


@EVERY_MODEL
def test_training_rows_are_placed_by_their_dates(small, make):
    X = small[:200].drop(small.index[100:140])
    y, new = X["FEDFUNDS"], small[200:]
    expected = sf.FAVAR().fit(X, y).predict(new)
    for data in ((X, y[::-1]), (X[::-1], y), (X[::-1], y.to_numpy()[::-1])):
        assert_allclose(make().fit(*data).predict(new), expected)


@EVERY_MODEL
@pytest.mark.parametrize("dated", ["X", "y"])
def test_a_skipped_period_stays_a_gap_in_a_backtest(small, make, dated):
    X = small.drop(small.index[[100, 101, 296]])
    y = X["FEDFUNDS"]
    X, y = (X, y.to_numpy()) if dated == "X" else (X.to_numpy(), y)
    race = sf.backtest({"plain": sf.FAVAR(), "wrapped": make()}, X, y, 1, small.index[-2])
    assert_allclose(*(own["forecast"] for _, own in race.forecasts.groupby("model")))


def test_scores_behind_a_scaler_know_the_dates(small):
    y, new = small["FEDFUNDS"], small[200:]
    model, plain = (m.fit(small[:200], y[:200]) for m in (scaled(), sf.FAVAR()))
    assert model.score(new, y[200:][::-1]) == pytest.approx(plain.score(new, y[200:]))
    assert sf.forecast_scorer()(scaled().fit(small[:200]), new) < 0  # and does not ask for dates


def test_the_last_rows_of_a_panel_are_not_taken_for_new_ones(X):
    model = make_pipeline(StandardScaler(), sf.PrincipalFactors(2), sf.FAVAR(2)).fit(X)
    assert_allclose(*(sf.forecast_panel(model, rows, 2).point for rows in (X[-6:], X)), atol=1e-9)


def test_arrays_still_come_back_from_a_forecaster_that_was_handed_arrays(small):
    assert type(scaled().fit(small)[-1].forecast(2)) is np.ndarray


def test_dates_that_make_no_calendar_or_were_dropped_on_purpose_are_not_restored(small):
    days = pd.Timestamp("2000") + pd.to_timedelta(np.cumsum(np.arange(len(small)) % 9 + 1), "D")
    drop = FunctionTransformer(lambda X: X.reset_index(drop=True))
    for step, X in ((PCA(2), small.set_axis(days)), (drop, small.drop(small.index[100:140]))):
        model = make_pipeline(step, sf.FAVAR())
        found = np.asarray(model.fit(X)[-1].forecast(2))
        assert_allclose(found, model.fit(X.reset_index(drop=True))[-1].forecast(2))


def test_a_shifted_target_behind_a_scaler_is_paired_by_position_and_warns(small):
    X, y = small.iloc[:-1, 1:], small["INDPRO"][1:]
    with pytest.warns(sf.AmbiguousDatesWarning, match="Do not shift y"):
        found = scaled().fit(X, y)[-1].forecast(2)
    assert_allclose(found, scaled().fit(X.to_numpy(), y.to_numpy())[-1].forecast(2))
