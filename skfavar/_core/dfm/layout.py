"""What follows from a panel's pattern of gaps alone.

The precision of a series' seen idiosyncratic terms is a sum of *terms*, each a coefficient times a
fixed symmetric matrix P of zeros and ones. White noise has one term. An AR(1) has one for the first
value, and three for each distance d between consecutive values, which come from
``(e_t - rho^d e_t-d)^2``.

A quarterly series enters as a complete monthly one, ``y = y0 + S u``. The states u are its monthly
values, except in the middle month of each aggregate, which the others determine.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints, Mask
from ..limits import check_memory
from ..linalg.banded import cell_index
from ..panel.aggregation import WEIGHTS
from .parameters import Specification


@dataclass(frozen=True)
class Entries:
    """Cells of the precision matrix that each term fills for the quarterly series."""

    cells: Ints  # (n,) or (n, free factors), in the flattened block rows
    series: Ints  # (n,), among the quarterly ones
    values: Floats  # (J, n)
    totals: sparse.csr_matrix  # (J n_quarterly, n): sums by term and series, times the values


class Layout:
    def __init__(self, seen: Mask, spec: Specification, reach: int = 0) -> None:
        """``reach`` widens the band, for covariances between periods further apart."""
        self.spec, (self.T, n_all) = spec, seen.shape
        self.N = N = n_all - spec.n_observed
        self.n_cells, self.n_seen = int(seen.sum()), seen[:, :N].sum(axis=0)
        unknown = np.hstack([np.ones((self.T, spec.n_latent), dtype=bool), ~seen[:, N:]])
        self.free = np.flatnonzero(unknown.any(axis=0))
        kinds = spec.aggregation.kinds
        self.quarterly = np.array(sorted(j for j in kinds if kinds[j] != "last"), dtype=int)
        self.weights = [np.array(WEIGHTS[kinds[j]]) for j in self.quarterly]

        present = seen[:, :N].copy()
        present[:, self.quarterly] = True
        self.present, self.count = present, present.sum(axis=0)
        keys: dict[bytes, int] = {}
        self.pattern = np.array([keys.setdefault(c.tobytes(), len(keys)) for c in present.T])
        self._find_terms(present[:, np.unique(self.pattern, return_index=True)[1]])
        self.members = sparse.csr_matrix((np.ones(N), (self.pattern, np.arange(N))))

        reach = max(reach, spec.lags, self.lags.max(), *(len(w) - 1 for w in self.weights))
        d = len(self.free) + len(self.quarterly)
        self.shape = (self.T, d, int(reach) + 1, d)
        what = f"A band of {d} states over {reach} lags or periods of a gap"
        check_memory(12 * (self.T + 5 * reach) * d * d * (reach + 1), what)
        self.active = np.hstack([unknown[:, self.free], np.ones((self.T, len(self.weights)), bool)])
        if len(self.quarterly):
            self._substitute(seen)

    def _find_terms(self, present: Mask) -> None:
        """``masks[j, t, u]`` marks the cell (t, t + lags[j]) of term j, in pattern u."""
        masks, lags = [present], [0]
        self.distances = np.zeros(0, dtype=int)
        if self.spec.persistent:
            distance = distance_to_previous(present)
            self.distances = np.unique(distance[distance > 0])
            check_memory(9 * len(self.distances) * self.T * self.N, "AR(1) terms with these gaps")
            masks = [present & (distance == 0)]
            for d in self.distances:
                earlier = np.roll(distance == d, -d, axis=0)
                masks, lags = [*masks, distance == d, earlier, earlier], [*lags, 0, 0, d]
        self.masks, self.lags = np.array(masks, dtype=float), np.array(lags)
        self.term_counts = self.masks.sum(axis=1)[:, self.pattern]

    def coefficients(self, variances: Floats, rho: np.ndarray) -> tuple[Floats, Floats]:
        """Of each term (J, N), and the log determinant (N,) of each series' covariance."""
        if not self.spec.persistent:
            return 1 / variances[None], self.count * np.log(variances)
        phi = rho ** self.distances[:, None]
        first = (1 - rho**2) / variances
        later = first / (1 - phi**2)
        terms = np.stack([later, later * phi**2, -later * phi], axis=1).reshape(-1, self.N)
        counts = self.term_counts
        log_precision = counts[0] * np.log(first) + (counts[1::3] * np.log(later)).sum(axis=0)
        return np.vstack([first, terms]), -log_precision

    def times(self, Y: Floats, series: Ints | slice = slice(None)) -> Floats:
        """``P y`` for each term: (J, T, n), from some series Y (T, n) that are zero at gaps."""
        masks = self.masks[:, :, self.pattern[series]]
        out = masks * Y
        for j in np.flatnonzero(self.lags):
            d = self.lags[j]
            out[j, :-d], out[j, -d:] = masks[j, :-d] * Y[d:], 0.0
            out[j, d:] += masks[j, :-d] * Y[:-d]
        return out

    def _substitute(self, seen: Mask) -> None:
        """Build S, over cells numbered ``t * n_quarterly + series``."""
        T, n, f = self.T, len(self.quarterly), len(self.free)
        parts, self.log_jacobian = [], 0.0
        for i, (column, w) in enumerate(zip(self.quarterly, self.weights, strict=True)):
            half = len(w) // 2
            middle = np.flatnonzero(seen[:, column]) - half
            self.active[middle, f + i] = False
            self.log_jacobian -= len(middle) * np.log(w[half])
            for j in np.delete(np.arange(len(w)), half):
                share = np.full(len(middle), -w[j] / w[half])
                parts.append((share, middle * n + i, (middle + j - half) * n + i))
        values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        self.S = sparse.csr_matrix((values, (rows, columns)), shape=(T * n, T * n))
        self.S += sparse.diags(self.active[:, f:].ravel().astype(float))
        self.St = self.S.T.tocsr()

        terms = []
        for mask, lag in zip(self.masks, self.lags, strict=True):
            diagonal = mask[: T - lag, self.pattern[self.quarterly]].ravel()
            P = sparse.diags(diagonal, lag * n, shape=(T * n, T * n))
            terms.append(self.St @ (P + P.T if lag else P))
        self.own = self._entries([sparse.triu(M @ self.S).tocsr() for M in terms], None)
        self.cross = self._entries([M.tocsr() for M in terms], np.arange(f))

    def _entries(self, terms: list[sparse.csr_matrix], factors: Ints | None) -> Entries:
        n, f = len(self.quarterly), len(self.free)
        rows, columns = sum(map(abs, terms[1:]), abs(terms[0])).nonzero()
        values = np.array([np.asarray(M[rows, columns]).ravel() for M in terms])
        (t, i), s = np.divmod(rows, n), columns // n
        if factors is None:
            cells, twice = cell_index(self.shape, t, f + i, s, f + i), 1 + (t != s)
        else:
            cells = cell_index(self.shape, t[:, None], f + i[:, None], s[:, None], factors)
            twice = 1
        j, entry = np.nonzero(values)
        totals = sparse.csr_matrix(
            ((values * twice)[j, entry], (j * n + i[entry], entry)), (len(terms) * n, len(i))
        )
        return Entries(cells, i, values, totals)


def distance_to_previous(seen: Mask) -> Ints:
    """For each seen cell, the periods since the one before it; zero for the first, and for gaps."""
    periods = np.arange(len(seen))[:, None]
    latest = np.maximum.accumulate(np.where(seen, periods, -1), axis=0)
    previous = np.vstack([np.full((1, seen.shape[1]), -1), latest[:-1]])
    return np.where(seen & (previous >= 0), periods - previous, 0)


class Observations:
    """A panel's values, in the forms that every evaluation of the likelihood needs.

    No aggregate may start before the first row.
    """

    def __init__(self, Z: Floats, layout: Layout) -> None:
        self.layout, N = layout, layout.N
        known = np.where(np.isnan(Z), 0.0, Z)
        self.F0 = np.hstack([np.zeros((len(Z), layout.spec.n_latent)), known[:, N:]])
        self.Y0 = Y = known[:, :N]
        for column, w in zip(layout.quarterly, layout.weights, strict=True):
            Y[:, column] = np.roll(Y[:, column], -(len(w) // 2)) / w[len(w) // 2]
        self.PY = np.ascontiguousarray(layout.times(Y).transpose(0, 2, 1))  # (J, N, T)
        self.YPY = np.einsum("jit,ti->ji", self.PY, Y)

    @classmethod
    def of(cls, Z: Floats, spec: Specification) -> "Observations":
        return cls(Z, Layout(~np.isnan(Z), spec))
