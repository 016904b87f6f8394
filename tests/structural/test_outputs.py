"""Responses and shares of persistent, quarterly and incomplete series."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import skfavar as sf
from skfavar._core.panel.aggregation import WEIGHTS, moving_sum


def one_factor(T, own_ar, seed=0, N=40):
    """Unit factor shocks, and idiosyncratic innovations of variance 1 / 4."""
    rng = np.random.default_rng(seed)
    f = lfilter([1], [1, -0.5], rng.standard_normal((T, 1)), axis=0)
    e = lfilter([0.5], [1, *-np.array(own_ar)], rng.standard_normal((T, N)), axis=0)
    return pd.DataFrame(f + e, pd.date_range("1700-01", periods=T, freq="MS")).add_prefix("x")


def own_shares(model, X, steps=1, draws=0):
    svar = sf.identify(model.fit(X), X, sf.Timing(["x0"]))
    return (svar.bootstrap(draws, random_state=0) if draws else svar).fevd(steps, True)


@pytest.mark.parametrize(("own_ar", "lags"), [([0.8], 1), ([0, 0.8], 2), ([0, -0.8], "bic")])
def test_the_idiosyncratic_share_follows_the_lags_of_the_model(own_ar, lags):
    X = one_factor(1500, own_ar)
    model = make_pipeline(sf.PrincipalFactors(1), sf.FAVAR(idiosyncratic_lags=lags))
    for steps in (1, 3):
        impulse = np.eye(steps)[0]
        common = (lfilter([1], [1, -0.5], impulse) ** 2).sum()
        own = (lfilter([0.5], [1, *-np.array(own_ar)], impulse) ** 2).sum()
        shares = own_shares(model, X, steps).point["idiosyncratic"]
        assert shares.mean() == pytest.approx(own / (own + common), abs=0.02)


@pytest.mark.parametrize("kind", WEIGHTS)
def test_a_quarterly_series_has_the_idiosyncratic_share_of_its_months(kind):
    X = one_factor(4500, [0.8], N=20)
    X["q"] = np.where(X.index.month % 3 == 0, moving_sum(X.pop("x19").to_numpy(), kind), np.nan)
    model = make_pipeline(sf.PrincipalFactors(1, quarterly={"q": kind}), sf.FAVAR())
    assert own_shares(model, X).point.loc["q", "idiosyncratic"] == pytest.approx(0.2, abs=0.04)


@pytest.mark.parametrize("gaps", [False, True])
def test_draws_of_the_idiosyncratic_share_surround_it(gaps):
    X = one_factor(500, [0.85], N=20) + 5
    if gaps:
        X.iloc[:100, 1] = np.nan
    shares = own_shares(make_pipeline(sf.PrincipalFactors(1), sf.FAVAR()), X, draws=60)
    medians = shares.draws()["idiosyncratic"].groupby("series").median()
    assert (medians / shares.point["idiosyncratic"]).mean() == pytest.approx(1, abs=0.07)


@pytest.mark.parametrize("kind", [*WEIGHTS, "undeclared"])
@pytest.mark.parametrize("code", [2, 3, 5, 6])
def test_a_quarterly_level_responds_as_its_monthly_twin(code, kind):
    rng = np.random.default_rng(0)
    f = lfilter([1e-6], [1, -0.95], rng.standard_normal((900, 1)), axis=0)
    X = pd.DataFrame(f + 1e-7 * rng.standard_normal((900, 6)), one_factor(900, []).index)
    X = X.add_prefix("x")
    level = X["x0"].cumsum() if code in (2, 5) else X["x0"].cumsum().cumsum()
    quarters = level[X.index.month % 3 == 0].diff()
    X["q"] = quarters if code in (2, 5) else quarters.diff()
    factors = sf.PrincipalFactors(1, quarterly=None if kind == "undeclared" else {"q": kind})
    model, codes = make_pipeline(factors, sf.FAVAR()).fit(X), dict.fromkeys(X, code)
    svar = sf.identify(model, X, sf.Timing(["x0"]), codes)
    responses = svar.irf("x0", 24, size=2, on="q").point
    assert responses.loc[0, "q"] == pytest.approx(2)
    assert_allclose(responses["q"], responses["x0"], rtol=0.15)
    rising = sf.Signs({"s": {}}, relative={"s": [("q", ">", "twice")]}, n_draws=2)
    X["twice"] = 2 * X["x0"]  # only a fall puts the series above its double
    assert sf.identify(model.fit(X), X, rising, code).irf("s", 0).point.loc[0, "q"] < 0


def reversed_at_first(F):
    return F if len(F) > 150 else -F


@pytest.mark.parametrize(
    ("scheme", "shock", "scale"),
    [
        (sf.Recursive(), "F1", {}),
        (sf.Recursive(), "F1", {"size": 2}),
        (sf.Recursive(), "F1", {"size": 2, "on": "x1"}),
        (sf.Timing(["x0"]), "x0", {}),
        (sf.Timing(["x0"]), "x0", {"size": 2, "on": "F1"}),
        (sf.Signs({"s": {"x0": "+"}}, n_draws=3), "s", {"size": 2, "on": "F1"}),
    ],
)
def test_expanding_responses_keep_one_sign(scheme, shock, scale):
    X, turn = one_factor(240, [], N=6), FunctionTransformer(reversed_at_first)
    model = make_pipeline(sf.PrincipalFactors(1), turn, sf.FAVAR())
    paths = sf.expanding_responses(model, X, scheme, shock, ["1710", "1719"], steps=0, **scale)
    short, long = (pd.concat([path.point, path.draws()]) for path in paths.values())
    assert_allclose(short, long, rtol=0.25)


def test_expanding_responses_warn_when_the_factors_change_places():
    X = pd.concat([one_factor(240, [], seed, N=5) for seed in (0, 1)], axis=1, ignore_index=True)
    swap = FunctionTransformer(lambda F: np.asarray(F)[:, :: 1 if len(F) > 150 else -1])
    model = make_pipeline(sf.PrincipalFactors(2), swap)
    with pytest.warns(sf.IdentificationWarning, match="another factor in the sample up to 1710"):
        sf.expanding_responses(
            make_pipeline(model, sf.FAVAR()), X, sf.Recursive(), "F1", ["1710", "1719"]
        )
