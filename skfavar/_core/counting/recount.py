"""The number of factors, chosen anew at each step of the EM that fills the gaps (Stevanović 2011).

The steps are plain ones. A faster route to each number's fixed point would show the criterion
panels that this number has already shaped.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..panel.aggregation import Aggregation
from ..pca.components import principal_components
from ..pca.mixed_frequency import monthly_values
from .bai_ng import choose_n_factors, residual_variances

_TOLERANCE = 1e-4  # of the root mean square change of the filled values


@dataclass(frozen=True)
class Recount:
    counts: list[int]  # at each step
    capped: bool  # whether the cap made the last choice
    converged: bool


def recount(
    Z: Floats, aggregation: Aggregation, criterion: str, most: int, max_iter: int
) -> Recount:
    """Gaps start at the mean, zero. So do the months of quarterly series."""
    unknown = np.isnan(Z)
    for columns in aggregation.by_kind().values():
        unknown[:, columns] = True
    rows = np.asarray(~unknown.all(axis=1))
    Y, counts = np.where(unknown, 0.0, Z), []
    for _ in range(max_iter):
        r, capped = choose_n_factors(Y[rows], criterion, residual_variances(Y[rows], most))
        counts.append(r)
        fit = principal_components(Y[rows], r)
        F = fit.project(Y)
        months = monthly_values(Z, F, aggregation, np.zeros_like(fit.loadings), refit=True)
        new = np.where(np.isnan(months), F @ fit.loadings.T, months) * rows[:, None]
        if ((new - Y) ** 2).sum() <= _TOLERANCE**2 * unknown[rows].sum():
            return Recount(counts, capped, True)
        Y = new
    return Recount(counts, capped, False)
