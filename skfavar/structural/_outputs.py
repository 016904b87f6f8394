"""Outputs of many draws, computed from the small systems when they are asked for."""

from dataclasses import dataclass
from functools import cached_property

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
        loadings = self.loadings[draws][:, columns]
        if self.codes is None:
            return series_responses(self.factors[draws], loadings)
        out = np.empty((len(loadings), self.factors.shape[1], len(columns)))
        for code in np.unique(self.codes[columns]):
            chosen = self.codes[columns] == code
            out[..., chosen] = series_responses(self._levels[code][draws], loadings[:, chosen])
        return out

    @cached_property
    def _levels(self) -> dict[int, Floats]:
        """Cumulating the few factors is cheaper than cumulating the many series."""
        k, codes = self.factors.shape[-1], np.unique(() if self.codes is None else self.codes)
        return {code: level_responses(self.factors, np.full(k, code)) for code in codes}


def share_draws(
    draws: StructuralSystem, steps: int, idiosyncratic: bool, codes: Ints | None
) -> Floats:
    blocks = (take(draws, slice(i, i + 200)) for i in range(0, len(draws.impact), 200))
    return np.concatenate([variance_shares(b, steps, idiosyncratic, codes) for b in blocks])
