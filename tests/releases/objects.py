"""What a user may have pickled. Every release runs this file, so guard newer names by hasattr."""

import io
from functools import cache

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.metrics import mean_absolute_error
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skfavar as sf

MACRO = sf.make_macro_panel(160, random_state=0)
CURVE = sf.make_yield_curve(100, random_state=0)
TRIO = ["INDPRO", "CPIAUCSL", "FEDFUNDS"]
FULL = MACRO.X[list(dict.fromkeys([*TRIO, *MACRO.X.columns[::4]]))]
MIXED = FULL.assign(GDP=FULL["INDPRO"].rolling(3).sum().where(FULL.index.month % 3 == 0))
SMALL = FULL[TRIO] * [100, 100, 1]
PAIR = SMALL[["INDPRO", "FEDFUNDS"]]
RAGGED = FULL.copy()
RAGGED.iloc[:20, 4] = RAGGED.iloc[60, :2] = RAGGED.iloc[139, 3:] = RAGGED.iloc[-1, 3:] = float(
    "nan"
)
SPLIT = 140  # the later rows are new to every model

SLOW = [name for name in MACRO.slow if name in FULL]
TCODES = sf.favar_tcodes(MACRO.tcodes)[FULL.columns]
QUARTERLY = {"GDP": "sum"}
CHAIN = {"n_draws": 20, "burn_in": 10, "thin": 1, "random_state": 0}
RESTRICTIONS = sf.Restrictions(
    anchors={"growth": "INDPRO", "inflation": "CPIAUCSL"},
    var=[({("growth", "inflation", 1): 1}, 0)],
)


def _mixed(last):
    factors = sf.PrincipalFactors(2, observed=["INDPRO"], quarterly=QUARTERLY)
    return make_pipeline(sf.OutlierMasker(), factors, last), MIXED, MIXED["INDPRO"]


def _rotated():
    return sf.PrincipalFactors(2, observed=["FEDFUNDS"], slow=SLOW)


def _search():
    pipe = make_pipeline(sf.PrincipalFactors(2, observed=["INDPRO"]), sf.FAVAR())
    grid = {"favar__lags": [1, 2]}
    return GridSearchCV(pipe, grid, cv=TimeSeriesSplit(2), scoring=sf.forecast_scorer())


def _affine(**options):
    model = sf.AffineTermStructure([1, 12, 36, 60], 1, n_starts=1, **options)
    return model, CURVE.X, CURVE.y


# name: (unfitted estimator, X, y)
MODELS = {
    "masker": (sf.OutlierMasker(2.0), FULL, None),
    "principal": (_rotated(), FULL, None),
    "principal by criterion": (sf.PrincipalFactors(), MACRO.X, None),
    "iterative": (sf.IterativeFactors(2, observed=["FEDFUNDS"]), FULL, None),
    "cross-section": (sf.CrossSectionFactors(observed="FEDFUNDS", slow=SLOW), FULL, None),
    "dynamic": (sf.DynamicFactors(2, n_starts=1), FULL, None),
    "dynamic mixed": (sf.DynamicFactors(2, quarterly=QUARTERLY, n_starts=1), MIXED, None),
    "dynamic ar1": (sf.DynamicFactors(1, idiosyncratic="ar1", n_starts=1), FULL, None),
    "dynamic restricted": (sf.DynamicFactors(2, restrictions=RESTRICTIONS, n_starts=1), FULL, None),
    "bayesian": (sf.BayesianFactors(2, prior=sf.Prior(tightness=0.5), **CHAIN), FULL, None),
    "var": (sf.FAVAR(2), SMALL, None),
    "var shrunk": (sf.FAVAR(2, shrinkage=0.2), SMALL, None),
    "varma": (sf.FAVARMA(), SMALL, None),
    "arma": (sf.ARMA(), SMALL, SMALL["INDPRO"]),
    "index": (sf.DiffusionIndex(horizon=3), SMALL.iloc[:, 1:], SMALL["INDPRO"]),
    "favar": (make_pipeline(_rotated(), sf.FAVAR(2)), FULL, None),
    "favar scaled": (
        make_pipeline(StandardScaler(), sf.PrincipalFactors(2), sf.FAVAR(target="loadings")),
        FULL,
        FULL["INDPRO"],
    ),
    "favar ragged": (make_pipeline(_rotated(), sf.FAVAR(2)), RAGGED, None),
    "index ragged": (
        make_pipeline(sf.PrincipalFactors(2), sf.DiffusionIndex()),
        RAGGED,
        RAGGED["INDPRO"],
    ),
    "arrays": (make_pipeline(sf.PrincipalFactors(2), sf.FAVAR()), FULL.to_numpy(), None),
    "favar mixed": _mixed(sf.FAVAR(2)),
    "favar direct": _mixed(
        sf.FAVAR(method="direct", target="loadings", idiosyncratic_method="direct")
    ),
    "favarma mixed": _mixed(sf.FAVARMA()),
    "index mixed": _mixed(sf.DiffusionIndex(estimator=Ridge())),
    "arma mixed": _mixed(sf.ARMA()),
    "search": (_search(), FULL, FULL["INDPRO"]),
    "recursive var": (sf.RecursiveVAR(window=80), PAIR, None),
    "recursive favar": (sf.RecursiveFAVAR(), FULL, None),
    "tvp var": (sf.TVPVAR(**CHAIN), PAIR, None),
    "factor tvp var": (sf.FactorTVPVAR(n_starts=1), PAIR, None),
    "factor tvp regression": (
        sf.FactorTVPRegression(n_starts=1),
        SMALL[["CPIAUCSL"]],
        SMALL["INDPRO"],
    ),
    "path factors": (sf.PathFactors(2), FULL, None),
    "affine": _affine(),
    "affine exact": _affine(method="chen_scott"),
    "affine restricted": _affine(zero_prices=[("inflation", "inflation")]),
}


def rows(name, which=slice(SPLIT)):
    """X and y of a model; by default its training rows."""
    return [None if table is None else table[which] for table in MODELS[name][1:]]


@cache
def fitted(name):
    return clone(MODELS[name][0]).fit(*rows(name))


SCHEMES = {
    "recursive": sf.Recursive(),
    "timing": sf.Timing(["INDPRO", "FEDFUNDS"]),
    "output": sf.Timing(["INDPRO"]),
    "long run": sf.LongRun(["INDPRO", "CPIAUCSL"]),
    "signs": sf.Signs({"s": {"INDPRO": "+", "FEDFUNDS": "0"}}, n_draws=20, random_state=0),
    "narrative": sf.Signs(
        {"s": {"FEDFUNDS": "+"}},
        horizons=1,
        relative={"s": [("FEDFUNDS", ">", "INDPRO")]},
        events={"s": {"1965-03": "+"}},
        n_draws=20,
        random_state=0,
    ),
    "proxy": sf.Proxy(MACRO.shocks["FEDFUNDS"], "FEDFUNDS"),
}


def _identified(model, scheme, tcodes=None):
    return sf.identify(fitted(model), rows(model)[0], SCHEMES[scheme], tcodes)


def _drawn(model, scheme, **options):
    return _identified(model, scheme).bootstrap(4, random_state=0, **options)


def _fan(model, *conditions, **options):
    X = rows(model)[0]
    return sf.forecast_panel(
        fitted(model), X, 3, *conditions, n_draws=20, random_state=0, **options
    )


def _race():
    models = {"a": sf.ARMA(ma=0), "b": MODELS["favar mixed"][0]}
    return sf.backtest(models, MIXED, MIXED["INDPRO"], [1, 2], "1972-05")


HOLD = pd.DataFrame({"FEDFUNDS": 2.0}, FULL.index[SPLIT : SPLIT + 2])
FILE = "date,GDP,RATE\ntcode,5,1\n1959Q1,1234.5,2.5\n1959Q2,1250,\n1959Q3,1262.1,3.1\n"

# name: the program that makes it
RESULTS = {
    "panel": lambda: sf.read_panel(io.StringIO(FILE)),
    "macro panel": lambda: sf.make_macro_panel(60, random_state=0),
    "factor panel": lambda: sf.make_favarma(40, 8, random_state=0),
    "yield curve": lambda: sf.make_yield_curve(40, random_state=0),
    "selection": lambda: sf.select_n_factors(MACRO.X, 5),
    "selection spectral": lambda: sf.select_n_factors(MACRO.X, 3, spectral=True, n_draws=5),
    "grid": lambda: sf.select_dynamic_factors(MODELS["dynamic"][0], FULL, [1, 2], [1]),
    "news": lambda: fitted("dynamic mixed").news(MIXED[:139], MIXED[:140], "GDP", "1971-09"),
    "test": lambda: fitted("var").granger_causality("FEDFUNDS", "INDPRO"),
    "likelihood ratio": lambda: sf.likelihood_ratio(
        fitted("dynamic restricted"), fitted("dynamic")
    ),
    "bands": lambda: fitted("var").forecast_interval(3),
    "race": _race,
    "scorer": sf.forecast_scorer,
    "scorer mae": lambda: sf.forecast_scorer(mean_absolute_error),
    "prior": lambda: sf.Prior(tightness=0.5),
    "restrictions": lambda: RESTRICTIONS,
    **{f"scheme {name}": lambda name=name: SCHEMES[name] for name in SCHEMES},
    "svar point": lambda: _identified("favar", "recursive", TCODES),
    "svar recursive": lambda: _drawn("favar", "recursive"),
    "svar corrected": lambda: _drawn("var", "recursive", bias_correction=True),
    "svar wild": lambda: _drawn("var", "recursive", method="wild"),
    "svar shrunk": lambda: _drawn("var shrunk", "recursive"),
    "svar timing": lambda: _drawn("favar mixed", "timing"),
    "svar varma": lambda: _drawn("varma", "recursive"),
    "svar long run": lambda: _drawn("var", "long run"),
    "svar rotations": lambda: _identified("favar", "signs"),
    "svar signs": lambda: _drawn("favar mixed", "signs"),
    "svar narrative": lambda: _identified("var", "narrative"),
    "svar proxy": lambda: _drawn("favar", "proxy"),
    "svar one-step": lambda: _drawn("dynamic mixed", "timing"),
    "svar ar1": lambda: _identified("dynamic ar1", "output"),
    "svar one-step proxy": lambda: _identified("dynamic", "proxy"),
    "svar ragged": lambda: _drawn("favar ragged", "recursive"),
    "svar posterior": lambda: _identified("bayesian", "timing"),
    "responses": lambda: _drawn("favar", "recursive").irf("FEDFUNDS", 4, size=0.25),
    "responses applied": lambda: _drawn("var", "recursive").irf("FEDFUNDS", 4).apply(abs),
    "responses expanding": lambda: sf.expanding_responses(
        sf.FAVAR(), SMALL, sf.Recursive(), "FEDFUNDS", ["1970", "1972"], steps=3
    ),
    "responses tvp": lambda: fitted("tvp var").irf("FEDFUNDS", "1970-01", 3),
    "responses of yields": lambda: fitted("affine").irf("latent1", 3),
    "shares": lambda: _drawn("var", "recursive").fevd(3),
    "fan": lambda: _fan("favar mixed"),
    "fan conditional": lambda: _fan("favar", HOLD, tcodes=TCODES, history=MACRO.data[FULL.columns]),
    "fan one-step": lambda: _fan("dynamic mixed"),
    "fan posterior": lambda: _fan("bayesian"),
}

if hasattr(sf, "Combination"):

    class Recent(sf.Forecaster):
        def forecast_arrays(self, X, y, steps):
            return np.tile(np.nanmean(y[-12:], axis=0), (steps, 1))

        def variance_arrays(self, X, y, steps):
            return np.tile(np.nanvar(y, axis=0), (steps, 1))

    class Mean(sf.Extractor):
        def transform_arrays(self, Z):
            return np.nanmean(Z, axis=1)

    class Largest(sf.Scheme):
        def rotate(self, responses):
            impact = responses("INDPRO", 0)[0, 0]
            return {"activity": impact / np.linalg.norm(impact)}

        def __repr__(self):
            return "Largest()"

    def _vintages():
        return {FULL.index[n]: MIXED[:n] for n in range(SPLIT, SPLIT + 6)}

    REVISED = "DATE,GDP71M11,GDP71M12\n1971:Q1,10,10\n1971:Q2,11,11.5\n1971:Q3,,12\n"
    OWN_LAGS = sf.FAVAR(target="own_lags", robust=True, volatility=True, error_lags=2, bridge=1.0)
    BOTH = sf.Combination([("var", sf.FAVAR(halflife=60)), ("walk", sf.Naive())])
    MODELS |= {
        "naive": (sf.Naive("mean", window=12), SMALL, SMALL["INDPRO"]),
        "combination": (BOTH, SMALL, SMALL["INDPRO"]),
        "own lags": _mixed(OWN_LAGS),
        "weighted direct": (sf.FAVAR(method="direct", robust=True, volatility=True), SMALL, None),
        "own forecaster": (Recent(), SMALL, SMALL["INDPRO"]),
        "own extractor": (Mean(), FULL, None),
    }
    SCHEMES["own"] = Largest()
    RESULTS |= {
        "svar own": lambda: _drawn("var", "own"),
        "fan own lags": lambda: _fan("own lags"),
        "nowcast": lambda: sf.nowcast(fitted("own lags"), MIXED[:SPLIT], "GDP", 1, random_state=0),
        "vintages": lambda: sf.read_vintages(io.StringIO(REVISED)),
        "race over vintages": lambda: sf.backtest(
            {"a": sf.Naive(), "b": sf.Naive("mean")},
            _vintages(),
            "INDPRO",
            [1],
            "1971-10",
            density=True,
        ),
        "news path": lambda: sf.news_path(fitted("dynamic mixed"), _vintages(), "GDP", "1972-03"),
    }
