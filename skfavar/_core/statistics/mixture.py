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
_MOST_COMPONENTS = 50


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
    centre: Floats | None = None  # the point forecast, where it is not the mean of all

    @classmethod
    def of(cls, mean: Floats, spread: Floats, fat_tails: bool = False) -> "Mixture":
        weights, scales = (TAIL_WEIGHTS, TAIL_SCALES) if fat_tails else np.ones((2, 1))
        return cls(weights, np.array([mean] * len(scales)), np.multiply.outer(scales, spread))

    @classmethod
    def pooled(cls, parts: Sequence["Mixture"], weights: Sequence[float]) -> "Mixture":
        centred = any(part.centre is not None for part in parts)
        return cls(
            np.concatenate([w * part.weights for part, w in zip(parts, weights, strict=True)]),
            np.concatenate([part.means for part in parts]),
            np.concatenate([part.spreads for part in parts]),
            np.tensordot(weights, [part.mean for part in parts], 1) if centred else None,
        )

    @classmethod
    def of_draws(cls, centre: Floats, means: Floats, spreads: Floats, fat_tails: bool) -> "Mixture":
        """Of a normal for each draw of the parameters.

        Scores cost the square of the components, so in each cell the draws with neighbouring means
        are merged into one normal with their mean and variance.
        """
        order, n = means.argsort(axis=0), len(means)
        starts = np.unique(np.linspace(0, n, _MOST_COMPONENTS, endpoint=False).astype(int))
        counts = np.diff(starts, append=n)

        def merged(values: Floats) -> Floats:
            ordered = np.take_along_axis(values, order, axis=0)
            return (np.add.reduceat(ordered, starts).T / counts).T

        mean = merged(means - centre)
        variance = merged(spreads**2 + (means - centre) ** 2) - mean**2
        each = cls.of(centre + mean, np.sqrt(variance.clip(0)), fat_tails)
        flat = (part.reshape(-1, *centre.shape) for part in (each.means, each.spreads))
        return cls(np.outer(each.weights, counts / n).ravel(), next(flat), next(flat), centre)

    def at(self, *cells: Any) -> "Mixture":
        centre = None if self.centre is None else self.centre[cells]
        return Mixture(self.weights, self.means[:, *cells], self.spreads[:, *cells], centre)

    def _average(self, values: Floats) -> Floats:
        return np.tensordot(self.weights, values, 1)

    @property
    def mean(self) -> Floats:
        """Exact where the components agree."""
        if self.centre is not None:
            return self.centre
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
        apart = [
            self._average(_mean_size(m - a, np.hypot(s, b))) for a, b in zip(m, s, strict=True)
        ]
        return self._average(_mean_size(x - m, s)) - self._average(np.array(apart)) / 2

    def scores(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """The CRPS, the log density and the probability integral transform."""
        pit = np.where(self.spreads.any(axis=0), self.cdf(x), np.nan)
        return self.crps(x), self.log_density(x), pit
