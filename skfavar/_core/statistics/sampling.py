"""Random matrices for samplers, and the diagnostics of their chains."""

import numpy as np
from scipy import fft
from scipy.linalg import lapack

from ..arrays import Floats
from ..linalg.regression import cholesky


def inverse_wishart(dof: float, scale: Floats, rng: np.random.Generator) -> Floats:
    """A draw with mean ``scale / (dof - k - 1)``, by Bartlett's decomposition."""
    k = len(scale)
    A = rng.standard_normal((k, k))  # only its lower triangle is read
    A.flat[:: k + 1] = np.sqrt(rng.chisquare(dof - np.arange(k)))
    root = lapack.dtrtrs(A, cholesky(scale).T, lower=1)[0]
    return root.T @ root


def chain_diagnostics(draws: Floats) -> tuple[Floats, Floats]:
    """Split R-hat and the effective sample size of each column of (chains, draws, columns).

    Autocorrelations are summed by Geyer's initial monotone sequence (Gelman et al. 2013). Both are
    NaN for a constant, and with fewer than four draws.
    """
    n, columns = draws.shape[1] // 2, draws.shape[2]
    r_hat, size = np.full((2, columns), np.nan)
    if n < 2:
        return r_hat, size
    varying = np.flatnonzero(np.ptp(draws, axis=(0, 1)) > 1e-11 * (np.abs(draws[0, 0]) + 1e-3))
    for block in np.array_split(varying, 1 + len(varying) * len(draws) * n // 500_000):
        x = draws[:, :, block]
        x = np.concatenate([x[:, :n], x[:, -n:]]).transpose(2, 0, 1)
        means = x.mean(axis=2)
        spectrum = fft.rfft(x - means[..., None], fft.next_fast_len(2 * n))
        power = (np.abs(spectrum) ** 2).mean(axis=1)
        autocovariance = fft.irfft(power, fft.next_fast_len(2 * n))[:, :n] / n
        within = np.maximum(autocovariance[:, 0] * n / (n - 1), 1e-300)
        total = autocovariance[:, 0] + means.var(axis=1, ddof=1)
        rho = 1 - (autocovariance[:, :1] - autocovariance) / total[:, None]
        pairs = np.minimum.accumulate(rho[:, : n - 1 : 2] + rho[:, 1::2], axis=1).clip(0)
        r_hat[block] = np.sqrt(total / within)
        size[block] = x.shape[1] * n / np.maximum(2 * pairs.sum(axis=1) - 1, 0.5)
    return r_hat, size
