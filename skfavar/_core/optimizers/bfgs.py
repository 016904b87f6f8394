"""Maximising a smooth likelihood of a few dozen parameters, from its exact gradient."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from ..arrays import Floats

Objective = Callable[[Floats], tuple[float, Floats]]  # it raises outside its domain
_ROUNDS = 8


@dataclass(frozen=True)
class Maximum:
    x: Floats
    value: float
    converged: bool


def safely(objective: Objective, x: Floats) -> tuple[float, Floats]:
    """The value and gradient, or minus infinity outside the domain."""
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            value, gradient = objective(x)
        if np.isfinite(value + gradient.sum()):
            return value, gradient
    except (ValueError, ArithmeticError):
        pass
    return -np.inf, np.zeros(len(x))


def hessian(objective: Objective, x: Floats, step: float = 1e-6) -> Floats:
    """By central differences of the gradient."""
    steps = np.diag(step * (1 + np.abs(x)))
    rows = [safely(objective, x + h)[1] - safely(objective, x - h)[1] for h in steps]
    H = np.array(rows) / (2 * steps.diagonal()[:, None])
    return (H + H.T) / 2


def maximize(objective: Objective, x: Floats, max_iter: int, tol: float = 1e-3) -> Maximum:
    """Rounds of BFGS, each in coordinates that make the Hessian at its start a unit matrix.

    It has converged when a whole round gains less than ``tol``.
    """
    value = safely(objective, x)[0]
    for _ in range(_ROUNDS if np.isfinite(value) else 0):
        curvature, axes = np.linalg.eigh(hessian(objective, x))
        basis = axes / np.sqrt(np.abs(curvature).clip(1.0))

        def loss(z: Floats, x: Floats = x, basis: Floats = basis) -> tuple[float, Floats]:
            found, gradient = safely(objective, x + basis @ z)
            return min(-found, 1e10), -gradient @ basis

        options = {"maxiter": max(max_iter // _ROUNDS, 1), "gtol": 1e-3}
        result = minimize(loss, np.zeros(len(x)), jac=True, method="BFGS", options=options)
        gain = -result.fun - value
        if gain > 0:
            x, value = x + basis @ result.x, float(-result.fun)
        if gain < tol:
            return Maximum(x, value, True)
    return Maximum(x, value, False)
