import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import skfavar as sf

from ..helpers import mixed_panel

TARGETS = ["INDPRO", "CPIAUCSL"]
START = "1984-08"
PAIR = {"AR": sf.ARMA(ma=0), "VAR": sf.FAVAR(2)}


def after_factors(model, n_factors=2):
    return make_pipeline(
        sf.OutlierMasker(), sf.PrincipalFactors(n_factors, observed=TARGETS), model
    )


MODELS = {
    "AR": make_pipeline(sf.ARMA("bic", ma=0, method="direct")),
    "FAVAR": after_factors(sf.FAVAR(2)),
    "larger": after_factors(sf.FAVAR(2, method="direct", target="loadings"), 3),
    "FAVARMA": after_factors(sf.FAVARMA(target="loadings")),
    "DI": after_factors(sf.DiffusionIndex("bic", target_lags="bic")),
}


@pytest.mark.parametrize(
    "options",
    [{}, {"window": 150}, {"cumulative": True}, {"delays": {"INDPRO": 2, "PAYEMS": 1}}],
    ids=str,
)
def test_equals_refitting_by_hand(X, options):
    race = sf.backtest(MODELS, X, X[TARGETS], [1, 3], START, **options)
    assert list(race.forecasts) == [
        "model",
        "target",
        "origin",
        "horizon",
        "date",
        "forecast",
        "actual",
    ]
    assert len(race.forecasts) == 5 * 2 * 2 * 5
    assert (race.forecasts.groupby("horizon")["date"].min() == pd.Timestamp(START)).all()
    for (name, origin, h), rows in race.forecasts.groupby(["model", "origin", "horizon"]):
        past = X.loc[:origin].iloc[-options.get("window", 0) :].copy()
        for series, delay in options.get("delays", {}).items():
            past.loc[past.index[-delay:], series] = np.nan
        model = clone(MODELS[name])
        model[-1].set_params(horizon=h)
        path = model.fit(past, past[TARGETS])[-1].forecast(h)
        actual = X.loc[path.index, TARGETS]
        if options.get("cumulative"):
            path, actual = path.cumsum(), actual.cumsum()
        assert (rows["date"] == path.index[-1]).all()
        assert_allclose(rows[["forecast", "actual"]].T, [path.iloc[-1], actual.iloc[-1]])


@pytest.mark.parametrize("arrays", [False, True])
@pytest.mark.parametrize("window", [None, 150])
def test_between_refits_the_data_advance(X, arrays, window):
    y, model = X["INDPRO"], make_pipeline(StandardScaler(), PCA(2), sf.FAVAR(2))
    data = (X.to_numpy(), y.to_numpy(), 1, 290) if arrays else (X, y, 1, X.index[290])
    race = sf.backtest({"m": model}, *data, window=window, refit_every=4)
    expected = []
    for first in (290, 294, 298):
        rows = slice(0 if window is None else first - window, first)
        factors = clone(model[:2]).fit(X[rows]).transform(X)
        F = X[["INDPRO"]].assign(a=factors[:, 0], b=factors[:, 1])
        expected += list(sf.FAVAR(2).fit(F[rows], y[rows]).predict(F[first : first + 4]))
    assert_allclose(race.forecasts["forecast"], expected)


@pytest.mark.parametrize("refit_every", [1, 3])
def test_unpublished_and_future_values_change_nothing(X, refit_every):
    changed = X.copy()
    changed.loc["1984-10":], changed.loc["1984-08":, "INDPRO"] = 0.0, 0.0
    runs = [
        sf.backtest(
            MODELS,
            data,
            data["INDPRO"].to_numpy(),
            [1],
            START,
            delays={"INDPRO": 2},
            refit_every=refit_every,
        ).forecasts
        for data in (X, changed)
    ]
    early = runs[0]["origin"] <= "1984-09"
    assert_allclose(runs[1]["forecast"][early], runs[0]["forecast"][early], rtol=1e-12)
    assert (runs[1]["forecast"] != runs[0]["forecast"])[~early].any()


def test_a_search_is_tuned_again_at_each_origin(small):
    grid = {"shrinkage": [1, 3, 9, 27]}
    search = GridSearchCV(sf.FAVAR(6), grid, cv=TimeSeriesSplit(2), scoring=sf.forecast_scorer())
    race = sf.backtest({"tuned": search}, small, small["INDPRO"], [2], "1984-11")
    for row in race.forecasts.itertuples():
        past = small.loc[: row.origin]
        best = clone(search).fit(past, past["INDPRO"]).best_estimator_
        assert row.forecast == pytest.approx(best.forecast(2).iloc[-1])


def test_a_shared_prefix_is_fitted_once_for_each_origin(X, monkeypatch):
    calls, fit = [], sf.PrincipalFactors.fit
    monkeypatch.setattr(sf.PrincipalFactors, "fit", lambda s, *a: calls.append(1) or fit(s, *a))
    race = sf.backtest(MODELS, X, X[TARGETS], [1, 2], START)
    assert len(calls) == 2 * race.forecasts["origin"].nunique()


@pytest.mark.slow
def test_workers_labels_and_row_order_change_nothing(small):
    def run(X, start="1983-01", **options):
        return sf.backtest(PAIR, X, X["INDPRO"], [1, 3], start, **options).forecasts

    expected = run(small)
    pd.testing.assert_frame_equal(run(small, n_jobs=2), expected, check_exact=True)
    pd.testing.assert_frame_equal(run(small[::-1]), expected)
    assert_allclose(run(small.to_period())["forecast"], expected["forecast"])
    assert_allclose(run(small.reset_index(drop=True), 275)["forecast"], expected["forecast"])
    assert run(small, end="1983")["date"].max() == pd.Timestamp("1983-12")
    blank = small.copy()
    blank.iloc[280] = np.nan
    assert_allclose(run(blank.dropna())[["forecast", "actual"]], run(blank)[["forecast", "actual"]])


def fail_at_296(X):
    if len(X) == 296:
        raise RuntimeError("no luck")
    return X


def test_a_failure_is_recorded_and_models_are_compared_on_common_dates(small):
    flaky = make_pipeline(FunctionTransformer(fail_at_296), sf.FAVAR(2))
    models = PAIR | {"flaky": flaky, "hopeless": sf.FAVAR(200)}
    with pytest.warns(sf.FailedFitWarning, match="6 forecasts of 'hopeless', 'flaky' failed"):
        race = sf.backtest(models, small, small["INDPRO"], [1], START)
    failure = race.failures.query("model == 'flaky'")
    assert failure.to_numpy().tolist() == [["flaky", small.index[295], "RuntimeError: no luck"]]
    assert race.forecasts.groupby("model").size().to_dict() == {"AR": 5, "VAR": 5, "flaky": 4}
    assert race.relative_mse("VAR").loc[1, "flaky"] == 1
    assert race.rmse()["hopeless"].isna().all()
    assert (race.summary()["n"] == 4).all()


def test_warnings_come_once_also_from_workers(X):
    with pytest.warns(sf.UnusableSeriesWarning, match="At 12 origins.*'flat'") as caught:
        race = sf.backtest(
            {"m": MODELS["FAVAR"]}, X.assign(flat=1.0), X["INDPRO"], 1, "1984-01", n_jobs=2
        )
    assert len([w for w in caught if issubclass(w.category, sf.SkfavarWarning)]) == 1
    assert len(race.warnings) == 12


def test_tables(small):
    race = sf.backtest(PAIR, small, small[TARGETS], [1, 3], "1980-01")
    cell = race.forecasts.query("target == 'CPIAUCSL' and horizon == 3")
    ar, var = (cell[cell["model"] == name].set_index("date") for name in PAIR)
    errors = var["actual"] - var["forecast"]
    assert race.relative_mse("AR").index.tolist() == [(t, h) for t in TARGETS for h in (1, 3)]
    ratio = (errors**2).sum() / ((ar["actual"] - ar["forecast"]) ** 2).sum()
    assert_allclose(race.relative_mse("AR").loc["CPIAUCSL", 3], [1, ratio])
    assert_allclose(race.rmse().loc[("CPIAUCSL", 3), "VAR"], np.sqrt((errors**2).mean()))
    assert_allclose(race.mae().loc[("CPIAUCSL", 3), "VAR"], errors.abs().mean())
    for name in ("diebold_mariano", "clark_west"):
        test = getattr(sf, name)(var["actual"], var["forecast"], ar["forecast"], horizon=3)
        row = getattr(race, name)("AR").loc["CPIAUCSL", 3, "VAR"]
        assert_allclose(row, [test.statistic, test.p_value])
    best = race.model_confidence_set(n_draws=200, random_state=0)["p_value"].unstack() == 1
    assert (
        best.idxmax(axis=1).sort_index().tolist() == race.mse().idxmin(axis=1).sort_index().tolist()
    )


def test_bad_requests(small):
    y = small["INDPRO"]
    with pytest.raises(TypeError, match=r"DiffusionIndex\(estimator=Ridge\(\)\)"):
        sf.backtest({"m": make_pipeline(StandardScaler(), Ridge())}, small, y, [1], START)
    with pytest.raises(ValueError, match="must lie between 1960-09-01 and 1984-12-01"):
        sf.backtest(PAIR, small, y, [6], "1990-01")
    with pytest.raises(ValueError, match="horizons must be an integer of at least 1"):
        sf.backtest(PAIR, small, y, [0], START)
    with pytest.raises(ValueError, match="Did you mean 'INDPRO'"):
        sf.backtest(PAIR, small, y, [1], START, delays={"INDPR": 1})
    with pytest.raises(sf.SampleTooShortError):
        sf.backtest({"m": sf.FAVAR(200)}, small, y, [1], START)
    with pytest.raises(ValueError, match="Did you mean 'VAR'"):
        sf.backtest(PAIR, small, y, [1], START).relative_mse("var")


def test_the_warnings_of_a_shared_step_are_each_rivals_own(X):
    models = {name: MODELS[name] for name in ("FAVAR", "DI")}
    with pytest.warns(sf.UnusableSeriesWarning):
        race = sf.backtest(models, X.assign(flat=1.0), X["INDPRO"], 1, "1984-11")
    assert race.warnings["model"].value_counts().to_dict() == {"FAVAR": 2, "DI": 2}


def test_a_quarterly_target_is_summed_and_tested_in_quarters():
    X, _, quarterly = mixed_panel()
    factors = sf.PrincipalFactors(2, quarterly=quarterly)
    models = {p: make_pipeline(factors, sf.FAVAR(p, target="loadings")) for p in (1, 2)}
    options = {"cumulative": True, "refit_every": 60}
    race = sf.backtest(models, X, X["gdp"], [1, 6], "2001-01", **options)
    rows = race.forecasts.query("model == 1").set_index(["horizon", "date"])
    assert_allclose(rows.loc[6, "actual"], X["gdp"].fillna(0).rolling(6).sum()["2001":])
    assert_allclose(rows.loc[1, "actual"], X["gdp"]["2001":])
    path = models[1].fit(X[:"2000-07"], X["gdp"][:"2000-07"])[-1].forecast(6)
    assert rows.loc[6, "forecast"].iloc[0] == pytest.approx(path.iloc[[1, 4]].sum())

    race = sf.backtest(models, X, X["gdp"], 7, "1997-01", refit_every=99, delays={"gdp": 3})
    one, two = (part.dropna().set_index("date") for _, part in race.forecasts.groupby("model"))
    expected = sf.diebold_mariano(one["actual"], two["forecast"], one["forecast"], horizon=4)
    assert race.diebold_mariano(1)["p_value"].item() == pytest.approx(expected.p_value)
    assert expected.distribution == "t(4)"


def test_a_race_with_nothing_to_score_says_so(small):
    small.loc[START:, "INDPRO"] = np.nan
    with pytest.warns(sf.UnusableSeriesWarning, match="'INDPRO': no date"):
        sf.backtest(PAIR, small, small["INDPRO"], 1, START)
