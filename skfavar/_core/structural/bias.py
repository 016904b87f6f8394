"""Comparing a draw with the model behind it, and correcting the bias of its autoregression."""

from dataclasses import replace

import numpy as np
from scipy.linalg import solve_discrete_lyapunov

from ..arrays import Floats, Ints, column_means, complete_rows
from ..dynamics.varma import VARMA, side_by_side, spectral_radius
from ..linalg.regression import cholesky, least_squares


def agreeing_signs(estimated: Floats, simulated: Floats) -> Floats:
    """A factor's sign is arbitrary: take the one under which it moves with the simulated factor.

    Changes are compared, since persistent levels agree or disagree by chance.
    """
    products = (estimated[1:] - estimated[:-1]) * (simulated[1:] - simulated[:-1])
    products[np.isnan(products)] = 0.0
    return np.where(column_means(products) < 0, -1.0, 1.0)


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


def analytic_bias(
    ar: Floats,
    covariance: Floats,
    n_rows: int,
    n_deterministic: int = 1,
    pushed: Floats | float = 0.0,
) -> Floats:
    """The bias (p, k, k) of least squares to first order (Pope 1990); none for an unstable VAR.

    A constant and a trend each add the same term. ``pushed`` is the covariance of what exogenous
    series add to the innovations, which spreads the regressors and so lessens the bias.
    """
    (p, k, _), size = ar.shape, np.sqrt(covariance.diagonal())
    A, identity, shocks = np.eye(p * k, k=-k), np.eye(p * k), np.zeros((p * k, p * k))
    A[:k] = side_by_side(ar * size / size[:, None])
    if np.abs(roots := np.linalg.eigvals(A)).max() >= 1 - 1e-9:
        return np.zeros(ar.shape)
    shocks[:k, :k] = (covariance + pushed) / np.outer(size, size)
    first = covariance / np.outer(size, size) @ identity[:k]

    def over(M: Floats) -> Floats:
        return np.linalg.solve(M, first.T)

    pull = n_deterministic * over(identity - A) + A @ over(identity - A @ A)
    pull += sum(root * over(identity - root * A) for root in roots).real
    bias = -np.linalg.solve(solve_discrete_lyapunov(A, shocks), pull).T / n_rows
    return bias.reshape(k, p, k).transpose(1, 0, 2) * size[:, None] / size


def without_bias(process: VARMA, bias: Floats) -> VARMA:
    """The process less as much of the bias as keeps it stationary (Kilian 1998).

    Its mean is unchanged, and coefficients that are restricted to zero stay so.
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
