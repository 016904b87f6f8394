"""Two-step factors by blocks of series, with the slow/fast rotation.

A *recipe* holds settings and fits a standardised panel; its fit maps rows to latent factors.
Estimators and bootstrap draws run the same recipes.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .arrays import Floats, Ints
from .components import MAX_ITER, TOLERANCE, principal_components
from .regression import Regression, least_squares


class Fit(Protocol):
    @property
    def converged(self) -> bool: ...

    @property
    def n_iter(self) -> int: ...

    def scores(self, Z: Floats) -> Floats:
        """Latent factors (T, r), each row from that row of Z alone."""


class Recipe(Protocol):
    def fit(self, Z: Floats) -> Fit: ...


@dataclass(frozen=True)
class Principal:
    n_factors: int
    max_iter: int = MAX_ITER
    tol: float = TOLERANCE

    def fit(self, Z: Floats) -> Fit:
        return principal_components(Z, self.n_factors, self.max_iter, self.tol)


@dataclass(frozen=True)
class Average:
    """The weighted average of the series that are seen in a row. It learns nothing."""

    weights: Floats  # (N,)
    converged: bool = True
    n_iter: int = 1

    def fit(self, Z: Floats) -> Fit:
        return self

    def scores(self, Z: Floats) -> Floats:
        seen = ~np.isnan(Z)
        total = seen @ np.abs(self.weights)
        return (np.where(seen, Z, 0.0) @ self.weights / np.where(total, total, np.nan))[:, None]


def _take(Z: Floats, columns: Ints) -> Floats:
    """Columns of Z, given in ascending order; no copy when they are all of them."""
    return Z if len(columns) == Z.shape[1] else Z.take(columns, axis=1)


@dataclass(frozen=True)
class Blocks:
    """A recipe for each set of columns, the factors side by side."""

    parts: tuple[tuple[Ints, Recipe], ...]

    def fit(self, Z: Floats) -> Fit:
        return _FittedBlocks(tuple((c, recipe.fit(_take(Z, c))) for c, recipe in self.parts))


@dataclass(frozen=True)
class _FittedBlocks:
    parts: tuple[tuple[Ints, Fit], ...]

    @property
    def converged(self) -> bool:
        return all(fit.converged for _, fit in self.parts)

    @property
    def n_iter(self) -> int:
        return max(fit.n_iter for _, fit in self.parts)

    def scores(self, Z: Floats) -> Floats:
        return np.hstack([fit.scores(_take(Z, c)) for c, fit in self.parts])


@dataclass(frozen=True)
class SlowFast:
    """``F = C - Y b_Y``, from the regression ``C = a + S b_S + Y b_Y + e``.

    C are the factors of all series, S those of the slow series and Y the observed series
    (Bernanke, Boivin and Eliasz 2005).
    """

    whole: Recipe
    slow: Recipe
    observed: Ints

    def fit(self, Z: Floats) -> Fit:
        whole, slow = self.whole.fit(Z), self.slow.fit(Z)
        C, S, Y = whole.scores(Z), slow.scores(Z), Z[:, self.observed]
        effect = least_squares(np.hstack([S, Y]), C).coef[S.shape[1] :]
        converged = whole.converged and slow.converged
        return _FittedSlowFast(whole, self.observed, effect, least_squares(C, Y), converged)


@dataclass(frozen=True)
class _FittedSlowFast:
    whole: Fit
    observed: Ints
    effect: Floats  # (m, r)
    stand_in: Regression  # Y on C, for the rows where Y has a gap
    converged: bool

    @property
    def n_iter(self) -> int:
        return self.whole.n_iter

    def scores(self, Z: Floats) -> Floats:
        C, Y = self.whole.scores(Z), Z[:, self.observed]
        return C - np.where(np.isnan(Y), self.stand_in.predict(C), Y) @ self.effect
