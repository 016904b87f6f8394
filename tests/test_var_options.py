"""Each option of the VAR, crossed with each thing that a fitted model is used for."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import skfavar as sf

from .helpers import open_economy

pytestmark = pytest.mark.filterwarnings("ignore::skfavar.exceptions.ExplosiveRootWarning")


def panel():
    """A foreign and a domestic group, a rate, a quarterly sum, two known series, and gaps."""
    truth, rng = open_economy(156), np.random.default_rng(1)
    X = truth[["rate", "oil", "strike"]].copy()
    for prefix, source in (("w", "world"), ("h", "output")):
        for i in range(4):
            X[f"{prefix}{i}"] = (1 + i / 4) * truth[source] + 0.5 * rng.standard_normal(len(X))
    X["gdp"] = X["h0"].rolling(3).sum().where(X.index.month % 3 == 0) + rng.standard_normal(len(X))
    X.loc[X.index[[40, 149]], "rate"] = X.loc[X.index[:10], "w1"] = X.loc[X.index[149], "h1"] = (
        np.nan
    )
    return X[:150], X[150:]


PAST, FUTURE = panel()
KNOWN, FOREIGN = ["oil", "strike"], ["w0", "w1", "w2", "w3"]
PRIOR = sf.Minnesota(n_draws=20)
OPTIONS = {
    "no constant": {"trend": "n"},
    "trend": {"trend": "ct"},
    "exogenous": {"exogenous": KNOWN},
    "block": {"block_exogenous": "abroad"},
    "prior": {"shrinkage": PRIOR},
    "estimation error": {"estimation_error": True},
    "fixed prior": {"shrinkage": 1.0, "trend": "ct", "block_exogenous": "abroad"},
    "all": {
        "trend": "ct",
        "exogenous": KNOWN,
        "block_exogenous": "abroad",
        "shrinkage": clone(PRIOR).set_params(random_walk=["rate"]),
    },
}
INSTRUMENT = PAST["rate"].diff() + 0.3 * np.random.default_rng(2).standard_normal(len(PAST))
SCHEMES = {  # each has a domestic shock called "rate"
    "recursive": sf.Recursive(),
    "timing": sf.Timing(["w0", "h0", "rate"]),
    "long run": sf.LongRun(["w0", "h0", "rate"]),
    "signs": sf.Signs(
        {"world": {"w0": "+"}, "rate": {"rate": "+", "h0": "-"}}, n_draws=20, random_state=0
    ),
    "proxy": sf.Proxy(INSTRUMENT, "rate"),
}


def build(option, **more):
    """The data, the pipeline, and what a forecast needs to be told."""
    known = OPTIONS[option].get("exogenous")
    X = PAST if known else PAST.drop(columns=KNOWN)
    groups = {"abroad": FOREIGN, "home": ["h0", "h1", "h2", "h3", "gdp"]}
    factors = sf.PrincipalFactors(
        1, groups=groups, observed="rate", quarterly={"gdp": "sum"}, passthrough=known, tol=1e-3
    )
    model = make_pipeline(
        sf.OutlierMasker(), factors, sf.FAVAR(**{"lags": 2} | OPTIONS[option] | more)
    )
    return X, model, {"exogenous": FUTURE} if known else {}


@cache
def fitted(option):
    X, model, told = build(option)
    return X, model.fit(X), told


@pytest.fixture(params=OPTIONS)
def option(request):
    return request.param


@pytest.mark.parametrize(
    "more",
    [
        {"lags": "bic", "max_lags": 3},
        {"method": "direct"},
        {"target": "loadings", "robust": True, "volatility": True},
    ],
    ids=["criterion", "direct", "weighted loadings"],
)
def test_forecasts_agree_however_they_are_asked_for(option, more):
    X, model, told = build(option, **more)
    name = "gdp" if "target" in more else "rate"
    path = model.fit(X, X[name])[-1].forecast(6, **told)
    assert model.predict(FUTURE[X.columns][:1]).iloc[0] == pytest.approx(path.iloc[0])
    fan = sf.forecast_panel(model, X, 6, n_draws=1500, random_state=0, **told)
    assert list(fan.point) == list(PAST.drop(columns=KNOWN))
    due = slice(2, None, 3) if name == "gdp" else slice(None)
    np.testing.assert_allclose(fan.point[name][due], path[due], atol=1e-8)
    (lower, upper), (low, high) = model[-1].forecast_interval(6, **told), fan.bands()
    np.testing.assert_allclose((high - low)[name][due], (upper - lower)[due], rtol=0.15)


def test_conditions_hold_in_every_draw_and_a_nowcast_is_the_forecast(option):
    X, model, told = fitted(option)
    conditions = pd.DataFrame(
        {"h1": [9.0, 8.0, np.nan], "gdp": [np.nan, np.nan, 20]}, FUTURE.index[:3]
    )
    held = sf.forecast_panel(model, X, 4, conditions, n_draws=30, random_state=0, **told)
    np.testing.assert_allclose(held.draws()["h1"].unstack().iloc[:, :2], [[9.0, 8.0]] * 30)
    assert held.point["gdp"].iloc[2] == pytest.approx(20)
    free = sf.identify(model, X, sf.Recursive()).scenario(conditions, 4, n_draws=2, **told)
    np.testing.assert_allclose(free.point, held.point, atol=1e-8)
    now = sf.nowcast(model, X, "gdp", 1, n_draws=10, **told)
    expected = sf.forecast_panel(model, X, 3, n_draws=2, **told).point["gdp"].iloc[2]
    assert now.bands().lower.iloc[0, 0] < now.point.iloc[0, 0] == pytest.approx(expected)
    if told:
        with pytest.raises(ValueError, match="needs the exogenous 'oil'"):
            sf.forecast_panel(model, X, 4)
        with pytest.raises(ValueError, match="Pass it as exogenous"):
            sf.forecast_panel(model, X, 6, FUTURE[["oil"]], **told)


@pytest.mark.filterwarnings("ignore::skfavar.exceptions.IdentificationWarning")
@pytest.mark.filterwarnings("ignore::skfavar.exceptions.FailedFitWarning")
@pytest.mark.parametrize("scheme", SCHEMES)
def test_structural_tools(option, scheme):
    X, model, told = fitted(option)
    point = sf.identify(model, X, SCHEMES[scheme])
    assert bool(point.n_draws) == (option in ("prior", "all") or scheme == "signs")
    for svar in [point] * bool(point.n_draws) + [point.bootstrap(4, random_state=0)]:
        assert svar.n_draws >= 2
        responses = svar.irf("rate", 12).draws()
        assert responses["h0"].unstack()[3].nunique() > 1
        tight = svar.scenario({"rate": [1.0, 1.0]}, 3, "rate", relative=True, n_draws=1, **told)
        effect = (tight - svar.scenario(None, 3, n_draws=1, **told)).draws()
        np.testing.assert_allclose(effect["rate"].unstack().iloc[:, :2], 1.0)
        other = (svar.counterfactual("rate", "2005", draws=True) - X[effect.columns]).draws()
        for change in (responses, effect, other.fillna(0.0)):
            assert change[FOREIGN].any(axis=None) != ("block_exogenous" in OPTIONS[option])
    parts = svar.historical_decomposition("h0", draws=True)
    np.testing.assert_allclose(parts.draws().sum(axis=1), np.tile(X["h0"], svar.n_draws))
    assert ("trend" in parts.point) == (OPTIONS[option].get("trend") == "ct")
    assert ("oil" in parts.point) == bool(told)
    assert parts.point["idiosyncratic"].std() < 0.6


@pytest.mark.slow
@pytest.mark.parametrize(
    "how",
    [
        {"method": "wild"},
        {"refit_factors": False},
        {"bias_correction": True},
        {"bias_correction": "analytic"},
    ],
    ids=str,
)
def test_bootstrap_draws_lie_around_the_estimate(option, how):
    X, model, _ = fitted(option)
    svar = sf.identify(model, X, sf.Recursive())
    if "bias_correction" in how and "shrinkage" in OPTIONS[option]:
        with pytest.raises(ValueError, match="bias_correction would undo the prior"):
            svar.bootstrap(2, **how)
        return
    responses = svar.bootstrap(12, random_state=0, **how).irf("abroad", 1)
    np.testing.assert_allclose(responses.bands(0.01).lower, responses.point, rtol=0.3, atol=0.15)


def test_a_backtest_equals_the_fit_at_its_origin(option):
    X, model, told = build(option)
    whole = pd.concat([X, FUTURE[X.columns]])
    race = sf.backtest(
        {"m": model}, whole, whole["rate"], 2, FUTURE.index[1], end=FUTURE.index[1], density=True
    )
    last = model.fit(X, X["rate"])[-1]
    (row,) = race.forecasts.itertuples()
    assert row.forecast == pytest.approx(last.forecast(2, **told).iloc[1])
    edges = last.forecast_interval(2, abs(2 * row.pit - 1), **told)
    assert edges[int(row.pit > 0.5)].iloc[1] == pytest.approx(row.actual)


def test_a_varma_takes_terms_through_the_same_tools():
    X, model, told = build("exogenous")
    model.set_params(favar=sf.FAVARMA(trend="ct", exogenous=KNOWN)).fit(X)
    svar = sf.identify(model, X, sf.Recursive()).bootstrap(3, random_state=0)
    path = model[-1].forecast(3, **told)["rate"]
    np.testing.assert_allclose(
        sf.forecast_panel(model, X, 3, n_draws=2, **told).point["rate"], path
    )
    np.testing.assert_allclose(svar.scenario(None, 3, n_draws=3, **told).point["rate"], path)
    assert svar.historical_decomposition("h0")["strike"].min() < -1
    assert 0 <= model[-1].portmanteau(6).p_value <= 1


def test_a_robust_posterior_is_identified_and_not_bootstrapped():
    X, model, _ = build("prior", robust=True)
    svar = sf.identify(model.fit(X), X, sf.Recursive())
    assert svar.n_draws == 20
    with pytest.raises(ValueError, match="No bootstrap mirrors robust"):
        svar.bootstrap(2)
