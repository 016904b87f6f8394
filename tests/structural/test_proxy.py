"""Instruments on latent factors, on noisy series and on other rows than those of training."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from sklearn.pipeline import make_pipeline

import skfavar as sf
from skfavar._core.panel.measurement import measured_factors

pytestmark = pytest.mark.filterwarnings("ignore:The chains mix poorly")


def economy(T, seed, noise=1.0, error=1.0, N=5):
    """The shock moves the rate by 1 and every other series by -0.6. Also an instrument of it."""
    rng = np.random.default_rng(seed)
    shock, other, wrong = rng.standard_normal((3, T))
    f, rate = lfilter([1], [1, -0.6], [other - 0.6 * shock, shock + 0.5 * other])
    X = pd.DataFrame(f[:, None] + noise * rng.standard_normal((T, N))).add_prefix("x")
    dates = pd.date_range("1700-01", periods=T, freq="MS")
    return X.assign(rate=rate).set_index(dates), pd.Series(shock + error * wrong, dates)


def impact(svar):
    return svar.irf("rate", 0, size=1)


@pytest.mark.parametrize("idiosyncratic", ["white", "ar1"])
def test_a_one_step_model_recovers_the_impact_through_noise_and_gaps(idiosyncratic):
    X, z = economy(5000, 0, noise=2.0, error=0.3)
    X["x4"] = X["x4"].rolling(3).mean().where(X.index.month % 3 == 0)
    X = X.mask(np.random.default_rng(1).random(X.shape) < 0.1)
    model = sf.DynamicFactors(
        1, observed="rate", quarterly={"x4": "mean"}, idiosyncratic=idiosyncratic, n_starts=1
    )
    found = impact(sf.identify(model.fit(X), X, sf.Proxy(z, "rate"))).point
    assert_allclose(found.iloc[0, :5], -0.6, atol=0.1)


def test_measured_factors_are_weighted_least_squares_row_by_row():
    X = economy(60, 0)[0]
    X.iloc[3, :2] = X.iloc[4, :5] = X.iloc[5, 5] = np.nan
    r = sf.identify(sf.DynamicFactors(1, observed="rate").fit(X), X, sf.Timing("x0"))._reduction
    F, L = measured_factors(r.panel, r.system, r.observed, r.aggregation), r.system.loadings
    y = r.panel[3, 2:5] - L.intercept[2:5] - L.coef[2:5, 1] * r.panel[3, 5]
    expected = sm.WLS(y, L.coef[2:5, :1], 1 / L.variance[2:5]).fit().params
    assert_allclose(F[3], [*expected, r.panel[3, 5]])
    assert list(np.flatnonzero(np.isnan(F).any(axis=1))) == [4, 5]


@pytest.mark.parametrize("name", ["gibbs", "likelihood", "longer"])
def test_draws_have_the_spread_of_instrumental_variables(name):
    X, z = economy(400, 2, noise=0.3, error=1.5)
    model, rows = {
        "gibbs": (sf.BayesianFactors(1, observed="rate", n_draws=200, burn_in=30), 400),
        "likelihood": (sf.DynamicFactors(1, observed="rate", n_starts=1), 400),
        "longer": (make_pipeline(sf.PrincipalFactors(1, observed="rate"), sf.FAVAR()), 300),
    }[name]
    if name == "gibbs":
        model.set_params(random_state=0)
    svar = sf.identify(model.fit(X[:rows]), X, sf.Proxy(z, "rate"))
    found = impact(svar if svar.n_draws else svar.bootstrap(120, random_state=0))
    point, draws = found.point.loc[0, "x0"], found.draws()["x0"]
    U, z = (X - 0.6 * X.shift()).iloc[1:], (z - z.mean()).iloc[1:]
    e = U.iloc[:, :5].mean(axis=1) - point * U["rate"]
    expected = np.linalg.norm(z * e) / (z @ U["rate"])
    assert np.ptp(draws.quantile([0.16, 0.84])) / 2 == pytest.approx(expected, rel=0.2)
    assert draws.median() == pytest.approx(point, abs=0.3 * expected)


def test_the_first_stage_is_that_of_the_series_own_innovation():
    X, z = economy(400, 3, noise=1.5, N=20)
    model = make_pipeline(sf.PrincipalFactors(1, observed="rate"), sf.FAVAR()).fit(X)
    F = model[0].transform(X)
    fit = sm.OLS(X["x0"], sm.add_constant(F)).fit()
    rho = sm.OLS(fit.resid[1:], fit.resid.shift()[1:]).fit().params.item()
    y = (F - model[-1].predict(F)) @ fit.params[1:] + fit.resid - rho * fit.resid.shift()
    stage = sm.OLS(y[1:], sm.add_constant(z[1:].to_numpy()))
    statistics = sf.identify(model, X, sf.Proxy(z, "x0")).statistics
    assert statistics["first_stage_f"] == pytest.approx(stage.fit().fvalue)
    assert statistics["robust_f"] == pytest.approx(stage.fit(cov_type="HC1").fvalue)


def test_a_quarterly_series_is_instrumented_by_the_months_of_its_quarters():
    X, z = economy(900, 4, noise=0.5, error=0.3)
    noise = np.random.default_rng(0).standard_normal(900)
    for name, monthly in (("moved", X["x0"]), ("unmoved", noise)):
        X[name] = pd.Series(monthly, X.index).rolling(3).sum().where(X.index.month % 3 == 0)
    factors = sf.PrincipalFactors(1, observed="rate", quarterly={"moved": "sum", "unmoved": "sum"})
    model = make_pipeline(factors, sf.FAVAR()).fit(X)
    assert sf.identify(model, X, sf.Proxy(z, "moved")).first_stage_f > 30
    with pytest.warns(sf.WeakInstrumentWarning, match="'unmoved'"):
        sf.identify(model, X, sf.Proxy(z, "unmoved"))


def test_an_instrument_that_rests_on_a_few_wild_periods_is_weak():
    X, _ = economy(300, 5)
    z = np.random.default_rng(0).standard_normal(300)
    X.iloc[[50, 100, 150], -1] += [20, 20, -12]
    z[[50, 100, 150]] = 12
    with warnings.catch_warnings(record=True, action="always") as caught:
        svar = sf.identify(sf.FAVAR().fit(X), X, sf.Proxy(z, "rate"))
    assert svar.first_stage_f > 10 > svar.statistics["robust_f"]
    assert [w.category for w in caught] == [sf.WeakInstrumentWarning]


def test_an_array_belongs_to_the_rows_of_the_panel_in_their_order():
    X, z = economy(240, 6)
    X, z = X.drop(X.index[30])[::-1], z.drop(z.index[30])[::-1]
    dated, plain = (
        sf.expanding_responses(sf.FAVAR(), X, sf.Proxy(given, "rate"), "rate", ["1712", "1719"])
        for given in (z, z.to_numpy())
    )
    for end, responses in dated.items():
        assert_allclose(plain[end].point, responses.point)
