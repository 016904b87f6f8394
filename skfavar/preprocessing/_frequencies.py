"""Joining monthly and quarterly series in one panel."""

import numpy as np
import pandas as pd

from .._common.calendar import Calendar, as_dates, describe, months_in, on_grid
from .._common.names import listing
from .._common.table import Data, Table, as_table
from .._common.warn import warn
from .._core.arrays import Floats, Ints
from .._core.panel.aggregation import spacing
from ..exceptions import AmbiguousDatesWarning, LookAheadWarning
from ._joined import merged

_ENDS = pd.offsets.QuarterEnd, pd.offsets.BQuarterEnd, pd.offsets.YearEnd, pd.offsets.BYearEnd
_QUARTER_STARTS = pd.offsets.QuarterBegin, pd.offsets.BQuarterBegin
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"
_YEAR_STARTS = pd.offsets.YearBegin, pd.offsets.BYearBegin


def _dated(data: Data, name: str) -> tuple[Table, pd.Index]:
    table = merged(as_table(data, name))
    if (index := as_dates(table.index)) is None:
        raise ValueError(f"{name} needs dates as its index, to match months and quarters.")
    return table, index


def warn_if_dated_early(grid: Floats, names: pd.Index, calendar: Calendar, first: int = 0) -> None:
    """Of slower series whose values all stand in the first quarter or month of their periods.

    ``grid`` has a row for each period of the calendar from position ``first`` on.
    """
    if calendar.unit != "month":
        return
    seen, early = ~np.isnan(grid), []
    for j in np.flatnonzero(seen.mean(axis=0) < 0.6):
        months = calendar.step * spacing(seen[:, j])
        month = calendar.origin + calendar.step * (first + int(seen[:, j].argmax()))
        if calendar.step < months and months in (3, 6, 12) and month % months < min(months - 1, 3):
            early.append(names[j])
    if early:
        warn(
            f"{listing(early)}: every value stands near the start of its quarter, half or year. If "
            "it describes that whole period, it is not known so early. Pass it to "
            "join_frequencies in a frame of its own, which puts it at the period's end. A fiscal "
            "period that ends there is in its place.",
            LookAheadWarning,
        )


def _warn_if_fiscal(dates: pd.Index, months: Ints) -> None:
    """Ends of January, April, ... and starts of February, May, ... bound no calendar quarter."""
    if not isinstance(dates, pd.DatetimeIndex) or len(dates) < 2 or np.ptp(months % 3):
        return
    ends, starts = dates.day.min() >= 26 and months[0] % 3 < 2, dates.day.max() <= 4
    if ends or (starts and months[0] % 3 == 1):
        last = (months[0] + (0 if ends else 2)) % 12
        warn(
            f"Dates such as {describe(dates[0])} may {'end' if ends else 'start'} fiscal quarters. "
            "They are taken for days of calendar quarters. Say which they are, with "
            f"quarterly.to_period('Q-{_MONTHS.split()[last]}') or to_period('Q').",
            AmbiguousDatesWarning,
        )


def _last_months(dates: pd.Index, months: Ints) -> Ints:
    """The month, counted from a January, in which each dated period ends."""
    if months_in(dates) > 1 or (
        isinstance(dates, pd.DatetimeIndex) and isinstance(dates.freq, _ENDS)
    ):
        return months
    if months[0] % 3 == 1 and isinstance(dates.freq, _QUARTER_STARTS + _YEAR_STARTS):
        return (
            months + abs(dates.freq.n) * (3 if isinstance(dates.freq, _QUARTER_STARTS) else 12) - 1
        )
    _warn_if_fiscal(dates, months)
    to_quarter_end = 2 - months % 3
    span = int(np.gcd.reduce(np.diff(months // 3))) if len(months) > 1 else 1
    longer = span % 2 == 0 and (to_quarter_end > 0).all()  # dated by their first quarter
    return months + to_quarter_end + longer * (3 if span % 4 else 9)


def join_frequencies(monthly: Data, quarterly: Data) -> pd.DataFrame:
    """One monthly frame, with each quarterly value in the last month of its quarter.

    A quarter may be dated by any of its days or as a period. Every month of either frame gets a
    row. Make each frame stationary first, since their differences span different periods.

    A frame of years or half-years is placed in the last month of those. A date in the last month
    of a quarter is taken for the end of its period, and any other for its first quarter. Fiscal
    periods, such as those of ``freq="Q-JAN"``, are placed in their own last month.

    Parameters
    ----------
    monthly, quarterly : DataFrame or Series
        With dates as the index, and no name in common.

    Returns
    -------
    DataFrame
        The monthly columns, then the quarterly ones, with NaN in their other months. It is dated in
        the style of ``monthly``.

    Examples
    --------
    >>> monthly = pd.Series(1.0, pd.period_range("2020-01", "2020-04", freq="M"), name="IP")
    >>> quarterly = pd.Series([2.0], pd.to_datetime(["2020-01-01"]), name="GDP")
    >>> join_frequencies(monthly, quarterly)["GDP"].tolist()
    [nan, nan, 2.0, nan]
    """
    fast, (slow, quarters) = _dated(monthly, "monthly")[0], _dated(quarterly, "quarterly")
    shared = fast.columns.intersection(slow.columns)
    if len(shared):
        raise ValueError(f"Both frames have {listing(shared)}. Drop or rename it in one of them.")
    calendar, rows = Calendar.of(fast.index, len(fast))
    if (calendar.unit, calendar.step) != ("month", 1):
        raise ValueError("monthly must have a row for each month. Are the arguments swapped?")
    try:
        ends = calendar.locate(quarters)
    except ValueError as error:
        raise ValueError(f"quarterly must have one row a quarter. {error}") from None
    ends = _last_months(quarters, ends + calendar.origin) - calendar.origin
    repeated = pd.Index(ends).duplicated()
    if repeated.any():
        raise ValueError(
            f"quarterly has a second row in the quarter of {describe(quarters[repeated][0])}."
        )
    first, stop = min(0, ends.min()), max(rows.max(), ends.max()) + 1
    parts = [on_grid(t.values, at - first, stop - first) for t, at in ((fast, rows), (slow, ends))]
    values, names = np.hstack(parts), fast.columns.append(slow.columns)
    # Fiscal periods end early in a calendar quarter or year, and are no less in their place.
    longer = months_in(quarters) > 3 or (ends[0] + calendar.origin) % 3 < 2
    checked = len(fast.columns) if longer else len(names)
    warn_if_dated_early(values[:, :checked], names, calendar, first)
    return pd.DataFrame(values, calendar.labels(np.arange(first, stop)), names)
