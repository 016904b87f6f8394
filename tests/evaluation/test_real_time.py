"""Backtests over vintages."""

import io
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.stats import norm
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline

import skfavar as sf
from skfavar.exceptions import FailedFitWarning, LookAheadWarning

from ..panel_forecasts.test_nowcast import GDP, economy

TRUTH = economy(156).iloc[:, -9:]
DFM = sf.DynamicFactors(1, quarterly=GDP, n_starts=1)
BRIDGE = make_pipeline(sf.PrincipalFactors(1, quarterly=GDP), sf.FAVAR(1))
MEAN = sf.ARMA(0, ma=0)


def vintage(month):
    """At a month's end. GDP comes two months after its quarter, and is then revised up twice."""
    X = TRUTH.loc[: str(month - 1)].copy()
    age = np.arange(len(X), 0, -1)
    X["GDP"] = (X["GDP"] + np.minimum(age - 2, 2)).where(age >= 2)
    X.iloc[-1, :3] = np.nan
    return X


VINTAGES = {str(m): vintage(m) for m in pd.period_range("2000-01", "2002-12", freq="M")}


def run(models=None, X=VINTAGES, horizons=0, start="2001", **options):
    options = {"end": "2001"} | options
    return sf.backtest(models or {"mean": MEAN}, X, "GDP", horizons, start, **options)


@pytest.fixture(scope="module")
def race():
    models = {"DFM": DFM, "bridge": BRIDGE, "mean": MEAN}
    return run(models, horizons=[-1, 0, 1], density=True)


@pytest.mark.parametrize(("name", "model"), [("DFM", DFM), ("bridge", BRIDGE)])
def test_each_forecast_is_the_nowcast_of_its_vintage(race, name, model):
    rows = race.forecasts.query("model == @name and '2001-04-01' < origin < '2001-05-01'")
    X = VINTAGES["2001-04"]
    expected = sf.nowcast(clone(model).fit(X), X, "GDP", 2)
    assert rows["horizon"].tolist() == [-1, 0, 1]
    assert rows["date"].tolist() == expected.point.index.tolist()
    assert_allclose(rows["forecast"], expected.point["GDP"])
    spread = (expected.bands().upper - expected.point)["GDP"].to_numpy() / norm.ppf(0.95)
    assert_allclose(rows["pit"], norm.cdf(rows["actual"], rows["forecast"], spread))


def test_other_forecasters_see_what_the_vintage_has_published(race):
    rows = race.forecasts.query("model == 'mean'")
    expected = [VINTAGES[f"{origin:%Y-%m}"]["GDP"].mean() for origin in rows["origin"]]
    assert_allclose(rows["forecast"], expected, atol=1e-6)


def test_only_unpublished_quarters_within_the_dates_are_forecast(race):
    table = race.by_month()["n"].xs("DFM", level="model")
    assert table.to_dict() == {(1, -1): 4} | {(m, h): 4 for m in (1, 2, 3) for h in (0, 1)}
    assert race.summary()["n"].xs("DFM", level="model").to_dict() == {-1: 4, 0: 12, 1: 12}
    assert set(race.forecasts["date"].dt.strftime("%y%m")) == {"0103", "0106", "0109", "0112"}


@pytest.mark.parametrize(("release", "revision"), [(1, 0), (2, 1), (3, 2), (6, 2), ("latest", 2)])
def test_the_actual_value_is_that_of_the_release(release, revision):
    twice = {f"{month}-{day}": X for month, X in VINTAGES.items() for day in ("10", "20")}
    for X in (VINTAGES, twice):
        found = run(X=X, release=release, origin_every=5).forecasts
        assert_allclose(found["actual"], TRUTH.loc[found["date"], "GDP"] + revision)


def test_a_release_that_is_not_out_is_not_scored():
    found = run(start="2002", end=None, release=3).forecasts
    assert found.groupby("date")["actual"].count().tolist() == [3, 3, 0, 0]


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.sampled_from([m for m in VINTAGES if "2001-01" < m < "2001-07"]), st.integers(0, 99))
def test_no_later_vintage_changes_an_earlier_nowcast(cut, seed):
    rng = np.random.default_rng(seed)
    changed = {m: X + rng.normal(size=X.shape) * (m >= cut) for m, X in VINTAGES.items()}
    models = {"warm": clone(DFM).set_params(warm_start=True), "bridge": BRIDGE, "mean": MEAN}
    one, other = (run(models, X, end="2001-06").forecasts for X in (VINTAGES, changed))
    assert ((one["forecast"] == other["forecast"]) == (one["origin"] < cut)).all()


def test_a_revised_value_is_seen_only_from_its_release():
    long = TRUTH.stack().dropna().rename_axis(["date", "series"]).reset_index(name="value")
    long["release"] = (long["date"] + pd.DateOffset(months=1)).clip(lower=pd.Timestamp("2001"))
    revision = {"date": "2000-12-01", "series": "GDP", "value": 50.0, "release": "2001-05-01"}
    late = pd.DataFrame([revision]).astype(long.dtypes.to_dict())
    one, other = (
        run(X=sf.read_vintages(io.StringIO(table.to_csv(index=False)))).forecasts
        for table in (long, pd.concat([long, late]))
    )
    assert ((one["forecast"] == other["forecast"]) == (one["origin"] < "2001-05")).all()


def test_a_warm_start_saves_work_and_never_comes_from_the_users_fit():
    iterations = []

    class Counting(sf.DynamicFactors):
        def fit(self, X, y=None):
            iterations.append(hasattr(self, "loglik_"))
            return super().fit(X)

    model = Counting(1, quarterly=GDP, n_starts=1, warm_start=True).fit(TRUTH)
    warm, cold = (run({"m": m}, end="2001-03").forecasts["forecast"] for m in (model, DFM))
    assert iterations == [False, False, True, True]
    assert_allclose(warm, cold, atol=0.02)


@pytest.mark.slow
def test_workers_and_the_order_of_the_mapping_change_nothing():
    models = {"warm": clone(DFM).set_params(warm_start=True), "mean": MEAN}
    one = run(models, start="2000", end=None)
    other = run(models, dict(reversed(VINTAGES.items())), start="2000", end=None, n_jobs=2)
    assert_frame_equal(one.forecasts, other.forecasts)


def test_a_window_a_search_and_a_combination():
    search = GridSearchCV(
        make_pipeline(sf.PrincipalFactors(1, quarterly=GDP), sf.FAVAR(target="loadings")),
        {"favar__lags": [1]},
        cv=TimeSeriesSplit(2),
        scoring=sf.forecast_scorer(),
    )
    both = sf.Combination([("a", search.estimator), ("b", MEAN)])
    models = {"search": search, "mean": MEAN, "both": both}
    found = run(models, end="2001-03", window=90).forecasts.pivot(
        index="origin", columns="model", values="forecast"
    )
    assert_allclose(found["mean"].iloc[0], VINTAGES["2001-01"]["GDP"][-90:].mean(), atol=1e-6)
    assert_allclose(found["both"], (found["search"] + found["mean"]) / 2, atol=1e-6)


def test_the_result_is_cut_by_month_date_and_origin(race):
    race = pickle.loads(pickle.dumps(race))
    own = race.forecasts.query("model == 'DFM' and month == 2 and horizon == 0")
    rmse = np.sqrt(((own["actual"] - own["forecast"]) ** 2).mean())
    assert_allclose(race.in_month(2).rmse().loc[0, "DFM"], rmse)
    assert_allclose(race.by_month().loc[(2, 0, "DFM"), "rmse"], rmse)
    assert set(race.between("2001Q2", "2001Q3").forecasts["date"].dt.month) == {6, 9}
    kept = race.between("2001-02-01", "2001-04-29", origins=True).forecasts
    assert set(kept["origin"].dt.month) == {2, 3}
    assert "RMSE" in repr(race)
    race.plot_cumulative_errors("mean", 0), race.plot_relative_mse("mean"), race.plot_pit(0)
    plt.close("all")
    with pytest.raises(ValueError, match="month 4"):
        race.in_month(4)


@pytest.mark.slow
def test_tests_allow_for_the_vintages_that_forecast_one_date():
    """Each date lies five quarters after the last published one, for three vintages."""
    whole = economy(420)[["GDP"]]
    X = {date: whole.loc[:date].iloc[:-1] for date in whole.index[-240:]}
    race = sf.backtest({"mean": MEAN, "walk": sf.Naive()}, X, "GDP", 4, "2005")
    errors = race.forecasts.dropna().eval("e = actual - forecast").groupby("model")["e"]
    walk, mean = (errors.get_group(name).to_numpy() for name in ("walk", "mean"))
    found = race.diebold_mariano("mean")["statistic"].item()
    assert_allclose(found, sf.diebold_mariano(0 * walk, walk, mean, horizon=15).statistic)
    found = race.in_month(1).diebold_mariano("mean")["statistic"].item()
    assert_allclose(
        found, sf.diebold_mariano(0 * walk[::3], walk[::3], mean[::3], horizon=5).statistic
    )


def test_a_vintage_without_the_target_is_a_failure():
    X = VINTAGES | {"2001-03": VINTAGES["2001-03"].drop(columns="GDP")}
    with pytest.warns(FailedFitWarning, match="2001-03-31.*GDP"):
        assert len(run(X=X).forecasts) == 11


def test_a_step_that_was_fitted_later_is_told_of():
    model = make_pipeline(FrozenEstimator(clone(BRIDGE[0]).fit(TRUTH)), sf.FAVAR())
    with pytest.warns(LookAheadWarning):
        run({"m": model}, end="2001-03")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cumulative": True}, "no cumulative"),
        ({"refit_every": 2}, "no refit_every"),
        ({"delays": {"GDP": 1}}, "no delays"),
        ({"release": 0}, "release"),
        ({"release": "first"}, "release"),
        ({"horizons": -2}, "every vintage has"),
        ({"start": "2010", "end": None}, "No vintage forecasts"),
        ({"X": {}}, "at least one vintage"),
        ({"X": {2001: TRUTH}}, "no date"),
        ({"X": {"2001-02": TRUTH}}, "for later periods"),
        ({"X": {"2001-02": TRUTH.to_numpy()}}, "table with dates"),
        ({"X": {"2001-02": sf.Panel(TRUTH, pd.Series(5, TRUTH.columns))}}, "in levels"),
        ({"models": {"m": FrozenEstimator(clone(DFM).fit(TRUTH))}}, "frozen"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        run(**options)


def test_arguments_of_the_other_kind_of_backtest_are_refused():
    with pytest.raises(TypeError, match="name of a series"):
        sf.backtest({"m": MEAN}, VINTAGES, TRUTH["GDP"], 0, "2001")
    with pytest.raises(ValueError, match="release is for"):
        sf.backtest({"m": MEAN}, TRUTH, TRUTH["GDP"], 1, "2001", release=2)
