"""The Gibbs sampler of the one-step model, with white idiosyncratic terms."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..constraints import Constraints, RowGaussian, ShrunkKronecker
from ..errors import NonStationaryError, RankError
from ..sampling import inverse_wishart
from ..state_prior import StationaryVAR, from_oldest_first
from ..varma import side_by_side
from .layout import Observations
from .parameters import Parameters
from .posterior import Moments, Posterior


@dataclass(frozen=True)
class Hyperparameters:
    """Independent priors, each conditioned on the restrictions; the VAR's also on stationarity."""

    loading_sd: float  # loadings ~ N(0, sd^2)
    noise_shape: float  # R ~ inverse gamma
    noise_scale: float
    equation_sd: Floats  # (k,); with ``regressor_sd`` (k p,), oldest lag first:
    regressor_sd: Floats  # a VAR coefficient ~ N(0, (equation_sd regressor_sd)^2)
    dof: float  # Q ~ inverse Wishart
    scale: Floats  # (k, k)


class Gibbs:
    """The factors' whole path is one draw from the banded engine.

    The VAR is proposed from its regression and accepted by the stationary density of the first
    periods, which that regression leaves out.
    """

    def __init__(
        self,
        start: Parameters,
        prior: Hyperparameters,
        on_loadings: Constraints,
        on_ar: Constraints,
    ) -> None:
        self.params, self.prior = start, prior
        self.on_loadings, self._ar_equations = on_loadings, on_ar.equations()
        self._var = StationaryVAR(start.ar, start.covariance)

    def step(self, data: Observations, rng: np.random.Generator) -> Parameters:
        F, Yq = Posterior(self.params, data.layout, self._var).draw(data, rng)
        moments = Moments.of(data, F, Yq, None)
        self._measurement(data, moments, rng)
        self._dynamics(F, moments, rng)
        return self.params

    def _measurement(self, data: Observations, moments: Moments, rng: np.random.Generator) -> None:
        L, R, prior = self.params.loadings, self.params.variances, self.prior
        ff, yf, ridge = moments.fPf[0, data.layout.pattern], moments.yPf[0], prior.loading_sd**-2
        precision = ff / R[:, None, None] + ridge * np.eye(L.shape[1])
        gradient = yf / R[:, None] - np.einsum("iab,ib->ia", precision, L)
        rows = RowGaussian(precision, np.ones(len(L)), self.on_loadings)
        L = L + rows.solve(gradient) + rows.noise(rng)
        squares = moments.yPy[0] + (L * (np.einsum("iab,ib->ia", ff, L) - 2 * yf)).sum(axis=1)
        R = (prior.noise_scale + squares / 2) / rng.gamma(prior.noise_shape + data.layout.count / 2)
        self.params = replace(self.params, loadings=L, variances=R)

    def _dynamics(self, F: Floats, moments: Moments, rng: np.random.Generator) -> None:
        (p, k, _), S, prior = self.params.ar.shape, moments.path.windows, self.prior
        Phi, Q = side_by_side(self.params.ar[::-1]), self.params.covariance
        gradient = np.linalg.solve(Q, S[-k:, :-k] - Phi @ S[:-k, :-k])
        gradient -= Phi / np.outer(prior.equation_sd, prior.regressor_sd) ** 2
        lags = ShrunkKronecker(
            Q, S[:-k, :-k], prior.equation_sd, prior.regressor_sd, self._ar_equations
        )
        ar = from_oldest_first(Phi + lags.solve(gradient) + lags.noise(rng), p)
        self._consider(replace(self.params, ar=ar), F, rng)
        B = self._var.B
        Q = inverse_wishart(prior.dof + moments.path.n, prior.scale + B @ S @ B.T, rng)
        self._consider(replace(self.params, covariance=Q), F, rng)

    def _consider(self, proposal: Parameters, F: Floats, rng: np.random.Generator) -> None:
        try:
            var = StationaryVAR(proposal.ar, proposal.covariance)
        except (NonStationaryError, RankError):
            return
        if -rng.exponential() < var.first_log_density(F) - self._var.first_log_density(F):
            self.params, self._var = proposal, var
