"""The diffusion-index regression of Stock and Watson (2002).

    y_{t+h} = a + b_1' F_t + ... + b_m' F_{t-m+1} + c_1 y_t + ... + c_p y_{t-p+1} + e

Arrays W hold the factors, then the target in the last column.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints, complete_rows, recent_rows
from .errors import TooFewRowsError
from .regression import criterion_weight, nested_log_determinants


class Specification(NamedTuple):
    n_factors: int
    factor_lags: int
    target_lags: int

    def regressors(self, W: Floats, origins: Ints, before: Floats) -> Floats:
        """A row for each origin; ``before`` stands for the time before W."""
        r, m, p = self
        factors = recent_rows(W[:, :r], origins, m, before[:r])
        return np.hstack([factors, recent_rows(W[:, -1:], origins, p, before[-1:])])

    def design(self, W: Floats, h: int) -> tuple[Floats, Floats]:
        """Regressors and targets h periods later, with NaN where a lag precedes the sample."""
        origins = np.arange(max(len(W) - h, 0))
        return self.regressors(W, origins, np.full(W.shape[1], np.nan)), W[h:, -1:]


def select_specification(
    W: Floats, h: int, candidates: tuple[Sequence[int], ...], criterion: str
) -> Specification:
    """The candidate that minimises a criterion, all being fitted on the same rows."""
    factors, factor_lags, target_lags = candidates
    largest = Specification(*map(max, candidates))
    if all(len(values) == 1 for values in candidates):
        return largest
    X, y = largest.design(W, h)
    rows = complete_rows(X, y)
    X, y, n = X[rows], y[rows], int(rows.sum())
    if n < X.shape[1] + 2:
        raise TooFewRowsError(n, X.shape[1] + 2)
    R, M, P = largest
    scores = {}
    for r, m in product(factors, factor_lags):
        columns = np.append(np.arange(R * M).reshape(M, R)[:m, :r], R * M + np.arange(P))
        widths = [r * m + p for p in target_lags]
        fits = nested_log_determinants(X[:, columns], y, widths)
        for p, fit, width in zip(target_lags, fits, widths, strict=True):
            scores[Specification(r, m, p)] = fit + criterion_weight(criterion, n) * width / n
    return min(scores, key=scores.__getitem__)
