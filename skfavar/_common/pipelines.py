"""Taking pipelines and searches apart, and knowing when that is safe."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import deepcopy
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from sklearn.compose import ColumnTransformer
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import FunctionTransformer

from .._core.arrays import Floats, Ints, Mask
from .table import numbers_in, take_rows

Class = TypeVar("Class", bound=type)
_STOCK: set[type] = set()


class Refittable(ABC):
    """A transformer that a bootstrap may refit without cloning it, if its class is stock."""

    @abstractmethod
    def __skfavar_refit__(self) -> Callable[[Floats], Floats]:
        """``fit_transform`` on arrays, with the choices of the first fit kept."""


class LinearRefit(ABC):
    """Such a function whose output is linear in a complete panel, so that moments are enough."""

    usable: Mask  # the series that have a weight
    observed: Ints  # those that end the output, as they are

    @abstractmethod
    def linear(self, covariance: Floats) -> Floats:
        """Weights that turn the centred panel into the centred output."""


def stock(cls: Class) -> Class:
    """Vouch for a class: it never looks ahead, works in place or changes outside ``fit``.

    Shortcuts are for such classes alone. A subclass does not inherit the promise.
    """
    _STOCK.update(cls.__mro__)
    return cls


def is_ours(model: Any) -> bool:
    return type(model) in _STOCK


def _known(cls: type) -> bool:
    return cls in _STOCK or cls.__module__.startswith("sklearn.")


def is_stock(model: Any) -> bool:
    """Whether this is of one of our classes or of scikit-learn's, and of no subclass."""
    return _known(type(model))


def overrides(model: Any, method: str) -> bool:
    """Whether a method is the user's own, and neither ours nor scikit-learn's."""
    owner = next((cls for cls in type(model).__mro__ if method in vars(cls)), object)
    return method in vars(model) or not _known(owner)


def is_search(model: Any) -> bool:
    """Whether this is a ``GridSearchCV`` or one of its kind."""
    names = ("estimator", "cv", "refit", "scoring")
    return not isinstance(model, FrozenEstimator) and all(hasattr(model, name) for name in names)


def best_estimator(search: Any) -> Any:
    if not hasattr(search, "best_estimator_"):
        raise ValueError(f"This {type(search).__name__} is not fitted, or has refit=False.")
    return search.best_estimator_


def steps_of(pipeline: Pipeline) -> list[Any]:
    return [step for _, step in pipeline.steps if step is not None and step != "passthrough"]


def unnest(model: Any) -> list[Any]:
    """The steps of a model in order, through nested pipelines but not through their subclasses."""
    if type(model) is not Pipeline:
        return [model]
    return [inner for step in steps_of(model) for inner in unnest(step)]


def flatten(model: Any) -> list[Any]:
    """The transformers of a fitted model, then the estimator that it ends in."""
    if isinstance(model, FrozenEstimator):
        return flatten(model.estimator)
    if isinstance(model, Pipeline):
        *steps, last = steps_of(model)
        return steps + flatten(last)
    return flatten(best_estimator(model)) if is_search(model) else [model]


def parts(step: Any) -> Iterator[Any]:
    """A fitted transformer, and all those that it holds."""
    yield step
    inner: list[Any] = []
    if isinstance(step, FrozenEstimator):
        inner = [step.estimator]
    elif isinstance(step, Pipeline):
        inner = steps_of(step)
    elif isinstance(step, FeatureUnion):
        inner = [branch for _, branch in step.transformer_list]
    elif isinstance(step, ColumnTransformer):
        inner = list(step.named_transformers_.values())
    for part in inner:
        if not isinstance(part, str):
            yield from parts(part)


def is_causal(step: Any) -> bool:
    """Whether a fitted transformer is known to read no later row and to keep no state."""
    functions = [part.func for part in parts(step) if isinstance(part, FunctionTransformer)]
    by_cell = all(function is None or isinstance(function, np.ufunc) for function in functions)
    return by_cell and all(map(is_stock, parts(step)))


def protected(step: Any, X: Any) -> Any:
    """X, or a copy of it for a step that may work in place."""
    return X if is_ours(step) else deepcopy(X)


def transform(steps: list[Any], X: Any) -> Any:
    """X after fitted transformers, which leave X itself as it was."""
    for step in steps:
        X = step.transform(protected(step, X))
    return X


def _close(one: Any, other: Any, tolerance: Any) -> bool:
    return bool(((np.abs(one - other) <= tolerance) | (np.isnan(one) & np.isnan(other))).all())


def _cuts(X: Any, trials: int | None) -> list[int]:
    """Where to end X: everywhere, or at some rows and at some with gaps, which steps may fill."""
    every = np.arange(1, len(X))
    if trials is None:
        return every.tolist()
    after_gaps = every[np.isnan(numbers_in(X).values[:-1]).any(axis=1)]
    return sorted(
        {int(n) for rows in (every, after_gaps) for n in rows[:: -1 - len(rows) // trials]}
    )


def reads_ahead(steps: list[Any], X: Any, trials: int | None = None) -> bool:
    """Whether fitted transformers give any row of X another value once later rows are there.

    With ``trials``, about so many ends are tried, and only evidence counts.
    """
    unknown = [i for i, step in enumerate(steps) if not is_causal(step)]
    if not unknown:
        return False
    X, steps = transform(steps[: unknown[0]], X), steps[unknown[0] : unknown[-1] + 1]
    whole, steps = transform(deepcopy(steps), X), deepcopy(steps)
    values = numbers_in(whole).values
    if np.isnan(values).sum() > np.asarray(pd.isna(whole)).sum():
        return trials is None  # it holds other things than numbers, which cannot be compared
    tolerance = 1e-10 * np.nan_to_num(np.fmax.reduce(np.abs(values), axis=0))
    for n in _cuts(X, trials):
        with suppress(Exception):  # too few rows for the step
            part = numbers_in(transform(steps, take_rows(X, slice(n)))).values
            if part.shape != values[:n].shape or not _close(part, values[:n], tolerance):
                return True
    return False
