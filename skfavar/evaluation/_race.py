"""The work of a backtest at each origin."""

import pickle
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import joblib
import numpy as np
import pandas as pd
from sklearn.base import clone

from .._common.pipelines import flatten, is_search, transform, unnest
from .._common.table import Data, Table
from .._common.warn import Doubt, gather_warnings
from .._core.arrays import Floats, Ints
from ..forecasting._base import Forecaster
from ._contract import require_forecaster


def _last(model: Any) -> Any:
    last = unnest(model)[-1]
    return _last(last.estimator) if is_search(last) else last


def _fingerprint(step: Any) -> Any:
    try:
        return joblib.hash(step)
    except (pickle.PicklingError, TypeError, AttributeError):  # it holds a lambda, say
        return id(step)


@dataclass(frozen=True)
class Entrant:
    """An unfitted model, as transformers and a last step."""

    steps: list[Any]
    keys: list[Any]  # equal transformers have equal keys, and are fitted once for all models
    last: Any

    @classmethod
    def of(cls, name: Any, model: Any, horizon: int) -> "Entrant":
        require_forecaster(_last(model), f"The model {name!r}")
        *steps, last = unnest(clone(model))
        if not is_search(last):
            last.set_params(horizon=horizon)  # one fit serves every horizon
        return cls(steps, [_fingerprint(step) for step in steps], last)


@dataclass
class Log:
    """What happened in some origins. Models are numbered, origins are positions."""

    forecasts: list[tuple[int, int, Ints, Floats]] = field(default_factory=list)
    failures: list[tuple[int, int, str]] = field(default_factory=list)
    doubts: list[tuple[int, int, Doubt]] = field(default_factory=list)
    first_error: Exception | None = None


@dataclass(frozen=True)
class Race:
    entrants: list[Entrant]
    X: Table  # in date order
    y: Table
    positions: Ints
    x_delays: Ints
    y_delays: Ints
    horizons: Ints
    dates: tuple[int, int]  # the first and last that are forecast
    window: int | None
    cumulative: bool

    def horizons_at(self, origin: int) -> Ints:
        dates = origin + self.horizons
        return self.horizons[(dates >= self.dates[0]) & (dates <= self.dates[1])]

    def _known(self, table: Table, delays: Ints, rows: slice, origin: int) -> Table:
        """Some rows, without the values that are not published at the origin."""
        values = np.where(self.positions[rows, None] > origin - delays, np.nan, table.values[rows])
        index = None if table.index is None else table.index[rows]
        return Table(values, table.columns, index, table.flat)

    def _data(self, first: int, origin: int) -> tuple[Data, Table, int]:
        """X and y from row ``first`` to an origin, and how many periods before it they end."""
        rows = slice(first, int(np.searchsorted(self.positions, origin, side="right")))
        X = self._known(self.X, self.x_delays, rows, origin).to_user()
        y = self._known(self.y, self.y_delays, rows, origin)
        return X, y, origin - int(self.positions[rows.stop - 1])

    @staticmethod
    def _fit(entrant: Entrant, X: Data, y: Data, shared: dict[Any, Any]) -> list[Any]:
        fitted = []
        for depth, step in enumerate(entrant.steps, start=1):
            key = tuple(entrant.keys[:depth])
            if key not in shared:
                step = clone(step)
                # Another library's transformer may work in place, on data that others share.
                own = type(step).__module__.startswith("skfavar.")
                shared[key] = step, step.fit_transform(X if own else X.copy(), y)
            step, X = shared[key]
            fitted.append(step)
        last, key = clone(entrant.last), (*entrant.keys, "forecaster")
        if not type(last).__module__.startswith("skfavar."):  # a search, or a user's subclass
            return fitted + flatten(last.fit(X, y))
        shared[key] = last._fit_like(shared[key]) if key in shared else last.fit(X, y)
        return [*fitted, last]

    def _forecast(self, final: Forecaster, values: Floats, skipped: int, horizons: Ints) -> Floats:
        values = np.vstack([values, np.full((skipped, values.shape[1]), np.nan)])
        steps = np.arange(1, horizons.max() + 1) if self.cumulative else horizons
        path = final._forecast(values, np.array([len(values) - 1]), steps)[0]
        if not np.isfinite(path).all():
            raise ArithmeticError("the forecast is not finite")
        return path.cumsum(axis=0)[horizons - 1] if self.cumulative else path

    def _run(self, origins: Sequence[int], log: Log) -> None:
        """Fit at the first origin, and forecast from each."""
        n_rows = int(np.searchsorted(self.positions, origins[0], side="right"))
        first = 0 if self.window is None else max(n_rows - self.window, 0)
        data = [self._data(first, origin) for origin in origins]
        training_y, shared = data[0][1].to_user(), dict[Any, Any]()
        for m, entrant in enumerate(self.entrants):
            steps = None
            for origin, (X, y, skipped) in zip(origins, data, strict=True):
                with gather_warnings() as doubts:
                    try:
                        steps = steps or self._fit(entrant, data[0][0], training_y, shared)
                        final = steps[-1]
                        values = final._sample.values
                        if origin != origins[0]:
                            index = X.index if isinstance(X, pd.DataFrame) else y.index
                            new = transform(steps[:-1], X.copy())
                            values = final._visible(new, y.values, index).values
                        horizons = self.horizons_at(origin)
                        path = self._forecast(final, values, skipped, horizons)
                        log.forecasts.append((m, origin, horizons, path))
                    except Exception as error:
                        log.failures.append((m, origin, f"{type(error).__name__}: {error}"))
                        log.first_error = log.first_error or error
                log.doubts += [(m, origin, doubt) for doubt in doubts]

    def __call__(self, refits: Sequence[Sequence[int]]) -> Log:
        log = Log()
        for origins in refits:
            self._run(origins, log)
        return log
