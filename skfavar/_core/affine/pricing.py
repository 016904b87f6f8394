"""Yields, expectations and excess returns as affine functions of the state."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..arrays import Floats, Ints

Affine = tuple[Floats, Floats]  # intercepts (n,) and loadings (n, K)


def cumulated_loadings(Phi: Floats, delta_1: Floats, n: int) -> Floats:
    """``b_0, ..., b_n`` of the recursion ``b_i+1 = Phi' b_i + delta_1``."""
    b = np.zeros((n + 1, len(delta_1)))
    for before, after in pairwise(b):
        before.dot(Phi, after)
        after += delta_1
    return b


@dataclass(frozen=True)
class AffineModel:
    Phi: Floats  # (K, K)
    Sigma: Floats  # (K, shocks)
    delta_0: float
    delta_1: Floats  # (K,)
    lambda_0: Floats  # (shocks,)
    lambda_1: Floats  # (shocks, K)
    percent: float  # what turns a rate per period into percent a year

    def scaled(self, c: float) -> "AffineModel":
        """The same model, for rates in units in which one percent is c."""
        return replace(
            self, delta_0=c * self.delta_0, delta_1=c * self.delta_1, percent=c * self.percent
        )

    @property
    def risk_neutral(self) -> tuple[Floats, Floats]:
        """The intercept and the transition of the state under the pricing measure."""
        return -self.Sigma @ self.lambda_0, self.Phi - self.Sigma @ self.lambda_1

    def _totals(self, n: int) -> Affine:
        """Yield times maturity, which is minus the log price, for maturities 0 to n."""
        mu, Phi = self.risk_neutral
        b = cumulated_loadings(Phi, self.delta_1, n)
        steps = self.delta_0 + b @ mu - ((b @ self.Sigma) ** 2).sum(axis=1) / (2 * self.percent)
        return np.concatenate([[0.0], steps[:-1].cumsum()]), b

    def yields(self, n: Ints) -> Affine:
        a, b = self._totals(n.max())
        return a[n] / n, b[n] / n[:, None]

    def expected_short_rates(self, n: Ints) -> Affine:
        """Their average over the life of each bond."""
        b = cumulated_loadings(self.Phi, self.delta_1, n.max())
        return np.full(len(n), self.delta_0), b[n] / n[:, None]

    def term_premia(self, n: Ints) -> Affine:
        (A, B), (mean, expected) = self.yields(n), self.expected_short_rates(n)
        return A - mean, B - expected

    def excess_returns(self, n: Ints, m: int) -> Affine:
        """The expected log return of holding for m periods, less the m-period yield, per year."""
        a, b = self._totals(n.max())
        later = b[n - m] @ np.linalg.matrix_power(self.Phi, m)
        return (a[n] - a[n - m] - a[m]) / m, (b[n] - later - b[m]) / m

    def return_surprises(self, n: Ints, m: int) -> Floats:
        """The effect (m, len(n), shocks) on that return of the shocks while the bond is held."""
        return -self._totals(n.max())[1][n - m] @ self.responses(m - 1) / m

    def responses(self, steps: int) -> Floats:
        """Of the state to each shock: (steps + 1, K, shocks)."""
        out = [self.Sigma]
        for _ in range(steps):
            out.append(self.Phi @ out[-1])
        return np.array(out)
