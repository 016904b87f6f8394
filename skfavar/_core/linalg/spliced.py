"""Equations of which one block takes only some of the regressors.

The likelihood is that of the block, times that of the other equations given the block's errors.
The two have no parameter in common. So the block has its own regression, and the others keep their
unrestricted fit *given the block*: that is maximum likelihood, and the same splice of two
normal-inverse-Wishart draws is an exact draw (Zha 1999; Hamilton 1994, section 11.3).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints, transposed
from .regression import Coefficients, Regression


def on_block(covariance: Floats, block: Ints) -> Floats:
    """The slopes (..., b, k) of every error on those of the block."""
    rows = covariance[..., block, :]
    slopes = np.linalg.solve(rows[..., block], rows).astype(float)
    slopes[..., block] = np.eye(len(block))
    return slopes


def _splice(whole: Coefficients, own: Coefficients, block: Ints) -> Coefficients:
    slopes = on_block(whole.covariance, block)
    level = (own.intercept - whole.intercept[..., block])[..., None, :] @ slopes
    coef = whole.coef + (own.coef - whole.coef[..., block]) @ slopes
    coef[..., block] = own.coef
    change = own.covariance - whole.covariance[..., block[:, None], block]
    covariance = whole.covariance + transposed(slopes) @ change @ slopes
    return Coefficients(whole.intercept + level[..., 0, :], coef, covariance)


@dataclass(frozen=True)
class Spliced:
    whole: Regression  # of every equation on every regressor
    own: Regression  # of the block, widened to every regressor
    block: Ints

    @cached_property
    def estimate(self) -> Coefficients:
        return _splice(self.whole.estimate, self.own.estimate, self.block)

    @property
    def intercept(self) -> Floats:
        return self.estimate.intercept

    @property
    def coef(self) -> Floats:
        return self.estimate.coef

    @property
    def covariance(self) -> Floats:
        return self.estimate.covariance

    def _parts(self) -> tuple[Floats, Floats]:
        """The covariance of what the block's errors leave unexplained, and of the rest."""
        slopes = on_block(self.whole.covariance, self.block)
        explained = slopes.T @ self.own.covariance @ slopes
        rest = self.covariance - explained
        rest[self.block] = rest[:, self.block] = 0.0
        return rest, explained

    @property
    def standard_errors(self) -> Floats:
        pairs = zip((self.whole, self.own), self._parts(), strict=True)
        return np.sqrt(sum(np.outer(fit.unit_variances, part.diagonal()) for fit, part in pairs))

    def predict(self, X: Floats) -> Floats:
        return self.intercept + X @ self.coef

    def leverage(self, X: Floats, x: Floats) -> Floats:
        return self.whole.leverage(X, x)

    def leverages(self, X: Floats) -> Floats:
        return self.whole.leverages(X)

    def uncertainty(self, x: Floats) -> Floats:
        rest, explained = self._parts()
        return self.whole.leverage(x, x) * rest + self.own.leverage(x, x) * explained

    def draws(self, n: int, rng: np.random.Generator) -> Coefficients:
        return _splice(self.whole.draws(n, rng), self.own.draws(n, rng), self.block)


Fit = Regression | Spliced
