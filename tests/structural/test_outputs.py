"""Responses and shares of persistent, quarterly and incomplete series."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from sklearn.pipeline import make_pipeline

import skfavar as sf
from skfavar._core.aggregation import WEIGHTS, moving_sum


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
