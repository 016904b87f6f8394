"""A VARMA process with known parameters.

    z_t = c + G d_t + A_1 z_{t-1} + ... + A_p z_{t-p} + u_t + B_1 u_{t-1} + ... + B_q u_{t-q}

with ``Cov(u_t) = Sigma``. A VAR has q = 0. The terms d, if there are any, are passed as D, with a
row for each period. Stacked over time, the recursion is a banded lower triangular system, so LAPACK
filters and simulates it with no Python loop over periods. Where that band would be huge, or each
draw of a stack has its own, ``run`` loops.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from ..arrays import Floats, Ints, Mask, lag_matrix, recent_rows, transposed
from ..limits import check_memory

_WIDEST_BAND = 5000  # cells a period
_MANY, _SPAN = 16, 12  # so many paths are filtered together, so many periods at a time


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


def _in_spans(blocks: Floats, W: Floats) -> Floats:
    """``inverse_filter`` of many flat paths: one matrix product takes all through some periods."""
    p, k, _ = blocks.shape
    state, span = p * k, _SPAN * k
    band = np.tile(band_columns(blocks, p), (p + _SPAN, 1))
    band[:state, 1:] *= np.add.outer(np.arange(state), np.arange(1, band.shape[1])) >= state
    weights = solve_band(band, np.eye(state + span))[:, state:].copy()
    x = np.concatenate([np.zeros((len(W), state)), W], axis=1)
    for first in range(0, W.shape[1], span):
        n = min(span, W.shape[1] - first)
        x[:, state + first :][:, :n] = x[:, first : first + state + n] @ weights[: state + n, :n]
    return x[:, state:]


def inverse_filter(blocks: Floats, W: Floats) -> Floats:
    """Solve ``x_t + M_1 x_{t-1} + ... = w_t`` from zero starting values; W is (..., T, k)."""
    T, k = W.shape[-2:]
    if W.size >= _MANY * T * k > 0 and 4 * max(len(blocks), _SPAN) < T and len(blocks):
        return _in_spans(blocks, W.reshape(-1, T * k)).reshape(W.shape)
    band = np.tile(band_columns(blocks, len(blocks)), (T, 1))
    return solve_band(band, W.reshape(-1, T * k)).reshape(W.shape)


@dataclass(frozen=True)
class VARMA:
    intercept: Floats  # (..., k)
    ar: Floats  # (..., p, k, k)
    ma: Floats  # (..., q, k, k)
    covariance: Floats  # (..., k, k)
    exogenous: Floats | None = None  # G (..., k, m)

    @property
    def order(self) -> tuple[int, int]:
        return self.ar.shape[-3], self.ma.shape[-3]

    @property
    def n_variables(self) -> int:
        return self.intercept.shape[-1]

    @property
    def _is_wide(self) -> bool:
        return max(self.order) * self.n_variables**2 > _WIDEST_BAND

    def drift(self, D: Floats | None) -> Floats:
        """``c + G d_t`` (..., T, k); with no terms, one row. A term that is NaN counts as zero."""
        if self.exogenous is None:
            return self.intercept[..., None, :]
        if D is None:
            raise TypeError("This process needs its terms.")
        return self.intercept[..., None, :] + np.nan_to_num(D) @ transposed(self.exogenous)

    def mean(self) -> Floats:
        """The stationary mean, where the terms are zero."""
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

    def weights(self, L: Floats, steps: int) -> Floats:
        """Those (..., steps, n, k) of ``L z`` (..., n, k) on the latest ``steps`` innovations.

        The transposed recursion gives them at a cost in step with n, however many variables z has.
        """
        draws = np.broadcast_shapes(self.ar.shape[:-3], L.shape[:-2])
        inverse = replace(self, ar=transposed(self.ar), ma=self.ma[..., :0, :, :])
        impact = transposed(np.broadcast_to(L, (*draws, *L.shape[-2:])))
        through = transposed(inverse.responses(impact, steps - 1))
        out = through.copy()
        for j in range(1, min(self.order[1], steps - 1) + 1):
            out[..., j:, :, :] += through[..., :-j, :, :] @ self.ma[..., [j - 1], :, :]
        return out

    def error_covariances(self, L: Floats, steps: int) -> Floats:
        """Of the forecasts of ``L z`` from complete rows: (steps, n, n)."""
        weights = self.weights(L, steps)
        return (weights @ self.covariance @ transposed(weights)).cumsum(axis=0)

    def error_variances(self, L: Floats, steps: int) -> Floats:
        """Their diagonals (..., steps, n)."""
        weights = self.weights(L, steps)
        return (weights @ self.covariance[..., None, :, :] * weights).sum(axis=-1).cumsum(axis=-2)

    def moving_average(self, U: Floats) -> Floats:
        """``u_t + B_1 u_{t-1} + ...`` of innovations (..., T, k)."""
        W = U.copy()
        for j in range(1, min(self.order[1], U.shape[-2] - 1) + 1):
            W[..., j:, :] += U[..., :-j, :] @ transposed(self.ma[..., j - 1, :, :])
        return W

    def simulate(self, start: Floats, U: Floats, D: Floats | None = None) -> Floats:
        """Paths (..., T, k) that follow the p rows ``start``, driven by innovations (..., T, k)."""
        return self.respond(start, self.moving_average(U) + self.drift(D))

    def respond(self, start: Floats, W: Floats) -> Floats:
        """The same for ``z_t = A_1 z_{t-1} + ... + w_t``."""
        p, (T, k) = self.order[0], W.shape[-2:]
        if self._is_wide:
            return self.run(np.full((T, k), np.nan), start, W)[0]
        carried = lag_matrix(np.vstack([start, np.zeros((p, k))]), p)[: min(p, T)]
        W[..., :p, :] += carried @ side_by_side(self.ar).T
        return inverse_filter(-self.ar, W)

    def run(self, Z: Floats, before: Floats, W: Floats) -> tuple[Floats, Floats]:
        """``filter`` with W (..., T, k) in place of ``c + G d``. Any of these may be a stack."""
        (p, q), (T, k) = self.order, Z.shape[-2:]
        draws = np.broadcast_shapes(self.ar.shape[:-3], Z.shape[:-2], W.shape[:-2])
        z, u = np.empty((*draws, p + T, k)), np.zeros((*draws, q + T, k))
        z[..., :p, :], unseen = before, np.isnan(Z)
        A, B = (transposed(side_by_side(M[..., ::-1, :, :])) for M in (self.ar, self.ma))

        def weigh(rows: Floats, M: Floats) -> Floats:
            rows = rows.reshape(*draws, M.shape[-2])
            return rows @ M if M.ndim == 2 else (rows[..., None, :] @ M)[..., 0, :]

        for t, w in enumerate(np.moveaxis(np.broadcast_to(W, (*draws, T, k)), -2, 0)):
            expected = w + weigh(z[..., t : t + p, :], A)
            if q:
                expected += weigh(u[..., t : t + q, :], B)
            z[..., p + t, :] = np.where(unseen[..., t, :], expected, Z[..., t, :])
            u[..., q + t, :] = z[..., p + t, :] - expected
        return z[..., p:, :], u[..., q:, :]

    def filter(self, Z: Floats, before: Floats, D: Floats | None = None) -> tuple[Floats, Floats]:
        """Z with each gap replaced by its one-step forecast, and the innovations (zero at gaps).

        ``before`` stands for the rows before the first: one row for all, or the p rows.
        """
        p, q = self.order
        T, k = Z.shape
        unseen, drift = np.isnan(Z), self.drift(None if D is None else D[:T])
        if self._is_wide and (q or unseen.any()):
            return self.run(Z, before, drift)
        known = np.where(unseen, 0.0, Z)
        padded = np.vstack([np.broadcast_to(before, (p, k)), known])
        errors: Floats = known - drift - lag_matrix(padded, p)[:T] @ side_by_side(self.ar).T
        if q or unseen.any():
            errors = solve_band(self._gap_band(unseen), errors.reshape(1, -1)).reshape(T, k)
        return np.where(unseen, -errors, Z), np.where(unseen, 0.0, errors)

    def _gap_band(self, unseen: Mask) -> Floats:
        """The recursion in its unknowns: a seen cell's innovation, or minus a gap's value."""
        order = max(self.order)
        of_gap, of_seen = band_columns(-self.ar, order), band_columns(self.ma, order)
        return np.where(unseen[:, :, None], of_gap, of_seen).reshape(unseen.size, -1)

    def forecast(
        self, Z: Floats, before: Floats, origins: Ints, steps: int, D: Floats | None = None
    ) -> Floats:
        """Forecasts (n, steps, k) from each origin, which may lie before the first row."""
        p, q = self.order
        k = self.n_variables
        (Z, U), drift = self.filter(Z, before, D), self.drift(D)
        z, u = recent_rows(Z, origins, p, before), recent_rows(U, origins, q, 0.0)
        A, B = side_by_side(self.ar), side_by_side(self.ma)
        out = np.empty((len(origins), steps, k))
        for h in range(steps):
            out[:, h] = drift[0 if self.exogenous is None else (origins + h + 1).clip(0)] + z @ A.T
            if h < q:
                out[:, h] += u[:, : (q - h) * k] @ B[:, h * k :].T
            z = np.hstack([out[:, h], z])[:, : p * k]
        return out

    def first_that_matters(self, unseen: Mask, n_rows: int) -> int:
        """The first row whose gaps bear on the last rows, or else the first of those."""
        p, q = self.order
        # Errors do not cross p complete rows in a VAR, and die out geometrically in a VARMA.
        memory = max(p, 100 if q else 0)
        gaps = np.union1d(np.flatnonzero(unseen.any(axis=1)), [len(unseen) - n_rows])
        breaks = np.flatnonzero(np.diff(gaps) > memory)
        breaks = breaks[gaps[breaks + 1] <= len(unseen) - n_rows]
        return int(gaps[breaks[-1] + 1] if len(breaks) else gaps[0])

    def last_rows(self, Z: Floats, before: Floats, D: Floats | None, n_rows: int) -> Floats:
        """The last rows of ``filter``'s Z, for a stack too. Its draws have the same gaps."""
        (p, q), (T, k) = self.order, Z.shape[-2:]
        first = 0 if q else self.first_that_matters(np.isnan(Z.reshape(-1, T, k)[0]), n_rows)
        start = np.empty((*Z.shape[:-2], p, k))
        start[:] = before[..., None, :]
        start[..., max(p - first, 0) :, :] = Z[..., max(first - p, 0) : first, :]
        drift = self.drift(None if D is None else D[first:T])
        return self.run(Z[..., first:, :], start, drift)[0][..., -n_rows:, :]

    def fill_covariance(self, unseen: Mask, n_rows: int) -> Floats:
        """Joint covariance (n_rows, k, n_rows, k) of what ``filter`` gets wrong in the last rows.

        Append wholly unseen rows to get the covariance of forecast errors, ragged edge included.
        """
        q, k = self.order[1], self.n_variables
        unseen = unseen[self.first_that_matters(unseen, n_rows) :]
        cells = 6 * (n_rows * k) ** 2 + 3 * unseen.size * (max(self.order) + 1 + n_rows) * k
        check_memory(cells, f"Intervals for {n_rows} steps of {k} variables")
        T = len(unseen)
        # One-step errors v solve ``band v = u + B_1 u_{t-1} + ...``; W holds their weights on u.
        select = np.eye(n_rows * k, T * k, k=(T - n_rows) * k) * unseen.ravel()
        V = solve_band(self._gap_band(unseen), select, transpose=True).reshape(-1, T, k)
        W = V.copy()
        for j in range(1, min(q, T - 1) + 1):
            W[:, :-j] += V[:, j:] @ self.ma[j - 1]
        joint = (W @ self.covariance).reshape(len(W), -1) @ W.reshape(len(W), -1).T
        return joint.reshape(n_rows, k, n_rows, k)
