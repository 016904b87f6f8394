"""Outputs of many draws, computed from the small systems when they are asked for."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._common.estimate import Draws
from .._core.arrays import Floats, Ints
from .._core.panel.codes import cumulate, level_responses
from .._core.panel.system import FactorSystem, StructuralSystem, take
from .._core.structural.responses import own_variances, series_responses, variance_shares
from ..exceptions import CollinearityError, SampleTooShortError
from ..forecasting._autoregression import fit_autoregression
from ..system._reduced import Reduction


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


def share_draws(draws: StructuralSystem, steps: int, own: Floats | None, codes: Ints) -> Floats:
    blocks = (take(draws, slice(i, i + 200)) for i in range(0, len(draws.impact), 200))
    return np.concatenate([variance_shares(b, steps, own, codes) for b in blocks])


def own_multiples(reduction: Reduction, system: FactorSystem, steps: int, codes: Ints) -> Floats:
    """Idiosyncratic error variances under the model's lags, over those of the system's AR(1)."""
    sample, lags = reduction.as_fitted, reduction.own_lags
    variances = own_variances(reduction.persistent_system, steps, codes)
    if lags != 1:
        E = sample.panel - sample.common(sample.factors)
        for i in np.flatnonzero((variances > 0) & (reduction.steps == 1)).tolist():
            with suppress(SampleTooShortError, CollinearityError):  # then it keeps its AR(1)
                own = fit_autoregression(E[:, [i]], sample.series[[i]], "lags", lags, min_lags=0)
                impulse = own.process.responses(np.sqrt(own.process.covariance), steps - 1)[..., 0]
                variances[i] = (cumulate(impulse, codes[[i]]) ** 2).sum()
    plain = own_variances(system, steps, codes)
    return variances / np.where(plain > 0, plain, 1.0)
