"""Complete panels that stand in for one with gaps, when factors are counted.

Gaps that are filled with r factors seem to confirm those r, and r factors fit the seen cells
better than they would fit all. So the gaps get only the factors that the seen cells prove, and the
noise that those leave. Any rule for complete panels then applies.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, Mask
from ..panel.aggregation import spacing
from ..panel.loadings import best_aggregation
from ..pca.components import standardize
from .partial_fit import PartialFit, effective_size, proven_factors


def _aggregates(Z: Floats, most: int) -> list[int]:
    """Quarterly series that sum their months, if the others leave room to count without them.

    They load on the factors' lags, which would count as further factors.
    """
    seen = ~np.isnan(Z)
    quarterly = [j for j in np.flatnonzero(seen.mean(axis=0) < 0.4) if spacing(seen[:, j]) == 3]
    others = np.setdiff1d(np.flatnonzero(seen.any(axis=0)), quarterly)
    if not quarterly or len(others) <= most:
        return []
    rows = seen[:, others].any(axis=1)
    monthly = proven_factors(Z[np.ix_(rows, others)], most).F
    F = np.full((len(Z), monthly.shape[1]), np.nan)
    F[rows] = monthly
    return [int(j) for j in quarterly if F.size and best_aggregation(Z[:, [j]], F) != "last"]


@dataclass(frozen=True)
class StandIn:
    rows: Ints  # of the panel, those that take part
    series: Ints
    Z: Floats  # (rows, series), standardised
    fit: PartialFit | None  # none if Z has no gaps

    @classmethod
    def of(cls, Z: Floats, max_factors: int, kept: Ints | tuple[()] = ()) -> "StandIn":
        """Of a standardised panel.

        Empty rows and series take no part. Nor do thin rows at either end, or quarterly aggregates
        other than those ``kept``.
        """
        seen, most = ~np.isnan(Z), max_factors + 1  # a criterion looks one beyond its cap
        if seen.all() or not seen.any():
            return cls(np.arange(len(Z)), np.arange(Z.shape[1]), np.nan_to_num(Z), None)
        seen[:, [j for j in _aggregates(Z, most) if j not in kept]] = False
        full = np.flatnonzero(seen.sum(axis=1) >= effective_size(seen)[1] / 2)
        if len(full) > 2 * most:
            seen[: full[0]] = seen[full[-1] + 1 :] = False
        rows, series = np.flatnonzero(seen.any(axis=1)), np.flatnonzero(seen.any(axis=0))
        Z = standardize(Z[np.ix_(rows, series)])[0]
        return cls(rows, series, Z, proven_factors(Z, most) if np.isnan(Z).any() else None)

    @property
    def seen(self) -> Mask:
        return ~np.isnan(self.Z)

    def expected(self) -> Floats:
        """A panel whose smaller Gram matrix is the expected one, given the seen cells.

        The gaps' noise adds to its diagonal alone. The panel is the nearest such to the filled one.
        """
        if self.fit is None:
            return self.Z
        W, noise = self.fit.common + self.fit.E, ~self.seen * self.fit.variances
        W, tall = W - W.mean(axis=0), W.shape[1] <= len(W)
        W, noise = (W, noise) if tall else (W.T, noise.T)
        values, vectors = np.linalg.eigh(W.T @ W + np.diag(noise.sum(axis=0)))
        U, _, Vt = np.linalg.svd(W, full_matrices=False)
        W = U @ (Vt @ (vectors * np.sqrt(values.clip(0))) @ vectors.T)
        return standardize(W if tall else W.T)[0]

    def drawn(self, rng: np.random.Generator) -> Floats:
        """A panel with noise drawn for its gaps, for the rules that need further moments.

        Factors read from a share p of a row have 1 / p times the error variance, which would pass
        for shocks. The row's noise is raised to match.
        """
        if self.fit is None:
            return self.Z
        seen, fit = self.seen, self.fit
        noise = np.where(seen, fit.E, rng.standard_normal(seen.shape) * np.sqrt(fit.variances))
        return standardize(fit.common + noise / np.sqrt(seen.mean(axis=1, keepdims=True)))[0]
