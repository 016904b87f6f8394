"""Fitting the models of a backtest, and sharing the steps that they have in common."""

import io
import pickle
from copy import copy, deepcopy
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import VotingRegressor
from sklearn.pipeline import Pipeline

from .._common.pipelines import is_causal, is_ours, protected, unnest
from .._common.table import Data, Table, numbers_in
from .._common.warn import Doubt, gather_warnings, warn
from .._core.arrays import Floats, Ints
from .._core.statistics.mixture import Mixture
from ..forecasting._base import BaseForecaster
from ..forecasting._inputs.front import Front
from ..forecasting._members import members
from ._calls import Known, distribution_from, forecast_from
from ._rows import Rows


def _fingerprint(step: Any) -> Any:
    """Equal only for steps with equal arguments in the same order."""
    pickler = pickle.Pickler(file := io.BytesIO())
    pickler.fast = True  # or it would matter which equal objects are one object
    try:
        pickler.dump(step)
    except Exception:  # it holds a lambda, say, and so is shared with no other
        return id(step)
    return file.getvalue()


def _another(unfitted: Any) -> Any:
    """``clone`` of one of our unfitted estimators, which is slow to read their signatures."""
    plain = all(isinstance(value, str | int | float | None) for value in vars(unfitted).values())
    return copy(unfitted) if plain else clone(unfitted)


def _explain_gaps(model: Any, error: ValueError) -> None:
    wrappers = [wrapper for member in members(model, fitted=False) for wrapper in member.wrappers]
    transforms = any(isinstance(wrapper, TransformedTargetRegressor) for wrapper in wrappers)
    if transforms and "y contains NaN" in str(error):
        raise ValueError(
            "TransformedTargetRegressor takes no target with gaps, such as a quarterly or a "
            "delayed one. Use the forecaster itself, on a y that you have transformed."
        ) from error


@dataclass(frozen=True)
class Entrant:
    """An unfitted model."""

    model: Any
    horizon: int  # the shortest
    keys: list[Any] | None  # of its transformers, if it is a pipeline that may be fitted in parts
    one_fit: bool  # whether a single fit serves every horizon

    @classmethod
    def of(cls, model: Any, horizon: int) -> "Entrant":
        model = clone(model)
        *steps, last = unnest(model)
        in_parts = is_ours(last) and isinstance(last, BaseForecaster)
        keys = [_fingerprint(step) for step in steps] if in_parts else None
        inside = members(model, fitted=False)
        return cls(model, horizon, keys, all(m.stock or m.tuned or m.frozen for m in inside))

    def fit(self, training: "Training", horizon: int) -> Any:
        if self.keys is not None:
            *steps, last = unnest(self.model)
            last = _another(last)
            last.horizon = horizon
            return training.fit_in_parts(steps, self.keys, last)
        model = deepcopy(clone(self.model))  # a clone shares its frozen parts
        for member in members(model, fitted=False):
            if not member.tuned:
                member.set_horizon(horizon)
            for wrapper in member.wrappers:
                if isinstance(wrapper, VotingRegressor):
                    wrapper.n_jobs = 1  # in a worker, a member cannot see the steps before it
        try:
            return model.fit(deepcopy(training.X), deepcopy(training.y))
        except ValueError as error:
            _explain_gaps(model, error)
            raise


class Training:
    """The rows of one refit, and the steps that have been fitted on them."""

    def __init__(self, rows: Rows, reused: bool) -> None:
        self.X, self.y, self.reused = rows.X.data, rows.y and rows.y.data, reused
        self.calendar = rows.calendar
        self._steps: dict[Any, tuple[Any, Data, list[Doubt]]] = {}
        self._twins: dict[Any, tuple[Any, Table]] = {}

    def _fit_step(self, step: Any, X: Data) -> tuple[Any, Data, list[Doubt]]:
        step = _another(step) if is_ours(step) else deepcopy(clone(step))
        X, y = protected(step, X), protected(step, self.y)
        with gather_warnings() as doubts:
            both = hasattr(step, "fit_transform")
            return step, step.fit_transform(X, y) if both else step.fit(X, y).transform(X), doubts

    def fit_in_parts(self, steps: list[Any], keys: list[Any], last: Any) -> Any:
        """What ``Pipeline.fit`` gives, with equal leading steps fitted once for all models."""
        fitted, X = [], self.X
        for depth, step in enumerate(steps, start=1):
            if (key := tuple(keys[:depth])) not in self._steps:
                self._steps[key] = self._fit_step(step, X)
            step, X, doubts = self._steps[key]
            for category, message in doubts:
                warn(message, category)
            # A step that will transform later rows may keep state, which is each model's own.
            fitted.append(deepcopy(step) if self.reused and not is_causal(step) else step)
        twin = self._twins.get(tuple(keys))
        last.__skfavar_fit__(Front(fitted, self.X), X, self.y, twin)
        self._twins[tuple(keys)] = last, twin[1] if twin else numbers_in(X)
        return Pipeline([(str(i), step) for i, step in enumerate([*fitted, last])])


@dataclass(frozen=True)
class Fits:
    """One model on one training sample, fitted when a horizon is first asked for."""

    entrant: Entrant
    training: Training
    _models: dict[int, Any] = field(default_factory=dict)

    def _at(self, horizon: int) -> Any:
        if horizon not in self._models:
            with self.training.calendar.in_force():
                self._models[horizon] = self.entrant.fit(self.training, horizon)
        return self._models[horizon]

    def forecast(self, known: Known, steps: Ints) -> Floats:
        if self.entrant.one_fit:
            return forecast_from(self._at(self.entrant.horizon), known, steps)
        return np.vstack([forecast_from(self._at(int(h)), known, np.array([h])) for h in steps])

    def distribution(self, known: Known, steps: Ints) -> Mixture:
        if self.entrant.one_fit:
            return distribution_from(self._at(self.entrant.horizon), known, steps)
        parts = [distribution_from(self._at(int(h)), known, np.array([h])) for h in steps]
        means, spreads = zip(*((part.means, part.spreads) for part in parts), strict=True)
        centre = np.vstack([part.mean for part in parts])
        return Mixture(parts[0].weights, np.hstack(means), np.hstack(spreads), centre)
