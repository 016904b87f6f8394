"""The likelihood at one point, with its score, its EM step and its approximate information."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..dynamics.state_prior import from_oldest_first
from ..dynamics.varma import side_by_side
from ..errors import NonStationaryError, RankError
from ..linalg.constraints import Constraints, KroneckerGaussian, RowGaussian
from .layout import Layout, Observations
from .parameters import Parameters
from .posterior import Moments, Posterior

MAX_PERSISTENCE = 0.999
_GUARD = 1e-5  # added to Q, of factors with variances near one: K stays well conditioned
_SHIFT = 1e-3  # variances move on the scale log(R + shift), on which the floor is within reach


@dataclass(frozen=True)
class Problem:
    """A panel and the restrictions. The optimiser sees one vector, with ``Q = C C' + guard``."""

    data: Observations
    on_loadings: Constraints  # (N, k)
    on_ar: Constraints  # (k, k p), the oldest lag first
    floor: float

    @cached_property
    def _ends(self) -> list[int]:
        layout = self.data.layout
        N, k, spec = layout.N, layout.spec.k, layout.spec
        return np.cumsum([N * k, N, N * spec.persistent, k * k * spec.lags, k * k]).tolist()

    @cached_property
    def ar_equations(self) -> Floats:
        return self.on_ar.equations()

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        a, b, c, _, n = self._ends
        lower, upper = np.full(n, -np.inf), np.full(n, np.inf)
        lower[a:b], upper[a:b] = np.log(self.floor + _SHIFT), 10.0
        lower[b:c], upper[b:c] = -MAX_PERSISTENCE, MAX_PERSISTENCE
        return lower, upper

    def split(self, x: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        (a, b, c, d, _), k = self._ends, self.data.layout.spec.k
        return x[:a].reshape(-1, k), x[a:b], x[b:c], x[c:d].reshape(k, -1), x[d:].reshape(k, k)

    def pack(self, params: Parameters) -> Floats:
        values, vectors = np.linalg.eigh(params.covariance)
        C = vectors * np.sqrt(np.maximum(values - _GUARD, _GUARD / 100)) @ vectors.T
        rho = params.persistence if self.data.layout.spec.persistent else np.zeros(0)
        ar = side_by_side(params.ar[::-1])
        return _join(params.loadings, np.log(params.variances + _SHIFT), rho, ar, C)

    def unpack(self, x: Floats) -> Parameters:
        L, scale, rho, Phi, C = self.split(x)
        return Parameters(
            L,
            np.maximum(np.exp(scale) - _SHIFT, self.floor),
            rho if len(rho) else np.zeros(len(L)),
            from_oldest_first(Phi, self.data.layout.spec.lags),
            C @ C.T + _GUARD * np.eye(len(C)),
        )

    def evaluate(self, x: Floats) -> "Evaluation | None":
        try:
            return Evaluation(self, np.clip(x, *self.bounds))
        except (NonStationaryError, RankError):
            return None


def _join(*parts: Floats) -> Floats:
    return np.concatenate([part.ravel() for part in parts])


def _squares(moments: Moments, layout: Layout, L: Floats) -> tuple[Floats, Floats]:
    """``E[e'P e]`` (J, N) and ``E[e'P f]`` (J, N, k), for each term P."""
    if moments.fPf.shape[1] == 1:
        fitted = L @ moments.fPf[:, 0]
    else:
        fitted = np.einsum("jiab,ib->jia", moments.fPf[:, layout.pattern], L)
    ePf = moments.yPf - fitted
    return moments.yPy - np.einsum("jia,ia->ji", moments.yPf + ePf, L), ePf


def loading_information(moments: Moments, layout: Layout, c: Floats) -> tuple[Floats, Floats]:
    """Of each series' loadings, as matrices (N or 1, k, k) times scales (N,)."""
    if len(c) == 1:
        P = moments.fPf[0] if moments.fPf.shape[1] == 1 else moments.fPf[0, layout.pattern]
    else:
        P = np.einsum("ji,jiab->iab", c / c[0], moments.fPf[:, layout.pattern])
    # A series with fewer values than factors leaves some directions flat.
    return P * (1 + 1e-10 * np.eye(P.shape[-1])), c[0]


def em_step(problem: Problem, params: Parameters, moments: Moments) -> Parameters:
    """Regressions on expected moments (Bańbura and Modugno 2014), under the restrictions.

    They leave out the density of the first periods, so the caller checks the gain.
    """
    layout, k, rho = problem.data.layout, len(params.covariance), params.persistence
    c = layout.coefficients(params.variances, rho)[0]
    gradient = np.einsum("ji,jia->ia", c, _squares(moments, layout, params.loadings)[1])
    rows = RowGaussian(*loading_information(moments, layout, c), problem.on_loadings)
    L = params.loadings + rows.solve(gradient)
    ePe = _squares(moments, layout, L)[0]
    if 1 in layout.distances:
        enough = layout.term_counts[1] > 2
        slope = ePe[3] / np.maximum(2 * ePe[2], 1e-300)
        rho = np.where(enough, slope, rho).clip(-0.99, 0.99)
    unit = layout.coefficients(np.ones(layout.N), rho)[0]
    variances = np.maximum((unit * ePe).sum(axis=0) / layout.count, problem.floor)

    S, Phi, Q = moments.path.windows, side_by_side(params.ar[::-1]), params.covariance
    lagged = S[:-k, :-k] * (1 + 1e-11 * np.eye(len(S) - k))
    step = KroneckerGaussian(Q, lagged, problem.ar_equations)
    Phi = Phi + step.solve(np.linalg.solve(Q, S[-k:, :-k] - Phi @ S[:-k, :-k]))
    B = np.hstack([-Phi, np.eye(k)])
    ar = from_oldest_first(Phi, layout.spec.lags)
    return Parameters(L, variances, rho, ar, B @ S @ B.T / moments.path.n)


class Evaluation:
    def __init__(self, problem: Problem, x: Floats) -> None:
        self.problem, self.x, self.params = problem, x, problem.unpack(x)
        self.posterior = Posterior(self.params, problem.data.layout)
        self.F, self._Yq, self.value = self.posterior.smooth(problem.data)

    @cached_property
    def moments(self) -> Moments:
        return Moments.of(self.problem.data, self.F, self._Yq, self.posterior.covariances())

    def em_step(self) -> "Evaluation | None":
        """The next point of EM. If it is explosive, its VAR moves only part of the way."""
        problem, old = self.problem, self.params
        new = em_step(problem, old, self.moments)
        for share in (1.0, 0.5, 0.0):
            x = problem.pack(replace(new, ar=old.ar + share * (new.ar - old.ar)))
            if point := problem.evaluate(x):
                return point
        return None

    @cached_property
    def gradient(self) -> Floats:
        """The expected score of the complete data, which is the score (Fisher 1925)."""
        layout, params, c = self.problem.data.layout, self.params, self.posterior.coefficients
        ePe, ePf = _squares(self.moments, layout, params.loadings)
        R, of_rho = params.variances, np.zeros(0)
        of_scale = ((c * ePe).sum(axis=0) - layout.count) * (R + _SHIFT) / (2 * R)
        if layout.spec.persistent:  # a complex step differentiates the coefficients exactly
            terms, log_noise = layout.coefficients(R, params.persistence + 1e-20j)
            of_rho = -((terms * ePe).sum(axis=0) + log_noise).imag / 2e-20
        of_ar, of_Q = self.posterior.prior.score(self.moments.path)
        of_C = 2 * of_Q @ self.problem.split(self.x)[4]
        of_L = np.einsum("ji,jia->ia", c, ePf)
        return _join(of_L, of_scale, of_rho, side_by_side(of_ar[::-1]), of_C)

    def preconditioner(self) -> Callable[[Floats], Floats]:
        """The inverse complete-data information, less what is lost by not seeing the factors.

        A series that pins down a factor by itself (its leverage is near one) says little about its
        own parameters. EM crawls there, and so it does where innovations are small beside the
        factors' posterior spread.
        """
        problem, params, moments = self.problem, self.params, self.moments
        layout, c, L = problem.data.layout, self.posterior.coefficients, params.loadings
        doubt = np.einsum("jiab,ib->jia", moments.doubt[:, layout.pattern], L)
        kept = (1 - np.einsum("ji,jia,ia->i", c, doubt, L) / layout.count).clip(1e-4, 1)
        kept[layout.quarterly] = (layout.n_seen / layout.count)[layout.quarterly]
        P, scale = loading_information(moments, layout, c)
        rows = RowGaussian(P, scale * kept, problem.on_loadings)
        R, k, n = params.variances, len(params.covariance), moments.path.n
        for_scale = 2 * (R / (kept * (R + _SHIFT))).clip(max=10) ** 2 / layout.count
        for_rho = (1 - params.persistence**2) / (layout.count * kept.clip(0.01))
        Q = params.covariance + moments.spread
        lagged = moments.path.windows[:-k, :-k] * (1 + 1e-11 * np.eye(k * layout.spec.lags))
        lags = KroneckerGaussian(
            params.covariance + moments.spread / 10, lagged, problem.ar_equations
        )

        def apply(gradient: Floats) -> Floats:
            of_L, of_scale, of_rho, of_ar, of_C = problem.split(gradient)
            return _join(
                rows.solve(of_L),
                for_scale * of_scale,
                for_rho[: len(of_rho)] * of_rho,
                lags.solve(of_ar),
                Q @ of_C / (2 * n),
            )

        return apply
