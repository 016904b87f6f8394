"""Bands that hold a whole path: the sup-t band of Montiel Olea and Plagborg-Møller (2019).

Every row gets the same tail probability, the largest that leaves enough paths wholly inside. Each
path is judged against the band of the others: judged against one that it helped to set, it would
pass too often, and the band would hold fewer new paths than it claims.
"""

import numpy as np
from scipy.stats import rankdata

from ..arrays import Floats


def joint_bounds(paths: Floats, level: float) -> Floats | None:
    """Bounds (2, H) that hold ``level`` of paths like these (n, H); None if n is too small.

    A row with a NaN gets NaN. It has no say, and neither has one that varies only by rounding.
    """
    n, ordered = len(paths), np.sort(paths, axis=0)
    known = ~np.isnan(ordered[-1])
    size = np.abs(ordered[[0, -1]][:, known])
    varying = paths[:, ordered[-1] - ordered[0] > 1e-12 * size[np.isfinite(size)].max(initial=0)]
    # Ties count as inside. The depth is how many other paths lie at or beyond one, on either side.
    beyond = np.minimum(rankdata(varying, "max", axis=0), rankdata(-varying, "max", axis=0)) - 1
    depths = np.sort(beyond.min(axis=1, initial=n))
    rank = min(int(depths[min(int((1 - level) * n + 1e-9), n - 1)]), (n + 1) // 2)
    return np.where(known, ordered[[rank - 1, -rank]], np.nan) if rank else None
