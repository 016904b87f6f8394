"""The one place where rows are matched to dates."""

from .periods import MONTH_NAME, Calendar, describe, is_dated, is_default, on_grid, time_index

__all__ = ["MONTH_NAME", "Calendar", "describe", "is_dated", "is_default", "on_grid", "time_index"]
