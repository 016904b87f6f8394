"""The data of a backtest or a score, in date order and in the user's own types."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._common.calendar import Calendar
from .._common.frames import as_pandas
from .._common.placement import matching_rows, shared_index
from .._common.table import Data, Table, as_table, numbers_in, take_rows
from .._core.arrays import Floats, Ints
from ._calls import Known


@dataclass(frozen=True)
class Columns:
    """X or y: as the models get it, and as numbers."""

    data: Data
    table: Table
    delays: Ints

    @classmethod
    def of_x(cls, X: Data) -> "Columns":
        """Columns of other things than numbers are left to the steps that encode them."""
        X = as_pandas(X)
        X = X.to_frame() if isinstance(X, pd.Series) else X
        if isinstance(X, pd.DataFrame):
            as_table(numbers_in(X).to_user())
        elif not (type(X) is np.ndarray and X.ndim == 2 and X.dtype.kind in "iubO"):
            values = as_table(X).values
            X = X if type(X) is np.ndarray else values
        table = numbers_in(X)
        return cls(X, table, np.zeros(len(table.columns), dtype=int))

    @classmethod
    def of_y(cls, y: Data) -> "Columns":
        table = as_table(y := as_pandas(y), "y", allow_flat=True)
        kept = isinstance(y, pd.Series | pd.DataFrame) or type(y) is np.ndarray
        return cls(y if kept else table.to_user(), table, np.zeros(len(table.columns), dtype=int))

    def take(self, rows: Ints | slice) -> "Columns":
        return replace(self, data=take_rows(self.data, rows), table=self.table.take(rows))

    def published(self, age: Ints) -> "Columns":
        """Without the values that are not out yet, in rows that are so many periods old."""
        if not self.delays.any() or not (late := age[:, None] < self.delays).any():
            return self
        table = self.table.with_values(np.where(late, np.nan, self.table.values))
        late, data = late.reshape(self.data.shape), self.data
        if isinstance(data, np.ndarray):
            return replace(self, data=np.where(late, np.nan, data), table=table)
        if isinstance(data, pd.Series):
            return replace(self, data=data.mask(late), table=table)
        if (data.dtypes == np.float64).all():
            return replace(self, data=table.to_user(), table=table)
        data = data.copy()
        for j in np.flatnonzero(self.delays):
            column = data.iloc[:, j]
            data.isetitem(
                j, (column.astype(float) if column.dtype == bool else column).mask(late[:, j])
            )
        return replace(self, data=data, table=table)


@dataclass(frozen=True)
class Rows:
    X: Columns
    y: Columns | None
    calendar: Calendar
    positions: Ints
    labelled: bool  # whether the calendar comes from labels

    @classmethod
    def of(cls, X: Columns, y: Columns | None) -> "Rows":
        y = y and y.take(matching_rows(X.table, y.table))
        index = shared_index(X.table, (y or X).table)
        calendar, positions = Calendar.of(index, len(X.table))
        order = np.argsort(positions)
        return cls(
            X.take(order), y and y.take(order), calendar, positions[order], index is not None
        )

    def up_to(self, origin: int, first: int = 0) -> "Rows":
        """What is published at an origin, from row ``first`` on."""
        rows = slice(first, int(np.searchsorted(self.positions, origin, side="right")))
        age = origin - self.positions[rows]
        X, y = (part and part.take(rows).published(age) for part in (self.X, self.y))
        return replace(self, X=X or self.X, y=y, positions=self.positions[rows])

    def after(self, origin: int, steps: int) -> Floats:
        """X in the periods after an origin, but for the series that are published with a delay."""
        rows = slice(*np.searchsorted(self.positions, [origin + 1, origin + 1 + steps]))
        values = np.full((steps, len(self.X.delays)), np.nan)
        values[self.positions[rows] - origin - 1] = self.X.table.values[rows]
        return np.where(self.X.delays > 0, np.nan, values)

    def known(
        self, origin: int, after: Ints, fresh: bool = False, delay: int | None = None
    ) -> Known:
        calendar = self.calendar if self.labelled else None
        y = None if self.y is None else self.y.table
        return Known(self.X.data, y, calendar, self.positions, origin, after, fresh, delay)
