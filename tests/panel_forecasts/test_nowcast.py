"""The unpublished periods of one series."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm
from sklearn.pipeline import make_pipeline

import skfavar as sf

GDP = {"GDP": "sum"}
MODELS = {
    "one step": sf.DynamicFactors(2, quarterly=GDP, n_starts=1),
    "loadings": make_pipeline(sf.PrincipalFactors(2, quarterly=GDP), sf.FAVAR(2)),
    "masked": make_pipeline(
        sf.OutlierMasker(), sf.PrincipalFactors(2, quarterly=GDP, observed="x0"), sf.FAVAR(2)
    ),
    "default": sf.default_forecaster(quarterly=GDP),
}


def economy(n=242, seed=0):
    """It ends in a February. One factor drives 20 months' series and a quarterly sum."""
    rng = np.random.default_rng(seed)
    f = rng.standard_normal(n)
    for t in range(1, n):
        f[t] += 0.5 * f[t - 1]
    dates = pd.date_range("1990-01", periods=n, freq="MS")
    X = pd.DataFrame(f[:, None] + 1.5 * rng.standard_normal((n, 20)), dates).add_prefix("x")
    months = pd.Series(f + 0.3 * rng.standard_normal(n), dates)
    return X.assign(GDP=months.rolling(3).sum().where(dates.month % 3 == 0))


@pytest.fixture(scope="module", params=MODELS)
def model(request):
    return MODELS[request.param].fit(economy())


@pytest.mark.parametrize(
    ("end", "blank", "steps", "months"),
    [
        ("2010-02", 0, 0, ["2010-03"]),
        ("2010-01", 1, 0, ["2009-12", "2010-03"]),
        ("2009-12", 1, 0, ["2009-12"]),
        ("2009-12", 0, 2, ["2010-03", "2010-06"]),
    ],
)
def test_the_rows_run_from_the_last_published_quarter_to_the_current(end, blank, steps, months):
    X = economy().loc[:end]
    if blank:
        X.loc["2009-12", "GDP"] = np.nan
    found = sf.nowcast(MODELS["loadings"].fit(X), X, "GDP", steps).point
    assert found.index.strftime("%Y-%m").tolist() == months
    assert found.columns.tolist() == ["GDP"]


def test_a_full_edge_gives_the_panel_forecast(model):
    X = economy()
    found, panel = sf.nowcast(model, X, "GDP", 1), sf.forecast_panel(model, X, 4)
    dates = found.point.index
    assert_allclose(found.point["GDP"], panel.point.loc[dates, "GDP"])
    for own, other in zip(found.bands(), panel.bands(), strict=True):
        assert_allclose(own["GDP"], other.loc[dates, "GDP"])


def test_a_one_step_nowcast_is_the_smoothers():
    X = economy()
    X.loc["2009-12", "GDP"] = X.iloc[-1, 3:] = X.iloc[-3:, 5] = np.nan
    model = sf.DynamicFactors(1, quarterly=GDP, idiosyncratic="ar1").fit(X)
    filled = model.impute(X, steps=1)
    assert_allclose(sf.nowcast(model, X, "GDP").point["GDP"], filled["GDP"].iloc[[-4, -1]])
    assert_allclose(sf.nowcast(model, X, "x5").point["x5"], filled["x5"].iloc[-4:-1])


def test_a_lone_value_in_the_last_row_moves_the_nowcast_and_narrows_its_band(model):
    X = economy(243)
    X.loc[:"2010-02"], X.iloc[-1] = economy(), np.nan

    def given(value):
        X.loc["2010-03", "x7"] = value
        return sf.nowcast(model, X, "GDP").to_frame().iloc[0]

    without, low, high = given(np.nan), given(-2.0), given(2.0)
    # With the factor's past known, its weight would be 1 / (1 + 1.5**2).
    assert 0.15 < (high["point"] - low["point"]) / 4 < 0.6
    assert high["upper"] - high["lower"] < without["upper"] - without["lower"]


def test_conditioning_on_the_edge_is_a_conditional_forecast():
    X, model = economy(), MODELS["loadings"].fit(economy())
    last = pd.DataFrame({"x3": 2.0}, [pd.Timestamp("2010-03")])
    found = sf.nowcast(model, pd.concat([X, last]), "GDP").to_frame().iloc[0]
    expected = sf.forecast_panel(model, X, 1, last).to_frame().iloc[-1]
    assert_allclose(*(row[["point", "lower", "upper"]].astype(float) for row in (found, expected)))


def test_another_quarterly_series_that_is_out_first_counts():
    X = economy(240)
    shared = np.random.default_rng(1).standard_normal((2, 240))
    X["GDP"] += 2 * shared[0]
    X["GDI"] = X["GDP"] + 0.3 * shared[1]
    X.loc["2009-12", "GDP"] = np.nan
    model = sf.default_forecaster(quarterly=GDP | {"GDI": "sum"}).fit(X)
    before = sf.nowcast(model, X, "GDP").point.iloc[0, 0]
    X.loc["2009-12", "GDI"] += 1
    assert 0.5 < sf.nowcast(model, X, "GDP").point.iloc[0, 0] - before < 1.1


def test_draws_follow_the_bands_and_survive_a_pickle(model):
    found = sf.nowcast(model, economy(), "GDP", 1, n_draws=4000, random_state=0)
    found = pickle.loads(pickle.dumps(found))
    draws = found.draws().to_numpy().reshape(-1, 2)
    assert_allclose((draws < found.bands(0.5).lower["GDP"].to_numpy()).mean(0), 0.25, atol=0.025)
    (ax,) = found.plot()
    assert ax.get_title() == "GDP"
    plt.close("all")


@pytest.mark.slow
def test_bands_at_a_sparse_edge_cover_as_they_say():
    whole, scores = economy(1500), []
    model = MODELS["loadings"].fit(whole[:600])
    for end in range(603, 1500, 3):
        X = whole[:end].copy()
        X.iloc[-1, 2:] = X.iloc[-2, 12:] = np.nan
        lower, upper = sf.nowcast(model, X, "GDP", n_draws=1).bands(0.8)
        scores.append(lower.iloc[0, 0] < whole["GDP"].iloc[end - 1] < upper.iloc[0, 0])
    assert abs(np.mean(scores) - 0.8) < norm.ppf(0.999) * np.sqrt(0.16 / len(scores))


def test_what_cannot_be_nowcast_is_refused():
    X = economy(240)
    model = MODELS["loadings"].fit(X)
    with pytest.raises(ValueError, match=r"published up to the last row.*steps=1"):
        sf.nowcast(model, X, "GDP")
    with pytest.raises(ValueError, match="GNP"):
        sf.nowcast(model, X, "GNP")
    with pytest.raises(ValueError, match="steps"):
        sf.nowcast(model, X, "GDP", -1)
    with pytest.raises(TypeError, match="ARMA"):
        sf.nowcast(sf.ARMA().fit(X, X["x0"]), X, "x0", 1)
