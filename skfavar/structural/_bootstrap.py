"""The residual bootstrap of a factor system (Yamamoto 2019; Dufour and Stevanović 2013).

Each draw simulates the factors from resampled innovations, adds resampled idiosyncratic terms to
rebuild the panel with its own gaps, and estimates factors, loadings and dynamics again.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas

from .._common.warn import gather_warnings
from .._core.arrays import Floats, complete_rows
from .._core.system import StructuralSystem, stack
from .._core.var import lagged_design
from ..exceptions import SampleTooShortError
from ..forecasting._reduction import Reduction
from ._schemes import Rule


@dataclass(frozen=True)
class Replications:
    draws: StructuralSystem | None
    failures: list[str]


class Bootstrap:
    """Called with a seed for each draw; small enough to send to a worker."""

    def __init__(self, reduction: Reduction, rule: Rule) -> None:
        self.system, self.refit, self.rule = reduction.system, reduction.refit, rule
        dynamics, F = self.system.dynamics, reduction.factors
        p = dynamics.order[0]
        filled, U = dynamics.filter(F, reduction.before)
        self.start = filled[:p]
        U = U[p:][complete_rows(*lagged_design(F, p))]
        if len(U) <= F.shape[1]:
            raise SampleTooShortError(
                f"X leaves {len(U)} innovations to resample. Pass the whole training panel."
            )
        U = U - U.mean(axis=0)
        # Residuals are smaller than innovations, by the degrees of freedom that the fit used.
        self.innovations = U * np.sqrt(np.mean(dynamics.covariance.diagonal() / U.var(axis=0)))

        E = (reduction.panel - self.system.loadings.common(F))[complete_rows(F)]
        E[:, self.system.loadings.variance == 0] = 0.0
        self.idiosyncratic, loadings = E, self.system.loadings
        self.weights = np.asfortranarray(np.column_stack([loadings.coef, loadings.intercept]))
        gaps = np.isnan(E)
        self.holes = [
            (j, E[~gaps[:, j], j]) for j in np.flatnonzero(gaps.any(axis=0) & ~gaps.all(axis=0))
        ]
        self.panel_gaps = np.nonzero(np.isnan(reduction.panel))
        self.factor_gaps = np.isnan(F)

    def simulate_factors(self, rngs: Sequence[np.random.Generator]) -> Floats:
        n = len(self.factor_gaps) - len(self.start)
        U = self.innovations[[rng.integers(len(self.innovations), size=n) for rng in rngs]]
        start = np.broadcast_to(self.start, (len(rngs), *self.start.shape))
        return np.concatenate([start, self.system.dynamics.simulate(self.start, U)], axis=1)

    def simulate_panel(self, F: Floats, rng: np.random.Generator) -> Floats:
        """Whole rows of residuals are drawn, which keeps their cross-correlation."""
        X = self.idiosyncratic.take(rng.integers(len(self.idiosyncratic), size=len(F)), axis=0)
        for j, own in self.holes:
            missing = np.flatnonzero(np.isnan(X[:, j]))
            X[missing, j] = own[rng.integers(len(own), size=len(missing))]
        ones = np.column_stack([F, np.ones(len(F))])
        blas.dgemm(1.0, self.weights, ones.T, 1.0, X.T, overwrite_c=1)  # adds the common part
        X[self.panel_gaps] = np.nan
        return X

    def __call__(self, seeds: Sequence[np.random.SeedSequence]) -> Replications:
        rngs = [np.random.default_rng(seed) for seed in seeds]
        draws, failures = [], []
        with gather_warnings():  # the point estimate has given them already
            for F, rng in zip(self.simulate_factors(rngs), rngs, strict=True):
                try:
                    X = self.simulate_panel(F, rng)
                    system, _ = self.refit(X, np.where(self.factor_gaps, np.nan, F), rng)
                    draws.append(StructuralSystem(system, self.rule.impact(system)))
                except (ValueError, ArithmeticError) as error:
                    failures.append(f"{type(error).__name__}: {error}")
        return Replications(stack(draws) if draws else None, failures)
