"""Where further rows lie beside a training sample."""

from dataclasses import dataclass

import numpy as np

from .._core.arrays import Floats, Ints, Mask
from .calendar import Calendar, is_dated, is_default, time_index
from .table import Table

_ROWS_COMPARED = 10


@dataclass(frozen=True)
class TrainingRows:
    """Rows are placed by their dates, or by integer labels that continue the training labels.

    Undated rows that begin with the training rows are in-sample; others follow the sample.
    """

    calendar: Calendar
    rows: Ints  # the position of each training row
    X: Floats  # (n_periods, n_columns), as given
    labelled: bool  # the data were pandas objects
    labels_from_x: bool  # X itself carried the row labels

    @property
    def end(self) -> int:
        return len(self.X) - 1

    def same_as_training(self, X: Floats, positions: Ints) -> Mask:
        """Cell by cell, allowing for the rounding between ``fit_transform`` and ``transform``."""
        known = self.X[positions]
        size = np.fmax.reduce(np.abs(self.X), axis=0)
        return (np.abs(X - known) <= 1e-9 * size) | (np.isnan(X) & np.isnan(known))

    def _repeats_training(self, X: Floats, positions: Ints) -> bool:
        """Whether rows repeat the training rows at some positions; the first few decide."""
        X, positions = X[:_ROWS_COMPARED], positions[:_ROWS_COMPARED]
        unseen = np.isnan(X + self.X[positions])
        if unseen.all():
            return bool(self.same_as_training(X, positions).all())
        return bool((self.same_as_training(X, positions) | unseen).all())

    def place(self, X: Table) -> Ints:
        """The position of each row of X, counted from the first training period."""
        index = time_index(X.index)
        if index is not None and is_dated(index) == self.calendar.dated:
            if not is_default(index) and (self.labelled or index.min() == self.end + 1):
                return self.calendar.locate(index)
            if is_default(index) and self.labels_from_x and self.calendar.step == 1:
                # Labels 0, 1, ... count if they lead up to the training labels or agree with them.
                positions = self.calendar.locate(index)
                shared = np.isin(positions, self.rows)
                if positions[-1] >= -1 and self._repeats_training(
                    X.values[shared], positions[shared]
                ):
                    return positions
        relative = Calendar.of(index, len(X))[1]
        n = min(len(X), len(self.rows))
        # A shorter run of constant rows, such as a placeholder, is no evidence either way.
        telling = n == len(self.rows) or bool((self.X[self.rows[0]] != self.X[self.rows]).any())
        if not (telling and self._repeats_training(X.values[np.argsort(relative)], self.rows[:n])):
            return self.end + 1 + relative
        if not np.array_equal(relative, np.arange(len(X))):
            return relative
        return np.concatenate([self.rows[:n], self.end + 1 + np.arange(len(X) - n)])
