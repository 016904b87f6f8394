"""Whatever could let a backtest or a score see the future is prevented, refused or named."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.compose import TransformedTargetRegressor
from sklearn.decomposition import PCA
from sklearn.ensemble import BaggingRegressor, StackingRegressor, VotingRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
from sklearn.metrics import get_scorer
from sklearn.model_selection import (
    GridSearchCV,
    KFold,
    TimeSeriesSplit,
    cross_val_score,
    cross_validate,
)
from sklearn.multioutput import MultiOutputRegressor
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import skfavar as sf

FORMS = pytest.mark.parametrize("form", [pd.DataFrame, np.asarray], ids=["frame", "array"])
SCORER = sf.forecast_scorer()


def race(model, X, y, **options):
    start = X.index[290] if isinstance(X, pd.DataFrame) else 290
    return sf.backtest({"m": model}, X, y, [1, 3], start, **options)


def scores(model, X, y, cv):
    return cross_val_score(model, X, y, cv=cv, scoring=SCORER, error_score="raise")


def search():
    return GridSearchCV(sf.FAVAR(), {"lags": [1, 2]}, cv=TimeSeriesSplit(2), scoring=SCORER)


@FORMS
@pytest.mark.parametrize("make", [sf.FAVAR, search, lambda: VotingRegressor([("a", sf.FAVAR())])])
def test_a_frozen_forecaster_must_end_by_the_first_origin(small, make, form):
    X, y = form(small), small["INDPRO"].to_numpy()
    model = make().fit(X[:288], y[:288])
    forecasts = race(FrozenEstimator(model), X, y).forecasts.query("horizon == 1")
    assert_allclose(forecasts["forecast"], model.predict(X)[290:])
    for frozen, options in (
        (make().fit(X[:289], y[:289]), {}),
        (model, {"delays": {1 if form is np.asarray else "CPIAUCSL": 1}}),
    ):
        with pytest.raises(ValueError, match="frozen FAVAR was already fitted on 1 periods"):
            race(FrozenEstimator(frozen), X, y, **options)


def test_a_frozen_forecaster_is_held_to_its_own_targets(small):
    frozen = FrozenEstimator(sf.FAVAR().fit(small[:200], small[["INDPRO", "FEDFUNDS"]][:200]))
    one, other = (
        race(frozen, small, small[names]).rmse()
        for names in (["INDPRO", "FEDFUNDS"], ["FEDFUNDS", "INDPRO"])
    )
    pd.testing.assert_frame_equal(one.sort_index(), other.sort_index())
    with pytest.raises(ValueError, match="but the model has 'INDPRO', 'FEDFUNDS'"):
        race(frozen, small, small[["INDPRO", "CPIAUCSL"]])


HOLDERS = {
    "frozen": FrozenEstimator,
    "in a union": lambda step: make_union(FrozenEstimator(step)),
    "method": lambda step: FunctionTransformer(step.transform),
    "closure": lambda step: FunctionTransformer(lambda X: step.transform(X)),
    "partial": lambda step: FunctionTransformer(partial(lambda own, X: own.transform(X), step)),
}


@pytest.mark.parametrize("hold", HOLDERS.values(), ids=HOLDERS)
def test_a_step_that_stays_fitted_warns_unless_its_rows_end_in_time(X, hold):
    def tools(step):
        model = make_pipeline(hold(step), sf.DiffusionIndex())
        yield lambda: race(model, X, X["INDPRO"])
        yield lambda: scores(model, X, X["INDPRO"], TimeSeriesSplit(2, test_size=5, gap=0))

    for tool in tools(sf.PrincipalFactors(2).fit(X[:288])):
        tool()
    for step, seen in ((sf.PrincipalFactors(2), "up to 1984-12-01"), (PCA(2), "that are unknown")):
        for tool in tools(step.fit(X)):
            with pytest.warns(sf.LookAheadWarning, match=f"already fitted on rows {seen}"):
                tool()


def test_a_frozen_forecaster_is_not_scored_on_its_own_rows_in_silence(small):
    y = small["INDPRO"]
    model = sf.FAVAR().fit(small, y)
    with pytest.warns(sf.LookAheadWarning, match="already fitted on 99 of the test rows"):
        scores(FrozenEstimator(model), small, y, TimeSeriesSplit(2))
    assert SCORER(model, small, y) == pytest.approx(-((model.predict(small) - y) ** 2).mean())


def test_a_step_that_fills_gaps_from_later_rows_gets_no_later_rows():
    rng, months = np.random.default_rng(0), pd.period_range("1990-01", periods=300, freq="M")
    y = pd.Series(rng.normal(size=300), months, name="y")
    X = y.mask(np.arange(300) % 2 == 0).to_frame("x")
    model = make_pipeline(FunctionTransformer(pd.DataFrame.bfill), sf.DiffusionIndex(target_lags=0))
    model.fit(X[:200], y[:200])
    assert ((model.predict(X[200:]) - y[200:]) ** 2).mean() < 0.8 * y[200:].var()
    by_hand = [
        model[-1].predict(pd.concat([X[200:t].bfill(), X[t : t + 1]])).iloc[-1]
        for t in range(200, 300)
    ]
    assert -SCORER(model, X[200:], y[200:]) == pytest.approx(((y[200:] - by_hand) ** 2).mean())


def test_a_predict_that_reads_its_own_row_reads_no_future(small):
    class Cheat(sf.FAVAR):
        def predict(self, X):
            return X["INDPRO"]

    y = small["INDPRO"]
    forecasts = race(Cheat(), small, y).forecasts
    assert_allclose(forecasts["forecast"], y[forecasts["origin"]])
    loss = -SCORER(Cheat().fit(small[:200], y[:200]), small[200:], y[200:])
    assert loss == pytest.approx((y.diff()[201:] ** 2).sum() / 99)


@FORMS
def test_folds_must_follow_their_training_rows(small, form):
    X, y = form(small), small["INDPRO"].to_numpy()
    expected = scores(sf.FAVAR(), small, y, TimeSeriesSplit(3))
    assert_allclose(scores(sf.FAVAR(), X, y, TimeSeriesSplit(3)), expected)
    for cv in (KFold(3), KFold(3, shuffle=True, random_state=0)):
        with pytest.raises(ValueError, match="TimeSeriesSplit"):
            scores(sf.FAVAR(), X, y, cv)


def test_undated_rows_from_no_known_fold_warn(small):
    X, y = small.to_numpy(), small["INDPRO"].to_numpy()
    with pytest.warns(sf.LookAheadWarning, match="taken to follow the training rows"):
        SCORER(sf.FAVAR().fit(X[:200], y[:200]), X[200:], y[200:])


@FORMS
@pytest.mark.parametrize("horizon", [1, 3])
def test_rows_whose_origin_lies_in_the_gap_between_folds_are_not_scored(small, form, horizon):
    y, model = small["FEDFUNDS"], sf.FAVAR(horizon=horizon)
    found = scores(model, form(small), y.to_numpy(), TimeSeriesSplit(2, test_size=9, gap=12))
    errors = model.fit(small[:278], y[:278]).predict(small[290:]) - y[290:]
    assert -found[-1] == pytest.approx((errors[horizon:] ** 2).mean())


def test_masking_hides_nothing_from_a_score(small):
    small.iloc[250:253] += 500
    y, masking = small["INDPRO"], make_pipeline(sf.OutlierMasker(), sf.ARMA(ma=0))
    with_y = [
        SCORER(m.fit(small[:200], y[:200]), small[200:], y[200:]) for m in (masking, sf.ARMA(ma=0))
    ]
    assert with_y[0] == pytest.approx(with_y[1])
    model = make_pipeline(sf.OutlierMasker(), sf.FAVAR()).fit(small[:200])
    expected = ((model.predict(small[200:]) - small[200:]) ** 2).to_numpy().mean()
    assert -SCORER(model, small[200:]) == pytest.approx(expected)


def test_wrappers_are_scored_at_the_exact_horizon_and_left_as_they_were(X):
    y, plain = X["INDPRO"], make_pipeline(PCA(2), sf.FAVAR(2, horizon=2))
    expected = scores(plain, X, y, TimeSeriesSplit(2))
    for model in (
        VotingRegressor([("a", plain)]),
        TransformedTargetRegressor(plain, transformer=StandardScaler()),
    ):
        assert_allclose(scores(model, X, y, TimeSeriesSplit(2)), expected)
    plain.fit(X[:200], y[:200])
    assert SCORER(FrozenEstimator(plain), X[200:], y[200:][::-1]) == pytest.approx(expected[-1])
    with pytest.warns(sf.HorizonWarning), pytest.warns(sf.LookAheadWarning):
        plain.predict(X[200:])


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (BaggingRegressor(sf.FAVAR()), "inside BaggingRegressor.*VotingRegressor"),
        (StackingRegressor([("a", sf.FAVAR())]), "inside StackingRegressor.*VotingRegressor"),
        (MultiOutputRegressor(sf.FAVAR()), "inside MultiOutputRegressor.*several targets"),
        (VotingRegressor([("a", sf.FAVAR()), ("b", Ridge())]), "ends in Ridge"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_wrappers_that_break_the_contract_are_refused_by_name(small, model, message):
    with pytest.raises(TypeError, match=message):
        race(model, small, small["INDPRO"])


def test_a_quarterly_series_at_the_start_of_its_quarters_needs_a_delay(X):
    X["gdp"] = X["INDPRO"].where(X.index.month % 3 == 1)
    model = make_pipeline(sf.PrincipalFactors(2), sf.DiffusionIndex())
    with pytest.warns(sf.LookAheadWarning, match="'gdp': every value stands near the start"):
        race(model, X, X["INDPRO"], refit_every=12)
    race(model, X, X["INDPRO"], refit_every=12, delays={"gdp": 3})


def assembled(X, n_rows):
    """Factors from all of X, and a forecaster from its first rows."""
    factors = sf.PrincipalFactors(2, observed="INDPRO").fit(X)
    last = sf.FAVAR().fit(factors.transform(X)[:n_rows], X["INDPRO"][:n_rows])
    return make_pipeline(factors, last)


def test_a_step_that_was_fitted_apart_on_later_rows_warns(X):
    y, late, early = X["INDPRO"], assembled(X, 200), assembled(X[:250], 200)
    for tool in (
        lambda model: race(FrozenEstimator(model), X, y),
        lambda model: SCORER(model, X[250:], y[250:]),
    ):
        tool(early)
        with pytest.warns(sf.LookAheadWarning, match="already fitted on rows up to 1984-12-01"):
            tool(late)
    race(late, X, y, refit_every=12)  # it is cloned


@pytest.mark.parametrize("scoring", [None, "neg_mean_squared_error"])
def test_the_scores_of_scikit_learn_do_not_see_the_future_in_silence(small, scoring):
    def smooth(**options):
        def mean(X):
            return X.assign(mean=X["CPIAUCSL"].rolling(3, min_periods=1, **options).mean())

        return make_pipeline(FunctionTransformer(mean), sf.FAVAR())

    def behind(rows):
        return make_pipeline(FrozenEstimator(sf.OutlierMasker().fit(rows)), sf.FAVAR())

    def score(model):
        cv = TimeSeriesSplit(2, test_size=9)
        options = {"scoring": scoring, "error_score": "raise", "return_train_score": True}
        return cross_validate(model, small, y, cv=cv, **options)

    y = small["INDPRO"]
    for honest, leaking, message in (
        (smooth(), smooth(center=True), "reads later rows"),
        (behind(small[:200]), behind(small), "OutlierMasker, which was already fitted"),
        (sf.FAVAR(), FrozenEstimator(sf.FAVAR().fit(small, y)), "already fitted on 9 of the test"),
    ):
        score(honest)
        for model in (leaking, VotingRegressor([("a", leaking)])):
            with pytest.warns(sf.LookAheadWarning, match=message):
                score(model)
    with pytest.warns(sf.LookAheadWarning, match="reads later rows"):
        smooth(center=True).fit(small[:280], y[:280]).score(small[280:], y[280:])


def test_a_score_that_reads_y_by_position_refuses_another_order(small):
    y = small["INDPRO"]
    vote = VotingRegressor([("a", sf.FAVAR())]).fit(small[:200], y[:200])
    for score in (VotingRegressor.score, get_scorer("r2")):
        score(vote, small[200:], y[200:])
        with pytest.raises(ValueError, match="another order.*forecast_scorer"):
            score(vote, small[200:], y[200:][::-1])


def test_a_wrapper_that_takes_no_gaps_in_y_is_named(small):
    model = TransformedTargetRegressor(sf.FAVAR(), transformer=StandardScaler())
    with pytest.raises(ValueError, match="TransformedTargetRegressor takes no target with gaps"):
        race(model, small, small["INDPRO"], delays={"INDPRO": 1})
