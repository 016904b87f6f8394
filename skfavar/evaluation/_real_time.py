"""A race in which each vintage of the data is an origin."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from .._common.calendar import Calendar, describe, on_grid
from .._common.names import listing, locate_one
from .._common.parallel import map_chunks
from .._common.pipelines import steps_of
from .._common.prefitted import prefitted, warn_if_fitted_later
from .._core.arrays import Ints
from .._core.panel.aggregation import spacing
from .._core.statistics.mixture import Mixture
from ..datasets._vintages.order import Vintage, in_order
from ..factors._state_space.base import OneStepExtractor
from ..forecasting._factor_model import FactorForecaster
from ..forecasting._members import members
from ..panel_forecasts._nowcast import Edge
from ..panel_forecasts._parts import MOST_SYSTEMS
from ..preprocessing._frequencies import warn_if_dated_early
from ._entrant import Entrant, Fits, Training
from ._log import Log, report, warn_if_unscored
from ._real_time_result import RealTimeResult
from ._result import SCORES
from ._rows import Columns, Rows

_CHUNK = 12  # vintages that a worker takes at a time


@dataclass(frozen=True)
class _Target:
    """A series and its periods, each by the position of the row that ends it."""

    name: Any
    calendar: Calendar
    step: int
    phase: int

    @classmethod
    def of(cls, name: Any, X: pd.DataFrame) -> "_Target":
        calendar, rows = Calendar.of(X.index, len(X))
        y = on_grid(X.iloc[:, [locate_one(name, X.columns, "y")]].to_numpy(float), rows)
        if not (seen := ~np.isnan(y[:, 0])).any():
            raise ValueError(f"y={name!r} has no value in the vintage of start.")
        warn_if_dated_early(y, pd.Index([name]), calendar)
        return cls(name, calendar, spacing(seen), int(np.flatnonzero(seen)[-1]))

    def period(self, position: int) -> int:
        return position + (self.phase - position) % self.step

    def holding(self, date: pd.Timestamp) -> int:
        return self.period(self.calendar.position(date, "A vintage's key", last=True))

    def values(self, X: pd.DataFrame) -> pd.Series:
        """What a vintage has published, by position."""
        if self.name not in X.columns:
            return pd.Series(dtype=float)
        return X[self.name].astype(float).set_axis(self.calendar.locate(X.index)).dropna()


@dataclass(frozen=True)
class _Runner:
    """A model, and how it is asked."""

    model: Any
    by_nowcast: bool
    needs_y: bool

    @classmethod
    def of(cls, name: Any, model: Any, density: bool) -> "_Runner":
        last, what = model, f"The model {name!r}"
        while isinstance(last, Pipeline):
            last = steps_of(last)[-1]
        if isinstance(last, OneStepExtractor):
            return cls(clone(model), True, False)
        frozen = isinstance(last, FrozenEstimator)
        inside = [] if frozen else members(model, what, fitted=False)
        if frozen or any(m.frozen for m in inside):
            raise ValueError(
                f"{what} is frozen, so it may have seen later vintages. Pass it without "
                "FrozenEstimator."
            )
        for member in inside if density else ():
            member.require_plain(f"density in the model {name!r}")
        systems = all(isinstance(m.forecaster, FactorForecaster) and m.bare for m in inside)
        return cls(clone(model), systems, any(m.tuned for m in inside))

    def nowcast(self, model: Any, X: pd.DataFrame, target: _Target, dates: Ints) -> Mixture:
        model.fit(X.copy(), *[X[target.name].copy()] * self.needs_y)
        edge = Edge.of(model, X, target.name, MOST_SYSTEMS)
        rows = edge.reduction.calendar.locate(target.calendar.labels(dates))
        return edge.solve(rows, 1, np.random.default_rng(0))[0]

    def forecast(self, X: pd.DataFrame, target: _Target, date: int, density: bool) -> Mixture:
        """From the rows before the one that is forecast."""
        rows = Rows.of(Columns.of_x(X), Columns.of_y(X[target.name]))
        at = int(rows.calendar.locate(target.calendar.labels(np.array([date])))[0])
        origin = min(at - 1, int(rows.positions[-1]))
        rows, steps = rows.up_to(origin), np.array([at - origin])
        known = rows.known(origin, np.arange(1 - len(rows.positions), 1), True, 0)
        fits = Fits(Entrant.of(self.model, at - origin), Training(rows, False))
        if density:
            return fits.distribution(known, steps)
        return Mixture.of(fits.forecast(known, steps), np.zeros((1, 1)))

    @property
    def starts_warm(self) -> bool:
        flags = (value for key, value in self.model.get_params().items() if "warm_start" in key)
        return self.by_nowcast and not self.needs_y and any(flags)


@dataclass
class _Log(Log):
    published: dict[int, pd.Series] = field(default_factory=dict)


@dataclass(frozen=True)
class _Race:
    runners: list[_Runner]
    target: _Target
    horizons: dict[int, Ints]  # of each vintage that is an origin
    window: int | None
    density: bool

    def _run(self, vintage: Vintage, log: _Log, warm: dict[int, Any]) -> None:
        X, target, origin = vintage.read(), self.target, vintage.number
        log.published[origin] = y = target.values(X)
        horizons, now = self.horizons.get(origin, np.zeros(0, int)), target.holding(vintage.date)
        if len(y):
            if y.index[-1] > now:
                raise ValueError(
                    f"The vintage of {describe(vintage.date)} has {listing([target.name])} for "
                    "later periods. Date each vintage by the day when it was known."
                )
            horizons = horizons[now + target.step * horizons > y.index[-1]]
        X, dates = X.iloc[-(self.window or 0) :], now + target.step * horizons
        for m, runner in enumerate(self.runners if len(horizons) else ()):
            with log.attempt(m, origin):
                locate_one(target.name, X.columns, "y")
                if runner.by_nowcast:
                    model = warm.pop(m) if m in warm else clone(runner.model)
                    whole = runner.nowcast(model, X, target, dates)
                    found = [whole.at([i]) for i in range(len(dates))]
                    if runner.starts_warm:
                        warm[m] = model
                else:
                    found = [runner.forecast(X, target, date, self.density) for date in dates]
                if not all(np.isfinite(one.means + one.spreads).all() for one in found):
                    raise ArithmeticError("the forecast is not finite")
                log.forecasts.append((m, origin, horizons, found))

    def __call__(self, vintages: Sequence[Vintage]) -> _Log:
        log, warm = _Log(), dict[int, Any]()
        for vintage in vintages:
            self._run(vintage, log, warm)
        return log


def _releases(published: Iterator[pd.Series], dates: set[int], release: int) -> dict[int, float]:
    """A vintage that repeats the series of the one before it is no release."""
    counts, actual, before = dict.fromkeys(dates, 0), {}, None
    for y in published:
        for date in dates.intersection(y.index) if not y.equals(before) else ():
            counts[date] += 1
            if counts[date] == release:
                actual[date] = y[date]
        before = y if len(y) else before
        if len(actual) == len(dates):
            break
    return actual


def race_vintages(
    models: Mapping[Any, Any],
    X: Mapping[Any, Any],
    y: Any,
    horizons: Ints,
    span: tuple[Any, Any],
    *,
    window: int | None,
    release: int | None,
    density: bool,
    origin_every: int,
    n_jobs: int | None,
    progress: bool | None,
) -> RealTimeResult:
    """``backtest`` with checked arguments. ``release=None`` is the latest."""
    if y is None or not pd.api.types.is_hashable(y):
        raise TypeError(f"With vintages, y is the name of a series; got {type(y).__name__}.")
    runners = [_Runner.of(name, model, density) for name, model in models.items()]
    vintages, (start, end) = in_order(X), span
    dates = pd.DatetimeIndex([vintage.date for vintage in vintages])
    months = Calendar.of(dates[:1], 1)[0]
    later = (v for v in vintages if months.position(v.date, "") >= months.position(start, "start"))
    target = _Target.of(y, next(later, vintages[-1]).read())
    first = target.calendar.position(start, "start")
    last = np.inf if end is None else target.period(target.calendar.position(end, "end", True))
    now = np.array([target.holding(date) for date in dates])
    ahead = now[:, None] + target.step * horizons
    wanted = (ahead >= first) & (ahead <= last)
    origins = np.flatnonzero(wanted.any(axis=1))[::origin_every].tolist()
    if not origins:
        raise ValueError(
            f"No vintage forecasts a date from start={start!r} to end={end!r}: they run from "
            f"{describe(dates[0])} to {describe(dates[-1])}."
        )
    for name, model in models.items():
        seen = target.calendar.position(dates[origins[0]], "") - 1
        steps = list(prefitted(model, set()))
        warn_if_fitted_later(steps, target.calendar, seen, f"The model {name!r}")

    race = _Race(runners, target, {o: horizons[wanted[o]] for o in origins}, window, density)
    needed = range(origins[0], origins[-1] + 1) if release else origins
    logs = map_chunks(race, [vintages[o] for o in needed], _CHUNK, n_jobs, progress, "backtest")
    if not any(log.forecasts or log.failures for log in logs):
        raise ValueError(f"At horizons {horizons.tolist()}, every vintage has y={y!r} already.")
    names = pd.Index(list(models), tupleize_cols=False)
    failures, doubts = report(logs, names, lambda origins: dates[origins])

    published = {o: values for log in logs for o, values in log.published.items()}
    found = {
        (m, o, h): mixture
        for log in logs
        for m, o, steps, mixtures in log.forecasts
        for h, mixture in zip(steps, mixtures, strict=True)
    }
    keys = sorted(found)
    (model, origin, horizon), mixtures = np.array(keys).T, [found[key] for key in keys]
    position = now[origin] + target.step * horizon
    series = (
        published[v.number] if v.number in published else target.values(v.read())
        for v in vintages[origins[0] if release else -1 :]
    )
    actual = pd.Series(_releases(series, set(position.tolist()), release or 1), dtype=float)
    forecasts = pd.DataFrame(
        {
            "model": names[model],
            "target": [y] * len(found),
            "origin": dates[origin],
            "horizon": horizon,
            "date": target.calendar.labels(position),
            "forecast": [mixture.mean.item() for mixture in mixtures],
            "actual": actual.reindex(position).to_numpy(),
            "month": (dates[origin].month.astype(int) - 1) % 3 + 1,
        }
    )
    if density:
        pairs = zip(mixtures, forecasts["actual"].to_numpy()[:, None, None], strict=True)
        forecasts[list(SCORES)] = np.array([one.scores(x) for one, x in pairs])[..., 0, 0]
    warn_if_unscored(forecasts)
    delays = [(now[o] - published[o].index[-1]) // target.step for o in set(origin.tolist())]
    timing = {y: (1, int(np.median(delays)))}
    return RealTimeResult(forecasts, failures, doubts, names, timing, target.calendar)
