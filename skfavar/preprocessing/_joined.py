"""Series that were joined by their dates, although they date one period by different days."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from .._common.calendar import Calendar, time_index
from .._common.table import Table
from .._core.arrays import Ints


def _positions(calendar: Calendar, dates: pd.Index) -> Ints:
    """A date outside the business week waits for the next business day, and so is never early."""
    try:
        return calendar.locate(dates)
    except ValueError:
        if calendar.unit != "business day":
            raise
    positions = np.array([calendar.position(date, "A date") for date in dates])
    if len(set(positions)) < len(positions):
        raise ValueError("Several values fall on one business day.")
    return positions


def _merge(table: Table, dates: pd.DatetimeIndex) -> Table:
    """On the calendar of the fastest series that has the most values."""
    seen = ~np.isnan(table.values)
    patterns, which = np.unique(seen, axis=1, return_inverse=True)
    own = [
        (dates[rows], rows, which.ravel() == k) for k, rows in enumerate(patterns.T) if rows.any()
    ]
    pace = [(at.sort_values().to_series().diff().median(), at) for at, *_ in own if len(at) > 2]
    fastest = min(gap for gap, _ in pace)
    lead = max((at for gap, at in pace if gap < 1.5 * fastest), key=len)
    calendar = Calendar.of(lead, len(lead))[0]
    placed = [(_positions(calendar, at), rows, columns) for at, rows, columns in own]
    positions = np.unique(np.concatenate([at for at, *_ in placed]))
    values = np.full((len(positions), len(table.columns)), np.nan)
    for at, rows, columns in placed:
        values[np.ix_(np.searchsorted(positions, at), columns)] = table.values[
            np.ix_(rows, columns)
        ]
    return replace(table, values=values, index=calendar.labels(positions))


def merged(table: Table) -> Table:
    """The table itself if its rows keep a calendar, and otherwise with one row a period.

    That takes series that each keep one, and have at most one value in a period.
    """
    dates = time_index(table.index)
    if not isinstance(dates, pd.DatetimeIndex) or not dates.is_unique:
        return table
    try:
        Calendar.of(dates, len(dates))
    except ValueError:
        with suppress(ValueError):  # the caller then meets the first error, which names the rows
            return _merge(table, dates)
    return table
