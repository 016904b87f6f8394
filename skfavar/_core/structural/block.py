"""A foreign block: VAR variables, and series of the panel, that no domestic shock moves."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..linalg.regression import cholesky
from ..linalg.spliced import on_block
from ..panel.aggregation import Aggregation
from ..panel.loadings import Loadings, fit_mixed_loadings


@dataclass(frozen=True)
class Block:
    variables: tuple[int, ...] = ()
    series: tuple[int, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.variables)

    @property
    def foreign(self) -> Ints:
        return np.array(self.variables, dtype=int)

    def roots(self, covariance: Floats) -> tuple[Floats, Floats]:
        """The impacts of uncorrelated foreign shocks (k, b), and of domestic ones (k, k - b)."""
        order = np.append(self.foreign, np.delete(np.arange(len(covariance)), self.foreign))
        P = cholesky(covariance[np.ix_(order, order)])[np.argsort(order)]
        return P[:, : len(self.variables)], P[:, len(self.variables) :]

    def part(self, covariance: Floats, impact: Floats, foreign: bool) -> Floats:
        """What of an impact (k,) is a foreign shock's, or else what is a domestic one's."""
        abroad = on_block(covariance, self.foreign).T @ impact[self.foreign]
        return abroad if foreign else impact - abroad

    def restricted(
        self,
        loadings: Loadings,
        X: Floats,
        F: Floats,
        aggregation: Aggregation,
        weights: Floats | None = None,
    ) -> Loadings:
        """The same loadings, but for the foreign series, which load on the block alone."""
        if not self.series:
            return loadings
        chosen = np.isin(np.arange(X.shape[1]), self.series)
        own = fit_mixed_loadings(
            X[:, chosen], F[:, self.foreign], aggregation.among(chosen), weights
        )
        out = Loadings(*(np.array(part) for part in vars(loadings).values()))
        out.intercept[chosen], out.variance[chosen], out.r2[chosen] = (
            own.intercept,
            own.variance,
            own.r2,
        )
        out.coef[chosen] = 0 * own.r2[:, None]
        out.coef[np.ix_(chosen, self.foreign)] = own.coef
        return out


NO_BLOCK = Block()
