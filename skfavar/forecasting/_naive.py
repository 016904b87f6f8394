"""The benchmarks that estimate nothing."""

from typing import Literal

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._common.arguments import check_choice, check_halflife, check_optional_integer
from .._common.pipelines import stock
from .._core.arrays import Floats, Ints
from .._core.dynamics.own_lags import ends_of_periods, next_ends
from ._base import BaseForecaster
from ._inputs.sample import Sample


@stock
class Naive(BaseForecaster):
    """The last value of the target, or its recent mean, at every step ahead.

    Gaps are passed over. Bands rest on the rule's one-step errors in the training sample: their
    variance grows with the horizon for the random walk, and stays for a mean.

    Parameters
    ----------
    method : {"last", "mean"}, default="last"
    window : int, optional
        Average the last so many values; 12 monthly ones give the forecast of Atkeson and Ohanian
        (2001). By default, all up to the origin.
    halflife : float, optional
        Discount them instead: a value counts half after so many later ones.
    horizon : int, default=1
        How far ahead ``predict`` forecasts.

    Examples
    --------
    >>> y = pd.Series([1.0, 2.0, 4.0, 8.0])
    >>> Naive("mean", window=2).fit(y, y).forecast(2).tolist()
    [6.0, 6.0]
    """

    _for_panels = True

    def __init__(
        self,
        method: Literal["last", "mean"] = "last",
        *,
        window: int | None = None,
        halflife: float | None = None,
        horizon: int = 1,
    ) -> None:
        self.method = method
        self.window = window
        self.halflife = halflife
        self.horizon = horizon

    def _fit(self, sample: Sample) -> None:
        self._walks = check_choice("method", self.method, ("last", "mean")) == "last"
        window = check_optional_integer("window", self.window)
        self._halflife = check_halflife("halflife", self.halflife)
        if self._walks and (window or self._halflife):
            raise ValueError("window and halflife are for method='mean'.")
        if window and self._halflife:
            raise ValueError("Give window or halflife, and not both.")
        self._window, y = 1 if self._walks else window, sample.values[:, sample.targets]
        self._mean, self._steps = pd.DataFrame(y).mean().to_numpy(), np.array(sample.spacings)
        squares = (y[1:] - self._levels(y)[:-1]) ** 2
        if self._walks:  # an error spans the periods since the last value
            squares /= self._periods(y, np.arange(len(y) - 1), np.arange(1, len(y))).clip(1)
        self._error_variance = pd.DataFrame(squares).mean().to_numpy()

    def _levels(self, y: Floats) -> Floats:
        """The forecast from each row; NaN before the first value."""
        levels = np.full(y.shape, np.nan)
        for j, seen in enumerate(~np.isnan(y.T)):
            values = pd.Series(y[seen, j])
            if self._halflife:
                values = values.ewm(halflife=self._halflife).mean()
            elif self._window != 1:
                values = values.rolling(min(self._window or len(y), len(y)), 1).mean()
            levels[:, j] = np.append(np.nan, values)[seen.cumsum()]
        return levels

    def _periods(self, y: Floats, origins: Ints, rows: Ints) -> Ints:
        """How many of its own periods lie between each target's last value and some rows."""
        ends = ends_of_periods(y, self._steps, int(rows.max() + self._steps.max()))
        last = np.maximum.accumulate(np.where(np.isnan(y), 0, np.arange(len(y))[:, None]))
        return (next_ends(ends)[rows] - last[origins]) // self._steps

    def _forecast(self, values: Floats, origins: Ints, steps: Ints, D: Floats | None) -> Floats:
        levels = self._levels(values[:, self._sample.targets])[origins.clip(0)]
        levels = np.where(np.isnan(levels) | (origins[:, None] < 0), self._mean, levels)
        return levels[:, None].repeat(len(steps), axis=1)

    def _variance(self, values: Floats, steps: int, D: Floats | None) -> Floats:
        if not self._walks:
            return np.tile(self._error_variance, (steps, 1))
        y, rows = values[:, self._sample.targets], len(values) + np.arange(steps)
        return self._error_variance * self._periods(y, np.array([len(y) - 1]), rows)

    def summary(self) -> pd.DataFrame:
        """The rule at the end of the training sample.

        Returns
        -------
        DataFrame
            For each target, its ``forecast`` and the ``rmse`` of one of its own periods ahead.
        """
        check_is_fitted(self)
        columns = {"forecast": self._path(1)[0], "rmse": np.sqrt(self._error_variance)}
        return pd.DataFrame(columns, self._sample.target_names)

    def _specification(self) -> str:
        if self._halflife:
            return f"the mean with a half-life of {self._halflife:g}"
        return "the last value" if self._walks else f"the mean of {self._window or 'all'} values"
