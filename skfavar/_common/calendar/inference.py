"""Which unit, week and clock the dates of a sample keep."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..._core.arrays import Ints
from .clock import DAY, HOUR, WEEKDAYS, Clock, Unit, in_utc, months_in, seconds_of, utc_offsets

DAY_NAMES = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"]


def _date(day: int) -> np.datetime64:
    return np.datetime64(int(day), "D")


def _joined(first: int, second: int, period: str) -> ValueError:
    return ValueError(
        f"The rows of {_date(first)} and {_date(second)} seem to come from series that date one "
        f"{period} by different days, such as its start and its end. Date them alike before "
        f"joining them, with frame.to_period('{period[0].upper()}')."
        + (" Or merge the rows with stationarize(frame, 1)." if period != "week" else "")
    )


def _n_times(seconds: Ints) -> int:
    return len(np.unique(seconds % DAY))


def _turns(days: Ints) -> Ints:
    """How often each day of the week occurs from the first to the last."""
    return (days[-1] - days[0] - (np.arange(7) - days[0] - 3) % 7) // 7 + 1


def _week(days: Ints) -> str:
    """A day is no part of the week if it never has a row, although it has had its turns."""
    seen, turns = np.bincount((days + 3) % 7, minlength=7), _turns(days)
    if seen[5:].any():
        closed = (seen == 0) & (turns >= 2)
    else:
        closed = (seen == 0) & ((turns >= 4) | ((np.arange(7) >= 5) & (np.diff(days) > 1).any()))
    return "".join("0" if day else "1" for day in closed)


def _refuse_strays(days: Ints) -> None:
    """One Saturday among weekdays would put a gap before every Monday."""
    weekdays = (days + 3) % 7
    seen = np.bincount(weekdays, minlength=7)
    stray = 4 * seen[weekdays] <= seen.max()
    usual = 4 * seen > seen.max()
    if stray.any() and usual.sum() >= 3 and seen[usual].sum() >= 0.8 * _turns(days)[usual].sum():
        row = int(stray.argmax())
        raise ValueError(
            f"{_date(days[row])} is a {DAY_NAMES[weekdays[row]]}, and few others have a row, as if "
            "slower series were joined to daily ones. Drop such rows, or move them to the next "
            "business day with stationarize(frame, 1)."
        )


def _refuse_pairs(days: Ints) -> None:
    """Starts of periods beside their ends look like days with long gaps."""
    gaps = np.diff(days)
    near, far = gaps <= 5, gaps >= 20
    if near.sum() >= max(2, 0.2 * len(gaps)) and far.sum() >= max(2, 0.25 * len(gaps)):
        row = int(far.argmax())
        period = "month" if gaps[row] < 45 else "quarter" if gaps[row] < 135 else "year"
        raise _joined(days[row], days[row + 1], period)


def _refuse_two_months_a_quarter(days: Ints, months: Ints) -> None:
    gaps = np.diff(months)
    if len(gaps) >= 8 and len(np.unique(months % 3)) == 2 and np.mean(gaps == 1) > 0.2:
        row = int(np.argmax(np.diff(months // 3) == 0))
        raise _joined(days[row], days[row + 1], "quarter")


def _holes(ticks: Ints) -> float:
    """How many periods have no row; infinite if one has several."""
    gaps = np.diff(ticks)
    return float(gaps.sum() // np.gcd.reduce(gaps) - len(gaps)) if gaps.all() else np.inf


def _by_day(seconds: Ints, clock: Clock) -> tuple[Unit, Clock]:
    """For at most one row a day."""
    days = seconds // DAY
    gaps = np.diff(days)
    step = int(np.gcd.reduce(gaps))
    months = days.astype("datetime64[D]").astype("datetime64[M]").view(np.int64)
    holes, slow = _holes(months), 2 * np.count_nonzero(gaps >= 28) > len(gaps)
    if step >= 28:  # every four or six weeks, say, unless months explain it as well
        dates = days.astype("datetime64[D]") - months.astype("datetime64[M]")
        even = len(gaps) >= (2 if step == 28 else 5) and _holes(days) == 0 and step % 91 != 0
        if _holes(days) < holes or (even and np.ptp(dates.view(np.int64)) > 3 * (step > 28) - 1):
            return "day", clock
    if holes == 0 and (slow or len(gaps) > 2):
        return "month", clock
    _refuse_pairs(days)
    if slow:
        _refuse_two_months_a_quarter(days, months)
        return "month", clock
    if step != 1 or not gaps.all():
        return "day", clock
    _refuse_strays(days)
    week = _week(days)
    if week.count("1") < 3:
        if np.median(gaps) >= 7:  # weeks with an odd date, which is refused as uneven
            return "day", clock
        row = int(gaps.argmin())
        raise _joined(days[row], days[row + 1], "week")
    return ("business day", replace(clock, week=week)) if "0" in week else ("day", clock)


def _sessions(seconds: Ints, clock: Clock) -> Clock | None:
    """Rows within the day that leave out the same hours every day, or days every week."""
    days, times = np.unique(seconds // DAY), np.unique(seconds % DAY)
    gaps = np.diff(seconds)
    if len(days) < 3 or 2 * len(seconds) < len(days) * len(times) or not gaps.all():
        return None
    week, step = _week(days), int(np.gcd.reduce(gaps))
    if "0" not in week and len(times) * step < DAY and ((days + 3) % 7 < 5).all():
        week = WEEKDAYS  # the sample is too short to hold a weekend
    sessions = replace(clock, week=week, times=tuple(times.tolist()))
    left = _holes(sessions.ticks(seconds.astype("datetime64[s]"), "business day")[0])
    # A few holes may fall at one time of day by chance.
    return sessions if not DAY % step and _holes(seconds) - left > max(left, 8) else None


def _declared_week(index: pd.Index) -> str | None:
    freq = index.freq
    if not (isinstance(freq, pd.offsets.BusinessDay) and abs(freq.n) == 1):
        return None
    if not isinstance(freq, pd.offsets.CustomBusinessDay):
        return WEEKDAYS
    return "".join("1" if day else "0" for day in freq.calendar.weekmask)


def _clocks(index: pd.Index, seconds: Ints) -> tuple[Clock, Clock]:
    """The one on which the rows keep fewer times of day: the local one in a tie, and the other."""
    local = Clock()
    if getattr(index, "tz", None) is None:
        return local, local
    steady = Clock(offset=int(utc_offsets(index).max()))
    universal = np.sort(seconds_of(in_utc(index)))
    lead = _n_times(universal) - _n_times(seconds)
    if lead < 0 or not np.diff(seconds).all() or _holes(universal) == 0 < _holes(seconds):
        return steady, steady
    hourly = np.gcd.reduce(np.diff(seconds)) <= HOUR
    return local, local if lead and not hourly else steady


def infer(index: pd.Index) -> tuple[Unit, Clock]:
    """From the dates of a sample, in any order and with any gaps."""
    if isinstance(index, pd.PeriodIndex):
        if months_in(index):
            return "month", Clock()
        if index.freq != pd.offsets.Day():
            return "period", Clock()
        if len(index) == 1:
            return "day", Clock()
    elif week := _declared_week(index):
        return ("business day", Clock(week)) if "0" in week else ("day", Clock())
    if len(index) == 1:
        return "month", Clock()
    seconds = np.sort(seconds_of(Clock().read(index)))
    clock, round_the_clock = _clocks(index, seconds)
    if clock.offset is not None:
        seconds = np.sort(seconds_of(clock.read(index)))
    gaps, times = np.diff(seconds), seconds % DAY
    if times.any():
        step = int(np.gcd.reduce(gaps))
        if 2 * np.count_nonzero((gaps > 0) & (gaps < 20 * HOUR)) >= len(gaps) and (
            not np.diff(seconds // DAY).all() or gaps.min() == step
        ):
            sessions = _sessions(seconds, clock)
            return ("business day", sessions) if sessions else ("second", round_the_clock)
        if step % DAY and step == gaps.min() and len(gaps) > 1 and step < 27 * DAY:
            return "second", round_the_clock
        if set(times.tolist()) == {0, DAY - HOUR}:
            clock = replace(clock, eve=True)
            seconds = np.sort(seconds_of(clock.read(index)))
    return _by_day(seconds, clock)
