"""The state in each period of a fitted model."""

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from .._common.names import listing
from .._common.warn import warn
from .._core.affine.likelihood import Likelihood
from .._core.affine.smoothing import smoothed_states
from .._core.arrays import Floats
from ..exceptions import UnusableSeriesWarning
from ._inputs import YieldSample


def warn_of_gaps(sample: YieldSample, shocks: pd.Index, lags: int) -> None:
    """A ragged edge, or the first rows of a growth rate, are no cause for it."""
    lost, T = int((~sample.known(lags)).sum()), len(sample.Y)
    if lost > max(T / 10, 12 + lags):
        gappy = shocks[np.flatnonzero(np.isnan(sample.X[-T - lags + 1 :]).any(axis=0))]
        warn(
            f"Values of {listing(gappy)} are missing, so {lost} of {T} periods take no part in the "
            "estimation. Results for them rest on macro values that are inferred from the yields. "
            "Shorten the sample, or drop the series.",
            UnusableSeriesWarning,
        )


def infer_states(
    likelihood: Likelihood, x: Floats, sample: YieldSample, lags: int
) -> tuple[Floats, Floats]:
    """Their means (T, K) given all the data, and the covariance of the last."""
    (model, variances), k = likelihood.unpack(x), likelihood.n_latent
    (A, B), (n, m) = model.yields(likelihood.maturities), sample.X.shape
    if sample.known(lags).all():
        U, C = likelihood.states(x)
        last = np.zeros((k, k)) if C is None else C[-1, :, 0]
        return np.hstack([likelihood.macro, U]), block_diag(np.zeros((B.shape[1] - k,) * 2), last)
    T = len(sample.Y)
    Y = np.pad(sample.Y - A, ((n - T, 0), (0, 0)), constant_values=np.nan)
    states, last = smoothed_states(
        model.Phi,
        model.Sigma @ model.Sigma.T,
        np.vstack([np.eye(m, B.shape[1]), B]),
        np.append(np.zeros(m), variances),
        np.hstack([sample.centred(lags), Y]),
    )
    return states[-T:], last
