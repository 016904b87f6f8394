"""Rules for the number of shocks, or dynamic factors, behind a panel."""

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from .arrays import Floats, complete_rows
from .components import standardize
from .factor_count import bai_ng, residual_variances
from .regression import least_squares
from .var import fit_var, lagged_design


def shock_distances(F: Floats, N: int, lags: int) -> tuple[Floats, Floats, float]:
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


def onatski_p_values(Z: Floats, most: int, rng: np.random.Generator) -> Floats:
    """Of his (2009) test of k against k + 1 to ``most`` shocks, for k = 0, ..., most - 1.

    The periodogram is smoothed over the 40 lowest frequencies. The null distribution is simulated
    from the edge of the Gaussian unitary ensemble, in its tridiagonal form.
    """
    waves = np.fft.rfft(Z, axis=0)[1 : min(41, (len(Z) + 1) // 2)]
    values = np.linalg.svd(waves, compute_uv=False) ** 2
    most = min(most, len(values) - 2)
    if most < 1:
        return np.zeros(0)

    def ratios(values: Floats) -> Floats:
        gaps = -np.diff(values[..., : most + 2]).clip(max=-1e-300)
        return gaps[..., :-1] / gaps[..., 1:]

    n = max(60, 4 * most)  # the top rows of a larger matrix decide its edge
    draws = (
        eigvalsh_tridiagonal(rng.standard_normal(n), np.sqrt(rng.gamma(10 * n - np.arange(n - 1))))
        for _ in range(1000)
    )
    null, found = ratios(np.array(list(draws))[:, ::-1]), ratios(values)
    return np.array(
        [np.mean(null[:, : most - k].max(axis=1) >= found[k:].max()) for k in range(most)]
    )
