"""The whole state when the macro variables have gaps, of which the yields then tell."""

import numpy as np
from scipy.linalg import solve_discrete_lyapunov

from ..arrays import Floats


def smoothed_states(
    Phi: Floats, Q: Floats, H: Floats, variances: Floats, Y: Floats
) -> tuple[Floats, Floats]:
    """Of ``y_t = H x_t + e_t``: the means (T, K) given all of Y, and the last one's covariance.

    The backward pass is that of Durbin and Koopman (2012), which needs no inverse of the state's
    covariance. Without a stationary distribution, the first state gets a wide one.
    """
    radius = np.abs(np.linalg.eigvals(Phi)).max()
    a, P = np.zeros(len(Phi)), solve_discrete_lyapunov(Phi * 0.9999 / max(radius, 0.9999), Q)
    steps = []
    for y, seen in zip(Y, ~np.isnan(Y), strict=True):
        h = H[seen]
        weights = np.linalg.solve(h @ P @ h.T + np.diag(variances[seen]), h).T
        pull, kept = weights @ (y[seen] - h @ a), np.eye(len(a)) - P @ weights @ h
        steps.append((a, P, pull, Phi @ kept))
        last = kept @ P @ kept.T + (P @ weights * variances[seen]) @ weights.T @ P
        a, P = Phi @ (a + P @ pull), Phi @ (last + last.T) @ Phi.T / 2 + Q
    r, means = np.zeros(len(a)), []
    for a, P, pull, carried in reversed(steps):
        r = pull + carried.T @ r
        means.append(a + P @ r)
    return np.array(means[::-1]), (last + last.T) / 2
