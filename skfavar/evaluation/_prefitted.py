"""Parts of a model that stay fitted when it is cloned, and so may have seen the future."""

import dis
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from types import FunctionType, MethodType
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.utils import get_tags
from sklearn.utils.validation import check_is_fitted

from .._common.calendar import Calendar, describe, is_dated, time_index
from .._common.pipelines import overrides, parts
from .._common.table import training_labels
from .._common.warn import warn
from ..exceptions import LookAheadWarning
from ..forecasting._members import Member


def _has_learned(estimator: Any) -> bool:
    if not isinstance(estimator, BaseEstimator) or not get_tags(estimator).requires_fit:
        return False
    with suppress(NotFittedError, TypeError):
        check_is_fitted(estimator)
        return True
    return False


def _captured(function: Any) -> list[Any]:
    """The objects that a function holds on to."""
    if isinstance(function, MethodType):
        return [function.__self__]
    if isinstance(function, partial):
        return [*_captured(function.func), *function.args, *function.keywords.values()]
    if not isinstance(function, FunctionType):
        return []
    names = {op.argval for op in dis.get_instructions(function) if op.opname == "LOAD_GLOBAL"}
    found = [function.__globals__.get(name) for name in names] + list(function.__defaults__ or ())
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # an empty cell
            found.append(cell.cell_contents)
    return found


def _prefitted(value: Any, apart: set[int]) -> Iterator[Any]:
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _prefitted(item, apart)
    elif not isinstance(value, BaseEstimator):
        yield from filter(_has_learned, _captured(value))
    elif id(value) not in apart and isinstance(value, FrozenEstimator):
        yield from filter(_has_learned, [value.estimator])
    elif id(value) not in apart and overrides(value, "__sklearn_clone__") and _has_learned(value):
        yield value
    else:
        yield from _prefitted(value.get_params(deep=False), apart)


def prefitted_steps(model: Any, inside: list[Member]) -> list[Any]:
    """Frozen forecasters are left out: they are checked where they are called."""
    apart = {id(part) for member in inside for part in (*member.wrappers, member.forecaster)}
    return list(_prefitted(model, apart))


def warn_if_fitted_later(steps: list[Any], calendar: Calendar, last: int, what: str) -> None:
    """``last`` is the latest position that the steps may have seen."""
    for step in steps:
        labels = [time_index(training_labels(part)) for part in parts(step)]
        ends = [
            int(calendar.locate(index[[index.argmax()]])[0])
            for index in labels
            if index is not None and is_dated(index) == calendar.dated
        ]
        if ends and max(ends) <= last:
            continue
        end, limit = map(describe, calendar.labels(np.array([max(ends, default=last), last])))
        seen = (
            f"on rows up to {end}, so it has"
            if ends
            else "on rows that are unknown, so it may have"
        )
        warn(
            f"{what} holds a frozen {type(step).__name__}, which was already fitted {seen} seen "
            f"the future. Make it an ordinary step, or be sure that its rows end by {limit}.",
            LookAheadWarning,
        )
