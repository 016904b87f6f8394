"""Scores of predictive distributions, and the summaries of a race over many series."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import gmean, norm
from sklearn.base import clone
from sklearn.ensemble import VotingRegressor

import skfavar as sf

MODELS = {"AR": sf.ARMA(1, ma=0, estimation="regression"), "VAR": sf.FAVAR(2), "walk": sf.Naive()}


@pytest.fixture(scope="module")
def race(macro):
    X = macro.X[["INDPRO", "CPIAUCSL", "FEDFUNDS"]].copy()
    X.iloc[-5, 0] = np.nan
    return sf.backtest(MODELS, X, None, [1, 3], "1980-01", density=True, refit_every=12)


@pytest.mark.parametrize("delays", [None, {"INDPRO": 2}])
@pytest.mark.parametrize("model", [*MODELS.values(), sf.DiffusionIndex()], ids=repr)
def test_scores_are_those_of_the_models_own_intervals(small, model, delays):
    y = small[["FEDFUNDS", "INDPRO"]]
    found = sf.backtest({"m": model}, small, y, 2, "1984-12", density=True, delays=delays).forecasts
    past = small[:-2].copy()
    past.iloc[-2:, 0] = np.nan if delays else past.iloc[-2:, 0]
    lower, upper = (
        b.iloc[-1] for b in clone(model).fit(past, past[y.columns]).forecast_interval(2)
    )
    spread = (upper - lower) / (2 * norm.ppf(0.95))
    z = (y.iloc[-1] - (lower + upper) / 2) / spread
    crps = spread * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5)
    assert_allclose(
        found[["crps", "log_score", "pit"]].T, [crps, np.log(norm.pdf(z) / spread), norm.cdf(z)]
    )


def test_tables_are_means_over_the_common_dates(race):
    rows = race.forecasts.query("target == 'INDPRO' and horizon == 3 and model == 'VAR'").dropna()
    cell, summary = ("INDPRO", 3), race.summary().loc[("INDPRO", 3, "VAR")]
    inside = rows["pit"].between(0.16, 0.84).mean()
    expected = [rows["crps"].mean(), rows["log_score"].mean(), inside]
    tables = race.crps(), race.log_score(), race.coverage(0.68)
    assert_allclose([table.loc[cell, "VAR"] for table in tables], expected)
    assert_allclose(summary[["crps", "log_score", "coverage_68", "n"]], [*expected, 59])
    assert "RMSE on 59 to 60 dates" in repr(race)


def test_the_summary_over_series(race):
    found = race.over_series("AR").loc[(3, "walk")]
    rmse, crps, score, covered = (
        table.xs(3, level="horizon")
        for table in (race.rmse(), race.crps(), race.log_score(), race.coverage())
    )
    ratio = rmse["walk"] / rmse["AR"]
    expected = [
        3,
        60,
        gmean(ratio),
        ratio.max(),
        (ratio < 1).mean(),
        gmean(crps["walk"] / crps["AR"]),
    ]
    expected += [(score["walk"] - score["AR"]).mean(), covered["walk"].mean()]
    assert_allclose(found.drop("coverage_68"), expected)


@pytest.mark.parametrize(("loss", "sign"), [("crps", 1), ("log_score", -1)])
def test_tests_of_equal_accuracy_take_those_losses(race, loss, sign):
    rows = race.forecasts.query("target == 'CPIAUCSL' and horizon == 3")
    losses = sign * rows.pivot(index="date", columns="model", values=loss)
    shifted = losses - losses.min().min()  # absolute errors of that size have the same differences
    expected = sf.diebold_mariano(
        0 * shifted["AR"], shifted["walk"], shifted["AR"], horizon=3, loss="mae"
    )
    found = race.diebold_mariano("AR", loss=loss).loc[("CPIAUCSL", 3, "walk")]
    assert_allclose(found, [expected.statistic, expected.p_value])
    table = race.model_confidence_set(loss=loss, n_draws=50, random_state=0).loc["CPIAUCSL"].loc[3]
    assert_allclose(table["loss"], losses.mean()[table.index])


def test_between_and_sparse_origins_keep_some_of_the_same_forecasts(small):
    def run(**options):
        return sf.backtest(
            {"VAR": sf.FAVAR()}, small, small["INDPRO"], [1, 3], "1983-01", **options
        )

    race = run()
    pd.testing.assert_frame_equal(race.between(end="1983").forecasts, run(end="1983").forecasts)
    part = race.between("1983Q2", "1983-05", origins=True)
    assert sorted(set(part.forecasts["origin"].dt.month)) == [4, 5]
    assert list(race.between("1984-11").summary()["n"]) == [2, 2]
    kept = race.forecasts[race.forecasts["origin"].dt.month % 3 == 0].reset_index(drop=True)
    pd.testing.assert_frame_equal(run(origin_every=3).forecasts, kept)
    with pytest.raises(ValueError, match="No forecast lies between"):
        race.between("1990")


def test_a_series_that_starts_during_the_race_does_not_stop_the_others(small):
    X = small.assign(new=small["INDPRO"][-6:] ** 2)
    with pytest.warns(sf.UnusableSeriesWarning):
        race = sf.backtest({"walk": sf.Naive()}, X, None, 1, "1984-01")
    assert list(race.summary()["n"]) == [12, 12, 12, 5]


def test_the_plot_has_the_histogram_of_each_model(race):
    axes = race.plot_pit(3, bins=4)
    pit = race.forecasts.query("horizon == 3 and model == 'walk'")["pit"].dropna()
    expected = np.histogram(pit, 4, (0, 1), density=True)[0]
    assert_allclose([bar.get_height() for bar in axes[2].patches], expected)


def test_what_has_no_density_is_refused(small):
    y, options = small["INDPRO"], {"horizons": 1, "start": "1984-10"}
    with pytest.raises(ValueError, match="density=True"):
        sf.backtest(MODELS, small, y, **options).crps()
    with pytest.raises(ValueError, match="no cumulative"):
        sf.backtest(MODELS, small, y, cumulative=True, density=True, **options)
    with pytest.raises(TypeError, match="no density in the model 'v'.*VotingRegressor"):
        sf.backtest({"v": VotingRegressor(list(MODELS.items()))}, small, y, density=True, **options)


@pytest.mark.parametrize("left", [0, 2])
@pytest.mark.parametrize(
    "test",
    [
        lambda race: race.diebold_mariano("walk", loss="crps"),
        lambda race: race.clark_west("walk"),
        lambda race: race.model_confidence_set(n_draws=50, random_state=0),
    ],
)
def test_a_series_with_too_few_dates_does_not_stop_the_tests_of_a_panel(small, test, left):
    models = {"walk": sf.Naive(), "mean": sf.Naive("mean")}
    X = small.assign(ended=small["INDPRO"][: left - 12] ** 2)

    def run(X, y=None):
        return sf.backtest(models, X, y, 1, "1983-12", density=True).between("1984")

    with pytest.warns(sf.UnusableSeriesWarning, match="'ended': too few scored dates"):
        found = test(run(X))
    pd.testing.assert_frame_equal(found, test(run(small)))
    with pytest.raises(sf.SampleTooShortError):
        test(run(X).between("1984-02", "1984-03"))
    with pytest.raises(sf.SampleTooShortError, match=f"there are {left} for 'ended'"):
        test(run(X, X))
