"""The forecast contract, shared by every forecaster."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_is_fitted

from .._common.arguments import check_integer, check_level, is_integer
from .._common.calendar import is_default
from .._common.callers import pipelines_in_progress, resampler
from .._common.estimate import Bands
from .._common.estimator import Estimator, all_or_nothing
from .._common.frames import as_pandas
from .._common.names import as_list, listing
from .._common.placement import matching_rows, shared_index
from .._common.table import Data, Table, as_table
from .._common.warn import warn
from .._core.arrays import Floats, Ints
from .._core.limits import check_memory
from .._core.pca.components import standardize
from .._core.statistics.mixture import Mixture
from .._core.threads import one_thread
from ..exceptions import (
    HorizonWarning,
    LookAheadWarning,
    SampleTooShortError,
    UnusableSeriesWarning,
)
from ._inputs.audit import audit
from ._inputs.front import Front
from ._inputs.labels import Pipelines, lost_labels, relabelled
from ._inputs.panel_targets import PanelTargets
from ._inputs.sample import Context, Sample, Visible
from ._options.terms import Laid, Terms, refuse_unwanted

# What reading X and y leaves on a forecaster
_READ = {"n_features_in_", "feature_names_in_", "_columns", "_labelled", "_row_labels", "_sample"}


@dataclass(frozen=True)
class FittedForecaster:
    """What a backtest needs of a fitted forecaster."""

    sample: Sample
    visible: Callable[[Data, Context, Front | None], Visible]  # lays rows beside the sample
    forecast: Callable[[Floats, Ints, Ints, Laid], Floats]  # from such values, origins and steps
    distribution: Callable[[Floats, int, Laid], Mixture]  # of so many steps after their last row
    terms: Terms

    def future(self, steps: int, exogenous: Data) -> Laid:
        """The terms of the training sample, and of the periods after it."""
        values, calendar = self.sample.values, self.sample.calendar
        check_memory(check_integer("steps", steps) * (10 * values.shape[1] + 100), f"steps={steps}")
        return self.terms.laid(values, calendar, 0, steps).with_given(len(values), exogenous)


class Forecasting(RegressorMixin, Estimator, ABC):
    """What one forecaster and a combination of them offer alike."""

    horizon: int
    _needs_y = True
    _sample: Sample

    @abstractmethod
    def predict(self, X: Data) -> Data: ...

    @abstractmethod
    def _path(self, steps: int, exogenous: Data = None) -> Floats:
        """Forecasts (steps, n_targets) from the end of the sample."""

    @abstractmethod
    def _ahead(self, steps: int, exogenous: Data = None) -> Mixture:
        """Their distribution."""

    def _predicted(self, values: Floats, index: pd.Index | None) -> Data:
        forecasts = self._sample.label(values, index)
        if isinstance(forecasts, pd.Series):
            # TransformedTargetRegressor and StackingRegressor reshape what predict returns.
            object.__setattr__(forecasts, "reshape", forecasts.to_numpy().reshape)
        return forecasts

    def forecast(self, steps: int, *, exogenous: Data = None) -> Data:
        """The path of the next ``steps`` periods after the training sample, dated if it was.

        Parameters
        ----------
        steps : int
        exogenous : DataFrame, Series, array or dict, optional
            The values of the model's ``exogenous`` columns in those periods, in the units of the
            panel. Rows are matched by date, and others are not read. Undated rows follow the
            sample, unless they begin with it. A dict of single numbers holds them throughout.

        Returns
        -------
        Series, DataFrame or array
            Of shape (steps, n_targets), or (steps,) if y had one dimension. In the units of the
            targets.
        """
        path = self._path(steps, exogenous)
        return self._sample.label(path, self._sample.future(steps))

    def forecast_interval(self, steps: int, level: float = 0.9, *, exogenous: Data = None) -> Bands:
        """Lower and upper bounds around ``forecast(steps)``, with equal tails.

        They are Gaussian and cover future shocks, not the estimation error of parameters or
        factors. ``estimation_error=True`` or a :class:`Minnesota` prior adds that of parameters.

        Parameters
        ----------
        steps : int
        level : float, default=0.9
            The probability that each value lies between its bounds.
        exogenous : DataFrame, Series or array, optional
            As for ``forecast``.

        Returns
        -------
        Bands
            ``lower`` and ``upper``, each labelled like ``forecast(steps)``.

        Examples
        --------
        >>> import skfavar as sf
        >>> X = sf.make_macro_panel(120, random_state=0).X[["INDPRO", "FEDFUNDS"]]
        >>> lower, upper = sf.FAVAR(lags=2).fit(X).forecast_interval(6, level=0.68)
        >>> lower.shape
        (6, 2)
        """
        ahead, index = self._ahead(steps, exogenous), self._sample.future(steps)
        bounds = (ahead.quantile(0.5 + side * check_level(level) / 2) for side in (-1, 1))
        return Bands(*(self._sample.label(bound, index) for bound in bounds))

    def score(self, X: Data, y: Data, sample_weight: Any = None) -> float:
        """R² of ``predict(X)`` on the rows where y is seen. To tune, use ``forecast_scorer``.

        Parameters
        ----------
        X : DataFrame or array of shape (n_periods, n_columns)
        y : Series, DataFrame or array
            The targets in the same periods. A row counts only if it has all of them.
        sample_weight : array of shape (n_periods,), optional
            In the order of the rows of X.

        Returns
        -------
        float
            The mean over the targets.
        """
        check_is_fitted(self)
        table = as_table(X.to_frame() if isinstance(X, pd.Series) else X)
        targets = as_table(y, "y", allow_flat=True)
        table, _ = relabelled(table, targets, pipelines_in_progress())
        targets = targets.take(matching_rows(table, targets))
        shared_index(table, targets)
        actual = targets.values[:, self._sample.target_columns(targets)]
        predicted = np.asarray(self.predict(X)).reshape(actual.shape)
        seen = ~np.isnan(actual).any(axis=1)
        weights = None if sample_weight is None else np.asarray(sample_weight)[seen]
        return float(r2_score(actual[seen], predicted[seen], sample_weight=weights))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_sample")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.target_tags.required = self._needs_y
        tags.target_tags.multi_output = True
        tags.regressor_tags.poor_score = True  # a row is never used to predict itself
        return tags


class BaseForecaster(Forecasting):
    """Handles rows, dates and targets; a subclass supplies the model on a grid of periods."""

    _fat_tails = False
    _known_terms = Terms()
    _in_panel: PanelTargets | None = None
    _briefing: tuple[Context, list[Visible]] | None = None

    @abstractmethod
    def _fit(self, sample: Sample) -> None:
        """Check the arguments and estimate the model."""

    @abstractmethod
    def _forecast(self, values: Floats, origins: Ints, steps: Ints, D: Floats | None) -> Floats:
        """Forecasts (n_origins, n_steps, n_targets), each from the rows up to its origin.

        D has the terms of those rows and of the later ones, if the model has any.
        """

    @abstractmethod
    def _variance(self, values: Floats, steps: int, D: Floats | None) -> Floats:
        """Error variances (steps, n_targets) of the forecasts from the last row."""

    def _parameter_draws(
        self, values: Floats, steps: int, D: Floats | None
    ) -> tuple[Floats, Floats] | None:
        """What each draw of the parameters adds to those forecasts, and to their variances."""
        return None

    def _asked_terms(self) -> tuple[Any, Any]:
        """``trend`` and ``exogenous``."""
        return "c", None

    @abstractmethod
    def _specification(self) -> str:
        """The fitted model in a few words."""

    @property
    def _for_panels(self) -> bool:
        """Whether it reads its targets from a pipeline's panel, and bears with dead ones."""
        return False

    @property
    def _uses_target_history(self) -> bool:
        return True

    def fit(self, X: Data, y: Data = None) -> Self:
        """Estimate the model.

        Parameters
        ----------
        X : DataFrame or array of shape (n_periods, n_columns)
            Factors or other predictors. NaN is a gap.
        y : Series, DataFrame or array, optional
            The targets in the same periods as X, matched by date and never shifted. A target
            that is also a column of X enters once. ``FAVAR`` and ``FAVARMA`` forecast every column
            without it.

        Returns
        -------
        self
        """
        return self._fit_behind(Front.in_progress(), list(pipelines_in_progress()), X, y)

    def _fit_behind(self, front: Front | None, pipelines: Pipelines, X: Data, y: Data) -> Self:
        with all_or_nothing(self):
            check_integer("horizon", self.horizon)
            table = self._read(X, reset=True)
            if ensemble := resampler():
                raise ValueError(
                    f"{ensemble} resamples the rows, which destroys the order that "
                    f"{type(self).__name__} takes its lags from. Resample after the lags are "
                    f"taken: DiffusionIndex(estimator={ensemble}())."
                )
            if y is None and self._needs_y:
                raise ValueError(
                    f"{type(self).__name__} requires y to be passed, but the target y is None."
                )
            targets = None if y is None else as_table(y, "y", allow_flat=True)
            sample = Sample.of(table, targets, front, pipelines)
            if len(table) < 3:
                raise SampleTooShortError(
                    f"A forecaster needs at least 3 rows; X has {len(table)} sample(s)."
                )
            self._sample = sample
            self._fit_sample(table, pipelines)
        return self

    def __skfavar_fit__(
        self, front: Front, X: Data, y: Data, twin: tuple[Self, Table] | None
    ) -> None:
        """``fit`` behind fitted steps.

        A twin has been fitted on the same data, and checked it. It comes with X as a table.
        """
        if twin is None:
            self._fit_behind(front if front.steps else None, [(front.steps, front.X)], X, y)
            return
        with all_or_nothing(self):
            read, table = vars(twin[0]), twin[1]
            self.__dict__.update({name: read[name] for name in _READ & set(read)})
            self._fit_sample(table, [(front.steps, front.X)])

    def _fit_sample(self, X: Table, pipelines: Pipelines) -> None:
        self._known_terms = Terms.of(*self._asked_terms(), self._sample, X, pipelines)
        sample = self._sample = self._known_terms.without_them(self._sample)
        self._refuse_absurd_orders(len(sample.values))
        dead = ~standardize(sample.values[:, sample.targets])[1].usable
        if dead.all() or (dead.any() and not self._for_panels):
            raise ValueError(
                f"The target {listing(sample.target_names[dead])} is constant or wholly "
                "missing in the training sample. Choose another sample, or leave it out."
            )
        if dead.any():
            warn(
                f"{listing(sample.target_names[dead], 20)}: constant or wholly missing in the "
                "training sample, so forecast as that constant or as NaN.",
                UnusableSeriesWarning,
            )
        self._in_panel = PanelTargets.of(sample, X, pipelines) if self._for_panels else None
        with one_thread(X.values.size):
            self._fit(sample)

    def __skfavar_per_series__(self) -> bool:
        """Whether each target has a model of its own, so that a whole panel may be y."""
        return True

    def __skfavar_fitted__(self) -> FittedForecaster:
        return FittedForecaster(
            self._sample,
            self._visible,
            self._checked_forecast,
            self._distribution,
            self._known_terms,
        )

    @contextmanager
    def __skfavar_briefed__(self, context: Context) -> Iterator[list[Visible]]:
        """Tell ``predict`` what the steps before it may lose. Yields what each call then sees."""
        seen: list[Visible] = []
        self._briefing = context, seen
        try:
            yield seen
        finally:
            self._briefing = None

    def _refuse_absurd_orders(self, n_rows: int) -> None:
        """Orders that are merely too large get a more precise error from their estimator."""
        for name, value in vars(self).items():
            if name.split("_")[-1] in ("lags", "ar", "ma") and name[0] != "_":
                for order in as_list(value):
                    if is_integer(order) and order > max(n_rows, 100):
                        raise SampleTooShortError(
                            f"{name}={order} reaches back beyond the {n_rows} rows of X. Lower it."
                        )

    def _visible(
        self, X: Data, context: Context, front: Front | None, pipelines: Pipelines = ()
    ) -> Visible:
        check_is_fitted(self)
        table, sample = self._read(X), self._sample
        context, y = context if context.covers(table) else Context(), None
        if context.y is not None:
            y = context.y.values[:, sample.target_columns(context.y)]
        elif self._in_panel is not None:
            y = self._in_panel.read(table, pipelines or ([(front.steps, front.X)] if front else []))
        if context.index is None and context.after is None:
            context = replace(context, index=lost_labels(table, pipelines, sample.calendar))
        counted = context.after is not None and is_default(sample.calendar.index)
        if context.index is not None and is_default(table.index) and not counted:
            table = replace(table, index=context.index)
        errors = None if front is None else partial(front.errors, table)
        return sample.visible(table, y, context.after, errors)

    def _predict(self, visible: Visible) -> Floats:
        horizon = check_integer("horizon", self.horizon)
        check_memory(horizon * (visible.values.size + 100), f"horizon={horizon}")
        values, sample = visible.values, self._sample
        laid = self._known_terms.laid(values, sample.calendar, visible.end - sample.end)
        origins, steps = visible.rows - horizon, np.array([horizon])
        with one_thread(values.size):
            return self._checked_forecast(values, origins, steps, laid)[:, 0]

    def _checked_forecast(self, values: Floats, origins: Ints, steps: Ints, laid: Laid) -> Floats:
        return laid.checked(partial(self._forecast, values, origins, steps), int(origins.min()))

    def predict(self, X: Data) -> Data:
        """Forecast the target at each row's date, from ``horizon`` periods earlier.

        A forecast uses the training sample and the rows of X up to its origin, and nothing later.
        Gaps are replaced by the model's own forecasts. Only ``exogenous`` columns, which must be
        known in advance, are read up to the date that is forecast.

        Parameters
        ----------
        X : DataFrame or array of shape (n_periods, n_columns)
            With the columns that ``fit`` had. NaN is a gap.

        Returns
        -------
        Series, DataFrame or array
            One value for each row and target, labelled if X is. It has one dimension if y had.

        Examples
        --------
        >>> import skfavar as sf
        >>> X = sf.make_macro_panel(120, random_state=0).X[["INDPRO", "FEDFUNDS"]]
        >>> model = sf.FAVAR(lags=2).fit(X[:-12], X["INDPRO"][:-12])
        >>> model.predict(X[-12:]).index.equals(X.index[-12:])
        True
        """
        X = as_pandas(X)
        context, seen = self._briefing or (Context(), [])
        pipelines = list(pipelines_in_progress())
        seen.append(visible := self._visible(X, context, Front.in_progress(), pipelines))
        leaks = visible.leaks(self.horizon)
        if leaks.any() and self._briefing is None:  # else the caller leaves those rows out
            warn(
                f"{leaks.sum()} of these rows are forecast from origins before the end of the "
                "training sample, so the parameters have seen their future. To score, use "
                "TimeSeriesSplit with scoring=forecast_scorer(), or backtest.",
                LookAheadWarning,
            )
        if self._briefing is None:
            audit(self._sample, visible, pipelines, self.horizon)
        unlinked = self._sample.unlinked
        if self._in_panel is not None and self._in_panel.read(self._read(X), pipelines) is not None:
            found = self._sample.target_names[[link is not None for link in self._in_panel.links]]
            unlinked = unlinked.difference(found, sort=False)
        late = visible.rows.max() - self.horizon > visible.end
        if late and len(unlinked) and context.y is None and self._uses_target_history:
            warn(
                f"The target {listing(unlinked)} is no column of X, so its values after the "
                "training sample are not visible and the true horizon grows row by row. Keep it "
                "in X (observed=[...] in the extractor), or use forecast_scorer() or backtest.",
                HorizonWarning,
            )
        index = X.index if isinstance(X, pd.DataFrame | pd.Series) else None
        return self._predicted(self._predict(visible), index)

    def _from_last_row(self, values: Floats, steps: int, laid: Laid) -> Floats:
        origin, every = np.array([len(values) - 1]), np.arange(1, steps + 1)
        with one_thread():
            return self._checked_forecast(values, origin, every, laid)[0]

    def _distribution(self, values: Floats, steps: int, laid: Laid) -> Mixture:
        path = self._from_last_row(values, steps, laid)
        variance = self._variance(values, steps, laid.filled)
        with one_thread():
            drawn = self._parameter_draws(values, steps, laid.filled)
        if drawn is None:
            return Mixture.of(path, np.sqrt(variance.clip(0)), self._fat_tails)
        spreads = np.sqrt((variance + drawn[1]).clip(0))
        return Mixture.of_draws(path, path + drawn[0], spreads, self._fat_tails)

    def _terms_ahead(self, steps: int, exogenous: Data) -> Laid:
        check_is_fitted(self)
        refuse_unwanted(exogenous, [self._known_terms])
        return self.__skfavar_fitted__().future(steps, exogenous)

    def _path(self, steps: int, exogenous: Data = None) -> Floats:
        laid = self._terms_ahead(steps, exogenous)
        return self._from_last_row(self._sample.values, steps, laid)

    def _ahead(self, steps: int, exogenous: Data = None) -> Mixture:
        laid = self._terms_ahead(steps, exogenous)
        return self._distribution(self._sample.values, steps, laid)

    def __str__(self) -> str:
        if not hasattr(self, "_sample"):
            return repr(self)
        sample = self._sample
        return (
            f"{type(self).__name__}: {self._specification()}{self._known_terms.describe()}; "
            f"forecasts {listing(sample.target_names)}; fitted on {len(sample.rows)} rows"
        )


def usable_predictors(sample: Sample, terms: Terms) -> Ints:
    """The variables that are no targets or terms, less any that never vary, with one warning."""
    others = np.setdiff1d(sample.others, terms.variables) if terms.columns else sample.others
    usable = standardize(sample.values[:, others])[1].usable
    if not usable.all():
        warn(
            f"{listing(sample.names[others[~usable]], 20)}: constant or wholly missing in the "
            "training sample, so left out of the model.",
            UnusableSeriesWarning,
        )
    return others[usable]
