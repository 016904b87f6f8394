"""How often the tests of fitted models reject a true null at the 5% level."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import skfavar as sf
from skfavar._core.dynamics.varma import inverse_filter
from skfavar.datasets._yields import _MODEL

from ._measure import report

Rng = np.random.Generator
T = 300


def arma(rng: Rng, k: int, ar: float = 0.5, ma: float = 0.0, n: int = T) -> np.ndarray:
    return lfilter([1, ma], [1, -ar], rng.standard_normal((n + 100, k)), axis=0)[100:]


def thinned(rng: Rng, X: np.ndarray, gaps: float) -> np.ndarray:
    return np.where(rng.random(X.shape) < gaps, np.nan, X)


def panel(
    rng: Rng, r: int, n_series: int, noise: float, gaps: float = 0.0, own_ar: float = 0.0
) -> np.ndarray:
    loadings = rng.choice([-1.0, 1.0], (r, n_series))
    loadings[:, :r] = np.eye(r)
    return thinned(rng, arma(rng, r, 0.6) @ loadings + noise * arma(rng, n_series, own_ar), gaps)


def onatski(rng: Rng, r: int, gaps: float = 0.0) -> float:
    X = panel(rng, r, 40, 1.0, gaps)
    table = sf.select_n_factors(X, spectral=True, n_draws=1, random_state=rng).table
    return table.loc[r + 1, "shocks_test"]


def dynamic_portmanteau(rng: Rng, r: int, lags: int = 1, **design: Any) -> float:
    kind = "ar1" if design.get("own_ar") else "white"
    model = sf.DynamicFactors(r, lags=lags, idiosyncratic=kind, n_starts=1)
    return model.fit(panel(rng, r, **design)).portmanteau(12).p_value


def mixed_portmanteau(rng: Rng) -> float:
    """An observed factor with gaps, a quarterly sum, late starts and empty rows."""
    F = arma(rng, 2, 0.6)
    X = np.column_stack([F @ rng.choice([-1.0, 1.0], (2, 8)) + arma(rng, 8, 0.0), F[:, 1]])
    X[:, 0] = np.where(np.arange(T) % 3 == 2, lfilter([1, 1, 1], [1], X[:, 0]), np.nan)
    X[:100, 5:8] = X[rng.random(T) < 0.2, 8] = X[150:156] = np.nan
    X = pd.DataFrame(X, pd.period_range("1990-01", periods=T, freq="M"))
    model = sf.DynamicFactors(1, observed=[8], quarterly={0: "sum"}, n_starts=1)
    return model.fit(X).portmanteau(12).p_value


def portmanteau(rng: Rng, model: Any, ma: float = 0.0, gaps: float = 0.0, **test: Any) -> float:
    return model.fit(thinned(rng, arma(rng, 3, ma=ma), gaps)).portmanteau(12, **test).p_value


def granger(rng: Rng, gaps: float = 0.0) -> float:
    X = pd.DataFrame(thinned(rng, arma(rng, 3, 0.8), gaps), columns=["a", "b", "c"])
    return sf.FAVAR(2).fit(X).granger_causality("a", "b").p_value


def coefficient(rng: Rng, model: Any, term: str, ma: float = 0.0, gaps: float = 0.0) -> float:
    X = pd.DataFrame(thinned(rng, arma(rng, 2, 0.8, ma), gaps), columns=["a", "b"])
    return model.fit(X, X["b"]).summary().loc[("b", term), "p_value"]


def dynamic_ratio(rng: Rng, wider: dict[str, Any], gaps: float = 0.0) -> float:
    X = panel(rng, 1, 10, 1.0, gaps)
    small, large = (sf.DynamicFactors(n_starts=1, **options).fit(X) for options in ({}, wider))
    return sf.likelihood_ratio(small, large, n_draws=19, random_state=rng).p_value


def drifting_ratio(rng: Rng) -> float:
    X, f = rng.standard_normal((T, 2)), 0.3 * arma(rng, 1, 0.9)[:, 0]
    y = 1 + X.sum(axis=1) + (X @ [1, -0.5]) * f + 0.5 * rng.standard_normal(T)
    fits = (sf.FactorTVPRegression(q, n_starts=1).fit(X, y) for q in (1, 2))
    return sf.likelihood_ratio(*fits).p_value


def prices_of_risk(rng: Rng) -> list[float]:
    """The z test and the likelihood ratio of a price of macro risk, then of one of latent risk."""
    true = replace(_MODEL, lambda_1=_MODEL.lambda_1 * [[0, 0, 0], [0, 1, 0], [0, 1, 1]])
    states = inverse_filter(-true.Phi[None], rng.standard_normal((2 * T, 3)) @ true.Sigma.T)[T:]
    maturities = [1, 12, 36, 60]
    A, B = true.yields(np.array(maturities))
    X, y = pd.DataFrame({"macro": states[:, 0]}), A + states @ B.T + rng.normal(0, 0.05, (T, 4))
    zeros = [("macro", "macro"), ("latent1", "latent2")]
    free, *restricted = (
        sf.AffineTermStructure(maturities, 2, zero_prices=zero, n_starts=1).fit(X, y)
        for zero in (None, zeros[:1], zeros[1:])
    )
    found = []
    for (shock, state), model in zip(zeros, restricted, strict=True):
        found.append(free.summary().loc[(f"price of {shock}", state), "p_value"])
        found.append(sf.likelihood_ratio(model, free).p_value)
    return found


GAPS, ONE_STEP = {"gaps": 0.05}, dynamic_portmanteau
STUDIES: dict[str, tuple[Callable[[Rng], Any], int]] = {
    "Onatski, no shock": (partial(onatski, r=0), 200),
    "Onatski, two shocks": (partial(onatski, r=2), 200),
    "Onatski, two shocks, gaps": (partial(onatski, r=2, gaps=0.2), 200),
    "one-step portmanteau, noisy": (partial(ONE_STEP, r=1, n_series=5, noise=2), 400),
    "one-step portmanteau, 3 factors": (partial(ONE_STEP, r=3, lags=2, n_series=30, noise=1), 400),
    "one-step portmanteau, gaps": (partial(ONE_STEP, r=2, n_series=10, noise=1, gaps=0.4), 400),
    "one-step portmanteau, AR(1)": (partial(ONE_STEP, r=1, n_series=8, noise=1, own_ar=0.5), 400),
    "one-step portmanteau, mixed": (mixed_portmanteau, 400),
    "VAR portmanteau": (partial(portmanteau, model=sf.FAVAR(2)), 1000),
    "VAR portmanteau, adjusted": (partial(portmanteau, model=sf.FAVAR(2), adjusted=True), 1000),
    "VAR portmanteau, gaps": (partial(portmanteau, model=sf.FAVAR(2), **GAPS), 1000),
    "VAR portmanteau, shrunk": (partial(portmanteau, model=sf.FAVAR(2, shrinkage=20)), 1000),
    "VARMA portmanteau": (partial(portmanteau, model=sf.FAVARMA(), ma=0.5), 1000),
    "VARMA portmanteau, gaps": (partial(portmanteau, model=sf.FAVARMA(), ma=0.5, **GAPS), 1000),
    "Granger": (granger, 1000),
    "Granger, gaps": (partial(granger, **GAPS), 1000),
    "VAR coefficient": (partial(coefficient, model=sf.FAVAR(), term="L1.a"), 1000),
    "VARMA coefficient": (partial(coefficient, model=sf.FAVARMA(), term="L1.a", ma=0.5), 1000),
    "ARMA coefficient": (partial(coefficient, model=sf.ARMA(1, ma=1), term="L1.e(b)"), 1000),
    "diffusion coefficient, 12 steps": (
        partial(coefficient, model=sf.DiffusionIndex(horizon=12), term="L0.a"),
        1000,
    ),
    "likelihood ratio, lags": (partial(dynamic_ratio, wider={"lags": 3}), 400),
    "likelihood ratio, lags, gaps": (partial(dynamic_ratio, wider={"lags": 3}, gaps=0.2), 400),
    "likelihood ratio, factors": (partial(dynamic_ratio, wider={"n_factors": 2}), 60),
    "likelihood ratio, drifting factors": (drifting_ratio, 100),
    "prices of risk": (prices_of_risk, 100),
}


def p_values(name: str, n_samples: int) -> np.ndarray:
    with warnings.catch_warnings(action="ignore", category=sf.SkfavarWarning):
        return np.array([STUDIES[name][0](np.random.default_rng(s)) for s in range(n_samples)])


def run(data: Path) -> None:
    for name, (_, n) in STUDIES.items():
        found = np.atleast_1d(100 * (p_values(name, n) <= 0.05).mean(axis=0))
        report(name, f"{', '.join(f'{share:.1f}%' for share in found)} of {n}")
