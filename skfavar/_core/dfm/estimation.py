"""From a standardised panel and its restrictions to normalised estimates."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints, Mask
from ..dynamics.state_prior import StationaryVAR
from ..errors import NonStationaryError, RankError
from ..linalg.constraints import Constraints
from .fit import Climb, Maximum, best_of, from_factors
from .guesses import Guess, Guesses, restricted_guess
from .layout import Observations
from .likelihood import Problem
from .parameters import Parameters, Specification
from .rotation import normalisation, oblique_rotation, to_anchors


class AnchorError(RankError):
    """Anchor number ``column`` moves only with the earlier ones and the observed factors."""


@dataclass(frozen=True)
class Structure:
    on_loadings: Constraints
    on_ar: Constraints
    open_: Mask  # (r, k): see ``rotation``
    anchored: Ints  # the factors that have an anchor
    anchors: Ints  # and their series

    @property
    def only_anchors(self) -> bool:
        """Then the restrictions are a mere rotation of the free model."""
        n = len(self.anchors) * self.open_.shape[1]
        return len(self.on_loadings) == n and not len(self.on_ar)

    @property
    def unrestricted(self) -> tuple[Constraints, Constraints]:
        return Constraints.none(*self.on_loadings.fixed.shape), Constraints.none(
            *self.on_ar.fixed.shape
        )

    @property
    def imposed(self) -> tuple[Constraints, Constraints]:
        """On loadings and VAR while estimating; anchors alone are applied afterwards."""
        return self.unrestricted if self.only_anchors else (self.on_loadings, self.on_ar)

    def n_parameters(self, persistent: bool) -> int:
        N, k = self.on_loadings.fixed.shape
        total = N * (k + 1 + persistent) + self.on_ar.fixed.size + k * (k + 1) // 2
        return total - len(self.on_loadings) - len(self.on_ar) - int(self.open_.sum())


@dataclass(frozen=True)
class Estimates:
    params: Parameters
    factors: Floats  # (T, k), smoothed
    path: list[float]
    converged: bool
    floor: float
    maxima: list[Maximum]


@dataclass(frozen=True)
class MaximumLikelihood:
    spec: Specification
    structure: Structure
    floor: float
    max_iter: int
    tol: float
    floor_for_identities: float = 0.0

    def _problem(self, data: Observations) -> Problem:
        return Problem(data, *self.structure.imposed, self.floor)

    def fit(self, Z: Floats, n_starts: int, seed: int) -> Estimates:
        """An exact identity makes the likelihood unbounded, so that it cannot rank starts.

        The winner would be the one that spends most factors on identities. Such a panel gets one
        start: its principal components, or under restrictions the series that name the factors.
        """
        guesses = Guesses(Z, self.spec, np.random.default_rng(seed))
        if guesses.has_identity(n_starts):
            method = replace(self, floor=max(self.floor, self.floor_for_identities))
            return method.climb(Z, guesses, 1, oblique=False)
        return self.climb(Z, guesses, n_starts, oblique=True)

    def climb(self, Z: Floats, guesses: Guesses, n_starts: int, oblique: bool) -> Estimates:
        data, r = Observations.of(Z, self.spec), self.spec.n_latent
        effort = max(n_starts - 1, 1) ** 0.5

        def free_fit(max_iter: int, n_starts: int) -> tuple[Climb, list[Maximum]]:
            problem = Problem(data, *self.structure.unrestricted, self.floor)
            starts = [guesses.components(), *guesses.searched(n_starts)]
            return best_of(self._climbs(problem, starts, Z), max_iter, effort)

        if self.structure.only_anchors:
            return self._settle(*free_fit(self.max_iter, n_starts))
        problem, on_loadings = self._problem(data), self.structure.on_loadings
        # Fixed loadings say where their factors start. Other factors are searched block by block.
        named = bool(on_loadings.point[:, :r].any())
        rivals = [] if named else guesses.searched(n_starts, ~on_loadings.fixed[:, :r])
        starts = [Guess(restricted_guess(Z, self.spec, on_loadings))]
        if oblique:
            guide = self._climbs(problem, starts, Z)[0][0].point
            free = free_fit(15, n_starts if named else 1)[0].point
            G = oblique_rotation(free.params, on_loadings, guide.params.loadings, r)
            starts = [Guess(guide.F), Guess(free.F @ G.T)]
        climbs = self._climbs(problem, starts + rivals, Z)
        if not rivals:  # with so few starts, the first is never dropped
            climbs[0][0].run(self.max_iter)
        return self._settle(*best_of(climbs, self.max_iter, effort))

    def _climbs(self, problem: Problem, guesses: list[Guess], Z: Floats) -> list[tuple[Climb, int]]:
        climbs = []
        for guess in guesses:
            with suppress(RankError, np.linalg.LinAlgError):
                start = from_factors(problem, guess.factors, Z)
                climbs.append((Climb(start, self.tol), guess.count))
        if not climbs:
            raise RankError(0)
        return climbs

    def unanchored(self, params: Parameters) -> Parameters:
        """Where anchors are the only restrictions, the same model in well-scaled factors."""
        s = self.structure
        if not (s.only_anchors and len(s.anchors)):
            return params
        variance = StationaryVAR(params.ar, params.covariance).variance
        return params.rotated(normalisation(params.loadings, variance, s.open_ | True))

    def refit(self, Z: Floats, near: Parameters) -> Estimates:
        """From earlier estimates that satisfy the restrictions."""
        problem = self._problem(Observations.of(Z, self.spec))
        start = problem.evaluate(problem.pack(self.unanchored(near)))
        if start is None:
            return self.fit(Z, 1, 0)
        return self._settle(*best_of([(Climb(start, self.tol), 1)], self.max_iter))

    def given_factors(self, Z: Floats, F: Floats, near: Parameters) -> Estimates:
        """The same model with all of its factors F observed, from earlier estimates."""
        s, N = self.structure, len(near.loadings)
        spec = replace(self.spec, n_latent=0, n_observed=self.spec.k)
        # A blank first row leaves the posterior some states to hold.
        seen = np.pad(np.hstack([Z[:, :N], F]), ((1, 0), (0, 0)), constant_values=np.nan)
        problem = Problem(Observations.of(seen, spec), s.on_loadings, s.on_ar, self.floor)
        start = problem.evaluate(problem.pack(near))
        if start is None:
            raise NonStationaryError
        climb, maxima = best_of([(Climb(start, self.tol), 1)], self.max_iter)
        params, F = self._exact(climb.point.params), climb.point.F[1:]
        return Estimates(params, F, climb.path, climb.converged, self.floor, maxima)

    def _exact(self, params: Parameters) -> Parameters:
        fixed, values = self.structure.on_loadings.fixed, self.structure.on_loadings.point
        return replace(params, loadings=np.where(fixed, values, params.loadings))

    def _settle(self, climb: Climb, maxima: list[Maximum]) -> Estimates:
        s, point, k = self.structure, climb.point, self.spec.k
        L = point.params.loadings
        G: Floats = np.eye(k)
        S = point.moments.path.windows[-k:, -k:] / point.moments.path.n
        if s.only_anchors and len(s.anchors):
            try:
                G = to_anchors(L, S, s.anchored, s.anchors, self.spec.n_latent)
            except RankError as error:
                raise AnchorError(error.column) from None
        G = normalisation(L @ np.linalg.inv(G), G @ S @ G.T, s.open_) @ G
        params = self._exact(point.params.rotated(G))
        return Estimates(params, point.F @ G.T, climb.path, climb.converged, self.floor, maxima)
