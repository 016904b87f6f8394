"""Pseudo-out-of-sample forecast races."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, cast

import numpy as np
import pandas as pd

from .._common.arguments import check_flag, check_integer, check_optional_integer, check_order
from .._common.calendar import Calendar, describe, on_grid
from .._common.names import as_list, locate
from .._common.parallel import map_chunks
from .._common.prefitted import warn_if_fitted_later
from .._common.table import Data, Table
from .._core.arrays import Floats, Ints, Mask
from .._core.panel.aggregation import due, spacing
from ..forecasting._inputs.links import copies_of
from ..forecasting._members import members
from ..preprocessing._frequencies import warn_if_dated_early
from ._entrant import Entrant
from ._log import Log, report, warn_if_unscored
from ._prefitted import prefitted_steps
from ._race import Race
from ._real_time import race_vintages
from ._result import SCORES, BacktestResult
from ._rows import Columns, Rows

_CHUNK = 6  # refits that a worker takes at a time
_FURTHEST_BACK = 100  # periods of a backcast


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
    summed: Mask | None,
) -> pd.DataFrame:
    records = [record for log in logs for record in log.forecasts]
    model = np.concatenate([np.full(len(h), m) for m, _, h, _ in records])
    origin = np.concatenate([np.full(len(h), o) for _, o, h, _ in records])
    horizon = np.concatenate([h for _, _, h, _ in records])
    forecast, *scores = np.concatenate([path for *_, path in records], axis=1)
    actual = y[origin + horizon]
    if summed is not None:
        actual, counts = np.zeros((2, *actual.shape))
        for step in range(1, horizon.max() + 1):
            rows = horizon >= step
            actual[rows] += np.where(summed, y, 0.0)[origin[rows] + step]
            counts[rows] += summed[origin[rows] + step]
        actual[counts == 0] = np.nan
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
        | {name: score[row, target] for name, score in zip(SCORES, scores, strict=False)}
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
    density: bool = False,
    origin_every: int = 1,
    release: int | Literal["latest"] = 1,
) -> BacktestResult:
    """Race forecasters out of sample, refitting each on the rows up to every origin.

    If X maps dates to vintages, each is an origin. A one-step model, a FAVAR, a FAVARMA or a
    combination of those is then fitted on the vintage, and gives its :func:`nowcast`; any other
    forecasts from the rows before the date. A model with ``warm_start=True`` starts from its fit to
    the vintage before. ``cumulative``, ``refit_every`` and ``delays`` do not apply.

    Parameters
    ----------
    models : dict
        Names and models: forecasters, or a ``Pipeline``, a ``Combination``, a search, a
        ``VotingRegressor``, a ``TransformedTargetRegressor`` or a ``FrozenEstimator`` of those.
        Each forecast is what cloning, fitting and ``predict`` give at that horizon. A search is
        tuned again at each refit, for the ``horizon`` of its own estimator. Whatever is frozen
        must have been fitted by the first origin.
    X : DataFrame, array or mapping
        Columns keep their types, so a pipeline may encode a categorical one. Or stationary panels
        by the date when each was known, as from :func:`read_vintages` and ``map``.
    y : Series, DataFrame, array, name or None
        One target or several, in the same periods as X. Several are fitted together. None is
        every series of X. With vintages, the name of one series.
    horizons : int or list of int
        Periods from the origin to the date that is forecast. With vintages they are the target's
        own, from the one that holds the vintage's date: 0 is a nowcast and -1 a backcast. What a
        vintage has published is not forecast.
    start : date or row label
        The first date that is forecast, at every horizon.
    window : int, optional
        Fit on this many rows up to the origin. By default, on all of them.
    cumulative : bool, default=False
        Forecast the sum of the target over the h periods after the origin. For a quarterly target
        it is the sum of the quarters that end in them.
    n_jobs : int, optional
        joblib workers; -1 uses every core.
    end : date or row label, optional
        The last date that is forecast. By default, the last row.
    refit_every : int, default=1
        Refit at every k-th origin; in between, the parameters stay and the data advance.
    delays : dict, optional
        Publication delays: at origin t, a series with delay d is known up to t - d.
    progress : bool, optional
        By default, a bar is shown in a terminal or notebook.
    density : bool, default=False
        Score each predictive distribution too, for ``crps``, ``log_score`` and ``coverage``.
    origin_every : int, default=1
        Forecast from every k-th origin only, counted from the period before ``start``.
    release : int or "latest", default=1
        With vintages, which published value is the actual one. A vintage in which the target is
        as it was in the one before is no release.

    Returns
    -------
    BacktestResult
        A model that fails at an origin is recorded there and the run goes on. If nothing at all
        could be forecast, the first error is raised. Vintages give a :class:`RealTimeResult`.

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
    least = -_FURTHEST_BACK if isinstance(X, Mapping) else 1
    steps = np.unique(
        [check_integer("horizons", h, least) for h in as_list(horizons) or [horizons]]
    )
    window = check_optional_integer("window", window)
    check_integer("refit_every", refit_every)
    check_integer("origin_every", origin_every)
    check_flag("density", density)
    number = check_order("release", release, ("latest",))
    if isinstance(X, Mapping):
        unused = {
            "cumulative": cumulative,
            "refit_every": refit_every > 1,
            "delays": delays is not None,
        }
        if given := [name for name, value in unused.items() if value]:
            raise ValueError(f"A backtest over vintages takes no {given[0]}.")
        return race_vintages(
            models,
            X,
            y,
            steps,
            (start, end),
            window=window,
            release=None if isinstance(number, str) else number,
            density=density,
            origin_every=origin_every,
            n_jobs=n_jobs,
            progress=progress,
        )
    if number != 1:
        raise ValueError("release is for a backtest over vintages, and X is one table.")
    inside = {name: members(m, f"The model {name!r}", fitted=False) for name, m in models.items()}
    if density:
        if cumulative:
            raise ValueError("density=True scores single periods, and takes no cumulative=True.")
        for name, member in ((name, m) for name, own in inside.items() for m in own):
            member.require_plain(f"density in the model {name!r}")

    rows = Rows.of(Columns.of_x(X), Columns.of_y(X if y is None else y))
    calendar, positions = rows.calendar, rows.positions
    panel, targets = rows.X.table, cast(Columns, rows.y).table
    first = calendar.position(start, "start")
    last = int(positions[-1])
    last = last if end is None else min(calendar.position(end, "end", last=True), last)
    if not steps[-1] < first <= last:
        earliest, latest = map(describe, calendar.labels(np.array([steps[-1] + 1, last])))
        raise ValueError(
            f"start={start!r} must lie between {earliest} and {latest}: after the rows that the "
            f"first forecast {steps[-1]} steps ahead is fitted on, and not after the last date."
        )

    labels = (
        pd.Index(["y"]) if targets.flat and targets.columns[0] in (None, 0) else targets.columns
    )
    x_delays, y_delays = _delays(delays, panel, targets)
    delay, actual = int(max(*x_delays, *y_delays)), on_grid(targets.values, positions)
    rows = replace(
        rows, X=replace(rows.X, delays=x_delays), y=replace(cast(Columns, rows.y), delays=y_delays)
    )
    prompt = (np.append(x_delays, y_delays) == 0) & ~panel.columns.append(labels).duplicated()
    every = np.hstack([on_grid(panel.values, positions), actual])
    warn_if_dated_early(every[:, prompt], panel.columns.append(labels)[prompt], calendar)
    for name, model in models.items():
        frozen = prefitted_steps(model, inside[name], fitted=False)
        warn_if_fitted_later(
            frozen, calendar, first - int(steps[-1]) - delay, f"The model {name!r}"
        )

    seen = ~np.isnan(actual.T)
    spacings = [spacing(column) for column in seen]
    summed = np.column_stack(list(map(due, seen, spacings))) if cumulative else None
    entrants = [Entrant.of(model, int(steps[0])) for model in models.values()]
    race = Race(
        entrants, rows, steps, (first, last), window, summed, delay, actual if density else None
    )
    origins = [o for o in range(first - steps[-1], last) if len(race.horizons_at(o))]
    if not (origins := [o for o in origins if (o + 1 - first) % origin_every == 0]):
        raise ValueError(f"origin_every={origin_every} leaves no origin. Lower it.")
    refits = [origins[i : i + refit_every] for i in range(0, len(origins), refit_every)]
    logs = map_chunks(race, refits, _CHUNK, n_jobs, progress, "backtest")
    names = pd.Index(list(models), tupleize_cols=False)
    failures, doubts = report(logs, names, calendar.labels)
    forecasts = _forecast_table(logs, names, labels, calendar, actual, summed)
    warn_if_unscored(forecasts)
    return BacktestResult(
        forecasts,
        failures,
        doubts,
        names,
        dict(zip(labels, zip(spacings, y_delays.tolist(), strict=True), strict=True)),
        calendar,
        origin_every,
        y is None,
    )
