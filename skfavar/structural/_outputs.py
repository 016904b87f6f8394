"""Outputs of many draws, computed from the small systems when they are asked for."""

from dataclasses import dataclass

import numpy as np

from .._common.estimate import Draws
from .._core.arrays import Floats, Ints
from .._core.codes import level_responses
from .._core.responses import series_responses, variance_shares
from .._core.system import StructuralSystem, take


@dataclass(frozen=True)
class ResponseDraws(Draws):
    factors: Floats  # (draws, steps + 1, k)
    loadings: Floats  # (draws, N, k)
    codes: Ints | None

    def __len__(self) -> int:
        return len(self.factors)

    def block(self, draws: slice, columns: Ints) -> Floats:
        responses = series_responses(self.factors[draws], self.loadings[draws].take(columns, 1))
        return responses if self.codes is None else level_responses(responses, self.codes[columns])


def share_draws(
    draws: StructuralSystem, steps: int, idiosyncratic: bool, codes: Ints | None
) -> Floats:
    blocks = (take(draws, slice(i, i + 200)) for i in range(0, len(draws.impact), 200))
    return np.concatenate([variance_shares(b, steps, idiosyncratic, codes) for b in blocks])
