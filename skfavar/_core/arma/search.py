"""Starting values and order choice for the exact ARMA likelihood."""

import numpy as np
from scipy.linalg import solve_toeplitz

from ..arrays import Floats, lag_matrix
from ..linalg.regression import criterion_weight
from .likelihood import ARMAFit, Likelihood

# Values of a root shared by the AR and MA polynomials. The likelihood is flat along that ridge,
# and its local maxima lie beside it.
_SHARED_ROOTS = (0.9, -0.9)


def _yule_walker(y: Floats, p: int) -> Floats:
    if p == 0:
        return np.zeros(0)
    gamma = np.array([y[j:] @ y[: len(y) - j] for j in range(p + 1)])
    return solve_toeplitz(gamma[:p], gamma[1:])


def _hannan_rissanen(y: Floats, p: int, q: int) -> tuple[Floats, Floats]:
    """Rough coefficients, from a regression on the residuals of a long autoregression."""
    if q == 0:
        return _yule_walker(y, p), np.zeros(0)
    long = min(max(2 * (p + q), 12), len(y) // 3)
    e = np.convolve(y, np.append(1.0, -_yule_walker(y, long)))[: len(y)]
    m = max(p, q)
    X = lag_matrix(np.column_stack([y, e])[:-1], m)
    X = np.hstack([X[:, : 2 * p : 2], X[:, 1 : 2 * q : 2]])
    coef = np.linalg.lstsq(X, y[m:], rcond=None)[0].astype(float)
    return coef[:p], coef[p:]


def _with_shared_root(fit: ARMAFit, root: float) -> tuple[Floats, Floats]:
    """The same process, written with one more AR and one more MA coefficient."""
    ar = np.convolve(np.append(1.0, -fit.phi), [1.0, -root])
    return -ar[1:], np.convolve(np.append(1.0, fit.theta), [1.0, -root])[1:]


def _across_gaps(likelihood: Likelihood, p: int, q: int) -> list[tuple[Floats, Floats]]:
    """Starts for a series with few consecutive values.

    Its regressions give zero, where the likelihood is flat: an AR(1) seen every d periods shows
    only the d-th power of its coefficient.
    """
    if not len(likelihood.gaps):
        return []
    y = likelihood.Y[:, 0]
    seen = np.setdiff1d(np.arange(len(y)), likelihood.gaps)
    d = int(np.median(np.diff(seen)))
    if d == 1 or p + q == 0:
        return []
    rho = np.clip(y[seen[1:]] @ y[seen[:-1]] / len(seen), -0.95, 0.95)
    root, first = max(abs(rho) ** (1 / d), 0.3), np.eye(1, p + q)[0]
    starts = [np.split(sign * root * first, [p]) for sign in (1, -1)]
    if p >= d:
        starts.append(np.split(rho * np.eye(p + q)[d - 1], [p]))
    joined = _hannan_rissanen(np.interp(np.arange(len(y)), seen, y[seen]), p, q)
    return [*((phi, theta) for phi, theta in starts), joined]


def _maximize(likelihood: Likelihood, p: int, q: int) -> ARMAFit:
    y = likelihood.Y[:, 0]
    first, *others = *_across_gaps(likelihood, p, q), _hannan_rissanen(y, p, q)
    best = likelihood.maximize(*first)
    starts: list[tuple[Floats, Floats]] = [(np.zeros(p), np.zeros(q))] if q > 1 and not p else []
    if p and q:
        smaller = likelihood.maximize(*_hannan_rissanen(y, p - 1, q - 1))
        # An ARMA(1, 1) that is far better than white noise is far from the ridge.
        if p + q > 2 or best.loglik - smaller.loglik < 10:
            starts = [_with_shared_root(smaller, root) for root in _SHARED_ROOTS]
    for start in others + starts:
        other = likelihood.maximize(*start)
        if other.loglik > best.loglik + 1e-6:
            best = other
    return best


def fit_arma(likelihood: Likelihood, ar: list[int], ma: list[int], criterion: str) -> ARMAFit:
    """The maximum-likelihood fit whose orders, among those given, minimise the criterion."""
    weight = criterion_weight(criterion, likelihood.n_obs)
    fits = [_maximize(likelihood, p, q) for p in ar for q in ma]
    return min(fits, key=lambda fit: weight * (len(fit.phi) + len(fit.theta)) - 2 * fit.loglik)
