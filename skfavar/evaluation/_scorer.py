"""A scorer for time-series cross-validation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import mean_squared_error

from .._common.pipelines import flatten, transform
from .._common.table import Data, as_table
from ..forecasting._sample import shared_index
from ._contract import require_forecaster


@dataclass(frozen=True)
class _ForecastScorer:
    metric: Callable[..., float]

    def __call__(self, estimator: Any, X: Data, y: Data = None) -> float:
        *steps, last = flatten(estimator)
        final = require_forecaster(last, "The estimator")
        if y is None:
            index = X.index if isinstance(X, pd.DataFrame) else None
            visible = final._visible(transform(steps, X), index=index)
            actual = visible.values[np.ix_(visible.rows, final._sample.targets)]
        else:
            targets = as_table(y, "y", allow_flat=True)
            actual, index = final._target_values(targets), shared_index(as_table(X), targets)
            # A target outside X is shown row by row, which keeps the horizon from growing.
            outside = [link is None for link in final._sample.links]
            visible = final._visible(transform(steps, X), np.where(outside, actual, np.nan), index)
        if (visible.new & (visible.rows < visible.end)).any():
            raise ValueError(
                "Some test rows lie before the end of the training sample, so the model has seen "
                "their future. Use cv=TimeSeriesSplit(...)."
            )
        scored = ~np.isnan(actual) & ~visible.leaks(final.horizon)[:, None]
        if not scored.any():
            raise ValueError(
                f"No row is left to score: of {len(actual)} test rows, the first "
                f"{final.horizon - 1} are too close to the training sample for horizon="
                f"{final.horizon}, and y is missing in any others. Use longer test folds."
            )
        columns = zip(actual.T, final._predict(visible).T, scored.T, strict=True)
        return -float(np.mean([self.metric(a[s], f[s]) for a, f, s in columns if s.any()]))

    def __repr__(self) -> str:
        return f"forecast_scorer({getattr(self.metric, '__name__', self.metric)})"


def forecast_scorer(metric: Callable[..., float] = mean_squared_error) -> Callable[..., float]:
    """The scorer to use with ``TimeSeriesSplit``: minus the loss of leak-free forecasts.

    It skips rows where y is missing, and the first ``horizon - 1`` rows after training, whose
    origins the parameters have seen past. Every scored forecast is exactly ``horizon`` steps
    ahead, also when y is no column of X. The losses of several targets are averaged.

    Parameters
    ----------
    metric : callable, default=mean_squared_error
        A loss ``metric(actual, forecast)``; lower is better.

    Examples
    --------
    >>> import skfavar as sf
    >>> from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
    >>> X = sf.make_macro_panel(random_state=0).X[["UNRATE", "FEDFUNDS"]]
    >>> search = GridSearchCV(
    ...     sf.FAVAR(), {"lags": [1, 2]}, cv=TimeSeriesSplit(3), scoring=sf.forecast_scorer()
    ... )
    >>> search.fit(X, X["FEDFUNDS"]).best_params_
    {'lags': 2}
    """
    if not callable(metric):
        raise TypeError(f"metric must be a function such as mean_absolute_error; got {metric!r}.")
    return _ForecastScorer(metric)
