"""Artificial residuals with the whole spectrum of the actual ones, however long their memory."""

import numpy as np
from scipy import fft

from ..arrays import Floats, complete_rows

_MOST_LEVERAGE = 0.75  # a coefficient is at most doubled


class SpectralResampler:
    """A wild bootstrap of the cosine transform of residuals E (T, N) from a regression on F (T, k).

    Cosine coefficients are nearly uncorrelated, so each gets a random weight. All series share it,
    which keeps their correlations. The regression has taken most from the low frequencies, where
    persistent factors have their power; each coefficient is scaled up by its leverage for that.
    """

    def __init__(self, E: Floats, F: Floats) -> None:
        self.T, n = len(E), fft.next_fast_len(len(E), real=True)
        regressors = np.column_stack([np.ones(len(F)), F])
        basis = np.linalg.qr(np.where(complete_rows(F)[:, None], regressors, 0.0))[0]
        leverage = (fft.dct(basis, n=n, axis=0, norm="ortho") ** 2).sum(axis=1) * n / self.T
        left = (1 - leverage.clip(max=_MOST_LEVERAGE))[:, None] * (~np.isnan(E)).sum(axis=0) / n
        waves = fft.dct(np.nan_to_num(E), n=n, axis=0, norm="ortho") / np.sqrt(left.clip(1e-9))
        self.waves = np.ascontiguousarray(waves.T)

    def __call__(self, rng: np.random.Generator) -> Floats:
        """The squared weights have mean one, and give covariances their Gaussian sampling error."""
        n = self.waves.shape[1]
        weights = np.sqrt(rng.gamma(1.5, 1 / 1.5, n)) * rng.choice([-1.0, 1.0], n)
        return np.ascontiguousarray(fft.idct(self.waves * weights, norm="ortho")[:, : self.T].T)
