"""The sampling error of a least-squares factor system, as independent directions.

Each direction moves the parameters by one standard error. The asymptotic variance of any smooth
function of them is then the sum of its squared slopes (Lütkepohl 1990). The VAR's innovations are
taken to be Gaussian with a constant covariance, and the factors to be data.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import lapack

from ..arrays import Floats
from ..limits import check_memory
from ..linalg.regression import Regression, cholesky
from ..panel.system import FactorSystem, concatenate, repeat

STEP = 1e-7  # of the forward differences, in standard errors


def _of_lags(fit: Regression, p: int) -> Floats:
    """(n, p, k, k), with the covariance ``Sigma x (X'X)^-1``."""
    m, k = fit.coef.shape
    root = lapack.dtrtrs(fit.factor, np.eye(m), lower=1)[0][:, : p * k].reshape(m, p, k)
    return np.einsum("alj,ib->ablij", root, cholesky(fit.covariance)).reshape(-1, p, k, k)


def _of_covariance(fit: Regression) -> Floats:
    """(n, k, k). Of whitened errors, a variance has the variance 2 / T, and a covariance 1 / T."""
    P, (i, j) = cholesky(fit.covariance), np.tril_indices(len(fit.covariance))
    products = P.T[i, :, None] * P.T[j, None, :]
    scale = np.sqrt(len(fit.residuals) * np.where(i == j, 2, 1))
    return (products + products.swapaxes(1, 2)) / scale[:, None, None]


def nudged(system: FactorSystem, fit: Regression, loading_errors: Floats) -> FactorSystem:
    """A stack of systems, each ``STEP`` away in one direction; ``loading_errors`` is (N, m, k)."""
    dynamics, loadings = system.dynamics, system.loadings
    errors = loading_errors.swapaxes(0, 1).reshape(-1, loadings.coef.size)
    errors = np.reshape(np.linalg.qr(errors, mode="r"), (-1, *loadings.coef.shape))
    errors = errors[errors.any(axis=(1, 2))]
    n = fit.coef.size + dynamics.covariance.size + len(errors)
    check_memory(3 * n * (dynamics.ar.size + 2 * loadings.coef.size), "asymptotic=True")

    def moved(part: str, name: str, directions: Floats) -> FactorSystem:
        systems = repeat(system, len(directions))
        own = getattr(systems, part)
        own = replace(own, **{name: getattr(own, name) + STEP * directions})
        return replace(systems, **{part: own})

    return concatenate(
        [
            moved("dynamics", "ar", _of_lags(fit, len(dynamics.ar))),
            moved("dynamics", "covariance", _of_covariance(fit)),
            moved("loadings", "coef", errors),
        ]
    )
