"""Joining monthly and quarterly series in one panel."""

import numpy as np
import pandas as pd

from .._common.calendar import Calendar, describe, is_dated, on_grid, time_index
from .._common.names import listing
from .._common.table import Data, Table, as_table
from .._common.warn import warn
from .._core.arrays import Floats, Ints
from .._core.panel.aggregation import spacing
from ..exceptions import LookAheadWarning


def _dated(data: Data, name: str) -> tuple[Table, pd.Index]:
    table = as_table(data, name)
    index = time_index(table.index)
    if index is None or not is_dated(index):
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
            "join_frequencies in a frame of its own, which puts it at the period's end.",
            LookAheadWarning,
        )


def _last_months(dates: pd.Index, months: Ints) -> Ints:
    """The month, counted from a January, in which each dated period ends."""
    to_quarter_end = 2 - months % 3
    if isinstance(dates, pd.PeriodIndex) and dates.freqstr[0] != "M":
        return months + to_quarter_end
    span = int(np.gcd.reduce(np.diff(months // 3))) if len(months) > 1 else 1
    longer = span % 2 == 0 and (to_quarter_end > 0).all()  # dated by their first quarter
    return months + to_quarter_end + longer * (3 if span % 4 else 9)


def join_frequencies(monthly: Data, quarterly: Data) -> pd.DataFrame:
    """One monthly frame, with each quarterly value in the last month of its quarter.

    A quarter may be dated by any of its days or as a period. Every month of either frame gets a
    row. Make each frame stationary first, since their differences span different periods.

    A frame of years or half-years is placed in the last month of those. A date in the last month
    of a quarter is taken for the end of its period, and any other for its first quarter.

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
    (fast, months), (slow, quarters) = _dated(monthly, "monthly"), _dated(quarterly, "quarterly")
    shared = fast.columns.intersection(slow.columns)
    if len(shared):
        raise ValueError(f"Both frames have {listing(shared)}. Drop or rename it in one of them.")
    calendar, rows = Calendar.of(months, len(fast))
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
    warn_if_dated_early(values, names, calendar, first)
    return pd.DataFrame(values, calendar.labels(np.arange(first, stop)), names)
