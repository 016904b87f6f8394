"""The default forecaster against an AR(4) on whole panels, and a random walk on inflation."""

from pathlib import Path

import pandas as pd
from sklearn.pipeline import make_pipeline

import skfavar as sf

from ._measure import duration, report, timed

AR = sf.ARMA(4, ma=0, estimation="regression")
FACTORS = sf.OutlierMasker(clip=True), sf.PrincipalFactors(8)
RIVALS = {
    "one member, four lags": make_pipeline(
        *FACTORS, sf.FAVAR(2, target="own_lags", robust=True, halflife=230, volatility=23)
    ),
    "loadings": make_pipeline(sf.OutlierMasker(), FACTORS[1], sf.FAVAR(4, target="loadings")),
}


def whole(X: pd.DataFrame) -> pd.DataFrame:
    return X.loc[:, X.notna().all()]


def stationary(path: Path) -> pd.DataFrame:
    panel = sf.read_panel(path)
    return sf.stationarize(panel.data, sf.favar_tcodes(panel.tcodes)).loc["1960":]


def race(label, X, first, last, every, horizons=(1, 3, 12), rivals=None):
    """From the origins ``first`` to ``last``."""
    models = {"AR": AR, "default": sf.default_forecaster(), **(rivals or {})}
    origin, y = X.index.get_loc(pd.Timestamp(first)), X.drop(columns="NONBORRES", errors="ignore")
    end = X.index[X.index.get_loc(pd.Timestamp(last)) + max(horizons)]
    options = {"end": end, "density": True, "origin_every": every, "n_jobs": -1}
    result = sf.backtest(models, X, y, horizons, X.index[origin + 1], **options)
    table = result.between(first, last, origins=True).over_series("AR")
    print(f"\n  {label}, {len(result.failures)} failures\n{table.round(3).to_string()}")


def inflation(data: Path) -> None:
    X = sf.read_panel(data / "studies" / "medeiros2021.csv").data
    models = {
        "walk": sf.Naive(),
        "mean": sf.Naive("mean", halflife=23),
        "default": sf.default_forecaster(),
    }
    result = sf.backtest(models, X, X["CPI"], [1, 3, 6, 12], "1990-01", window=491, n_jobs=-1)
    ratios = result.relative_mse("walk") ** 0.5
    ratios.loc["mean"] = ratios.mean()
    print(f"\n  CPI, 1990 to 2015: RMSE over the random walk's\n{ratios.round(4).to_string()}")


def bayesian_member(label, X, first, last, every):
    """Whether a Bayesian VAR of the whole panel, as a fourth member, would improve the default."""
    var = sf.FAVAR(3, shrinkage="auto", robust=True, halflife=240)
    models = {"AR": AR, "default": sf.default_forecaster(), "VAR": make_pipeline(FACTORS[0], var)}
    X, origin = X.drop(columns="NONBORRES", errors="ignore"), X.index.get_loc(pd.Timestamp(first))
    end = X.index[X.index.get_loc(pd.Timestamp(last)) + 12]
    result = sf.backtest(models, X, X, [1, 3, 12], X.index[origin + 1], end=end, origin_every=every)
    table = result.between(first, last, origins=True).forecasts
    table["error"] = table["forecast"] - table["actual"]
    errors = table.pivot_table("error", ["horizon", "target", "origin"], "model")
    errors["with the VAR"] = 0.75 * errors["default"] + 0.25 * errors["VAR"]
    squares = (errors**2).groupby(["horizon", "target"]).mean()
    ratios = squares.drop(columns="AR").div(squares["AR"], axis=0).groupby("horizon")
    summary = pd.concat({"median": ratios.median(), "mean": ratios.mean()}, axis=1)
    print(f"\n  {label}: MSE over the AR's\n{summary.round(3).to_string()}")


def run(data: Path) -> None:
    X = stationary(data / "fred_md_2024-03.csv")
    seconds = timed(lambda: sf.forecast_panel(sf.default_forecaster().fit(X), X, 12), 3)[0]
    report("fit and a panel forecast of all of FRED-MD", duration(seconds))
    us = whole(X.loc[:"2023"])
    race("US, 1999 to 2018", us, "1999-12", "2018-12", 3, rivals=RIVALS)
    race("US, 2020 to 2022", us, "2020-12", "2022-12", 1, rivals=RIVALS)
    bayesian_member("US, 1999 to 2018", us, "1999-12", "2018-12", 5)
    bayesian_member("US, 2020 to 2022", us, "2020-12", "2022-12", 1)
    inflation(data)
    race("US, 1979 to 1998", us, "1979-12", "1998-12", 5)
    canada = whole(sf.read_panel(data / "canada_lcdma.csv").data)
    race("Canada, 1996 to 2018", canada, "1996-01", "2018-06", 7)
    quarterly = whole(stationary(data / "fred_qd_2015.csv"))
    dates = quarterly.loc["1999":"2014"].index
    race("US quarterly, 1999 to 2014", quarterly, dates[3], dates[-2], 2, (1, 2, 4))
