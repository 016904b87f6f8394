"""Quarterly series as weighted sums of the months of an unobserved monthly series."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse
from scipy.linalg import solveh_banded

from ..arrays import Floats, Ints, Mask

WEIGHTS = {
    "last": (1.0,),
    "mean": (1 / 3, 1 / 3, 1 / 3),
    "sum": (1.0, 1.0, 1.0),
    "growth": (1 / 3, 2 / 3, 1.0, 2 / 3, 1 / 3),
}
MEMORY = 4  # the most months that a value reaches back


def spacing(seen: Mask) -> int:
    """Every how many rows a series has a value: 3 for a quarterly one in a monthly panel."""
    rows = np.flatnonzero(seen)
    if len(rows) < 4:
        return 1
    gaps = np.diff(rows)
    step = int(np.gcd.reduce(gaps))
    return step if np.median(gaps) == step else 1


def phase(seen: Mask, step: int) -> int:
    """The first of the rows, ``step`` apart, in which a series has its values."""
    return int(np.bincount(np.flatnonzero(seen) % step, minlength=step).argmax())


def due(seen: Mask, step: int) -> Mask:
    """The rows in which a series with that spacing has a value, unless it is missing."""
    return np.arange(len(seen)) % step == phase(seen, step)


def moving_sum(Y: Floats, kind: str) -> Floats:
    """The aggregate that ends in each row of Y (T, ...); NaN where it starts before the first."""
    w = WEIGHTS[kind]
    out = np.full(Y.shape, np.nan)
    n = len(Y) - len(w) + 1
    if n > 0:
        out[-n:] = sum(weight * Y[j : j + n] for j, weight in enumerate(w))
    return out


def aggregation_matrix(kind: str, rows: Ints, T: int) -> sparse.csr_matrix:
    """A (len(rows), T), for aggregates that end in some rows, less any months before the first."""
    w = np.array(WEIGHTS[kind])
    months = rows[:, None] - np.arange(len(w))
    i, j = np.nonzero(months >= 0)
    return sparse.csr_matrix((w[j], (i, months[i, j])), shape=(len(rows), T))


def distribute(kind: str, residuals: Floats) -> Floats:
    """``A'(AA')^-1 e``: the smallest monthly values that aggregate to the seen rows of e (T, n).

    The columns share one pattern of gaps.
    """
    rows = np.flatnonzero(~np.isnan(residuals[:, 0]))
    if not len(rows):
        return np.zeros(residuals.shape)
    A = aggregation_matrix(kind, rows, len(residuals))
    AA = A @ A.T  # only consecutive quarters overlap
    band = np.vstack([AA.diagonal(), np.append(AA.diagonal(1), 0.0)])[: len(rows)]
    return A.T @ solveh_banded(band, residuals[rows], lower=True)


@dataclass(frozen=True)
class Aggregation:
    """Which columns of a panel are quarterly, and of what kind."""

    kinds: Mapping[int, str] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.by_kind())

    def by_kind(self) -> dict[str, Ints]:
        """The columns of each kind that spans several months."""
        kinds = sorted(set(self.kinds.values()) - {"last"})
        return {k: np.array(sorted(j for j in self.kinds if self.kinds[j] == k)) for k in kinds}

    def among(self, kept: Mask) -> "Aggregation":
        """For the panel that is left when only some columns are kept."""
        position = kept.cumsum() - 1
        return Aggregation({int(position[j]): kind for j, kind in self.kinds.items() if kept[j]})

    def total(self, N: int, power: int = 1) -> Floats:
        """The sum of each series' weights, or of a power of them."""
        out = np.ones(N)
        for kind, columns in self.by_kind().items():
            out[columns] = (np.array(WEIGHTS[kind]) ** power).sum()
        return out

    def reconcile(self, common: Floats, X: Floats) -> Floats:
        """The monthly values (T, N) nearest to ``common`` that agree with the seen cells of X."""
        Y, errors = np.where(np.isnan(X), common, X), X - self.apply(common)
        for kind, columns in self.by_kind().items():
            for j in columns:
                Y[:, j] = common[:, j] + distribute(kind, errors[:, [j]])[:, 0]
        return Y

    def apply(self, Y: Floats) -> Floats:
        """Monthly values (T, N) as published. The first row stands for the earlier ones."""
        out = Y.copy() if self else Y
        for kind, columns in self.by_kind().items():
            padded = np.pad(Y[:, columns], ((MEMORY, 0), (0, 0)), mode="edge")
            out[:, columns] = moving_sum(padded, kind)[MEMORY:]
        return out
