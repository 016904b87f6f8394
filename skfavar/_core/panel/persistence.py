"""The AR(1) coefficient of each series' idiosyncratic term, from its residuals."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from .aggregation import WEIGHTS, Aggregation
from .system import FactorSystem

LIMIT = 0.999
_GRID = np.linspace(0, LIMIT, 200)


def autocorrelations(E: Floats, lag: int = 1) -> Floats:
    """The slope of each column on its own lag, over the pairs that are seen; zero without any."""
    later, earlier = E[lag:], E[:-lag]
    products = np.einsum("ti,ti->i", later, earlier)
    if np.isnan(products).any():
        pairs = ~np.isnan(later + earlier)
        later, earlier = np.where(pairs, later, 0.0), np.where(pairs, earlier, 0.0)
        products = np.einsum("ti,ti->i", later, earlier)
    size = np.einsum("ti,ti->i", earlier, earlier)
    return products / np.where(size > 0, size, 1.0)


def _of_aggregate(kind: str, rho: Floats, lag: int) -> Floats:
    """The autocovariance of the aggregate of an AR(1) whose variance is one."""
    w = np.array(WEIGHTS[kind])
    return rho[:, None] ** np.abs(lag + np.arange(1 - len(w), len(w))) @ np.correlate(w, w, "full")


def with_persistence(
    system: FactorSystem, E: Floats, aggregation: Aggregation, steps: Ints, kept: float = 1.0
) -> FactorSystem:
    """A two-step system with the AR(1) terms of its residuals E (T, N).

    A series with a value only every ``steps[i]`` rows gets the monthly process whose aggregates
    have its autocorrelation and its variance. ``kept`` is the share of adjacent rows of E that
    belong together, which is below one where E was drawn in blocks.
    """
    rho, variance = autocorrelations(E) / kept, system.loadings.variance.copy()
    for i in np.flatnonzero(steps > 1).tolist():
        kind, step = aggregation.kinds.get(i, "last"), int(steps[i])
        own = autocorrelations(E[:, [i]], step) / max(1 - step * (1 - kept), 0.5)
        spread = _of_aggregate(kind, _GRID, 0)
        rho[i] = np.interp(own[0], _of_aggregate(kind, _GRID, step) / spread, _GRID)
        variance[i] *= spread[0] / _of_aggregate(kind, rho[[i]], 0)[0]
    rho = np.where(variance > 0, rho.clip(-LIMIT, LIMIT), 0.0)
    return FactorSystem(replace(system.loadings, variance=variance), system.dynamics, rho)
