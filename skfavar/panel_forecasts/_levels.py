"""The scale on which a panel forecast is linear: levels, or their logs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common.calendar import Calendar, on_grid, time_index
from .._common.names import listing
from .._common.table import Data, Table, as_table
from .._common.warn import warn
from .._core.arrays import Floats, Ints
from .._core.dynamics.own_lags import first_gaps
from .._core.panel import codes as core
from ..exceptions import UnusableSeriesWarning
from ..preprocessing._joined import merged
from ..preprocessing._tcodes import check_domain, history_columns, read_codes
from ..system._reduced import Reduction

_MAX_DELAY = 60  # periods between a series' last level and the end of the panel


def _recent_levels(history: Data, reduction: Reduction, n: int) -> Floats:
    T = len(reduction.panel)
    past = merged(as_table(history, "history"))
    labels = reduction.calendar.index if reduction.labelled else None
    past = history_columns(past, Table(reduction.panel, reduction.series, labels))
    if reduction.labelled and time_index(past.index) is not None:
        positions = reduction.calendar.locate(time_index(past.index)) - (T - n)
    else:
        positions = Calendar.of(past.index, len(past))[1]
        positions = positions + n - 1 - positions.max()
    kept = (positions >= 0) & (positions < n)
    if n - 1 not in positions:
        raise ValueError(
            "history must hold the levels up to the last period of X; it lacks that one."
        )
    return on_grid(past.values[kept], positions[kept], n)


def _check_against(levels: Floats, codes: Ints, reduction: Reduction) -> None:
    """A wrong code, or a rescaled X, would give wrong levels with no other sign."""
    T = len(reduction.panel)
    dates = reduction.calendar.labels(np.arange(T - len(levels), T))
    check_domain(Table(levels, reduction.series, dates), codes, np.arange(len(dates), 0, -1) > 1)
    implied, given = core.transform(levels, codes)[-T:], reduction.data[-len(levels) :]
    size = np.fmax.reduce(np.abs(given), axis=0)
    differs = (np.abs(implied - given) > 0.01 * size).sum(axis=0)
    wrong = differs > 0.5 * (~np.isnan(implied + given)).sum(axis=0)
    if wrong.any():
        raise ValueError(
            f"X is not stationarize(history, tcodes) for {listing(reduction.series[wrong])}. "
            "Pass the codes and the levels that X was made from."
        )


def levels_behind(reduction: Reduction, codes: Ints, history: Data, n: int) -> Floats:
    """The levels up to the end of the panel: its last n rows, or all if none is differenced."""
    if not (differenced := core.order(codes) > 0).any():
        return core.integrate(reduction.data, np.ones((2, len(codes))), codes)
    if history is None:
        raise ValueError(
            f"Levels of differenced series such as {listing(reduction.series[differenced][:1])} "
            "need their last values: pass history=panel.data."
        )
    _check_against(levels := _recent_levels(history, reduction, n), codes, reduction)
    return levels


@dataclass(frozen=True)
class Levels:
    """The window has ``n_past`` periods of the sample, then the forecast periods."""

    codes: Ints  # (N,)
    recent: Floats  # (n, N), the levels up to the end of the sample
    n_past: int
    starts: Ints  # (N,): where in the window each series' last known levels end
    quarters: dict[int, int]  # for each differenced quarterly series, where its first one ends

    @classmethod
    def of(cls, reduction: Reduction, tcodes: Any, history: Data, edge: bool = False) -> "Levels":
        """With ``edge``, the window reaches back to the recent gaps of every series."""
        series = reduction.series
        if tcodes is None and history is not None:
            raise ValueError("history is for forecasts in levels, which need tcodes too.")
        codes = read_codes(1 if tcodes is None else tcodes, series)
        order = core.order(codes)
        back = first_gaps(reduction.data, reduction.steps) * edge
        n_past = int(back[order == 0].max(initial=0))
        levels = levels_behind(reduction, codes, history, _MAX_DELAY + 2)
        if not order.any():
            return cls(codes, levels, n_past, np.zeros(len(series), dtype=int), {})
        quarterly = [i for i in reduction.aggregation.kinds if order[i]]
        if (order[quarterly] > 1).any():
            raise ValueError(
                f"{listing(series[quarterly][order[quarterly] > 1])} is quarterly and differenced "
                "twice. Give it code 1 here, and pass its forecasts to to_levels."
            )
        seen = ~np.isnan(levels)
        anchors = (seen[1:] | (order == 0)) & (seen[:-1] | (order < 2))
        if not anchors.any(axis=0).all():
            warn(
                f"{listing(series[~anchors.any(axis=0)])}: history has no level in its last "
                f"{_MAX_DELAY} periods, so the forecasts in levels are NaN.",
                UnusableSeriesWarning,
            )
        delays = anchors[::-1].argmax(axis=0)
        for i in np.flatnonzero(
            (back > delays) & (order > 0) & (codes != 7) & (reduction.steps == 1)
        ):
            # Start before the gap, if X then leads to the later levels: they become conditions.
            n, own = int(back[i]), levels[:, [i]]
            implied = core.transform(own, codes[[i]])[-n:, 0]
            exact = np.allclose(implied, reduction.data[-n:, i], 1e-6, 1e-12, equal_nan=True)
            delays[i] = n if exact and anchors[-1 - n, i] else delays[i]
        n_past = max(n_past, int(delays.max()))
        starts = (n_past - delays) * (order > 0)
        return cls(codes, levels, n_past, starts, {i: starts[i] + 2 for i in quarterly})

    @property
    def levels(self) -> Floats:
        """Two rows before the window, then its sample periods."""
        return self.recent[-2 - self.n_past :]

    @property
    def linear_codes(self) -> Ints:
        """Code 7 is linear on no scale: it is forecast as it is, and converted draw by draw."""
        return np.where(self.codes == 7, 1, self.codes)

    def to_linear(self, levels: Floats) -> Floats:
        logs = core.logged(self.codes)
        return np.where(logs, np.log(np.where(logs, levels, 1.0)), levels)

    def linear(self, i: int, x: Floats) -> tuple[Floats, Floats]:
        """Series i on its linear scale given transformed values x (W,), and the map's matrix."""
        start, code = self.starts[i], self.linear_codes[[i]]
        code = code - 3 * core.logged(code)
        last = self.to_linear(self.levels[start : start + 2])[:, [i]]
        counted = np.ones(len(x))
        if i in self.quarters:  # the level stays put until the next quarter ends
            counted[(np.arange(len(x)) - self.quarters[i]) % 3 != 0] = 0.0
        x, path, matrix = x * counted, np.zeros(len(x)), np.zeros((len(x), len(x)))
        path[start:] = core.integrate(x[start:, None], last, code)[:, 0]
        matrix[start:, start:] = core.cumulate(np.eye(len(x) - start), code.repeat(len(x) - start))
        return path, matrix * counted

    def known(self) -> Floats:
        """Levels (n_past, N) that were published after a gap, on the linear scale."""
        later = np.arange(self.n_past)[:, None] >= self.starts
        return np.where(
            later & (core.order(self.linear_codes) > 0), self.to_linear(self.levels[2:]), np.nan
        )

    def finish(self, values: Floats) -> Floats:
        """From the linear scale over the window (..., W, N) to the forecast levels."""
        return self.restore(values)[..., self.n_past :, :]

    def restore(self, values: Floats) -> Floats:
        """The same over the whole window, in place; NaN where a series' levels are not forecast."""
        logs = core.logged(self.codes)
        values[..., logs] = np.exp(values[..., logs])
        for i in np.flatnonzero(self.codes == 7):
            start = self.starts[i]
            last = self.levels[start : start + 2, [i]]
            values[..., start:, [i]] = core.integrate(
                values[..., start:, [i]], last, self.codes[[i]]
            )
        values[..., np.arange(values.shape[-2])[:, None] < self.starts] = np.nan
        return values
