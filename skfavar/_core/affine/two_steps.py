"""Inference that allows for the error of the macro VAR, which is estimated first.

The yields fix the risk-neutral transition ``Phi - Sigma lambda_1`` closely. The error of a price
of macro risk is therefore mostly that of Phi.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..optimizers.bfgs import hessian, maximize
from .likelihood import Likelihood


@dataclass(frozen=True)
class TwoSteps:
    """Its vectors hold the macro VAR's coefficients by equation, then those of the likelihood."""

    second: Likelihood
    x: Floats  # the second step's maximum, with the means
    precision: Floats  # of the macro coefficients

    @cached_property
    def likelihood(self) -> Likelihood:
        """Of the yields, in both sets of parameters."""
        k, free = self.second.n_latent, self.second.free
        Phi = free.Phi.copy()
        Phi[: len(free.lambda_0) - k, :-k] = True  # as they are already under feedback
        return replace(self.second, free=replace(free, Phi=Phi))

    @property
    def estimate(self) -> Floats:
        coefficients = self.second.base.Phi[self.likelihood.free.Phi][: len(self.precision)]
        return np.concatenate([coefficients, self.x])

    def root(self) -> Floats | None:
        """Of the estimate's covariance (Murphy and Topel 1985); none if the likelihood is flat."""
        n, information = len(self.precision), -hessian(self.likelihood, self.estimate)
        own = information[n:, n:]
        size = np.sqrt(np.abs(own.diagonal()).clip(1e-300))
        curvature, axes = np.linalg.eigh(own / np.outer(size, size))
        if not curvature[0] > 1e-10:
            return None
        second = axes / np.sqrt(curvature) / size[:, None]
        first = np.linalg.inv(np.linalg.cholesky(self.precision)).T
        passed_on = -second @ (second.T @ information[n:, :n]) @ first
        return np.block([[first, np.zeros((n, len(own)))], [passed_on, second]])

    def joint_maximum(self, max_iter: int) -> float:
        """Of the yields' log-likelihood, less what the macro VAR loses by leaving its estimate."""
        n, free, start = len(self.precision), self.second.free, self.estimate

        def objective(x: Floats) -> tuple[float, Floats]:
            (value, gradient), away = self.likelihood(x), x[:n] - start[:n]
            gradient[:n] -= self.precision @ away
            return value - float(away @ self.precision @ away) / 2, gradient

        n_means = int(free.delta_0) + free.lambda_0.sum()
        return maximize(objective, start[: len(start) - n_means], max_iter).value
