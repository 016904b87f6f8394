"""A race against a hand-written loop over the same estimators, which shares what it can."""

from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

import skfavar as sf

from ._measure import bbe, compare, in_turns

HORIZONS = [1, 2, 4, 6, 12]


def forecasters() -> dict[str, sf.FAVAR | sf.FAVARMA | sf.DiffusionIndex]:
    return {
        "iterated": sf.FAVAR(2),
        "direct": sf.FAVAR(2, method="direct"),
        "FAVARMA": sf.FAVARMA(),
        "DI": sf.DiffusionIndex(target_lags=3),
    }


def by_hand(X: pd.DataFrame | np.ndarray, y: pd.Series | np.ndarray, first: int) -> np.ndarray:
    """Forecasts (model, horizon, date). At each origin, one extraction and one fit a model."""
    extractor, models = sf.PrincipalFactors(4), forecasters().values()
    forecasts = np.full((len(models), len(HORIZONS), len(X) - first), np.nan)
    for n in range(first - HORIZONS[-1] + 1, len(X)):
        due = [(j, h) for j, h in enumerate(HORIZONS) if first <= n - 1 + h < len(X)]
        F, target = extractor.fit_transform(X[:n]), y[:n]
        for m, model in enumerate(models if due else ()):
            path = np.asarray(model.fit(F, target).forecast(due[-1][1]))
            for j, h in due:
                forecasts[m, j, n - 1 + h - first] = path[h - 1]
    return forecasts


def run(data: Path) -> None:
    X, _ = bbe(data)
    y, first = X["IP"], len(X) - 120
    models = {name: make_pipeline(sf.PrincipalFactors(4), m) for name, m in forecasters().items()}

    def race(first: int, n_jobs: int = 1) -> sf.BacktestResult:
        return sf.backtest(models, X, y, HORIZONS, X.index[first], n_jobs=n_jobs)

    loops = {
        "a loop on frames": lambda: by_hand(X, y, first),
        "a loop on arrays": lambda: by_hand(np.ascontiguousarray(X), y.to_numpy(), first),
    }
    table = race(first).forecasts.pivot(
        index=["model", "horizon"], columns="date", values="forecast"
    )
    for loop in loops.values():
        np.testing.assert_allclose(table.loc[list(models)], np.vstack(loop()), atol=1e-9)
    ours, *theirs = in_turns(lambda: race(first), *loops.values(), rounds=3)
    for name, time in zip(loops, theirs, strict=True):
        compare("4 models, 5 horizons, 120 months", ours, name, time)
    one, two = in_turns(lambda: race(100), lambda: race(100, 2), rounds=3)
    compare("411 months on two processes", two, "one", one)
