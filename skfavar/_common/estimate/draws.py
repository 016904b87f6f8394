"""What stands behind the bands of an estimate."""

import hashlib
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.arrays import Floats, Ints, quantiles
from ..._core.statistics.joint_bands import joint_bounds

BLOCK_CELLS = 250_000


class Draws(ABC):
    """Draws of a table, computed block by block so that all are never in memory at once."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def block(self, draws: slice, columns: Ints) -> Floats:
        """Some draws of some columns: (draws, rows, columns)."""

    def quantiles(self, q: list[float], columns: Ints, n_rows: int) -> Floats:
        width = max(BLOCK_CELLS // (len(self) * n_rows), 1)
        blocks = (columns[i : i + width] for i in range(0, len(columns), width))
        return np.concatenate([quantiles(self.block(slice(None), b), q) for b in blocks], -1)

    def joint(self, level: float, columns: Ints) -> Floats:
        """Bounds (2, rows, columns) that hold each column in all of its rows at once."""
        found = []
        for column in columns:
            paths = self.block(slice(None), np.array([column]))[..., 0]
            if (bounds := joint_bounds(paths, level)) is None:
                enough = math.ceil(round(2 * paths.shape[1] / (1 - level), 6))
                raise ValueError(
                    f"{len(self)} draws are too few for a joint {100 * level:g}% band over "
                    f"{paths.shape[1]} rows. Take more draws ({enough} are always enough), fewer "
                    "rows or a lower level."
                )
            found.append(bounds)
        return np.stack(found, axis=-1)


@dataclass(frozen=True)
class StoredDraws(Draws):
    values: Floats  # (draws, rows, columns)

    def __len__(self) -> int:
        return len(self.values)

    def block(self, draws: slice, columns: Ints) -> Floats:
        return self.values[draws].take(columns, axis=-1)


@dataclass(frozen=True)
class Difference(Draws):
    """Draws less others, or less a table (rows, columns) that is known."""

    first: Draws
    second: Draws | Floats
    rows: Ints  # where the second has each row and column of the first
    columns: Ints

    def __len__(self) -> int:
        return len(self.first)

    def block(self, draws: slice, columns: Ints) -> Floats:
        if isinstance(self.second, Draws):
            second = self.second.block(draws, self.columns[columns])
        else:
            second = self.second[:, self.columns[columns]]
        return self.first.block(draws, columns) - second[..., self.rows, :]


def source_of(*parts: Any) -> str:
    """A name for the source of some draws, from the arrays and plain values that fix it."""
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
    return digest.hexdigest()
