"""Frames and series of polars, as those of pandas. Nothing here imports it."""

import sys
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from .calendar import as_dates
from .calendar.codes import YEARS
from .names import listing

_DATE_NAMES = {"date", "dates", "sasdate", "time", "period", "time_period", "yyyymm", "yyyymmdd"}
_PARTS = {"half", "quarter", "month"}


def is_polars(data: Any) -> bool:
    pl = sys.modules.get("polars")
    return pl is not None and isinstance(data, pl.DataFrame | pl.Series | pl.LazyFrame)


def _is_temporal(column: Any) -> bool:
    pl = sys.modules["polars"]
    return bool(column.dtype == pl.Date or column.dtype == pl.Datetime)


def _values(column: Any) -> Any:
    """Without pyarrow. A null is NaN."""
    if _is_temporal(column):
        stamps, zone = pd.DatetimeIndex(column.to_numpy()), getattr(column.dtype, "time_zone", None)
        return stamps if zone is None else stamps.tz_localize("UTC").tz_convert(zone)
    if column.dtype.is_integer() or column.dtype.is_float():
        return column.to_numpy()
    pl = sys.modules["polars"]
    if column.dtype == pl.Boolean and not column.null_count():
        return column.to_numpy()
    if column.dtype.is_numeric() or column.dtype in (pl.Boolean, pl.Null):
        return column.cast(float).to_numpy()
    return pd.Series(column.to_list(), dtype=object).to_numpy()


def _spells_dates(column: Any, named: bool) -> bool:
    """Text does by its form. Numbers could be a series, so their name must say so too."""
    if column.dtype.is_numeric() and not named:
        return False
    index = pd.Index(_values(column))
    if named and column.dtype.is_numeric() and index.to_series().between(*YEARS).all():
        return True
    with suppress(*() if named else (ValueError,)):
        return as_dates(index) is not None
    return False


def date_columns(frame: Any) -> list[str]:
    """Those that label the rows of a polars frame: one, or a year and its parts."""
    found = [column.name for column in frame.get_columns() if _is_temporal(column)]
    names = {name.lower(): name for name in frame.columns}
    if not found and len(frame):
        years = "year" in names and _spells_dates(frame[names["year"]], named=True)
        found = [
            column.name
            for column in frame.get_columns()
            if _spells_dates(column, column.name.lower() in _DATE_NAMES | _PARTS)
        ]
        if years and not found:
            parts = [key for key in ("month", "quarter", "half") if key in names][:1]
            parts += ["day"] * (parts == ["month"] and "day" in names)
            return [names[key] for key in ("year", *parts)]
    if len(found) > 1:
        raise ValueError(
            f"The frame has several columns of dates, {listing(found)}. Keep the one that dates "
            "the rows, and drop the others."
        )
    return found


def as_pandas(data: Any) -> Any:
    """A polars frame or series with its names, and its dates as the index; all else as it is."""
    if not is_polars(data):
        return data
    if hasattr(data, "collect"):
        raise TypeError("The data are a polars LazyFrame. Pass its .collect().")
    if not hasattr(data, "columns"):
        return pd.Series(_values(data), name=data.name or None)
    dates = date_columns(data)
    index = pd.RangeIndex(len(data))
    if len(dates) == 1:
        index = pd.Index(_values(data[dates[0]]), name=dates[0])
    elif dates:
        index = pd.MultiIndex.from_arrays([_values(data[name]) for name in dates], names=dates)
    series = data.drop(dates)
    if series.width and all(kind == sys.modules["polars"].Float64 for kind in series.dtypes):
        return pd.DataFrame(np.array(series.to_numpy()), index, series.columns)
    return pd.DataFrame({column.name: _values(column) for column in series.get_columns()}, index)
