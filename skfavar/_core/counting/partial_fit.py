"""The factors that the seen cells of a panel prove: ``z_it = a_i + l_i' f_t + e_it``.

Series that were centred over different periods need the intercepts, or those count as a factor.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Mask
from ..linalg.eigen import top_eigen
from ..pca.components import masked_least_squares

_MAX_ITER = 200
_TOLERANCE = 1e-3  # of the relative fall in the sum of squares
_EXACT = 1e-12
_LEAST_CHARGE = 1.5  # for a parameter; noise gains up to one, which ICp2 undercuts if N is small


@dataclass(frozen=True)
class PartialFit:
    F: Floats  # (T, r)
    common: Floats  # (T, N), with the intercepts
    E: Floats  # (T, N), zero at gaps
    variances: Floats  # (N,), of e, corrected for degrees of freedom

    @classmethod
    def of(cls, Z0: Floats, seen: Mask, F: Floats, common: Floats) -> "PartialFit":
        E, r = (Z0 - common) * seen, F.shape[1]
        variances = (E**2).sum(axis=0) / seen.sum(axis=0) * seen.sum() / _dof(seen, r)
        return cls(F, common, E, variances.clip(_EXACT))


def effective_size(seen: Mask) -> tuple[float, float]:
    """T and N of a complete panel as informative: the column and row of a typical seen cell."""
    T, N = (float((seen.sum(axis=axis) ** 2).sum() / seen.sum()) for axis in (0, 1))
    return T, N


def _dof(seen: Mask, r: int) -> int:
    used = seen.sum(axis=1).clip(max=r).sum() + seen.sum(axis=0).clip(max=r + 1).sum()
    return max(int(seen.sum() - used) + r * (r + 1), 1)


def _coefficients(Y: Floats, seen: Mask, X: Floats) -> Floats:
    """Of each row of Y on the orthonormal columns of X, over its seen cells.

    They shrink in a direction in which those cells show under a tenth of its usual variance.
    """
    B, gappy = Y @ X, ~seen.all(axis=1)
    share = seen[gappy].mean(axis=1, keepdims=True)
    B[gappy] = masked_least_squares(Y[gappy] / share, seen[gappy] / share, X, 0.1)
    return B


def _with_one_more(Z0: Floats, seen: Mask, fit: PartialFit, scale: Floats) -> PartialFit:
    """Alternating least squares, from the factors so far and the first component of the rest."""
    (T, N), Y, E = Z0.shape, Z0 / scale, fit.E / scale
    first = top_eigen(E.T @ E if N <= T else E @ E.T, 1).vectors
    F, before = np.hstack([fit.F, E @ first if N <= T else first]), np.inf
    for _ in range(_MAX_ITER):
        D = np.linalg.qr(np.column_stack([np.ones(T), F]))[0]
        B = _coefficients(Y.T, seen.T, D)
        E = (Y - D @ B.T) * seen
        squares = float(np.vdot(E, E))
        if not _EXACT**2 * E.size < squares < (1 - _TOLERANCE) * before:
            break
        L, before = np.linalg.qr(B[:, 1:])[0], squares
        F = _coefficients((Y - D[0, 0] * B[:, 0]) * seen, seen, L)
    return PartialFit.of(Z0, seen, D[:, 1:], D @ B.T * scale)


def proven_factors(Z: Floats, most: int) -> PartialFit:
    """Add factors, up to ``most``, while ICp2 falls at the panel's effective size.

    Each is judged with the noisier series weighed down, so that it cannot pay by fitting one alone.
    The variances allow for degrees of freedom, so the penalty does not charge for those again.
    Z has no empty row or series.
    """
    seen, Z0 = ~np.isnan(Z), np.nan_to_num(Z)
    (T, N), means = effective_size(seen), np.broadcast_to(np.nanmean(Z, axis=0), Z.shape)
    fit = PartialFit.of(Z0, seen, np.zeros((len(Z), 0)), means)
    for r in range(min(most, int(min(T, N) / 2))):
        if fit.variances.max() == _EXACT:
            break
        noise = fit.variances.clip(max(np.median(fit.variances), 1e-4 * fit.variances.max()))
        wider, weights = _with_one_more(Z0, seen, fit, np.sqrt(noise)), seen.sum(axis=0) / noise
        gain = np.log((weights @ fit.variances) / (weights @ wider.variances))
        if gain < (1 / (T - r) + 1 / (N - r)) * max(np.log(min(T, N)) - 1, _LEAST_CHARGE):
            break
        fit = wider
    return fit
