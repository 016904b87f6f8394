"""From effects on the stationary series to effects on their levels, or on changes over a year."""

from dataclasses import dataclass

import numpy as np

from ..._common.arguments import check_flag
from ..._common.names import listing
from ..._common.table import Data
from ..._core.arrays import Floats, Ints, Mask
from ..._core.panel.aggregation import due
from ..._core.panel.codes import logged, order
from ...panel_forecasts._levels import levels_behind
from ...system._reduced import Reduction


def _earlier(values: Floats, lag: int) -> Floats:
    out = np.full(values.shape, np.nan)
    out[..., lag:, :] = values[..., :-lag, :]
    return out


def _per_log(change: Floats) -> Floats:
    """``(exp(x) - 1) / x``: what turns parts of a change in logs into parts of the growth."""
    return np.where(change == 0, 1.0, np.expm1(change) / np.where(change == 0, 1.0, change))


@dataclass(frozen=True)
class Scale:
    codes: Ints  # all ones for the units of X
    data: Floats  # (T, N), on the scale of those codes
    due: Mask  # (T, N), the rows in which a series has a level
    lag: int = 0  # the rows in a year, for changes over one

    @classmethod
    def of(
        cls, r: Reduction, codes: Ints | None, levels: bool, year_on_year: bool, history: Data
    ) -> "Scale":
        if not (check_flag("levels", levels) | check_flag("year_on_year", year_on_year)):
            if history is not None:
                raise ValueError("history is for levels=True or year_on_year=True.")
            return cls(np.ones(len(r.series), dtype=int), r.data, np.ones(r.data.shape, bool))
        if codes is None:
            raise ValueError(
                "Levels and changes over a year need the codes: pass tcodes to identify."
            )
        if year_on_year and (r.calendar.unit != "month" or 12 % r.calendar.step):
            raise ValueError("year_on_year needs rows that are dated by month, quarter or year.")
        pairs = zip(~np.isnan(r.data.T), r.steps.tolist(), strict=True)
        ends = np.column_stack([due(seen, step) for seen, step in pairs])
        data = levels_behind(r, codes, history, len(r.data))
        return cls(codes, data, ends, 12 // r.calendar.step * year_on_year)

    def units(self, series: int) -> str | None:
        if not self.lag:
            return None
        return "Percent" if self.codes[series] >= 4 else "Points"

    def _cumulated(self, effects: Floats, codes: Ints, due: Mask) -> Floats:
        """Code 7 gives the effect on the growth rate."""
        for times in (1, 2):
            summed = order(codes) - (codes == 7) >= times
            if summed.any():
                effects = np.where(summed, (np.nan_to_num(effects) * due).cumsum(axis=-2), effects)
        return np.where(due, effects, np.nan)

    def without(self, effects: Floats, columns: Ints) -> Floats:
        """Some series, less effects (..., T, n) on them in the units of X."""
        codes, data = self.codes[columns], self.data[:, columns]
        effects = self._cumulated(effects, codes, self.due[:, columns])
        out, logs, odd = data - effects, logged(codes), codes == 7
        out[..., logs] = data[:, logs] * np.exp(-effects[..., logs])
        if odd.any():
            growth = data[:, odd] / _earlier(data[:, odd], 1)
            ratios = 1 - np.nan_to_num(effects[..., odd] / np.where(np.isnan(growth), 1.0, growth))
            out[..., odd] = data[:, odd] * ratios.cumprod(axis=-2)
        if not self.lag:
            return out
        then = _earlier(out, self.lag)
        return (out - then) * np.where(codes >= 4, 100 / np.where(then != 0, then, np.nan), 1.0)

    def parts(self, common: Floats, series: int, name: object) -> Floats:
        """From the parts (..., T, n) of a common component, ``initial`` last, to a series' parts.

        What the data have besides is one more. Parts of a logged series add up in logs, and are
        all scaled alike so that they add up in the units of the result.
        """
        code, data = self.codes[[series]], self.data[:, [series]]
        if code == 7:
            raise ValueError(
                f"{listing([name])} has code 7, whose level is no sum of effects. Decompose it in "
                "the units of X."
            )
        logs, parts = logged(code)[0], self._cumulated(common, code, self.due[:, [series]])
        rest = (np.log(data) if logs else data) - parts.sum(axis=-1, keepdims=True)
        if len(
            first := np.flatnonzero(~np.isnan(data[:, 0]) & self.due[:, series])[: order(code)[0]]
        ):
            # The first level, and for second differences the first change, are initial conditions.
            slope = (rest[..., first[-1:], :] - rest[..., first[:1], :]) / max(np.ptp(first), 1)
            start = rest[..., first[:1], :] + slope * (np.arange(len(data)) - first[0])[:, None]
            parts[..., -1:], rest = parts[..., -1:] + start, rest - start
        parts = np.concatenate([parts, rest], axis=-1)
        if self.lag:
            parts -= _earlier(parts, self.lag)
            return (
                parts * 100 * _per_log(np.nansum(parts, axis=-1, keepdims=True)) if logs else parts
            )
        if logs:
            initial = parts[..., -2].copy()
            parts *= (np.exp(initial) * _per_log(np.nansum(parts, axis=-1) - initial))[..., None]
            parts[..., -2] = np.exp(initial)
        return parts
