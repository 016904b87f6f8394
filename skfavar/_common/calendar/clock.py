"""Counting the months, days or seconds of dates, on the clock and the week that a sample keeps."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..._core.arrays import Ints, Mask

# "business day" counts the slots of a week that leaves out some days or hours.
Unit = Literal["month", "day", "business day", "second", "period", "integer"]
HOUR, DAY = 3_600, 86_400
WEEKDAYS = "1111100"
_MONTHS = {pd.offsets.MonthEnd: 1, pd.offsets.QuarterEnd: 3, pd.offsets.YearEnd: 12}


def months_in(index: pd.Index | None) -> int:
    """How many months each label spans; 0 unless they are periods of whole months."""
    if not isinstance(index, pd.PeriodIndex):
        return 0
    return int(_MONTHS.get(type(index.freq), 0) * index.freq.n)


def last_months(index: pd.PeriodIndex) -> Ints:
    """The month in which each period ends, counted from January 1970."""
    return index.asfreq("M", how="end").asi8


def seconds_of(stamps: np.ndarray) -> Ints:
    return stamps.astype("datetime64[s]").view(np.int64)


def commonest(values: np.ndarray) -> Any:
    kinds, counts = np.unique(values, return_counts=True)
    return kinds[counts.argmax()]


def in_utc(index: pd.DatetimeIndex) -> np.ndarray:
    """As they are, if they have no zone."""
    return (index if index.tz is None else index.tz_convert(None)).to_numpy()


def utc_offsets(index: pd.DatetimeIndex) -> Ints:
    """In seconds."""
    return seconds_of(index.tz_localize(None).to_numpy()) - seconds_of(in_utc(index))


@dataclass(frozen=True)
class Clock:
    week: str = WEEKDAYS  # the business days, from Monday on
    times: tuple[int, ...] = ()  # their seconds that have a row, if there are several a day
    offset: int | None = None  # seconds ahead of UTC, if the rows ignore clock changes
    eve: bool = False  # 23:00 stands for the next midnight, as London's does in UTC in summer

    def read(self, index: pd.Index) -> np.ndarray:
        """What the clock shows at each label. A period of whole days is read on its last."""
        if isinstance(index, pd.PeriodIndex):
            if isinstance(index.freq, pd.offsets.Hour | pd.offsets.Minute | pd.offsets.Second):
                return index.to_timestamp().to_numpy()
            return (index.asfreq("D", how="end").asi8 * DAY).astype("datetime64[s]")
        if index.tz is None:
            stamps = index.to_numpy()
        elif self.offset is None:
            stamps = index.tz_localize(None).to_numpy()
        else:
            stamps = in_utc(index) + np.timedelta64(self.offset, "s")
        if self.eve:
            return stamps + np.timedelta64(HOUR, "s") * (seconds_of(stamps) % DAY == DAY - HOUR)
        return stamps

    def instants(self, stamps: np.ndarray, tz: Any) -> np.ndarray:
        """Undo ``read``, to UTC if there is a zone. A skipped time becomes the next that exists."""
        if tz is None:
            return stamps
        if self.offset is not None:
            return stamps - np.timedelta64(self.offset, "s")
        first = np.ones(len(stamps), dtype=bool)
        index = pd.DatetimeIndex(stamps)
        return in_utc(index.tz_localize(tz, ambiguous=first, nonexistent="shift_forward"))

    def _slots(self) -> Ints:
        """In seconds from the start of a Thursday, as 1 January 1970 was."""
        days = [day for day in range(7) if self.week[(day + 3) % 7] == "1"]
        return np.add.outer(DAY * np.array(days), self.times or (0,)).ravel()

    def ticks(self, stamps: np.ndarray, unit: Unit) -> tuple[Ints, Mask | None]:
        """Also which stamps fall outside the business week. Those get the tick that follows."""
        if unit == "month":
            return stamps.astype("datetime64[M]").view(np.int64), None
        seconds = seconds_of(stamps)
        if unit != "business day":
            return seconds // (DAY if unit == "day" else 1), None
        slots = self._slots()
        weeks, within = np.divmod(seconds if self.times else seconds // DAY * DAY, 7 * DAY)
        rank = np.searchsorted(slots, within)
        return weeks * len(slots) + rank, slots[rank % len(slots)] != within

    def stamps(self, ticks: Ints, unit: Unit) -> np.ndarray:
        """The start of each tick of a day or less."""
        if unit != "business day":
            return (ticks * (DAY if unit == "day" else 1)).astype("datetime64[s]")
        slots = self._slots()
        weeks, rank = np.divmod(ticks, len(slots))
        return (7 * DAY * weeks + slots[rank]).astype("datetime64[s]")
