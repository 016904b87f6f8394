"""What the two-step extractors share."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._common.estimator import all_or_nothing
from .._common.names import listing, locate
from .._common.pipelines import LinearRefit, Refittable, is_ours
from .._common.table import Data, Table
from .._common.warn import warn
from .._core.arrays import Floats, Ints, Mask
from .._core.errors import RankError, TooFewRowsError
from .._core.panel.aggregation import MEMORY
from .._core.panel.loadings import fit_loadings, fit_mixed_loadings
from .._core.pca.components import standardize
from .._core.pca.extraction import Fit, Recipe
from .._core.pca.mixed_frequency import FittedMixed, Mixed
from .._core.pca.sparse_rows import sparse_errors
from .._core.threads import one_thread
from ..exceptions import CollinearityError, ConvergenceWarning, SampleTooShortError
from ._base import FactorTransformer, Record
from ._panel import TrainingPanel, blanked
from ._quarterly import check_quarter_ends, require_consecutive


@dataclass(frozen=True)
class _Refit(LinearRefit):
    """``fit_transform`` on arrays, with the choices of the first fit kept."""

    recipe: Recipe
    usable: Mask
    observed: Ints
    passed: tuple[int, ...] = ()

    def __call__(self, X: Floats) -> Floats:
        Z = standardize(X if self.usable.all() else X[:, self.usable])[0]
        return np.hstack([self.recipe.fit(Z)[1], X[:, [*self.observed, *self.passed]]])

    def linear(self, covariance: Floats) -> Floats:
        inverse = 1 / np.sqrt(covariance.diagonal())
        latent = self.recipe.linear(covariance * inverse * inverse[:, None]) * inverse[:, None]
        observed = np.arange(len(covariance))[:, None] == self.observed
        return np.concatenate([latent, observed], axis=1)


class RowExtractor(FactorTransformer):
    """Standardise, take the factors of each row from that row, and label them."""

    observed: Any

    @abstractmethod
    def _fit(self, panel: TrainingPanel, table: Table, y: Data) -> None:
        """Check the arguments, estimate, and name the latent factors."""

    @abstractmethod
    def _scores(self, Z: Floats) -> Floats:
        """The latent factors of rows of the usable series, standardised."""

    def _two_sided(self, Z: Floats) -> Floats:
        return self._scores(Z)

    @property
    @abstractmethod
    def _settles_rotation(self) -> bool:
        """Whether an assumption fixes how much of the observed series the factors contain."""

    def __skfavar_record__(self) -> Record:
        """Groups say what the factors are. Other assumptions speak only of the series they name."""
        if not self._settles_rotation:
            return self._recorded(self._observed[:0], self._errors)
        if getattr(self, "groups", None) is not None:
            return self._recorded(None, self._errors)
        slow = locate(getattr(self, "slow", None), self._columns, "slow")
        return self._recorded(np.union1d(self._observed, slow), self._errors)

    def fit(self, X: Data, y: Any = None) -> Self:
        """Learn the factors.

        Parameters
        ----------
        X : DataFrame or array of shape (n_periods, n_series)
            NaN is a gap.
        y : Series, DataFrame or array, optional
            Ignored, except that an :class:`Extractor` passes it to ``fit_arrays``.

        Returns
        -------
        self
        """
        with all_or_nothing(self):
            table = self._read(X, reset=True)
            with one_thread(table.values.size):
                panel = TrainingPanel.of(
                    table,
                    self.observed,
                    getattr(self, "quarterly", None),
                    getattr(self, "passthrough", None),
                )
                self._aggregation, self._passed = panel.aggregation, panel.passed
                if panel.aggregation:
                    require_consecutive(table)
                self._scaling = panel.scaling
                self._observed = np.flatnonzero(panel.scaling.usable)[panel.observed]
                self._fit(panel, table, y)
                F = self._factors(table.values)
                self._training_factors = F
                self._training_panel = table.with_values(table.values.copy())
                self._describe(
                    fit_mixed_loadings(blanked(table.values, panel.passed), F, panel.aggregation)
                )
        return self

    def fit_transform(self, X: Data, y: Any = None, **fit_params: Any) -> Data:
        """``fit(X, y).transform(X)``.

        Parameters
        ----------
        X : DataFrame or array of shape (n_periods, n_series)
            NaN is a gap.
        y : Series, DataFrame or array, optional
            As for ``fit``.
        **fit_params : dict
            Passed to the ``fit`` of a subclass that takes any.

        Returns
        -------
        DataFrame or array of shape (n_periods, n_outputs)
            A frame if X is one, with its index. Observed series keep their units.
        """
        self.fit(X, *(() if y is None else (y,)), **fit_params)
        if not is_ours(self) or self._training_panel is None:
            return self.transform(X)
        table = self._training_panel
        return self._output(self._training_factors, table.values, table.index)

    def _factors(self, X: Floats) -> Floats:
        Z = self._scaling.apply(X)[:, self._scaling.usable]
        return np.hstack([self._scores(Z), X[:, self._observed]])

    def _errors(self, gaps: Mask) -> Floats:
        """The relative error (n, n_outputs) of the output of rows that have these gaps."""
        errors, usable = np.zeros((len(gaps), len(self._outputs))), self._scaling.usable
        if self._training_panel is not None and gaps.any():
            Z = self._scaling.apply(self._training_panel.values)[:, usable]
            with one_thread():
                errors[:, : self.n_factors_] = sparse_errors(self._scores, Z, gaps[:, usable])
        return errors

    def transform(self, X: Data) -> Data:
        """The latent factors, then the observed series, each row from that row of X alone.

        A factor is NaN in a row where none of its series has a value. A forecaster later in the
        same pipeline also passes over one that comes from too few series at the ragged edge.

        Parameters
        ----------
        X : DataFrame or array of shape (n_periods, n_series)
            With the columns that ``fit`` had.

        Returns
        -------
        DataFrame or array of shape (n_periods, n_outputs)
            A frame if X is one, with its index. Observed series keep their units.
        """
        check_is_fitted(self)
        table = self._read(X)
        with one_thread(table.values.size):
            return self._output(self._factors(table.values), table.values, table.index)

    def impute(self, X: Data, monthly: bool = False) -> Data:
        """X with every gap replaced by the common component (Stock and Watson 2002).

        There are no dynamics, so a wholly missing row gets the mean of each series.

        Parameters
        ----------
        X : DataFrame or array of shape (n_periods, n_series)
            With the columns that ``fit`` had.
        monthly : bool, default=False
            By default a quarterly series has in each row the aggregate of the months up to it.
            With ``monthly`` it has the monthly values, which aggregate to the published ones.

        Returns
        -------
        DataFrame or array
            Labelled like X, and in its units.

        Examples
        --------
        >>> import skfavar as sf
        >>> X = sf.make_macro_panel(120, random_state=0).X
        >>> X.iloc[-1, :5] = float("nan")
        >>> int(sf.PrincipalFactors(3).fit(X).impute(X).isna().sum().sum())
        0
        """
        check_is_fitted(self)
        table = self._read(X)
        if self._aggregation:
            require_consecutive(table)
            check_quarter_ends(table, self._aggregation)
        lead = MEMORY if self._aggregation else 0
        values = np.pad(table.values, ((lead, 0), (0, 0)), constant_values=np.nan)
        scaling = self._scaling
        with one_thread(values.size):
            Z = scaling.apply(values)[:, scaling.usable]
            latent = np.nan_to_num(self._two_sided(Z))
            observed = values[:, self._observed]
            if np.isnan(observed).any():
                F = self._training_factors
                stand_in = fit_loadings(F[:, self.n_factors_ :], F[:, : self.n_factors_])
                observed = np.where(np.isnan(observed), stand_in.common(latent), observed)
            common = self._loadings.common(np.hstack([latent, observed]))
        Y = self._aggregation.reconcile(common, values)
        Y = Y if monthly else np.where(np.isnan(values), self._aggregation.apply(Y), values)
        Y[:, self._passed] = values[:, self._passed]
        return table.with_values(Y[lead:]).to_user()


class TwoStepExtractor(RowExtractor, Refittable):
    """An extractor that runs a recipe, which a bootstrap runs again on arrays."""

    @abstractmethod
    def _plan(self, panel: TrainingPanel) -> tuple[Recipe, list[str]]:
        """Check the arguments; return the recipe and the names of its factors."""

    def _monthly_only(self) -> bool:
        return False

    def _note_members(self, panel: TrainingPanel, members: list[Ints], rotated: bool) -> None:
        """The series of each factor, among the usable ones. A rotation adds the observed ones."""
        usable, shared = (
            np.flatnonzero(panel.scaling.usable),
            panel.observed[: None if rotated else 0],
        )
        self._members = [usable[np.append(own, shared)] for own in members]

    def _record(self, fit: Fit) -> None:
        """Keep what is particular to one method."""

    def __skfavar_refit__(self) -> Callable[[Floats], Floats]:
        return self._array_refit

    def _fit(self, panel: TrainingPanel, table: Table, y: Data) -> None:
        observed = panel.names[panel.observed]
        try:
            recipe, self._latent = self._plan(panel)
            if mixed := panel.aggregation.among(panel.scaling.usable):
                beside = panel.observed if self._settles_rotation else panel.observed[:0]
                recipe = Mixed(recipe, mixed, beside, not self._monthly_only())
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
        self._array_refit = _Refit(
            recipe.after(self._fitted), panel.scaling.usable, self._observed, tuple(panel.passed)
        )
        self.converged_ = bool(self._fitted.converged)
        self._record(self._fitted)
        if not self.converged_:
            warn(
                f"{type(self).__name__} did not converge. Raise max_iter, or use fewer factors or "
                "series with shorter gaps.",
                ConvergenceWarning,
            )

    def _scores(self, Z: Floats) -> Floats:
        return self._fitted.scores(Z)

    def _two_sided(self, Z: Floats) -> Floats:
        fit = self._fitted
        return fit.two_sided(Z) if isinstance(fit, FittedMixed) else fit.scores(Z)
