"""A whole FAVAR estimated on one window after another."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..arrays import Floats
from ..dynamics.var import regress_on_lags
from ..panel.loadings import fit_loadings
from ..pca.components import principal_components, standardize


def favar_windows(X: Floats, windows: Iterable[slice], r: int, p: int) -> Iterator[Floats]:
    """For each window: loadings, idiosyncratic variances, VAR coefficients and lower covariance.

    Each window is standardised anew, and its components are turned by the orthogonal rotation that
    best matches the last window's loadings. A series that does not vary in it has NaN.
    """
    previous, near = None, None
    for window in windows:
        Z, scaling = standardize(X[window])
        fit = principal_components(Z[:, scaling.usable], r, near=near)
        F, near = fit.scores(Z[:, scaling.usable]), fit.eigen
        loadings = fit_loadings(np.where(scaling.usable, Z, np.nan), F)
        L = loadings.coef
        if previous is not None:
            U, _, Vt = np.linalg.svd(np.nan_to_num(L).T @ np.nan_to_num(previous))
            F, L = F @ U @ Vt, L @ U @ Vt
        previous, var = L, regress_on_lags(F, p)
        lower = var.covariance[np.tri(r, dtype=bool)]
        yield np.concatenate([L.ravel(), loadings.variance, var.coef.T.ravel(), lower])
