"""First guesses of the factors: components, and the best fits of the static model."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice, zip_longest

import numpy as np

from ..arrays import Floats, Mask, complete_rows, transposed
from ..limits import check_memory
from ..linalg.constraints import Constraints
from ..panel.aggregation import WEIGHTS, distribute
from .parameters import Specification
from .static import LONG, StaticFits, StaticModel

_RANDOM = 5  # static fits from random series, for each start
# Each start after the first adds:
_BREADTH = 2  # static fits whose factors are swapped
_RIVALS = 6  # static fits that the dynamic model may start from
_MARGIN = 0.5  # log points a period by which those may trail the best one
_NEIGHBOURS = 6  # series from which a gap is filled
_WIDE = 1000  # series: among more, finding the nearest costs more than the fit
_FLOOR, _EXACT = 1e-3, 0.01  # of the noise; below the second, a series may be part of an identity
_QUARTERLY_FLOOR = 0.3  # their months are interpolated, and look more predictable than they are


@dataclass(frozen=True)
class Guess:
    factors: Floats  # (T, k)
    count: int = 1  # the starts that led to it


def _filled(Z: Floats, spec: Specification) -> tuple[Floats, Floats]:
    """The series with their gaps closed roughly, and the observed factors."""
    Y = Z.copy()
    for j, kind in spec.aggregation.kinds.items():
        Y[:, j] = distribute(kind, Z[:, [j]])[:, 0] * sum(WEIGHTS[kind])
    periods = np.arange(len(Y))
    for j in np.flatnonzero(np.isnan(Y.sum(axis=0))).tolist():
        y, seen = Y[:, j], ~np.isnan(Y[:, j])
        rho = np.nansum(y[1:] * y[:-1]) / max((seen[1:] & seen[:-1]).sum(), 1)
        line = np.interp(periods[~seen], periods[seen], y[seen], left=0.0, right=0.0)
        y[~seen] = np.clip(2 * rho / (1 + rho**2), 0, 1) * line
    N = Z.shape[1] - spec.n_observed
    return Y[:, :N], Y[:, N:]


def _refilled(Y: Floats, gaps: Mask) -> Floats:
    """Gaps by regressions on the nearest series, so that near-copies of each other remain so."""
    columns, m = np.flatnonzero(gaps.any(axis=0)), min(_NEIGHBOURS, Y.shape[1] - 1)
    if not len(columns) or Y.shape[1] > _WIDE:
        return Y
    series, seen = Y.T.copy(), ~gaps.T[columns]
    known = series[columns] * seen
    nearness = np.abs(known @ _unit(Y))
    nearness[np.arange(len(columns)), columns] = -1.0
    nearest = np.argsort(-nearness)[:, :m]
    for _ in range(2):
        A = series[nearest]
        B = A * seen[:, None]
        coef = np.linalg.solve(B @ transposed(A) + 0.1 * np.eye(m), B @ known[:, :, None])
        series[columns] = np.where(seen, known, (transposed(coef) @ A)[:, 0])
    return series.T


def _residuals(Y: Floats, F: Floats) -> Floats:
    return Y - F @ np.linalg.lstsq(F, Y, rcond=None)[0] if F.size else Y


def _unit(F: Floats) -> Floats:
    return F / np.sqrt(np.mean(F**2, axis=0)).clip(1e-12)


def _components(Y: Floats, r: int) -> Floats:
    if Y.shape[1] > len(Y):
        return _unit(np.linalg.eigh(Y @ Y.T)[1][:, : -r - 1 : -1])
    return _unit(Y @ np.linalg.eigh(Y.T @ Y)[1][:, : -r - 1 : -1])


def _has_identity(Z: Floats) -> bool:
    Z = Z[complete_rows(Z)]
    if not 1 < Z.shape[1] < len(Z) - 1:
        return False
    Z = Z - Z.mean(axis=0)
    return bool(np.linalg.eigvalsh(Z.T @ Z / len(Z))[0] < 1e-8)


def _persistence(Y: Floats) -> Floats:
    return np.einsum("ti,ti->i", Y[1:], Y[:-1]) / np.einsum("ti,ti->i", Y, Y).clip(1e-12)


class Guesses:
    """The starts of one panel. None depends on the order of its columns."""

    def __init__(self, Z: Floats, spec: Specification, rng: np.random.Generator) -> None:
        self._Z, self._spec, self._rng = Z, spec, rng
        self._Y, self._observed = _filled(Z, spec)
        self._E = _residuals(self._Y, self._observed)
        self._anywhere = np.ones((self._Y.shape[1], spec.n_latent), dtype=bool)

    def components(self) -> Guess:
        return Guess(np.hstack([_components(self._E, self._spec.n_latent), self._observed]))

    def _random_fits(self, model: StaticModel, n: int) -> StaticFits:
        """Each factor starts as a series of its block, the more persistent ones being likelier."""
        N, r = model.loads.shape
        check_memory(
            n * r * ((6 + r) * N + 2 * len(self._Y)), f"n_starts, with its {n} static fits,"
        )
        persistence, W, starts = _persistence(self._Y), np.zeros((n, r, N)), np.arange(n)
        keys = self._rng.gumbel(size=(n, N))[:, persistence.argsort().argsort()] + 2 * persistence
        for j in np.argsort(model.loads.sum(axis=0), kind="stable"):
            series = np.where(model.loads[:, j], keys, -np.inf).argmax(axis=1)
            W[starts, j, series] = 1.0
            keys[starts, series] -= 1e3
        return model.fit(W, LONG)

    def _meet_identity(self, noise: Floats) -> bool:
        exact = np.flatnonzero((noise < _EXACT).any(axis=0))
        return _has_identity(self._Z[:, [*exact, *range(self._Y.shape[1], self._Z.shape[1])]])

    def has_identity(self, n_starts: int) -> bool:
        """Whether static fits from random starts run into an exact identity among the series."""
        model = StaticModel(self._E, self._anywhere, _EXACT / 2)
        return self._meet_identity(self._random_fits(model, _RANDOM * max(n_starts, 2)).noise)

    def searched(self, n_starts: int, loads: Mask | None = None) -> list[Guess]:
        """The best distinct static fits, likeliest first. ``loads`` (N, r) confines the factors.

        AR(1) terms take up what is persistent, so there the fits are to each series' innovations.
        Two series can also be near-copies but for a slow drift, which shows in their changes.
        """
        if not (more := n_starts - 1):
            return []
        N, quarterly = self._Y.shape[1], list(self._spec.aggregation.kinds)
        gaps, floor = np.isnan(self._Z), np.full(self._Z.shape[1], _FLOOR)
        gaps[:, quarterly], floor[quarterly] = False, _QUARTERLY_FLOOR
        Y, observed = np.hsplit(_refilled(np.hstack([self._Y, self._observed]), gaps), [N])
        E, loads = _residuals(Y, observed), self._anywhere if loads is None else loads

        def best_of_view(V: Floats, scale: Floats | float) -> Iterator[Guess]:
            model = StaticModel(V / scale, loads, floor[:N])
            fits = model.search(self._random_fits(model, _RANDOM * n_starts), _BREADTH * more)
            for i in np.flatnonzero(fits.score >= fits.score[0] - _MARGIN * more * len(V)):
                if not self._meet_identity(fits.noise[i : i + 1]):
                    F = _unit(E @ (fits.W[i] / scale).T)
                    yield Guess(np.hstack([F, observed]), int(fits.count[i]))

        found = [best_of_view(E, 1.0)]
        if self._spec.persistent:
            views = [E[1:] - rho * E[:-1] for rho in (_persistence(E), 0.9)]
            found = [best_of_view(V, V.std(axis=0).clip(1e-3)) for V in views]
        in_turns = chain.from_iterable(zip_longest(*found))
        return list(islice(filter(None, in_turns), _RIVALS * more))


def restricted_guess(Z: Floats, spec: Specification, on_loadings: Constraints) -> Floats:
    """A factor with fixed loadings starts at their series, and any other at a component of its own.

    Wider factors are taken out first.
    """
    Y, observed = _filled(Z, spec)
    r, point = spec.n_latent, on_loadings.point
    loads: Mask = (~on_loadings.fixed | (point != 0))[:, :r]
    F, size = np.zeros((len(Y), r)), (point[:, :r] ** 2).sum(axis=0)
    done = size > 0
    F[:, done] = Y @ point[:, :r][:, done] / size[done]
    for j in np.argsort(-loads.sum(axis=0), kind="stable"):
        if not done[j]:
            shared = loads[loads[:, j]].mean(axis=0)  # of its series, those of each other factor
            wider = done & (shared > 0.5)
            F[:, [j]] = _components(_residuals(Y[:, loads[:, j]], F[:, wider]), 1)
            done[j] = True
    return np.hstack([F, observed])
