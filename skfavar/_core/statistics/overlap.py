"""Standard errors of a regression whose errors overlap, as those of forecasts do."""

import numpy as np
from scipy.fft import dct

from ..arrays import Floats
from ..linalg.regression import Regression, cholesky_solve
from .accuracy import n_cosines


def overlapping_errors(fit: Regression, X: Floats, horizon: int) -> tuple[Floats, int]:
    """Of the intercept and each coefficient of one equation; and their degrees of freedom.

    They take the equal-weighted cosine long-run variance of each row's pull on the estimate.
    """
    n, B = len(X), n_cosines(len(X), horizon)
    slopes = cholesky_solve(fit.factor, (X - fit.x_mean).T).T
    pulls = np.column_stack([1 / n - slopes @ fit.x_mean, slopes]) * fit.residuals
    waves = dct(pulls, norm="ortho", axis=0)[1 : B + 1]
    return np.sqrt(n * (waves**2).mean(axis=0) * n / fit.dof), B
