"""Applying and undoing transformation codes."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._common.calendar import Calendar, describe, is_default, on_grid, time_index
from .._common.names import listing, per_series
from .._common.table import Data, Table, as_table
from .._common.warn import warn
from .._core.arrays import Floats, Ints
from .._core.panel import codes as core
from ..exceptions import SampleTooShortError, UnusableSeriesWarning
from ._joined import merged


def read_codes(tcodes: Any, columns: pd.Index) -> Ints:
    """The code of each series."""
    if tcodes is None:
        raise ValueError(
            "tcodes is None. A file without a row of codes may already be stationary; if it is "
            "not, pass a code from 1 to 7 for each series."
        )
    codes = per_series(tcodes, columns, "tcodes")
    for name, code in zip(columns, codes, strict=True):
        if code is pd.NA or isinstance(code, bool) or code not in range(1, 8):
            raise ValueError(
                f"tcodes gives {listing([name])} the code {listing([code])}; codes run from 1 to 7."
            )
    return np.array(codes, dtype=int)


def check_domain(table: Table, codes: Ints, divisors: np.ndarray) -> None:
    """Refuse logs of values that are not positive, and growth rates from zero."""
    bad = (table.values <= 0) & core.logged(codes)
    bad |= (table.values == 0) & (codes == 7) & divisors[:, None]
    if bad.any():
        row, column = np.argwhere(bad)[0]
        action = "divides by" if codes[column] == 7 else "takes the log of"
        raise ValueError(
            f"Code {codes[column]} {action} {listing(table.columns[[column]])}, which is "
            f"{table.values[row, column]:g} at {table.row_name(row)}. Use code 1, 2 or 3 for it, "
            "or replace the value with NaN."
        )


def stationarize(data: Data, tcodes: Any) -> Data:
    """Apply the FRED-MD transformation codes.

    Parameters
    ----------
    data : DataFrame, Series or array of shape (n_periods, n_series)
        Levels. A difference across a skipped date is NaN. Series that date one period by different
        days, as month starts joined to month ends do, are merged into one row a period.
    tcodes : Series, dict, sequence or int
        For each series 1 (level), 2 (difference), 3 (second difference), 4 (log), 5 (log
        difference), 6 (second log difference) or 7 (difference of the growth rate).

    Returns
    -------
    DataFrame, Series or array
        The same type as ``data``, in date order, without the leading rows that differencing uses
        up. A polars frame gives a pandas one.

    Examples
    --------
    >>> import pandas as pd
    >>> stationarize(pd.DataFrame({"a": [1, 3, 7], "b": [5, 6, 8]}), {"a": 2, "b": 1})
         a    b
    1  2.0  6.0
    2  4.0  8.0
    """
    table = merged(as_table(data, "data", allow_flat=True))
    codes = read_codes(tcodes, table.columns)
    positions = Calendar.of(table.index, len(table))[1]
    check_domain(table, codes, positions < positions.max())
    rows = np.argsort(positions)
    rows = rows[positions[rows] >= core.order(codes).max()]
    if not len(rows):
        raise SampleTooShortError(f"Differencing uses up all {len(table)} rows of data.")
    values = core.transform(on_grid(table.values, positions), codes)[positions[rows]]
    lost = np.isnan(values).all(axis=0) & ((~np.isnan(table.values)).sum(axis=0) > 2)
    if lost.any():
        warn(
            f"{listing(table.columns[lost])}: no values in consecutive periods, so every "
            "difference is NaN. Make quarterly series stationary before join_frequencies.",
            UnusableSeriesWarning,
        )
    index = None if table.index is None else table.index[rows]
    return replace(table, values=values, index=index).to_user()


def history_columns(history: Table, table: Table) -> Table:
    """The columns of ``history`` that stand for those of ``table``."""
    if history.index is None or table.index is None or (history.flat and table.flat):
        if len(history.columns) != len(table.columns):
            raise ValueError(
                f"history has {len(history.columns)} series for {len(table.columns)} to convert."
            )
        return history
    positions = history.columns.get_indexer(table.columns)
    if (positions < 0).any():
        raise ValueError(f"history has no levels of {listing(table.columns[positions < 0])}.")
    return replace(history, values=history.values[:, positions], columns=table.columns)


def last_levels(levels: Floats, first: int) -> Floats:
    """The two rows before position ``first``, NaN where there are none."""
    return np.vstack([np.full((2, levels.shape[1]), np.nan), levels])[first : first + 2]


def to_levels(values: Data, history: Data, tcodes: Any) -> Data:
    """Undo :func:`stationarize` for rows that follow ``history``.

    Parameters
    ----------
    values : DataFrame, Series or array
        Transformed rows, such as forecasts. After a gap, a differenced series has no level.
    history : DataFrame, Series or array
        Levels up to the period before ``values``. Later rows and other series are ignored.
    tcodes : Series, dict, sequence or int
        As in :func:`stationarize`.

    Returns
    -------
    DataFrame, Series or array
        Levels, labelled like ``values``.

    Examples
    --------
    >>> import numpy as np
    >>> to_levels(np.log([1.1, 1.1]), np.array([90.0, 100.0]), 5).round(6)
    array([110., 121.])
    """
    table = as_table(values, "values", allow_flat=True)
    past = history_columns(merged(as_table(history, "history", allow_flat=True)), table)
    codes = read_codes(tcodes, table.columns)
    calendar, past_positions = Calendar.of(past.index, len(past))
    end = int(past_positions.max()) + 1
    index = time_index(table.index)
    if time_index(past.index) is None or is_default(index):
        positions = end + Calendar.of(index, len(table))[1]
    else:
        if len(past) == 1:
            calendar, past_positions, end = _joint_calendar(past, table)
        positions = calendar.locate(index)
    first = int(positions.min())
    if not 0 <= first <= end:
        raise ValueError(
            f"values start at {table.row_name(int(positions.argmin()))}, but history runs from "
            f"{describe(calendar.index.min())} to {describe(calendar.index.max())}. It must "
            "reach the period before values."
        )
    used = (past_positions[:, None] < first) & (
        past_positions[:, None] >= first - core.order(codes)
    )
    check_domain(
        past.with_values(np.where(used, past.values, np.nan)), codes, past_positions < first - 1
    )
    last = last_levels(on_grid(past.values, past_positions), first)
    levels = core.integrate(on_grid(table.values, positions - first), last, codes)
    levels = levels[positions - first]
    lost = (np.isnan(levels) & ~np.isnan(table.values)).any(axis=0)
    if lost.any():
        warn(
            f"The levels of {listing(table.columns[lost])} are NaN after a gap in values or at "
            "the end of history. Fill the gap, or start values earlier.",
            UnusableSeriesWarning,
        )
    return table.with_values(levels).to_user()


def _joint_calendar(past: Table, table: Table) -> tuple[Calendar, Ints, int]:
    """One row of history shows no frequency, so take it from the rows that follow."""
    index = time_index(past.index)
    assert index is not None
    calendar = Calendar.of(index.union(time_index(table.index)), 0)[0]
    positions = calendar.locate(index)
    return calendar, positions, int(positions[0]) + 1
