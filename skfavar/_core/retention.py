"""Rules for how many components to keep, beside the criteria of Bai and Ng (2002)."""

import numpy as np

from .arrays import Floats
from .components import spectrum, standardize
from .var import fit_var


def minimum_average_partial(Z: Floats, most: int) -> Floats:
    """Velicer's (1976) mean squared partial correlation after 1, ..., ``most`` components."""
    N, C = Z.shape[1], Z.T @ Z / len(Z)
    values, vectors = np.linalg.eigh(C)
    out = np.empty(most)
    for r in range(most):
        C = C - values[-1 - r] * np.outer(vectors[:, -1 - r], vectors[:, -1 - r])
        scale = np.sqrt(C.diagonal().clip(1e-12))
        partial = C / np.outer(scale, scale)
        out[r] = ((partial**2).sum() - (partial.diagonal() ** 2).sum()) / (N * (N - 1))
    return out


def parallel_eigenvalues(T: int, N: int, n_draws: int, rng: np.random.Generator) -> Floats:
    """The 95th percentile of each eigenvalue of independent series (Horn 1965)."""
    draws = [spectrum(standardize(rng.standard_normal((T, N)))[0]) / T for _ in range(n_draws)]
    return np.quantile(draws, 0.95, axis=0)


def shock_distances(F: Floats, N: int, lags: int) -> tuple[Floats, Floats, float]:
    """D1 and D2 of Bai and Ng (2007) at 1, ..., r shocks, and the bound that picks the number.

    F are the components on orthonormal loadings. The bound takes m = 1 and delta = 0.1.
    """
    squares = np.linalg.eigvalsh(fit_var(F, lags).covariance)[::-1] ** 2
    following = np.append(squares[1:], 0.0) / squares.sum()
    return np.sqrt(following), np.sqrt(following[::-1].cumsum()[::-1]), min(N, len(F)) ** -0.4
