"""Series that measure the latent factors, chosen in two steps (Bork 2010, section 1.4.2).

First each principal component takes the series that it explains best. Under those anchors the
model's factors are their common components, which are correlated. Then each of these takes the
series that it explains best.
"""

import numpy as np

from ..arrays import Floats, Ints, Mask
from ..errors import RankError
from ..pca.components import principal_components

_APART = 0.3  # the share of its standard deviation that an anchor needs beside the earlier ones


def _r2(Z: Floats, F: Floats) -> Floats:
    """Of each series on each factor alone (N, r), over the periods that have both."""
    seen = (~np.isnan(Z) & ~np.isnan(F[:, :1])).T.astype(float)
    Z, F, n = np.nan_to_num(Z).T * seen, np.nan_to_num(F), seen.sum(axis=1, keepdims=True).clip(1)
    z, f = Z.sum(axis=1, keepdims=True), seen @ F
    spreads = ((Z**2).sum(axis=1, keepdims=True) - z**2 / n) * (seen @ F**2 - f**2 / n)
    return (Z @ F - z * f / n) ** 2 / spreads.clip(1e-300)


def _best(r2: Floats, common: Floats, observed: Floats, eligible: Mask) -> Ints:
    """For each factor in turn, among the series whose common component is a new one."""
    chosen: list[int] = []
    for j, fit in enumerate(r2.T):
        basis = np.linalg.qr(np.hstack([observed, common[:, chosen]]))[0]
        rest = np.linalg.norm(common - basis @ (basis.T @ common), axis=0)
        new = eligible & (rest > _APART * np.linalg.norm(common, axis=0))
        if not new.any():
            raise RankError(j)
        chosen.append(int(np.where(new, fit, -1.0).argmax()))
    return np.array(chosen)


def choose_anchors(Z: Floats, F: Floats, L: Floats, r: int) -> Ints:
    """From the series Z (T, N), and the smoothed factors and loadings of the free model.

    Components are of what the observed factors, the last of F, leave of the series. A series with
    under half as many values as the fullest is not chosen.
    """
    counts, F = (~np.isnan(Z)).sum(axis=0), F - F.mean(axis=0)
    eligible, common, Y = counts >= counts.max() / 2, F @ L.T, F[:, r:]
    E = (Z - Y @ np.linalg.lstsq(Y, common, rcond=None)[0])[:, counts > 0]
    first = _best(_r2(Z, principal_components(E, r).scores(E)), common, Y, eligible)
    return _best(_r2(Z, common[:, first]), common, Y, eligible)
