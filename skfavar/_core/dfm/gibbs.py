"""The Gibbs sampler of the one-step model, with white idiosyncratic terms."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import expm

from ..arrays import Floats, Mask
from ..dynamics.state_prior import StationaryVAR, from_oldest_first
from ..dynamics.varma import side_by_side
from ..errors import NonStationaryError
from ..linalg.constraints import Constraints, RowGaussian, ShrunkKronecker
from ..statistics.sampling import inverse_wishart
from .layout import Observations
from .parameters import Parameters
from .posterior import Moments, Posterior

_ROTATIONS = 3  # proposals in each sweep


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
    first: Floats  # (k p, k p), the diagonal covariance of the first p periods

    def log_density(self, params: Parameters, first: Floats) -> float:
        """Of what a rotation of the factors changes, up to a constant."""
        Q, w = params.covariance, first.ravel()
        lags = side_by_side(params.ar[::-1]) / np.outer(self.equation_sd, self.regressor_sd)
        size = np.vdot(params.loadings, params.loadings) / self.loading_sd**2 + np.vdot(lags, lags)
        size += (self.dof + len(Q) + 1) * np.linalg.slogdet(Q)[1] + np.linalg.solve(
            Q, self.scale
        ).trace()
        return -float(size + w @ (w / self.first.diagonal())) / 2


class Gibbs:
    """The factors' whole path is one draw from the banded engine.

    The first p periods have a prior of their own. A stationary one would tie them to the VAR, whose
    draws from a regression would then seldom be accepted. An explosive draw is rejected.
    """

    def __init__(
        self,
        start: Parameters,
        prior: Hyperparameters,
        on_loadings: Constraints,
        on_ar: Constraints,
        open_: Mask,
    ) -> None:
        self.params, self.prior = start, prior
        self.on_loadings, self._ar_equations = on_loadings, on_ar.equations()
        plain = not len(on_ar) + len(on_loadings.H)  # else the Jacobian of a rotation is not known
        self._open = np.pad(open_ & plain, ((0, open_.shape[1] - len(open_)), (0, 0)))
        self._var = StationaryVAR(start.ar, start.covariance, prior.first)

    def step(self, data: Observations, rng: np.random.Generator) -> Parameters:
        F, Yq = Posterior(self.params, data.layout, self._var).draw(data, rng)
        moments = Moments.of(data, F, Yq, None)
        self._measurement(data, moments, rng)
        self._dynamics(moments, rng)
        if self._open.any():
            self._rotate(F[: len(self.params.ar)], rng)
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

    def _dynamics(self, moments: Moments, rng: np.random.Generator) -> None:
        k, S, prior = len(self.params.covariance), moments.path.windows, self.prior
        Phi, Q = side_by_side(self.params.ar[::-1]), self.params.covariance
        gradient = np.linalg.solve(Q, S[-k:, :-k] - Phi @ S[:-k, :-k])
        gradient -= Phi / np.outer(prior.equation_sd, prior.regressor_sd) ** 2
        lags = ShrunkKronecker(
            Q, S[:-k, :-k], prior.equation_sd, prior.regressor_sd, self._ar_equations
        )
        proposal = Phi + lags.solve(gradient) + lags.noise(rng)
        try:
            self._covariance(proposal, moments, rng)
        except NonStationaryError:
            self._covariance(Phi, moments, rng)

    def _covariance(self, Phi: Floats, moments: Moments, rng: np.random.Generator) -> None:
        prior, B = self.prior, np.hstack([-Phi, np.eye(len(Phi))])
        squares = B @ moments.path.windows @ B.T
        Q = inverse_wishart(prior.dof + moments.path.n, prior.scale + squares, rng)
        ar = from_oldest_first(Phi, len(self.params.ar))
        self._var = StationaryVAR(ar, Q, prior.first)
        self.params = replace(self.params, ar=ar, covariance=Q)

    def _rotate(self, first: Floats, rng: np.random.Generator) -> None:
        """Metropolis steps along the rotations that only the priors tell apart.

        The Gibbs steps take thousands of sweeps to cross them.
        """
        params, (p, k) = self.params, first.shape
        free = (~self.on_loadings.fixed).sum(axis=0)
        size = 1.7 / np.sqrt(self._open.sum() * (free.max() + k * k * p))
        density = self.prior.log_density(params, first)
        for _ in range(_ROTATIONS):
            E = size * rng.standard_normal((k, k)) * self._open
            G = expm(E)
            turned = params.rotated(G)
            proposed = self.prior.log_density(turned, first @ G.T)
            if -rng.exponential() < proposed - density + E.diagonal() @ (k + 1 + p - free):
                params, first, density = turned, first @ G.T, proposed
        if params is not self.params:
            self.params, self._var = (
                params,
                StationaryVAR(params.ar, params.covariance, self.prior.first),
            )
