"""Every estimator is a good citizen of scikit-learn."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks as checks

import skfavar as sf

TRANSFORMERS = [
    sf.OutlierMasker(),
    sf.PrincipalFactors(),
    sf.IterativeFactors(),
    sf.CrossSectionFactors(),
    sf.DynamicFactors(),
    sf.BayesianFactors(n_draws=6, burn_in=0, random_state=0),
]
FORECASTERS = [sf.FAVAR(), sf.FAVARMA(), sf.ARMA(), sf.DiffusionIndex()]
FOR_PANELS = [sf.Naive(), sf.Combination([("own", sf.FAVAR(target="own_lags", shrinkage=1))])]
ORDER_CHECKS = ("check_methods_sample_order_invariance", "check_methods_subset_invariance")

pytestmark = pytest.mark.filterwarnings("ignore::skfavar.exceptions.SkfavarWarning")


def expected_failures(estimator):
    in_time = any(
        isinstance(estimator, type(forecaster)) for forecaster in FORECASTERS + FOR_PANELS
    )
    in_time |= hasattr(estimator, "smooth")
    return dict.fromkeys(ORDER_CHECKS, "a row's output depends on earlier rows") if in_time else {}


@checks.parametrize_with_checks(
    TRANSFORMERS + FORECASTERS + FOR_PANELS, expected_failed_checks=expected_failures
)
def test_estimator_checks(estimator, check):
    try:
        check(estimator)
    except sf.SampleTooShortError as error:
        pytest.xfail(f"the toy data are too short: {error}")


@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.parametrize("estimator", TRANSFORMERS, ids=repr)
@pytest.mark.parametrize(
    "check",
    [
        checks.check_set_output_transform,
        checks.check_set_output_transform_pandas,
        checks.check_global_output_transform_pandas,
        checks.check_transformer_get_feature_names_out,
        checks.check_transformer_get_feature_names_out_pandas,
        checks.check_get_feature_names_out_error,
    ],
)
def test_output_checks(estimator, check):
    check(type(estimator).__name__, estimator)


@pytest.mark.parametrize("estimator", TRANSFORMERS + FORECASTERS + FOR_PANELS, ids=repr)
def test_column_names_are_checked(estimator):
    checks.check_dataframe_column_names_consistency(type(estimator).__name__, estimator)


@pytest.mark.parametrize("forecaster", FORECASTERS, ids=repr)
@pytest.mark.parametrize("extractor", TRANSFORMERS[1:5], ids=repr)
def test_pipelines_clone_pickle_and_tune(extractor, forecaster, X):
    pipe = make_pipeline(sf.OutlierMasker(), clone(extractor), clone(forecaster))
    pipe[1].set_params(observed=["INDPRO"])
    before, y = X.copy(), X["INDPRO"]
    expected = pipe.fit(X, y).predict(X)
    pd.testing.assert_series_equal(pickle.loads(pickle.dumps(pipe)).predict(X), expected)
    framed = clone(pipe).set_output(transform="pandas").fit(X, y)
    pd.testing.assert_series_equal(framed.predict(X), expected)

    options = {"cv": TimeSeriesSplit(2), "scoring": sf.forecast_scorer(), "error_score": "raise"}
    search = GridSearchCV(pipe, {"outliermasker__threshold": [10, 20]}, **options).fit(X, y)
    assert search.best_score_ == pytest.approx(cross_val_score(pipe, X, y, **options).mean())
    pd.testing.assert_frame_equal(X, before)


@pytest.mark.parametrize("estimator", TRANSFORMERS + FORECASTERS, ids=repr)
def test_failed_fit_leaves_no_trace(estimator, small):
    estimator = clone(estimator)
    use = getattr(estimator, "predict", None) or estimator.transform
    broken = small.iloc[:, :2].assign(CPIAUCSL=np.inf)
    with pytest.raises(ValueError, match="infinite value in 'CPIAUCSL' at 1960-02-01"):
        estimator.fit(broken, small["INDPRO"])
    with pytest.raises(NotFittedError):
        use(small)
    estimator.fit(small, small["INDPRO"])
    expected = use(small)
    with pytest.raises(ValueError, match="'note' holds text"):
        estimator.fit(small.assign(note="a"), small["INDPRO"])
    np.testing.assert_array_equal(use(small), expected)
