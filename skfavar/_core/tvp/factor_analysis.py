"""The exact static factor model by maximum likelihood: ``z_t = L f_t + e_t``, Var(e) = diag(psi).

Given psi, the best loadings come from the eigenvectors of the correlations scaled by it, so the
search is over log psi alone (Jöreskog 1967).
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from ..arrays import Floats
from ..dfm.static import LONG, StaticModel
from ..linalg.eigen import top_eigen
from ..pca.components import fixed_signs, principal_components

_STARTS = 4


@dataclass(frozen=True)
class FactorAnalysis:
    loadings: Floats  # (N, r), such that ``L' psi^-1 L`` is diagonal and falling
    noise: Floats  # (N,)
    loglik: float
    converged: bool

    def scores(self, Z: Floats) -> Floats:
        """The expected factors of each row."""
        scaled = self.loadings / self.noise[:, None]
        return Z @ scaled / (1 + (scaled * self.loadings).sum(axis=0))


def factor_analysis(Z: Floats, r: int, floor: float) -> FactorAnalysis:
    """Of a standardised panel without gaps. Starts are components, and swaps of their factors."""
    (T, N), root = Z.shape, np.linalg.qr(Z, mode="r") / np.sqrt(len(Z))

    def loadings(log_noise: Floats) -> tuple[Floats, Floats]:
        scaled = root * np.exp(-log_noise / 2)
        eigen = top_eigen(scaled @ scaled.T, r)
        values = eigen.values.clip(1.0)
        return root.T @ eigen.vectors * np.sqrt(1 - 1 / values), values

    def deviance(log_noise: Floats) -> tuple[float, Floats]:
        (L, values), noise = loadings(log_noise), np.exp(log_noise)
        value = (log_noise + 1 / noise).sum() + (np.log(values) + 1 - values).sum()
        return value, ((L**2).sum(axis=1) + noise - 1) / noise

    model = StaticModel(Z, np.ones((N, r), dtype=bool), floor)
    starts = model.search(model.fit(principal_components(Z, r).loadings.T[None], LONG), 2).noise
    options = {"ftol": 1e-13, "maxiter": 2000}
    bounds = [(np.log(floor), 0.0)] * N
    found = [
        minimize(deviance, np.log(noise), jac=True, bounds=bounds, options=options)
        for noise in starts[:_STARTS]
    ]
    best = min(found, key=lambda result: result.fun)
    L, loglik = loadings(best.x)[0], -T / 2 * (best.fun + N * np.log(2 * np.pi))
    return FactorAnalysis(L * fixed_signs(L), np.exp(best.x), float(loglik), best.status != 1)
