"""The joint Gaussian forecast of a panel, given assumed values of any of its cells.

Over a window of W periods each series is ``y_i = m_i + G_i (z~ lambda_i + e~_i)``: its mean, and a
linear map of the errors in the factors and in its own idiosyncratic term. The map cumulates
differences into levels, and ignores the periods that are already known.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Mask
from ..dynamics.varma import VARMA
from ..limits import check_memory
from ..linalg.regression import cholesky, cholesky_solve
from .persistence import LIMIT, autocorrelations


def idiosyncratic_ar1(e: Floats, variance: float) -> VARMA:
    """A stationary AR(1) with a given variance, fitted to one series of residuals with gaps."""
    rho = autocorrelations(e[:, None])[0].clip(-LIMIT, LIMIT) if variance else 0.0
    covariance = np.array([[variance * (1 - rho**2)]])
    return VARMA(np.zeros(1), np.full((1, 1, 1), rho), np.zeros((0, 1, 1)), covariance)


def unexplained_part(A: Floats, seen: Mask, covariance: Floats) -> Floats:
    """For ``x = A e``, the map from e to what the seen rows of x leave unknown of it."""
    if not (seen.any() and covariance.any()):
        return A
    cross = A[seen] @ covariance @ A.T
    return A - cholesky_solve(cholesky(cross[:, seen]), cross).T @ A[seen]


def covariance_root(covariance: Floats) -> Floats:
    """R with ``R R'`` the covariance, which may be singular and in mixed units."""
    scale = np.sqrt(covariance.diagonal().clip(0))
    if np.count_nonzero(covariance) == np.count_nonzero(scale):
        return np.diag(scale)
    scale = np.where(scale > 0, scale, 1.0)
    values, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
    return scale[:, None] * vectors * np.sqrt(values.clip(0))


@dataclass(frozen=True)
class PanelForecast:
    prior_mean: Floats  # (W, N)
    maps: Floats  # (N, W, V), where V >= W periods have errors that matter
    loadings: Floats  # (N, k)
    factor_covariance: Floats  # (V, k, V, k); (V, k, 0, 0) for none
    own_covariance: Floats  # (N, V, V)
    conditions: Floats  # (W, N), NaN where nothing is assumed

    @cached_property
    def _factor_root(self) -> Floats:
        W, k = self.factor_covariance.shape[:2]
        if not self.factor_covariance.size:
            return np.zeros((W, k, 0))
        return covariance_root(self.factor_covariance.reshape(W * k, -1)).reshape(W, k, -1)

    def _weights(self, i: int) -> tuple[Floats, Floats]:
        """The weights of series i on the independent factor shocks, and on its own."""
        common = self.maps[i] @ (self.loadings[i] @ self._factor_root)
        return common, self.maps[i] @ covariance_root(self.own_covariance[i])

    def solve(self, n_draws: int, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        """The conditional mean and standard deviation (W, N), and errors (n_draws, W, N).

        A ``RankError`` counts the assumed cells series by series.
        """
        return _conditioned(self.prior_mean, *self.unconditional(n_draws, rng), self.conditions)

    def unconditional(
        self, n_draws: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats, Floats]:
        """The variances, drawn errors, and covariances (W, N, n) with the n assumed cells."""
        W, N = self.prior_mean.shape
        series, rows = np.nonzero(~np.isnan(self.conditions.T))
        shocks = rng.standard_normal((n_draws, self._factor_root.shape[-1]))
        C = np.zeros((len(rows), shocks.shape[1]))
        for i in np.unique(series):
            C[series == i] = self._weights(i)[0][rows[series == i]]

        variance, draws = np.empty((W, N)), np.empty((n_draws, W, N))
        cross = np.empty((W, N, len(rows)))
        for i in range(N):
            common, own = self._weights(i)
            variance[:, i] = (common**2).sum(axis=1) + (own**2).sum(axis=1)
            draws[:, :, i] = (
                shocks @ common.T + rng.standard_normal((n_draws, own.shape[1])) @ own.T
            )
            cross[:, i] = common @ C.T
            cross[:, i, series == i] += own @ own[rows[series == i]].T
        return variance, draws, cross


@dataclass(frozen=True)
class Errors:
    """Each series has weights on common shocks, and on its own in each period.

    The own shocks of one period are correlated across series.
    """

    common: Floats  # (N, W, m)
    own: Floats  # (N, W, V)
    links: dict[int, Floats]  # (W, N, V): the weights of some series on the others' own shocks
    correlation: Callable[[], Floats]  # (N, N), which only some results need

    def mapped(self, maps: Floats) -> "Errors":
        """Those of a linear map (N, W, W) of each series."""
        common, own = maps @ np.nan_to_num(self.common), maps @ np.nan_to_num(self.own)
        links = {i: np.tensordot(maps[i], np.nan_to_num(L), 1) for i, L in self.links.items()}
        return Errors(common, own, links, self.correlation)

    def variance(self) -> Floats:
        """(W, N)."""
        variance = (self.common**2).sum(axis=2) + (self.own**2).sum(axis=2)
        R = self.correlation() if self.links else np.zeros(0)
        for i, L in self.links.items():
            with_shocks = R @ np.nan_to_num(L)
            variance[i] += np.nansum(with_shocks * L, axis=(1, 2))
            variance[i] += 2 * (with_shocks[:, i] * self.own[i]).sum(axis=1)
        return variance.T

    def on_own_shocks(self, values: Floats) -> Floats:
        """The weights times values (N, V, n) of those shocks: (N, W, n)."""
        out = self.own @ values
        for i, L in self.links.items():
            out[i] += np.tensordot(L, values, 2)
        return out


@dataclass(frozen=True)
class CorrelatedForecast:
    prior_mean: Floats  # (W, N)
    errors: Errors
    conditions: Floats  # (W, N)

    def solve(self, n_draws: int, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        """As for ``PanelForecast``."""
        e, R = self.errors, self.errors.correlation()
        (N, W, m), V = e.common.shape, e.own.shape[-1]
        series, rows = np.nonzero(~np.isnan(self.conditions.T))
        check_memory(N * (3 * W + V) * len(rows), f"{len(rows)} conditions")
        shocks = cholesky(R) @ rng.standard_normal((N, V * n_draws))
        draws = e.on_own_shocks(shocks.reshape(N, V, n_draws))
        draws += e.common @ rng.standard_normal((m, n_draws))
        with_shocks = R[:, None, series] * e.own[series, rows].T
        for i, L in e.links.items():
            with_shocks[..., series == i] += (R @ L[rows[series == i]]).transpose(1, 2, 0)
        cross = e.common @ e.common[series, rows].T + e.on_own_shocks(with_shocks)
        return _conditioned(
            self.prior_mean, e.variance(), draws.T.copy(), cross.swapaxes(0, 1), self.conditions
        )


def _conditioned(
    mean: Floats, variance: Floats, errors: Floats, cross: Floats, conditions: Floats
) -> tuple[Floats, Floats, Floats]:
    """``cross`` (W, N, n) has the covariances with the assumed cells; ``errors`` are drawn."""
    (W, N), (series, rows) = mean.shape, np.nonzero(~np.isnan(conditions.T))
    if len(rows):
        flat = cross.reshape(W * N, -1)
        gain = cholesky_solve(cholesky(cross[rows, series]), flat.T)
        mean = mean + ((conditions[rows, series] - mean[rows, series]) @ gain).reshape(W, N)
        variance -= np.einsum("ci,ic->i", gain, flat).reshape(W, N)
        errors -= (errors[:, rows, series] @ gain).reshape(errors.shape)
        mean[rows, series], variance[rows, series] = conditions[rows, series], 0.0
        errors[:, rows, series] = 0.0
    return mean, np.sqrt(variance.clip(0)), errors
