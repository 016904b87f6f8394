"""The identified VARMA forms of Dufour and Pelletier, as patterns of free coefficients.

Write a VARMA as ``z_t' = x_t' C + u_t'`` with ``x_t = (1, z_{t-1}, ..., u_{t-1}, ..., d_t)``. A
form says which cells of C are free, and which of them share one parameter.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Floats, Ints
from .varma import VARMA

Form = Literal["diagonal_ma", "diagonal_ar", "final_ma", "final_ar"]
FORMS = ("diagonal_ma", "diagonal_ar", "final_ma", "final_ar")


@dataclass(frozen=True)
class Pattern:
    """Cell ``(row[c], equation[c])`` of C holds parameter ``parameter[c]``."""

    row: Ints
    equation: Ints
    parameter: Ints
    shape: tuple[int, int, int]  # k, and the lags of z and of u in x_t
    n_terms: int = 0

    @property
    def n_parameters(self) -> int:
        return int(self.parameter.max(initial=-1)) + 1

    def pool(self, by_cell: Floats, axis: int = 0) -> Floats:
        """Sum along an axis over the cells of each parameter."""
        if self.n_parameters == len(self.parameter):
            return by_cell
        return np.add.reduceat(by_cell, np.flatnonzero(np.diff(self.parameter, prepend=-1)), axis)

    def matrix(self, gamma: Floats) -> Floats:
        k, p, q = self.shape
        C = np.zeros((1 + (p + q) * k + self.n_terms, k))
        C[self.row, self.equation] = gamma[self.parameter]
        return C

    def parameters(self, process: VARMA) -> Floats:
        k = self.shape[0]
        blocks = np.concatenate([process.ar, process.ma]).transpose(0, 2, 1).reshape(-1, k)
        gamma = np.empty(self.n_parameters)
        terms = blocks[:0] if process.exogenous is None else process.exogenous.T
        C = np.vstack([process.intercept, blocks, terms])
        gamma[self.parameter] = C[self.row, self.equation]
        return gamma

    def process(self, gamma: Floats, covariance: Floats) -> VARMA:
        k, p, q = self.shape
        C = self.matrix(gamma)
        blocks = C[1 : 1 + (p + q) * k].reshape(p + q, k, k).transpose(0, 2, 1)
        exogenous = C[-self.n_terms :].T if self.n_terms else None
        return VARMA(C[0], blocks[:p], blocks[p:], covariance, exogenous)


@dataclass(frozen=True)
class Orders:
    """A form with the AR and MA order of each equation; only a diagonal part may vary."""

    form: str
    ar: tuple[int, ...]
    ma: tuple[int, ...]

    @property
    def largest(self) -> tuple[int, int]:
        return max(self.ar), max(self.ma)

    def pattern(
        self, lags: tuple[int, int] | None = None, constant: bool = True, terms: Sequence[bool] = ()
    ) -> Pattern:
        """The free cells, when x_t has ``lags`` of z and u (by default, just enough).

        ``terms`` says of each whether it gets a weight.
        """
        k = len(self.ar)
        p, q = lags or self.largest
        restricted, side = self.form.split("_")
        groups = [[(0, i)] for i in range(k * constant)]
        for part, orders, first in (("ar", self.ar, 1), ("ma", self.ma, 1 + p * k)):
            for lag in range(max(orders)):
                row = first + lag * k
                own = [(row + i, i) for i in range(k) if lag < orders[i]]
                if part != side:
                    groups += [[(row + j, i)] for i in range(k) for j in range(k)]
                else:
                    groups += [own] if restricted == "final" else [[cell] for cell in own]
        groups += [
            [(1 + (p + q) * k + j, i)] for j in np.flatnonzero(terms).tolist() for i in range(k)
        ]
        listed = [(*cell, n) for n, group in enumerate(groups) for cell in group]
        cells = np.array(listed, dtype=int).reshape(-1, 3)
        return Pattern(cells[:, 0], cells[:, 1], cells[:, 2], (k, p, q), len(terms))
