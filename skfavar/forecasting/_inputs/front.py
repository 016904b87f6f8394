"""What a forecaster learns from the steps in front of it, which hand it bare numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._common.callers import pipelines_in_progress
from ..._common.frames import as_pandas
from ..._common.pipelines import is_causal, is_ours, parts
from ..._common.table import Data, Table, numbers_in, take_rows
from ..._common.warn import gather_warnings
from ..._core.arrays import Floats, Ints
from ...factors._base import Record, record_of
from .account import Account
from .links import copies_of

_EVIDENCE = 12


def _records(steps: list[Any]) -> list[Record]:
    return [record for step in steps for part in parts(step) if (record := record_of(part))]


@dataclass(frozen=True)
class Front:
    """Fitted transformers, and the rows that they turned into the forecaster's input."""

    steps: list[Any]
    X: Data

    @classmethod
    def in_progress(cls) -> "Front | None":
        """Of the pipelines that are calling the forecaster, as far out as an extractor."""
        steps: list[Any] = []
        for outer, X in pipelines_in_progress():
            steps = outer + steps
            if _records(outer):
                return cls(steps, X)
        return None

    def errors(self, given: Table, rows: Ints) -> Floats | None:
        """In some rows of the forecaster's input, the errors that gaps in the panel cause."""
        if not (len(rows) and any(record.errors for record in _records(self.steps))):
            return None
        X = as_pandas(self.X)
        X = X.to_frame() if isinstance(X, pd.Series) else X
        X = X if isinstance(X, pd.DataFrame | np.ndarray) else numbers_in(X).values
        if len(X) != len(given):
            return None
        alone = len(self.steps) == 1 and is_ours(self.steps[0])  # then nothing else makes gaps
        if alone and not pd.isna((X if isinstance(X, np.ndarray) else X.to_numpy())[rows]).any():
            return None
        part = slice(0, len(X))
        if all(map(is_causal, self.steps)):  # then a few rows more show what becomes of each column
            part = slice(max(int(rows.min()) - _EVIDENCE, 0), int(rows.max()) + 1)
        X, rows = take_rows(X, part), rows - part.start
        errors = np.zeros(given.values.shape)
        with gather_warnings():  # the steps have given them already
            found = Account(self.steps, X, rows).output.errors
        if found.shape != errors[part].shape:
            return None
        errors[part] = found
        return errors

    def aggregations(self, y: Table) -> tuple[str | None, ...]:
        """For each target, how an extractor was told that it aggregates its months."""
        if not any(record.aggregation.kinds for record in _records(self.steps)):
            return ()
        if np.shape(self.X)[0] != len(y):
            return ()
        account = Account(self.steps, self.X, slice(0))
        panel, kinds = account.panel, account.aggregation.kinds

        def is_target(series: int, j: int) -> bool:
            if (
                y.index is not None
                and panel.index is not None
                and panel.columns[series] == y.columns[j]
            ):
                return True
            return bool(copies_of(y.values[:, j], panel.values[:, [series]]))

        return tuple(
            next((kind for series, kind in kinds.items() if is_target(series, j)), None)
            for j in range(len(y.columns))
        )
