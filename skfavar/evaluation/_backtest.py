"""Pseudo-out-of-sample forecast races."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._common.arguments import check_integer, check_optional_integer
from .._common.calendar import Calendar, describe, on_grid
from .._common.names import as_list, listing, locate
from .._common.parallel import map_chunks
from .._common.table import Data, Table, as_table
from .._common.warn import warn
from .._core.arrays import Floats, Ints
from ..exceptions import FailedFitWarning
from ..forecasting._links import copies_of
from ..forecasting._sample import shared_index
from ._race import Entrant, Log, Race
from ._result import BacktestResult

_CHUNK = 6  # refits that a worker takes at a time


def _sorted(table: Table, order: Ints) -> Table:
    index = None if table.index is None else table.index[order]
    return replace(table, values=table.values[order], index=index)


def _delays(delays: Any, X: Table, y: Table) -> tuple[Ints, Ints]:
    """The delay of each column and each target. A target and its copies in X share the longest."""
    of_x, of_y = np.zeros(len(X.columns), dtype=int), np.zeros(len(y.columns), dtype=int)
    if delays is None:
        return of_x, of_y
    if not isinstance(delays, Mapping | pd.Series):
        raise ValueError(
            f"delays must map series to periods, as in {{'INDPRO': 1}}; got {delays!r}."
        )
    given = {name: check_integer(f"delays[{name!r}]", d, minimum=0) for name, d in delays.items()}
    targets = list(y.columns) if y.index is not None else [None] * len(of_y)
    locate(
        list(given),
        X.columns.append(pd.Index([t for t in targets if t is not None])).unique(),
        "delays",
    )
    of_x[:] = [given.get(name, 0) for name in X.columns]
    for j, name in enumerate(targets):
        copies = [link.column for link in copies_of(y.values[:, j], X.values)]
        of_y[j] = of_x[copies] = max([given.get(name, 0), *of_x[copies]])
    return of_x, of_y


def _forecast_table(
    logs: list[Log],
    models: pd.Index,
    targets: pd.Index,
    calendar: Calendar,
    y: Floats,
    summed: bool,
) -> pd.DataFrame:
    records = [record for log in logs for record in log.forecasts]
    model = np.concatenate([np.full(len(h), m) for m, _, h, _ in records])
    origin = np.concatenate([np.full(len(h), o) for _, o, h, _ in records])
    horizon = np.concatenate([h for _, _, h, _ in records])
    forecast = np.concatenate([path for *_, path in records])
    actual = y[origin + horizon]
    for back in range(1, horizon.max() if summed else 0):
        actual[horizon > back] += y[(origin + horizon - back)[horizon > back]]
    row, target = np.divmod(np.arange(forecast.size), len(targets))
    order = np.lexsort((horizon[row], origin[row], target, model[row]))
    row, target = row[order], target[order]
    return pd.DataFrame(
        {
            "model": models[model[row]],
            "target": targets[target],
            "origin": calendar.labels(origin[row]),
            "horizon": horizon[row],
            "date": calendar.labels(origin[row] + horizon[row]),
            "forecast": forecast[row, target],
            "actual": actual[row, target],
        }
    )


def _events(
    events: list[tuple[int, int, str]], column: str, models: pd.Index, calendar: Calendar
) -> pd.DataFrame:
    model, origin = (np.array([event[i] for event in events], dtype=int) for i in (0, 1))
    texts = [event[2] for event in events]
    return pd.DataFrame({"model": models[model], "origin": calendar.labels(origin), column: texts})


def _report(logs: list[Log], failures: pd.DataFrame, calendar: Calendar) -> None:
    """One warning of each kind for the whole run."""
    doubts = [(origin, *doubt) for log in logs for _, origin, doubt in log.doubts]
    for category in dict.fromkeys(category for _, category, _ in doubts):
        cases = [(origin, message) for origin, kind, message in doubts if kind is category]
        first = describe(calendar.labels(np.array([cases[0][0]]))[0])
        warn(
            f"At {len({origin for origin, _ in cases})} origins (see .warnings), first at {first}: "
            f"{cases[0][1]}",
            category,
        )
    if len(failures):
        model, origin, error = failures.iloc[0]
        warn(
            f"{len(failures)} forecasts of {listing(failures['model'].unique())} failed; see "
            f".failures. Models are compared on the dates that all of them forecast. The first, "
            f"{model!r} at {describe(origin)}: {error}",
            FailedFitWarning,
        )


def backtest(
    models: Mapping[Any, Any],
    X: Data,
    y: Data,
    horizons: int | Sequence[int],
    start: Any,
    window: int | None = None,
    cumulative: bool = False,
    n_jobs: int | None = None,
    *,
    end: Any = None,
    refit_every: int = 1,
    delays: Mapping[Any, int] | pd.Series | None = None,
    progress: bool | None = None,
) -> BacktestResult:
    """Race forecasters out of sample, refitting each on the rows up to every origin.

    Parameters
    ----------
    models : dict
        Names and models: forecasters, pipelines that end in one, or searches over those. A search
        is tuned again at each refit, for the ``horizon`` of its own estimator.
    X : DataFrame or array
    y : Series, DataFrame or array
        One target or several, in the same periods as X. Several are fitted together.
    horizons : int or list of int
    start : date or row label
        The first date that is forecast, at every horizon.
    window : int, optional
        Fit on this many rows up to the origin. By default, on all of them.
    cumulative : bool, default=False
        Forecast the sum of the target over the h periods after the origin.
    n_jobs : int, optional
    end : date or row label, optional
        The last date that is forecast. By default, the last row.
    refit_every : int, default=1
        Refit at every k-th origin; in between, the parameters stay and the data advance.
    delays : dict, optional
        Publication delays: at origin t, a series with delay d is known up to t - d.
    progress : bool, optional
        By default, a bar is shown in a terminal or notebook.

    Returns
    -------
    BacktestResult
        A model that fails at an origin is recorded there and the run goes on. If nothing at all
        could be forecast, the first error is raised.

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_macro_panel(240, random_state=0).X[["INDPRO", "FEDFUNDS"]]
    >>> models = {"AR": sf.ARMA(ar=1, ma=0), "VAR": sf.FAVAR(lags=2)}
    >>> race = sf.backtest(models, X, X["INDPRO"], horizons=[1, 6], start="1978-01")
    >>> race.relative_mse("AR").shape
    (2, 2)
    """
    if not isinstance(models, Mapping) or not models:
        raise ValueError(f"models must be a dict such as {{'AR': ARMA()}}; got {models!r}.")
    steps = np.unique([check_integer("horizons", h) for h in as_list(horizons) or [horizons]])
    window = check_optional_integer("window", window)
    check_integer("refit_every", refit_every)
    entrants = [Entrant.of(name, model, int(steps[0])) for name, model in models.items()]

    panel = as_table(X.to_frame() if isinstance(X, pd.Series) else X)
    targets = as_table(y, "y", allow_flat=True)
    calendar, positions = Calendar.of(shared_index(panel, targets), len(panel))
    order = np.argsort(positions)
    panel, targets, positions = _sorted(panel, order), _sorted(targets, order), positions[order]
    first = calendar.position(start, "start")
    last = int(positions[-1])
    last = last if end is None else min(calendar.position(end, "end", last=True), last)
    if not steps[-1] < first <= last:
        earliest, latest = map(describe, calendar.labels(np.array([steps[-1] + 1, last])))
        raise ValueError(
            f"start={start!r} must lie between {earliest} and {latest}: after the rows that the "
            f"first forecast {steps[-1]} steps ahead is fitted on, and not after the last date."
        )

    lags = _delays(delays, panel, targets)
    race = Race(
        entrants, panel, targets, positions, *lags, steps, (first, last), window, cumulative
    )
    origins = [o for o in range(first - steps[-1], last) if len(race.horizons_at(o))]
    refits = [origins[i : i + refit_every] for i in range(0, len(origins), refit_every)]
    logs = map_chunks(race, refits, _CHUNK, n_jobs, progress, "backtest")
    if not any(log.forecasts for log in logs):
        raise next(log.first_error for log in logs if log.first_error)

    names = pd.Index(list(models), tupleize_cols=False)
    labels = (
        pd.Index(["y"]) if targets.flat and targets.columns[0] in (None, 0) else targets.columns
    )
    actual = on_grid(targets.values, positions)
    failures = _events([f for log in logs for f in log.failures], "error", names, calendar)
    doubts = [(m, o, f"{c.__name__}: {text}") for log in logs for m, o, (c, text) in log.doubts]
    _report(logs, failures, calendar)
    return BacktestResult(
        _forecast_table(logs, names, labels, calendar, actual, cumulative),
        failures,
        _events(doubts, "warning", names, calendar),
        names,
    )
