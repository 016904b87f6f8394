"""Standard errors of a regression whose errors overlap, as those of forecasts do."""

import numpy as np
from scipy.fft import dct

from ..arrays import Floats, complete_rows
from ..linalg.regression import Regression, cholesky_solve
from ..linalg.spliced import Fit
from .accuracy import n_cosines


def overlapping_errors(fit: Regression, X: Floats, horizon: int) -> tuple[Floats, int]:
    """Of the intercept and each coefficient of one equation; and their degrees of freedom.

    They take the equal-weighted cosine long-run variance of each row's pull on the estimate.
    """
    n, B = len(X), n_cosines(len(X), horizon)
    slopes = cholesky_solve(fit.factor, (X - fit.x_mean).T).T
    pulls = np.column_stack([1 / (fit.size or n) - slopes @ fit.x_mean, slopes]) * fit.residuals
    waves = dct(pulls, norm="ortho", axis=0)[1 : B + 1]
    return np.sqrt(n * (waves**2).mean(axis=0) * n / fit.dof), B


def estimation_covariance(fit: Fit, X: Floats, Y: Floats, x: Floats, horizon: int) -> Floats:
    """Of the prediction at x (m,), where errors up to ``horizon - 1`` rows apart are correlated.

    The prediction is a weighted sum of the errors, so its variance grows by the products of the
    weights' autocorrelations and theirs.
    """
    rows = complete_rows(X, Y)
    pulls, E = np.zeros(len(X)), np.zeros(Y.shape)
    pulls[rows], E[rows] = fit.leverage(X[rows], x), Y[rows] - fit.predict(X[rows])
    sizes, growth = ((pulls @ pulls) * (E**2).sum(axis=0)).clip(1e-300), np.ones(Y.shape[1])
    for lag in range(1, min(horizon, len(X))):
        growth += 2 * (pulls[lag:] @ pulls[:-lag]) * (E[lag:] * E[:-lag]).sum(axis=0) / sizes
    root = np.sqrt(growth.clip(1.0))
    return fit.uncertainty(x) * np.outer(root, root)
