"""A panel forecast joined to its history, and the growth rates and averages that need both."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._common.arguments import check_choice
from .._common.calendar import Calendar
from .._common.estimate import Draws, Estimate, source_of
from .._common.names import listing
from .._common.warn import warn
from .._core.arrays import Floats, Ints, Mask
from .._core.dynamics.own_lags import ends_of_periods
from ..exceptions import UnusableSeriesWarning
from ..system._reduced import Reduction
from ._levels import Levels

_HISTORY = 300  # rows


@dataclass(frozen=True)
class _Joined(Draws):
    """The data, with draws where they have gaps in the last rows."""

    data: Floats  # (R, N), NaN in the forecast periods
    window: Floats  # (draws, W, N)

    def __len__(self) -> int:
        return len(self.window)

    def block(self, draws: slice, columns: Ints) -> Floats:
        window = self.window[draws].take(columns, axis=-1)
        values, W = np.tile(self.data[:, columns], (len(window), 1, 1)), window.shape[1]
        np.copyto(values[:, -W:], window, where=np.isnan(values[:, -W:]))
        return values


@dataclass(frozen=True)
class _Mapped(Draws):
    inner: Draws
    function: Callable[[Floats, Ints], Floats]  # of values (..., R, n), and which series they are

    def __len__(self) -> int:
        return len(self.inner)

    def block(self, draws: slice, columns: Ints) -> Floats:
        return self.function(self.inner.block(draws, columns), columns)


def _last(n: int, values: Floats, columns: Ints) -> Floats:
    return values[..., values.shape[-2] - n :, :]


def _change(lag: int, rows: Ints, percent: Mask, values: Floats, columns: Ints) -> Floats:
    """``rows`` gives for each cell the row of the value that stands in it."""
    now = values[..., rows[:, columns], np.arange(len(columns))]
    then, percent = np.full(now.shape, np.nan), percent[columns]
    then[..., lag:, :] = now[..., :-lag, :]
    return (now - then) * np.where(percent, 100 / np.where(then != 0, then, np.nan), 1.0)


def _means(rows: Ints, ends: Mask, values: Floats, columns: Ints) -> Floats:
    """Over the values that are due in each group of ``rows`` (n_groups, size)."""
    due = ends[:, columns][rows]
    counts = np.where(due.any(axis=1), due.sum(axis=1), np.nan)
    return np.where(due, values[..., rows, :], 0.0).sum(axis=-2) / counts


@dataclass(frozen=True)
class Path:
    """Rows of history, then ``steps`` of forecasts."""

    dates: pd.Index
    months: tuple[int, int] | None  # the first row's month since 1970, and the months a row
    series: pd.Index
    steps: int
    data: Floats  # (R, N): what is known
    point: Floats  # (R, N)
    draws: Draws
    ends: Mask  # (R, N): where each series is due
    percent: Mask | None  # which series change in percent; None unless they are levels
    source: str | None = None  # of the draws

    @classmethod
    def of(
        cls,
        reduction: Reduction,
        levels: Levels,
        point: Floats,
        draws: Floats,
        coded: bool,
        source: str | None = None,
    ) -> "Path":
        """From the point and the draws over the window."""
        steps, T, past = len(point) - levels.n_past, len(reduction.panel), levels.recent[-_HISTORY:]
        calendar: Calendar = reduction.calendar.starting_at(T - len(past))
        data = np.pad(past, ((0, steps), (0, 0)), constant_values=np.nan)
        dates, columns = calendar.labels(np.arange(len(data))), np.arange(data.shape[1])
        seen = np.pad(reduction.data, ((len(past), 0), (0, 0)), constant_values=np.nan)
        return cls(
            dates.rename(dates.name or "date"),
            (calendar.origin, calendar.step) if calendar.unit == "month" else None,
            reduction.series,
            steps,
            data,
            _Joined(data, point[None]).block(slice(None), columns)[0],
            _Joined(data, draws),
            ends_of_periods(seen, reduction.steps, len(seen) + steps)[-len(data) :],
            levels.codes >= 4 if coded else None,
            source or source_of(len(draws), draws[:2]),
        )

    def forecast(self, title: str, draws: Draws | None = None) -> "Forecast":
        future, past = slice(-self.steps, None), slice(-self.steps)
        return Forecast(
            pd.DataFrame(self.point[future], self.dates[future], self.series, copy=True),
            draws or _Mapped(self.draws, partial(_last, self.steps)),
            "forecast",
            title,
            {},
            pd.DataFrame(self.data[past], self.dates[past], self.series),
            self,
            _source=self.source,
        )

    def mapped(self, function: Callable[[Floats, Ints], Floats], **changes: Any) -> "Path":
        columns = np.arange(len(self.series))
        data, point = function(self.data, columns), function(self.point, columns)
        new = replace(self, data=data, point=point, draws=_Mapped(self.draws, function), **changes)
        lost = np.isnan(point) & new.ends & ~np.isnan(self.point[-1])
        if lost[-new.steps :].any():
            warn(
                f"{listing(self.series[lost[-new.steps :].any(axis=0)], 20)}: the history that "
                "this needs has gaps, so some results are NaN.",
                UnusableSeriesWarning,
            )
        return new

    def months_a_row(self, method: str, span: int) -> int:
        if self.months is None or span % self.months[1]:
            raise ValueError(
                f"{method} needs rows that are dated by month, quarter or year, and of which "
                f"{span} months hold a whole number. Use .apply for others."
            )
        return self.months[1]


@dataclass(frozen=True, repr=False, eq=False)
class Forecast(Estimate):
    """The result of :func:`forecast_panel`: an :class:`Estimate` that knows its history.

    Attributes
    ----------
    point : DataFrame
        A row for each period, and a column for each series.

    Examples
    --------
    >>> import skfavar as sf
    >>> panel = sf.make_macro_panel(120, random_state=0)
    >>> X, tcodes = panel.X[["INDPRO", "CPIAUCSL"]], sf.favar_tcodes(panel.tcodes)
    >>> fan = sf.forecast_panel(sf.FAVAR().fit(X), X, 24, tcodes=tcodes, history=panel.data)
    >>> fan.average("Y").year_on_year().point.index.year.tolist()
    [1970, 1971]
    """

    _path: Path | None = None

    def _joined(self, method: str) -> Path:
        if self._path is None or self._history is None:
            raise ValueError(
                f"{method} needs the history, which apply leaves behind, as a difference does. "
                "Call it first."
            )
        return self._path

    def year_on_year(self) -> "Forecast":
        """The change over a year, draw by draw. It needs a forecast in levels, by ``tcodes``.

        Returns
        -------
        Forecast
            In percent for the codes 4 to 7; for the others, such as interest rates, a difference
            in their own units. A quarterly series has that of the last finished quarter.
        """
        path = self._joined("year_on_year")
        if path.percent is None:
            raise ValueError(
                "year_on_year needs a forecast in levels. Pass tcodes and history to "
                "forecast_panel, with code 1 or 4 for series that are levels already."
            )
        lag = 12 // path.months_a_row("year_on_year", 12)
        rows = np.maximum.accumulate(path.ends * np.arange(len(path.ends))[:, None])
        change = path.mapped(partial(_change, lag, rows, path.percent), percent=None)
        result = change.forecast(f"{self._title}: change over a year, in percent or in points")
        return replace(result, _units=dict.fromkeys(path.series[path.percent], "Percent"))

    def average(self, period: Literal["Q", "Y"]) -> "Forecast":
        """The mean over each calendar quarter or year, draw by draw.

        Parameters
        ----------
        period : {"Q", "Y"}

        Returns
        -------
        Forecast
            On a ``PeriodIndex``, from the period of the first forecast, whose earlier rows are
            data, to the last one that the forecast completes.
        """
        path, span = (
            self._joined("average"),
            {"Q": 3, "Y": 12}[check_choice("period", period, ("Q", "Y"))],
        )
        step = path.months_a_row("average", span)
        size, origin = span // step, (path.months or (0, 0))[0]
        first, lead = -(-(origin - origin % step) // span), -(origin // step) % size
        rows = np.arange(lead, lead + (len(path.dates) - lead) // size * size).reshape(-1, size)
        steps = int((rows[:, -1] >= len(path.dates) - path.steps).sum())
        if not steps:
            raise ValueError(
                f"The forecast completes no period of {span} months with its history. Raise steps."
            )
        dates = pd.period_range(
            pd.Period("1970-01", period) + first, periods=len(rows), name="date"
        )
        means = path.mapped(
            partial(_means, rows, path.ends),
            dates=dates,
            months=(first * span, span),
            steps=steps,
            ends=path.ends[rows].any(axis=1),
        )
        result = means.forecast(f"{self._title}: {'quarterly' if span == 3 else 'annual'} averages")
        return replace(result, _units=self._units)
