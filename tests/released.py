"""Fitted models and results, and what a user asks of them. Run as a script, it pickles both."""

import pickle
import sys

import numpy as np
import pandas as pd
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

import skfavar as sf

X = sf.make_macro_panel(160, random_state=0).X.iloc[:, ::3].rename(columns={"FEDFUNDS": "RATE"})
X["GDP"] = X["INDPRO"].rolling(3).sum().where(X.index.month % 3 == 0)
OLD, NEW, SCHEME = X[:140], X[140:], sf.Timing(["INDPRO", "RATE"])


def build():
    def behind(last):
        factors = sf.PrincipalFactors(2, observed=["INDPRO"], quarterly={"GDP": "sum"})
        return make_pipeline(sf.OutlierMasker(), factors, last).fit(OLD, OLD["INDPRO"])

    lasts = {
        "var": sf.FAVAR(2),
        "direct": sf.FAVAR(method="direct", target="loadings", idiosyncratic_method="direct"),
        "varma": sf.FAVARMA(),
        "index": sf.DiffusionIndex(estimator=Ridge()),
        "arma": sf.ARMA(),
    }
    stored = {name: behind(last) for name, last in lasts.items()}
    stored["dynamic"] = sf.DynamicFactors(2, quarterly={"GDP": "sum"}).fit(OLD)
    signs = sf.Signs({"s": {"INDPRO": "+", "RATE": "0"}}, n_draws=50, random_state=0)
    for name, model, scheme in (
        ("timing", "var", SCHEME),
        ("one-step", "dynamic", SCHEME),
        ("signs", "var", signs),
        ("proxy", "var", sf.Proxy(OLD["INDPRO"], "INDPRO")),
    ):
        stored[name] = sf.identify(stored[model], OLD, scheme).bootstrap(5, random_state=0)
    stored["race"] = sf.backtest({"a": sf.ARMA(), "b": stored["var"]}, X, X["INDPRO"], 1, "1972-10")
    stored["fan"] = sf.forecast_panel(stored["var"], OLD, 3, random_state=0)
    return stored


def numbers(stored):
    out = {}
    for name in ("var", "direct", "varma", "index", "arma"):
        model = stored[name]
        score = sf.forecast_scorer()(model, NEW, NEW["INDPRO"])
        out[name] = [
            model.predict(NEW),
            *model[-1].forecast_interval(4),
            model[-1].summary(),
            score,
        ]
    for name in ("var", "varma", "dynamic"):
        responses = sf.identify(stored[name], OLD, SCHEME).irf("RATE", 4).point
        out[name, "panel"] = [*sf.forecast_panel(stored[name], OLD, 4).bands(), responses]
    out["dynamic"] = [stored["dynamic"].transform(NEW), stored["dynamic"].impute(NEW)]
    for name in ("timing", "one-step", "signs", "proxy"):
        svar, shock = stored[name], stored[name].shock_names[0]
        parts = svar.historical_decomposition("GDP")
        out[name] = [*svar.irf(shock, 4).bands(), svar.fevd(3).point, svar.shocks, parts]
    out["race"] = [stored["race"].summary(), stored["race"].diebold_mariano("a", lags=1)]
    out["fan"] = [*stored["fan"].bands(), stored["fan"].draws()]
    return {
        name: [np.asarray(pd.DataFrame([v] if np.isscalar(v) else v)) for v in values]
        for name, values in out.items()
    }


if __name__ == "__main__":
    with open(sys.argv[1], "wb") as file:
        stored = build()
        data = pickle.dumps(stored)
        pickle.dump((sf.__file__, data, numbers(stored)), file)
