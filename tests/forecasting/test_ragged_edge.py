"""Forecasts and intervals know how little a sparse last row says."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.ensemble import VotingRegressor
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler

import skfavar as sf

from ..helpers import simulate_varma

FACTORS = sf.PrincipalFactors(1)


@pytest.fixture(scope="module")
def panel():
    """Twelve good measures of a persistent factor, and a last series that is mostly noise."""
    f, rng = simulate_varma([np.array([[0.9]])], [], 240, 0), np.random.default_rng(1)
    values = f * np.append(np.ones(12), 0.15) + rng.normal(size=(240, 13)) * np.append(
        np.full(12, 0.5), 1
    )
    return pd.DataFrame(values, pd.period_range("1990-01", periods=240, freq="M")).add_prefix("x")


def with_last_row(X, n_seen):
    X = X.copy()
    X.iloc[-1, : X.shape[1] - n_seen] = np.nan
    return X


MODELS = {
    "var": [FACTORS, sf.FAVAR()],
    "direct": [FACTORS, sf.FAVAR(method="direct", target="loadings")],
    "varma": [sf.IterativeFactors(1), sf.FAVARMA()],
    "diffusion": [sf.CrossSectionFactors(), sf.DiffusionIndex()],
    "scaled": [sf.OutlierMasker(), FACTORS, StandardScaler(), sf.FAVAR()],
    "union": [make_union(FACTORS), sf.FAVAR()],
    "nested": [
        sf.OutlierMasker(),
        make_pipeline(FACTORS, make_pipeline(StandardScaler(), sf.FAVAR())),
    ],
}


def last_step(model):
    return last_step(model[-1]) if hasattr(model, "steps") else model


@pytest.mark.parametrize("form", [pd.DataFrame, np.asarray], ids=["frame", "array"])
@pytest.mark.parametrize("steps", MODELS.values(), ids=MODELS)
def test_a_row_of_one_noisy_series_counts_as_an_empty_row(panel, steps, form):
    def bounds(n_seen):
        X = with_last_row(panel, n_seen)
        model = clone(make_pipeline(*steps)).fit(form(X), np.asarray(X["x0"]))
        return np.array(last_step(model).forecast_interval(2))

    assert_allclose(bounds(1), bounds(0), atol=0.02)
    assert np.abs(bounds(9) - bounds(0)).max() > 0.1


@pytest.mark.filterwarnings("ignore::skfavar.HorizonWarning")
@pytest.mark.parametrize(
    "model",
    [
        make_pipeline(FACTORS, sf.FAVAR()),
        make_pipeline(FACTORS, VotingRegressor([("a", sf.FAVAR()), ("b", sf.DiffusionIndex())])),
    ],
    ids=["var", "vote"],
)
def test_new_rows_are_judged_too_and_telling_ones_are_used_as_they_are(panel, model):
    model = clone(model).fit(panel[:200], panel["x0"][:200])

    def forecast(n_seen, by_hand=False):
        X = pd.concat([with_last_row(panel[200:230], n_seen), panel[230:231]])
        return np.asarray(
            model[-1].predict(model[0].transform(X)) if by_hand else model.predict(X)
        )[-1]

    assert forecast(1) == forecast(0) != forecast(1, by_hand=True)
    assert forecast(9) == forecast(9, by_hand=True) != forecast(0)


def test_panel_forecasts_pass_over_the_same_row(panel):
    model = make_pipeline(sf.PrincipalFactors(1), sf.FAVAR()).fit(panel[:200])
    sparse, empty = (
        sf.forecast_panel(model, with_last_row(panel, n), 2, n_draws=1) for n in (1, 0)
    )
    assert_allclose([b["x0"] for b in sparse.bands()], [b["x0"] for b in empty.bands()])


def test_a_long_run_of_sparse_rows_is_better_than_no_news(panel):
    X = panel.assign(x12=panel["x11"] + np.random.default_rng(2).normal(size=240))
    X.iloc[-12:, :12] = np.nan
    model = make_pipeline(sf.PrincipalFactors(1), sf.FAVAR()).fit(X)
    factor = sf.identify(model, X, sf.Recursive()).factors["F1"][-12:]
    assert np.isnan(factor.iloc[0])
    assert factor.notna().any()


def test_filled_rows_and_mixtures_of_factors_are_as_noisy(panel):
    X = with_last_row(panel, 1)
    for steps in ([SimpleImputer(), FACTORS], [sf.PrincipalFactors(2), PCA(2, whiten=True)]):
        assert clone(make_pipeline(*steps, sf.FAVAR())).fit(X)[-1].n_obs_ == 238


def test_financial_series_alone_do_not_spoil_the_forecast_of_payrolls(fred_md):
    X = sf.stationarize(fred_md.data, sf.favar_tcodes(fred_md.tcodes)).loc["1970":"2019"]
    groups = sf.fred_md_groups(X.columns)
    late = groups.index[~groups.astype(str).str.contains("Interest|Stock")]
    steps = sf.OutlierMasker(), sf.PrincipalFactors(6, observed="PAYEMS"), sf.FAVAR(2)
    model = make_pipeline(*steps).fit(X.loc[:"2009"], X.loc[:"2009", "PAYEMS"])

    def rmse(unknown):
        new = X.loc["2010":].copy()
        new.loc[new.index[::4], unknown] = np.nan
        return np.sqrt(((model.predict(new) - X["PAYEMS"]).dropna()[1::4] ** 2).mean())

    assert rmse(late) < 1.05 * rmse(X.columns)


@pytest.mark.parametrize("estimator", [None, Ridge(1e-3)], ids=repr)
@pytest.mark.parametrize(("late_x", "late_y"), [(4, 4), (3, 0), (0, 2), (0, 0)])
def test_a_diffusion_index_has_the_interval_of_the_true_model(estimator, late_x, late_y):
    A = np.array([[0.9, 0.0], [0.8, 0.5]])
    values = simulate_varma([A], [], 3000, 0)
    values[3000 - late_x :, 0] = values[3000 - late_y :, 1] = np.nan
    truth = sf.FAVAR().fit(values, values[:, 1]).forecast_interval(3)
    found = sf.DiffusionIndex(estimator=estimator).fit(values, values[:, 1]).forecast_interval(3)
    assert_allclose(np.ptp(found, axis=0), np.ptp(truth, axis=0), rtol=0.07)


def test_a_vote_with_its_own_workers_passes_over_a_sparse_row_in_a_backtest(panel):
    models = {
        n_jobs: make_pipeline(FACTORS, VotingRegressor([("a", sf.FAVAR())], n_jobs=n_jobs))
        for n_jobs in (1, 2)
    }
    delays = dict.fromkeys(panel.columns[:-1], 1)
    one, two = sf.backtest(models, panel, panel["x0"], 1, "2009-12", delays=delays).forecasts[
        "forecast"
    ]
    assert two == pytest.approx(one)


def test_an_empty_row_that_an_imputer_filled_is_still_empty(panel):
    X = with_last_row(panel, 0)
    filled, plain = (
        clone(make_pipeline(*front, FACTORS, sf.FAVAR())).fit(X, X["x0"])[-1].forecast(1)
        for front in ([SimpleImputer()], [])
    )
    assert_allclose(filled, plain, rtol=0.01)
