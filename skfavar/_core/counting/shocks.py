"""Rules for the number of shocks, or dynamic factors, behind a panel."""

import numpy as np
from scipy.linalg import lapack

from ..arrays import Floats, complete_rows
from ..dynamics.design import lagged_design
from ..dynamics.var import fit_var
from ..linalg.regression import least_squares
from ..pca.components import standardize
from .bai_ng import bai_ng, residual_variances

_N_DRAWS = 4000  # behind a p-value


def shock_distances(F: Floats, N: float, lags: int) -> tuple[Floats, Floats, float]:
    """D1 and D2 of Bai and Ng (2007) at 1, ..., r shocks, and the bound that picks the number.

    F are the components on orthonormal loadings. The bound takes m = 1 and delta = 0.1.
    """
    squares = np.linalg.eigvalsh(fit_var(F, lags).covariance)[::-1] ** 2
    following = np.append(squares[1:], 0.0) / squares.sum()
    return np.sqrt(following), np.sqrt(following[::-1].cumsum()[::-1]), min(N, len(F)) ** -0.4


def innovation_criterion(Z: Floats, F: Floats, lags: int) -> Floats:
    """ICp2 of what the factors' lags leave of the panel (Amengual and Watson 2007)."""
    X = lagged_design(F, lags)[0]
    rows = complete_rows(X, Z[lags:])
    E = standardize(least_squares(X[rows], Z[lags:][rows]).residuals)[0]
    return bai_ng(residual_variances(E, F.shape[1]), len(E), E.shape[1], "icp2")


def _dynamic_eigenvalues(Z: Floats, sizes: list[int]) -> list[Floats]:
    """Of the Bartlett-smoothed spectrum of the first series, averaged over frequencies."""
    T, M = len(Z), max(round(0.75 * np.sqrt(len(Z))), 1)
    lagged = np.array([(1 - h / (M + 1)) * Z[h:].T @ Z[: T - h] / T for h in range(M + 1)])
    lagged[0] /= 2
    out = [np.zeros(n) for n in sizes]
    for j in range(M + 1):
        half = np.tensordot(np.exp(-2j * np.pi * j * np.arange(M + 1) / (2 * M + 1)), lagged, 1)
        for total, n in zip(out, sizes, strict=True):
            total += (2 - (j == 0)) * np.linalg.eigvalsh((half + half.conj().T)[:n, :n])[::-1]
    return [total / (2 * M + 1) for total in out]


def hallin_liska(Z: Floats, most: int, rng: np.random.Generator) -> int:
    """Their (2007) log criterion, at the second run of penalties on which subpanels agree."""
    (T, N), M = Z.shape, max(round(0.75 * np.sqrt(len(Z))), 1)
    sizes = np.unique(np.linspace(0.75 * N, N, 5).round().astype(int)).tolist()
    most, scales, choices = min(most, sizes[0] - 1), np.arange(1, 301) / 100, []
    for n, values in zip(sizes, _dynamic_eigenvalues(Z[:, rng.permutation(N)], sizes), strict=True):
        fit = np.log((values.sum() - np.append(0, values.cumsum()[:most])).clip(1e-12) / n)
        penalty = (M**-2 + np.sqrt(M / T) + 1 / n) * np.log(min(n, M**2, np.sqrt(T / M)))
        choices.append((fit + penalty * np.outer(scales, np.arange(most + 1))).argmin(axis=1))
    agreed = np.where(np.ptp(choices, axis=0) == 0, choices[-1], most)
    lasting = agreed[4:][
        (np.lib.stride_tricks.sliding_window_view(agreed, 5) == agreed[4:, None]).all(axis=1)
    ]
    return int(next(iter(lasting[lasting < most]), most))


def gap_ratios(values: Floats, most: int) -> Floats:
    """Each of the first ``most`` gaps between falling eigenvalues, over the gap after it."""
    gaps = -np.diff(values[..., : most + 2]).clip(max=-1e-300)
    return gaps[..., :-1] / gaps[..., 1:]


def noise_eigenvalues(N: int, m: int, n_draws: int, rng: np.random.Generator) -> Floats:
    """Of the periodogram of N white series, summed over m frequencies: (n_draws, min(N, m)).

    That is a complex Wishart matrix, drawn in its bidiagonal form (Dumitriu and Edelman 2002).
    """
    n = min(N, m)
    a = rng.gamma(max(N, m) - np.arange(n), size=(n_draws, n))
    b = rng.gamma(np.arange(n - 1, 0, -1), size=(n_draws, n - 1))
    pairs = zip(a + np.pad(b, ((0, 0), (1, 0))), np.sqrt(a[:, :-1] * b), strict=True)
    return np.array([lapack.dsterf(diagonal, beside)[0][::-1] for diagonal, beside in pairs])


def onatski_p_values(Z: Floats, most: int, rng: np.random.Generator) -> Floats:
    """Of his (2009) test of k against k + 1 to ``most`` shocks, for k = 0, ..., most - 1.

    The statistic is the largest of the ``gap_ratios`` after the k-th, of the periodogram summed
    over the 3.3 sqrt(T) lowest frequencies. Its null distribution is drawn for noise of the
    panel's own size, and tends to the Tracy-Widom law of his table.
    """
    waves = np.fft.rfft(Z, axis=0)[1 : min(1 + int(3.3 * np.sqrt(len(Z))), (len(Z) + 1) // 2)]
    values = np.linalg.svd(waves, compute_uv=False) ** 2
    most = min(most, len(values) - 2)
    if most < 1:
        return np.zeros(0)
    null = gap_ratios(noise_eigenvalues(Z.shape[1], len(waves), _N_DRAWS, rng), most)
    found = gap_ratios(values, most)
    return np.array(
        [np.mean(null[:, : most - k].max(axis=1) >= found[k:].max()) for k in range(most)]
    )
