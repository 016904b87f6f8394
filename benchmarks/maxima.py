"""How near the default search of DynamicFactors comes to the highest maximum, on ten panels."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from statsmodels.tsa.api import DynamicFactorMQ

import skfavar as sf

from ._measure import duration, report, timed
from .dynamic_factors import PEER, euro_area, standardized

Case = tuple[pd.DataFrame, sf.DynamicFactors]


def with_gaps(X: pd.DataFrame, share: float) -> pd.DataFrame:
    return X.mask(np.random.default_rng(0).random(X.shape) < share)


def new_york(data: Path, vintage: str = "2016-06-29", first: str = "2000") -> Case:
    """The model of Bok, Caratelli, Giannone, Sbordone and Tambalotti (2018)."""
    folder = data / "real_time" / "ny_fed"
    spec = pd.read_excel(folder / "Spec_US_example.xls", index_col="SeriesID", engine="calamine")
    spec, levels = spec.query("Model == 1"), sf.read_panel(folder / f"{vintage}.xls").data
    changes = {
        "lin": levels,
        "chg": levels.diff(),
        "pch": levels / levels.shift() - 1,
        "pca": (levels / levels.shift(3)) ** 4 - 1,
    }
    spec = spec.sort_values("Frequency", kind="stable")
    X = pd.DataFrame({name: changes[how][name] for name, how in spec["Transformation"].items()})
    blocks = {b: list(spec.index[spec[b] == 1]) for b in spec.filter(like="Block").columns[1:]}
    return X.loc[first:], sf.DynamicFactors(
        4,
        restrictions=sf.Restrictions(blocks=blocks),
        quarterly=dict.fromkeys(spec.index[spec["Frequency"] == "q"], "growth"),
        idiosyncratic="ar1",
    )


def panels(data: Path) -> Iterator[tuple[str, pd.DataFrame, sf.DynamicFactors]]:
    fred = sf.read_panel(data / "fred_md_2024-03.csv")
    us, model = sf.stationarize(fred.data, fred.tcodes), sf.DynamicFactors
    yield "FRED-MD 1960-1989, complete", us.loc["1960":"1989"].dropna(axis=1), model(4, lags=2)
    yield "FRED-MD 1985-2019, complete", us.loc["1985":"2019"].dropna(axis=1), model(6)
    yield "FRED-MD 1960-2019, its own gaps", us.loc["1960":"2019"], model(8, lags=2)
    yield "FRED-MD 2000-2024, ragged", us.loc["2000":], model(3, lags=2)
    third = with_gaps(us.loc["1990":"2019"].iloc[:, ::3], 0.1)
    yield "FRED-MD 1990-2019, a third, 10% gaps", third, model(2, idiosyncratic="ar1")
    canada = sf.read_panel(data / "canada_lcdma.csv").data
    yield "Canada, national series", canada.loc[:, :"SP500"], model(3, lags=2)
    yield "Canada, every third series", canada.iloc[:, ::3], model(5)
    X, quarterly = euro_area(data, "small")
    yield "Euro area, small", X, model(2, lags=2, quarterly=quarterly, idiosyncratic="ar1")
    X, quarterly = euro_area(data, "large")
    yield "Euro area, monthly series", X.drop(columns=list(quarterly)), model(5, lags=2)
    yield "New York Fed's blocks", *new_york(data)


def statsmodels(Z: pd.DataFrame, model: sf.DynamicFactors) -> tuple[float, float]:
    """The same model, scored with a stationary first state. Quarterly series come last."""
    options: dict[str, Any] = {
        "k_endog_monthly": Z.shape[1] - len(model.quarterly or {}),
        "factor_orders": model.lags,
        "factor_multiplicities": model.n_factors,
        "idiosyncratic_ar1": model.idiosyncratic == "ar1",
        "standardize": False,
    }
    if model.restrictions:
        blocks = {"global": list(Z), **model.restrictions.blocks}
        options["factors"] = {name: [b for b in blocks if name in blocks[b]] for name in Z}
        options |= {"factor_multiplicities": 1, "factor_orders": {tuple(blocks): model.lags}}
    seconds, fit = timed(lambda: DynamicFactorMQ(Z, **options).fit(**PEER))
    return seconds, DynamicFactorMQ(Z, **options).loglike(fit.params)


def run(data: Path) -> None:
    for label, X, model in panels(data):
        Z = standardized(X)
        ours = timed(partial(model.fit, Z))[0]
        twenty = clone(model).set_params(n_starts=20).fit(Z).loglik_ - model.loglik_
        theirs, loglik = statsmodels(Z, model)
        report(
            f"{label}: {model.n_factors} factors",
            f"{model.loglik_:.1f} in {duration(ours)}; twenty starts {twenty:+.1f}; "
            f"DynamicFactorMQ {loglik - model.loglik_:+.1f} in {duration(theirs)}",
        )
