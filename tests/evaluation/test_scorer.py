import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.linear_model import Ridge
from sklearn.metrics import mean_absolute_error
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import skfavar as sf


def test_scores_only_clean_rows(small):
    small.iloc[250, 0] = np.nan
    y = small["INDPRO"]
    model = sf.FAVAR(horizon=4).fit(small[:200], y[:200])
    with pytest.warns(sf.LookAheadWarning):
        errors = (y[200:] - model.predict(small[200:]))[3:].dropna()
    assert sf.forecast_scorer()(model, small[200:], y[200:]) == pytest.approx(-(errors**2).mean())
    absolute = sf.forecast_scorer(mean_absolute_error)(model, small[200:], y[200:])
    assert absolute == pytest.approx(-errors.abs().mean())


@pytest.mark.parametrize("first", [200, 205])
def test_the_horizon_is_exact_for_a_target_outside_x(X, first):
    y = X["INDPRO"]
    pipe = make_pipeline(PCA(2), sf.FAVAR(2, horizon=3)).fit(X[:200], y[:200])
    F = X[["INDPRO"]].assign(**dict(zip("ab", pipe[0].transform(X).T, strict=True)))
    inside = sf.FAVAR(2, horizon=3).fit(F[:200], y[:200])
    scorer = sf.forecast_scorer()
    assert scorer(pipe, X[first:], y[first:]) == pytest.approx(scorer(inside, F[first:], y[first:]))


def test_without_y_every_column_is_scored(small):
    model = sf.FAVAR().fit(small[:200])
    expected = -((small[200:] - model.predict(small[200:])) ** 2).to_numpy().mean()
    assert sf.forecast_scorer()(model, small[200:]) == pytest.approx(expected)


def test_misleading_scores_are_refused(small):
    y, scorer = small["INDPRO"], sf.forecast_scorer()
    with pytest.raises(ValueError, match="TimeSeriesSplit"):
        scorer(sf.FAVAR().fit(small[100:], y[100:]), small[:100], y[:100])
    with pytest.raises(ValueError, match="longer test folds"):
        scorer(sf.FAVAR(horizon=6).fit(small[:-5], y[:-5]), small[-5:], y[-5:])
    with pytest.raises(TypeError, match="DiffusionIndex"):
        scorer(Ridge().fit(small, y), small, y)


def test_a_step_that_drops_rows(X):
    def behind(function, *steps):
        return make_pipeline(FunctionTransformer(lambda X: function(X).dropna()), *steps)

    X, score = X.iloc[:, :6].copy(), sf.forecast_scorer()
    model = behind(lambda X: X.diff(), sf.FAVAR()).fit(X[:200])
    errors = model.predict(X[199:]) - X.diff()[200:]
    assert -score(model, X[199:]) == pytest.approx((errors**2).to_numpy().mean())
    with pytest.raises(ValueError, match="FunctionTransformer turns 299 rows into 298"):
        sf.forecast_panel(model, X, 2)
    centred = behind(lambda X: X.rolling(3, center=True).mean(), sf.FAVAR()).fit(X[:200])
    with pytest.warns(sf.LookAheadWarning, match="may read later rows"):
        score(centred, X[200:])
    X["gdp"] = X.iloc[:, 0].rolling(3).sum().where(X.index.month % 3 == 0)
    factors = sf.PrincipalFactors(1, quarterly={"gdp": "sum"})
    make_pipeline(FunctionTransformer(lambda X: X[1:]), factors, sf.FAVAR()).fit(X, X.iloc[1:, 0])
