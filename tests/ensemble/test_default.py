"""``default_forecaster`` copes with any panel, and beats an autoregression on real ones."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skfavar as sf

from ..helpers import mixed_panel

AR = sf.ARMA(4, ma=0, estimation="regression")


def panel(T, N, freq="M"):
    rng = np.random.default_rng(0)
    Z = np.zeros((T + 20, N + 2))
    for t in range(1, len(Z)):
        Z[t] = 0.6 * Z[t - 1] + rng.standard_normal(N + 2)
    values = Z[20:, :2] @ rng.normal(size=(2, N)) + Z[20:, 2:]
    return pd.DataFrame(values, pd.period_range("1950", periods=T, freq=freq)).add_prefix("s")


def late(X):
    return X.mask(np.arange(len(X))[:, None] < np.linspace(0, 0.8 * len(X), X.shape[1]))


def holes(X):
    return X.mask(np.random.default_rng(1).random(X.shape) < 0.2)


def wild(X):
    X = X.copy()
    X.iloc[-8:-5] *= 15
    X.iloc[[40, -1], 0] = 1e8
    return X


CASES = {
    "one series": panel(100, 1),
    "small and short": panel(60, 5),
    "quarterly": panel(60, 30, "Q"),
    "wider than long": panel(60, 500),
    "late starts": late(panel(120, 20)),
    "few and late": late(panel(60, 5)),
    "holes": holes(panel(120, 20)),
    "wild": wild(panel(200, 20)),
    "copies": panel(100, 2).pipe(lambda X: pd.concat([X, 2 * X, -X], axis=1, ignore_index=True)),
    "a step": panel(100, 9).assign(step=np.arange(100) // 90, rare=np.arange(100) == 50),
    "an empty last row": panel(100, 9).mask(np.arange(100)[:, None] + np.zeros(9) == 99),
    "an array": panel(100, 9).to_numpy(),
}


@pytest.mark.parametrize("name", CASES)
def test_any_panel_gets_sane_bands_without_a_warning(name):
    X = CASES[name]
    model = sf.default_forecaster().fit(X)
    found = sf.forecast_panel(model, X, 6, n_draws=10)
    assert_allclose(found.point, model.forecast(6), rtol=1e-7, atol=1e-9)
    assert_allclose(found.bands(), model.forecast_interval(6), rtol=1e-6, atol=1e-9)
    values = pd.DataFrame(X).astype(float)
    spread = values.mask(values.abs() > 1e7).std().to_numpy()
    lower, upper = ((bound - values.median().to_numpy()) / spread for bound in found.bands())
    assert (lower < upper).to_numpy().all()
    assert np.abs([lower, upper]).max() < 12
    assert 0.5 < np.median((upper - lower).iloc[-1]) < 5


@pytest.mark.parametrize("declared", [True, False])
def test_quarterly_series_among_monthly_ones(declared):
    X, _, quarterly = mixed_panel(200, 0)
    model = sf.default_forecaster(quarterly=quarterly if declared else None).fit(X)
    found = sf.forecast_panel(model, X, 7, n_draws=10)
    assert_allclose(found.bands(), model.forecast_interval(7))
    assert found.point.notna().to_numpy().all()


def test_it_passes_the_checks_and_takes_a_horizon(X):
    assert sf.check_forecaster(sf.default_forecaster(), X.iloc[:72, :40:8]) is None
    assert sf.default_forecaster(3).fit(X[:60]).forecasters_.nimble[-1].horizon == 3


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*autoregression of 'UEMPMEAN' has an explosive")  # the AR
def test_on_fred_md_it_beats_an_autoregression_with_bands_that_cover(fred_md):
    X = sf.stationarize(fred_md.data, sf.favar_tcodes(fred_md.tcodes)).loc["1960":"2019-03"]
    X, models = X.loc[:, X.notna().all()], {"AR": AR, "default": sf.default_forecaster()}
    y = X.drop(columns="NONBORRES")
    race = sf.backtest(models, X, y, [1, 3], "2000-01", density=True, origin_every=3)
    table = race.over_series("AR").xs("default", level="model")
    assert (table["rmse"] < [0.95, 0.96]).all()
    assert (table["crps"] < [0.90, 0.91]).all()
    assert (table["worst"] < 1.25).all()
    assert_allclose(table[["coverage_68", "coverage_90"]], [[0.68, 0.9]] * 2, atol=0.04)


def test_the_latest_fred_md_gives_a_fan_without_a_jump_or_a_warning(fred_md):
    tcodes = sf.favar_tcodes(fred_md.tcodes)
    X = sf.stationarize(fred_md.data, tcodes)
    fan = sf.forecast_panel(
        sf.default_forecaster().fit(X), X, 24, tcodes=tcodes, history=fred_md.data
    )
    smooth = ["UNRATE", "FEDFUNDS", "GS10"]
    assert_allclose(fan.point[smooth].iloc[0], X[smooth].iloc[-1], atol=0.15)
    assert np.isfinite(fan.year_on_year().average("Y").bands()).all()


@pytest.mark.filterwarnings("error")
def test_a_series_is_a_panel_of_one(X):
    y = X.iloc[:80, 0]
    found, expected = (sf.default_forecaster().fit(one).forecast(3) for one in (y, y.to_frame()))
    assert_allclose(found, expected.iloc[:, 0])


@pytest.mark.slow
def test_the_euro_area_with_its_late_starts_and_quarterly_series(data_dir):
    series = pd.read_csv(data_dir / "euro_area_series.csv", index_col="series")
    codes = series["log_trans"].map({True: 5, False: 2})
    levels = (sf.read_panel(data_dir / f"euro_area_{n}.csv").data for n in ("monthly", "quarterly"))
    monthly, quarterly = (sf.stationarize(part, codes) for part in levels)
    X = sf.join_frequencies(monthly, quarterly)
    model = sf.default_forecaster(quarterly=dict.fromkeys(quarterly, "growth")).fit(X)
    assert max(member["factors"].n_iter_ for member in model.forecasters_.values()) < 500
    lower, upper = sf.forecast_panel(model, X, 3, n_draws=1).bands()
    assert -0.02 < lower["gdp"].iloc[-1] < upper["gdp"].iloc[-1] < 0.02
