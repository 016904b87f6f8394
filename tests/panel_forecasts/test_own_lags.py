"""Panel forecasts in which each series has its own equation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import skfavar as sf


def own(*front, **options):
    return make_pipeline(*front, sf.PrincipalFactors(2), sf.FAVAR(target="own_lags", **options))


@pytest.fixture
def ragged(X):
    X = X.drop(columns=["FEDFUNDS", "CPIAUCSL"]).iloc[:, ::4].join(X[["FEDFUNDS", "CPIAUCSL"]])
    X.iloc[-2:, 0] = X.iloc[-1, 3:5] = X.iloc[-3:, -2] = np.nan
    return X


def draws(estimate):
    return estimate.draws().to_numpy().reshape(-1, *estimate.point.shape)


def test_every_series_is_forecast_as_it_would_be_as_a_target(ragged):
    options = {"drift": True, "error_lags": 3, "robust": True, "volatility": True}
    found = sf.forecast_panel(own(**options).fit(ragged), ragged, 4, n_draws=20000, random_state=0)
    target = own(**options).fit(ragged, ragged["FEDFUNDS"])[-1]
    assert_allclose([bound["FEDFUNDS"] for bound in found.bands()], target.forecast_interval(4))
    below = draws(found) < found.bands(0.5).lower.to_numpy()
    assert_allclose(below.mean(axis=0), 0.25, atol=0.012)


def test_later_rows_move_the_forecast_as_in_predict_and_targets_are_never_masked(X):
    X = X.iloc[:, ::4].copy()
    X.iloc[[100, -2], 0] = 30 * X.iloc[:, 0].std()
    for front in (sf.OutlierMasker(), sf.OutlierMasker(clip=True)):
        model = own(front).fit(X[:250], X[:250])
        found = sf.forecast_panel(model, X[250:-1], 1).point.iloc[0]
        assert_allclose(found, model.predict(X[250:]).iloc[-1])


def test_conditions_are_a_regression_on_the_joint_draws(ragged, macro):
    model = own().fit(ragged)
    options = {"tcodes": sf.favar_tcodes(macro.tcodes), "n_draws": 40000, "random_state": 0}
    options["history"] = macro.data[ragged.columns].mask(ragged.isna())
    free = sf.forecast_panel(model, ragged, 3, **options)
    rate = draws(free)[:, 1, -2]
    assumed = pd.DataFrame({"FEDFUNDS": rate.mean() + 2 * rate.std()}, free.point.index[1:2])
    found = sf.forecast_panel(model, ragged, 3, assumed, **options)
    paths = draws(free) - draws(free).mean(axis=0)
    expected = 2 * np.tensordot(paths[:, 1, -2], paths, 1) / len(paths) / rate.std()
    assert np.abs(expected / paths.std(axis=0)).mean() > 0.1
    assert_allclose((found.point - free.point - expected) / paths.std(axis=0), 0, atol=0.05)


def test_series_that_move_together_beyond_the_factors_do_so_in_the_draws(X):
    X = X.iloc[:, ::2].copy()
    X["a"], noise = np.random.default_rng(0).standard_normal((2, len(X)))
    X["b"] = 0.8 * X["a"] + 0.6 * noise
    paths = draws(sf.forecast_panel(own().fit(X), X, 1, n_draws=5000, random_state=0))
    assert 0.4 < np.corrcoef(paths[:, 0, -2:].T)[0, 1] < 0.85


def test_a_quarterly_series_in_levels_and_under_a_condition(macro):
    data = macro.data.iloc[:-1, ::4].copy()
    data["GDP"] = macro.data["INDPRO"].rolling(3).mean().where(macro.data.index.month % 3 == 0)
    tcodes = dict(sf.favar_tcodes(macro.tcodes)) | {"GDP": 5}
    X = sf.stationarize(data.drop(columns="GDP"), tcodes).assign(GDP=np.log(data["GDP"]).diff(3))
    model = own().set_params(principalfactors__quarterly={"GDP": "growth"}).fit(X)
    growth = sf.forecast_panel(model, X, 7).point["GDP"].iloc[::3]
    levels = sf.forecast_panel(model, X, 7, tcodes=tcodes, history=data)
    expected = data["GDP"].dropna().iloc[-1] * np.exp(growth.cumsum())
    assert_allclose(levels.point["GDP"].iloc[::3], expected)
    assumed = pd.DataFrame({"GDP": 0.05}, pd.PeriodIndex(["1985Q1"], freq="Q"))
    assert_allclose(
        sf.forecast_panel(model, X, 7, assumed).bands().lower["GDP"].iloc[1:4], 0.05, 1e-5
    )


def test_white_terms_are_refused(X):
    with pytest.raises(ValueError, match="no idiosyncratic term"):
        sf.forecast_panel(own().fit(X), X, 1, idiosyncratic="white")
