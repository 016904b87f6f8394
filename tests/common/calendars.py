"""Row labels on each calendar that is supported, made by pandas alone."""

import numpy as np
import pandas as pd
from pandas import offsets

N = 90


def every(offset, start="2001-01-01", tz=None):
    """Without their frequency, like dates that come from a file."""
    return pd.DatetimeIndex(pd.date_range(start, periods=N, freq=offset, tz=tz), freq=None)


def periods(freq, start="2001-01-01"):
    return pd.period_range(start, periods=N, freq=freq)


def week(days):
    return every(offsets.CustomBusinessDay(weekmask=days), "2021-01-04")


def instants(hours, start):
    return every(pd.Timedelta(hours=hours), start, "UTC").tz_convert("Europe/Paris")


MONTHS, QUARTERS = periods("M"), periods("Q")
_WEEKDAYS = week("Mon Tue Wed Thu Fri")
CALENDARS = {
    "month starts": every("MS"),
    "month ends": every(offsets.MonthEnd()),
    "the 15th": every("MS") + pd.Timedelta(days=14),
    "business month ends": every(offsets.BMonthEnd()),
    "business month starts": every(offsets.BMonthBegin()),
    "first Fridays": every(offsets.WeekOfMonth(week=0, weekday=4)),
    "last Wednesdays": every(offsets.LastWeekOfMonth(weekday=2)),
    "business quarter ends": every(offsets.BQuarterEnd()),
    "fiscal quarter ends": every(offsets.QuarterEnd(startingMonth=1)),
    "fiscal quarter starts": every(offsets.QuarterBegin(startingMonth=2)),
    "fiscal quarters": periods("Q-MAR"),
    "fiscal quarters to January": periods("Q-JAN"),
    "fiscal years": periods(offsets.YearEnd(month=6), "1930-01-01"),
    "half-years": periods("2Q"),
    "six months": periods("6M"),
    "half-year starts": every("6MS"),
    "Fridays": every("W-FRI"),
    "weeks": periods("W"),
    "four weeks": every("28D"),
    "days": every("D"),
    "days at the close": every("D", "2021-01-01 16:00"),
    "daily periods": periods("D"),
    "weekdays": _WEEKDAYS,
    "weekday periods": _WEEKDAYS.to_period("D"),
    "Monday to Saturday": week("Mon Tue Wed Thu Fri Sat"),
    "Sunday to Thursday": week("Sun Mon Tue Wed Thu"),
    "business hours": every(offsets.BusinessHour(), "2021-01-04 09:00"),
    "months in Rome": every("MS", tz="Europe/Rome"),
    "days in New York": every("D", "2021-01-01", "America/New_York"),
    "hours in spring": instants(1, "2021-03-26"),
    "hours in autumn": instants(1, "2021-10-29"),
    "24 hours in spring": instants(24, "2021-03-01"),
    "yyyymm": MONTHS.strftime("%Y%m").astype(int),
    "yyyyq": QUARTERS.strftime("%Y%q").astype(int),
    "yyyymmdd months": MONTHS.strftime("%Y%m01").astype(int),
    "yyyymmdd weekdays": _WEEKDAYS.strftime("%Y%m%d").astype(int),
    "fractions of years": pd.Index(2001 + np.arange(N) / 4),
    "years": pd.Index(np.arange(1930, 1930 + N)),
}
# Labels that are no pandas dates, and the dates that they stand for.
SPELLED = {
    "2001 Q1": (QUARTERS.strftime("%Y Q%q"), QUARTERS),
    "Jan 2001": (MONTHS.strftime("%b %Y"), MONTHS),
    "2001M01": (MONTHS.strftime("%YM%m"), MONTHS),
    "2001H1": (pd.Index([f"{2001 + i // 2}H{i % 2 + 1}" for i in range(N)]), periods("2Q")),
    "2001-W01": (every("W-MON").strftime("%G-W%V"), periods("W")),
    "ISO with Z": (MONTHS.strftime("%Y-%m-01T00:00:00Z"), every("MS", tz="UTC")),
    "ISO weekdays": (_WEEKDAYS.strftime("%Y-%m-%d"), _WEEKDAYS),
    "date objects": (pd.Index(every("MS").date), every("MS")),
    "year and quarter": (
        pd.MultiIndex.from_arrays([QUARTERS.year, QUARTERS.quarter], names=["year", "quarter"]),
        QUARTERS,
    ),
}
ALL = {name: (index, index) for name, index in CALENDARS.items()} | SPELLED


def frame(index, columns="abc", seed=0):
    """Persistent series, so that a misplaced row changes a forecast."""
    values = np.random.default_rng(seed).normal(size=(len(index), len(columns)))
    values[:, 1:] += values[:, :1]
    for t in range(1, len(values)):
        values[t] += 0.6 * values[t - 1]
    return pd.DataFrame(values, index, list(columns))
