"""Kilian's (1998) correction of the small-sample bias of autoregressive coefficients."""

from dataclasses import replace

import numpy as np

from .arrays import Floats
from .regression import least_squares
from .varma import VARMA, spectral_radius


def change_of_basis(estimated: Floats, simulated: Floats) -> Floats:
    """G such that ``G f`` are the estimated factors in the coordinates of the simulated ones."""
    return least_squares(estimated, simulated).coef.T


def without_bias(process: VARMA, bias: Floats) -> VARMA:
    """The process less as much of the bias as keeps it stationary; its mean is unchanged."""
    share, step = 1.0, 1.0
    ar = process.ar - bias
    if spectral_radius(ar) >= 1:
        if spectral_radius(process.ar) >= 1:
            return process
        while spectral_radius(ar) >= 1:
            step -= 0.01
            share *= step
            ar = process.ar - share * bias
    intercept = (np.eye(process.n_variables) - ar.sum(axis=0)) @ process.mean()
    return replace(process, intercept=intercept, ar=ar)
