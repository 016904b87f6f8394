"""Two-step factors of a panel with quarterly series (Stock and Watson 2002, cases B to E).

A quarterly series ``x = A y`` is replaced by ``y = F lambda + A'(AA')^-1 (x - A F lambda)``,
factors are taken of the monthly panel, and so on to a fixed point. Each step sets lambda to the
least squares of x on A F under the weight ``(AA')^-1``, where EM would take it slowly.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..optimizers.anderson import Anderson
from ..panel.aggregation import MEMORY, Aggregation, distribute, moving_sum
from .extraction import Fit, Recipe

_MAX_ITER = 200
_TOLERANCE = 1e-6


def monthly_values(
    Z: Floats, F: Floats, aggregation: Aggregation, L: Floats, refit: bool
) -> Floats:
    """The monthly values behind the quarterly columns of Z. With ``refit``, L is overwritten."""
    F = np.pad(np.nan_to_num(F), ((MEMORY, 0), (0, 0)))
    Z, Y = np.pad(Z, ((MEMORY, 0), (0, 0)), constant_values=np.nan), Z.copy()
    for kind, columns in aggregation.by_kind().items():
        AF = moving_sum(F, kind)
        patterns: dict[bytes, list[int]] = {}
        for j in columns:
            patterns.setdefault(np.isnan(Z[:, j]).tobytes(), []).append(j)
        for same in patterns.values():
            spread = distribute(kind, np.hstack([Z[:, same], AF]))
            x, f = spread[:, : len(same)], spread[:, len(same) :]
            if refit:
                L[same] = np.linalg.lstsq(f, x, rcond=1e-8)[0].T
            Y[:, same] = (x + (F - f) @ L[same].T)[MEMORY:]
    return Y


def _fixed_point(
    Z: Floats, aggregation: Aggregation, step: Callable[[Floats], Floats]
) -> tuple[int, bool]:
    columns = np.concatenate(list(aggregation.by_kind().values()))
    Y, accelerator = _without(Z, aggregation), Anderson()
    cells = np.ix_(np.flatnonzero(~np.isnan(Y).all(axis=1)), columns)
    Y[cells] = step(Y)[cells]
    for iteration in range(1, _MAX_ITER + 1):
        old, new = Y[cells], step(Y)[cells]
        if np.abs(new - old).max() < _TOLERANCE:
            return iteration, True
        Y[cells] = accelerator.next(old.ravel(), new.ravel()).reshape(old.shape)
    return _MAX_ITER, False


def _without(Z: Floats, aggregation: Aggregation) -> Floats:
    Z = Z.copy()
    for columns in aggregation.by_kind().values():
        Z[:, columns] = np.nan
    return Z


@dataclass(frozen=True)
class FittedMixed:
    monthly: Fit
    aggregation: Aggregation
    observed: Ints
    loadings: Floats  # (N, r + m), in the rows of the quarterly series
    n_iter: int
    converged: bool

    def scores(self, Z: Floats) -> Floats:
        return self.monthly.scores(_without(Z, self.aggregation))

    def two_sided(self, Z: Floats) -> Floats:
        """Factors that draw on the quarterly values too, and so on later rows."""
        F = self.scores(Z)

        def step(Y: Floats) -> Floats:
            F[:] = self.monthly.scores(Y)
            regressors = np.hstack([F, Z[:, self.observed]])
            return monthly_values(Z, regressors, self.aggregation, self.loadings, refit=False)

        _fixed_point(Z, self.aggregation, step)
        return F


@dataclass(frozen=True)
class Mixed:
    monthly: Recipe
    aggregation: Aggregation
    observed: Ints  # series that the quarterly ones load on, beside the factors
    shapes_factors: bool = True  # or else they only get loadings

    def after(self, fit: Any) -> Recipe:
        return replace(self, monthly=self.monthly.after(fit.monthly))

    def fit(self, Z: Floats, gram: Floats | None = None) -> tuple[Fit, Floats]:
        last: list[Any] = []

        def step(Y: Floats) -> Floats:
            recipe = self.monthly.after(last[0]) if last else self.monthly
            fit, F = recipe.fit(Y if last else np.where(np.isnan(Y).all(axis=0), 0.0, Y))
            F = np.hstack([F, Z[:, self.observed]])
            last[:] = fit, np.zeros((Z.shape[1], F.shape[1]))
            return monthly_values(Z, F, self.aggregation, last[1], refit=True)

        if self.shapes_factors:
            n_iter, converged = _fixed_point(Z, self.aggregation, step)
        else:
            step(_without(Z, self.aggregation))
            n_iter, converged = last[0].n_iter, True
        converged = converged and last[0].converged
        fit = FittedMixed(last[0], self.aggregation, self.observed, last[1], n_iter, converged)
        return fit, fit.scores(Z)

    def linear(self, C: Floats) -> Floats:
        raise ValueError("a panel with quarterly series is never complete")
