"""Confidence sets for ratios n / d that stay valid when d may be zero (Fieller 1954).

The set holds each value b for which a Wald test does not reject ``n - b d = 0``. With r the
estimate, ``m = n - r d`` and c the critical value, ``x = b - r`` solves

    (d^2 - c Var d) x^2 + 2 c Cov(m, d) x - c Var m <= 0

That is an interval if d differs significantly from zero, and otherwise two rays or the whole line.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from ..arrays import Floats


@dataclass(frozen=True)
class RatioSets:
    """Ratios with one denominator. The moments are those of numerators and denominator over d."""

    ratio: Floats
    variance: Floats  # of each numerator
    covariance: Floats  # of each numerator with the denominator
    doubt: float  # the variance of the denominator: one over its Wald statistic

    def scaled(self, by: Floats | float) -> "RatioSets":
        return RatioSets(self.ratio * by, self.variance * by**2, self.covariance * by, self.doubt)

    def bounds(self, level: float) -> Floats:
        """(4, ...): the ends of each set, and those of the gap between two rays, or else NaN.

        A numerator that is a fixed multiple of the denominator gives that one value.
        """
        r, c = self.ratio, chdtri(1, 1 - level)
        terms = self.variance + r**2 * self.doubt
        variance = terms - 2 * r * self.covariance
        a, b = 1 - c * self.doubt, c * (self.covariance - r * self.doubt)
        discriminant = b**2 + a * c * variance
        root = np.sqrt(np.where(discriminant > 0, discriminant, np.nan))
        with np.errstate(divide="ignore", invalid="ignore"):  # a = 0 leaves one ray
            far = -(b + np.copysign(root, b))
            roots = r + np.sort([far / a, -c * variance / far], axis=0)
        none, line = np.full_like(roots, np.nan), np.array([r - np.inf, r + np.inf])
        found = np.concatenate([roots, none] if a >= 0 else [line, roots])
        return np.where(variance <= 1e-12 * terms, [r, r, *none], found)
