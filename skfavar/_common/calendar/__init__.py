"""The one place where rows are matched to dates.

A calendar numbers periods 0, 1, 2, ... from the first of a sample. Rows go to their period's
position, so that order does not matter and a skipped period is a gap, never a shifted lag.
"""

from .clock import months_in
from .labels import MONTH_NAME, describe, is_dated, is_default, time_index
from .periods import Calendar, as_dates, on_grid

__all__ = [
    "MONTH_NAME",
    "Calendar",
    "as_dates",
    "describe",
    "is_dated",
    "is_default",
    "months_in",
    "on_grid",
    "time_index",
]
