"""Factors as each row of the panel measures them, without the help of their dynamics."""

import numpy as np

from ..arrays import Floats, Ints
from ..linalg.regression import cholesky
from .aggregation import Aggregation
from .system import FactorSystem


def measured_factors(
    X: Floats, system: FactorSystem, observed: Ints, aggregation: Aggregation
) -> Floats:
    """The factors (T, k) by weighted least squares on the loadings (Bartlett 1937).

    Smoothed factors are shrunk, and mix the innovations of all variables and of nearby periods.
    These are the true factors plus idiosyncratic noise, so their covariance with anything from
    outside the model is right. ``observed`` is the series that each factor is, or -1. A row whose
    series say next to nothing of some factor is NaN.
    """
    loadings, latent = system.loadings, observed < 0
    F = np.where(latent, 0.0, X[:, observed])
    used = (loadings.variance > 0) & (aggregation.total(X.shape[1], power=0) == 1)
    unit, size = cholesky(system.dynamics.covariance[latent][:, latent]), loadings.variance[used]
    L = loadings.coef[used][:, latent] @ unit
    E = X[:, used] - loadings.common(F)[:, used]
    products = (L[:, :, None] * L[:, None, :]).reshape(len(L), len(unit) ** 2)
    information = (~np.isnan(E) / size @ products).reshape(len(X), *unit.shape)
    least = np.linalg.eigvalsh(information)[:, 0]
    rows = least > 1e-9
    if rows.any():
        rows &= least > 0.1 * min(np.median(least[rows]), 1.0)
    scores = np.nan_to_num(E[rows]) / size @ L
    F[np.ix_(rows, latent)] = np.linalg.solve(information[rows], scores[..., None])[..., 0] @ unit.T
    F[~rows] = np.nan
    return F
