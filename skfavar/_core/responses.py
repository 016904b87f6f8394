"""Responses and variance shares of a structural system, for one draw or a stack of them."""

import numpy as np

from .arrays import Floats, Ints
from .codes import cumulate
from .system import StructuralSystem


def series_responses(factor_responses: Floats, loadings: Floats) -> Floats:
    """(..., H, k) and (..., N, k) to (..., H, N)."""
    return factor_responses @ np.swapaxes(loadings, -1, -2)


def variance_shares(
    structure: StructuralSystem, steps: int, idiosyncratic: bool, codes: Ints | None
) -> Floats:
    """Shares (..., N, m) of the ``steps``-ahead error variance due to each shock.

    With ``idiosyncratic`` that term enters the variance and gets a last
    column. With ``codes`` the errors are those of the levels.
    """
    loadings, dynamics = structure.system.loadings, structure.system.dynamics
    L, m = loadings.coef, structure.impact.shape[-1]
    every_shock = np.linalg.cholesky(dynamics.covariance).astype(float)
    impacts = np.concatenate([structure.impact, every_shock], axis=-1)
    responses = dynamics.responses(impacts, steps - 1)  # (..., H, k, m + k)
    codes = np.ones(L.shape[-2], dtype=int) if codes is None else codes
    parts = np.empty((*L.shape[:-1], impacts.shape[-1]))
    for code in np.unique(codes):
        paths = cumulate(np.moveaxis(responses, -1, -3), np.full(L.shape[-1], code))
        grams = np.swapaxes(paths, -1, -2) @ paths  # (..., m + k, k, k)
        rows = L[..., None, codes == code, :]
        parts[..., codes == code, :] = np.swapaxes(((rows @ grams) * rows).sum(axis=-1), -1, -2)
    parts, total = parts[..., :m].clip(0), parts[..., m:].sum(axis=-1, keepdims=True)
    if idiosyncratic:
        rho = structure.system.persistence
        impulse = cumulate(rho[..., None, :] ** np.arange(steps)[:, None], codes)
        own = (loadings.variance * (1 - rho**2) * (impulse**2).sum(axis=-2))[..., None]
        parts, total = np.concatenate([parts, own], axis=-1), total + own
    return parts / np.where(total > 0, total, np.nan)
