"""A race against refitting each pipeline for each forecast."""

from pathlib import Path

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import skfavar as sf

from ._measure import bbe, compare, in_turns

HORIZONS = [1, 2, 4, 6, 12]


def run(data: Path) -> None:
    X, _ = bbe(data)
    y = X["IP"]
    last = {
        "iterated": sf.FAVAR(2),
        "direct": sf.FAVAR(2, method="direct"),
        "FAVARMA": sf.FAVARMA(),
        "DI": sf.DiffusionIndex(target_lags=3),
    }
    models = {name: make_pipeline(sf.PrincipalFactors(4), step) for name, step in last.items()}

    def by_hand(first: int) -> list[float]:
        return [
            clone(model).fit(X[: t - h + 1], y[: t - h + 1])[-1].forecast(h).iloc[-1]
            for model in models.values()
            for t in range(first, len(X))
            for h in HORIZONS
        ]

    def race(first: int, n_jobs: int = 1) -> sf.BacktestResult:
        return sf.backtest(models, X, y, HORIZONS, X.index[first], n_jobs=n_jobs)

    first = len(X) - 120
    forecasts = race(len(X) - 6).forecasts["forecast"]
    np.testing.assert_allclose(np.sort(forecasts), np.sort(by_hand(len(X) - 6)), atol=1e-9)
    ours, theirs = in_turns(lambda: race(first), lambda: by_hand(first), rounds=3)
    compare("4 models, 5 horizons, 120 months", ours, "refitting", theirs)
    one, two = in_turns(lambda: race(100), lambda: race(100, 2), rounds=3)
    compare("411 months on two processes", two, "one", one)
