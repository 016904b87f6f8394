"""The forecasters inside a model, and the wrappers that are known to keep their contract."""

from abc import abstractmethod
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import VotingRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import ParameterSampler
from sklearn.pipeline import Pipeline

from .._common.pipelines import best_estimator, is_ours, is_search, is_stock, overrides, steps_of
from .._common.table import Table
from ._base import BaseForecaster, FittedForecaster, Forecasting

_CHANGES = VotingRegressor | TransformedTargetRegressor
_FORECASTS = ("predict", "forecast", "forecast_interval")


class Pool(Forecasting):
    """A weighted average of models, whose ``horizon`` is theirs."""

    @abstractmethod
    def __skfavar_members__(self, fitted: bool) -> list[tuple[str, Any, float]]:
        """The name, the model and the weight of each. The weights are positive and sum to one."""


@dataclass(frozen=True)
class Member:
    forecaster: BaseForecaster
    wrappers: tuple[Any, ...] = ()  # around it, outermost first
    steps: tuple[Any, ...] = ()  # the transformers before it
    weight: float = 1.0  # in the pools around it
    name: str = ""  # in those

    @property
    def horizon(self) -> int:
        return next((w for w in self.wrappers if isinstance(w, Pool)), self.forecaster).horizon

    def set_horizon(self, horizon: int) -> None:
        for part in (*self.wrappers, self.forecaster):
            if isinstance(part, Forecasting):
                part.horizon = horizon

    def describe(self) -> str:
        kind = type(self.forecaster).__name__
        return f"The member {self.name!r} ({kind})" if self.name else kind

    def require_plain(self, purpose: str) -> None:
        """Refuse a member whose forecasts are not its forecaster's own."""
        changed = [type(w).__name__ for w in self.wrappers if isinstance(w, _CHANGES)]
        changed += [f"your own {name}" for name in _FORECASTS if self.overrides(name)]
        if changed:
            raise TypeError(
                f"{self.describe()} has no {purpose}: its forecasts pass through {changed[0]}. "
                "Use the forecaster itself, and average with Combination."
            )

    @property
    def fitted(self) -> FittedForecaster:
        return self.forecaster.__skfavar_fitted__()

    @property
    def frozen(self) -> bool:
        return any(isinstance(wrapper, FrozenEstimator) for wrapper in self.wrappers)

    @property
    def tuned(self) -> bool:
        return any(map(is_search, self.wrappers))

    @property
    def stock(self) -> bool:
        """Whether no class of the user's has a say in its fit or its forecasts."""
        return is_ours(self.forecaster) and all(map(is_stock, self.wrappers))

    @property
    def bare(self) -> bool:
        """Whether its part in the model's forecasts is its own, after the transformers."""
        return self.stock and not any(isinstance(wrapper, _CHANGES) for wrapper in self.wrappers)

    def overrides(self, method: str) -> bool:
        return any(overrides(part, method) for part in (*self.wrappers, self.forecaster))

    def target(self, y: Table | None) -> Table | None:
        """y as it reaches the fitted forecaster; None if a subclass may change its units."""
        if y is None or (self.overrides("fit") and self.overrides("predict")):
            return None
        for wrapper in self.wrappers:
            if isinstance(wrapper, TransformedTargetRegressor):
                values, seen = np.full(y.values.shape, np.nan), ~np.isnan(y.values).any(axis=1)
                if seen.any():
                    values[seen] = wrapper.transformer_.transform(y.values[seen])
                y = Table(values, y.columns, None)
        return y


def _candidate(search: Any) -> Any:
    """The estimator of a search, with one of the grid's choices if it only holds their places."""
    grid = getattr(search, "param_grid", None) or getattr(search, "param_distributions", None)
    try:
        members(search.estimator, fitted=False)
    except TypeError:
        with suppress(TypeError, ValueError, StopIteration):  # then the estimator is refused
            choice = next(iter(ParameterSampler(grid, 1, random_state=0)))
            return clone(search.estimator).set_params(**clone(choice, safe=False))
    return search.estimator


def _inside(model: Any, fitted: bool) -> list[Any] | None:
    """The estimators that a wrapper hands its rows to, in their order; None for any other."""
    if isinstance(model, FrozenEstimator):
        return [model.estimator]
    if isinstance(model, Pipeline):
        return steps_of(model)[-1:]
    if is_search(model):
        return [best_estimator(model) if fitted else _candidate(model)]
    if isinstance(model, VotingRegressor):
        return model.estimators_ if fitted else [m for _, m in model.estimators if m != "drop"]
    if isinstance(model, TransformedTargetRegressor):
        return [model.regressor_ if fitted else model.regressor]
    return None


def _refusal(model: Any, what: str) -> TypeError:
    kind = type(model).__name__
    held = model.get_params().values() if isinstance(model, BaseEstimator) else ()
    if any(isinstance(value, Forecasting) for value in held):
        return TypeError(
            f"{what} has a forecaster inside {kind}, which may shuffle the rows or read the one "
            "that it is meant to forecast. Use the forecaster itself, which takes several targets; "
            "average forecasters with Combination or VotingRegressor; or wrap plain regressors as "
            f"DiffusionIndex(estimator={kind}(...))."
        )
    return TypeError(
        f"{what} ends in {kind}, which is not a forecaster: it would read the row that it is "
        "meant to forecast. End in FAVAR, FAVARMA, ARMA or a Forecaster, or wrap a regressor as "
        f"DiffusionIndex(estimator={kind}())."
    )


def members(model: Any, what: str = "The model", fitted: bool = True) -> list[Member]:
    """Every forecaster of a model. One that could end in anything else is refused."""
    if isinstance(model, BaseForecaster):
        return [Member(model)]
    if isinstance(model, Pool):
        return [
            replace(
                m,
                wrappers=(model, *m.wrappers),
                weight=w * m.weight,
                name=f"{name}__{m.name}".removesuffix("__"),
            )
            for name, inner, w in model.__skfavar_members__(fitted)
            for m in members(inner, f"The member {name!r}", fitted)
        ]
    if not (inside := _inside(model, fitted)):
        raise _refusal(model, what)
    steps = steps_of(model)[:-1] if isinstance(model, Pipeline) else []
    return [
        replace(member, wrappers=(model, *member.wrappers), steps=(*steps, *member.steps))
        for inner in inside
        for member in members(inner, what, fitted or isinstance(model, FrozenEstimator))
    ]
