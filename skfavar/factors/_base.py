"""What the two-step extractors share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._common.fitting import all_or_nothing
from .._common.names import listing
from .._common.table import Data, Table, as_table, read_features
from .._common.warn import warn
from .._core.arrays import Floats, Ints, Mask
from .._core.components import standardize
from .._core.errors import RankError, TooFewRowsError
from .._core.extraction import Fit, Recipe
from .._core.loadings import fit_loadings
from .._core.threads import one_thread
from ..exceptions import CollinearityError, ConvergenceWarning, SampleTooShortError
from ._panel import TrainingPanel


@dataclass(frozen=True)
class _Refit:
    """``fit_transform`` on arrays, with the choices of the first fit kept."""

    recipe: Recipe
    usable: Mask
    observed: Ints

    def __call__(self, X: Floats) -> Floats:
        Z = standardize(X if self.usable.all() else X[:, self.usable])[0]
        return np.hstack([self.recipe.fit(Z)[1], X[:, self.observed]])

    def linear(self, covariance: Floats) -> Floats:
        """Weights that turn a complete, centred panel into the centred output."""
        inverse = 1 / np.sqrt(covariance.diagonal())
        latent = self.recipe.linear(covariance * inverse * inverse[:, None]) * inverse[:, None]
        observed = np.arange(len(covariance))[:, None] == self.observed
        return np.concatenate([latent, observed], axis=1)


class Extractor(TransformerMixin, BaseEstimator, ABC):
    """Standardise, run a recipe, and label the factors."""

    observed: Any

    @abstractmethod
    def _plan(self, panel: TrainingPanel) -> tuple[Recipe, list[str]]:
        """Check the arguments; return the recipe and the names of its factors."""

    @property
    @abstractmethod
    def _settles_rotation(self) -> bool:
        """Whether an assumption fixes how much of the observed series the factors contain."""

    def _record(self, fit: Fit) -> None:
        """Keep what is particular to one method."""

    def fit(self, X: Data, y: Any = None) -> Self:
        """Learn the factors of X, of shape (n_periods, n_series). ``y`` is ignored."""
        with all_or_nothing(self):
            table = read_features(self, X, reset=True)
            with one_thread(table.values.size):
                panel = TrainingPanel.of(table, self.observed)
                self._fit(panel)
                self._describe(table)
        return self

    def _fit(self, panel: TrainingPanel) -> None:
        observed = panel.names[panel.observed]
        try:
            recipe, self._latent = self._plan(panel)
            self._fitted = recipe.fit(panel.Z)[0]
        except TooFewRowsError as error:
            raise SampleTooShortError(
                f"Separating the factors from {listing(observed)} has {error}. Use fewer factors."
            ) from None
        except RankError:
            besides = f" besides {listing(observed)}" if len(observed) else ""
            raise CollinearityError(
                f"The series do not span the factors asked for{besides}: some are linear "
                "combinations of others. Lower n_factors, or remove the repeated series."
            ) from None
        self._scaling = panel.scaling
        self._observed = np.flatnonzero(panel.scaling.usable)[panel.observed]
        self._array_refit = _Refit(recipe.after(self._fitted), panel.scaling.usable, self._observed)
        self.n_factors_ = len(self._latent)
        self.converged_ = bool(self._fitted.converged)
        self._record(self._fitted)
        if not self.converged_:
            warn(
                f"{type(self).__name__} did not converge. Raise max_iter, or use fewer factors or "
                "series with shorter gaps.",
                ConvergenceWarning,
            )

    def _describe(self, table: Table) -> None:
        names = pd.Index(self.get_feature_names_out())
        if names.has_duplicates:
            raise ValueError(
                f"Two output columns would be named {listing(names[names.duplicated()])}. Rename "
                "the series or the group."
            )
        usable, scale = self._scaling.usable, self._scaling.scale
        self._loadings = fit = fit_loadings(table.values, self._factors(table.values))
        units = np.concatenate([np.ones(self.n_factors_), scale[self._observed]])
        loadings = np.where(usable[:, None], fit.coef * units / scale[:, None], 0.0)
        self.loadings_ = pd.DataFrame(loadings, table.columns, names)
        self.r2_ = pd.Series(np.where(usable, fit.r2, 0.0), table.columns, name="r2")

    def _factors(self, X: Floats) -> Floats:
        Z = self._scaling.apply(X)[:, self._scaling.usable]
        return np.hstack([self._fitted.scores(Z), X[:, self._observed]])

    def transform(self, X: Data) -> Data:
        """The latent factors, then the observed series, each row from that row of X alone.

        A factor is NaN in a row where none of its series has a value.
        """
        check_is_fitted(self)
        table = read_features(self, X, reset=False)
        with one_thread(table.values.size):
            return Table(self._factors(table.values), self.loadings_.columns, table.index).to_user()

    def inverse_transform(self, X: Data) -> Data:
        """The common component of every series, in its own units, given the factors X."""
        check_is_fitted(self)
        table, names = as_table(X), self.loadings_.columns
        named = table.index is not None and not isinstance(table.columns, pd.RangeIndex)
        if len(table.columns) != len(names) or (named and set(table.columns) != set(names)):
            raise ValueError(
                f"X must have the columns {listing(names)}; it has {listing(table.columns)}."
            )
        F = table.values[:, table.columns.get_indexer(names)] if named else table.values
        return Table(self._loadings.common(F), self._columns, table.index).to_user()

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The names of the output columns."""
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
        return np.array([*self._latent, *(names[j] for j in self._observed)], dtype=object)

    def summary(self) -> pd.DataFrame:
        """The loadings and R² of each series."""
        check_is_fitted(self)
        return self.loadings_.assign(r2=self.r2_)

    def __str__(self) -> str:
        if not hasattr(self, "r2_"):
            return repr(self)
        return (
            f"{type(self).__name__}: {', '.join(self.loadings_.columns)} from "
            f"{len(self.r2_)} series, mean R2 {self.r2_.mean():.3f}"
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


def numbered(group: str | None, n: int) -> list[str]:
    """F1, F2, ...; or the group's name, numbered if it has several factors."""
    if group is not None and n == 1:
        return [group]
    return [f"{'F' if group is None else group}{j + 1}" for j in range(n)]
