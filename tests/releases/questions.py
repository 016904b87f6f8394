"""What a user asks of an object: every public attribute and method, and the functions on it."""

import dataclasses
import inspect
from functools import partial

from sklearn.base import BaseEstimator, clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

import skfavar as sf

from . import objects
from .objects import HOLD, SPLIT, fitted, rows
from .signatures import members

# Optional arguments that keep the answers short and seeded.
SHORT = {"steps": 3, "n_draws": 20, "random_state": 0}
GROUPS = {"groups": {name: name[0] for name in objects.MIXED}}
# Models that identify and forecast_panel take.
SYSTEMS = ("var", "favar", "dynamic", "bayesian")


def _arguments(name, thing, method):
    """Values for the parameters of a method, by their names."""
    known = {
        "benchmark": "a",
        "func": abs,
        "period": "Q",
        "month": 1,
        "other": thing,
        "start": "1971",
        "series": "INDPRO",
        "shock": "FEDFUNDS",
        "date": "1970-01",
    }
    if name in objects.MODELS:
        X, y = rows(name, slice(SPLIT, None))
        y = X if y is None else y
        known |= {"X": X, "y": y, "old": X[:-1], "new": X, "target": "INDPRO"}
    if isinstance(thing, sf.StructuralModel):
        known["shock"] = known["without"] = thing.shock_names[0]
    if method.endswith("_arrays"):
        panel = objects.FULL.to_numpy()
        known |= {"X": panel[:, 1:], "y": panel[:, :1], "Z": panel}
    if method == "as_of":
        known["date"] = "1972-01"
    if isinstance(thing, sf.AffineTermStructure):
        X, y = rows(name)
        known |= {"shock": "latent1", "X": X, "y": y}
    if method == "granger_causality":
        known["effect"], known["causes"] = thing.summary().index.unique(0)[:2]
    if method == "inverse_transform":
        known["X"] = thing.transform(known["X"])
    chosen = dict(GROUPS) if (name, method) == ("news path", "plot") else {}
    for key, parameter in inspect.signature(getattr(thing, method)).parameters.items():
        if key in SHORT:
            chosen[key] = SHORT[key]
        elif parameter.default is parameter.empty and parameter.kind != parameter.VAR_KEYWORD:
            chosen[key] = known[key]
    return chosen | {
        "bootstrap": {"n_draws": 2},
        "grouped": GROUPS,
        "contributions": GROUPS,
        "news": {"date": objects.FULL.index[-1]},
        "select_n_factors": {"max_factors": 3},
        "plot_cumulative_errors": {"horizon": 1},
    }.get(method, {})


def _call(name, thing, method):
    return getattr(thing, method)(**_arguments(name, thing, method))


def _own(name, thing):
    attributes = [key for key in getattr(thing, "__dict__", ()) if key.endswith("_")]
    if dataclasses.is_dataclass(thing):
        attributes += [field.name for field in dataclasses.fields(thing)]
    asked = {key: partial(getattr, thing, key) for key in attributes if key[0] != "_"}
    for key, member in members(type(thing)).items():
        if not inspect.isroutine(member):
            asked[key] = partial(getattr, thing, key)
        elif not key.startswith("fit"):  # a question leaves its object as it was
            asked[key] = partial(_call, name, thing, key)
    return asked


def _of_model(name, model):
    X, y = rows(name, slice(SPLIT, None))
    if isinstance(model, GridSearchCV):
        asked = {
            "scores": lambda: model.cv_results_["mean_test_score"],
            "best": lambda: model.best_params_,
        }
    elif isinstance(model, Pipeline):
        # Only the pipeline can hand rows to its last step.
        asked = {k: v for k, v in _own(name, model[-1]).items() if k not in ("predict", "score")}
        asked["transform"] = lambda: model[:-1].transform(X)
    else:
        asked = _own(name, model)
    if hasattr(model, "predict"):
        asked["predict"] = lambda: model.predict(X)
        asked["scorer"] = lambda: sf.forecast_scorer()(model, X, y)
        if y is not None:
            asked["score"] = lambda: model.score(X, y)
    if name.startswith(SYSTEMS):
        old, scheme = rows(name)[0], sf.Timing(["INDPRO"])
        asked["identify"] = lambda: sf.identify(model, old, scheme).irf("INDPRO", 3)
        asked["forecast_panel"] = lambda: sf.forecast_panel(model, old, **SHORT)
        asked["conditional"] = lambda: sf.forecast_panel(model, old, conditions=HOLD, **SHORT)
        asked["bootstrap"] = lambda: sf.identify(model, old, scheme).bootstrap(2, random_state=0)
    if name.endswith(" restricted"):
        wider = name.removesuffix(" restricted")
        asked["likelihood_ratio"] = lambda: sf.likelihood_ratio(model, fitted(wider))
    if hasattr(model, "fit_transform"):
        asked["fit_transform"] = lambda: clone(model).fit_transform(*rows(name))
    if hasattr(model, "impute"):
        asked["monthly"] = lambda: model.impute(X, monthly=True)
    return asked


def _of_structure(svar):
    def drawn(**options):
        return lambda: svar.bootstrap(2, random_state=0, **options)

    return {
        "fevd of series": lambda: svar.fevd(3, idiosyncratic=True),
        "fevd of levels": lambda: svar.fevd(3, levels=True),
        "bootstrap corrected": drawn(bias_correction=True),
        "bootstrap fixed": drawn(refit_factors=False),
        "bootstrap block": drawn(method="block"),
    }


def questions(name, thing):
    """{question: function without arguments}."""
    if isinstance(thing, BaseEstimator):
        return _of_model(name, thing)
    if isinstance(thing, dict):
        return {"items": lambda: thing}
    asked = _own(name, thing)
    if isinstance(thing, sf.StructuralModel):
        asked |= _of_structure(thing)
    elif name.startswith("scheme"):
        asked["identify"] = lambda: sf.identify(fitted("var"), rows("var")[0], thing)
    elif name.startswith("scorer"):
        asked["call"] = lambda: thing(fitted("arma"), *rows("arma", slice(SPLIT, None)))
    elif name == "prior":
        model = sf.BayesianFactors(prior=thing, **objects.CHAIN)
        asked["fit"] = lambda: model.fit(objects.FULL).summary()
    elif name == "restrictions":
        model = sf.DynamicFactors(2, restrictions=thing, n_starts=1)
        asked["fit"] = lambda: model.fit(objects.FULL).summary()
    return asked
