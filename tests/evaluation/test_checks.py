"""Our estimators pass the checks, and each check catches a class that deserves it."""

from copy import copy

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

import skfavar as sf


@pytest.mark.parametrize(
    "model",
    [
        sf.FAVAR(),
        sf.FAVAR("bic", method="direct", target="loadings"),
        sf.ARMA(),
        sf.DiffusionIndex(2, estimator=RandomForestRegressor(2)),
        make_pipeline(sf.OutlierMasker(), sf.PrincipalFactors(2), sf.FAVARMA()),
    ],
    ids=repr,
)
def test_our_forecasters_pass(model):
    assert sf.check_forecaster(model) is None


@pytest.mark.parametrize(
    "model",
    [
        sf.PrincipalFactors(2, observed="INDPRO"),
        sf.IterativeFactors(2, observed="INDPRO"),
        sf.CrossSectionFactors(),
        sf.DynamicFactors(2),
        sf.BayesianFactors(n_draws=6, burn_in=0),
        sf.OutlierMasker(),
    ],
    ids=repr,
)
def test_our_transformers_pass(model):
    assert sf.check_extractor(model) is None


class Last(sf.Forecaster):
    def forecast_arrays(self, X, y, steps):
        return np.tile(pd.DataFrame(y).ffill().iloc[-1], (steps, 1))


class ReadsItsRow(Last):
    def predict(self, X):
        return super().predict(X) + 1e-3 * X.iloc[:, 1].fillna(0)


class IgnoresTheHorizon(Last):
    def predict(self, X):
        return Last.predict(copy(self).set_params(horizon=1), X)


class CentresOnX(Last):
    def predict(self, X):
        return super().predict(X) - X.iloc[:, 0].mean()


class RemembersFits(Last):
    def fit_arrays(self, X, y):
        self.mean_ = (np.nanmean(y) + getattr(self, "mean_", 0)) / 2

    def forecast_arrays(self, X, y, steps):
        return np.full(steps, self.mean_)


class RemembersCalls(Last):
    def forecast_arrays(self, X, y, steps):
        self.most_ = max(np.nanmax(y), getattr(self, "most_", -np.inf))
        return np.full(steps, self.most_)


class ChangesArguments(Last):
    def fit_arrays(self, X, y):
        self.horizon += 1


class LosesDates(Last):
    def predict(self, X):
        return np.asarray(super().predict(X))


class MatchesByPosition(Last):
    def fit(self, X, y):
        return super().fit(X, pd.Series(y.to_numpy(), X.index))


class FailsOnGaps(sf.Forecaster):
    def forecast_arrays(self, X, y, steps):
        return np.full(steps, y.mean())


class HoldsALambda(Last):
    def fit_arrays(self, X, y):
        self.rule_ = lambda: None


class HasNoHorizon(Last):
    def __init__(self):
        pass


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        (ReadsItsRow, "look-ahead check: what predict gives up to 1971-05-01 depends on the rows"),
        (CentresOnX, "look-ahead"),
        (IgnoresTheHorizon, "look-ahead"),
        (RemembersFits, "a fit depends on the one before it"),
        (RemembersCalls, "a second call of predict"),
        (ChangesArguments, r"fit changes the arguments \['horizon'\]"),
        (LosesDates, "dates check: predict must keep the index"),
        (MatchesByPosition, "by position"),
        (FailsOnGaps, "gaps check: .*Its input has gaps"),
        (HoldsALambda, "pickle check"),
        (HasNoHorizon, "must have one argument horizon"),
    ],
)
def test_a_faulty_forecaster_is_caught(kind, message):
    with pytest.raises(AssertionError, match=message):
        sf.check_forecaster(kind())


class Mean(sf.Extractor):
    def transform_arrays(self, Z):
        return np.nanmean(Z, axis=1)


class Rescales(Mean):
    def transform_arrays(self, Z):
        return super().transform_arrays(Z) / np.nanstd(Z)


class Smooths(Mean):
    def transform_arrays(self, Z):
        return pd.Series(super().transform_arrays(Z)).rolling(3, 1, center=True).mean()


class TwoSided(sf.DynamicFactors):
    def transform(self, X):
        return self.smooth(X)


class TrainsOnOtherFactors(Mean):
    def fit_transform(self, X, y=None):
        return self.fit(X).transform(X).shift(-1)


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        (Rescales, "look-ahead"),
        (Smooths, "look-ahead"),
        (TwoSided, "look-ahead"),
        (TrainsOnOtherFactors, "fit_transform check"),
    ],
)
def test_a_faulty_extractor_is_caught(kind, message):
    with pytest.raises(AssertionError, match=message):
        sf.check_extractor(kind())


def test_sound_classes_pass_on_the_users_own_data(small):
    X = small.to_period()
    assert sf.check_forecaster(Last(horizon=6), X, X[["FEDFUNDS", "INDPRO"]]) is None
    assert sf.check_extractor(Mean(observed="FEDFUNDS"), X) is None


def test_what_cannot_be_checked_is_refused(small):
    with pytest.raises(TypeError, match="ends in Ridge"):
        sf.check_forecaster(Ridge())
    with pytest.raises(TypeError, match=r"an instance, such as Mean\(\)"):
        sf.check_extractor(Mean)
    with pytest.raises(ValueError, match="DataFrame with dates"):
        sf.check_extractor(Mean(), small.to_numpy())
