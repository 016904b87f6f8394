"""What the likelihood-based extractors share: a state-space model of the panel."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._common.arguments import check_integer
from ..._common.calendar import Calendar, on_grid
from ..._common.estimator import all_or_nothing
from ..._common.names import listing
from ..._common.placement import TrainingRows
from ..._common.table import Data, Table
from ..._core.arrays import Floats, Ints, Mask
from ..._core.dfm.anchors import choose_anchors
from ..._core.dfm.estimation import AnchorError, Estimates, MaximumLikelihood, Structure
from ..._core.dfm.filtering import filtered_factors
from ..._core.dfm.parameters import Parameters, Specification
from ..._core.dfm.units import Units
from ..._core.errors import NonStationaryError, RankError
from ..._core.limits import check_memory
from ..._core.panel.aggregation import Aggregation
from ..._core.panel.wild_periods import wild_periods, without_periods
from ..._core.pca.components import standardize
from ..._core.threads import one_thread
from ...exceptions import CollinearityError, SampleTooShortError
from .._base import FactorTransformer, Record, check_room
from .._panel import TrainingPanel, blanked
from .._quarterly import check_quarter_ends
from .constraints import asks_for_anchors, blocks_of, resolve
from .restrictions import Restrictions


@dataclass(frozen=True)
class Laid:
    """Rows on the grid of periods, after the training rows that come before them."""

    table: Table
    grid: Floats
    rows: Ints
    first: int  # the position of the grid's first row in the training calendar

    def pick(self, values: Floats) -> Floats:
        """The rows of a result that ends with the grid."""
        return values[self.rows - len(self.grid)]


@dataclass(frozen=True)
class FittedStateSpace:
    """What the factor system needs of a one-step model."""

    series: pd.Index
    latent: list[str]
    observed: Ints
    settled: bool  # whether something fixes how much of those the latent factors contain
    units: Units
    params: Parameters
    r2: Floats
    training: TrainingRows
    draws: Parameters | None  # from the posterior
    method: MaximumLikelihood | None  # that refits a model without them
    read: Callable[[Data], Table]  # checks the columns of a panel
    smooth: Callable[[Floats], Floats]  # standardised factors of a panel on its grid
    blocks: Mapping[Any, Any]  # the series of each


class OneStepExtractor(FactorTransformer):
    n_factors: int
    lags: int
    observed: Any
    restrictions: Any
    passthrough: Any
    _params: Parameters
    # Each model sets one of these
    _method: MaximumLikelihood | None = None
    _draws: Any = None
    _wild: Mask | None = None  # the periods that the estimates leave out

    @abstractmethod
    def _estimate(self, X: Floats, units: Units, structure: Structure) -> tuple[Parameters, Floats]:
        """The parameters and the two-sided factors of a panel on its grid."""

    @abstractmethod
    def _free_fit(self, Z: Floats, spec: Specification, structure: Structure) -> Estimates:
        """The maximum of the likelihood by which anchors are chosen."""

    @property
    def anchors_(self) -> dict[str, Any]:
        """The anchor series of each factor that has one, whether it was given or chosen."""
        s, series = self._structure, self._columns[self._units.order]
        return {self._latent[j]: series[i] for j, i in zip(s.anchored, s.anchors, strict=True)}

    def _is_persistent(self) -> bool:
        return False

    def _is_robust(self) -> bool:
        return False

    @property
    def _estimated_on(self) -> Floats:
        """The training panel, with gaps for the periods that were left out."""
        X = self._training.X
        return X if self._wild is None else without_periods(X, self._wild, self._aggregation)

    def __skfavar_record__(self) -> Record:
        if not self._settles_rotation:
            return self._recorded(self._observed[:0], None)
        return self._recorded(self._observed if len(self._observed) else None, None)

    def __skfavar_state_space__(self) -> FittedStateSpace:
        return FittedStateSpace(
            self._columns,
            self._latent,
            self._observed,
            self._settles_rotation,
            self._units,
            self._params,
            self._loadings.r2,
            self._training,
            self._draws,
            self._method,
            self._read,
            lambda grid: self._smoothed(grid, False)[0],
            blocks_of(self.restrictions),
        )

    def fit(self, X: Data, y: Any = None) -> Self:
        """Estimate the model.

        Parameters
        ----------
        X : DataFrame or array of shape (n_periods, n_series)
            NaN is a gap.
        y : any, optional
            Ignored.

        Returns
        -------
        self
        """
        with all_or_nothing(self), one_thread():
            table = self._read(X, reset=True)
            r, p = check_integer("n_factors", self.n_factors), check_integer("lags", self.lags)
            panel = TrainingPanel.of(
                table, self.observed, getattr(self, "quarterly", None), self.passthrough
            )
            calendar, rows = Calendar.of(table.index, len(table))
            grid, m = on_grid(table.values, rows), len(panel.observed)
            used, self._passed = blanked(grid, panel.passed), panel.passed
            wild = wild_periods(used) if self._is_robust() else np.zeros(len(grid), dtype=bool)
            calm = without_periods(used, wild, panel.aggregation)
            if wild.any():
                panel = _without_wild(panel, calm[rows])
            _check_length(panel, r, p)
            usable = np.flatnonzero(panel.scaling.usable)
            self._observed = usable[panel.observed]
            order = np.concatenate([np.delete(usable, panel.observed), self._observed])
            given = panel.aggregation.kinds
            kinds = {i: given[j] for i, j in enumerate(order) if given.get(j, "last") != "last"}
            spec = Specification(r, m, p, self._is_persistent(), Aggregation(kinds))
            units = Units(spec, panel.scaling, order, panel.aggregation)
            chosen = asks_for_anchors(self.restrictions, table.columns)
            restrictions = self._chosen_anchors(calm, units) if chosen else self.restrictions
            structure, self._latent = resolve(restrictions, table.columns, order, r, m, p)
            self._scaling, self._aggregation = panel.scaling, panel.aggregation
            with self._explaining(units, structure):
                self._params, F = self._estimate(calm, units, structure)
            self._units, self._structure = units, structure
            self._training = TrainingRows(calendar, rows, grid, table.index is not None, True)
            self._training_panel = table.with_values(grid[rows])
            self._wild = wild
            # An anchor that was chosen for its fit says nothing of how it reacts to the observed.
            self._settles_rotation = not (structure.open_[:, r:].any() or (chosen and m))
            self._publish(units.r2(calm, F, self._params.loadings))
        return self

    def _chosen_anchors(self, X: Floats, units: Units) -> Restrictions:
        spec, Z = units.spec, units.standardize(X)
        free = resolve(None, self._columns, units.order, spec.n_latent, spec.n_observed, spec.lags)
        with self._explaining(units, free[0]):
            fit = self._free_fit(Z, spec, free[0])
        L = fit.params.loadings
        Z[:, list(spec.aggregation.kinds)] = np.nan  # they measure several months' factors
        try:
            found = choose_anchors(Z[:, : len(L)], fit.factors, L, spec.n_latent)
        except RankError as error:
            raise CollinearityError(
                f"anchors='auto' finds only {error.column} series that are unlike each other and "
                f"the observed ones, for n_factors={spec.n_latent}. Lower it, or name the anchors."
            ) from None
        return Restrictions(anchors=list(self._columns[units.order[found]]))

    @contextmanager
    def _explaining(self, units: Units, structure: Structure) -> Iterator[None]:
        try:
            yield
        except AnchorError as error:
            names = self._columns[units.order[structure.anchors]]
            raise CollinearityError(
                f"The anchors are collinear, or nearly: the model moves "
                f"{listing(names[[error.column]])} only together with "
                f"{listing([*names[: error.column], *self._columns[self._observed]]) or 'nothing'}"
                ". Choose series that are less alike."
            ) from None
        except NonStationaryError:
            raise ValueError(
                "No stationary VAR was found to start from. Check the restrictions in var, and "
                "that the series are stationary."
            ) from None
        except (RankError, np.linalg.LinAlgError):
            raise CollinearityError(
                f"The series do not span {units.spec.k} factors with {self.lags} lags: some are "
                "linear combinations of others, or of their own past. Lower n_factors or lags, "
                "or remove the repeated series."
            ) from None

    def _publish(self, r2: Floats) -> None:
        system = self._units.system(self._params, r2)
        self._describe(system.loadings)
        self.intercept_, self.coef_ = system.dynamics.intercept, system.dynamics.ar
        self.covariance_ = system.dynamics.covariance
        variance = system.loadings.variance / self._scaling.scale**2
        self.noise_variance_ = pd.Series(variance, self._columns, name="noise_variance")
        self.noise_ar_ = pd.Series(system.persistence, self._columns, name="noise_ar")

    def _lay(self, X: Data, steps: int = 0) -> Laid:
        check_is_fitted(self)
        table, training = self._read(X), self._training
        if len(table) > 2:
            check_quarter_ends(table, self._aggregation)
        check_memory(20 * steps * len(table.columns), f"steps={steps}")
        positions = training.place(table).positions
        first, start = min(int(positions.min()), 0), max(int(positions.min()), 0)
        grid = on_grid(table.values, positions - first, positions.max() + 1 + steps - first)
        earlier = training.X[:start]
        grid[: len(earlier)] = earlier
        for j in self._aggregation.kinds:
            if (np.diff(np.flatnonzero(~np.isnan(grid[:, j]))) % 3).any():
                raise ValueError(
                    f"The values of {listing(self._columns[[j]])} do not fall every third row "
                    "after those of the training sample. Give the rows their dates."
                )
        return Laid(table, grid, positions - first, first)

    def _label(self, F: Floats, laid: Laid) -> Data:
        return self._output(F, laid.table.values, laid.table.index)

    def _in_units(self, F: Floats, laid: Laid) -> Floats:
        F, seen = self._units.factors(laid.pick(F)), laid.table.values[:, self._observed]
        F[:, self.n_factors_ :] = np.where(np.isnan(seen), F[:, self.n_factors_ :], seen)
        return F

    def transform(self, X: Data) -> Data:
        """Filtered factors, each row from that row and earlier ones; then the observed series.

        Training rows dated before X count as earlier rows. An observed series keeps its gaps.

        Parameters
        ----------
        X : DataFrame or array of shape (n_periods, n_series)
            With the columns that ``fit`` had.

        Returns
        -------
        DataFrame or array of shape (n_periods, n_outputs)
            A frame if X is one, with its index. Observed series keep their units.
        """
        laid = self._lay(X)
        with one_thread():
            F = filtered_factors(self._units.standardize(laid.grid), self._params, self._units.spec)
        latent = laid.pick(F)[:, : self.n_factors_]
        return self._label(np.hstack([latent, laid.table.values[:, self._observed]]), laid)

    def _smoothed(self, grid: Floats, spread: bool) -> tuple[Floats, Floats | None]:
        """Standardised means of the factors, and their variances if asked for."""
        posterior, data = self._units.posterior(grid, self._params)
        variances = np.einsum("tii->ti", posterior.factor_covariances()) if spread else None
        return posterior.smooth(data)[0], variances

    def smooth(self, X: Data) -> Data:
        """Two-sided factors, each row from all of X and the training rows before it.

        Parameters
        ----------
        X : DataFrame or array of shape (n_periods, n_series)
            With the columns that ``fit`` had.

        Returns
        -------
        DataFrame or array of shape (n_periods, n_outputs)
            Labelled like ``transform(X)``. The gaps of an observed series are filled.
        """
        laid = self._lay(X)
        with one_thread():
            return self._label(self._in_units(self._smoothed(laid.grid, False)[0], laid), laid)

    def smooth_se(self, X: Data) -> Data:
        """The standard errors of ``smooth(X)``; zero where an observed factor is seen.

        Parameters
        ----------
        X : DataFrame or array of shape (n_periods, n_series)
            With the columns that ``fit`` had.

        Returns
        -------
        DataFrame or array of shape (n_periods, n_outputs)
            With the labels and units of ``smooth(X)``.
        """
        laid = self._lay(X)
        with one_thread():
            variances: Any = self._smoothed(laid.grid, True)[1]
        errors = np.sqrt(laid.pick(variances).clip(0)) * self._units.of_factors[1]
        return self._output(errors, 0 * laid.table.values, laid.table.index)

    def _completed(self, grid: Floats) -> Floats:
        posterior, data = self._units.posterior(grid, self._params)
        return self._units.monthly(posterior.complete(data))

    def impute(self, X: Data, monthly: bool = False, *, steps: int = 0) -> Data:
        """X with every gap and the ragged edge filled by the smoother: the nowcast.

        Parameters
        ----------
        X : DataFrame or array of shape (n_periods, n_series)
            With the columns that ``fit`` had.
        monthly : bool, default=False
            By default a quarterly series has in each row the aggregate of the months up to it,
            which in a quarter's last month is that quarter's value. With ``monthly`` it has the
            monthly values, which aggregate exactly to the published ones.
        steps : int, default=0
            Rows to add after X, such as the rest of the current quarter.

        Returns
        -------
        DataFrame or array of shape (n_periods + steps, n_series)
            In the units of X; a frame if X is one.

        Examples
        --------
        >>> import skfavar as sf
        >>> X = sf.make_macro_panel(120, random_state=0).X.iloc[:, :10]
        >>> sf.DynamicFactors().fit(X).impute(X, steps=2).shape
        (121, 10)
        """
        laid = self._lay(X, check_integer("steps", steps, minimum=0))
        with one_thread():
            Y = self._completed(laid.grid)
        filled = (Y if monthly else self._aggregation.apply(Y))[-len(laid.grid) :]
        seen = ~np.isnan(laid.grid)
        for columns in self._aggregation.by_kind().values():
            seen[:, columns] &= not monthly
        later, index = np.arange(len(laid.grid) - steps, len(laid.grid)), laid.table.index
        if steps and index is not None:
            calendar, rows = self._training.calendar.of_rows(index, len(index))
            if len(index) > 2 or calendar.dated:
                own = calendar.labels(rows) if calendar.dated else index
                index = own.append(calendar.labels(rows.max() + 1 + np.arange(steps)))
            else:  # too few rows to show their frequency
                index = index.append(self._training.calendar.labels(later + laid.first))
        values = np.where(seen, laid.grid, filled)[np.concatenate([laid.rows, later])]
        return Table(values, laid.table.columns, index).to_user()

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_training")


def _without_wild(panel: TrainingPanel, calm: Floats) -> TrainingPanel:
    Z, scaling = standardize(calm)
    if (lost := panel.scaling.usable & ~scaling.usable).any():
        raise ValueError(
            f"{listing(panel.columns[lost])} varies only in the periods that robust=True leaves "
            "out. Drop it."
        )
    return replace(panel, scaling=scaling, Z=Z[:, scaling.usable])


def _check_length(panel: TrainingPanel, r: int, p: int) -> None:
    check_room(r, panel.Z, "X", len(panel.observed))
    k, n = r + len(panel.observed), int((~np.isnan(panel.Z).all(axis=1)).sum())
    largest = (n - k - 1) // (k + 1)
    if p > largest:
        remedy = f"The largest feasible is lags={largest}." if largest > 0 else "Lower n_factors."
        raise SampleTooShortError(
            f"lags={p} in {k} factors needs {(k + 1) * (p + 1)} rows with values, and X has {n}. "
            + remedy
        )
