"""What a dynamic factor model is made of."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Floats
from ..panel.aggregation import Aggregation


@dataclass(frozen=True)
class Specification:
    n_latent: int
    n_observed: int
    lags: int
    persistent: bool = False  # whether idiosyncratic terms are AR(1)
    aggregation: Aggregation = field(default_factory=Aggregation)

    @property
    def k(self) -> int:
        return self.n_latent + self.n_observed


@dataclass(frozen=True)
class Parameters:
    loadings: Floats  # (N, k)
    variances: Floats  # (N,), R
    persistence: Floats  # (N,), rho
    ar: Floats  # (p, k, k)
    covariance: Floats  # (k, k), Q

    def rotated(self, G: Floats) -> "Parameters":
        """The same model for the factors ``G f``."""
        inverse = np.linalg.inv(G)
        return replace(
            self,
            loadings=self.loadings @ inverse,
            ar=G @ self.ar @ inverse,
            covariance=G @ self.covariance @ G.T,
        )
