"""Comparing a draw with the model behind it, and Kilian's (1998) correction of the bias."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints, complete_rows
from ..dynamics.varma import VARMA, spectral_radius
from ..linalg.regression import cholesky, least_squares


def agreeing_signs(estimated: Floats, simulated: Floats) -> Floats:
    """A factor's sign is arbitrary: take the one under which it moves with the simulated factor.

    Changes are compared, since persistent levels agree or disagree by chance.
    """
    products = np.diff(estimated, axis=0) * np.diff(simulated, axis=0)
    return np.where(np.nansum(products, axis=0) < 0, -1.0, 1.0)


def change_of_basis(estimated: Floats, simulated: Floats) -> Floats:
    """G such that ``G f`` are the estimated factors in the coordinates of the simulated ones.

    It is the nearest match that gives them the same covariance. A regression would be nearly
    singular whenever a draw misses a weak factor, and ``G A G^-1`` would then have no stable mean.
    """
    rows = complete_rows(estimated, simulated)
    E, S = (F[rows] - F[rows].mean(axis=0) for F in (estimated, simulated))
    whiten, colour = np.linalg.inv(cholesky(E.T @ E)), cholesky(S.T @ S)
    left, _, right = np.linalg.svd(np.linalg.solve(colour, S.T @ E) @ whiten.T)
    return colour @ left @ right @ whiten


def in_basis_of(estimated: Floats, simulated: Floats, actual: Floats, block: Ints) -> Floats:
    """The ``actual`` factors, mapped as a regression maps the simulated to the estimated ones.

    The variables of a ``block`` are made of that block alone. Gaps stay where they are.
    """
    rows = complete_rows(estimated, simulated)
    E, S = estimated[rows], simulated[rows]
    M = least_squares(S, E).coef
    if len(block):
        M[:, block] = 0.0
        M[np.ix_(block, block)] = least_squares(S[:, block], E[:, block]).coef
    centred = np.nan_to_num(actual - S.mean(axis=0))
    return np.where(np.isnan(actual), np.nan, E.mean(axis=0) + centred @ M)


def without_bias(process: VARMA, bias: Floats) -> VARMA:
    """The process less as much of the bias as keeps it stationary; its mean is unchanged.

    Coefficients that are restricted to zero stay so.
    """
    bias = bias * (process.ar != 0)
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
