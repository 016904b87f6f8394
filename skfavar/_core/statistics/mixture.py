"""Mixtures of normal distributions, one for each cell of a table, and their scores."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri

from ..arrays import Floats

# Where volatility changes, its future is unknown: one path in four is twice as wild as the others.
# The variance stays, and the kurtosis is 4.6.
TAIL_WEIGHTS = np.array([0.75, 0.25])
TAIL_SCALES = np.array([1.0, 2.0]) / np.sqrt(1.75)
_BISECTIONS = 52


def _standardized(x: Floats, spread: Floats) -> Floats:
    """Without any spread, all the mass lies at zero."""
    return np.where(spread > 0, x / np.where(spread > 0, spread, 1.0), np.sign(x) * 1e100)


def _mean_size(mean: Floats, spread: Floats) -> Floats:
    """The expected absolute value of a normal variable."""
    z = _standardized(mean, spread)
    return mean * (2 * ndtr(z) - 1) + spread * np.sqrt(2 / np.pi) * np.exp(-z * z / 2)


@dataclass(frozen=True)
class Mixture:
    weights: Floats  # (M,)
    means: Floats  # (M, ...)
    spreads: Floats  # (M, ...), standard deviations

    @classmethod
    def of(cls, mean: Floats, spread: Floats, fat_tails: bool = False) -> "Mixture":
        weights, scales = (TAIL_WEIGHTS, TAIL_SCALES) if fat_tails else np.ones((2, 1))
        return cls(weights, np.array([mean] * len(scales)), np.multiply.outer(scales, spread))

    @classmethod
    def pooled(cls, parts: Sequence["Mixture"], weights: Sequence[float]) -> "Mixture":
        return cls(
            np.concatenate([w * part.weights for part, w in zip(parts, weights, strict=True)]),
            np.concatenate([part.means for part in parts]),
            np.concatenate([part.spreads for part in parts]),
        )

    def at(self, *cells: Any) -> "Mixture":
        return Mixture(self.weights, self.means[:, *cells], self.spreads[:, *cells])

    def _average(self, values: Floats) -> Floats:
        return np.tensordot(self.weights, values, 1)

    @property
    def mean(self) -> Floats:
        """Exact where the components agree."""
        return self.means[0] + self._average(self.means - self.means[0])

    def cdf(self, x: Floats) -> Floats:
        return self._average(ndtr(_standardized(x - self.means, self.spreads)))

    def quantile(self, q: float) -> Floats:
        """It lies between those of the components."""
        own = self.means + ndtri(q) * self.spreads
        lower, upper = own.min(axis=0), own.max(axis=0)
        for _ in range(_BISECTIONS * (len(own) > 1)):
            middle = (lower + upper) / 2
            below = self.cdf(middle) < q
            lower, upper = np.where(below, middle, lower), np.where(below, upper, middle)
        return upper

    def log_density(self, x: Floats) -> Floats:
        """NaN where a component has no spread."""
        spreads = np.where(self.spreads > 0, self.spreads, np.nan)
        own = -(((x - self.means) / spreads) ** 2) / 2 - np.log(np.sqrt(2 * np.pi) * spreads)
        weights = self.weights.reshape(-1, *[1] * (own.ndim - 1))
        return np.where(
            np.isnan(own).any(axis=0), np.nan, logsumexp(np.nan_to_num(own), 0, weights)
        )

    def crps(self, x: Floats) -> Floats:
        """``E|Y - x| - E|Y - Y'| / 2`` (Grimit, Gneiting, Berrocal and Johnson 2006)."""
        m, s = self.means, self.spreads
        apart = _mean_size(m - m[:, None], np.hypot(s, s[:, None]))
        return self._average(_mean_size(x - m, s)) - self._average(self._average(apart)) / 2

    def scores(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """The CRPS, the log density and the probability integral transform."""
        pit = np.where(self.spreads.any(axis=0), self.cdf(x), np.nan)
        return self.crps(x), self.log_density(x), pit
