"""Masking of outliers."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._common.arguments import check_flag, check_number
from .._common.estimator import Estimator, all_or_nothing
from .._common.pipelines import Refittable, stock
from .._common.table import Data, Table
from .._core.arrays import Floats


def _limits(X: Floats, threshold: float) -> tuple[Floats, Floats]:
    ordered = np.sort(X, axis=0)  # gaps go last; this is many times faster than nanquantile
    ranks = np.outer([0.25, 0.5, 0.75], np.maximum((~np.isnan(X)).sum(axis=0) - 1, 0))
    below = np.take_along_axis(ordered, np.floor(ranks).astype(int), axis=0)
    above = np.take_along_axis(ordered, np.ceil(ranks).astype(int), axis=0)
    q1, median, q3 = below + (above - below) * (ranks % 1)
    varies = q3 - q1 > 1e-13 * np.abs(median)
    reach = threshold * (q3 - q1)
    return np.where(varies, median - reach, -np.inf), np.where(varies, median + reach, np.inf)


def _mask(X: Floats, lower: Floats, upper: Floats, clip: bool) -> Floats:
    return X.clip(lower, upper) if clip else np.where((lower > X) | (upper < X), np.nan, X)


@dataclass(frozen=True)
class _Refit:
    threshold: float
    clip: bool = False

    def __call__(self, X: Floats) -> Floats:
        return _mask(X, *_limits(X, self.threshold), self.clip)


@stock
class OutlierMasker(OneToOneFeatureMixin, TransformerMixin, Estimator, Refittable):
    """Replace values far from a series' median with NaN (McCracken and Ng 2016).

    The limits are learned in ``fit``. A series whose interquartile range is zero, such as an
    administered price, is left alone.

    Parameters
    ----------
    threshold : float, default=10
        The largest distance from the median that is kept, in interquartile ranges.
    clip : bool, default=False
        Put such values at the limit instead, so that they keep their direction.

    Attributes
    ----------
    lower_, upper_ : ndarray of shape (n_series,)
        The limits.
    n_outliers_ : ndarray of shape (n_series,)
        How many training values lie outside them.

    Examples
    --------
    >>> OutlierMasker().fit_transform([[1.0], [2.0], [3.0], [4.0], [99.0]]).ravel()
    array([ 1.,  2.,  3.,  4., nan])
    """

    def __init__(self, threshold: float = 10.0, *, clip: bool = False) -> None:
        self.threshold = threshold
        self.clip = clip

    def fit(self, X: Data, y: Any = None) -> Self:
        """Learn the limits of each series.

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
        with all_or_nothing(self):
            threshold = check_number("threshold", self.threshold, 0, strict=True)
            values = self._read(X, reset=True).values
            self.lower_, self.upper_ = _limits(values, threshold)
            self.n_outliers_ = ((values < self.lower_) | (values > self.upper_)).sum(axis=0)
            self._array_refit = _Refit(threshold, check_flag("clip", self.clip))
        return self

    def transform(self, X: Data) -> Data:
        """X with NaN outside the limits, or with the limits there.

        Parameters
        ----------
        X : DataFrame or array of shape (n_periods, n_series)
            With the columns that ``fit`` had.

        Returns
        -------
        DataFrame or array of shape (n_periods, n_series)
            A frame if X is one, with its index.
        """
        check_is_fitted(self)
        table = self._read(X)
        columns = table.columns if self._labelled else pd.Index(self.get_feature_names_out())
        values = _mask(table.values, self.lower_, self.upper_, self._array_refit.clip)
        return Table(values, columns, table.index).to_user()

    def __skfavar_refit__(self) -> _Refit:
        return self._array_refit

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
