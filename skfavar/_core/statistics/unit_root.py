"""A test for a unit root anywhere in a set of variables."""

import numpy as np
from scipy.linalg import eigh

from ..arrays import Floats, complete_rows
from ..dynamics.design import lagged_design
from ..dynamics.var import fit_var, select_lags

CRITICAL_VALUE = 14.1  # of the statistic below at 5%, with a constant (Fuller 1976)


def mean_reversion(Z: Floats) -> float:
    """Minus the augmented Dickey-Fuller coefficient statistic of the smoothest combination of Z.

    Noise around a random walk hides its root from a short VAR. The combination whose changes are
    smallest beside its level has the least noise, and its own autoregression gets enough lags.
    """
    Z = (Z - np.nanmean(Z, axis=0)) / np.nanstd(Z, axis=0)
    earlier, later = lagged_design(Z, 1)
    rows = complete_rows(earlier, later)
    levels, changes = later[rows], (later - earlier)[rows]
    z = Z @ eigh(changes.T @ changes, levels.T @ levels)[1][:, :1]
    ar = fit_var(z, select_lags(z, "aic", None)).ar.ravel()
    # In differences, the lags have the coefficients -(a_2 + ... + a_p), -(a_3 + ...), and so on.
    return float(rows.sum() * (1 - ar.sum()) / abs(1 + np.arange(len(ar)) @ ar))
