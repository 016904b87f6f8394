"""Maximum likelihood: accelerated EM, then quasi-Newton steps on the score, from rival starts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..dynamics.state_prior import from_oldest_first
from ..errors import NonStationaryError
from ..optimizers.limited_memory import ascend
from ..panel.aggregation import moving_sum
from .likelihood import Evaluation, Problem, em_step
from .parameters import Parameters
from .posterior import Moments
from .static import alike

_PATIENCE = 4  # a rival may trail by this many times the gain of its last two iterations
_LEVEL = 1.0  # log points: a climb that gains less in two iterations is near its top
_SAME = 0.4  # see ``alike``: climbs this close are on one hill
_EM_GAIN = 1e-3  # per cell of the panel: below this, quasi-Newton steps are faster


def from_factors(problem: Problem, F: Floats, Z: Floats) -> Evaluation:
    """A starting point by regressions on a guess of the factors."""
    layout, spec = problem.data.layout, problem.data.layout.spec
    Yq = np.zeros((layout.T, len(layout.quarterly)))
    noise = np.zeros(layout.N)
    for i, j in enumerate(layout.quarterly):
        A, x = moving_sum(F, spec.aggregation.kinds[j]), Z[:, j]
        A, x = A[~np.isnan(x)], x[~np.isnan(x)]
        coef = np.linalg.solve(A.T @ A + np.eye(spec.k), A.T @ x)
        Yq[:, i], noise[j] = F @ coef, np.mean((x - A @ coef) ** 2) / (layout.weights[i] ** 2).sum()
    base = from_oldest_first(problem.on_ar.point, spec.lags)
    ones, moments = np.ones(layout.N), Moments.of(problem.data, F, Yq, None)
    params = Parameters(problem.on_loadings.point, ones, 0 * ones, base, np.eye(spec.k))
    params = em_step(problem, params, moments)
    # A guess that fits a series perfectly would hold EM in place.
    variances = np.maximum(params.variances, np.maximum(noise, 0.01))
    rho = np.where((noise > 0) | (params.variances < 1e-4), 0.0, params.persistence)
    params = replace(params, variances=variances, persistence=rho)
    params = replace(params, covariance=params.covariance + 1e-4 * np.eye(spec.k))
    for share in (1.0, 0.995, 0.98, 0.9, 0.7, 0.4, 0.1, 0.0):
        x = problem.pack(replace(params, ar=base + share * (params.ar - base)))
        if point := problem.evaluate(x):
            return point
    raise NonStationaryError


def _squarem(point: Evaluation) -> Iterator[Evaluation]:
    """EM, extrapolated after every second step (Varadhan and Roland 2008), while it gains much."""
    problem, least = point.problem, _EM_GAIN * point.problem.data.layout.n_cells
    while True:
        cycle = [point]
        for _ in range(2):
            new = point.em_step()
            if new is None or not new.value > point.value:
                return
            yield new
            if new.value - point.value < least:
                return
            cycle.append(point := new)
        r = cycle[1].x - cycle[0].x
        v = cycle[2].x - cycle[1].x - r
        alpha = np.clip(np.sqrt(r @ r / (v @ v)), 1.0, 4.0)
        new = problem.evaluate(cycle[0].x + 2 * alpha * r + alpha**2 * v)
        if new is not None and new.value > point.value:
            yield (point := new)


class Climb:
    """One ascent, which can be paused. The likelihood rises at every iteration."""

    def __init__(self, start: Evaluation, tol: float) -> None:
        self.point, self.path, self.converged = start, [start.value], False
        self._least = tol * start.problem.data.layout.n_cells
        self._steps = self._iterate()

    def _iterate(self) -> Iterator[Evaluation]:
        yield from _squarem(self.point)
        problem, quiet = self.point.problem, 0
        for point, promise in ascend(problem.evaluate, self.point, *problem.bounds):
            quiet = quiet + 1 if max(promise, point.value - self.path[-1]) < self._least else 0
            self.converged = quiet >= 2
            yield point
            if self.converged:
                return
        self.converged = True  # no step along the score gains, down to rounding

    def run(self, max_iter: int) -> "Climb":
        """Go on to convergence, or until the path has this many iterations."""
        while len(self.path) <= max_iter and (point := next(self._steps, None)):
            self.point = point
            self.path.append(point.value)
        return self


@dataclass(frozen=True)
class Maximum:
    """Where some starts ended, or were dropped."""

    value: float
    count: int
    converged: bool
    variances: Floats


def _pace(climb: Climb) -> float:
    """The gain of its last two iterations."""
    return 0.0 if climb.converged else climb.path[-1] - climb.path[-3:][0]


def _follows(climb: Climb, leader: Climb, within: float) -> bool:
    """Whether it is below the leader on the same hill."""
    variances = climb.point.params.variances, leader.point.params.variances
    return climb.point.value < leader.point.value and bool(alike(*variances, within))


def best_of(
    climbs: list[tuple[Climb, int]], max_iter: int, effort: float = 1.0
) -> tuple[Climb, list[Maximum]]:
    """The winner of a race, and the maxima met, highest first. Each climb comes with its count.

    After two iterations of each, the highest go on first. The leader pauses once it is nearly
    level, and is finished last. Any other is dropped once it cannot overtake at its pace, or merely
    follows the leader; more ``effort`` keeps it for longer.
    """
    waiting = sorted(climbs, key=lambda entry: entry[0].run(min(2, max_iter)).point.value)
    leader, ends = waiting[-1][0], []
    while waiting:
        climb, count = waiting.pop()
        while (
            len(climb.path) <= max_iter
            and (climb is not leader or _pace(climb) >= _LEVEL)
            and not climb.converged
            and climb.point.value + _PATIENCE * effort * _pace(climb) > leader.point.value
            and not _follows(climb, leader, _SAME / effort)
        ):
            climb.run(len(climb.path))
            leader = max(leader, climb, key=lambda one: one.point.value)
        ends.append(
            Maximum(climb.point.value, count, _pace(climb) < _LEVEL, climb.point.params.variances)
        )
    leader.run(max_iter)
    maxima = [Maximum(leader.point.value, 0, leader.converged, leader.point.params.variances)]
    for end in sorted(ends, key=lambda end: -end.value):
        for i, known in enumerate(maxima):
            if known.value - end.value < 1 or alike(known.variances, end.variances, _SAME):
                maxima[i] = replace(known, count=known.count + end.count)
                break
        else:
            maxima.append(end)
    return leader, maxima
