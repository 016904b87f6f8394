"""The labels of rows that reach a forecaster as bare values."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd
from sklearn.compose import ColumnTransformer
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import FunctionTransformer

from ..._common.calendar import Calendar, as_dates, is_default, time_index
from ..._common.callers import wrapped_targets
from ..._common.estimator import Estimator
from ..._common.frames import as_pandas, date_columns, is_polars
from ..._common.pipelines import is_causal, is_stock, steps_of
from ..._common.table import Data, Table
from ..._common.warn import warn
from ...exceptions import AmbiguousDatesWarning

Pipelines = Iterable[tuple[list[Any], Data]]  # the transformers and the X of each, innermost first


def _labels(data: Data, calendar: Calendar | None = None) -> pd.Index | None:
    """Of a frame or a series, if they make a calendar or fit the one that is given."""
    if isinstance(data, pd.DataFrame | pd.Series):
        with suppress(ValueError):
            if (index := time_index(data.index)) is not None and not is_default(index):
                calendar.locate(index) if calendar else Calendar.of(index, len(index))
                return index
    return None


def lost_labels(
    X: Table, pipelines: Pipelines, calendar: Calendar | None = None
) -> pd.Index | None:
    """The labels that the rows of X had before the steps of a pipeline dropped them."""
    if not is_default(X.index) or (calendar and is_default(calendar.index)):
        return None
    steps: list[Any] = []
    for outer, given in pipelines:
        steps, given = steps + outer, as_pandas(given)
        if isinstance(given, pd.DataFrame | pd.Series) and not is_default(given.index):
            if len(given) != len(X) or (index := _labels(given, calendar)) is None:
                return None
            # A step of the user's may have sorted the rows, or numbered them anew on purpose.
            harmless = X.index is None and index.is_monotonic_increasing
            return index if harmless or all(map(is_causal, steps)) else None
    return None


def _differ(X: Table, y: Table) -> bool:
    """Whether both have labels, as many of them, but not the same."""
    of_x, of_y = time_index(X.index), time_index(y.index)
    if of_y is None or is_default(of_x) or is_default(of_y) or len(X) != len(y):
        return False
    calendar, positions = Calendar.of(of_x, len(X))
    return set(calendar.locate(of_y)) != set(positions)


def _reader_of(column: str, step: Any) -> Any | None:
    """The step of scikit-learn's, if any, that took a column of its input for numbers."""
    inner = None
    if isinstance(step, FrozenEstimator):
        inner = [step.estimator]
    elif isinstance(step, Pipeline):
        inner = steps_of(step)[:1]
    elif isinstance(step, FeatureUnion):
        inner = [branch for _, branch in step.transformer_list]
    elif isinstance(step, ColumnTransformer):
        with suppress(AttributeError):  # a branch does not name its outputs
            if any(name.split("__")[-1] == column for name in step.get_feature_names_out()):
                return step
        branches = step.named_transformers_.values()
        inner = [part for part in branches if column in getattr(part, "feature_names_in_", ())]
    if inner is not None:
        return next((found for part in inner if (found := _reader_of(column, part))), None)
    foreign = is_stock(step) and not isinstance(step, Estimator | FunctionTransformer)
    return step if foreign else None


def _refuse_dates_as_numbers(pipelines: Pipelines) -> None:
    for steps, given in pipelines:
        if steps and is_polars(given) and hasattr(given, "columns"):
            for column in date_columns(given):
                if (step := _reader_of(column, steps[0])) is not None:
                    raise ValueError(
                        f"{type(step).__name__} takes the dates in the column {column!r} of a "
                        "polars frame for a series. Put a step of skfavar's first, or pass "
                        f"X.to_pandas().set_index({column!r})."
                    )


def relabelled(X: Table, y: Table, pipelines: Pipelines) -> tuple[Table, Table]:
    """X and y with the labels that steps and wrappers dropped, where those are of one kind."""
    _refuse_dates_as_numbers(pipelines := list(pipelines))
    of_x, of_y = lost_labels(X, pipelines), None
    if y.index is None:
        given = (own for own in wrapped_targets() if len(own) == len(y))
        of_y = _labels(next(given, None))
    if of_x is None and of_y is None:
        return X, y
    both = [t if index is None else replace(t, index=index) for t, index in ((X, of_x), (y, of_y))]
    kinds = {as_dates(t.index) is None for t in both if not is_default(time_index(t.index))}
    if len(kinds) > 1:
        return X, y
    if _differ(*both):
        warn(
            "X and y cover other periods, and are paired by position since a step dropped the "
            "labels. Do not shift y: set horizon.",
            AmbiguousDatesWarning,
        )
        return X, y
    return both[0], both[1]
