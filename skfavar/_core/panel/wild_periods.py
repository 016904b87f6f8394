"""Periods in which a good part of a panel moves wildly, such as the spring of 2020."""

import numpy as np

from ..arrays import Floats, Mask, least_of_last
from .aggregation import WEIGHTS, Aggregation

_SHARE, _SURPRISE = 0.25, 5.0  # more than this share of the series, by so many standard deviations
_FEWEST = 2  # series that must be surprised
_NORMAL_RANGE = 1.349  # between the quartiles of a standard normal variable


def _standardized(X: Floats) -> Floats:
    """By the median and the quartiles; NaN for a series of which half the values are equal."""
    empty = np.isnan(X).all(axis=0)
    q1, median, q3 = np.nanpercentile(np.where(empty, 0.0, X), [25, 50, 75], axis=0)
    return (X - median) / np.where(q3 > q1, q3 - q1, np.nan) * _NORMAL_RANGE


def wild_periods(X: Floats) -> Mask:
    """A surprise is the error of a series' AR(1), which is fitted to clipped values."""
    Z = _standardized(X)
    C = np.nan_to_num(Z).clip(-_SURPRISE, _SURPRISE)
    rho = ((C[1:] * C[:-1]).sum(axis=0) / (C**2).sum(axis=0).clip(1e-300)).clip(0, 1)
    E = np.abs(_standardized(Z[1:] - rho * Z[:-1]))
    surprised, seen = (E > _SURPRISE).sum(axis=1), (~np.isnan(E)).sum(axis=1)
    return np.append(False, (surprised > _SHARE * seen) & (surprised >= _FEWEST))


def without_periods(X: Floats, periods: Mask, aggregation: Aggregation) -> Floats:
    """X with gaps for their rows, and for the aggregates that reach back to one of them."""
    cells = periods[:, None].repeat(X.shape[1], axis=1)
    for j, kind in aggregation.kinds.items():
        cells[:, j] = least_of_last(1.0 * ~periods, len(WEIGHTS[kind])) == 0
    return np.where(cells, np.nan, X)
