"""Least squares over expanding or rolling windows."""

from typing import Any, Self

import numpy as np
import pandas as pd

from .._common.arguments import check_integer, check_optional_integer
from .._common.calendar import Calendar, on_grid
from .._common.table import Data
from .._core.arrays import Mask
from .._core.linalg.regression import least_squares
from .._core.tvp.windows import favar_windows
from ..exceptions import SampleTooShortError
from ..factors._base import check_room, numbered
from ..factors._panel import TrainingPanel
from ..forecasting._autoregression import lag_names
from ._base import Design, PathEstimator


def _windows(seen: Mask, window: Any, min_periods: Any) -> list[slice]:
    """Windows count usable rows, and end in each period from the first that has enough."""
    size = check_optional_integer("window", window)
    least, usable = size or check_integer("min_periods", min_periods), np.flatnonzero(seen)
    if len(usable) < least:
        raise SampleTooShortError(
            f"The first window needs {least} usable rows; X has {len(usable)}."
        )
    counts = seen.cumsum()
    ends = range(usable[least - 1], len(seen))
    return [slice(0 if size is None else usable[counts[t] - size], t + 1) for t in ends]


def _covariance_names(variables: Any) -> list[str]:
    return [f"covariance: {a}, {b}" for i, a in enumerate(variables) for b in variables[: i + 1]]


class RecursiveVAR(PathEstimator):
    """The least-squares coefficients of a VAR, as they were known at each date.

    Parameters
    ----------
    lags : int, default=1
    window : int, optional
        The usable rows of a rolling window. By default the window expands.
    min_periods : int, default=40
        The usable rows of the first expanding window.
    covariance : bool, default=False
        Add the paths of the innovation covariance.

    Attributes
    ----------
    paths_ : DataFrame
        By the window's last date, with columns such as ``"INDPRO: L1.FEDFUNDS"``.

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_macro_panel(100, random_state=0).X[["INDPRO", "FEDFUNDS"]]
    >>> RecursiveVAR(lags=2).fit(X).paths_.shape
    (58, 10)
    """

    def __init__(
        self,
        lags: int = 1,
        *,
        window: int | None = None,
        min_periods: int = 40,
        covariance: bool = False,
    ) -> None:
        self.lags = lags
        self.window = window
        self.min_periods = min_periods
        self.covariance = covariance

    def fit(self, X: Data, y: Any = None) -> Self:
        """Estimate the VAR of the columns of X in each window.

        Parameters
        ----------
        X : DataFrame or array of shape (n_periods, n_series)
            A period with a gap in its row or its lags counts as unobserved.
        y : any, optional
            Ignored.

        Returns
        -------
        self
        """
        with self._fitting():
            design = Design.of_var(self._read(X, reset=True), self.lags)
            windows, values, errors = _windows(design.seen, self.window, self.min_periods), [], []
            lower = np.tri(len(design.equations), dtype=bool) & bool(self.covariance)
            for window in windows:
                rows = design.seen[window]
                fit = least_squares(design.X[window][rows, 1:], design.Y[window][rows])
                S = fit.covariance
                wishart = np.sqrt((S**2 + np.outer(S.diagonal(), S.diagonal())) / fit.dof)
                values.append([*np.vstack([fit.intercept, fit.coef]).T.ravel(), *S[lower]])
                errors.append([*fit.standard_errors.T.ravel(), *wishart[lower]])
            names = design.names + _covariance_names(design.equations) * bool(self.covariance)
            self._errors = np.array(errors)
            self.paths_ = pd.DataFrame(values, design.dates[-len(windows) :], names)
        return self


class RecursiveFAVAR(PathEstimator):
    """Every parameter of a two-step FAVAR, as it was known at each date (Stevanović 2011).

    In each window the panel is standardised, and its principal components are rotated to match
    the last window's. N series, K factors and p lags give ``N K + N + K**2 p + K (K + 1) / 2``
    paths: loadings, idiosyncratic variances, VAR coefficients and their covariance.

    Parameters
    ----------
    n_factors : int, default=1
    lags : int, default=1
        Of the factors' VAR.
    window : int, optional
        The rows with any value in a rolling window. By default the window expands.
    min_periods : int, default=120
        Such rows in the first expanding window.

    Attributes
    ----------
    paths_ : DataFrame
        A series has NaN where it does not vary in the window.

    Examples
    --------
    >>> import skfavar as sf
    >>> RecursiveFAVAR(2).fit(sf.make_macro_panel(130, random_state=0).X).paths_.shape
    (10, 187)
    """

    def __init__(
        self,
        n_factors: int = 1,
        *,
        lags: int = 1,
        window: int | None = None,
        min_periods: int = 120,
    ) -> None:
        self.n_factors = n_factors
        self.lags = lags
        self.window = window
        self.min_periods = min_periods

    def fit(self, X: Data, y: Any = None) -> Self:
        """Estimate the FAVAR of the panel X in each window.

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
        with self._fitting():
            table = self._read(X, reset=True)
            r, p = check_integer("n_factors", self.n_factors), check_integer("lags", self.lags)
            check_room(r, TrainingPanel.of(table, None).Z, "X")
            calendar, rows = Calendar.of(table.index, len(table))
            grid, factors = on_grid(table.values, rows), numbered(None, r)
            windows = _windows((~np.isnan(grid)).sum(axis=1) > 0, self.window, self.min_periods)
            values = np.array(list(favar_windows(grid, windows, r, p)))
            names = [f"loading: {series}, {f}" for series in table.columns for f in factors]
            names += [f"noise: {series}" for series in table.columns]
            names += [f"{f}: {term}" for f in factors for term in lag_names(factors, p)]
            dates = calendar.labels(np.arange(len(grid) - len(windows), len(grid)))
            self.paths_ = pd.DataFrame(values, dates, names + _covariance_names(factors))
        return self
