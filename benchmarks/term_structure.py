"""The affine model with two macro factors and 12 lags, from ten seeds."""

from pathlib import Path

import joblib
import numpy as np

import skfavar as sf

from ._measure import bbe, duration, report, timed


def run(data: Path) -> None:
    X, series = bbe(data)
    X, maturities = X.loc[:"1991-02"], [1, 3, 12, 36, 60]
    y = sf.read_panel(data / "us_zero_yields.csv").data.loc["1959-02":, list(map(str, maturities))]
    X = X.iloc[:, [*range(25, 31), *range(101, 117)]]  # the unemployment and price series
    named = sf.Restrictions(
        anchors={"inflation": "PUNEW", "unemployment": "LHUR"},
        blocks={"inflation": series.index[101:117], "unemployment": series.index[25:31]},
    )
    F = sf.DynamicFactors(2, lags=12, restrictions=named).fit_transform(X)
    models = [sf.AffineTermStructure(maturities, lags=12, random_state=seed) for seed in range(10)]
    seconds, first = timed(lambda: models[0].fit(F, y))
    report("one fit", duration(seconds))
    others = joblib.Parallel(-1)(joblib.delayed(model.fit)(F, y) for model in models[1:])
    gaps = np.array([model.loglik_ for model in (first, *others)])
    gaps = gaps.max() - gaps
    report(
        "seeds within 0.5 of the best", f"{(gaps < 0.5).sum()} of 10; the worst by {gaps.max():.2f}"
    )
