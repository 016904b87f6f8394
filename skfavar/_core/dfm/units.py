"""Between the user's panel and the standardised one of the model."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, transposed
from ..dynamics.varma import VARMA
from ..panel.aggregation import MEMORY, Aggregation
from ..panel.loadings import Loadings
from ..panel.system import FactorSystem
from ..pca.components import Scaling
from .layout import Observations
from .parameters import Parameters, Specification
from .posterior import Posterior


@dataclass(frozen=True)
class Units:
    spec: Specification
    scaling: Scaling  # of every series of the user's panel
    order: Ints  # the model's series among those, the observed ones last
    aggregation: Aggregation  # by position in the user's panel

    @property
    def lead(self) -> int:
        """Blank rows before the panel, where the first aggregates start."""
        return MEMORY if self.spec.aggregation else 0

    def standardize(self, X: Floats, least: int = 0) -> Floats:
        """The model's panel. Blank rows come first, more of them if X is very short."""
        lead = max(self.lead, max(least, self.spec.lags + 2) - len(X))
        Z = self.scaling.apply(X)[:, self.order]
        return np.concatenate([np.full((lead, Z.shape[1]), np.nan), Z])

    @property
    def of_factors(self) -> tuple[Floats, Floats]:
        """The mean and the unit of each factor: the observed ones keep their own."""
        r = self.spec.n_latent
        observed = self.order[len(self.order) - self.spec.n_observed :]
        mean, scale = self.scaling.mean[observed], self.scaling.scale[observed]
        return np.concatenate([np.zeros(r), mean]), np.concatenate([np.ones(r), scale])

    def factors(self, F: Floats) -> Floats:
        mean, scale = self.of_factors
        return mean + scale * F

    def posterior(self, X: Floats, params: Parameters) -> tuple[Posterior, Observations]:
        data = Observations.of(self.standardize(X), self.spec)
        return Posterior(params, data.layout), data

    def monthly(self, Y: Floats) -> Floats:
        """Standardised monthly values of the model's series, as those of the user's panel."""
        out = np.zeros((len(Y), len(self.scaling.mean)))
        out[:, self.order] = Y
        return out * self.scaling.scale + self.scaling.mean / self.aggregation.total(out.shape[1])

    def r2(self, X: Floats, F: Floats, L: Floats) -> Floats:
        """The share of each series' variance that the common component explains."""
        common = self.monthly(np.hstack([F @ L.T, F[:, self.spec.n_latent :]]))
        errors = (X - self.aggregation.apply(common)[-len(X) :]) / self.scaling.scale
        unexplained = np.nansum(errors**2, axis=0) / np.maximum((~np.isnan(X)).sum(axis=0), 1)
        return np.where(self.scaling.usable, 1 - unexplained, 0 * self.scaling.mean)

    def system(self, params: Parameters, r2: Floats) -> FactorSystem:
        """The model in the user's units, for one set of parameters or a stack of them."""
        (mean, unit), scale, spec = self.of_factors, self.scaling.scale, self.spec
        draws, n, N = params.variances.shape[:-1], len(scale), params.variances.shape[-1]
        coef, (variance, rho) = np.zeros((*draws, n, spec.k)), np.zeros((2, *draws, n))
        coef[..., self.order[:N], :] = params.loadings
        coef[..., self.order[N:], :] = np.eye(spec.k)[spec.n_latent :]
        coef[..., np.isnan(self.scaling.mean), :] = np.nan
        coef *= scale[:, None] / unit
        rho[..., self.order[:N]] = params.persistence
        variance[..., self.order[:N]] = params.variances / (1 - params.persistence**2)
        intercept = self.scaling.mean / self.aggregation.total(n) - coef @ mean
        loadings = Loadings(intercept, coef, variance * scale**2, r2 + 0 * variance)
        ar, Q = params.ar * (unit[:, None] / unit), params.covariance * np.outer(unit, unit)
        no_ma = np.zeros((*draws, 0, spec.k, spec.k))
        dynamics = VARMA(mean - ar.sum(axis=-3) @ mean, ar, no_ma, (Q + transposed(Q)) / 2)
        return FactorSystem(loadings, dynamics, rho)
