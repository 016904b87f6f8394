"""On which day of its month a row is dated: the 15th, the last business day, the first Friday."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from .clock import WEEKDAYS, commonest

_WEEKS = WEEKDAYS, "1111001", "1111110"


class MonthDay(NamedTuple):
    day: int  # counted from 0; a shorter month has its last
    week: str = "1111111"
    roll: Literal["modifiedfollowing", "modifiedpreceding"] = "modifiedfollowing"
    later: int = 0  # business days after that

    @classmethod
    def fixed(cls, dates: np.ndarray) -> "MonthDay":
        """The last day of the month if the dates are late in it, and otherwise their earliest."""
        days = (dates - dates.astype("datetime64[M]")).astype(int)
        at_end = days.min() >= 27 if np.ptp(days) == 0 else np.median(days) > 20
        return cls(30 if at_end else int(days.min()))

    @classmethod
    def of(cls, dates: np.ndarray) -> "MonthDay":
        """The simplest rule that gives the most of these days, which holidays may have moved."""
        months = dates.astype("datetime64[M]")
        days = (dates - months).astype(int)
        best, most = cls.fixed(dates), len(dates) // 2
        for rule in cls._candidates(dates, days):
            if (hits := int(np.count_nonzero(rule.dates(months) == dates))) > most:
                best, most = rule, hits
            if most == len(dates):
                break
        return best

    @classmethod
    def _candidates(cls, dates: np.ndarray, days: np.ndarray) -> Iterator["MonthDay"]:
        usual = int(commonest(days))
        yield from (cls(30), cls(usual))
        for week in _WEEKS:
            yield from (cls(30, week, "modifiedpreceding"), cls(0, week))
            for day in (int(days.min()), int(days.max())):
                yield from (cls(day, week), cls(day, week, "modifiedpreceding"))
        starts = dates - days
        yield cls(0, WEEKDAYS, later=min(int(commonest(np.busday_count(starts, dates))), 18))
        weekday = commonest((dates.astype(int) + 3) % 7)
        week = "".join("1" if day == weekday else "0" for day in range(7))
        yield from (cls(30, week, "modifiedpreceding"), cls(int(np.median(days)) // 7 * 7, week))
        yield cls(int(days.min()), week)

    def dates(self, months: np.ndarray) -> np.ndarray:
        ends = (months + 1).astype("datetime64[D]") - 1
        dates = np.minimum(months.astype("datetime64[D]") + self.day, ends)
        if "0" not in self.week:
            return dates
        return np.busday_offset(dates, self.later, self.roll, self.week)
