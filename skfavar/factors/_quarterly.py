"""Reading the ``quarterly`` argument, and checking the panel against it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._common.arguments import check_choice
from .._common.calendar import Calendar
from .._common.names import listing, locate
from .._common.table import Table
from .._core.arrays import Ints
from .._core.panel.aggregation import WEIGHTS, Aggregation


def read_quarterly(quarterly: Any, table: Table, observed: Ints) -> Aggregation:
    if quarterly is None:
        return Aggregation()
    if not isinstance(quarterly, Mapping | pd.Series):
        raise ValueError(
            "quarterly must map each quarterly series to its aggregation, as in "
            f"{{'GDP': 'growth'}}; got {quarterly!r}."
        )
    given = dict(quarterly.items())
    kinds = {
        int(j): check_choice(f"quarterly[{name!r}]", kind, list(WEIGHTS))
        for j, (name, kind) in zip(
            locate(list(given), table.columns, "quarterly"), given.items(), strict=True
        )
    }
    for j in observed:
        if kinds.get(j, "last") != "last":
            raise ValueError(
                f"{listing(table.columns[[j]])} aggregates several months, so it is no observed "
                "monthly factor. Remove it from observed; impute gives its estimates."
            )
    aggregation = Aggregation(kinds)
    if aggregation.by_kind() and sum(map(len, aggregation.by_kind().values())) == len(
        table.columns
    ):
        raise ValueError("Every series is quarterly. Pass a frame of quarters, without quarterly.")
    check_quarter_ends(table, aggregation)
    return aggregation


def check_quarter_ends(table: Table, aggregation: Aggregation) -> None:
    if not aggregation.kinds:
        return
    calendar, months = Calendar.of(table.index, len(table))
    if calendar.dated and (calendar.unit, calendar.step) != ("month", 1):
        raise ValueError("quarterly needs a panel with a row for each month: see join_frequencies.")
    for j in aggregation.kinds:
        rows = np.flatnonzero(~np.isnan(table.values[:, j]))
        last_month = 2 - calendar.origin if calendar.dated else months[rows[:1]]
        wrong = rows[(months[rows] - last_month) % 3 != 0]
        if len(wrong):
            raise ValueError(
                f"{listing(table.columns[[j]])} is quarterly, but has a value at "
                f"{table.row_name(wrong[0])}. Its values must stand in the last month of each "
                "quarter, with NaN between them: see join_frequencies. Leave a series of fiscal "
                "quarters out of quarterly."
            )


def require_consecutive(table: Table) -> None:
    breaks = np.flatnonzero(np.diff(Calendar.of(table.index, len(table))[1]) != 1)
    if len(breaks):
        raise ValueError(
            f"With quarterly series the rows must be consecutive months, but "
            f"{table.row_name(breaks[0] + 1)} follows {table.row_name(breaks[0])}. Sort the rows, "
            "and give a skipped month a row of NaN."
        )
