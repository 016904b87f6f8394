"""The forecast contract, for every forecaster."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skfavar as sf

FORECASTERS = [
    sf.FAVAR(2),
    sf.FAVAR("bic", method="direct"),
    sf.FAVAR(2, target="loadings"),
    sf.FAVAR(2, target="own_lags", error_lags=2, drift=True, robust=True),
    sf.FAVARMA(),
    sf.FAVARMA(form="final_ar", target="loadings"),
    sf.ARMA(),
    sf.ARMA(estimation="regression"),
    sf.ARMA("bic", ma=0, method="direct"),
    sf.DiffusionIndex(factor_lags=2, target_lags=2),
    sf.DiffusionIndex(estimator=Ridge()),
]
each = pytest.mark.parametrize("model", FORECASTERS, ids=repr)


def fitted(model, X, horizon=1, n=200):
    return clone(model).set_params(horizon=horizon).fit(X[:n], X["INDPRO"][:n])


@pytest.mark.filterwarnings("ignore::skfavar.SkfavarWarning")
@each
@settings(max_examples=8)
@given(seed=st.integers(0, 999), horizon=st.integers(1, 6), origin=st.integers(199, 230))
def test_no_look_ahead_through_the_pipeline(model, macro, seed, horizon, origin):
    rng = np.random.default_rng(seed)
    X = macro.X.iloc[:240, ::3]
    X = X.mask(rng.random(X.shape) < 0.02)
    kind = [sf.PrincipalFactors, sf.IterativeFactors][seed % 2]
    extractor = kind(2, observed=["INDPRO"] if seed % 3 else None)
    pipe = make_pipeline(sf.OutlierMasker(), extractor, clone(model).set_params(horizon=horizon))
    pipe.fit(X[:200], X["INDPRO"][:200])
    changed = X.copy()
    changed.iloc[origin + 1 :] *= rng.choice([-1, 2, 1e3, np.nan], changed.iloc[origin + 1 :].shape)
    for first in (0, 200):
        before, after = pipe.predict(X[first:]), pipe.predict(changed[first:])
        assert np.isfinite(after).all()
        kept = origin + horizon + 1 - first
        assert_allclose(after[:kept], before[:kept], rtol=1e-9, atol=1e-14)


@each
def test_a_forecast_uses_its_origin_row(model, small):
    model, changed = fitted(model, small, horizon=3), small.copy()
    changed.iloc[220] += 1
    with pytest.warns(sf.LookAheadWarning, match="2 of these rows"):
        differs = model.predict(changed[200:]) != model.predict(small[200:])
    assert differs.idxmax() == small.index[223]


@each
def test_predict_agrees_with_forecast(model, small):
    path = fitted(model, small).forecast(4)
    assert path.index.equals(small.index[200:204])
    assert path.name == "INDPRO"
    assert fitted(model, small, 4).predict(small[203:210]).iloc[0] == pytest.approx(path.iloc[3])
    lower, upper = fitted(model, small).forecast_interval(4, level=0.8)
    assert_allclose((lower + upper) / 2, path)
    assert (lower < upper).all()


@each
def test_rows_are_placed_alike_however_they_are_labelled(model, small):
    expected = fitted(model, small).predict(small)
    ends = small.set_axis(small.index + pd.offsets.MonthEnd())
    for X in (small.to_period(), ends, small.reset_index(drop=True), small.set_axis(range(7, 306))):
        assert_allclose(fitted(model, X).predict(X.iloc[200:]), expected[200:])
        assert fitted(model, X).forecast(2).index.equals(X.index[200:202])
    counted = small.reset_index(drop=True)
    restarted = counted[200:].reset_index(drop=True)
    assert_allclose(fitted(model, counted).predict(restarted), expected[200:])
    assert_allclose(fitted(model, counted).predict(counted), expected)

    values = small.to_numpy()
    undated = clone(model).fit(values[:200], values[:200, 0])
    for rows in (slice(None), slice(200, None), slice(50)):
        assert_allclose(undated.predict(values[rows]), expected[rows])
    shuffled = small.iloc[np.random.default_rng(0).permutation(200)]
    mixed = clone(model).fit(shuffled, shuffled["INDPRO"]).predict(small[::-1])
    assert_allclose(mixed[::-1], expected)


@each
def test_a_skipped_period_is_a_gap(model, small):
    blank = small.copy()
    blank.iloc[[50, 210]] = np.nan
    skipped = blank.dropna()
    expected = fitted(model, blank).predict(blank[200:]).drop(small.index[210])
    assert_allclose(fitted(model, skipped, n=199).predict(skipped[199:]), expected)
    with pytest.raises(ValueError, match="is repeated"):
        fitted(model, pd.concat([small[:100], small[99:]]))


@each
def test_a_rescaled_copy_of_the_target_is_mapped_back(model, small):
    expected = fitted(model, small).predict(small[200:])
    rescaled = small.assign(INDPRO=3 - 2 * small["INDPRO"])
    for X in (rescaled, rescaled.to_numpy(), rescaled.rename(columns={"INDPRO": "other"})):
        actual = clone(model).fit(X[:200], small["INDPRO"][:200]).predict(X[200:])
        assert_allclose(actual, expected, atol=1e-6)


@each
def test_the_target_wins_over_its_masked_copy(model, small):
    masked = small.copy()
    masked.iloc[[30, 199], 0] = np.nan
    actual = clone(model).fit(masked[:200], small["INDPRO"][:200])
    assert_allclose(actual.predict(masked), fitted(model, small).predict(small))


@each
def test_a_target_outside_x_warns_once_it_is_needed(model, small):
    X = small.drop(columns="INDPRO")
    model = clone(model).fit(X[:200], small["INDPRO"][:200])
    assert np.isfinite(model.predict(X[:201])).all()
    with pytest.warns(sf.HorizonWarning, match="observed="):
        model.predict(X[200:202])


@each
def test_several_targets_and_dead_ones(model, small):
    both = clone(model).fit(small, small[["FEDFUNDS", "INDPRO"]])
    assert list(both.forecast(2)) == list(both.predict(small)) == ["FEDFUNDS", "INDPRO"]
    assert len(both.summary()) > 2
    assert "fitted on 299 rows" in str(both)
    with pytest.raises(ValueError, match="target 'INDPRO' is constant"):
        fitted(model, small.assign(INDPRO=2.0))


def test_an_imputed_copy_is_recognised_without_its_name(small):
    small.iloc[100, 0] = 50.0
    steps = sf.OutlierMasker(), SimpleImputer(), StandardScaler(), sf.FAVAR(2)
    pipe = make_pipeline(*steps).fit(small, small["INDPRO"])
    expected = sf.FAVAR(2).fit(small, small["INDPRO"]).forecast(3)
    pd.testing.assert_series_equal(pipe[-1].forecast(3), expected)


def test_rows_stay_in_sample_after_a_transformer_that_rounds(X):
    pipe = make_pipeline(PCA(3), sf.FAVAR()).fit(X, X["INDPRO"])
    F = pd.DataFrame(pipe[0].transform(X), X.index)
    assert_allclose(pipe.predict(X), sf.FAVAR().fit(F, X["INDPRO"]).predict(F), atol=1e-12)


def test_a_shifted_target_is_refused(small):
    with pytest.raises(ValueError, match="Pass y unshifted"):
        sf.FAVAR().fit(small, small["INDPRO"].shift(-1))
    with pytest.raises(ValueError, match="Do not shift y"):
        sf.FAVAR().fit(small[:-1], small["INDPRO"][1:])


def test_rows_inside_or_before_the_training_sample_warn(small):
    for X in (small, small.reset_index(drop=True)):
        train = X.drop(X.index[[*range(20), 100]])
        model = sf.FAVAR().fit(train, train["INDPRO"])
        for rows in ([100], range(20)):
            with pytest.warns(sf.LookAheadWarning, match="TimeSeriesSplit"):
                model.predict(X.iloc[rows])


@pytest.mark.parametrize("form", [pd.DataFrame, np.asarray], ids=["named", "arrays"])
@pytest.mark.parametrize("delay", [1, 2])
def test_a_follower_of_a_stepped_column_is_another_series(form, delay):
    policy = pd.Series(np.repeat(np.random.default_rng(0).normal(size=20).cumsum(), 12))[:-11]
    X, deposit = form(policy.to_frame("policy")), form(policy.shift(delay).to_frame("deposit"))
    path = sf.DiffusionIndex(factor_lags=delay, target_lags=0).fit(X, deposit).forecast(1)
    assert np.asarray(path).item() == pytest.approx(policy.iloc[-delay])
    with pytest.raises(ValueError, match="Pass y unshifted"):
        sf.FAVAR().fit(policy.to_frame("policy"), policy.shift(delay).rename("policy"))


def test_a_series_that_mostly_equals_a_column_of_another_name_is_another_series(small):
    shadow = small["FEDFUNDS"].rename("shadow")
    X = small.assign(FEDFUNDS=shadow.clip(shadow.quantile(0.2)))
    assert list(sf.FAVAR().fit(X, shadow).variables_) == [*X.columns, "shadow"]
    assert len(sf.FAVAR().fit(X.add_prefix("clip__"), small["FEDFUNDS"]).variables_) == 3


def test_y_is_matched_to_x_by_its_labels(small):
    order = np.random.default_rng(0).permutation(len(small))
    for X in (small, small.to_period(), small.reset_index(drop=True)):
        y = X["INDPRO"]
        model = sf.FAVAR().fit(X, y)
        assert_allclose(sf.FAVAR().fit(X, y.iloc[order]).coef_, model.coef_)
        assert model.score(X, y.iloc[order]) == pytest.approx(model.score(X, y))
        assert model.score(X.iloc[order], y) == pytest.approx(model.score(X, y))
        with pytest.raises(ValueError, match="same periods"):
            model.score(X.iloc[1:-1], y.iloc[2:])


def test_a_fit_is_final(X):
    y, inner = X["INDPRO"], make_pipeline(StandardScaler(), Ridge())
    observed, groups, orders = (
        ["INDPRO"],
        {"a": list(X.columns[:9]), "b": list(X.columns[9:])},
        [1, 0, 1],
    )
    models = [
        make_pipeline(sf.PrincipalFactors(1, observed=observed, groups=groups), last)
        for last in (
            sf.DiffusionIndex(estimator=inner),
            sf.FAVARMA(ma=orders),
            sf.FAVAR(method="direct", target="loadings"),
        )
    ]
    data = X.to_numpy().copy()
    frame = pd.DataFrame(data, X.index, X.columns, copy=False)
    untouched = [clone(model).fit(X, y) for model in models]
    for model in models:
        model.fit(frame, frame["INDPRO"])
    inner.set_params(ridge__alpha=1e9)
    models[2][-1].set_params(lags=5, method="iterated", idiosyncratic_lags=4)
    for argument in (observed, groups, orders):
        argument.clear()
    data *= -3
    for model, expected in zip(models, untouched, strict=True):
        assert_allclose(model[-1].forecast_interval(3), expected[-1].forecast_interval(3))
        assert_allclose(model.predict(X), expected.predict(X))
    assert_allclose(*(sf.forecast_panel(m[2], X[-9:], 3).point for m in (models, untouched)))
