"""Exact Gaussian maximum likelihood for one series with gaps.

    (y_t - mu) = phi_1 (y_{t-1} - mu) + ... + e_t + theta_1 e_{t-1} + ...

With terms, mu is a regression on them. Following Ansley (1979), keep the first p values and apply
the AR polynomial to the rest. The result w has a banded covariance ``sigma^2 Omega``, so one banded
Cholesky factor gives the likelihood. The mean and variance are concentrated out, which leaves
nonlinear least squares.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import blas, lapack
from scipy.optimize import leastsq, minimize

from ..arrays import Floats, Ints, complete_rows
from ..dynamics.design import PLAIN, Design, varying
from ..errors import RankError
from ..linalg.regression import cholesky, cholesky_solve, inverse, least_squares
from .covariance import covariance

# Partial autocorrelations stay this far inside (-1, 1), so that Omega can be factorised.
_EDGE = 1 - 1e-7
_SHIFT = 10.0  # of the free parameters, because MINPACK's steps are relative to their size


@dataclass(frozen=True)
class ARMAFit:
    mean: float
    phi: Floats  # (p,)
    theta: Floats  # (q,)
    variance: float
    loglik: float
    n_obs: int
    converged: bool = True
    slopes: Floats | None = None  # (m,), on the terms
    slope_errors: Floats | None = None


def _polynomial(x: list[float]) -> list[float]:
    """Map any real vector to a lag polynomial with no root in the unit disc (Monahan 1984)."""
    a: list[float] = []
    for angle in x:
        r = -_EDGE * math.sin(angle)
        a = [b + r * c for b, c in zip(a, a[::-1], strict=True)] + [r] if a else [r]
    return [1.0, *a]


def _stable(x: Floats) -> Floats:
    """The coefficients of that polynomial's autoregression."""
    return -np.array(_polynomial(x.tolist())[1:])


def _unconstrained(coefficients: Floats) -> Floats:
    """The inverse of ``_stable``, pulling partial autocorrelations back to 0.98 in size."""
    a, x = coefficients.copy(), np.zeros(len(coefficients))
    for j in reversed(range(len(a))):
        r = min(max(a[j], -0.98), 0.98)
        x[j], a = np.arcsin(r), (a[:j] + r * a[:j][::-1]) / (1 - r * r)
    return x


def _fill_gaps(phi: Floats, band: Floats, W: Floats, gaps: Ints) -> tuple[Floats, float]:
    """From the transformed series, the means at the gaps and the seen values' log determinant.

    With P the columns of the AR operator at the gaps, both come from the matrix
    ``[[Omega, P], [P', 0]]``, which is banded once its two kinds of unknown alternate in time.
    """
    p, (width, T) = len(phi), band.shape
    half = 2 * max(width - 1, p) + 1
    middle = 2 * half
    K = np.zeros((3 * half + 1, 2 * T), order="F")
    for j in range(min(width, T)):
        K[middle + 2 * j, : 2 * (T - j) : 2] = K[middle - 2 * j, 2 * j :: 2] = band[j, : T - j]
    K[middle, 1::2] = 1.0
    K[middle, 2 * gaps + 1] = 0.0
    K[middle - 1, 2 * gaps + 1] = K[middle + 1, 2 * gaps] = 1.0
    for j in range(1, p + 1):
        t = gaps[(gaps + j >= p) & (gaps + j < T)]
        K[middle + 2 * j - 1, 2 * t + 1] = K[middle - 2 * j + 1, 2 * (t + j)] = -phi[j - 1]
    rhs = np.zeros((2 * T, W.shape[1]), order="F")
    rhs[::2] = W
    lu, _, solution, _ = lapack.dgbsv(half, half, K, rhs, overwrite_ab=1, overwrite_b=1)
    return -solution[1::2], float(np.log(np.abs(lu[middle])).sum())


class Likelihood:
    """The likelihood of one series, as a function of the AR and MA coefficients."""

    def __init__(self, y: Floats, design: Design = PLAIN) -> None:
        """A ``RankError`` counts the series, and then the terms."""
        D = np.zeros((len(y), 0)) if design.terms is None else design.terms
        seen = np.flatnonzero(complete_rows(y[:, None], D))
        self.n_obs, self.constant = len(seen), int(design.constant)
        self.used = varying(D[seen], design.constant)
        X = np.column_stack([np.ones((len(y), self.constant)), D[:, self.used]])
        if design:
            try:
                fit = least_squares(X[:, self.constant :], y[:, None], constant=design.constant)
            except RankError as error:
                raise RankError(1 + int(np.flatnonzero(self.used)[error.column])) from None
            self.start = np.append(fit.intercept[: self.constant], fit.coef)
        else:
            self.start = np.array([np.nanmean(y)])
        rest = (y + D.sum(axis=1) * 0 - X @ self.start)[seen[0] : seen[-1] + 1]
        self.scale, self.gaps = float(np.nanstd(rest)), np.flatnonzero(np.isnan(rest))
        if self.scale <= 1e-12 * np.nanstd(y):
            raise RankError(0)
        self.Y = np.column_stack([rest / self.scale, X[seen[0] : seen[-1] + 1]])
        self.Y[self.gaps] = 0.0

    def at(self, phi: Floats, theta: Floats, converged: bool = True) -> ARMAFit:
        """The fit at given coefficients, with the best mean and variance."""
        polynomials = np.concatenate([[1.0], -phi, [1.0], theta])
        e, X, coef, logdet = _Surface(self, len(phi), len(theta)).whiten(polynomials)
        n, c, coef = self.n_obs, self.constant, self.start + self.scale * coef
        variance = float(e @ e) / n * self.scale**2
        loglik = -0.5 * (n * (np.log(2 * np.pi * variance) + 1) + logdet)
        fit = ARMAFit(float(coef[:c].sum()), phi, theta, variance, loglik, n, converged)
        if not len(self.used):
            return fit
        slopes, errors = np.zeros((2, len(self.used)))
        slopes[self.used] = coef[c:]
        errors[self.used] = np.sqrt(variance * inverse(X.T @ X).diagonal()[c:])
        return replace(fit, slopes=slopes, slope_errors=errors)

    def maximize(self, phi: Floats, theta: Floats) -> ARMAFit:
        """Levenberg-Marquardt from given coefficients."""
        p = len(phi)
        if p + len(theta) == 0:
            return self.at(phi, theta)

        residuals = _Surface(self, p, len(theta)).residuals
        start = _SHIFT + np.concatenate([_unconstrained(phi), _unconstrained(-theta)])
        x, *_, status = leastsq(
            residuals, start, full_output=True, ftol=1e-10, xtol=1e-9, factor=0.1
        )
        converged = status != 5
        if not converged:  # Gauss-Newton steps crawl towards a maximum on the unit circle
            finish = minimize(lambda x: self.n_obs * np.log(np.linalg.norm(residuals(x))), x)
            x, converged = finish.x, np.abs(finish.jac).max() < 1e-2
        return self.at(_stable(x[:p] - _SHIFT), -_stable(x[p:] - _SHIFT), bool(converged))


class _Surface:
    """The least-squares problem of given orders.

    A fit evaluates it hundreds of times, and each NumPy call costs as much as a pass over the
    series, so whatever does not depend on the coefficients is laid out beforehand.
    """

    def __init__(self, likelihood: Likelihood, p: int, q: int) -> None:
        self.Y, self.gaps, self.n_obs = likelihood.Y, likelihood.gaps, likelihood.n_obs
        self.p, T = p, len(self.Y)
        self.omega = covariance(p, q, T)
        lags = np.zeros((p + 1, *self.Y.T.shape))  # none in the first p periods
        lags[0] = self.Y.T
        for j in range(1, p + 1):
            lags[j, :, p:] = self.Y.T[:, p - j : T - j]
        self.lags = lags.reshape(p + 1, -1)
        self._last: tuple[list[float], Floats] = [], np.zeros(0)

    def whiten(self, polynomials: Floats) -> tuple[Floats, Floats, Floats, float]:
        """Standardised innovations, regressors and coefficients; and the log determinant."""
        p, Y, band = self.p, self.Y, self.omega.band(polynomials)
        L, info = lapack.dpbtrf(band, 1)
        if info:  # rounding, at a root all but on the unit circle
            return np.full(len(Y), 1e3), Y[:, 1:], np.zeros(Y.shape[1] - 1), 0.0
        ar = polynomials[: p + 1]
        W = ar.dot(self.lags).reshape(-1, len(Y)).T
        if len(self.gaps):
            fills, logdet = _fill_gaps(-ar[1:], band, W, self.gaps)
            W += fills
            for j in range(1, p + 1):
                W[p:] += ar[j] * fills[p - j : len(Y) - j]
        else:
            logdet = 2 * float(np.log(L[0]).sum())
        white = lapack.dtbtrs(L, W, "L", "N", "N", 1)[0]
        y, X = white[:, 0], white[:, 1:]
        if X.shape[1] == 1:
            coef = y.dot(X) / blas.ddot(X, X)
            return blas.daxpy(X[:, 0], y, len(y), -coef[0]), X, coef, logdet
        coef = cholesky_solve(cholesky(X.T @ X), y @ X)
        return y - X @ coef, X, coef, logdet

    def residuals(self, x: Floats) -> Floats:
        """Their sum of squares falls as the likelihood rises."""
        angles = [value - _SHIFT for value in x.tolist()]
        if angles != self._last[0]:  # SciPy asks about the start three times
            polynomials = _polynomial(angles[: self.p]) + _polynomial(angles[self.p :])
            e, _, _, logdet = self.whiten(np.array(polynomials))
            self._last = angles, blas.dscal(math.exp(0.5 * logdet / self.n_obs), e)
        return self._last[1].copy()
