"""What every extractor shares."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._common.estimator import Estimator
from .._common.names import listing
from .._common.table import Data, Table, as_table
from .._common.warn import warn
from .._core.arrays import Floats, Ints, Mask
from .._core.counting.bai_ng import choose_n_factors, residual_variances
from .._core.panel.aggregation import Aggregation
from .._core.panel.loadings import Loadings
from .._core.pca.components import Scaling
from ..exceptions import SampleTooShortError, SelectionWarning


@dataclass(frozen=True)
class Record:
    """What a fitted extractor tells the models that are built on it."""

    copies: Ints  # the input column that each output is; -1 for a latent factor
    settled: Ints | None  # the inputs whose share in the latent factors is fixed; None for any
    aggregation: Aggregation  # of the input columns
    training: Table | None  # the input of ``fit``
    # From the gaps of some input rows to each output's error, relative to its spread. None if
    # the extractor weighs sparse rows against their past itself.
    errors: Callable[[Mask], Floats] | None
    members: list[Ints]  # the inputs that each latent factor is made of


def record_of(step: Any) -> Record | None:
    """None for any transformer but an extractor."""
    return step.__skfavar_record__() if isinstance(step, FactorTransformer) else None


class FactorTransformer(TransformerMixin, Estimator, ABC):
    # Set by ``fit``
    _latent: list[str]
    _observed: Ints
    _scaling: Scaling
    _aggregation: Aggregation
    _training_panel: Table | None = None  # none in a pickle of format 1
    _passed: Ints = np.zeros(0, dtype=int)
    _members: list[Ints] | None = None  # of each latent factor, if not all the usable series

    @abstractmethod
    def __skfavar_record__(self) -> Record: ...

    def _recorded(self, settled: Ints | None, errors: Callable[[Mask], Floats] | None) -> Record:
        copies = np.concatenate([np.full(self.n_factors_, -1), self._observed, self._passed])
        members = self._members or [np.flatnonzero(self._scaling.usable)] * self.n_factors_
        return Record(copies, settled, self._aggregation, self._training_panel, errors, members)

    @property
    def _outputs(self) -> pd.Index:
        return (
            pd.Index(self.get_feature_names_out()) if len(self._passed) else self.loadings_.columns
        )

    def _output(self, F: Floats, X: Floats, index: pd.Index | None) -> Data:
        """The factors, and the columns of X that pass through."""
        return Table(np.hstack([F, X[:, self._passed]]), self._outputs, index).to_user()

    def _describe(self, loadings: Loadings) -> None:
        """Publish loadings that are in the units of the data."""
        names = pd.Index(self.get_feature_names_out())
        if names.has_duplicates:
            raise ValueError(
                f"Two output columns would be named {listing(names[names.duplicated()])}. Rename "
                "the series or the group."
            )
        usable, scale = self._scaling.usable, self._scaling.scale
        units = np.concatenate([np.ones(len(self._latent)), scale[self._observed]])
        standardized = np.where(usable[:, None], loadings.coef * units / scale[:, None], 0.0)
        self._loadings, self.n_factors_ = loadings, len(self._latent)
        self.loadings_ = pd.DataFrame(standardized, self._columns, names[: len(units)])
        self.r2_ = pd.Series(np.where(usable, loadings.r2, 0.0), self._columns, name="r2")

    def inverse_transform(self, X: Data) -> Data:
        """The common component of every series, in its own units, given the factors X.

        Parameters
        ----------
        X : DataFrame or array of shape (n_periods, n_outputs)
            Like the result of ``transform``. Named columns may come in any order.

        Returns
        -------
        DataFrame or array of shape (n_periods, n_series)
            A frame if X is one, with its index.

        Examples
        --------
        >>> import skfavar as sf
        >>> X = sf.make_macro_panel(120, random_state=0).X
        >>> model = sf.PrincipalFactors(3).fit(X)
        >>> model.inverse_transform(model.transform(X)).shape
        (119, 60)
        """
        check_is_fitted(self)
        table, names = as_table(X), self._outputs
        named = table.index is not None and not isinstance(table.columns, pd.RangeIndex)
        if len(table.columns) != len(names) or (named and set(table.columns) != set(names)):
            raise ValueError(
                f"X must have the columns {listing(names)}; it has {listing(table.columns)}."
            )
        F = table.values[:, table.columns.get_indexer(names)] if named else table.values
        k = len(self.loadings_.columns)
        common = self._aggregation.apply(self._loadings.common(F[:, :k]))
        common[:, self._passed] = F[:, k:]
        return Table(common, self._columns, table.index).to_user()

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The names of the output columns.

        Parameters
        ----------
        input_features : sequence of str, optional
            Names of the input columns. They must equal ``feature_names_in_``, if there is one.

        Returns
        -------
        ndarray of str, of shape (n_outputs,)
            The latent factors, then the observed series, then those that pass through.
        """
        check_is_fitted(self)
        known = hasattr(self, "feature_names_in_")
        names = [str(c) if self._labelled or known else f"x{c}" for c in self._columns]
        if input_features is not None:
            if known and list(input_features) != names:
                raise ValueError("input_features is not equal to feature_names_in_.")
            if len(input_features) != len(names):
                raise ValueError(
                    f"input_features should have length equal to number of features "
                    f"({len(names)}), got {len(input_features)}."
                )
            names = list(input_features)
        copies = (names[j] for j in (*self._observed, *self._passed))
        return np.array([*self._latent, *copies], dtype=object)

    def summary(self) -> pd.DataFrame:
        """The loadings and R² of each series.

        Returns
        -------
        DataFrame of shape (n_series, n_outputs + 1)
            ``loadings_``, and a column ``r2``.
        """
        check_is_fitted(self)
        return self.loadings_.assign(r2=self.r2_)

    def __str__(self) -> str:
        if not hasattr(self, "r2_"):
            return repr(self)
        r2 = np.delete(self.r2_.to_numpy(), self._passed)
        return (
            f"{type(self).__name__}: {', '.join(self.loadings_.columns)} from "
            f"{len(r2)} series, mean R2 {r2.mean():.3f}"
        )

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def check_room(n_factors: int, Z: Floats, where: str, n_observed: int = 0) -> None:
    """Refuse more factors than the series or the rows of Z can hold."""
    n_rows, n_series = int((~np.isnan(Z).all(axis=1)).sum()), Z.shape[1] - n_observed
    besides = " besides the observed ones" if n_observed else ""
    if n_factors > n_series:
        raise ValueError(
            f"n_factors={n_factors} needs as many series, but {where} has {n_series} usable"
            f"{besides} (n_features = {Z.shape[1]}). Lower n_factors."
        )
    if n_factors + n_observed >= n_rows:
        raise SampleTooShortError(
            f"n_factors={n_factors} needs more than {n_factors + n_observed} rows, but {where} "
            f"has {n_rows} with values. Lower n_factors."
        )


def warn_of_cap(criterion: str, count: int, max_factors: int, where: str) -> None:
    remedy = "Raise max_factors, or choose" if count == max_factors else "Add series, or choose"
    warn(
        f"The criterion {criterion!r} is still falling at {count} factors, the most that it may "
        f"choose for {where}, so that cap made the choice. {remedy} the number yourself.",
        SelectionWarning,
    )


def count_factors(Z: Floats, criterion: str, max_factors: int, room: int, where: str) -> int:
    """The choice of a criterion of Bai and Ng (2002), in a panel that has ``room`` for so many."""
    count, capped = choose_n_factors(Z, criterion, residual_variances(Z, min(max_factors, room)))
    if capped:
        warn_of_cap(criterion, count, max_factors, where)
    return count


def numbered(group: str | None, n: int) -> list[str]:
    """F1, F2, ...; or the group's name, numbered if it has several factors."""
    if group is not None and n == 1:
        return [group]
    return [f"{'F' if group is None else group}{j + 1}" for j in range(n)]
