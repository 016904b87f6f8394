"""Time and peak memory at ten times the periods, and at ten times the series."""

import io
from functools import partial
from pathlib import Path

import pandas as pd
from sklearn.pipeline import make_pipeline

import skfavar as sf

from ._measure import duration, in_turns, peak_megabytes, report


def favar(X: pd.DataFrame) -> object:
    return make_pipeline(sf.PrincipalFactors(2), sf.FAVAR(2)).fit(X)


JOBS = {
    "read_panel": lambda X: sf.read_panel(io.StringIO(X.attrs["text"])),
    "PrincipalFactors and FAVAR": favar,
    "IterativeFactors": lambda X: sf.IterativeFactors(2, observed="x1").fit(X),
    "DynamicFactors, 10 iterations": lambda X: sf.DynamicFactors(
        2, lags=2, max_iter=10, tol=1e-15
    ).fit(X),
    "BayesianFactors, 100 sweeps": lambda X: sf.BayesianFactors(2, n_draws=100, burn_in=0).fit(X),
    "bootstrap, 20 draws": lambda X: sf.identify(favar(X), X, sf.Recursive()).bootstrap(20),
    "forecast_panel": lambda X: sf.forecast_panel(favar(X), X, 12),
}


def panel(T: int, N: int) -> pd.DataFrame:
    """With a ragged edge, as real panels have."""
    X = sf.make_favarma(T, N, ar=[0.8, 0.5], random_state=0).X
    X.index = pd.period_range("1700-01", periods=T, freq="M")
    X.iloc[-1, N // 2 :] = float("nan")
    X.attrs["text"] = X.round(4).to_csv()
    return X


def run(data: Path) -> None:
    panels = [panel(500, 100), panel(5000, 100), panel(500, 1000)]
    for name, job in JOBS.items():
        times = in_turns(*(partial(job, X) for X in panels), rounds=3)
        peaks = [peak_megabytes(partial(job, X)) for X in panels]
        grown = [
            f"time x{times[i] / times[0]:.1f}, memory x{peaks[i] / peaks[0]:.1f}" for i in (1, 2)
        ]
        report(
            name,
            f"{duration(times[0])}, {peaks[0]:.1f} MB; periods: {grown[0]}; series: {grown[1]}",
        )
