"""Joining monthly and quarterly series in one panel."""

import numpy as np
import pandas as pd

from .._common.calendar import Calendar, describe, is_dated, on_grid, time_index
from .._common.names import listing
from .._common.table import Data, Table, as_table


def _dated(data: Data, name: str) -> tuple[Table, pd.Index]:
    table = as_table(data, name)
    index = time_index(table.index)
    if index is None or not is_dated(index):
        raise ValueError(f"{name} needs dates as its index, to match months and quarters.")
    return table, index


def join_frequencies(monthly: Data, quarterly: Data) -> pd.DataFrame:
    """One monthly frame, with each quarterly value in the last month of its quarter.

    A quarter may be dated by any of its days or as a period. Every month of either frame gets a
    row. Make each frame stationary first, since their differences span different periods.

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
    ends += 2 - (ends + calendar.origin) % 3
    repeated = pd.Index(ends).duplicated()
    if repeated.any():
        raise ValueError(
            f"quarterly has a second row in the quarter of {describe(quarters[repeated][0])}."
        )
    first, stop = min(0, ends.min()), max(rows.max(), ends.max()) + 1
    parts = [on_grid(t.values, at - first, stop - first) for t, at in ((fast, rows), (slow, ends))]
    labels = calendar.labels(np.arange(first, stop))
    return pd.DataFrame(np.hstack(parts), labels, fast.columns.append(slow.columns))
