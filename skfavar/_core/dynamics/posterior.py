"""What is not known of a VAR's parameters."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, transposed
from ..linalg.spliced import Fit
from .predictors import Iterated
from .var import as_var
from .varma import VARMA

_CELLS = 2_000_000  # of the coefficients of the draws that are held at a time
FEWEST_MIXED = 200  # draws behind an interval, however large the VAR


@dataclass(frozen=True)
class VARPosterior:
    """Under a Minnesota prior; or, for least squares, under a flat one."""

    fit: Fit
    lags: int
    n_draws: int = 1000
    seed: int = 0
    scale: Floats | None = None  # (k, k), on the innovations: for recent volatility

    def stacks(self, n: int, rng: np.random.Generator | None = None) -> Iterator[VARMA]:
        """n draws, some at a time; without a generator, always the same ones."""
        rng = rng or np.random.default_rng(self.seed)
        size = 2 * min(max(_CELLS // (2 * self.fit.coef.size + 2), 1), 250)
        for done in range(0, n, size):
            draws = as_var(self.fit.draws(min(size, n - done), rng), self.lags)
            if self.scale is not None:
                draws = replace(draws, covariance=self.scale @ draws.covariance @ self.scale.T)
            yield draws

    def departures(
        self, point: Iterated, Z: Floats, steps: int, L: Floats, n_past: int = 0
    ) -> tuple[Floats, Floats]:
        """How far each draw's forecast of ``L z`` and its variance lie from the estimate's.

        The means (draws, n_past + steps, n) start among the last rows of Z. The variances
        (draws, steps, n) leave out the part that gaps cause.
        """
        Z, n = np.pad(Z, ((0, steps), (0, 0)), constant_values=np.nan), n_past + steps

        def moments(process: VARMA) -> tuple[Floats, Floats]:
            path = process.last_rows(Z, point.mean, point.terms, n)
            return path @ transposed(L), process.error_variances(L, steps)

        mean, variance = moments(point.process)
        n_draws = min(self.n_draws, max(FEWEST_MIXED, 10 * _CELLS // (self.fit.coef.size + 1)))
        means, variances = zip(*map(moments, self.stacks(n_draws)), strict=True)
        return np.concatenate(means) - mean, np.concatenate(variances) - variance
