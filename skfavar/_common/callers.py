"""What scikit-learn is doing with the rows that it hands to an estimator.

Its interface passes bare values: not where a fold lies in the sample, not that rows were resampled,
not which steps made them. These functions read that from the calls in progress, and keep nothing.
Nothing else in skfavar depends on scikit-learn's internals, and each has a test that fails if those
change.
"""

import sys
from collections.abc import Iterator
from types import FrameType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import VotingRegressor
from sklearn.pipeline import Pipeline

from .._core.arrays import Ints
from .frames import as_pandas
from .pipelines import steps_of

_RESAMPLERS = {
    "sklearn.ensemble._bagging": "BaggingRegressor",
    "sklearn.ensemble._weight_boosting": "AdaBoostRegressor",
    "sklearn.linear_model._ransac": "RANSACRegressor",
}
_SCORES = {  # and what each calls y
    ("skfavar.forecasting._base", "score"): "y",
    ("sklearn.base", "score"): "y",
    ("sklearn.metrics._scorer", "_score"): "y_true",
}


def _frames() -> Iterator[tuple[str, FrameType]]:
    """The module and the frame of each call in progress, innermost first."""
    frame = sys._getframe().f_back
    while frame is not None:
        yield frame.f_globals.get("__name__", ""), frame
        frame = frame.f_back


class Fold(NamedTuple):
    train: Ints
    test: Ints


def current_fold() -> Fold | None:
    """The row numbers of the cross-validation fold that is being fitted or scored."""
    for module, frame in _frames():
        if module == "sklearn.model_selection._validation":
            rows = [np.asarray(frame.f_locals.get(name)) for name in Fold._fields]
            if all(part.ndim == 1 for part in rows):
                return Fold(*(np.flatnonzero(r) if r.dtype == bool else r for r in rows))
    return None


def resampler() -> str | None:
    """The name of an ensemble that is fitting its members on rows drawn at random."""
    return next((_RESAMPLERS[module] for module, _ in _frames() if module in _RESAMPLERS), None)


def pipelines_in_progress() -> Iterator[tuple[list[Any], Any]]:
    """The transformers and the X of each pipeline that is at its last step, innermost first."""
    for module, frame in _frames():
        method = frame.f_code.co_name
        if method in ("transform", "fit_transform"):  # the caller is itself a transformer
            return
        if module == "sklearn.pipeline" and method in ("fit", "predict", "score"):
            pipeline = frame.f_locals.get("self")
            if isinstance(pipeline, Pipeline) and "Xt" in frame.f_locals:
                yield steps_of(pipeline)[:-1], frame.f_locals["X"]


def wrapped_targets() -> Iterator[Any]:
    """The labelled y of each wrapper that is fitting its members on y's values, innermost first."""
    for module, frame in _frames():
        if module == "sklearn.base" and frame.f_code.co_name == "wrapper":  # around every fit
            call = frame.f_locals
            if isinstance(call.get("estimator"), VotingRegressor | TransformedTargetRegressor):
                y = call["args"][1] if len(call["args"]) > 1 else call["kwargs"].get("y")
                if isinstance(y := as_pandas(y), pd.Series | pd.DataFrame):
                    yield y


class Score(NamedTuple):
    X: Any
    y: Any
    by_position: bool  # whether forecasts are compared with y whatever its dates


def score_in_progress() -> Score | None:
    """The data of a ``score`` method, or of one of scikit-learn's scorers, that is predicting."""
    for module, frame in _frames():
        method = frame.f_code.co_name
        if method in ("fit", "transform", "fit_transform"):
            break
        if name := _SCORES.get((module, method)):
            call = frame.f_locals
            return Score(
                as_pandas(call.get("X")), as_pandas(call.get(name)), module.startswith("sklearn.")
            )
    return None
