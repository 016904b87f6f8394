"""The calendar of a sample: from labels to positions, and back."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._core.arrays import Floats, Ints
from ...exceptions import AmbiguousDatesWarning
from ..warn import warn
from .clock import (
    DAY,
    HOUR,
    WEEKDAYS,
    Clock,
    Unit,
    commonest,
    in_utc,
    last_months,
    months_in,
    seconds_of,
    utc_offsets,
)
from .codes import Code, periods
from .inference import DAY_NAMES, infer
from .labels import describe, is_dated, is_default, time_index
from .month_days import MonthDay
from .typed import typed

_MAX_SPAN = 1_000_000  # periods between a sample and the rows placed on its calendar
_LOCAL = Clock()
_IN_FORCE: ContextVar["Calendar | None"] = ContextVar("calendar", default=None)


def _decoded(index: pd.Index) -> tuple[pd.Index, Code | None]:
    code = None if is_dated(index) or not len(index) else Code.of(index.to_numpy())
    return (index if code is None else code.read(index.to_numpy())), code


def as_dates(index: pd.Index | None) -> pd.Index | None:
    """The labels of a whole sample as dates or periods, or None if they are none."""
    index = time_index(index)
    dates = None if index is None else _decoded(index)[0]
    return dates if is_dated(dates) else None


def _ticks(index: pd.Index, unit: Unit, clock: Clock) -> Ints:
    if unit == "integer":
        return index.to_numpy(dtype=np.int64)
    if unit == "period":
        return index.asi8
    if unit == "month" and isinstance(index, pd.PeriodIndex):
        return last_months(index)
    ticks, closed = clock.ticks(clock.read(index), unit)
    if closed is not None and closed.any():
        label = index[int(closed.argmax())]
        where = "on a weekend" if clock.week == WEEKDAYS else f"a {DAY_NAMES[label.day_of_week]}"
        kind, where = ("hours", "outside them") if clock.times else ("days", where)
        raise ValueError(f"The sample has business {kind} only, but {describe(label)} is {where}.")
    return ticks


def _refuse_repeats(index: pd.Index, positions: Ints) -> None:
    order = np.argsort(positions, kind="stable")
    repeats = np.flatnonzero(np.diff(positions[order]) == 0)
    if len(repeats):
        first, second = (describe(index[i]) for i in order[repeats[0] : repeats[0] + 2])
        what = f"{first} is repeated" if first == second else f"{first} and {second} are one period"
        raise ValueError(f"Each period needs one row, but {what}. Drop or merge the duplicate.")


def _edge(stamps: np.ndarray) -> int:
    """-1 if all dates are about the start of their months, 1 if about the end, and otherwise 0."""
    days = (stamps.astype("datetime64[D]") - stamps.astype("datetime64[M]")).astype(int)
    return int(days.min() >= 24) - int(days.max() <= 4)


@dataclass(frozen=True)
class Calendar:
    unit: Unit
    origin: int  # the tick of position 0
    step: int  # ticks a period
    index: pd.Index  # the sample's labels, whose style new labels follow
    clock: Clock = _LOCAL
    code: Code | None = None  # how the labels spell dates, if they are numbers that do
    by_rule: bool = False  # false in older pickles, whose new dates keep one day of the month

    @classmethod
    def of(cls, index: pd.Index | None, n_rows: int) -> tuple["Calendar", Ints]:
        """The calendar of a sample, and the position of each of its rows."""
        index = time_index(index)
        if index is None:
            index = pd.RangeIndex(n_rows)
        if (whole := _IN_FORCE.get()) is not None and (part := whole._part(index)):  # noqa: SLF001
            return part
        dates, code = _decoded(index)
        unit, clock = infer(dates) if is_dated(dates) else ("integer", _LOCAL)
        ticks = _ticks(dates, unit, clock)
        _refuse_repeats(index, ticks)
        order = np.argsort(ticks)
        gaps = np.diff(ticks[order])
        step = int(np.gcd.reduce(gaps)) if len(gaps) else 1
        if isinstance(dates, pd.PeriodIndex) and len(gaps) == 0:
            step = int(_ticks(dates + 1, unit, clock)[0] - ticks[0])
        if len(gaps) and (np.mean(gaps == step) < 0.2 or gaps.sum() // step > _MAX_SPAN):
            odd = int(np.argmax(gaps != np.sort(gaps)[len(gaps) // 2]))
            raise ValueError(
                "The rows are not evenly spaced: see "
                f"{describe(index[order[odd]])} and {describe(index[order[odd + 1]])}. Correct the "
                "labels, or drop them with reset_index(drop=True) if the rows are consecutive."
            )
        origin = int(ticks.min())
        return cls(unit, origin, step, index, clock, code, True), (ticks - origin) // step

    def of_rows(self, index: pd.Index | None, n_rows: int) -> tuple["Calendar", Ints]:
        """``Calendar.of`` for rows that a fitted model is given, which keep its periods.

        A few rows do not show their week or their frequency. They may show a style of their own.
        """
        index = time_index(index)
        if index is None or not self.takes(index):
            return Calendar.of(index, n_rows)
        if not self.dated and (is_default(self.index) or as_dates(index) is None):
            return Calendar.of(index, n_rows)
        rows = self.locate(index)
        first = int(rows.min())
        if n_rows > 2 and not _same_labels(self.labels(rows), index):
            with suppress(ValueError):
                own, at = Calendar.of(index, n_rows)
                if np.array_equal(at, rows - first) and own._keeps_pace(self, first, at):  # noqa: SLF001
                    return own, at
        return self.starting_at(first), rows - first

    def _keeps_pace(self, other: "Calendar", first: int, rows: Ints) -> bool:
        """Whether the periods after some rows are also those of a calendar that starts earlier."""
        ahead = rows.max() + np.arange(1, 15)
        return np.array_equal(other.locate(self.labels(ahead)), first + ahead)

    @contextmanager
    def in_force(self) -> Iterator[None]:
        """Meanwhile, a part of the sample has the calendar of the whole, which it may not show."""
        token = _IN_FORCE.set(self)
        try:
            yield
        finally:
            _IN_FORCE.reset(token)

    def _part(self, index: pd.Index) -> tuple["Calendar", Ints] | None:
        if not self.dated or _kind(index) != _kind(self.index):
            return None
        ticks, values = self._own
        found = np.searchsorted(values, _values(index)).clip(max=len(values) - 1)
        if (values[found] != _values(index)).any():
            return None
        ticks = ticks[found]
        _refuse_repeats(index, ticks)
        origin = int(ticks.min())
        return replace(self, origin=origin), (ticks - origin) // self.step

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def dated(self) -> bool:
        return self.unit != "integer"

    @cached_property
    def _dates(self) -> Any:
        return self.index if self.code is None else self.code.read(self.index.to_numpy())

    @cached_property
    def _stamps(self) -> np.ndarray:
        return self.clock.read(self._dates)

    @cached_property
    def _own(self) -> tuple[Ints, np.ndarray]:
        """The ticks of the sample in order, and the values of its labels."""
        ticks = _ticks(self._dates, self.unit, self.clock)
        order = np.argsort(ticks)
        return ticks[order], _values(self.index)[order]

    @cached_property
    def _time_of_day(self) -> np.timedelta64:
        times = self._stamps - self._stamps.astype("datetime64[D]")
        return commonest(times) if self.by_rule else times[0]

    @cached_property
    def _month_day(self) -> MonthDay:
        days = self._stamps.astype("datetime64[D]")
        return MonthDay.of(days) if self.by_rule else MonthDay.fixed(days)

    def starting_at(self, position: int) -> "Calendar":
        """The same periods, counted from another."""
        return replace(self, origin=self.origin + self.step * position)

    def _read(self, index: pd.Index) -> pd.Index | None:
        """As dates or as integers, like the sample's labels; None if they are of the other kind."""
        if not self.dated:
            return index if pd.api.types.is_integer_dtype(index) else None
        if is_dated(index):
            return index
        dates = None if self.code is None else self.code.read(index.to_numpy())
        return as_dates(index) if dates is None else dates

    def takes(self, index: pd.Index) -> bool:
        """Whether labels that ``time_index`` has read are of the sample's kind."""
        return self._read(index) is not None

    def _in_zone(self, index: pd.Index) -> pd.Index:
        """Rows of another time zone are the same instants, or else the same days."""
        zone, theirs = (getattr(part, "tz", None) for part in (self._dates, index))
        if zone is None or isinstance(index, pd.PeriodIndex):
            return index
        if theirs is None:
            if self.clock.offset is None:
                return index
            return pd.DatetimeIndex(_LOCAL.instants(index.to_numpy(), zone)).tz_localize("UTC")
        same = index.tz_convert(zone)
        if self.unit == "second" or self.clock.times:
            return same
        usual = self._time_of_day // np.timedelta64(1, "s")
        steady = Clock(offset=int(utc_offsets(self._dates)[self._dates.argmax()]))
        readings = [self.clock.read(same), steady.read(same), _LOCAL.read(index)]
        off = [np.abs(seconds_of(stamps) % DAY - usual).max() for stamps in readings]
        if min(off) <= HOUR:
            return pd.DatetimeIndex(readings[int(np.argmin(off))])
        one, other = (self.clock.ticks(readings[i], self.unit)[0] for i in (0, 2))
        if (one != other).any() and (seconds_of(readings[2]) % DAY).any() and theirs != zone:
            raise ValueError(
                f"{index[int((one != other).argmax())]} is another day in {zone}, the time zone of "
                "the sample. Say which you mean, with tz_convert or tz_localize(None)."
            )
        return pd.DatetimeIndex(readings[2])

    def _by_month(self, months: Ints, dates: pd.Index | None = None) -> Ints:
        """Any month of a quarter, half or year stands for it. ``dates`` end in those months."""
        since, step = months - self.origin, self.step
        own, theirs = months_in(self._dates) == step, months_in(dates) == step
        if not (since % step).any():
            return since // step
        if own and theirs:
            warn(
                f"Periods such as {dates[0]} ({dates.freqstr}) end in other months than the "  # type: ignore[index, union-attr]
                f"sample's ({self._dates.freqstr}). They are matched by the calendar period in "
                "which they end. Relabel them to pair them otherwise.",
                AmbiguousDatesWarning,
            )
        elif own or theirs:  # a fiscal period holds its dates
            return -(-since // step) if own else since // step
        elif isinstance(dates, pd.DatetimeIndex) and isinstance(self._dates, pd.DatetimeIndex):
            edge = _edge(self.clock.read(dates))  # and runs from its start to its end
            if edge * _edge(self._stamps) < 0 and not ((since + edge) % step).any():
                return since // step + (edge < 0)
        return months // step - self.origin // step

    def _by_period(self, dates: pd.Index) -> Ints:
        """Ordinals, of the weeks or other periods that hold the dates."""
        freq = self._dates.freq
        if isinstance(dates, pd.PeriodIndex) and dates.freq.base == freq.base:
            return dates.asi8
        return pd.DatetimeIndex(_LOCAL.read(dates)).to_period(freq.base).asi8

    def locate(self, index: pd.Index) -> Ints:
        """The positions of other rows, which may be dated in another style."""
        dates = self._read(index)
        if dates is None:
            kinds = ("integers", "dates")
            raise ValueError(
                f"These rows are labelled with {kinds[not self.dated]}, and the sample's with "
                f"{kinds[self.dated]}. Label both alike."
            )
        dates = self._in_zone(dates) if self.dated else dates
        if self.unit == "period":
            ticks = self._by_period(dates)
        else:
            ticks = _ticks(dates, self.unit, self.clock)
        if self.unit == "month" and 12 % self.step == 0:
            positions = self._by_month(ticks, dates)
        else:
            positions, off = np.divmod(ticks - self.origin, self.step)
            if off.any() and not self._holds(dates):
                raise ValueError(
                    f"{describe(index[int(np.flatnonzero(off)[0])])} falls between two periods of "
                    f"the sample, which has a row every {self.step} {self.unit}s."
                )
        _refuse_repeats(index, positions)
        if np.abs(positions).max() > 2 * _MAX_SPAN:
            far = describe(index[int(np.abs(positions).argmax())])
            raise ValueError(f"{far} lies millions of periods from the sample. Check the labels.")
        return positions

    def _holds(self, dates: pd.Index) -> bool:
        """Whether periods on one side each hold a date of the other, as a week does its Friday."""
        if isinstance(dates, pd.PeriodIndex):
            weeks = isinstance(dates.freq, pd.offsets.Week) and self.unit == "day"
            return weeks and self.step == 7 * dates.freq.n
        return self.unit == "period" and self.step == self._dates.freq.n

    def _position(self, label: Any, last: bool) -> int:
        when = typed(label, self._dates, self.code)
        if isinstance(when, pd.Period):
            when = when.end_time.floor("s") if last else when.start_time
        if when is pd.NaT:
            raise ValueError
        dates, late = self._in_zone(pd.DatetimeIndex([when])), False
        if self.unit == "period":
            since = int(self._by_period(dates)[0]) - self.origin
            if self._holds(dates):
                return since // self.step
        else:
            ticks, closed = self.clock.ticks(self.clock.read(dates), self.unit)
            late = closed is not None and bool(closed[0])
            since = int(ticks[0]) - self.origin - (late and last)
        if self.unit == "month" and 12 % self.step == 0:
            closing = not months_in(self._dates) and _edge(self._stamps) > 0
            if last or not closing:  # or else the first period that ends from then on
                return int(self._by_month(ticks)[0])
        return since // self.step if last else -(-since // self.step)

    def position(self, label: Any, argument: str, last: bool = False) -> int:
        """The position of a date that a user typed; with ``last``, "2008" means its end."""
        try:
            if self.dated:
                return self._position(label, last)
            if isinstance(label, bool) or not isinstance(label, int | np.integer):
                raise TypeError
            return int(self.locate(pd.Index([label]))[0])
        except (TypeError, ValueError):
            example = describe(self._dates[-1])
            kind = f"a date such as '{example}'" if self.dated else f"a row label such as {example}"
            raise ValueError(f"{argument} must be {kind}; got {label!r}.") from None

    def _new_dates(self, ticks: Ints) -> pd.Index:
        """By the rule that the sample's follow. Those of a time zone are in UTC, without it."""
        like = self._dates
        if self.unit == "period":
            return periods(ticks, like.freq)
        if span := months_in(like):
            return periods(periods(ticks - span + 1, "M").asfreq(like.freq.base).asi8, like.freq)
        if self.unit == "month":
            stamps = self._month_day.dates(ticks.astype("datetime64[M]"))
        else:
            stamps = self.clock.stamps(ticks, self.unit)
        if isinstance(like, pd.PeriodIndex):
            return periods(seconds_of(stamps) // DAY, like.freq)
        if self.unit != "second" and not self.clock.times:
            stamps = stamps + self._time_of_day
        return pd.DatetimeIndex(self.clock.instants(stamps.astype(self._stamps.dtype), like.tz))

    def labels(self, positions: Ints) -> pd.Index:
        """Labels for any positions: the sample's own, and others in their style."""
        ticks, like = self.origin + self.step * np.asarray(positions, dtype=np.int64), self.index
        if self.unit == "integer":
            return pd.Index(ticks, name=like.name)
        if isinstance(like, pd.PeriodIndex) and (self.unit == "period" or months_in(like)):
            return self._new_dates(ticks).rename(like.name)
        own, values = self._own
        rows = np.searchsorted(own, ticks).clip(max=len(own) - 1)
        found, new = values[rows], own[rows] != ticks
        if new.any():
            dates = self._new_dates(ticks[new])
            found[new] = _values(dates) if self.code is None else self.code.write(dates)
        if isinstance(like, pd.PeriodIndex):
            return periods(found, like.freq).rename(like.name)
        index = pd.Index(found, name=like.name)
        zone = getattr(like, "tz", None)
        return index if zone is None else index.tz_localize("UTC").tz_convert(zone)


def _values(index: pd.Index) -> np.ndarray:
    """Ordinals, numbers, or stamps that are in UTC if they have a zone."""
    if isinstance(index, pd.PeriodIndex):
        return index.asi8
    return in_utc(index) if is_dated(index) else index.to_numpy()


def _kind(index: pd.Index) -> Any:
    """Labels of one kind have values that can be compared."""
    if isinstance(index, pd.DatetimeIndex):
        return "stamps", str(index.tz)
    return "other", str(index.dtype)


def _same_labels(one: pd.Index, other: pd.Index) -> bool:
    return _kind(one) == _kind(other) and np.array_equal(_values(one), _values(other))


def on_grid(values: Floats, positions: Ints, n_periods: int | None = None) -> Floats:
    """The rows at their positions, with NaN for the periods that have none."""
    grid = np.full((n_periods or positions.max() + 1, values.shape[1]), np.nan)
    grid[positions] = values
    return grid
