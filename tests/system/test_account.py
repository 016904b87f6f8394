"""Panel forecasts and responses remember what the steps in front saw and did."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import skfavar as sf

from ..helpers import mixed_panel


@pytest.fixture
def X():
    return 50 + 10 * mixed_panel()[1].iloc[:, :8]


def fitted(X, *steps, y=None):
    return clone(make_pipeline(*steps)).fit(X, y)


def fan(model, X):
    result = sf.forecast_panel(model, X, 4, n_draws=1)
    return pd.concat([result.point, result.bands().upper])


def impact(model, X):
    return sf.identify(model, X, sf.Timing(["x0"])).irf("x0", 2).point


MASKER, FACTORS = sf.OutlierMasker(), sf.PrincipalFactors(2)
IN_FRONT = {
    "masker": [MASKER, FACTORS],
    "scaled": [StandardScaler(), MASKER, FACTORS],
    "nested": [make_pipeline(MASKER, FACTORS)],
    "union": [make_union(make_pipeline(MASKER, FACTORS))],
    "branch": [make_column_transformer((MASKER, ["x1"]), remainder="passthrough"), FACTORS],
    "function": [FunctionTransformer(lambda X: X.mask(X > 1e3)), FACTORS],
}


@pytest.mark.parametrize("steps", IN_FRONT.values(), ids=IN_FRONT)
@pytest.mark.parametrize("n_training", [180, 170])
def test_a_masked_value_is_a_gap(X, steps, n_training):
    clean = X.copy()
    X.iloc[[40, -1], 1], clean.iloc[[40, -1], 1] = 1e4, np.nan
    model = fitted(X[:n_training], *steps, sf.FAVAR(2))
    plain = fitted(clean[:n_training], FACTORS, sf.FAVAR(2))
    assert_allclose(fan(model, X), fan(plain, clean), rtol=1e-5)
    assert_allclose(impact(model, X), impact(plain, clean), rtol=1e-4)
    parts = sf.identify(model, X, sf.Timing(["x0"])).historical_decomposition("x1")
    assert_allclose(parts.sum(axis=1), X["x1"])


def test_a_value_that_was_masked_and_filled_is_a_gap_and_a_clipped_one_is_clipped(X):
    X.iloc[40, 1] = 1e4
    model = fitted(X, MASKER, SimpleImputer(), FACTORS, sf.FAVAR())
    F, kept = model[:-1].transform(X), X["x1"] < 1e3
    expected = (
        np.corrcoef(
            X["x1"][kept],
            np.linalg.lstsq(np.column_stack([F, np.ones(180)])[kept], X["x1"][kept], rcond=None)[0][
                :2
            ]
            @ F[kept].T,
        )[0, 1]
        ** 2
    )
    assert sf.identify(model, X, sf.Recursive()).r2["x1"] == pytest.approx(expected)
    clipping = fitted(X, FunctionTransformer(lambda X: X.clip(upper=150)), FACTORS, sf.FAVAR())
    clipped = X.clip(upper=150)
    assert_allclose(fan(clipping, X), fan(fitted(clipped, FACTORS, sf.FAVAR()), clipped))


@pytest.mark.parametrize(
    "steps",
    [
        [FACTORS, sf.FAVAR(9)],
        [MASKER, sf.IterativeFactors(1, observed="x0"), sf.FAVARMA()],
        [StandardScaler().set_output(transform="pandas"), FACTORS, sf.FAVAR(9)],
        [sf.FAVAR(7)],
        [sf.DynamicFactors(2, idiosyncratic="ar1")],
        [sf.DynamicFactors(2), sf.FAVAR(2)],
    ],
    ids=lambda steps: "-".join(type(step).__name__ for step in steps),
)
def test_estimates_are_those_of_the_training_sample_whatever_rows_are_passed(X, steps):
    model = fitted(X[:170], *steps)
    for rows in (slice(170, None), slice(165, None)):
        assert_allclose(fan(model, X[rows]), fan(model, X), rtol=1e-7)
    assert_allclose(fan(model, X[166:170]), fan(model, X[:170]), rtol=1e-7)
    assert fan(model, X[169:170] if len(steps) < 3 else X[160:170]).index[0] == X.index[170]
    for rows in (slice(None), slice(100, 150)):
        assert_allclose(impact(model, X[rows]), impact(model, X[:170]), rtol=1e-7)


def test_rows_that_no_step_kept_must_be_passed(X):
    model = fitted(X[:150], PCA(2), sf.FAVAR(), y=X["x0"][:150])
    assert_allclose(impact(model, X), impact(model, X[:150]))
    with pytest.warns(sf.PipelineWarning, match="lacks 100 of the 150 training rows"):
        fan(model, X[100:])


@pytest.mark.parametrize(
    "wrap",
    [
        make_union,
        lambda step: make_column_transformer((step, slice(None))),
        lambda step: make_pipeline(StandardScaler().set_output(transform="pandas"), step),
    ],
    ids=["union", "columns", "scaled"],
)
def test_a_quarterly_series_keeps_its_aggregation_inside_any_step(wrap):
    X, _, quarterly = mixed_panel()
    factors = sf.PrincipalFactors(2, quarterly=quarterly)
    expected = fan(fitted(X, factors, sf.FAVAR()), X)
    assert_allclose(fan(fitted(X, wrap(factors), sf.FAVAR()), X), expected, atol=1e-5)
    frozen = make_pipeline(FrozenEstimator(factors.fit(X)), sf.FAVAR()).fit(X)
    assert_allclose(fan(FrozenEstimator(frozen), X), expected)


@pytest.mark.parametrize(
    "step",
    [
        StandardScaler(),
        FunctionTransformer(lambda X: 3 - 2 * X),
        make_column_transformer(("passthrough", ["x5", "x2"]), remainder=StandardScaler()),
    ],
    ids=["scaled", "negated", "reordered"],
)
def test_a_one_step_model_answers_in_the_names_and_units_of_the_panel(X, step):
    model = sf.DynamicFactors(2, tol=1e-10, n_starts=1)
    behind, plain = fitted(X, step, model), fitted(X, model)
    pd.testing.assert_frame_equal(fan(behind, X), fan(plain, X), rtol=1e-4)
    pd.testing.assert_frame_equal(impact(behind, X), impact(plain, X), rtol=1e-3)


def test_units_that_cannot_be_restored_are_named(X):
    with pytest.warns(sf.UnitsWarning, match="'x0'.*not linear"):
        fan(fitted(X, FunctionTransformer(np.arcsinh), sf.DynamicFactors(2)), X)


@pytest.mark.parametrize("last", [[FACTORS, sf.FAVAR()], [sf.DynamicFactors(1)]], ids=repr)
def test_a_step_that_works_in_place_changes_neither_x_nor_the_result(X, last):
    values = np.ascontiguousarray(X)
    in_place, copying = (
        fitted(values.copy(), StandardScaler(copy=c), *last) for c in (False, True)
    )
    assert_allclose(fan(in_place, values), fan(copying, values))
    assert_array_equal(values, X)


def test_a_series_named_like_a_factor_does_not_hide_an_unsettled_rotation(X):
    X = X.rename(columns={"x3": "F1"})
    model = fitted(X, sf.PrincipalFactors(1, observed="x0"), sf.FAVAR())
    with pytest.warns(sf.IdentificationWarning, match="Nothing settles"):
        sf.identify(model, X, sf.Recursive())


def test_one_absurd_value_does_not_hide_that_a_step_only_clipped():
    X = np.random.default_rng(0).standard_normal((100, 6))
    X[[40, 70], 0] = 1e8, 80
    clipped = sf.OutlierMasker(clip=True).fit_transform(X)
    found = [
        sf.forecast_panel(make_pipeline(*front, sf.PrincipalFactors(2), sf.FAVAR()).fit(Z), Z, 2)
        for front, Z in (([sf.OutlierMasker(clip=True)], X), ([], clipped))
    ]
    assert_allclose(found[0].bands(), found[1].bands())
