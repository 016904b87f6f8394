"""Fewer shocks than VAR variables: ``u_t = G eta_t`` and a remainder (Forni et al. 2009).

The shocks eta are the first principal components of the innovations to the standardised series'
common components. No rotation or unit of the factors affects them.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..linalg.regression import cholesky
from ..panel.system import FactorSystem


@dataclass(frozen=True)
class Leading:
    n_shocks: int
    weights: Floats  # (N,), one over each series' standard deviation

    def impacts(self, system: FactorSystem) -> Floats:
        """On the standardised series (N, k), of all components in order."""
        return self._loadings(system) @ self._components(system)

    def root(self, system: FactorSystem) -> Floats:
        """G (k, n_shocks)."""
        return self._components(system)[:, : self.n_shocks]

    def _loadings(self, system: FactorSystem) -> Floats:
        return np.nan_to_num(system.loadings.coef) * self.weights[:, None]

    def _components(self, system: FactorSystem) -> Floats:
        P = cholesky(system.dynamics.covariance)
        M = self._loadings(system) @ P
        return P @ np.linalg.eigh(M.T @ M)[1][:, ::-1]
