"""Nowcasts of US GDP from the data of the day, beside the New York Fed's and the survey's."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

import skfavar as sf

from ._measure import duration, report, timed

GDP = {"ROUTPUT": "growth"}
SPANS = [("2002", "2019"), ("2020", "2022")]


def monthly(recode: Callable, panel: sf.Panel) -> pd.DataFrame:
    return sf.stationarize(panel.data, recode(panel.tcodes))


def annualised(panel: sf.Panel) -> pd.DataFrame:
    return 100 * ((panel.data / panel.data.shift()) ** 4 - 1)


def vintages(data: Path, first: str, recode: Callable) -> sf.Vintages:
    panels = sf.read_vintages(data / "real_time/fred_md_vintages.tar.xz")
    gdp = sf.read_vintages(data / "real_time/routputMvQd.xlsx").map(annualised)
    return panels.map(partial(monthly, recode)).join(gdp).map(lambda X: X.loc[first:])


def race(title: str, models: dict, X: sf.Vintages) -> None:
    job = partial(sf.backtest, models, X, "ROUTPUT", 0, "2002", density=True, n_jobs=2)
    seconds, result = timed(job)
    report(title, f"{duration(seconds)} on two cores, {len(result.failures)} failures")
    for span in SPANS:
        table = result.between(*span).by_month().droplevel("horizon")
        print(f"  {' to '.join(span)}")
        print(table[["n", "rmse", "coverage_68", "coverage_90"]].round(2).to_string())


def run(data: Path) -> None:
    rivals = pd.read_csv(data / "real_time/nowcast_rivals.csv", index_col="quarter")
    errors = rivals.drop(columns="first_release").sub(rivals["first_release"], axis=0)
    for first, last in SPANS:
        own = errors.loc[f"{first}Q1" : f"{last}Q4"]
        scores = (f"{n} {(e**2).mean() ** 0.5:.2f} (n={e.count()})" for n, e in own.items())
        report(f"RMSE of the rivals, {first} to {last}", ", ".join(scores))
    models = {"default": sf.default_forecaster(quarterly=GDP), "AR": sf.ARMA(2, ma=0)}
    race("From 1960, favar_tcodes", models, vintages(data, "1960", sf.favar_tcodes))
    dfm = partial(sf.DynamicFactors, 4, quarterly=GDP)
    models = {"default": models["default"], "one start": dfm(n_starts=1), "search": dfm()}
    models["robust"] = dfm(robust=True)
    race("From 1985, FRED's codes", models, vintages(data, "1985", pd.Series))
