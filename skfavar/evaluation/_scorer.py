"""A scorer for time-series cross-validation."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import mean_squared_error
from sklearn.utils.validation import check_is_fitted

from .._common.frames import as_pandas
from .._common.pipelines import is_causal, reads_ahead, transform
from .._common.placement import matching_rows, shared_index
from .._common.prefitted import warn_if_fitted_later
from .._common.table import Data, take_rows
from .._common.warn import gather_warnings, warn
from .._core.arrays import Floats, Mask
from ..exceptions import LookAheadWarning
from ..forecasting._inputs.sample import Context, Visible
from ..forecasting._members import Member, members
from ._calls import briefed_predict, forecast_from, own_targets, target_order
from ._prefitted import prefitted_steps
from ._rows import Columns, Rows


def _check_place(visible: Visible) -> None:
    """Refuse test rows that precede the end of training, and say so where that cannot be told."""
    if visible.basis == "shuffled" or (visible.new & (visible.rows < visible.end)).any():
        raise ValueError(
            "Some test rows lie before the end of the training sample, so the model has seen "
            "their future. Use cv=TimeSeriesSplit(...)."
        )
    n_old = int((~visible.new).sum())
    if n_old and not n_old == visible.n_training == len(visible.rows):  # that is a training score
        warn(
            f"The model was already fitted on {n_old} of the test rows, so it has seen their "
            "future. Fit it on earlier rows, and without FrozenEstimator in a search.",
            LookAheadWarning,
        )
    if visible.basis == "assumed":
        warn(
            "The test rows have no dates or labels, so they are taken to follow the training rows "
            "in order. If they were shuffled, the score is wrong. Give X or y dates.",
            LookAheadWarning,
        )


def _horizon(inside: list[Member]) -> int:
    horizons = sorted({member.horizon for member in inside})
    if len(horizons) > 1:
        raise ValueError(f"The forecasters have the horizons {horizons}. Give them the same one.")
    return horizons[0]


def _without_first_rows(member: Member, X: Data) -> Data | None:
    """The forecaster's input, if steps drop rows from it, as ``diff().dropna()`` does."""
    if member.name or not member.bare or all(map(is_causal, member.steps)):
        return None
    with gather_warnings():
        given = transform(deepcopy(list(member.steps)), X)
    if np.shape(given)[0] == np.shape(X)[0]:
        return None
    labelled = all(isinstance(part, pd.DataFrame | pd.Series) for part in (X, given))
    if not labelled or X.index[-1] not in given.index:
        warn(
            "A step drops rows and is not seen to keep the last, so it may read later rows. Leave "
            "those rows as NaN, which is a gap.",
            LookAheadWarning,
        )
    return given


def _row_by_row(
    model: Any, rows: Rows, visible: Visible, horizon: int, forecasts: Floats, wanted: Mask
) -> None:
    """Make each forecast anew from the rows up to its origin, so that none reads later ones."""
    order = np.argsort(visible.rows)
    after = visible.rows[order] - visible.end
    for row, position in zip(order, rows.positions, strict=True):
        if wanted[row] and (origin := int(position) - horizon) >= 0:
            past = rows.up_to(origin)
            known = past.known(origin, after[: len(past.positions)])
            known = replace(known, ahead=rows.after(origin, horizon))
            forecasts[row] = forecast_from(model, known, np.array([horizon]))[0]


@dataclass(frozen=True)
class _ForecastScorer:
    metric: Callable[..., float]

    def __call__(self, estimator: Any, X: Data, y: Data = None) -> float:
        original, X = members(estimator, "The estimator"), as_pandas(X)
        check_is_fitted(original[0].forecaster)
        if y is None and (shorter := _without_first_rows(original[0], X)) is not None:
            return self(original[0].forecaster, shorter)
        panel, targets = Columns.of_x(X), None if y is None else Columns.of_y(y)
        targets = targets and targets.take(matching_rows(panel.table, targets.table))
        table = None if targets is None else targets.table
        index, order = (
            shared_index(panel.table, table or panel.table),
            target_order(original[0], table),
        )
        # The targets are shown row by row, which keeps the horizon from growing.
        contexts = [Context(index, member.target(table)) for member in original]
        forecasts, seen = briefed_predict(deepcopy(estimator), panel.data, contexts)
        forecasts, horizon = forecasts[:, order].copy(), _horizon(original)
        clean = np.ones(len(forecasts), dtype=bool)
        for visible in seen:
            _check_place(visible)
            clean &= ~visible.leaks(horizon) & visible.has_origin(horizon)
        actual = own_targets(original[0], panel.data, seen[0]) if table is None else table.values
        scored = ~np.isnan(actual) & clean[:, None]
        wanted = scored.sum(axis=1) > 0
        if not wanted.any():
            raise ValueError(
                f"No row is left to score: of {len(actual)} test rows, {(~clean).sum()} are too "
                f"close to the training sample, or to a gap after it, for horizon={horizon}, and y "
                "is missing in any others. Use longer test folds."
            )
        if frozen := prefitted_steps(estimator, original, fitted=True):
            rows = Rows.of(panel, targets)
            first = rows.positions[wanted[np.argsort(seen[0].rows)]][0]
            warn_if_fitted_later(frozen, rows.calendar, int(first) - horizon, "The estimator")
        dated = take_rows(panel.data, np.argsort(seen[0].rows))
        with gather_warnings():  # they have been given
            if any(m.overrides("predict") or reads_ahead(list(m.steps), dated) for m in original):
                rows = Rows.of(panel, targets)
                _row_by_row(deepcopy(estimator), rows, seen[0], horizon, forecasts, wanted)
        columns = zip(actual.T, forecasts.T, scored.T, strict=True)
        return -float(np.mean([self.metric(a[s], f[s]) for a, f, s in columns if s.any()]))

    def __repr__(self) -> str:
        return f"forecast_scorer({getattr(self.metric, '__name__', self.metric)})"


def forecast_scorer(metric: Callable[..., float] = mean_squared_error) -> Callable[..., float]:
    """The scorer to use with ``TimeSeriesSplit``: minus the loss of leak-free forecasts.

    It skips rows where y is missing, the first ``horizon - 1`` rows after training, whose origins
    the parameters have seen past, and rows whose origin lies in a gap between the folds. Every
    scored forecast is exactly ``horizon`` steps ahead, also when y is no column of X or a step
    masks it. The losses of several targets are averaged.

    It takes the models that :func:`backtest` takes. One with a ``predict`` of your own, or with a
    transformer that is found to read later rows, is shown the test rows one at a time.

    Parameters
    ----------
    metric : callable, default=mean_squared_error
        A loss ``metric(actual, forecast)``; lower is better.

    Returns
    -------
    callable
        ``scorer(estimator, X, y=None)``, to pass as ``scoring``. It gives a float; higher is
        better.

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
