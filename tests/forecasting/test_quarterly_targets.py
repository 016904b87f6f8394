"""A target that is published every third month."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.pipeline import make_pipeline, make_union

import skfavar as sf

from ..dense import WEIGHTS
from ..helpers import ols, simulate_varma

KINDS = pytest.mark.parametrize("kind", ["last", "mean", "sum", "growth"])


def aggregate(x, kind):
    return sum(w * x.shift(lag) for lag, w in enumerate(WEIGHTS[kind]))


def panel(kind, T=240, noise=0.3):
    """Five monthly series, and one that aggregates their factor with an AR(1) term by quarter."""
    rng, months = np.random.default_rng(0), pd.period_range("1990-01", periods=T, freq="M")
    f = simulate_varma([np.array([[0.5]])], [], T, 1)
    X = pd.DataFrame(f + 0.1 * rng.normal(size=(T, 5)), months).add_prefix("x")
    own = pd.Series(noise * simulate_varma([np.array([[0.7]])], [], T // 3, 2)[:, 0], months[2::3])
    return X.assign(gdp=2 + aggregate(pd.Series(f[:, 0], months), kind) + own)


@KINDS
@pytest.mark.parametrize("n_rows", [237, 238, 239])
def test_by_loadings_it_is_the_aggregate_of_known_and_forecast_months(kind, n_rows):
    X = panel(kind)[:n_rows]
    factors = sf.PrincipalFactors(1, quarterly={"gdp": kind})
    model = make_pipeline(factors, sf.FAVAR(target="loadings")).fit(X, X["gdp"])
    F = factors.transform(X)
    F = aggregate(pd.concat([F, sf.FAVAR().fit(F).forecast(243 - n_rows)])["F1"], kind)
    rows = X["gdp"].dropna().index
    b = ols(F[rows], X["gdp"][rows])
    e = (X["gdp"] - b[0] - b[1] * F).dropna().to_numpy()
    c, rho = ols(e[:-1], e[1:])
    own = c + rho * e[-1]
    expected = b[0] + b[1] * F.iloc[[-4, -1]] + [own, c + rho * own]
    path = model[-1].forecast(243 - n_rows)
    assert_allclose(path.iloc[[-4, -1]], expected)
    fan = sf.forecast_panel(model, X, 243 - n_rows, n_draws=1)
    assert_allclose(fan.point["gdp"], path)
    assert_allclose([b["gdp"] for b in fan.bands()], model[-1].forecast_interval(243 - n_rows))


@KINDS
@pytest.mark.parametrize(
    "last",
    [
        sf.FAVAR(target="loadings"),
        sf.FAVARMA(target="loadings"),
        sf.FAVAR(method="direct", target="loadings", idiosyncratic_method="direct"),
        sf.DiffusionIndex(target_lags=0),
    ],
    ids=repr,
)
def test_errors_and_intervals_are_those_of_the_true_model(kind, last):
    X = panel(kind, T=2400)
    model = make_pipeline(sf.PrincipalFactors(1), clone(last))
    monthly = X.drop(columns="gdp")  # nothing says how the target aggregates
    model.fit(monthly[:-1], X["gdp"][:-1])
    own = 0.3 / np.sqrt(1 - 0.7**2) if isinstance(last, sf.DiffusionIndex) else 0.3
    truth = np.hypot(WEIGHTS[kind][0], own)  # the last month's innovation, and the quarter's term
    errors = (X["gdp"] - model.predict(monthly)).dropna()
    assert errors.std() == pytest.approx(truth, rel=0.07)
    assert np.ptp(model[-1].forecast_interval(1, 0.6827)) / 2 == pytest.approx(truth, rel=0.07)


def test_what_an_extractor_was_told_wins_over_the_best_fit():
    X = panel("last")
    for wrap in (lambda step: step, make_union):
        factors = wrap(sf.PrincipalFactors(1, quarterly={"gdp": "growth"}))
        model = make_pipeline(factors, sf.DiffusionIndex()).fit(X, X["gdp"].to_numpy())
        assert model[-1].summary().index[-1][1].startswith("earlier.")


def test_a_late_quarter_is_replaced_by_its_forecast():
    X = panel("sum")[:-2]
    model = make_pipeline(sf.PrincipalFactors(1), sf.DiffusionIndex(target_lags=2))
    F, y = model[0].fit_transform(X.drop(columns="gdp")).assign(gdp=X["gdp"]), X["gdp"]
    last = model[-1].fit(F[:200], y[:200])
    late, filled = F[200:].copy(), F[200:].copy()
    late.iloc[-2, -1], filled.iloc[-2, -1] = np.nan, last.predict(filled).iloc[-2]
    assert_allclose(last.predict(late), last.predict(filled))


@pytest.mark.parametrize(
    "last",
    [sf.FAVAR(), sf.FAVAR("bic"), sf.FAVARMA(), sf.ARMA(ma=0, estimation="regression")],
    ids=repr,
)
def test_a_model_that_needs_consecutive_values_names_the_way_out(last):
    X = panel("sum")
    with pytest.raises(
        sf.SampleTooShortError, match="'gdp' has a value only every 3 rows.*loadings"
    ):
        last.fit(X, X["gdp"])
