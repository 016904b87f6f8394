"""The diffusion-index regression of Stock and Watson (2002).

    y_{t+h} = a + b_1' F_t + ... + b_m' F_{t-m+1} + c_1 y_t + ... + c_p y_{t-p+1} + g' d_{t+h} + e

Arrays W hold the factors, then the target in the last column. d has the terms that are known in
advance.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, complete_rows, recent_rows
from ..errors import TooFewRowsError
from ..linalg.regression import criterion_weight, nested_log_determinants
from ..panel.aggregation import phase
from .design import PLAIN, Design, varying


class Specification(NamedTuple):
    n_factors: int
    factor_lags: int
    target_lags: int

    def regressors(
        self, W: Floats, origins: Ints, before: Floats, step: int = 1, weights: Sequence[float] = ()
    ) -> Floats:
        """A row for each origin; ``before`` stands for the time before W.

        A target with a value every ``step`` rows has its latest values as lags. If it aggregates
        the months up to the origin with ``weights``, those beyond the factors' lags come last.
        """
        r, m, p = self
        first = phase(~np.isnan(W[:, -1]), step) if step > 1 else 0
        own = recent_rows(W[first::step, -1:], (origins - first) // step, p, before[-1:])
        blocks = [recent_rows(W[:, :r], origins, m, before[:r]), own]
        if 0 < m < len(weights):
            months = recent_rows(W[:, :r], origins - m, len(weights) - m, before[:r])
            blocks.append(np.array(weights[m:]) @ months.reshape(len(origins), len(weights) - m, r))
        return np.hstack(blocks)

    def design(
        self, W: Floats, h: int, step: int = 1, weights: Sequence[float] = ()
    ) -> tuple[Floats, Floats]:
        """Regressors and targets h periods later, with NaN where a lag precedes the sample."""
        origins, before = np.arange(max(len(W) - h, 0)), np.full(W.shape[1], np.nan)
        return self.regressors(W, origins, before, step, weights), W[h:, -1:]


def select_specification(
    W: Floats,
    h: int,
    candidates: tuple[Sequence[int], ...],
    criterion: str,
    step: int = 1,
    design: Design = PLAIN,
) -> Specification:
    """The candidate that minimises a criterion, all being fitted on the same rows."""
    factors, factor_lags, target_lags = candidates
    largest = Specification(*map(max, candidates))
    if all(len(values) == 1 for values in candidates):
        return largest
    X, y = largest.design(W, h, step)
    D = X[:, :0] if design.terms is None else design.terms[h:]
    rows = complete_rows(X, y, D)
    D = D[rows][:, varying(D[rows], design.constant)]
    X, y, n, d = np.hstack([D, X[rows]]), y[rows], int(rows.sum()), D.shape[1]
    if n < X.shape[1] + 2:
        raise TooFewRowsError(n, X.shape[1] + 2)
    R, M, P = largest
    scores = {}
    for r, m in product(factors, factor_lags):
        columns = np.append(np.arange(R * M).reshape(M, R)[:m, :r], R * M + np.arange(P))
        columns, widths = np.append(np.arange(d), d + columns), [d + r * m + p for p in target_lags]
        fits = nested_log_determinants(X[:, columns], y, widths, constant=design.constant)
        for p, fit, width in zip(target_lags, fits, widths, strict=True):
            scores[Specification(r, m, p)] = fit + criterion_weight(criterion, n) * width / n
    return min(scores, key=scores.__getitem__)
