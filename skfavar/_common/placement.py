"""Where further rows lie beside a training sample, and the rows of y beside those of X."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from .._core.arrays import Floats, Ints, Mask
from ..exceptions import AmbiguousDatesWarning
from .calendar import Calendar, as_dates, is_default, time_index
from .callers import current_fold
from .table import Table
from .warn import warn

_ROWS_COMPARED = 10

# How rows came by their positions: from evidence; by the rule that undated rows follow the sample;
# or by that rule although they are known to come from before its end.
Basis = Literal["known", "assumed", "shuffled"]


class Placement(NamedTuple):
    positions: Ints  # counted from the first training period
    basis: Basis = "known"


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

    def _recurs(self, run: Floats) -> bool:
        """Whether the training sample has a run of rows in several places, as a dummy does."""
        starts = np.arange(len(self.X) - len(run) + 1)
        for i, row in enumerate(run):
            starts = starts[(self.same_as_training(row, starts + i) | np.isnan(row)).all(axis=1)]
            if len(starts) < 2:
                return False
        return True

    def _repeats_training(self, X: Floats, positions: Ints) -> bool | None:
        """Whether rows repeat the training rows at some positions; None if they might by chance.

        Later rows may be revised, if the first few are telling.
        """
        same, unseen = self.same_as_training(X, positions), np.isnan(X + self.X[positions])
        agree = np.atleast_1d(
            (same if unseen[:_ROWS_COMPARED].all() else same | unseen).all(axis=1)
        )
        if not agree.all():
            return bool(agree[:_ROWS_COMPARED].all()) and not self._recurs(X[:_ROWS_COMPARED])
        return None if 0 < len(X) < len(self.rows) and self._recurs(X) else True

    def _in_fold(self, n_rows: int) -> Placement | None:
        """Cross-validation knows where undated rows come from."""
        fold = current_fold()
        if fold is None or (len(fold.train), len(fold.test)) != (len(self.rows), n_rows):
            return None
        if (np.diff(np.concatenate(fold)) <= 0).any():
            return Placement(self.end + 1 + np.arange(n_rows), "shuffled")
        whole = (np.diff(fold.train) == 1).all()
        return Placement(self.end + fold.test - fold.train[-1], "known" if whole else "assumed")

    def place(self, X: Table, after: Ints | None = None) -> Placement:
        """``after`` says, for rows that labels do not place, how long after the sample they lie."""
        index: Any = time_index(X.index)
        alike = index is not None and self.calendar.takes(index)
        counted = alike and is_default(index)
        continues = alike and after is None and index.min() == self.end + 1
        placed = self.labelled or not is_default(self.calendar.index)
        if alike and not counted and (placed or continues):
            return Placement(self.calendar.locate(index))
        if after is not None:
            return Placement(self.end + after)
        doubtful = False
        if counted and self.labels_from_x and self.calendar.step == 1:
            # Labels 0, 1, ... count if they lead up to the training labels or agree with them.
            positions = self.calendar.locate(index)
            shared = np.isin(positions, self.rows)
            if positions[-1] >= -1:
                repeats = self._repeats_training(X.values[shared], positions[shared])
                if repeats:
                    return Placement(positions)
                doubtful = repeats is None
        relative, n = Calendar.of(index, len(X))[1], min(len(X), len(self.rows))
        repeats = self._repeats_training(X.values[np.argsort(relative)][:n], self.rows[:n])
        if repeats:
            if not np.array_equal(relative, np.arange(len(X))):
                return Placement(relative)
            return Placement(np.concatenate([self.rows[:n], self.end + 1 + np.arange(len(X) - n)]))
        if (in_fold := self._in_fold(len(X))) is not None:
            return in_fold
        # Columns that never vary are a placeholder for the periods to come.
        if doubtful or (repeats is None and (self.X[self.rows[0]] != self.X[self.rows]).any()):
            warn(
                "These undated rows equal the first training rows, but so do others, so skfavar "
                "cannot tell whether they are those. They are taken to follow the sample. Give the "
                "rows dates, or pass the training rows before them.",
                AmbiguousDatesWarning,
            )
        return Placement(self.end + 1 + relative, "assumed")


def matching_rows(X: Table, y: Table) -> Ints:
    """For each row of X, the row of y with its date, if y has the same dates in another order."""
    of_x, of_y, rows = time_index(X.index), time_index(y.index), np.arange(len(y))
    if of_x is None or of_y is None or len(X) != len(y) or of_x.equals(of_y):
        return rows
    if (as_dates(of_x) is None) != (as_dates(of_y) is None):
        return rows
    # Labels 0, 1, ... may only count the rows, so they match nothing but their own permutations.
    if (is_default(of_x) or is_default(of_y)) and not of_x.sort_values().equals(of_y.sort_values()):
        return rows
    calendar, positions = Calendar.of(of_x, len(X))
    found = pd.Index(calendar.locate(of_y)).get_indexer(positions)
    return rows if (found < 0).any() else found


def shared_index(X: Table, y: Table) -> pd.Index | None:
    """The labels of rows that X and y have in common, from whichever carries them."""
    if len(X) != len(y):
        raise ValueError(
            f"X has {len(X)} rows and y has {len(y)}: inconsistent numbers of samples. Pass the "
            "same periods of both; y is never shifted."
        )
    of_x, of_y = time_index(X.index), time_index(y.index)
    if of_x is None or of_y is None or is_default(of_x) or is_default(of_y):
        return of_y if is_default(of_x) and of_y is not None else of_x
    if not of_x.equals(of_y):
        calendar, positions = Calendar.of(of_x, len(X))
        differs = calendar.locate(of_y) != positions
        if differs.any():
            row = int(differs.argmax())
            raise ValueError(
                f"X and y must cover the same periods in the same order, but row {row} is "
                f"{X.row_name(row)} in X and {y.row_name(row)} in y. Do not shift y: set horizon."
            )
    return of_x
