"""The prior of the Bayesian FAVAR."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..._common.arguments import check_choice, check_number
from ..._core.arrays import Floats
from ..._core.dfm.gibbs import Hyperparameters


@dataclass(frozen=True)
class Prior:
    """Independent priors for :class:`BayesianFactors`, on the standardised panel.

    Each is conditioned on the restrictions, and the VAR on being stationary. With s the factors'
    innovation standard deviations at the sampler's start, lag l of factor j in equation i is normal
    around zero with standard deviation ``tightness * s_i / (l**decay * s_j)``, and the innovation
    covariance is inverse Wishart with k + 2 degrees of freedom and mean ``diag(s**2)``. In the
    first periods, as many as there are lags, the factors are independent with variance four.

    Parameters
    ----------
    kind : {"minnesota", "diffuse"}, default="minnesota"
        "diffuse" gives VAR coefficients the standard deviation ``100 * s_i / s_j``, and divides
        the Wishart's scale by 100.
    tightness : float, default=1.0
        The standard deviation of a factor's own first lag, under "minnesota".
    decay : float, default=1.0
        The power of the lag by which that falls.
    loading_sd : float, default=0.5
        Loadings are normal around zero.
    noise_shape : float, default=2.0
        Of the inverse gamma prior of the idiosyncratic variances.
    noise_scale : float, default=0.2
        Of the same prior. It keeps the variances away from zero.

    Examples
    --------
    >>> Prior("minnesota", tightness=0.2).decay
    1.0
    """

    kind: Literal["minnesota", "diffuse"] = "minnesota"
    tightness: float = 1.0
    decay: float = 1.0
    loading_sd: float = 0.5
    noise_shape: float = 2.0
    noise_scale: float = 0.2

    def __skfavar_prior__(self, covariance: Floats, lags: int) -> Hyperparameters:
        diffuse = check_choice("prior", self.kind, ("minnesota", "diffuse")) == "diffuse"
        tightness, loading_sd, shape, scale = (
            check_number(name, getattr(self, name), 0, strict=True)
            for name in ("tightness", "loading_sd", "noise_shape", "noise_scale")
        )
        by_lag = tightness / np.arange(lags, 0.0, -1) ** check_number("decay", self.decay, 0)
        s = np.sqrt(covariance.diagonal())
        regressors = np.outer(np.full(lags, 100.0) if diffuse else by_lag, 1 / s).ravel()
        wishart = np.diag(s**2) / (100 if diffuse else 1)
        return Hyperparameters(
            loading_sd,
            shape,
            scale,
            s,
            regressors,
            len(s) + 2,
            wishart,
            4 * np.eye(len(regressors)),
        )
