"""ARMA fits against statsmodels' exact likelihoods, and the accuracy of a VARMA."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from statsmodels.tsa.api import ARIMA, SARIMAX, VARMAX
from statsmodels.tsa.arima.estimators.innovations import innovations_mle

import skfavar as sf

from ._measure import bbe, compare, duration, in_turns, report

SERIES = [
    *("INDPRO", "PAYEMS", "UNRATE", "RPI", "DPCERA3M086SBEA", "HOUST"),
    *("CPIAUCSL", "PCEPI", "M2SL", "FEDFUNDS", "GS10", "EXJPUSx"),
]
SAME = 1e-3  # log-likelihoods this close are one maximum
LEAN = {"cov_type": "none", "low_memory": True}

Order = tuple[int, int, int]
Route = Callable[[np.ndarray, Order], float]


def ours(y: np.ndarray, order: Order) -> float:
    return sf.ARMA(order[0], ma=order[2]).fit(y[:, None], y).loglik_


PEERS: dict[str, Route] = {
    "ARIMA, concentrated": lambda y, order: (
        ARIMA(y, order=order, concentrate_scale=True).fit(**LEAN).llf
    ),
    "SARIMAX, concentrated": lambda y, order: (
        SARIMAX(y, order=order, trend="c", concentrate_scale=True).fit(disp=False, **LEAN).llf
    ),
    "ARIMA, by innovations": lambda y, order: (
        ARIMA(y, order=order).fit(method="innovations_mle", **LEAN).llf
    ),
    "innovations_mle, at the sample mean": lambda y, order: (
        -innovations_mle(y, order)[1].minimize_results.fun
    ),
}


def race(series: list[np.ndarray], order: Order) -> None:
    """Every route against ours; then, series by series, the fastest that reaches our maximum."""
    routes, n = [ours, *PEERS.values()], len(series)
    found, times = np.empty((2, len(routes), n))

    def fit(r: int, i: int) -> None:
        try:
            found[r, i] = routes[r](series[i], order)
        except ValueError:  # the innovations algorithm refuses some starts
            found[r, i] = -np.inf

    for i in range(n):
        times[:, i] = in_turns(*(partial(fit, r, i) for r in range(len(routes))), rounds=3)
    gain = found[0] - found
    assert gain.min() > -SAME, "a peer found a higher maximum"
    label = f"ARMA({order[0]}, {order[2]})"
    report(f"{label}, mean of {n} series", duration(times[0].mean()))
    for name, time, short in zip(PEERS, times[1:], gain[1:], strict=True):
        same, done = short < SAME, np.isfinite(short)
        more = f"; {same.sum()} reach ours, {n - done.sum()} fail, worst {-short[done].max():.3f}"
        compare(f"  {name}", times[0].mean(), "peer", time.mean(), more)
    best = np.where(gain[1:] < SAME, times[1:], np.inf).min(axis=0)
    met = np.isfinite(best)
    more = f", on the {met.sum()} series where any does"
    compare(
        "  each series' fastest route to ours", times[0, met].mean(), "peer", best[met].mean(), more
    )


def varma_accuracy(data: Path) -> None:
    """Three regressions and a full likelihood are different jobs, so neither is timed."""
    X, _ = bbe(data)
    n = len(X) - 120
    F = sf.PrincipalFactors(4).fit(X[:n]).transform(X).to_numpy()
    peer = VARMAX(F[:n], order=(1, 1)).fit(maxiter=2000, maxfun=10**6, disp=False, cov_type="none")
    forecasts = {
        "FAVARMA": sf.FAVARMA(1, ma=1).fit(F[:n]).predict(F),
        "VARMAX": peer.apply(F).predict(),
        "VAR(1)": sf.FAVAR(1).fit(F[:n]).predict(F),
    }
    errors = [f"{name} {np.mean((F - f)[n:] ** 2):.4f}" for name, f in forecasts.items()]
    report("VARMA(1, 1) of 4 factors, MSE in the next 120 months", "; ".join(errors))
    report("  VARMAX", "{iterations} iterations, converged: {converged}".format(**peer.mle_retvals))


def run(data: Path) -> None:
    warnings.simplefilter("ignore")  # importing statsmodels turns its own warnings back on
    panel = sf.read_panel(data / "fred_md_2024-03.csv")
    X = sf.stationarize(panel.data, panel.tcodes).loc["1960":"2019", SERIES]
    series = [(y / y.std()).to_numpy() for _, y in X.items()]
    for order in (1, 0, 1), (2, 0, 2):
        race(series, order)
    varma_accuracy(data)
