"""The base class of a user's own forecaster."""

from abc import abstractmethod
from typing import Any

import numpy as np

from .._common.hooks import refuse_gaps, refuse_private_overrides, returned_table
from .._core.arrays import Floats, Ints
from ._base import BaseForecaster
from ._inputs.sample import Sample


class Forecaster(BaseForecaster):
    """Subclass this to write a forecaster, in two methods on plain arrays.

    The base class matches dates and targets, and shows each forecast only the rows up to its
    origin. In both methods a row is a period, in order and with none skipped; NaN is a gap; and
    ``X`` lacks the columns that are targets. :func:`check_forecaster` tests the result.

    Parameters
    ----------
    horizon : int, default=1
        How many periods before each row ``predict`` forecasts it from. A subclass with arguments
        of its own takes and stores this one too.

    Examples
    --------
    >>> import skfavar as sf
    >>> class Average(sf.Forecaster):
    ...     def forecast_arrays(self, X, y, steps):
    ...         return np.tile(np.nanmean(y[-12:], axis=0), (steps, 1))
    >>> X = sf.make_macro_panel(random_state=0).X
    >>> Average().fit(X, X["FEDFUNDS"]).forecast(3).shape
    (3,)
    """

    horizon = 1

    def __init__(self, *, horizon: int = 1) -> None:
        self.horizon = horizon

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        refuse_private_overrides(cls, Forecaster)

    def fit_arrays(self, X: Floats, y: Floats) -> None:
        """Estimate the parameters, and store them on ``self``. By default there are none.

        Parameters
        ----------
        X : ndarray of shape (n_periods, n_predictors)
        y : ndarray of shape (n_periods, n_targets)
            In the same periods as X, and not shifted.
        """

    @abstractmethod
    def forecast_arrays(self, X: Floats, y: Floats, steps: int) -> Floats:
        """Forecast the periods after the last row, and change nothing on ``self``.

        It is not called until every target has had a value; earlier forecasts are training means.

        Parameters
        ----------
        X : ndarray of shape (n_periods, n_predictors)
        y : ndarray of shape (n_periods, n_targets)
            All that is known at the origin, which is their last row. There may be only one.
        steps : int

        Returns
        -------
        ndarray of shape (steps, n_targets)
        """

    def variance_arrays(self, X: Floats, y: Floats, steps: int) -> Floats:
        """The variances of those forecasts' errors. Only intervals and densities need them.

        Parameters
        ----------
        X : ndarray of shape (n_periods, n_predictors)
        y : ndarray of shape (n_periods, n_targets)
            All that is known at the origin. Between a backtest's refits it runs past the sample.
        steps : int

        Returns
        -------
        ndarray of shape (steps, n_targets)
        """
        raise NotImplementedError(
            f"{type(self).__name__} has no intervals. Give it a method variance_arrays."
        )

    def _split(self, values: Floats) -> tuple[Floats, Floats]:
        return values[:, self._sample.others], values[:, self._sample.targets]

    def _fit(self, sample: Sample) -> None:
        self.fit_arrays(*self._split(sample.values))

    def _ask(self, method: str, values: Floats, steps: int) -> Floats:
        hook = f"{type(self).__name__}.{method}"
        result = getattr(self, method)(*self._split(values), steps)
        table = returned_table(result, hook, steps, len(self._sample.targets))
        return refuse_gaps(table, hook, values)

    def _forecast(self, values: Floats, origins: Ints, steps: Ints, D: Floats | None) -> Floats:
        mean = np.nanmean(self._split(self._sample.values)[1], axis=0)
        forecasts = np.tile(mean, (len(origins), len(steps), 1))
        first = np.isnan(self._split(values)[1]).argmin(axis=0).max()
        for i in np.flatnonzero(origins >= first):
            path = self._ask("forecast_arrays", values[: origins[i] + 1], int(steps.max()))
            forecasts[i] = path[steps - 1]
        return forecasts

    def _variance(self, values: Floats, steps: int, D: Floats | None) -> Floats:
        variance = self._ask("variance_arrays", values, steps)
        if (variance < 0).any():
            raise ValueError(f"{type(self).__name__}.variance_arrays returned a negative variance.")
        return variance

    def _specification(self) -> str:
        return ", ".join(f"{name}={value!r}" for name, value in self.get_params(deep=False).items())
