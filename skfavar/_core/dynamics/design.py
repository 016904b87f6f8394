"""The regressors of a VAR: its lags, then terms that are known in advance."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints, Mask, complete_rows, lag_matrix


def lagged_design(Z: Floats, p: int, h: int = 1) -> tuple[Floats, Floats]:
    """Regressors (n, p k) and the values (n, k) that lie h periods after them."""
    Y = Z[p + h - 1 :]
    return lag_matrix(Z, p)[: len(Y)], Y


def varying(D: Floats, constant: bool = True) -> Mask:
    """Which terms (n, m) add anything to a ``constant``."""
    return (D[:1] * constant != D).any(axis=0)


@dataclass(frozen=True, eq=False)
class Design:
    """What a VAR has besides lags, and which lags it lacks."""

    terms: Floats | None = None  # (T, m), in the rows of the variables that they enter
    constant: bool = True
    block: tuple[int, ...] = ()  # the variables that the others never move

    def __bool__(self) -> bool:
        return self.terms is not None or not self.constant or bool(self.block)

    @property
    def n_terms(self) -> int:
        return 0 if self.terms is None else self.terms.shape[1]

    @property
    def foreign(self) -> Ints:
        return np.array(self.block, dtype=int)

    def from_row(self, first: int) -> "Design":
        return self if self.terms is None else replace(self, terms=self.terms[first:])

    def regressors(self, Z: Floats, p: int, h: int = 1) -> tuple[Floats, Floats]:
        """``lagged_design``, with the terms of the row on the left after the lags."""
        X, Y = lagged_design(Z, p, h)
        return (X, Y) if self.terms is None else (np.hstack([X, self.terms[p + h - 1 :]]), Y)

    def used(self, X: Floats, Y: Floats) -> Mask:
        """The regressors that get a weight: all but the terms that stand still in these rows."""
        used = np.ones(X.shape[1], dtype=bool)
        if m := self.n_terms:
            used[-m:] = varying(X[complete_rows(X, Y), -m:], self.constant)
        return used

    def of_block(self, k: int, p: int) -> Mask:
        """The regressors that the block's equations have."""
        lags = np.tile(np.isin(np.arange(k), self.block), p)
        return np.append(lags, np.ones(self.n_terms, dtype=bool))


PLAIN = Design()


def usable_rows(Z: Floats, p: int, h: int = 1, design: Design = PLAIN) -> int:
    """How many rows of the design have no gap."""
    gaps = np.where(complete_rows(Z), 0.0, np.nan)[:, None]
    return int(complete_rows(*design.regressors(gaps, p, h)).sum())
