"""Checks on forecasts that scikit-learn is about to score, with no scorer of ours to guard them."""

from typing import Any

import numpy as np
import pandas as pd

from ..._common.callers import current_fold, score_in_progress
from ..._common.frames import is_polars
from ..._common.pipelines import reads_ahead
from ..._common.placement import matching_rows
from ..._common.prefitted import fitted_after, prefitted, warn_if_fitted_later
from ..._common.table import Data, numbers_in, take_rows
from ..._common.warn import gather_warnings, warn
from ...exceptions import LookAheadWarning
from .labels import Pipelines
from .sample import Sample, Visible

_TRIALS = 6


def _check_order(X: Data, y: Data) -> None:
    if all(isinstance(part, pd.DataFrame | pd.Series) for part in (X, y)) and not X.index.equals(
        y.index
    ):
        rows = matching_rows(numbers_in(X), numbers_in(y))
        if (rows != np.arange(len(rows))).any():
            raise ValueError(
                "y has the dates of X in another order, and this score compares by position. "
                "Pass y.loc[X.index], or use forecast_scorer()."
            )


def _check_steps(steps: list[Any], X: Data, sample: Sample, visible: Visible, horizon: int) -> None:
    origin = int(visible.rows[visible.new].min()) - horizon - visible.end + sample.end
    apart = list(prefitted(steps, set())) or fitted_after(steps, sample.calendar, sample.end)
    warn_if_fitted_later(apart, sample.calendar, max(origin, sample.end), "The pipeline")
    if isinstance(X, pd.DataFrame | pd.Series | np.ndarray) or is_polars(X):
        with gather_warnings():  # the steps have given them already
            ahead = reads_ahead(steps, take_rows(X, np.argsort(visible.rows)), _TRIALS)
        if ahead:
            warn(
                "A step of the pipeline reads later rows, so these forecasts have seen their "
                "future. Score with forecast_scorer() or backtest, which show it no later row.",
                LookAheadWarning,
            )


def audit(sample: Sample, visible: Visible, pipelines: Pipelines, horizon: int) -> None:
    if (score := score_in_progress()) is None:
        return
    if score.by_position:
        _check_order(score.X, score.y)
    fold, n_rows, n_old = current_fold(), len(visible.rows), int((~visible.new).sum())
    if n_old and fold and len(fold.test) == n_rows != len(fold.train) != visible.n_training:
        warn(
            f"The model was already fitted on {n_old} of the test rows, so it has seen their "
            "future. Fit it on earlier rows, and without FrozenEstimator in a search.",
            LookAheadWarning,
        )
    if visible.new.any():
        for steps, X in pipelines:
            if np.shape(X)[0] == n_rows:
                _check_steps(steps, X, sample, visible, horizon)
