"""User data as floats with labels."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types
from scipy import sparse
from sklearn.utils.validation import check_array

from .._core.arrays import Floats, Ints
from .calendar import describe
from .frames import as_pandas
from .names import listing

Data = Any  # a DataFrame, a Series or an array


@dataclass(frozen=True)
class Table:
    values: Floats  # (T, N); may be the user's own memory, so never written to
    columns: pd.Index  # positions, for an array
    index: pd.Index | None  # None for an array
    flat: bool = False  # whether the input had one dimension

    def __len__(self) -> int:
        return len(self.values)

    def row_name(self, row: int) -> str:
        return f"row {row}" if self.index is None else describe(self.index[row])

    def with_values(self, values: Floats) -> "Table":
        return replace(self, values=values)

    def take(self, rows: Ints | slice) -> "Table":
        index = None if self.index is None else self.index[rows]
        return replace(self, values=self.values[rows], index=index)

    def to_user(self) -> Data:
        """The same kind of object as came in."""
        if self.index is None:
            return self.values[:, 0] if self.flat else self.values
        if self.flat:
            return pd.Series(self.values[:, 0], self.index, name=self.columns[0])
        return pd.DataFrame(self.values, self.index, self.columns)


def _is_numeric(column: pd.Series) -> bool:
    if types.is_object_dtype(column):
        kinds = ("floating", "integer", "mixed-integer-float", "decimal", "boolean", "empty")
        return types.infer_dtype(column.dropna()) in kinds
    return types.is_numeric_dtype(column) and not types.is_complex_dtype(column)


def _all_numpy_numbers(frame: pd.DataFrame) -> bool:
    return all(
        isinstance(kind, np.dtype) and kind.kind in "fiub" for kind in set(frame.dtypes.tolist())
    )


def _frame_values(frame: pd.DataFrame, name: str) -> Floats:
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()].unique()
        raise ValueError(f"{name} has several columns named {listing(repeated)}. Rename them.")
    if 0 in frame.shape:
        raise ValueError(f"{name} is empty: it has {len(frame)} rows and {frame.shape[1]} columns.")
    if _all_numpy_numbers(frame):
        return frame.to_numpy(dtype=float)
    text = [label for label, column in frame.items() if not _is_numeric(column)]
    if text:
        raise ValueError(
            f"{name} must hold numbers, but {listing(text)} holds text, dates or other objects. "
            "Convert or drop it; dates belong in the index."
        )
    return numbers_in(frame).values


def as_table(data: Data, name: str = "X", allow_flat: bool = False) -> Table:
    """Validate data. NaN is a gap; text and infinite values are refused by name."""
    if isinstance(data, str):
        raise TypeError(f"{name} must be the data, such as X[{data!r}], and not a name or path.")
    data = as_pandas(data)
    if hasattr(data, "tcodes") and not isinstance(data, pd.DataFrame | pd.Series):
        raise TypeError(f"{name} is a {type(data).__name__}. Pass its .data.")
    if isinstance(data, pd.Series):
        table = Table(
            _frame_values(data.to_frame(), name), pd.Index([data.name]), data.index, flat=True
        )
    elif isinstance(data, pd.DataFrame):
        table = Table(_frame_values(data, name), data.columns, data.index)
    else:
        if np.ma.isMaskedArray(data):
            data = np.ma.filled(data.astype(float), np.nan)
        plain = type(data) is np.ndarray and data.dtype == np.float64 and data.size
        if plain and 2 - allow_flat <= data.ndim <= 2:  # check_array is slow to find it sound
            values = data
        else:
            values = check_array(
                data, dtype=np.float64, ensure_all_finite=False, ensure_2d=not allow_flat
            )
        flat = values.ndim == 1
        values = values[:, None] if flat else values
        table = Table(values, pd.RangeIndex(values.shape[1]), None, flat)
    infinite = np.isinf(table.values)
    if infinite.any():
        row, column = np.argwhere(infinite)[0]
        raise ValueError(
            f"{name} has an infinite value in {listing(table.columns[[column]])} at "
            f"{table.row_name(row)}. Correct it, or replace it with NaN to mark a gap."
        )
    # One memory layout, so that equal data give equal bits.
    return table.with_values(np.ascontiguousarray(table.values))


def numbers_in(data: Data) -> Table:
    """Whatever passes between the steps of a pipeline, with NaN for the columns of other things."""
    data = as_pandas(data)
    if isinstance(data, pd.Series):
        data = data.to_frame()
    if not isinstance(data, pd.DataFrame):
        values = data.toarray() if sparse.issparse(data) else np.asarray(data)
        if np.ma.isMaskedArray(data):
            values = np.ma.filled(data.astype(float), np.nan)
        values = values.reshape(len(values), -1)
        if values.dtype.kind not in "fiub":
            values = numbers_in(pd.DataFrame(values)).values
        return Table(values.astype(float, copy=False), pd.RangeIndex(values.shape[1]), None)
    if _all_numpy_numbers(data):
        return Table(data.to_numpy(dtype=float), data.columns, data.index)
    values = np.full(data.shape, np.nan)
    for j, (_, column) in enumerate(data.items()):
        if _is_numeric(column):
            values[:, j] = column.to_numpy(dtype=float, na_value=np.nan)
    return Table(values, data.columns, data.index)


def take_rows(data: Data, rows: Ints | slice) -> Data:
    """Some rows of a frame, a series or an array, with their types."""
    return data.iloc[rows] if isinstance(data, pd.DataFrame | pd.Series) else data[rows]
