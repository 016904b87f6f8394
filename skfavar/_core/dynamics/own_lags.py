"""Each series of a panel on its own lags and on factors, all series at once.

    g_t = x_t - m_{t-1}          m_t = m_{t-1} + gain g_t
    g_t = c + a_1 g_{t-1} + ... + a_q g_{t-q} + b_1' f_{t-1} + ... + b_p' f_{t-p} + u_t
    u_t = d_1 u_{t-1} + ... + d_s u_{t-s} + impact' e_t + v_t,     e the factors' innovations

The mean m drifts unless the gain is zero. Past u are clipped, so that a wild period does not echo.
A slower series has its own periods for t, and their factors on the right; each row before the end
of a period has that period's value.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, Mask, complete_rows, recent_rows
from ..limits import check_memory
from ..panel.aggregation import due

_RECENT = 24  # rows; a change in annual means needs as many


def ends_of_periods(X: Floats, step: Ints, n_rows: int) -> Mask:
    """The cells, in the rows of X and after them, in which each series is due."""
    ends = np.ones((n_rows, X.shape[1]), dtype=bool)
    for i in np.flatnonzero(step > 1):
        ends[:, i] = due(np.pad(~np.isnan(X[:, i]), (0, n_rows - len(X))), step[i])
    return ends


def first_gaps(X: Floats, step: Ints) -> Ints:
    """How many rows from the end each series' first recent gap lies; zero if it has ended."""
    seen = ~np.isnan(X)
    gaps = (ends_of_periods(X, step, len(X)) & ~seen & np.logical_or.accumulate(seen))[-_RECENT:]
    return (len(gaps) - gaps.argmax(axis=0)) * (gaps.any(axis=0) & seen[-_RECENT:].any(axis=0))


def next_ends(ends: Mask) -> Ints:
    """For each cell, the row that ends its period."""
    rows = np.where(ends, np.arange(len(ends))[:, None], len(ends) - 1)
    return np.minimum.accumulate(rows[::-1])[::-1]


def tamed(X: Floats, centre: Floats, reach: Floats) -> Floats:
    """Values within reach of the centre, or of the median of the three values before them.

    So a spike is cut, and a lasting shift is believed from its third period.
    """
    far = np.abs(X - centre) > reach
    X = X.copy() if far.any() else X
    for i in np.flatnonzero(far.any(axis=0)):
        x = X[seen := ~np.isnan(X[:, i]), i]
        recent = np.median(recent_rows(x[:, None], np.arange(len(x)) - 1, 3, centre[i]), axis=1)
        lowest, highest = np.minimum(recent, centre[i]), np.maximum(recent, centre[i])
        X[seen, i] = x.clip(lowest - reach[i], highest + reach[i])
    return X


@dataclass(frozen=True)
class Drift:
    start: Floats  # (N,), the mean before the first value
    gain: Floats  # (N,)
    limit: Floats  # (N,), the largest gap that moves the mean in full

    def moved(self, mean: Floats, gap: Floats) -> Floats:
        return mean + self.gain * np.minimum(np.maximum(gap, -self.limit), self.limit)

    def gaps(self, X: Floats) -> Floats:
        """Each value less the mean of those before it."""
        G, mean, seen = X - self.start, self.start, ~np.isnan(X)
        for t in range(len(X) if self.gain.any() else 0):
            G[t] = X[t] - mean
            mean = self.moved(mean, np.where(seen[t], G[t], 0.0))
        return G


@dataclass(frozen=True)
class Factors:
    """Over the rows of a panel, without gaps."""

    values: Floats  # (T, k)
    innovations: Floats  # (T, k)
    before: Floats  # (k,), which stands for earlier rows


@dataclass(frozen=True)
class OwnLags:
    intercept: Floats  # (N,)
    own: Floats  # (Q, N), by rows: a quarterly series' first lag is the third
    coef: Floats  # (L, k, N), from the current factors on
    echo: Floats  # (s, N), the d
    echo_limit: Floats  # (N,)
    impact: Floats  # (k, N)
    variance: Floats  # (N,), of v
    step: Ints  # (N,), the rows in each series' period
    drift: Drift
    centre: Floats  # (N,)
    reach: Floats  # (N,), as in ``tamed``

    @property
    def lead(self) -> int:
        """How many rows beyond the last forecast the factors are needed."""
        return int(self.step.max()) - 1

    def _clipped(self, u: Floats) -> Floats:
        return np.minimum(np.maximum(u, -self.echo_limit), self.echo_limit)

    def filter(self, X: Floats, F: Factors) -> tuple[Floats, Floats, Floats]:
        """g and the clipped u, with forecasts where X has no value; and m before each row."""
        X, (T, N), Q, s = tamed(X, self.centre, self.reach), X.shape, len(self.own), len(self.echo)
        lagged = recent_rows(F.values, np.arange(T), len(self.coef), F.before)
        common = self.intercept + lagged @ self.coef.reshape(-1, N)
        seen, shocks = ~np.isnan(X), F.innovations @ self.impact
        started, whole = np.logical_or.accumulate(seen), complete_rows(X)
        moves, own, echo = (
            ends_of_periods(X, self.step, T) & started,
            self.own[::-1],
            self.echo[::-1],
        )
        G, U, M = np.zeros((Q + T, N)), np.zeros((s + T, N)), np.tile(self.drift.start, (T + 1, 1))
        for t in range(T):
            gap, expected = X[t] - M[t], common[t] + np.einsum("li,li->i", own, G[t : t + Q])
            if not whole[t]:
                u = shocks[t] + np.einsum("li,li->i", echo, U[t : t + s])
                gap = np.where(seen[t], gap, expected + u)
            G[Q + t], U[s + t] = gap, self._clipped(gap - expected)
            M[t + 1] = self.drift.moved(M[t], gap * moves[t])
        return G[Q:], U[s:], M

    def filled(self, X: Floats, F: Factors) -> Floats:
        """X with each gap replaced by its forecast."""
        G, _, M = self.filter(X, F)
        rows = next_ends(ends_of_periods(X, self.step, len(X)))
        values = np.take_along_axis(np.where(np.isnan(X), M[:-1] + G, X), rows, axis=0)
        return np.where(np.isnan(X), values, X)

    def forecast(self, X: Floats, F: Factors, origins: Ints, paths: Floats, steps: Ints) -> Floats:
        """Forecasts (n, n_steps, N), given those (n, H, k) of the factors from each origin."""
        (n, H, k), N = paths.shape, X.shape[1]
        check_memory(
            3 * n * (H + len(self.own) + len(self.echo)) * N, f"{H} steps of {N} series in {n} rows"
        )
        (G, U, M), ends = self.filter(X, F), ends_of_periods(X, self.step, len(X) + H)
        started = np.logical_or.accumulate(~np.isnan(X))[origins.clip(0)]
        gaps, errors = (
            recent_rows(past, origins, len(lags), 0.0).reshape(n, len(lags), N)
            for past, lags in ((G, self.own), (U, self.echo))
        )
        factors = recent_rows(F.values, origins, len(self.coef), F.before)
        out, mean = np.empty((n, H, N)), M[(origins + 1).clip(0)]
        for h in range(H):
            factors, u = np.hstack([paths[:, h], factors[:, :-k]]), (self.echo * errors).sum(axis=1)
            gap = self.intercept + factors @ self.coef.reshape(-1, N)
            gap += (self.own * gaps).sum(axis=1) + u
            out[:, h] = mean + gap
            mean = self.drift.moved(mean, gap * (ends[(origins + h + 1).clip(0)] & started))
            gaps = np.concatenate([gap[:, None], gaps], axis=1)[:, :-1]
            errors = np.concatenate([self._clipped(u)[:, None], errors], axis=1)[:, :-1]
        ahead = next_ends(ends)[(origins[:, None] + steps).clip(0)] - origins[:, None, None] - 1
        out = np.take_along_axis(out, ahead.clip(max=H - 1), axis=1)
        out[origins < 0] = self.drift.start
        return out

    def errors(self, X: Floats, factor_root: Floats, ar: Floats) -> tuple[Floats, Floats]:
        """What ``filled`` gets wrong in the last V rows, as weights on shocks of variance one.

        ``factor_root`` (V, k, m) has the weights of the factors' errors on m shocks, and ``ar``
        is their VAR. Returns those of the series on the same (N, V, m), and on their own v
        (N, V, V). Clipping is left aside.
        """
        (V, _, m), N = factor_root.shape, X.shape[1]
        check_memory(4 * V * N * (m + V), f"Bands for {V} periods of {N} series")
        ends = ends_of_periods(X, self.step, len(X))[-V:]
        unseen, gain = np.isnan(X[-V:, :, None]), (self.drift.gain * ends)[:, :, None]
        (G, U, E), mean = np.zeros((3, V, N, m + V)), np.zeros((N, m + V))
        shock_root = factor_root.copy()
        for lag, A in enumerate(ar[: V - 1], start=1):
            shock_root[lag:] -= A @ factor_root[:-lag]
        for lag, coef in enumerate(self.coef[:V]):
            G[lag:, :, :m] += coef.T @ factor_root[: V - lag]
        U[..., :m] = self.impact.T @ shock_root
        U[np.arange(V), :, m + np.arange(V)] = np.sqrt(self.variance)
        for t in range(V):
            expected = G[t] + _on_lags(self.own, G[:t])
            G[t] = np.where(unseen[t], expected + U[t] + _on_lags(self.echo, U[:t]), -mean)
            U[t], E[t] = G[t] - expected, mean + G[t]
            mean = mean + gain[t] * G[t]
        E = E[next_ends(ends).T, np.arange(N)[:, None]] * unseen.swapaxes(0, 1)
        return E[..., :m], E[..., m:]


def _on_lags(coef: Floats, past: Floats) -> Floats:
    n = min(len(coef), len(past))
    return np.einsum("li,lim->im", coef[:n][::-1], past[len(past) - n :])
