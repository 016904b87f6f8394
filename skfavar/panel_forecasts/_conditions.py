"""Matching assumed values to the series and the periods of a panel forecast."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from .._common.calendar import (
    MONTH_NAME,
    Calendar,
    as_dates,
    describe,
    is_default,
    months_in,
    time_index,
)
from .._common.names import listing, locate
from .._common.table import Data, Table, as_table
from .._core.arrays import Floats, Ints
from .._core.panel.aggregation import spacing
from ..preprocessing._tcodes import check_domain
from ..system._reduced import Reduction
from ._levels import Levels

_LIKE_A_DATE = re.compile(
    rf"\d{{4}}|(?<![a-z])({MONTH_NAME}|q[1-4]|[1-4]q)(?![a-z])", re.IGNORECASE
)


def _are_own_periods(span: int, positions: Ints, series: int, reduction: Reduction) -> bool:
    """Whether periods of so many months end where a series has its values, as fiscal ones may."""
    seen, step = ~np.isnan(reduction.data[:, series]), reduction.calendar.step
    every = spacing(seen)
    return span == step * every and not ((positions - seen.argmax()) % every).any()


def _span(series: int, reduction: Reduction) -> int:
    """How many months a value of a series stands for: as declared, or as its values are spaced."""
    calendar, seen = reduction.calendar, ~np.isnan(reduction.data[:, series])
    if calendar.unit != "month":
        return 0
    months = calendar.step * spacing(seen)
    last = calendar.origin + calendar.step * int(seen.argmax())
    if months in (3, 6, 12) and last % months >= months - calendar.step:  # at its periods' ends
        return months
    return 3 if series in reduction.aggregation.kinds else calendar.step


def _positions(table: Table, columns: Ints, reduction: Reduction) -> Ints:
    """The position of each cell, counted from the first period of the panel."""
    index, calendar, T = time_index(table.index), reduction.calendar, len(reduction.panel)
    if index is not None and index.dtype.kind == "f" and calendar.code is None:
        index = None  # 1985.25 may be April or the second quarter
    if index is None and table.index is not None:
        for label in table.index:
            if _LIKE_A_DATE.search(str(label)):
                raise ValueError(
                    f"conditions has a row {label!r}, which cannot be read as a date beside the "
                    "others. Give it dates, such as pandas.period_range(...)."
                )
    if is_default(index):
        rows = T + Calendar.of(index, len(table))[1]
        return np.tile(rows[:, None], len(columns))
    positions = np.tile(calendar.locate(index)[:, None], len(columns))
    span = months_in(as_dates(index))
    for j, series in enumerate(columns.tolist()):
        seen = ~np.isnan(table.values[:, j])
        if calendar.unit == "month" and _are_own_periods(span, positions[:, j], series, reduction):
            continue
        months = _span(series, reduction)
        if seen.any() and span > months:
            raise ValueError(
                f"conditions gives {listing(table.columns[[j]])} one value for all of "
                f"{table.row_name(int(seen.argmax()))}, a period in which it has several. "
                "Give a value for each of its own periods that you mean."
            )
        if months > calendar.step:  # any date in a period stands for it, unless it has several
            month = calendar.origin + calendar.step * positions[:, j]
            ends = positions[:, j] + (months - 1 - month % months) // calendar.step
            if len(set(ends[seen])) == seen.sum():
                positions[:, j] = ends
    return positions


def assumed_values(conditions: Data, reduction: Reduction, levels: Levels, steps: int) -> Floats:
    """The assumed values (steps, N) on the linear scale."""
    T, N = reduction.panel.shape
    grid = np.full((steps, N), np.nan)
    if conditions is None:
        return grid
    if isinstance(conditions, Mapping):
        conditions = pd.DataFrame({name: pd.Series(own) for name, own in conditions.items()})
    table = as_table(conditions, "conditions")
    if len(known := table.columns[table.columns.isin(reduction.terms.terms.exogenous)]):
        raise ValueError(
            f"conditions names the exogenous {listing(known)}. Pass it as exogenous=..."
        )
    if table.index is None and len(table.columns) != N:
        raise ValueError(
            f"As an array, conditions needs all {N} series, with NaN where nothing is assumed."
        )
    columns = (
        np.arange(N)
        if table.index is None
        else locate(table.columns, reduction.series, "conditions")
    )
    rows, seen = _positions(table, columns, reduction) - T, ~np.isnan(table.values)
    outside = (((rows < 0) | (rows >= steps)) & seen).any(axis=1)
    if outside.any():
        first, last = map(describe, reduction.calendar.labels(np.array([T, T + steps - 1])))
        raise ValueError(
            f"conditions has a value at {table.row_name(int(outside.argmax()))}, outside the "
            f"forecast from {first} to {last}. Drop it, or change steps."
        )
    codes = levels.codes[columns]
    if (codes == 7).any():
        raise ValueError(
            f"{listing(table.columns[codes == 7])} has code 7, whose level is not linear in the "
            "model. Condition on its transformed values, without tcodes."
        )
    check_domain(table, codes, np.zeros(len(table), dtype=bool))
    grid[rows[seen], columns[np.nonzero(seen)[1]]] = table.values[seen]
    return levels.to_linear(grid)
