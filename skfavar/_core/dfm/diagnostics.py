"""Moments of the VAR's innovations, given the panel."""

import numpy as np

from ..arrays import Floats
from ..state_prior import PathMoments
from .layout import Layout, Observations
from .parameters import Parameters, Specification
from .posterior import Posterior


def innovation_autocovariances(
    Z: Floats, params: Parameters, spec: Specification, h: int
) -> Floats:
    """The mean of ``E[u_t u_t-i']`` for i = 0, ..., h: products of means plus covariances."""
    layout = Layout(~np.isnan(Z), spec, reach=spec.lags + h)
    posterior = Posterior(params, layout)
    F, C = posterior.smooth(Observations(Z, layout))[0], posterior.covariances()
    B = posterior.prior.B
    windows = (PathMoments.of(F, C, layout.free, spec.lags + i).windows for i in range(h + 1))
    return np.array([B @ S[-B.shape[1] :, : B.shape[1]] @ B.T for S in windows]) / (
        len(F) - spec.lags
    )
