"""Two-step factors by blocks of series, with the slow/fast rotation.

A *recipe* holds settings and fits a standardised panel; its fit maps rows to latent factors.
Estimators and bootstrap draws run the same recipes.
"""

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from ..arrays import Floats, Ints
from ..linalg.eigen import Eigen, top_eigen
from ..linalg.regression import cholesky, cholesky_solve, least_squares
from .components import MAX_ITER, TOLERANCE, Components, fixed_signs, principal_components

_ENOUGH_FOR_A_DRAW = 1e-8


class Fit(Protocol):
    @property
    def converged(self) -> bool: ...

    @property
    def n_iter(self) -> int: ...

    def scores(self, Z: Floats) -> Floats:
        """Latent factors (T, r), each row from that row of Z alone."""


class Recipe(Protocol):
    def fit(self, Z: Floats, gram: Floats | None = None) -> tuple[Fit, Floats]:
        """The fit and the factors of Z. ``gram`` is ``Z'Z``, if Z has no gaps and it is at hand."""

    def after(self, fit: Any) -> "Recipe":
        """The same recipe, made faster for similar panels by one of its own fits."""

    def linear(self, C: Floats) -> Floats:
        """W (N, r) such that ``Z W`` are the factors, from the correlations of a complete panel."""


@dataclass(frozen=True)
class Principal:
    n_factors: int
    max_iter: int = MAX_ITER
    tol: float = TOLERANCE
    near: Eigen | None = None

    def after(self, fit: Components) -> Recipe:
        return replace(self, near=fit.eigen)

    def fit(self, Z: Floats, gram: Floats | None = None) -> tuple[Fit, Floats]:
        fit = principal_components(Z, self.n_factors, self.max_iter, self.tol, gram, self.near)
        return fit, fit.scores(Z)

    def linear(self, C: Floats) -> Floats:
        near = self.near and self.near.with_trace(len(C))
        eigen = top_eigen(C, self.n_factors, near, _ENOUGH_FOR_A_DRAW)
        return eigen.vectors * (fixed_signs(eigen.vectors) / np.sqrt(eigen.values))


@dataclass(frozen=True)
class Average:
    """The weighted average of the series that are seen in a row. It learns nothing."""

    weights: Floats  # (N,)
    converged: bool = True
    n_iter: int = 1

    def after(self, fit: Fit) -> Recipe:
        return self

    def fit(self, Z: Floats, gram: Floats | None = None) -> tuple[Fit, Floats]:
        return self, self.scores(Z)

    def linear(self, C: Floats) -> Floats:
        return (self.weights / np.abs(self.weights).sum())[:, None]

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

    def after(self, fit: "_FittedBlocks") -> Recipe:
        pairs = zip(self.parts, fit.parts, strict=True)
        return Blocks(tuple((c, recipe.after(part)) for (c, recipe), (_, part) in pairs))

    def fit(self, Z: Floats, gram: Floats | None = None) -> tuple[Fit, Floats]:
        fits, factors = [], []
        for c, recipe in self.parts:
            fit, F = recipe.fit(_take(Z, c), None if gram is None else _take(_take(gram, c).T, c))
            fits.append((c, fit))
            factors.append(F)
        return _FittedBlocks(tuple(fits)), np.hstack(factors)

    def linear(self, C: Floats) -> Floats:
        blocks = []
        for c, recipe in self.parts:
            own = recipe.linear(C if len(c) == len(C) else C.take(c, 0).take(c, 1))
            blocks.append(np.zeros((len(C), own.shape[1])))
            blocks[-1][c] = own
        return np.concatenate(blocks, axis=1)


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

    def after(self, fit: "_FittedSlowFast") -> Recipe:
        return SlowFast(self.whole.after(fit.whole), self.slow.after(fit.slow), self.observed)

    def fit(self, Z: Floats, gram: Floats | None = None) -> tuple[Fit, Floats]:
        if gram is None and Z.shape[1] <= len(Z) and not np.isnan(Z[-1].sum()):
            gram = Z.T @ Z  # one product serves both sets of components
            gram = None if np.isnan(gram.trace()) else gram
        (whole, C), (slow, S) = self.whole.fit(Z, gram), self.slow.fit(Z, gram)
        Y = Z[:, self.observed]
        effect = least_squares(np.hstack([S, Y]), C).coef[S.shape[1] :]
        fit = _FittedSlowFast(whole, slow, self.observed, effect, C, Y)
        return fit, fit.rotate(C, Y)

    def linear(self, C: Floats) -> Floats:
        W, S, m = self.whole.linear(C), self.slow.linear(C), len(self.observed)
        D = np.concatenate([S, np.zeros((len(C), m))], axis=1)
        D[self.observed, np.arange(-m, 0)] = 1.0
        DC = D.T @ C
        W[self.observed] -= cholesky_solve(cholesky(DC @ D), DC @ W)[-m:]
        return W


@dataclass(frozen=True)
class _FittedSlowFast:
    whole: Fit
    slow: Fit
    observed: Ints
    effect: Floats  # (m, r)
    C: Floats  # of the training sample
    Y: Floats

    @property
    def converged(self) -> bool:
        return self.whole.converged and self.slow.converged

    @property
    def n_iter(self) -> int:
        return self.whole.n_iter

    def rotate(self, C: Floats, Y: Floats) -> Floats:
        """Where Y has a gap, its regression on C stands in."""
        if np.isnan(Y).any():
            Y = np.where(np.isnan(Y), least_squares(self.C, self.Y).predict(C), Y)
        return C - Y @ self.effect

    def scores(self, Z: Floats) -> Floats:
        return self.rotate(self.whole.scores(Z), Z[:, self.observed])
