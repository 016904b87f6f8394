"""Rules for how many components to keep, beside the criteria of Bai and Ng (2002)."""

import numpy as np

from ..arrays import Floats
from ..pca.components import spectrum, standardize


def average_partials(Z: Floats, most: int) -> Floats:
    """Velicer's (1976) mean partial correlation after 0, ..., ``most`` components: (2, most + 1).

    The rows are of its second and its fourth power.
    """
    N, C = Z.shape[1], Z.T @ Z / len(Z)
    values, vectors = np.linalg.eigh(C)
    out = np.empty((2, most + 1))
    for r in range(most + 1):
        scale = np.sqrt(C.diagonal().clip(1e-12))
        squares = (C / np.outer(scale, scale))[np.tri(N, k=-1, dtype=bool)] ** 2
        out[:, r] = squares.mean(), (squares**2).mean()
        C = C - values[-1 - r] * np.outer(vectors[:, -1 - r], vectors[:, -1 - r])
    return out


def correlation_spectrum(Z: Floats, reduced: bool) -> Floats:
    """``reduced`` puts each series' R² on the others on the diagonal, as principal axes do."""
    if not reduced:
        return spectrum(Z) / len(Z)
    C = Z.T @ Z / len(Z)
    unique = 1 / np.linalg.inv(C + 1e-10 * np.eye(len(C))).diagonal()
    return np.linalg.eigvalsh(C - np.diag(unique))[::-1]


def parallel_eigenvalues(
    Z: Floats, permute: bool, reduced: bool, n_draws: int, rng: np.random.Generator
) -> Floats:
    """The 95th percentile of each eigenvalue of independent series (Horn 1965)."""
    draws = (
        rng.permuted(Z, axis=0) if permute else rng.standard_normal(Z.shape) for _ in range(n_draws)
    )
    return np.quantile(
        [correlation_spectrum(standardize(D)[0], reduced) for D in draws], 0.95, axis=0
    )


def edge_distribution(values: Floats, most: int) -> int:
    """Onatski's (2010) count: the last gap between eigenvalues that is too wide for noise."""
    r = most = min(most, len(values) - 5)
    for _ in range(10 * (most > 0)):
        slope = np.polyfit(np.arange(r, r + 5) ** (2 / 3), values[r : r + 5], 1)[0]
        wide = np.flatnonzero(-np.diff(values[: most + 1]) >= 2 * abs(slope))
        r = int(wide.max(initial=-1)) + 1
    return max(r, 0)
