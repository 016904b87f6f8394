"""The actual sample as each draw of a system sees it."""

import numpy as np

from ..arrays import Floats, Ints, transposed
from ..panel.loadings import Loadings


def in_each_basis(
    F: Floats, point: Loadings, draws: Loadings, observed: Ints, spreads: Floats
) -> Floats:
    """Factors (T, k) without gaps in the coordinates of each draw: (B, T, k).

    A bootstrap draw has factors of its own. Its latent ones are taken to be those under which its
    loadings come nearest to the estimate's common components, in units of the series' ``spreads``.
    """
    latent, out = observed < 0, np.tile(F, (len(draws.coef), 1, 1))
    if not latent.any() or np.array_equal(draws.coef[-1], point.coef, equal_nan=True):
        return out
    known = (spreads > 0) & ~np.isnan(point.r2 + draws.r2.sum(axis=0))
    weights = 1 / spreads[known, None]
    own, theirs = point.coef[known] * weights, draws.coef[:, known] * weights
    offset = (point.intercept - draws.intercept)[:, known, None] * weights
    targets = np.concatenate([offset, own - theirs * ~latent], axis=-1)
    M = np.linalg.pinv(theirs[..., latent]) @ targets
    out[..., latent] = np.column_stack([np.ones(len(F)), F]) @ transposed(M)
    return out
