"""A VARMA process with known parameters.

    z_t = c + A_1 z_{t-1} + ... + A_p z_{t-p} + u_t + B_1 u_{t-1} + ... + B_q u_{t-q}

with ``Cov(u_t) = Sigma``. A VAR has q = 0. Stacked over time, the recursion is a banded lower
triangular system, so LAPACK filters and simulates it with no Python loop over periods.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from ..arrays import Floats, Ints, Mask, lag_matrix, recent_rows
from ..limits import check_memory


def side_by_side(blocks: Floats) -> Floats:
    """``[M_1, ..., M_p]``: (..., p, k, k) to (..., k, p k)."""
    *draws, p, k, _ = blocks.shape
    return np.swapaxes(blocks, -3, -2).reshape(*draws, k, p * k)


def spectral_radius(blocks: Floats) -> float:
    """The largest modulus among the eigenvalues of the companion matrix of (p, k, k)."""
    p, k, _ = blocks.shape
    if p * k == 0:
        return 0.0
    companion = np.eye(p * k, k=-k)
    companion[:k] = side_by_side(blocks)
    return float(np.abs(np.linalg.eigvals(companion)).max())


def band_columns(blocks: Floats, order: int) -> Floats:
    """One period's k columns of the operator ``I + M_1 L + ...`` in band storage: (k, width)."""
    p, k, _ = blocks.shape
    columns = np.zeros((k, (order + 2) * k))
    columns[:, :k] = np.eye(k)
    columns[:, k : (p + 1) * k] = blocks.reshape(p * k, k).T
    return np.take_along_axis(columns, np.arange(k)[:, None] + np.arange((order + 1) * k), axis=1)


def solve_band(columns: Floats, rhs: Floats, transpose: bool = False) -> Floats:
    """Solve with a unit lower triangular band (n, width), for right-hand sides (m, n)."""
    if rhs.size == 0:
        return rhs.copy()
    trans = "T" if transpose else "N"
    return lapack.dtbtrs(columns.T, rhs.T, uplo="L", trans=trans, diag="U")[0].T


def inverse_filter(blocks: Floats, W: Floats) -> Floats:
    """Solve ``x_t + M_1 x_{t-1} + ... = w_t`` from zero starting values; W is (..., T, k)."""
    T, k = W.shape[-2:]
    band = np.tile(band_columns(blocks, len(blocks)), (T, 1))
    return solve_band(band, W.reshape(-1, T * k)).reshape(W.shape)


@dataclass(frozen=True)
class VARMA:
    intercept: Floats  # (..., k)
    ar: Floats  # (..., p, k, k)
    ma: Floats  # (..., q, k, k)
    covariance: Floats  # (..., k, k)

    @property
    def order(self) -> tuple[int, int]:
        return self.ar.shape[-3], self.ma.shape[-3]

    @property
    def n_variables(self) -> int:
        return self.intercept.shape[-1]

    def mean(self) -> Floats:
        """The stationary mean."""
        return np.linalg.solve(np.eye(self.n_variables) - self.ar.sum(axis=0), self.intercept)

    def responses(self, impact: Floats, steps: int) -> Floats:
        """Responses (..., steps + 1, k, m) to innovations ``impact`` (..., k, m)."""
        p, q = self.order
        *draws, k, m = impact.shape
        check_memory(2 * (p + steps) * impact.size, f"Responses over {steps} steps")
        A = side_by_side(self.ar[..., ::-1, :, :])
        out = np.zeros((*draws, (p + steps + 1) * k, m))
        out[..., p * k : (p + 1) * k, :] = impact
        for h in range(1, steps + 1):
            step = A @ out[..., h * k : (h + p) * k, :]
            if h <= q:
                step += self.ma[..., h - 1, :, :] @ impact
            out[..., (h + p) * k : (h + p + 1) * k, :] = step
        return out[..., p * k :, :].reshape(*draws, steps + 1, k, m)

    def simulate(self, start: Floats, U: Floats) -> Floats:
        """Paths (..., T, k) that follow the p rows ``start``, driven by innovations (..., T, k)."""
        p, q = self.order
        T, k = U.shape[-2:]
        W = U + self.intercept
        for j in range(1, min(q, T - 1) + 1):
            W[..., j:, :] += U[..., :-j, :] @ self.ma[j - 1].T
        carried = lag_matrix(np.vstack([start, np.zeros((p, k))]), p)[: min(p, T)]
        W[..., :p, :] += carried @ side_by_side(self.ar).T
        return inverse_filter(-self.ar, W)

    def filter(self, Z: Floats, before: Floats) -> tuple[Floats, Floats]:
        """Z with each gap replaced by its one-step forecast, and the innovations (zero at gaps).

        ``before`` stands for the rows before the first: one row for all, or the p rows.
        """
        p, q = self.order
        T, k = Z.shape
        unseen = np.isnan(Z)
        known = np.where(unseen, 0.0, Z)
        padded = np.vstack([np.broadcast_to(before, (p, k)), known])
        errors: Floats = (
            known - self.intercept - lag_matrix(padded, p)[:T] @ side_by_side(self.ar).T
        )
        if q or unseen.any():
            errors = solve_band(self._gap_band(unseen), errors.reshape(1, -1)).reshape(T, k)
        return np.where(unseen, -errors, Z), np.where(unseen, 0.0, errors)

    def _gap_band(self, unseen: Mask) -> Floats:
        """The recursion in its unknowns: a seen cell's innovation, or minus a gap's value."""
        order = max(self.order)
        of_gap, of_seen = band_columns(-self.ar, order), band_columns(self.ma, order)
        return np.where(unseen[:, :, None], of_gap, of_seen).reshape(unseen.size, -1)

    def forecast(self, Z: Floats, before: Floats, origins: Ints, steps: int) -> Floats:
        """Forecasts (n, steps, k) from each origin, which may lie before the first row."""
        p, q = self.order
        k = self.n_variables
        Z, U = self.filter(Z, before)
        z, u = recent_rows(Z, origins, p, before), recent_rows(U, origins, q, 0.0)
        A, B = side_by_side(self.ar), side_by_side(self.ma)
        out = np.empty((len(origins), steps, k))
        for h in range(steps):
            out[:, h] = self.intercept + z @ A.T
            if h < q:
                out[:, h] += u[:, : (q - h) * k] @ B[:, h * k :].T
            z = np.hstack([out[:, h], z])[:, : p * k]
        return out

    def fill_covariance(self, unseen: Mask, n_rows: int) -> Floats:
        """Joint covariance (n_rows, k, n_rows, k) of what ``filter`` gets wrong in the last rows.

        Append wholly unseen rows to get the covariance of forecast errors, ragged edge included.
        """
        p, q = self.order
        k = self.n_variables
        check_memory(6 * (n_rows * k) ** 2, f"Intervals for {n_rows} steps of {k} variables")
        # Errors do not cross p complete rows in a VAR, and die out geometrically in a VARMA.
        memory = max(p, 100 if q else 0)
        gaps = np.union1d(np.flatnonzero(unseen.any(axis=1)), [len(unseen) - n_rows])
        breaks = np.flatnonzero(np.diff(gaps) > memory)
        breaks = breaks[gaps[breaks + 1] <= len(unseen) - n_rows]
        unseen = unseen[gaps[breaks[-1] + 1] if len(breaks) else gaps[0] :]
        T = len(unseen)
        # One-step errors v solve ``band v = u + B_1 u_{t-1} + ...``; W holds their weights on u.
        select = np.eye(n_rows * k, T * k, k=(T - n_rows) * k) * unseen.ravel()
        V = solve_band(self._gap_band(unseen), select, transpose=True).reshape(-1, T, k)
        W = V.copy()
        for j in range(1, min(q, T - 1) + 1):
            W[:, :-j] += V[:, j:] @ self.ma[j - 1]
        joint = (W @ self.covariance).reshape(len(W), -1) @ W.reshape(len(W), -1).T
        return joint.reshape(n_rows, k, n_rows, k)
