"""Exact Gaussian maximum likelihood for one series with gaps.

    (y_t - mu) = phi_1 (y_{t-1} - mu) + ... + e_t + theta_1 e_{t-1} + ...

With terms, mu is a regression on them. Following Ansley (1979), keep the first p values and apply
the AR polynomial to the rest. The result w has a banded covariance ``sigma^2 Omega``, so one banded
Cholesky factor gives the likelihood. The mean and variance are concentrated out, which leaves
nonlinear least squares.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import leastsq, minimize

from ..arrays import Floats, Ints, complete_rows
from ..dynamics.design import PLAIN, Design, varying
from ..errors import RankError
from ..linalg.regression import cholesky, cholesky_solve, inverse, least_squares

# Partial autocorrelations stay this far inside (-1, 1), so that Omega can be factorised.
_EDGE = 1 - 1e-7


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


def _stable(x: Floats) -> Floats:
    """Map any real vector to the coefficients of a stationary autoregression (Monahan 1984)."""
    a: list[float] = []
    for r in (_EDGE * np.sin(x)).tolist():
        a = [b - r * c for b, c in zip(a, reversed(a), strict=True)] + [r]
    return np.array(a)


def _unconstrained(coefficients: Floats) -> Floats:
    """The inverse of ``_stable``, pulling partial autocorrelations back to 0.98 in size."""
    a, x = coefficients.copy(), np.zeros(len(coefficients))
    for j in reversed(range(len(a))):
        r = min(max(a[j], -0.98), 0.98)
        x[j], a = np.arcsin(r), (a[:j] + r * a[:j][::-1]) / (1 - r * r)
    return x


def _band(phi: Floats, theta: Floats, T: int) -> Floats:
    """Omega in lower band storage: (max(p, q + 1), T)."""
    p, q = len(phi), len(theta)
    width = max(p, q + 1)
    b = np.concatenate([[1.0], theta])
    band = np.zeros((width, T), order="F")
    band[: q + 1] = np.correlate(b, b, "full")[q:, None]
    if p:
        psi = b.copy()
        for j in range(1, q + 1):
            psi[j] += phi[:j] @ psi[j - 1 :: -1][:p]
        cross = np.zeros(max(p, q) + 1)  # Cov(w_{t+j}, y_t)
        cross[: q + 1] = np.correlate(b, psi, "full")[q:]
        lags = np.arange(p + 1)
        M = np.eye(p + 1)
        for i in range(1, p + 1):
            M[lags, np.abs(lags - i)] -= phi[i - 1]
        gamma = lapack.dgesv(M, cross[: p + 1])[2]  # Cov(y_{t+j}, y_t)
        for t in range(min(p, T)):
            band[: p - t, t] = gamma[: p - t]
            band[p - t :, t] = cross[p - t : width]
    return band


def _apply_ar(phi: Floats, Y: Floats) -> Floats:
    W = Y.copy(order="F")
    p = len(phi)
    if 0 < p < len(Y):
        polynomial = np.concatenate([[1.0], -phi])
        for j in range(Y.shape[1]):
            W[p:, j] = np.convolve(Y[:, j], polynomial, "valid")
    return W


def _fill_gaps(phi: Floats, band: Floats, Y: Floats, gaps: Ints) -> tuple[Floats, float]:
    """Y with conditional means at the gaps, and the log determinant of the seen covariance.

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
    rhs = np.zeros((2 * T, Y.shape[1]), order="F")
    rhs[::2] = _apply_ar(phi, Y)
    lu, _, solution, _ = lapack.dgbsv(half, half, K, rhs, overwrite_ab=1, overwrite_b=1)
    return Y - solution[1::2], float(np.log(np.abs(lu[middle])).sum())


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

    def _whiten(self, phi: Floats, theta: Floats) -> tuple[Floats, Floats, Floats, float]:
        """Standardised innovations, regressors and coefficients; and the log determinant."""
        Y, band = self.Y, _band(phi, theta, len(self.Y))
        L, info = lapack.dpbtrf(band, lower=1)
        if info:  # rounding, at a root all but on the unit circle
            return np.full(len(Y), 1e3), Y[:, 1:], np.zeros(Y.shape[1] - 1), 0.0
        if len(self.gaps):
            Y, logdet = _fill_gaps(phi, band, Y, self.gaps)
        else:
            logdet = 2 * float(np.log(L[0]).sum())
        white = lapack.dtbtrs(L, _apply_ar(phi, Y), uplo="L", overwrite_b=1)[0]
        y, X = white[:, 0], white[:, 1:]
        if X.shape[1] == 1:
            coef = y @ X / (X[:, 0] @ X[:, 0])
        else:
            coef = cholesky_solve(cholesky(X.T @ X), y @ X)
        return y - X @ coef, X, coef, logdet

    def at(self, phi: Floats, theta: Floats, converged: bool = True) -> ARMAFit:
        """The fit at given coefficients, with the best mean and variance."""
        e, X, coef, logdet = self._whiten(phi, theta)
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

        # The parameters are shifted by 10 because MINPACK's steps are relative to their size.
        def residuals(x: Floats) -> Floats:
            e, _, _, logdet = self._whiten(_stable(x[:p] - 10), -_stable(x[p:] - 10))
            return e * np.exp(0.5 * logdet / self.n_obs)

        start = 10 + np.concatenate([_unconstrained(phi), _unconstrained(-theta)])
        x, *_, status = leastsq(
            residuals, start, full_output=True, ftol=1e-10, xtol=1e-9, factor=0.1
        )
        converged = status != 5
        if not converged:  # Gauss-Newton steps crawl towards a maximum on the unit circle
            finish = minimize(lambda x: self.n_obs * np.log(np.linalg.norm(residuals(x))), x)
            x, converged = finish.x, np.abs(finish.jac).max() < 1e-2
        return self.at(_stable(x[:p] - 10), -_stable(x[p:] - 10), bool(converged))
