"""What every estimator of the library shares."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from inspect import signature
from typing import Any

import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from .frames import as_pandas
from .names import listing
from .table import Data, Table, as_table


@lru_cache(maxsize=256)
def _defaults(cls: type) -> dict[str, Any]:
    """Of the arguments of a class and of its bases."""
    return {
        name: parameter.default
        for base in reversed(cls.__mro__)
        if "__init__" in vars(base)
        for name, parameter in signature(vars(base)["__init__"]).parameters.items()
        if parameter.default is not parameter.empty
    }


class Estimator(BaseEstimator):
    # Set by ``_read``
    _columns: pd.Index
    _labelled: bool
    _row_labels: pd.Index | None = None

    def _read(self, X: Data, reset: bool = False) -> Table:
        """``as_table``, with a record of the columns and rows that ``fit`` saw."""
        X = as_pandas(X)
        X = X.to_frame() if isinstance(X, pd.Series) else X
        table = as_table(X)
        named = isinstance(X, pd.DataFrame) or hasattr(X, "columns")
        validate_data(self, X if named else table.values, skip_check_array=True, reset=reset)
        if reset:
            if table.index is None and hasattr(self, "feature_names_in_"):  # another frame type
                table = replace(table, columns=pd.Index(self.feature_names_in_))
            self._columns, self._labelled = table.columns, table.index is not None
            self._row_labels = table.index
        elif self._labelled and table.index is not None and not table.columns.equals(self._columns):
            raise ValueError(
                f"X has the columns {listing(table.columns)}, but fit saw "
                f"{listing(self._columns)}. Pass the same columns in the same order."
            )
        return table

    def __skfavar_rows__(self) -> pd.Index | None:
        """The labels of the training rows, where they are known."""
        return self._row_labels

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An argument that is newer than a pickle takes its default, which changes nothing."""
        cls: type = type(self)
        super().__setstate__(_defaults(cls) | state)


@contextmanager
def all_or_nothing(estimator: Any) -> Iterator[None]:
    """Leave the estimator as it was if the fit fails or is interrupted."""
    before = dict(vars(estimator))
    try:
        yield
    except BaseException:
        vars(estimator).clear()
        vars(estimator).update(before)
        raise
