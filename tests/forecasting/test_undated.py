"""Rows that carry no dates, in scikit-learn's folds and wrappers."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import AdaBoostRegressor, BaggingRegressor, StackingRegressor
from sklearn.linear_model import RANSACRegressor
from sklearn.model_selection import KFold, TimeSeriesSplit, cross_val_predict, cross_val_score
from sklearn.preprocessing import StandardScaler

import skfavar as sf


@pytest.mark.parametrize("form", [np.asarray, pd.DataFrame], ids=["array", "counted"])
@pytest.mark.parametrize("n_new", [1, 12, 150])
def test_a_dummy_does_not_make_new_rows_training_rows(small, form, n_new):
    strike = np.isin(np.arange(100 + n_new), [30, 31, 70, 140]).astype(float)[:, None]
    y = small["FEDFUNDS"].to_numpy()[:100]
    model = sf.FAVAR().fit(form(strike[:100]), y)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        first = np.asarray(model.predict(form(strike[100:])))[0]
    assert first == pytest.approx(np.asarray(model.forecast(1))[0])
    assert (sf.AmbiguousDatesWarning in {w.category for w in caught}) == (n_new < 100)
    assert_allclose(model.predict(form(strike[:80])), model.predict(form(strike[:100]))[:80])


def test_a_fold_of_arrays_is_placed_as_one_of_dates(small):
    def scores(X, y):
        return cross_val_score(sf.FAVAR(2), X, y, cv=TimeSeriesSplit(3, test_size=9, gap=7))

    y = small["FEDFUNDS"]
    assert_allclose(scores(small.to_numpy(), y.to_numpy()), scores(small, y))


@pytest.mark.parametrize("tool", [cross_val_score, cross_val_predict])
@pytest.mark.parametrize("cv", [KFold(3), KFold(3, shuffle=True, random_state=0)], ids=repr)
def test_folds_of_arrays_that_see_the_future_warn(small, tool, cv):
    with pytest.warns(sf.LookAheadWarning, match="TimeSeriesSplit"):
        tool(sf.FAVAR(), small.to_numpy(), small["FEDFUNDS"].to_numpy(), cv=cv)


@pytest.mark.parametrize(
    "ensemble",
    [
        BaggingRegressor(sf.FAVAR()),
        AdaBoostRegressor(sf.FAVAR()),
        RANSACRegressor(sf.FAVAR(), min_samples=99),
    ],
    ids=lambda ensemble: type(ensemble).__name__,
)
def test_ensembles_that_resample_rows_are_refused(small, ensemble):
    name = type(ensemble).__name__
    with pytest.raises(ValueError, match=rf"DiffusionIndex\(estimator={name}"):
        ensemble.fit(small, small["INDPRO"])
    inside = sf.DiffusionIndex(estimator=type(ensemble)(random_state=0))
    assert np.isfinite(inside.fit(small, small["INDPRO"]).forecast(2)).all()


def test_wrappers_that_reshape_predictions_work(small):
    (X, new), y = (small[:200], small[200:]), small["INDPRO"][:200]
    expected = sf.FAVAR().fit(X, y).predict(new)
    assert type(expected) is pd.Series
    wrapped = TransformedTargetRegressor(sf.FAVAR(), transformer=StandardScaler())
    assert_allclose(wrapped.fit(X, y).predict(new), expected)
    with pytest.warns(sf.LookAheadWarning):
        stack = StackingRegressor([("var", sf.FAVAR())]).fit(X, y)
    assert_allclose(stack.transform(new)[:, 0], expected)
