"""Responses and variance shares of a structural system, for one draw or a stack of them."""

import numpy as np

from ..arrays import Floats, Ints
from ..panel.codes import cumulate
from ..panel.system import FactorSystem, StructuralSystem


def series_responses(factor_responses: Floats, loadings: Floats) -> Floats:
    """(..., H, k) and (..., N, k) to (..., H, N)."""
    return factor_responses @ np.swapaxes(loadings, -1, -2)


def own_variances(system: FactorSystem, steps: int, codes: Ints) -> Floats:
    """The ``steps``-ahead error variance (..., N) of the idiosyncratic terms."""
    rho = system.persistence
    impulse = cumulate(rho[..., None, :] ** np.arange(steps)[:, None], codes)
    return system.loadings.variance * (1 - rho**2) * (impulse**2).sum(axis=-2)


def variance_shares(
    structure: StructuralSystem, steps: int, own: Floats | None, codes: Ints
) -> Floats:
    """Shares (..., N, m) of the ``steps``-ahead error variance due to each shock.

    The errors are those of the levels under ``codes``. With ``own`` (N,), that multiple of the
    idiosyncratic error variance enters too, and gets a last column.
    """
    loadings, dynamics = structure.system.loadings, structure.system.dynamics
    L, m = loadings.coef, structure.impact.shape[-1]
    every_shock = np.linalg.cholesky(dynamics.covariance).astype(float)
    impacts = np.concatenate([structure.impact, every_shock], axis=-1)
    responses = dynamics.responses(impacts, steps - 1)  # (..., H, k, m + k)
    parts = np.empty((*L.shape[:-1], impacts.shape[-1]))
    for code in np.unique(codes):
        paths = cumulate(np.moveaxis(responses, -1, -3), np.full(L.shape[-1], code))
        grams = np.swapaxes(paths, -1, -2) @ paths  # (..., m + k, k, k)
        rows = L[..., None, codes == code, :]
        parts[..., codes == code, :] = np.swapaxes(((rows @ grams) * rows).sum(axis=-1), -1, -2)
    parts, total = parts[..., :m].clip(0), parts[..., m:].sum(axis=-1, keepdims=True)
    if own is not None:
        rest = (own * own_variances(structure.system, steps, codes))[..., None]
        parts, total = np.concatenate([parts, rest], axis=-1), total + rest
    return parts / np.where(total > 0, total, np.nan)
