"""Parts of a model that stay fitted when it is cloned, and so may have seen the future."""

import dis
from collections.abc import Iterable, Iterator, Mapping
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

from ..exceptions import LookAheadWarning
from .calendar import Calendar, describe, time_index
from .estimator import Estimator
from .pipelines import overrides, parts
from .warn import warn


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


def prefitted(value: Any, apart: set[int]) -> Iterator[Any]:
    """What a model holds that stays fitted. The objects with the ids ``apart`` may be frozen."""
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from prefitted(item, apart)
    elif not isinstance(value, BaseEstimator):
        yield from filter(_has_learned, _captured(value))
    elif id(value) not in apart and isinstance(value, FrozenEstimator):
        yield from filter(_has_learned, [value.estimator])
    elif id(value) not in apart and overrides(value, "__sklearn_clone__") and _has_learned(value):
        yield value
    else:
        yield from prefitted(value.get_params(deep=False), apart)


def _ends(step: Any, calendar: Calendar) -> list[int]:
    """The position of the last training row of each part of a step that knows it."""
    ends = []
    for part in parts(step):
        with suppress(ValueError):  # its rows are of another kind than the calendar's
            index = time_index(part.__skfavar_rows__()) if isinstance(part, Estimator) else None
            if index is not None:
                ends.append(int(calendar.locate(index[[index.argmax()]])[0]))
    return ends


def fitted_after(steps: Iterable[Any], calendar: Calendar, last: int) -> list[Any]:
    """The fitted steps that are known to have seen rows after a position."""
    return [step for step in steps if max(_ends(step, calendar), default=last) > last]


def warn_if_fitted_later(steps: list[Any], calendar: Calendar, last: int, what: str) -> None:
    """``last`` is the latest position that the steps may have seen."""
    for step in steps:
        ends = _ends(step, calendar)
        if ends and max(ends) <= last:
            continue
        end, limit = map(describe, calendar.labels(np.array([max(ends, default=last), last])))
        seen = (
            f"on rows up to {end}, so it has"
            if ends
            else "on rows that are unknown, so it may have"
        )
        warn(
            f"{what} holds a frozen or separately fitted {type(step).__name__}, which was already "
            f"fitted {seen} seen the future. Make it an ordinary step, fitted with the rest, or be "
            f"sure that its rows end by {limit}.",
            LookAheadWarning,
        )
