"""The one place where rows are matched to dates.

A calendar numbers periods 0, 1, 2, ... from the first of a sample. Rows go to their period's
position, so that order does not matter and a skipped period is a gap, never a shifted lag.
"""

import datetime
import re
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..._core.arrays import Floats, Ints

Unit = Literal["month", "business day", "second", "period", "integer"]
_EPOCH = np.datetime64("1970-01-01")
_DAY = 86_400
MONTH_NAME = (
    r"(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
    r"|oct(ober)?|nov(ember)?|dec(ember)?)"
)
_MAX_SPAN = 1_000_000  # periods between a sample and the rows placed on its calendar


def describe(label: Any) -> str:
    """A row label, for a message."""
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return str(label.date())
    return str(label)


def is_dated(index: pd.Index | None) -> bool:
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)


def is_default(index: pd.Index | None) -> bool:
    """Whether the labels are absent or only count the rows."""
    return index is None or (not is_dated(index) and index.equals(pd.RangeIndex(len(index))))


def _in_words(label: str) -> pd.Period | None:
    """A month such as "Apr 2000", a quarter such as "Q2 2000", or None."""
    years = re.findall(r"(?<!\d)\d{4}(?!\d)", label)
    if len(years) != 1:
        return None
    rest = label.replace(years[0], "").strip(" ,./:-").lower()
    if re.fullmatch(r"q[1-4]", rest):
        return pd.Period(years[0] + rest.upper(), "Q")
    return pd.Period(f"{rest[:3]} {years[0]}", "M") if re.fullmatch(MONTH_NAME, rest) else None


def time_index(index: pd.Index | None) -> pd.Index | None:
    """The labels as dates or integers, or None if they say nothing about time."""
    if index is None or isinstance(index, pd.MultiIndex):
        return None
    if is_dated(index) or pd.api.types.is_integer_dtype(index):
        if index.hasnans:
            raise ValueError(f"Row {int(index.isna().argmax())} has no date. Drop it or date it.")
        return index
    if all(isinstance(label, datetime.date) for label in index):
        return time_index(pd.DatetimeIndex(index))
    if all(isinstance(label, pd.Period) and label.freq == index[0].freq for label in index):
        return pd.PeriodIndex(list(index), name=index.name)
    if all(isinstance(label, str) for label in index):
        if all(re.fullmatch(r"\d{4}-\d\d(-\d\d)?([ T]00:00:00)?", label) for label in index):
            return pd.DatetimeIndex(index)
        if (first := _in_words(index[0])) is not None:
            periods = [_in_words(label) for label in index]
            if all(period is not None and period.freq == first.freq for period in periods):
                return pd.PeriodIndex(periods, name=index.name)
        if all(re.fullmatch(r"\d{1,4}[-/.:M]\d{1,4}([-/.]\d{1,4})?", label) for label in index):
            raise ValueError(
                f"The rows are labelled with text such as {index[0]!r}, which can be read as a "
                "date in several ways. Convert the index with pandas.to_datetime, or load the "
                "file with read_panel."
            )
    return None


def _wall_clock(index: pd.Index) -> np.ndarray:
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp(how="end").normalize()
    return (index if index.tz is None else index.tz_localize(None)).to_numpy()


def _ticks(index: pd.Index, unit: Unit) -> Ints:
    if unit == "integer":
        return index.to_numpy(dtype=np.int64)
    if unit == "period":
        return index.asi8
    if unit == "month":
        if isinstance(index, pd.PeriodIndex):
            return index.asfreq("M", how="end").asi8
        return _wall_clock(index).astype("datetime64[M]").astype(np.int64)
    if unit == "second":
        return _wall_clock(index).astype("datetime64[s]").astype(np.int64)
    days = _wall_clock(index).astype("datetime64[D]")
    if not np.is_busday(days).all():
        weekend = describe(index[int(np.is_busday(days).argmin())])
        raise ValueError(f"The sample has business days only, but {weekend} is on a weekend.")
    return np.busday_count(_EPOCH, days)


def _unit(index: pd.Index) -> Unit:
    if not is_dated(index):
        return "integer"
    if isinstance(index, pd.PeriodIndex):
        return "month" if index.freqstr[0] in "MQYA" else "period"
    gaps = np.diff(np.unique(_ticks(index, "second")))
    if len(gaps) == 0 or np.median(gaps) > 28 * _DAY or list(gaps) == [28 * _DAY]:
        return "month"
    weekdays = np.is_busday(_wall_clock(index).astype("datetime64[D]")).all()
    return "business day" if weekdays and np.gcd.reduce(gaps) == _DAY < gaps.max() else "second"


def _refuse_repeats(index: pd.Index, positions: Ints) -> None:
    order = np.argsort(positions, kind="stable")
    repeats = np.flatnonzero(np.diff(positions[order]) == 0)
    if len(repeats):
        first, second = (describe(index[i]) for i in order[repeats[0] : repeats[0] + 2])
        what = f"{first} is repeated" if first == second else f"{first} and {second} are one period"
        raise ValueError(f"Each period needs one row, but {what}. Drop or merge the duplicate.")


def _refuse_year_month_codes(ticks: Ints) -> None:
    years, months = np.divmod(ticks, 100)
    if 1000 <= years[0] < years[-1] < 3000 and months.min() >= 1 and months.max() <= 12:
        raise ValueError(
            f"Row labels such as {ticks[0]} look like a year and a month, and as integers they "
            "jump each January. Convert them: pandas.to_datetime(index, format='%Y%m')."
        )


@dataclass(frozen=True)
class Calendar:
    unit: Unit
    origin: int  # the tick of position 0
    step: int  # ticks a period
    index: pd.Index  # the sample's labels, whose style new labels follow

    @classmethod
    def of(cls, index: pd.Index | None, n_rows: int) -> tuple["Calendar", Ints]:
        """The calendar of a sample, and the position of each of its rows."""
        index = time_index(index)
        if index is None:
            index = pd.RangeIndex(n_rows)
        unit = _unit(index)
        ticks = _ticks(index, unit)
        _refuse_repeats(index, ticks)
        order = np.argsort(ticks)
        gaps = np.diff(ticks[order])
        step = int(np.gcd.reduce(gaps)) if len(gaps) else 1
        if unit == "integer":
            _refuse_year_month_codes(ticks[order])
        if isinstance(index, pd.PeriodIndex) and len(gaps) == 0:
            step = int(_ticks(index + 1, unit)[0] - ticks[0])
        if len(gaps) and (np.mean(gaps == step) < 0.2 or gaps.sum() // step > _MAX_SPAN):
            odd = int(np.argmax(gaps != np.sort(gaps)[len(gaps) // 2]))
            raise ValueError(
                "The rows are not evenly spaced: see "
                f"{describe(index[order[odd]])} and {describe(index[order[odd + 1]])}. Correct the "
                "labels, or drop them with reset_index(drop=True) if the rows are consecutive."
            )
        return cls(unit, int(ticks.min()), step, index), (ticks - ticks.min()) // step

    @property
    def dated(self) -> bool:
        return self.unit != "integer"

    def starting_at(self, position: int) -> "Calendar":
        """The same periods, counted from another."""
        return replace(self, origin=self.origin + self.step * position)

    def locate(self, index: pd.Index) -> Ints:
        """The positions of other rows, which may be dated in another style."""
        if is_dated(index) != self.dated:
            kinds = ("integers", "dates")
            raise ValueError(
                f"These rows are labelled with {kinds[is_dated(index)]}, and the sample's with "
                f"{kinds[self.dated]}. Label both alike."
            )
        if self.unit == "period":
            periods = (
                index if isinstance(index, pd.PeriodIndex) else index.to_period(self.index.freq)
            )
            ticks = periods.asfreq(self.index.freq).asi8
        else:
            ticks = _ticks(index, self.unit)
        if self.unit == "month" and 12 % self.step == 0:  # any month of a quarter stands for it
            positions = ticks // self.step - self.origin // self.step
        else:
            positions, off = np.divmod(ticks - self.origin, self.step)
            if off.any():
                raise ValueError(
                    f"{describe(index[int(np.flatnonzero(off)[0])])} falls between two periods of "
                    f"the sample, which has a row every {self.step} {self.unit}s."
                )
        _refuse_repeats(index, positions)
        if np.abs(positions).max() > 2 * _MAX_SPAN:
            far = describe(index[int(np.abs(positions).argmax())])
            raise ValueError(f"{far} lies millions of periods from the sample. Check the labels.")
        return positions

    def position(self, label: Any, argument: str, last: bool = False) -> int:
        """The position of a date that a user typed; with ``last``, "2008" means its end."""
        try:
            if not self.dated:
                if isinstance(label, bool) or not isinstance(label, int | np.integer):
                    raise TypeError
                return int(self.locate(pd.Index([label]))[0])
            if isinstance(label, int | np.integer | float):
                raise TypeError
            if isinstance(label, str | pd.Period):
                period = pd.Period(label)
                label = period.end_time.normalize() if last else period.start_time
            stamp = pd.DatetimeIndex([pd.Timestamp(label)])
            if self.unit == "business day":
                offset = pd.offsets.BDay()
                stamp = stamp.map(offset.rollback if last else offset.rollforward)
            elif isinstance(self.index, pd.PeriodIndex):
                stamp = stamp.to_period(self.index.freq)
            elif self.unit == "second":
                whole, off = divmod(int(_ticks(stamp, self.unit)[0]) - self.origin, self.step)
                return whole + (off > 0 and not last)
            return int(self.locate(stamp)[0])
        except (TypeError, ValueError):
            example = describe(self.index[-1])
            kind = f"a date such as '{example}'" if self.dated else f"a row label such as {example}"
            raise ValueError(f"{argument} must be {kind}; got {label!r}.") from None

    def labels(self, positions: Ints) -> pd.Index:
        """Labels for any positions, in the style of the sample's."""
        ticks, like = self.origin + self.step * np.asarray(positions), self.index
        if self.unit == "integer":
            return pd.Index(ticks, name=like.name)
        if isinstance(like, pd.PeriodIndex):
            kind = pd.PeriodDtype("M") if self.unit == "month" else like.dtype
            periods = pd.PeriodIndex(pd.arrays.PeriodArray(ticks, dtype=kind), name=like.name)
            return periods.asfreq(like.freq)
        clock = _wall_clock(like)
        time_of_day = clock[0] - clock[0].astype("datetime64[D]")
        if self.unit == "second":
            dates = ticks.astype("datetime64[s]")
        elif self.unit == "business day":
            dates = np.busday_offset(_EPOCH, ticks) + time_of_day
        else:
            months = ticks.astype("datetime64[M]")
            days = (clock.astype("datetime64[D]") - clock.astype("datetime64[M]")).astype(int)
            at_end = days.min() >= 27 if np.ptp(days) == 0 else np.median(days) > 20
            day = 30 if at_end else days.min()
            ends = (months + 1).astype("datetime64[D]") - 1
            dates = np.minimum(months.astype("datetime64[D]") + day, ends) + time_of_day
        return pd.DatetimeIndex(dates.astype(clock.dtype), name=like.name).tz_localize(like.tz)


def on_grid(values: Floats, positions: Ints, n_periods: int | None = None) -> Floats:
    """The rows at their positions, with NaN for the periods that have none."""
    grid = np.full((n_periods or positions.max() + 1, values.shape[1]), np.nan)
    grid[positions] = values
    return grid
